"""Whether what was made for a terrain's ground still suits it. The sidebar asks, so this loads no large library."""

from typing import Any

import bpy

from ...scene.data.objects import WATER_LEVEL, find_parts
from ...scene.terrain.history import History

SCENERY, FLYOVER = "scenery", "flyover"
FLOWN_FOR = "terralapse_flown_for"  # on a flyover's camera: its terrain's name


def describe_ground(scene: bpy.types.Scene, obj: bpy.types.Object, checksum: str) -> dict[str, dict[str, Any]]:
    """Return what the scenery and what the flyover depend on, as it is now."""
    ground = {"mesh": checksum, "exaggeration": round(obj.scale.z / (obj.scale.x or 1), 4)}
    # Water that is keyframed stands at another level on each frame.
    levels = [None if each.animation_data else round(each.location.z, 3) for each in find_parts(obj, WATER_LEVEL)]
    around = {
        "frames": [scene.frame_start, scene.frame_end],
        "water": levels,
        "haze": obj.get("terralapse_edge") == "haze",
    }
    return {SCENERY: ground, FLYOVER: ground | around}


def find_flight(scene: bpy.types.Scene, obj: bpy.types.Object, history: History) -> bpy.types.Object | None:
    """Return the camera of the terrain's flyover, unless that is off or the camera was deleted."""
    at = history.find("flyover")
    camera = None if at is None or not history.steps[at].enabled else history.steps[at].camera
    if not camera or camera.name not in scene.objects:
        return None
    # It may fly for the terrain of which this is a copy, or have been flown anew for another.
    return camera if scene.objects.get(camera.get(FLOWN_FOR, ""), obj) == obj else None


def list_outdated(scene: bpy.types.Scene, obj: bpy.types.Object, history: History, checksum: str | None) -> list[str]:
    """Return which of `SCENERY` and `FLYOVER` were made for other ground. With no `checksum`, the mesh is trusted."""
    now = describe_ground(scene, obj, checksum or "")
    return [
        name
        for name, then in history.followed.items()
        if (name != FLYOVER or find_flight(scene, obj, history))
        and then != now[name] | {"mesh": checksum or then["mesh"]}
    ]
