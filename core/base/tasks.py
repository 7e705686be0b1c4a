"""Work that a window can wait for without freezing.

A job is a generator. It reads and writes the scene itself, and yields each long computation, which must not touch bpy.
Whoever drives it runs that computation, on another thread if it likes, and may close the job instead of going on.
"""

import threading
from collections.abc import Callable, Generator
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

Result = TypeVar("Result")
Terms = ParamSpec("Terms")
Task = Generator[Callable[[], Any], Any, Result]

_for_main_thread: SimpleQueue[Callable[[], None]] = SimpleQueue()


def run_in_worker(compute: Callable[Terms, Result], *given: Terms.args, **named: Terms.kwargs) -> Task[Result]:
    return (yield partial(compute, *given, **named))


def resume_task(steps: Task[Any], outcome: Future[Any] | None) -> Callable[[], Any]:
    """The next computation. Raises StopIteration with the job's result."""
    if outcome is None:
        return next(steps)
    error = outcome.exception()
    return steps.throw(error) if error else steps.send(outcome.result())


def run_into_future(outcome: Future[Any], compute: Callable[[], Any]) -> None:
    try:
        outcome.set_result(compute())
    except BaseException as error:
        outcome.set_exception(error)


def run_to_end(steps: Task[Result]) -> Result:
    """All of a job, here and now."""
    outcome: Future[Any] | None = None
    try:
        while True:
            compute, outcome = resume_task(steps, outcome), Future()
            run_into_future(outcome, compute)
    except StopIteration as done:
        return done.value


def run_on_main_thread(call: Callable[[], Result]) -> Result:
    """For the rare computation that needs Blender. The window answers through `serve_main_thread`."""
    if threading.current_thread() is threading.main_thread():
        return call()
    outcome: Future[Result] = Future()
    _for_main_thread.put(partial(run_into_future, outcome, call))
    return outcome.result()


def serve_main_thread() -> None:
    while not _for_main_thread.empty():
        _for_main_thread.get()()
