"""Rasters that lie over one another, from a coarse and wide one to a fine and small one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points2, Raster, RasterStack
from .grid import Bounds, Lattice
from .smoothing import smoothstep

REACHES = (
    14.0,
    3.5,
    1.1,
)  # in sizes of the survey, from its middle: the horizon, the middle distance and the near land
NODES_ACROSS = 512
FEATHER = 6  # nodes over which a layer gives way to the one below


@dataclass(frozen=True)
class Layer:
    """A layer holds bands on a lattice, with NaN where it has nothing."""

    lattice: Lattice
    bands: RasterStack

    @cached_property
    def known(self) -> Raster:
        return np.isfinite(self.bands[0])

    @cached_property
    def filled(self) -> RasterStack:
        """The bands, with the nearest known value in each void."""
        nearest = ndimage.distance_transform_edt(~self.known, return_distances=False, return_indices=True)
        return self.bands if self.known.all() else self.bands[:, nearest[0], nearest[1]]

    @cached_property
    def share(self) -> Raster:
        """How much each node counts, falling from 1 to 0 toward the layer's edge and its voids."""
        room = ndimage.distance_transform_edt(np.pad(self.known, 1))[1:-1, 1:-1]
        return smoothstep(room, 0.5, min(FEATHER, max(room.max() / 4, 1))).astype(np.float32)

    def widen(self) -> "Layer":
        """Return the layer continued for as far as it fades, so that it counts in full wherever it is known."""
        own, margin = self.lattice, FEATHER + 1
        padded = Layer(
            Lattice(
                own.x0 - margin * own.dx,
                own.y0 - margin * own.dy,
                own.dx,
                own.dy,
                own.rows + 2 * margin,
                own.columns + 2 * margin,
            ),
            np.pad(self.bands, ((0, 0), (margin, margin), (margin, margin)), constant_values=np.nan),
        )
        is_near = ndimage.distance_transform_edt(~padded.known) <= FEATHER
        return Layer(padded.lattice, np.where(is_near, padded.filled, np.float32(np.nan)))

    def trim(self) -> "Layer | None":
        """Return the layer without the rows and columns around it that have nothing, or None if too little is left."""
        rows, columns = (np.flatnonzero(self.known.any(axis=axis)) for axis in (1, 0))
        if min(len(rows), len(columns)) < 4:
            return None
        bands, own = self.bands[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], self.lattice
        return Layer(Lattice(own.xs[columns[0]], own.ys[rows[0]], own.dx, own.dy, *bands.shape[1:]), bands)

    def translate(self, east: float, north: float) -> "Layer":
        return Layer(self.lattice.translate(east, north), self.bands)


def sample_layers(layers: list[Layer], plan: Points2) -> tuple[Array, Array]:
    """Return the bands at points, (bands, n), each from the finest layer there; and how far any covers it, (n,)."""
    values = np.zeros((len(layers[0].bands), plan.shape[1]), np.float32)
    covered = np.zeros(plan.shape[1], np.float32)
    for layer in reversed(layers):
        at = np.array(layer.lattice.locate(plan[0], plan[1]))
        share = ndimage.map_coordinates(layer.share, at, order=1) * (1 - covered)
        near = np.flatnonzero(share > 1e-4)
        for value, band in zip(values, layer.filled, strict=True):
            value[near] += share[near] * ndimage.map_coordinates(band, at[:, near], order=1, mode="nearest")
        covered[near] += share[near]
    return values / np.maximum(covered, 1e-4), covered


def list_lattices(bounds: Bounds, finest: float, farthest: float = np.inf) -> list[Lattice]:
    """Return lattices around a survey, from the widest to the nearest, with cells no smaller than `finest` metres.

    None reaches over `farthest` metres beyond the survey.
    """
    west, south, east, north = bounds
    size, found = float(np.sqrt((east - west) * (north - south))), list[Lattice]()
    for reach in REACHES:
        margin = min((reach - 0.5) * size, farthest) + FEATHER * finest
        box = west - margin, south - margin, east + margin, north + margin
        cell = max(finest, max(box[2] - box[0], box[3] - box[1]) / NODES_ACROSS)
        if not found or cell < found[-1].cell / 1.3:
            # On the map's own grid, so that a crop leaves the nodes where they were.
            found.append(Lattice(0, 0, cell, cell, 1, 1).extend_over(box))
    return found


def keep_useful(layers: list[Layer]) -> list[Layer]:
    """Return the layers trimmed, without the empty ones and those that reach no further than a finer one."""
    kept: list[Layer] = []
    for layer in filter(None, (each.trim() for each in reversed(layers))):
        beyond = np.subtract(layer.lattice.bounds, kept[0].lattice.bounds) * [-1, -1, 1, 1] if kept else [np.inf]
        if max(beyond) > 2 * layer.lattice.cell:
            kept.insert(0, layer)
    return kept
