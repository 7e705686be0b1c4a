"""Which missing cells of a lattice are holes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array

LARGEST_SHARE = 0.5  # of the ground; a larger void is more likely a lake or a lagoon


@dataclass(frozen=True)
class HoleSelection:
    """What was chosen for filling, and what was not."""

    filled: int
    area: float
    too_large: int = 0
    widest: float = 0.0  # metres across the largest that was left
    at_outline: bool = False  # whether voids outside the outline were left


def select_holes(
    areas: Array, is_open: Array, ground: float, largest: float, outline: bool
) -> tuple[Array, HoleSelection]:
    """Among voids with these `areas`. `largest` is the width of a round hole, or 0 for a share of the `ground`."""
    most = np.pi / 4 * largest**2 if largest else np.where(is_open, np.inf, LARGEST_SHARE * ground)
    candidates = ~is_open | outline
    chosen, left = candidates & (areas <= most), candidates & (areas > most)
    widest = float(np.sqrt(areas[left].max(initial=0) * 4 / np.pi))
    return chosen, HoleSelection(
        int(chosen.sum()), float(areas[chosen].sum()), int(left.sum()), widest, not candidates.all()
    )


def find_holes(cells: Array, cell_area: float, largest: float, outline: bool) -> tuple[Array, HoleSelection]:
    """The cells to add to those that are there."""
    labels, is_open = _label_voids(cells)
    areas = np.bincount(labels[~cells], minlength=len(is_open))[1:] * cell_area
    chosen, choice = select_holes(areas, is_open[1:], np.count_nonzero(cells) * cell_area, largest, outline)
    return np.concatenate([[False], chosen])[labels], choice


def find_touched_holes(cells: Array, removed: Array, cell_area: float) -> tuple[Array, HoleSelection]:
    """The `removed` cells, with the holes that they touch. `cells` are those that were there before."""
    labels, is_open = _label_voids(cells)
    touched = np.zeros(len(is_open), bool)
    touched[labels[ndimage.binary_dilation(removed)]] = True
    added = removed | ((touched & ~is_open)[labels] & ~cells)
    return added, HoleSelection(ndimage.label(added)[1], np.count_nonzero(added) * cell_area)


def _label_voids(cells: Array) -> tuple[Array, Array]:
    labels, count = ndimage.label(~cells)
    is_open = np.zeros(count + 1, bool)
    is_open[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
    return labels, is_open
