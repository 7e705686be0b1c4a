"""OpenStreetMap files are read here: XML, plain or packed; PBF; and Overpass JSON. The contents tell the kind."""

import bz2
import gzip
import json
import math
import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...base.errors import InputError
from ...base.parallel import pause_garbage_collection
from ...raster.grid import Bounds, unite_bounds
from ..damage import make_damage_error
from ..text import detect_encoding
from .osm_extract import OsmExtract, OsmRelation, OsmWay

NO_POSITION = math.nan, math.nan
_CHUNK = 1 << 20
_FAILURES = (
    ElementTree.ParseError,
    EOFError,
    OSError,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    RuntimeError,
    zlib.error,
)


@pause_garbage_collection()
def read_osm(path: Path) -> OsmExtract:
    """Return the nodes, ways and relations in the file, in degrees."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the name of an OpenStreetMap file.")
    try:
        with path.open("rb") as file:
            head = file.read(32)
        extract = _read_pbf(path) if b"OSMHeader" in head else _read_text(path, head)
    except InputError:
        raise
    except _FAILURES as error:
        raise make_damage_error(path.name, "Download it again.", error) from error
    if not extract.nodes and not any(np.isfinite(way.places).any() for way in extract.ways.values()):
        cure = 'With Overpass, ask for "out geom".' if extract.ways else "Choose another file."
        raise InputError(f"{path.name} holds nothing that has a place. {cure}")
    return replace(extract, path=path)


def _read_text(path: Path, head: bytes) -> OsmExtract:
    """Return the extract in XML or Overpass JSON, which may be packed with gzip or bzip2."""
    opener: Any = gzip.open if head.startswith(b"\x1f\x8b") else bz2.open if head.startswith(b"BZh") else open
    with opener(path, "rb") as file:
        encoding = detect_encoding(file.read(_CHUNK))
    with opener(path, "rt", encoding=encoding or "ascii", errors="replace") as file:
        start = file.read(_CHUNK).lstrip("\ufeff \t\r\n")
        if re.search(r"<osm[\s>]", start[:5000]):
            return _collect_elements(path.name, _parse_xml(start, file))
        if start.startswith("{") and "elements" in (answer := json.loads((start + file.read()).rstrip("\0\x1a"))):
            remark = [{"type": "remark", "text": answer.get("remark", "")}]
            return _collect_elements(path.name, iter(remark + answer["elements"]))
    raise InputError(
        f"{path.name} is not OpenStreetMap data. Choose an .osm, .osm.gz, .osm.bz2, .osm.pbf or Overpass JSON."
    )


def _parse_xml(start: str, file: Any) -> Iterator[dict[str, Any]]:
    """Yield the elements in the shape that Overpass gives them in JSON. `start` was already read from `file`."""
    parser: Any = ElementTree.XMLPullParser(("start", "end"))
    depth, text = 0, start
    while text:
        parser.feed(text.rstrip("\0\x1a"))
        for event, element in parser.read_events():
            depth += 1 if event == "start" else -1
            if event == "end" and depth == 1:
                if element.get("action") != "delete" and element.get("visible") != "false":
                    yield _convert_element(element)
                element.clear()
        text = file.read(_CHUNK)
    parser.close()


def _convert_element(element: ElementTree.Element) -> dict[str, Any]:
    """Return an XML element in the shape that Overpass gives it in JSON."""
    converted: dict[str, Any] = {"type": element.tag, **element.attrib, "text": element.text or ""}
    if len(element):
        converted["tags"] = {tag.get("k"): tag.get("v", "") for tag in element.findall("tag")}
        converted["geometry"] = [node.attrib for node in element.findall("nd")]
        converted["nodes"] = [node["ref"] for node in converted["geometry"] if "ref" in node]
        converted["members"] = [_convert_element(member) for member in element.findall("member")]
    return converted


def _collect_elements(name: str, elements: Iterator[dict[str, Any]]) -> OsmExtract:
    """Return the extract that `elements` make up, with the positions of each way's nodes looked up."""
    extract, places = OsmExtract(name), {}
    ways: dict[int, dict[str, Any]] = {}
    for each in elements:
        kind, tags = each["type"], {key: str(value) for key, value in each.get("tags", {}).items()}
        if kind == "node" and (position := _get_position(each)) is not NO_POSITION:
            places[int(each["id"])] = position
            if tags:
                extract.nodes[int(each["id"])] = *position, tags
        elif kind == "way":  # Overpass may give a way a second time, without its tags
            ways[int(each["id"])] = {**ways.get(int(each["id"]), {}), **{k: v for k, v in each.items() if v}}
        elif kind == "relation":
            members = [member for member in each.get("members", []) if member["type"] == "way"]
            extract.relations[int(each["id"])] = OsmRelation(
                [(int(m["ref"]), m.get("role", "")) for m in members], tags
            )
            for member in members:
                ways.setdefault(int(member["ref"]), member)
        elif kind == "bounds":
            west, south, east, north = (float(each[key]) for key in ("minlon", "minlat", "maxlon", "maxlat"))
            if west < east and south < north:
                extract.bounds = unite_bounds([(west, south, east, north), *filter(None, [extract.bounds])])
        elif kind == "remark" and "error" in each["text"]:
            raise InputError(f'{name} is incomplete: Overpass says "{each["text"].strip()}" Download it again.')
    for number, way in ways.items():
        nodes, geometry = (
            [int(node) for node in way.get("nodes", [])],
            [_get_position(each) for each in way.get("geometry", [])],
        )
        given = (
            geometry
            if any(place is not NO_POSITION for place in geometry)
            else [places.get(node, NO_POSITION) for node in nodes]
        )
        nodes = nodes if len(nodes) == len(given) else [hash(place) for place in given]
        tags = {key: str(value) for key, value in way.get("tags", {}).items()}
        extract.ways[number] = OsmWay(nodes, np.reshape(given, (-1, 2)), tags)
    return extract


def _get_position(node: dict[str, Any] | None) -> tuple[float, float]:
    """Return longitude and latitude in degrees, or NO_POSITION itself if the node has no valid ones."""
    if not node or node.get("lat") is None or node.get("lon") is None:
        return NO_POSITION
    lon, lat = float(node["lon"]), float(node["lat"])
    return (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else NO_POSITION


def _read_pbf(path: Path) -> OsmExtract:
    import osmium

    extract = OsmExtract(path.name)
    # On Windows, libosmium cannot open a path that has letters outside the system's code page.
    data = None if str(path.absolute()).isascii() else path.read_bytes()
    source = osmium.io.File(str(path.absolute()), "pbf") if data is None else osmium.io.FileBuffer(data, "pbf")
    reader: Any = osmium.FileProcessor(source).with_locations()
    box = reader.header.box()
    if box.valid() and box.size() > 0:
        bounds: Bounds = box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat
        extract.bounds = bounds
    for each in reader.with_filter(osmium.filter.EmptyTagFilter().enable_for(osmium.osm.NODE)):
        if each.is_way():
            nodes = [(node.ref, (node.lon, node.lat) if node.location.valid() else NO_POSITION) for node in each.nodes]
            places = np.reshape([place for _, place in nodes], (-1, 2))
            extract.ways[each.id] = OsmWay([number for number, _ in nodes], places, dict(each.tags))
        elif each.is_relation():
            members = [(member.ref, member.role) for member in each.members if member.type == "w"]
            extract.relations[each.id] = OsmRelation(members, dict(each.tags))
        elif each.location.valid():
            extract.nodes[each.id] = each.lon, each.lat, dict(each.tags)
    return extract
