"""Looks, edges, water and captions, as a renderer sees them."""

from datetime import date, timedelta

import bpy
import numpy as np
import pytest

from terralapse.scene.data.attributes import get_attribute
from terralapse.scene.data.objects import find_by_role
from terralapse.scene.looks.materials import get_look
from terralapse.scene.render.quality import adjust_render, apply_preset

from support.blender import add_mesh, import_terrain, morph, pixels, snapshot
from support.ground import hill, rough, write_tif

Z = rough(64) / 10


def look(**options):
    assert bpy.ops.terralapse.apply_look(**options) == {"FINISHED"}


def shown(role, frame):
    bpy.context.scene.frame_set(frame)
    (obj,) = find_by_role(bpy.context.scene, role)
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return get_attribute(evaluated.data, "position").T, evaluated.matrix_world


def from_above(tmp_path, frame=1, width=640):
    scene = bpy.context.scene
    scene.camera.location, scene.camera.rotation_euler = (0, 0, 3000), (0, 0, 0)
    scene.camera.data.type, scene.camera.data.ortho_scale, scene.camera.data.clip_end = "ORTHO", width, 1e4
    apply_preset(scene, "good", "keep")
    adjust_render(scene, (64, 64), 2)
    scene.cycles.use_denoising, scene.render.filepath = False, str(tmp_path / f"{frame}.png")
    scene.frame_set(frame)
    bpy.ops.render.render(write_still=True)
    return pixels(tmp_path / f"{frame}.png")


def two_epochs(tmp_path, later, names=("2000", "2001"), **options):
    return morph(
        *(write_tif(tmp_path / f"{name}.tif", z) for name, z in zip(names, (Z, later), strict=True)),
        shot=True,
        **options,
    )


def test_change_grows_from_grey_to_orange_for_loss_and_blue_for_gain(scene, tmp_path):
    bumps = hill(16, 44, Z.shape, width=5) - hill(48, 44, Z.shape, width=5)
    two_epochs(tmp_path, Z + 8 * bumps / bumps.max(), end_frame=9, cross_fade=True).scale.z = 2
    look(look="change")
    gained, lost = (np.unravel_index(pick(bumps), Z.shape) for pick in (np.argmax, np.argmin))
    bpy.data.batch_remove(find_by_role(scene, "legend"))
    first, middle, last = (np.diff(from_above(tmp_path, frame)[..., ::2])[..., 0] for frame in (1, 2, 9))
    assert np.ptp(first[2:-2, 2:-2]) < 0.12
    assert last[gained] > first[gained] + 0.25 and middle[gained] > first[gained] + 0.05
    assert last[lost] < first[lost] - 0.25
    assert abs(last[32, 8] - first[32, 8]) < 0.03


def test_contours_lie_at_their_heights(scene, tmp_path):
    import_terrain(write_tif(tmp_path / "a.tif", np.indices(Z.shape)[1] * 2.0 + 10), shot=True)
    look(look="clay", contour_interval=40)
    profile = from_above(tmp_path)[8:56, 4:60].mean(axis=(0, 2))
    assert sorted(np.argsort(profile)[:3] + 4) == [15, 35, 55]


def test_the_artists_materials_lights_and_world_survive_and_ours_keep_their_changes(scene):
    y, x = np.indices((9, 9)) * 10.0
    obj = add_mesh([x, y, x * y / 100], [(i, i + 1, i + 10, i + 9) for i in range(71) if i % 9 < 8])
    own = [bpy.data.materials.new(name) for name in "ab"]
    for material in own:
        obj.data.materials.append(material)
    scene.world = world = bpy.data.worlds.new("Mine")
    look(look="natural", edge="haze")
    natural = obj.active_material
    look(look="relief", contours="on")
    assert {slot.material.name for slot in obj.material_slots} == {"Terralapse Relief"}
    look(look="natural")
    assert obj.active_material == natural
    look(look="own")
    assert [slot.material for slot in obj.material_slots] == own
    assert scene.world == world and not bpy.data.lights


def test_plinth_and_water_follow_the_ground(scene, tmp_path):
    two_epochs(tmp_path, Z + 20, end_frame=3, cross_fade=True)
    look(edge="plinth", water_level=float(np.median(Z)))
    rim = np.concatenate([Z[0], Z[-1], Z[1:-1, 0], Z[1:-1, -1]])
    for frame in (1, 2, 3):
        z = np.sort(shown("plinth", frame)[0][2])
        assert z[len(rim) :] == pytest.approx(np.sort(rim) + 10 * (frame - 1), abs=1e-3)
        assert np.ptp(z[: len(rim)]) == 0 and z[0] < Z.min()
    water, matrix = shown("water level", 1)
    assert water[2].max() + matrix.translation.z == pytest.approx(np.median(Z))
    assert 0.5 < np.count_nonzero(water[2] == 0) / Z.size < 0.8
    scene.frame_set(3)
    assert not find_by_role(scene, "water level")[0].evaluated_get(bpy.context.evaluated_depsgraph_get()).data.polygons
    look(edge="none", water="off")
    assert len(bpy.data.meshes) == 1


def ink(frame):
    return np.sort(shown("caption", frame)[0], axis=0)


def reads(frame, text):
    """Whether the caption has the same outline as `text` typed into its place."""
    counted = ink(frame)
    tree = find_by_role(bpy.context.scene, "caption")[0].modifiers[0].node_group
    (string,) = [node.inputs[0] for node in tree.nodes if node.type == "STRING_TO_CURVES"]
    source, string.default_value = string.links[0].from_socket, text
    tree.links.remove(string.links[0])
    typed = ink(frame)
    tree.links.new(source, string)
    return np.array_equal(counted, typed)


def test_the_caption_counts_days_through_a_leap_year_and_follows_a_retime(scene, tmp_path):
    two_epochs(tmp_path, Z + 1, ("1999-12-30", "2000-03-02"), end_frame=64, cross_fade=True)
    look(caption="on")
    for frame in (1, 2, 3, 33, 34, 62, 63, 64):
        day = date(1999, 12, 30) + timedelta(frame - 1)
        assert reads(frame, f"{day:%Y %b} {day.day}"), day
    assert not reads(62, "2000 Feb 28")
    bpy.ops.terralapse.retime(dates="1890,1900", end_frame=11)
    assert reads(1, "1890") and reads(7, "1896") and reads(11, "1900")
    assert not bpy.app.handlers.frame_change_pre and not bpy.app.handlers.frame_change_post


def test_the_caption_of_scans_hours_apart_has_a_clock(scene, tmp_path):
    two_epochs(tmp_path, Z + 1, ("20191231_2305", "20200101_0105"), end_frame=5, cross_fade=True)
    look(caption="on")
    assert reads(1, "2019 Dec 31  23:05") and reads(2, "2019 Dec 31  23:35") and reads(3, "2020 Jan 1  00:05")


def test_the_active_ground_gets_the_look_and_an_active_prop_leaves_it_to_the_terrain(scene, tmp_path):
    terrain = import_terrain(write_tif(tmp_path / "a.tif", Z))
    bpy.ops.mesh.primitive_grid_add(size=50, location=(900, 0, 0))
    theirs = bpy.context.active_object
    look(look="clay")
    assert (get_look(theirs), get_look(terrain)) == ("clay", "natural")
    bpy.ops.mesh.primitive_cube_add()
    look(look="relief")
    assert get_look(terrain) == "relief"


def test_epochs_without_dates_are_captioned_by_name_and_stay_in_the_picture(scene, tmp_path):
    from bpy_extras.object_utils import world_to_camera_view
    from mathutils import Vector

    two_epochs(tmp_path, Z + 1, ("before", "afterwards"), end_frame=9, cross_fade=True)
    look(caption="on")
    assert reads(4, "before") and reads(6, "afterwards")
    bpy.ops.terralapse.flyover(bank=20)
    adjust_render(scene, (400, 900), None)
    scene.camera.data.lens *= 2
    points, matrix = shown("caption", 7)
    x, y, _ = np.transpose([world_to_camera_view(scene, scene.camera, matrix @ Vector(each)) for each in points.T])
    assert 0 < x.min() < x.max() < 0.5 and 0 < y.min() < y.max() < 0.1


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"look": "change"}, "does not change"), ({"caption": "on"}, "no dates"), ({"look": "own"}, "of your own")],
)
def test_a_look_that_cannot_be_made_changes_nothing(scene, tmp_path, options, cause):
    import_terrain(write_tif(tmp_path / "a.tif", Z))
    before = snapshot()
    with pytest.raises(RuntimeError, match=cause):
        look(edge="haze", **options)
    assert snapshot() == before


def list_mesh_attributes(tree):
    own = {n.attribute_name for n in tree.nodes if n.type == "ATTRIBUTE" and n.attribute_type == "GEOMETRY"}
    return own.union(*(list_mesh_attributes(n.node_tree) for n in tree.nodes if n.type == "GROUP"))


def test_no_material_reads_more_attributes_than_eevee_takes(scene, tmp_path):
    """With 12 and a drape, EEVEE renders the ground magenta."""
    two_epochs(tmp_path, Z + 5)
    for each in bpy.ops.terralapse.apply_look.get_rna_type().properties["look"].enum_items:
        if each.identifier != "own":
            look(look=each.identifier)
    counts = [len(list_mesh_attributes(each.node_tree)) for each in bpy.data.materials if each.node_tree]
    assert 5 < max(counts) <= 11
