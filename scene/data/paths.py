"""This module resolves file paths as Blender writes them."""

from pathlib import Path

import bpy


def resolve_path(path: str) -> Path:
    """Return the path with a leading "//" replaced by the folder of the .blend."""
    return Path(bpy.path.abspath(path))
