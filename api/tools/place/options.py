"""The options of Get a Place."""

from dataclasses import dataclass

from ....core.base.options import option
from ....core.io.online.locations import parse_location
from ....core.io.options import FileOptions


@dataclass(frozen=True)
class PlaceOptions:
    width: float = option(
        10_000.0,
        "Width",
        "Metres from west to east, and as many from south to north",
        least=500,
        most=300_000,
        metres=True,
    )
    photograph: bool = option(
        True, "Photograph", "Colour it with a satellite picture. Without one, its land cover does"
    )
    vertex_budget: int = option(
        FileOptions.vertex_budget, "Vertex Budget", "The most vertices in the mesh", least=100, most=200_000_000
    )
    shot: bool = option(True, "Set Up Shot", "Add a camera, a sun and a sky, where the scene has none of your own")


@dataclass(frozen=True)
class LocatedPlaceOptions(PlaceOptions):
    location: str = option("", "Place", "A latitude and a longitude, or a link to a map", parse=parse_location)
