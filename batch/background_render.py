"""Rendering a film of the open scene in another process, while this one goes on."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import bpy

from ..core.base.errors import InputError
from ..core.base.report import Report, format_duration, report_written
from ..scene.render.rendering import silence_blender
from .fingerprint import BY_CONTENT
from .launcher import get_launch_command, start_process
from .outputs import VIDEO_KINDS, check_writable, parse_outputs


class BackgroundRender:
    """This renders a copy of the scene as it is now. One that was stopped goes on where it was."""

    def __init__(self, scene: bpy.types.Scene, video: Path) -> None:
        if video.suffix.lower() not in VIDEO_KINDS:
            raise InputError(f"{video.name} is no name for a film. End it in .mp4, .gif or .webp.")
        if scene.camera is None:
            raise InputError("The scene has no camera to render with. Add a flyover, or a camera of your own.")
        if scene.frame_end == scene.frame_start:
            raise InputError("The scene is one frame long. Add a flyover, or set its End frame.")
        self.video, self.total = video, len(range(scene.frame_start, scene.frame_end + 1, scene.frame_step))
        self._folder = video.with_name(f"{video.name}.frames")
        check_writable(parse_outputs([str(video), f"{self._folder}/"], []))
        self._copy = self._folder / f"scene-{os.getpid()}.blend"
        with silence_blender(self._copy):
            bpy.ops.wm.save_as_mainfile(filepath=str(self._copy), copy=True, compress=False)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - `finish` closes it
        words = ["render", str(self._copy), f"--output={video}", f"--fingerprint={BY_CONTENT}"]
        self._process = start_process([*get_launch_command(), *words], stdout=subprocess.DEVNULL, stderr=self._log)
        self._first: tuple[float, int] | None = None  # when the first new frame was seen, and how many there were
        self._seen = self.count_frames()

    def count_frames(self) -> int:
        """Return the number of frames on disk."""
        return min(sum(1 for _ in self._folder.glob("[0-9]*.png")), self.total)

    def describe(self) -> tuple[float, str]:
        """Return the share that is done, and a line about it."""
        count, now = self.count_frames(), time.monotonic()
        if count > self._seen and self._first is None:
            self._first = now, count
        self._seen, left = count, ""
        if self._first and count > self._first[1]:
            left = f", {format_duration((now - self._first[0]) / (count - self._first[1]) * (self.total - count))} left"
        if self._first is None:
            return count / self.total, "Starting"
        return (
            count / self.total,
            "Making the film" if count == self.total else f"Frame {count + 1} of {self.total}{left}",
        )

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> Report:
        """End the process. The frames that are done stay."""
        self._process.kill()
        self._process.wait()
        self._tidy()
        return Report([f"Stopped with {self.count_frames()} of {self.total} frames. Render Video goes on from there."])

    def finish(self) -> Report:
        """Wait for the process, and return its report. Raise InputError if it failed."""
        status = self._process.wait()
        self._log.seek(0)
        said = self._log.read().decode(errors="replace").splitlines()
        self._tidy()
        if status or not self.video.exists():
            ours = [line.removeprefix("terralapse: ") for line in said if line.startswith("terralapse: ")]
            cause = (ours or [f"Blender ended with status {status}. {' '.join(said[-1:])}"])[-1]
            raise InputError(f"{self.video.name} was not finished. {cause}")
        return report_written(self.video)

    def _tidy(self) -> None:
        self._log.close()
        for name in (self._copy, self._copy.with_suffix(".blend1")):
            name.unlink(missing_ok=True)
