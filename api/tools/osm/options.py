"""The options of Add OpenStreetMap."""

from dataclasses import dataclass

from ....core.base.options import option
from ....core.osm.options import TownOptions
from ...common.growth_options import GrowthOptions


@dataclass(frozen=True)
class OsmOptions(GrowthOptions, TownOptions):
    bbox: str = option("", "Crop", "Only what lies within west,south,east,north, in degrees")
    connectors: bool = option(False, "Show Connectors", "Show the solved heights, and the constraints that are not met")
