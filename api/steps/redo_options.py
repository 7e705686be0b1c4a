"""The options of Redo."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...core.base.errors import InputError
from ...core.base.options import option


@dataclass(frozen=True)
class RedoOptions:
    disable: str = option("", "Turn Off", "The names of steps to turn off, with commas between")
    enable: str = option("", "Turn On", "The names of steps to turn on again")
    remove: str = option("", "Remove", "The names of steps to remove")
    start: str = option("", "Start", "The name of a step to redo even if it is unchanged, as after moving its targets")
    relink: str = option("", "Relink", "A folder in which to find the files that are missing")
    discard_edits: bool = option(False, "Discard Edits", "Redo even where that loses changes made by hand")


def parse_changes(texts: Iterable[str]) -> dict[str, str]:
    """Return the changes in texts such as fill.seed=2, by their keys."""
    pairs = [text.partition("=") for text in texts if text.strip()]
    for key, sign, _ in pairs:
        if not sign:
            raise InputError(f'"{key}" gives no value. Write a change as in fill.seed=2.')
    return {key.strip(): value.strip() for key, _, value in pairs}
