"""Every ordered pair of tools on one terrain, and tasks that are stopped."""

from itertools import permutations

import bpy
import numpy as np
import pytest

import terralapse as tl
from terralapse.api.common.sources import make_step
from terralapse.api.steps.editing import use_tools
from terralapse.api.tools.osm.options import OsmOptions
from terralapse.core.base.progress import ignore_progress

from support.blender import import_terrain, morph, open_length, snapshot, vertices
from support.ground import distance_from, hill, rough, write_tif
from support.osm_map import Map

Z = np.where(distance_from(10, 35, (48, 48)) < 4, np.nan, rough(48) / 3)
GROWING = {"grow": True, "end_frame": 9}


def street(folder):
    drawn = Map()
    drawn.way((-400, -230), (-100, -200), highway="primary")
    return drawn.write(folder / "a.osm")


def use(tool, terrain, folder):
    bpy.context.view_layer.objects.active = terrain
    if tool == "morph":
        later = import_terrain(write_tif(folder / "later.tif", Z + hill(24, 24, Z.shape)))
        terrain.select_set(True), later.select_set(True)
        return bpy.ops.terralapse.morph(shot=False)
    if tool == "fit":
        bpy.ops.object.empty_add(location=(-103, -98, float(np.nanmean(Z)) + 15))
        bpy.ops.terralapse.make_targets()
        return bpy.ops.terralapse.fit(**GROWING)
    if tool == "osm":
        return bpy.ops.terralapse.add_osm(filepath=str(street(folder)), **GROWING)
    return (
        bpy.ops.terralapse.fill_holes(**GROWING)
        if tool == "fill"
        else bpy.ops.terralapse.add_detail(factor=2, **GROWING)
    )


@pytest.mark.parametrize(("first", "second"), list(permutations(("fill", "detail", "morph", "fit", "osm"), 2)))
def test_any_two_tools_stack_in_either_order(scene, tmp_path, first, second):
    given = write_tif(tmp_path / "a.tif", Z)
    if first == "morph":
        terrain = morph(given, write_tif(tmp_path / "b.tif", Z + hill(24, 24, Z.shape)), end_frame=9)
    else:
        use(first, terrain := import_terrain(given), tmp_path)
    earlier = [vertices(terrain, frame) for frame in (1, 5, 9)]
    known = {key.name for key in terrain.data.shape_keys.key_blocks}
    assert use(second, terrain, tmp_path) == {"FINISHED"}
    result = tl.Terrain(bpy.context.active_object if second == "morph" else terrain)
    steps = [step["name"] for step in result.steps]
    if second == "morph":  # patches and detail are part of the epoch; a growing fit and a town are made again
        assert steps == ["morph", *({first} & {"fit", "osm"})]
        grown = vertices(result.object, 96)[2].sum() - vertices(result.object, 9)[2].sum()
        assert grown / len(result.object.data.vertices) > 3 and ("Roads.001" in bpy.data.objects) == (first == "osm")
    elif first == "osm":
        assert steps == ["import", second, "osm"] and bpy.data.objects["Roads"].parent == terrain
    else:
        for key in terrain.data.shape_keys.key_blocks:
            key.mute = key.name not in known
        for frame, before in zip((1, 5, 9), earlier, strict=True):
            assert vertices(terrain, frame)[:, : before.shape[1]] == pytest.approx(before, abs=2e-3)
    if second != "morph":
        closed = bool({"fill", "osm"} & {first, second})
        assert (open_length(terrain) == pytest.approx(4 * 470, abs=1)) == closed


def test_a_task_that_is_stopped_at_any_step_leaves_the_scene_as_it_was(scene, tmp_path):
    terrain = import_terrain(write_tif(tmp_path / "a.tif", Z))
    use("fit", terrain, tmp_path)
    before = snapshot(), vertices(terrain).tolist()
    for count in range(1, 7):
        step, result = make_step("osm", OsmOptions(**GROWING), [street(tmp_path)]), None
        task = use_tools(bpy.context, terrain, [step], ignore_progress)
        for _ in range(count):
            result = task.send(result)()
        task.close()
        assert (snapshot(), vertices(terrain).tolist()) == before


def test_try_an_example_gives_a_morph_with_no_files(scene):
    assert bpy.ops.terralapse.example() == {"FINISHED"}
    assert vertices(bpy.context.active_object, 1)[2].max() - vertices(bpy.context.active_object, 96)[2].max() > 200
