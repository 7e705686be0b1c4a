"""File paths as Blender writes them."""

from pathlib import Path

import bpy


def resolve_path(path: str) -> Path:
    return Path(bpy.path.abspath(path))
