"""What a camera is to show of a terrain: where it changes, or else its boldest relief."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points3, Raster
from ..raster.curvature import blur_ground
from ..raster.grid import Grid
from ..raster.smoothing import blur, fill_nodata, smoothstep

POINTS = 160  # that stand for the subject
MIN_CELLS = 80  # across half the picture; from closer, the mesh shows
MIN_SHARE, MAX_SHARE = 0.12, 0.42  # of the survey's size, across half the picture
SMALL_SURVEY = 800.0  # metres across half the picture; a survey that fits in this is shown nearly whole
WATERS_PULL = 2.5  # relief beside water counts this many times more
RELIEFS_ACROSS = 4  # half the picture's width, in heights of the relief; from further off, land looks flat


@dataclass(frozen=True)
class Subject:
    """Lengths are in metres."""

    points: Points3
    normals: Points3  # of the ground at the points
    weights: Raster  # from 0 to 1, on the survey's lattice
    focus: Array  # (3,)
    half_width: float  # of a picture that holds it
    is_change: bool  # False for mere scenery, which the picture may cut


def find_subject(
    first: Grid,
    last: Grid,
    slide: Raster | None,
    cell: float,
    given: Points3 | None = None,
    shore: Raster | None = None,
) -> Subject:
    """Return the points `given`, or else the ground that rises, sinks or slides from `first` to `last`.

    `slide` is how far each node moves sideways, `cell` the spacing of the mesh, and `shore` the share of each cell
    that is at the edge of water.
    """
    shown, plan = first.known & last.known, last.lattice.nodes()
    size = float(np.sqrt(shown.sum()) * last.lattice.cell)
    least = float(np.clip(MIN_CELLS * cell, MIN_SHARE * size, MAX_SHARE * size))
    if given is not None:
        focus = np.quantile(given, [0.1, 0.9], axis=1).mean(axis=0)
        half_width = max(2.2 * float(np.hypot(*given[:2].std(axis=1))), 2 * last.lattice.cell)
        near = np.hypot(plan[0] - focus[0], plan[1] - focus[1]) < half_width
        points = given[:, :: given.shape[1] // POINTS + 1]
        return Subject(points, _measure_normals(last, points), near.astype(np.float32), focus, half_width, True)
    # The height that all the ground gained is a datum offset, and nothing to look at.
    rise = last.z - first.z
    change = np.abs(rise - np.median(rise[shown])) + (0 if slide is None else slide / 2)
    change = blur(np.where(shown, change, 0), 1.5) * shown
    interest = np.maximum(change - min(2 * np.median(change[shown]), 0.5 * change.max()), 0).astype(float) ** 2
    if interest.any():  # a survey's blunders are spikes, and crowd at its rim
        inland = blur(shown.astype(np.float32), 0.04 * size / last.lattice.cell, "constant")
        interest = np.minimum(interest, np.quantile(interest[interest > 0], 0.93)) * (
            0.02 + smoothstep(inland, 0.6, 0.98)
        )
        # Scattered change, such as snow's, would spread the picture over the whole survey.
        reach = 0.04 * size / last.lattice.cell
        crowding = ndimage.maximum_filter(blur(interest, reach, "constant"), int(5 * reach) | 1)
        interest *= smoothstep(crowding / crowding.max(), 0.05, 0.5)
    if not interest.sum() > 1e-6 * last.lattice.cell**2 * shown.sum():
        return _find_scenery(Grid(np.where(shown, last.z, np.nan), last.lattice), least, size, shore)
    picks = _pick(interest)
    x, y = plan.reshape(2, -1)[:, picks]
    points = np.array([x, y, last.z.ravel()[picks]], float)
    focus = np.quantile(points, [0.1, 0.9], axis=1).mean(axis=0)
    focus[2] = (focus[2] + np.median(first.z.ravel()[picks])) / 2
    half_width = float(np.clip(1.9 * np.hypot(x.std(), y.std()), least, 0.62 * size))
    typical = float(np.median(change.ravel()[picks]))
    return Subject(
        points,
        _measure_normals(last, points),
        smoothstep(change, 0.15 * typical, 0.4 * typical),
        focus,
        half_width,
        True,
    )


def _find_scenery(ground: Grid, least: float, size: float, shore: Raster | None) -> Subject:
    """Return the boldest relief that lies well within the survey, and best beside water."""
    z, cell, plan = fill_nodata(ground.z), ground.lattice.cell, ground.lattice.nodes()
    half_width = float(
        np.clip(RELIEFS_ACROSS * np.ptp(np.quantile(z[ground.known], [0.02, 0.998])), least, MAX_SHARE * size)
    )
    closest, half_width = half_width, max(half_width, min(MAX_SHARE * size, SMALL_SURVEY))
    sigma = max(half_width / cell / 2.5, 1)
    bold = np.abs(z - blur_ground(z, max(sigma / 2, 1))) * ground.known
    if shore is not None:
        bold *= 1 + WATERS_PULL * np.minimum(6 * blur(shore, 3.0), 1)
    bold = bold / max(float(bold.max()), 1e-9) + 0.02 * ground.known
    # Beyond the edge counts as dull, which draws the choice inwards.
    around = (
        blur(bold, sigma, "constant")
        * blur(ground.known.astype(np.float32), 1.5 * sigma, "constant") ** 3
        * ground.known
    )
    x, y = plan.reshape(2, -1)[:, around.argmax()]
    weights = blur(bold, 2.0) * (np.hypot(plan[0] - x, plan[1] - y) < half_width) * ground.known
    picks = _pick(weights.astype(float) ** 3)
    points = np.array([*plan.reshape(2, -1)[:, picks], z.ravel()[picks]], float)
    # One bold feature is shown from close by, and scattered ones together.
    spread = np.median(np.hypot(*(points[:2] - np.median(points[:2], axis=1)[:, None])))
    half_width = float(np.clip(1.7 * spread, closest, half_width))
    focus = np.median(points, axis=1) * [0.7, 0.7, 1] + 0.3 * np.array([x, y, 0])
    return Subject(
        points,
        _measure_normals(ground, points),
        np.minimum(weights / np.median(weights.ravel()[picks]), 1),
        focus,
        half_width,
        False,
    )


def _measure_normals(ground: Grid, points: Points3) -> Points3:
    slopes = np.gradient(fill_nodata(ground.z), ground.lattice.dy, ground.lattice.dx)
    north, east = (np.nan_to_num(Grid(each, ground.lattice).sample(points[0], points[1])) for each in slopes)
    return np.array([-east, -north, np.ones_like(east)]) / np.sqrt(1 + east**2 + north**2)


def _pick(weights: Raster) -> Array:
    """Return the flat indices of POINTS nodes, each as likely as its weight."""
    total = np.cumsum(weights)
    return np.searchsorted(total, (np.arange(POINTS) + 0.5) / POINTS * total[-1])
