"""The endings of the files that can be imported. A file's content decides how it is read."""

RASTERS = (
    *(".tif", ".tiff", ".hgt", ".asc", ".dem", ".dt0", ".dt1", ".dt2", ".bil", ".flt", ".grd", ".bt", ".img"),
    *(".nc", ".lbl", ".cub", ".jp2", ".gpkg", ".sdat", ".hf2", ".ter", ".r16", ".r32", ".r8", ".raw"),
)
POINTS = (".xyz", ".las", ".laz", ".shp", ".geojson", ".pts")
# Beside an elevation file in an archive, these are its preview and its description.
OFTEN_OTHER = (".png", ".exr", ".webp", ".csv", ".tsv", ".txt", ".json")
HEIGHTMAPS = (".png", ".tif", ".tiff", ".exr", ".webp", ".r16", ".r32", ".r8", ".raw")
ARCHIVES = (".zip", ".gz", ".bz2")
ENDINGS = RASTERS + POINTS + OFTEN_OTHER + ARCHIVES
