"""This module declares the options of Add OpenStreetMap."""

from dataclasses import dataclass

from ..base.options import option


@dataclass(frozen=True)
class TownOptions:
    """These options say what is modelled, and how the ground is brought to it."""

    direct: bool = option(False, "Direct", "Give roads and water the terrain's own heights, without constraints")
    buildings: bool = option(True, "Buildings", "Model the buildings")
    tree_limit: int = option(
        150_000, "Tree Limit", "The most trees. Larger forests are planted more thinly", least=0, most=50_000_000
    )
    bank_slope: float = option(
        2.0, "Bank Slope", "How many times as wide as high a cutting or an embankment is", least=0.5, most=100
    )
