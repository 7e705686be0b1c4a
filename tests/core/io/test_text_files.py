"""Tables, Esri grids and GeoJSON, however they were saved."""

import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from terralapse.core.base.errors import InputError
from terralapse.core.io import datasets, text
from terralapse.core.io.numbers import parse_number

from support.reading import assert_grid, has_note, miss, read, written

CELL, CORNER = 2.5, (388_328.25, 3_801_902.75)
X, Y = np.meshgrid(CORNER[0] + CELL * np.arange(6), CORNER[1] + CELL * np.arange(5))
Z = np.random.default_rng(0).normal(0, 900, X.shape).round(2)
TABLE = np.c_[X.ravel(), Y.ravel(), Z.ravel()]
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r"])
NAMES = [("X", "Y", "Z"), ("easting", "NORTHING", "Elev (m)"), ("Rechtswert", "Hochwert", "Höhe"), ("E", "N", "H")]


def spelled(value, decimal=".", group=""):
    return f"{value:,.2f}".translate({ord(","): group, ord("."): decimal})


def rows(table=TABLE, separator=","):
    return "".join(separator.join(f"{value:.10g}" for value in row) + "\n" for row in table)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("text")


@settings(max_examples=300)
@given(st.integers(-(10**10), 10**10), st.sampled_from([(".", ""), (".", ","), (",", "."), (",", " "), (".", "'")]))
def test_a_spelled_number_comes_back(cents, style):
    assert (
        parse_number(spelled(cents / 100, *style), ".")
        == parse_number(spelled(cents / 100, *style), ",")
        == cents / 100
    )


@pytest.mark.parametrize(
    ("spelling", "value"),
    [
        *[("(12.5)", -12.5), ("12.5-", -12.5), (",500E+02", 50), ("1.5D2", 150), ('="7"', 7), ("12 m", 12)],
        *[("122.5W", -122.5), ("46°30'36\"S", -46.51), ("12,34,567", 1234567)],
        *[(junk, None) for junk in ("1_000", "1,2,3", "12x4", "2004-10-04", "1.2.3", "1 2", "1.5e", "-(3)", "")],
    ],
)
def test_odd_spellings(spelling, value):
    assert parse_number(spelling) == pytest.approx(value)


@settings(max_examples=150)
@given(
    encoding=ENCODINGS,
    line_end=LINE_ENDS,
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]),
    style=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", ".")]),
    names=st.none() | st.sampled_from(NAMES),
    order=st.permutations(range(4)),
    title=st.sampled_from([[], ["Geländemodell 2004", ""], ["# made by hand"], ["Scale: 1", "30"]]),
    seed=st.integers(0, 99),
)
def test_a_table_comes_in_node_for_node(folder, encoding, line_end, separator, style, names, order, title, seed):
    random = np.random.default_rng(seed)
    quote = '"' if "," in separator and "," in style else ""
    cells = [[*(quote + spelled(v, *style) + quote for v in row), str(i + 1)] for i, row in enumerate(TABLE)]
    cells = [cells[index] for index in random.permutation(len(cells))]
    lines = [separator.join(row[i] for i in (order if names else range(3))) for row in cells]
    lines.insert(random.integers(len(lines)), separator * 2)
    header = [separator.join([*names, "Point"][i] for i in order)] if names else []
    path = written(folder / "a.txt", line_end.join(title + header + lines), encoding)
    assert_grid(read(path), Z, CELL, CORNER)


@settings(max_examples=150)
@given(
    encoding=ENCODINGS,
    line_end=LINE_ENDS,
    separator=st.sampled_from([" ", "\t", ";", ","]),
    decimal=st.sampled_from(".,"),
    case=st.sampled_from([str.upper, str.lower, str.title]),
    at_centre=st.booleans(),
    per_line=st.sampled_from([1, 4, 6, 30]),
    order=st.permutations(range(6)),
    title=st.sampled_from([[], ["Höhen", ""]]),
)
def test_an_esri_grid_comes_in_node_for_node(
    folder, encoding, line_end, separator, decimal, case, at_centre, per_line, order, title
):
    assume(separator != decimal)
    x, y = np.subtract(CORNER, 0 if at_centre else CELL / 2)
    kind = "center" if at_centre else "corner"
    entries = [
        ("ncols", 6),
        ("nrows", 5),
        (f"xll{kind}", x),
        (f"yll{kind}", y),
        ("cellsize", CELL),
        ("nodata_value", 0.5),
    ]
    z = np.where(np.arange(30).reshape(5, 6) == 0, 0.5, Z)
    values = [spelled(value, decimal) for value in z[::-1].ravel()]
    lines = [f"{case(entries[i][0])}{separator}{str(entries[i][1]).replace('.', decimal)}" for i in order]
    lines += [separator.join(values[start : start + per_line]) for start in range(0, 30, per_line)]
    path = written(folder / "a.asc", line_end.join(title + lines), encoding)
    assert_grid(read(path), np.where(z == 0.5, np.nan, z), CELL, CORNER)


@given(
    encoding=ENCODINGS,
    line_end=LINE_ENDS,
    indent=st.sampled_from([None, 1]),
    in_field=st.booleans(),
    edited=st.booleans(),
)
def test_geojson_comes_in_node_for_node(folder, encoding, line_end, indent, in_field, edited):
    features = [
        {
            "properties": {"name": "a//b,] é", "Höhe": z if in_field else None},
            "geometry": {"type": "Point", "coordinates": [x, y, z][: 3 - in_field]},
        }
        for x, y, z in TABLE
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32611"}}
    content = json.dumps({"crs": crs, "features": features}, indent=indent)
    content = "// by hand\n" + content[:-1] + ",}" if edited else content
    survey = read(written(folder / "a.json", content.replace("\n", line_end), encoding))
    assert_grid(survey, Z, CELL, CORNER)
    assert survey.crs == "EPSG:32611"


GRID = "ncols 6\nnrows 5\nxllcenter 388328.25\nyllcenter 3801902.75\ncellsize 2.5\n" + rows(Z[::-1], " ")
GEOJSON = json.dumps({"type": "MultiPoint", "coordinates": TABLE.tolist()})


@settings(max_examples=300)
@given(
    st.sampled_from([("a.csv", "x,y,z\n" + rows()), ("a.asc", GRID), ("a.geojson", GEOJSON)]),
    st.integers(0, 600),
    st.integers(0, 40),
    st.text('019.,;-e"\n x[]{}\0é', max_size=5),
)
def test_damaged_text_is_read_or_refused_by_name(folder, sample, start, length, junk):
    name, whole = sample
    try:
        survey = read(written(folder / name, whole[:start] + junk + whole[start + length :]), vertex_budget=2000)
    except InputError as error:
        assert name in str(error)
    else:
        assert survey.grid.area > 0


def test_long_files_are_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK", 10)
    monkeypatch.setattr(datasets, "STRIP_CELLS", 12)
    assert_grid(read(written(tmp_path / "a.asc", GRID)), Z, CELL, CORNER)
    assert_grid(read(written(tmp_path / "a.csv", "A title\n\nx,y,z\n" + rows())), Z, CELL, CORNER)


NUMBERED = np.c_[np.arange(30) + 1, TABLE]
TABLES = {
    "row numbers": rows(NUMBERED),
    "row names of R": '"x" "y" "z"\n' + rows(NUMBERED, " "),
    "index of pandas": ",x,y,z\n" + rows(NUMBERED),
    "header as a remark": "//Z,X,Y\n" + rows(TABLE[:, [2, 0, 1]]),
    "colours after": rows(np.c_[TABLE, np.full((30, 3), 200)], " "),
    "codes after": rows().replace("\n", ",top of bank\n", 20),
    "errors beside": "x_err,x,y,z error,z\n" + rows(TABLE[:, [2, 0, 1, 0, 2]]),
    "feet in the header": "x,y,Elevation (ft)\n" + rows(TABLE / [1, 1, 0.3048]),
    "a row of units": "x,y,z\nft,ft,cm\n" + rows(TABLE / [0.3048, 0.3048, 0.01]),
    "files put together": "x,y,z\n" + rows(TABLE[:9]) + "x,y,z\n" + rows(TABLE[9:]),
    "quoted lines": "".join(f'"{line}"\n' for line in rows().split()),
    "a text over two lines": "note,x,y,z\n" + '"a\nb",' + "\nc,".join(rows().split()),
    "a pole's height": "Easting,Northing,Target Height,RL\n" + rows(np.c_[TABLE[:, :2], [1.8] * 30, TABLE[:, 2]]),
    "a Z of zeros": "x,y,z,elev\n" + rows(np.c_[TABLE[:, :2], [0] * 30, TABLE[:, 2]]),
    "north first": rows(NUMBERED[:, [0, 2, 1, 3]]),
    "a row of zeros": rows() + "0,0,0\n",
    "a total": "id,x,y,z\n" + rows(NUMBERED) + "Total,388330,3801904,9000\n",
}


@pytest.mark.parametrize("case", TABLES)
def test_tables_as_programs_write_them(tmp_path, case):
    assert_grid(read(written(tmp_path / "a.csv", TABLES[case])), Z, CELL, CORNER)


@pytest.mark.parametrize(("names", "encoding"), [("Высота;Север;Восток", "cp1251"), ("標高;北距;東距", "cp932")])
def test_names_are_found_in_other_code_pages(tmp_path, names, encoding):
    assert_grid(read(written(tmp_path / "a.csv", f"{names}\n" + rows(TABLE[:, ::-1], ";"), encoding)), Z, CELL, CORNER)


@pytest.mark.parametrize("row", ["388328.25,3801902.75,12x", "388328.25,3801902,75,12", "388328.25,3801902.75"])
@pytest.mark.parametrize("line", [2, 20])
def test_a_faulty_row_is_left_out_and_named(tmp_path, row, line):
    lines = ["x,y,z", *rows(TABLE[1:]).split()]
    lines.insert(line - 1, row)
    survey = read(written(tmp_path / "a.csv", "\n".join(lines)))
    assert_grid(survey, np.where(Z == Z[0, 0], np.nan, Z), CELL, CORNER)
    assert has_note(survey, f"line {line}")


def test_columns_can_be_named_or_numbered(tmp_path):
    path = written(tmp_path / "a.csv", "a,v,c,d\n" + rows(TABLE[:, [2, 1, 1, 0]]))
    with pytest.raises(InputError, match=r"a, v, c, d.*--columns"):
        read(path)
    assert_grid(read(path, columns="D,2,a"), Z, CELL, CORNER)


def test_a_doubtful_comma_is_told_and_can_be_settled(tmp_path):
    path = written(tmp_path / "a.csv", "".join(f"{x};{y};1,25{x}\n" for x in (0, 5) for y in (100, 105)))
    assert has_note(read(path), "1,250 is read as 1.25")
    assert read(path, decimal="point").grid.z.max() == 1255


@pytest.mark.parametrize(("header", "order"), [("Lat,Long,Alt\n", [1, 0, 2]), ("", [0, 1, 2]), ("", [1, 0, 2])])
def test_degrees_in_a_table_become_metres(tmp_path, header, order):
    lon, lat = np.reshape(np.meshgrid(-122.2 + np.arange(30) / 3600, 46.2 + np.arange(30) / 3600), (2, -1))
    table = np.c_[lon.round(6), lat.round(6), 1000 + (lat - 46.2) * 11_120][:, order]
    survey = read(written(tmp_path / "a.csv", header + rows(table)))
    west, south, east, north = survey.grid.measure_known_bounds()
    assert survey.crs == "EPSG:32610"
    assert (east - west, north - south) == pytest.approx((621, 895), abs=40)


def test_markers_in_a_table_are_voids(tmp_path):
    z = np.where(Z == Z[0, 0], np.nan, np.abs(Z))
    survey = read(written(tmp_path / "a.xyz", rows(np.c_[TABLE[:, :2], np.nan_to_num(z, nan=-9999).ravel()])))
    assert_grid(survey, z, CELL, CORNER)
    assert has_note(survey, "-9999")


def test_points_on_whole_metres_are_not_a_lattice_with_holes(tmp_path):
    x, y = np.random.default_rng(0).integers(0, 60, (2, 1200))
    survey = read(written(tmp_path / "a.xyz", rows(np.c_[x, y, x + 2 * y])))
    assert survey.grid.known.mean() > 0.9
    assert miss(survey, lambda x, y: x + 2 * y) < 1e-3


@pytest.mark.parametrize("sign", [1, -1])
def test_depths_lie_below_zero_however_they_are_written(tmp_path, sign):
    path = written(tmp_path / "a.csv", "x,y,depth\n" + rows(np.abs(TABLE) * [1, 1, sign]))
    assert_grid(read(path), -np.abs(Z), CELL, CORNER)
