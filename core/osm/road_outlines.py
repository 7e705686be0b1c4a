"""This module outlines the ground that ways cover, in plan."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array, Points2Rows, expand_runs
from .network import WayNetwork
from .ways import CARRIAGEWAY, SIDEWALK, TUNNEL, WATER

SLIT = 0.12  # metres: the ground's hole at a tunnel's mouth, seen from above
SHOULDER = 0.4  # metres between a tunnel's road and its wall


@dataclass(frozen=True)
class TunnelMouths:
    """These are the portals, where a tunnel meets a way on the ground. Each field has a row for each."""

    connector: Array
    segment: Array
    place: Points2Rows
    inward: Points2Rows  # unit vectors
    half_width: Array

    @classmethod
    def from_network(cls, net: WayNetwork) -> "TunnelMouths":
        """Find the mouths of the network's road and railway tunnels."""
        end, segment = np.nonzero(
            (net.structure == TUNNEL) & ~net.wet & (net.count_segments(net.on_ground)[net.ends] > 0)
        )
        connector, inward = (
            net.ends[end, segment],
            net.spans[segment] / net.lengths[segment, None] * (1 - 2 * end)[:, None],
        )
        return cls(connector, segment, net.places[connector], inward, net.reach[segment] + SHOULDER)

    def make_rectangles(self, start: float, end: float, wider: float = 0) -> Array:
        """Return a polygon from `start` to `end` metres inside each mouth, `wider` metres beyond both its walls."""
        side = self.inward[:, ::-1] * [-1, 1] * (self.half_width + wider)[:, None]
        corners = [
            self.place + self.inward * depth + side * sign
            for depth, sign in ((start, 1), (start, -1), (end, -1), (end, 1))
        ]
        return shapely.polygons(np.stack(corners, axis=1))


def buffer_ways(net: WayNetwork, chosen: Array, half_widths: Array) -> Array:
    """Return a polygon for each run of the chosen segments. `half_widths` is in metres, (segments,)."""
    runs = net.split_into_runs(chosen)
    return shapely.buffer(
        _get_centrelines(net, runs), half_widths[[run[0] for run in runs]], quad_segs=2, cap_style="flat"
    )


def _get_centrelines(net: WayNetwork, runs: list[Array]) -> Array:
    """Return a simplified linestring for each run."""
    return shapely.simplify(
        np.array([shapely.linestrings(net.places[net.get_connectors(run)]) for run in runs], object), 0.01
    )


def outline_pavements(net: WayNetwork, mouths: TunnelMouths) -> list[shapely.Geometry]:
    """Return one shape for each kind of surface, in the order of the zones. The shapes may overlap."""
    zone, half_width, zones = net.get("zone"), net.get("half_width"), []
    throats = mouths.make_rectangles(0, 3, 2)
    for kind in range(WATER):
        chosen = net.on_ground & (zone == kind)
        shapes = buffer_ways(net, chosen, half_width)
        for index, run in enumerate(net.split_into_runs(chosen)):  # a road that bends at a mouth must not reach into it
            for mouth in np.flatnonzero(np.isin(mouths.connector, net.ends[:, run[[0, -1]]])):
                shapes[index] -= throats[mouth]
        aprons = mouths.make_rectangles(-1.5, 0)[zone[mouths.segment] == kind]
        sidewalks = _outline_sidewalks(net) if kind == SIDEWALK else []
        joints = shapely.union_all(
            [
                *_close_joints(net, chosen, half_width),
                *_round_junctions(net, chosen & (kind == CARRIAGEWAY), half_width),
                *sidewalks,
            ]
        )
        zones.append(
            shapely.union_all([*shapes, *aprons, joints - shapely.union_all(mouths.make_rectangles(0, 3, 0.6))])
        )
    return zones


def _outline_sidewalks(net: WayNetwork) -> list[shapely.Geometry]:
    shapes = []
    for side, sign in enumerate((1, -1)):
        runs = net.split_into_runs(
            net.on_ground & np.array([way.sidewalks[side] > 0 for way in net.ways], bool)[net.way]
        )
        widths = sign * net.reach[[run[0] for run in runs]]
        shapes += list(
            shapely.make_valid(shapely.buffer(_get_centrelines(net, runs), widths, quad_segs=2, single_sided=True))
        )
    return shapes


def _close_joints(net: WayNetwork, chosen: Array, half_width: Array) -> Array:
    """Return discs that close the wedge where two ways meet at an angle."""
    runs = net.split_into_runs(chosen)
    ends = np.array([(net.ends[end, run[-end]], run[0]) for run in runs for end in (0, 1)], int).reshape(-1, 2)
    connector, segment = ends[np.lexsort((-half_width[ends[:, 1]], ends[:, 0]))].T
    second = np.flatnonzero(np.diff(connector) == 0) + 1
    return shapely.buffer(
        shapely.points(net.places[connector[second]]), half_width[segment[second]] - 0.03, quad_segs=3
    )


def _round_junctions(net: WayNetwork, chosen: Array, half_width: Array) -> Array:
    """Return polygons that make the fillets between the arms of a junction."""
    end, segment = np.nonzero(chosen & (net.count_segments(chosen)[net.ends] > 2))
    at, heading = net.ends[end, segment], (net.spans[segment] @ [1, 1j]) / net.lengths[segment] * (1 - 2 * end)
    order = np.lexsort((np.angle(heading), at))
    at, heading, width = at[order], heading[order], half_width[segment[order]]
    following = np.where(np.roll(at, -1) == at, np.arange(len(at)) + 1, np.searchsorted(at, at)) % max(len(at), 1)
    angle = np.angle(heading[following] / heading) if len(at) else width
    one = np.flatnonzero((angle > 0.8) & (angle < 2.4))
    two, centre = following[one], net.places[at[one]] @ [1, 1j]
    corner = centre + (heading[one] * width[two] + heading[two] * width[one]) / np.sin(angle[one])
    first, second = (corner + heading[arm] * np.minimum(width[one], width[two]) for arm in (one, two))
    points = np.stack([centre, first, corner / 2 + (first + second) / 4, second], axis=1)
    return shapely.make_valid(shapely.polygons(np.stack([points.real, points.imag], axis=2)))


def densify_lines(lines: Array, spacing: float) -> Array:
    """Return the linestrings with vertices where they cross a fixed lattice of `spacing` metres.

    So a change at one end of a road moves none of them.
    """
    places, line = shapely.get_coordinates(lines[shapely.get_dimensions(lines) == 1], return_index=True)
    spans = np.diff(places, axis=0, append=places[-1:]) * (line == np.append(line[1:], -1))[:, None]
    every, axis = np.arange(len(places)), np.abs(spans).argmax(axis=1)
    span = spans[every, axis] / spacing
    start = places[every, axis] / spacing * np.sign(span)
    first = np.floor(start + 1.2)  # none close to a vertex that is there
    counts = 1 + np.maximum(np.ceil(start + np.abs(span) - 0.2) - first, 0).astype(int)
    owner, number = expand_runs(counts)
    share = np.where(number, ((first - start)[owner] + number - 1) / np.maximum(np.abs(span[owner]), 1e-9), 0)
    numbers = np.unique(line, return_inverse=True)[1][owner]
    return (
        shapely.linestrings(places[owner] + share[:, None] * spans[owner], indices=numbers) if len(owner) else lines[:0]
    )
