"""Add Pin and Remove Pins: the artist's word on where a spot went. The next Morph meets them."""

from collections.abc import Sequence

import bpy
import numpy as np
from mathutils import Vector
from scipy.spatial import cKDTree

from ....core.base.errors import InputError
from ....core.base.report import Report, format_count
from ....core.morph.pins import Pin
from ....core.raster.survey import NO_GEOREFERENCE
from ....scene.data.georeference import read_georeference
from ....scene.data.objects import check_format, find_by_role
from ....scene.data.shape_keys import read_shapes
from ....scene.terrain import pins
from ....scene.terrain.morph_metadata import find_morph_keys, is_aligned, read_epochs

SIZE = 1 / 250  # of the terrain's


def add_pin(
    context: bpy.types.Context, terrain: bpy.types.Object, start: Sequence[float], end: Sequence[float], interval: int
) -> Report:
    """Pin the spot at `start` in one epoch to `end` in the next. Both are X and Y in the scene."""
    check_format(context.scene)
    count = len(read_epochs(terrain)) - 1
    if not 1 <= interval <= count:
        raise InputError(f"{terrain.name} has {format_count(count, 'interval')}, so there is no interval {interval}.")
    place = read_georeference(context.scene) or NO_GEOREFERENCE
    try:
        first, last = ((float(each[0]) + place.x, float(each[1]) + place.y) for each in (start, end))
    except (TypeError, ValueError, IndexError) as error:
        raise InputError("A pin needs an X and a Y for each of its ends.") from error
    name = f"Pin {len(find_by_role(context.scene, pins.PIN)) + 1}"
    (obj,) = _add_objects(context, terrain, [Pin(name, first, last, interval - 1, is_aligned(terrain))])
    return Report([f"Added {obj.name}. Morph again to meet it."], [], {"pins": [obj.name]})


def remove_pins(context: bpy.types.Context) -> Report:
    """Remove all the scene's pins. A morph that met them stays as it is."""
    return Report([f"Removed {format_count(pins.remove_pins(context.scene), 'pin')}."])


def show_file_pins(context: bpy.types.Context, terrain: bpy.types.Object, given: list[Pin]) -> None:
    """Make objects of a file's pins, in place of those from a file before."""
    pins.remove_pins(context.scene, only_from_files=True)
    for obj in _add_objects(context, terrain, given):
        obj[pins.FROM_FILE] = True


def _add_objects(context: bpy.types.Context, terrain: bpy.types.Object, given: list[Pin]) -> list[bpy.types.Object]:
    """Add each pin's empties, on the ground of their epochs."""
    context.view_layer.update()
    place, matrix = read_georeference(context.scene) or NO_GEOREFERENCE, np.array(terrain.matrix_world)
    shapes, blocks, grounds = read_shapes(terrain.data), terrain.data.shape_keys.key_blocks, {}
    for key, station in find_morph_keys(terrain):
        if any(station in (pin.interval, pin.interval + 1) for pin in given):
            shape = shapes[blocks.find(key.name)]
            points = matrix[:3, :3] @ shape[:, :: shape.shape[1] // 300_000 + 1] + matrix[:3, 3:]
            grounds[station] = cKDTree(points[:2].T, balanced_tree=False), points[2]

    def stand(point: tuple[float, float], epoch: int) -> Vector:
        (tree, heights), x, y = grounds[epoch], point[0] - place.x, point[1] - place.y
        return Vector((x, y, heights[tree.query((x, y))[1]]))

    size = SIZE * max(terrain.dimensions[:2])
    return [
        pins.add_pin(
            context.scene,
            pin.name,
            (stand(pin.start, pin.interval), stand(pin.end, pin.interval + 1)),
            pin.interval,
            pin.is_aligned,
            size,
        )
        for pin in given
    ]
