"""The ground cover, the edge, the framing and the light, in the scene."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from scipy.spatial import cKDTree

import terralapse as tl
from terralapse.scene.data.attributes import get_attribute
from terralapse.scene.data.objects import find_by_role
from terralapse.scene.render import devices

from support.blender import import_terrain, morph, pixels
from support.ground import hill, rough, write_tif

Z = rough(64)


def evaluate(role, name="position"):
    (obj,) = find_by_role(bpy.context.scene, role)
    return get_attribute(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data, name)


def render(scene, path):
    tl.set_quality(quality="good", size="48x27", samples=2)
    scene.cycles.use_denoising = False
    tl.render(path)
    return pixels(path)[..., :3]


def sun_vector(scene):
    bpy.context.view_layer.update()
    return np.array(find_by_role(scene, "sun")[0].matrix_world.col[2].xyz)


def two_epochs(tmp_path, later):
    files = (write_tif(tmp_path / f"{year}.tif", z) for year, z in ((2000, Z), (2001, later)))
    return morph(*files, end_frame=3, cross_fade=True, shot=True)


def test_the_surroundings_close_voids_and_stay_joined_to_moving_ground(scene, tmp_path):
    holed = np.where(np.hypot(*(np.indices(Z.shape) - 32)) < 4, np.nan, Z)
    files = (write_tif(tmp_path / f"{year}.tif", holed + rise) for year, rise in ((2000, 0), (2001, 0.3 * Z - 280)))
    morph(*files, end_frame=3, cross_fade=True, shot=True)
    for frame in (1, 2, 3):
        scene.frame_set(frame)
        ground = evaluate("terrain")
        rim = ground[np.abs(ground[:, :2]).max(axis=1) > 314]
        assert len(rim) == 252 and cKDTree(evaluate("surroundings")).query(rim)[0].max() < 1e-3
    hit = scene.ray_cast(bpy.context.evaluated_depsgraph_get(), (5, -5, 5000), (0, 0, -1))
    assert hit[4]["terralapse_role"] == "surroundings"
    assert "terralapse_mist" not in find_by_role(scene, "terrain")[0].data.attributes
    assert evaluate("surroundings", "terralapse_mist").max() == 1


def test_the_cover_follows_a_morph_and_stays_where_the_ground_does(scene, tmp_path):
    heap = hill(20, 20, Z.shape, width=5)
    two_epochs(tmp_path, Z + 15 * heap / heap.max())
    green = []
    for frame in (1, 2, 3):
        scene.frame_set(frame)
        green.append(evaluate("terrain", "terralapse_vegetation")[:, 0])
    moved = np.abs(evaluate("terrain")[:, 2] - get_attribute(bpy.context.object.data, "position")[:, 2])
    assert green[0][moved > 12].mean() > 0.5 and green[2][moved > 12].max() < 0.02
    assert green[1] == pytest.approx((green[0] + green[2]) / 2, abs=0.02)
    assert np.array_equal(green[0][moved < 1e-4], green[2][moved < 1e-4])


def test_a_biome_shows_in_the_render_and_in_solid_view_and_outlasts_a_tool(scene, tmp_path):
    terrain = tl.Terrain(import_terrain(write_tif(tmp_path / "a.tif", Z), shot=True))
    for biome, sign in (("rainforest", 1), ("desert", -1)):
        assert terrain.apply_look(biome=biome).report.biome == biome
        colours = evaluate("terrain", terrain.object.data.attributes.active_color_name)
        for red, green in (render(scene, tmp_path / "a.png")[10:17].mean(axis=(0, 1))[:2], colours.mean(axis=0)[:2]):
            assert sign * (green - red) > 0.01
    assert terrain.add_detail(factor=2).object["terralapse_site"]["biome"] == "desert"
    assert scene.display.shading.color_type == "VERTEX"


@pytest.mark.parametrize("size", ["1280x720", "720x720", "720x1280"])
def test_a_model_is_whole_in_the_picture_and_seen_from_its_low_side(scene, tmp_path, size):
    tl.set_quality(size=size)
    terrain = import_terrain(write_tif(tmp_path / "a.tif", Z - 6.0 * np.indices(Z.shape)[1]), shot=True)
    tl.Terrain(terrain).apply_look(edge="plinth")
    bpy.context.view_layer.update()
    points = np.vstack([evaluate("plinth"), evaluate("terrain")[::7]])
    seen = np.array([world_to_camera_view(scene, scene.camera, Vector(each))[:2] for each in points])
    assert seen.min() > 0.02 and seen.max() < 0.98 and np.ptp(seen, axis=0).max() > 0.9
    assert scene.camera.location.x > 500


def test_the_sun_is_keyframed_by_its_controls_and_the_sky_follows(scene, tmp_path):
    tl.Terrain(import_terrain(write_tif(tmp_path / "a.tif", Z), shot=True)).apply_look(sun_direction=90, sun_height=30)
    assert sun_vector(scene) == pytest.approx([0.866, 0, 0.5], abs=1e-3)
    (sun,), scene.frame_end, pictures = find_by_role(scene, "sun"), 2, []
    for frame, height in ((1, 30.0), (2, -15.0)):
        sun["height"] = height
        sun.keyframe_insert('["height"]', frame=frame)
    for scene.frame_end in (1, 2):
        pictures.append(render(scene, tmp_path / "a.png"))
    assert pictures[0].mean() > 0.3 and pictures[1].max() < 0.3


def test_a_date_and_time_put_the_sun_where_the_almanac_has_it(scene, tmp_path):
    terrain = tl.Terrain(import_terrain(write_tif(tmp_path / "a.tif", Z), shot=True))  # at 46.95° north
    side = find_by_role(scene, "sun")[0]["direction"]
    for time, direction, height in (("2025-06-21T12:00", 180, 66.5), ("2025-12-21 12:00", 180, 19.6), ("06:00", 90, 0)):
        report = terrain.apply_look(sun_time=time).report
        assert (report.sun_direction, report.sun_height) == pytest.approx((direction, height), abs=0.7)
        assert np.degrees(np.arcsin(sun_vector(scene)[2])) == pytest.approx(height, abs=0.7)
    drivers = [each.driver for each in find_by_role(scene, "sun")[0].animation_data.drivers]
    assert all(each.type == "SUM" or each.is_simple_expression for each in drivers)
    report = terrain.apply_look(mood="noon").report
    assert (report.sun_direction, report.sun_height) == (side, 58)
    with pytest.raises(tl.InputError, match="not a date and time"):
        terrain.apply_look(sun_time="2025-02-30 12:00")


def test_a_flyover_leaves_a_sun_that_the_artist_set(scene, tmp_path):
    terrain = tl.Terrain(import_terrain(write_tif(tmp_path / "a.tif", Z), shot=True)).apply_look(
        sun_direction=11, sun_height=50
    )
    before = sun_vector(scene)
    terrain.flyover(style="orbit")
    assert sun_vector(scene) == pytest.approx(before)


def test_trees_stand_on_the_ground_within_their_budget_and_only_in_the_natural_look(scene, tmp_path):
    terrain = tl.Terrain(import_terrain(write_tif(tmp_path / "a.tif", Z), shot=True))
    assert not find_by_role(scene, "forest")  # they would hide so small a survey
    terrain.apply_look(biome="forest", trees="on", forest_budget=400)
    mesh = find_by_role(scene, "forest")[0].data
    tops, heights = get_attribute(mesh, "position"), get_attribute(mesh, "terralapse_height")[:, 0]
    depsgraph = bpy.context.evaluated_depsgraph_get()
    ground = [scene.ray_cast(depsgraph, (x, y, 5000), (0, 0, -1))[1].z for x, y, _ in tops]
    assert 250 < len(tops) <= 400 and np.abs(tops[:, 2] - heights - ground).max() < 4
    terrain.apply_look(look="clay")
    assert not find_by_role(scene, "forest")


def test_without_a_graphics_card_the_cpu_renders_and_gpu_is_refused(scene, tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "BACKENDS", ())
    import_terrain(write_tif(tmp_path / "a.tif", Z), shot=True)
    tl.set_quality(quality="good", size="16x16", samples=1)
    assert "Cycles renders on the CPU." in tl.render(tmp_path / "a.png").summary
    with pytest.raises(tl.InputError, match="no graphics card"):
        tl.render(tmp_path / "b.png", device="gpu")


@pytest.mark.parametrize(("device", "used"), [("auto", "GPU"), ("gpu", "GPU"), ("cpu", "CPU")])
def test_the_fastest_backend_with_a_card_is_chosen_and_the_preferences_are_put_back(scene, monkeypatch, device, used):
    cards = {kind: SimpleNamespace(name=f"{kind} card", type=kind, use=False) for kind in ("CPU", "CUDA", "HIP")}
    preferences = SimpleNamespace(
        compute_device_type="NONE",
        get_device_types=lambda context: [(kind,) for kind in ("NONE", "CUDA", "OPTIX", "HIP")],
        get_devices_for_type=lambda kind: [each for each in cards.values() if each.type in (kind, "CPU")],
    )
    monkeypatch.setattr(devices, "get_cycles_preferences", lambda: preferences)
    scene.render.engine = "CYCLES"
    with devices.use_device(scene, device) as said:
        assert (scene.cycles.device, cards["CUDA"].use, "CUDA card" in said[0]) == (used, used == "GPU", used == "GPU")
        assert preferences.compute_device_type == ("CUDA" if used == "GPU" else "NONE")
    assert (scene.cycles.device, preferences.compute_device_type, cards["CUDA"].use) == ("CPU", "NONE", False)


def test_relief_that_modifiers_make_gets_its_own_cover(scene):
    bpy.ops.mesh.primitive_plane_add(size=1000)
    obj = bpy.context.object
    divide = obj.modifiers.new("Divide", "SUBSURF")
    divide.subdivision_type, divide.levels = "SIMPLE", 6
    displace = obj.modifiers.new("Displace", "DISPLACE")
    displace.texture, displace.strength = bpy.data.textures.new("Hills", "CLOUDS"), 150
    displace.texture.noise_scale = 400
    for _ in range(2):
        tl.Terrain(obj).apply_look(biome="forest", snow_line=5)
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    z, snow = get_attribute(mesh, "position")[:, 2], get_attribute(mesh, "terralapse_snow")[:, 0]
    assert np.corrcoef(z, snow)[0, 1] > 0.6 and len(obj.modifiers) == 3 and len(obj.children) == 1


def test_an_older_look_stays_until_a_look_is_applied_and_then_keeps_its_contours(scene, tmp_path):
    terrain = tl.Terrain(import_terrain(write_tif(tmp_path / "a.tif", Z), shot=True)).apply_look(
        contour_interval=25, edge="none"
    )
    for group in bpy.data.node_groups:
        group.pop("terralapse_version", None)
    del terrain.object["terralapse_site"]
    older, world = terrain.object.active_material, scene.world
    terrain.add_detail(factor=2).apply_look(water_level=1000).flyover(style="orbit")
    assert (terrain.object.active_material, scene.world) == (older, world)
    terrain.apply_look(look="natural")
    assert terrain.object.active_material != older and scene.world != world and older.use_fake_user
    assert terrain.object.active_material.node_tree.nodes["Group"].inputs["Contour Interval"].default_value == 25


def test_a_second_terrain_is_never_buried_and_the_first_gets_a_plinth(scene, tmp_path):
    first = tl.Terrain(import_terrain(write_tif(tmp_path / "a.tif", Z), shot=True))
    import_terrain(write_tif(tmp_path / "b.tif", Z[:2, :2]), shot=True)
    assert len(find_by_role(scene, "plinth")) == 2 and not find_by_role(scene, "surroundings")
    assert "would bury" in first.apply_look(edge="haze").report.notes[0] and not find_by_role(scene, "surroundings")
    walls = find_by_role(scene, "plinth")[0].evaluated_get(bpy.context.evaluated_depsgraph_get())
    assert len(walls.data.polygons) == 4  # and no lid, although its terrain has one face


def test_nothing_of_ours_is_black_in_solid_view(scene, samples):
    tl.Terrain.load("1980.tif", cell=30).add_osm("town.osm").apply_look(edge="plinth", water_level=990, title="A")
    for role in ("water level", "plinth", "road", "building"):
        (obj,) = find_by_role(scene, role)
        mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        assert get_attribute(mesh, mesh.color_attributes[mesh.attributes.active_color_name].name)[:, :3].max() > 0.05
    assert find_by_role(scene, "shade")[0].color[3] < 0.5, "or it hides the picture's foot, and the caption with it"
