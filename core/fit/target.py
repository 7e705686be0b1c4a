"""This module holds targets, as points, straight segments and flat facets, and samples their heights."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from ..base.arrays import Array, Points2, Points2Rows, Points3Rows
from ..mesh.constrained_delaunay import triangulate_constrained
from ..mesh.point_location import TriangleLocator
from ..mesh.segments import split_into_segments

LONGEST_MITRE = 2  # in half widths
PLANE_TOLERANCE = 1e-3  # metres


@dataclass(frozen=True)
class Target:
    """This is something that the ground has to meet, in the scene's metres."""

    name: str
    points: Points3Rows = field(default_factory=lambda: np.empty((0, 3)))
    segments: Array = field(default_factory=lambda: np.empty((0, 2, 3)))  # (segments, 2, 3)
    facets: Array = field(default_factory=lambda: np.empty((0, 3, 3)))  # (facets, 3, 3)
    slope: float = 0.0  # 0 takes the fit's

    @cached_property
    def area(self) -> shapely.Geometry:
        """Return the union of the facets in plan."""
        facets = shapely.polygons(self.facets[..., :2])
        return shapely.union_all(facets[shapely.area(facets) > 0])

    @cached_property
    def shape(self) -> shapely.Geometry:
        """Return the points, the segments and the area in plan, as one geometry."""
        parts = (
            shapely.multipoints(self.points[:, :2]),
            shapely.multilinestrings(shapely.linestrings(self.segments[..., :2])),
        )
        return shapely.geometrycollections([part for part in (*parts, self.area) if part and not part.is_empty])

    @cached_property
    def outline(self) -> Array:
        """Return the area's edge in plan, (segments, 2, 2)."""
        return split_into_segments(shapely.get_rings(shapely.get_parts(self.area)))

    @cached_property
    def creases(self) -> Array:
        """Return all that has to be an edge of the ground, in plan, (segments, 2, 2)."""
        corners, edges = self.facets.reshape(-1, 3), [self.segments[..., :2], self.outline]
        terms = np.c_[corners[:, :2] - corners[:1, :2], np.ones(len(corners))]
        if (
            len(corners)
            and np.abs(terms @ np.linalg.lstsq(terms, corners[:, 2], rcond=None)[0] - corners[:, 2]).max()
            > PLANE_TOLERANCE
        ):
            edges.append(np.stack([self.facets, np.roll(self.facets, 1, axis=1)], axis=2).reshape(-1, 2, 3)[..., :2])
        return np.concatenate(edges)

    def equals_in_plan(self, other: "Target") -> bool:
        """Return whether the two targets are the same in plan, whatever their heights."""
        return all(
            np.array_equal(getattr(self, part)[..., :2], getattr(other, part)[..., :2])
            for part in ("points", "segments", "facets")
        )


class TargetHeights:
    """This samples the heights of targets. Where several lie at one place, the first counts."""

    def __init__(self, targets: list[Target], slack: float) -> None:
        self.slack = slack
        self.facets = np.concatenate([target.facets for target in targets])
        self._areas = TriangleLocator(
            self.facets.reshape(-1, 3).T[:2], np.arange(3 * len(self.facets)).reshape(-1, 3).T
        )
        self._covered = shapely.union_all([target.area for target in targets if len(target.facets)]).buffer(
            2 * slack, 1
        )
        shapely.prepare(self._covered)
        self._thin = np.concatenate([each for t in targets for each in (t.points[:, None].repeat(2, 1), t.segments)])
        self._edges = np.concatenate([each for t in targets for each in (t.segments[..., :2], t.outline)])
        self._edge_tree = shapely.STRtree(shapely.linestrings(self._edges))
        lone = (self._thin[:, 0, :2] == self._thin[:, 1, :2]).all(axis=1)
        self._tree = shapely.STRtree(
            np.where(lone, shapely.points(self._thin[:, 0, :2]), shapely.linestrings(self._thin[..., :2]))
        )

    def sample_areas(self, places: Points2) -> tuple[Array, Array]:
        """Return the heights in metres and the facet under each place, both (n,), with NaN and -1 off the areas."""
        heights, facets = np.full(places.shape[1], np.nan), np.full(places.shape[1], -1)
        covered = np.flatnonzero(shapely.contains_xy(self._covered, *places) if len(self.facets) else [])
        if len(covered):
            facets[covered], shares = self._areas.locate(places[:, covered], self.slack)
            heights[covered] = (self.facets[facets[covered], :, 2] * shares.T).sum(axis=1)
        return np.where(facets >= 0, heights, np.nan), facets

    def sample(self, places: Points2) -> Array:
        """Return the heights in metres, (n,), with NaN off the targets."""
        heights = self.sample_areas(places)[0]
        place, thin = self._tree.query(shapely.points(places.T), "dwithin", self.slack)
        share = _project_onto_segments(self._thin[thin], places.T[place])
        order = np.argsort(-thin, kind="stable")
        heights[place[order]] = (self._thin[thin, 0, 2] * (1 - share) + self._thin[thin, 1, 2] * share)[order]
        return heights

    def find_closest(self, places: Points2, within: float) -> tuple[Array, Points2]:
        """Return the indices of the places `within` metres of a line or an outline, and the nearest point on it."""
        place, edge = self._edge_tree.query_nearest(shapely.points(places.T), within, all_matches=False)
        share = _project_onto_segments(self._edges[edge], places.T[place])[:, None]
        return place, (self._edges[edge, 0] * (1 - share) + self._edges[edge, 1] * share).T


def _project_onto_segments(segments: Array, places: Points2Rows) -> Array:
    """Return how far along its segment the nearest point to each place lies, (n,), from 0 to 1."""
    start, span = segments[:, 0, :2], segments[:, 1, :2] - segments[:, 0, :2]
    return np.clip(((places - start) * span).sum(axis=1) / np.maximum((span**2).sum(axis=1), 1e-30), 0, 1)


def make_ribbon(segments: Array, width: float) -> Array:
    """Return facets, (facets, 3, 3), `width` metres wide and level across, along `segments`, (segments, 2, 3)."""
    facets = [np.empty((0, 3, 3))]
    for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.linestrings(segments)))):
        centreline = shapely.get_coordinates(shapely.remove_repeated_points(line), include_z=True)
        along = np.diff(centreline[:, :2], axis=0)
        along /= np.hypot(*along.T)[:, None]
        before, after = (along[-1:], along[:1]) if line.is_closed else (along[:1], along[-1:])
        turn = (np.vstack([before, along]) + np.vstack([along, after])) / 2
        side = (
            np.c_[-turn[:, 1], turn[:, 0], np.zeros(len(turn))]
            / np.maximum((turn**2).sum(axis=1), 1 / LONGEST_MITRE**2)[:, None]
        )
        for edge in (centreline + side * width / 2, centreline - side * width / 2):
            facets += [
                np.stack([centreline[:-1], centreline[1:], edge[1:]], 1),
                np.stack([centreline[:-1], edge[1:], edge[:-1]], 1),
            ]
    return np.concatenate(facets)


def triangulate_rings(rings: list[Points3Rows]) -> tuple[Points3Rows, Array] | None:
    """Return vertices and the triangles, (triangles, 3), inside an odd number of `rings`, or None if they cross."""
    rings = [ring[:-1] if (ring[0, :2] == ring[-1, :2]).all() else ring for ring in rings]
    rings = [ring for ring in rings if len(ring) > 2]
    if not rings:
        return None
    _, first, number = np.unique(np.concatenate(rings)[:, :2], axis=0, return_index=True, return_inverse=True)
    vertices, loops = (
        np.concatenate(rings)[first],
        np.split(number.ravel(), np.cumsum([len(ring) for ring in rings])[:-1]),
    )
    edges = np.concatenate([np.c_[loop, np.roll(loop, 1)] for loop in loops])
    triangles = triangulate_constrained(vertices[:, :2].T, edges[edges[:, 0] != edges[:, 1]])
    if triangles is None:
        return None
    centres = vertices[triangles, :2].mean(axis=1).T
    inside = sum(shapely.contains_xy(shapely.polygons(ring[:, :2]), *centres) for ring in rings) % 2 == 1
    return (vertices, triangles[inside]) if np.any(inside) else None
