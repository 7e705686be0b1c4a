import os
from pathlib import Path

import pytest
from hypothesis import settings

# With a worker on each core, the libraries' own threads would only wait for each other.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# No test may reach a real service. Nothing listens at this port; the fixture `archive` starts a server of our own.
os.environ["TERRALAPSE_MIRROR"] = "http://127.0.0.1:9"

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def addon():
    import terralapse

    terralapse.register()
    yield terralapse
    terralapse.unregister()  # bpy 4.5 hangs at exit otherwise


@pytest.fixture(scope="session")
def empty_blend(addon, tmp_path_factory):
    """An empty scene that has the natural look's node groups, whose building would be much of most tests' time."""
    import bpy

    from terralapse.scene.looks.natural import NATURAL

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    NATURAL.ensure_group().use_fake_user = True
    path = str(tmp_path_factory.mktemp("start") / "empty.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path, copy=True)
    return path


@pytest.fixture
def scene(empty_blend):
    import bpy

    bpy.ops.wm.read_homefile(filepath=empty_blend)
    return bpy.context.scene


@pytest.fixture(scope="session")
def real_data():
    folder = Path(__file__).resolve().parents[2] / "shared/data"
    if not folder.is_dir():
        pytest.skip("the real surveys are not part of the repository, and ../shared/data is absent")
    return folder


@pytest.fixture
def archive(tmp_path, monkeypatch):
    """An empty stand-in for the open archives, on the loopback address, with a cache of its own."""
    from support.archive import Archive

    with Archive(tmp_path / "mirror") as server:
        monkeypatch.setenv("TERRALAPSE_MIRROR", server.address)
        monkeypatch.setenv("TERRALAPSE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr("terralapse.core.io.online.fetching.PAUSES", (0.01, 0.01))
        yield server


@pytest.fixture
def samples(tmp_path, monkeypatch):
    """The files that the manual's and the docstrings' examples name, in the current folder."""
    from support.samples import write_samples

    monkeypatch.chdir(tmp_path)
    write_samples(tmp_path)
    return tmp_path
