"""How to start this command again, in another process."""

import sys

import bpy


def launcher() -> list[str]:
    if bpy.app.binary_path:
        return [bpy.app.binary_path, "--disable-autoexec", "-c", "terralapse"]
    return [sys.executable, "-m", "terralapse"]
