"""Renders that resume, and job files."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import bpy
import pytest
from PIL import Image

from terralapse.batch import frame_sequence
from terralapse.batch.launcher import get_launch_command
from terralapse.batch.main import main
from terralapse.batch.render_lock import claim_folder
from terralapse.scene.render import rendering

from support.ground import hill, rough, write_tif

SMALL = "--size", "64x36", "--samples", "1"
on_the_module = pytest.mark.skipif(bool(bpy.app.binary_path), reason="the program would need the extension installed")


def run(*words):
    return main([str(word) for word in words])


@pytest.fixture
def blend(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    z = rough(48)
    write_tif(tmp_path / "a.tif", z), write_tif(tmp_path / "b.tif", z + hill(24, 24, z.shape))
    assert run("morph", "a.tif", "b.tif", "--frames", 4, *SMALL, "-o", "a.blend") == 0
    return "a.blend"


@pytest.fixture
def rendered(monkeypatch):
    """The frames that this process renders."""
    frames, real = [], rendering.render_frame
    monkeypatch.setattr(
        frame_sequence, "render_frame", lambda scene, frame, *rest: (frames.append(frame), real(scene, frame, *rest))
    )
    return frames


@on_the_module
def test_a_killed_render_goes_on_where_it_was(blend, rendered):
    words = "morph", "a.tif", "b.tif", "--frames", "24", *SMALL, "-o", "film.mp4"
    Path("film.mp4").write_text("earlier work")
    with subprocess.Popen([*get_launch_command(), *words]) as process:
        while not Path("film.mp4.frames/0003.png").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    done = len(list(Path("film.mp4.frames").glob("*.png")))
    assert 3 <= done < 24 and Path("film.mp4").read_text() == "earlier work"
    assert run(*words) == run(*words) == 0
    assert rendered == list(range(done + 1, 25))
    assert bpy.data.movieclips.load(str(Path("film.mp4").resolve())).frame_duration == 24
    assert not Path("film.mp4.frames").exists()


def test_only_missing_and_damaged_frames_are_made_again(blend, rendered):
    assert run("render", blend, "--frame-range", "2-4", "-o", "frames/") == 0
    data = bytearray(Path("frames/0002.png").read_bytes())
    data[500] ^= 1
    Path("frames/0002.png").write_bytes(data)
    Path("frames/0004.png").write_bytes(Path("frames/0004.png").read_bytes()[:-3])
    shutil.copy(blend, "moved.blend")
    for _ in range(2):
        assert run("render", "moved.blend", "-o", "frames/", "-o", "a.gif", "-o", "a.webp") == 0
    assert rendered == [2, 3, 4, 1, 2, 4]
    assert Image.open("a.gif").n_frames == Image.open("a.webp").n_frames == 4


@pytest.mark.parametrize("change", ["settings", "scene", "texture"])
def test_frames_of_another_version_are_put_aside(blend, rendered, change):
    def save():
        bpy.ops.wm.save_as_mainfile(filepath=str(Path(blend).resolve()))

    Image.new("RGB", (2, 2)).save("texture.png")
    bpy.data.images.load(str(Path("texture.png").resolve())).use_fake_user = True
    save()
    run("render", blend, "-o", "frames/")
    if change == "scene":
        bpy.data.lights[0].energy = 1
        save()
    elif change == "texture":
        Image.new("RGB", (2, 2), "red").save("texture.png")
    run("render", blend, "--frame-range", 1, *("--samples", 2) * (change == "settings"), "-o", "frames/")
    assert rendered == [1, 2, 3, 4, 1]
    assert [path.name for path in Path("frames").glob("*.png")] == ["0001.png"]
    assert len(list(Path("frames/outdated").rglob("*.png"))) == 4


def test_a_full_disk_is_an_error_and_leaves_no_half_frame(blend, monkeypatch, capsys):
    real = rendering.render_frame

    def cut_short(scene, frame, draft, path):
        real(scene, frame, draft, path)
        if frame == 3:
            os.truncate(draft, 300)

    monkeypatch.setattr(frame_sequence, "render_frame", cut_short)
    assert run("render", blend, "-o", "frames/") == 2
    assert "full disk" in capsys.readouterr().err
    assert sorted(path.name for path in Path("frames").iterdir()) == ["0001.png", "0002.png"]


def test_a_blend_runs_no_script_and_is_saved_with_its_pictures(blend):
    text = bpy.data.texts.new("start.py")
    text.write("open('ran', 'w')")
    text.use_module = True
    bpy.data.lights[0].driver_add("energy").driver.expression = "open('ran', 'w') and 1"
    Image.new("RGB", (2, 2)).save("texture.png")
    bpy.data.images.load(str(Path("texture.png").resolve())).use_fake_user = True
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("b.blend").resolve()))
    Path("ran").unlink(missing_ok=True)
    bpy.context.preferences.filepaths.use_scripts_auto_execute = True
    try:
        assert run("render", "b.blend", "-o", "a.png", "-o", "c.blend") == 0
    finally:
        bpy.context.preferences.filepaths.use_scripts_auto_execute = False
    assert not Path("ran").exists()
    rendering.open_blend(Path("c.blend"))
    assert bpy.data.images["texture.png"].packed_file


JOB = """[[steps]]
command = "morph"
epochs = ["../a.tif", '..\\b.tif']
dates = [2001-05-01, 2002]
frames = 2
size = [64, 36]
samples = 1
output = "made.blend"

[[steps]]
command = "look"
title = "--Ötz's \\"%s\\""

[[shots]]
output = "lost.mp4"
subject = "nothing"

[[shots]]
name = "good"
output = "frames/"
"""


def job(text, encoding="utf-8"):
    Path("job").mkdir(exist_ok=True)
    Path("job/a.toml").write_text(text, encoding, newline="\r\n")
    return "job/a.toml"


@on_the_module
def test_a_failed_shot_stops_no_other_and_a_second_run_renders_nothing(blend, capfd):
    times = set()
    for encoding in ("utf-16", "cp1252"):
        assert run("run", job(JOB, encoding), "-o", "report.json") == 1
        times |= {path.stat().st_mtime_ns for path in Path("job/frames").glob("*.png")}
    assert len(times) == 2
    shots = json.loads(Path("report.json").read_text())["shots"]
    assert [(shot["name"], shot["failed"]) for shot in shots] == [("shot 1", True), ("good", False)]
    assert shots[1]["written"] == [str(Path("job/frames").absolute())]
    assert "1 of 2 shots failed: shot 1" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("subject", "subjcet", 'line 16, shot 1: there is no key "subjcet". Did you mean "subject"?'),
        ('"look"', '"loko"', 'line 11, step 2: there is no command "loko". Did you mean "look"?'),
        ("[[shots]]", "[[shot]]", 'line 14: there is no key "shot". Did you mean "shots"?'),
        ('name = "good"', 'quality = "finale"', 'line 19, shot 2: quality cannot be "finale". Did you mean "final"?'),
        ("samples = 1", "samples = 0", "line 7, step 1: samples: 0 is less than 1."),
        ("samples = 1", 'align = "yes"', "line 7, step 1: align must be true or false"),
        ("../a.tif", "a.tif", "a.tif does not exist"),
        ('"frames/"', '"lost.mp4"', "written twice"),
        ('output = "frames/"', "", 'shot 2: it needs a key "output"'),
        ("lost.mp4", "out\\new.mp4", "control character"),
        ("2001-05-01, ", "", "a date for each of the 2 epochs"),
        ("frames = 2", "frames 2", "line 5"),
    ],
)
def test_a_fault_anywhere_in_a_job_is_told_before_any_work(blend, capsys, right, wrong, message):
    assert run("run", job(JOB.replace(right, wrong))) == 2
    assert message in capsys.readouterr().err
    assert not Path("job/made.blend").exists()


def test_a_job_in_an_unknown_code_page_is_refused(blend, capsys):
    assert run("run", job(JOB.replace("Ötz", "Эльбрус"), "cp1251")) == 2
    assert "Save it as UTF-8" in capsys.readouterr().err


def test_the_example_job_is_sound():
    assert run("run", Path(__file__).parents[2] / "examples/volcano.toml", "--check") == 0


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on a process's files")
@pytest.mark.parametrize("name", ["b.tif", "b.png", "b.blend", "b.glb"])
def test_on_a_full_disk_the_older_file_stays(blend, name, capfd):
    import resource

    Path(name).write_bytes(b"older")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        status = run("look", blend, "-o", name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert status != 0 and Path(name).read_bytes() == b"older" and "Wrote" not in capfd.readouterr().out


def test_another_scene_is_not_rendered_into_a_film_that_is_under_way(blend, rendered, capsys):
    with claim_folder(Path("a.mp4.frames"), "another"):
        assert run("render", blend, "-o", "a.mp4") != 0
    assert "Another scene is being rendered" in capsys.readouterr().err and rendered == []
    assert run("render", blend, "-o", "a.mp4") == 0 and rendered == [1, 2, 3, 4]
