"""Drape Image: georeferenced pictures as a terrain's texture."""

from ...common.tool import Button, Files, Stage, Stale, Tool
from .options import DrapeOptions

TOOL = Tool(
    "drape",
    "Photograph",
    __name__,
    Stage.LOOK,
    DrapeOptions,
    Files(
        "file",
        "a georeferenced picture to lay on the ground: a tile, an inset, or that of an epoch",
        (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".jp2", ".webp", ".zip"),
        can_be_fetched=True,
    ),
    button=Button(
        "drape_image",
        "Drape Image",
        "Lay aerial photographs or maps on the terrain: tiles, a sharp inset, or one for each date of a morph",
    ),
    makes_stale=Stale.LAYERS | Stale.CAMERAS | Stale.CAPTION,
    redone_after=Stale.MESH | Stale.PLACE,
)
