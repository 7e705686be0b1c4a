"""Points, contours and break lines are turned here into points with heights."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from rasterio.crs import CRS

from ...base.arrays import Array, Points3, expand_runs
from ...base.errors import InputError
from ...base.units import find_unit_in
from ..datasets import FeaturePart, PointSource
from ..numbers import detect_decimal_mark, parse_number
from ..tables.columns import find_column, find_named_roles

MAX_ADDED = 2_000_000
STEPS_ACROSS = 250


def make_point_source(
    name: str, parts: list[FeaturePart], crs: CRS | None, requested: str, notes: list[str]
) -> PointSource:
    """Return the vertices of `parts` as a source of points, with more points added along the lines.

    Heights come from the `requested` field, else from the vertices, else from a field with a fitting name.
    """
    parts = [part for part in parts if len(part.vertices)]
    if not parts:
        raise InputError(f"{name} holds no points or lines. Choose a file with heights.")
    counts = [len(part.vertices) for part in parts]
    points = np.concatenate([part.vertices for part in parts]).T
    titles = list(dict.fromkeys(title for part in parts for title in part.fields))
    roles, flat = find_named_roles(titles), np.nan_to_num(points[2]) == 0
    index = find_column(name, titles, len(titles), requested.split(",")[-1]) if requested.strip() else None
    if index is None and (flat.all() or np.isnan(points[2]).any()):
        index = roles.get("height", roles.get("depth"))
    unit = None
    if index is not None:
        heights = np.repeat(_read_field(parts, titles[index]), counts)
        heights *= -1 if index == roles.get("depth") and np.nansum(heights) > 0 else 1
        points[2] = heights if requested.strip() or flat.all() else np.where(np.isnan(points[2]), heights, points[2])
        unit = find_unit_in(titles[index])
        notes.append(f"Its heights are taken from the field {titles[index]}.")
    in_line = np.repeat([part.kind != "point" for part in parts], counts)

    def chunks() -> Iterator[Points3]:
        if index is None and flat.all():
            fields = f" Name the field that holds them in Columns (--columns): {', '.join(titles)}." if titles else ""
            raise InputError(f"{name} has no heights in its points.{fields or ' Export it with Z values.'}")
        joined = in_line.copy()
        joined[np.cumsum(counts) - 1] = False
        yield _densify(points, joined & np.isfinite(points + np.roll(points, -1, axis=1)).all(axis=0))

    parts = [
        replace(part, vertices=own) for part, own in zip(parts, np.split(points.T, np.cumsum(counts)[:-1]), strict=True)
    ]
    return PointSource(name, chunks, crs, unit, bool(in_line.any()), notes, parts)


def _read_field(parts: list[FeaturePart], title: str) -> Array:
    """Return the number in the field `title` of each part, (parts,), with NaN where there is none."""
    values = [
        part.fields[title]
        if title in part.fields
        else next((value for key, value in part.fields.items() if key.casefold() == title.casefold()), None)
        for part in parts
    ]
    mark = "," if detect_decimal_mark(value for value in values if isinstance(value, str)) == "," else "."
    return np.array([parse_number(str(value), mark if isinstance(value, str) else ".") for value in values], float)


def _densify(points: Points3, joined: Array) -> Points3:
    """Return `points` with more between each `joined` vertex and the next, so the ground follows the whole line."""
    starts = points[:, joined]
    spans = points[:, np.flatnonzero(joined) + 1] - starts
    lengths = np.hypot(spans[0], spans[1])
    if not lengths.any():
        return points
    across = np.sqrt(np.ptp(starts[0]) * np.ptp(starts[1]))
    step = max(min(np.median(lengths[lengths > 0]), across / STEPS_ACROSS), lengths.sum() / MAX_ADDED)
    added = np.maximum(np.rint(lengths / step).astype(int) - 1, 0)
    owner, number = expand_runs(added)
    shares = (number + 1) / (added[owner] + 1)
    return np.concatenate([points, starts[:, owner] + spans[:, owner] * shares], axis=1)
