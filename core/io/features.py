"""The points, lines and areas in a file are read here into a scene's coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby
from pathlib import Path

import numpy as np
import shapely
from rasterio.crs import CRS

from ..base.arrays import Array, Points3Rows
from ..base.errors import InputError
from ..raster.crs import get_horizontal_crs
from ..raster.grid import Region, measure_bounds
from ..raster.reprojection import guard_projection, transform_points
from ..raster.survey import Georeference
from ..raster.zone_prefix import find_zone_prefix
from .datasets import FeaturePart, PointSource
from .numbers import parse_number
from .opening import open_datasets
from .rasters.normalisation import choose_height_unit
from .request import ReadRequest

MAX_POINTS = 1_000_000
SETTINGS = ("width", "slope", "offset")


@dataclass(frozen=True)
class Feature:
    """A feature is a named point, line or area in scene coordinates, with the settings that its fields give."""

    name: str
    kind: str  # point, line or ring
    runs: list[Points3Rows]  # with NaN for a height that is not given
    settings: dict[str, float]
    is_named: bool = True  # False where the name is made up from the file's
    times: tuple[Sequence[float], ...] = ()  # for each run, as its part has them


def read_features(path: Path, georeference: Georeference, request: ReadRequest) -> tuple[list[Feature], list[str]]:
    """Return the features in `path`, in metres from the origin of `georeference`, and notes for the user."""
    features, notes = [], []
    with open_datasets([path], request) as datasets:
        for file in datasets:
            if not isinstance(file, PointSource):
                raise InputError(f"{file.name} is a raster or a mesh. Choose a shapefile, GeoJSON, GPX or CSV.")
            features += place_features(file, georeference, request)
            notes += [f"{file.name}: {note}" for note in file.notes]
    return features, notes


def place_features(file: PointSource, georeference: Georeference, request: ReadRequest) -> list[Feature]:
    """Return the features of an open file, in metres from the origin of `georeference`."""
    parts = file.parts if file.parts is not None else _read_rows(file)
    parts = [part for part in parts if np.isfinite(part.vertices[:, :2]).all()]
    if not parts:
        raise InputError(f"{file.name} holds no points, lines or areas. Choose another file.")
    return _group_features(Path(file.name).stem, parts, _project_parts(file, parts, georeference, request))


def _read_rows(file: PointSource) -> list[FeaturePart]:
    """Return each point of a table or a point cloud as a feature of its own."""
    rows: list[Array] = []
    for chunk in file.chunks():
        rows += list(chunk.T)
        if len(rows) > MAX_POINTS:
            raise InputError(f"{file.name} has over {MAX_POINTS:,} points. Import it as a terrain instead.")
    return [FeaturePart(row[None], "point", {}, index) for index, row in enumerate(rows)]


def _project_parts(
    file: PointSource, parts: list[FeaturePart], georeference: Georeference, request: ReadRequest
) -> list[Points3Rows]:
    """Return the vertices of each part in scene coordinates."""
    stated, points = request.crs or file.crs, np.concatenate([part.vertices for part in parts]).T
    crs = get_horizontal_crs(stated) if stated else None
    if georeference.crs is None and crs is not None and crs.is_geographic:
        raise InputError(
            f"{file.name} is in degrees, and the terrain has no known place. Give it a Coordinate System (--crs)."
        )
    scene_crs = CRS.from_user_input(georeference.crs) if georeference.crs else None
    points[0] -= find_zone_prefix(measure_bounds(points), crs or scene_crs)
    with guard_projection(file.name, georeference.crs):
        plan = transform_points(crs, georeference.crs, points[:2])
    placed = np.vstack([plan, points[2] * choose_height_unit(stated, file.unit, request, file.notes)]).T
    origin = [georeference.x, georeference.y, georeference.z]
    return np.split(placed - origin, np.cumsum([len(part.vertices) for part in parts])[:-1])


def _group_features(stem: str, parts: list[FeaturePart], runs: list[Points3Rows]) -> list[Feature]:
    """Join the parts of one feature and kind. A feature with no name is called after `stem`."""
    features = []
    for (index, kind), group in groupby(zip(parts, runs, strict=True), lambda pair: (pair[0].feature, pair[0].kind)):
        own = list(group)
        fields = {key.casefold(): value for key, value in own[0][0].fields.items()}
        values = {key: parse_number(str(fields.get(key))) for key in SETTINGS}
        settings = {key: value for key, value in values.items() if value and np.isfinite(value)}
        name, times = str(fields.get("name") or "").strip(), tuple(part.times for part, _ in own)
        features.append(
            Feature(name or f"{stem} {index + 1}", kind, [run for _, run in own], settings, bool(name), times)
        )
    return features


def read_areas(path: Path, place: Georeference, request: ReadRequest) -> shapely.Geometry:
    """Return the polygons in a file, with their holes, as one shape that is measured from `place`."""
    features, _ = read_features(path, place, request)
    areas = [
        reduce(shapely.symmetric_difference, [shapely.make_valid(shapely.Polygon(run[:, :2])) for run in rings])
        for each in features
        if each.kind == "ring" and (rings := [run for run in each.runs if len(run) > 2])
    ]
    if not areas:
        raise InputError(f"{path.name} holds no polygons. Choose a shapefile or GeoJSON of areas.")
    return shapely.union_all(areas)


def read_region(path: Path, crs: str | None, request: ReadRequest) -> Region:
    """Return the same as a region in the map coordinates of `crs`."""
    shapely.prepare(region := read_areas(path, Georeference(crs, 0, 0), request))
    return lambda x, y: shapely.contains_xy(region, x, y)
