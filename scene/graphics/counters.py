"""This module builds the caption's lines that count: a route's distance and height, and a morph's volumes."""

import math

import bpy
import numpy as np

from ...core.base.report import LEAST_UNCERTAINTY
from ..data.attributes import get_attribute
from ..data.drivers import drive
from ..data.fcurves import set_keyframes
from ..data.nodes import NodeBuilder, Socket
from ..data.objects import get_upright_matrix
from ..terrain.history import read_history
from ..terrain.morph_metadata import read_volumes, sample_stations
from ..terrain.route import DISTANCE, DRAWN, read_route_points
from ..terrain.route_nodes import SHARE
from .lettering import format_number, substitute

COUNTS_VOLUME = "terralapse_counts_volume"  # on a terrain
SAMPLES = 300  # along a route


def build_route_counter(tree: NodeBuilder, route: bpy.types.Object) -> Socket:
    """Return a string socket with the distance that the route's head has come, and the ground's height there."""
    shares, distances = (get_attribute(route.data, name)[:, 0] for name in (SHARE, DISTANCE))
    matrix = get_upright_matrix(route.parent) @ np.linalg.inv(route.parent.matrix_world)
    heights, at = matrix[2, :3] @ read_route_points(route) + matrix[2, 3], np.linspace(0, 1, SAMPLES)
    distance, height = tree.out("Value"), tree.out("Value")
    is_long = distances[-1] >= 2000
    for socket, values in ((distance, distances / (1000 if is_long else 1)), (height, heights)):
        drive(
            socket,
            "default_value",
            -1,
            route,
            f'["{DRAWN}"]',
            dict(zip(at, np.interp(at, shares, values), strict=True)),
        )
    pattern = f"{{d}} {'km' if is_long else 'm'}   ·   altitude {{h}} m"
    return substitute(tree, pattern, d=format_number(tree, distance, int(is_long)), h=format_number(tree, height))


def build_volume_counter(tree: NodeBuilder, terrain: bpy.types.Object) -> Socket:
    """Return a string socket with the volumes gained and lost so far, and their uncertainties.

    Those of the intervals are added up, and no more digits are shown than the last uncertainty allows.
    """
    totals = np.vstack([np.zeros(4), np.cumsum(read_volumes(terrain), axis=0)])
    totals[:, 2:] = np.maximum(totals[:, 2:], LEAST_UNCERTAINTY * totals[:, :2])
    unit, name = next(
        each for each in ((1e9, "km³"), (1e6, "million m³"), (1, "m³")) if each[0] <= max(totals.max(), 1)
    )
    spread = max(totals[-1, 2:].max(), 1e-3) / unit
    digits, (frames, stations), strings = -math.floor(math.log10(spread / 3)), sample_stations(terrain), {}
    for key, values in zip(("gained", "lost", "a", "b"), totals.T / unit, strict=True):
        value = tree.out("Value")
        set_keyframes(value, "default_value", frames, np.interp(stations, range(len(values)), values))
        rounded = tree.divide(
            tree.math("ROUND" if len(key) > 1 else "CEIL", tree.multiply(value, 10.0**digits)), 10.0**digits
        )
        strings[key] = format_number(tree, rounded, max(digits, 0))
    is_cropped = any(each.tool == "crop" and each.enabled for each in read_history(terrain).steps)
    scope = [word for word, holds in (("whole survey", is_cropped), ("all intervals", len(totals) > 2)) if holds]
    start = f"{', '.join(scope)}: gained" if scope else "gained"
    return substitute(tree, f"{start.capitalize()} {{gained}} ± {{a}}, lost {{lost}} ± {{b}} {name}", **strings)
