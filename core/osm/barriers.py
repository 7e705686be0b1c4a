"""This module models walls, fences and hedges."""

import numpy as np
import shapely

from .features import OsmFeatures
from .geometry import GroundSampler, Model, compute_left_offsets, make_bar_profile, make_boxes, sweep_profile
from .network import WayNetwork
from .tag_values import TagParser

# The height, half the thickness, and the colour.
_BARRIERS = {
    "wall": (1.8, 0.15, (0.33, 0.3, 0.25)),
    "city_wall": (6.0, 0.8, (0.3, 0.26, 0.2)),
    "retaining_wall": (0.4, 0.35, (0.3, 0.28, 0.24)),
    "hedge": (1.5, 0.45, (0.03, 0.075, 0.018)),
    "fence": (1.4, 0.025, (0.13, 0.1, 0.07)),
}


def build_barriers(
    features: OsmFeatures, net: WayNetwork, ground: GroundSampler, parser: TagParser, model: Model
) -> None:
    """Add the barriers to `model`. They stand on the finished ground, and leave a gap for a road."""
    lines = [
        line for line in features.lines if line.tags.get("barrier") in _BARRIERS and np.ptp(line.places, axis=0).any()
    ]
    centrelines = [shapely.get_coordinates(shapely.segmentize(shapely.linestrings(line.places), 3)) for line in lines]
    if not lines:
        return
    places, left = np.concatenate(centrelines), np.concatenate([compute_left_offsets(each) for each in centrelines])
    sides = ground(np.vstack([places + 0.3 * left, places - 0.3 * left])).reshape(2, -1)
    sides[:, net.find_near(places, net.on_ground, -0.5).place] = np.nan
    for line, plan, (one, other) in zip(
        lines, centrelines, np.split(sides, np.cumsum(list(map(len, centrelines)))[:-1], axis=1), strict=True
    ):
        kind, centreline = line.tags["barrier"], np.c_[plan, np.maximum(one, other)]
        height, half_thickness, colour = _BARRIERS[kind]
        height = height if kind == "retaining_wall" else parser.parse_number(line.tags, "height", height, 0.1, 50)
        half_thickness, colour = (
            parser.parse_number(line.tags, "width", 2 * half_thickness, 0.01, 20) / 2,
            parser.parse_colour(line.tags, "colour", colour),
        )
        if kind == "fence":
            for share in (0.45, 0.9):
                model.add(
                    sweep_profile(
                        centreline, make_bar_profile(0, half_thickness, share * height - 0.1, share * height)
                    ),
                    colour,
                )
            model.add(
                make_boxes(
                    plan,
                    np.tile([1.0, 0], (len(plan), 1)),
                    0.05,
                    0.05,
                    centreline[:, 2] - 0.5,
                    centreline[:, 2] + height,
                ),
                colour,
            )
        else:
            quads = sweep_profile(
                centreline,
                make_bar_profile(0, half_thickness, -0.5 - np.nanmax(np.abs(one - other), initial=0), height),
            )
            model.add(quads, colour)
            model.add(
                np.array([quads[at, [0, 0, 2, 2], corners] for at, corners in ((0, [0, 3, 0, 3]), (-1, [1, 2, 1, 2]))]),
                colour,
            )
