"""A digital elevation model (DEM) as an array: reading one, and writing one."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS

from ...core.base.arrays import Raster
from ...core.base.errors import InputError
from ...core.base.progress import get_progress
from ...core.base.report import Report, format_length, report_written
from ...core.io.mosaic import project_survey
from ...core.io.options import FileOptions
from ...core.io.rasters.geotiff import write_geotiff
from ...core.io.rasters.heightmaps import write_heightmap
from ...core.io.surveys import RawSurvey, read_files
from ...core.raster.crs import parse_crs
from ...core.raster.grid import find_corners, find_whole_cells
from ...core.raster.reprojection import SourceRaster, make_north_up_transform
from ...core.raster.survey import Survey
from ..common.arguments import FileName, OptionsAsKeywords, to_list, to_path
from ..common.file_reading import make_request
from ..common.growth_options import GrowthOptions
from .read_options import ReadOptions


@dataclass(frozen=True)
class TerrainSize:
    """The size of a terrain that was read. Lengths are in metres."""

    name: str
    width: float
    depth: float
    cell: float
    vertices: int
    lowest: float
    highest: float


@dataclass(frozen=True)
class InventedRelief:
    """The part of a DEM's heights that a fractal tool made up. In a scene, it becomes a shape key."""

    key_name: str  # empty where nothing was made up
    heights: Raster  # metres, with the southern row first
    growth: GrowthOptions
    attributes: dict[str, Raster] = field(default_factory=dict)


class Dem:
    """Heights in metres, on a grid in true metres. `read` makes one from files, and this makes one from an array.

    `heights` is (rows, columns), with NaN for a void. `transform` places its cells, as in rasterio, and `crs` names
    their coordinate system. A grid that is turned, or in degrees, is resampled.

    >>> dem = tl.Dem(np.zeros((50, 80)), Affine(10, 0, 500_000, 0, -10, 5_200_000), "EPSG:32633")
    >>> dem.heights[20:30, 20:30] += 5
    >>> float(dem.heights.max()), dem.crs
    (5.0, 'EPSG:32633')
    """

    report: Report
    """The report of the tool that made it."""

    def __init__(self, heights: Any, transform: Affine, crs: Any = None, name: str = "DEM") -> None:
        if not isinstance(transform, Affine):  # six bare numbers come in two orders
            raise InputError(
                f"{name} needs an Affine as its transform: rasterio.Affine(cell, 0, west, 0, -cell, north), "
                "or Affine.from_gdal(*numbers)."
            )
        try:
            z, placement = np.ma.filled(np.ma.array(heights, np.float32, copy=True), np.nan), transform
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} needs an array of heights ({error}).") from error
        if z.ndim != 2 or min(z.shape) < 2:
            raise InputError(f"{name} has the shape {z.shape}. Give rows and columns, at least 2 x 2.")
        if placement.is_degenerate or not np.isfinite(placement[:6]).all():
            raise InputError(f"{name} has a cell size of zero, or no number for it. Correct its transform.")
        system = None if crs is None else parse_crs(str(crs))
        if crs is not None and system is None:
            raise InputError(f'{name} has the crs "{crs}", which is not known. Give a code such as EPSG:32633.')
        z[np.isinf(z)] = np.nan
        raw = RawSurvey(name, [SourceRaster(name, z, placement, system)])
        self._hold(project_survey(raw, raw.native_crs, FileOptions(vertex_budget=4 * z.size + 100)))

    @classmethod
    def _from_survey(cls, survey: Survey, report: Report | None = None, relief: InventedRelief | None = None) -> Self:
        dem = cls.__new__(cls)
        dem._hold(survey, report, relief)
        return dem

    def _hold(self, survey: Survey, report: Report | None = None, relief: InventedRelief | None = None) -> None:
        self._held, self._relief, self.report = survey, relief, report or describe_survey(survey)

    @property
    def name(self) -> str:
        """The name of its file, in which a morph looks for a date."""
        return self._held.name

    @property
    def heights(self) -> Raster:
        """Float32 metres, (rows, columns), north up, with NaN for a void. They can be changed in place."""
        return self._held.grid.z[::-1]

    @heights.setter
    def heights(self, values: Raster) -> None:
        if np.shape(values) not in ((), self.heights.shape):
            raise InputError(
                f"{self.name} has the shape {self.heights.shape}, and not {np.shape(values)}. "
                "For another size, make a new tl.Dem, or read the file with bbox."
            )
        self._held.grid.z[::-1] = values

    @property
    def _survey(self) -> Survey:
        """The survey, checked, since a script may have changed its heights."""
        if not find_whole_cells(self._held.grid.known).any():
            raise InputError(
                f"{self.name} has no heights left but NaN. Where there are voids, use np.nanmin and its like."
            )
        return self._held

    @property
    def transform(self) -> Affine:
        """From (column, row) to map coordinates in metres. (0.5, 0.5) is the middle of the north-west cell."""
        return make_north_up_transform(self._held.grid.lattice)

    @property
    def crs(self) -> str | None:
        """The coordinate system, as `EPSG:n` or a proj4 string, or None where the data names none."""
        return self._held.crs

    @property
    def notes(self) -> list[str]:
        """What was assumed or changed while it was read, and by the tools since."""
        return list(self._held.notes)

    def write(self, file: FileName) -> Report:
        """Write a GeoTIFF (.tif) or a 16-bit heightmap (.png).

        >>> tl.read("1979.tif", cell=20).write("coarse.tif").written
        ['coarse.tif']
        """
        return write_survey(self._survey, to_path(file))

    def __repr__(self) -> str:
        lattice = self._held.grid.lattice
        return f"<Dem {self.name}: {lattice.columns} x {lattice.rows} cells of {format_length(lattice.cell)}>"


@OptionsAsKeywords(ReadOptions)
def read(files: FileName | Iterable[FileName], options: ReadOptions) -> Dem:
    """Read an elevation file, or several tiles, as one DEM in true metres. Points are gridded.

    >>> dem = tl.read("1979.tif")
    >>> dem.heights.shape, dem.transform.a, dem.crs
    ((96, 96), 10.0, 'EPSG:32633')
    """
    paths = [to_path(each) for each in to_list(files)]
    if not paths:
        raise InputError("No file was chosen. Choose an elevation file.")
    raw, *others = read_files(paths, make_request(options, get_progress()), options.tiles)
    if others:
        raise InputError(
            f"{others[0].name} is a second terrain, and a DEM or a .tif holds one. "
            "If they are tiles, set Several Files (--tiles join). If they are layers of an archive, unpack it."
        )
    return Dem._from_survey(project_survey(raw, raw.native_crs, options))


def to_dem(given: Dem | FileName) -> Dem:
    """Return a DEM as it is, and a file's name as the DEM in that file."""
    return given if isinstance(given, Dem) else read(to_path(given))


def to_raw_survey(dem: Dem) -> RawSurvey:
    """Return a DEM as the readers would give it, so that it can be projected as a file is."""
    crs = CRS.from_user_input(dem.crs) if dem.crs else None
    return RawSurvey(dem.name, [SourceRaster(dem.name, dem._survey.grid.z[::-1], dem.transform, crs, tuple(dem.notes))])


def reproject(dem: Dem, crs: str | None) -> Dem:
    """Return a DEM in `crs`. It stays as it is where either has no coordinate system."""
    if crs is None or dem.crs in (None, crs):
        return dem
    budget = FileOptions(vertex_budget=4 * dem.heights.size + 100)
    return Dem._from_survey(project_survey(to_raw_survey(dem), crs, budget))


def derive_dem(source: Dem, survey: Survey, report: Report, relief: InventedRelief) -> Dem:
    """Return the DEM that a tool made from `source`, with the notes of both."""
    return Dem._from_survey(replace(survey, notes=(*source.notes, *report.notes)), report, relief)


def describe_survey(survey: Survey) -> Report:
    """Return the report of a survey that was read: its size, and its notes."""
    grid = survey.grid
    west, south, east, north = grid.measure_known_bounds()
    shown = grid.z[find_corners(find_whole_cells(grid.known))]
    size = TerrainSize(
        survey.name, east - west, north - south, grid.lattice.cell, len(shown), float(shown.min()), float(shown.max())
    )
    line = (
        f"{size.name}: {format_length(size.width)} by {format_length(size.depth)}, "
        f"{size.vertices:,} vertices {format_length(size.cell)} apart, "
        f"heights from {size.lowest:,.1f} to {size.highest:,.1f} m."
    )
    return Report([line], [f"{survey.name}: {note}" for note in survey.notes], {"terrains": [size]})


def write_survey(survey: Survey, path: Path) -> Report:
    """Write a GeoTIFF or a 16-bit heightmap, as the extension of `path` says."""
    grid = survey.grid
    if path.suffix.lower() in (".tif", ".tiff"):
        write_geotiff(path, {"height_m": grid.z}, grid.lattice, survey.crs)
        return report_written(path)
    if path.suffix.lower() != ".png":
        raise InputError(f"{path} cannot hold heights. End it in .tif or .png.")
    lowest, highest = write_heightmap(path, grid, survey.crs)
    west, south, east, north = grid.lattice.bounds
    size = f"{east - west:,.2f} by {north - south:,.2f} m, black at {lowest:,.2f} m and white at {highest:,.2f} m"
    notes = [] if grid.known.all() else ["A heightmap can have no voids, so they are closed smoothly."]
    return report_written(path, f": {size}.", notes)
