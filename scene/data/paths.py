"""This module resolves file paths as Blender writes them."""

from pathlib import Path

import bpy


def resolve_path(path: str) -> Path:
    """Return the path with a leading "//" replaced by the folder of the .blend."""
    return Path(bpy.path.abspath(path))


def escape_output_path(path: str) -> str:
    """Return a path as a render's output must have it. From Blender 4.5, braces there make a template."""
    return path.replace("{", "{{").replace("}", "}}") if bpy.app.version >= (4, 5) else path
