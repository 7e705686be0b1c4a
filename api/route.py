"""Add Route: a line that draws itself along the ground, and the areas that come with it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import bpy
import numpy as np

from ..core.base.arrays import Array, Points2
from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_count, format_length, format_names
from ..core.io.features import Feature
from ..core.mesh.draping import measure_along
from ..scene.data.attributes import get_attribute
from ..scene.data.fcurves import set_keyframes
from ..scene.data.nodes import parse_srgb
from ..scene.data.objects import AREA, ROUTE, check_format, check_ground, remove_parts
from ..scene.data.timeline import choose_last_frame
from ..scene.shot.flyover import read_curve_path
from ..scene.terrain.morph_metadata import find_epoch_frames, is_morph
from ..scene.terrain.route import COUNTER, DRAWN, SETTINGS_NODE, add_draped_object, drape_lines, set_draped_mesh
from ..scene.terrain.route_nodes import SHARE
from .common.map_files import read_map_files, to_terrain_plan
from .route_options import RouteOptions, parse_colour

WIDTH, BORDER_WIDTH = 0.0075, 0.0045  # picture units
DRAWING_SHARE = 0.92  # of the frames; then the whole route is seen
Source: TypeAlias = "Path | bpy.types.Object"


def add_route(
    context: bpy.types.Context,
    terrain: bpy.types.Object,
    sources: Sequence[Source],
    options: RouteOptions,
    progress: Progress,
) -> Report:
    """Draw the lines and areas of files or curves on the terrain, in place of its earlier ones."""
    scene, names = context.scene, format_names([each.name for each in sources])
    check_format(scene)
    check_ground(terrain)
    features, notes = _read_sources(context, sources, progress)
    lines, stamps = _list_lines(terrain, features)
    rings = [
        [to_terrain_plan(terrain, np.vstack([run, run[:1]])) for run in each.runs if len(run) > 2]
        for each in features
        if each.kind == "ring"
    ]
    groups = {ROUTE: [lines] if lines else [], AREA: [each for each in rings if each]}
    if not any(groups.values()):
        raise InputError(f"{names} holds no line and no area. For single points, use Labels (--labels).")
    draped = {role: drape_lines(context, terrain, own, role == AREA) for role, own in groups.items() if own}
    draped = {role: each for role, each in draped.items() if each.points.size}
    if not draped:
        raise InputError(f"{names} lies beside {terrain.name}. Choose a terrain that covers it.")
    if ROUTE in draped and options.route_pace == "time" and len(np.unique(stamps[np.isfinite(stamps)])) < 2:
        raise InputError(f"{names} has no time stamps. Choose another Pace (--route-pace).")

    remove_route(terrain)
    report, colour = Report([], notes), parse_srgb(parse_colour(options.route_colour))
    for role, own in draped.items():
        width = options.route_width * (WIDTH if role == ROUTE else BORDER_WIDTH)
        # Beside a route, an area keeps in the background.
        tint = (1.0, 1.0, 1.0, 1.0) if role == AREA and ROUTE in draped else colour
        set_draped_mesh(obj := add_draped_object(scene, terrain, role, groups[role], tint, width), own)
        if role == AREA:
            report += Report([f"Drew {format_count(len(groups[AREA]), 'area')}."], [], {"areas": len(groups[AREA])})
            continue
        along = np.concatenate(
            [start + measure_along(line) for start, line in zip(_list_starts(lines), lines, strict=False)]
        )
        report += _animate(
            scene, obj, options, np.interp(along, own.distances, get_attribute(obj.data, SHARE)[:, 0]), stamps
        )
        report += Report([f"The route is {format_length(along[-1])} long."], [], {"route_length": float(along[-1])})
        if own.length < 0.98 * along[-1]:
            report.notes.append(
                f"{1 - own.length / along[-1]:.0%} of the route has no ground under it. That is not drawn, "
                "but the caption's distance counts it."
            )
    return report


def remove_route(terrain: bpy.types.Object) -> None:
    """Remove the terrain's route and its areas."""
    for role in (ROUTE, AREA):
        remove_parts(terrain, role)


def _read_sources(
    context: bpy.types.Context, sources: Sequence[Source], progress: Progress
) -> tuple[list[Feature], list[str]]:
    features, notes = list[Feature](), list[str]()
    for source in sources:
        if isinstance(source, Path):
            (found,) = read_map_files(context.scene, [source], progress)
            if found.credit:
                raise InputError(
                    f"{source.name} is a whole map. Export the route as GPX, or add the map with OpenStreetMap (--osm)."
                )
            features, notes = features + found.features, notes + found.notes
        elif source.type != "CURVE":
            raise InputError(f"{source.name} is not a curve. Convert it to one, or choose another.")
        else:
            features.append(Feature(source.name, "line", [np.transpose(read_curve_path(context, source))], {}))
    return features, notes


def _list_lines(terrain: bpy.types.Object, features: list[Feature]) -> tuple[list[Points2], Array]:
    """Return the lines in the terrain's plan, and the seconds at all their points. Points alone are joined up."""
    runs = [
        (each.kind, run, np.asarray(times) if len(times) else np.full(len(run), np.nan))
        for each in features
        for run, times in zip(each.runs, each.times or [()] * len(each.runs), strict=True)
    ]
    found = [(run, times) for kind, run, times in runs if kind == "line"]
    if runs and all(kind == "point" for kind, _, _ in runs):
        found = [(np.concatenate([run for _, run, _ in runs]), np.concatenate([times for _, _, times in runs]))]
    found = [(run, times) for run, times in found if len(run) and np.ptp(run[:, :2], axis=0).any()]
    return [to_terrain_plan(terrain, run) for run, _ in found], np.concatenate([[], *(times for _, times in found)])


def _list_starts(lines: list[Points2]) -> Array:
    return np.cumsum([0, *(measure_along(each)[-1] for each in lines)])


def _animate(
    scene: bpy.types.Scene, route: bpy.types.Object, options: RouteOptions, shares: Array, stamps: Array
) -> Report:
    """Keyframe the drawing. `shares` and `stamps` say how far the route has come at its given points, and when."""
    route[COUNTER] = options.route_counter and options.route_pace != "still"
    if options.route_pace == "still":
        route.modifiers[0].node_group.nodes[SETTINGS_NODE].inputs["Marker"].default_value = 0
        return Report()
    scene.frame_end = choose_last_frame(scene)
    first, *_, last = (
        find_epoch_frames(route.parent) if is_morph(route.parent) else (scene.frame_start, scene.frame_end)
    )
    frames = np.arange(first, max(round(first + DRAWING_SHARE * (last - first)), first + 1) + 1)
    drawn = np.linspace(0, 1, len(frames))
    if options.route_pace == "time":
        shares, seconds = shares[np.isfinite(stamps)], np.maximum.accumulate(stamps[np.isfinite(stamps)])
        # Only the time that is spent on the ground.
        start, end = (
            seconds[max(np.searchsorted(shares, 0, "right") - 1, 0)],
            seconds[min(np.searchsorted(shares, 1), len(shares) - 1)],
        )
        drawn = np.append(np.interp(start + drawn * (end - start), seconds, shares)[:-1], 1)
    set_keyframes(route, f'["{DRAWN}"]', frames, drawn)
    scene.frame_set(scene.frame_current)
    return Report([], [], {"route_frames": [int(frames[0]), int(frames[-1])]})
