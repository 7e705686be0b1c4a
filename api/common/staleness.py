"""Whether what was made for a terrain's ground still suits it. The sidebar asks, so this loads no large library."""

from typing import Any

import bpy

from ...scene.data.objects import WATER_LEVEL, find_parts, is_made_for
from ...scene.terrain.history import History, Step

SCENERY, FLYOVER = "scenery", "flyover"


def describe_ground(scene: bpy.types.Scene, obj: bpy.types.Object, checksum: str) -> dict[str, dict[str, Any]]:
    """Return what the scenery and what the flyover depend on, as it is now."""
    ground = {"mesh": checksum, "exaggeration": round(obj.scale.z / (obj.scale.x or 1), 4)}
    # Water that is keyframed stands at another level on each frame.
    levels = [None if each.animation_data else round(each.location.z, 3) for each in find_parts(obj, WATER_LEVEL)]
    around = {
        "frames": [scene.frame_start, scene.frame_end],
        "water": levels,
        "place": [round(value, 4) for row in obj.matrix_basis for value in row] if not obj.animation_data else [],
        "haze": obj.get("terralapse_edge") == "haze",
    }
    return {SCENERY: ground, FLYOVER: ground | around}


def find_flight(scene: bpy.types.Scene, obj: bpy.types.Object, steps: list[Step]) -> bpy.types.Object | None:
    """Return the camera of the terrain's flyover, unless that is off or the camera was deleted."""
    camera = next((each.state["camera"] for each in steps if each.enabled and "camera" in each.state), None)
    # It may fly for the terrain of which this is a copy, or have been flown anew for another.
    return camera if camera and scene in camera.users_scene and is_made_for(scene, camera, obj) else None


def list_outdated(scene: bpy.types.Scene, obj: bpy.types.Object, history: History, checksum: str | None) -> list[str]:
    """Return which of `SCENERY` and `FLYOVER` were made for other ground. With no `checksum`, the mesh is trusted."""
    now = describe_ground(scene, obj, checksum or "")
    return [
        name
        for name, then in history.followed.items()
        if (name != FLYOVER or find_flight(scene, obj, history.steps))
        and now[name] | then != now[name] | {"mesh": checksum or then["mesh"]}  # format 2 did not note the place
    ]
