"""This module takes the colour of the ground from OpenStreetMap's land use."""

import shapely

from ..io.vectors.osm_extract import Tags
from .features import OsmFeatures
from .tag_values import Colour
from .ways import ASPHALT, PAVING

FOREST, SETTLED = (0.04, 0.088, 0.028), (0.2, 0.22, 0.11)
_COVERS: dict[Colour, str] = {
    FOREST: "landuse=forest natural=wood",
    (0.12, 0.175, 0.058): "landuse=grass landuse=meadow landuse=village_green landuse=recreation_ground "
    "natural=grassland leisure=park leisure=garden leisure=golf_course landuse=cemetery",
    (0.07, 0.17, 0.04): "leisure=pitch",
    (0.075, 0.095, 0.035): "natural=scrub natural=heath natural=wetland",
    (0.15, 0.18, 0.065): "landuse=vineyard landuse=orchard landuse=allotments",
    (0.27, 0.23, 0.09): "landuse=farmland landuse=farm",
    (0.52, 0.43, 0.28): "natural=beach natural=sand leisure=playground",
    (0.26, 0.23, 0.19): "natural=bare_rock natural=scree natural=shingle landuse=quarry landuse=construction "
    "landuse=railway",
    (0.75, 0.78, 0.8): "natural=glacier",
    (0.2, 0.195, 0.18): "landuse=industrial landuse=commercial landuse=retail",
    SETTLED: "landuse=residential",
    ASPHALT: "amenity=parking aeroway=apron",
}
_COVER_OF = {tuple(tag.split("=")): colour for colour, tags in _COVERS.items() for tag in tags.split()}


def find_land_cover(features: OsmFeatures) -> list[tuple[Colour, shapely.Geometry]]:
    """Return the colour and the shape of each area of land cover. The smaller come first, and lie on top."""
    found = [(get_cover_colour(area.tags), area.shape) for area in features.areas if "building" not in area.tags]
    return sorted(((colour, shape) for colour, shape in found if colour), key=lambda each: each[1].area)


def get_cover_colour(tags: Tags) -> Colour | None:
    """Return the colour of the ground in an area with these tags, or None if they give it none."""
    if "highway" in tags or "area:highway" in tags:  # a square
        return (
            PAVING
            if tags.get("area") != "no" and tags.get("tunnel", "no") == tags.get("bridge", "no") == "no"
            else None
        )
    hidden = tags.get("parking") in ("underground", "multi-storey")
    return None if hidden else next((_COVER_OF[tag] for tag in tags.items() if tag in _COVER_OF), None)
