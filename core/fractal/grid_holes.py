"""These functions decide which missing cells of a lattice are holes to fill."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..raster.smoothing import label_voids

LARGEST_SHARE = 0.5  # of the ground; a larger void is more likely a lake or a lagoon


@dataclass(frozen=True)
class HoleSelection:
    """A selection counts the voids chosen for filling, with their area in square metres, and those left open."""

    filled: int
    area: float
    too_large: int = 0
    widest: float = 0.0  # metres across the largest that was left
    at_outline: bool = False  # whether voids outside the outline were left


def select_holes(
    areas: Array, is_open: Array, ground_area: float, largest: float, outline: bool
) -> tuple[Array, HoleSelection]:
    """Return which of the voids with these `areas` to fill, (voids,), and a summary. Areas are in square metres.

    `largest` is the width in metres of a round hole, or 0 for a share of `ground_area`.
    """
    most = np.pi / 4 * largest**2 if largest else np.where(is_open, np.inf, LARGEST_SHARE * ground_area)
    candidates = ~is_open | outline
    chosen, left = candidates & (areas <= most), candidates & (areas > most)
    widest = float(np.sqrt(areas[left].max(initial=0) * 4 / np.pi))
    return chosen, HoleSelection(
        int(chosen.sum()), float(areas[chosen].sum()), int(left.sum()), widest, not candidates.all()
    )


def find_holes(cells: Raster, cell_area: float, largest: float, outline: bool) -> tuple[Raster, HoleSelection]:
    """Return the mask of the cells to add to the present `cells`, and a summary."""
    labels, is_open = label_voids(cells)
    areas = np.bincount(labels[~cells], minlength=len(is_open))[1:] * cell_area
    chosen, selection = select_holes(areas, is_open[1:], np.count_nonzero(cells) * cell_area, largest, outline)
    return np.concatenate([[False], chosen])[labels], selection


def find_touched_holes(cells: Raster, removed: Raster, cell_area: float) -> tuple[Raster, HoleSelection]:
    """Return the mask of the `removed` cells and the holes that they touch. `cells` were there before."""
    labels, is_open = label_voids(cells)
    touched = np.zeros(len(is_open), bool)
    touched[labels[ndimage.binary_dilation(removed)]] = True
    added = removed | ((touched & ~is_open)[labels] & ~cells)
    return added, HoleSelection(ndimage.label(added)[1], np.count_nonzero(added) * cell_area)
