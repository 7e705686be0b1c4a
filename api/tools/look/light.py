"""The light of Apply Look: a mood, or the sun's direction and height, or its date and time."""

from dataclasses import fields
from datetime import date, timedelta
from typing import Any

import bpy

from ....core.base.errors import InputError
from ....core.base.report import Report
from ....core.cover.site import locate_on_earth
from ....scene.data.terrain_shape import TerrainShape
from ....scene.looks.sky import add_sky, get_sky_version
from ....scene.looks.sun import (
    CHOSEN,
    DAY,
    DIRECTION,
    HEIGHT,
    HOUR,
    MOOD,
    add_sun,
    find_sun,
    list_suns,
    renew_sun,
    set_sun_angle,
    set_sun_time,
    suit_light,
)
from ...common.change import Change
from ...common.tool import Stale
from .light_options import LightOptions, parse_sun_time

LIGHT = {each.name for each in fields(LightOptions)}
COMMON_YEAR = date(2023, 1, 1)


def check_light(shape: TerrainShape, options: LightOptions) -> None:
    """Refuse a date and time that cannot be met."""
    if options.sun_time and locate_on_earth(shape.on_map, shape.crs) is None:
        raise InputError(
            f"{shape.obj.name} has no known place on Earth, so a time cannot place the sun. "
            "Import it with its Coordinate System (--crs), or give Sun Direction and Sun Height (--sun-direction)."
        )


def read_sun(scene: bpy.types.Scene, options: dict[str, Any]) -> None:
    """Put into a look's options what the artist has set on the sun itself, unless that is keyframed."""
    if (sun := find_sun(scene)) is None or (sun.animation_data and sun.animation_data.action):
        return
    if HOUR not in sun:
        for name, control, value in (
            ("sun_direction", DIRECTION, sun[DIRECTION] % 360 or 360),
            ("sun_height", HEIGHT, sun[HEIGHT]),
        ):
            if sun[CHOSEN].get(control) != sun[control] and "sun_time" not in options:
                options[name] = float(min(max(value, -18), 360))
    elif "sun_time" in options and (sun[DAY], sun[HOUR]) != parse_sun_time(options["sun_time"]):
        minutes = round(sun[HOUR] % 24 * 60) % 1440
        options["sun_time"] = (
            f"{COMMON_YEAR + timedelta(int(sun[DAY] - 1) % 365)}T{minutes // 60:02d}:{minutes % 60:02d}"
        )


def set_light(change: Change, options: LightOptions, touched: set[str]) -> None:
    """Set our sun, which is added if need be, and the sky that follows it. What is not named is ours to choose."""
    scene = change.scene
    add_sky(scene, renew=True)
    renew_sun(scene)
    sun = find_sun(scene) or add_sun(scene)
    if "mood" in touched:
        sun[MOOD] = options.mood.replace("keep", "auto")
    for name, control, degrees in (
        ("sun_direction", DIRECTION, options.sun_direction),
        ("sun_height", HEIGHT, options.sun_height),
    ):
        if degrees or touched & {name, "sun_time"} or (control == HEIGHT and "mood" in touched):
            set_sun_angle(sun, control, degrees or None)
    if touched & {"sun_direction", "sun_time"} and not (options.sun_direction or options.sun_time):
        change.stale |= Stale.CAMERAS  # for which its direction is chosen
    if options.sun_time and (place := locate_on_earth(change.shape.on_map, change.shape.crs)):
        set_sun_time(sun, *parse_sun_time(options.sun_time), *place)
    suit_light(scene, change.terrain, renew="mood" in touched)
    change.stale |= Stale.OVERLAYS
    change.closing["sun"] = lambda: _describe_sun(change.context, sun)


def _describe_sun(context: bpy.types.Context, sun: bpy.types.Object) -> Report:
    context.view_layer.update()
    now = sun.evaluated_get(context.evaluated_depsgraph_get())
    direction, height = now[DIRECTION] % 360, now[HEIGHT]
    notes = ["The sun is below the horizon, so the picture is dark."] if height < 0 else []
    others = [each for each in list_suns(context.scene) if each != sun and not each.hide_render]
    notes += [f"{each.name} shines too. Hide it to see this light alone." for each in others]
    if not get_sky_version(context.scene):
        notes.append("The world is your own, so it does not follow the sun.")
    line = f"The sun stands {height:.0f}° high, at {direction:.0f}° from north."
    return Report([line], notes, {"sun_direction": direction, "sun_height": height})
