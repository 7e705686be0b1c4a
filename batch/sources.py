"""Where a command's scene comes from: elevation files, or a .blend."""

import math
from argparse import Namespace
from dataclasses import replace

import bpy

from ..api.common.placement import Placement
from ..api.common.terrain_objects import find_terrain
from ..api.import_terrain import add_terrains, read_terrains
from ..api.import_terrain_options import ImportOptions
from ..core.base.arrays import Array
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import run_to_end
from ..core.io.options import FileOptions
from ..core.raster.grid import find_corners, find_whole_cells
from ..core.raster.survey import Survey
from ..scene.data.timeline import scale_timeline
from ..scene.shot.quality import adjust_render, apply_preset
from ..scene.shot.rendering import open_blend


def is_blend(flags: Namespace) -> bool:
    blends = [path for path in flags.files if path.suffix.lower() == ".blend"]
    if blends and len(flags.files) > 1:
        raise InputError(f"{blends[0].name} cannot be joined with other files. Give it alone.")
    return bool(blends)


def read_survey(flags: Namespace, progress: Progress) -> tuple[Survey, Placement, Report]:
    options = ImportOptions(**vars(read_options(FileOptions, flags)), tiles="join")
    ((survey, where),), report = run_to_end(read_terrains(bpy.context.scene, flags.files, options, progress))
    return survey, where, report


def add_survey(flags: Namespace, survey: Survey, where: Placement) -> tuple[bpy.types.Object, Array]:
    """The terrain, and the nodes that are its vertices."""
    bpy.context.scene.frame_end = flags.frames or 1
    add_terrains(bpy.context, [(survey, where)], flags.shot)
    return bpy.context.view_layer.objects.active, find_corners(find_whole_cells(survey.grid.known))


def open_scene(flags: Namespace) -> None:
    path = flags.files[0]
    if replace(read_options(FileOptions, flags), vertex_budget=FileOptions.vertex_budget) != FileOptions():
        raise InputError(f"{path.name} is taken as it is. Leave out the flags that are for reading elevation files.")
    open_blend(path)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def open_terrain(flags: Namespace) -> bpy.types.Object:
    open_scene(flags)
    terrain = find_terrain(bpy.context, flags.files[0].name)
    bpy.context.view_layer.objects.active = terrain
    return terrain


def adjust(scene: bpy.types.Scene, flags: Namespace) -> None:
    """A flag wins over the preset."""
    apply_preset(scene, flags.quality, flags.engine)
    adjust_render(scene, flags.size, flags.samples)
    if flags.fps:
        scene.render.fps = math.ceil(flags.fps)
        scene.render.fps_base = scene.render.fps / flags.fps


def retime(flags: Namespace) -> None:
    adjust(bpy.context.scene, flags)
    if flags.frames:
        scale_timeline(bpy.context.scene, flags.frames)
