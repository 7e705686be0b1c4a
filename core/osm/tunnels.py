"""This module models tunnels, with their bores and portals."""

import numpy as np

from ..base.arrays import Array
from .earthworks import TUNNEL_COVER
from .geometry import CONCRETE, Model, sweep_profile
from .network import WayNetwork
from .road_outlines import SHOULDER, TunnelMouths
from .roads import LIFT, build_road_surface, extend_ends, get_centreline, get_lanes
from .ways import PAVING, TUNNEL

_ARCH = np.array([(1, 0), (1, 0.72), (0.86, 0.9), (0.5, 0.98), (0, 1), (-0.5, 0.98), (-0.86, 0.9), (-1, 0.72), (-1, 0)])


def build_tunnels(net: WayNetwork, heights: Array, mouths: TunnelMouths, model: Model) -> None:
    """Add the tunnels to `model`, at the connectors' `heights`."""
    lanes = get_lanes(net)
    for run in net.split_into_runs((net.structure == TUNNEL) & ~net.wet):
        way, centreline = net.ways[net.way[run[0]]], get_centreline(net, heights, run)
        half_width = way.reach + SHOULDER
        build_road_surface(np.add(extend_ends(centreline.copy()), [0, 0, 0.01]), way, lanes[run[0]], model)
        model.add(sweep_profile(centreline, [(-half_width, LIFT / 2), (half_width, LIFT / 2)]), PAVING)
        model.add(sweep_profile(centreline, _ARCH * [half_width, way.headroom]), CONCRETE)
    for connector, segment, inward, half_width in zip(
        mouths.connector, mouths.segment, mouths.inward, mouths.half_width, strict=True
    ):
        _build_portal(
            np.append(net.places[connector], heights[connector]),
            np.append(inward, 0),
            half_width,
            net.ways[net.way[segment]].headroom,
            model,
        )


def _build_portal(place: Array, inward: Array, half_width: float, height: float, model: Model) -> None:
    """Add a wall around the arch, which hides the edge of the ground's hole. `place` and `inward` are (3,)."""
    wide, high = half_width + 1.3, height + TUNNEL_COVER + 0.35
    arch = _ARCH * [half_width, height]
    frame = np.array([(wide, -1), (wide, 0.7 * height), (wide, high), (half_width / 2, high), (0, high)])
    frame = np.vstack([frame, frame[-2::-1] * [-1, 1]])
    arch[[0, -1], 1] = -1
    centreline = place + np.outer([-0.45, 0.7], inward)
    inner, outer = sweep_profile(centreline, arch)[0], sweep_profile(centreline, frame)[0]
    ends = [np.stack([inner[:, a], inner[:, b], outer[:, b], outer[:, a]], axis=1) for a, b in ((0, 3), (1, 2))]
    model.add(np.concatenate([sweep_profile(centreline, arch * 0.99)[0], outer, *ends]), CONCRETE)
