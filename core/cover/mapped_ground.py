"""What a map of land cover and a photograph say of the ground, in place of the guess from its form."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Array, Points2
from ..io.rasters.land_cover import KINDS
from ..raster.layers import Layer, sample_layers
from .biomes import Biome
from .colours import to_linear
from .grading import Grade
from .ground_cover import GroundCover

BUILT = "8f8a84"  # roofs, streets and gardens, from afar
SHRUB_AS_FOREST = 0.26  # below the edge of a wood, so that only its fraying shows, as bushes
GREEN = {"forest": 1.0, "shrub": 0.6, "grass": 1.0, "crops": 1.0, "built": 0.3}  # the share that plants cover
WANDER = 0.35  # cells by which a map's edges are moved about, so that none runs straight


@dataclass(frozen=True)
class MappedGround:
    """These layers are in the terrain's own metres."""

    cover: list[Layer] = field(default_factory=list)  # the share of each of KINDS
    picture: list[Layer] = field(default_factory=list)  # linear colours
    grade: Grade | None = None  # brings the guessed colours to the picture's
    water: tuple[Array, Array] | None = None  # the picture's, shallow and deep

    def choose_forest(self, biome: Biome) -> Array:
        """Return the linear colour of trees, (3,)."""
        return self.grade.apply(to_linear(biome.forest)[:, None])[:, 0] if self.grade else to_linear(biome.forest)

    def choose_water(self, biome: Biome) -> tuple[Array, Array]:
        """Return the linear colours of shallow and of deep water, each (3,)."""
        return self.water or (to_linear(biome.water[0]), to_linear(biome.water[1]))

    def measure_share(self, kind: str) -> float:
        """Return how much of the nearest map is of one of KINDS."""
        return float(np.nanmean(self.cover[-1].bands[KINDS.index(kind)]))

    def classify(self, guess: GroundCover, plan: Points2, trust: Array | float) -> tuple[GroundCover, Array]:
        """Return the cover where the map has any, as far as `trust` goes; and the share that is built on."""
        if not self.cover:
            return guess, np.zeros(1, np.float32)
        cell = self.cover[-1].lattice.cell
        x, y = plan * (1.9 / cell)
        ripple = np.array([np.sin(y + 1.7 * np.sin(0.61 * x)), np.sin(0.93 * x + 1.7 * np.sin(0.53 * y))])
        shares, known = sample_layers(self.cover, plan + WANDER * cell * ripple)
        kinds, known = dict(zip(KINDS, shares, strict=True)), known * trust
        green = sum(share * kinds[kind] for kind, share in GREEN.items())
        rock, scree = guess.rock * (1 - 0.55 * green), guess.scree * (1 - 0.8 * green)
        mapped = {
            "rock": rock,
            "scree": scree,
            "vegetation": green * (1 - rock - scree),
            "soil": (1 - green) * (1 - rock - scree),
            "forest": (kinds["forest"] + SHRUB_AS_FOREST * kinds["shrub"]) * (1 - 0.35 * guess.rock),
            "ice": kinds["ice"],
            "snow": guess.snow * (kinds["ice"] + 0.45 * kinds["bare"]),
            "water": kinds["water"],
        }
        blended = {
            name: getattr(guess, name) + known * (value - getattr(guess, name)) for name, value in mapped.items()
        }
        return replace(guess, **blended), known * kinds["built"]

    def paint(self, ground: Array, built: Array, plan: Points2) -> tuple[Array, Array]:
        """Return the ground's colour, (3, n), with towns and in the picture's colours; and the picture's share."""
        ground = ground + 0.8 * built * (to_linear(BUILT)[:, None] - ground)
        ground = self.grade.apply(ground) if self.grade else ground
        if not self.picture:
            return ground, np.zeros(1, np.float32)
        colour, share = sample_layers(self.picture, plan)
        return ground + share * (colour - ground), share


UNMAPPED = MappedGround()
