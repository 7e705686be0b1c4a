"""How long work says how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Progress = Callable[[float, str], None]  # the share done, from 0 to 1, and what is being done now


def ignore_progress(share: float, doing: str) -> None:
    """Take the progress of work that nobody watches."""


_watcher: ContextVar[Progress] = ContextVar("watcher", default=ignore_progress)


def get_progress() -> Progress:
    """Return the callback of the `watch_progress` block that the caller is in, or one that does nothing."""
    return _watcher.get()


@contextmanager
def watch_progress(callback: Progress) -> Iterator[None]:
    """Have the tools in a `with` block call `callback(share, doing)` as they work. `share` runs from 0 to 1.

    >>> with tl.watch_progress(lambda share, doing: print(doing)):
    ...     dem = tl.read("1979.tif")
    Reading 1979.tif
    ...
    """
    token = _watcher.set(callback)
    try:
        yield
    finally:
        _watcher.reset(token)
