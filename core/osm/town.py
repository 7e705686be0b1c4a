"""This module holds the method: solve the features' heights, lay out the earthworks, and model the features."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..base.arrays import Array, Points2, Points3
from ..base.progress import Progress
from ..mesh.mesh import Faces
from ..raster.grid import Grid
from ..raster.smoothing import smoothstep
from .barriers import build_barriers
from .bridges import build_bridges
from .buildings import build_buildings, build_quays
from .cliffs import find_cliffs
from .connector_heights import solve_heights
from .earthworks import BED, Earthworks, GroundLayout
from .features import OsmFeatures
from .geometry import GroundSampler, Model, make_walls
from .land_cover import SETTLED, find_land_cover
from .options import TownOptions
from .polygons import find_containing_shape
from .roads import add_road_furniture, pave
from .tag_values import TagParser
from .trees import Trees, plant_trees
from .tunnels import build_tunnels
from .water_bodies import RIVER
from .ways import COLOURS

YARDS = 15.0, 60.0  # metres from a building over which the ground turns from gardens to open land
CROWDED = 35.0, 85.0  # metres from the sixth nearest building over which paving gives way to gardens
COURTYARD = 0.22, 0.205, 0.175


@dataclass(frozen=True)
class FittedGround:
    """This is the divided ground, once it has met the features."""

    points: Points3
    rest: Array  # the vertices' heights before
    triangles: Array  # (3, triangles)
    heights: GroundSampler


@dataclass(frozen=True)
class TownModels:
    """This is all that was modelled, with the number of buildings."""

    models: dict[str, Model]  # by role
    trees: Trees
    buildings: int


class Town:
    """This holds an extract's features on one terrain. Making it solves their heights and outlines the earthworks."""

    def __init__(
        self,
        features: OsmFeatures,
        ground: Grid,
        window: shapely.Geometry,
        sea_level: float,
        options: TownOptions,
        progress: Progress,
    ) -> None:
        self.features, self.options, self.values = features, options, TagParser()
        progress(0.15, "Solving heights")
        self.solved = solved = solve_heights(features, ground, window, sea_level, options.direct, self.values)
        progress(0.35, "Laying out the streets")
        self.earthworks = Earthworks(
            solved.net, solved.heights, solved.bodies, find_cliffs(features.lines, ground, self.values), ground
        )
        self.covers = find_land_cover(features)
        self.houses = [area.shape for area in features.areas if area.tags.get("building", "no") != "no"]

    def make_breaklines(self) -> Array:
        """Return the linestrings that must be edges of the ground."""
        return self.earthworks.make_breaklines([shape for _, shape in self.covers])

    def build(self, ground: FittedGround, layout: GroundLayout, progress: Progress) -> TownModels:
        """Return the models of the features, standing on the fitted ground."""
        models: dict[str, Model] = defaultdict(Model)
        features, net, heights, parser = self.features, self.solved.net, self.solved.heights, self.values
        progress(0.7, "Modelling roads and water")
        pave(self.earthworks, layout, ground.points, ground.rest, ground.triangles, models["road"], models["rail"])
        add_road_furniture(net, heights, features.spots, models["road"], models["rail"])
        build_bridges(net, heights, ground.heights, models["bridge"])
        build_tunnels(net, heights, self.earthworks.mouths, models["tunnel"])
        self._build_water(ground, layout, models["water"])
        build_quays(
            features, lambda at: np.fmax(ground.heights(at), self.earthworks.sample_water_level(at)), models["barrier"]
        )
        progress(0.8, "Modelling buildings and trees")
        count = build_buildings(features, ground.heights, parser, models["building"]) if self.options.buildings else 0
        build_barriers(features, net, ground.heights, parser, models["barrier"])
        trees = plant_trees(
            features, net, [*self.earthworks.banks, *self.houses], self.options.tree_limit, ground.heights, parser
        )
        return TownModels(
            {role: model for role, model in models.items() if any(len(part.faces) for part in model.parts)},
            trees,
            count,
        )

    def _build_water(self, ground: FittedGround, layout: GroundLayout, model: Model) -> None:
        """Add the surfaces of the water to `model`. Two waters that meet at a vertex each keep their own level."""
        wet = layout.water >= 0
        keys, first, faces = np.unique(
            layout.water[wet, None].astype(np.int64) << 32 | ground.triangles[:, wet].T, True, True
        )
        vertices, colours = keys & 0xFFFFFFFF, np.array([*(body.colour for body in self.solved.bodies), RIVER])
        points = np.c_[ground.points[:2, vertices].T, layout.levels.T.ravel()[first]]
        model.add_sheet(points, faces.reshape(-1, 3), colours[layout.water[wet]], None, ground.rest[vertices] - BED)
        # Where the terrain ends, the water is seen from the side.
        sheet, beds = Faces.from_tables(faces.reshape(-1, 3)), ground.points[2, vertices]
        rim = sheet.find_boundary_corners() if wet.any() else np.empty(0, int)
        ends = np.array([sheet.corners[rim], sheet.following[rim]])
        ends = ends[:, (beds < points[:, 2])[ends].any(axis=0)]
        model.add(make_walls(points[ends[0]], points[ends[1]], beds[ends].min(axis=0)), RIVER)

    def compute_cover_colours(self, plan: Points2, corners: Array, owners: Array, centres: Points2) -> Array:
        """Return a colour and its share for each corner of the ground's faces, (corners, 4).

        Under a road the colour is the road's, so that the two cannot flicker from afar.
        """
        found = find_containing_shape([*self.earthworks.zones, *(shape for _, shape in self.covers)], centres)
        palette = np.array(
            [
                *(COLOURS[zone] for zone in range(len(self.earthworks.zones))),
                *(each for each, _ in self.covers),
                SETTLED,
            ],
            np.float32,
        )
        houses = cKDTree(shapely.get_coordinates(shapely.centroid(self.houses)).reshape(-1, 2))
        nearest, crowd = np.minimum(houses.query(plan.T, [1, 6], distance_upper_bound=CROWDED[1])[0], CROWDED[1]).T
        settled, paved = 1 - smoothstep(nearest, *YARDS), 1 - smoothstep(crowd, *CROWDED)
        # A residential area is often drawn far beyond its houses, so there the houses decide.
        colours = palette[found[owners]]
        is_settled = (colours == palette[-1]).all(axis=1)
        colours += (np.array(COURTYARD) - colours) * (is_settled * paved[corners])[:, None]
        return np.c_[colours, np.where(is_settled, settled[corners], 1)].astype(np.float32)
