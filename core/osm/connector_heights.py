"""This module turns features into a network of connectors, and solves their heights."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..base.arrays import Array
from ..raster.grid import Grid
from .constraints import STREAM_DEPTH, build_constraints, build_objectives
from .earthworks import COAST, COAST_HEIGHT
from .features import OsmFeatures
from .network import WayNetwork, build_network
from .quadratic_program import SoftConstraint, solve_program
from .tag_values import TagParser
from .water_bodies import WaterBody, find_water_bodies
from .ways import Way, parse_way

REPORTED_MISS = 0.3  # metres by which a constraint has to be missed to be reported
QUAY_SLOPE = 0.4
MAX_STREAM_CLIMB = 25.0  # metres that a stream has to climb to count as drawn backwards
FAR_ELEVATION = 40.0  # an ele tag this far from the terrain is in another unit, or of a roof


@dataclass(frozen=True)
class UnmetConstraint:
    """This is a constraint that had to give way, for the report and for a marker in the scene."""

    message: str  # what is wrong, with the OSM ids
    place: Array  # (3,)
    miss: float  # metres


@dataclass(frozen=True)
class SolvedHeights:
    """These are the network and the water bodies, with the heights that were found for them."""

    net: WayNetwork
    bodies: list[WaterBody]
    heights: Array  # of the connectors, and then of the bodies
    unmet: list[UnmetConstraint]


def solve_heights(
    features: OsmFeatures, ground: Grid, window: shapely.Geometry, sea_level: float, direct: bool, parser: TagParser
) -> SolvedHeights:
    """Return the heights of the ways and the water. With `direct` they are the terrain's, without constraints."""
    ways, unmet = [way for line in features.lines if (way := parse_way(line, parser))], []
    for index, way in enumerate(ways):
        if way.is_water and not direct and (reversal := _reverse_if_uphill(way, ground)):
            ways[index] = reversal[0]
            unmet.append(reversal[1])
    net = build_network(ways, ground, window)
    net = (
        replace(net, ground=_correct_coast(net, features.sea, sea_level, ground.lattice.cell)) if features.sea else net
    )
    bodies = find_water_bodies(features, net, ground, sea_level)
    heights = np.append(net.ground - STREAM_DEPTH * (net.count_segments(net.wet) > 0), [body.level for body in bodies])
    if len(net.way) and not direct:
        constraints, trust = build_constraints(net, bodies), float(np.clip(ground.lattice.cell / 30, 0.25, 1))
        heights = solve_program(
            heights, build_objectives(net, bodies, _read_ele_tags(features, net, sea_level, parser), trust), constraints
        )
        unmet += _list_unmet(constraints, net, heights)
    return SolvedHeights(net, bodies, heights, unmet)


def _correct_coast(net: WayNetwork, sea: shapely.Geometry, level: float, cell: float) -> Array:
    """Return the ground's heights at the connectors in metres, (connectors,), made plausible near the sea.

    A coarse survey blurs the coast: quays lie at sea level, or as high as the roofs behind them.
    """
    heights, dry = net.ground.copy(), net.count_segments(net.wet) == 0
    near = np.flatnonzero(shapely.contains_xy(sea.buffer(COAST, quad_segs=2), *net.places.T) & dry)
    inland = shapely.distance(sea, shapely.points(net.places[near]))
    highest = np.where(inland < cell / 2, level + COAST_HEIGHT + QUAY_SLOPE * inland, np.inf)
    heights[near] = np.clip(heights[near], level + COAST_HEIGHT, highest)
    return heights


def _reverse_if_uphill(way: Way, ground: Grid) -> tuple[Way, UnmetConstraint] | None:
    """Return a stream that was drawn backwards turned round, with a note of it, and None for any other.

    Forcing it downhill as it was drawn would dig a canyon.
    """
    line = way.line
    known = np.flatnonzero(np.isfinite(z := ground.sample(*line.places.T)))
    if len(known) < 2 or z[known[-1]] - z[known[0]] < MAX_STREAM_CLIMB:
        return None
    unmet = UnmetConstraint(
        f"{line.name} points uphill, and was turned round", np.append(line.places[known[-1]], z[known[-1]]), 0
    )
    return replace(way, line=replace(line, nodes=line.nodes[::-1], places=line.places[::-1])), unmet


def _read_ele_tags(features: OsmFeatures, net: WayNetwork, sea_level: float, parser: TagParser) -> dict[int, float]:
    """Return the heights in metres that `ele` tags give, by connector, without those that are far from the terrain."""
    tagged = [(net.shared.get((False, spot.number)), spot.tags) for spot in features.spots if "ele" in spot.tags]
    tagged += [
        (net.shared.get((way.is_water, node)), way.line.tags)
        for way in net.ways
        if "ele" in way.line.tags
        for node in way.line.nodes
    ]
    found = {
        at: parser.parse_number(tags, "ele", np.inf, -500, 9000) + sea_level for at, tags in tagged if at is not None
    }
    return {at: height for at, height in found.items() if abs(height - net.ground[at]) < FAR_ELEVATION}


def _list_unmet(constraints: list[SoftConstraint], net: WayNetwork, heights: Array) -> list[UnmetConstraint]:
    """Return the worst miss of each constraint between the same ways, with the worst of those first."""
    found = defaultdict(list)
    for constraint in [constraint for constraint in constraints if constraint.message]:
        misses = constraint.measure_miss(heights)
        for row in np.flatnonzero(misses > REPORTED_MISS):
            message, at = (
                f"{' and '.join(names[row] for names in constraint.names)}: {constraint.message}",
                constraint.sums.heights[row, 0],
            )
            found[message].append(UnmetConstraint(message, np.append(net.places[at], heights[at]), float(misses[row])))
    return sorted((max(alike, key=lambda each: each.miss) for alike in found.values()), key=lambda each: -each.miss)
