"""Refresh: all that is derived from the ground and the steps is made again, in one order, and each at most once."""

from collections.abc import Callable

import bpy

from ...core.base.report import note_names
from ...core.base.tasks import Task, as_task
from ...scene.data.objects import BACKDROP, FOREST, PLINTH, SURROUNDINGS, find_by_role, find_parts, is_made_for
from ...scene.graphics.caption import get_title, has_caption_text, set_caption
from ...scene.graphics.label_timing import fit_to_cameras
from ...scene.graphics.labels import pin_labels
from ...scene.graphics.overlays import CAPTION, LEGEND, SHADE, place_overlays, remove_overlays
from ...scene.looks.edge import set_edge
from ...scene.looks.forest import plant_forest
from ...scene.looks.scenery import cover_terrain, suit_look
from ...scene.looks.stored_site import EDGE, has_cover
from ...scene.looks.surroundings import keep_horizon
from ...scene.looks.water import relink_water
from ...scene.shot.camera import frame_viewports
from ...scene.shot.setup import find_still_camera, fit_camera_clipping, frame_terrain
from ...scene.shot.sights import read_sights
from ...scene.terrain.morph_metadata import is_morph
from ...scene.terrain.route import drape_again, find_route
from ..common.change import Change
from ..common.tool import TOOLS, Stale

FOREST_VIEWS = 9  # of each shot


def _refresh_cover(change: Change) -> Task[None]:
    if Stale.COVER in change.stale or has_cover(change.terrain):
        yield from cover_terrain(change.scene, change.shape, (yield from change.measure_landscape(with_end=True)))


def _refresh_edge(change: Change) -> Task[None]:
    terrain, edge = change.terrain, _choose_edge(change)
    is_other = edge != terrain.get(EDGE, "")
    if not (edge or is_other) or not has_cover(terrain):
        return
    is_alone = [each for each in find_by_role(change.scene, "terrain") if not each.hide_render] in ([terrain], [])
    if is_other or edge != "haze" or not (is_alone and keep_horizon(change.context, change.shape)):
        yield from set_edge(change.context, change.shape, edge or "none", (yield from change.measure_landscape()))
    if not edge:
        del terrain[EDGE]
    change.stale |= Stale.CAMERAS if is_other else Stale.NOTHING


def _choose_edge(change: Change) -> str:
    """Return the edge that the terrain is to have: the one that it has, unless its steps now say something else."""
    was, now = (change.choose(steps, change.history.edge or "")["edge"] for steps in (change.first_steps, change.steps))
    return now if now != was or Stale.NAMED_EDGE in change.stale else change.terrain.get(EDGE, "")


def _refresh_material(change: Change) -> None:
    if Stale.MATERIAL in change.stale or has_cover(change.terrain):
        suit_look(change.scene, change.shape, change.release_landscape())


def _refresh_route(change: Change) -> None:
    had_ground = find_route(change.terrain)
    drape_again(change.context, change.terrain)
    if had_ground and not find_route(change.terrain):
        change.report.notes.append("The route is not drawn, as its ground is gone.")
    change.stale |= Stale.CAPTION if find_route(change.terrain) else Stale.NOTHING


def _refresh_still_camera(change: Change) -> None:
    scene, terrain, sets_up = change.scene, change.terrain, Stale.SET_UP in change.stale
    view = (
        frame_terrain(scene, terrain, change.staging, sets_up) if sets_up or find_still_camera(scene, terrain) else None
    )
    change.context.view_layer.update()
    fit_camera_clipping(scene, terrain)
    if Stale.VIEWPORTS in change.stale:
        frame_viewports(terrain, view)


def _refresh_forest(change: Change) -> None:
    shots = max(sum(bool(each.camera) for each in change.scene.timeline_markers), 1)
    plant_forest(change.scene, change.terrain, lambda: read_sights(change.scene, count=FOREST_VIEWS * shots))


def _refresh_caption(change: Change) -> None:
    """Add or remove the caption where the steps now say so, and else renew the one that the terrain has."""
    scene, terrain = change.scene, change.terrain
    was, now = change.choose(change.first_steps), change.choose(change.steps)
    is_named = Stale.NAMED_CAPTION in change.stale and "caption" in now
    wanted = now.get("caption", "off") if is_named or now.get("caption") != was.get("caption") else None
    captions = find_by_role(scene, CAPTION)
    has_it = any(is_made_for(scene, each, terrain) or (change.is_new and is_morph(terrain)) for each in captions)
    title = now.get("title", "") if "title" in was or "title" in now else get_title(scene) or ""
    if wanted != "off" and (wanted or has_it) and has_caption_text(scene, terrain, title):
        set_caption(scene, terrain, title)
    elif wanted or has_it:
        remove_overlays(scene, CAPTION)


def _refresh_labels(change: Change) -> None:
    if change.stale & (Stale.GROUND | Stale.LABELS):
        lost = pin_labels(change.context, change.terrain)
        change.report.notes.extend(note_names(("Hidden, as their ground is gone", lost)))
    fit_to_cameras(change.scene, change.terrain, change.read_obstacles)


# What is derived, what it follows, and how it is made. The tools that have a part in it do that next.
DERIVED: list[tuple[Stale, Stale, Callable[[Change], Task[None] | None]]] = [
    (Stale.COVER, Stale.GROUND | Stale.LAYERS | Stale.BIOME, _refresh_cover),
    (Stale.EDGE, Stale.COVER | Stale.NAMED_EDGE, _refresh_edge),
    (Stale.MATERIAL, Stale.EDGE, _refresh_material),
    (Stale.LEGEND, Stale.GROUND | Stale.TIMING, lambda change: None),
    (Stale.WATER, Stale.EDGE, lambda change: relink_water(change.terrain)),
    (Stale.ROUTE, Stale.GROUND, _refresh_route),
    (Stale.CAMERAS, Stale.TIMING | Stale.SET_UP | Stale.NEW_FLIGHT, _refresh_still_camera),
    (Stale.FOREST, Stale.MATERIAL | Stale.CAMERAS, _refresh_forest),
    (Stale.CAPTION, Stale.TIMING | Stale.NAMED_CAPTION, _refresh_caption),
    (Stale.OVERLAYS, Stale.MATERIAL | Stale.LEGEND | Stale.CAMERAS | Stale.CAPTION, lambda c: place_overlays(c.scene)),
    (Stale.LABELS, Stale.GROUND | Stale.OVERLAYS, _refresh_labels),
]


def refresh(change: Change, until: Stale = Stale.LABELS) -> Task[None]:
    """Make again what is stale, and what follows that. What the artist has hidden stays hidden."""
    was, now = (change.choose(steps) for steps in (change.first_steps, change.steps))
    if any(was.get(key) != now.get(key) for key in ("caption", "title")):
        change.stale |= Stale.CAPTION
    if _choose_edge(change) != change.terrain.get(EDGE, ""):
        change.stale |= Stale.EDGE if has_cover(change.terrain) else Stale.COVER
    hidden = {role: (each.hide_render, each.hide_get()) for role, each in _list_replaced(change)}
    for name, follows, make in DERIVED:
        if change.stale & (name | follows):
            if name not in change.fresh:
                change.progress(0.95, f"Updating the {str(name.name).lower()}")
                yield from as_task(make(change))
                for tool in [each for each in TOOLS.values() if name in each.derives]:
                    change.report += tool.work.refresh(change)
            change.stale |= name
        if name == until:
            break
    for role, obj in _list_replaced(change):
        if any(hidden.get(role, ())):
            obj.hide_render = hidden[role][0]
            obj.hide_set(hidden[role][1])


def _list_replaced(change: Change) -> list[tuple[str, bpy.types.Object]]:
    """Return the objects that a refresh makes anew, with their roles."""
    found = [(role, find_parts(change.terrain, role)) for role in (SURROUNDINGS, PLINTH, BACKDROP, FOREST)]
    found += [(role, find_by_role(change.scene, role)) for role in (CAPTION, LEGEND, SHADE)]
    return [(role, each) for role, objects in found for each in objects]
