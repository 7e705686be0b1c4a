"""This module samples targets as sites: places where the correction is known, dense along lines and outlines."""

from dataclasses import dataclass, fields, replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..base.arrays import Array, Points2, expand_runs
from ..mesh.point_location import TriangleLocator
from .target import Target, TargetHeights

SITES_A_CELL = 4
MIN_SITES = 48  # around a small outline
MAX_SITES = 1_000_000
REACH = 3.0  # in spreads, where the Gaussian has fallen to a ten-thousandth
SHOULDER = 0.25  # of the spread: how far an area's plane bends into the ground beside it


@dataclass(frozen=True)
class Sites:
    """These are the places at which the correction is known. Each field is (sites,), and lengths are in metres."""

    x: Array
    y: Array
    z: Array  # the target's height
    lift: Array  # that, less the ground's
    spread: Array  # of the Gaussian: k |a|
    mass: Array  # the length of line that the site stands for
    shoulder: Array  # 0 except on an area's outline
    east: Array  # the area's slope there
    north: Array
    target: Array  # -1 on the edge of protected ground

    @property
    def plan(self) -> Points2:
        """Return the sites' places in plan."""
        return np.array([self.x, self.y])

    @property
    def reach(self) -> Array:
        """Return the distance in metres at which each site's hill ends, (sites,)."""
        return REACH * np.maximum(self.spread, self.shoulder)

    def select(self, which: Array) -> "Sites":
        """Return the sites that a mask or an array of indices chooses."""
        return Sites(*(getattr(self, each.name)[which] for each in fields(self)))

    def join_pins(self, plan: Points2, spacing: float) -> "Sites":
        """Return these sites together with pins at `plan`, which are places that are not to move."""
        given = {"x": plan[0], "y": plan[1], "mass": spacing, "target": -1}
        # A point must not outweigh the pins right up to them, which would make a wall.
        apart = cKDTree(plan.T).query(self.plan.T)[0]
        own = replace(self, mass=np.minimum(self.mass, np.maximum(apart / 2, spacing)))
        return Sites(
            *(
                np.append(getattr(own, f.name), np.broadcast_to(given.get(f.name, 0), plan.shape[1]))
                for f in fields(self)
            )
        )


def sample_sites(
    targets: list[Target], ground: TriangleLocator, heights: Array, cell: float, slope: float, slack: float
) -> Sites:
    """Return sites at the targets' points and along their lines and outlines, with NaN for `lift` off the ground."""
    pieces = [
        (index, part, kind)
        for index, t in enumerate(targets)
        for kind, part in enumerate((t.segments[..., :2], t.outline))
    ]
    lengths = [np.hypot(*np.diff(part, axis=1)[:, 0].T) for _, part, _ in pieces]
    step = max(cell / SITES_A_CELL, sum(each.sum() for each in lengths) / MAX_SITES)
    rows = [np.c_[t.points[:, :2], np.tile([0, 0, index], (len(t.points), 1))] for index, t in enumerate(targets)]
    for (index, part, kind), length in zip(pieces, lengths, strict=True):
        counts = np.ceil(length / min(step, length.sum() / MIN_SITES or step)).astype(int) + 1
        owner, number = expand_runs(counts)
        last = np.maximum(counts - 1, 1)[owner]
        plan = part[owner, 0] + (number / last)[:, None] * (part[owner, 1] - part[owner, 0])
        mass = length[owner] / last * np.where(number % last, 1, 0.5)
        rows.append(np.c_[plan, mass, np.tile([kind, index], (len(plan), 1))])
    x, y, mass, on_outline, target = np.concatenate(rows).T
    plan, target_heights, target = np.array([x, y]), TargetHeights(targets, slack), target.astype(int)
    z = target_heights.sample(plan)
    lift = z - ground.interpolate(heights, plan, slack)
    spread = np.abs(lift) * np.array([each.slope or slope for each in targets])[target]
    tilt, facet = np.zeros((2, len(x))), target_heights.sample_areas(plan)[1]
    corners = target_heights.facets[facet[facet >= 0]]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).T
    tilt[:, facet >= 0] = np.clip(-normals[:2] / normals[2], -1, 1)
    # A point weighs as much as a line that reaches halfway to the next site.
    apart = cKDTree(plan.T).query(plan.T[mass == 0], 2)[0][:, 1]
    mass[mass == 0] = np.clip(apart / 2, step, 100 * cell)
    shoulder = on_outline * np.maximum(SHOULDER * spread, cell / SITES_A_CELL)
    return Sites(x, y, z, lift, spread, mass, shoulder, tilt[0], tilt[1], target)


def drop_contradictions(targets: list[Target], tolerance: float, slack: float) -> tuple[list[Target], list[str]]:
    """Return the targets that agree, and a message for each of the others.

    Of two targets that give different heights at one spot, the later is left out.
    """
    shapes = np.array([target.shape for target in targets], object)
    dropped, faults = set(), []
    heights_of: dict[int, TargetHeights] = {}
    for index, target in enumerate(targets):
        if _contradicts_itself(target, tolerance):
            dropped.add(index)
            faults.append(f"{target.name} crosses itself at two heights")
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", slack)
    for later, first in sorted(zip(*pairs[:, pairs[0] > pairs[1]].tolist(), strict=True)):
        if {first, later} & dropped:
            continue
        common = [
            shapely.intersection(shapes[first], shapes[later]),
            shapely.shortest_line(shapes[first], shapes[later]),
        ]
        spots = shapely.get_coordinates(common).T
        for index in (first, later):
            heights_of[index] = heights_of.get(index) or TargetHeights([targets[index]], 2 * slack)
        apart = np.nanmax(np.abs(heights_of[first].sample(spots) - heights_of[later].sample(spots)), initial=0)
        if apart > tolerance:
            dropped.add(later)
            faults.append(f"{targets[later].name} contradicts {targets[first].name} by {apart:.3g} m")
    return [target for index, target in enumerate(targets) if index not in dropped], faults


def _contradicts_itself(target: Target, tolerance: float) -> bool:
    """Return whether the target's lines cross at heights that are more than `tolerance` metres apart."""
    if len(target.segments) < 3:
        return False
    lines = shapely.linestrings(target.segments)
    pairs = shapely.STRtree(lines).query(lines, "crosses")
    spots = shapely.centroid(shapely.intersection(*lines[pairs]))
    heights = [
        shapely.get_coordinates(
            shapely.line_interpolate_point(each, shapely.line_locate_point(each, spots)), include_z=True
        )[:, 2]
        for each in lines[pairs]
    ]
    return bool((np.abs(heights[0] - heights[1]) > tolerance).any())
