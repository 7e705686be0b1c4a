"""Files of stable ground, of ground that changes in place, and of pins."""

from pathlib import Path

from ...core.base.errors import InputError
from ...core.base.progress import ignore_progress
from ...core.io.features import read_region
from ...core.io.options import FileOptions
from ...core.io.tables.pin_table import read_pin_table
from ...core.morph.intervals import Guidance
from ...core.morph.pins import Pin
from ..common.file_reading import make_request


def read_guidance_files(
    stable: Path | None, in_place: Path | None, pins: Path | None, crs: str | None, intervals: int
) -> Guidance:
    """Return what the files say, in the map coordinates of `crs`, for a morph of so many intervals."""
    request = make_request(FileOptions(), ignore_progress)
    still, rising = (read_region(path, crs, request) if path else None for path in (stable, in_place))
    rows = read_pin_table(pins, crs) if pins else []
    if pins and (beyond := [row for row in rows if row.interval > intervals]):
        raise InputError(
            f"{pins.name} has a pin in interval {beyond[0].interval}, and the morph has {intervals}. They count from 1."
        )
    return Guidance(still, rising, [Pin(row.name, row.start, row.end, row.interval - 1) for row in rows])
