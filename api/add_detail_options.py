"""The options of Add Detail."""

from dataclasses import dataclass

from ..core.base.options import option
from ..core.fractal.options import RefineOptions
from ..core.io.options import FileOptions
from .common.growth_options import GrowthOptions


@dataclass(frozen=True)
class DetailOptions(GrowthOptions, RefineOptions):
    on_top: bool = option(False, "On Top", "Divide the earlier detail further, instead of taking its place")
    vertex_budget: int = option(
        FileOptions.vertex_budget, "Vertex Budget", "The most vertices in the mesh", least=100, most=200_000_000
    )
