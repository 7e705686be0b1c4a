"""A georeferenced picture as a terrain's texture."""

from functools import partial
from pathlib import Path

import bpy
import numpy as np

from ...core.errors import InputError
from ...core.formats.imagery import read_drape
from ...core.formats.png import write_png
from ...core.progress import Progress
from ...core.report import Report
from ...scene import georeference
from ...scene.drape import DRAPE, add_drape
from ...scene.images import packed_image
from ...scene.meshes import read_vertices
from ...scene.objects import check_format, check_local
from ..options import DrapeOptions
from .terrains import NOWHERE

MOST_UV_MAPS = 8


def drape(
    context: bpy.types.Context, terrain: bpy.types.Object, path: Path, options: DrapeOptions, progress: Progress
) -> Report:
    """The picture fits the ground as it lies at the current frame, and travels with it from there."""
    check_format(context.scene)
    mesh, known = terrain.data, georeference.read(context.scene) or NOWHERE
    check_local(terrain)
    if len(mesh.uv_layers) >= MOST_UV_MAPS and DRAPE not in mesh.uv_layers:
        raise InputError(f"{terrain.name} has as many UV maps as Blender allows. Remove one.")
    points = read_vertices(terrain, context.evaluated_depsgraph_get())
    if not mesh.polygons or not np.ptp(points[:2], axis=1).all():
        raise InputError(f"{terrain.name} covers no ground when seen from above. Choose a terrain mesh with faces.")
    found = read_drape(path, points[:2] + np.array([[known.x], [known.y]]), known.crs, options.texture_size, progress)
    displaced = add_drape(terrain, packed_image(path.stem, partial(write_png, pixels=found.pixels)), found.uv)
    notes = found.notes + [f"The material {displaced} has made way. Own, among the looks, brings it back."] * bool(
        displaced
    )
    covered = np.mean(((found.uv >= 0) & (found.uv <= 1)).all(axis=0))
    return Report([f"{path.name} covers {covered:.0%} of {terrain.name}."], notes)
