"""What the tools share that make a terrain: its place on the map, and its first look."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from ...core.base.report import Report
from ...core.io.extensions import ARCHIVE_EXTENSIONS
from ...core.io.opening import PASSED_OVER
from ...core.raster.survey import Georeference
from ...scene.data.attributes import get_attribute
from ...scene.data.georeference import is_within_reach, read_georeference
from ...scene.data.objects import ROLE, find_by_role, hide, remove_object, select_only
from ...scene.graphics.overlays import CAPTION, LEGEND, remove_overlays
from ...scene.looks.edge import choose_default_edge, make_room
from ...scene.looks.ground_shader import TerrainStatistics
from ...scene.looks.materials import assign_look
from ...scene.looks.sky import add_sky
from ...scene.looks.stored_site import EDGE, has_cover
from ...scene.shot.flyover import is_as_flown, remove_flight
from ...scene.shot.setup import describe_site
from ...scene.terrain.hand_edits import is_edited
from ...scene.terrain.history import Step, read_history
from ...scene.terrain.morph import remove_markers
from .change import Change
from .placement import Placement
from .sources import make_step
from .staleness import find_flight
from .step_lists import list_ground_steps
from .tool import Stale


def read_scene_place(scene: bpy.types.Scene) -> Georeference | None:
    """Return the scene's georeference, unless it is only that of the example, which is about to go."""
    place, examples = read_georeference(scene), _list_examples(scene)
    return None if place and not place.crs and examples and examples == find_by_role(scene, "terrain") else place


def choose_place_again(change: Change, step: Step) -> tuple[Georeference | None, list[float] | None]:
    """Return the georeference into which a terrain's sources are read again, and the origin that its mesh is to keep.

    A lone terrain that becomes another place, or whose coordinate system is corrected, takes the scene along.
    """
    earlier, own = change.history.steps[0], change.place
    is_moved = any(step.options.get(name) != earlier.options.get(name) for name in ("crs", "location"))
    if is_moved and find_by_role(change.scene, "terrain") == [change.terrain]:
        return None, None
    known = read_georeference(change.scene)
    is_foreign = own and own.crs and not (known and known.crs == own.crs and is_within_reach(known, own.x, own.y))
    return own if is_foreign else known, change.history.origin


def put_on_map(change: Change, placement: Placement | None, origin: Sequence[float]) -> None:
    """Note the map coordinates from which the new mesh is measured. With a `placement`, also move the terrain there."""
    if list(origin) != change.history.origin:
        change.stale |= Stale.BIOME
    change.history.origin = list(origin)
    if placement:
        placement.apply(change.scene)
        change.terrain.location = placement.location
        change.place = placement.georeference and Georeference(placement.georeference.crs, *origin)


def dress_new_terrain(change: Change, name: str, shot: bool, frame: bool = True) -> None:
    """Give a new terrain its name and the natural look. With `shot`, also an edge, and what the picture lacks."""
    scene, terrain = change.scene, change.terrain
    terrain.name = name
    select_only(change.context, terrain)
    make_room(change.context, terrain)
    if shot:
        add_sky(scene)
    assign_look(terrain, "natural", TerrainStatistics.from_shapes([get_attribute(terrain.data, "position").T]))
    change.history.edge = choose_default_edge(scene, terrain) if shot and frame else ""
    change.stale |= Stale.COVER | Stale.NAMED_EDGE | Stale.NAMED_CAPTION
    if frame:
        change.stale |= Stale.VIEWPORTS | Stale.SET_UP if shot else Stale.VIEWPORTS
    # The biome is that of the survey, as it would be if the later steps came one by one.
    site = change.site if list_ground_steps(change.steps)[1:] else None
    change.stale &= ~Stale.BIOME
    change.closing["site"] = lambda: describe_site(terrain, site or change.site)


def set_up_shot(change: Change) -> None:
    """Ask for the edge, camera, sun and sky that are missing."""
    terrain = change.terrain
    add_sky(change.scene)
    change.stale |= Stale.SET_UP | Stale.VIEWPORTS
    if ROLE in terrain and EDGE not in terrain and has_cover(terrain):
        change.history.edge = choose_default_edge(change.scene, terrain)
        change.stale |= Stale.NAMED_EDGE


def list_archive_drapes(sources: Sequence[Any], notes: list[str]) -> list[Step]:
    """Return a step for the orthophotos in the heights' archives, if reading those has passed over any file."""
    archives = [each for each in sources if isinstance(each, Path) and each.name.lower().endswith(ARCHIVE_EXTENSIONS)]
    if not archives or not any(PASSED_OVER in note for note in notes):
        return []
    return [make_step("drape", None, archives, excuse="The picture that came with the heights is not draped.")]


def remove_examples(context: bpy.types.Context) -> Report:
    """Remove the example volcano, with what we made for it. One that the artist has worked on is only hidden."""
    scene, lines = context.scene, []
    for example in _list_examples(scene):
        history = read_history(example)
        remove_markers(scene, example)
        remove_overlays(scene, CAPTION)
        remove_overlays(scene, LEGEND)
        if (camera := find_flight(scene, example, history.steps)) and is_as_flown(camera):
            remove_flight(camera)
        is_worked_on = is_edited(example, history) or any(each.follows_edits for each in history.steps)
        if is_worked_on or any(ROLE not in child for child in example.children):
            hide(context, example)
            lines.append("The example volcano is hidden.")
            continue
        for obj in (*example.children_recursive, example):
            remove_object(obj)
        lines.append("The example volcano has made way.")
    return Report(lines)


def _list_examples(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    terrains = find_by_role(scene, "terrain")
    return [each for each in terrains if not each.hide_render and read_history(each).steps[0].tool == "example"]
