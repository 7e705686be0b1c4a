"""This module models bridges, with their decks, railings and piers."""

import numpy as np

from ..base.arrays import Array, Points3Rows
from .constraints import DECK_DEPTH
from .geometry import CONCRETE, STEEL, GroundSampler, Model, make_bar_profile, make_boxes, space_stations, sweep_profile
from .network import WayNetwork
from .roads import KERB, LIFT, build_road_surface, extend_ends, get_centreline, get_lanes
from .ways import BRIDGE, PAVING, TUNNEL

DECK_OVERHANG = 0.45  # metres of deck beyond the road


def build_bridges(net: WayNetwork, heights: Array, ground: GroundSampler, model: Model) -> None:
    """Add the bridges to `model`, at the connectors' `heights`."""
    decks, piers, lanes = (net.structure == BRIDGE) & ~net.wet, [], get_lanes(net)
    for number, run in enumerate(net.split_into_runs(decks)):
        way, centreline = net.ways[net.way[run[0]]], extend_ends(get_centreline(net, heights, run))
        centreline[:, 2] += 0.004 * (1 + number % 7)  # where decks merge, no two lie in one plane
        depth, (left, right) = (
            DECK_DEPTH * min(way.half_width / 3, 0.95) + 0.05,
            way.half_width + np.array(way.sidewalks) + DECK_OVERHANG * min(way.half_width / 2, 1),
        )
        build_road_surface(centreline, way, lanes[run[0]], model)
        soffit = [
            (left, LIFT),
            (left, -depth / 3),
            (left * 0.6, -depth),
            (-right * 0.6, -depth),
            (-right, -depth / 3),
            (-right, LIFT),
        ]
        model.add(sweep_profile(centreline, soffit), CONCRETE)
        for sign, outer in ((1, left), (-1, right)):
            free = _is_free(net, heights, run, sweep_profile(centreline, [(sign * outer, 0)] * 2)[:, 0].mean(axis=1))
            model.add(
                sweep_profile(
                    centreline,
                    make_bar_profile(
                        sign * (way.half_width + outer) / 2, (outer - way.half_width) / 2, LIFT, LIFT + KERB
                    ),
                )[free],
                PAVING,
            )
            if way.kind != "pier":
                _build_railing(centreline, sign * (outer - 0.1), free, model)
        span = 11 * way.half_width if way.kind == "pier" else max(11 * way.half_width, net.lengths[run].sum() / 8)
        at, heading = space_stations(centreline, float(np.clip(span, 8, 55)), 0)
        piers.append(np.c_[at - [0, 0, depth - 0.02], heading, np.full(len(at), way.half_width)])
    segment, end = net.loose_bridge_ends
    if len(end):  # one that could not come down stands on a last pier
        heading = net.spans[segment] / net.lengths[segment, None]
        inward = np.where(net.ends[0, segment] == end, 1, -1)[:, None] * heading
        piers.append(np.c_[net.places[end] + inward, heights[end] - 0.3, heading, net.get("half_width")[segment]])
    if piers:
        _build_piers(net, heights, np.concatenate(piers), ground, model)


def _is_free(net: WayNetwork, heights: Array, run: Array, edge: Points3Rows) -> Array:
    """Return for each point of a run's edge, (n,), whether no other way joins it there."""
    near = net.find_near(edge[:, :2], ~net.wet, 0.2)
    joining = (
        ~np.isin(near.segment, run)
        & (near.overshoot == 0)
        & (np.abs(net.interpolate(heights, near) - edge[near.place, 2]) < 1.5)
    )
    return np.bincount(near.place[joining], minlength=len(edge)) == 0


def _build_railing(centreline: Points3Rows, left: float, free: Array, model: Model) -> None:
    """Add rails and posts, `left` metres to the left of the centreline, along the segments that are `free`."""
    for top in (0.7, 1.2):
        model.add(sweep_profile(centreline, make_bar_profile(left, 0.04, top - 0.08, top))[free], STEEL)
    feet = sweep_profile(centreline, [(left, 0)] * 2)[free, 0]
    at = (feet[:, None, 0] + np.array([0.1, 0.35, 0.6, 0.85])[:, None] * (feet[:, None, 1] - feet[:, None, 0])).reshape(
        -1, 3
    )
    model.add(make_boxes(at[:, :2], np.tile([1.0, 0], (len(at), 1)), 0.04, 0.04, at[:, 2], at[:, 2] + 1.15), STEEL)


def _build_piers(net: WayNetwork, heights: Array, piers: Array, ground: GroundSampler, model: Model) -> None:
    """Add the piers. One that would stand on a road is moved along, or left out.

    `piers` is (piers, 6): x, y and z of the top, the heading's x and y, and half the way's width.
    """
    placed = np.zeros(len(piers), bool)
    for shift in (0, 5, -5, 9, -9):
        at = piers[:, :2] + shift * piers[:, 3:5]
        near = net.find_near(at, ~net.wet & (net.structure != TUNNEL), np.minimum(piers[:, 5] * 0.6, 3))
        rise = net.interpolate(heights, near) - piers[near.place, 2]
        blocked, carried = (
            np.bincount(near.place[each], minlength=len(at)) > 0
            for each in (rise < -0.5, (rise > -0.5) & (near.distance < 1))
        )
        good = ~placed & ~blocked & carried
        piers[good, :2], placed = at[good], placed | good
    piers = piers[placed]
    foot, half_width = ground(piers[:, :2]), piers[:, 5]
    tall = piers[:, 2] > foot + 0.3
    model.add(
        make_boxes(
            piers[:, :2],
            piers[:, 3:5],
            np.minimum(half_width / 4, 1),
            half_width * 0.6,
            foot - 4,
            piers[:, 2] + 0.3 * np.minimum(half_width / 3, 1),
        )[tall],
        CONCRETE,
    )
