"""Rivers, for a survey too coarse to show their level water."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Raster
from ..raster.curvature import blur_ground
from ..raster.drainage import count_upstream, route_flow
from ..raster.grid import Grid
from ..raster.smoothing import blur, smoothstep

MIN_CELL = 25.0  # metres; finer surveys show their rivers themselves
MIN_CATCHMENT = 60e6  # square metres
MIN_CATCHMENT_CELLS = 9000  # a river is drawn at least a cell wide, which would flatter a lesser one
MAX_NODES = 600_000
MOUNTAIN_SLOPES = 0.15, 0.35  # the mean rise over run of hills, and of mountains
LINE_BLUR = 0.9  # nodes; enough to round the steps of a line that goes from node to node


def trace_rivers(ground: Grid) -> Raster | None:
    """Return a mask whose edge at 0.5 is the bank of the largest streams, or None if none is large enough.

    `ground` has no voids.
    """
    stride = int(np.ceil(np.sqrt(ground.z.size / MAX_NODES)))
    least = max(MIN_CATCHMENT / (stride * ground.lattice.cell) ** 2, MIN_CATCHMENT_CELLS)
    if ground.lattice.cell < MIN_CELL or ground.z.size / stride**2 < 3 * least:
        return None
    z = blur(ground.z, 0.7 * stride)[::stride, ::stride]
    receivers = route_flow(z)
    size = np.log(count_upstream(receivers) / least).reshape(z.shape).astype(np.float32)
    step = np.abs(receivers[:-1] - np.arange(z.size)).reshape(z.shape)
    length = np.where((step == 1) | (step == z.shape[1]), np.float32(1), np.float32(np.sqrt(2)))
    # A torrent is narrow, and a lowland river wide.
    mountains = smoothstep(blur_ground(np.hypot(*np.gradient(z, stride * ground.lattice.cell)), 12), *MOUNTAIN_SLOPES)
    peak = (0.66 - 0.12 * mountains) * smoothstep(size, -0.6, 0) + 0.28 * smoothstep(size, 0.3, 3.3)
    mask = np.minimum(blur(peak * length, LINE_BLUR) * np.float32(LINE_BLUR * np.sqrt(2 * np.pi)), 1)
    if stride == 1:
        return mask
    return ndimage.affine_transform(mask, [1 / stride] * 2, output_shape=ground.z.shape, order=1, mode="nearest")
