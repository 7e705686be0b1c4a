"""What is drawn on a terrain is read here: routes, areas and names, from any file that holds them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..base.errors import InputError
from ..raster.crs import could_be_degrees, parse_crs
from ..raster.grid import measure_bounds
from ..raster.survey import Georeference
from .datasets import FeaturePart, PointSource
from .features import Feature, place_features, read_features
from .numbers import parse_number
from .request import ReadRequest
from .tables.place_table import read_place_table
from .text import detect_encoding
from .vectors.kml import read_kml

TABLE_EXTENSIONS = (".csv", ".tsv", ".txt")
# OpenStreetMap's kinds of place and of landform, the most prominent first.
OSM_PLACES = ("city", "town", "village", "suburb", "hamlet")
OSM_LANDFORMS = ("volcano", "peak", "glacier", "cape", "saddle")


@dataclass(frozen=True)
class MapFeatures:
    """These are a file's features, the most prominent first."""

    features: list[Feature]
    notes: list[str]
    credit: str = ""


def read_map_features(path: Path, georeference: Georeference, request: ReadRequest) -> MapFeatures:
    """Return the features in a GPX, KML, KMZ, GeoJSON, shapefile, table or OpenStreetMap extract."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the name of a GPX, KML, GeoJSON or CSV file.")
    with path.open("rb") as file:
        head = file.read(4096)
    text, extension = head.decode(detect_encoding(head) or "latin-1", "replace"), path.suffix.lower()
    if not text.strip():
        raise InputError(f"{path.name} is empty. Export it again.")
    is_osm = re.search(r"<osm[\s>]|OSMHeader|\"osm3s\"|\"elements\"", text) or ".osm" in path.name.lower()
    if is_osm and extension not in (".gpx", ".geojson", ".kml", *TABLE_EXTENSIONS):
        return MapFeatures(
            place_features(_read_osm_places(path), georeference, request), [], "© OpenStreetMap contributors"
        )
    if extension == ".kmz" or re.search(r"<(\w+:)?kml[\s>]", text):
        source = read_kml(path)
    elif extension in TABLE_EXTENSIONS and not text.lstrip("\ufeff \r\n\t").startswith(("{", "<")):
        source = read_place_table(path, request)
        corners = np.concatenate([each.vertices for each in source.parts or []]).T
        # No survey in metres on a real map lies within a degree's worth of numbers around its origin.
        if source.crs is None and georeference.crs and could_be_degrees(measure_bounds(corners)):
            source = replace(source, crs=parse_crs("degrees"))
    else:
        return MapFeatures(*read_features(path, georeference, request))
    return MapFeatures(place_features(source, georeference, request), [f"{path.name}: {each}" for each in source.notes])


def _read_osm_places(path: Path) -> PointSource:
    """Return an extract's named places and peaks, in turns, each kind from the largest or the highest down."""
    from .vectors.osm import read_osm

    nodes, ranked = read_osm(path).nodes.values(), []
    for key, kinds, size in (("place", OSM_PLACES, "population"), ("natural", OSM_LANDFORMS, "ele")):
        own = [each for each in nodes if each[2].get("name") and each[2].get(key) in kinds]
        own.sort(key=lambda each: (kinds.index(each[2][key]), -np.nan_to_num(parse_number(each[2].get(size, "")) or 0)))
        ranked += list(enumerate(own))
    if not ranked:
        raise InputError(f"{path.name} has no named peaks or places. Download an extract that has their nodes.")
    parts = [
        FeaturePart(np.array([[lon, lat, np.nan]]), "point", {"name": tags["name"]}, number)
        for number, (_, (lon, lat, tags)) in enumerate(sorted(ranked, key=lambda each: each[0]))
    ]
    return PointSource(path.name, lambda: iter([]), parse_crs("degrees"), 1.0, parts=parts)
