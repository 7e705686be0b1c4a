"""Targets, towns and cut edges on ground that moves."""

from pathlib import Path

import bpy
import numpy as np
import pytest
import shapely
from mathutils.bvhtree import BVHTree

import terralapse as tl

from support.blender import add_mesh, open_length, vertices
from support.ground import CORNER, distance_from, hill, rough, shifted, write_tif
from support.osm_map import Map

Z = rough(96) / 3
MIDDLE = np.add(CORNER, 475)
FRAMES = np.linspace(1, 13, 9)


def ground(year):
    """It moves three cells east each year, and a hill grows and then sinks."""
    return shifted(Z, 3 * year, 0) + (0, 0.6, 0.4)[year] * hill(48 + 3 * year, 48, Z.shape)


@pytest.fixture
def terrain(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = [write_tif(tmp_path / f"{2001 + year}.tif", ground(year)) for year in range(3)]
    return tl.Terrain.morph(files, shot=False, end_frame=13)


def heights(obj, frame, places):
    points = vertices(obj, frame) - [[MIDDLE[0]], [MIDDLE[1]], [0]]
    triangles = [each.vertices[:] for each in obj.data.loop_triangles]
    first, second = (points[:2, np.array(triangles)[:, at]] - points[:2, np.array(triangles)[:, 0]] for at in (1, 2))
    assert (first[0] * second[1] - first[1] * second[0]).min() > -1e-3, "it folds"
    tree = BVHTree.FromPolygons(points.T.tolist(), triangles)
    return np.array([tree.ray_cast((x + 1e-3, y + 2e-3, 9000), (0, 0, -1))[0].z for x, y in places])


def test_a_runway_stays_level_on_every_frame_while_the_land_moves_and_also_after_retiming(terrain):
    level, free = float(Z[48, 48] + 9), vertices(terrain.object, 5)
    far = np.hypot(*(free[:2].T - MIDDLE).T) > 450
    pad = add_mesh([[-63, 58, 58, -63], [-12, -12, 14, 14], [level] * 4], [[0, 1, 2, 3]])
    terrain.make_targets([pad]).fit(throughout=True, slope=2, tolerance=2)
    assert terrain.report.largest_miss < 0.01 and not terrain.report.notes
    assert vertices(terrain.object, 5)[:, : far.size][:, far] == pytest.approx(free[:, far], abs=0.01)
    places = np.random.default_rng(0).uniform((-62, -11), (57, 13), (40, 2))
    for timing in ({}, {"easing": "flow"}):
        terrain.retime(end_frame=13, **timing)
        assert max(np.abs(heights(terrain.object, frame, places) - level).max() for frame in FRAMES[::2] + 0.3) < 0.01
    terrain.remove_fit().retime(end_frame=13)
    assert vertices(terrain.object, 5) == pytest.approx(free, abs=1e-3)
    assert not terrain.object.data.shape_keys.animation_data.drivers
    with pytest.raises(tl.InputError, match="cannot also grow"):
        terrain.fit(throughout=True, grow=True)
    assert "Throughout (--throughout) holds them" in terrain.fit().report.notes[0]


def test_a_town_rides_on_a_morph(terrain, scene):
    drawn = Map()
    drawn.way((-150, 3), (150, 3), highway="residential")
    drawn.box(-70, 20, -45, 40, building="yes")
    scene.frame_set(4)
    terrain.add_osm(drawn.write(Path("town.osm")))
    road, house = (bpy.data.objects[name] for name in ("Roads", "Buildings"))
    first = vertices(house, 1)
    for frame in FRAMES[::2]:
        x, y, z = vertices(road, frame)[:, ::7]
        assert np.abs(z - heights(terrain.object, frame, np.c_[x, y] - MIDDLE)).max() < 0.3
        x, y, z = now = vertices(house, frame)
        assert np.ptp(now - first, axis=1).max() < 2e-3, "it is rigid and upright"
        under = heights(terrain.object, frame, np.c_[x, y] - MIDDLE)
        assert z.min() < under.min() and z.max() > under.max() + 2
    assert (now - first)[:2, 0] == pytest.approx((60, 0), abs=5)


def test_a_morph_cut_to_a_circle_keeps_a_round_edge_and_its_true_heights(terrain):
    bpy.ops.object.empty_add(type="SPHERE", radius=250)
    terrain.crop(boundary="Empty")
    obj = terrain.object
    assert terrain.report.area == pytest.approx(np.pi * 250**2, rel=1e-3)
    assert open_length(obj) == pytest.approx(2 * np.pi * 250, rel=1e-3)
    rim = np.hypot(*(vertices(obj, 1)[:2].T - MIDDLE).T) > 249.9
    for frame in FRAMES[::4]:
        assert np.hypot(*(vertices(obj, frame)[:2, rim].T - MIDDLE).T) == pytest.approx(250, abs=0.05)
    nodes = np.argwhere(distance_from(47.5, 47.5, Z.shape) < 24.5)[::9]
    miss = heights(obj, 13, nodes[:, ::-1] * 10 - 475) - ground(2)[tuple(nodes.T)]
    assert np.sqrt(np.mean(miss**2)) < 0.3


@pytest.mark.parametrize("kind", ["polygon", "empty", "mesh", "file"])
def test_any_outline_crops_and_a_second_crop_replaces_the_first(scene, tmp_path, kind):
    terrain = tl.Terrain.load(write_tif(tmp_path / "a.tif", Z[:30, :30]), shot=False)
    outline = terrain.add_outline(shape="polygon").report.outline
    assert terrain.crop(radius=20).report.area == pytest.approx(400 * np.pi, rel=1e-3)
    if kind == "polygon":
        name, area = outline, 3.5 * np.sin(2 * np.pi / 7) * 101.5**2
    elif kind == "empty":
        bpy.ops.object.empty_add(type="CUBE", radius=40, location=(145, 0, 0))
        name, area = "Empty", 40 * 80  # the other half lies beyond the edge
    elif kind == "mesh":
        name, area = add_mesh([[0, 90, 0], [0, 0, 70], [5, 5, 5]], [[0, 1, 2]]).name, 90 * 70 / 2
    else:
        ring = shapely.box(*np.add(CORNER, 33), *np.add(CORNER, 200)) - shapely.box(
            *np.add(CORNER, 80), *np.add(CORNER, 95)
        )
        crs = '"crs": {"type": "name", "properties": {"name": "EPSG:32633"}}'
        (name := tmp_path / "a.geojson").write_text(
            f'{{"type": "Feature", {crs}, "geometry": {shapely.to_geojson(ring)}}}'
        )
        area = ring.area
    assert terrain.crop(boundary=name).report.area == pytest.approx(area, rel=1e-3)
    assert [step["name"] for step in terrain.steps] == ["import", "crop"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 9000}, "nothing would be cut off"),
        ({"centre": "47,16", "radius": 50}, "holds none of a"),
        ({"centre": "15,47"}, "does not lie on a"),
        ({"centre": "here"}, "not a latitude and a longitude"),
        ({"boundary": "Lasso"}, 'no object "Lasso"'),
    ],
)
def test_a_crop_that_makes_no_sense_is_refused(scene, tmp_path, options, message):
    terrain = tl.Terrain.load(write_tif(tmp_path / "a.tif", Z[:20, :20]), shot=False)
    with pytest.raises(tl.InputError, match=message):
        terrain.crop(**options)
    assert len(bpy.data.meshes) == 1
    assert terrain.object["terralapse_coordinates"]["latitude"] == pytest.approx(46.9544, abs=1e-3)


@pytest.mark.parametrize("has_void", [False, True])
def test_a_round_cut_stands_on_a_round_plinth_and_no_made_up_ground_covers_it(scene, tmp_path, has_void):
    z = np.where(has_void & (distance_from(20, 20, (48, 48)) < 4), np.nan, Z[:48, :48])
    terrain = tl.Terrain.load(write_tif(tmp_path / "a.tif", z), shot=False).crop(radius=200)
    centre, void = np.add(CORNER, 235)[:, None], np.pi * 200**2 - terrain.report.area
    terrain.apply_look(edge="plinth")
    radii = np.hypot(*(vertices(bpy.data.objects["a plinth"])[:2] - centre))
    radii = radii[radii > 100]  # without the middle of its base
    assert np.ptp(radii) < 0.3 and radii.max() < (208 if has_void else 200.1)
    terrain.apply_look(edge="haze")
    made_up = bpy.data.objects["a surroundings"].data
    within = sum(face.area * face.normal.z for face in made_up.polygons if face.center.xy.length < 199.9)
    assert within == pytest.approx(void, abs=150)
