"""Wavefront OBJ is read here."""

import io
import re
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ..damage import make_damage_error
from ..datasets import Band, PointSource
from ..request import ReadRequest
from ..sidecars import read_prj
from ..text import read_chunks
from .surface import fan_polygons, make_model_surface

_VERTEX, _FACE = (re.compile(rf"^[ \t]*{key}[ \t]+([^\n#]*)", re.M) for key in "vf")


def is_obj(path: Path, text: str) -> bool:
    """Return whether the file that begins with `text` is an OBJ. A table may have a column that holds a v."""
    first = re.search(r"^[ \t]*([^\s#]+)", text, re.M)
    begins_like_one = first is not None and first[1] in ("v", "o", "g", "mtllib")
    return path.suffix.lower() == ".obj" or (begins_like_one and bool(_VERTEX.search(text) and _FACE.search(text)))


def read_obj(path: Path, encoding: str, request: ReadRequest) -> Band | PointSource:
    """Return the surface of all its objects together."""
    vertices, triangles, count = [np.empty((0, 3))], [np.empty((3, 0), np.int64)], 0
    try:
        for text in read_chunks(path, encoding):
            request.progress(0, f"Reading {path.name}")
            text = text.replace("\\\n", " ")
            if rows := _VERTEX.findall(text):
                numbers = "\n".join(rows).replace(",", ".")
                vertices.append(np.loadtxt(io.StringIO(numbers), usecols=(0, 1, 2), ndmin=2))
            triangles.append(_parse_faces(text, count))
            count += len(rows)
    except (ValueError, OverflowError) as error:
        raise make_damage_error(path.name) from error
    points = np.transpose(np.concatenate(vertices))
    return make_model_surface(path.name, points, np.hstack(triangles), read_prj(path, request), request)


def _parse_faces(text: str, earlier: int) -> Array:
    """Return the triangles in `text`, (3, n), counted from 0. `earlier` vertices came before it."""
    faces = [face.split() for face in re.sub(r"/\S*", "", "\n".join(_FACE.findall(text))).splitlines()]
    sizes = np.array([len(face) for face in faces], np.int64)
    corners = np.array([corner for face in faces for corner in face], np.int64)
    if (corners < 0).any():  # these count back from the vertices so far
        vertices, faces_at = ([each.start() for each in pattern.finditer(text)] for pattern in (_VERTEX, _FACE))
        corners = np.where(
            corners < 0, corners + 1 + earlier + np.repeat(np.searchsorted(vertices, faces_at), sizes), corners
        )
    return fan_polygons(corners - 1, sizes)
