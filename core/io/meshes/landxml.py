"""LandXML, in which surveyors and civil engineers exchange surfaces, is read here."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from rasterio.crs import CRS

from ...base.errors import InputError
from ...base.units import parse_unit
from ...raster.crs import convert_crs_unit, get_horizontal_crs, is_georeferenced, make_local_crs, parse_crs
from ..damage import make_damage_error
from ..datasets import Band, PointSource
from ..request import ReadRequest
from ..sidecars import read_prj
from ..tables.columns import find_column
from .surface import fan_polygons, make_surface

_CHUNK = 1 << 20


@dataclass
class _Surface:
    name: str
    points: dict[str, list[str]] = field(default_factory=dict)  # north, east and height, by id
    faces: list[list[str]] = field(default_factory=list)


def read_landxml(path: Path, encoding: str, request: ReadRequest) -> Band | PointSource:
    """Return the surface that Columns names, or else the first; or the surveyed points if there is no surface."""
    try:
        surfaces, settings = _parse(path, encoding)
        if not surfaces:
            raise InputError(f"{path.name} holds no surface and no points with heights. Export the surface with it.")
        names, asked = [each.name for each in surfaces], request.options.columns
        surface = surfaces[find_column(path.name, names, len(names), asked) if asked else 0]
        numbers = {key: index for index, key in enumerate(surface.points)}
        north, east, z = np.array(list(surface.points.values()), float).T
        corners = np.array([numbers[key] for face in surface.faces for key in face], np.int64)
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, KeyError) as error:
        raise make_damage_error(path.name) from error
    triangles = fan_polygons(corners, np.array([len(face) for face in surface.faces], np.int64))
    unit = parse_unit(settings.get("linearUnit"))
    crs = _choose_crs(settings, unit) or read_prj(path, request) or (make_local_crs(unit) if unit else None)
    height_unit = parse_unit(settings.get("elevationUnit")) or unit
    found = make_surface(path.name, np.array([east, north, z]), triangles, crs, height_unit, request)
    if len(surfaces) > 1 and not asked:
        found.notes.append(
            f"Of its surfaces {', '.join(names)}, the first is taken. Name another in Columns (--columns)."
        )
    return found


def _parse(path: Path, encoding: str) -> tuple[list[_Surface], dict[str, str]]:
    """Return the surfaces that have points, and the attributes of the units and the coordinate system."""
    parser: Any = ElementTree.XMLPullParser(("start", "end"))
    surfaces, loose = [_Surface("")], _Surface("points")
    settings: dict[str, str] = {}
    with path.open(encoding=encoding, errors="replace") as file:
        text = file.read(_CHUNK).lstrip("\ufeff \t\r\n")
        while text:
            parser.feed(text.rstrip("\0\x1a"))
            for event, element in parser.read_events():
                tag = element.tag.rpartition("}")[2]
                if event == "start":
                    surfaces += [_Surface(element.get("name", ""))] if tag == "Surface" else []
                    continue
                words = (element.text or "").replace(",", ".").split()
                if tag == "P" and len(words) == 3:
                    surfaces[-1].points[element.get("id", "").strip()] = words
                elif tag == "CgPoint" and len(words) == 3:
                    loose.points[str(len(loose.points))] = words
                elif tag == "F" and element.get("i") not in ("1", "true"):  # else it lies outside the boundary
                    surfaces[-1].faces.append(words)
                elif tag in ("Metric", "Imperial", "CoordinateSystem"):
                    settings |= element.attrib
                element.clear()
            text = file.read(_CHUNK)
    parser.close()
    return [each for each in surfaces if each.points] or ([loose] if loose.points else []), settings


def _choose_crs(settings: dict[str, str], unit: float | None) -> CRS | None:
    """Return the stated CRS in the file's own unit, which need not be the one that its code has."""
    crs = parse_crs(settings.get("epsgCode", "")) or parse_crs(settings.get("ogcWktCode", ""))
    if crs is None or not is_georeferenced(crs := get_horizontal_crs(crs)):
        return None
    return convert_crs_unit(crs, unit) if unit and crs.is_projected else crs
