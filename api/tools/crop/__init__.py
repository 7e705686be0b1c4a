"""Crop: a terrain cut to a circle, a box or any outline."""

from typing import Any

from ...common.tool import Stage, Stale, Tool
from .options import CropOptions


def _choose_edge(step: Any, chosen: dict[str, Any]) -> None:
    if step.state.get("is_round") and chosen["edge"] == "haze":  # in land that goes on, the cut would not be seen
        chosen["edge"] = "plinth"


TOOL = Tool(
    "crop",
    "Crop",
    __name__,
    Stage.SHAPE,
    CropOptions,
    command="Cut a terrain to a circle or an outline.",
    sidebar="crop",
    makes_stale=Stale.CAPTION,
    choose=_choose_edge,
)
