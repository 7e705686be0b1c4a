"""This module ties the connectors' heights to the terrain and to each other.

Among the unknowns, the levels of the water bodies come after the connectors.
"""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..base.arrays import Array
from .network import NearestSegments, WayNetwork
from .quadratic_program import LinearSums, Objective, SoftConstraint
from .water_bodies import POOL, WaterBody
from .ways import BRIDGE, GROUND, TUNNEL

# What a metre of slack costs. For scale, holding 100 m of road a metre off the terrain costs about 100.
DOWNHILL_COST, GRADE_COST, CLEARANCE_COST, COVER_COST, INCLINE_COST, PREFERENCE_COST = 1e6, 3e5, 3e4, 2e3, 500, 40
DECK_DEPTH, ROOF_DEPTH, FREEBOARD = 1.0, 1.2, 0.7  # metres
RAMP_LENGTH = 35.0  # metres inside a tunnel by which it has its full cover
MERGE_LENGTH = 30.0  # metres from its end within which a bridge or a tunnel may merge with what lies beside it
OVERLAP_WEIGHT = 3000.0  # the weight with which overlapping ways agree
LANDING_GRADE, LANDING_WEIGHT = 0.08, 2000.0  # the steepest ramp to which a cut bridge is bent, and how firmly
STREAM_DEPTH = 0.8


def build_objectives(
    net: WayNetwork, bodies: list[WaterBody], surveyed: dict[int, float], trust: float
) -> list[Objective]:
    """Return the objectives: to follow the terrain and the tags, to keep grades smooth, and to agree in overlaps.

    `surveyed` has heights from `ele` tags. `trust` is 1 for coarse ground, and less where it shows the roads.
    """
    weight = np.clip(net.reach / 3, 0.3, 2)
    terrain_weight = weight * net.lengths / 2 * np.where(net.structure == GROUND, 1, 2e-4)
    levels = LinearSums.from_indices(len(net.places) + np.arange(len(bodies)))
    level_weight = [1e8 if body.is_sea else 10 + body.shore.length for body in bodies]
    return [
        *(
            Objective(LinearSums.from_indices(end), net.ground[end] - STREAM_DEPTH * net.wet, terrain_weight)
            for end in net.ends
        ),
        Objective(levels, np.array([body.level for body in bodies]), np.array(level_weight)),
        Objective(LinearSums.from_indices(np.array(list(surveyed), int)), np.array(list(surveyed.values())), 5e4),
        _smooth_grades(net, weight * (trust * net.get("stiffness")) ** 4),
        _level_overlaps(net),
        _land_loose_ends(net),
    ]


def build_constraints(net: WayNetwork, bodies: list[WaterBody]) -> list[SoftConstraint]:
    """Return the constraints on grades, on clearances, on the cover of tunnels and on water levels."""
    names = net.get("line.name")
    return [
        *_limit_inclines(net, names),
        *_clear_crossings(net, names),
        *_clear_bridges_and_tunnels(net),
        *_tie_to_water(net, bodies, names),
    ]


def _interpolate_along(net: WayNetwork, near: NearestSegments) -> LinearSums:
    """Return the sums that give a way's height at each of the points `near`."""
    return LinearSums(net.ends[:, near.segment].T, np.c_[1 - near.share, near.share])


def _smooth_grades(net: WayNetwork, stiffness: Array) -> Objective:
    """Return the objective that the grade does not change along a way, nor into one that goes straight on."""
    at, beyond, segment = net.ends.ravel(), net.ends[::-1].ravel(), np.tile(np.arange(len(net.way)), 2)
    meeting = sparse.csr_array((np.ones(len(at)), (np.arange(len(at)), at)), (len(at), len(net.places)))
    first, second = sparse.triu(meeting @ meeting.T, 1).nonzero()
    heading = (net.places[beyond] - net.places[at]) / net.lengths[segment, None]
    straight = (heading[first] * heading[second]).sum(axis=1) < -0.85
    kept = straight | (net.way[segment[first]] == net.way[segment[second]]) | (np.bincount(at)[at[first]] == 2)
    first, second = first[kept], second[kept]
    before, after = (np.maximum(net.lengths[segment[each]], 0.5) for each in (first, second))
    sums = LinearSums(
        np.c_[beyond[first], at[first], beyond[second]], np.c_[1 / before, -1 / before - 1 / after, 1 / after]
    )
    return Objective(
        sums, 0.0, np.minimum(stiffness[segment[first]], stiffness[segment[second]]) * 2 / (before + after)
    )


def _land_loose_ends(net: WayNetwork) -> Objective:
    """Return the objective that a bridge with a loose end comes down to the ground, or stays level over a drop."""
    ends = net.loose_bridge_ends[1]
    wanted, anchors = net.ground[ends], np.flatnonzero(net.count_segments((net.structure == GROUND) & ~net.wet))
    if len(ends) and len(anchors):
        away, _, anchor = dijkstra(net.graph, False, anchors, True, min_only=True)
        level = net.ground[np.maximum(anchor[ends], 0)]
        wanted = np.where(level - wanted > LANDING_GRADE * away[ends], level, wanted)
    return Objective(LinearSums.from_indices(ends), wanted, LANDING_WEIGHT)


def _level_overlaps(net: WayNetwork) -> Objective:
    """Return the objective that a way takes the height of a wider one that it touches, as the ground has only one."""
    own = np.flatnonzero(~net.wet & (net.structure != TUNNEL))
    shares = np.repeat([0.0, 0.5, 1.0], len(own))
    own = np.tile(own, 3)
    places = net.places[net.ends[0, own]] + shares[:, None] * net.spans[own]
    near = net.find_near(places, ~net.wet, np.minimum(net.reach[own] + 1, 3.5))
    mine, other = own[near.place], near.segment
    alike = (net.structure[mine] == net.structure[other]) & (
        (net.structure[mine] == GROUND) | (net.layer[mine] == net.layer[other])
    )
    follows_on = (net.way[mine] == net.way[other]) & (np.abs(mine - other) < 3)
    # Beside each other they touch with their edges, but across each other only with the middle.
    parallel = np.abs((net.spans[mine] * net.spans[other]).sum(axis=1)) / (net.lengths[mine] * net.lengths[other])
    touching = near.distance < net.reach[other] + 1 + net.reach[mine] * parallel
    near = near.select(alike & touching & ~follows_on & (near.overshoot == 0) & (net.reach[other] >= net.reach[mine]))
    mine = own[near.place]
    sums = LinearSums(net.ends[:, mine].T, np.c_[1 - shares[near.place], shares[near.place]]) - _interpolate_along(
        net, near
    )
    return Objective(sums, 0.0, OVERLAP_WEIGHT * np.clip(net.reach[mine] / 3, 0.3, 2) ** 2)


def _limit_inclines(net: WayNetwork, names: Array) -> list[SoftConstraint]:
    """Return the constraints that no way is too steep, that water runs downhill, and that tagged inclines hold."""

    def rise(chosen: Array) -> LinearSums:
        return LinearSums.from_indices(net.ends[1, chosen]) - LinearSums.from_indices(net.ends[0, chosen])

    dry, most = ~net.wet, net.get("max_grade") * net.lengths
    tagged = [run for run in net.split_into_runs(dry) if net.ways[net.way[run[0]]].incline]
    first, last = (np.array([run[end] for run in tagged], int) for end in (0, -1))
    limits = np.reshape(
        [np.multiply(net.ways[net.way[run[0]]].incline, net.lengths[run].sum()) for run in tagged], (-1, 2)
    )
    whole = LinearSums.from_indices(net.ends[1, last]) - LinearSums.from_indices(net.ends[0, first])
    return [
        SoftConstraint(rise(dry), -most[dry], most[dry], GRADE_COST, "too steep", (names[dry],)),
        SoftConstraint(rise(net.wet), -np.inf, 0.0, DOWNHILL_COST, "water climbs", (names[net.wet],)),
        SoftConstraint(whole, limits[:, 0], limits[:, 1], INCLINE_COST, "incline not as tagged", (names[first],)),
    ]


def _rank_layers(net: WayNetwork) -> Array:
    """Return a rank for each segment, (segments,), which is higher for the one that passes over.

    Bridges lie over the ground and tunnels under it, whatever their layers. On the ground, roads lie over water.
    """
    tier = np.select([net.structure == BRIDGE, net.structure == TUNNEL], [100 + net.layer, net.layer - 100], 0)
    return np.where(net.wet, -1, tier)


def _get_clearance(net: WayNetwork, upper: Array, lower: Array) -> Array:
    """Return the metres by which each `upper` segment has to lie above its `lower` one."""
    over_water = np.where(
        net.structure[upper] == BRIDGE, DECK_DEPTH + np.minimum(0.6 + net.reach[lower] / 2, 5), FREEBOARD
    )
    return np.where(
        net.wet[lower],
        over_water,
        net.get("headroom")[lower] + np.where(net.structure[upper] == BRIDGE, DECK_DEPTH, ROOF_DEPTH),
    )


def _clear_crossings(net: WayNetwork, names: Array) -> list[SoftConstraint]:
    """Return the constraints that keep ways apart where they cross without a common node."""
    (first, second), tier, constraints = net.find_crossings(), _rank_layers(net), []
    shown = ~net.wet | (net.structure == GROUND)
    for upper, lower in ((first, second), (second, first)):
        kept = (
            (tier[upper.segment] > tier[lower.segment])
            & shown[upper.segment]
            & shown[lower.segment]
            & ~net.wet[upper.segment]
        )
        upper, lower = upper.select(kept), lower.select(kept)
        ids = names[upper.segment], names[lower.segment]
        constraints.append(
            SoftConstraint(
                _interpolate_along(net, upper) - _interpolate_along(net, lower),
                _get_clearance(net, upper.segment, lower.segment),
                np.inf,
                CLEARANCE_COST,
                "no clearance",
                ids,
            )
        )
    return constraints


def _clear_bridges_and_tunnels(net: WayNetwork) -> list[SoftConstraint]:
    """Return the constraints for cover over tunnels, and for clearance where a bridge or a tunnel runs along a road."""
    bore, deck = (np.flatnonzero((net.structure == kind) & ~net.wet) for kind in (TUNNEL, BRIDGE))
    inner, raised, wet = (
        net.ends[1, bore],
        net.ends[1, deck],
        np.flatnonzero(net.count_segments(net.wet & (net.structure == GROUND))),
    )
    cover = (net.get("headroom")[bore] + ROOF_DEPTH) * np.minimum(net.depth[inner] / RAMP_LENGTH, 1)
    deep = net.depth[inner] > RAMP_LENGTH / 3
    constraints = [
        SoftConstraint(
            LinearSums.from_indices(inner[deep]), -np.inf, (net.ground[inner] - cover)[deep], COVER_COST / 10
        ),
        SoftConstraint(LinearSums.from_indices(raised), net.ground[raised], np.inf, PREFERENCE_COST),
        SoftConstraint(LinearSums.from_indices(wet), -np.inf, net.ground[wet], PREFERENCE_COST),
    ]
    for segments, sign in ((bore, -1), (deck, 1)):
        segments = segments[net.depth[net.ends[1, segments]] > MERGE_LENGTH]
        near = net.find_near(net.places[net.ends[1, segments]], net.on_ground, net.reach[segments] * (sign < 0))
        own, road = segments[near.place], near.segment
        clearance = _get_clearance(net, *((own, road) if sign > 0 else (road, own)))
        apart = LinearSums.from_indices(net.ends[1, own]) - _interpolate_along(net, near)
        constraints.append(
            SoftConstraint(LinearSums(apart.heights, sign * apart.factors), clearance, np.inf, COVER_COST)
        )
    return constraints


def _tie_to_water(net: WayNetwork, bodies: list[WaterBody], names: Array) -> list[SoftConstraint]:
    """Return the constraints that streams have the level of the water they run in, and that roads stay above it."""
    constraints, tree = [], shapely.STRtree(shapely.points(net.places))
    segment_at = np.zeros(len(net.places), int)
    for chosen in (net.structure == TUNNEL, net.structure == BRIDGE, net.structure == GROUND):
        segment_at[net.ends[:, chosen]] = np.flatnonzero(chosen)
    for index, body in enumerate(bodies):
        if body.colour == POOL:
            continue
        close = tree.query(body.shape, "dwithin", 8)
        segment, inside = segment_at[close], shapely.contains_xy(body.shape, *net.places[close].T)
        on_course = np.zeros(len(close), bool) if body.course is None else net.count_segments(body.course)[close] > 0
        spanning = (net.structure[segment] == BRIDGE) & (net.get("kind")[segment] != "pier")
        # The wider the water, the larger the boats.
        freeboard = FREEBOARD + spanning * inside * np.minimum(
            DECK_DEPTH + shapely.distance(body.shore, shapely.points(net.places[close])) / 8, 8
        )
        for chosen, low, high, cost, message in (
            (
                net.wet[segment] & inside & ~on_course & (net.structure[segment] == GROUND),
                0 * freeboard,
                0.0,
                CLEARANCE_COST,
                "not level with its water",
            ),
            (~net.wet[segment] & (net.structure[segment] != TUNNEL), freeboard, np.inf, CLEARANCE_COST, "under water"),
        ):
            own = close[chosen]
            level = LinearSums.from_indices(np.full(len(own), len(net.places) + index))
            level = (
                level
                if body.course is None
                else _interpolate_along(net, net.find_nearest(net.places[own], body.course))
            )
            constraints.append(
                SoftConstraint(
                    LinearSums.from_indices(own) - level,
                    low[chosen],
                    high,
                    cost,
                    message,
                    (names[segment[chosen]], np.full(len(own), body.name)),
                )
            )
    return constraints
