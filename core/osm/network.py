"""Ways as connectors, whose heights are open, and short segments between them.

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

from ..base.arrays import Array
from ..raster.grid import Grid
from ..raster.smoothing import smoothstep
from .ways import ANY_WAY, GROUND, Way

SPACING = 4.0, 10.0  # metres between connectors, on the finest and the coarsest ground
SEARCH = 3.5  # metres beyond a way's edge within which it is found


@dataclass(frozen=True)
class NearestSegments:
    """Pairs of a place and a segment."""

    place: Array
    segment: Array
    share: Array  # of the way along it, from 0 to 1
    distance: Array
    overshoot: Array  # metres by which the place lies beyond its ends

    def select(self, which: Array) -> "NearestSegments":
        return NearestSegments(*(each[which] for each in vars(self).values()))


@dataclass(frozen=True)
class WayNetwork:
    ways: list[Way]
    places: Array  # (connectors, 2)
    ground: Array  # the terrain's height at each
    ends: Array  # (2, segments), in the order of the ways and along each
    way: Array  # for each segment
    structure: Array
    layer: Array
    shared: dict[tuple[bool, int], int]  # the connector at an OSM node, for water or not

    def of(self, name: str) -> Array:
        """A property of the ways, for each segment."""
        return np.array(list(map(attrgetter(name), self.ways or [ANY_WAY])))[self.way]

    @cached_property
    def spans(self) -> Array:
        return self.places[self.ends[1]] - self.places[self.ends[0]]

    @cached_property
    def lengths(self) -> Array:
        return np.maximum(np.hypot(*self.spans.T), 1e-6)

    @cached_property
    def reach(self) -> Array:
        return self.of("reach")

    @cached_property
    def wet(self) -> Array:
        return self.of("is_water")

    @cached_property
    def on_ground(self) -> Array:
        """The segments of roads and railways that lie on it."""
        return (self.structure == GROUND) & ~self.wet

    @cached_property
    def lines(self) -> Array:
        return shapely.linestrings(self.places[self.ends.T])

    @cached_property
    def _tree(self) -> shapely.STRtree:
        ends, room = self.places[self.ends], (self.reach + SEARCH)[:, None]
        return shapely.STRtree(shapely.box(*(ends.min(axis=0) - room).T, *(ends.max(axis=0) + room).T))

    def near(self, places: Array, among: Array, margin: float | Array) -> NearestSegments:
        """The segments `among` whose edge is within `margin` of `places`, (places, 2)."""
        place, segment = self._tree.query(shapely.points(np.reshape(places, (-1, 2))))
        pairs = self.find_closest(places, place[among[segment]], segment[among[segment]])
        return pairs.select(
            pairs.distance < self.reach[pairs.segment] + np.broadcast_to(margin, len(places))[pairs.place]
        )

    def nearest(self, places: Array, among: Array) -> NearestSegments:
        """One of the segments `among` for each place, however far."""
        chosen = np.flatnonzero(among)
        place, segment = shapely.STRtree(self.lines[chosen]).query_nearest(shapely.points(places), all_matches=False)
        return self.find_closest(places, place, chosen[segment])

    def find_closest(self, places: Array, place: Array, segment: Array) -> NearestSegments:
        offset, span = places[place] - self.places[self.ends[0, segment]], self.spans[segment]
        free = (offset * span).sum(axis=1) / self.lengths[segment] ** 2
        share = np.clip(free, 0, 1)
        distance = np.hypot(*(offset - share[:, None] * span).T)
        return NearestSegments(place, segment, share, distance, np.abs(free - share) * self.lengths[segment])

    def at(self, values: Array, near: NearestSegments) -> Array:
        start, end = values[self.ends[:, near.segment]]
        return start + near.share * (end - start)

    def surface(self, heights: Array, places: Array, among: Array) -> Array:
        """The height of the ways at `places`. Where they overlap, the wider one decides."""
        near = self.near(places, among, SEARCH)
        reach = self.reach[near.segment]
        outside = np.maximum(near.distance - reach, 0)
        beside = (1 - smoothstep(outside, 0.05, 1)) * (1 - smoothstep(near.overshoot, 0, 0.5))
        weights = reach**4 * (beside + 1e-5 / (1 + outside + near.overshoot) ** 6)
        total, weight = (
            np.bincount(near.place, each, len(places)) for each in (weights * self.at(heights, near), weights)
        )
        found = total / np.where(weight > 0, weight, 1)
        if (far := weight == 0).any():
            found[far] = self.at(heights, self.nearest(places[far], among))
        return found

    def runs(self, chosen: Array) -> list[Array]:
        """The chosen segments, in unbroken stretches of one way."""
        kept = np.flatnonzero(chosen)
        breaks = (np.diff(self.way[kept]) != 0) | (self.ends[0, kept[1:]] != self.ends[1, kept[:-1]])
        return np.split(kept, np.flatnonzero(breaks) + 1) if len(kept) else []

    def along(self, run: Array) -> Array:
        """A run's connectors."""
        return np.append(self.ends[0, run], self.ends[1, run[-1]])

    def touched(self, chosen: Array) -> Array:
        """For each connector, how many of the chosen segments end there."""
        return np.bincount(self.ends[:, chosen].ravel(), minlength=len(self.places))

    @cached_property
    def depth(self) -> Array:
        """Metres from each connector to the nearest one on the ground, along the ways."""
        sources = np.flatnonzero(self.touched(self.structure == GROUND))
        graph = sparse.coo_array((self.lengths, self.ends.astype(np.int32)), (len(self.places),) * 2).tocsr()
        return dijkstra(graph, False, sources, min_only=True) if len(sources) else np.full(len(self.places), np.inf)

    def crossings(self) -> tuple[NearestSegments, NearestSegments]:
        """Where ways cross without a common node, as the same places on both."""
        first, second = shapely.STRtree(self.lines).query(self.lines, "intersects")
        apart = (first < second) & (self.ends[:, None, first] != self.ends[:, second]).all(axis=(0, 1))
        first, second = first[apart], second[apart]
        places = shapely.get_coordinates(shapely.centroid(shapely.intersection(self.lines[first], self.lines[second])))
        return self.find_closest(places, np.arange(len(first)), first), self.find_closest(
            places, np.arange(len(first)), second
        )


def build_network(ways: list[Way], ground: Grid, window: shapely.Geometry) -> WayNetwork:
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


def _resample_way(places: Array, crossed: Array, spacing: float) -> tuple[Array, Array]:
    """The places, and which of them the nodes are. A side road bends where it has `crossed` the main one."""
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
    """Bridges and tunnels are often drawn too short for the width of what they cross. They grow until they clear it."""
    first, second = net.crossings()
    own, other = np.append(first.segment, second.segment), np.append(second.segment, first.segment)
    spanned = (net.structure[own] != GROUND) & ~net.wet[own] & net.on_ground[other]
    crossed = set(zip(net.way[own[spanned]].tolist(), net.way[other[spanned]].tolist(), strict=True))
    origin = net.way.copy()
    for _ in range(2):
        end, segment = np.nonzero((net.structure != GROUND) & ~net.wet & (net.touched(net.on_ground)[net.ends] == 1))
        near = net.near(net.places[net.ends[end, segment]], net.on_ground, 2.0)
        pairs = zip(origin[segment[near.place]].tolist(), net.way[near.segment].tolist(), strict=True)
        structure, layer, following = net.structure.copy(), net.layer.copy(), np.zeros(len(net.places), int)
        following[net.ends[:, net.on_ground]] = np.flatnonzero(net.on_ground)
        tight = np.unique(near.place[[pair in crossed for pair in pairs]])
        source, taken = segment[tight], following[net.ends[end[tight], segment[tight]]]
        structure[taken], layer[taken], origin[taken] = structure[source], layer[source], origin[source]
        net = replace(net, structure=structure, layer=layer)
    return net
