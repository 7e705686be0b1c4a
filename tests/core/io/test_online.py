"""Fetching by coordinates, from a server of our own."""

import os
from concurrent.futures import CancelledError
from dataclasses import replace

import numpy as np
import pytest
from rasterio import warp

from terralapse.core.base.errors import InputError
from terralapse.core.io.online import fetching, services
from terralapse.core.io.online.locations import parse_location
from terralapse.core.raster.grid import Lattice

from support.archive import planted_height


@pytest.fixture
def fetcher(archive, tmp_path):
    return fetching.Fetcher(tmp_path / "cache", archive.address)


def fetch(fetcher, latitude=46.5, longitude=15.5, cell=60.0):
    """The heights of 61 by 61 nodes, and those that were planted there."""
    crs = f"+proj=stere +lat_0={latitude} +lon_0={longitude} +datum=WGS84 +units=m"
    nodes = Lattice(-30 * cell, -30 * cell, cell, cell, 61, 61).nodes()
    truth = planted_height(*warp.transform(crs, "EPSG:4326", *nodes.reshape(2, -1))).reshape(61, 61)
    return services.fetch_heights(fetcher, nodes, crs), truth


@pytest.mark.parametrize(
    ("latitude", "longitude", "tiles"),
    [
        (47, 15, [(14, 46), (15, 46), (14, 47), (15, 47)]),
        (-16.5, 180, [(179, -17), (-180, -17)]),
        (0, 0, [(-1, -1), (0, -1), (-1, 0), (0, 0)]),
    ],
    ids=["four tiles", "antimeridian", "null island"],
)
def test_tiles_meet_without_a_seam(archive, fetcher, latitude, longitude, tiles):
    for corner in tiles:
        archive.put_heights(*corner, size=600)
    found, truth = fetch(fetcher, latitude, longitude)
    assert np.abs(found - truth).max() < 0.8


def test_the_pole_itself_has_heights(archive, fetcher):
    for west in range(-180, 180):
        archive.put(services.GLO_30, west, -90, lambda *at: np.full((1, 8, 8), 2835, "f4"), size=8)
    assert fetch(fetcher, -90, 0)[0] == pytest.approx(2835, abs=0.01)


@pytest.mark.parametrize("status", [404, 403])
def test_withheld_land_comes_from_the_coarser_archive_and_only_what_both_lack_is_sea(archive, fetcher, status):
    archive.missing_status = status
    archive.put_heights(15, 46), archive.put_heights(14, 46, services.GLO_90)
    found, truth = fetch(fetcher, 47, 15)
    assert np.abs(found - truth)[:28].max() < 2 and not found[33:].any()
    assert fetch(fetcher, 10.5, 10.5)[0] is None
    archive.put_heights(10, 10)  # a firewall that has been opened since
    assert fetch(fetcher, 10.5, 10.5)[0] is not None


def test_only_the_blocks_that_are_needed_are_fetched_and_then_never_again(archive, fetcher):
    whole = archive.put_heights(15, 46, size=1200).stat().st_size
    first, _ = fetch(fetcher, 46.52, 15.48, cell=30)
    block = whole * 0.75 * (128 / 1200) ** 2
    assert sum(size for _, size in archive.sent) < 2 * block
    archive.sent.clear()
    wide, truth = fetch(fetcher, cell=800)  # from an overview
    assert sum(size for _, size in archive.sent) < whole / 10 and np.corrcoef(wide.ravel(), truth.ravel())[0, 1] > 0.95
    archive.sent.clear()
    assert (
        np.array_equal(fetch(replace(fetcher, is_online=False), 46.52, 15.48, cell=30)[0], first) and not archive.sent
    )
    with pytest.raises(InputError, match="online access is off"):
        fetch(replace(fetcher, is_online=False), 46.1, 15.1)
    assert not archive.sent


@pytest.mark.parametrize("fault", [429, 503, "cut", "silence", "whole"])
@pytest.mark.parametrize("after", [0, 1])
def test_a_passing_fault_is_tried_again(archive, fetcher, monkeypatch, fault, after):
    monkeypatch.setattr(fetching, "TIMEOUT", 0.2 if fault == "silence" else 15)
    archive.put_heights(15, 46)
    archive.faults += [None] * after + [fault] * 2
    found, truth = fetch(fetcher)
    assert np.abs(found - truth).max() < 2


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (503, "too busy, or out of order"),
        ("cut", "cuts its answers short|does not answer"),
        ("silence", "does not answer"),
        ("login", "needs a login"),
        ("blocked", "needs a login"),
        (302, "needs a login"),
    ],
)
@pytest.mark.parametrize("after", [0, 1])
def test_a_lasting_fault_is_an_error_and_never_a_sea(archive, fetcher, monkeypatch, fault, message, after):
    monkeypatch.setattr(fetching, "TIMEOUT", 0.1 if fault == "silence" else 15)
    archive.put_heights(15, 46)
    archive.faults += [None] * after + [fault] * 50
    with pytest.raises(InputError, match=message):
        fetch(fetcher)
    assert not [path for path, _ in archive.sent if "elsewhere" in path]
    archive.faults.clear()
    monkeypatch.setattr(fetching, "TIMEOUT", 15)
    found, truth = fetch(fetcher)
    assert np.abs(found - truth).max() < 2, "nothing wrong was kept"


def test_a_fetch_can_be_stopped_and_a_damaged_cache_is_fetched_again(archive, fetcher):
    def stop(share, doing):
        if len(archive.sent) > 0:
            raise CancelledError

    archive.put_heights(15, 46)
    with pytest.raises(CancelledError):
        fetch(replace(fetcher, progress=stop))
    wanted = fetch(fetcher)[0]
    for part in fetcher.cache.iterdir():
        part.write_bytes(part.read_bytes()[:100])
    assert np.array_equal(fetch(fetcher)[0], wanted)


def test_the_cache_keeps_to_its_limit_and_removes_only_its_own_oldest_files(archive, fetcher):
    archive.put_heights(15, 46)
    fetch(fetcher)
    (own := fetcher.cache / "notes.part").write_bytes(bytes(900_000))
    for path in (earlier := list(fetcher.cache.iterdir())):
        os.utime(path, (1, 1))
    fetch(replace(fetcher, limit=70_000), 46.1, 15.1)
    assert own.exists() and not all(path.exists() for path in earlier)
    assert 0 < sum(path.stat().st_size for path in fetcher.cache.iterdir() if path != own) <= 70_000


@pytest.mark.parametrize(
    "text",
    [
        "46.2,-122.19",
        " (46.2; \u2212122.19) ",
        "46,2 -122,19",
        "46.2N 122.19W",
        "W 122.19, N 46.2",
        "46.2, 237.81",
        "46°12'00.0\"N 122°11'24.0\"W",
        "46° 12\u2032 N, 122° 11.4\u2032 W",
        "geo:46.2,-122.19?z=9",
        "https://maps.example/maps/@46.2,-122.19,13z",
        "https://maps.example/maps/place/X/@46.0,-122.0,13z/data=!3d46.2!4d-122.19",
        "https://map.example/#map=12/46.2/-122.19",
        "https://map.example/?ll=46.2%2C-122.19&z=3",
        "www.map.example/maps?cp=46.2~-122.19",
    ],
)
def test_a_location_is_read_as_it_was_pasted(text):
    assert parse_location(text) == pytest.approx((46.2, -122.19))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Zermatt", "not found by name"),
        ("-122.19,46.2", "latitude first"),
        ("https://short.example/x7", "no coordinates"),
    ],
)
def test_what_is_no_location_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_location(text)
