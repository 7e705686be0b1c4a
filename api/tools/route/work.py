"""Add Route: a line that draws itself along the ground, and the areas that come with it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import bpy
import numpy as np

from ....core.base.arrays import Array, Points2
from ....core.base.errors import InputError
from ....core.base.report import Report, format_count, format_length, format_names
from ....core.io.features import Feature
from ....core.mesh.draping import measure_along
from ....scene.data.attributes import get_attribute
from ....scene.data.fcurves import find_fcurve, remove_fcurve, set_keyframes
from ....scene.data.nodes import parse_srgb
from ....scene.data.objects import AREA, ROUTE, check_ground, find_parts, remove_parts
from ....scene.data.timeline import choose_last_frame
from ....scene.shot.flyover import list_cuts, read_curve_path
from ....scene.terrain.history import Step, find_step
from ....scene.terrain.morph_metadata import find_epoch_frames, is_morph
from ....scene.terrain.route import (
    COUNTER,
    DRAWN,
    add_draped_object,
    drape_lines,
    set_draped_mesh,
    store_lines,
    style_draped_object,
)
from ....scene.terrain.route_nodes import SHARE
from ...common.change import Change
from ...common.map_files import read_map_files, to_terrain_plan
from ...common.sources import open_sources
from ...common.step_lists import get_options
from ...common.tool import Stale
from ...common.work import ToolWork, park, unpark
from .options import parse_colour

WIDTH, BORDER_WIDTH = 0.0075, 0.0045  # picture units
DRAWN_PATH = f'["{DRAWN}"]'
DRAWING_SHARE = 0.92  # of the frames; then the whole route is seen
Source: TypeAlias = "Path | bpy.types.Object"


class RouteWork(ToolWork):
    """A route stays the same object. A step's state has what it was made from, and the `frames` of its drawing."""

    def check(self, change: Change, step: Step) -> None:
        if (
            step.options.get("route_end_frame")
            and step.options["route_end_frame"] <= get_options(step).route_start_frame
        ):
            raise InputError("The route's End Frame (--route-end-frame) must come after its Start Frame.")
        if not (_is_as_drawn(step) and _list_parts(change.terrain)):
            super().check(change, step)

    def run(self, change: Change, step: Step) -> Report:
        """Draw the lines and areas of files or curves on the terrain, in place of its earlier ones."""
        terrain, options = change.terrain, get_options(step)
        if is_back := unpark(change, step):
            change.stale |= Stale.ROUTE | Stale.CAMERAS
        is_drawn = _is_as_drawn(step) and _list_parts(terrain)
        report = (
            Report([f"The route of {terrain.name} is {'back' if is_back else 'restyled'}."])
            if is_drawn
            else _draw(change, step)
        )
        route, moves = next(iter(find_parts(terrain, ROUTE)), None), options.route_pace != "still"
        colour = parse_srgb(parse_colour(options.route_colour))
        for area in find_parts(terrain, AREA):  # beside a route, it keeps in the background
            style_draped_object(
                area, (1.0, 1.0, 1.0, 1.0) if route else colour, options.route_width * BORDER_WIDTH, False
            )
        if route:
            style_draped_object(route, colour, options.route_width * WIDTH, moves)
            route[COUNTER] = options.route_counter and moves
        step.state["needs_caption"] = bool(route and route[COUNTER])
        change.stale |= Stale.NAMED_CAPTION if step.is_new else Stale.NOTHING
        return report

    def undo(self, change: Change, step: Step) -> Report:
        park(find_step(change.steps, step.tool), _list_parts(change.terrain))
        change.stale |= Stale.CAMERAS
        return Report()

    def remove(self, change: Change) -> Report:
        return Report(["Removed the route."])

    def describe_job(
        self, terrain: bpy.types.Object, steps: list[Step], step: Step, table: dict[str, Any]
    ) -> list[str]:
        curve = next((find_fcurve(each, DRAWN_PATH) for each in find_parts(terrain, ROUTE)), None)
        if curve and step.options.get("route_pace") != "still":
            table["route_start_frame"], table["route_end_frame"] = step.state.get("frames") or map(round, curve.range())
        return ["Your own keyframes on the route are not in the job."] if _is_artists(curve, step) else []


def _list_parts(terrain: bpy.types.Object) -> list[bpy.types.Object]:
    return [*find_parts(terrain, ROUTE), *find_parts(terrain, AREA)]


def _describe_input(step: Step) -> list[Any]:
    return [*step.stamps, *(getattr(each, "name", "") for each in step.sources), get_options(step).route_pace]


def _get_named_frames(step: Step) -> list[int] | None:
    options = get_options(step)
    return [options.route_start_frame, options.route_end_frame] if options.route_end_frame else None


def _is_as_drawn(step: Step) -> bool:
    """Return whether a step differs in no more than its style from when it was last drawn."""
    state, named = step.state, _get_named_frames(step)
    is_timed = named == state.get("frames") if named else not state.get("has_named_frames")
    return not step.is_forced and state.get("drawn_from") == _describe_input(step) and is_timed


def _is_artists(curve: bpy.types.FCurve | None, step: Step | None) -> bool:
    """Return whether the route's keyframes are other than a step made. Format 2 did not note them."""
    if curve is None or step is None:
        return False
    count = len(curve.keyframe_points)
    made = step.state.get("keyframes", 2 if get_options(step).route_pace == "even" else count)
    return count != made or not np.allclose(curve.range(), step.state.get("frames", curve.range()), atol=1)


def _draw(change: Change, step: Step) -> Report:
    """Read the step's sources, and lay them on the ground."""
    terrain, sources = change.terrain, open_sources(step)
    names = format_names([each.name for each in sources])
    check_ground(terrain)
    features, notes = _read_sources(change, sources)
    lines, stamps = _list_lines(features)
    rings = [
        [np.vstack([run, run[:1]]).T for run in each.runs if len(run) > 2] for each in features if each.kind == "ring"
    ]
    groups = {ROUTE: [lines] if lines else [], AREA: [each for each in rings if each]}
    if not any(groups.values()):
        raise InputError(f"{names} holds no line and no area. For single points, use Labels (--labels).")
    draped = {role: drape_lines(change.context, terrain, own, role == AREA) for role, own in groups.items() if own}
    draped = {role: each for role, each in draped.items() if each.points.size}
    if not draped:
        raise InputError(f"{names} lies beside {terrain.name}. Choose a terrain that covers it.")
    if ROUTE in draped and get_options(step).route_pace == "time" and len(np.unique(stamps[np.isfinite(stamps)])) < 2:
        raise InputError(f"{names} has no time stamps. Choose another Pace (--route-pace).")

    report = Report([], notes)
    for role in {ROUTE, AREA} - set(draped):
        remove_parts(terrain, role)
    for role, own in draped.items():
        obj = next(iter(find_parts(terrain, role)), None) or add_draped_object(change.scene, terrain, role)
        store_lines(obj, groups[role])
        set_draped_mesh(obj, own)
        if role == AREA:
            report += Report([f"Drew {format_count(len(groups[AREA]), 'area')}."], [], {"areas": len(groups[AREA])})
            continue
        along = np.concatenate(
            [start + measure_along(line) for start, line in zip(_list_starts(lines), lines, strict=False)]
        )
        report += _animate(
            change, step, obj, np.interp(along, own.distances, get_attribute(obj.data, SHARE)[:, 0]), stamps
        )
        report += Report([f"The route is {format_length(along[-1])} long."], [], {"route_length": float(along[-1])})
        if own.length < 0.98 * along[-1]:
            report.notes.append(
                f"{1 - own.length / along[-1]:.0%} of the route has no ground under it. That is not drawn, "
                "but the caption's distance counts it."
            )
    step.state |= {"drawn_from": _describe_input(step), "has_named_frames": bool(_get_named_frames(step))}
    change.stale |= Stale.CAMERAS
    change.fresh |= Stale.ROUTE
    return report


def _read_sources(change: Change, sources: Sequence[Source]) -> tuple[list[Feature], list[str]]:
    """Return the features of files and curves, as X and Y in the terrain's own space; and notes."""
    features, notes = list[Feature](), list[str]()
    for source in sources:
        if isinstance(source, Path):
            (found,) = read_map_files(change.scene, change.terrain, [source], change.progress)
            if found.credit:
                raise InputError(
                    f"{source.name} is a whole map. Export the route as GPX, or add the map with OpenStreetMap (--osm)."
                )
            own, notes = found.features, notes + found.notes
        elif source.type != "CURVE":
            raise InputError(f"{source.name} is not a curve. Convert it to one, or choose another.")
        else:
            own = [Feature(source.name, "line", [np.transpose(read_curve_path(change.context, source))], {})]
        to_plan = partial(to_terrain_plan, change.terrain, in_scene=not isinstance(source, Path))
        features += [replace(each, runs=[np.transpose(to_plan(run)) for run in each.runs]) for each in own]
    return features, notes


def _list_lines(features: list[Feature]) -> tuple[list[Points2], Array]:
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
    return [np.transpose(run) for run, _ in found], np.concatenate([[], *(times for _, times in found)])


def _list_starts(lines: list[Points2]) -> Array:
    return np.cumsum([0, *(measure_along(each)[-1] for each in lines)])


def _choose_frames(change: Change, step: Step, curve: bpy.types.FCurve | None) -> list[int]:
    """Return the first and last frame of the drawing: as named, as they were, or to suit the morph, film or scene."""
    scene = change.scene
    if named := _get_named_frames(step):
        return named
    if curve and not (step.is_new or step.state.get("has_named_frames")):
        return step.state.get("frames") or list(map(round, curve.range()))
    scene.frame_end, cuts = choose_last_frame(scene), list_cuts(scene)
    if len(cuts) > 2 and not is_morph(change.terrain):
        return [cuts[1], cuts[-1] - 1]
    first, *_, last = (
        find_epoch_frames(change.terrain) if is_morph(change.terrain) else (scene.frame_start, scene.frame_end)
    )
    return [first, max(round(first + DRAWING_SHARE * (last - first)), first + 1)]


def _animate(change: Change, step: Step, route: bpy.types.Object, shares: Array, stamps: Array) -> Report:
    """Keyframe the drawing. `shares` and `stamps` say how far the route has come at its given points, and when.

    The artist's own keyframes stay, unless another pace or other frames are asked for.
    """
    pace, curve, earlier = (
        get_options(step).route_pace,
        find_fcurve(route, DRAWN_PATH),
        find_step(change.history.steps, step.tool),
    )
    if (
        earlier
        and _is_artists(curve, earlier)
        and (pace, _get_named_frames(step)) == (get_options(earlier).route_pace, _get_named_frames(earlier))
    ):
        step.state |= {name: earlier.state[name] for name in ("frames", "keyframes") if name in earlier.state}
        return Report()
    if pace == "still":
        remove_fcurve(route, DRAWN_PATH)
        route[DRAWN], step.state["keyframes"] = 1.0, 0
        route.update_tag()
        return Report()
    first, last = step.state["frames"] = _choose_frames(change, step, curve)
    change.scene.frame_end, drawn = max(change.scene.frame_end, last), np.linspace(0, 1, last - first + 1)
    if pace == "time":
        shares, seconds = shares[np.isfinite(stamps)], np.maximum.accumulate(stamps[np.isfinite(stamps)])
        # Only the time that is spent on the ground.
        start = seconds[max(np.searchsorted(shares, 0, "right") - 1, 0)]
        end = seconds[min(np.searchsorted(shares, 1), len(shares) - 1)]
        drawn = np.append(np.interp(start + drawn * (end - start), seconds, shares)[:-1], 1)
    set_keyframes(route, DRAWN_PATH, np.arange(first, last + 1), drawn)
    step.state["keyframes"] = sum(len(each.keyframe_points) for each in filter(None, [find_fcurve(route, DRAWN_PATH)]))
    change.scene.frame_set(change.scene.frame_current)
    return Report([], [], {"route_frames": [first, last]})


WORK = RouteWork()
