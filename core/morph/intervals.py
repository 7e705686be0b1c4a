"""Each epoch is compared with the next here, with whatever the artist knows of them."""

import math
import zlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.arrays import Points2, Raster
from ..base.errors import InputError
from ..base.report import note_names
from ..raster.grid import Grid, Region
from ..raster.smoothing import blur
from .alignment import align_grid
from .correspondence import Correspondence
from .dtpm import Dtpm
from .pins import Pin, apply_pins, drop_contradictory_pins, hold_in_place
from .rigid_motion import RigidMotion, norm
from .volumes import GroundChange, detect_change, measure_change, smooth_change

STILL = 0.5  # cells: stable ground that is found to move less than this is at rest
LONG_PIN = 0.12  # of the survey's side
MAX_REMEMBERED = 2_500_000  # nodes, over all intervals


@dataclass(frozen=True)
class Guidance:
    """This is what the artist says of the ground, in the coordinates of the epochs."""

    stable: Region | None = None
    in_place: Region | None = None  # where the ground only rises and sinks
    pins: list[Pin] = field(default_factory=list)

    def translate(self, east: float, north: float) -> "Guidance":
        """Return the same, moved by so many metres."""

        def move(region: Region | None) -> Region | None:
            return region and (lambda x, y: region(x - east, y - north))

        pins = [
            replace(pin, start=(pin.start[0] + east, pin.start[1] + north), end=(pin.end[0] + east, pin.end[1] + north))
            for pin in self.pins
        ]
        return Guidance(move(self.stable), move(self.in_place), pins)


@dataclass(frozen=True)
class IntervalMatch:
    """This is what was found between two consecutive epochs."""

    offset: RigidMotion
    dtpm: Dtpm | None  # the motion as it is shown: without the offset, if that was taken out; None in a cross-fade
    change: GroundChange
    source: Grid  # on whose nodes the change lies
    pins: list[Pin]  # those that were used, where they are shown
    notes: list[str]


class MatchMemory:
    """This keeps the last morph's matches, so that a change of pins does not match the surveys again."""

    def __init__(self) -> None:
        self._kept: dict[Any, tuple[Correspondence, GroundChange]] = {}
        self._nodes = 0
        self._earlier = self._kept

    def begin(self) -> None:
        """Start a new morph. What it does not ask for is forgotten at the next start."""
        self._earlier, self._kept, self._nodes = self._kept, {}, 0

    def compare(
        self, source: Grid, target: Grid, stable: Region | None, match: bool
    ) -> tuple[Correspondence, GroundChange]:
        """Return what two surveys show by themselves."""
        mask = stable and _checksum(stable(*source.lattice.nodes()[:, ::4, ::4]))
        key = *((each.lattice, _checksum(each.z)) for each in (source, target)), mask, match
        if (known := self._earlier.pop(key, None)) is None:
            found = Correspondence.from_grids(source, target, stable, match)
            known = found, measure_change(source, target, found.stable_ground)
        self._nodes += source.lattice.size
        if self._nodes <= MAX_REMEMBERED:
            self._kept[key] = known
        return known


class EpochChain:
    """A chain takes epochs one by one, and keeps them as they are to be shown."""

    def __init__(
        self, first: Grid, guidance: Guidance, cross_fade: bool, align: bool, memory: MatchMemory | None
    ) -> None:
        self.shown = [first]
        self.intervals: list[IntervalMatch] = []
        self._guidance, self._cross_fade, self._align = guidance, cross_fade, align
        self._memory, self._source = memory or MatchMemory(), first
        self._datum = RigidMotion()  # from the first epoch's coordinates to those of the last one's file
        self._memory.begin()

    def add(self, target: Grid, label: str) -> None:
        """Compare the next epoch with the last. `label` names the two in messages."""
        source, guidance, before = self._source, self._guidance, self._datum
        found, change = self._memory.compare(source, target, guidance.stable, not self._cross_fade)
        if guidance.stable and found.ground.patches is None:
            raise InputError(f"The stable ground (--stable) lies outside what {label} have in common, or is too small.")
        offset = found.stable_ground.offset
        self._datum = offset if self._align else offset.compose(before)
        pins, notes = self._place_pins(source, before)
        notes += _note_doubts(found, change, label)
        if guidance.in_place and not guidance.in_place(*source.lattice.nodes()[:, ::2, ::2]).any():
            notes.append(f"The ground to change in place (--in-place) lies outside {label}.")
        dtpm = self._guide(found, change, source, pins).make_dtpm()
        self._source = align_grid(target, offset) if self._align else target
        if self._align:
            dtpm, pins = dtpm and dtpm.remove_datum(), [_move_end(pin, offset.invert(), source) for pin in pins]
        self.shown.append(_keep_unchanged(self.shown[-1], self._source, source, change) if self._align else target)
        self.intervals.append(IntervalMatch(offset, dtpm, change, source, pins, notes))

    def _place_pins(self, source: Grid, before: RigidMotion) -> tuple[list[Pin], list[str]]:
        """Return this interval's pins from the source as it is matched to the target as its file has it, and notes."""
        pins = []
        for pin in [each for each in self._guidance.pins if each.interval == len(self.intervals)]:
            if pin.is_aligned != self._align:
                pin = replace(pin, start=_move_point(pin.start, before if pin.is_aligned else before.invert(), source))
            pins.append(_move_end(pin, self._datum, source) if pin.is_aligned else pin)
        is_on = [bool(np.isfinite(source.sample(*np.array(pin.start)[:, None])[0])) for pin in pins]
        off = [pin.name for pin, on in zip(pins, is_on, strict=True) if not on]
        pins, crossed = drop_contradictory_pins(
            [pin for pin, on in zip(pins, is_on, strict=True) if on], source.lattice.cell
        )
        far = LONG_PIN * np.sqrt(source.lattice.size) * source.lattice.cell
        return pins, note_names(
            ("Pins left out, off the ground", off),
            ("Pins left out, as they would fold the ground", crossed),
            (
                "Pins so long that they drag most of the ground; check them for a slip",
                [f"{pin.name} ({length:,.0f} m)" for pin in pins if (length := math.dist(pin.start, pin.end)) > far],
            ),
        )

    def _guide(self, found: Correspondence, change: GroundChange, source: Grid, pins: list[Pin]) -> Correspondence:
        """Return the correspondence with the regions held in place and the pins met."""
        if (matches := found.matches) is None:
            return found
        middle = np.array(found.middle[:2])[:, None]
        x, y = matches.windows.lattice.nodes() + middle[..., None]
        if self._guidance.in_place:
            matches = hold_in_place(matches, self._guidance.in_place(x, y))
        if self._align:
            is_stable = Grid(blur(change.stable.astype(np.float32), 1.5), source.lattice).sample(x, y) > 0.9
            at_rest = is_stable & (norm(matches.shifts[:2]) < STILL * matches.windows.level.cell)
            matches = replace(matches, shifts=matches.shifts * np.clip(1 - 1.2 * blur(at_rest * 1.0, 0.7), 0, 1))
        if pins:
            back = found.stable_ground.offset.invert()
            starts: Points2 = np.transpose([pin.start for pin in pins])
            ends = np.transpose([_move_end(pin, back, source).end for pin in pins])
            matches = apply_pins(matches, starts - middle, ends - starts)
        return replace(found, matches=matches)


def _note_doubts(found: Correspondence, change: GroundChange, label: str) -> list[str]:
    """Return what a caption should know before it quotes the volumes."""
    if found.ground.is_doubtful:
        return [
            f"The stable ground (--stable) is small, or has changed between {label}, so the offset and the volumes may "
            "be off by more than is said. Mark more ground, all around the change."
        ]
    if change.is_copied:
        return [f"{label} have the same heights on stable ground, so the uncertainty leaves out their noise."]
    return []


def _checksum(values: Raster) -> int:
    return zlib.crc32(np.ascontiguousarray(values).data)


def _move_point(point: tuple[float, float], motion: RigidMotion, ground: Grid) -> tuple[float, float]:
    """Return a point in plan after a motion. Under a tilt, the ground's height will do for its own."""
    z = np.nan_to_num(ground.sample(*np.array(point)[:, None])[0], nan=motion.pivot[2])
    x, y, _ = motion(np.array([*point, z], float))
    return float(x), float(y)


def _move_end(pin: Pin, motion: RigidMotion, ground: Grid) -> Pin:
    return replace(pin, end=_move_point(pin.end, motion, ground))


def _keep_unchanged(shown: Grid, aligned: Grid, source: Grid, change: GroundChange) -> Grid:
    """Return an aligned epoch with the heights shown before it, wherever the two differ by noise alone.

    Resampling would otherwise make every ridge heave. Slow change shows once it has added up to more than noise.
    """
    x, y = aligned.lattice.nodes()
    rise = aligned.z - shown.sample(x, y)
    noise: Raster = np.nan_to_num(Grid(change.noise, source.lattice).sample(x, y), nan=np.inf)
    if not change.stable.any():
        return aligned
    changed = detect_change(smooth_change(rise), noise)
    share = np.minimum(2 * blur(changed.astype(np.float32), 1.0), 1)
    return Grid(aligned.z - np.nan_to_num(rise) * (1 - share), aligned.lattice)
