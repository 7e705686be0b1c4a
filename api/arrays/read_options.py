"""The options of reading a DEM."""

from dataclasses import dataclass

from ...core.base.options import option
from ...core.io.options import FileOptions


@dataclass(frozen=True)
class ReadOptions(FileOptions):
    tiles: str = option(
        "auto",
        "Several Files",
        "Whether several files become one terrain",
        choices=(
            ("auto", "Automatic", "Join them, unless they cover the same ground or lie far apart"),
            ("join", "Join", "One terrain"),
            ("separate", "Keep Separate", "A terrain for each file"),
        ),
    )
