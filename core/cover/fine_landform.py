"""What eroded detail knows of each vertex, where that is more than a raster of the heights shows."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from .landform import Landform

FLOW, SEDIMENT = "terralapse_flow", "terralapse_sediment"  # the attributes
USUAL_FLOW = 0.3  # on an open slope


@dataclass(frozen=True)
class FineLandform:
    """These are values at n vertices."""

    flow: Array  # 0 where there is no detail
    sediment: Array
    slopes: Array | None  # (2, n): dz/dx and dz/dy, where the vertices are finer than the raster

    def sharpen(self, form: Landform, part: slice) -> Landform:
        """Return the landform at that `part` of the vertices, with the detail's gullies and slopes."""
        flow = self.flow[part]
        share = np.minimum(flow / np.float32(0.08), 1)
        form = replace(
            form, flow=form.flow + share * (np.maximum(0.7 * form.flow + 0.3 * flow, 0.75 * flow) - form.flow)
        )
        if self.slopes is None:
            return form
        east, north = (
            own + 0.6 * share * (fine - own)
            for own, fine in zip((form.east, form.north), self.slopes[:, part], strict=True)
        )
        return replace(form, east=east, north=north, gully=np.clip(form.gully + 2 * share * (flow - USUAL_FLOW), -2, 2))
