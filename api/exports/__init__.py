"""Files that leave Blender: heights, motion, glTF and jobs."""
