"""The options of Crop."""

from dataclasses import dataclass

from ....core.base.errors import InputError
from ....core.base.options import option


def parse_place(text: str) -> tuple[float, float]:
    """Return the latitude and the longitude, from text such as 46.2,-122.19."""
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        latitude = longitude = 999
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise InputError(f"{text} is not a latitude and a longitude such as 46.2,-122.19")
    return latitude, longitude


@dataclass(frozen=True)
class CropOptions:
    boundary: str = option(
        "",
        "Boundary",
        "A closed curve, a mesh or an empty, or a file of polygons. Without one, it is a circle",
        reads_file=True,
    )
    centre: str = option(
        "", "Centre", "Of the circle, as latitude,longitude. Without one, the terrain's middle", parse=parse_place
    )
    radius: float = option(
        0.0, "Radius", "Of the circle, in metres. 0 takes the largest that fits", automatic=True, least=0, metres=True
    )


@dataclass(frozen=True)
class OutlineOptions:
    shape: str = option(
        "box",
        "Shape",
        "The outline to begin with",
        choices=(
            ("box", "Box", "Add a box to move, scale and turn. Crop then keeps the ground inside it"),
            ("circle", "Circle", "Add a circle to move and scale. Crop then keeps the ground inside it"),
            ("polygon", "Polygon", "Add an outline whose corners you can move in Edit Mode"),
        ),
    )
