"""Products as portals pack them, and formats that are refused by name."""

import gzip
import lzma

import numpy as np
import pytest

from terralapse.core.base.errors import InputError
from terralapse.core.io import archives

from support.downloads import NORTH_FIRST, Z, tarred, tiff, zipped
from support.reading import has_note, read, written

RANDOM = np.random.default_rng(0)
SPECKLE = tiff(RANDOM.integers(200, 900, Z.shape), dtype="uint16")
CODES = tiff(Z // 20 % 3, dtype="int16")
PHOTO = tiff(*RANDOM.integers(0, 255, (3, *Z.shape)), dtype="uint8")
DEM = tiff(Z)
COARSE = tiff(Z[::3, ::3], place=NORTH_FIRST @ NORTH_FIRST.scale(3))


@pytest.mark.parametrize(
    ("members", "passed"),
    [
        (
            {"AUX/N46_AM2.tif": SPECKLE, "AUX/N46_HEM.tif": tiff(Z / 900), "DEM/N46_DEM.tif": DEM},
            "N46_AM2.tif, N46_HEM",
        ),
        ({"Copernicus_DSM_N46_EDM.tif": CODES, "Copernicus_DSM_N46_DEM.tif": DEM}, "EDM"),
        ({"10n020e_gmted_src.tif": CODES, "10n020e_gmted_mea.tif": DEM}, "src"),
        ({"a.tif": SPECKLE, "b.tif": CODES, "c.tif": DEM}, "a.tif, b.tif"),
        ({"a_photo.tif": PHOTO, "site.tif": DEM}, "a_photo"),
        ({"dsm.tif": tiff(Z + 9), "dtm.tif": DEM}, "dsm.tif"),
        ({"s_dem_30m.tif": COARSE, "s_dem.tif": DEM, "s_matchtag.tif": CODES}, "s_dem_30m"),
        ({"slope_failure_dem.tif": DEM, "slope_failure_slope.tif": tiff(Z / 20)}, "failure_slope"),
    ],
)
def test_the_heights_are_chosen_and_the_rest_is_named(tmp_path, members, passed):
    survey = read(written(tmp_path / "product.zip", zipped(members)))
    assert survey.grid.z == pytest.approx(Z, abs=1e-3)
    assert any(passed in note.partition("not from")[2] for note in survey.notes)


def test_points_beside_a_photograph_are_the_ground(tmp_path):
    rows = "".join(f"{10 * x} {10 * y} {Z[y, x]}\n" for y, x in np.ndindex(Z.shape))
    assert read(written(tmp_path / "a.zip", zipped({"a.tif": PHOTO, "a.xyz": rows}))).grid.z == pytest.approx(
        Z, abs=1e-3
    )


def test_a_level_tile_stays_among_its_neighbours(tmp_path):
    sea = tiff(0 * Z, place=NORTH_FIRST @ NORTH_FIRST.translation(30, 0))
    survey = read(written(tmp_path / "a.zip", zipped({"a.tif": DEM, "b.tif": sea})))
    assert survey.grid.z.shape == (24, 60) and not has_note(survey, "not from")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.tar", tarred({"x/dem.tif": DEM, "x/readme.txt": b"Hello"})),
        ("a.tar.gz", tarred({"/etc/../../dem.tif": DEM, "._dem.tif": b"Mac"}, "gz")),
        ("a.tgz", tarred({"dem.tif": DEM}, "gz")),
        ("a.tar.bz2", tarred({"dem.tif.gz": gzip.compress(DEM)}, "bz2")),
        ("a.tif.xz", lzma.compress(DEM)),
        ("a.zip", zipped({"licence.txt": "Open", "data/b.zip": zipped({"B.TIF": DEM})})),
        ("b.zip", zipped({"one.tar.gz": tarred({"dem.tif": DEM}, "gz"), "metadata.zip": b"PK\x03\x04 broken"})),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_every_packing_is_read(tmp_path, name, content):
    assert read(written(tmp_path / name, content)).grid.z == pytest.approx(Z, abs=1e-3)
    assert [each.name for each in tmp_path.iterdir()] == [name]


def test_inner_archives_share_the_limits(tmp_path, monkeypatch):
    nested = zipped({f"{index}.zip": zipped({"a.tif": bytes(4000)}) for index in range(3)})
    monkeypatch.setattr(archives, "MAX_BYTES", 10_000)
    for name, content in (("a.zip", nested), ("a.tgz", tarred({"a.tif": bytes(20_000)}, "gz"))):
        with pytest.raises(InputError, match=f"{name} unpacks to over"):
            read(written(tmp_path / name, content))
    with pytest.raises(InputError, match="over 3 deep"):
        read(written(tmp_path / "a.zip", zipped({"b.zip": zipped({"c.zip": zipped({"d.zip": zipped({"e": "e"})})})})))
    with pytest.raises(InputError, match="damaged or cut short"):
        read(written(tmp_path / "cut.tar", tarred({"a.tif": DEM})[:2000]))


GSI = '<?xml version="1.0"?>\n<Dataset xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema"><DEM/></Dataset>'


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("scan.e57", b"ASTM-E57\1" + bytes(99), "E57.*LAS"),
        ("plan.dxf", b"  0\r\nSECTION\r\n  2\r\nENTITIES\r\n", "DXF.*LandXML"),
        ("plan.txt", b"999\nmade by hand\n0\nSECTION\n", "DXF"),
        ("plan.dwg", b"AC1027" + bytes(99), "DWG"),
        ("tiles.7z", b"7z\xbc\xaf\x27\x1c" + bytes(99), "7z.*Unpack"),
        ("tiles.zip", b"Rar!\x1a\x07" + bytes(99), "RAR"),
        ("FG-GML-5339.xml", GSI, "GSI.*GeoTIFF"),
        ("FG-GML.zip", zipped({"1.xml": GSI, "2.xml": GSI}), "GSI.*GeoTIFF"),
        ("scans.zip", zipped({"1.e57": b"ASTM-E57", "notes.txt": "1 2 3"}), "E57"),
        ("hill.stl", bytes(range(200)), "STL.*File > Import"),
        ("walk.kmz", zipped({"doc.kml": "<kml/>"}), "KML"),
        ("w001001.adf", bytes(range(200)), "Esri.*GeoTIFF"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_a_known_format_is_named_with_the_way_out(tmp_path, name, content, words):
    with pytest.raises(InputError, match=words):
        read(written(tmp_path / name, content))
