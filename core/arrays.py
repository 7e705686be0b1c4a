"""Small whole-array steps that several features take."""

import numpy as np

from .grid import Array


def expanded(counts: Array) -> tuple[Array, Array]:
    """For runs of these lengths, laid end to end: the run of each item, and its number within it."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)


def doubled_areas(plan: Array, triangles: Array) -> Array:
    """Of `triangles`, (3, triangles), over `plan`, (2, vertices). Negative where they run clockwise."""
    (ax, ay), (bx, by) = (plan[:2, triangles[corner]] - plan[:2, triangles[0]] for corner in (1, 2))
    return ax * by - ay * bx
