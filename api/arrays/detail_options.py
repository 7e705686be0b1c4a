"""The options of Add Detail."""

from dataclasses import dataclass

from ...core.base.options import option
from ...core.fractal.options import RefineOptions
from ...core.io.options import FileOptions
from ..common.growth_options import GrowthOptions

SURVEY_SHARE = 0.25  # of the budget, for the mesh under detail along the camera


@dataclass(frozen=True)
class DetailOptions(GrowthOptions, RefineOptions):
    along_camera: bool = option(
        False, "Along Camera", "In place of a Factor: finest where the camera comes closest, within the Vertex Budget"
    )
    on_top: bool = option(False, "On Top", "Divide the earlier detail further, instead of taking its place")
    vertex_budget: int = option(
        FileOptions.vertex_budget, "Vertex Budget", "The most vertices in the mesh", least=100, most=200_000_000
    )
