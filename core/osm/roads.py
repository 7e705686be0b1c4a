"""Roads and railways on the ground. They are the ground's own triangles, a little higher, so none is ever buried."""

import numpy as np

from ..base.arrays import Array
from ..mesh.mesh import Faces
from .earthworks import Earthworks, GroundLayout
from .features import OsmPoint
from .geometry import CONCRETE, SLEEPERS, Model, make_bar_profile, make_boxes, make_walls, space_stations, sweep_profile
from .network import SEARCH, NearestSegments, WayNetwork
from .ways import BALLAST, CARRIAGEWAY, COLOURS, SIDEWALK, WATER, Way

LIFT, KERB = 0.06, 0.12
GAUGE, RISER = 1.5, 0.17
PAINT = (0.62, 0.62, 0.6)


def pave(
    works: Earthworks, layout: GroundLayout, points: Array, rest: Array, triangles: Array, road: Model, rail: Model
) -> None:
    """`points` is the finished ground, (3, vertices), and `rest` its heights before."""
    net, zones = works.net, works.net.of("zone")
    for zone in range(WATER):
        own = triangles[:, layout.zone == zone].T
        if not len(own):
            continue
        top, colours, pattern = (
            np.add(points.T, [0, 0, LIFT + KERB * (zone == SIDEWALK)]),
            np.array(COLOURS[zone]),
            None,
        )
        if (among := net.on_ground & (zones == zone)).any():
            segment, contested = _assign_faces(net, top[own, :2].mean(axis=1), among)
            colours = net.of("colour")[segment]
            pattern = _lay_out_markings(net, top[own, :2], segment, among, ~contested | (zone == BALLAST))
        (rail if zone == BALLAST else road).sheet(top, own, colours, pattern, rest)
        if zone == SIDEWALK:
            faces = Faces.of(own)
            start, end = (
                top[faces.corners[faces.find_boundary_corners()]],
                top[faces.following[faces.find_boundary_corners()]],
            )
            road.add(make_walls(start, end, np.minimum(start[:, 2], end[:, 2]) - 2 * KERB), CONCRETE)


def _assign_faces(net: WayNetwork, centres: Array, among: Array) -> tuple[Array, Array]:
    """The segment that each face belongs to, and whether it lies in a junction with a road as large."""
    near = net.near(centres, among, SEARCH)
    inside = near.distance / net.reach[near.segment] + near.overshoot
    order = np.argsort(-np.where(inside < 1.01, inside - 100 * net.reach[near.segment], inside))
    owner = np.full(len(centres), np.flatnonzero(among)[0])
    owner[near.place[order]] = near.segment[order]
    mine = owner[near.place]
    rival = (
        (net.way[near.segment] != net.way[mine])
        & (inside < 1)
        & (near.overshoot == 0)
        & (net.of("lanes")[near.segment] > 0)
    )
    return owner, np.bincount(near.place[rival], minlength=len(centres)) > 0


def get_lanes(net: WayNetwork) -> Array:
    return np.where(net.of("zone") == BALLAST, SLEEPERS, net.of("lanes"))


def _lay_out_markings(net: WayNetwork, corners: Array, segment: Array, among: Array, wanted: Array) -> Array:
    """Each corner's place across and along its way."""
    pattern, runs = np.zeros((*corners.shape[:2], 4), np.float32), net.runs(among)
    marked = np.flatnonzero(wanted & (get_lanes(net)[segment] != 0))
    run_of = np.zeros(len(net.way), int)
    run_of[np.concatenate(runs)] = np.repeat(np.arange(len(runs)), list(map(len, runs)))
    # A face can reach past a bend, so each corner takes the nearest of a few segments.
    own, places = np.repeat(segment[marked], 3), corners[marked].reshape(-1, 2)
    choices = np.clip(own + np.arange(-3, 4)[:, None], 0, len(net.way) - 1)
    choices = np.where(among[choices] & (run_of[choices] == run_of[own]), choices, own)
    every = np.arange(len(own))
    best = net.find_closest(
        places,
        every,
        choices[np.argmin([net.find_closest(places, every, each).distance for each in choices], axis=0), every],
    )
    (ax, ay), (bx, by) = net.spans[best.segment].T, (places - net.places[net.ends[0, best.segment]]).T
    lengths = net.lengths[best.segment]
    along = ((np.cumsum(net.lengths) - net.lengths)[best.segment] + (ax * bx + ay * by) / lengths).reshape(-1, 3)
    along -= np.floor(along[:, :1] / 900) * 900  # a whole number of dashes and of sleepers, to spare single precision
    terms = (ax * by - ay * bx) / lengths, along.ravel(), net.of("half")[own], get_lanes(net)[own]
    pattern[marked] = np.transpose(terms).reshape(-1, 3, 4)
    return pattern


def get_centreline(net: WayNetwork, heights: Array, run: Array) -> Array:
    own = net.along(run)
    return np.c_[net.places[own], heights[own]]


def lay_rails(middle: Array, model: Model) -> None:
    for side in (-1, 1):
        model.add(sweep_profile(middle, make_bar_profile(side * GAUGE / 2, 0.05, 0, LIFT + 0.13)), (0.2, 0.17, 0.15))


def build_stairs(middle: Array, half: float, colour: tuple[float, float, float], model: Model) -> None:
    rise, length = np.abs(np.diff(middle[:, 2])).sum(), np.hypot(*np.diff(middle[:, :2], axis=0).T).sum()
    if rise > 2 * RISER:
        going = max(length * RISER / rise, 0.25)
        at, heading = space_stations(middle, going)
        step = rise / len(at)
        model.add(
            make_boxes(
                at[:, :2],
                heading,
                0.51 * length / len(at),
                half,
                at[:, 2] - step - 0.2,
                at[:, 2] + step / 2 + LIFT + 0.02,
            ),
            colour,
        )


def add_road_furniture(net: WayNetwork, heights: Array, spots: list[OsmPoint], road: Model, rail: Model) -> None:
    """Rails, stairs and crossings."""
    for run in net.runs(net.on_ground & (net.of("is_rail") | (net.of("kind") == "steps"))):
        way, middle = net.ways[net.way[run[0]]], get_centreline(net, heights, run)
        middle[:, 2] = np.maximum(middle[:, 2], net.surface(heights, middle[:, :2], net.on_ground))
        if way.is_rail:
            lay_rails(middle, rail)
        else:
            build_stairs(middle, way.half, way.colour, road)
    marked = [
        s.place
        for s in spots
        if s.tags.get("highway") == "crossing" and s.tags.get("crossing") not in ("no", "unmarked")
    ]
    if marked:
        _paint_crossings(
            net, heights, net.near(np.array(marked), net.on_ground & (net.of("zone") == CARRIAGEWAY), 0), road
        )


def _paint_crossings(net: WayNetwork, heights: Array, near: NearestSegments, road: Model) -> None:
    near = near.select(near.distance < 0.1)
    near = near.select(np.unique(near.place, return_index=True)[1])
    heading = net.spans[near.segment] / net.lengths[near.segment, None]
    which, stripe = np.nonzero(np.abs(np.arange(-12, 13)) < net.of("half")[near.segment, None] - 0.3)
    centres = (net.places[net.ends[0, near.segment]] + near.share[:, None] * net.spans[near.segment])[which]
    centres += heading[which, ::-1] * [-1, 1] * (stripe[:, None] - 12)
    quads = make_boxes(centres, heading[which], 1.4, 0.25, *np.zeros((2, len(which))))[:, -1]
    if len(quads):
        quads[..., 2] = net.surface(heights, quads[..., :2].reshape(-1, 2), net.on_ground).reshape(-1, 4) + LIFT + 0.035
        road.add(quads, PAINT)


def extend_ends(middle: Array) -> Array:
    """A little longer at both ends, which closes the wedge where the next way turns off."""
    for end, inner in ((0, 1), (-1, -2)):
        step = middle[end] - middle[inner]
        middle[end] += 0.4 * step / max(np.hypot(step[0], step[1]), 0.4)
    return middle


def build_road_surface(middle: Array, way: Way, lanes: int, model: Model) -> None:
    along = np.append(0, np.cumsum(np.hypot(*np.diff(middle[:, :2], axis=0).T)))
    pattern = np.empty((len(middle) - 1, 4, 4))
    pattern[..., 0], pattern[..., 2:] = np.array([-1, -1, 1, 1]) * way.half, (way.half, lanes)
    pattern[..., 1] = np.c_[along[:-1], along[1:], along[1:], along[:-1]]
    model.add(sweep_profile(middle, [(-way.half, LIFT), (way.half, LIFT)]), way.colour, pattern)
    if way.is_rail:
        lay_rails(middle, model)
    elif way.kind == "steps":
        build_stairs(middle, way.half, way.colour, model)
