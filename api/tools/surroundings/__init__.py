"""Add Surroundings: real land around a terrain, in place of the made-up one."""

from ...common.tool import Button, Files, Stage, Stale, Tool

TOOL = Tool(
    "surroundings",
    "Surroundings",
    __name__,
    Stage.MAPS,
    files=Files("file", "a DEM of the land around the terrain", can_be_fetched=True),
    button=Button(
        "add_surroundings",
        "Add Surroundings",
        "Set real land around the terrain, from elevation files that reach further",
    ),
    makes_stale=Stale.EDGE | Stale.CAMERAS | Stale.CAPTION,
    redone_after=Stale.PLACE,
)
