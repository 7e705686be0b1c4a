"""The points, lines and areas in a file, in a scene's coordinates."""

from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from . import georef
from .errors import InputError
from .formats.contents import Part, Points
from .formats.metres import height_unit
from .formats.numerals import number
from .formats.opening import opened
from .georef import Georeference
from .grid import Array
from .projection import in_range, moved
from .request import Request

MOST_POINTS = 1_000_000
SETTINGS = ("width", "slope", "offset")


@dataclass(frozen=True)
class Feature:
    name: str
    kind: str  # point, line or ring
    runs: list[Array]  # each (vertices, 3), with NaN for a height that is not given
    settings: dict[str, float]


def read_features(path: Path, known: Georeference, request: Request) -> tuple[list[Feature], list[str]]:
    features, notes = [], []
    with opened([path], request) as contents:
        for file in contents:
            if not isinstance(file, Points):
                raise InputError(f"{file.name} is a raster. Choose a shapefile, GeoJSON, GPX or CSV.")
            parts = file.parts if file.parts is not None else _rows(file)
            parts = [part for part in parts if np.isfinite(part.vertices[:, :2]).all()]
            if not parts:
                raise InputError(f"{file.name} holds no points, lines or areas. Choose another file.")
            features += _features(Path(file.name).stem, parts, _placed(file, parts, known, request))
            notes += [f"{file.name}: {note}" for note in file.notes]
    return features, notes


def _rows(file: Points) -> list[Part]:
    rows: list[Array] = []
    for chunk in file.chunks():
        rows += list(chunk.T)
        if len(rows) > MOST_POINTS:
            raise InputError(f"{file.name} has over {MOST_POINTS:,} points. Import it as a terrain instead.")
    return [Part(row[None], "point", {}, index) for index, row in enumerate(rows)]


def _placed(file: Points, parts: list[Part], known: Georeference, request: Request) -> list[Array]:
    stated, points = request.crs or file.crs, np.concatenate([part.vertices for part in parts]).T
    crs = georef.horizontal_part(stated) if stated else None
    if known.crs is None and crs is not None and crs.is_geographic:
        raise InputError(f"{file.name} is in degrees, and the terrain has no known place. Import it with --crs.")
    with in_range(file.name, known.crs):
        plan = moved(crs, known.crs, points[:2])
    placed = np.vstack([plan, points[2] * height_unit(stated, file.unit, request, file.notes)]).T
    return np.split(placed - [known.x, known.y, known.z], np.cumsum([len(part.vertices) for part in parts])[:-1])


def _features(stem: str, parts: list[Part], runs: list[Array]) -> list[Feature]:
    features = []
    for (index, kind), group in groupby(zip(parts, runs, strict=True), lambda pair: (pair[0].feature, pair[0].kind)):
        own = list(group)
        fields = {key.casefold(): value for key, value in own[0][0].fields.items()}
        values = {key: number(str(fields.get(key))) for key in SETTINGS}
        settings = {key: value for key, value in values.items() if value and np.isfinite(value)}
        features.append(
            Feature(str(fields.get("name") or f"{stem} {index + 1}"), kind, [run for _, run in own], settings)
        )
    return features
