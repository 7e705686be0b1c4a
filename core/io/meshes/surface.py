"""A file's vertices and faces become a band of heights here, or a source of points where there are no faces."""

import numpy as np
from rasterio.crs import CRS

from ...base.arrays import Array, Points3, expand_runs
from ...base.errors import InputError
from ...mesh.tin import Tin
from ...raster.crs import could_be_degrees, get_horizontal_crs, get_metres_per_unit
from ...raster.grid import Lattice, measure_bounds
from ...raster.reprojection import make_north_up_transform
from ..damage import make_damage_error
from ..datasets import Band, PointSource, make_strip_reader
from ..request import ReadRequest

SAMPLE = 200_000  # vertices or triangles by which up is found
CLEARLY = 1.5  # times as flat as seen along Z must the ground be along Y, to be taken as Y up
HIGHEST = 30_000.0  # also in feet
UP_NOTE = "Its Y axis is taken to point up. If not, set Columns (--columns x,y,z)."


def fan_polygons(corners: Array, sizes: Array) -> Array:
    """Return the triangles, (3, n), of polygons whose corners follow one another."""
    owner, number = expand_runs(np.maximum(sizes - 2, 0))
    first = (np.cumsum(sizes) - sizes)[owner]
    return corners[np.array([first, first + number + 1, first + number + 2])]


def is_y_up(points: Points3, triangles: Array, request: ReadRequest) -> bool:
    """Return whether Columns says that Y is up, or else whether the ground faces along it, as in many programs."""
    if (up := request.options.columns.strip().lower()[-1:]) in ("y", "z"):
        return up == "y"
    sample = points[:, :: points.shape[1] // SAMPLE + 1]
    spread_x, spread_y, spread_z = np.nanstd(sample, axis=1)
    # A northing is too large for a height, and degrees are too small beside one.
    if abs(np.nanmean(sample[1])) > HIGHEST or (
        max(spread_x, spread_y) < spread_z / 50 and could_be_degrees(measure_bounds(sample))
    ):
        return False
    if triangles.size:
        a, b, c = (points[:, each].T for each in triangles[:, :: triangles.shape[1] // SAMPLE + 1])
        _, along_y, along_z = np.nansum(np.abs(np.cross(b - a, c - a)), axis=0)
        return bool(along_y > CLEARLY * along_z)
    return bool(spread_z > 2 * CLEARLY * spread_y)


def turn_upright(points: Points3) -> Points3:
    """Return points whose Y is up with Z up."""
    return np.array([points[0], -points[2], points[1]])


def make_surface(
    name: str, points: Points3, triangles: Array, crs: CRS | None, unit: float | None, request: ReadRequest
) -> Band | PointSource:
    """Return the top of the triangles, (3, n), sampled as densely as they lie, or at the cell that is asked for."""
    if not points.size:
        raise InputError(f"{name} holds no vertices. Export the terrain again.")
    if not triangles.size:
        return PointSource(name, lambda: iter([points]), crs, unit)
    tin = Tin(name, points, triangles[:, np.isfinite(points).all(axis=0)[triangles].all(axis=0)])
    grid, stated = tin.to_grid(request.options.vertex_budget), request.crs or crs
    plan_crs = get_horizontal_crs(stated) if stated else None
    if request.options.cell and not (plan_crs and plan_crs.is_geographic):
        cell = request.options.cell / get_metres_per_unit(plan_crs)
        lattice = Lattice.from_bounds(measure_bounds(points[:, np.unique(tin.triangles)]), cell)
        grid = tin.rasterise(lattice.coarsen_to(request.options.vertex_budget))
    z, transform = grid.z[::-1], make_north_up_transform(grid.lattice)
    return Band(name, grid.lattice.shape, make_strip_reader(z), transform, crs, unit=unit, is_mesh=True)


def make_model_surface(
    name: str, points: Points3, triangles: Array, crs: CRS | None, request: ReadRequest
) -> Band | PointSource:
    """Return the surface of a file that does not say which way is up."""
    if triangles.size and not 0 <= triangles.min() <= triangles.max() < points.shape[1]:
        raise make_damage_error(name)
    y_up = bool(points.size) and is_y_up(points, triangles, request)
    surface = make_surface(name, turn_upright(points) if y_up else points, triangles, crs, None, request)
    if y_up:
        surface.notes.append(UP_NOTE)
    return surface
