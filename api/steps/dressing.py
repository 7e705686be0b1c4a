"""The steps that leave the ground as it is: the look and the flyover."""

from dataclasses import asdict, replace
from typing import Any

import bpy

from ...core.base.options import list_changed
from ...core.base.progress import Progress
from ...core.base.report import Report
from ...scene.data.objects import ROLE, WATER_LEVEL, find_parts
from ...scene.data.terrain_shape import TerrainShape
from ...scene.looks.edge import choose_default_edge
from ...scene.looks.materials import find_look_node
from ...scene.looks.stored_site import COVER_OPTIONS, has_cover
from ...scene.shot.flyover import is_as_flown, remove_flight
from ...scene.shot.setup import frame_terrain
from ...scene.terrain.history import History, Step, read_history, store_history
from ..apply_look import apply_look
from ..apply_look_options import LookOptions
from ..flyover_guides import get_selected_curve
from ..flyover_options import LitFlyoverOptions
from ..light_options import LightOptions
from .adding import follow_flight
from .catalogue import insert_step
from .following import fly, follow_with_flyover
from .sources import make_step
from .staleness import FLYOVER, SCENERY, describe_ground, find_flight

# Giving the first of each pair takes back an earlier word on the second.
_OVERRULED = (
    *(("sun_time", name) for name in ("sun_direction", "sun_height")),
    *((name, "sun_time") for name in ("sun_direction", "sun_height", "mood")),
    ("mood", "sun_height"),
    ("biome", "look"),
    ("contour_interval", "contours"),
    ("water_level", "water"),
    ("title", "caption"),
)
_SWITCHED = {"contours": "contour_interval", "water": "water_level", "caption": "title"}


def use_look(
    context: bpy.types.Context, obj: bpy.types.Object, options: LookOptions, progress: Progress, forget: bool = False
) -> Report:
    """Apply a look, and merge what it names into the terrain's one step for that; or, with `forget`, replace that."""
    scene, history = context.scene, read_history(obj)
    before = describe_ground(scene, obj, "")
    report = apply_look(context, obj, options)
    at, named = history.find("look"), list_changed(options)
    earlier = history.steps.pop(at) if at is not None else Step("look")
    kept = earlier.options if earlier.enabled and not forget else {}
    dropped = {second for first, second in _OVERRULED if first in named}
    dropped |= {value for switch, value in _SWITCHED.items() if named.get(switch) == "off"}
    dropped |= {"snow_line", "tree_line"} if named.get("biome") == "auto" else set()
    merged = {name: value for name, value in kept.items() if name not in dropped} | named
    history.steps = insert_step(history.steps, Step("look", merged)) if merged else history.steps
    after = describe_ground(scene, obj, "")
    if options.exaggeration and SCENERY in history.followed:
        history.followed[SCENERY]["exaggeration"] = after[SCENERY]["exaggeration"]
    store_history(scene, obj, history)
    if after[FLYOVER] != before[FLYOVER] or options.exaggeration:
        report += follow_with_flyover(context, obj, history, progress)
    return report


def read_look(obj: bpy.types.Object, step: Step) -> dict[str, Any]:
    """Return the options of a look's step, with what the artist has since set on the objects themselves."""
    options, exaggeration = dict(step.options), round(obj.scale.z / obj.scale.x, 4)
    if exaggeration != 1 or "exaggeration" in options:
        options["exaggeration"] = exaggeration
    for water in find_parts(obj, WATER_LEVEL) if "water_level" in options else []:
        options["water_level"] = round(water.location.z, 3)
    return options


def use_flyover(
    context: bpy.types.Context, obj: bpy.types.Object, options: LitFlyoverOptions, progress: Progress
) -> Report:
    """Add a flyover, in place of the terrain's earlier one."""
    history = read_history(obj)
    if options.style == "curve" and not options.curve:
        options = replace(options, curve=get_selected_curve(context))
    others = [each for each in history.steps if each.tool != "flyover"]
    history.steps = insert_step(others, make_step(context.scene, "flyover", options))
    return fly(context, obj, history, progress) + follow_flight(context, obj, progress)


def take_back(context: bpy.types.Context, obj: bpy.types.Object, history: History, step: Step) -> Report:
    """Undo what a look's or a flyover's step did."""
    if step.tool == "look":
        _take_back_look(context, obj, read_look(obj, step))
    elif camera := find_flight(context.scene, obj, history):
        if not is_as_flown(camera):
            return Report([], [f"{camera.name} has your own changes, so it stays in the scene."])
        remove_flight(camera)
        frame_terrain(context, TerrainShape.read(context, obj), True, viewports=False)
    return Report()


def _take_back_look(context: bpy.types.Context, obj: bpy.types.Object, named: dict[str, Any]) -> None:
    """Give what the options named the state that a new terrain has."""
    plain: dict[str, Any] = {switch: "off" for switch, value in _SWITCHED.items() if {switch, value} & set(named)}
    plain |= {switch: "off" for switch in ("volumes", "scale_bar", "north_arrow") if switch in named}
    if "edge" in named:
        plain["edge"] = choose_default_edge(context.scene, obj)
    if "exaggeration" in named:
        plain["exaggeration"] = 1.0
    if set(named) & set(asdict(LightOptions())):
        plain["mood"] = "auto"
    if has_cover(obj):
        obj.pop(COVER_OPTIONS, None)
        is_ours = obj.get(ROLE) == "terrain" or all(each is None or find_look_node(each) for each in obj.data.materials)
        plain |= {"look": "natural", "biome": "auto"} if is_ours else {"look": "own"}
    apply_look(context, obj, LookOptions(**plain))
