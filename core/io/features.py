"""The points, lines and areas in a file, in a scene's coordinates."""

from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..raster.crs import get_horizontal_crs
from ..raster.reprojection import guard_projection, transform_points
from ..raster.survey import Georeference
from .datasets import FeaturePart, PointSource
from .file_types import open_datasets
from .numbers import parse_number
from .rasters.normalisation import choose_height_unit
from .request import ReadRequest

MOST_POINTS = 1_000_000
SETTINGS = ("width", "slope", "offset")


@dataclass(frozen=True)
class Feature:
    name: str
    kind: str  # point, line or ring
    runs: list[Array]  # each (vertices, 3), with NaN for a height that is not given
    settings: dict[str, float]


def read_features(path: Path, known: Georeference, request: ReadRequest) -> tuple[list[Feature], list[str]]:
    features, notes = [], []
    with open_datasets([path], request) as contents:
        for file in contents:
            if not isinstance(file, PointSource):
                raise InputError(f"{file.name} is a raster. Choose a shapefile, GeoJSON, GPX or CSV.")
            parts = file.parts if file.parts is not None else _read_rows(file)
            parts = [part for part in parts if np.isfinite(part.vertices[:, :2]).all()]
            if not parts:
                raise InputError(f"{file.name} holds no points, lines or areas. Choose another file.")
            features += _group_features(Path(file.name).stem, parts, _project_parts(file, parts, known, request))
            notes += [f"{file.name}: {note}" for note in file.notes]
    return features, notes


def _read_rows(file: PointSource) -> list[FeaturePart]:
    rows: list[Array] = []
    for chunk in file.chunks():
        rows += list(chunk.T)
        if len(rows) > MOST_POINTS:
            raise InputError(f"{file.name} has over {MOST_POINTS:,} points. Import it as a terrain instead.")
    return [FeaturePart(row[None], "point", {}, index) for index, row in enumerate(rows)]


def _project_parts(
    file: PointSource, parts: list[FeaturePart], known: Georeference, request: ReadRequest
) -> list[Array]:
    stated, points = request.crs or file.crs, np.concatenate([part.vertices for part in parts]).T
    crs = get_horizontal_crs(stated) if stated else None
    if known.crs is None and crs is not None and crs.is_geographic:
        raise InputError(f"{file.name} is in degrees, and the terrain has no known place. Import it with --crs.")
    with guard_projection(file.name, known.crs):
        plan = transform_points(crs, known.crs, points[:2])
    placed = np.vstack([plan, points[2] * choose_height_unit(stated, file.unit, request, file.notes)]).T
    return np.split(placed - [known.x, known.y, known.z], np.cumsum([len(part.vertices) for part in parts])[:-1])


def _group_features(stem: str, parts: list[FeaturePart], runs: list[Array]) -> list[Feature]:
    features = []
    for (index, kind), group in groupby(zip(parts, runs, strict=True), lambda pair: (pair[0].feature, pair[0].kind)):
        own = list(group)
        fields = {key.casefold(): value for key, value in own[0][0].fields.items()}
        values = {key: parse_number(str(fields.get(key))) for key in SETTINGS}
        settings = {key: value for key, value in values.items() if value and np.isfinite(value)}
        features.append(
            Feature(str(fields.get("name") or f"{stem} {index + 1}"), kind, [run for _, run in own], settings)
        )
    return features
