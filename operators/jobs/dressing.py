"""Giving a terrain its look, edge, water and caption."""

import math

import bpy
import numpy as np

from ...core.errors import InputError
from ...core.grid import Array, Grid
from ...core.report import Report
from ...core.surface import Surface
from ...scene import caption, edges, overlays, record, water
from ...scene.flight import FLOWN
from ...scene.legend import add_legend
from ...scene.looks import comparing, wearing
from ...scene.looks.common import CONTOURS, Measures
from ...scene.looks.maps import RANGE
from ...scene.looks.town import suit
from ...scene.moments import local_surface, shapes_over_time
from ...scene.objects import WATER_LEVEL, check_format, check_ground, check_local, remove_parts, untouched
from ...scene.shot import frame_the_change
from ...scene.sky import sky_node
from ...scene.town import CREDIT_KEY, town_parts
from ..options import LookOptions

CONTOUR_LINES = 22
MOST_PIXELS = 4_000_000


def dress(context: bpy.types.Context, terrain: bpy.types.Object, options: LookOptions) -> Report:
    """What the options do not name stays as it is."""
    scene = context.scene
    _check(context, terrain, options)
    shapes = shapes_over_time(context, terrain)
    land, lowest = Measures.of(shapes), float(min(shape[2].min() for shape in shapes))
    report = _wear(context, terrain, options, shapes, land)
    if options.edge != "keep":
        edges.set_edge(scene, terrain, options.edge, land, lowest)
        mismatch = 'The mist has the colours of the node group "Terralapse Sky". Match them to your world.'
        report.notes.extend([mismatch] * bool(options.edge == "haze" and scene.world and not sky_node(scene)))
    report += _flood(scene, terrain, options, land, lowest)
    if options.caption == "off":
        overlays.remove_overlays(scene, overlays.CAPTION)
    elif options.caption == "on" or options.title:
        caption.set_caption(scene, terrain, options.title)
    if options.exaggeration:
        terrain.scale.z = abs(terrain.scale.x) * options.exaggeration
    context.view_layer.update()
    if options.exaggeration and scene.camera and untouched(scene.camera):
        frame_the_change(context, terrain)
    if (options.exaggeration or options.water_level) and scene.camera and FLOWN in scene.camera:
        report.notes.append("The flyover was made for the ground as it was. Add it again.")
    overlays.place_overlays(scene)
    return report


def _wear(
    context: bpy.types.Context, terrain: bpy.types.Object, options: LookOptions, shapes: list[Array], land: Measures
) -> Report:
    scene, report = context.scene, Report([])
    look = options.look if options.look != "keep" else wearing.worn(terrain)
    compared = _change(context, terrain, shapes, options) if options.look == "change" or options.change_range else None

    if options.look == "own":
        wearing.take_off(terrain)
    elif options.look != "keep":
        if look == "natural" and not wearing.has_hollows(terrain):
            wearing.mark_hollows(terrain, _first_ground(context, terrain, shapes))
        wearing.wear(terrain, look, land)
        report.summary.append(f"{terrain.name} has the {look} look.")
    suit(town_parts(terrain), wearing.worn(terrain))
    node = wearing.look_node(terrain.active_material)
    if compared or options.look != "keep":
        overlays.remove_overlays(scene, overlays.LEGEND)
        comparing.stop_comparing(terrain)
    if compared and look == "change":
        comparing.compare_with(terrain, compared[0])
        node.inputs[RANGE].default_value = compared[1]
        add_legend(scene, compared[1])
    if node and (options.contours != "keep" or options.contour_interval):
        interval = options.contour_interval or _round(land.relief / CONTOUR_LINES)
        node.inputs[CONTOURS].default_value = interval * (options.contours != "off")
        report.summary.extend([f"Contours lie {interval:g} m apart."] * (options.contours != "off"))
    return report


def _first_ground(context: bpy.types.Context, terrain: bpy.types.Object, shapes: list[Array]) -> Grid:
    return Surface(terrain.name, shapes[0].astype(float), local_surface(context, terrain).triangles).to_grid(
        MOST_PIXELS
    )


def _check(context: bpy.types.Context, terrain: bpy.types.Object, options: LookOptions) -> None:
    check_format(context.scene)
    check_local(terrain)
    check_ground(terrain)
    if terrain.matrix_world.col[2].xyz.normalized().z < 0.7:
        raise InputError(f"{terrain.name}'s own Z axis does not point up. Apply its rotation (Ctrl+A) first.")
    if options.look == "own" and all(each is None or wearing.look_node(each) for each in terrain.data.materials):
        raise InputError(f"{terrain.name} has no material of your own to go back to.")
    ours = options.look not in ("keep", "own") or (options.look == "keep" and wearing.worn(terrain))
    if (options.contours == "on" or options.contour_interval) and not ours:
        raise InputError(f"Contours are part of a look, and {terrain.name} has none. Choose one (--look).")
    if options.caption == "on" or (options.title and options.caption != "off"):
        if record.is_morph(terrain):
            record.keys_of(terrain)
        elif not options.title and CREDIT_KEY not in context.scene:
            raise InputError(
                f"The terrain {terrain.name} is not a morph, so it has no dates. Give the caption a title (--title)."
            )


def _change(
    context: bpy.types.Context, terrain: bpy.types.Object, shapes: list[Array], options: LookOptions
) -> tuple[Grid, float]:
    """The ground at the first frame, and the change that is to have the full colour."""
    first = _first_ground(context, terrain, shapes)
    some = np.hstack([shape[:, :: shape.shape[1] // 100_000 + 1] for shape in shapes])
    change = np.abs(np.nan_to_num(some[2] - first.height(some[0], some[1])))
    if not options.change_range and all(np.array_equal(shape, shapes[0]) for shape in shapes):
        raise InputError(f"{terrain.name} does not change over the scene's frames. Morph it, or let a fit grow.")
    # A quarter of the earth that moves lies where the change is greater than this.
    change = np.sort(change)
    typical = change[np.searchsorted(np.cumsum(change), 0.75 * change.sum())]
    return first, options.change_range or _round(max(1.4 * float(typical), 1e-3))


def _flood(
    scene: bpy.types.Scene, terrain: bpy.types.Object, options: LookOptions, land: Measures, lowest: float
) -> Report:
    if options.water == "off":
        remove_parts(terrain, WATER_LEVEL)
    elif options.water == "on" or options.water_level:
        # A survey gives the sea as ground at zero, which would flicker through water at the same height.
        water.set_water(scene, terrain, options.water_level or water.film(land), land)
        dry = f"The water lies below all ground, which begins at {lowest:,.1f} m."
        return Report([f"The water stands at {options.water_level:g} m."], [dry] * (options.water_level < lowest))
    return Report([])


def _round(metres: float) -> float:
    """The nearest of 1, 2, 5, 10 and so on."""
    power = 10.0 ** math.floor(math.log10(metres))
    return min((step * power for step in (1, 2, 5, 10)), key=lambda each: abs(math.log(each / metres)))
