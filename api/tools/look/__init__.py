"""Apply Look: a terrain's material, cover, light, edge, water and caption."""

from typing import Any

from ...common.tool import Stage, Stale, Tool
from .options import LookOptions


def _choose(step: Any, chosen: dict[str, Any]) -> None:
    options = step.options
    if options.get("title") or options.get("volumes") == "on":
        chosen["caption"] = "on"
    chosen |= {name: options[name] for name in ("edge", "caption", "title") if name in options}


TOOL = Tool(
    "look",
    "Look",
    __name__,
    Stage.LOOK,
    LookOptions,
    command="Give a terrain a look, an edge, water or a caption.",
    sidebar="look",
    is_implied=True,
    is_live=True,
    derives=Stale.LEGEND,
    choose=_choose,
)
