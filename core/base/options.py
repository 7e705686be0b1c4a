"""Declaring an option once. The API's argument, the operator's property, the flag and the job key all come from it."""

import difflib
import math
import numbers
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

from .errors import InputError

Options = TypeVar("Options")
ONLINE = "auto"  # in place of a file: fetch the data


@dataclass(frozen=True)
class OptionInfo:
    """What is declared of an option, besides its name and its default."""

    label: str
    help: str
    least: float | None = None
    most: float | None = None
    choices: tuple[tuple[str, str, str], ...] = ()  # value, label, help
    metres: bool = False
    automatic: bool = False  # 0 leaves the choice to us, which the window shows as an empty field
    path: bool = False  # a file's name, for which the window shows a browser
    reads_file: bool = False  # it names a file to read, or else something in the scene
    in_scene: bool = False  # it names something in the scene, which a job file cannot hold
    turns_on: str = ""  # a switch that giving this option sets to "on", even where the value given is the default
    separator: str = ","  # joins a list that is given for text
    parse: Callable[[str], Any] | None = None  # raises InputError for text that makes no sense

    def check_number(self, value: float, text: str) -> None:
        """Raise InputError unless `value`, which was written as `text`, lies within the limits."""
        if not math.isfinite(value):
            raise InputError(f"{text} is not a number")
        if self.least is not None and value < self.least:
            raise InputError(f"{text} is less than {self.least:,}")
        if self.most is not None and value > self.most:
            raise InputError(f"{text} is more than {self.most:,}")


def option(default: Any, label: str, help: str, **more: Any) -> Any:
    """Declare a field of an options dataclass. `more` are further fields of `OptionInfo`."""
    return field(default=default, metadata={"info": OptionInfo(label, help, **more)})


def list_options(options: Any) -> list[tuple[Field, OptionInfo]]:
    """Return each field of an options dataclass, with its declaration."""
    return [(each, each.metadata["info"]) for each in fields(options)]


def read_options(options: type[Options], holder: Any) -> Options:
    """Return the options that an operator, the scene's settings or parsed flags have as attributes."""
    values = {each.name: getattr(holder, each.name, each.default) for each, _ in list_options(options)}
    # Blender keeps floats in single precision, where 0.1 is 0.100000001.
    return options(**{name: float(f"{v:.7g}") if isinstance(v, float) else v for name, v in values.items()})


def make_options(options: type[Options], given: dict[str, Any]) -> Options:
    """Return the options from a script's keyword arguments, which are checked as flags are. None is the default."""
    declared, values = {each.name: (each.default, info) for each, info in list_options(options)}, {}
    for name, value in given.items():
        if name not in declared:
            raise InputError(f'There is no option "{name}". {suggest(name, declared)}')
        try:
            values[name] = _convert(value, *declared[name])
        except InputError as error:
            raise InputError(f"{name}: {str(error).rstrip('.')}{'' if str(error).endswith('?') else '.'}") from None
    for name, (default, info) in declared.items():
        if info.turns_on and given.get(name) == default and values.get(info.turns_on, "keep") == "keep":
            values[info.turns_on] = "on"
    return options(**values)


def _convert(value: Any, default: Any, info: OptionInfo) -> Any:
    if hasattr(value, "tolist"):  # from numpy
        value = value.tolist()
    if value is None or (type(value) is type(default) and value == default):
        return default
    if isinstance(default, str):
        return _convert_text(value, info)
    if isinstance(default, bool):
        if value not in (True, False):
            raise InputError(f"{value!r} is not True or False")
        return bool(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{value!r} is not a number")
    if value != default:
        info.check_number(float(value), str(value))
    if isinstance(default, int) and float(value) % 1:
        raise InputError(f"{value} is not a whole number")
    return type(default)(value)


def _convert_text(value: Any, info: OptionInfo) -> str:
    choices = [choice for choice, _, _ in info.choices]
    if isinstance(value, bool):
        if "on" not in choices:
            raise InputError(f"it takes text, and not {value}")
        value = "on" if value else "off"
    elif isinstance(value, list | tuple):
        value = info.separator.join("" if each is None else str(each) for each in value)
    elif isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif hasattr(value, "bl_rna"):  # a Blender object, collection or vertex group stands for its name
        value = value.name
    text = str(value)
    if choices and text not in choices:
        raise InputError(f'it cannot be "{text}". {suggest(text, choices)}')
    if info.parse:
        info.parse(text)
    return text


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word nearest to a mistyped one, or else all of them."""
    names = list(known)
    alike = difflib.get_close_matches(word.lower().replace("-", "_"), names, 1, 0.5)
    return f'Did you mean "{alike[0]}"?' if alike else f"Choose from {', '.join(names)}."


def is_file_name(text: str) -> bool:
    """Tell whether an option that may name a file or an object names a file: "track.gpx" does, "Curve.001" not."""
    return Path(text).suffix[1:].isalpha()


def list_changed(options: Any) -> dict[str, Any]:
    """Return the options that differ from their defaults, by name."""
    return {each.name: value for each in fields(options) if (value := getattr(options, each.name)) != each.default}


def parse_option(options: type, name: str, value: Any) -> Any:
    """Return one option's checked value. Text is read as a flag's would be, and a switch as true or false."""
    default = next((each.default for each in fields(options) if each.name == name), "")
    if isinstance(value, str) and not isinstance(default, str):
        switches: dict[str, Any] = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}
        switches |= dict.fromkeys(("", "auto"), default)
        with suppress(ValueError):
            value = switches[value.lower()] if value.lower() in switches else float(value)
    return getattr(make_options(options, {name: value}), name)
