"""Fit in Blender: objects as targets, the timeline, refitting, and files."""

import json

import bpy
import numpy as np
import pytest
import shapefile
from rasterio import warp

import terralapse as tl
from terralapse.batch.main import main
from terralapse.core.mesh.point_location import TriangleLocator
from terralapse.scene.data.meshes import read_tin

from support.blender import import_terrain, morph, open_length, snapshot, uvs, vertices
from support.ground import CELL, CORNER, UTM, distance_from, rough, write_tif
from support.reading import read, written

Z = rough(64)
MIDDLE = np.add(CORNER, 315)


@pytest.fixture
def terrain(scene, tmp_path):
    return import_terrain(write_tif(tmp_path / "a.tif", Z))


def target(name, location, **settings):
    """The active object, or with a location, a new empty."""
    if location is not None:
        bpy.ops.object.empty_add(location=location)
    obj = bpy.context.active_object
    obj.name = name
    bpy.ops.terralapse.make_targets()
    for key, value in settings.items():
        obj[f"terralapse_{key}"] = value
    return obj


def fit(**options):
    assert bpy.ops.terralapse.fit(**options) == {"FINISHED"}


def height(terrain, x, y, frame=None):
    if frame is not None:
        bpy.context.scene.frame_set(frame)
    surface = read_tin(terrain, bpy.context.evaluated_depsgraph_get())
    places = np.array(np.broadcast_arrays(x, y), float).reshape(2, -1)
    return TriangleLocator(surface.points[:2], surface.triangles).interpolate(surface.points[2], places, 0.01)


def test_an_empty_a_curve_and_a_house_are_met_also_under_exaggeration(terrain):
    terrain.scale.z = 2
    target("peak", (-200.3, 201.7, 2060), offset=-3.0)
    bpy.ops.curve.primitive_bezier_circle_add(radius=80, location=(150, -150, 2010))
    target("track", None, width=10.0)
    bpy.ops.mesh.primitive_cube_add(size=40, location=(-100, -100, 2020))
    house = bpy.context.active_object
    bpy.ops.mesh.primitive_cone_add(vertices=4, radius1=70, depth=20, location=(-100, -100, 2050))
    house.select_set(True)
    bpy.ops.object.join()
    target("house", None)
    fit()
    assert height(terrain, -200.3, 201.7) == pytest.approx(2054, abs=0.02)
    turn = np.linspace(0, 6, 40)
    for radius in (76, 84):
        assert height(terrain, 150 + radius * np.cos(turn), -150 + radius * np.sin(turn)) == pytest.approx(
            2010, abs=0.02
        )
    assert height(terrain, *np.random.default_rng(0).uniform(-120, -80, (2, 50))) == pytest.approx(2000, abs=0.02)
    assert open_length(terrain) == pytest.approx(4 * 630)
    uv, corners = uvs(terrain)
    assert uv == pytest.approx((((vertices(terrain)[:2].T - CORNER) / CELL + 0.5) / 64)[corners], abs=1e-5)


def faces_of(obj):
    return sorted(tuple(face.vertices) for face in obj.data.polygons)


def test_fitting_again_replaces_the_fit_and_removing_it_restores_the_mesh(terrain, tmp_path):
    before, faces = vertices(terrain), faces_of(terrain)
    peak = target("peak", (3, 4, 1030))
    fit(tolerance=0.1, grow=True)
    count = len(terrain.data.vertices)
    peak.location.x = 203
    fit(tolerance=0.1)
    assert height(terrain, 203, 4) == pytest.approx(1030, abs=0.01)
    peak.location.x = 3
    terrain.data.shape_keys.key_blocks["Fit"].name = "Mine"
    fit(tolerance=0.1)
    assert len(terrain.data.vertices) == count > Z.size
    assert (bpy.data.meshes.keys(), len(terrain.data.shape_keys.key_blocks)) == (["a"], 2)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.terralapse.remove_fit()
    terrain = bpy.data.objects["a"]
    assert np.array_equal(vertices(terrain), before)
    assert faces_of(terrain) == faces


def test_a_failed_fit_leaves_the_earlier_one(terrain):
    peak = target("peak", (3, 4, 1030))
    fit(grow=True)
    peak.location.x = 9000
    before = snapshot()
    with pytest.raises(RuntimeError, match=r"off the terrain.*peak"):
        fit(grow=True)
    assert snapshot() == before
    assert height(terrain, 3, 4, 48) == pytest.approx(1030, abs=0.01)
    assert height(terrain, 3, 4, 1) < 1020


def test_a_morph_plays_on_and_meets_the_targets_where_the_fit_completes(scene, tmp_path):
    z = rough(96)
    epochs = [write_tif(tmp_path / f"{i}.tif", z + 6 * i, corner=(CORNER[0] + 20 * i, CORNER[1])) for i in (0, 1)]
    terrain = morph(*epochs, end_frame=21)
    first = vertices(terrain, 1)
    bpy.ops.mesh.primitive_plane_add(size=80, location=(12, 7, 1010))
    target("pad", None)
    for _ in range(2):
        fit(grow=True, end_frame=11)
        assert height(terrain, *np.random.default_rng(0).uniform(-25, 45, (2, 50)), 11) == pytest.approx(1010, abs=0.02)
        assert np.array_equal(vertices(terrain, 1)[:, : first.shape[1]], first)
        assert np.median(vertices(terrain, 21) - vertices(terrain, 11), axis=1) == pytest.approx([10, 0, 3], abs=0.1)


def test_targets_can_grow_one_after_another(terrain):
    ground = height(terrain, [-200, 200], 0)
    target("peak 10", (200, 0, ground[1] + 15))
    target("peak 9", (-200, 0, ground[0] + 10))
    fit(in_turn=True, end_frame=21)
    for frame, lifts in ((1, (0, 0)), (6, (5, 0)), (11, (10, 0)), (21, (10, 15))):
        assert height(terrain, [-200, 200], 0, frame) - ground == pytest.approx(lifts, abs=0.05)


def test_the_ground_follows_a_baked_target(terrain):
    bpy.ops.mesh.primitive_plane_add(size=30, location=(0, 200, 1000))
    target("still", None)
    mole = target("mole", (-150, 3, 1025))
    mole.keyframe_insert("location", frame=1)
    mole.location = 150, 3, 1035
    mole.keyframe_insert("location", frame=9)
    fit(bake=True, end_frame=9, bake_step=4)
    for frame, x, z in ((1, -150, 1025), (5, 0, 1030), (9, 150, 1035)):
        assert height(terrain, [x, 9], [3, 209], frame) == pytest.approx([z, 1000], abs=0.02)
    assert open_length(terrain) == pytest.approx(4 * 630)


@pytest.mark.parametrize("by", ["group", "polygon"])
def test_protected_ground_does_not_move(terrain, by):
    x, y = np.random.default_rng(0).uniform((35, -35), (95, 35), (100, 2)).T
    before = height(terrain, x, y)
    if by == "group":
        kept = [each.index for each in terrain.data.vertices if 30 < each.co.x < 100 and abs(each.co.y) < 40]
        terrain.vertex_groups.new(name="old town").add(kept, 1, "REPLACE")
    else:
        bpy.ops.mesh.primitive_plane_add(size=72, location=(65, 0, 0))
        target("old town", None, protect=True)
    target("peak", (0, 0, 1040))
    fit(protect="old town" * (by == "group"))
    assert height(terrain, x, y) == pytest.approx(before, abs=1e-4)
    assert height(terrain, 0, 0) == pytest.approx(1040, abs=0.01)


def degrees(x, y, z):
    (lon,), (lat,) = warp.transform(UTM, "EPSG:4326", [MIDDLE[0] + x], [MIDDLE[1] + y])
    return [lon, lat, z]


def write_targets(folder, kind):
    """Each puts the ground at (20, 0) at 1020 m."""
    ring = [degrees(x, y, 1020) for x, y in ((-50, -50), (50, -50), (50, 50), (-50, 50), (-50, -50))]
    ends = degrees(-80, 0, 1010), degrees(120, 0, 1030)
    if kind == "geojson":
        hole = [degrees(x, y, 1020) for x, y in ((-40, -9), (0, -9), (0, 9), (-40, -9))]
        flat = {
            "properties": {"name": "no height"},
            "geometry": {"type": "Point", "coordinates": degrees(200, 0, 0)[:2]},
        }
        return written(
            folder / "t.geojson", json.dumps({"features": [{"type": "Polygon", "coordinates": [ring, hole]}, flat]})
        )
    if kind == "gpx":
        points = "".join(f'<trkpt lon="{x}" lat="{y}"><ele>{z}</ele></trkpt>' for x, y, z in ends)
        return written(
            folder / "t.gpx",
            f'<?xml version="1.0"?><gpx xmlns="urn:gpx"><trk><trkseg>{points}</trkseg></trk></gpx>',
            "utf-16",
        )
    if kind == "csv":
        return written(folder / "t.csv", "name;lat;lon;ele\nA;{1};{0};{2}\n".format(*degrees(20, 0, 1020)))
    with shapefile.Writer(str(folder / "t"), shapefile.POLYLINE) as file:
        file.field("ELEV", "N")
        file.field("WIDTH", "N")
        file.line([np.add(MIDDLE, [(-80, 5), (120, 5)]).tolist()])
        file.record(1020, 12)
    return folder / "t.shp"


@pytest.mark.parametrize("kind", ["geojson", "gpx", "csv", "shp"])
def test_targets_load_from_files_as_objects_that_can_be_moved(terrain, tmp_path, kind):
    path = write_targets(tmp_path, kind)
    for _ in range(2):
        bpy.ops.terralapse.load_targets(filepath=str(path))
    (obj,) = bpy.data.collections["Targets"].objects
    obj.location.z += 2
    fit()
    assert height(terrain, 20, 0) == pytest.approx(1022, abs=0.01)


def test_the_command_fits_names_what_it_cannot_and_writes_the_same_lattice(tmp_path, capsys):
    dem = write_tif(tmp_path / "a.tif", np.where(distance_from(5, 5, Z.shape) < 3, np.nan, Z))
    assert (
        main(
            [
                "fit",
                str(dem),
                "--targets",
                str(write_targets(tmp_path, "geojson")),
                "--slope",
                "1",
                "-o",
                f"{tmp_path}/out.tif",
            ]
        )
        == 0
    )
    assert "without heights: no height" in capsys.readouterr().out
    z = read(tmp_path / "out.tif").grid.z
    assert z[32:36, 32:36] == pytest.approx(1020, abs=0.01)
    assert z[55:] == pytest.approx(Z[55:], abs=1e-3)


def test_real_break_lines_and_mass_points_are_all_met(scene, real_data, tmp_path):
    terrain = import_terrain(write_tif(tmp_path / "a.tif", Z - 200, 40, (6_294_100, 1_977_900), None))
    given = []
    for name in ("brklinz.shp", "masspntz.shp"):
        path = real_data / "formats/shapefile" / name
        bpy.ops.terralapse.load_targets(filepath=str(path))
        with path.open("rb") as file:
            given += [np.c_[np.array(each.points)[:, :2], each.z] for each in shapefile.Reader(shp=file).iterShapes()]
    fit()
    x, y, z = np.concatenate(given).T
    east, north = scene["terralapse_origin"]
    # One point lies 5 cm from a line and 66 cm below it, where a rounding of 2 mm in plan shows.
    assert height(terrain, x - east, y - north) == pytest.approx(z, abs=0.03)
    assert open_length(terrain) == pytest.approx(4 * 63 * 40)


def test_the_ground_is_read_as_blender_mixes_its_shape_keys(scene, samples):
    """A key's vertex group is part of the mix."""
    terrain = tl.Terrain.load("1980.tif")
    obj = terrain.object
    obj.shape_key_add()
    key = obj.shape_key_add(name="up")
    for point in key.points:
        point.co.z += 100
    obj.vertex_groups.new(name="half").add(range(len(key.points)), 0.5, "REPLACE")
    key.value, key.vertex_group = 0.4, "half"
    terrain.load_targets("peak.csv").fit()
    place = np.loadtxt("peak.csv", delimiter=",", skiprows=1)
    points = vertices(obj)
    assert points[:, np.hypot(*(points[:2].T - place[:2]).T).argmin()] == pytest.approx(place, abs=0.01)


@pytest.mark.parametrize("kind", ["masked key", "displace", "displace over a key", "subdivision over a key"])
def test_the_ground_that_blender_shows_meets_the_target_or_the_miss_is_told(terrain, kind):
    if "key" in kind:
        terrain.shape_key_add()
        key = terrain.shape_key_add()
        key.value = 1
        for point in key.data:
            point.co.z += 40 + 0.1 * point.co.x
    if kind == "masked key":
        group = terrain.vertex_groups.new()
        for vertex in terrain.data.vertices:
            group.add([vertex.index], vertex.index % 2, "REPLACE")
        key.vertex_group = group.name
    elif "displace" in kind:
        modifier = terrain.modifiers.new("Bumps", "DISPLACE")
        modifier.direction, modifier.strength, modifier.texture = "Z", 20, bpy.data.textures.new("Bumps", "CLOUDS")
        modifier.texture.noise_scale, modifier.mid_level = 300, 0
    else:
        terrain.modifiers.new("Smooth", "SUBSURF").levels = 1
    target("peak", (23, 41, 1120))
    fitted = tl.Terrain(terrain).fit(slope=1)
    shown = abs(height(fitted.object, 23, 41)[0] - 1120)
    assert fitted.report.largest_miss == pytest.approx(shown, abs=2e-3)
    assert shown < 0.01 or "subdivision" in kind


def test_fit_takes_the_active_ground_but_not_an_active_target(terrain):
    bpy.ops.mesh.primitive_grid_add(size=200, location=(1000, 0, 1000))
    theirs = bpy.context.active_object
    bpy.ops.mesh.primitive_plane_add(size=40, location=(0, 0, 1050))
    target("pad", None)
    fit()
    assert height(terrain, 0, 0) == pytest.approx(1050, abs=0.01) and not theirs.data.shape_keys
    target("peak", (1000, 0, 1010))
    bpy.context.view_layer.objects.active = theirs
    fit()
    assert height(theirs, 1000, 0) == pytest.approx(1010, abs=0.01)


def test_a_file_replaces_its_own_targets_and_not_those_of_its_namesake(terrain, tmp_path):
    for folder in "ABA":
        (tmp_path / folder).mkdir(exist_ok=True)
        tl.Terrain(terrain).load_targets(written(tmp_path / folder / "points.csv", "x,y,z\n500100,5200100,1000\n"))
    assert len(bpy.data.collections["Targets"].objects) == 2
