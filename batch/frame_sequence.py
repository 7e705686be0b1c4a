"""A folder of frames that can be finished in several runs, and the films that are made from it."""

import contextlib
import hashlib
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import bpy

from ..core.base.atomic_writes import write_atomically
from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_count
from ..core.io.media.gif_webp import write_animation
from ..core.io.media.stamps import (
    has_stamp,
    is_whole_video,
    read_frame_stamp,
    read_picture_size,
    stamp_frame,
    stamp_video,
)
from ..scene.shot.rendering import encode_video, render_frame

OUTDATED = "outdated"


@dataclass(frozen=True)
class FrameSequence:
    folder: Path
    kept: bool  # the artist asked for the frames, and not only for films
    fingerprint: str
    frames: list[int]
    fps: float
    videos: list[Path]

    def path(self, frame: int) -> Path:
        return self.folder / f"{frame:04d}.png"

    def missing(self, among: list[int] | None = None) -> list[int]:
        wanted = self.frames if among is None else among
        return [frame for frame in wanted if read_frame_stamp(self.path(frame)) != f"{self.fingerprint} {frame}"]

    @property
    def missing_videos(self) -> list[Path]:
        return [film for film in self.videos if not has_stamp(film, self._film_stamp)]

    @property
    def _film_stamp(self) -> str:
        return hashlib.sha256(repr((self.fingerprint, self.frames)).encode()).hexdigest()[:24]

    def clear_outdated(self) -> Report:
        """Before any frame is rendered, so that the folder never holds two versions."""
        moved, wanted = 0, set(self.frames)
        for path in [each for each in self.folder.glob("*.png") if re.fullmatch(r"\d{4,}", each.stem)]:
            stamp = read_frame_stamp(path)
            if stamp is None or stamp.startswith(self.fingerprint) or not (stamp or int(path.stem) in wanted):
                continue
            with contextlib.suppress(FileNotFoundError):  # another machine came first
                if self.kept:
                    aside = self.folder / OUTDATED / (stamp[:8] or "other")
                    aside.mkdir(parents=True, exist_ok=True)
                    path.replace(aside / path.name)
                    moved += 1
                else:
                    path.unlink()
        note = f"{format_count(moved, 'frame')} of another scene or other settings went to {self.folder / OUTDATED}."
        return Report([], [note] * bool(moved))

    def render(self, frames: list[int], progress: Progress) -> None:
        for index, frame in enumerate(frames):
            progress(index / len(frames), f"Rendering frame {frame}, {index + 1} of {len(frames)}")
            path = self.path(frame)
            # Not in a scratch folder, which a kill would leave for ever. The next try sweeps this up.
            for left in self.folder.glob(f".{path.stem}-*.part"):
                left.unlink(missing_ok=True)
            draft = self.folder / f".{path.stem}-{os.getpid()}.part"
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                render_frame(bpy.context.scene, frame, draft.absolute(), path)
                stamp_frame(draft, f"{self.fingerprint} {frame}")
                if not read_frame_stamp(draft):
                    raise OSError("it came out damaged, as on a full disk")
                draft.replace(path)
            except OSError as error:
                raise InputError(
                    f"Cannot write {path}: {error.strerror or error}. Run again to go on from there."
                ) from error
            finally:
                draft.unlink(missing_ok=True)

    def encode(self) -> Report:
        """All frames must be there. They are removed afterwards, unless they were asked for."""
        paths, unmade = [self.path(frame).absolute() for frame in self.frames], self.missing_videos
        for film in unmade:
            with write_atomically(film) as draft:
                if draft.suffix != ".mp4":
                    write_animation(draft, paths, self.fps, self._film_stamp)
                    continue
                encode_video(paths, read_picture_size(paths[0]), self.fps, draft, film)
                if not is_whole_video(draft):
                    raise OSError("it came out damaged, as on a full disk. The frames are kept")
                stamp_video(draft, self._film_stamp)
        if not self.kept:
            shutil.rmtree(self.folder, ignore_errors=True)
        told = [f"Wrote {film}" if film in unmade else f"{film} is up to date." for film in self.videos]
        return Report([f"Wrote {self.folder}"] * self.kept + told)
