"""The tools that work on arrays. Nothing here imports bpy."""
