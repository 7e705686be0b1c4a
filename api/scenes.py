"""The scene as a whole: a new one, opening and saving, its length, its camera and its quality."""

from functools import partial

import bpy

from ..core.base.errors import InputError
from ..core.base.progress import ignore_progress
from ..core.base.report import Report, report_written
from ..scene.data.objects import LABEL, find_by_role
from ..scene.data.startup import remove_factory_objects
from ..scene.data.timeline import map_frames, set_fps
from ..scene.graphics.label_timing import fit_to_cameras
from ..scene.graphics.overlays import place_overlays
from ..scene.render.quality import adjust_render, apply_preset
from ..scene.render.rendering import open_blend, save_blend
from ..scene.shot.camera import use_camera
from ..scene.shot.flyover import read_obstacles
from .common.arguments import FileName, OptionsAsKeywords, to_path
from .common.quality_options import PictureOptions, parse_size
from .common.timeline import move_timeline

FACTORY_SIZE, FACTORY_LAST_FRAME = (1920, 1080), 250


def new_scene() -> None:
    """Drop the open file, unsaved, and start an empty one with the command's render settings.

    >>> tl.new_scene()
    """
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    _set_defaults(bpy.context.scene)


def prepare_scene() -> bpy.types.Scene:
    """Return the scene. A script that begins in Blender's factory scene gets what `new_scene` would give it."""
    scene = bpy.context.scene
    if bpy.app.background and remove_factory_objects(scene):
        _set_defaults(scene)
    return scene


def _set_defaults(scene: bpy.types.Scene) -> None:
    """Replace factory settings by ours, and keep those that a script has already changed."""
    render = scene.render
    size = render.resolution_x, render.resolution_y
    if "EEVEE" in render.engine:
        apply_preset(scene, "good", "keep")
        adjust_render(scene, None if size == FACTORY_SIZE else size, None)
    if scene.frame_end == FACTORY_LAST_FRAME:
        scene.frame_end = 1
    if render.filepath.replace("\\", "/") == "/tmp/":
        render.filepath = "//frames/"  # for render farms that take the .blend as it is


def open_scene(file: FileName) -> None:
    """Drop the open file, unsaved, and open a .blend. No script in it is run.

    >>> tl.open_scene("eruption.blend")
    >>> tl.Terrain().object.name
    'Morph 1979 to 1980'
    """
    open_blend(to_path(file))
    enter_object_mode()


def enter_object_mode() -> None:
    """Leave any other mode, in which the mesh would not hold the artist's latest changes."""
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def save(file: FileName) -> Report:
    """Write a copy of the scene as a .blend, with its pictures inside. An older file goes only once that is whole.

    >>> tl.save("out/scene.blend").summary
    ['Wrote out/scene.blend']
    """
    path = to_path(file)
    if path.suffix.lower() != ".blend":
        raise InputError(f"{path} is no name for a scene. End it in .blend; for pictures and films, use render.")
    return report_written(path, notes=save_blend(path))


def stretch_timeline(frames: int) -> None:
    """Make the scene, with all its keyframes and markers, run from frame 1 to `frames`.

    >>> terrain = tl.Terrain.load("1979.tif")
    >>> tl.stretch_timeline(48)
    >>> terrain.flyover().report.last_frame
    48
    """
    if frames not in range(1, 1_000_001):
        raise InputError(f"{frames!r} is no number of frames. Give a whole number from 1 to 1,000,000.")
    scene = prepare_scene()
    move_timeline(scene, map_frames((scene.frame_start, scene.frame_end), (1, int(frames))), (1, int(frames)))


def set_camera(name: str) -> None:
    """Render with the camera of this name, whatever the timeline's markers say. Captions move to it.

    >>> terrain = tl.Terrain.load("1979.tif").flyover()
    >>> tl.set_camera("Terralapse Camera")
    """
    use_camera(bpy.context.scene, getattr(name, "name", name))
    _fit_graphics()


@OptionsAsKeywords(PictureOptions)
def set_quality(options: PictureOptions) -> Report:
    """Set how the scene is rendered. Set a new shape of picture before the terrain, whose camera is framed for it.

    >>> tl.set_quality(quality="draft", size=(320, 180)).size
    (320, 180)
    """
    scene = prepare_scene()
    apply_preset(scene, options.quality, options.engine)
    adjust_render(scene, parse_size(options.size) if options.size else None, options.samples)
    if options.size or options.quality != "keep":
        _fit_graphics()
    if options.fps:
        set_fps(scene, options.fps)
    size = scene.render.resolution_x, scene.render.resolution_y
    return Report([f"Pictures will be {size[0]} by {size[1]} pixels."], [], {"size": size})


def _fit_graphics() -> None:
    """Fit the overlays, the scale bar and each terrain's labels to the cameras and the picture as they are now."""
    scene = bpy.context.scene
    place_overlays(scene)
    labelled = {each.parent for each in find_by_role(scene, LABEL) if each.parent}
    for terrain in labelled or [each for each in find_by_role(scene, "terrain") if not each.hide_render][:1]:
        frames = scene.frame_start, scene.frame_end
        fit_to_cameras(scene, terrain, partial(read_obstacles, bpy.context, terrain, *frames, ignore_progress))
