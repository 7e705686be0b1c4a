"""The light of Apply Look: a mood, or the sun's direction and height, or its date and time."""

import bpy

from ..core.base.errors import InputError
from ..core.base.report import Report
from ..core.cover.site import locate_on_earth
from ..scene.data.terrain_shape import TerrainShape
from ..scene.looks.sky import add_sky, get_sky_version
from ..scene.looks.sun import (
    DIRECTION,
    HEIGHT,
    MOOD,
    add_sun,
    find_sun,
    list_suns,
    renew_sun,
    set_sun_angle,
    set_sun_time,
    suit_light,
)
from .light_options import LightOptions, parse_sun_time


def asks_for_light(options: LightOptions) -> bool:
    """Tell whether the options name anything of the light."""
    return bool(options.mood != "keep" or options.sun_direction or options.sun_height or options.sun_time)


def check_light(shape: TerrainShape, options: LightOptions) -> None:
    """Refuse a date and time that cannot be met."""
    if options.sun_time and (options.sun_direction or options.sun_height):
        raise InputError("A date and time set the sun's direction and height. Give one or the other.")
    if options.sun_time and locate_on_earth(shape.on_map, shape.crs) is None:
        raise InputError(
            f"{shape.obj.name} has no known place on Earth, so a time cannot place the sun. "
            "Import it with its Coordinate System (--crs), or give Sun Direction and Sun Height (--sun-direction)."
        )


def set_light(context: bpy.types.Context, shape: TerrainShape, options: LightOptions) -> Report:
    """Set our sun, which is added if need be, and the sky that follows it."""
    scene, notes = context.scene, []
    add_sky(scene, renew=True)
    renew_sun(scene)
    sun = find_sun(scene) or add_sun(scene)
    if options.mood != "keep":
        sun[MOOD] = options.mood
        set_sun_angle(sun, HEIGHT, None)
    for name, degrees in ((DIRECTION, options.sun_direction), (HEIGHT, options.sun_height)):
        if degrees:
            set_sun_angle(sun, name, degrees)
    if options.sun_time and (place := locate_on_earth(shape.on_map, shape.crs)):
        set_sun_time(sun, *parse_sun_time(options.sun_time), *place)
    suit_light(scene, shape.obj, renew=options.mood != "keep")
    context.view_layer.update()
    now = sun.evaluated_get(context.evaluated_depsgraph_get())
    direction, height = now[DIRECTION] % 360, now[HEIGHT]
    if height < 0:
        notes.append("The sun is below the horizon, so the picture is dark.")
    notes += [
        f"{each.name} shines too. Hide it to see this light alone."
        for each in list_suns(scene)
        if each != sun and not each.hide_render
    ]
    if not get_sky_version(scene):
        notes.append("The world is your own, so it does not follow the sun.")
    return Report(
        [f"The sun stands {height:.0f}° high, at {direction:.0f}° from north."],
        notes,
        {"sun_direction": direction, "sun_height": height},
    )
