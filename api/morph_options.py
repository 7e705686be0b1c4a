"""The options of Morph and Retime."""

from dataclasses import dataclass

from ..core.base.options import option
from .common.growth_options import EASING_CHOICES
from .import_terrain_options import TerrainOptions


@dataclass(frozen=True)
class TimingOptions:
    start_frame: int = option(1, "Start Frame", "The frame that shows the first epoch", least=0, most=1_000_000)
    end_frame: int = option(96, "End Frame", "The last frame of the morph", least=0, most=1_000_000)
    hold: int = option(0, "Hold", "Frames to rest on each epoch", least=0, most=1_000_000)
    easing: str = option(
        "linear",
        "Easing",
        "How the speed changes between two epochs",
        choices=(*EASING_CHOICES, ("flow", "Flow", "Pass through every epoch without a jolt or a stop")),
    )
    even_spacing: bool = option(False, "Even Spacing", "Give every interval the same time, whatever the dates")


@dataclass(frozen=True)
class GuidanceOptions:
    stable: str = option(
        "",
        "Stable Ground",
        "Ground that did not change, from which the offset is taken: a file of polygons, or a vertex group",
    )
    in_place: str = option("", "In Place", "Ground that only rises and sinks: a file of polygons, or a vertex group")
    pins: str = option(
        "", "Pins", "A CSV of spots and where they went: from_x, from_y, to_x, to_y, interval", path=True
    )


@dataclass(frozen=True)
class RegistrationOptions(GuidanceOptions):
    align: bool = option(False, "Align", "Take out the offset between the surveys, so that only real change moves")
    ignore_position: bool = option(
        False, "Ignore Position", "Lay the epochs centre on centre, wherever their files say that they are"
    )


@dataclass(frozen=True)
class MatchingOptions(RegistrationOptions):
    cross_fade: bool = option(False, "Cross-Fade", "Only blend heights, without finding how the ground moved")
    extent: str = option(
        "auto",
        "Extent",
        "Which ground the mesh covers",
        choices=(
            ("auto", "Automatic", "All ground, unless that would cost detail under the vertex budget"),
            ("all", "All Ground", "Ground that any epoch covers. The others borrow it"),
            ("common", "Common Ground", "Only ground that every epoch covers"),
        ),
    )


@dataclass(frozen=True)
class MorphOptions(TerrainOptions, TimingOptions, MatchingOptions):
    fill: bool = option(False, "Fill Holes", "Patch the voids that every epoch has, as Fill Holes does")


@dataclass(frozen=True)
class DateOptions:
    dates: str = option(
        "", "Dates", "A date for each epoch, with commas between: 1980,2004-10-04. A blank one comes from the name"
    )


@dataclass(frozen=True)
class DatedMorphOptions(DateOptions, MorphOptions):
    """The sidebar keeps dates in its list of epochs, so only the other callers have them as an option."""


@dataclass(frozen=True)
class RetimeOptions(DateOptions, TimingOptions):
    pass
