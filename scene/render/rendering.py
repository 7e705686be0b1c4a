"""This module opens, saves and renders a scene. Each result is made beside its final name, then renamed into place."""

import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path

import bpy

from ...core.base.atomic_writes import write_atomically
from ...core.base.errors import InputError
from ..data.paths import escape_output_path
from ..data.timeline import set_fps
from .quality import has_denoiser


def open_blend(path: Path) -> None:
    """Open a .blend without running any script in it."""
    try:
        with silence_blender(path):
            bpy.ops.wm.open_mainfile(filepath=str(path.absolute()), load_ui=False, use_scripts=False)
    except InputError as error:
        cause = "is no .blend that this Blender can open" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Choose another file.") from error


def make_renderable() -> list[str]:
    """Turn off what would fail here or run the file's own code, and return a note on each change."""
    scene, notes = bpy.context.scene, []
    if scene.render.engine == "CYCLES" and scene.cycles.use_denoising and not has_denoiser():
        scene.cycles.use_denoising = False
        notes.append("This Blender has no denoiser, so the frames are not denoised.")
    for layer in [layer for each in bpy.data.scenes if each.render.use_freestyle for layer in each.view_layers]:
        if layer.use_freestyle and layer.freestyle_settings.mode == "SCRIPT":
            layer.use_freestyle = False
            notes.append(f"Freestyle is off in {layer.name}, where it would run scripts.")
    return notes


def save_blend(path: Path) -> list[str]:
    """Save the file with its images, fonts and sounds packed, and return notes on what had to stay outside."""
    if bpy.data.filepath:  # paths relative to the file that was opened would break in another folder
        with silence_blender(path):
            bpy.ops.file.make_paths_absolute()
    with suppress(InputError), silence_blender(path):  # a missing file is an error, after all others are packed
        bpy.ops.file.pack_all()
    with write_atomically(path) as draft, silence_blender(path):
        bpy.ops.wm.save_as_mainfile(filepath=str(draft), copy=True, compress=False, relative_remap=False)
    needed = map(Path, bpy.utils.blend_paths(packed=False))
    # Blender's own brushes come with every Blender.
    outside = sorted({each.name for each in needed if not each.name.startswith("essentials_brushes")} - {""})
    if outside:
        return [f"{path.name} still needs {', '.join(outside)}. Copy them with it."]
    return []


@contextmanager
def keep_render_state(scene: bpy.types.Scene) -> Iterator[None]:
    """Put back the current frame and the output format, which `render_frame` changes, when the block ends."""
    settings, frame = scene.render.image_settings, scene.frame_current
    file_format, color_mode, color_depth = settings.file_format, settings.color_mode, settings.color_depth
    try:
        yield
    finally:
        _set_format(scene, file_format)
        settings.color_mode, settings.color_depth = color_mode, color_depth
        scene.frame_set(frame)


def render_frame(scene: bpy.types.Scene, frame: int, draft: Path, path: Path) -> None:
    """Render a frame as a PNG to `draft`, which is to become `path`."""
    scene.frame_set(frame)
    _set_format(scene, "PNG")
    scene.render.image_settings.color_mode = "RGBA" if scene.render.film_transparent else "RGB"
    with silence_blender(path):
        bpy.ops.render.render(scene=scene.name)
        bpy.data.images["Render Result"].save_render(str(draft), scene=scene)


def encode_video(frames: list[Path], size: tuple[int, int], fps: float, draft: Path, path: Path) -> None:
    """Encode the frames as H.264 with Blender's own encoder, to `draft`, which is to become `path`."""
    scene = bpy.data.scenes.new("Terralapse Encoder")
    try:
        render = scene.render
        render.resolution_x, render.resolution_y = (side // 2 * 2 for side in size)  # H.264 needs even sides
        render.resolution_percentage = 100
        set_fps(scene, fps)
        scene.frame_start, scene.frame_end = 1, len(frames)
        scene.view_settings.view_transform = "Standard"  # the frames already have their look
        editor = scene.sequence_editor_create()
        strips = editor.strips if hasattr(editor, "strips") else editor.sequences
        strip = strips.new_image("Frames", str(frames[0]), 1, 1)
        for frame in frames[1:]:
            strip.elements.append(frame.name)
        _set_format(scene, "FFMPEG")
        render.ffmpeg.format, render.ffmpeg.codec, render.ffmpeg.constant_rate_factor = "MPEG4", "H264", "HIGH"
        render.filepath = escape_output_path(str(draft.parent / "video"))
        with silence_blender(path):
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
def silence_blender(path: Path) -> Iterator[None]:
    """Discard Blender's output, and turn its failures into an InputError that names `path`.

    It prints dozens of lines for each frame, which would bury our progress.
    """
    sys.stdout.flush()
    saved_stdout, devnull = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(devnull, 1)
    try:
        with redirect_stdout(io.StringIO()):
            yield
    except RuntimeError as error:
        raise InputError(f"Cannot write {path}: {str(error).removeprefix('Error: ').strip()}") from error
    finally:
        sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved_stdout, 1)
        os.close(saved_stdout)
        os.close(devnull)
