"""The options of Import Terrain."""

from dataclasses import dataclass

from ..core.base.options import option
from ..core.io.options import FileOptions


@dataclass(frozen=True)
class TerrainOptions(FileOptions):
    shot: bool = option(True, "Set Up Shot", "Add a camera, a sun and a sky, where the scene has none of your own")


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


@dataclass(frozen=True)
class ImportOptions(TerrainOptions, ReadOptions):
    pass
