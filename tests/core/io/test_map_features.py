"""Routes, areas and names, from every kind of file that holds them."""

import json
import zipfile

import numpy as np
import pytest
from rasterio import warp

from terralapse.core.base.dates import parse_time_stamps
from terralapse.core.base.errors import InputError
from terralapse.core.base.scripts import shape_text
from terralapse.core.io.map_features import read_map_features
from terralapse.core.io.options import FileOptions
from terralapse.core.io.request import ReadRequest
from terralapse.core.raster.survey import Georeference

from support.ground import CORNER, UTM
from support.osm_map import Map
from support.reading import written

PLAN = np.array([(100.0, 200.0), (400.0, 600.0)])
(A, B), (C, D) = np.transpose(warp.transform(UTM, "EPSG:4326", *(PLAN + CORNER).T)).round(9).tolist()
NAMES = ["Hütte", "富士山"]
TIMES = "2024-07-01T08:00:00Z", "2024-07-01T10:30:00+02:00"


def read(path):
    return read_map_features(path, Georeference(UTM, *CORNER), ReadRequest.from_options(FileOptions()))


def kml(*placemarks):
    body = "".join(f"<Placemark><name>{name}</name>{shape}</Placemark>" for name, shape in placemarks)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>{body}</Folder></Document></kml>'


def point(name, *place):
    return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Point", "coordinates": place}}


POINTS = {
    "a.gpx": f'<gpx><wpt lon="{A}" lat="{B}"><name>Hütte</name></wpt>'
    f'<wpt lon="{C}" lat="{D}"><name>富士山</name></wpt></gpx>',
    "a.kml": kml(
        ("Hütte", f"<Point><coordinates>{A},{B},0</coordinates></Point>"),
        ("<![CDATA[富士山]]>", f"<Point><coordinates>\n {C}, {D} </coordinates></Point>"),
    ),
    "a.geojson": json.dumps({"type": "FeatureCollection", "features": [point("Hütte", A, B), point("富士山", C, D)]}),
    "degrees.csv": f"Name,Latitude,Longitude\nHütte,{B},{A}\n富士山,{D},{C}\n",
    "spreadsheet.csv": f"My places\r\n\r\nlon;lat;Ort\r\n{A};{B};Hütte\r\n;;\r\n{C};{D};富士山\r\n".replace(".", ","),
    "metres.tsv": "x\ty\tlabel\n500100\t5200200\tHütte\n500400\t5200600\t富士山\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", POINTS)
def test_named_points_come_back_where_they_were_put(tmp_path, name, encoding):
    features = read(written(tmp_path / name, POINTS[name], encoding)).features
    assert [each.name for each in features] == NAMES
    assert np.array([each.runs[0][0, :2] for each in features]) == pytest.approx(PLAN, abs=0.01)


@pytest.mark.parametrize("name", ["a.gpx", "a.geojson", "degrees.csv"])
def test_a_name_stays_as_it_was_written(tmp_path, name):
    text = "#1 \u201cHut\u201d \u2013 \u2116 5 m\u00b2"
    escaped = json.dumps("Hütte")[1:-1]
    assert (
        read(written(tmp_path / name, POINTS[name].replace("Hütte", text).replace(escaped, text))).features[0].name
        == text
    )


@pytest.mark.parametrize("row", ["46.859;15.001", "46,859;15,001"])
def test_three_decimals_are_no_thousands(tmp_path, row):
    (feature,) = read(written(tmp_path / "a.csv", f'name;lat;lon\n"Old\nHut";{row}\n')).features
    expected = np.ravel(warp.transform("EPSG:4326", UTM, [15.001], [46.859])) - CORNER
    assert feature.name == "Old Hut" and feature.runs[0][0, :2] == pytest.approx(expected)


@pytest.mark.parametrize(
    "times",
    [("01.07.2024 23:00", "02.07.2024 01:00"), ("7/1/2024 11:00 PM", "7/2/2024 1:00 AM"), ("8:30", "10:30"), (0, 7200)],
)
def test_times_are_read_as_spreadsheets_write_them(times):
    assert np.diff(parse_time_stamps(times)) == 7200


TRACKS = {
    "a.gpx": f'<gpx><trk><trkseg><trkpt lon="{A}" lat="{B}"><time>{TIMES[0]}</time></trkpt>'
    f'<trkpt lon="{C}" lat="{D}"><time>{TIMES[1]}</time></trkpt></trkseg></trk></gpx>',
    "a.kmz": kml(
        (
            "Walk",
            f"<gx:Track><when>{TIMES[0]}</when><when>{TIMES[1]}</when>"
            f"<gx:coord>{A} {B} 0</gx:coord><gx:coord>{C} {D} 0</gx:coord></gx:Track>",
        )
    ),
}


@pytest.mark.parametrize("name", TRACKS)
def test_a_track_has_its_times_whatever_their_zone(tmp_path, name):
    path = written(tmp_path / name, TRACKS[name])
    if name.endswith("kmz"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", TRACKS[name])
    (track,) = read(path).features
    assert track.kind == "line" and track.runs[0][:, :2] == pytest.approx(PLAN, abs=0.01)
    assert np.diff(track.times[0]) == pytest.approx(1800)


def test_a_map_gives_its_largest_places_and_highest_peaks_in_turns(tmp_path):
    town = Map()
    town.node(0, 0, place="village", name="Small"), town.node(10, 0, place="town", name="Large")
    town.node(20, 0, natural="peak", name="Low", ele=900), town.node(30, 0, natural="peak", name="High", ele=1200)
    town.node(40, 0, amenity="bench", name="Bench")
    found = read(town.write(tmp_path / "a.osm"))
    assert [each.name for each in found.features] == ["Large", "High", "Small", "Low"]
    assert "OpenStreetMap" in found.credit


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "name,height\nTop,12\n", "lacks the columns"),
        ("a.csv", "name,lat,lon\nTop,139.7,35.6\n", "swapped"),
        ("a.kml", POINTS["a.kml"][:120], "Export it again"),
        ("a.gpx", " \n", "is empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(written(tmp_path / name, text))


@pytest.mark.parametrize(
    ("text", "drawn"),
    [
        ("Hu\u0308tte  3", "Hütte 3"),
        ("הר 25 (א)", "(א) 25 רה"),
        ("Mount אב", "Mount בא"),
        ("جبل", "\ufede\ufe92\ufe9f"),
        ("\u0939\u093f\u092e", "\u093f\u0939\u092e"),
        ("لا", "\ufefb"),
    ],
)
def test_text_is_put_in_the_order_and_the_forms_in_which_it_is_seen(text, drawn):
    assert shape_text(text) == drawn
