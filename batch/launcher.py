"""How to start this command again, in another process."""

import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1
_PARENT = "TERRALAPSE_PARENT"


def get_launch_command() -> list[str]:
    """Return the words that start the command, in this Blender program or on this Python."""
    import bpy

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
    """Start the command in a process that `end_with_parent` ties to this one."""
    return subprocess.Popen(words, env=os.environ | {_PARENT: str(os.getpid())}, **streams)


def end_with_parent() -> None:
    """On Linux, end with the process that started this one, or after its crash this would go on beside the next."""
    if sys.platform == "linux" and (parent := os.environ.pop(_PARENT, None)):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if not Path("/proc", parent).exists():  # it has ended already
            os._exit(1)
