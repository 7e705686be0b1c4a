"""Carrying out a job file."""

import ctypes
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import format_count
from .commands import run
from .fingerprint import fingerprint_command
from .flags import build_parser
from .job_file import read_job
from .launcher import get_launch_command

SHOT_FAILED = 1
_PR_SET_PDEATHSIG = 1


def run_job(path: Path, only_check: bool, progress: Progress, say: Callable[[str], None]) -> int:
    with tempfile.TemporaryDirectory(prefix="terralapse-") as scratch:
        job = read_job(path, Path(scratch))
        if only_check:
            say(
                f"{path.name} is sound: {format_count(len(job.steps), 'step')} and {format_count(len(job.shots), 'shot')}."
            )
            return 0
        recipes: dict[str, str] = {}

        def with_recipe(words: list[str]) -> list[str]:
            return words + [f"--fingerprint={recipes[word]}" for word in words[1:2] if word in recipes]

        for step in job.steps:
            say(f"{step.name.capitalize()} of {len(job.steps)}: {step.words[0]}")
            flags = build_parser().parse_args(with_recipe(step.words))
            try:
                run(flags, progress, lambda line: None if scratch in line else say(line))
            except InputError as error:
                raise InputError(f"{path.name}, {step.name}: {error}") from error
            recipes |= dict.fromkeys(flags.output, fingerprint_command(flags))
        failed = []
        for number, shot in enumerate(job.shots, 1):
            say(f"Shot {number} of {len(job.shots)}: {shot.name}")
            # In a process of its own, so that even a crash takes no other shot with it.
            words = [*get_launch_command(), *with_recipe(shot.words)]
            if subprocess.run(words, preexec_fn=_end_with_parent if sys.platform == "linux" else None).returncode:
                failed.append(shot.name)
    if failed:
        print(
            f"terralapse: {len(failed)} of {format_count(len(job.shots), 'shot')} failed: {', '.join(failed)}.",
            file=sys.stderr,
        )
    return SHOT_FAILED if failed else 0


def _end_with_parent() -> None:
    """Or a job that was killed would go on rendering beside its next run."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
