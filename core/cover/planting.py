"""Where the trees of a forest stand. They are planted only where a camera sees them as more than colour."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array, Points3, Points3Rows, expand_runs
from ..raster.smoothing import smoothstep
from .biomes import Biome

AREA_PER_TREE = 0.24  # in squares of its height
CLEARING = 5  # tree heights around the camera in which none stands
SMALLEST = 1 / 100  # a tree's height over its distance, beyond which it is under ten pixels of a 720p picture


@dataclass(frozen=True)
class Stand:
    """These are n trees. Lengths are in metres."""

    feet: Points3Rows
    heights: Array
    is_conifer: Array
    faces: Array  # on which each stands


def measure_reach(biome: Biome) -> float:
    """Return the metres from the camera within which the biome has trees."""
    return biome.tree_height / SMALLEST


def plant_trees(corners: Array, forest: Array, eyes: Points3, biome: Biome, budget: int) -> Stand:
    """Return trees on faces, nearest to the `eyes` first, that thin out towards the limit of the budget.

    `corners` is (faces, 4, 3), with a triangle's last one twice, and `forest` the mask at those, (faces, 4).
    """
    random, (a, b, c, d) = np.random.default_rng(0), np.moveaxis(corners, 1, 0)
    areas = np.abs(np.cross(c - a, d - b)[:, 2]) / 2
    away = cKDTree(np.transpose(eyes)).query(b, workers=-1)[0]
    full = (away > CLEARING * biome.tree_height) * areas / (AREA_PER_TREE * biome.tree_height**2)
    wooded, reach = full * smoothstep(forest.mean(axis=1), 0.42, 0.66), measure_reach(biome)
    while (wooded * (thinning := 1 - smoothstep(away, 0.55 * reach, reach))).sum() > budget:
        reach *= 0.96
    faces, _ = expand_runs((full * thinning + random.random(len(full))).astype(int))
    u, v = random.random((2, len(faces)))
    v = np.where((c == d).all(axis=1)[faces], 1 - np.sqrt(v), v)
    shares = np.transpose([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
    density = (forest[faces] * shares).sum(axis=1)
    kept = np.flatnonzero(density > random.uniform(0.48, 0.66, len(faces)))[:budget]
    feet = (corners[faces[kept]] * shares[kept, :, None]).sum(axis=1)
    # Trees at the forest's edge are lower, and those of one kind grow together.
    heights = biome.tree_height * random.uniform(0.65, 1.2, len(kept)) * np.clip(0.35 + density[kept], 0.6, 1.1)
    heights *= 0.45 + 0.55 * thinning[faces[kept]]  # so that they merge into the painted forest
    groves = np.sin(feet[:, 0] / 90 + 2 * np.sin(feet[:, 1] / 130)) * biome.conifer_share * (1 - biome.conifer_share)
    return Stand(feet, heights, random.random(len(kept)) < biome.conifer_share + groves, faces[kept])
