"""Apply Look: a terrain's material, edge, water and caption."""

import math

import bpy
import numpy as np

from ..core.base.arrays import Points3
from ..core.base.errors import InputError
from ..core.base.report import Report
from ..core.mesh.tin import Tin
from ..core.raster.grid import Grid
from ..scene.data.frame_sampling import sample_shapes
from ..scene.data.meshes import read_tin
from ..scene.data.objects import WATER_LEVEL, check_format, check_ground, check_local, is_untouched, remove_parts
from ..scene.looks.cartographic import RANGE
from ..scene.looks.change_modifier import add_change_modifier, remove_change_modifier
from ..scene.looks.edge import set_edge
from ..scene.looks.ground_shader import CONTOURS, TerrainStatistics
from ..scene.looks.materials import (
    assign_look,
    find_look_node,
    get_look,
    has_concavity,
    restore_own_materials,
    store_concavity,
)
from ..scene.looks.sky import find_sky_node
from ..scene.looks.town_materials import match_town_to_look
from ..scene.looks.water import get_least_depth, set_water
from ..scene.shot.camera import frame_the_change
from ..scene.shot.caption import set_caption
from ..scene.shot.flyover import FLIGHT_CHECKSUM
from ..scene.shot.legend import add_legend
from ..scene.shot.overlays import CAPTION, LEGEND, place_overlays, remove_overlays
from ..scene.terrain.morph_metadata import find_morph_keys, is_morph
from ..scene.terrain.town import CREDIT_KEY, find_town_parts
from .apply_look_options import LookOptions

CONTOUR_LINES = 22
MAX_PIXELS = 4_000_000


def apply_look(context: bpy.types.Context, terrain: bpy.types.Object, options: LookOptions) -> Report:
    """Change what the options name, and leave the rest as it is."""
    scene = context.scene
    _check(context, terrain, options)
    shapes = sample_shapes(context, terrain)
    land, lowest = TerrainStatistics.from_shapes(shapes), float(min(shape[2].min() for shape in shapes))
    report = _set_material(context, terrain, options, shapes, land)
    if options.edge != "keep":
        set_edge(scene, terrain, options.edge, land, lowest)
        if options.edge == "haze" and scene.world and not find_sky_node(scene):
            report.notes.append(
                'The mist has the colours of the node group "Terralapse Sky". Match them to your world.'
            )
    report += _set_water_level(scene, terrain, options, land, lowest)
    if options.caption == "off":
        remove_overlays(scene, CAPTION)
    elif options.caption == "on" or options.title:
        set_caption(scene, terrain, options.title)
    if options.exaggeration:
        terrain.scale.z = abs(terrain.scale.x) * options.exaggeration
    context.view_layer.update()
    if options.exaggeration and scene.camera and is_untouched(scene.camera):
        frame_the_change(context, terrain)
    if (options.exaggeration or options.water_level) and scene.camera and FLIGHT_CHECKSUM in scene.camera:
        report.notes.append("The flyover was made for the ground as it was. Add it again.")
    place_overlays(scene)
    return report


def _set_material(
    context: bpy.types.Context,
    terrain: bpy.types.Object,
    options: LookOptions,
    shapes: list[Points3],
    land: TerrainStatistics,
) -> Report:
    scene, report = context.scene, Report([])
    look = options.look if options.look != "keep" else get_look(terrain)
    compared = (
        _measure_change(context, terrain, shapes, options) if options.look == "change" or options.change_range else None
    )

    if options.look == "own":
        restore_own_materials(terrain)
    elif options.look != "keep":
        if look == "natural" and not has_concavity(terrain):
            store_concavity(terrain, _grid_first_frame(context, terrain, shapes))
        assign_look(terrain, look, land)
        report.summary.append(f"{terrain.name} has the {look} look.")
    match_town_to_look(find_town_parts(terrain), get_look(terrain))
    node = find_look_node(terrain.active_material)
    if compared or options.look != "keep":
        remove_overlays(scene, LEGEND)
        remove_change_modifier(terrain)
    if compared and look == "change":
        add_change_modifier(terrain, compared[0])
        node.inputs[RANGE].default_value = compared[1]
        add_legend(scene, compared[1])
    if node and (options.contours != "keep" or options.contour_interval):
        interval = options.contour_interval or _round_to_nice(land.relief / CONTOUR_LINES)
        node.inputs[CONTOURS].default_value = interval * (options.contours != "off")
        if options.contours != "off":
            report += Report([f"Contours lie {interval:g} m apart."], [], {"contour_interval": interval})
    return report


def _grid_first_frame(context: bpy.types.Context, terrain: bpy.types.Object, shapes: list[Points3]) -> Grid:
    return Tin(
        terrain.name,
        shapes[0].astype(float),
        read_tin(terrain, context.evaluated_depsgraph_get(), local=True).triangles,
    ).to_grid(MAX_PIXELS)


def _check(context: bpy.types.Context, terrain: bpy.types.Object, options: LookOptions) -> None:
    check_format(context.scene)
    check_local(terrain)
    check_ground(terrain)
    if terrain.matrix_world.col[2].xyz.normalized().z < 0.7:
        raise InputError(f"{terrain.name}'s own Z axis does not point up. Apply its rotation (Ctrl+A) first.")
    if options.look == "own" and all(each is None or find_look_node(each) for each in terrain.data.materials):
        raise InputError(f"{terrain.name} has no material of your own to go back to.")
    ours = options.look not in ("keep", "own") or (options.look == "keep" and get_look(terrain))
    if (options.contours == "on" or options.contour_interval) and not ours:
        raise InputError(f"Contours are part of a look, and {terrain.name} has none. Choose one (--look).")
    if options.caption == "on" or (options.title and options.caption != "off"):
        if is_morph(terrain):
            find_morph_keys(terrain)
        elif not options.title and CREDIT_KEY not in context.scene:
            raise InputError(
                f"The terrain {terrain.name} is not a morph, so it has no dates. Give the caption a title (--title)."
            )


def _measure_change(
    context: bpy.types.Context, terrain: bpy.types.Object, shapes: list[Points3], options: LookOptions
) -> tuple[Grid, float]:
    """Return the ground at the first frame, and the metres of change that are to have the full colour."""
    first = _grid_first_frame(context, terrain, shapes)
    some = np.hstack([shape[:, :: shape.shape[1] // 100_000 + 1] for shape in shapes])
    change = np.abs(np.nan_to_num(some[2] - first.sample(some[0], some[1])))
    if not options.change_range and all(np.array_equal(shape, shapes[0]) for shape in shapes):
        raise InputError(f"{terrain.name} does not change over the scene's frames. Morph it, or let a fit grow.")
    # A quarter of the earth that moves lies where the change is greater than this.
    change = np.sort(change)
    typical = change[np.searchsorted(np.cumsum(change), 0.75 * change.sum())]
    return first, options.change_range or _round_to_nice(max(1.4 * float(typical), 1e-3))


def _set_water_level(
    scene: bpy.types.Scene, terrain: bpy.types.Object, options: LookOptions, land: TerrainStatistics, lowest: float
) -> Report:
    if options.water == "off":
        remove_parts(terrain, WATER_LEVEL)
    elif options.water == "on" or options.water_level:
        # A survey gives the sea as ground at zero, which would flicker through water at the same height.
        set_water(scene, terrain, options.water_level or get_least_depth(land), land)
        dry = f"The water lies below all ground, which begins at {lowest:,.1f} m."
        return Report(
            [f"The water stands at {options.water_level:g} m."], [dry] if options.water_level < lowest else []
        )
    return Report([])


def _round_to_nice(metres: float) -> float:
    """Return the nearest of 1, 2, 5, 10 and so on."""
    power = 10.0 ** math.floor(math.log10(metres))
    return min((step * power for step in (1, 2, 5, 10)), key=lambda each: abs(math.log(each / metres)))
