"""Carrying out a job file."""

import json
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.base.errors import InputError
from ..core.base.report import Report, format_count
from .execution import run_command
from .fingerprint import fingerprint_command
from .flags import build_parser
from .job_file import Job, JobCommand, read_job
from .launcher import get_launch_command, start_process
from .outputs import check_writable, list_inputs, parse_outputs, write_report

SHOT_FAILED = 1


def run_job(flags: Namespace, say: Callable[[str], None]) -> int:
    """Check a job file, carry out its steps and then its shots, and return the exit status."""
    path, outputs = flags.job, parse_outputs(flags.output, list_inputs(flags))
    for output in outputs:
        if output.kind != ".json":
            raise InputError(f"{output.path} is no report. End it in .json; a job names its other outputs itself.")
    steps, shots = [], []
    with tempfile.TemporaryDirectory(prefix="terralapse-") as scratch:
        job = read_job(path, Path(scratch))
        check_writable(outputs)
        summary = f"{format_count(len(job.steps), 'step')} and {format_count(len(job.shots), 'shot')}"
        if flags.check:
            say(f"{path.name} is sound: {summary}.")
        else:
            fingerprints: dict[str, str] = {}
            steps = [_run_step(path, job, step, fingerprints, scratch, say) for step in job.steps]
            shots = [_run_shot(job, shot, fingerprints, scratch, say) for shot in job.shots]
    for output in outputs:
        report = Report([f"{path.name} has {summary}."], [], {"steps": steps, "shots": shots})
        say(str(write_report(output.path, "run", report)))
    if failed := [shot["name"] for shot in shots if shot["failed"]]:
        message = f"{len(failed)} of {format_count(len(shots), 'shot')} failed: {', '.join(failed)}."
        print(f"terralapse: {message}", file=sys.stderr)
    return SHOT_FAILED if failed else 0


def _run_step(
    path: Path, job: Job, step: JobCommand, fingerprints: dict[str, str], scratch: str, say: Callable[[str], None]
) -> dict[str, Any]:
    """Carry out a step, note the fingerprint of the scene that it hands on, and return its report as plain values."""
    say(f"{step.name.capitalize()} of {len(job.steps)}: {step.words[0]}")
    flags = build_parser().parse_args(_add_fingerprint(step.words, fingerprints))
    try:
        report = run_command(flags, lambda line: None if scratch in line else say(line))
    except InputError as error:
        raise InputError(f"{path.name}, {step.name}: {error}") from error
    if blends := [name for name in flags.output if name.lower().endswith(".blend")]:
        fingerprints.update(dict.fromkeys(blends, fingerprint_command(flags)))
    plain = report.to_dict()
    own = {key: [line for line in plain.get(key, []) if scratch not in line] for key in ("summary", "written")}
    return {"command": flags.command, **plain, **own}


def _run_shot(
    job: Job, shot: JobCommand, fingerprints: dict[str, str], scratch: str, say: Callable[[str], None]
) -> dict[str, Any]:
    """Render a shot in a process of its own, so that even a crash takes no other with it, and return its report."""
    number = next(index for index, each in enumerate(job.shots, 1) if each is shot)
    say(f"Shot {number} of {len(job.shots)}: {shot.name}")
    report = Path(scratch, f"shot-{number}.json")
    words = [*get_launch_command(), *_add_fingerprint(shot.words, fingerprints), f"--shot-report={report}"]
    with start_process(words) as process:
        status = process.wait()
    plain = json.loads(report.read_bytes()) if report.exists() else {}
    return {"name": shot.name, "failed": bool(status), **plain}


def _add_fingerprint(words: list[str], fingerprints: dict[str, str]) -> list[str]:
    """Return a command line with the fingerprint of its input, if that is a scene which an earlier step made."""
    return words + [f"--fingerprint={fingerprints[word]}" for word in words[1:2] if word in fingerprints]
