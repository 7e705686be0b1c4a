"""The examples in the API's docstrings and in the manual are run as they stand."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
from rasterio import Affine

import terralapse as tl

MANUAL = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
RECIPES = re.findall(r"```python\n(.*?)```", MANUAL, re.S)
PUBLIC = {"terralapse": tl} | {name: getattr(tl, name) for name in tl.__all__}
for owner in (tl.Dem, tl.Motion, tl.Terrain):
    methods = inspect.getmembers(owner, inspect.isroutine)
    PUBLIC |= {f"{owner.__name__}.{name}": method for name, method in methods if not name.startswith("_")}
WITHOUT_EXAMPLE = ("InputError", "Motion", "Motion.confidence", "register", "unregister")


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - WITHOUT_EXAMPLE))
def test_each_public_name_has_an_example_that_runs(scene, samples, name, request):
    tl.set_quality(quality="good")
    scene.frame_end = 1
    if name == "Terrain.place":
        request.getfixturevalue("archive").put_heights(15, 46)
    if name == "open_scene":
        tl.Terrain.morph(["1979.tif", "1980.tif"])
        tl.save("eruption.blend")
    names = {"tl": tl, "np": np, "bpy": bpy, "Affine": Affine, "epochs": ["1979.tif", "1980.tif"]}
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert tried and not failed


@pytest.mark.skipif(bool(bpy.app.binary_path), reason="needs the bpy module, not the program")
@pytest.mark.parametrize("recipe", RECIPES, ids=range(len(RECIPES)))
def test_each_recipe_of_the_manual_runs_and_ends_by_itself(samples, recipe):
    small = recipe.replace("1280x720", "64x36").replace("end_frame=120", "end_frame=3")
    done = subprocess.run([sys.executable, "-c", small], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(Path(name).exists() for name in re.findall(r'(?:write|save|render)\("(.*?)"', recipe))


def test_the_manual_names_all_that_is_public():
    assert [name for name in PUBLIC if not re.search(rf"[`.]{name.rpartition('.')[2]}\b", MANUAL)] == []
