"""Cubic splines in time have no jolts, and a few Bezier keyframes give them exactly."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from ..base.arrays import Array
from ..base.keyframes import Keyframe


class SplineBasis:
    """This fits cubic B-splines that all share their sample times and their knots."""

    def __init__(self, times: Array, keys: Array) -> None:
        """Values are given at `times`, and keyframes will stand at `keys`."""
        self.keys, self._knots = keys, np.pad(keys.astype(float), 3, "edge")
        self._count = len(keys) + 2
        basis = BSpline(self._knots, np.eye(self._count), 3)
        self._basis, self._derivatives = basis(times), {order: basis(times, order) for order in (2, 3)}

    def fit(self, wanted: Array, smoothing: float, floor: Array | None = None, order: int = 2) -> BSpline:
        """Return a spline near `wanted`, with no detail under about `smoothing` frames, and nowhere below `floor`.

        Order 2 straightens the curve at its ends, and order 3 lets it go on turning.
        """
        normal = (
            self._basis.T @ self._basis
            + smoothing ** (2 * order) * self._derivatives[order].T @ self._derivatives[order]
        )
        root = cholesky(normal + 1e-10 * np.eye(self._count), lower=True)
        whitened = solve_triangular(root, self._basis.T, lower=True)
        middle = float(np.mean(wanted))
        solution = whitened @ (wanted - middle)
        if floor is not None:
            solution += _solve_least_distance(whitened, floor - middle - solution @ whitened)
        return BSpline(self._knots, solve_triangular(root.T, solution) + middle, 3)

    def make_keyframes(self, spline: BSpline) -> list[Keyframe]:
        """Return the Bezier keyframes that give `spline` exactly."""
        thirds = np.pad(np.diff(self.keys) / 3, 1, "edge")
        return [
            Keyframe(frame, value, (frame - before, value - before * slope), (frame + after, value + after * slope))
            for frame, value, slope, before, after in zip(
                self.keys, spline(self.keys), spline(self.keys, 1), thirds[:-1], thirds[1:], strict=True
            )
        ]


def _solve_least_distance(rows: Array, deficit: Array) -> Array:
    """Return the shortest x with `x @ rows >= deficit`, by non-negative least squares (Lawson and Hanson)."""
    scale, counted = deficit.max(), np.isfinite(deficit)
    if not scale > 0:
        return np.zeros(len(rows))
    system, goal = np.vstack([rows[:, counted], deficit[counted] / scale]), np.eye(len(rows) + 1)[-1]
    residual = system @ nnls(system, goal, maxiter=30 * system.shape[1])[0] - goal
    return -scale * residual[:-1] / residual[-1]
