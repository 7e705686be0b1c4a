"""This module keeps pins as objects: an empty where a spot was, and one where it went, each of which can be moved."""

import bpy
from mathutils import Vector

from ...core.morph.pins import Pin
from ...core.raster.survey import Georeference
from ..data.checkpoint import discard
from ..data.objects import FORMAT, FORMAT_KEY, ROLE, find_by_role
from .targets import ensure_targets_collection

PIN, PIN_END = "pin", "pin end"
INTERVAL, ALIGNED, FROM_FILE = "terralapse_interval", "terralapse_aligned", "terralapse_from_file"
COLLECTION = "Pins"


def add_pin(
    scene: bpy.types.Scene, name: str, ends: tuple[Vector, Vector], interval: int, aligned: bool, size: float
) -> bpy.types.Object:
    """Add a pin between two places in the scene, and return its first empty. `interval` counts from 0."""
    start, end = bpy.data.objects.new(name, None), bpy.data.objects.new(f"{name} end", None)
    for obj, place, role, shape in zip((start, end), ends, (PIN, PIN_END), ("SPHERE", "CUBE"), strict=True):
        obj[ROLE], obj.location, obj.empty_display_type, obj.empty_display_size = role, place, shape, size
        obj.show_in_front = True
        ensure_targets_collection(scene, COLLECTION).objects.link(obj)
    start[INTERVAL], start[ALIGNED], scene[FORMAT_KEY] = interval + 1, aligned, FORMAT
    start.id_properties_ui(INTERVAL).update(min=1, description="1 is from the first epoch to the second")
    # Blender draws a dashed line to it, and keeps it right when both empties are duplicated.
    link = start.constraints.new("DAMPED_TRACK")
    link.target, link.name = end, "Goes To"
    return start


def read_pins(scene: bpy.types.Scene, place: Georeference, without_file: bool = False) -> list[Pin]:
    """Return the scene's pins in map coordinates, without those whose end was deleted."""

    def locate(obj: bpy.types.Object) -> tuple[float, float]:
        return obj.matrix_world.translation.x + place.x, obj.matrix_world.translation.y + place.y

    bpy.context.view_layer.update()
    return [
        Pin(obj.name, locate(obj), locate(end), int(obj.get(INTERVAL, 1)) - 1, bool(obj.get(ALIGNED)))
        for obj in find_by_role(scene, PIN)
        if (end := _find_living_end(scene, obj)) and not (without_file and obj.get(FROM_FILE))
    ]


def remove_pins(scene: bpy.types.Scene, only_from_files: bool = False) -> int:
    """Remove pins with their ends, and return their number."""
    starts = [obj for obj in find_by_role(scene, PIN) if obj.get(FROM_FILE) or not only_from_files]
    ends = filter(None, map(_get_end, starts)) if only_from_files else find_by_role(scene, PIN_END)
    discard([*starts, *ends])
    return len(starts)


def _get_end(pin: bpy.types.Object) -> bpy.types.Object | None:
    return next((each.target for each in pin.constraints if each.type == "DAMPED_TRACK"), None)


def _find_living_end(scene: bpy.types.Scene, pin: bpy.types.Object) -> bpy.types.Object | None:
    """Return a pin's end. One that was deleted in the window lives on outside the scene, as the pin refers to it."""
    return end if (end := _get_end(pin)) and end.name in scene.objects else None


def list_pins_without_end(scene: bpy.types.Scene) -> list[str]:
    """Return the names of the pins whose end was deleted."""
    return [obj.name for obj in find_by_role(scene, PIN) if not _find_living_end(scene, obj)]
