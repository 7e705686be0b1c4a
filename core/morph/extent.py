"""These functions choose which ground a morph's mesh covers, and how finely."""

import numpy as np

from ..raster.grid import Bounds, Grid, Lattice, intersect_bounds, unite_bounds
from .alignment import transform_bounds
from .rigid_motion import RigidMotion

SAME_CELL = 1.02  # a first epoch whose cell is within this factor of the finest keeps its own nodes
MIN_COMMON_NODES = 9  # two surveys that share fewer nodes have no common ground


def have_common_ground(first: Grid, second: Grid) -> bool:
    """Return whether enough nodes of the finer survey have a height in both."""
    fine, coarse = sorted((first, second), key=lambda grid: grid.lattice.cell)
    part = fine.crop(coarse.lattice.bounds)
    heights = coarse.sample(*part.lattice.nodes())
    return int(np.count_nonzero(np.isfinite(heights) & part.known)) >= MIN_COMMON_NODES


def centre_on(grid: Grid, other: Grid) -> Grid:
    """Return `grid`, with the middle of its measured part laid on the middle of the other's."""
    offset = np.subtract(other.measure_known_bounds(), grid.measure_known_bounds()).reshape(2, 2).mean(axis=0)
    return grid.translate(offset[0], offset[1])


def pick_finest(lattices: list[Lattice]) -> Lattice:
    """Return the first lattice whose cells are about as small as any."""
    smallest = min(lattice.cell for lattice in lattices)
    return next(lattice for lattice in lattices if lattice.cell <= smallest * SAME_CELL)


def keeps_only_common(extent: str, boxes: list[Bounds], lattice: Lattice, budget: int) -> bool:
    """Return whether the mesh is to cover only the ground that all `boxes` share.

    By default all ground is kept, unless it is the ground outside the common part that breaks the budget.
    """
    if extent != "auto":
        return extent == "common"
    whole, common = lattice.extend_over(unite_bounds(boxes)), lattice.extend_over(intersect_bounds(boxes))
    return not whole.fits(budget) and 0 < common.size < whole.size / 2


def choose_mesh_lattice(grids: list[Grid], datums: list[RigidMotion], extent: str, budget: int) -> tuple[Lattice, bool]:
    """Return the vertices at the first epoch, and whether they are to cover only the ground that all epochs share."""
    boxes, back = [grids[0].measure_known_bounds()], RigidMotion()
    for grid, datum in zip(grids[1:], datums, strict=True):
        back = back.compose(datum.invert())
        boxes.append(transform_bounds(grid, back))
    lattice = pick_finest([grid.lattice for grid in grids])
    common = keeps_only_common(extent, boxes, lattice, budget)
    wanted = lattice.extend_over(intersect_bounds(boxes) if common else unite_bounds(boxes))
    first = lattice.extend_over(boxes[0])
    # A fringe that only later epochs have is not worth resampling all the rest for.
    if extent == "auto" and not common and not wanted.fits(budget) and first.fits(budget):
        wanted = first
    return wanted.coarsen_to(budget), common
