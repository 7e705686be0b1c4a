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
from ..core.base.drafts import check_draft
from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_count, report_written
from ..core.io.media.gif_webp import write_animation
from ..core.io.media.stamps import (
    has_stamp,
    read_frame_stamp,
    read_picture_size,
    stamp_frame,
    stamp_video,
)
from ..scene.render.rendering import encode_video, render_frame

OUTDATED = "outdated"


@dataclass(frozen=True)
class FrameSequence:
    """The frames of one render. Each file is stamped with `fingerprint`, so that only this scene's count as done."""

    folder: Path
    kept: bool  # the artist asked for the frames, and not only for films
    fingerprint: str
    frames: list[int]
    fps: float
    videos: list[Path]

    def get_path(self, frame: int) -> Path:
        return self.folder / f"{frame:04d}.png"

    def list_missing(self, among: list[int] | None = None) -> list[int]:
        """Return the frames, of all or of `among`, whose file is missing, damaged or another scene's."""
        wanted = self.frames if among is None else among
        return [frame for frame in wanted if read_frame_stamp(self.get_path(frame)) != f"{self.fingerprint} {frame}"]

    @property
    def missing_videos(self) -> list[Path]:
        """The films that are missing, or were made from other frames."""
        return [video for video in self.videos if not has_stamp(video, self._video_stamp)]

    @property
    def _video_stamp(self) -> str:
        return hashlib.sha256(repr((self.fingerprint, self.frames)).encode()).hexdigest()[:24]

    def clear_outdated(self) -> Report:
        """Move or delete another scene's frames before any is rendered, so that the folder never holds two versions."""
        moved, wanted = 0, set(self.frames)
        for path in [each for each in self.folder.glob("*.png") if re.fullmatch(r"\d{4,}", each.stem)]:
            stamp = read_frame_stamp(path)
            if stamp is None or stamp.startswith(self.fingerprint) or not (stamp or int(path.stem) in wanted):
                continue
            with contextlib.suppress(FileNotFoundError):  # another machine came first
                if self.kept:
                    outdated_folder = self.folder / OUTDATED / (stamp[:8] or "other")
                    outdated_folder.mkdir(parents=True, exist_ok=True)
                    path.replace(outdated_folder / path.name)
                    moved += 1
                else:
                    path.unlink()
        note = f"{format_count(moved, 'frame')} of another scene or other settings went to {self.folder / OUTDATED}."
        return Report([], [note] if moved else [])

    def render(self, frames: list[int], progress: Progress) -> None:
        """Render `frames`, each beside its name and then renamed into place."""
        for index, frame in enumerate(frames):
            progress(index / len(frames), f"Rendering frame {frame}, {index + 1} of {len(frames)}")
            path = self.get_path(frame)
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

    def _check_frames(self, video: Path) -> None:
        if missing := self.list_missing():
            raise InputError(
                f"{video} is not made, as another render has replaced or removed {format_count(len(missing), 'frame')} "
                f"in {self.folder}. Run again once that has ended."
            )

    def encode(self) -> Report:
        """Make the films from all the frames, and then remove those unless they were asked for."""
        paths, due = [self.get_path(frame).absolute() for frame in self.frames], self.missing_videos
        for video in due:
            self._check_frames(video)
            with write_atomically(video) as draft:
                if draft.suffix != ".mp4":
                    write_animation(draft, paths, self.fps, self._video_stamp)
                else:
                    encode_video(paths, read_picture_size(paths[0]), self.fps, draft, video)
                    check_draft(draft)  # the stamp would hide that it is cut short
                    stamp_video(draft, self._video_stamp)
                self._check_frames(video)
        if not self.kept:
            shutil.rmtree(self.folder, ignore_errors=True)
        report = report_written(self.folder) if self.kept else Report()
        for video in self.videos:
            report += report_written(video) if video in due else Report([f"{video} is up to date."])
        return report
