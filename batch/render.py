"""Rendering the scene to stills, frames and films, here or on a farm."""

import os
from collections.abc import Callable, Iterable, Iterator

import bpy

from ..api.common.arguments import FileName, OptionsAsKeywords, to_list, to_path
from ..core.base.atomic_writes import write_atomically
from ..core.base.errors import InputError
from ..core.base.progress import Progress, get_progress
from ..core.base.report import Report, format_count, report_written
from ..scene.data.timeline import get_fps
from ..scene.render.devices import use_device
from ..scene.render.rendering import keep_render_state, make_renderable, render_frame
from .fingerprint import fingerprint_scene
from .frame_sequence import FrameSequence
from .outputs import RENDERED_KINDS, VIDEO_KINDS, Output, check_writable, parse_outputs
from .render_lock import claim_folder
from .render_options import RenderOptions, parse_frame_range
from .slurm import check_idle, parse_sbatch_options, submit_to_slurm

MAX_ANIMATED_PIXELS = 600_000_000  # a GIF or WebP is held in memory


@OptionsAsKeywords(RenderOptions)
def render(files: FileName | Iterable[FileName], options: RenderOptions) -> Report:
    """Render the scene to an .mp4, .gif or .webp, to a .png of its last frame, or to a "folder/" of frames.

    A render that was stopped goes on where it was, so long as the scene is the same.

    >>> _ = tl.set_quality(size=(64, 36), samples=1)
    >>> terrain = tl.Terrain.morph(["1979.tif", "1980.tif"], end_frame=3)
    >>> tl.render(["eruption.mp4", "last.png"]).written
    ['last.png', 'eruption.mp4']
    """
    names = [f"{to_path(each)}{'/' if os.fspath(each).endswith(('/', os.sep)) else ''}" for each in to_list(files)]
    wrong = [
        name for name in names if not name.lower().endswith(("/", *(kind for kind in RENDERED_KINDS if "." in kind)))
    ]
    if wrong or not names:
        raise InputError(f"{(wrong or ['Nothing'])[0]} cannot be rendered. Give an .mp4, .gif, .webp, .png or folder/.")
    outputs = parse_outputs(names, [])
    check_writable(outputs)
    return sum(render_outputs(outputs, options, fingerprint_scene, get_progress()), Report(figures={"written": []}))


def render_outputs(
    outputs: list[Output], options: RenderOptions, fingerprint: Callable[[], str], progress: Progress
) -> Iterator[Report]:
    """Render each output, and yield reports as it goes. `fingerprint` tells which frames on disk are this scene's."""
    scene = bpy.context.scene
    if scene.camera is None:
        raise InputError(
            f"{outputs[0].path} cannot be rendered without a camera. Add a flyover, or leave out --no-shot."
        )
    frames = _select_frames(scene, options.frame_range)
    stills, folders, videos = (
        [output.path for output in outputs if output.kind in kinds] for kinds in ([".png"], ["frames"], VIDEO_KINDS)
    )
    settings = scene.render
    pixels = len(frames) * settings.resolution_x * settings.resolution_y * (settings.resolution_percentage / 100) ** 2
    for video in videos:
        if video.suffix.lower() != ".mp4" and pixels > MAX_ANIMATED_PIXELS:
            raise InputError(f"{video} would be too large for a picture. Lower --size, or make an .mp4.")
    yield Report([], make_renderable())
    stamp, fps = fingerprint() if videos or folders else "", get_fps(scene) / scene.frame_step
    # A farm's machines choose their own devices.
    device = "auto" if options.farm != "none" and options.device == "gpu" else options.device
    with keep_render_state(scene), use_device(scene, device) as chosen:
        yield Report(chosen if stills or options.farm == "none" else [])
        for still in stills:
            progress(0, f"Rendering frame {frames[-1]}")
            with write_atomically(still) as draft:
                render_frame(scene, frames[-1], draft, still)
            yield report_written(still)
        for folder in folders or [video.with_name(f"{video.name}.frames") for video in videos[:1]]:
            with claim_folder(folder, stamp):
                yield from _finish(FrameSequence(folder, bool(folders), stamp, frames, fps, videos), options, progress)
            videos = []


def _select_frames(scene: bpy.types.Scene, frame_range: str) -> list[int]:
    first, last = parse_frame_range(frame_range) if frame_range else (scene.frame_start, scene.frame_end)
    frames = [
        frame for frame in range(scene.frame_start, scene.frame_end + 1, scene.frame_step) if first <= frame <= last
    ]
    if not frames:
        raise InputError(f"--frame-range lies outside the scene's frames, {scene.frame_start} to {scene.frame_end}.")
    return frames


def _finish(sequence: FrameSequence, options: RenderOptions, progress: Progress) -> Iterator[Report]:
    """Render what the sequence lacks and encode it, or hand both to the farm."""
    if options.farm == "slurm":
        sbatch_options = parse_sbatch_options(options.farm_options)
        check_idle(sequence)
    yield sequence.clear_outdated()
    missing = sequence.list_missing() if sequence.kept or sequence.missing_videos else []
    if missing and len(missing) < len(sequence.frames):
        yield Report([f"{format_count(len(missing), 'frame')} of {len(sequence.frames):,} still to render."])
    if missing and options.farm == "slurm":
        yield submit_to_slurm(sequence, missing, sbatch_options, options.device)
    else:
        sequence.render(missing, progress)
        yield sequence.encode()
