"""A reader finds a band of cells or a source of points in a file. Neither is read until it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.windows import Window

from ..base.arrays import Points3, Points3Rows, Raster
from ..base.dates import EpochDate
from ..raster.grid import Bounds

STRIP_CELLS = 8_000_000
Strips = Callable[[list[Window]], Iterator[Raster]]


@dataclass(frozen=True)
class Band:
    """A band is a raster that is read in strips. A height is `(value * scale + offset) * unit` metres."""

    name: str
    shape: tuple[int, int]
    strips: Strips  # new float arrays for windows that follow one another downwards; NaN marks a void
    transform: Affine | None = None
    crs: CRS | None = None
    nodata: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    unit: float | None = None
    white: float | None = None  # the largest value, if the band could be a picture
    notes: list[str] = field(default_factory=list)  # grows while the band is read
    is_depth: bool = False  # its values count downwards
    is_picture: bool = False  # it has colours, and no way to decode them was given
    is_mesh: bool = False  # it was sampled from faces, so no value marks a void
    member: str = ""  # its path in its archive
    date: EpochDate | None = None  # as the file states it
    series: tuple["Band", ...] = ()  # all the dated layers, in a file that has several


@dataclass(frozen=True)
class FeaturePart:
    """A part is one run of vertices of a vector feature, with the feature's attribute fields."""

    vertices: Points3Rows  # NaN where there is no height
    kind: str  # point, line or ring
    fields: dict[str, Any]
    feature: int  # shared by the parts of one feature
    times: Sequence[float] = ()  # seconds at each vertex, with NaN where it has no time stamp


@dataclass(frozen=True)
class PointSource:
    """A source is a file of points or vector features that is read in chunks."""

    name: str
    chunks: Callable[[], Iterator[Points3]]  # float64, in the file's own units
    crs: CRS | None = None
    unit: float | None = None
    along_lines: bool = False
    notes: list[str] = field(default_factory=list)  # grows while the points are read
    parts: list[FeaturePart] | None = None  # in a file of features
    bounds: Bounds | None = None  # if the file states them
    member: str = ""  # its path in its archive


def make_strip_reader(values: Raster) -> Strips:
    """Return a function that reads windows of `values` as new float arrays."""
    kind = np.result_type(values.dtype.newbyteorder("="), np.float32)
    return lambda windows: (np.array(values[window.toslices()], kind) for window in windows)


def cut_into_strips(window: Window) -> list[Window]:
    """Return `window` as strips of whole rows, from the top down, of about STRIP_CELLS cells each."""
    rows = max(STRIP_CELLS // window.width, 1)
    return [
        Window(window.col_off, window.row_off + top, window.width, min(rows, window.height - top))
        for top in range(0, window.height, rows)
    ]


def get_full_window(band: Band) -> Window:
    """Return the window that covers all of `band`."""
    return Window(0, 0, band.shape[1], band.shape[0])
