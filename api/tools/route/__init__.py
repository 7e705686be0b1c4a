"""Add Route: a line that draws itself along the ground, and the areas that come with it."""

from ....core.io.extensions import MAP_EXTENSIONS
from ...common.tool import Button, Files, Stage, Stale, Tool
from .options import RouteOptions

TOOL = Tool(
    "route",
    "Route",
    __name__,
    Stage.ANNOTATION,
    RouteOptions,
    Files(
        "file",
        "a GPX, KML, GeoJSON or CSV with a route or areas to draw, or the name of a curve",
        MAP_EXTENSIONS,
        can_be_curve=True,
    ),
    button=Button(
        "add_route", "Add Route", "Draw a route along the ground, with a marker at its head. Polygons become areas"
    ),
    remover=Button("remove_route", "Remove Route", "Take off the route and the areas"),
    sidebar="route",
    makes_stale=Stale.CAPTION,
)
