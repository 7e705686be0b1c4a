"""What Windows, other GIS programs and clusters do differently."""

import os
import shutil
import sqlite3
import struct
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import bpy
import pytest
import rasterio

import terralapse as tl
from terralapse.batch import slurm
from terralapse.batch.main import main
from terralapse.core.base.atomic_writes import prepare_folder

from support.downloads import Z, tiff
from support.reading import written

ROOT = Path(__file__).resolve().parents[2]
needs_python = pytest.mark.skipif(bool(bpy.app.binary_path), reason="it starts a Python that has the bpy module")


def run_python(code, folder, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code + "\nimport os; os._exit(0)"],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return [line for line in done.stdout.splitlines() if line.startswith(">")]


@needs_python
def test_each_tool_loads_only_the_libraries_that_it_needs(samples):
    code = """
import sys, terralapse as tl
def tell(): print(">", *sorted({"piqp", "osmium", "laspy", "shapefile", "rasterio"} & sys.modules.keys()), flush=True)
tl.register(); tell(); assert "scipy" not in sys.modules
terrain = tl.Terrain.morph(["1979.tif", "1980.tif"], cross_fade=True).apply_look(caption="on").flyover(); tell()
terrain.fill_holes().add_detail(factor=2).load_targets("peak.csv").fit(); tell()
tl.new_scene(); tl.Terrain.load("1979.tif").add_osm("town.osm"); tell()
"""
    assert run_python(code, samples) == [">", "> rasterio", "> rasterio", "> piqp rasterio"]


@needs_python
@pytest.mark.parametrize("variable", ["PROJ_LIB", "PROJ_DATA"])
def test_another_programs_proj_database_is_ignored_on_every_thread(tmp_path, variable):
    shutil.copy(Path(rasterio.__file__).parent / "proj_data/proj.db", tmp_path)
    with sqlite3.connect(tmp_path / "proj.db") as older:
        older.execute("update metadata set value = 2 where key = 'DATABASE.LAYOUT.VERSION.MINOR'")
    written(tmp_path / "a.tif", tiff(Z, crs="EPSG:4326", place=rasterio.Affine(1e-4, 0, 15, 0, -1e-4, 46)))
    code = """
import terralapse as tl
from concurrent.futures import ThreadPoolExecutor
print(">", tl.read("a.tif").crs, ThreadPoolExecutor().submit(tl.read, "a.tif").result().crs, flush=True)
"""
    assert run_python(code, tmp_path, **{variable: str(tmp_path)}) == ["> EPSG:32633 EPSG:32633"]


def test_a_folder_that_refuses_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def refuse(path, *given, **named):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    monkeypatch.setattr("tempfile.mkdtemp", lambda **named: pytest.fail("on Windows, it tries 2**31 times"))
    with pytest.raises(tl.InputError, match="Access is denied"):
        prepare_folder(tmp_path)
    assert len(tries) <= 2


def test_wildcards_are_expanded_in_commands_and_jobs(scene, tmp_path, capsys):
    folder = tmp_path / "site [a]"
    folder.mkdir()
    for number in (10, 9):
        written(folder / f"step{number}.tif", tiff(Z + number))
    written(folder / "step9.tif.aux.xml", "<PAMDataset/>")
    assert main(["morph", f"{folder}/step*", "--cross-fade", "-o", f"{tmp_path}/a.json"]) == 0
    job = written(folder / "job.toml", '[[steps]]\ncommand = "morph"\nepochs = "step*.tif"\ncross_fade = true')
    assert main(["run", str(job)]) == 0
    assert capsys.readouterr().out.count("in the order given: step9, step10.") == 2
    assert main(["import", f"{folder}/*.asc", "-o", f"{tmp_path}/a.json"]) == 2
    assert "No file matches" in capsys.readouterr().err


def test_a_film_is_written_into_a_folder_with_braces(scene, tmp_path):
    film, dem = tmp_path / "take{2}{blend_name}/a{.mp4", written(tmp_path / "a.tif", tiff(Z))
    flags = "--frames", "2", "--style", "orbit", "--size", "16x16", "--samples", "1"
    assert main(["import", str(dem), *flags, "-o", str(film)]) == 0
    assert b"avc1" in film.read_bytes()


def test_slurm_is_asked_on_the_cluster_that_took_the_job(scene, tmp_path, monkeypatch, capsys):
    calls = []

    def answer(words):
        calls.append(words)
        return (
            f"{len(calls)};north\n" if words[0] == "sbatch" else "CLUSTER: north\n1\n" * ("--clusters=north" in words)
        )

    monkeypatch.setattr(slurm, "_run_slurm_command", answer)
    monkeypatch.setattr(shutil, "which", lambda name: name)
    words = ["import", str(written(tmp_path / "a.tif", tiff(Z))), "--frames", "2", "--farm", "slurm"]
    words += ["--farm-options=--clusters=north,south", "-o", f"{tmp_path}/a.mp4"]
    assert main(words) == 0 and main(words) == 2
    assert "scancel --clusters=north 1" in capsys.readouterr().err
    assert [each[0] for each in calls] == ["sbatch", "sbatch", "squeue"] and "--clusters=north" in calls[1]


def make_binary(linker, library, function):
    """A 64-bit Windows module with one import."""
    head = bytearray(0x200)
    struct.pack_into("<I", head, 0x3C, 0x40)
    struct.pack_into("<H12xH4xBB", head, 0x46, 1, 240, *linker)
    struct.pack_into("<I", head, 0x40 + 24 + 120, 0x1000)
    struct.pack_into("<12xIII", head, 0x40 + 24 + 240, 0x1000, 0x200, 0x200)
    imports = struct.pack("<I8xII20xQ8x", 0x1028, 0x1038, 0x1028, 0x1078)
    return bytes(head) + imports + library.ljust(0x42, b"\0") + function + b"\0"


def test_a_windows_module_that_would_crash_blender_is_found(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    is_unsafe = import_module("windows_wheels").is_unsafe
    assert is_unsafe(make_binary((14, 44), b"MSVCP140.dll", b"_Mtx_lock"))
    assert not is_unsafe(make_binary((14, 29), b"MSVCP140.dll", b"_Mtx_lock"))
    assert not is_unsafe(make_binary((14, 44), b"msvcp140-1a2b.dll", b"_Mtx_lock"))
    assert not is_unsafe(make_binary((14, 44), b"MSVCP140.dll", b"_Xlength_error"))
    (pinned,) = [
        each
        for each in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
        if "piqp" in each
    ]
    assert pinned == "piqp==0.6.2" and pinned in (ROOT / "tools/wheels.txt").read_text().split()
