"""The `terralapse` command."""

import json
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
import rasterio

from terralapse.batch.main import main

from support.blender import pixels, vertices
from support.ground import hill, rough, shifted, write_tif

SMALL = "--size", "97x55", "--samples", "2"


@pytest.fixture
def epochs(tmp_path):
    z = rough(96)
    return [write_tif(tmp_path / "a.tif", z), write_tif(tmp_path / "b.tif", z + 3 * hill(48, 48, z.shape, width=10))]


def run(*words):
    return main([str(word) for word in words])


def test_one_command_makes_every_kind_of_output(epochs, tmp_path, capsys):
    out = tmp_path / "it's #1"
    names = [f"{out}/{name}" for name in ("a.mp4", "a.blend", "a.png", "a.tif", "frames/")]
    assert run("morph", *epochs, "--frames", 3, *SMALL, *(word for name in names for word in ("-o", name))) == 0
    assert "of the ground recognised" in capsys.readouterr().out
    assert sorted(path.name for path in out.iterdir()) == ["a.blend", "a.mp4", "a.png", "a.tif", "frames"]
    assert b"avc1" in (out / "a.mp4").read_bytes()
    clip = bpy.data.movieclips.load(str(out / "a.mp4"))
    assert (clip.frame_duration, tuple(clip.size)) == (3, (96, 54))
    first, _, last = map(pixels, sorted((out / "frames").iterdir()))
    assert np.abs(last - pixels(out / "a.png")).mean() < 0.01
    assert 0.2 < first.mean() < 0.8
    assert np.mean(np.abs(last - first).max(axis=2) > 0.1) > 0.02
    bpy.ops.wm.open_mainfile(filepath=str(out / "a.blend"))
    assert (bpy.context.scene.frame_start, bpy.context.scene.frame_end) == (1, 3)
    assert np.ptp(vertices(bpy.context.active_object, 3)[2]) > 200


def test_import_to_geotiff_gives_the_same_grid(epochs, tmp_path):
    assert run("import", epochs[0], "-o", tmp_path / "out.tif") == 0
    with rasterio.open(epochs[0]) as given, rasterio.open(tmp_path / "out.tif") as written:
        assert (written.crs, written.transform) == (given.crs, given.transform)
        assert np.array_equal(written.read(), given.read())


def test_the_demo_needs_no_data_and_writes_its_blend_too(tmp_path):
    assert run("demo", "--frames", 3, *SMALL, "-o", tmp_path / "demo.mp4") == 0
    assert bpy.data.movieclips.load(str(tmp_path / "demo.mp4")).frame_duration == 3
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "demo.blend"))
    heights = [vertices(bpy.context.active_object, frame)[2].max() for frame in (1, 3)]
    assert heights[0] - heights[1] > 200


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["absent.tif"], "absent.tif does not exist"),
        (["--dates", "2001,soon"], '"soon" is not a date for b'),
        (["--frames", "0"], "0 is less than 1"),
        (["--frames", "5", "--end-frame", "9"], "both set the end"),
        (["--size", "big"], "not a size"),
        (["--easing", "bouncy"], "invalid choice"),
        (["-o", "film.avi"], "film.avi does not say what to make"),
        (["-o", "b.tif"], "also an input"),
        (["-o", "a.tif/out.png"], "Cannot write in a.tif"),
    ],
)
def test_bad_input_is_status_2_with_one_line_and_nothing_lost(epochs, tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.blend").write_text("earlier work")
    assert run("morph", *epochs, *words, "-o", "old.blend") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert (tmp_path / "old.blend").read_text() == "earlier work"


@pytest.mark.skipif(bool(bpy.app.binary_path), reason="needs the bpy module, not the program")
def test_python_m_runs_it(epochs, tmp_path):
    words = [sys.executable, "-m", "terralapse", "morph", *epochs, "-o", "out.blend"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr, done.stdout.splitlines()[-1]) == (0, "", "Wrote out.blend")


def test_the_report_of_a_morph_is_written_as_json(tmp_path):
    z = rough(96)
    write_tif(tmp_path / "1990.tif", z), write_tif(tmp_path / "2000.tif", shifted(z, 2, -1) + 5 + hill(48, 48, z.shape))
    outputs = "-o", tmp_path / "report.json", "-o", tmp_path / "a.blend"
    assert run("morph", tmp_path / "1990.tif", tmp_path / "2000.tif", "--style", "orbit", *outputs) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    (interval,) = report["intervals"]
    assert (report["format"], report["command"], interval["source"], interval["target"]) == (1, "morph", "1990", "2000")
    assert interval["offset"] == pytest.approx([20, -10, 5], abs=0.1)
    assert (interval["gained"], interval["lost"]) == pytest.approx((2 * np.pi * 80 * 60**2, 0), abs=20_000)
    assert (report["camera"], report["written"]) == ("Terralapse Flyover", [str(tmp_path / "a.blend")])


@pytest.mark.parametrize(
    ("words", "figure", "value"),
    [
        (["import", "1979.tif"], "terrains", [{"name": "1979.tif", "width": 950, "depth": 950, "cell": 10}]),
        (["export", "1979.tif", "-o", "b.png"], "written", ["b.png"]),
        (["fill", "1979.tif", "-o", "b.tif"], "holes", 1),
        (["detail", "1980.tif", "--factor", 2], "vertices_added", 191**2 - 96**2),
        (["fit", "1979.tif", "--targets", "peak.csv"], "targets_met", 1),
        (["osm", "1979.tif", "--osm", "town.osm"], "buildings", 1),
        (["look", "1979.tif", "--contour-interval", 25], "contour_interval", 25),
        (["flyover", "1979.tif", "--frames", 30], "last_frame", 30),
        (["render", "1979.tif", *SMALL, "-o", "b.png"], "written", ["b.png"]),
        (["example", "-o", "x/"], "written", [f"x/volcano_{year}.tif" for year in (2000, 2004, 2010)]),
        (["run", "job.toml"], "steps", [{"command": "fill", "holes": 1, "written": []}]),
    ],
)
def test_every_command_writes_its_report(samples, words, figure, value):
    Path("job.toml").write_text('[[steps]]\ncommand = "fill"\nfiles = "1979.tif"\n')
    assert run(*words, "-o", "report.json") == 0
    report = json.loads(Path("report.json").read_text())
    found = report[figure]
    if isinstance(value, list) and isinstance(value[0], dict):
        found = [{key: each[key] for key in value[0]} for each in found]
    assert (report["command"], found) == (words[0], value)
