"""The work behind each operator and command: read the scene, compute, and only then write."""
