"""What the benchmarks share. Each case runs in a process of its own, so that its peak memory is its own."""

import argparse
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np


def timed(work: Callable[[], object], runs: int = 1) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def peak_gigabytes(who: int = resource.RUSAGE_SELF) -> float:
    return resource.getrusage(who).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def timed_command(*words: object) -> str:
    command = [sys.executable, "-m", "terralapse", *map(str, words)]
    seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    return f"{seconds:.1f} s, {peak_gigabytes(resource.RUSAGE_CHILDREN):.2f} GB"


def real_data(name: str) -> Path:
    """Ends the case if the file is absent."""
    path = Path(__file__).resolve().parents[2] / "shared/data" / name
    if not path.is_file():
        print(f"skipped: ../shared/data/{name} is absent")
        sys.exit()
    return path


def run(cases: Mapping[str, Callable[[], str]], description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("case", nargs="?", choices=cases)
    case = parser.parse_args().case
    if case:
        print(cases[case](), flush=True)
        os._exit(0)
    for case in cases:
        subprocess.run([sys.executable, sys.argv[0], case], check=True)
