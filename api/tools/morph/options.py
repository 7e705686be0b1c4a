"""The options of Morph and Retime."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ....core.base.options import option
from ...arrays.match_options import RegistrationOptions
from ...common.growth_options import EASING_CHOICES
from ..import_terrain.options import TerrainOptions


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


@dataclass(frozen=True)
class ArrowOptions:
    step: int = option(1, "Interval", "1 shows the motion from the first epoch to the second, and so on", least=1)
    scale: float = option(
        0.0, "Scale", "Times the true length. 0 makes the arrows long enough to read", automatic=True, least=0
    )


@dataclass(frozen=True)
class GivenEpochs:
    """A new morph's epochs as they were given. The sidebar's list also has a date and a picture for each."""

    sources: Sequence[Any]
    dates: Sequence[str] = ()
    pictures: Sequence[Path | None] = ()
    is_listed: bool = False  # the list is the artist's one series, so a morph with any of its epochs is an earlier try


TIMING = tuple(each.name for each in fields(TimingOptions))
