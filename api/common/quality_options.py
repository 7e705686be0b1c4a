"""The options of Set Quality."""

import re
from dataclasses import dataclass

from ...core.base.errors import InputError
from ...core.base.options import option


@dataclass(frozen=True)
class QualityOptions:
    quality: str = option(
        "keep",
        "Quality",
        "A preset for the engine, the size and the samples",
        choices=(
            ("keep", "Keep", "Leave them as they are"),
            ("draft", "Draft", "Workbench, 640 pixels, for checking the motion"),
            ("preview", "Preview", "Cycles, 960 pixels, 4 samples"),
            ("good", "Good", "Cycles, 1280 pixels, 8 samples"),
            ("final", "Final", "Cycles, 1920 pixels, 48 samples"),
        ),
    )
    engine: str = option(
        "keep",
        "Engine",
        "The render engine, in place of the preset's",
        choices=(
            ("keep", "Keep", "The preset's, or else the scene's"),
            ("cycles", "Cycles", "Needs no graphics card"),
            ("eevee", "EEVEE", "Fast with a graphics card, and very slow without"),
            ("workbench", "Workbench", "Plain colours, fast anywhere"),
        ),
    )


def parse_size(text: str) -> tuple[int, int]:
    """Return the width and the height in pixels, from text such as 1280x720."""
    match = re.fullmatch(r"(\d+)[xX](\d+)", text)
    if not match or not all(4 <= int(side) <= 16384 for side in match.groups()):
        raise InputError(f"{text} is not a size such as 1280x720, with sides from 4 to 16384")
    return int(match[1]), int(match[2])


@dataclass(frozen=True)
class PictureOptions(QualityOptions):
    """What is given wins over the preset, and what is not stays as the scene has it."""

    size: str = option("", "Size", "Pixels, as WxH. A new scene has 1280x720", separator="x", parse=parse_size)
    samples: int = option(0, "Samples", "For each pixel. A new scene has 8", least=1, most=65536)
    fps: float = option(0.0, "Frame Rate", "Frames a second. A new scene has 24", least=1, most=240)
