"""The method: solve the features' heights, say what the ground has to do, and model the features on it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..grid import Array, Grid
from ..mesh import Faces
from ..progress import Progress
from ..smoothing import smoothstep
from . import buildings, greenery, paving, structures
from .cliffs import cliffs_of
from .earthworks import BED, Earthworks, Layout, first_containing
from .features import Features
from .heights import solve_heights
from .model import Heights, Model, walls
from .options import TownOptions
from .values import Values
from .waters import RIVER
from .ways import COLOURS

YARDS = 15.0, 60.0  # metres from a building over which the ground turns from gardens to open land


@dataclass(frozen=True)
class Ground:
    """The divided ground."""

    points: Array  # (3, vertices), once it has met the features
    rest: Array  # its heights before
    triangles: Array
    heights: Heights


@dataclass(frozen=True)
class Built:
    models: dict[str, Model]  # by role
    trees: greenery.Trees
    buildings: int


class Town:
    def __init__(
        self,
        features: Features,
        ground: Grid,
        window: shapely.Geometry,
        sea_level: float,
        options: TownOptions,
        progress: Progress,
    ) -> None:
        self.features, self.options, self.values = features, options, Values()
        progress(0.15, "Solving heights")
        self.solved = solved = solve_heights(features, ground, window, sea_level, options.direct, self.values)
        progress(0.35, "Laying out the streets")
        self.works = Earthworks(
            solved.net, solved.heights, solved.bodies, cliffs_of(features.lines, ground, self.values), ground
        )
        self.covers = greenery.covers_of(features)
        self.houses = [area.shape for area in features.areas if area.tags.get("building", "no") != "no"]

    def lines(self) -> Array:
        return self.works.lines([shape for _, shape in self.covers])

    def build(self, ground: Ground, layout: Layout, progress: Progress) -> Built:
        models: dict[str, Model] = defaultdict(Model)
        features, net, heights, values = self.features, self.solved.net, self.solved.heights, self.values
        progress(0.7, "Modelling roads and water")
        paving.pave(self.works, layout, ground.points, ground.rest, ground.triangles, models["road"], models["rail"])
        paving.furnish(net, heights, features.spots, models["road"], models["rail"])
        structures.build_bridges(net, heights, ground.heights, models["bridge"])
        structures.build_tunnels(net, heights, self.works.mouths, models["tunnel"])
        self._pour(ground, layout, models["water"])
        buildings.build_quays(
            features, lambda at: np.fmax(ground.heights(at), self.works.water_level(at)), models["barrier"]
        )
        progress(0.8, "Modelling buildings and trees")
        count = buildings.build(features, ground.heights, values, models["building"]) if self.options.buildings else 0
        greenery.build_barriers(features, net, ground.heights, values, models["barrier"])
        trees = greenery.plant(
            features, net, [*self.works.banks, *self.houses], self.options.tree_limit, ground.heights, values
        )
        return Built(
            {role: model for role, model in models.items() if any(len(part.faces) for part in model.parts)},
            trees,
            count,
        )

    def _pour(self, ground: Ground, layout: Layout, model: Model) -> None:
        """Two waters that meet at a vertex each keep their own level."""
        wet = layout.water >= 0
        keys, first, faces = np.unique(layout.water[wet, None] << 32 | ground.triangles[:, wet].T, True, True)
        vertices, colours = keys & 0xFFFFFFFF, np.array([*(body.colour for body in self.solved.bodies), RIVER])
        points = np.c_[ground.points[:2, vertices].T, layout.levels.T.ravel()[first]]
        model.sheet(points, faces.reshape(-1, 3), colours[layout.water[wet]], None, ground.rest[vertices] - BED)
        # Where the terrain ends, the water is seen from the side.
        sheet, beds = Faces.of(faces.reshape(-1, 3)), ground.points[2, vertices]
        rim = sheet.open_corners() if wet.any() else np.empty(0, int)
        ends = np.array([sheet.corners[rim], sheet.following[rim]])
        ends = ends[:, (beds < points[:, 2])[ends].any(axis=0)]
        model.add(walls(points[ends[0]], points[ends[1]], beds[ends].min(axis=0)), RIVER)

    def cover(self, plan: Array, corners: Array, owners: Array, centres: Array) -> Array:
        """A colour and its share for each corner of the ground's faces. Under a road it is the road's, so that the two
        cannot flicker from afar."""
        found = first_containing([*self.works.zones, *(shape for _, shape in self.covers)], centres)
        palette = np.array(
            [
                *(COLOURS[zone] for zone in range(len(self.works.zones))),
                *(each for each, _ in self.covers),
                greenery.SETTLED,
            ],
            np.float32,
        )
        houses = cKDTree(shapely.get_coordinates(shapely.centroid(self.houses)).reshape(-1, 2))
        settled = 1 - smoothstep(np.minimum(houses.query(plan.T, distance_upper_bound=YARDS[1])[0], YARDS[1]), *YARDS)
        return np.c_[palette[found[owners]], np.where(found[owners] >= 0, 1, settled[corners])].astype(np.float32)
