"""The one path from elevation files to surveys in true metres.

`read_files` opens, crops, joins and grids them, in their own coordinates. `assembly.survey_of` then puts the
result into the coordinate system of a scene.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
from rasterio.crs import CRS

from ..base.errors import InputError
from ..gridding.interpolation import grid_cloud
from ..gridding.point_cloud import PointCloud, PointThinner
from ..raster.cleaning import find_height_step, remove_spikes, smooth_terraces
from ..raster.crs import is_georeferenced
from ..raster.grid import Bounds, intersect_bounds, measure_bounds, unite_bounds
from ..raster.reprojection import (
    OutOfRangeError,
    SourceRaster,
    choose_native_crs,
    get_cell_bounds,
    guard_projection,
    make_north_up_transform,
    sample_box,
    transform_points,
)
from .datasets import Band, PointSource
from .extensions import HEIGHTMAP_EXTENSIONS
from .file_types import open_datasets
from .rasters.downsampling import find_crop_window, read_band
from .rasters.normalisation import normalise_band
from .rasters.tiles import group_by_lattice, join_tiles
from .request import ReadRequest
from .vectors.point_loading import LEAST_POINTS_HELD, POINTS_PER_VERTEX, load_points

SAME_GROUND = 0.5  # of the smaller file
FAR_APART = 12  # the box around all files, over their own area
Tile = Band | PointCloud


@dataclass(frozen=True)
class RawSurvey:
    """One terrain. It has several rasters only if its tiles differ in lattice or coordinate system."""

    name: str
    rasters: list[SourceRaster]
    notes: tuple[str, ...] = ()

    @property
    def crs(self) -> CRS | None:
        return self._first_georeferenced.crs

    @property
    def native_crs(self) -> str | None:
        return choose_native_crs(self.name, self.crs, self._first_georeferenced.bounds)

    @property
    def reduced(self) -> bool:
        return any(raster.reduced for raster in self.rasters)

    @property
    def _first_georeferenced(self) -> SourceRaster:
        return next((raster for raster in self.rasters if is_georeferenced(raster.crs)), self.rasters[0])


def read_files(paths: list[Path], request: ReadRequest, joining: str = "join") -> list[RawSurvey]:
    """`joining` is auto, join or separate."""
    with open_datasets(paths, request) as contents:
        return read_datasets(contents, request, joining)


def read_datasets(contents: list[Band | PointSource], request: ReadRequest, joining: str = "join") -> list[RawSurvey]:
    pieces: list[Tile] = []
    unplaced = [each.name for each in contents if isinstance(each, Band) and each.transform is None]
    if unplaced and len(contents) > 1:
        if joining == "join":
            raise InputError(
                f"{unplaced[0]} does not say where it lies, so it cannot be joined. Give each a world file."
            )
        joining = "separate"
    for each in contents:
        request.progress(0, f"Reading {each.name}")
        piece = normalise_band(each, request) if isinstance(each, Band) else load_points(each, request)
        if isinstance(piece, PointCloud):
            pieces.append(
                _thin(piece, max(POINTS_PER_VERTEX * request.options.vertex_budget, LEAST_POINTS_HELD) // len(contents))
            )
        elif piece is not None and _overlaps_crop(piece, request):
            pieces.append(piece)
    if not pieces:
        name = _join_names([each.name for each in contents])
        if not request.options.bbox:
            raise InputError(f"{name} lies outside the terrain. Choose a survey of the same place.")
        raise InputError(f"{name} lies outside the area to crop to. Check that Crop (--bbox) is west,south,east,north.")
    reason = _explain_separation(pieces) if joining == "auto" else ""
    if joining != "separate" and not reason:
        return [_read_tiles(pieces, request)]
    readings = [_read_tiles([piece], request) for piece in pieces]
    return [replace(readings[0], notes=(reason,) * bool(reason)), *readings[1:]]


def needs_a_size(paths: list[Path], request: ReadRequest) -> bool:
    """Whether any of the files is a heightmap that does not say how large it is."""
    with open_datasets([path for path in paths if path.suffix.lower() in HEIGHTMAP_EXTENSIONS], request) as contents:
        return any(isinstance(each, Band) and each.transform is None for each in contents)


def _overlaps_crop(band: Band, request: ReadRequest) -> bool:
    try:
        return find_crop_window(band, request.area) is not None
    except OutOfRangeError:
        return False


def _join_names(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _thin(cloud: PointCloud, most: int) -> PointCloud:
    if cloud.points.shape[1] <= max(most, 100_000):
        return cloud
    thinner = PointThinner(max(most, 100_000))
    thinner.add(cloud.points)
    return replace(cloud, points=thinner.points(), reduced=True)


def _get_bounds(piece: Tile) -> Bounds:
    return piece.bounds if isinstance(piece, PointCloud) else get_cell_bounds(piece.transform, piece.shape)


def _choose_shared_crs(pieces: list[Tile] | list[PointCloud]) -> str | None:
    placed = [piece for piece in pieces if is_georeferenced(piece.crs)]
    alike = [_get_bounds(piece) for piece in placed if piece.crs == placed[0].crs]
    return choose_native_crs(placed[0].name, placed[0].crs, unite_bounds(alike)) if placed else None


def _explain_separation(pieces: list[Tile]) -> str:
    """Why these files are not tiles of one terrain, or nothing if they are."""
    if len(pieces) == 1:
        return ""
    cure = "so each is a terrain of its own. For one terrain, set Several Files (--tiles join)."
    try:
        crs = _choose_shared_crs(pieces)
        with guard_projection(pieces[0].name, crs):
            boxes = [
                measure_bounds(transform_points(piece.crs, crs, sample_box(_get_bounds(piece)))) for piece in pieces
            ]
    except OutOfRangeError:
        return f"The files lie far apart, {cure}"

    def area(box: Bounds) -> float:
        return max(box[2] - box[0], 0) * max(box[3] - box[1], 0)

    # Break lines and contours belong with the points among them.
    surfaces = [i for i, piece in enumerate(pieces) if not (isinstance(piece, PointCloud) and piece.along_lines)]
    for a, b in combinations(surfaces, 2):
        if area(intersect_bounds([boxes[a], boxes[b]])) > SAME_GROUND * min(area(boxes[a]), area(boxes[b])):
            return f"{pieces[a].name} and {pieces[b].name} cover the same ground, {cure}"
    return f"The files lie far apart, {cure}" if area(unite_bounds(boxes)) > FAR_APART * sum(map(area, boxes)) else ""


def _read_tiles(pieces: list[Tile], request: ReadRequest) -> RawSurvey:
    rasters = []
    for group in group_by_lattice([piece for piece in pieces if isinstance(piece, Band)]):
        band = group[0] if len(group) == 1 else join_tiles(_join_names([each.name for each in group]), group)
        window = find_crop_window(band, request.area)
        raster = read_band(band, window, request.options.vertex_budget, request.progress)
        if np.isfinite(raster.z).any():
            rasters.append(_clean(raster, request))
    if clouds := [piece for piece in pieces if isinstance(piece, PointCloud)]:
        rasters.append(_grid_clouds(clouds, request))
    name = _join_names([piece.name for piece in pieces])
    if not rasters:
        where = "in the area to crop to " * bool(request.area)
        raise InputError(f"{name} holds no heights: every cell {where}is void. Choose a file that covers the ground.")
    return RawSurvey(name, rasters)


def _clean(raster: SourceRaster, request: ReadRequest) -> SourceRaster:
    z, notes = raster.z, list(raster.notes)
    step = find_height_step(z) if request.options.smooth_terraces else 0
    if request.options.despike:
        z, count = remove_spikes(z)
        notes.append(f"Spikes removed: {count:,}.")
    if request.options.smooth_terraces:
        z = smooth_terraces(z, step) if step else z
        notes.append(f"Terraces of {step:.3g} m are smoothed." if step else "It has no terraces to smooth.")
    return replace(raster, z=z, notes=tuple(notes))


def _grid_clouds(clouds: list[PointCloud], request: ReadRequest) -> SourceRaster:
    name, crs = _join_names([cloud.name for cloud in clouds]), _choose_shared_crs(clouds)
    request.progress(0, f"Gridding {name}")
    with guard_projection(name, crs):
        parts = [
            np.concatenate([transform_points(cloud.crs, crs, cloud.points[:2]), cloud.points[2:]]) for cloud in clouds
        ]
    done = grid_cloud(name, np.concatenate(parts, axis=1), any(cloud.along_lines for cloud in clouds), request.options)
    notes = (*dict.fromkeys(note for cloud in clouds for note in cloud.notes), *done.notes)
    reduced = done.reduced or any(cloud.reduced for cloud in clouds)
    transform = make_north_up_transform(done.grid.lattice)
    return SourceRaster(name, done.grid.z[::-1], transform, CRS.from_user_input(crs) if crs else None, notes, reduced)
