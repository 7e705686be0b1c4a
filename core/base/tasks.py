"""Work that a window can wait for without freezing.

A task is a generator. It reads and writes the scene itself, and yields each long computation: a function with its
arguments, which must not touch the scene. Whoever drives the task runs that, in another process if it likes, so only
its result counts and not what it does to its arguments. The driver may also close the task instead of going on.
"""

import ctypes
import sys
from collections.abc import Callable, Generator
from functools import partial
from typing import Any, ParamSpec, TypeVar

Result = TypeVar("Result")
Terms = ParamSpec("Terms")
Task = Generator[Callable[[], Any], Any, Result]


def run_in_worker(compute: Callable[Terms, Result], *given: Terms.args, **named: Terms.kwargs) -> Task[Result]:
    """Yield a computation for the task's driver to run, and return its result."""
    return (yield partial(compute, *given, **named))


def run_to_end(task: Task[Result]) -> Result:
    """Run all of a task, here and now, and return its result."""
    resume: Callable[[], Callable[[], Any]] = partial(next, task)
    try:
        while True:
            compute = resume()
            try:
                resume = partial(_send_once, task, [compute()])
            except BaseException as error:
                resume = partial(task.throw, error)
            del compute
            _trim_heap()
    except StopIteration as done:
        return done.value


def _send_once(task: Task[Any], result: list[Any]) -> Callable[[], Any]:
    """Hand a result over without keeping it, so that its memory goes when the task is done with it."""
    return task.send(result.pop())


def as_task(work: Task[Result] | Result) -> Task[Result]:
    """Return the result of a task, or of work that needed none."""
    return (yield from work) if isinstance(work, Generator) else work


def _trim_heap() -> None:
    """Give freed memory back to the system. On Linux, each thread's heap would keep it."""
    if sys.platform == "linux":
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
