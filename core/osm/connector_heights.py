"""From features to connectors with heights."""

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

REPORTED_MISS = 0.3  # metres by which a rule has to be missed to be worth telling
QUAY_SLOPE = 0.4
UPHILL = 25.0  # metres that a stream has to climb to count as drawn backwards
FAR_ELEVATION = 40.0  # an ele tag this far from the terrain is in another unit, or of a roof


@dataclass(frozen=True)
class UnmetConstraint:
    message: str  # what is wrong, with the OSM ids
    place: Array
    miss: float


@dataclass(frozen=True)
class SolvedHeights:
    net: WayNetwork
    bodies: list[WaterBody]
    heights: Array  # of the connectors, and then of the bodies
    unmet: list[UnmetConstraint]


def solve_heights(
    features: OsmFeatures, ground: Grid, window: shapely.Geometry, sea_level: float, direct: bool, values: TagParser
) -> SolvedHeights:
    ways, unmet = [way for line in features.lines if (way := parse_way(line, values))], []
    for index, way in enumerate(ways):
        if way.is_water and not direct and (turned := _reverse_if_uphill(way, ground)):
            ways[index] = turned[0]
            unmet.append(turned[1])
    net = build_network(ways, ground, window)
    net = (
        replace(net, ground=_correct_coast(net, features.sea, sea_level, ground.lattice.cell)) if features.sea else net
    )
    bodies = find_water_bodies(features, net, ground, sea_level)
    heights = np.append(net.ground - STREAM_DEPTH * (net.touched(net.wet) > 0), [body.level for body in bodies])
    if len(net.way) and not direct:
        rules, trust = build_constraints(net, bodies), float(np.clip(ground.lattice.cell / 30, 0.25, 1))
        heights = solve_program(
            heights, build_objectives(net, bodies, _read_ele_tags(features, net, sea_level, values), trust), rules
        )
        unmet += _list_unmet(rules, net, heights)
    return SolvedHeights(net, bodies, heights, unmet)


def _correct_coast(net: WayNetwork, sea: shapely.Geometry, level: float, cell: float) -> Array:
    """A coarse survey blurs the coast: quays lie at sea level, or as high as the roofs behind them."""
    heights, dry = net.ground.copy(), net.touched(net.wet) == 0
    near = np.flatnonzero(shapely.contains_xy(sea.buffer(COAST, quad_segs=2), *net.places.T) & dry)
    inland = shapely.distance(sea, shapely.points(net.places[near]))
    highest = np.where(inland < cell / 2, level + COAST_HEIGHT + QUAY_SLOPE * inland, np.inf)
    heights[near] = np.clip(heights[near], level + COAST_HEIGHT, highest)
    return heights


def _reverse_if_uphill(way: Way, ground: Grid) -> tuple[Way, UnmetConstraint] | None:
    """Forcing a stream that was drawn backwards downhill would dig a canyon."""
    line = way.line
    known = np.flatnonzero(np.isfinite(z := ground.sample(*line.places.T)))
    if len(known) < 2 or z[known[-1]] - z[known[0]] < UPHILL:
        return None
    told = UnmetConstraint(
        f"{line.name} points uphill, and was turned round", np.append(line.places[known[-1]], z[known[-1]]), 0
    )
    return replace(way, line=replace(line, nodes=line.nodes[::-1], places=line.places[::-1])), told


def _read_ele_tags(features: OsmFeatures, net: WayNetwork, sea_level: float, values: TagParser) -> dict[int, float]:
    tagged = [(net.shared.get((False, spot.number)), spot.tags) for spot in features.spots if "ele" in spot.tags]
    tagged += [
        (net.shared.get((way.is_water, node)), way.line.tags)
        for way in net.ways
        if "ele" in way.line.tags
        for node in way.line.nodes
    ]
    found = {at: values.number(tags, "ele", np.inf, -500, 9000) + sea_level for at, tags in tagged if at is not None}
    return {at: height for at, height in found.items() if abs(height - net.ground[at]) < FAR_ELEVATION}


def _list_unmet(rules: list[SoftConstraint], net: WayNetwork, heights: Array) -> list[UnmetConstraint]:
    """The worst miss of each rule between the same ways, and the worst of those first."""
    found = defaultdict(list)
    for rule in [rule for rule in rules if rule.broken]:
        misses = rule.miss(heights)
        for row in np.flatnonzero(misses > REPORTED_MISS):
            told, at = f"{' and '.join(names[row] for names in rule.names)}: {rule.broken}", rule.sums.heights[row, 0]
            found[told].append(UnmetConstraint(told, np.append(net.places[at], heights[at]), float(misses[row])))
    return sorted((max(alike, key=lambda each: each.miss) for alike in found.values()), key=lambda each: -each.miss)
