"""The rules that hold the project together."""

import ast
import tomllib
from pathlib import Path

import bpy
import pytest

from terralapse.batch.flags import build_parser
from terralapse.core.options import declared
from terralapse.operators.options import (
    DateOptions,
    DetailOptions,
    DrapeOptions,
    FillOptions,
    FitOptions,
    FlyoverOptions,
    ImportOptions,
    LookOptions,
    MorphOptions,
    StreetOptions,
)

ROOT = Path(__file__).resolve().parent.parent
LAYERS = {"core": 0, "scene": 1, "operators": 2, "panels": 3, "batch": 3}
MODULES = sorted(path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))


def imports(module):
    """Each import as a tuple of names. Our own start at the layer."""
    for node in ast.walk(ast.parse((ROOT / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = module.parts[: -node.level] if node.level else ()
            yield from ((*base, *filter(None, (node.module or "").split(".")), alias.name) for alias in node.names)


def test_imports_run_one_way_and_core_has_no_bpy():
    for module in MODULES:
        own = module.parts[0]
        for name in imports(module):
            assert name[0] != "terralapse", f"{module}: an extension has another name, so imports must be relative"
            assert name[0] == own or LAYERS.get(name[0], -1) < LAYERS[own], f"{module} imports {name}"
            blender = ("bpy", "bmesh", "bpy_extras") + ("mathutils",) * (module.name != "constrained.py")
            assert own != "core" or name[0] not in blender, f"{module} imports {name}"


def test_a_feature_of_core_does_not_reach_into_another():
    features = {module.parts[1] for module in MODULES if module.parts[0] == "core" and len(module.parts) > 2}
    for module in MODULES:
        if module.parts[0] == "core" and module.parts[1] in features:
            used = {name[1] for name in imports(module) if name[0] == "core"}
            assert used & features <= {module.parts[1]}, module


def test_the_package_and_the_extension_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert tomllib.loads((ROOT / "blender_manifest.toml").read_text())["version"] == project["project"]["version"]
    found = {".".join(("terralapse", *module.parent.parts)) for module in MODULES}
    assert set(project["tool"]["setuptools"]["packages"]) == found | {"terralapse"}


@pytest.mark.parametrize(
    ("operator", "words", "options"),
    [
        ("morph", ["morph", "a"], MorphOptions),
        ("morph", ["morph", "a"], DateOptions),
        ("import_terrain", ["import", "a"], ImportOptions),
        ("fill_holes", ["fill", "a"], FillOptions),
        ("add_detail", ["detail", "a"], DetailOptions),
        ("fit", ["fit", "a"], FitOptions),
        ("apply_look", ["look", "a"], LookOptions),
        ("flyover", ["flyover", "a"], FlyoverOptions),
        ("add_osm", ["osm", "a", "--osm", "b"], StreetOptions),
        ("drape_image", ["import", "a"], DrapeOptions),
    ],
)
def test_property_and_flag_have_the_same_name_and_default(addon, operator, words, options):
    properties = getattr(bpy.ops.terralapse, operator).get_rna_type().properties
    flags = build_parser().parse_args([*words, "-o", "b"])
    for each, about in declared(options):
        assert getattr(flags, each.name) == each.default == pytest.approx(properties[each.name].default)
        assert properties[each.name].description == about.help


def test_disabling_leaves_nothing_behind(addon):
    def registered():
        return {name for name in dir(bpy.types) if name.startswith("TERRALAPSE")}, hasattr(
            bpy.types.Scene, "terralapse"
        )

    before = registered()
    addon.unregister()
    after = registered()
    addon.register()
    assert after == (set(), False)
    assert registered() == before
    assert "TERRALAPSE_FH_terrain" in before[0]
