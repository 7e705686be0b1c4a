"""Matching two DEMs: how the ground moved between them, and how much of it came and went."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...core.base.arrays import Points3Rows, Raster
from ...core.base.errors import InputError
from ...core.base.progress import get_progress
from ...core.base.report import Report, format_uncertain_volume, report_written
from ...core.io.rasters.geotiff import write_geotiff
from ...core.morph.dtpm_table import DTPM_BANDS, DtpmTable
from ...core.morph.intervals import IntervalMatch, MatchMemory
from ...core.morph.series import match_series
from ...core.raster.reprojection import OutOfRangeError
from ...core.raster.smoothing import fill_nodata
from ..common.arguments import FileName, OptionsAsKeywords, to_path
from .dem import Dem, reproject, to_dem
from .guidance import read_guidance_files
from .match_options import RegistrationOptions

DTPM_FORMAT = "1"
LAST_MATCHES = MatchMemory()


@dataclass(frozen=True)
class Interval:
    """What was found between two consecutive epochs."""

    source: str  # the earlier epoch's date, or else its name
    target: str
    offset: tuple[float, float, float]  # the datum offset at the source's centre: metres east, north and up
    rotation: float  # of the datum offset, in degrees anticlockwise
    matched_share: float | None  # of the windows on common ground, from 0 to 1; None in a cross-fade
    gained: float  # cubic metres
    lost: float
    gained_uncertainty: float = 0.0  # half the width of a 95% interval
    lost_uncertainty: float = 0.0
    uncertainty: float = 0.0  # of the one less the other
    stable_share: float = 0.0  # of the common ground; 0 if none was found
    noise_floor: float = 0.0  # metres

    @classmethod
    def from_match(cls, source: str, target: str, found: IntervalMatch) -> "Interval":
        """Return the figures of a match, between epochs with these labels."""
        (east, north, up), change = map(float, found.offset.shift), found.change
        turn, share = math.degrees(found.offset.rotation_vector[2]), found.dtpm.matched_share if found.dtpm else None
        figures = {**vars(change.volumes), "stable_share": change.stable_share, "noise_floor": change.noise_floor}
        return cls(source, target, (east, north, up), turn, share, **figures)

    def describe(self) -> list[str]:
        """Return the figures as lines of a summary."""
        lines = [f"{self.source} to {self.target}:"]
        east, north, up, turn = (round(value, 2) + 0 for value in (*self.offset, self.rotation))
        offset = f"offset {east:+.2f} m east, {north:+.2f} m north, {up:+.2f} m up, turned {turn:+.2f}°"
        if self.stable_share:
            lines.append(f"  {offset if any((east, north, up, turn)) else 'no offset'}")
            lines.append(f"  {self.stable_share:.0%} of the ground unchanged, within {self.noise_floor:.2g} m")
        else:
            lines.append("  no stable ground, so no offset is known")
        if self.matched_share is not None:
            lines.append(f"  {self.matched_share:.0%} of the ground recognised in both")
        gained = format_uncertain_volume(self.gained, self.gained_uncertainty)
        return [*lines, f"  gained {gained}, lost {format_uncertain_volume(self.lost, self.lost_uncertainty)}"]


class Motion:
    """How the ground moved between two DEMs, as `match` found it."""

    offset: tuple[float, float, float]
    """The datum offset between the surveys, at the first one's centre: metres east, north and up."""
    gained: float
    """Cubic metres gained on common ground, without the datum offset and the surveys' noise."""
    lost: float
    """Cubic metres lost, likewise."""
    uncertainty: float
    """Cubic metres by which the one less the other may be off, at 95% confidence."""
    report: Report
    """The same figures as a morph's report has, with its summary and notes."""

    def __init__(self, before: Dem, after: Dem, options: RegistrationOptions) -> None:
        names, grids = [before.name, after.name], [before._survey.grid, after._survey.grid]
        stable, in_place, pins = (
            to_path(each) if each else None for each in (options.stable, options.in_place, options.pins)
        )
        guidance = read_guidance_files(stable, in_place, pins, before.crs, 1)
        series = match_series(
            names,
            grids,
            align=options.align,
            ignore_position=options.ignore_position,
            progress=get_progress(),
            guidance=guidance,
            memory=LAST_MATCHES,
        )
        (found,), (self._source, self._target) = series.intervals, series.grids
        interval = Interval.from_match(Path(before.name).stem, Path(after.name).stem, found)
        assert found.dtpm is not None
        self._dtpm, self._origin, self._crs = found.dtpm, series.origin, before.crs
        self.offset, self.gained, self.lost = interval.offset, interval.gained, interval.lost
        self.uncertainty = interval.uncertainty
        self.report = Report(interval.describe(), series.notes, {"intervals": [interval]})

    def at(self, xs: ArrayLike, ys: ArrayLike) -> Points3Rows:
        """Return how far the ground at map coordinates of the first DEM moved: (n, 3) metres east, north and up.

        The datum offset is part of it, unless `align` was on. A row is NaN where the first DEM has no height, and
        its last term is where the ground went to a place at which the second has none.

        >>> motion = tl.match("1979.tif", "1980.tif")
        >>> motion.at([500_700], [5_200_200]).round().astype(int).tolist()
        [[20, -10, 5]]
        """
        try:
            x, y = (at.ravel() for at in np.broadcast_arrays(np.asarray(xs, float), np.asarray(ys, float)))
        except (TypeError, ValueError) as error:
            raise InputError("at needs as many xs as ys, and all as numbers.") from error
        x, y = x - self._origin[0], y - self._origin[1]
        start, moves = np.array([x, y, self._source.sample(x, y)]), np.full((len(x), 3), np.nan)
        known = np.isfinite(start[2])
        if known.any():
            end = self._dtpm(start[:, known])
            end[2] = self._target.sample(end[0], end[1])
            moves[known] = np.transpose(end - start[:, known])
        return moves

    @cached_property
    def confidence(self) -> Raster:
        """How well each cell of the first DEM was recognised in the second, from 0 to 1. Laid out as its heights."""
        source = self._source
        points = np.concatenate([source.lattice.nodes(), fill_nodata(source.z)[None]])
        return np.where(source.known, self._dtpm.interpolate_local_motion(points)[2], np.float32(np.nan))[::-1]

    def write(self, file: FileName) -> Report:
        """Write the DTPM as a GeoTIFF, as Export Motion does.

        >>> tl.match("1979.tif", "1980.tif").write("motion.tif").written
        ['motion.tif']
        """
        (interval,) = self.report.intervals
        table = DtpmTable.from_dtpm(self._dtpm, self._origin, self._crs)
        return write_dtpm(table, interval.source, interval.target, to_path(file))

    def __repr__(self) -> str:
        return f"<Motion {' '.join(' '.join(self.report.summary).split())}>"


@OptionsAsKeywords(RegistrationOptions)
def match(before: Dem | FileName, after: Dem | FileName, options: RegistrationOptions) -> Motion:
    """Find how the ground moved from one DEM to another, as Morph does. Results are in the coordinates of the first.

    >>> motion = tl.match(tl.read("1979.tif"), tl.read("1980.tif"))
    >>> [round(metres) for metres in motion.offset], round(motion.gained, -5)
    ([20, -10, 5], 1800000.0)
    """
    before, after = to_dem(before), to_dem(after)
    try:
        after = after if options.ignore_position else reproject(after, before.crs)
    except OutOfRangeError as error:
        raise refuse_distant_epoch(after.name, before.crs) from error
    return Motion(before, after, options)


def refuse_distant_epoch(name: str, crs: str | None) -> InputError:
    """Return the error for an epoch that cannot be projected into the others' coordinate system."""
    return InputError(
        f"{name} has no common ground with the other epochs: it lies outside the range of {crs}. "
        "To lay one on the other regardless, turn on Ignore Position (--ignore-position)."
    )


def write_dtpm(table: DtpmTable, source: str, target: str, path: Path) -> Report:
    """Write one interval's DTPM as a GeoTIFF, tagged with the labels of its epochs."""
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"{path} cannot hold a DTPM. End it in .tif.")
    tags = {"TERRALAPSE_DTPM": DTPM_FORMAT, "SOURCE": source, "TARGET": target}
    bands = dict(zip(DTPM_BANDS, table.bands, strict=True))
    write_geotiff(path, bands, table.lattice.translate(*table.origin), table.crs, tags)
    return report_written(path)
