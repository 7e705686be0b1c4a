"""Rendering a frame sequence as a Slurm job array, with a job after it that encodes, or resubmits what is missing.

Everything of the artist's is in a JSON ticket. The scripts name only the program and the ticket.
"""

import json
import math
import os
import shlex
import shutil
import subprocess
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import bpy

from ..core.base.atomic_writes import write_atomically
from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_count
from ..scene.render.devices import use_device
from ..scene.render.rendering import make_renderable, open_blend, save_blend
from .frame_sequence import FrameSequence
from .launcher import get_launch_command

FOLDER = "slurm"
FRAMES_A_TASK = 4  # opening the scene takes about as long as a frame
MAX_TASKS = 1000  # Slurm's default limit
TRIES = 3
CLUSTER_FLAG = "--clusters="
PATIENCE = 120  # seconds


@dataclass(frozen=True)
class Ticket:
    """What the farm's jobs need to know, as it is stored in a JSON file."""

    sequence: FrameSequence
    options: list[str]  # for sbatch
    parts: list[list[int]]  # the frames of each task
    attempt: int
    device: str = "auto"

    @property
    def folder(self) -> Path:
        return self.sequence.folder / FOLDER

    @property
    def scene(self) -> Path:
        return self.folder / f"{self.sequence.fingerprint}.blend"

    def write(self, path: Path) -> None:
        with write_atomically(path) as draft:
            draft.write_text(json.dumps(asdict(self), default=str))

    @classmethod
    def read(cls, path: Path) -> "Ticket":
        try:
            terms = json.loads(path.read_bytes())
            sequence = terms.pop("sequence")
            return cls(
                FrameSequence(
                    **{**sequence, "folder": Path(sequence["folder"]), "videos": list(map(Path, sequence["videos"]))}
                ),
                **terms,
            )
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is no ticket that this machine can read. Is its folder shared?") from error


def parse_sbatch_options(options: str) -> list[str]:
    """Return the options for sbatch as words, once it is known that this machine has sbatch."""
    if not shutil.which("sbatch"):
        raise InputError("--farm slurm needs sbatch, which is not on this machine. Run it where you submit jobs.")
    try:
        return shlex.split(options)
    except ValueError as error:
        raise InputError(f"--farm-options cannot be split into words: {error}.") from error


def check_idle(sequence: FrameSequence) -> None:
    """Refuse a folder that Slurm is still at work on: two jobs would render the same frames, or two versions."""
    noted = sequence.folder / FOLDER / "jobs"
    if noted.is_file():
        words = noted.read_text().split()
        cluster = [word for word in words if word.startswith(CLUSTER_FLAG)]
        if queued := set(_run_slurm_command(["squeue", *cluster, "--noheader", "--format=%F"]).split()) & set(words):
            jobs = " ".join([*cluster, *sorted(queued)])
            raise InputError(f"Slurm is still at work on {sequence.folder}. Wait for it, or run: scancel {jobs}")


def submit_to_slurm(sequence: FrameSequence, missing: list[int], options: list[str], device: str) -> Report:
    """Submit the missing frames. The tasks render a copy of the open scene, so the artist can go on with theirs."""
    sequence = replace(
        sequence, folder=sequence.folder.absolute(), videos=[video.absolute() for video in sequence.videos]
    )
    ticket = Ticket(sequence, options, [], 0, device)
    for earlier in ticket.folder.glob("*.blend"):
        earlier.unlink()
    save_blend(ticket.scene)
    return _submit(ticket, missing)


def _submit(earlier: Ticket, missing: list[int]) -> Report:
    size = max(min(FRAMES_A_TASK, len(missing) // FRAMES_A_TASK), math.ceil(len(missing) / MAX_TASKS))
    parts = [missing[start : start + size] for start in range(0, len(missing), size)]
    ticket = replace(earlier, parts=parts, attempt=earlier.attempt + 1)
    path = ticket.folder / f"ticket-{ticket.attempt}.json"
    ticket.write(path)
    command = shlex.join([*get_launch_command(), "task", str(path)])
    logs = str(ticket.folder).replace("%", "%%")  # Slurm reads the name as a pattern

    def run_sbatch(name: str, ending: str, *own: str) -> tuple[str, list[str]]:
        """Return the job's number, and the flag for its cluster if Slurm names one."""
        script = ticket.folder / f"{name}.sh"
        script.write_bytes(os.fsencode(f"#!/bin/sh\nexec {command}{ending}\n"))
        words = [
            "sbatch",
            "--parsable",
            f"--job-name=terralapse-{name}",
            f"--chdir={ticket.folder}",
            *ticket.options,
            *own,
        ]
        number, _, cluster = _run_slurm_command([*words, str(script)]).strip().partition(";")
        return number, [CLUSTER_FLAG + cluster] if cluster else []

    array, cluster = run_sbatch(
        "frames", ' --part "$SLURM_ARRAY_TASK_ID"', f"--array=0-{len(parts) - 1}", f"--output={logs}/frames-%A-%a.log"
    )
    try:
        last, _ = run_sbatch("finish", "", *cluster, f"--dependency=afterany:{array}", f"--output={logs}/finish-%j.log")
    except InputError:
        _run_slurm_command(["scancel", *cluster, array])
        raise
    (ticket.folder / "jobs").write_text(" ".join([array, last, *cluster]))
    tasks = f"{format_count(len(missing), 'frame')} in {format_count(len(parts), 'task')}"
    return Report([f"Submitted {tasks} as Slurm job {array}, and job {last} to finish. Logs are in {ticket.folder}."])


def run_slurm_task(path: Path, part: int | None, progress: Progress) -> Report:
    """Carry out one task of the array; or, without `part`, the job that follows them."""
    ticket = Ticket.read(path)
    sequence = ticket.sequence
    if part is not None:
        open_blend(ticket.scene)
        notes = make_renderable()
        with use_device(bpy.context.scene, ticket.device) as chosen:
            sequence.render(sequence.list_missing(ticket.parts[part]), progress)
        return Report([*chosen, f"Rendered frames {ticket.parts[part]}."], notes)
    if not (missing := sequence.list_missing()):
        ticket.scene.unlink(missing_ok=True)
        return sequence.encode()
    if ticket.attempt >= TRIES:
        raise InputError(
            f"{format_count(len(missing), 'frame')} failed {TRIES} times. See the logs in {ticket.folder}."
        )
    return _submit(ticket, missing)


def _run_slurm_command(words: list[str]) -> str:
    # A job's own settings would otherwise pass to those that it submits.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("SLURM_") or name.startswith("SLURM_CONF")
    }
    try:
        done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE, env=environment)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"{words[0]} did not answer: {error}.") from error
    if done.returncode:
        raise InputError(f"Slurm refused: {' '.join(done.stderr.split())}")
    return done.stdout
