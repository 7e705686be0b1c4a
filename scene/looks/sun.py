"""This module makes the sun. Its direction and height, or its date and time, are properties that can be keyframed."""

import math

import bpy
import numpy as np

from ...core.cover.biomes import BIOMES
from ..data.drivers import drive, drive_by_formula
from ..data.objects import PLINTH, ROLE, add_object, is_untouched, remove_object
from .sky import ATMOSPHERES, LOOK_VERSION, Atmosphere, follow_sun, get_sky_version, set_atmosphere
from .stored_site import EDGE, StoredSite, read_site

DIRECTION, HEIGHT, DAY, HOUR = "direction", "height", "day", "hour"
MOOD, CHOSEN = "terralapse_mood", "terralapse_chosen"
MOOD_HEIGHTS = {"morning": 13.0, "noon": 58.0, "golden": 7.5, "overcast": 34.0, "studio": 27.0}  # degrees
STRENGTH = 8.0  # of the lamp
SUN_SHARE = 1.08  # of the light that shows a colour as it is; the sky gives the rest, and fills the shadows
# By the sun's height in degrees: the share of its strength that gets through the air, and its colour.
_THROUGH_AIR = {
    -1: (0.0, (1.0, 0.35, 0.15)),
    2: (0.6, (1.0, 0.48, 0.22)),
    7: (1.05, (1.0, 0.66, 0.36)),
    14: (1.05, (1.0, 0.9, 0.76)),
    22: (1.0, (1.0, 0.93, 0.82)),
    35: (1.0, (1.0, 0.94, 0.84)),
    60: (0.9, (1.0, 0.95, 0.86)),
    90: (0.85, (1.0, 0.95, 0.87)),
}
_CONTROLS = {
    DIRECTION: (-720.0, 720.0, "Where the light comes from, in degrees clockwise from north"),
    HEIGHT: (-90.0, 90.0, "Degrees above the horizon"),
    DAY: (-1e4, 1e4, "The day of the year; 172 is 21 June"),
    HOUR: (-1e4, 1e4, "Local solar time; at 12 the sun is highest"),
}
_DECLINATION, _HOUR_ANGLE = "(-0.4091*cos((day+10)*0.017203))", "((hour-12)*pi/12)"


def find_sun(scene: bpy.types.Scene) -> bpy.types.Object | None:
    """Return our sun with its controls, or None."""
    return next((obj for obj in scene.objects if obj.get(ROLE) == "sun" and DIRECTION in obj), None)


def list_suns(scene: bpy.types.Scene) -> list[bpy.types.Object]:
    """Return all of the scene's suns, whoever made them."""
    return [obj for obj in scene.objects if obj.type == "LIGHT" and obj.data.type == "SUN"]


def add_sun(scene: bpy.types.Scene) -> bpy.types.Object:
    """Add and return a sun with its controls."""
    sun = add_object(scene, "Terralapse Sun", bpy.data.lights.new("Terralapse Sun", "SUN"), "sun")
    sun[CHOSEN], sun[MOOD] = {DIRECTION: 225.0, HEIGHT: 25.0}, "auto"
    for name, value in sun[CHOSEN].items():
        _set_control(sun, name, value)
    # On the delta rotation, so that the artist can still turn it by hand.
    drive(sun, "delta_rotation_euler", 0, sun, f'["{HEIGHT}"]', {0: math.pi / 2, 90: 0}, extend=True)
    drive(sun, "delta_rotation_euler", 2, sun, f'["{DIRECTION}"]', {0: math.pi, 180: 0}, extend=True)
    sun.data.energy = STRENGTH
    _drive_colour(sun, None, StoredSite.steep)
    return sun


def renew_sun(scene: bpy.types.Scene) -> None:
    """Replace a sun without controls by one with them, in the same direction, unless the artist has changed it."""
    for old in [each for each in list_suns(scene) if each.get(ROLE) == "sun" and DIRECTION not in each]:
        if is_untouched(old):
            east, north, _ = old.matrix_world.col[2].xyz
            remove_object(old)
            suggest_to_sun(add_sun(scene), DIRECTION, math.degrees(math.atan2(east, north)) % 360)


def suggest_to_sun(sun: bpy.types.Object, name: str, degrees: float) -> None:
    """Set the sun's DIRECTION or HEIGHT, unless the artist has set it, keyframed it or turned the sun."""
    is_ours = sun[CHOSEN].get(name) == sun[name] and not any(sun.rotation_euler) and HOUR not in sun
    if is_ours and not (sun.animation_data and sun.animation_data.action):
        sun[CHOSEN][name] = float(round(degrees))
        _set_control(sun, name, sun[CHOSEN][name])


def set_sun_angle(sun: bpy.types.Object, name: str, degrees: float | None) -> None:
    """Fix the sun's DIRECTION or HEIGHT. With None it is ours to choose again. The sun leaves its date and time."""
    for each in (DIRECTION, HEIGHT):
        sun.driver_remove(f'["{each}"]')
    if HOUR in sun and DIRECTION in sun[CHOSEN]:  # back to the side light that it had before
        _set_control(sun, DIRECTION, sun[CHOSEN][DIRECTION])
    for each in (DAY, HOUR):
        sun.pop(each, None)
    sun.rotation_euler = 0, 0, 0
    if degrees is None:
        sun[CHOSEN][name] = sun[name]
    else:
        sun[CHOSEN].pop(name, None)
        _set_control(sun, name, degrees)


def set_sun_time(sun: bpy.types.Object, day: float, hour: float, latitude: float, north: float) -> None:
    """Put the sun where it stands at a place, on a day of the year and at an hour of local solar time.

    `north` is the direction of true north on the map, in degrees clockwise from its Y axis.
    """
    sun.rotation_euler = 0, 0, 0
    _set_control(sun, DAY, day)
    _set_control(sun, HOUR, hour)
    sine, cosine = (f"({each(math.radians(latitude)):.6f})" for each in (math.sin, math.cos))
    height = f"asin({sine}*sin({_DECLINATION})+{cosine}*cos({_DECLINATION})*cos({_HOUR_ANGLE}))"
    direction = f"atan2(sin({_HOUR_ANGLE}),cos({_HOUR_ANGLE})*{sine}-tan({_DECLINATION})*{cosine})"
    drive_by_formula(sun, HEIGHT, f"degrees({height})", (DAY, HOUR))
    drive_by_formula(sun, DIRECTION, f"degrees({direction})+({180 + north:.3f})", (DAY, HOUR))


def _set_control(sun: bpy.types.Object, name: str, value: float) -> None:
    least, most, about = _CONTROLS[name]
    sun[name] = float(value)
    sun.id_properties_ui(name).update(
        min=least, max=most, description=about, precision=1, step=100 if name != HOUR else 10
    )
    sun.update_tag()


def suit_light(scene: bpy.types.Scene, terrain: bpy.types.Object, renew: bool = False) -> None:
    """Make the sun's height, strength and colour, the sky and the haze suit the terrain and the mood.

    If the artist has taken the drivers off the sun's colour, only `renew` puts them back.
    """
    sun, site = find_sun(scene), read_site(terrain)
    mood = sun[MOOD] if sun else "auto"
    atmosphere = ATMOSPHERES.get(mood) or ATMOSPHERES.get(BIOMES[site.biome].sky)
    if get_sky_version(scene) == LOOK_VERSION or sun:
        set_atmosphere(scene, atmosphere, terrain.get(EDGE) == PLINTH)
    for each in [sun] if sun else list_suns(scene)[:1]:
        follow_sun(each)
    if sun is None:
        return
    steep = site.steep * abs(terrain.scale.z / terrain.scale.x)
    # A little higher than the steep slopes, the sun rakes them and leaves few in shadow.
    suggest_to_sun(sun, HEIGHT, MOOD_HEIGHTS.get(mood, float(np.clip(math.degrees(math.atan(steep)) - 3, 15, 24))))
    if renew or (sun.data.animation_data and sun.data.animation_data.drivers):
        _drive_colour(sun, atmosphere, steep)


def _drive_colour(sun: bpy.types.Object, atmosphere: Atmosphere | None, steep: float) -> None:
    """Make the light redden and dim as the sun sinks. That is all in its colour, so its strength stays the artist's."""
    colours = {}
    for degrees, (through, colour) in _THROUGH_AIR.items():
        sine = math.sin(math.radians(degrees))
        if atmosphere:
            through, colour = atmosphere.sun_strength * (degrees > 0), atmosphere.sun_colour
        # As a camera would, this exposes for the slopes that face the sun.
        lit = max(sine + 0.5 * float(np.clip(steep, 0.34, 0.5)) * (1 - sine**2), 0.36)
        colours[sine] = np.multiply(colour, math.pi * SUN_SHARE * through / lit / STRENGTH)
    for channel in range(3):
        drive(
            sun.data, "color", channel, sun, "matrix_world[2][2]", {at: each[channel] for at, each in colours.items()}
        )
    sun.data.angle = math.radians(atmosphere.sun_size if atmosphere else 1.5)
