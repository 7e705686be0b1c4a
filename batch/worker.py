"""A second process that runs a window's long computations, so that Esc stops them and a crash takes no scene along.

Each computation and each result is a file in a folder of the two processes' own. A byte on the worker's input says that
there is work, and the end of that input that there will be no more.
"""

import os
import pickle
import shutil
import subprocess
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from ..core.base.errors import InputError
from ..core.base.progress import Progress
from .launcher import get_launch_command, start_process

OUT_OF_MEMORY = (
    "There is not enough memory for this. Close other programs, or lower the Vertex Budget (--vertex-budget)."
)
PROGRESS_PAUSE = 0.1  # seconds


class Worker:
    """The window's side. One worker serves one computation after another, and so remembers the last morph's matches."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="terralapse-"))
        with (self._folder / "log").open("wb") as log:
            words = [*get_launch_command(), "worker", str(self._folder)]
            self._process = start_process(
                words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=log, bufsize=0
            )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def submit(self, compute: Callable[[], Any], progress: Progress) -> None:
        """Start a computation. What it tells `progress`, among its arguments, is passed on by `poll`."""
        self._progress = progress
        (self._folder / "progress").unlink(missing_ok=True)
        _dump((os.getcwd(), compute), self._folder / "work", progress)  # noqa: PTH109
        with suppress(OSError):  # it has died, as `poll` will say
            self._process.stdin.write(b".")  # type: ignore[union-attr]

    def poll(self) -> tuple[Any, BaseException | None] | None:
        """Return the result or the error once there is one, and None until then."""
        is_alive, result = self.is_alive, self._folder / "result"
        if result.exists():
            return _load(result, self._progress)
        with suppress(OSError, ValueError):  # it is being written
            share, doing = (self._folder / "progress").read_text("utf-8").split(" ", 1)
            self._progress(float(share), doing)
        if is_alive:
            return None
        said = (self._folder / "log").read_text("utf-8", "replace").split("\n")
        cause = "".join([f" It said: {each.strip()[:200]}" for each in said if each.strip()][-1:])
        return None, InputError(
            f"The computation crashed with status {self._process.returncode}, as it does when memory runs out. "
            f"Nothing was changed. Try a lower Vertex Budget (--vertex-budget).{cause}"
        )

    def stop(self) -> None:
        """End the process at once."""
        self._process.kill()
        self._process.communicate()
        shutil.rmtree(self._folder, ignore_errors=True)


def serve(folder: Path) -> None:
    """Be the worker, until the window closes its input."""
    with suppress(OSError):  # where memory runs out, Linux is to end this process and not the window
        Path("/proc/self/oom_score_adj").write_text("900")
    told = 0.0

    def progress(share: float, doing: str) -> None:
        nonlocal told
        if time.monotonic() - told > PROGRESS_PAUSE:
            told = time.monotonic()
            with suppress(OSError):
                (folder / "progress").write_text(f"{share} {doing}", "utf-8")

    while os.read(0, 1):
        try:
            _dump((_work(folder, progress), None), folder / "result", progress)
        except MemoryError:
            _dump((None, InputError(OUT_OF_MEMORY)), folder / "result", progress)
        except Exception as error:
            error.add_note(f"In the worker: {traceback.format_exc()}")
            _dump((None, error), folder / "result", progress)
    shutil.rmtree(folder, ignore_errors=True)


def _work(folder: Path, progress: Progress) -> Any:
    current, compute = _load(folder / "work", progress)
    os.chdir(current)
    return compute()


def _dump(value: Any, path: Path, progress: Progress) -> None:
    """Write a value. Each process has its own `progress`, which stands for the other's."""

    class ProgressPickler(cloudpickle.Pickler):
        def persistent_id(self, each: Any) -> bool | None:
            return True if each is progress else None

    draft = path.with_suffix(".part")
    try:
        with draft.open("wb") as file:
            ProgressPickler(file, pickle.HIGHEST_PROTOCOL).dump(value)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"Cannot write in {path.parent}: {error.strerror}. Make room on that disk.") from error


def _load(path: Path, progress: Progress) -> Any:
    """Read a value, and remove its file."""

    class ProgressUnpickler(pickle.Unpickler):
        def persistent_load(self, _: Any) -> Progress:
            return progress

    try:
        with path.open("rb") as file:
            return ProgressUnpickler(file).load()
    finally:
        path.unlink()
