"""This module turns ways into connectors, whose heights are unknown, and short segments between them.

One connector stands for a whole cross-section, so a road or a stream is level across by construction.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..base.arrays import Array, Points2Rows
from ..raster.grid import Grid
from ..raster.smoothing import smoothstep
from .ways import ANY_WAY, BRIDGE, GROUND, Way

SPACING = 4.0, 10.0  # metres between connectors, on the finest and the coarsest ground
SEARCH = 3.5  # metres beyond a way's edge within which it is found


@dataclass(frozen=True)
class NearestSegments:
    """These are pairs of a place and a segment, with the segment's nearest point. Each field is (pairs,)."""

    place: Array
    segment: Array
    share: Array  # of the way along it, from 0 to 1
    distance: Array
    overshoot: Array  # metres by which the place lies beyond its ends

    def select(self, which: Array) -> "NearestSegments":
        """Return the pairs that a mask or an array of indices chooses."""
        return NearestSegments(*(each[which] for each in vars(self).values()))


@dataclass(frozen=True)
class WayNetwork:
    """This is the graph of the roads, railways and streams, with connectors as its nodes and segments as its edges."""

    ways: list[Way]
    places: Points2Rows  # of the connectors
    ground: Array  # the terrain's height at each
    ends: Array  # (2, segments), in the order of the ways and along each
    way: Array  # for each segment
    structure: Array
    layer: Array
    shared: dict[tuple[bool, int], int]  # the connector at an OSM node, for water or not

    def get(self, name: str) -> Array:
        """Return an attribute of the ways for each segment, (segments, ...). The array is cached, and read-only."""
        if name not in self._attributes:
            column = np.array(list(map(attrgetter(name), self.ways or [ANY_WAY])))[self.way]
            column.flags.writeable = False
            self._attributes[name] = column
        return self._attributes[name]

    @cached_property
    def _attributes(self) -> dict[str, Array]:
        """Return the cache of `of`. It is no field, so a network that `replace` makes starts with an empty one."""
        return {}

    @cached_property
    def spans(self) -> Points2Rows:
        """Return the vector from each segment's start to its end, in metres."""
        return self.places[self.ends[1]] - self.places[self.ends[0]]

    @cached_property
    def lengths(self) -> Array:
        """Return the lengths in plan in metres, (segments,), none of which is 0."""
        return np.maximum(np.hypot(*self.spans.T), 1e-6)

    @cached_property
    def reach(self) -> Array:
        """Return the metres from the centreline to the way's farther edge, with its sidewalk, (segments,)."""
        return self.get("reach")

    @cached_property
    def wet(self) -> Array:
        """Return a mask of the segments of waterways."""
        return self.get("is_water")

    @cached_property
    def on_ground(self) -> Array:
        """Return a mask of the segments of roads and railways that lie on the ground."""
        return (self.structure == GROUND) & ~self.wet

    @cached_property
    def lines(self) -> Array:
        """Return a linestring for each segment."""
        return shapely.linestrings(self.places[self.ends.T])

    @cached_property
    def _tree(self) -> shapely.STRtree:
        """Return a spatial index of the segments' boxes, widened by their reach and the search distance."""
        ends, margin = self.places[self.ends], (self.reach + SEARCH)[:, None]
        return shapely.STRtree(shapely.box(*(ends.min(axis=0) - margin).T, *(ends.max(axis=0) + margin).T))

    def find_near(self, places: Points2Rows, among: Array, margin: float | Array) -> NearestSegments:
        """Return the segments in the mask `among` whose edge is within `margin` metres of each of the `places`."""
        place, segment = self._tree.query(shapely.points(np.reshape(places, (-1, 2))))
        pairs = self.project(places, place[among[segment]], segment[among[segment]])
        return pairs.select(
            pairs.distance < self.reach[pairs.segment] + np.broadcast_to(margin, len(places))[pairs.place]
        )

    def find_nearest(self, places: Points2Rows, among: Array) -> NearestSegments:
        """Return the nearest segment in the mask `among` for each place, however far it is."""
        chosen = np.flatnonzero(among)
        place, segment = shapely.STRtree(self.lines[chosen]).query_nearest(shapely.points(places), all_matches=False)
        return self.project(places, place, chosen[segment])

    def project(self, places: Points2Rows, place: Array, segment: Array) -> NearestSegments:
        """Return the pairs of the indices `place` and `segment`, with each place projected onto its segment."""
        offset, span = places[place] - self.places[self.ends[0, segment]], self.spans[segment]
        free = (offset * span).sum(axis=1) / self.lengths[segment] ** 2
        share = np.clip(free, 0, 1)
        distance = np.hypot(*(offset - share[:, None] * span).T)
        return NearestSegments(place, segment, share, distance, np.abs(free - share) * self.lengths[segment])

    def interpolate(self, values: Array, near: NearestSegments) -> Array:
        """Return the connectors' `values`, interpolated along the segments to the points `near`, (pairs,)."""
        start, end = values[self.ends[:, near.segment]]
        return start + near.share * (end - start)

    def sample_surface(self, heights: Array, places: Points2Rows, among: Array) -> Array:
        """Return the heights of the ways at `places` in metres, (n,). Where they overlap, the wider one decides."""
        near = self.find_near(places, among, SEARCH)
        reach = self.reach[near.segment]
        outside = np.maximum(near.distance - reach, 0)
        beside = (1 - smoothstep(outside, 0.05, 1)) * (1 - smoothstep(near.overshoot, 0, 0.5))
        weights = reach**4 * (beside + 1e-5 / (1 + outside + near.overshoot) ** 6)
        total, weight = (
            np.bincount(near.place, each, len(places)) for each in (weights * self.interpolate(heights, near), weights)
        )
        found = total / np.where(weight > 0, weight, 1)
        if (far := weight == 0).any():
            found[far] = self.interpolate(heights, self.find_nearest(places[far], among))
        return found

    def split_into_runs(self, chosen: Array) -> list[Array]:
        """Return the indices of the chosen segments, split into runs: unbroken stretches of one way."""
        kept = np.flatnonzero(chosen)
        breaks = (np.diff(self.way[kept]) != 0) | (self.ends[0, kept[1:]] != self.ends[1, kept[:-1]])
        return np.split(kept, np.flatnonzero(breaks) + 1) if len(kept) else []

    def get_connectors(self, run: Array) -> Array:
        """Return the indices of a run's connectors, in order."""
        return np.append(self.ends[0, run], self.ends[1, run[-1]])

    def count_segments(self, chosen: Array) -> Array:
        """Return how many of the chosen segments end at each connector, (connectors,)."""
        return np.bincount(self.ends[:, chosen].ravel(), minlength=len(self.places))

    @cached_property
    def graph(self) -> sparse.csr_array:
        """Return the segments' lengths, as a matrix from connector to connector."""
        return sparse.coo_array((self.lengths, self.ends.astype(np.int32)), (len(self.places),) * 2).tocsr()

    @cached_property
    def depth(self) -> Array:
        """Return the metres along the ways from each connector to the nearest one on the ground, (connectors,)."""
        sources = np.flatnonzero(self.count_segments(self.structure == GROUND))
        return (
            dijkstra(self.graph, False, sources, min_only=True) if len(sources) else np.full(len(self.places), np.inf)
        )

    @cached_property
    def loose_bridge_ends(self) -> Array:
        """Return the segment and the connector, (2, ends), wherever a bridge ends in nothing, as if cut off."""
        decks = (self.structure == BRIDGE) & ~self.wet & (self.get("kind") != "pier")
        end, segment = np.nonzero(decks & (self.count_segments(~self.wet)[self.ends] == 1))
        return np.array([segment, self.ends[end, segment]])

    def find_crossings(self) -> tuple[NearestSegments, NearestSegments]:
        """Return the places where ways cross without a common node, once on each of the two segments."""
        first, second = shapely.STRtree(self.lines).query(self.lines, "intersects")
        apart = (first < second) & (self.ends[:, None, first] != self.ends[:, second]).all(axis=(0, 1))
        first, second = first[apart], second[apart]
        places = shapely.get_coordinates(shapely.centroid(shapely.intersection(self.lines[first], self.lines[second])))
        return self.project(places, np.arange(len(first)), first), self.project(places, np.arange(len(first)), second)


def build_network(ways: list[Way], ground: Grid, window: shapely.Geometry) -> WayNetwork:
    """Return the network of the parts of `ways` that lie on the ground and within `window`."""
    spacing = float(np.clip(ground.lattice.cell, *SPACING))
    meeting = defaultdict(list)
    for index, way in enumerate(ways):
        for node in way.line.nodes:
            meeting[way.is_water, node].append((index, way.reach))
    shared: dict[tuple[bool, int], int] = {}
    places: list[Array] = [np.empty((0, 2))]
    ends, owners, count = [np.empty((2, 0), int)], [np.empty(0, int)], 0
    for index, way in enumerate(ways):
        keys = [(way.is_water, node) for node in way.line.nodes]
        widest = np.array([max((reach for other, reach in meeting[key] if other != index), default=0) for key in keys])
        own, at_nodes = _resample_way(way.line.places, (widest + 1) * (widest >= way.reach), spacing)
        numbers = count + np.arange(len(own))
        numbers[at_nodes] = [shared.setdefault(key, count + at) for key, at in zip(keys, at_nodes, strict=True)]
        places.append(own)
        ends.append(np.array([numbers[:-1], numbers[1:]]))
        owners.append(np.full(len(own) - 1, index))
        count += len(own)
    every, pairs = np.concatenate(places), np.hstack(ends)
    heights = np.where(shapely.contains_xy(window, *every.T), ground.sample(*every.T), np.nan).astype(float)
    kept = np.isfinite(heights[pairs]).all(axis=0) & (pairs[0] != pairs[1])
    used, pairs = np.unique(pairs[:, kept], return_inverse=True)
    renumbered, owner = dict(zip(used.tolist(), range(len(used)), strict=True)), np.concatenate(owners)[kept]
    structure, layer = (np.array([getattr(way, name) for way in ways])[owner] for name in ("structure", "layer"))
    shared = {key: renumbered[old] for key, old in shared.items() if old in renumbered}
    return _lengthen_structures(
        WayNetwork(ways, every[used], heights[used], pairs.reshape(2, -1), owner, structure, layer, shared)
    )


def _resample_way(places: Points2Rows, crossed: Array, spacing: float) -> tuple[Points2Rows, Array]:
    """Return the places of a way's connectors, and the indices of those that are its nodes.

    A side road bends where it has crossed the main one, which is `crossed` metres from each node.
    """
    along = np.append(0, np.cumsum(np.hypot(*np.diff(places, axis=0).T)))
    bends = np.append((along + crossed)[crossed > 0], (along - crossed)[crossed > 0])
    fixed = along
    for bend in bends[(bends > 0) & (bends < along[-1])]:
        fixed = np.append(fixed, bend) if np.abs(fixed - bend).min() > 1 else fixed
    fixed = np.unique(fixed)
    steps = np.append(0, np.cumsum(np.ceil(np.diff(fixed) / spacing)))
    stations = np.interp(np.arange(steps[-1] + 1), steps, fixed)
    return np.transpose([np.interp(stations, along, terms) for terms in places.T]), np.searchsorted(
        stations, along - 1e-9
    )


def _lengthen_structures(net: WayNetwork) -> WayNetwork:
    """Return the network with its bridges and tunnels grown until they clear what they cross.

    They are often drawn too short for its width.
    """
    first, second = net.find_crossings()
    own, other = np.append(first.segment, second.segment), np.append(second.segment, first.segment)
    spanned = (net.structure[own] != GROUND) & ~net.wet[own] & net.on_ground[other]
    crossed = set(zip(net.way[own[spanned]].tolist(), net.way[other[spanned]].tolist(), strict=True))
    origin = net.way.copy()
    for _ in range(2):
        end, segment = np.nonzero(
            (net.structure != GROUND) & ~net.wet & (net.count_segments(net.on_ground)[net.ends] == 1)
        )
        near = net.find_near(net.places[net.ends[end, segment]], net.on_ground, 2.0)
        pairs = zip(origin[segment[near.place]].tolist(), net.way[near.segment].tolist(), strict=True)
        structure, layer, following = net.structure.copy(), net.layer.copy(), np.zeros(len(net.places), int)
        following[net.ends[:, net.on_ground]] = np.flatnonzero(net.on_ground)
        tight = np.unique(near.place[[pair in crossed for pair in pairs]])
        source, taken = segment[tight], following[net.ends[end[tight], segment[tight]]]
        structure[taken], layer[taken], origin[taken] = structure[source], layer[source], origin[source]
        net = replace(net, structure=structure, layer=layer)
    return net
