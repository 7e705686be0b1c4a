"""The options of Fill Holes."""

from dataclasses import dataclass

from ...core.base.options import option
from ...core.fractal.options import PatchOptions
from ..common.growth_options import GrowthOptions


@dataclass(frozen=True)
class FillOptions(GrowthOptions, PatchOptions):
    survey: str = option(
        "",
        "Other Survey",
        "A file, or the name of a terrain, that covers the holes and gives their shape",
        path=True,
        reads_file=True,
    )
    comparison: str = option(
        "", "Comparison", "A PNG to write, which sets the patches' statistics beside their surroundings'", path=True
    )
