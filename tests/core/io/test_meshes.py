"""Terrain meshes and their clouds: OBJ, PLY and LandXML."""

import struct

import numpy as np
import pytest

from terralapse.core.base.errors import InputError

from support.downloads import X, Y, Z, ground
from support.reading import assert_grid, has_note, miss, read, written

POINTS = np.c_[X.ravel(), Y.ravel(), Z.ravel()]
NUMBERS = np.arange(Z.size).reshape(Z.shape)
QUADS = np.c_[NUMBERS[:-1, :-1].ravel(), NUMBERS[:-1, 1:].ravel(), NUMBERS[1:, 1:].ravel(), NUMBERS[1:, :-1].ravel()]
TRIANGLES = np.r_[QUADS[:, :3], QUADS[:, [0, 2, 3]]]
MIXED = [*QUADS[:100].tolist(), *QUADS[100:, :3].tolist(), *QUADS[100:, [0, 2, 3]].tolist()]


def obj(points=POINTS, faces=QUADS + 1, corner="{0}"):
    lines = ["# made here", "mtllib a.mtl", "o Ground", *(f"v {x} {y} {z} 0.5 0.5 0.5" for x, y, z in points)]
    lines += ["vt 0 1", "vn 0 0 1", "s off", *("f " + " ".join(map(corner.format, face)) for face in faces)]
    return "\r\n".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        obj(),
        obj(corner="{0}/1/1"),
        obj(faces=TRIANGLES - Z.size, corner="{0}//1"),
        obj(POINTS[:, [0, 2, 1]] * [1, 1, -1]),
        obj(faces=[]),
    ],
    ids=["quads", "textured", "relative", "y up", "no faces"],
)
def test_an_obj_gives_its_vertices_and_not_its_faces_numbers(tmp_path, text):
    assert_grid(read(written(tmp_path / "a.obj", text)), Z, 10, (0, 0))


def ply(kind, faces):
    head = f"ply\nformat {kind} 1.0\ncomment a\nelement vertex {len(POINTS)}\nproperty uchar red\n"
    head += "".join(f"property double {axis}\n" for axis in "xyz") + f"element face {len(faces)}\n"
    head += "property list uchar int vertex_indices\nproperty list uint8 float32 texcoord\nend_header\n"
    if kind == "ascii":
        rows = [[9, *point] for point in POINTS.tolist()] + [[len(face), *face, 2, 0.5, 0.5] for face in faces]
        return (head + "".join(" ".join(map(str, row)) + "\n" for row in rows)).encode()
    order = "<" if "little" in kind else ">"
    data = [struct.pack(f"{order}B3d", 9, *point) for point in POINTS]
    data += [struct.pack(f"{order}B{len(face)}iB2f", len(face), *face, 2, 0.5, 0.5) for face in faces]
    return head.encode() + b"".join(data)


@pytest.mark.parametrize("kind", ["ascii", "binary_little_endian", "binary_big_endian"])
@pytest.mark.parametrize("faces", [[], MIXED], ids=["cloud", "mesh"])
def test_every_form_of_ply_is_read_and_one_cut_short_is_refused(tmp_path, kind, faces):
    assert_grid(read(written(tmp_path / "a.ply", ply(kind, faces))), Z, 10, (0, 0))
    with pytest.raises(InputError, match="cut short"):
        read(written(tmp_path / "a.ply", ply(kind, faces)[:-300]))


def landxml(units='<Metric linearUnit="meter"/>', system="", scale=1.0, shift=(0, 0)):
    points = "".join(
        f'<P id="{7 * n}">{(y + shift[1]) / scale} {(x + shift[0]) / scale} {z / scale}</P>'
        for n, (x, y, z) in enumerate(POINTS)
    )
    faces = "".join(
        f"<F{' i=' + repr('1') if n % len(QUADS) == 0 else ''}>{7 * a} {7 * b} {7 * c}</F>"
        for n, (a, b, c) in enumerate(TRIANGLES)
    )
    design = (
        '<Surface name="Design"><Pnts><P id="1">0 0 5</P><P id="2">0 90 5</P><P id="3">90 0 5</P></Pnts>'
        "<F>1 2 3</F></Surface>"
    )
    return (
        f'<?xml version="1.0"?><LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2"><Units>{units}</Units>{system}'
        f'<Surfaces><Surface name="Existing"><Pnts>{points}</Pnts><Faces>{faces}</Faces></Surface>{design}'
        "</Surfaces></LandXML>"
    )


def test_landxml_has_north_first_hidden_faces_and_several_surfaces(tmp_path):
    path, expected = written(tmp_path / "a.xml", landxml(), "utf-16"), Z.copy()
    expected[0, 0] = np.nan
    assert_grid(survey := read(path), expected, 10, (0, 0))
    assert has_note(survey, "Existing, Design") and np.nanmax(read(path, columns="design").grid.z) == 5


@pytest.mark.parametrize("code", [2263, 32118])
def test_landxml_in_feet_lies_at_its_place_in_metres(tmp_path, code):
    text = landxml(
        '<Imperial linearUnit="USSurveyFoot"/>',
        f'<CoordinateSystem epsgCode="{code}"/>',
        1200 / 3937,
        (300_000, 60_000),
    )
    survey = read(written(tmp_path / "a.xml", text))
    assert survey.crs and miss(survey, lambda x, y: ground(x - 300_000, y - 60_000)) < 0.01


def test_a_meshs_own_edges_count_and_a_wrong_corner_is_refused(tmp_path):
    ridge = "v 0 0 0\nv 100 0 30\nv 100 100 0\nv 0 100 30\nf 1 2 4\nf 2 3 4\n"
    survey = read(written(tmp_path / "a.obj", ridge), cell=5)
    assert miss(survey, lambda x, y: 30 - 0.3 * np.abs(x + y - 100)) < 1e-3 and survey.grid.z.shape == (21, 21)
    with pytest.raises(InputError, match="damaged"):
        read(written(tmp_path / "a.obj", ridge + "f 1 2 9\n"))


def test_a_cliff_on_the_map_and_a_mesh_in_degrees_keep_z_up(tmp_path):
    cliff = np.c_[POINTS[:, :2] + [500_000, 5_200_000], 2 * POINTS[:, 1]]
    assert_grid(read(written(tmp_path / "a.obj", obj(cliff))), 2 * Y, 10, (500_000, 5_200_000))
    assert_grid(
        read(written(tmp_path / "b.obj", obj(cliff - [500_000, 5_200_000, 0])), columns="x,y,z"), 2 * Y, 10, (0, 0)
    )
    survey = read(written(tmp_path / "c.obj", obj(POINTS * [1e-5, 1e-5, 1] + [15, 47, 0])))
    assert survey.crs == "EPSG:32633" and np.nanmean(survey.grid.z) == pytest.approx(Z.mean(), abs=1)


def test_a_ply_whose_faces_name_no_vertices_is_refused(tmp_path):
    data = ply("ascii", MIXED)
    with pytest.raises(InputError, match="damaged"):
        read(written(tmp_path / "a.ply", data.replace(b"vertex_ind", b"other_ind")))
