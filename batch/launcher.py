"""How to start this command again, in another process."""

import sys

import bpy


def get_launch_command() -> list[str]:
    """Return the words that start the command, in this Blender program or on this Python."""
    if bpy.app.binary_path:
        return [bpy.app.binary_path, "--disable-autoexec", "-c", "terralapse"]
    return [sys.executable, "-m", "terralapse"]
