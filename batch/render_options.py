"""The options of rendering."""

import re
from dataclasses import dataclass

from ..core.base.errors import InputError
from ..core.base.options import option


def parse_frame_range(text: str) -> tuple[int, int]:
    """Return the first and the last frame, from text such as 10-40 or 7."""
    match = re.fullmatch(r"(\d+)(?:(?:-|\.\.|:)(\d+))?", text)
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise InputError(f"{text} is not a frame, or a range such as 10-40")
    return int(match[1]), int(match[2] or match[1])


@dataclass(frozen=True)
class RenderOptions:
    frame_range: str = option(
        "", "Frame Range", "Render only the frames A-B, or one frame", separator="-", parse=parse_frame_range
    )
    farm: str = option(
        "none", "Farm", "Where the frames are rendered", choices=(("none", "Here", ""), ("slurm", "Slurm", ""))
    )
    farm_options: str = option("", "Farm Options", "Passed to sbatch: --farm-options='--partition=gpu --mem=8G'")

    device: str = option(
        "auto",
        "Device",
        "What Cycles renders on",
        choices=(("auto", "Automatic", "A graphics card, if there is one"), ("cpu", "CPU", ""), ("gpu", "GPU", "")),
    )
