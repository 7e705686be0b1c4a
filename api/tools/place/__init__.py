"""Get a Place: any place on Earth, by its coordinates."""

from ...common.tool import Button, Stage, Stale, Tool
from .options import LocatedPlaceOptions, PlaceOptions

TOOL = Tool(
    "place",
    "Place",
    __name__,
    Stage.SOURCE,
    LocatedPlaceOptions,
    command="Fetch any place on Earth as a finished shot.",
    flags=PlaceOptions,
    argument="location",
    button=Button(
        "place",
        "Get a Place",
        "Fetch this place's heights, photograph, land cover and surroundings from open archives on the internet",
    ),
    sidebar="place",
    makes_stale=Stale.PLACE | Stale.CAPTION,
)
