"""This module works out which lines must be edges of the ground, and between which heights each vertex must lie."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..base.arrays import Array, Points2, Points2Rows, Points3
from ..raster.grid import Grid
from .cliffs import Cliff
from .geometry import compute_left_offsets
from .network import WayNetwork
from .polygons import find_containing_shape
from .road_outlines import SLIT, TunnelMouths, buffer_ways, densify_lines, outline_pavements
from .water_bodies import WaterBody
from .ways import BRIDGE, GROUND, TUNNEL

BANK, BANK_HEIGHT, SHOAL, BED = 1.2, 0.35, 0.3, 1.5  # metres: out from the shore, and above or below the water
TUNNEL_COVER, UNDER_DECK = 0.7, 0.3  # over a tunnel's ceiling, and under a bridge's road
SHALLOW = 5.0  # a bridge or a tunnel that comes this near the ground is drawn into it
COAST, COAST_HEIGHT = 150.0, 1.2  # coarse surveys put land near the coast at sea level
MIN_SPREAD = 4.0


@dataclass(frozen=True)
class GroundLayout:
    """This says what covers each triangle of the divided ground, and how high each vertex may lie."""

    zone: Array  # of each triangle, or -1
    water: Array  # the body over it; one past the last for a stream; or -1
    levels: Array  # of the water at the corners of those triangles, (3, wet triangles)
    opened: Array  # triangles that make way for a tunnel
    low: Array  # the limits of each vertex's height, in metres
    high: Array


class Earthworks:
    """These are the shapes in plan within which roads, water, tunnels, bridges and cliffs change the ground."""

    def __init__(
        self, net: WayNetwork, heights: Array, bodies: list[WaterBody], cliffs: list[Cliff], ground: Grid
    ) -> None:
        self.net, self.heights, self.bodies, self.cliffs, self.ground = net, heights, bodies, cliffs, ground
        self.mouths = TunnelMouths.from_network(net)
        self.zones = outline_pavements(net, self.mouths)
        self.flowing = net.wet & (net.structure == GROUND)
        streams = shapely.union_all(buffer_ways(net, self.flowing, net.reach))
        self.beds = [*(body.shape for body in bodies), streams]
        self.banks = [body.shape | body.shore.buffer(BANK, quad_segs=2) for body in bodies] + [
            streams.buffer(BANK, quad_segs=2)
        ]
        above = (heights[: len(net.places)] - net.ground)[net.ends]
        shallow = (above.max(axis=0) + net.get("headroom") > -SHALLOW) | (net.depth[net.ends].min(axis=0) < 30)
        self.shallow_tunnels = (net.structure == TUNNEL) & ~net.wet & shallow
        self.low_decks = (net.structure == BRIDGE) & ~net.wet & (above.min(axis=0) < SHALLOW)
        self.slits = self.mouths.make_rectangles(0, SLIT)
        self.tunnel_covers = shapely.union_all(
            buffer_ways(net, self.shallow_tunnels, net.reach + 1.2)
        ) - shapely.union_all(self.mouths.make_rectangles(-3, SLIT, 1))
        self.under_decks = shapely.union_all(buffer_ways(net, self.low_decks, net.reach + 0.6))

    def make_breaklines(self, covers: list[shapely.Geometry]) -> Array:
        """Return the linestrings that must be edges of the ground. Those that would only cross a road are left out."""
        lines, covered = [], shapely.Polygon()
        for zone in self.zones:
            lines.append(zone.boundary - covered if zone else zone)
            covered = covered | zone
        shapes = [
            *self.beds,
            *self.banks,
            self.tunnel_covers,
            self.under_decks,
            *self.slits,
            *(cliff.face for cliff in self.cliffs),
        ]
        # Beside a causeway, the ground has to reach the bed at once.
        bodies = shapely.union_all([body.shape for body in self.bodies])
        shapes.append(((covered | self.tunnel_covers) & bodies).buffer(0.5, quad_segs=1))
        spacing = float(np.clip(self.ground.lattice.cell, 2, 6))
        fine = densify_lines(shapely.get_parts([*lines, *shapely.boundary([each for each in shapes if each])]), spacing)
        return shapely.get_parts([*fine, *shapely.boundary(covers)])

    def place_mass_points(self, slope: float) -> Points2Rows:
        """Return the places at which a coarse mesh needs a vertex to show a cutting or an embankment."""
        net, rims = self.net, []
        for run in net.split_into_runs((net.structure == GROUND) | self.shallow_tunnels):
            own = net.get_connectors(run)
            top = self.heights[own]
            if self.shallow_tunnels[run[0]]:
                top = np.maximum(top + (net.ways[net.way[run[0]]].headroom + TUNNEL_COVER), net.ground[own])
            elif net.wet[run[0]]:
                top = top - BED
            rims.append((net.places[own], net.reach[run[0]], top))
        for index, body in enumerate(self.bodies):
            for ring in shapely.get_parts(body.shore.segmentize(10)):
                places = shapely.get_coordinates(ring)
                rims.append((places, BANK, self._sample_level(index, places) - SHOAL))
        rims += [(cliff.places, 1.0, self.ground.sample(*cliff.places.T) + cliff.drops / 2) for cliff in self.cliffs]
        rims = [rim for rim in rims if len(rim[0]) > 1]
        if not rims:
            return np.empty((0, 2))
        places, left, tops = (
            np.concatenate(each)
            for each in zip(*((at, compute_left_offsets(at), top) for at, _, top in rims), strict=True)
        )
        half_width, spots = np.concatenate([np.full(len(at), reach) for at, reach, _ in rims])[:, None], []
        for side in (left, -left):
            lift = np.abs(tops - self.ground.sample(*(places + side * half_width).T))
            spread = np.maximum(slope * lift, MIN_SPREAD)[:, None]
            for share, least in ((0.8, 0.3), (1.7, 1.0)):
                spots.append(
                    (places + side * (half_width + share * spread))[
                        (lift > least) & (spread[:, 0] < 2 * self.ground.lattice.cell)
                    ]
                )
        return np.concatenate(spots)

    def _sample_level(self, body: int, places: Points2Rows) -> Array:
        """Return the level of one water body at `places` in metres, (n,). One past the last stands for the streams."""
        if body == len(self.bodies):
            return self.net.sample_surface(self.heights, places, self.flowing)
        course = self.bodies[body].course
        if course is None:
            return np.full(len(places), self.heights[len(self.net.places) + body])
        return self.net.interpolate(self.heights, self.net.find_nearest(places, course))

    def sample_water_level(self, places: Points2Rows) -> Array:
        """Return the level of the water in metres, (n,), with NaN on dry land."""
        found, levels = find_containing_shape(self.beds, np.transpose(places)), np.full(len(places), np.nan)
        for body in np.unique(found[found >= 0]):
            levels[found == body] = self._sample_level(body, places[found == body])
        return levels

    def lay_out(self, points: Points3, triangles: Array) -> GroundLayout:
        """Return the layout of the ground with these vertices and `triangles`, (3, triangles).

        Later limits win: the coast, cliffs, water, bridges, tunnels, and last the roads.
        """
        net, centres, plan = self.net, points[:2, triangles].mean(axis=1), points[:2].T
        low, high = np.full(len(plan), -np.inf), np.full(len(plan), np.inf)

        def get_vertices(chosen: Array) -> Array:
            return np.unique(triangles[:, chosen])

        def raise_limits(vertices: Array, heights: Array) -> None:
            low[vertices], high[vertices] = np.maximum(low[vertices], heights), np.maximum(high[vertices], heights)

        for sea in [body for body in self.bodies if body.is_sea]:
            low[find_containing_shape([sea.shore.buffer(COAST, quad_segs=2)], points[:2]) == 0] = (
                sea.level + COAST_HEIGHT
            )
        faces = find_containing_shape([cliff.face for cliff in self.cliffs], centres)
        for index in np.unique(faces[faces >= 0]):
            own = get_vertices(faces == index)
            low[own] = high[own] = points[2, own] + self.cliffs[index].compute_lift(plan[own])
        water, levels = self._flood(points, triangles, centres, low, high)

        own = get_vertices(find_containing_shape([self.under_decks], centres) == 0)
        if len(own):
            high[own] = np.minimum(high[own], net.sample_surface(self.heights, plan[own], self.low_decks) - UNDER_DECK)
            low[own] = np.minimum(low[own], high[own])
        own, slit = (
            get_vertices(find_containing_shape([self.tunnel_covers], centres) == 0),
            find_containing_shape(list(self.slits), centres),
        )
        if len(own):
            near = net.find_nearest(plan[own], self.shallow_tunnels)
            raise_limits(own, net.interpolate(self.heights, near) + net.get("headroom")[near.segment] + TUNNEL_COVER)
        brow = np.intersect1d(get_vertices(slit >= 0), own)
        high[brow] = low[brow]

        zone = find_containing_shape(self.zones, centres)
        own = get_vertices(zone >= 0)
        if len(own):
            low[own] = high[own] = net.sample_surface(self.heights, plan[own], net.on_ground)
        return GroundLayout(zone, water, levels, (slit >= 0) & (zone < 0), low, high)

    def _flood(
        self, points: Points3, triangles: Array, centres: Points2, low: Array, high: Array
    ) -> tuple[Array, Array]:
        """Set `low` and `high` on beds and banks, and return the layout's `water` and `levels`.

        The water reaches up to the top of its banks, so the shore is where it meets them.
        """
        found = find_containing_shape([*self.beds, *self.banks], centres)
        wet = np.flatnonzero(found >= 0)
        body, in_bed, corners = found[wet] % len(self.beds), found[wet] < len(self.beds), triangles[:, wet]
        levels, order = np.empty(corners.shape), np.argsort(body, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(body[order])) + 1) if len(wet) else []:
            vertices, back = np.unique(corners[:, own], return_inverse=True)
            levels[:, own] = self._sample_level(body[own[0]], points[:2, vertices].T)[back.reshape(3, -1)]
        shore, bed = np.zeros((2, len(low)), bool)
        shore[corners[:, ~in_bed]], bed[corners[:, in_bed]] = True, True
        low[corners], high[corners] = -np.inf, np.inf
        np.maximum.at(low, corners[:, ~in_bed], levels[:, ~in_bed] + BANK_HEIGHT)
        np.minimum.at(high, corners[:, in_bed], (levels - np.where(shore[corners], SHOAL, BED))[:, in_bed])
        low[bed] = np.where(shore[bed], high[bed], -np.inf)
        return np.where(found >= 0, found % len(self.beds), -1), levels
