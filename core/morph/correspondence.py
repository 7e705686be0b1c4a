"""Steps 1 to 3 of the method lead from two surveys to their DTPM."""

from dataclasses import dataclass, replace

import numpy as np

from ..raster.grid import Grid, Region
from .coregistration import coregister
from .dtpm import Dtpm
from .matching import WindowMatches, match_windows
from .pyramid import PyramidLevel, build_pyramid
from .reconciliation import reconcile_matches
from .refinement import refine_matches
from .stable_ground import StableGround, find_stable_ground


@dataclass(frozen=True)
class Correspondence:
    """This is what was found between two surveys, before any pin. All but `middle` is measured from `middle`."""

    middle: tuple[float, float, float]
    ground: StableGround
    matches: WindowMatches | None  # None where only the offset was asked for

    @classmethod
    def from_grids(
        cls, source: Grid, target: Grid, stable: Region | None = None, match: bool = True
    ) -> "Correspondence":
        """Find the offset on the stable ground, and with `match` where each part of `source` lies in `target`."""
        levels, middle = _build_centred_pyramid(source, target)
        given = stable and (lambda x, y: stable(x + middle[0], y + middle[1]))
        ground = find_stable_ground(levels[0], coregister(levels).move_pivot(np.zeros(3)), given)
        ground = replace(ground, offset=ground.offset.move_pivot(np.zeros(3)))
        if not match:
            return cls(middle, ground, None)
        matches = refine_matches(match_windows(levels, ground.offset))
        return cls(middle, ground, reconcile_matches(matches, levels[:2][-1]))

    @property
    def stable_ground(self) -> StableGround:
        """The offset and its ground, in the surveys' own coordinates."""
        patches = self.ground.patches and self.ground.patches.translate(*self.middle[:2])
        return StableGround(replace(self.ground.offset, pivot=np.array(self.middle)), patches)

    def make_dtpm(self) -> Dtpm | None:
        """Return the motion in the surveys' own coordinates."""
        if self.matches is None:
            return None
        dtpm, (x, y, z) = Dtpm.from_matches(self.matches), self.middle
        return replace(
            dtpm,
            lattice=dtpm.lattice.translate(x, y),
            heights=dtpm.heights + np.float32(z),
            datum=self.stable_ground.offset,
        )


def _build_centred_pyramid(source: Grid, target: Grid) -> tuple[list[PyramidLevel], tuple[float, float, float]]:
    """Return the pyramid, measured from the source's middle because matching runs in float32, and that middle."""
    (x, y), z = source.lattice.centre, float(np.float32(np.nanmean(source.z, dtype=float)))
    first, second = (Grid(grid.z - np.float32(z), grid.lattice.translate(-x, -y)) for grid in (source, target))
    return build_pyramid(first, second), (x, y, z)
