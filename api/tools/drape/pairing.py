"""Which of a morph's epochs each photograph shows."""

from itertools import combinations

import numpy as np

from ....core.base.dates import parse_date
from ....core.base.dates_in_names import find_dates_in_names
from ....core.base.errors import InputError
from ....core.imagery.photographs import INSET
from ....core.io.footprints import SAME_GROUND, Extent
from ....core.io.rasters.orthophoto import RasterSource
from ....scene.terrain.morph_metadata import Epoch


def pair_with_epochs(sources: list[RasterSource], epochs: list[Epoch], typed: str) -> list[int] | None:
    """Return each picture's epoch, from 0: as typed, by date, or by order. None says that they are one picture."""
    if typed.strip():
        numbers = [int(each) - 1 if each.strip().isdecimal() else -1 for each in typed.split(",")]
        if len(numbers) != len(sources) or not all(0 <= each < len(epochs) for each in numbers):
            raise InputError(
                f'Epochs (--drape-epochs) is "{typed}". Give a number from 1 to {len(epochs)} for each of the '
                f"{len(sources)} pictures."
                if epochs
                else "Only a morph has epochs for its pictures (--drape-epochs)."
            )
        return numbers
    if not epochs:
        return None
    dates = find_dates_in_names([each.name.rpartition(".")[0] for each in sources]).dates
    if all(dates) and all(each.date for each in epochs):
        days = np.array([parse_date(each.date, each.name).day for each in epochs])
        nearest = [int(np.abs(days - each.day).argmin()) for each in dates if each]
        if len(set(nearest)) > 1 or len({each.day for each in dates if each}) == 1:
            return nearest
    if not any(_show_the_same(*pair) for pair in combinations(sources, 2)):  # tiles, or an inset
        return None
    if len(sources) != len(epochs):
        raise InputError(
            f"There are {len(sources)} pictures of the same ground for {len(epochs)} epochs, and their names do not "
            "tell which is which. Put dates into their names, or give Epochs (--drape-epochs)."
        )
    return list(range(len(sources)))


def _show_the_same(first: RasterSource, second: RasterSource) -> bool:
    is_as_sharp = 1 / INSET < first.cell / second.cell < INSET
    return is_as_sharp and not Extent(first.bounds, None).measure_overlap(Extent(second.bounds, None)) <= SAME_GROUND
