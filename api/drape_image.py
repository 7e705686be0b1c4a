"""Drape Image: a georeferenced picture as a terrain's texture."""

from functools import partial
from pathlib import Path

import bpy
import numpy as np

from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.io.media.png import write_png
from ..core.io.rasters.orthophoto import read_orthophoto
from ..core.raster.survey import NO_GEOREFERENCE
from ..scene.data.georeference import read_georeference
from ..scene.data.images import pack_image
from ..scene.data.meshes import read_vertices
from ..scene.data.objects import check_format, check_local
from ..scene.looks.drape import add_drape
from ..scene.looks.materials import DRAPE
from .drape_image_options import DrapeOptions

MAX_UV_MAPS = 8


def drape_image(
    context: bpy.types.Context,
    terrain: bpy.types.Object,
    path: Path,
    options: DrapeOptions,
    progress: Progress,
    show: bool = True,
) -> Report:
    """Lay a picture on the ground as it lies at the current frame. From there, it travels with the ground.

    Without `show`, it only takes the place of an earlier picture, in the looks that have that.
    """
    check_format(context.scene)
    mesh, georeference = terrain.data, read_georeference(context.scene) or NO_GEOREFERENCE
    check_local(terrain)
    if len(mesh.uv_layers) >= MAX_UV_MAPS and DRAPE not in mesh.uv_layers:
        raise InputError(f"{terrain.name} has as many UV maps as Blender allows. Remove one.")
    points = read_vertices(terrain, context.evaluated_depsgraph_get())
    if not mesh.polygons or not np.ptp(points[:2], axis=1).all():
        raise InputError(f"{terrain.name} covers no ground when seen from above. Choose a terrain mesh with faces.")
    found = read_orthophoto(
        path,
        points[:2] + np.array([[georeference.x], [georeference.y]]),
        georeference.crs,
        options.texture_size,
        progress,
    )
    displaced = add_drape(
        context, terrain, pack_image(path.stem, partial(write_png, pixels=found.pixels)), found.uv, show
    )
    notes = list(found.notes)
    if displaced:
        notes.append(f"The material {displaced} has made way. Own, among the looks, brings it back.")
    covered = float(np.mean(((found.uv >= 0) & (found.uv <= 1)).all(axis=0)))
    return Report([f"{path.name} covers {covered:.0%} of {terrain.name}."], notes, {"covered_share": covered})
