"""How to start this command again, in another process."""

import ctypes
import signal
import subprocess
import sys
from typing import Any

import bpy

_PR_SET_PDEATHSIG = 1


def get_launch_command() -> list[str]:
    """Return the words that start the command, in this Blender program or on this Python."""
    if bpy.app.binary_path:
        # The add-on may have been enabled since the preferences were last saved.
        return [
            bpy.app.binary_path,
            "--disable-autoexec",
            "--addons",
            __package__.removesuffix(".batch"),
            "-c",
            "terralapse",
        ]
    return [sys.executable, "-m", "terralapse"]


def start_process(words: list[str], **streams: Any) -> subprocess.Popen:
    """Start a process. On Linux it ends with this one, or after a crash it would go on rendering beside the next."""
    return subprocess.Popen(words, preexec_fn=_end_with_parent if sys.platform == "linux" else None, **streams)


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
