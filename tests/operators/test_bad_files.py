"""Bad input is refused by name, and no file leads to the network."""

import json
import socket
import threading
from contextlib import suppress

import numpy as np
import pytest
import rasterio

from terralapse.core.base.errors import InputError

from support.blender import import_terrain, snapshot
from support.ground import UTM, rough, write_tif
from support.reading import read, written

HEADER = "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1000\n"
BAD = {
    "empty.tif": ("", "is empty"),
    "blank.csv": (" \n\n", "is empty"),
    "page.hgt": ("<!DOCTYPE html><html>Please sign in</html>", "web page"),
    "page.xyz": ("<html>1 2 3</html>", "web page"),
    "words.tif": ("Access denied", "not an elevation file"),
    "N47E015.hgt": (bytes(5000), "cut short"),
    "tile.hgt": (bytes(2 * 1201**2), "N46E010"),
    "alone.bil": (bytes(5000), "lacks the header"),
    "odd.r16": (bytes(5002), "no square"),
    "broken.zip": (b"PK\x03\x04" + bytes(99), "damaged"),
    "broken.exr": (b"\x76\x2f\x31\x01" + bytes(99), "damaged"),
    "broken.shp": (b"\0\0\x27\x0a" + b"\x07" * 200, "damaged"),
    "trillion.asc": (HEADER.replace("s 3", "s 1000000") + "1 2 3", "1,000,000 x 1,000,000"),
    "short.asc": (HEADER + "1 2 3\n4 5 6\n7", "cut short"),
    "long.asc": (HEADER + "1 2 3 4\n" * 3, "wrong header"),
    "word.asc": (HEADER + "1 2 3\n4 five 6\n7 8 9", '"five".*row 2 and column 2'),
    "void.asc": (HEADER + "-9999 " * 9, "every cell is void"),
    "line.xyz": ("".join(f"{i / 3:.3f} {i / 7:.3f} {i}\n" for i in range(900)), "one line"),
    "void.xyz": ("0 0 -9999\n0 9 -9999\n9 0 -9999\n", "every point is void"),
    "plan.csv": ("id,x,y\n1,0,0\n2,0,9\n3,9,0\n", "which columns"),
    "commas.csv": ("x,y,z\n0,5,0,5,1,5\n0,5,9,5,1,5\n9,5,0,5,2,5\n", "3 names over 6 columns"),
    "units.csv": ("x,y,z\n0,0,1 m\n0,9,2 m\n9,0,3 ft\n", "changes its unit in line 4"),
    "short.geojson": ('{"type": "MultiPoint", "coordinates": [[1, 2, 3], [1,', "cut short"),
    "flat.geojson": ('{"type": "MultiPoint", "coordinates": [[1, 2], [1, 3], [2, 2]]}', "no heights"),
}
MADE = {
    "short.tif": "cut short",
    "void.tif": "every cell is void",
    "sparse.tif": "limit",
    "absent.tif": "does not exist",
}


@pytest.mark.parametrize("name", [*BAD, *MADE])
def test_bad_files_are_named_and_leave_the_scene_alone(scene, tmp_path, name):
    good, path = write_tif(tmp_path / "good.tif", rough()), tmp_path / name
    if name in BAD:
        written(path, BAD[name][0])
    elif name == "short.tif":
        written(path, good.read_bytes()[:9000])
    elif name == "void.tif":
        write_tif(path, np.full((9, 9), np.nan))
    elif name == "sparse.tif":
        place = UTM, rasterio.Affine(1, 0, 0, 0, -1, 6e6), "int16"
        rasterio.open(path, "w", "GTiff", 10**6, 10**6, 1, *place, sparse_ok=True, blockysize=1000).close()
    before = snapshot()
    with pytest.raises(RuntimeError, match=f"{name}.*{MADE.get(name) or BAD[name][1]}"):
        import_terrain(good, path, tiles="separate")
    assert snapshot() == before


@pytest.fixture
def server():
    """The address of a listener on this machine, and the connections that it got."""
    calls = []
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def answer():
            with suppress(OSError):
                while True:
                    with listener.accept()[0]:
                        calls.append(1)

        threading.Thread(target=answer, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/a.tif", calls


def vrt(address):
    source = f"<SimpleSource><SourceFilename>{address}</SourceFilename></SimpleSource>"
    flags = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
    return f'<VRTDataset rasterXSize="32" rasterYSize="32">{flags}{band}</VRTDataset>'


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_the_listener_would_notice(tmp_path, server):
    address, calls = server
    with rasterio.Env(GDAL_HTTP_PROXY=""), suppress(rasterio.RasterioIOError):
        rasterio.open(written(tmp_path / "a.vrt", vrt(address))).read()
    assert calls


@pytest.mark.parametrize("prefix", ["", "/vsicurl/"])
@pytest.mark.parametrize("name", ["a.tif", "a.tif.msk", "a.tif.OVR", "a.tif.aux.xml", "a.prj", "b.lbl", "b.geojson"])
def test_no_file_leads_to_an_address(tmp_path, server, name, prefix):
    address, calls = prefix + server[0], server[1]
    write_tif(tmp_path / "a.tif", rough(32), crs=None)
    written(tmp_path / "b.vrt", vrt(address))
    link = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{address}</MDI></Metadata>'
    texts = {
        ".xml": f"<PAMDataset>{link}</PAMDataset>",
        ".prj": address,
        ".lbl": 'PDS_VERSION_ID = PDS3\nOBJECT = COMPRESSED_FILE\nFILE_NAME = "b.vrt"\nEND_OBJECT\nEND\n',
        ".geojson": json.dumps({"crs": {"type": "link", "properties": {"href": address}}}),
    }
    path = written(tmp_path / name, texts.get((tmp_path / name).suffix, vrt(address)))
    with pytest.raises(InputError):
        read(path if name.startswith("b") else tmp_path / "a.tif")
    assert not calls
