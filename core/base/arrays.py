"""The names of array shapes, and the small whole-array steps that several methods take.

Coordinates come in two layouts, which mypy keeps apart. Most of the code holds one row for each axis, (3, n), so that
`x, y, z = points` works. Blender and shapely hold one row for each point, (n, 3), and those types end in `Rows`.
Go from one to the other with `np.transpose`: to mypy, `.T` has the type that it started from.
"""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]  # any shape that has no name below; the docstring gives it
Points3: TypeAlias = np.ndarray[tuple[Literal[3], int], np.dtype[Any]]  # (3, n): x, y and z
Points2: TypeAlias = np.ndarray[tuple[Literal[2], int], np.dtype[Any]]  # (2, n): x and y
Points3Rows: TypeAlias = np.ndarray[tuple[int, Literal[3]], np.dtype[Any]]  # (n, 3)
Points2Rows: TypeAlias = np.ndarray[tuple[int, Literal[2]], np.dtype[Any]]  # (n, 2)
Raster: TypeAlias = np.ndarray[tuple[int, int], np.dtype[Any]]  # (rows, columns): a value for each node or cell
RasterStack: TypeAlias = np.ndarray[tuple[int, int, int], np.dtype[Any]]  # (bands, rows, columns)


def expand_runs(counts: Array) -> tuple[Array, Array]:
    """Lay runs of these lengths end to end, and return the run of each item and its number within it."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)


def find_sorted(ordered: Array, wanted: Array) -> tuple[Array, Array]:
    """Return where `wanted` values stand in `ordered`, and whether they are there at all."""
    if not len(ordered):
        return np.zeros(wanted.shape, np.intp), np.zeros(wanted.shape, bool)
    places = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return places, ordered[places] == wanted
