"""Every option, declared once. Operator properties and command-line flags are both made from these."""

from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

Options = TypeVar("Options")


@dataclass(frozen=True)
class About:
    label: str
    help: str
    least: float | None = None
    most: float | None = None
    choices: tuple[tuple[str, str, str], ...] = ()  # value, label, help


def option(default: Any, label: str, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"about": About(label, help, **more)})


def declared(options: Any) -> list[tuple[Field, About]]:
    return [(each, each.metadata["about"]) for each in fields(options)]


def read_options(options: type[Options], holder: Any) -> Options:
    """From anything that has the options as attributes: an operator, the scene's settings or parsed flags."""
    return options(**{each.name: getattr(holder, each.name) for each, _ in declared(options)})


@dataclass(frozen=True)
class TerrainOptions:
    vertex_budget: int = option(
        4_000_000,
        "Vertex Budget",
        "The most vertices in the mesh. Larger surveys are averaged down",
        least=100,
        most=200_000_000,
    )
    shot: bool = option(True, "Set Up Shot", "Add a camera, a sun and a sky, where the scene has none of your own")


@dataclass(frozen=True)
class TimingOptions:
    start_frame: int = option(1, "Start Frame", "The frame that shows the first epoch", least=0, most=1_000_000)
    end_frame: int = option(96, "End Frame", "The last frame of the morph", least=0, most=1_000_000)
    hold: int = option(0, "Hold", "Frames to rest on each epoch", least=0, most=1_000_000)
    easing: str = option(
        "linear",
        "Easing",
        "How the speed changes between two epochs",
        choices=(
            ("linear", "Linear", "Steady speed, true to the dates"),
            ("smooth", "Smooth", "Start and arrive gently"),
            ("in", "Ease In", "Start gently"),
            ("out", "Ease Out", "Arrive gently"),
        ),
    )
    even_spacing: bool = option(False, "Even Spacing", "Give every step the same time, whatever the dates")


@dataclass(frozen=True)
class MatchOptions:
    method: str = option(
        "motion",
        "Method",
        "How one epoch becomes the next",
        choices=(
            ("motion", "Motion", "Find how the ground moved, so that a hill travels"),
            ("cross-fade", "Cross-Fade", "Only blend heights, for comparison"),
        ),
    )
    align: bool = option(False, "Align", "Take out the offset between the surveys, so that only real change moves")
    ignore_position: bool = option(
        False, "Ignore Position", "Lay the epochs centre on centre, wherever their files say that they are"
    )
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
class MorphOptions(TerrainOptions, TimingOptions, MatchOptions):
    pass


@dataclass(frozen=True)
class DateOptions:
    dates: str = option(
        "", "Dates", "A date for each epoch, with commas between: 1980,2004-10-04. A blank one comes from the name"
    )


@dataclass(frozen=True)
class ArrowOptions:
    step: int = option(1, "Step", "1 shows the motion from the first epoch to the second, and so on", least=1)
    scale: float = option(0.0, "Scale", "Times the true length. 0 makes the arrows long enough to read", least=0)
