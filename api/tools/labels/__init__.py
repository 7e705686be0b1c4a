"""Add Labels: the names of places, from files or one at a time."""

from ....core.io.extensions import MAP_EXTENSIONS
from ...common.tool import Button, Files, Stage, Stale, Tool
from .options import LabelOptions

TOOL = Tool(
    "labels",
    "Labels",
    __name__,
    Stage.ANNOTATION,
    LabelOptions,
    Files(
        "file",
        "a GPX, KML, GeoJSON or CSV of named points, or an OpenStreetMap extract",
        (*MAP_EXTENSIONS, ".osm", ".gz", ".bz2", ".pbf"),
    ),
    button=Button(
        "add_labels",
        "Add Labels",
        "Label the named points of a file, or the peaks and places of an OpenStreetMap extract",
    ),
    remover=Button("remove_labels", "Remove Labels", "Take off all the labels"),
    sidebar="labels",
    makes_stale=Stale.LABELS | Stale.CAPTION,
)
