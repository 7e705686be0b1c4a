"""This module makes roofs, as flat pieces over a footprint."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array, Points2Rows
from ..mesh.constrained_delaunay import triangulate_constrained
from ..mesh.segments import split_into_segments

REGION_REACH = 3.0  # in half lengths, so that a piece's region covers all of its side


@dataclass(frozen=True)
class RoofRectangles:
    """These are the smallest rectangles around the footprints. Places and headings are complex numbers, x + y * 1j."""

    centre: Array
    heading: Array  # of the ridge
    half_length: Array
    half_width: Array

    @classmethod
    def from_shapes(cls, shapes: Array, across: Array, downhill: Array) -> "RoofRectangles":
        """Fit a rectangle to each shape. `downhill` is in degrees from north, or NaN.

        Without it the ridge runs along the longer side, or along the shorter where `across` is true.
        """
        corners = shapely.get_coordinates(shapely.oriented_envelope(shapes)).reshape(-1, 5, 2) @ [1, 1j]
        first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 1]
        facing = 1j * np.exp(-1j * np.radians(np.nan_to_num(downhill)))
        swapped = np.where(
            np.isnan(downhill),
            (abs(second) > abs(first)) != across,
            abs((second / facing).real) / abs(second) < 0.5**0.5,
        )
        ridge, span = np.where(swapped, second, first), np.where(swapped, first, second)
        ridge = np.where((facing / ridge).imag > 0, -ridge, ridge)  # a skillion falls to the right
        return cls(corners[:, :4].mean(axis=1), ridge / abs(ridge), abs(ridge) / 2, abs(span) / 2)

    def compute_rise(self, roof_shape: Array, owner: Array, places: Points2Rows) -> Array:
        """Return the rise of the roof `owner` at each place, (n,), from 0 at the eaves to 1 at the ridge."""
        local = (places @ [1, 1j] - self.centre[owner]) / self.heading[owner]
        length, width = self.half_length[owner], self.half_width[owner]
        sides, ends = 1 - np.abs(local.imag) / width, length - np.abs(local.real)
        kinds = [roof_shape[owner] == name for name in ("gabled", "hipped", "pyramidal", "skillion")]
        slopes = [
            sides,
            np.minimum(sides, ends / np.minimum(width, length)),
            np.minimum(sides, ends / length),
            (1 + local.imag / width) / 2,
        ]
        return np.clip(np.select(kinds, slopes, 0), 0, 1)

    def split_into_planes(self, shapes: Array, roof_shape: Array) -> tuple[Array, Array]:
        """Return the polygons over which a roof is one plane, and the building of each."""
        plain, gabled = np.isin(roof_shape, ("flat", "skillion")), roof_shape == "gabled"
        length, width = self.half_length, self.half_width
        ridge = np.select([gabled, roof_shape == "hipped"], [REGION_REACH * length, np.maximum(length - width, 0)], 0)
        corner = np.where(
            gabled, REGION_REACH * (length + 1j * width), ridge + REGION_REACH * (length - ridge + 1j * width)
        )
        side, end = (
            np.transpose([-ridge, ridge, corner, -corner.conj()]),
            np.transpose([ridge, corner.conj(), corner.real, corner]),
        )
        pieces, owners = [shapes[plain]], [np.flatnonzero(plain)]
        for region, chosen in ((side, ~plain), (-side, ~plain), (end, ~plain & ~gabled), (-end, ~plain & ~gabled)):
            placed = region[chosen] * self.heading[chosen, None] + self.centre[chosen, None]
            pieces.append(
                shapely.intersection(shapes[chosen], shapely.polygons(np.stack([placed.real, placed.imag], axis=2)))
            )
            owners.append(np.flatnonzero(chosen))
        parts, index = shapely.get_parts(np.concatenate(pieces), return_index=True)
        kept = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & (shapely.area(parts) > 1e-3)
        return parts[kept], np.concatenate(owners)[index[kept]]


def build_mapped_roof(shape: shapely.Geometry, ridges: list[Points2Rows], edges: list[Points2Rows]) -> Array | None:
    """Return the triangles, (triangles, 3, 3), of a roof whose ridges and apexes are mapped, or None if that fails.

    The third term is the rise, from 0 at the eaves to 1 at the ridge.
    """
    lines = [shape.boundary, *(shapely.linestrings(each) for each in ridges + edges if len(each) > 1)]
    segments = split_into_segments(shapely.get_parts(shapely.union_all(lines, grid_size=1 / 64)))
    apexes = np.round(np.concatenate([np.empty((0, 2)), *(each for each in ridges if len(each) == 1)]) * 64) / 64
    places, numbers = np.unique(np.vstack([segments.reshape(-1, 2), apexes]), axis=0, return_inverse=True)
    triangles = triangulate_constrained(places.T, numbers.ravel()[: 2 * len(segments)].reshape(-1, 2))
    if triangles is None:
        return None
    top = shapely.union_all(
        [shapely.linestrings(each) if len(each) > 1 else shapely.points(each[0]) for each in ridges]
    )
    up, down = (np.maximum(shapely.distance(each, shapely.points(places)) - 0.02, 0) for each in (top, shape.boundary))
    rise = np.where(up == 0, 1, down / np.maximum(up + down, 1e-9))
    return np.c_[places, rise][triangles[shapely.contains_xy(shape, *places[triangles].mean(axis=1).T)]]
