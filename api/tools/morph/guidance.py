"""What the artist knows and matching cannot: the stable ground, ground that changes in place, and pins."""

from pathlib import Path

import bpy
import numpy as np

from ....core.base.errors import InputError
from ....core.base.options import is_file_name
from ....core.mesh.tin import Tin
from ....core.morph.intervals import Guidance
from ....core.morph.pins import Pin
from ....core.raster.grid import Region
from ....core.raster.survey import NO_GEOREFERENCE, Georeference, Survey
from ....scene.data.meshes import read_tin, read_vertex_group
from ....scene.data.paths import resolve_path
from ....scene.terrain.pins import read_pins
from ...arrays.guidance import read_guidance_files
from ...arrays.match_options import GuidanceOptions

REGION_NODES = 1_000_000


def gather_guidance(
    context: bpy.types.Context,
    options: GuidanceOptions,
    objects: list[bpy.types.Object],
    georeference: Georeference | None,
    first: Survey,
    intervals: int,
) -> tuple[Guidance, list[Pin]]:
    """Return the regions and the pins in map coordinates: from files, from vertex groups, and from the scene.

    The pins from a file are also returned apart. A vertex group is sought on the `objects`, then on the active one.
    """
    place, texts = georeference or NO_GEOREFERENCE, (options.stable, options.in_place)
    owners = [each for each in (*objects, context.active_object) if each is not None and each.type == "MESH"]
    groups = [next((each for each in owners if text in each.vertex_groups), None) for text in texts]
    for text, owner in zip(texts, groups, strict=True):
        if text and owner is None and not is_file_name(text):
            raise InputError(f'Neither an epoch nor the active mesh has a vertex group "{text}". Name one, or a file.')
    files: list[Path | None] = [
        resolve_path(text) if text and not owner else None for text, owner in zip(texts, groups, strict=True)
    ]
    given = read_guidance_files(
        files[0], files[1], resolve_path(options.pins) if options.pins else None, first.crs, intervals
    )
    stable, in_place = (
        owner and _read_group(context, owner, text, place) for text, owner in zip(texts, groups, strict=True)
    )
    # A file's pins take the place of those that came from it before.
    own = read_pins(context.scene, place, without_file=bool(options.pins))
    return Guidance(stable or given.stable, in_place or given.in_place, [*own, *given.pins]), given.pins


def _read_group(context: bpy.types.Context, obj: bpy.types.Object, name: str, place: Georeference) -> Region:
    """Return the region that a vertex group covers at the current frame."""
    depsgraph = context.evaluated_depsgraph_get()
    tin, members = read_tin(obj, depsgraph), read_vertex_group(obj, obj.evaluated_get(depsgraph).data, name)
    if not members.any():
        raise InputError(f'The vertex group "{name}" of {obj.name} is empty. Assign vertices to it.')
    grid = (
        Tin(obj.name, np.vstack([tin.points[:2], members]), tin.triangles)
        .to_grid(REGION_NODES)
        .translate(place.x, place.y)
    )
    return lambda x, y: grid.sample(*np.broadcast_arrays(x, y)) > 0.5
