"""The options of Import Terrain."""

from dataclasses import dataclass

from ....core.base.options import option
from ....core.io.options import FileOptions
from ...arrays.read_options import ReadOptions


@dataclass(frozen=True)
class TerrainOptions(FileOptions):
    shot: bool = option(True, "Set Up Shot", "Add a camera, a sun and a sky, where the scene has none of your own")


@dataclass(frozen=True)
class ImportOptions(TerrainOptions, ReadOptions):
    pass
