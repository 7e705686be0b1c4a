"""Work that a window can wait for without freezing.

A task is a generator. It reads and writes the scene itself, and yields each long computation, which must not touch bpy.
Whoever drives it runs that computation, on another thread if it likes, and may close the task instead of going on.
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
    """Yield a computation for the task's driver to run, and return its result."""
    return (yield partial(compute, *given, **named))


def resume_task(task: Task[Any], outcome: Future[Any] | None) -> Callable[[], Any]:
    """Return the task's next computation. Raises StopIteration with the task's result."""
    if outcome is None:
        return next(task)
    error = outcome.exception()
    return task.throw(error) if error else task.send(outcome.result())


def run_into_future(outcome: Future[Any], compute: Callable[[], Any]) -> None:
    """Run a computation, and put its result or its error into `outcome`."""
    try:
        outcome.set_result(compute())
    except BaseException as error:
        outcome.set_exception(error)


def run_to_end(task: Task[Result]) -> Result:
    """Run all of a task, here and now, and return its result."""
    outcome: Future[Any] | None = None
    try:
        while True:
            compute, outcome = resume_task(task, outcome), Future()
            run_into_future(outcome, compute)
    except StopIteration as done:
        return done.value


def run_on_main_thread(call: Callable[[], Result]) -> Result:
    """Return what `call` gives on the main thread, for the rare computation that needs Blender."""
    if threading.current_thread() is threading.main_thread():
        return call()
    outcome: Future[Result] = Future()
    _for_main_thread.put(partial(run_into_future, outcome, call))
    return outcome.result()


def serve_main_thread() -> None:
    """Carry out the calls that `run_on_main_thread` is waiting for."""
    while not _for_main_thread.empty():
        _for_main_thread.get()()
