"""The options of every tool that reads elevation files."""

from dataclasses import dataclass

from ..base.options import option
from ..gridding.options import GriddingOptions

HEIGHT_UNITS = (
    ("auto", "Automatic", "What the file says, or else its map unit"),
    ("m", "Metres", "Metres"),
    ("ft", "Feet", "International feet"),
    ("us-ft", "US Survey Feet", "US survey feet"),
    ("dm", "Decimetres", "Tenths of a metre"),
    ("cm", "Centimetres", "Centimetres"),
    ("mm", "Millimetres", "Millimetres"),
    ("km", "Kilometres", "Kilometres"),
)


@dataclass(frozen=True)
class FileOptions(GriddingOptions):
    """How elevation files are read, cropped, corrected and gridded."""

    bbox: str = option("", "Crop", "Only this area, in degrees: west,south,east,north")
    smooth_terraces: bool = option(False, "Smooth Terraces", "Take out the steps of heights rounded to whole metres")

    crs: str = option(
        "",
        "Coordinate System",
        "In place of the file's own: EPSG:32633, a proj4 string or WKT, or just metres, feet or degrees",
    )
    height_unit: str = option(
        "auto",
        "Height Unit",
        "The unit of the file's heights",
        choices=HEIGHT_UNITS,
    )
    nodata: str = option("", "No-Data Value", "The value that marks a void, in place of the file's own; or none")

    width: float = option(
        0.0,
        "Width",
        "Metres from west to east of a heightmap that gives no size. 0 chooses",
        automatic=True,
        least=0,
        metres=True,
    )
    lowest: float = option(0.0, "Black Is", "The height of black in a heightmap, in metres", metres=True)
    highest: float = option(
        0.0, "White Is", "The height of white in a heightmap. Chosen unless it is above black", metres=True
    )
    colours: str = option(
        "none",
        "Colours",
        "How a colour picture encodes heights",
        choices=(
            ("none", "Not Heights", "Refuse colour pictures"),
            ("terrain-rgb", "Terrain-RGB", "Tenths of a metre above -10,000 m, as from Mapbox and MapTiler"),
            ("terrarium", "Terrarium", "256ths of a metre above -32,768 m, as from Mapzen"),
        ),
    )

    columns: str = option(
        "", "Columns", "Names or numbers of the east, north and height columns, with commas between; or the height's"
    )
    decimal: str = option(
        "auto",
        "Decimal Mark",
        "How to read a number such as 1,234 or 1.234 in text",
        choices=(
            ("auto", "Automatic", "As the other numbers in the file show"),
            ("point", "Point", "1.234 is a little over one"),
            ("comma", "Comma", "1,234 is a little over one"),
        ),
    )
    classes: str = option("ground", "Lidar Classes", "Which points to take: ground, all, or numbers such as 2,6,9")
