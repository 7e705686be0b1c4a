"""This is the fractal interpolation surface of He, Niu and Liang, on rows and columns at any spacing."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Raster
from ..base.parallel import run_in_slices

LARGEST_SCALING = 0.9
NEGLIGIBLE = 1e-7  # of the terrain's relief
BUMP_SHARE = 0.45  # what a fractal with an H near 1 leaves inside a cell, of its bump across two


@dataclass(frozen=True)
class FractalSurface:
    """The surface is the attractor of one map for each cell, which shrinks the whole domain into it."""

    xs: Array
    ys: Array
    z: Raster  # metres
    scaling: Raster  # d = D x S at the nodes. It is bilinear between them, so no seam opens

    @classmethod
    def from_roughness(
        cls, xs: Array, ys: Array, z: Raster, change_of_slope: Raster, roughness: float
    ) -> "FractalSurface":
        """Return the surface whose D makes a `roughness` of 1 add about as much as real ground has within a cell."""
        flat = cls(xs, ys, z, np.zeros_like(z))
        relief = np.sqrt(np.mean((z - flat.base(*np.meshgrid(xs, ys))) ** 2))
        return cls(xs, ys, z, np.minimum(roughness * BUMP_SHARE * change_of_slope / (relief or 1), LARGEST_SCALING))

    def base(self, x: Array, y: Array) -> Array:
        """Return h, the bilinear surface through the four corners, in metres and shaped like `x`."""
        u, v = ((at - axis[0]) / (axis[-1] - axis[0]) for at, axis in ((x, self.xs), (y, self.ys)))
        z = self.z
        return (z[0, 0] * (1 - u) + z[0, -1] * u) * (1 - v) + (z[-1, 0] * (1 - u) + z[-1, -1] * u) * v

    def in_cells(self, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
        """Return g and d at the points, and the x and y that their cells' maps send there, each shaped like `x`."""
        (column, u, from_x), (row, v, from_y) = _invert_map(self.xs, x), _invert_map(self.ys, y)
        g, d = (
            (at[row, column] * (1 - u) + at[row, column + 1] * u) * (1 - v)
            + (at[row + 1, column] * (1 - u) + at[row + 1, column + 1] * u) * v
            for at in (self.z, self.scaling)
        )
        return g, d, from_x, from_y

    def detail(self, x: Array, y: Array) -> Array:
        """Return the surface less its bilinear cells, in metres and shaped like `x`.

        The result is exact: f = g + d (f - h) is followed back until it vanishes.
        """
        all_x, all_y, total = np.ravel(x), np.ravel(y), np.zeros(np.size(x))

        def sum_series(part: slice) -> None:
            _, weight, x, y = self.in_cells(all_x[part], all_y[part])
            while np.abs(weight).max(initial=0) > NEGLIGIBLE:
                g, d, from_x, from_y = self.in_cells(x, y)
                total[part] += weight * (g - self.base(x, y))
                weight, x, y = weight * d, from_x, from_y

        run_in_slices(sum_series, len(total), 4)
        return total.reshape(np.shape(x))


def _invert_map(axis: Array, at: Array) -> tuple[Array, Array, Array]:
    """Return the cell, the share of the way across it, and the place in the domain. Every other cell is mirrored."""
    cell = np.clip(np.searchsorted(axis, at, "right") - 1, 0, len(axis) - 2)
    share = np.clip((at - axis[cell]) / (axis[cell + 1] - axis[cell]), 0, 1)
    return cell, share, axis[0] + np.where(cell % 2, 1 - share, share) * (axis[-1] - axis[0])
