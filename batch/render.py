"""The outputs that are rendered: stills, frames and films."""

from argparse import Namespace
from collections.abc import Iterator

import bpy

from ..core.base.atomic_writes import write_atomically
from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_count
from ..scene.shot.rendering import make_renderable, render_frame
from .fingerprint import fingerprint_command
from .frame_sequence import FrameSequence
from .outputs import VIDEO_KINDS, Output
from .slurm import check_idle, parse_sbatch_options, submit_to_slurm

MOST_ANIMATED_PIXELS = 600_000_000  # a GIF or WebP is held in memory


def write_pictures(outputs: list[Output], flags: Namespace, progress: Progress) -> Iterator[Report]:
    scene = bpy.context.scene
    if scene.camera is None:
        raise InputError(
            f"{outputs[0].path} cannot be rendered without a camera. Add a flyover, or leave out --no-shot."
        )
    frames, films = (
        _select_frames(scene, flags.frame_range),
        [output.path for output in outputs if output.kind in VIDEO_KINDS],
    )
    pixels = (
        len(frames)
        * scene.render.resolution_x
        * scene.render.resolution_y
        * (scene.render.resolution_percentage / 100) ** 2
    )
    for film in films:
        if film.suffix.lower() != ".mp4" and pixels > MOST_ANIMATED_PIXELS:
            raise InputError(f"{film} would be too large for a picture. Lower --size, or make an .mp4.")
    folders = [output.path for output in outputs if output.kind == "frames"]
    recipe = fingerprint_command(flags) if films or folders else ""
    yield Report([], make_renderable())
    for still in [output.path for output in outputs if output.kind == ".png"]:
        progress(0, f"Rendering frame {frames[-1]}")
        with write_atomically(still) as draft:
            render_frame(scene, frames[-1], draft, still)
        yield Report([f"Wrote {still}"])
    fps = scene.render.fps / scene.render.fps_base / scene.frame_step
    for folder in folders or [film.with_name(f"{film.name}.frames") for film in films[:1]]:
        yield from _finish(FrameSequence(folder, bool(folders), recipe, frames, fps, films), flags, progress)
        films = []


def _select_frames(scene: bpy.types.Scene, wanted: tuple[int, int] | None) -> list[int]:
    first, last = wanted or (scene.frame_start, scene.frame_end)
    frames = [
        frame for frame in range(scene.frame_start, scene.frame_end + 1, scene.frame_step) if first <= frame <= last
    ]
    if not frames:
        raise InputError(f"--frame-range lies outside the scene's frames, {scene.frame_start} to {scene.frame_end}.")
    return frames


def _finish(reel: FrameSequence, flags: Namespace, progress: Progress) -> Iterator[Report]:
    if flags.farm == "slurm":
        check_idle(reel)
    yield reel.clear_outdated()
    missing = reel.missing() if reel.kept or reel.missing_videos else []
    if missing and len(missing) < len(reel.frames):
        yield Report([f"{format_count(len(missing), 'frame')} of {len(reel.frames):,} still to render."])
    if missing and flags.farm == "slurm":
        yield submit_to_slurm(reel, missing, parse_sbatch_options(flags.farm_options))
    else:
        reel.render(missing, progress)
        yield reel.encode()
