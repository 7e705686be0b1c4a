"""Reading files as every operator does, short of the mesh."""

import warnings

import numpy as np
import pytest
import rasterio

from terralapse.core.io.mosaic import project_survey
from terralapse.core.io.options import FileOptions
from terralapse.core.io.request import ReadRequest
from terralapse.core.io.surveys import read_files


def read(*paths, **options):
    options = FileOptions(**options)
    (reading,) = read_files(list(paths), ReadRequest.from_options(options))
    return project_survey(reading, reading.native_crs, options)


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding) if isinstance(text, str) else text)
    return path


def write_raster(path, bands, driver="PNG", **profile):
    """`bands` is (bands, rows, columns), top row first."""
    count, rows, columns = bands.shape
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(path, "w", driver, columns, rows, count, dtype=bands.dtype, **profile) as file:
            file.write(bands)
    return path


def assert_grid(survey, z, cell, corner):
    lattice = survey.grid.lattice
    assert (lattice.x0, lattice.y0, lattice.dx, lattice.dy) == pytest.approx((*corner, cell, cell), abs=2e-3)
    assert survey.grid.z == pytest.approx(z, abs=2e-3, nan_ok=True)


def miss(survey, ground):
    """The largest distance from the heights that `ground` gives for x and y."""
    return np.nanmax(np.abs(survey.grid.z - ground(*survey.grid.lattice.nodes())))


def has_note(survey, words):
    return any(words in note for note in survey.notes)
