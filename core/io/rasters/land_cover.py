"""Maps of land cover are read here as the share of each kind of ground. Their legend is told by their codes."""

from pathlib import Path

import numpy as np
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ...base.arrays import Array, Raster, RasterStack
from ...base.errors import InputError
from ...raster.smoothing import blur
from .sampling import CODES_A_NODE, read_window

KINDS = ("forest", "shrub", "grass", "crops", "built", "bare", "ice", "water")
# CORINE's rasters number its three-digit codes from 1, in this order.
_CORINE_ORDER = (
    *(111, 112, 121, 122, 123, 124, 131, 132, 133, 141, 142, 211, 212, 213, 221, 222, 223, 231, 241, 242, 243, 244),
    *(311, 312, 313, 321, 322, 323, 324, 331, 332, 333, 334, 335, 411, 412, 421, 422, 423, 511, 512, 521, 522, 523),
)
_CORINE = (
    (311, 312, 313),
    (222, 223, 244, 322, 323, 324),
    (141, 142, 231, 321, 411, 412, 421),
    (211, 212, 213, 221, 241, 242, 243),
    (111, 112, 121, 122, 123, 124),
    (131, 132, 133, 331, 332, 333, 334, 422, 423),
    (335,),
    (511, 512, 521, 522, 523),
)
WORLDCOVER = "ESA WorldCover"
# The codes of each of KINDS. Where a map fits two legends, the first is taken.
LEGENDS: list[tuple[str, tuple[tuple[int, ...], ...]]] = [
    (WORLDCOVER, ((10, 95), (20,), (30, 90, 100), (40,), (50,), (60,), (70,), (80,))),
    ("NLCD", ((41, 42, 43, 90), (51, 52), (21, 71, 72, 73, 74, 81, 95), (82,), (22, 23, 24), (31,), (12,), (11,))),
    ("CORINE", _CORINE),
    ("CORINE", tuple(tuple(_CORINE_ORDER.index(code) + 1 for code in codes) for codes in _CORINE)),
]
NO_DATA = (0, 48, 49, 127, 128, 250, 255, 990, 995, 999)
LEAST_KNOWN = 0.995  # of a map's cells, for a legend to be its own
SAMPLE_ACROSS = 600


def _sample_codes(file: DatasetReader) -> Array:
    whole = Window(0, 0, file.width, file.height)
    codes = read_window(file, whole, max(file.shape) / SAMPLE_ACROSS, 1, is_coded=True).ravel()
    return codes[np.isfinite(codes) & ~np.isin(codes, NO_DATA)]


def find_legend(file: DatasetReader) -> int | None:
    """Return the index in LEGENDS of the one that has the map's codes, if any has."""
    codes = _sample_codes(file) if file.count < 3 else np.empty(0)
    fits = [len(codes) and np.isin(codes, sum(kinds, ())).mean() >= LEAST_KNOWN for _, kinds in LEGENDS]
    return int(np.argmax(fits)) if any(fits) else None


def identify_legend(file: DatasetReader, path: Path) -> int:
    """Return what `find_legend` does, or raise InputError."""
    if (index := find_legend(file)) is not None:
        return index
    if file.count >= 3:
        raise InputError(
            f"{path.name} is a colour picture, with no codes of land cover. Give it as a Photograph (--drape)."
        )
    found = ", ".join(f"{each:g}" for each in np.unique(_sample_codes(file))[:6]) or "none"
    raise InputError(
        f"{path.name} has values such as {found}, "
        "and not the codes of ESA WorldCover, NLCD or CORINE. Choose such a map."
    )


def read_shares(file: DatasetReader, window: Window, shrink: float, legend: int) -> RasterStack:
    """Return the share of each of KINDS, (kinds, rows, columns), with NaN where the map has none."""
    codes: Raster = read_window(file, window, shrink / CODES_A_NODE, 1, is_coded=True)[0]
    merged = max(round(shrink * codes.shape[0] / window.height), 1)
    rows, columns = (np.arange(0, side, merged) for side in codes.shape)
    counts = [
        np.add.reduceat(np.add.reduceat(np.isin(codes, kind).astype(np.float32), rows, 0), columns, 1)
        for kind in LEGENDS[legend][1]
    ]
    known = np.sum(counts, axis=0)
    # The contour of a blurred share is a curve, where that of the cells would be stairs.
    soft = blur(np.array(counts), 0.8 if shrink < 1 else 0.4)
    return np.where(known > 0, soft / np.maximum(soft.sum(axis=0), 1e-6), np.float32(np.nan))
