"""How long work says how far it has come."""

from collections.abc import Callable

Progress = Callable[[float, str], None]  # the share done, from 0 to 1, and what is being done now


def ignore_progress(share: float, doing: str) -> None:
    """The progress of work that nobody watches."""
