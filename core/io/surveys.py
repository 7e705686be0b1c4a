"""This is the one path from elevation files to surveys in true metres.

`read_files` opens, crops, joins and grids them, in their own coordinates. `mosaic.project_survey` then puts the result
into the coordinate system of a scene.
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
from .footprints import SAME_GROUND, measure_area
from .opening import open_datasets
from .rasters.downsampling import find_crop_window, read_band
from .rasters.normalisation import normalise_band
from .rasters.tiles import group_by_lattice, join_tiles
from .request import ReadRequest
from .vectors.point_loading import MIN_POINTS_HELD, POINTS_PER_VERTEX, load_points

FAR_APART = 12  # the box around all files, over their own area
Tile = Band | PointCloud


@dataclass(frozen=True)
class RawSurvey:
    """This is one terrain as it was read. It has several rasters only if its tiles differ in lattice or CRS."""

    name: str
    rasters: list[SourceRaster]
    notes: tuple[str, ...] = ()

    @property
    def crs(self) -> CRS | None:
        """Return the CRS of the first raster that is georeferenced, or else of the first."""
        return self._first_georeferenced.crs

    @property
    def native_crs(self) -> str | None:
        """Return the CRS that a scene would take from this survey, or None if it has no known place."""
        return choose_native_crs(self.name, self.crs, self._first_georeferenced.bounds)

    @property
    def reduced(self) -> bool:
        """Return whether any raster was averaged down."""
        return any(raster.reduced for raster in self.rasters)

    @property
    def _first_georeferenced(self) -> SourceRaster:
        return next((raster for raster in self.rasters if is_georeferenced(raster.crs)), self.rasters[0])


def read_files(paths: list[Path], request: ReadRequest, joining: str = "join") -> list[RawSurvey]:
    """Return the surveys in `paths`. `joining` is auto, join or separate."""
    with open_datasets(paths, request) as datasets:
        return read_datasets(datasets, request, joining)


def read_datasets(datasets: list[Band | PointSource], request: ReadRequest, joining: str = "join") -> list[RawSurvey]:
    """Return open datasets as one survey, or as one each if they are not to be joined."""
    tiles: list[Tile] = []
    unplaced = [each.name for each in datasets if isinstance(each, Band) and each.transform is None]
    if unplaced and len(datasets) > 1:
        if joining == "join":
            raise InputError(
                f"{unplaced[0]} does not say where it lies, so it cannot be joined. Give each a world file."
            )
        joining = "separate"
    for each in datasets:
        request.progress(0, f"Reading {each.name}")
        if isinstance(each, Band) and each.series:
            taken = each.date.label if each.date else "the first"
            each.notes.append(f"It holds {len(each.series)} dates, of which {taken} is taken. Morph shows all.")
        tile = normalise_band(each, request) if isinstance(each, Band) else load_points(each, request)
        if isinstance(tile, PointCloud):
            tiles.append(
                _thin(tile, max(POINTS_PER_VERTEX * request.options.vertex_budget, MIN_POINTS_HELD) // len(datasets))
            )
        elif tile is not None and _overlaps_crop(tile, request):
            tiles.append(tile)
    if not tiles:
        name = _join_names([each.name for each in datasets])
        if not request.options.bbox:
            raise InputError(f"{name} lies outside the terrain. Choose a survey of the same place.")
        raise InputError(f"{name} lies outside the area to crop to. Check that Crop (--bbox) is west,south,east,north.")
    reason = _explain_separation(tiles) if joining == "auto" else ""
    if joining != "separate" and not reason:
        return [_read_tiles(tiles, request)]
    surveys = [_read_tiles([tile], request) for tile in tiles]
    if reason:
        surveys[0] = replace(surveys[0], notes=(reason,))
    return surveys


def has_unplaced_heightmap(paths: list[Path], request: ReadRequest) -> bool:
    """Return whether any of the files is a heightmap that does not say how large it is."""
    with open_datasets([path for path in paths if path.suffix.lower() in HEIGHTMAP_EXTENSIONS], request) as datasets:
        return any(isinstance(each, Band) and each.transform is None for each in datasets)


def _overlaps_crop(band: Band, request: ReadRequest) -> bool:
    try:
        return find_crop_window(band, request.area) is not None
    except OutOfRangeError:
        return False


def _join_names(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _thin(cloud: PointCloud, most: int) -> PointCloud:
    """Return `cloud` averaged down to `most` points, or to 100,000 if that is more."""
    if cloud.points.shape[1] <= max(most, 100_000):
        return cloud
    thinner = PointThinner(max(most, 100_000))
    thinner.add(cloud.points)
    return replace(cloud, points=thinner.points(), reduced=True)


def _get_bounds(tile: Tile) -> Bounds:
    return tile.bounds if isinstance(tile, PointCloud) else get_cell_bounds(tile.transform, tile.shape)


def _choose_shared_crs(tiles: list[Tile] | list[PointCloud]) -> str | None:
    """Return the CRS in which to join the tiles, or None if none is georeferenced."""
    placed = [tile for tile in tiles if is_georeferenced(tile.crs)]
    alike = [_get_bounds(tile) for tile in placed if tile.crs == placed[0].crs]
    return choose_native_crs(placed[0].name, placed[0].crs, unite_bounds(alike)) if placed else None


def _explain_separation(tiles: list[Tile]) -> str:
    """Return why these files are not tiles of one terrain, or "" if they are."""
    if len(tiles) == 1:
        return ""
    cure = "so each is a terrain of its own. For one terrain, set Several Files (--tiles join)."
    try:
        crs = _choose_shared_crs(tiles)
        with guard_projection(tiles[0].name, crs):
            boxes = [measure_bounds(transform_points(tile.crs, crs, sample_box(_get_bounds(tile)))) for tile in tiles]
    except OutOfRangeError:
        return f"The files lie far apart, {cure}"

    # Break lines and contours belong with the points among them.
    surfaces = [i for i, tile in enumerate(tiles) if not (isinstance(tile, PointCloud) and tile.along_lines)]
    for a, b in combinations(surfaces, 2):
        if measure_area(intersect_bounds([boxes[a], boxes[b]])) > SAME_GROUND * min(
            measure_area(boxes[a]), measure_area(boxes[b])
        ):
            return f"{tiles[a].name} and {tiles[b].name} cover the same ground, {cure}"
    return (
        f"The files lie far apart, {cure}"
        if measure_area(unite_bounds(boxes)) > FAR_APART * sum(map(measure_area, boxes))
        else ""
    )


def _read_tiles(tiles: list[Tile], request: ReadRequest) -> RawSurvey:
    """Return one survey, with a raster for each lattice among the bands and one for all the point clouds."""
    rasters = []
    for group in group_by_lattice([tile for tile in tiles if isinstance(tile, Band)]):
        band = group[0] if len(group) == 1 else join_tiles(_join_names([each.name for each in group]), group)
        window = find_crop_window(band, request.area)
        raster = read_band(band, window, request.options.vertex_budget, request.progress)
        if np.isfinite(raster.z).any():
            rasters.append(_clean(raster, request))
    if clouds := [tile for tile in tiles if isinstance(tile, PointCloud)]:
        rasters.append(_grid_clouds(clouds, request))
    name = _join_names([tile.name for tile in tiles])
    if not rasters:
        where = "in the area to crop to " if request.area else ""
        raise InputError(f"{name} holds no heights: every cell {where}is void. Choose a file that covers the ground.")
    return RawSurvey(name, rasters)


def _clean(raster: SourceRaster, request: ReadRequest) -> SourceRaster:
    """Return `raster` with spikes removed and terraces smoothed, as far as the options ask."""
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
    """Return one north-up raster, gridded from all the clouds in their shared CRS."""
    name, crs = _join_names([cloud.name for cloud in clouds]), _choose_shared_crs(clouds)
    request.progress(0, f"Gridding {name}")
    with guard_projection(name, crs):
        parts = [
            np.concatenate([transform_points(cloud.crs, crs, cloud.points[:2]), cloud.points[2:]]) for cloud in clouds
        ]
    gridded = grid_cloud(
        name, np.concatenate(parts, axis=1), any(cloud.along_lines for cloud in clouds), request.options
    )
    notes = (*dict.fromkeys(note for cloud in clouds for note in cloud.notes), *gridded.notes)
    reduced = gridded.reduced or any(cloud.reduced for cloud in clouds)
    transform = make_north_up_transform(gridded.grid.lattice)
    return SourceRaster(
        name, gridded.grid.z[::-1], transform, CRS.from_user_input(crs) if crs else None, notes, reduced
    )
