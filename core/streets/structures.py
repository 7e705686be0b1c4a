"""Bridges with decks, railings and piers; tunnels with their bores and portals."""

import numpy as np

from ..grid import Array
from .constraints import DECK
from .earthworks import LID
from .model import CONCRETE, STEEL, Heights, Model, bar, boxes, stations, swept
from .network import Network
from .paving import KERB, LIFT, build_stairs, lanes_of, lay_rails, middle_of
from .ways import BRIDGE, PAVING, TUNNEL, Way
from .zones import SHOULDER, Mouths

EDGE = 0.45  # metres of deck beyond the road
_ARCH = np.array([(1, 0), (1, 0.72), (0.86, 0.9), (0.5, 0.98), (0, 1), (-0.5, 0.98), (-0.86, 0.9), (-1, 0.72), (-1, 0)])


def build_bridges(net: Network, heights: Array, ground: Heights, model: Model) -> None:
    decks, piers, lanes = (net.structure == BRIDGE) & ~net.wet, [], lanes_of(net)
    for number, run in enumerate(net.runs(decks)):
        way, middle = net.ways[net.way[run[0]]], _overlapping(middle_of(net, heights, run))
        middle[:, 2] += 0.004 * (1 + number % 7)  # where decks merge, no two lie in one plane
        depth, (left, right) = (
            DECK * min(way.half / 3, 0.95) + 0.05,
            way.half + np.array(way.sidewalks) + EDGE * min(way.half / 2, 1),
        )
        _surface(middle, way, lanes[run[0]], model)
        under = [
            (left, LIFT),
            (left, -depth / 3),
            (left * 0.6, -depth),
            (-right * 0.6, -depth),
            (-right, -depth / 3),
            (-right, LIFT),
        ]
        model.add(swept(middle, under), CONCRETE)
        for sign, outer in ((1, left), (-1, right)):
            free = _is_free(net, heights, run, swept(middle, [(sign * outer, 0)] * 2)[:, 0].mean(axis=1))
            model.add(
                swept(middle, bar(sign * (way.half + outer) / 2, (outer - way.half) / 2, LIFT, LIFT + KERB))[free],
                PAVING,
            )
            if way.kind != "pier":
                _railing(middle, sign * (outer - 0.1), free, model)
        at, heading = stations(
            middle, float(np.clip(max(11 * way.half, net.lengths[run].sum() / 8 * (way.kind != "pier")), 8, 55)), 0
        )
        piers.append(np.c_[at - [0, 0, depth - 0.02], heading, np.full(len(at), way.half)])
    if piers:
        _piers(net, heights, np.concatenate(piers), ground, model)


def _overlapping(middle: Array) -> Array:
    """A little longer at both ends, which closes the wedge where the next way turns off."""
    for end, inner in ((0, 1), (-1, -2)):
        step = middle[end] - middle[inner]
        middle[end] += 0.4 * step / max(np.hypot(step[0], step[1]), 0.4)
    return middle


def _surface(middle: Array, way: Way, lanes: int, model: Model) -> None:
    along = np.append(0, np.cumsum(np.hypot(*np.diff(middle[:, :2], axis=0).T)))
    pattern = np.empty((len(middle) - 1, 4, 4))
    pattern[..., 0], pattern[..., 2:] = np.array([-1, -1, 1, 1]) * way.half, (way.half, lanes)
    pattern[..., 1] = np.c_[along[:-1], along[1:], along[1:], along[:-1]]
    model.add(swept(middle, [(-way.half, LIFT), (way.half, LIFT)]), way.colour, pattern)
    if way.is_rail:
        lay_rails(middle, model)
    elif way.kind == "steps":
        build_stairs(middle, way.half, way.colour, model)


def _is_free(net: Network, heights: Array, run: Array, edge: Array) -> Array:
    """For each point of a run's edge, whether no other way joins it there."""
    near = net.near(edge[:, :2], ~net.wet, 0.2)
    joining = (
        ~np.isin(near.segment, run)
        & (near.overshoot == 0)
        & (np.abs(net.at(heights, near) - edge[near.place, 2]) < 1.5)
    )
    return np.bincount(near.place[joining], minlength=len(edge)) == 0


def _railing(middle: Array, left: float, free: Array, model: Model) -> None:
    for top in (0.7, 1.2):
        model.add(swept(middle, bar(left, 0.04, top - 0.08, top))[free], STEEL)
    feet = swept(middle, [(left, 0)] * 2)[free, 0]
    at = (feet[:, None, 0] + np.array([0.1, 0.35, 0.6, 0.85])[:, None] * (feet[:, None, 1] - feet[:, None, 0])).reshape(
        -1, 3
    )
    model.add(boxes(at[:, :2], np.tile([1.0, 0], (len(at), 1)), 0.04, 0.04, at[:, 2], at[:, 2] + 1.15), STEEL)


def _piers(net: Network, heights: Array, piers: Array, ground: Heights, model: Model) -> None:
    """One that would stand on a road is moved along, or left out."""
    placed = np.zeros(len(piers), bool)
    for shift in (0, 5, -5, 9, -9):
        at = piers[:, :2] + shift * piers[:, 3:5]
        near = net.near(at, ~net.wet & (net.structure != TUNNEL), np.minimum(piers[:, 5] * 0.6, 3))
        rise = net.at(heights, near) - piers[near.place, 2]
        blocked, carried = (
            np.bincount(near.place[each], minlength=len(at)) > 0
            for each in (rise < -0.5, (rise > -0.5) & (near.distance < 1))
        )
        good = ~placed & ~blocked & carried
        piers[good, :2], placed = at[good], placed | good
    piers = piers[placed]
    foot, half = ground(piers[:, :2]), piers[:, 5]
    tall = piers[:, 2] > foot + 0.3
    model.add(
        boxes(
            piers[:, :2],
            piers[:, 3:5],
            np.minimum(half / 4, 1),
            half * 0.6,
            foot - 4,
            piers[:, 2] + 0.3 * np.minimum(half / 3, 1),
        )[tall],
        CONCRETE,
    )


def build_tunnels(net: Network, heights: Array, mouths: Mouths, model: Model) -> None:
    lanes = lanes_of(net)
    for run in net.runs((net.structure == TUNNEL) & ~net.wet):
        way, middle = net.ways[net.way[run[0]]], middle_of(net, heights, run)
        half = way.reach + SHOULDER
        _surface(np.add(_overlapping(middle.copy()), [0, 0, 0.01]), way, lanes[run[0]], model)
        model.add(swept(middle, [(-half, LIFT / 2), (half, LIFT / 2)]), PAVING)
        model.add(swept(middle, _ARCH * [half, way.headroom]), CONCRETE)
    for connector, segment, inward, half in zip(
        mouths.connector, mouths.segment, mouths.inward, mouths.half, strict=True
    ):
        _portal(
            np.append(net.places[connector], heights[connector]),
            np.append(inward, 0),
            half,
            net.ways[net.way[segment]].headroom,
            model,
        )


def _portal(place: Array, inward: Array, half: float, height: float, model: Model) -> None:
    """A wall around the arch, which hides the edge of the ground's hole."""
    wide, high = half + 1.3, height + LID + 0.35
    arch = _ARCH * [half, height]
    frame = np.array([(wide, -1), (wide, 0.7 * height), (wide, high), (half / 2, high), (0, high)])
    frame = np.vstack([frame, frame[-2::-1] * [-1, 1]])
    arch[[0, -1], 1] = -1
    middle = place + np.outer([-0.45, 0.7], inward)
    inner, outer = swept(middle, arch)[0], swept(middle, frame)[0]
    ends = [np.stack([inner[:, a], inner[:, b], outer[:, b], outer[:, a]], axis=1) for a, b in ((0, 3), (1, 2))]
    model.add(np.concatenate([swept(middle, arch * 0.99)[0], outer, *ends]), CONCRETE)
