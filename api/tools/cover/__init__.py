"""Add Land Cover: a map in place of the guess at what grows where."""

from ...common.tool import Button, Files, Stage, Stale, Tool

TOOL = Tool(
    "cover",
    "Land Cover",
    __name__,
    Stage.MAPS,
    files=Files(
        "file", "a map of land cover: ESA WorldCover, NLCD or CORINE", (".tif", ".tiff", ".img"), can_be_fetched=True
    ),
    button=Button(
        "add_cover",
        "Add Land Cover",
        "Let a map decide where the natural look has forest, fields and water: ESA WorldCover, NLCD or CORINE",
    ),
    makes_stale=Stale.LAYERS | Stale.CAPTION,
    redone_after=Stale.PLACE,
)
