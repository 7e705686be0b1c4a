"""Saving and rendering a scene. Each result is made beside its final name, then renamed into place."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy

from ..core.errors import InputError
from ..core.files import replacing, scratch_beside
from ..core.progress import Progress


def set_up_render(scene: bpy.types.Scene, size: tuple[int, int], samples: int) -> None:
    """Cycles, which needs no graphics card, set for an open landscape."""
    render, cycles = scene.render, scene.cycles
    render.engine = "CYCLES"
    adjust_render(scene, size, samples)
    render.use_persistent_data = True
    cycles.diffuse_bounces = 1
    cycles.caustics_reflective = cycles.caustics_refractive = False
    cycles.use_light_tree = False
    # Some builds of Blender have no denoiser, and fail to render if it is on.
    cycles.use_denoising = bool(getattr(sys.modules.get("_cycles"), "with_openimagedenoise", False))
    if cycles.use_denoising:
        cycles.denoising_prefilter, cycles.denoising_quality = "FAST", "FAST"


def adjust_render(scene: bpy.types.Scene, size: tuple[int, int] | None, samples: int | None) -> None:
    """What is None stays as the scene has it."""
    if size:
        scene.render.resolution_x, scene.render.resolution_y, scene.render.resolution_percentage = *size, 100
    if samples:
        scene.cycles.samples = scene.eevee.taa_render_samples = samples


def open_blend(path: Path) -> None:
    """Without running any script in it."""
    try:
        bpy.ops.wm.open_mainfile(filepath=str(path.absolute()), load_ui=False, use_scripts=False)
    except RuntimeError as error:
        cause = "is no .blend that this Blender can open" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Choose another file.") from error


def save_blend(path: Path) -> None:
    if bpy.data.filepath:  # paths relative to the file that was opened would break in another folder
        with _quietly(path):
            bpy.ops.file.make_paths_absolute()
    with replacing(path) as draft, _quietly(path):
        bpy.ops.wm.save_as_mainfile(filepath=str(draft), copy=True, compress=False, relative_remap=False)


def render_still(scene: bpy.types.Scene, path: Path, progress: Progress) -> None:
    """The last frame, where the change is complete."""
    current = scene.frame_current
    progress(0, f"Rendering frame {scene.frame_end}")
    with replacing(path) as draft:
        _render_frame(scene, scene.frame_end, draft, path)
    scene.frame_set(current)


def render_frames(scene: bpy.types.Scene, folder: Path, progress: Progress) -> list[Path]:
    current, frames = scene.frame_current, range(scene.frame_start, scene.frame_end + 1)
    paths = [folder / f"{frame:04d}.png" for frame in frames]
    for index, (frame, path) in enumerate(zip(frames, paths, strict=True)):
        progress(index / len(frames), f"Rendering frame {index + 1} of {len(frames)}")
        with replacing(path) as draft:
            _render_frame(scene, frame, draft, path)
    scene.frame_set(current)
    return paths


def render_video(scene: bpy.types.Scene, path: Path, progress: Progress) -> None:
    """H.264, through Blender's own encoder."""
    with scratch_beside(path) as scratch, replacing(path) as draft:
        _encode(scene, render_frames(scene, scratch, progress), draft, path)


def _render_frame(scene: bpy.types.Scene, frame: int, draft: Path, path: Path) -> None:
    scene.frame_set(frame)
    _set_format(scene, "PNG")
    scene.render.image_settings.color_mode = "RGB"
    with _quietly(path):
        bpy.ops.render.render(scene=scene.name)
        bpy.data.images["Render Result"].save_render(str(draft), scene=scene)


def _encode(source: bpy.types.Scene, frames: list[Path], draft: Path, path: Path) -> None:
    scene = bpy.data.scenes.new("Terralapse Encoder")
    try:
        render = scene.render
        # H.264 needs even sides.
        render.resolution_x, render.resolution_y = (
            source.render.resolution_x // 2 * 2,
            source.render.resolution_y // 2 * 2,
        )
        render.resolution_percentage, render.fps, render.fps_base = 100, source.render.fps, source.render.fps_base
        scene.frame_start, scene.frame_end = 1, len(frames)
        scene.view_settings.view_transform = "Standard"  # the frames already have their look
        editor = scene.sequence_editor_create()
        strips = editor.strips if hasattr(editor, "strips") else editor.sequences
        strip = strips.new_image("Frames", str(frames[0]), 1, 1)
        for frame in frames[1:]:
            strip.elements.append(frame.name)
        _set_format(scene, "FFMPEG")
        render.ffmpeg.format, render.ffmpeg.codec, render.ffmpeg.constant_rate_factor = "MPEG4", "H264", "HIGH"
        render.filepath = str(draft.parent / "video")
        with _quietly(path):
            bpy.ops.render.render(animation=True, scene=scene.name)
        next(draft.parent.glob("video*")).replace(draft)
    finally:
        bpy.data.scenes.remove(scene)


def _set_format(scene: bpy.types.Scene, file_format: str) -> None:
    settings = scene.render.image_settings
    if hasattr(settings, "media_type"):
        settings.media_type = "VIDEO" if file_format == "FFMPEG" else "IMAGE"
    settings.file_format = file_format


@contextmanager
def _quietly(path: Path) -> Iterator[None]:
    """Blender prints dozens of lines for each frame, which would bury our progress. Its failures name `path`."""
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    except RuntimeError as error:
        raise InputError(f"Cannot write {path}: {str(error).removeprefix('Error: ').strip()}") from error
    finally:
        sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)
