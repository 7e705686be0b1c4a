"""The commands that work on a terrain which is in a .blend or in elevation files."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ..api.add_detail import KEY, add_detail, detail_survey
from ..api.add_detail_options import DetailOptions
from ..api.apply_look import apply_look
from ..api.apply_look_options import LookOptions
from ..api.common.growth import add_growing_key
from ..api.common.growth_options import GrowthOptions
from ..api.common.terrain_objects import find_terrain
from ..api.export_terrain import export_survey, export_terrain
from ..api.fill_holes import add_patch_data, fill_holes, fill_survey
from ..api.fill_holes_options import FillOptions
from ..api.fit import fit
from ..api.fit_options import FitOptions, TargetFileOptions
from ..api.osm import add_osm
from ..api.osm_options import OsmOptions
from ..api.targets import load_targets
from ..core.base.arrays import Array
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import run_to_end
from ..core.io.vectors.osm import read_osm
from ..core.io.vectors.osm_extract import measure_extent
from ..core.raster.grid import Grid
from ..core.raster.survey import Survey
from ..scene.shot.camera import frame_the_change
from .outputs import Made, wants_a_scene
from .sources import add_survey, is_blend, open_scene, open_terrain, read_survey, retime


def fill(flags: Namespace, progress: Progress) -> Made:
    options = _growing(read_options(FillOptions, flags), flags)
    if is_blend(flags):
        return _on_blend(flags, lambda terrain: run_to_end(fill_holes(bpy.context, terrain, False, options, progress)))
    survey, where, report = read_survey(flags, progress)
    filled, told = fill_survey(bpy.context, survey, options, progress)
    smooth = Grid(filled.smooth, survey.grid.lattice)
    if wants_a_scene(flags):
        terrain, used = add_survey(flags, replace(survey, grid=smooth), where)
        marks = filled.patched[used], filled.invented[used]
        add_patch_data(bpy.context.scene, terrain, *marks, filled.rough[used], options)
    return _made(report + told, survey, smooth, filled.rough)


def detail(flags: Namespace, progress: Progress) -> Made:
    options = _growing(read_options(DetailOptions, flags), flags)
    if is_blend(flags):
        return _on_blend(flags, lambda terrain: run_to_end(add_detail(bpy.context, terrain, False, options, progress)))
    survey, where, report = read_survey(flags, progress)
    refined, told = detail_survey(survey, options, progress)
    smooth = Grid(refined.smooth, refined.lattice)
    if wants_a_scene(flags):
        terrain, used = add_survey(flags, replace(survey, grid=smooth), where)
        add_growing_key(bpy.context.scene, terrain, KEY, refined.rough[used], options)
    return _made(report + told, survey, smooth, refined.rough)


def run_fit(flags: Namespace, progress: Progress) -> Made:
    options = _growing(read_options(FitOptions, flags), flags)

    def tool(terrain: bpy.types.Object) -> Report:
        report, reading = Report([]), read_options(TargetFileOptions, flags)
        for path in flags.targets:
            report += load_targets(bpy.context, path, options.collection, reading, progress)
        return report + run_to_end(fit(bpy.context, terrain, options, progress))

    if is_blend(flags):
        return _on_blend(flags, tool)
    survey, where, report = read_survey(flags, progress)
    terrain = add_survey(flags, survey, where)[0]
    report += tool(terrain)
    if flags.shot:
        frame_the_change(bpy.context, terrain)
    return Made(report, partial(_write_last_frame, terrain))


def osm(flags: Namespace, progress: Progress) -> Made:
    options, extract = _growing(read_options(OsmOptions, flags), flags), read_osm(flags.osm)
    if is_blend(flags):  # its ground is not cropped
        return _on_blend(
            Namespace(**{**vars(flags), "bbox": ""}),
            lambda terrain: run_to_end(add_osm(bpy.context, terrain, extract, options, progress)),
        )
    crop = flags.bbox or ",".join(map(str, measure_extent(extract)))
    survey, where, report = read_survey(Namespace(**{**vars(flags), "bbox": crop}), progress)
    terrain = add_survey(flags, survey, where)[0]
    if flags.shot and flags.edge == "keep":  # mist would hide the outer streets
        apply_look(bpy.context, terrain, LookOptions(edge="plinth"))
    report += run_to_end(add_osm(bpy.context, terrain, extract, replace(options, bbox=""), progress))
    if flags.shot:
        frame_the_change(bpy.context, terrain)
    return Made(report, partial(_write_last_frame, terrain))


def as_it_is(flags: Namespace, progress: Progress) -> Made:
    """For the commands that leave the ground alone."""
    if not is_blend(flags):
        survey, where, report = read_survey(flags, progress)
        add_survey(flags, survey, where)
        return Made(report, partial(export_survey, survey))
    if flags.command != "render":
        return _on_blend(flags, lambda terrain: Report([]))
    open_scene(flags)
    retime(flags)
    return Made(Report([]), lambda path: _write_last_frame(find_terrain(bpy.context, flags.files[0].name), path))


def export(flags: Namespace, progress: Progress) -> Made:
    if not is_blend(flags):
        survey, _, report = read_survey(flags, progress)
        return Made(report, partial(export_survey, survey))
    terrain = open_terrain(flags)
    if flags.frame is not None:
        bpy.context.scene.frame_set(flags.frame)
    return Made(Report([]), partial(export_terrain, bpy.context, terrain))


def _growing(options: Any, flags: Namespace) -> Any:
    """`--frames N` makes the tool's shape key grow over them."""
    if (flags.frames or 1) == 1:
        return options
    own = (options.start_frame, options.end_frame) != (GrowthOptions.start_frame, GrowthOptions.end_frame)
    ends_at = options.end_frame if options.end_frame != GrowthOptions.end_frame else flags.frames
    if own and ends_at > flags.frames:
        raise InputError(f"--end-frame is {ends_at}, beyond the {flags.frames} of --frames. Change one of them.")
    return replace(options, grow=True, end_frame=ends_at)


def _made(report: Report, survey: Survey, smooth: Grid, rough: Array) -> Made:
    return Made(report, lambda path: export_survey(replace(survey, grid=Grid(smooth.z + rough, smooth.lattice)), path))


def _on_blend(flags: Namespace, tool: Any) -> Made:
    terrain, scene = open_terrain(flags), bpy.context.scene
    retime(flags)
    report = tool(terrain)
    terrain = bpy.context.view_layer.objects.active
    if flags.shot and scene.camera is None:
        frame_the_change(bpy.context, terrain)
    return Made(report, partial(_write_last_frame, terrain))


def _write_last_frame(terrain: bpy.types.Object, path: Path) -> Report:
    scene = bpy.context.scene
    current = scene.frame_current
    scene.frame_set(scene.frame_end)
    written = export_terrain(bpy.context, terrain, path)
    scene.frame_set(current)
    return written
