"""Fit: ground that meets the objects of a collection."""

from ...common.tool import Button, Files, Stage, Tool
from .options import FitFlags, FitOptions

TOOL = Tool(
    "fit",
    "Fit",
    __name__,
    Stage.SHAPE,
    FitOptions,
    Files("targets", "a shapefile, GeoJSON, GPX or CSV with heights", is_optional=True),
    command="Fit a terrain to targets.",
    flags=FitFlags,
    button=Button("fit", "Fit", "Raise and lower the ground until it meets the targets. An earlier fit is replaced"),
    remover=Button(
        "remove_fit", "Remove Fit", "Take the fit off the terrain, with its shape keys and the vertices that it added"
    ),
    sidebar="fit",
    mark="fit",
)
