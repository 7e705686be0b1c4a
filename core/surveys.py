"""The one path from elevation files to surveys in true metres.

`read_files` opens, crops, joins and grids them, in their own coordinates. `assembly.survey_of` then puts the
result into the coordinate system of a scene.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
from rasterio.crs import CRS

from . import cleaning, endings, georef
from .cloud import Cloud, Thinner, bounds_of
from .errors import InputError
from .formats import averaging, tiles
from .formats.contents import Band, Points
from .formats.gathering import HELD, LEAST_HELD, gather
from .formats.metres import in_metres
from .formats.opening import opened
from .grid import Bounds, intersection, union
from .projection import OutOfRange, Raster, cell_bounds, in_range, moved, natural_crs, north_up_transform, outline
from .request import Request
from .scatter.gridding import grid_cloud

SAME_GROUND = 0.5  # of the smaller file
FAR_APART = 12  # the box around all files, over their own area
Piece = Band | Cloud


@dataclass(frozen=True)
class Reading:
    """One terrain. It has several rasters only if its tiles differ in lattice or coordinate system."""

    name: str
    rasters: list[Raster]
    notes: tuple[str, ...] = ()

    @property
    def crs(self) -> CRS | None:
        return self._placed.crs

    @property
    def natural_crs(self) -> str | None:
        return natural_crs(self.name, self.crs, self._placed.bounds)

    @property
    def reduced(self) -> bool:
        return any(raster.reduced for raster in self.rasters)

    @property
    def _placed(self) -> Raster:
        return next((raster for raster in self.rasters if georef.is_placed(raster.crs)), self.rasters[0])


def read_files(paths: list[Path], request: Request, joining: str = "join") -> list[Reading]:
    """`joining` is auto, join or separate."""
    with opened(paths, request) as contents:
        return read_contents(contents, request, joining)


def read_contents(contents: list[Band | Points], request: Request, joining: str = "join") -> list[Reading]:
    pieces: list[Piece] = []
    unplaced = [each.name for each in contents if isinstance(each, Band) and each.transform is None]
    if unplaced and len(contents) > 1:
        if joining == "join":
            raise InputError(
                f"{unplaced[0]} does not say where it lies, so it cannot be joined. Give each a world file."
            )
        joining = "separate"
    for each in contents:
        request.progress(0, f"Reading {each.name}")
        piece = in_metres(each, request) if isinstance(each, Band) else gather(each, request)
        if isinstance(piece, Cloud):
            pieces.append(_thinned(piece, max(HELD * request.options.vertex_budget, LEAST_HELD) // len(contents)))
        elif piece is not None and _reaches(piece, request):
            pieces.append(piece)
    if not pieces:
        name = _name_of([each.name for each in contents])
        if not request.options.bbox:
            raise InputError(f"{name} lies outside the terrain. Choose a survey of the same place.")
        raise InputError(f"{name} lies outside the area to crop to. Check that Crop (--bbox) is west,south,east,north.")
    reason = _why_apart(pieces) if joining == "auto" else ""
    if joining != "separate" and not reason:
        return [_reading(pieces, request)]
    readings = [_reading([piece], request) for piece in pieces]
    return [replace(readings[0], notes=(reason,) * bool(reason)), *readings[1:]]


def needs_a_size(paths: list[Path], request: Request) -> bool:
    """Whether any of the files is a heightmap that does not say how large it is."""
    with opened([path for path in paths if path.suffix.lower() in endings.HEIGHTMAPS], request) as contents:
        return any(isinstance(each, Band) and each.transform is None for each in contents)


def _reaches(band: Band, request: Request) -> bool:
    try:
        return averaging.window_of(band, request.area) is not None
    except OutOfRange:
        return False


def _name_of(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _thinned(cloud: Cloud, most: int) -> Cloud:
    if cloud.points.shape[1] <= max(most, 100_000):
        return cloud
    thinner = Thinner(max(most, 100_000))
    thinner.add(cloud.points)
    return replace(cloud, points=thinner.points(), reduced=True)


def _bounds(piece: Piece) -> Bounds:
    return piece.bounds if isinstance(piece, Cloud) else cell_bounds(piece.transform, piece.shape)


def _shared_crs(pieces: list[Piece] | list[Cloud]) -> str | None:
    placed = [piece for piece in pieces if georef.is_placed(piece.crs)]
    alike = [_bounds(piece) for piece in placed if piece.crs == placed[0].crs]
    return natural_crs(placed[0].name, placed[0].crs, union(alike)) if placed else None


def _why_apart(pieces: list[Piece]) -> str:
    """Why these files are not tiles of one terrain, or nothing if they are."""
    if len(pieces) == 1:
        return ""
    cure = "so each is a terrain of its own. For one terrain, set Several Files (--tiles join)."
    try:
        crs = _shared_crs(pieces)
        with in_range(pieces[0].name, crs):
            boxes = [bounds_of(moved(piece.crs, crs, outline(_bounds(piece)))) for piece in pieces]
    except OutOfRange:
        return f"The files lie far apart, {cure}"

    def area(box: Bounds) -> float:
        return max(box[2] - box[0], 0) * max(box[3] - box[1], 0)

    # Break lines and contours belong with the points among them.
    surfaces = [i for i, piece in enumerate(pieces) if not (isinstance(piece, Cloud) and piece.along_lines)]
    for a, b in combinations(surfaces, 2):
        if area(intersection([boxes[a], boxes[b]])) > SAME_GROUND * min(area(boxes[a]), area(boxes[b])):
            return f"{pieces[a].name} and {pieces[b].name} cover the same ground, {cure}"
    return f"The files lie far apart, {cure}" if area(union(boxes)) > FAR_APART * sum(map(area, boxes)) else ""


def _reading(pieces: list[Piece], request: Request) -> Reading:
    rasters = []
    for group in tiles.by_lattice([piece for piece in pieces if isinstance(piece, Band)]):
        band = group[0] if len(group) == 1 else tiles.joined(_name_of([each.name for each in group]), group)
        window = averaging.window_of(band, request.area)
        raster = averaging.read_band(band, window, request.options.vertex_budget, request.progress)
        if np.isfinite(raster.z).any():
            rasters.append(_cleaned(raster, request))
    if clouds := [piece for piece in pieces if isinstance(piece, Cloud)]:
        rasters.append(_gridded(clouds, request))
    name = _name_of([piece.name for piece in pieces])
    if not rasters:
        where = "in the area to crop to " * bool(request.area)
        raise InputError(f"{name} holds no heights: every cell {where}is void. Choose a file that covers the ground.")
    return Reading(name, rasters)


def _cleaned(raster: Raster, request: Request) -> Raster:
    z, notes = raster.z, list(raster.notes)
    step = cleaning.height_step(z) if request.options.smooth_terraces else 0
    if request.options.despike:
        z, count = cleaning.without_spikes(z)
        notes.append(f"Spikes removed: {count:,}.")
    if request.options.smooth_terraces:
        z = cleaning.without_terraces(z, step) if step else z
        notes.append(f"Terraces of {step:.3g} m are smoothed." if step else "It has no terraces to smooth.")
    return replace(raster, z=z, notes=tuple(notes))


def _gridded(clouds: list[Cloud], request: Request) -> Raster:
    name, crs = _name_of([cloud.name for cloud in clouds]), _shared_crs(clouds)
    request.progress(0, f"Gridding {name}")
    with in_range(name, crs):
        parts = [np.concatenate([moved(cloud.crs, crs, cloud.points[:2]), cloud.points[2:]]) for cloud in clouds]
    done = grid_cloud(name, np.concatenate(parts, axis=1), any(cloud.along_lines for cloud in clouds), request)
    notes = (*dict.fromkeys(note for cloud in clouds for note in cloud.notes), *done.notes)
    reduced = done.reduced or any(cloud.reduced for cloud in clouds)
    transform = north_up_transform(done.grid.lattice)
    return Raster(name, done.grid.z[::-1], transform, CRS.from_user_input(crs) if crs else None, notes, reduced)
