"""The options of every tool whose shape key can grow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...core.base.errors import InputError
from ...core.base.options import option

EASING_CHOICES = (
    ("linear", "Linear", "Steady speed"),
    ("smooth", "Smooth", "Start and arrive gently"),
    ("in", "Ease In", "Start gently"),
    ("out", "Ease Out", "Arrive gently"),
)


@dataclass(frozen=True)
class GrowthOptions:
    grow: bool = option(False, "Grow", "Keyframe the new shape key, from nothing to its full value")
    start_frame: int = option(1, "Start Frame", "The frame at which it begins to grow", least=0, most=1_000_000)
    end_frame: int = option(48, "End Frame", "The frame at which it is complete", least=0, most=1_000_000)
    easing: str = option("linear", "Easing", "How the speed of growth changes", choices=EASING_CHOICES)


def check_growth(growth: GrowthOptions) -> None:
    """Refuse an animation that would end before it begins."""
    if is_growing(vars(growth)) and growth.end_frame <= growth.start_frame:
        raise InputError(f"Frames {growth.start_frame} to {growth.end_frame} are too few to grow in. Give two or more.")


def is_growing(options: Mapping[str, Any]) -> bool:
    """Return whether a step's options keyframe its shape keys."""
    return any(options.get(each) for each in ("grow", "in_turn", "bake"))
