"""Declaring an option once. Operator properties and command-line flags are both made from the declaration."""

from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

Options = TypeVar("Options")


@dataclass(frozen=True)
class OptionInfo:
    label: str
    help: str
    least: float | None = None
    most: float | None = None
    choices: tuple[tuple[str, str, str], ...] = ()  # value, label, help
    metres: bool = False
    path: bool = False


def option(default: Any, label: str, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"about": OptionInfo(label, help, **more)})


def list_options(options: Any) -> list[tuple[Field, OptionInfo]]:
    return [(each, each.metadata["about"]) for each in fields(options)]


def read_options(options: type[Options], holder: Any) -> Options:
    """From anything that has the options as attributes: an operator, the scene's settings or parsed flags."""
    values = {each.name: getattr(holder, each.name) for each, _ in list_options(options)}
    # Blender keeps floats in single precision, where 0.1 is 0.100000001.
    return options(**{name: float(f"{v:.7g}") if isinstance(v, float) else v for name, v in values.items()})
