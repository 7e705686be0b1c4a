"""How to start this command again, in another process."""

import sys

import bpy


def get_launch_command() -> list[str]:
    if bpy.app.binary_path:
        return [bpy.app.binary_path, "--disable-autoexec", "-c", "terralapse"]
    return [sys.executable, "-m", "terralapse"]
