"""Well-known formats that are not read. Each is refused by its name, with the way out."""

import re
from pathlib import Path

from ..base.errors import InputError

_TO_LAS = "Save it as LAS, LAZ or PLY, for example with CloudCompare."
_TO_TIFF = "Save its heights as a GeoTIFF, for example with QGIS."
_TO_SHAPES = "Save its points or contours as a shapefile or GeoJSON, for example with QGIS."
_FROM_CAD = "Export its surface as LandXML or OBJ, or save its contours as a shapefile with QGIS."
_TO_MESH = "Open it with Blender's File > Import and use the tools on that mesh, or save it as OBJ or PLY."
_UNPACK = "Unpack it, for example with 7-Zip, and choose the file with the heights."
# What each is, how it begins, the extensions that give it away where it has no signature, and the way out.
_FORMATS = [
    ("an E57 scan", rb"ASTM-E57", ".e57", _TO_LAS),
    ("a PCD point cloud", rb"# ?\.PCD", ".pcd", _TO_LAS),
    ("a PTX scan", None, ".ptx", _TO_LAS),
    ("a scanner's own file (ReCap, Faro or Riegl)", None, ".rcp .rcs .fls .rxp .rdbx", "Export it as LAS or LAZ."),
    ("Esri's zLAS", rb"ZLAS", ".zlas", "Convert it to LAS with Esri's EzLAS, or download the LAZ."),
    (
        "a DXF drawing",
        rb"AutoCAD Binary DXF|\s*(999\s[^\n]*\n[^\n]*\n\s*|999\n[^\n]*\n\s*)?0\s+SECTION",
        ".dxf",
        _FROM_CAD,
    ),
    ("a DWG drawing", rb"AC10\d\d\0", ".dwg", _FROM_CAD),
    ("a drawing or a model (DGN, SketchUp, Rhino or IFC)", None, ".dgn .skp .3dm .ifc", _FROM_CAD),
    ("a 7z archive", rb"7z\xbc\xaf\x27\x1c", ".7z", _UNPACK),
    ("a RAR archive", rb"Rar!\x1a\x07", ".rar", _UNPACK),
    ("packed with Zstandard", None, ".zst", _UNPACK),
    ("an STL mesh", rb"solid[^\n]*\n\s*facet", ".stl", _TO_MESH),
    ("a glTF model", rb"glTF", ".glb .gltf", _TO_MESH),
    ("an FBX model", rb"Kaydara FBX", ".fbx", _TO_MESH),
    ("a Collada or USD model", rb"PXR-USDC|#usda", ".dae .usd .usdz", _TO_MESH),
    ("a Blender scene", rb"BLENDER", ".blend", "Open it, and use the tools on its mesh."),
    (
        "a DEM in the XML of Japan's GSI (JPGIS GML)",
        rb"(?s)[^<]{0,4}<.*fgd\.gsi\.go\.jp",
        "",
        "Convert it to a GeoTIFF, for example with the QuickDEM4JP plugin of QGIS.",
    ),
    ("KML from Google Earth", rb"(?s)[^<]{0,4}(<[?!].*)?<kml", ".kml .kmz", _TO_SHAPES),
    (
        "OpenStreetMap data, which has no ground",
        rb"(?s)[^<]{0,4}(<[?!].*)?<osm\s|.{4,12}OSMHeader",
        "",
        "Import a DEM, and add this to it with OpenStreetMap (--osm).",
    ),
    ("GML", None, ".gml", _TO_SHAPES),
    ("part of an Esri file geodatabase", None, ".gdb .gdbtable", _TO_TIFF),
    ("part of an Esri binary grid or TIN (ADF)", None, ".adf", _TO_TIFF),
    ("an Esri interchange file (E00)", None, ".e00", _TO_TIFF),
    ("a BAG of the sea floor", None, ".bag", _TO_TIFF),
    ("an HDF4 file", rb"\x0e\x03\x13\x01", "", _TO_TIFF),
    ("a GRIB file", rb"GRIB", ".grb .grib .grib2", _TO_TIFF),
    ("a MrSID or ECW picture", rb"msid", ".sid .ecw", _TO_TIFF),
    ("an SDTS transfer", None, ".ddf", _TO_TIFF),
    ("a set of web tiles", rb"PMTiles", ".mbtiles .pmtiles .terrain", _TO_TIFF),
    ("a Parquet or FlatGeobuf table", rb"PAR1|fgb\x03", ".parquet .fgb", _TO_SHAPES),
    ("a spreadsheet or document", rb"\xd0\xcf\x11\xe0\xa1\xb1", ".xls .xlsx .ods", "Save it as CSV."),
    ("a PDF", rb"%PDF-", "", "Ask for the survey itself, as a GeoTIFF, LAS or CSV."),
]


def refuse_foreign_format(path: Path, head: bytes, by_extension: bool) -> None:
    """Raise InputError if the file that begins with `head`, or else `by_extension` its name, shows such a format."""
    for kind, signature, extensions, way_out in _FORMATS:
        if (signature and re.match(signature, head)) or (by_extension and path.suffix.lower() in extensions.split()):
            raise InputError(f"{path.name} is {kind}, which cannot be read as terrain. {way_out}")
