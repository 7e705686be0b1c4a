"""Whole-array work in slices that fit the processor's cache, on every core."""

import gc
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

SLICE_SIZE = 120_000
MAX_THREADS = 8  # beyond this, memory bandwidth is the limit


def run_in_slices(work: Callable[[slice], None], count: int, item_size: int = 1) -> None:
    """Call `work` on slices that cover `range(count)`. Each item stands for `item_size` array elements."""
    parts = max(1, min(count, -(-count * item_size // SLICE_SIZE)))
    slices = [slice(count * i // parts, count * (i + 1) // parts) for i in range(parts)]
    if parts == 1:
        work(slices[0])
        return
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS)) as pool:
        list(pool.map(work, slices))


def start_in_background(work: Callable[[], Any]) -> Future[Any]:
    """Start `work` on a thread of its own, and return its future."""
    pool = ThreadPoolExecutor(1)
    started = pool.submit(work)
    pool.shutdown(wait=False)
    return started


@contextmanager
def pause_garbage_collection() -> Iterator[None]:
    """Turn the collector off while millions of small objects are made, each thousand of which would start it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
