"""OpenStreetMap: a town, merged with a terrain."""

from ...common.tool import Button, Files, Stage, Stale, Tool
from .options import OsmOptions

TOOL = Tool(
    "osm",
    "OpenStreetMap",
    __name__,
    Stage.TOWN,
    OsmOptions,
    Files(
        "osm",
        "an .osm, .osm.gz, .osm.bz2, .osm.pbf or Overpass JSON",
        (".osm", ".pbf", ".gz", ".bz2", ".json", ".xml"),
        is_single=True,
    ),
    command="Merge OpenStreetMap's roads, water and buildings with a terrain.",
    button=Button(
        "add_osm",
        "Add OpenStreetMap",
        "Merge the roads, bridges, tunnels, water and buildings of an OpenStreetMap file with the terrain",
    ),
    remover=Button(
        "remove_osm", "Remove OpenStreetMap", "Take the town off the terrain, with its cuttings and embankments"
    ),
    sidebar="osm",
    mark="town",
    makes_stale=Stale.CAPTION,
)
