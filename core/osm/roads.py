"""This module models roads and railways on the ground.

They are the ground's own triangles, a little higher, so none is ever buried.
"""

import numpy as np

from ..base.arrays import Array, Points2Rows, Points3, Points3Rows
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
    earthworks: Earthworks,
    layout: GroundLayout,
    points: Points3,
    rest: Array,
    triangles: Array,
    road: Model,
    rail: Model,
) -> None:
    """Add the surfaces and kerbs to `road` and `rail`.

    `points` is the finished ground, and `rest` its heights before.
    """
    net, zones = earthworks.net, earthworks.net.get("zone")
    for zone in range(WATER):
        own = triangles[:, layout.zone == zone].T
        if not len(own):
            continue
        top = np.add(points.T, [0, 0, LIFT + KERB if zone == SIDEWALK else LIFT])
        colours, pattern = np.array(COLOURS[zone]), None
        if (among := net.on_ground & (zones == zone)).any():
            segment, contested = _assign_faces(net, top[own, :2].mean(axis=1), among)
            colours = net.get("colour")[segment]
            pattern = _lay_out_markings(net, top[own, :2], segment, among, ~contested | (zone == BALLAST))
        (rail if zone == BALLAST else road).add_sheet(top, own, colours, pattern, rest)
        if zone == SIDEWALK:
            faces = Faces.from_tables(own)
            boundary = faces.find_boundary_corners()
            start, end = top[faces.corners[boundary]], top[faces.following[boundary]]
            road.add(make_walls(start, end, np.minimum(start[:, 2], end[:, 2]) - 2 * KERB), CONCRETE)


def _assign_faces(net: WayNetwork, centres: Points2Rows, among: Array) -> tuple[Array, Array]:
    """Return each face's segment, and whether the face lies in a junction with a road as large, both (faces,)."""
    near = net.find_near(centres, among, SEARCH)
    inside = near.distance / net.reach[near.segment] + near.overshoot
    order = np.argsort(-np.where(inside < 1.01, inside - 100 * net.reach[near.segment], inside))
    owner = np.full(len(centres), np.flatnonzero(among)[0])
    owner[near.place[order]] = near.segment[order]
    mine = owner[near.place]
    rival = (
        (net.way[near.segment] != net.way[mine])
        & (inside < 1)
        & (near.overshoot == 0)
        & (net.get("lanes")[near.segment] > 0)
    )
    return owner, np.bincount(near.place[rival], minlength=len(centres)) > 0


def get_lanes(net: WayNetwork) -> Array:
    """Return the number of marked lanes, (segments,), or SLEEPERS for a track on ballast."""
    return np.where(net.get("zone") == BALLAST, SLEEPERS, net.get("lanes"))


def _lay_out_markings(net: WayNetwork, corners: Array, segment: Array, among: Array, wanted: Array) -> Array:
    """Return the pattern, (faces, 3, 4): metres across and along the way, its half width and its lanes."""
    pattern, runs = np.zeros((*corners.shape[:2], 4), np.float32), net.split_into_runs(among)
    marked = np.flatnonzero(wanted & (get_lanes(net)[segment] != 0))
    run_of = np.zeros(len(net.way), int)
    run_of[np.concatenate(runs)] = np.repeat(np.arange(len(runs)), list(map(len, runs)))
    # A face can reach past a bend, so each corner takes the nearest of a few segments.
    own, places = np.repeat(segment[marked], 3), corners[marked].reshape(-1, 2)
    choices = np.clip(own + np.arange(-3, 4)[:, None], 0, len(net.way) - 1)
    choices = np.where(among[choices] & (run_of[choices] == run_of[own]), choices, own)
    every = np.arange(len(own))
    best = net.project(
        places,
        every,
        choices[np.argmin([net.project(places, every, each).distance for each in choices], axis=0), every],
    )
    (ax, ay), (bx, by) = net.spans[best.segment].T, (places - net.places[net.ends[0, best.segment]]).T
    lengths = net.lengths[best.segment]
    along = ((np.cumsum(net.lengths) - net.lengths)[best.segment] + (ax * bx + ay * by) / lengths).reshape(-1, 3)
    along -= np.floor(along[:, :1] / 900) * 900  # a whole number of dashes and of sleepers, to spare single precision
    terms = (ax * by - ay * bx) / lengths, along.ravel(), net.get("half_width")[own], get_lanes(net)[own]
    pattern[marked] = np.transpose(terms).reshape(-1, 3, 4)
    return pattern


def get_centreline(net: WayNetwork, heights: Array, run: Array) -> Points3Rows:
    """Return the connectors of a run, at their `heights`."""
    own = net.get_connectors(run)
    return np.c_[net.places[own], heights[own]]


def lay_rails(centreline: Points3Rows, model: Model) -> None:
    """Add the two rails of a track to `model`."""
    for side in (-1, 1):
        model.add(
            sweep_profile(centreline, make_bar_profile(side * GAUGE / 2, 0.05, 0, LIFT + 0.13)), (0.2, 0.17, 0.15)
        )


def build_stairs(centreline: Points3Rows, half_width: float, colour: tuple[float, float, float], model: Model) -> None:
    """Add steps along the centreline to `model`, if it rises or falls by more than two of them."""
    rise, length = np.abs(np.diff(centreline[:, 2])).sum(), np.hypot(*np.diff(centreline[:, :2], axis=0).T).sum()
    if rise > 2 * RISER:
        going = max(length * RISER / rise, 0.25)
        at, heading = space_stations(centreline, going)
        step = rise / len(at)
        model.add(
            make_boxes(
                at[:, :2],
                heading,
                0.51 * length / len(at),
                half_width,
                at[:, 2] - step - 0.2,
                at[:, 2] + step / 2 + LIFT + 0.02,
            ),
            colour,
        )


def add_road_furniture(net: WayNetwork, heights: Array, spots: list[OsmPoint], road: Model, rail: Model) -> None:
    """Add the rails, stairs and pedestrian crossings of the ways on the ground."""
    for run in net.split_into_runs(net.on_ground & (net.get("is_rail") | (net.get("kind") == "steps"))):
        way, centreline = net.ways[net.way[run[0]]], get_centreline(net, heights, run)
        centreline[:, 2] = np.maximum(centreline[:, 2], net.sample_surface(heights, centreline[:, :2], net.on_ground))
        if way.is_rail:
            lay_rails(centreline, rail)
        else:
            build_stairs(centreline, way.half_width, way.colour, road)
    marked = [
        s.place
        for s in spots
        if s.tags.get("highway") == "crossing" and s.tags.get("crossing") not in ("no", "unmarked")
    ]
    if marked:
        _paint_crossings(
            net, heights, net.find_near(np.array(marked), net.on_ground & (net.get("zone") == CARRIAGEWAY), 0), road
        )


def _paint_crossings(net: WayNetwork, heights: Array, near: NearestSegments, road: Model) -> None:
    """Add zebra stripes across the road at each crossing that lies on its centreline."""
    near = near.select(near.distance < 0.1)
    near = near.select(np.unique(near.place, return_index=True)[1])
    heading = net.spans[near.segment] / net.lengths[near.segment, None]
    which, stripe = np.nonzero(np.abs(np.arange(-12, 13)) < net.get("half_width")[near.segment, None] - 0.3)
    centres = (net.places[net.ends[0, near.segment]] + near.share[:, None] * net.spans[near.segment])[which]
    centres += heading[which, ::-1] * [-1, 1] * (stripe[:, None] - 12)
    quads = make_boxes(centres, heading[which], 1.4, 0.25, *np.zeros((2, len(which))))[:, -1]
    if len(quads):
        quads[..., 2] = (
            net.sample_surface(heights, quads[..., :2].reshape(-1, 2), net.on_ground).reshape(-1, 4) + LIFT + 0.035
        )
        road.add(quads, PAINT)


def extend_ends(centreline: Points3Rows) -> Points3Rows:
    """Lengthen the line a little at both ends, in place, and return it.

    That closes the wedge where the next way turns off.
    """
    for end, inner in ((0, 1), (-1, -2)):
        step = centreline[end] - centreline[inner]
        centreline[end] += 0.4 * step / max(np.hypot(step[0], step[1]), 0.4)
    return centreline


def build_road_surface(centreline: Points3Rows, way: Way, lanes: int, model: Model) -> None:
    """Add the surface of a way on a bridge or in a tunnel to `model`, with its markings, rails or steps."""
    along = np.append(0, np.cumsum(np.hypot(*np.diff(centreline[:, :2], axis=0).T)))
    pattern = np.empty((len(centreline) - 1, 4, 4))
    pattern[..., 0], pattern[..., 2:] = np.array([-1, -1, 1, 1]) * way.half_width, (way.half_width, lanes)
    pattern[..., 1] = np.c_[along[:-1], along[1:], along[1:], along[:-1]]
    model.add(sweep_profile(centreline, [(-way.half_width, LIFT), (way.half_width, LIFT)]), way.colour, pattern)
    if way.is_rail:
        lay_rails(centreline, model)
    elif way.kind == "steps":
        build_stairs(centreline, way.half_width, way.colour, model)
