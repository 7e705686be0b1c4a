"""A folder of frames that can be finished in several runs, and the films that are made from it."""

import contextlib
import hashlib
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import bpy

from ..core import films
from ..core.animations import write_animation
from ..core.errors import InputError
from ..core.files import replacing
from ..core.progress import Progress
from ..core.report import Report, counted
from ..scene import render

OUTDATED = "outdated"


@dataclass(frozen=True)
class Reel:
    folder: Path
    kept: bool  # the artist asked for the frames, and not only for films
    recipe: str
    frames: list[int]
    fps: float
    films: list[Path]

    def path(self, frame: int) -> Path:
        return self.folder / f"{frame:04d}.png"

    def missing(self, among: list[int] | None = None) -> list[int]:
        wanted = self.frames if among is None else among
        return [frame for frame in wanted if films.frame_stamp(self.path(frame)) != f"{self.recipe} {frame}"]

    @property
    def unmade(self) -> list[Path]:
        return [film for film in self.films if not films.has_stamp(film, self._film_stamp)]

    @property
    def _film_stamp(self) -> str:
        return hashlib.sha256(repr((self.recipe, self.frames)).encode()).hexdigest()[:24]

    def clear_outdated(self) -> Report:
        """Before any frame is rendered, so that the folder never holds two versions."""
        moved, wanted = 0, set(self.frames)
        for path in [each for each in self.folder.glob("*.png") if re.fullmatch(r"\d{4,}", each.stem)]:
            stamp = films.frame_stamp(path)
            if stamp is None or stamp.startswith(self.recipe) or not (stamp or int(path.stem) in wanted):
                continue
            with contextlib.suppress(FileNotFoundError):  # another machine came first
                if self.kept:
                    aside = self.folder / OUTDATED / (stamp[:8] or "other")
                    aside.mkdir(parents=True, exist_ok=True)
                    path.replace(aside / path.name)
                    moved += 1
                else:
                    path.unlink()
        note = f"{counted(moved, 'frame')} of another scene or other settings went to {self.folder / OUTDATED}."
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
                render.render_frame(bpy.context.scene, frame, draft.absolute(), path)
                films.stamp_frame(draft, f"{self.recipe} {frame}")
                if not films.frame_stamp(draft):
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
        paths, unmade = [self.path(frame).absolute() for frame in self.frames], self.unmade
        for film in unmade:
            with replacing(film) as draft:
                if draft.suffix != ".mp4":
                    write_animation(draft, paths, self.fps, self._film_stamp)
                    continue
                render.encode(paths, films.size_of(paths[0]), self.fps, draft, film)
                if not films.is_whole_video(draft):
                    raise OSError("it came out damaged, as on a full disk. The frames are kept")
                films.stamp_video(draft, self._film_stamp)
        if not self.kept:
            shutil.rmtree(self.folder, ignore_errors=True)
        told = [f"Wrote {film}" if film in unmade else f"{film} is up to date." for film in self.films]
        return Report([f"Wrote {self.folder}"] * self.kept + told)
