"""This module computes the correction C between the targets, by blending each site's Gaussian hill or hollow.

The smooth blend weighs a site by the inverse cube of its distance. That kernel is split into rings of doubling radius,
and each ring sees the sites merged to a fifth of it. So a long road costs no more than a short one, and no site ever
drops out with a step.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from ..base.arrays import Array, Points3
from ..base.parallel import run_in_slices
from ..mesh.point_location import TriangleLocator
from ..raster.grid import Bounds
from ..raster.smoothing import smoothstep
from .sites import REACH, SITES_A_CELL, Sites
from .target import Target, TargetHeights

Correction = Callable[[Points3], Array]  # from points on the ground to their lift in metres, (n,)
BINS_A_RADIUS = 5  # bins across a ring's radius
FADE = (4, 16)  # radii, in distances to the nearest site, over which rings cease to count
_TAIL = np.exp(-(REACH**2))


def evaluate_gaussian(squares: Array, spread: Array) -> Array:
    """Return the Gaussian of the squared distances, lowered by its last ten-thousandth so that it ends."""
    return np.maximum(np.exp(-np.minimum(squares / np.maximum(spread * spread, 1e-30), 20)) - _TAIL, 0) / (1 - _TAIL)


def make_exact_on_targets(
    targets: list[Target],
    sites: Sites,
    between: Correction,
    ground: TriangleLocator,
    heights: Array,
    cell: float,
    slack: float,
) -> Correction:
    """Return the correction `between`, replaced across areas and eased onto lines and outlines.

    `between` itself only knows those at the sites.
    """
    target_heights, reach = TargetHeights(targets, slack), cell / SITES_A_CELL
    on_edges = cKDTree(sites.plan.T[sites.mass <= reach])
    lone = cKDTree(np.concatenate([target.points[:, :2] for target in targets]))

    def correct(points: Points3) -> Array:
        lift = target_heights.sample_areas(points[:2])[0] - points[2]
        outside = np.flatnonzero(np.isnan(lift))
        lift[outside] = between(points[:, outside])
        near = outside[np.isfinite(on_edges.query(points[:2, outside].T, distance_upper_bound=2 * reach)[0])]
        which, feet = target_heights.find_closest(points[:2, near], reach)
        if len(which):
            under = ground.interpolate(heights, feet, slack)
            residual = target_heights.sample(feet) - under - between(np.vstack([feet, np.nan_to_num(under)]))
            apart = np.hypot(*(feet - points[:2, near[which]]))
            # A point beside the line keeps its own height.
            rival = np.minimum(lone.query(points[:2, near[which]].T)[0], 100 * reach)
            share = (1 - smoothstep(apart, 0, reach)) * rival**2 / (rival**2 + apart**2 + 1e-30)
            lift[near[which]] += share * np.nan_to_num(residual)
        return lift

    return correct


class SmoothCorrection:
    """This correction blends the sites' hills by inverse distance weighting, without creases."""

    def __init__(self, sites: Sites, cell: float) -> None:
        self._tree, self._farthest = cKDTree(sites.plan.T), float(sites.reach.max())
        self._columns = np.array(
            [sites.x, sites.y, sites.lift, sites.spread, sites.z - sites.lift, sites.shoulder, sites.east, sites.north]
        )
        self._mass, self._shoulders = sites.mass, bool(sites.shoulder.any())
        self._finest = cell / 2
        self._levels: dict[int, tuple[cKDTree, Array, Array]] = {0: (self._tree, self._columns, sites.mass)}

    def __call__(self, points: Points3) -> Array:
        """Return the lift of each point in metres, (n,)."""
        nearest = self._tree.query(points[:2].T, distance_upper_bound=self._farthest + 1e-9, workers=-1)[0]
        total, weight = np.zeros((2, len(nearest)))
        most = nearest[np.isfinite(nearest)].max(initial=0) * FADE[1]
        for level in range(int(np.log2(max(most / self._finest, 1))) + 1):
            radius = self._finest * 2**level
            reached = np.flatnonzero((nearest < radius) & ((level == 0) | (nearest * FADE[1] > radius)))
            if len(reached):
                share = 1 - smoothstep(radius / np.maximum(nearest[reached], 1e-9), *FADE) if level else 1.0
                sums = self._sum_ring(level, radius, points[:, reached]) * share
                total[reached] += sums[0]
                weight[reached] += sums[1]
        return np.divide(total, weight, out=total, where=weight > 0)

    def _sum_ring(self, level: int, radius: float, points: Points3) -> Array:
        """Return the sum of the weighted lifts and the sum of the weights, (2, n), over the sites in one ring."""
        (tree, columns, mass), sums = self._merge_sites(level, radius), np.zeros((2, points.shape[1]))

        def gather(part: slice) -> None:
            own = points[:, part]
            pairs = cKDTree(own[:2].T, balanced_tree=False, compact_nodes=False).sparse_distance_matrix(
                tree, radius, output_type="ndarray"
            )
            point, site, squares = np.ascontiguousarray(pairs["i"]), np.ascontiguousarray(pairs["j"]), pairs["v"] ** 2
            inner = (squares / radius**2) ** 2
            ring = (1 - inner) ** 2 - (np.maximum(1 - 16 * inner, 0) ** 2 if level else 0)
            weights = mass[site] * ring / (squares * pairs["v"] + 1e-18)
            lifts = columns[2][site] * evaluate_gaussian(squares, columns[3][site])
            if self._shoulders:  # beside an area, its plane goes on for a little, so that its edge is round
                near = np.flatnonzero(squares < (REACH * columns[5][site]) ** 2)
                x, y, _, _, ground, shoulder, east, north = columns[:, site[near]]
                at = own[:, point[near]]
                lifts[near] += evaluate_gaussian(squares[near], shoulder) * (
                    ground + east * (at[0] - x) + north * (at[1] - y) - at[2]
                )
            sums[:, part] = [np.bincount(point, each, own.shape[1]) for each in (weights * lifts, weights)]

        run_in_slices(gather, points.shape[1], 12)
        return sums

    def _merge_sites(self, level: int, radius: float) -> tuple[cKDTree, Array, Array]:
        """Return the sites as one ring sees them: their tree, their columns, (8, sites), and their masses."""
        if level not in self._levels:
            column, row = np.floor(self._columns[:2] / (radius / BINS_A_RADIUS))
            bins = np.unique(column + 1j * row, return_inverse=True)[1]
            mass = np.bincount(bins, self._mass)
            columns = np.array([np.bincount(bins, self._mass * values) / mass for values in self._columns])
            self._levels[level] = cKDTree(columns[:2].T), columns, mass
        return self._levels[level]


class TriangleCorrection:
    """This is Latham's correction, barycentric among the sites and the terrain's corners.

    The sites lie densely enough to constrain the triangulation.
    """

    def __init__(self, sites: Sites, bounds: Bounds) -> None:
        west, south, east, north = np.add(bounds, [-1, -1, 1, 1])
        corners, count = np.array([[west, south], [east, south], [east, north], [west, north]]), len(sites.x)
        self._sites, self._mesh = sites, Delaunay(np.vstack([sites.plan.T, corners]))
        # A corner's influence is the sum of those of its three nearest sites.
        self._sources = np.full((count + 4, 3), -1)
        self._sources[:count, 0] = np.arange(count)
        self._sources[count:, : min(count, 3)] = cKDTree(sites.plan.T).query(
            corners, list(range(1, min(count, 3) + 1))
        )[1]

    def __call__(self, points: Points3) -> Array:
        """Return the lift of each point in metres, (n,)."""
        sites, plan = self._sites, points[:2].T
        triangle = self._mesh.find_simplex(plan)
        transform = self._mesh.transform[triangle]
        shares = np.einsum("nij,nj->ni", transform[:, :2], plan - transform[:, 2])
        sources = self._sources[self._mesh.simplices[triangle]]
        squares = (points[0, :, None, None] - sites.x[sources]) ** 2 + (
            points[1, :, None, None] - sites.y[sources]
        ) ** 2
        terms = sites.lift[sources] * evaluate_gaussian(squares, sites.spread[sources]) * (sources >= 0)
        # A corner's three sites may be neighbours on one line, whose sum would raise a wall beside it.
        influences = np.clip(terms.sum(axis=2), terms.min(axis=2, initial=0), terms.max(axis=2, initial=0))
        return np.nan_to_num((np.c_[shares, 1 - shares.sum(axis=1)] * influences).sum(axis=1))
