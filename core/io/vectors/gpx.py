"""GPS waypoints, routes and tracks are read here from GPX."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...base.arrays import Points3
from ...base.dates import parse_time_stamps
from ...base.errors import InputError
from ...raster.crs import parse_crs
from ..damage import make_damage_error
from ..datasets import FeaturePart, PointSource
from ..numbers import parse_number
from ..text import make_plain, read_text


def read_gpx(path: Path, encoding: str) -> PointSource:
    """Return the file's features, in degrees and metres. They cover no ground, so they cannot be gridded."""
    try:
        root = ElementTree.fromstring(read_text(path, encoding).lstrip())
    except ElementTree.ParseError as error:
        raise make_damage_error(path.name, "Export it again.", error) from error
    parts = []
    for feature, element in enumerate(root):
        kind, fields = element.tag.rpartition("}")[2], {"name": element.findtext("{*}name")}
        runs = {"wpt": [[element]], "rte": [element.findall("{*}rtept")]}.get(kind)
        for run in runs or [segment.findall("{*}trkpt") for segment in element.findall("{*}trkseg")]:
            texts = [(point.get("lon"), point.get("lat"), point.findtext("{*}ele")) for point in run]
            vertices = np.array(
                [[parse_number(make_plain(text or "")) for text in row] for row in texts], float
            ).reshape(-1, 3)
            times, known = (
                parse_time_stamps([point.findtext("{*}time") for point in run]),
                np.isfinite(vertices[:, :2]).all(axis=1),
            )
            parts.append(
                FeaturePart(
                    vertices[known],
                    "point" if kind == "wpt" else "line",
                    fields,
                    feature,
                    np.array(times)[known].tolist(),
                )
            )

    def chunks() -> Iterator[Points3]:
        raise InputError(f"{path.name} is a GPS track, which covers no ground. It can be loaded as targets for Fit.")

    return PointSource(
        path.name, chunks, parse_crs("degrees"), 1.0, parts=[part for part in parts if len(part.vertices)]
    )
