"""Get a Place from a server on the loopback address: its time, its memory and the bytes that it moves."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio

from terralapse.core.io.online import services

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.archive import Archive, planted_height  # type: ignore[import-not-found]

WIDTH = 20_000
NOISE = np.random.default_rng(0)


def make_photograph(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    return NOISE.integers(300, 1100, (4, *east.shape), np.uint16)


def make_cover(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    return np.where(planted_height(east, north) > 900, 10, 30).astype(np.uint8)[None]


def count_block_bytes(archive: Archive) -> int:
    """Return the bytes of the requests that were for exactly one block of a file."""
    total = 0
    for name in {path for path, _ in archive.sent if (archive.root / path.lstrip("/")).exists()}:
        sizes = set()
        with rasterio.open(archive.root / name.lstrip("/")) as file:
            levels = len(file.overviews(1))
        for level in range(-1, levels):
            with rasterio.open(
                archive.root / name.lstrip("/"), **({"overview_level": level} if level >= 0 else {})
            ) as file:
                sizes |= {file.block_size(1, *at) for at, _ in file.block_windows(1)}
        total += sum(size for path, size in archive.sent if path == name and size in sizes)
    return total


def write_tiles(archive: Archive) -> None:
    for west, south in ((west, south) for west in (14, 15, 16) for south in (45, 46, 47)):
        archive.put_heights(west, south, services.GLO_90, size=1200, block=512)
    archive.put_heights(15, 46, size=3600, block=1024)
    archive.put(services.PHOTOGRAPHS, 15, 46, make_photograph, size=12_000, block=1024)
    archive.put(services.LAND_COVER, 15, 45, make_cover, size=8000, block=1024)


def main(folder: Path) -> None:
    archive = Archive(folder / "mirror")
    # In a process of its own, since a child begins with its parent's peak of memory.
    writer = multiprocessing.get_context("fork").Process(target=write_tiles, args=(archive,))
    writer.start()
    writer.join()
    with archive:
        settings = os.environ | {"TERRALAPSE_MIRROR": archive.address, "TERRALAPSE_CACHE": str(folder / "cache")}
        words = [
            sys.executable,
            "-m",
            "terralapse",
            "place",
            "46.5,15.5",
            f"--width={WIDTH}",
            "-o",
            str(folder / "a.blend"),
        ]
        for title in ("from the server", "from the cache"):
            archive.sent.clear()
            start = time.perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(words, env=settings, stdout=subprocess.DEVNULL).pid, 0)
            if status:
                sys.exit("The command failed.")
            moved, seconds = sum(size for _, size in archive.sent), time.perf_counter() - start
            blocks = count_block_bytes(archive)
            print(f"{title}: {seconds:.1f} s, {usage.ru_maxrss * 1024 / 1e9:.2f} GB")
            print(f"  moved {moved / 1e6:.1f} MB, of which {blocks / 1e6:.1f} MB were blocks")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
