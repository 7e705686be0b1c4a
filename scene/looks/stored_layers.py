"""This module keeps on a terrain the rasters that its scenery is made from, so that it needs their files no more."""

import zlib
from dataclasses import astuple

import bpy
import numpy as np

from ...core.raster.grid import Lattice
from ...core.raster.layers import Layer

LAYERS = "terralapse_layers"
COVER, PICTURE, HEIGHTS = "cover", "picture", "heights"
_TYPES = {COVER: "<f2", PICTURE: "<f2", HEIGHTS: "<f4"}


def store_layers(terrain: bpy.types.Object, name: str, layers: list[Layer]) -> None:
    """Store layers that are measured from the terrain's origin, or with none, forget them."""
    if LAYERS not in terrain:
        terrain[LAYERS] = {}
    terrain[LAYERS].pop(name, None)
    if layers:
        terrain[LAYERS][name] = [
            {
                "lattice": [float(term) for term in astuple(each.lattice)],
                "bands": zlib.compress(each.bands.astype(_TYPES[name]).tobytes(), 1),
            }
            for each in layers
        ]


def has_layers(terrain: bpy.types.Object, name: str) -> bool:
    """Return whether the terrain has layers of this name."""
    return name in terrain.get(LAYERS, {})


def read_layers(terrain: bpy.types.Object, name: str) -> list[Layer]:
    """Return the layers of this name, from the coarsest."""
    layers = []
    for entry in terrain.get(LAYERS, {}).get(name, []):
        x0, y0, dx, dy, rows, columns = entry["lattice"]
        bands = np.frombuffer(zlib.decompress(entry["bands"]), _TYPES[name]).reshape(-1, int(rows), int(columns))
        layers.append(Layer(Lattice(x0, y0, dx, dy, int(rows), int(columns)), bands.astype(np.float32)))
    return layers
