"""The options of Fit, and of the tools that gather its targets."""

from dataclasses import dataclass

from ....core.base.options import option
from ....core.fit.options import CorrectionOptions
from ....core.io.options import HEIGHT_UNITS
from ...common.growth_options import GrowthOptions


@dataclass(frozen=True)
class CollectionOptions:
    collection: str = option("Targets", "Collection", "The collection whose objects are the targets")


@dataclass(frozen=True)
class FitOptions(GrowthOptions, CorrectionOptions, CollectionOptions):
    protect: str = option("", "Protect", "A vertex group whose ground does not move", in_scene=True)
    throughout: bool = option(False, "Throughout", "Meet the targets on every frame, while the land around them moves")
    in_turn: bool = option(False, "In Turn", "Grow to one target after another, in the order of their names")
    bake: bool = option(False, "Bake", "Follow animated targets from the start frame to the end frame")
    bake_step: int = option(4, "Bake Step", "Frames from one baked shape key to the next", least=1, most=1_000_000)


@dataclass(frozen=True)
class TargetFileOptions:
    targets_crs: str = option("", "Coordinate System", "In place of the targets' own, such as EPSG:32633")
    targets_height_unit: str = option("auto", "Height Unit", "The unit of the targets' heights", choices=HEIGHT_UNITS)
    targets_columns: str = option("", "Columns", "The field that holds the heights; in a table, east,north,height")


@dataclass(frozen=True)
class LoadTargetsOptions(TargetFileOptions, CollectionOptions):
    pass


@dataclass(frozen=True)
class FitFlags(TargetFileOptions, FitOptions):
    """The command loads its targets, and fits to them."""
