"""Reading OpenStreetMap: files, values, multipolygons and coastlines."""

import bz2
import gzip
import json

import numpy as np
import osmium
import pytest
import shapely

from terralapse.core.base.errors import InputError
from terralapse.core.io.vectors.osm import read_osm
from terralapse.core.osm.features import get_area_tags, project_features
from terralapse.core.osm.multipolygons import assemble_multipolygon, find_sea
from terralapse.core.osm.tag_values import TagParser

from support.osm_map import Map


def small():
    drawn = Map()
    drawn.node(5, 5, natural="tree")
    drawn.way((0, 0), (90, 0), (90, 40), highway="primary", name="Straße")
    drawn.relations.append(([(drawn.box(0, 50, 20, 70), "outer")], {"type": "multipolygon", "building": "yes"}))
    return drawn


def overpass(drawn, with_nodes):
    places = [{"lon": x, "lat": y} for x, y in drawn.degrees()]
    nodes = [
        {"type": "node", "id": n, **at, "tags": drawn.tagged[n]}
        for n, at in enumerate(places, 1)
        if with_nodes or drawn.tagged[n]
    ]
    ways = [
        {
            "type": "way",
            "id": n,
            "nodes": own,
            "tags": tags,
            **({} if with_nodes else {"geometry": [places[i - 1] for i in own]}),
        }
        for n, (own, tags) in enumerate(drawn.ways, 1)
    ]
    relation = {
        "type": "relation",
        "id": 1,
        "members": [{"type": "way", "ref": 2, "role": "outer"}],
        "tags": drawn.relations[0][1],
    }
    return json.dumps({"elements": [*ways, relation, *nodes]}, ensure_ascii=False)


@pytest.mark.parametrize("kind", ["gz", "bz2", "pbf", "pbf in Zürich", "utf-16", "utf-8-sig", "cp1252", "json", "geom"])
def test_every_kind_of_file_gives_the_same(tmp_path, monkeypatch, kind):
    drawn, path = small(), tmp_path / "a.data"
    expected = read_osm(drawn.write(tmp_path / "a.osm"))
    if kind.startswith("pbf"):
        with osmium.SimpleWriter(str(path := tmp_path / "a.osm.pbf")) as writer:
            for each in osmium.FileProcessor(str(tmp_path / "a.osm")):
                writer.add(each)
        if not kind.isascii():  # which libosmium cannot open on Windows
            path = path.rename(tmp_path / f"{kind}.pbf")
            opened = osmium.io.File.__init__
            monkeypatch.setattr(
                osmium.io.File,
                "__init__",
                lambda file, name, *rest: opened(file, name.encode("ascii", "replace").decode(), *rest),
            )
    elif kind in ("gz", "bz2"):
        path.write_bytes({"gz": gzip, "bz2": bz2}[kind].compress(drawn.xml().encode()))
    elif kind in ("json", "geom"):
        path.write_text(overpass(drawn, kind == "json"), "utf-8")
    else:
        path.write_text(drawn.xml(), kind, newline="\r\n")
    found = read_osm(path)
    assert found.relations == expected.relations and list(found.nodes) == [1]
    assert found.ways[1].tags == {"highway": "primary", "name": "Straße"}
    for number, way in expected.ways.items():
        assert found.ways[number].nodes == way.nodes
        assert found.ways[number].places == pytest.approx(way.places, abs=1e-7)


def test_what_josm_deleted_is_gone_and_a_way_is_broken_where_nodes_are_lacking(tmp_path):
    nodes = "".join(f"<node id='-{n}' lon='0.{n}' lat='0.5'/>" for n in (1, 2, 4, 5))
    way = "".join(f"<nd ref='-{n}'/>" for n in range(1, 6)) + "<tag k='highway' v='path'/>"
    (tmp_path / "a.osm").write_text(
        f"<osm>{nodes}<way id='-7'>{way}</way><way id='8' action='delete'>{way}</way></osm>"
    )
    lines = project_features(read_osm(tmp_path / "a.osm"), lambda at: at * 1000, shapely.box(0, 0, 999, 999)).lines
    assert [(line.name, line.nodes) for line in lines] == [("way -7", [-1, -2]), ("way -7", [-4, -5])]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"x,y\n1,2\n", "not OpenStreetMap"),
        (b"<osm><node id='1' lat='1' lon='1'/><way", "cut short"),
        (gzip.compress(b"<osm>" * 999, mtime=0)[:-20], "cut short"),
        (b'{"elements": [], "remark": "runtime error: Query timed out"}', "timed out"),
        (b'{"elements": [{"type": "way", "id": 1, "nodes": [1, 2]}]}', "out geom"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, data, cause):
    (tmp_path / "a.osm").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_osm(tmp_path / "a.osm")


def test_values_as_mappers_type_them():
    parser = TagParser()
    typed = {
        "12": 12,
        "12 m": 12,
        "12,5": 12.5,
        "40 ft": 12.192,
        "3;4": 3,
        "3-4": 3,
        "6'6\"": 1.9812,
        "~7M": 7,
        "tall": -1,
        "-4": -1,
    }
    assert {text: parser.parse_number({"height": text}, "height", -1) for text in typed} == pytest.approx(typed)
    assert (parser.interpreted, list(parser.unread)) == (7, ["height=tall", "height=-4"])
    assert parser.parse_colour({"c": "Dark_Red"}, "c", (0, 0, 0)) == parser.parse_colour(
        {"c": "8b0000"}, "c", (1, 1, 1)
    )


def test_multipolygons_are_those_of_the_test_grid(real_data):
    extract, checked = read_osm(real_data / "osm/cases/testdata_grid.osm"), 0
    for case in json.loads((real_data / "osm/cases/testdata_grid.json").read_text()):
        for area in case.get("areas", {}).get("default", []):
            relation = extract.relations.get(area["from_id"]) if area["from_type"] == "relation" else None
            shape, sound = assemble_multipolygon(
                [extract.ways[way].places for way in (dict(relation.ways) if relation else [area["from_id"]])]
            )
            mended = [each["wkt"] for variant in case["areas"].values() for each in variant if each["wkt"] != "INVALID"]
            if area["wkt"] == "INVALID":
                assert not sound or any(shape.equals(shapely.from_wkt(each)) for each in mended), case["test_id"]
            else:
                assert sound and shape.equals(shapely.from_wkt(area["wkt"])), case["test_id"]
                tags = get_area_tags(relation, extract.ways) if relation else extract.ways[area["from_id"]].tags
                assert all(tags.get(key) == area["tags"].get(key) for key in ("building", "landuse", "natural")), case[
                    "test_id"
                ]
            checked += 1
    assert checked > 100


def test_the_sea_lies_to_the_right_also_of_islands_and_of_a_coast_that_stops_short():
    region, island = shapely.box(0, 0, 100, 100), np.array([(70, 40), (80, 40), (80, 50), (70, 50), (70, 40)], float)
    northward = [np.array([(50, -10), (50, 50)], float), np.array([(50, 50), (50, 90)], float)]
    assert find_sea([island], region).area == 9900
    assert find_sea([*northward, island], region).equals(shapely.box(50, 0, 100, 100) - shapely.Polygon(island))
    assert find_sea([line[::-1] for line in northward], region).equals(shapely.box(0, 0, 50, 100))
