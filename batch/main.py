"""The `terralapse` command: flags in, an exit status out."""

import os
import sys
import time
import traceback
from typing import NoReturn

from ..core.base.errors import InputError
from ..core.base.progress import watch_progress
from ..core.base.report import format_duration
from .flags import build_parser
from .launcher import end_with_parent

BAD_INPUT = 2
INTERRUPTED = 130


def _show(line: str, end: str = "\n") -> None:
    try:
        print(line, end=end, flush=True)
    except BrokenPipeError:  # nobody is reading, which is no reason to stop a render
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _ConsoleProgress:
    """Shows progress as one line that is rewritten on a terminal, or a line every few seconds in a log."""

    def __init__(self) -> None:
        self.live = sys.stdout.isatty()
        self.started = self.shown = time.monotonic()

    def __call__(self, share: float, doing: str) -> None:
        now = time.monotonic()
        if share == 0:
            self.started = now
        left = (now - self.started) * (1 - share) / share if share else 0
        line = doing + (f", about {format_duration(left)} left" if left > 5 else "")
        if self.live:
            _show(f"{line}\x1b[K", end="\r")
        elif now - self.shown > 5:
            self.shown = now
            _show(line)

    def say(self, line: str) -> None:
        _show(line + ("\x1b[K" if self.live else ""))


def main(arguments: list[str]) -> int:
    """Run the command on its words, and return the exit status."""
    try:
        end_with_parent()
        flags = build_parser().parse_args(arguments)
        if flags.command == "worker":
            from .worker import serve

            serve(flags.folder)
            return 0
        # bpy takes a second to load, which --help should not.
        from .execution import run_command
        from .job_runner import run_job

        progress = _ConsoleProgress()
        with watch_progress(progress):
            if flags.command == "run":
                return run_job(flags, progress.say)
            run_command(flags, progress.say)
    except InputError as error:
        print(f"terralapse: {error}", file=sys.stderr)
        return BAD_INPUT
    except SystemExit as done:  # --help
        return int(done.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def console() -> NoReturn:
    """Run the command on the process's own arguments, and end the process."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        status = main(sys.argv[1:])
    except Exception:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    sys.stderr.flush()
    # The bpy module can hang or crash while Python shuts down, and everything is written by now.
    os._exit(status)
