"""Two small surveys with known answers, and something for every tool to read.

From 1979 to 1980 the datum shifts by (20, -10, 5) m, and a hill of HILL_VOLUME grows. 1979 has one hole.
"""

import numpy as np
import rasterio

from .ground import CELL, CORNER, UTM, distance_from, hill, rough, shifted, write_tif
from .osm_map import Map
from .reading import write_raster

Z = rough(96)
HILL_VOLUME = 2 * np.pi * 80 * (6 * CELL) ** 2
# What each tool is tried with, where its defaults are not enough.
FILES = {
    "osm": "town.osm",
    "surroundings": "region.tif",
    "cover": "cover.tif",
    "drape": "photo.tif",
    "route": "walk.csv",
    "labels": "walk.csv",
}
NEEDED_OPTIONS = {"crop": {"radius": 450}, "detail": {"factor": 2}, "look": {"trees": "on", "forest_budget": 300}}


def write_samples(folder):
    write_tif(folder / "1979.tif", np.where(distance_from(20, 70, Z.shape) < 4, np.nan, Z))
    write_tif(folder / "1980.tif", shifted(Z, 2, -1) + 5 + hill(48, 48, Z.shape))
    (folder / "peak.csv").write_text(f"x,y,z\n{CORNER[0] + 703},{CORNER[1] + 304},{Z[30, 70] + 30}\n")
    spots = ("Hut", 280, 280), ("", 580, 280), ("Top", 580, 480)
    rows = [f"{name},{CORNER[0] + east},{CORNER[1] + north}\n" for name, east, north in spots]
    (folder / "walk.csv").write_text("name,x,y\n" + "".join(rows))
    town = Map()
    town.way((-200, 3), (200, 3), highway="primary")
    town.box(0, 30, 14, 40, building="yes")
    town.node(-470, -470), town.node(470, 470)
    town.write(folder / "town.osm")
    place = rasterio.Affine(100, 0, CORNER[0] - 100, 0, -100, CORNER[1] + 1100)
    write_raster(folder / "photo.tif", np.full((3, 12, 12), 90, np.uint8), "GTiff", crs=UTM, transform=place)
    codes = np.repeat(np.array([10, 30], np.uint8), 72).reshape(1, 12, 12)
    write_raster(folder / "cover.tif", codes, "GTiff", crs=UTM, transform=place)
    write_tif(folder / "region.tif", rough(40), 100, np.subtract(CORNER, 1500))
