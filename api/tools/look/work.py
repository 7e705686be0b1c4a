"""A terrain has one step for its look. That holds what was named, and a change applies what differs."""

from dataclasses import fields
from typing import Any

import bpy
import numpy as np

from ....core.base.errors import InputError
from ....core.base.options import list_changed
from ....core.base.report import Report
from ....core.cover.options import CoverOptions
from ....core.raster.reprojection import measure_north
from ....scene.data.objects import (
    NORTH_ARROW,
    ROLE,
    SCALE_BAR,
    WATER_LEVEL,
    check_ground,
    check_local,
    find_parts,
    remove_parts,
)
from ....scene.graphics.caption import has_caption_text
from ....scene.graphics.compass import add_north_arrow, add_scale_bar
from ....scene.graphics.counters import COUNTS_VOLUME
from ....scene.graphics.legend import add_confidence_legend
from ....scene.graphics.overlays import LEGEND, remove_overlays
from ....scene.looks.cartographic import CONFIDENCE
from ....scene.looks.change_modifier import CHANGE_MODIFIER, remove_change_modifier
from ....scene.looks.edge import list_other_terrains
from ....scene.looks.ground_shader import CONTOURS, TerrainStatistics
from ....scene.looks.materials import (
    DRAPE,
    LOOK_MATERIALS,
    assign_look,
    find_look_node,
    get_look,
    restore_own_materials,
)
from ....scene.looks.sky import get_sky_version
from ....scene.looks.stored_site import COVER_OPTIONS, has_cover
from ....scene.looks.surroundings import forget_horizon
from ....scene.looks.water import get_least_depth, set_water
from ....scene.shot.camera import exaggerate
from ....scene.shot.setup import describe_site
from ....scene.terrain.history import Step, find_step
from ....scene.terrain.morph_metadata import find_morph_keys, is_morph, read_volumes
from ...common.change import Change
from ...common.step_lists import find_enabled, get_options, put_step
from ...common.tool import Stale
from ...common.work import ToolWork, park, unpark
from .change_look import round_to_nice, show_change
from .light import LIGHT, check_light, read_sun, set_light
from .options import LookOptions
from .state import read_look_state

CONTOUR_LINES = 22
_AS_SET = "terralapse_chosen"  # on the water: the height that its step gave it
COVER = {each.name for each in fields(CoverOptions)}
# Naming the first of each pair takes back an earlier word on the second.
_OVERRULED = (
    *(("sun_time", name) for name in ("sun_direction", "sun_height")),
    *((name, "sun_time") for name in ("sun_direction", "sun_height", "mood")),
    ("mood", "sun_height"),
    ("biome", "look"),
    *(
        pair[::way]
        for pair in (("contours", "contour_interval"), ("water", "water_level"), ("caption", "title"))
        for way in (1, -1)
    ),
)


class LookWork(ToolWork):
    """A step's `given` is the names of the options that this change has named."""

    def place(self, change: Change, step: Step) -> None:
        named, earlier = list_changed(get_options(step)), find_step(change.steps, step.tool)
        step.options = dict(earlier.options) if earlier and earlier.enabled else {}
        step.state = earlier.state if earlier else {}
        put_step(change.steps, step, earlier)
        self.revise(change, step, named)
        if not (step.options or earlier):
            change.steps.remove(step)

    def revise(self, change: Change, step: Step, named: dict[str, Any]) -> None:
        named = named | ({"water": "on"} if named.get("water_level") == 0 and "water" not in named else {})
        said = list_changed(LookOptions(**named))
        dropped = {second for first, second in _OVERRULED if first in said} | set(named)
        dropped |= {"snow_line", "tree_line"} if named.get("biome") == "auto" else set()
        step.options = {name: value for name, value in step.options.items() if name not in dropped} | said
        step.given, step.is_forced = set(said), True
        if "look" in said and (drape := find_step(change.steps, "drape")):
            # A photograph lies on the look that comes before it.
            material = change.terrain.get(LOOK_MATERIALS, {}).get(said["look"])
            change.steps.remove(step)
            change.steps.insert(
                change.steps.index(drape) + (not (material and DRAPE in material.node_tree.nodes)), step
            )

    def read_scene(self, terrain: bpy.types.Object, step: Step) -> None:
        options, state = step.options, read_look_state(terrain)
        if state["exaggeration"] != 1 or "exaggeration" in options:
            options["exaggeration"] = state["exaggeration"]
        if "contour_interval" in options and state["contour_interval"]:
            options["contour_interval"] = state["contour_interval"]
        if state["title"] is None and (options.pop("title", "") or options.get("caption") == "on"):
            options["caption"] = "off"
        if state["water_level"] is None and (options.pop("water_level", 0) or options.get("water") == "on"):
            options["water"] = "off"
        for water in [each for each in find_parts(terrain, WATER_LEVEL) if not each.animation_data]:
            if abs(water.location.z - water.get(_AS_SET, options.get("water_level", water.location.z))) > 1e-3:
                options.pop("water_level", None)
                options |= {"water_level": state["water_level"]} if state["water_level"] else {"water": "on"}
        read_sun(bpy.context.scene, options)

    def check(self, change: Change, step: Step) -> None:
        check_local(change.terrain)
        if step.options.get("sun_time") and {"sun_direction", "sun_height"} & set(step.options):
            raise InputError("A date and time set the sun's direction and height. Give one or the other.")

    def run(self, change: Change, step: Step) -> Report:
        earlier = find_enabled(change.history.steps, step.tool)
        old, new = earlier.options if earlier else {}, step.options
        touched = {name for name in {*old, *new} if old.get(name) != new.get(name)} | (step.given or set())
        unpark(change, step)
        return _apply(change, new, touched)

    def undo(self, change: Change, step: Step) -> Report:
        park(find_step(change.steps, step.tool), find_parts(change.terrain, WATER_LEVEL))
        _apply(change, {}, set(step.options))
        change.closing.pop("site", None)
        change.closing.pop("sun", None)
        return Report()

    def refresh(self, change: Change) -> Report:
        terrain, step = change.terrain, find_enabled(change.steps, "look")
        is_named = Stale.LEGEND in change.stale
        if get_look(terrain) == "change" and (is_named or CHANGE_MODIFIER in terrain.modifiers):
            show_change(change.scene, change.shape, get_options(step).change_range if step else 0, is_named)
        return Report()


def _apply(change: Change, named: dict[str, Any], touched: set[str]) -> Report:
    """Give each of the `touched` options the value that is `named`, or else the one that a new terrain has."""
    scene, terrain, options, report = change.scene, change.terrain, LookOptions(**named), Report()
    change.context.view_layer.update()
    _check(change, options, touched)
    if "exaggeration" in touched:
        exaggerate(terrain, options.exaggeration or 1.0)
        change.stale |= Stale.CAMERAS | Stale.MATERIAL if has_cover(terrain) else Stale.CAMERAS
    if touched & COVER:
        terrain[COVER_OPTIONS] = {name: value for name, value in named.items() if name in COVER}
        change.stale |= Stale.BIOME if touched & {"biome", "glaciers"} else Stale.NOTHING
        change.stale |= Stale.COVER
        change.forget_measures()
    if touched & {"look", "biome"}:
        report += _set_material(change, options)
    if "change_range" in touched:
        change.stale |= Stale.LEGEND
    if touched & {"contours", "contour_interval"} or (
        touched & {"look", "biome"} and {"contours", "contour_interval"} & set(named)
    ):
        report += _set_contours(change, options)
    if "edge" in touched & set(named):
        change.stale |= Stale.NAMED_EDGE if has_cover(terrain) else Stale.NAMED_EDGE | Stale.COVER
        report.notes.extend(_warn_of_haze(change) if options.edge == "haze" else [])
    if touched & LIGHT:
        set_light(change, options, touched)
    if touched & {"water", "water_level"}:
        report += _set_water(change, options)
    if touched & {"caption", "title", "volumes"}:
        terrain[COUNTS_VOLUME] = options.volumes == "on"
        change.stale |= Stale.NAMED_CAPTION
    for role, name in ((SCALE_BAR, "scale_bar"), (NORTH_ARROW, "north_arrow")):
        if name in touched:
            remove_overlays(scene, role)
            change.stale |= Stale.OVERLAYS
    if "scale_bar" in touched and options.scale_bar == "on":
        add_scale_bar(scene)
    if "north_arrow" in touched and options.north_arrow == "on":
        north = measure_north(change.shape.crs, change.shape.on_map.lattice.centre)
        add_north_arrow(scene, north + terrain.matrix_world.to_euler().z)
    return report


def _check(change: Change, options: LookOptions, touched: set[str]) -> None:
    """Refuse what the ground, as the steps have left it, does not allow."""
    terrain, look = change.terrain, options.look if "look" in touched else "keep"
    check_ground(terrain)
    if terrain.matrix_world.col[2].xyz.normalized().z < 0.7:
        raise InputError(f"{terrain.name}'s own Z axis does not point up. Apply its rotation (Ctrl+A) first.")
    if look == "own" and not _has_own_material(terrain):
        raise InputError(f"{terrain.name} has no material of your own to go back to.")
    if look == "confidence" and CONFIDENCE not in terrain.data.attributes:
        raise InputError(f"{terrain.name} is not a morph, so nothing on it was matched. Choose another look.")
    is_measured = look == "change" and not options.change_range
    if is_measured and all(np.array_equal(each, change.shape.shapes[0]) for each in change.shape.shapes):
        raise InputError(f"{terrain.name} does not change over the scene's frames. Morph it, or let a fit grow.")
    ours = look not in ("keep", "own") or (look == "keep" and (get_look(terrain) or "biome" in touched))
    if (
        touched & {"contours", "contour_interval"}
        and (options.contours == "on" or options.contour_interval)
        and not ours
    ):
        raise InputError(f"Contours are part of a look, and {terrain.name} has none. Choose one (--look).")
    if "volumes" in touched and options.volumes == "on" and not (is_morph(terrain) and len(read_volumes(terrain))):
        raise InputError(
            f"{terrain.name} has no measured volumes. Only a morph has them; an old one must be morphed again."
        )
    if touched & {"caption", "title"} and (options.caption == "on" or (options.title and options.caption != "off")):
        if is_morph(terrain):
            find_morph_keys(terrain)
        elif not (has_caption_text(change.scene, terrain, options.title) or find_enabled(change.steps, "route")):
            raise InputError(
                f"The terrain {terrain.name} is not a morph, so it has no dates. Give the caption a title (--title)."
            )
    if "sun_time" in touched:
        check_light(change.shape, options)


def _has_own_material(terrain: bpy.types.Object) -> bool:
    return any(each and not find_look_node(each) for each in terrain.data.materials)


def _set_material(change: Change, options: LookOptions) -> Report:
    """Give the terrain the look that is named. Without one, ours is natural, and the artist's has its own materials."""
    terrain, look = change.terrain, options.look
    if look == "keep":
        look = "own" if options.biome == "keep" and ROLE not in terrain and _has_own_material(terrain) else "natural"
    remove_overlays(change.scene, LEGEND)
    remove_change_modifier(terrain)
    change.stale |= Stale.MATERIAL | Stale.LEGEND
    if look == "own":
        restore_own_materials(terrain)
        return Report()
    assign_look(terrain, look, TerrainStatistics.from_shapes(change.shape.shapes))
    if look == "natural" or not has_cover(terrain):
        forget_horizon(terrain)  # which has another look's colours
        change.stale |= Stale.COVER
    if look == "natural":
        change.closing["site"] = lambda: describe_site(terrain, change.site)
    if look == "confidence":
        add_confidence_legend(change.scene)
    return Report([f"{terrain.name} has the {look} look."])


def _set_contours(change: Change, options: LookOptions) -> Report:
    """Set the contours of each look that the terrain has had, so that they stay whichever is shown."""
    is_on = options.contours == "on" or (options.contour_interval and options.contours != "off")
    relief = TerrainStatistics.from_shapes(change.shape.shapes).relief
    interval = (options.contour_interval or round_to_nice(relief / CONTOUR_LINES)) if is_on else 0
    for material in {change.terrain.active_material, *change.terrain.get(LOOK_MATERIALS, {}).values()}:
        if node := find_look_node(material):
            node.inputs[CONTOURS].default_value = interval
    return Report([f"Contours lie {interval:g} m apart."], [], {"contour_interval": interval}) if is_on else Report()


def _warn_of_haze(change: Change) -> list[str]:
    if list_other_terrains(change.scene, change.terrain):
        return [f"{change.terrain.name} gets no land around it, which would bury the scene's other terrains."]
    if change.scene.world and not get_sky_version(change.scene):
        return ['The haze has the colours of the node group "Terralapse Daylight". Match them to your world.']
    return []


def _set_water(change: Change, options: LookOptions) -> Report:
    terrain, level = change.terrain, options.water_level
    change.stale |= Stale.WATER | Stale.CAMERAS
    if options.water == "off" or not (options.water == "on" or level):
        remove_parts(terrain, WATER_LEVEL)
        return Report()
    land, lowest = (
        TerrainStatistics.from_shapes(change.shape.shapes),
        min(each[2].min() for each in change.shape.shapes),
    )
    # A survey gives the sea as ground at zero, which would flicker through water at the same height.
    water = set_water(change.scene, terrain, level or get_least_depth(land), land)
    water[_AS_SET] = water.location.z
    dry = f"The water lies below all ground, which begins at {lowest:,.1f} m."
    return Report([f"The water stands at {level:g} m."], [dry] if level < lowest else [])


WORK = LookWork()
