"""Photographs, land cover and surroundings, and a place by its coordinates."""

import zipfile
from pathlib import Path

import bpy
import numpy as np
import pytest
import rasterio
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from scipy.spatial import cKDTree

import terralapse as tl
from terralapse.batch.main import main
from terralapse.core.io.online import services
from terralapse.scene.data.attributes import get_attribute
from terralapse.scene.data.objects import find_by_role
from terralapse.scene.looks.materials import is_draped

from support.archive import planted_height
from support.blender import attribute, pixels, snapshot, vertices
from support.ground import CORNER, UTM, distance_from, rough, shifted, write_tif
from support.reading import write_raster

Z = rough(64) / 2
GREEN, RED, BLUE = (70, 150, 70), (230, 20, 20), (20, 20, 230)


@pytest.fixture(autouse=True)
def _in_folder(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_photo(name, bands, cell=10.0, corner=CORNER, dtype="u1"):
    """`bands` has its southern row first, and its south-west pixel's corner is that of the cell at `corner`."""
    place = rasterio.Affine(cell, 0, corner[0] - 5, 0, -cell, corner[1] - 5 + cell * bands.shape[1])
    return write_raster(Path(name), bands[:, ::-1].astype(dtype), "GTiff", crs=UTM, transform=place)


def paint(colour, where=True, rest=GREEN, shape=Z.shape):
    return np.where(np.broadcast_to(where, shape), np.reshape(colour, (3, 1, 1)), np.reshape(rest, (3, 1, 1)))


def load(z=Z):
    return tl.Terrain.load(write_tif(Path("a.tif"), z), shot=False)


def from_above(frame=1):
    """The ground's own colours, without light: a pixel for each of Z's cells, with the southern row first."""
    scene, terrain = bpy.context.scene, find_by_role(bpy.context.scene, "terrain")[0]
    nodes = terrain.active_material.node_tree.nodes
    look = next(each for each in nodes if each.type == "GROUP")
    mix, output = nodes.new("ShaderNodeVectorMath"), next(each for each in nodes if each.type == "OUTPUT_MATERIAL")
    mix.operation = "SCALE"
    for name, socket in (("Picture", mix.inputs[0]), ("Picture Cover", mix.inputs["Scale"])):
        nodes.id_data.links.new(look.inputs[name].links[0].from_socket, socket)
    nodes.id_data.links.new(mix.outputs[0], output.inputs[0])
    if scene.camera is None:
        bpy.ops.object.camera_add(location=(0, 0, 3000))
        scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale, scene.camera.data.clip_end = "ORTHO", 640, 1e4
    tl.set_quality(engine="cycles", size="64x64", samples=1)
    scene.cycles.use_denoising, scene.cycles.filter_width, scene.view_settings.view_transform = False, 0.01, "Standard"
    tl.render("top.png", frame_range=frame)
    return 255 * pixels(Path("top.png").absolute())


@pytest.mark.parametrize("align", [False, True])
def test_a_spot_travels_with_the_ground_and_changes_colour_on_the_way_also_after_retiming(align):
    files, photos = [], []
    for year, east, colour in ((2001, 0, RED), (2002, 8, BLUE)):
        files.append(write_tif(Path(f"dem_{year}.tif"), shifted(Z, east, 0)))
        photos.insert(0, write_photo(f"photo_{year}.tif", paint(colour, distance_from(25 + east, 32, Z.shape) < 4)))
    terrain = tl.Terrain.morph(files, shot=False, align=align).drape_image(photos)
    assert "photo_2001.tif with 2001 (89%), photo_2002.tif with 2002" in terrain.report.summary[1]
    terrain.retime(end_frame=5)
    for frame, share in ((1, 0), (3, 0.5), (5, 1)):
        seen = from_above(frame)
        spot = seen[..., ::2].max(axis=2) > 1.2 * seen[..., 1] + 10
        assert spot.sum() == pytest.approx(np.pi * 4**2, rel=0.3)
        assert np.argwhere(spot).mean(axis=0) == pytest.approx((32, 25 + 8 * share * (not align)), abs=0.6)
        red, _, blue = seen[spot].max(axis=0) ** 2.2
        assert blue / (red + blue) == pytest.approx(share, abs=0.12)


def test_pictures_without_dates_go_by_order_or_as_told_and_exposure_can_be_evened():
    files = [write_tif(Path(f"{name}.tif"), Z + lift) for name, lift in (("x", 0), ("y", 5), ("z", 9))]
    texture = np.random.default_rng(0).uniform(40, 100, (3, *Z.shape))
    dark, bright = write_photo("dark.tif", texture), write_photo("bright.tif", 2 * texture + 20)
    terrain = tl.Terrain.morph(files, shot=False, cross_fade=True, end_frame=3)
    with pytest.raises(tl.InputError, match="2 pictures of the same ground for 3 epochs"):
        terrain.drape_image([dark, bright])
    terrain.drape_image([dark, bright], drape_epochs=[3, 2])
    assert [from_above(frame).mean() for frame in (1, 3)] == pytest.approx([160, 70], abs=6)
    terrain.redo({"drape.even_exposure": True})
    assert from_above(1) == pytest.approx(from_above(3), abs=3)
    assert (
        len(bpy.data.images) < 12 and "bright.tif with x" in terrain.drape_image([bright, dark, dark]).report.summary[1]
    )


@pytest.mark.parametrize(("collar", "dtype"), [(0, "u1"), (255, "u1"), (0, "u2")])
def test_a_collar_is_no_picture_and_the_look_beside_it_takes_the_pictures_colours(collar, dtype):
    x, rust = (
        np.indices(Z.shape)[1],
        np.reshape((170, 80, 50), (3, 1, 1)) + np.random.default_rng(0).normal(0, 3, Z.shape),
    )
    photo = np.where((x > 40) | (distance_from(15, 30, Z.shape) < 4), collar, rust * (20 if dtype == "u2" else 1))
    terrain = load().drape_image(write_photo("photo.tif", photo, dtype=dtype))
    assert terrain.report.covered_share == pytest.approx(0.59, abs=0.03), "the spot within it is a lake, or snow"
    red, green, _ = get_attribute(terrain.object.data, "terralapse_colour")[x.ravel() > 55, :3].mean(axis=0)
    assert red > 1.5 * green and from_above()[:, 45:].max() < 2


def test_tiles_join_and_an_inset_stays_sharp():
    stripes = np.indices((80, 80))[1] // 10 % 2 == 0
    files = [
        write_photo("west.tif", paint(RED, shape=(16, 8)), 40),
        write_photo("east.tif", paint(RED, shape=(16, 8)), 40, np.add(CORNER, (320, 0))),
        write_photo("inset.tif", paint(BLUE, stripes, shape=(80, 80)), 2, np.add(CORNER, 100)),
        write_photo("far.tif", paint(BLUE), corner=np.add(CORNER, 9000)),
    ]
    terrain = load().drape_image(files)
    assert terrain.report.covered_share == 1 and "beside the terrain: far.tif" in terrain.report.notes[0]
    seen = from_above()
    assert seen[40:60, 3:61] == pytest.approx(np.broadcast_to(RED, (20, 58, 3)), abs=6)
    assert (seen[18, 11:25, 2] > 150).tolist() == (np.arange(1, 15) // 2 % 2 == 0).tolist()


@pytest.mark.parametrize("degrees", [140, 300])
def test_the_sun_stands_where_the_photographs_shadows_say(scene, degrees):
    north, east = np.gradient(Z, 10)
    shading = 120 * (1 - east * np.sin(np.radians(degrees)) - north * np.cos(np.radians(degrees)))
    terrain = load().apply_look(mood="auto").drape_image(write_photo("photo.tif", shading[None].clip(10, 240)))
    assert find_by_role(scene, "sun")[0]["direction"] == pytest.approx(degrees, abs=8)
    terrain.drape_image(write_photo("noise.tif", np.random.default_rng(0).uniform(50, 99, (3, *Z.shape))))
    assert "terralapse_picture_sun" not in terrain.object


def test_an_orthophoto_in_the_archive_of_the_heights_is_draped():
    with zipfile.ZipFile("survey.zip", "w") as archive:
        for path in (write_tif(Path("dsm.tif"), Z), write_photo("ortho.tif", paint(RED))):
            archive.write(path)
    assert [step["name"] for step in tl.Terrain.load("survey.zip", shot=False).steps] == ["import", "drape"]
    assert from_above()[30, 30] == pytest.approx(RED, abs=4)


@pytest.mark.parametrize(
    ("legend", "codes"),
    [("ESA WorldCover", (10, 60, 80)), ("NLCD", (42, 31, 11)), ("CORINE", (312, 332, 512)), ("CORINE", (24, 31, 40))],
)
def test_a_map_decides_the_cover_by_its_codes_with_edges_that_show_no_pixels(legend, codes):
    y, x = np.indices((16, 16))
    kinds = np.where(x + y < 12, codes[0], np.where(y > 12, codes[2], codes[1]))
    terrain = load(Z / 5).add_cover(write_photo("map.tif", kinds[None], 40, dtype="u2"))
    assert terrain.report.summary[0].startswith(f"{legend} maps")
    Path("map.tif").unlink()
    forest, water = (
        attribute(terrain.apply_look(biome="desert").object, f"terralapse_{name}").reshape(Z.shape)
        for name in ("forest", "water")
    )
    assert forest[5:15, 5:15].min() > 0.6 and forest[35:, 35:].max() < 0.1 and water[58:61, 5:-5].min() > 0.8
    edge = (forest[8:38] > 0.5).sum(axis=1)
    assert np.abs(np.diff(edge)).max() <= 3, "a step of the map is 4 cells"
    assert attribute(terrain.redo(remove="cover").object, "terralapse_forest").max() < 0.3


def test_what_is_no_map_of_cover_or_of_this_place_is_refused():
    terrain = load()
    before = snapshot()
    with pytest.raises(tl.InputError, match="not the codes of ESA WorldCover, NLCD or CORINE"):
        terrain.add_cover("a.tif")
    with pytest.raises(tl.InputError, match="maps none of a"):
        terrain.add_cover(write_photo("far.tif", np.full((1, 9, 9), 10), corner=np.add(CORNER, 50_000)))
    with pytest.raises(tl.InputError, match="has no ground around a"):
        terrain.add_surroundings("a.tif")
    assert snapshot() == before


def test_real_surroundings_join_a_morph_across_another_datum_and_curve_away(scene):
    def region(x, y):
        return 1000 + 80 * np.sin(x / 700) * np.cos(y / 900)

    y, x = np.indices(Z.shape) * 10.0
    files = [
        write_tif(Path(f"{2001 + n}.tif"), region(x, y) + (Z - Z.mean()) / 10 + 6 * n * (x > 400)) for n in range(2)
    ]
    y, x = np.indices((161, 161)) * 100.0 - 8000
    wide = write_tif(Path("wide.tif"), region(x, y) - 47, 100, np.subtract(CORNER, 8000))
    terrain = tl.Terrain.morph(files, shot=False, cross_fade=True, end_frame=3).add_surroundings(wide)
    (around,) = find_by_role(scene, "surroundings")
    for frame in (1, 2, 3):
        own, points = vertices(terrain.object, frame), vertices(around, frame)
        rim = own[:, (np.abs(own[:2].T - np.add(CORNER, 315)) > 314).any(axis=1)]
        assert cKDTree(points.T).query(rim.T)[0].max() < 0.01
    x, y = points[:2] - np.reshape(CORNER, (2, 1))
    away = np.hypot(*np.maximum(np.abs([x - 315, y - 315]) - 315, 0))
    for near, far in ((300, 600), (6000, 6500)):
        ring = (away > near) & (away < far)
        miss = points[2, ring] - region(x[ring], y[ring]) + away[ring] ** 2 / (2 * 6_371_000)
        assert abs(miss.mean()) < 2 and miss.std() < 1


def fill_archive(archive):
    archive.put_heights(15, 46)
    archive.put(
        services.PHOTOGRAPHS, 15, 46, lambda x, y: np.multiply.outer([1500, 600, 300, 3000], x * 0 + 1).astype("u2")
    )
    archive.put(services.LAND_COVER, 15, 45, lambda x, y: np.where(y > 46.5, 10, 30).astype("u1")[None])


def test_a_place_comes_with_all_its_data_and_credits_and_again_from_the_cache(archive, scene):
    fill_archive(archive)
    terrain = tl.Terrain.place("https://map.example/#map=12/46.5/15.5", width=2000, shot=False)
    assert sorted(step["name"] for step in terrain.steps) == ["cover", "drape", "place", "surroundings"]
    x, y, z = vertices(terrain.object)
    assert np.abs(z - planted_height(*rasterio.warp.transform(scene["SRID"], "EPSG:4326", x, y))).max() < 2
    assert terrain.report.land_cover["forest"] == pytest.approx(0.5, abs=0.1) and terrain.report.covered_share == 1
    assert [line[:7] for line in scene["terralapse_credit"].splitlines()] == ["Heights", "© ESA W"]
    terrain.export_job("job.toml")
    archive.faults += [503] * 99
    assert not main(["run", "job.toml"]) and len(archive.faults) == 99
    assert np.ptp(vertices(tl.Terrain().redo({"place.width": 1500}).object)[0]) == pytest.approx(1500)


def test_a_places_photograph_can_be_turned_on_and_off_also_in_its_job_and_a_second_place_replaces_one_below_it(archive):
    fill_archive(archive)
    terrain = tl.Terrain.place((46.5, 15.5), width=1000, photograph=False, shot=False)
    assert is_draped(terrain.redo({"place.photograph": True}).object)
    assert "photograph" not in Path(terrain.export_job("on.toml").report.written[0]).read_text("utf-8")
    notes = terrain.redo(disable="drape", remove="cover").export_job("off.toml").report.notes
    assert "photograph = false" in Path("off.toml").read_text("utf-8") and "its land cover" in notes[0]
    assert not is_draped(terrain.redo(enable="drape").redo({"place.photograph": False}).object)
    again = tl.Terrain.place((46.501, 15.5), width=1200, photograph=False, shot=False)
    assert find_by_role(bpy.context.scene, "terrain") == [again.object] == [terrain.object]
    assert again.object.dimensions.x == pytest.approx(1200) and ".dem" not in str(again.report)
    beside = tl.Terrain.place((46.53, 15.5), width=1000, photograph=False, shot=False)
    assert beside.object != again.object and any("change its Place step" in note for note in beside.report.notes)


def test_a_terrains_own_file_is_no_surroundings():
    with pytest.raises(tl.InputError, match="no ground around"):
        load().add_surroundings(write_tif(Path("b.tif"), np.pad(Z, ((0, 1), (0, 1)), "edge")))


def test_a_place_without_a_photograph_is_guessed_and_one_whose_server_fails_leaves_nothing(archive, scene):
    archive.put_heights(15, 46)
    before = snapshot()
    archive.faults += [None] * 3 + [503] * 99
    with pytest.raises(tl.InputError, match="too busy"):
        tl.Terrain.place((46.5, 15.5), width=2000)
    assert snapshot() == before
    archive.faults.clear()
    with pytest.raises(tl.InputError, match="open sea"):
        tl.Terrain.place("15.5,46.5")
    notes = tl.Terrain.place((46.5, 15.5), width=2000, shot=False).report.notes
    assert notes[-1] == "There is no photograph of this place, so its colours are a guess."
    terrain, before = tl.Terrain(), snapshot()
    heights = terrain.object["terralapse_layers"].to_dict()
    archive.put_heights(16, 46)
    archive.faults += [None] * 2 + [503] * 99
    with pytest.raises(tl.InputError, match="too busy"):
        terrain.redo({"place.location": "46.5,16.5"})
    assert snapshot() == before and terrain.object["terralapse_layers"].to_dict() == heights


def test_the_archives_colour_and_surround_a_survey_of_ones_own(archive, scene):
    for west in (14, 15):
        archive.put_heights(west, 46)
        archive.put(
            services.PHOTOGRAPHS, west, 46, lambda x, y: np.multiply.outer([1500, 600, 300], x * 0 + 1).astype("u2")
        )
    assert not main(
        ["import", str(write_tif(Path("a.tif"), Z)), "--no-shot", "--drape=auto", "--surroundings=auto", "-o", "a.json"]
    )
    scene = bpy.context.scene
    red, green, _ = get_attribute(find_by_role(scene, "surroundings")[0].data, "terralapse_ground")[:3000, :3].mean(
        axis=0
    )
    assert red > 2 * green and find_by_role(scene, "caption")


def test_a_file_of_the_wrong_kind_is_named_as_what_it_is():
    terrain, photo = load(), write_photo("photo.tif", paint(RED))
    assert "seems to hold heights" in terrain.drape_image("a.tif").report.notes[0]
    assert "(--cover)" in terrain.drape_image(write_photo("map.tif", np.full((1, *Z.shape), 42))).report.notes[0]
    grey = np.random.default_rng(0).uniform(0, 900, (1, *Z.shape))
    assert not terrain.drape_image(write_photo("grey.tif", grey, dtype="f4")).report.notes
    Path("words.tif").write_text("no map", "utf-8")
    for path, advice in ((photo, "Give it as a Photograph"), ("words.tif", "not a map of land cover")):
        with pytest.raises(tl.InputError, match=advice):
            terrain.add_cover(path)


def test_solid_view_shows_a_picture_that_ends_as_vertex_colours_and_a_whole_one_as_a_texture(scene):
    terrain = load().drape_image(write_photo("whole.tif", paint(RED)))
    assert scene.display.shading.color_type == "TEXTURE"
    stripes = np.indices((64, 32))[1] % 2 == 0
    terrain.drape_image(write_photo("half.tif", paint(BLUE, stripes, RED, (64, 32)))).apply_look(look="natural")
    blue = get_attribute(terrain.object.data, "terralapse_colour")[:, 2].reshape(Z.shape)
    assert scene.display.shading.color_type == "VERTEX" and ((blue[30, :28] > 0.3) == stripes[30, :28]).all()


def test_the_sea_around_a_photograph_has_its_colour_and_the_land_no_hue_that_it_lacks():
    x, teal = np.indices(Z.shape)[1], (20, 110, 100)
    terrain = load(np.where(x < 20, 0, Z - Z.min() + 9)).add_cover(
        write_photo("map.tif", np.where(x < 20, 80, np.where(x > 50, 10, 60))[None])
    )
    terrain.drape_image(write_photo("photo.tif", paint(teal, x < 20, (190, 140, 100))[:, :, :40]))
    inputs = next(each for each in terrain.object.active_material.node_tree.nodes if each.type == "GROUP").inputs
    assert inputs["Deep Water"].default_value[:3] == pytest.approx(0.7 * (np.divide(teal, 255)) ** 2.2, abs=0.01)
    red, green, blue = get_attribute(terrain.object.data, "terralapse_colour")[x.ravel() > 44, :3].T
    assert (red > 1.3 * green).all() and (green > 1.3 * blue).all()


@pytest.mark.parametrize("size", [(480, 270), (720, 1280)])
def test_a_credit_stays_readable_and_in_the_frame_and_a_pale_backdrop_stays_clean(scene, size):
    scene["terralapse_credit"] = services.HEIGHTS_CREDIT
    terrain = load().set_up_shot().apply_look(title="Title")
    tl.set_quality(size=size, samples=3)
    (caption,) = find_by_role(scene, "caption")
    seen = np.array(
        [
            world_to_camera_view(scene, scene.camera, Vector(at))[:2]
            for at in (vertices(caption).T - [scene["crs x"], scene["crs y"], 0])[::9]
        ]
    )
    assert seen.min() > 0 and seen.max() < 1 and seen[:, 1].max() < 0.35
    letters = caption.modifiers[0].node_group.nodes["Credit"].inputs["Size"].default_value
    assert letters * min(size[1], size[0] / 1.5) > 10.9 and find_by_role(scene, "shade")
    terrain.apply_look(edge="plinth")
    assert find_by_role(scene, "shade")[0].color[:3] == scene.world.color[:]
    assert find_by_role(scene, "caption")[0].active_material.diffuse_color[0] < 0.1
    assert "samples = 3" in Path(terrain.export_job("job.toml").report.written[0]).read_text("utf-8")
