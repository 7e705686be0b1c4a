"""Where a command's scene comes from: elevation files, or a .blend."""

import math
from argparse import Namespace
from dataclasses import replace

import bpy

from ..core.errors import InputError
from ..core.file_options import FileOptions
from ..core.georef import Survey
from ..core.grid import Array, corners_of, whole_cells
from ..core.options import read_options
from ..core.progress import Progress
from ..core.report import Report
from ..core.steps import finished
from ..operators.jobs.importing import add_terrains, read_terrains
from ..operators.jobs.placing import Place
from ..operators.jobs.terrains import terrain_in
from ..operators.options import (
    ImportOptions,
)
from ..scene import render
from ..scene.animation import stretch_timeline
from ..scene.quality import adjust_render, set_quality


def is_blend(flags: Namespace) -> bool:
    blends = [path for path in flags.files if path.suffix.lower() == ".blend"]
    if blends and len(flags.files) > 1:
        raise InputError(f"{blends[0].name} cannot be joined with other files. Give it alone.")
    return bool(blends)


def read_survey(flags: Namespace, progress: Progress) -> tuple[Survey, Place, Report]:
    options = ImportOptions(**vars(read_options(FileOptions, flags)), tiles="join")
    ((survey, where),), report = finished(read_terrains(bpy.context.scene, flags.files, options, progress))
    return survey, where, report


def add_survey(flags: Namespace, survey: Survey, where: Place) -> tuple[bpy.types.Object, Array]:
    """The terrain, and the nodes that are its vertices."""
    bpy.context.scene.frame_end = flags.frames or 1
    add_terrains(bpy.context, [(survey, where)], flags.shot)
    return bpy.context.view_layer.objects.active, corners_of(whole_cells(survey.grid.known))


def open_scene(flags: Namespace) -> None:
    path = flags.files[0]
    if replace(read_options(FileOptions, flags), vertex_budget=FileOptions.vertex_budget) != FileOptions():
        raise InputError(f"{path.name} is taken as it is. Leave out the flags that are for reading elevation files.")
    render.open_blend(path)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def open_terrain(flags: Namespace) -> bpy.types.Object:
    open_scene(flags)
    terrain = terrain_in(bpy.context, flags.files[0].name)
    bpy.context.view_layer.objects.active = terrain
    return terrain


def adjust(scene: bpy.types.Scene, flags: Namespace) -> None:
    """A flag wins over the preset."""
    set_quality(scene, flags.quality, flags.engine)
    adjust_render(scene, flags.size, flags.samples)
    if flags.fps:
        scene.render.fps = math.ceil(flags.fps)
        scene.render.fps_base = scene.render.fps / flags.fps


def retime(flags: Namespace) -> None:
    adjust(bpy.context.scene, flags)
    if flags.frames:
        stretch_timeline(bpy.context.scene, flags.frames)
