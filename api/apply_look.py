"""Apply Look: a terrain's material, edge, water and caption."""

import math
from itertools import accumulate

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.report import Report
from ..core.cover.options import CoverOptions
from ..core.morph.rigid_motion import RigidMotion
from ..core.raster.grid import Grid
from ..core.raster.reprojection import measure_north
from ..scene.data.objects import (
    CREDIT_KEY,
    NORTH_ARROW,
    SCALE_BAR,
    SURROUNDINGS,
    WATER_LEVEL,
    check_format,
    check_ground,
    check_local,
    find_parts,
    remove_parts,
)
from ..scene.data.terrain_shape import TerrainShape
from ..scene.looks.cartographic import CONFIDENCE, RANGE
from ..scene.looks.change_modifier import add_change_modifier, remove_change_modifier
from ..scene.looks.edge import list_other_terrains
from ..scene.looks.ground_shader import CONTOURS, TerrainStatistics
from ..scene.looks.materials import find_look_node, get_look
from ..scene.looks.scenery import switch_look, update_scenery
from ..scene.looks.sky import get_sky_version
from ..scene.looks.stored_site import has_cover
from ..scene.looks.water import get_least_depth, set_water
from ..scene.shot.camera import FARTHEST, exaggerate, fit_clipping
from ..scene.shot.caption import renew_caption, set_caption
from ..scene.shot.compass import add_north_arrow, add_scale_bar
from ..scene.shot.counters import COUNTS_VOLUME
from ..scene.shot.forest import plant_forest
from ..scene.shot.label_timing import fit_to_cameras
from ..scene.shot.legend import add_change_legend, add_confidence_legend
from ..scene.shot.overlays import CAPTION, LEGEND, place_overlays, remove_overlays
from ..scene.shot.setup import describe_site, frame_terrain, has_automatic_camera
from ..scene.terrain.morph_metadata import find_morph_keys, is_morph, read_offsets, read_volumes, sample_stations
from ..scene.terrain.route import find_route
from .apply_look_options import LookOptions
from .light import asks_for_light, check_light, set_light

CONTOUR_LINES = 22


def apply_look(context: bpy.types.Context, terrain: bpy.types.Object, options: LookOptions) -> Report:
    """Change what the options name, and leave the rest as it is."""
    scene = context.scene
    _check(context, terrain, options)
    shape = TerrainShape.read(context, terrain)
    check_light(shape, options)
    land, lowest = TerrainStatistics.from_shapes(shape.shapes), float(min(each[2].min() for each in shape.shapes))
    compared = _measure_change(shape, options) if options.look == "change" or options.change_range else None
    if options.exaggeration:
        exaggerate(terrain, options.exaggeration)
    report = _set_scenery(context, shape, options) + _set_markings(scene, terrain, options, compared, land)
    if asks_for_light(options):
        report += set_light(context, shape, options)
    report += _set_water_level(scene, terrain, options, land, lowest)
    _set_lettering(scene, shape, options)
    context.view_layer.update()
    if (options.exaggeration or options.edge != "keep") and has_automatic_camera(scene):
        frame_terrain(context, shape, True, viewports=False)
    elif options.look != "keep" or options.edge != "keep" or read_options(CoverOptions, options) != CoverOptions():
        plant_forest(context, terrain)
    if find_parts(terrain, SURROUNDINGS) and scene.camera and scene.camera.type == "CAMERA":
        fit_clipping(scene.camera.data, FARTHEST * max(terrain.dimensions))
    place_overlays(scene)
    if options.exaggeration or {options.edge, options.scale_bar, options.north_arrow} != {"keep"}:
        fit_to_cameras(context, terrain)
    return report


def _set_lettering(scene: bpy.types.Scene, shape: TerrainShape, options: LookOptions) -> None:
    """Add or remove the caption, its volumes, the scale bar and the north arrow."""
    if options.volumes != "keep":
        shape.obj[COUNTS_VOLUME] = options.volumes == "on"
    if options.caption == "off":
        remove_overlays(scene, CAPTION)
    elif options.caption == "on" or options.title:
        set_caption(scene, shape.obj, options.title)
    elif options.volumes != "keep":
        renew_caption(scene, shape.obj)
    for role, switch in ((SCALE_BAR, options.scale_bar), (NORTH_ARROW, options.north_arrow)):
        if switch == "off":
            remove_overlays(scene, role)
    if options.scale_bar == "on":
        add_scale_bar(scene)
    if options.north_arrow == "on":
        add_north_arrow(
            scene, measure_north(shape.crs, shape.on_map.lattice.centre) + shape.obj.matrix_world.to_euler().z
        )


def _set_scenery(context: bpy.types.Context, shape: TerrainShape, options: LookOptions) -> Report:
    """Give the terrain the look, the cover and the edge that the options name."""
    terrain, cover, report = shape.obj, read_options(CoverOptions, options), Report([])
    look = options.look
    if look == "keep" and options.biome != "keep":
        look = "natural"
    if look not in ("keep", "own"):
        report.summary.append(f"{terrain.name} has the {look} look.")
    if (
        look == "natural"
        or options.edge != "keep"
        or cover != CoverOptions()
        or (look not in ("keep", "own") and not has_cover(terrain))
    ):
        site = update_scenery(context, terrain, look, options.edge, cover, shape)
        if look == "natural":
            report += describe_site(terrain, site)
    elif look != "keep" or (options.exaggeration and has_cover(terrain)):
        switch_look(context, shape, look)
    if options.edge == "haze" and list_other_terrains(context.scene, terrain):
        report.notes.append(f"{terrain.name} gets no land around it, which would bury the scene's other terrains.")
    elif options.edge == "haze" and context.scene.world and not get_sky_version(context.scene):
        report.notes.append(
            'The haze has the colours of the node group "Terralapse Daylight". Match them to your world.'
        )
    return report


def _set_markings(
    scene: bpy.types.Scene,
    terrain: bpy.types.Object,
    options: LookOptions,
    compared: tuple[Grid, float] | None,
    land: TerrainStatistics,
) -> Report:
    """Set the change look's scale and legend, and the contours."""
    report, look = Report([]), get_look(terrain)
    node = find_look_node(terrain.active_material)
    if compared or options.look != "keep" or options.biome != "keep":
        remove_overlays(scene, LEGEND)
        remove_change_modifier(terrain)
    if compared and look == "change":
        noise_floor = read_offsets(terrain)[1] if is_morph(terrain) else 0.0
        add_change_modifier(terrain, *compared, noise_floor, *_sample_offsets(scene, terrain))
        node.inputs[RANGE].default_value = compared[1]
        add_change_legend(scene, compared[1], noise_floor)
    if options.look == "confidence":
        add_confidence_legend(scene)
    if node and (options.contours != "keep" or options.contour_interval):
        interval = options.contour_interval or _round_to_nice(land.relief / CONTOUR_LINES)
        node.inputs[CONTOURS].default_value = interval * (options.contours != "off")
        if options.contours != "off":
            report += Report([f"Contours lie {interval:g} m apart."], [], {"contour_interval": interval})
    return report


def _check(context: bpy.types.Context, terrain: bpy.types.Object, options: LookOptions) -> None:
    check_format(context.scene)
    check_local(terrain)
    check_ground(terrain)
    if terrain.matrix_world.col[2].xyz.normalized().z < 0.7:
        raise InputError(f"{terrain.name}'s own Z axis does not point up. Apply its rotation (Ctrl+A) first.")
    if options.look == "own" and all(each is None or find_look_node(each) for each in terrain.data.materials):
        raise InputError(f"{terrain.name} has no material of your own to go back to.")
    if options.look == "confidence" and CONFIDENCE not in terrain.data.attributes:
        raise InputError(f"{terrain.name} is not a morph, so nothing on it was matched. Choose another look.")
    ours = options.look not in ("keep", "own") or (options.look == "keep" and get_look(terrain))
    if (options.contours == "on" or options.contour_interval) and not ours:
        raise InputError(f"Contours are part of a look, and {terrain.name} has none. Choose one (--look).")
    if options.volumes == "on" and not (is_morph(terrain) and len(read_volumes(terrain))):
        raise InputError(
            f"{terrain.name} has no measured volumes. Only a morph has them; an old one must be morphed again."
        )
    if options.caption == "on" or (options.title and options.caption != "off"):
        if is_morph(terrain):
            find_morph_keys(terrain)
        elif not options.title and CREDIT_KEY not in context.scene and not find_route(terrain):
            raise InputError(
                f"The terrain {terrain.name} is not a morph, so it has no dates. Give the caption a title (--title)."
            )


def _sample_offsets(scene: bpy.types.Scene, terrain: bpy.types.Object) -> tuple[Array, list[RigidMotion]]:
    """Return a morph's frames, and the datum offset that it shows at each since the scene's first. Others have none."""
    steps = read_offsets(terrain)[0] if is_morph(terrain) else []
    if not any(each.shift.any() or each.rotation_vector.any() for each in steps):
        return np.empty(0), []
    frames, stations = sample_stations(terrain)
    totals = list(accumulate(steps, lambda so_far, step: step.compose(so_far), initial=RigidMotion()))
    legs = np.clip(stations.astype(int), 0, len(steps) - 1)
    shown = [
        steps[leg].interpolate(station - leg).compose(totals[leg]) for leg, station in zip(legs, stations, strict=True)
    ]
    back = shown[int(np.abs(frames - scene.frame_start).argmin())].invert()
    return frames, [each.compose(back) for each in shown]


def _measure_change(shape: TerrainShape, options: LookOptions) -> tuple[Grid, float]:
    """Return the ground at the first frame in its own space, and the change that is to have the full colour."""
    terrain, shapes, first = shape.obj, shape.shapes, shape.local_ground
    offsets = _sample_offsets(bpy.context.scene, terrain)[1] or [RigidMotion()]

    def measure(points: Array) -> Array:
        """Return the change under the offset that explains most, which is that of the shape's own frame."""
        tried = (each.invert()(points) for each in offsets[:: len(offsets) // 12 + 1] + offsets[-1:])
        return min((np.abs(np.nan_to_num(z - first.sample(x, y))) for x, y, z in tried), key=np.median)

    change = np.hstack([measure(shape[:, :: shape.shape[1] // 40_000 + 1]) for shape in shapes])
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
