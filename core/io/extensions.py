"""These are the extensions of the files that can be imported. A file's content decides how it is read."""

import re

RASTER_EXTENSIONS = (
    *(".tif", ".tiff", ".hgt", ".asc", ".dem", ".dt0", ".dt1", ".dt2", ".bil", ".flt", ".grd", ".bt", ".img"),
    *(".nc", ".lbl", ".cub", ".jp2", ".gpkg", ".sdat", ".hf2", ".ter", ".r16", ".r32", ".r8", ".raw"),
)
POINT_EXTENSIONS = (".xyz", ".las", ".laz", ".shp", ".geojson", ".pts")
MESH_EXTENSIONS = (".obj", ".ply", ".landxml")
# Beside an elevation file in an archive, these are its preview and its description.
AMBIGUOUS_EXTENSIONS = (".png", ".exr", ".webp", ".csv", ".tsv", ".txt", ".json")
HEIGHTMAP_EXTENSIONS = (".png", ".tif", ".tiff", ".exr", ".webp", ".r16", ".r32", ".r8", ".raw")
MAP_EXTENSIONS = (".gpx", ".kml", ".kmz", ".geojson", ".json", ".csv", ".tsv", ".txt", ".shp", ".zip")
ARCHIVE_EXTENSIONS = (".zip", ".tar", ".gz", ".tgz", ".bz2", ".tbz2", ".xz", ".txz")
EXTENSIONS = (
    RASTER_EXTENSIONS + POINT_EXTENSIONS + MESH_EXTENSIONS + AMBIGUOUS_EXTENSIONS + ARCHIVE_EXTENSIONS + (".xml",)
)
SERIES_EXTENSIONS = (".nc", ".tif", ".tiff", ".img", ".bil", *ARCHIVE_EXTENSIONS)  # can hold several dates


def remove_extension(name: str) -> str:
    """Return a survey's name without its file's ending. That of a place, such as 46.5°N 15.5°E, has none."""
    return re.sub(r"(?<=.)(\.tar)?\.[^.°]+$", "", name)
