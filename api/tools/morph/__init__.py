"""Morph: dated surveys as one animated terrain."""

from ...common.tool import Files, Stage, Stale, Tool
from .options import DatedMorphOptions

TOOL = Tool(
    "morph",
    "Morph",
    __name__,
    Stage.SOURCE,
    DatedMorphOptions,
    Files("epochs", "elevation files of several dates, or one file that holds them"),
    command="Animate how the ground moved between surveys.",
    makes_stale=Stale.CAPTION,
)
