"""What a town asks of the ground: which lines must be its edges, and between which heights each vertex must lie."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array
from ..raster.grid import Grid
from .cliffs import Cliff
from .geometry import compute_left_offsets
from .network import WayNetwork
from .polygons import find_containing_shape
from .road_outlines import SLIT, TunnelMouths, buffer_ways, densify_lines, outline_pavements
from .water_bodies import WaterBody
from .ways import BRIDGE, GROUND, TUNNEL

BANK, BANK_HEIGHT, SHOAL, BED = 1.2, 0.35, 0.3, 1.5  # metres: out from the shore, and above or below the water
LID, UNDER_DECK = 0.7, 0.3  # over a tunnel's ceiling, and under a bridge's road
SHALLOW = 5.0  # a bridge or a tunnel that comes this near the ground is drawn into it
COAST, COAST_HEIGHT = 150.0, 1.2  # coarse surveys put land near the coast at sea level
LEAST_SPREAD = 4.0


@dataclass(frozen=True)
class GroundLayout:
    """For the triangles and vertices of the divided ground."""

    zone: Array  # of each triangle, or -1
    water: Array  # the body over it; one past the last for a stream; or -1
    levels: Array  # of the water at the corners of those triangles, (3, wet triangles)
    opened: Array  # triangles that make way for a tunnel
    low: Array
    high: Array


class Earthworks:
    def __init__(
        self, net: WayNetwork, heights: Array, bodies: list[WaterBody], cliffs: list[Cliff], ground: Grid
    ) -> None:
        self.net, self.heights, self.bodies, self.cliffs, self.ground = net, heights, bodies, cliffs, ground
        self.mouths = TunnelMouths.of(net)
        self.zones = outline_pavements(net, self.mouths)
        self.flowing = net.wet & (net.structure == GROUND)
        streams = shapely.union_all(buffer_ways(net, self.flowing, net.reach))
        self.beds = [*(body.shape for body in bodies), streams]
        self.banks = [body.shape | body.shore.buffer(BANK, quad_segs=2) for body in bodies] + [
            streams.buffer(BANK, quad_segs=2)
        ]
        above = (heights[: len(net.places)] - net.ground)[net.ends]
        shallow = (above.max(axis=0) + net.of("headroom") > -SHALLOW) | (net.depth[net.ends].min(axis=0) < 30)
        self.lidded = (net.structure == TUNNEL) & ~net.wet & shallow
        self.low_decks = (net.structure == BRIDGE) & ~net.wet & (above.min(axis=0) < SHALLOW)
        self.slits = self.mouths.boxes(0, SLIT)
        self.lids = shapely.union_all(buffer_ways(net, self.lidded, net.reach + 1.2)) - shapely.union_all(
            self.mouths.boxes(-3, SLIT, 1)
        )
        self.under_decks = shapely.union_all(buffer_ways(net, self.low_decks, net.reach + 0.6))

    def lines(self, covers: list[shapely.Geometry]) -> Array:
        """Linestrings. Those that would only cross a road are left out."""
        lines, covered = [], shapely.Polygon()
        for zone in self.zones:
            lines.append(zone.boundary - covered if zone else zone)
            covered = covered | zone
        shapes = [
            *self.beds,
            *self.banks,
            self.lids,
            self.under_decks,
            *self.slits,
            *(cliff.face for cliff in self.cliffs),
        ]
        # Beside a causeway, the ground has to reach the bed at once.
        bodies = shapely.union_all([body.shape for body in self.bodies])
        shapes.append(((covered | self.lids) & bodies).buffer(0.5, quad_segs=1))
        spacing = float(np.clip(self.ground.lattice.cell, 2, 6))
        fine = densify_lines(shapely.get_parts([*lines, *shapely.boundary([each for each in shapes if each])]), spacing)
        return shapely.get_parts([*fine, *shapely.boundary(covers)])

    def spots(self, slope: float) -> Array:
        """Places, (places, 2), at which a coarse mesh needs a vertex to show a cutting or an embankment."""
        net, rims = self.net, []
        for run in net.runs((net.structure == GROUND) | self.lidded):
            own = net.along(run)
            top = self.heights[own] + (net.ways[net.way[run[0]]].headroom + LID) * self.lidded[run[0]]
            top = top - BED * net.wet[run[0]]
            rims.append(
                (net.places[own], net.reach[run[0]], np.maximum(top, net.ground[own]) if self.lidded[run[0]] else top)
            )
        for index, body in enumerate(self.bodies):
            for ring in shapely.get_parts(body.shore.segmentize(10)):
                places = shapely.get_coordinates(ring)
                rims.append((places, BANK, self._level(index, places) - SHOAL))
        rims += [(cliff.places, 1.0, self.ground.sample(*cliff.places.T) + cliff.drops / 2) for cliff in self.cliffs]
        rims = [rim for rim in rims if len(rim[0]) > 1]
        if not rims:
            return np.empty((0, 2))
        places, left, tops = (
            np.concatenate(each)
            for each in zip(*((at, compute_left_offsets(at), top) for at, _, top in rims), strict=True)
        )
        half, spots = np.concatenate([np.full(len(at), reach) for at, reach, _ in rims])[:, None], []
        for side in (left, -left):
            lift = np.abs(tops - self.ground.sample(*(places + side * half).T))
            spread = np.maximum(slope * lift, LEAST_SPREAD)[:, None]
            for share, least in ((0.8, 0.3), (1.7, 1.0)):
                spots.append(
                    (places + side * (half + share * spread))[
                        (lift > least) & (spread[:, 0] < 2 * self.ground.lattice.cell)
                    ]
                )
        return np.concatenate(spots)

    def _level(self, body: int, places: Array) -> Array:
        if body == len(self.bodies):
            return self.net.surface(self.heights, places, self.flowing)
        course = self.bodies[body].course
        if course is None:
            return np.full(len(places), self.heights[len(self.net.places) + body])
        return self.net.at(self.heights, self.net.nearest(places, course))

    def water_level(self, places: Array) -> Array:
        """NaN on dry land."""
        found, levels = find_containing_shape(self.beds, places.T), np.full(len(places), np.nan)
        for body in np.unique(found[found >= 0]):
            levels[found == body] = self._level(body, places[found == body])
        return levels

    def lay(self, points: Array, triangles: Array) -> GroundLayout:
        """Later demands win: the coast, cliffs, water, bridges, tunnels, and last the roads."""
        net, centres, plan = self.net, points[:2, triangles].mean(axis=1), points[:2].T
        low, high = np.full(len(plan), -np.inf), np.full(len(plan), np.inf)

        def corners(chosen: Array) -> Array:
            return np.unique(triangles[:, chosen])

        def at_least(vertices: Array, heights: Array) -> None:
            low[vertices], high[vertices] = np.maximum(low[vertices], heights), np.maximum(high[vertices], heights)

        for sea in [body for body in self.bodies if body.is_sea]:
            low[find_containing_shape([sea.shore.buffer(COAST, quad_segs=2)], points[:2]) == 0] = (
                sea.level + COAST_HEIGHT
            )
        faces = find_containing_shape([cliff.face for cliff in self.cliffs], centres)
        for index in np.unique(faces[faces >= 0]):
            own = corners(faces == index)
            low[own] = high[own] = points[2, own] + self.cliffs[index].shifts(plan[own])
        water, levels = self._flood(points, triangles, centres, low, high)

        own = corners(find_containing_shape([self.under_decks], centres) == 0)
        if len(own):
            high[own] = np.minimum(high[own], net.surface(self.heights, plan[own], self.low_decks) - UNDER_DECK)
            low[own] = np.minimum(low[own], high[own])
        own, slit = (
            corners(find_containing_shape([self.lids], centres) == 0),
            find_containing_shape(list(self.slits), centres),
        )
        if len(own):
            near = net.nearest(plan[own], self.lidded)
            at_least(own, net.at(self.heights, near) + net.of("headroom")[near.segment] + LID)
        brow = np.intersect1d(corners(slit >= 0), own)
        high[brow] = low[brow]

        zone = find_containing_shape(self.zones, centres)
        own = corners(zone >= 0)
        if len(own):
            low[own] = high[own] = net.surface(self.heights, plan[own], net.on_ground)
        return GroundLayout(zone, water, levels, (slit >= 0) & (zone < 0), low, high)

    def _flood(self, points: Array, triangles: Array, centres: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """The water reaches up to the top of its banks, so the shore is where it meets them."""
        found = find_containing_shape([*self.beds, *self.banks], centres)
        wet = np.flatnonzero(found >= 0)
        body, in_bed, corners = found[wet] % len(self.beds), found[wet] < len(self.beds), triangles[:, wet]
        levels, order = np.empty(corners.shape), np.argsort(body, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(body[order])) + 1) if len(wet) else []:
            vertices, back = np.unique(corners[:, own], return_inverse=True)
            levels[:, own] = self._level(body[own[0]], points[:2, vertices].T)[back.reshape(3, -1)]
        shore, bed = np.zeros((2, len(low)), bool)
        shore[corners[:, ~in_bed]], bed[corners[:, in_bed]] = True, True
        low[corners], high[corners] = -np.inf, np.inf
        np.maximum.at(low, corners[:, ~in_bed], levels[:, ~in_bed] + BANK_HEIGHT)
        np.minimum.at(high, corners[:, in_bed], (levels - np.where(shore[corners], SHOAL, BED))[:, in_bed])
        low[bed] = np.where(shore[bed], high[bed], -np.inf)
        return np.where(found >= 0, found % len(self.beds), -1), levels
