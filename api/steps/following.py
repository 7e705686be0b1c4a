"""What depends on the ground follows it: the cover, the edge, the legend, the caption, the cameras and the trees."""

from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace

import bpy

from ...core.base.errors import InputError
from ...core.base.progress import Progress
from ...core.base.report import Report
from ...scene.data.terrain_shape import TerrainShape
from ...scene.looks.cartographic import RANGE
from ...scene.looks.change_modifier import CHANGE_MODIFIER
from ...scene.looks.edge import list_other_terrains
from ...scene.looks.materials import find_look_node, get_look
from ...scene.looks.scenery import update_scenery
from ...scene.looks.stored_site import has_cover
from ...scene.shot.caption import get_title, set_caption
from ...scene.shot.flyover import FLIGHT_CHECKSUM, is_as_flown
from ...scene.shot.forest import plant_forest
from ...scene.shot.label_timing import fit_to_cameras
from ...scene.shot.labels import pin_labels
from ...scene.shot.overlays import place_overlays
from ...scene.shot.setup import frame_terrain, has_automatic_camera
from ...scene.terrain.coordinates import store_coordinates
from ...scene.terrain.hand_edits import compute_mesh_checksum
from ...scene.terrain.history import History, read_history, store_history
from ...scene.terrain.morph_metadata import is_morph
from ...scene.terrain.route import drape_again, find_route
from ..apply_look import apply_look
from ..apply_look_options import LookOptions
from ..film import make_time_for_film
from ..flyover import add_flyover
from .catalogue import get_options
from .staleness import FLOWN_FOR, FLYOVER, SCENERY, describe_ground, find_flight


def follow_ground(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    history: History,
    progress: Progress,
    reframe: bool = False,
    edge: str = "keep",
    checksum: str | None = None,
    keep_cameras: bool = False,
) -> Report:
    """Make all that depends on the ground suit it. With `reframe`, also the still camera and the legend's range.

    `checksum` is the mesh's, unless the history has just been given that. `keep_cameras` is for ground that was made
    for them as they are.
    """
    scene, report, checksum = context.scene, Report(), checksum or history.checksum or compute_mesh_checksum(obj)
    progress = _never_stop(progress)
    progress(0.95, "Updating the look")
    reframes = reframe and not keep_cameras and has_automatic_camera(scene)
    shape = TerrainShape.read(context, obj) if has_cover(obj) or reframes else None
    if has_cover(obj):
        update_scenery(context, obj, edge=edge, shape=shape)
    measure_change_again(context, obj, history, reframe)
    drape_again(context, obj)
    pin_labels(context, obj)
    is_counted = (is_morph(obj) and reframe) or find_route(obj)
    if is_counted and (title := get_title(scene)) is not None:
        store_history(scene, obj, history)  # the caption tells whether the terrain is cropped
        set_caption(scene, obj, title)
    camera = find_flight(scene, obj, history)
    flies = camera and is_as_flown(camera) and not keep_cameras
    if shape and reframes:
        frame_terrain(context, shape, True, viewports=False)
    elif has_cover(obj) and not flies:
        plant_forest(context, obj)
    if not keep_cameras:
        report += follow_with_flyover(context, obj, history, progress)
    elif FLYOVER in history.followed:
        history.followed[FLYOVER]["mesh"] = checksum
    place_overlays(scene)
    if not flies:
        fit_to_cameras(context, obj)
    store_coordinates(scene, obj)
    note_followed(scene, obj, history, SCENERY, checksum)
    return report


def _never_stop(progress: Progress) -> Progress:
    """Return a progress that cannot cancel. The ground has changed by now, so the rest has to follow."""

    def tell(share: float, doing: str) -> None:
        with suppress(CancelledError):
            progress(share, doing)

    return tell


def measure_change_again(context: bpy.types.Context, obj: bpy.types.Object, history: History, anew: bool) -> None:
    """Renew the change look, if the terrain has it. With `anew`, its range is chosen again."""
    if get_look(obj) != "change" or CHANGE_MODIFIER not in obj.modifiers:
        return
    shown, at = find_look_node(obj.active_material).inputs[RANGE].default_value, history.find("look")
    asked = 0.0 if at is None else history.steps[at].options.get("change_range", 0.0)
    try:
        apply_look(context, obj, LookOptions(look="change", change_range=asked if anew else shown))
    except InputError:  # nothing changes any more, so there is no range to choose
        apply_look(context, obj, LookOptions(change_range=shown))


def follow_with_flyover(
    context: bpy.types.Context, obj: bpy.types.Object, history: History, progress: Progress
) -> Report:
    """Fly the terrain's flyover anew, or say why it stays as it is."""
    scene = context.scene
    if (camera := find_flight(scene, obj, history)) is None:
        stale = find_unnoted_flight(scene, obj, history)
        return Report([], [f"{stale.name} was made for the ground as it was. Add the flyover again."] if stale else [])
    if not is_as_flown(camera):
        advice = "Update, or redoing its step (--start flyover), adds a new one beside it."
        return Report([], [f"{camera.name} has your own changes, so it still flies for the ground as it was. {advice}"])
    active = None if any(each.camera for each in scene.timeline_markers) else scene.camera
    try:
        report = fly(context, obj, history, progress)
    except InputError as error:
        return Report([], [f"{camera.name} still flies for the ground as it was. {error}"])
    if active not in (None, camera):
        scene.camera = active
        place_overlays(scene)
        plant_forest(context, obj)
        fit_to_cameras(context, obj)
    return report


def find_unnoted_flight(scene: bpy.types.Scene, obj: bpy.types.Object, history: History) -> bpy.types.Object | None:
    """Return the active camera if it is a flyover of format 1, which is no step, over the scene's one terrain."""
    is_unnoted = history.find("flyover") is None and scene.camera and FLIGHT_CHECKSUM in scene.camera
    return scene.camera if is_unnoted and not list_other_terrains(scene, obj) else None


def fly(context: bpy.types.Context, obj: bpy.types.Object, history: History, progress: Progress) -> Report:
    """Carry out the flyover's step, and note its camera."""
    at = history.find("flyover") or 0
    options = get_options(history.steps[at])
    if options.style == "follow" and find_route(obj) is None and history.steps[at].camera:  # it has been taken off
        options = replace(options, style="orbit")
    if options.style == "film":  # which moves the other steps in time
        store_history(context.scene, obj, history)
        make_time_for_film(context.scene, obj)
        vars(history).update(vars(read_history(obj)))
    report = add_flyover(context, obj, options, options.shot, progress)
    history.steps[at] = replace(history.steps[at], camera=(camera := context.scene.objects[report.camera]))
    camera[FLOWN_FOR] = obj.name
    fit_to_cameras(context, obj)
    note_followed(context.scene, obj, history, FLYOVER, compute_mesh_checksum(obj))
    return report


def note_followed(scene: bpy.types.Scene, obj: bpy.types.Object, history: History, name: str, checksum: str) -> None:
    """Store that the scenery, or the flyover, suits the ground as it is now."""
    history.followed[name] = describe_ground(scene, obj, checksum)[name]
    store_history(scene, obj, history)
