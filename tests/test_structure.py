"""The rules that hold the project together."""

import ast
import tomllib
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import bpy
import pytest

from terralapse.api.common.tool import Stage
from terralapse.api.exports.gltf_options import GltfOptions
from terralapse.api.tools.catalogue import FOLDERS, TOOLS
from terralapse.api.tools.import_terrain.options import ImportOptions
from terralapse.api.tools.look.options import LookOptions
from terralapse.api.tools.morph.options import DateOptions, MorphOptions
from terralapse.batch.flags import build_parser
from terralapse.core.base.options import list_options

ROOT = Path(__file__).resolve().parent.parent
# Imports run down each list. Folders in one string do not import each other.
ORDER = {
    (): ["panels", "operators", "batch", "api", "scene", "core"],
    ("api",): ["terrain", "scenes", "exports", "steps", "tools", "arrays", "common"],
    ("scene",): ["render", "graphics", "shot", "terrain", "looks", "data"],
    ("core",): [
        "surroundings",
        "cover",
        "morph fractal fit osm camera imagery",
        "io",
        "gridding",
        "mesh",
        "raster",
        "base",
    ],
}
MODULES = sorted(path.relative_to(ROOT) for layer in ORDER[()] for path in (ROOT / layer).rglob("*.py"))


def list_words(tool):
    needs_file = tool.command and tool.files and not tool.files.is_optional
    return [tool.name if tool.command else "import", "a", *([f"--{tool.file_flag}", "b"] if needs_file else [])]


@cache
def list_nodes(module):
    return list(ast.walk(ast.parse((ROOT / module).read_text(encoding="utf-8"))))


def imports(module):
    """Each import as a tuple of names. Our own start at the layer."""
    for node in list_nodes(module):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = module.parts[: -node.level] if node.level else ()
            yield from ((*base, *filter(None, (node.module or "").split(".")), alias.name) for alias in node.names)


@pytest.mark.parametrize("parent", ORDER, ids=lambda parent: "/".join(parent) or "top")
def test_imports_run_down_the_list(parent):
    ranks = {folder: rank for rank, line in enumerate(ORDER[parent]) for folder in line.split()}
    depth = len(parent)
    for module in [each for each in MODULES if each.parts[:depth] == parent and each.parts[depth] != "__init__.py"]:
        own = module.parts[depth].removesuffix(".py")
        assert own in ranks, f"{module} lies loose, or in a folder that has no place in the order"
        for name in imports(module):
            assert name[0] != "terralapse", f"{module}: an extension has another name, so imports must be relative"
            if name[:depth] == parent and name[depth] in ranks and name[depth] != own:
                assert ranks[name[depth]] > ranks[own], f"{module} imports {name}"


def test_core_has_no_blender_in_it():
    for module in [each for each in MODULES if each.parts[0] == "core"]:
        allowed = {"mathutils"} if module.name == "constrained_delaunay.py" else set()
        assert {name[0] for name in imports(module)} & {"bpy", "bmesh", "bpy_extras", "mathutils"} == allowed, module


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.strip("_") for each in MODULES for node in list_nodes(each) if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_package_and_the_extension_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert tomllib.loads((ROOT / "blender_manifest.toml").read_text())["version"] == project["project"]["version"]
    found = {".".join(("terralapse", *module.parent.parts)) for module in MODULES if module.parts[1:-2] != ("tools",)}
    assert set(project["tool"]["setuptools"]["packages"]) == found | {"terralapse"}


def test_the_steps_and_the_command_name_no_tool():
    for module in [each for each in MODULES if each.parts[:2] == ("api", "steps") or each.name == "tools.py"]:
        assert not [name for name in imports(module) if name[:2] == ("api", "tools") and name[2] != "catalogue"], module
        for node in [each for each in list_nodes(module) if isinstance(each, ast.Compare)]:
            assert not {getattr(each, "value", None) for each in node.comparators} & set(TOOLS), module


def test_the_tools_import_each_other_in_no_circle():
    needs = {folder: set() for folder in FOLDERS}
    for module in [each for each in MODULES if each.parts[:2] == ("api", "tools") and len(each.parts) > 3]:
        needs[module.parts[2]] |= {name[2] for name in imports(module) if name[:2] == ("api", "tools")} - {
            module.parts[2]
        }
    assert set(TopologicalSorter(needs).static_order()) == {
        each.name for each in ROOT.glob("api/tools/[a-z]*/") if each.is_dir()
    }


@pytest.mark.parametrize(
    ("operator", "words", "options"),
    [
        ("morph", ["morph", "a"], MorphOptions),
        ("morph", ["morph", "a"], DateOptions),
        ("import_terrain", ["import", "a"], ImportOptions),
        ("apply_look", ["look", "a"], LookOptions),
        ("export_gltf", ["import", "a"], GltfOptions),
        *(
            (
                tool.button.name,
                list_words(tool),
                tool.flags if tool.flags and issubclass(tool.options, tool.flags) else tool.options,
            )
            for tool in TOOLS.values()
            if tool.button and tool.stage > Stage.SOURCE
        ),
    ],
)
def test_property_and_flag_have_the_same_name_and_default(addon, operator, words, options):
    properties = getattr(bpy.ops.terralapse, operator).get_rna_type().properties
    flags = build_parser().parse_args([*words, "-o", "b"])
    for each, about in list_options(options):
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


def test_mypy_tells_the_two_layouts_of_points_apart(tmp_path):
    api = pytest.importorskip("mypy.api")
    code = (ROOT / "core/base/arrays.py").read_text() + "def a(p: Points3) -> Points3Rows: return p\n"
    (tmp_path / "a.py").write_text(code + "def b(p: Points3) -> Points3Rows: return np.transpose(p)\n")
    lines = api.run([str(tmp_path / "a.py"), "--cache-dir", str(tmp_path), "--config-file="])[0].splitlines()
    assert [int(line.split(":")[1]) for line in lines if "error:" in line] == [code.count("\n")]
