"""Towns on a terrain, probed with rays."""

from dataclasses import replace
from itertools import pairwise

import bpy
import numpy as np
import pytest

import terralapse as tl
from terralapse.batch.main import main
from terralapse.core.osm import quadratic_program
from terralapse.core.osm.earthworks import Earthworks
from terralapse.core.osm.features import OsmLine
from terralapse.core.osm.tag_values import TagParser
from terralapse.core.osm.ways import parse_way
from terralapse.scene.data.meshes import read_tin
from terralapse.scene.data.objects import find_by_role

from support.blender import import_terrain, open_length, snapshot, vertices
from support.ground import distance_from, rough, write_tif
from support.osm_map import MIDDLE, Map

Y, X = np.indices((96, 96)) * 10.0 - 475
FLAT, SLOPE = X * 0 + 100, 100 + 0.3 * Y + rough(96) / 20 - 50


@pytest.fixture
def town(scene, tmp_path):
    def build(drawn, z=FLAT, shot=False, **options):
        if not find_by_role(scene, "terrain"):
            import_terrain(write_tif(tmp_path / "a.tif", z), shot=shot)
        assert bpy.ops.terralapse.add_osm(filepath=str(drawn.write(tmp_path / "a.osm")), **options) == {"FINISHED"}
        return find_by_role(scene, "terrain")[0]

    return build


def tree_of(role):
    from mathutils.bvhtree import BVHTree

    surface = read_tin(find_by_role(bpy.context.scene, role)[0], bpy.context.evaluated_depsgraph_get())
    return BVHTree.FromPolygons(surface.points.T.tolist(), surface.triangles.T.tolist())


def height(role, x, y, start=2000, way=-1):
    tree, (x, y) = tree_of(role), np.atleast_1d(*np.broadcast_arrays(x, y))
    hits = [
        tree.ray_cast((east + 0.003, north + 0.007, start), (0, 0, way))[0] for east, north in zip(x, y, strict=True)
    ]
    return np.array([hit.z if hit else np.nan for hit in hits])


def test_a_hillside_street_is_level_across_smooth_and_on_its_ground(town):
    drawn, x = Map(), np.arange(-380, 380, 5.0)
    drawn.way((-400, 0), (0, 0), (400, 0), highway="primary", lanes=3, sidewalk="left")
    drawn.way((0, 0), (0, 200), highway="residential")
    terrain = town(drawn, SLOPE)
    road = height("road", x, 0)
    away = np.abs(x) > 15
    assert (height("road", x, 4.9) - height("road", x, -4.9))[away] == pytest.approx(0, abs=0.02)
    assert (height("road", x, 6) - road)[away] == pytest.approx(0.12, abs=0.035)
    assert np.isnan(height("road", x, -5.5)).all()
    assert road - height("terrain", x, 0) == pytest.approx(0.06, abs=0.002)
    assert np.diff(road, 2).std() < np.diff(np.interp(x, X[0], SLOPE[47]), 2).std() * 0.7
    assert np.abs(np.diff(height("road", 0, np.arange(-4, 190, 2.0)))).max() < 2 * 0.36
    assert height("terrain", X[20, :-1], Y[20, :-1]) == pytest.approx(SLOPE[20, :-1], abs=0.01)
    assert open_length(terrain) == pytest.approx(4 * 950)


def flyover(drawn, layer, *places):
    for pair, tags in zip(pairwise(places), ({}, {"bridge": "yes", "layer": layer}, {}), strict=True):
        drawn.way(*pair, highway="trunk", **tags)


def test_bridges_clear_what_they_cross_stack_by_layer_and_ramp(town):
    drawn = Map()
    drawn.way((0, -400), (0, 400), railway="rail")
    flyover(drawn, 1, (-400, 0), (-40, 0), (40, 0), (400, 0))
    flyover(drawn, 2, (-400, -380), (-70, -50), (70, 90), (400, 420))
    town(drawn)
    lower, upper = height("bridge", -20, 0, 0, 1), height("bridge", -20, 0)
    assert height("bridge", 0, 0, 0, 1) - height("rail", 0, 0) > 5.5
    assert upper - height("bridge", -20, 0, upper[0] - 1.5) > 5.6 and lower < upper - 5
    x = np.arange(-390, 390, 5.0)
    profile = np.fmax(height("road", x, 0), height("bridge", x, 0, upper[0] - 2))
    assert np.abs(np.diff(profile)).max() < 5 * 0.125 and profile[0] == pytest.approx(100.06, abs=0.3)
    town(drawn, direct=True)
    assert height("bridge", 20, 0) == pytest.approx(100, abs=0.2)


def test_a_tunnel_has_cover_and_can_be_seen_through(town):
    drawn = Map()
    for pair, tags in (
        (((-400, 3), (-120, 3)), {}),
        (((-120, 3), (120, 3)), {"tunnel": "yes"}),
        (((120, 3), (400, 3)), {}),
    ):
        drawn.way(*pair, highway="primary", **tags)
    town(drawn, FLAT + 60 * np.exp(-((X / 70) ** 2)), shot=True)
    x = np.arange(-119, 120, 7.0)
    floor = height("tunnel", x, 3, 0, 1)
    assert (height("terrain", x, 3) - floor > 5).all()
    for role in ("terrain", "tunnel", "surroundings"):
        assert tree_of(role).ray_cast((-128, 3, floor[0] + 2.5), (1, 0, 0), 20)[0] is None, role


def test_lakes_are_level_in_their_banks_and_streams_never_climb(town):
    drawn, turn = Map(), np.linspace(0, 2 * np.pi, 50)
    shore, island = drawn.box(-100, -60, 100, 60), drawn.box(20, -10, 40, 10)
    drawn.relations.append(([(shore, "outer"), (island, "inner")], {"type": "multipolygon", "natural": "water"}))
    drawn.way((-50, 400), (-50, 0), (-50, -400), waterway="stream")
    town(drawn, rough(96) / 3 + 0.02 * Y)
    level = height("water", 90 * np.cos(turn), 55 * np.sin(turn))
    assert np.ptp(level) < 1e-3 and (height("terrain", 90 * np.cos(turn), 55 * np.sin(turn)) < level).all()
    assert (height("terrain", [30, -101.3, 101.3, 0, 0], [0, 0, 0, 61.3, -61.3]) > level[0]).all()
    assert np.diff(height("water", -50, np.arange(395, -395, -3.0))).max() < 0.005


def far_connectors():
    points = vertices(find_by_role(bpy.context.scene, "connectors")[0])
    return points[2, points[0] > MIDDLE[0] - 200]


def test_a_contradiction_is_named_and_changes_nothing_far_from_it(town, capfd):
    drawn, x = Map(), np.arange(-440, 440, 10.0)
    drawn.way((-450, 0), (-400, 0), (450, 0), highway="secondary")
    drawn.box(100, 50, 160, 90, natural="water")
    town(drawn, SLOPE, connectors=True)
    solved = far_connectors()
    before = height("road", x, 0), height("water", 130, 70), height("terrain", x, 12)
    impossible = drawn.way((-400, 0), (-400, 20), highway="service", bridge="yes")
    drawn.way((-400, 0), (-403, 4), (-390, 5), highway="service", tunnel="yes")
    capfd.readouterr()
    town(drawn, connectors=True)
    assert f"way {impossible} and way {impossible + 1}: no clearance" in capfd.readouterr().out
    assert any(f"way {impossible}" in each.name for each in find_by_role(bpy.context.scene, "unmet"))
    assert height("road", x, 0)[x > -200] == pytest.approx(before[0][x > -200], abs=0.02)
    assert height("terrain", x, 12)[x > -200] == pytest.approx(before[2][x > -200], abs=0.1)
    assert far_connectors() == pytest.approx(solved, abs=0.001)
    assert height("water", 130, 70) == pytest.approx(before[1], abs=0.002)


def test_incline_and_ele_tags_are_followed(town):
    drawn = Map()
    drawn.way((0, 0), (50, 0), highway="service", incline="10 %")
    drawn.way((-200, 100), (0, 100), (200, 100), highway="residential")
    drawn.node(0, 100, ele="101 m")
    town(drawn)
    assert np.diff(height("road", [0.1, 49.9], 0)) == pytest.approx(5, abs=0.1)
    assert height("road", 0, 100) == pytest.approx(101, abs=0.2)


@pytest.mark.parametrize(
    ("tags", "heights"),
    [
        ({"roof__shape": "flat"}, [10, 10, 10, 10]),
        ({"roof__shape": "gabled"}, [10, 8, 10, 8]),
        ({"roof__shape": "gabled", "roof__orientation": "across"}, [10, 10, 7, 10]),
        ({"roof__shape": "hipped"}, [10, 8, 8, 8]),
        ({"roof__shape": "pyramidal"}, [10, 8, 7, 8]),
        ({"roof__shape": "skillion", "roof__direction": "N"}, [8, 7, 8, 9]),
    ],
)
def test_roofs_have_their_shapes(town, tags, heights):
    drawn = Map()
    drawn.box(-20, -10, 20, 10, building="yes", height="32.81 ft", roof__height=4, **tags)
    town(drawn)
    assert height("building", [0, 0, 15, 0], [0, 5, 0, -5]) - 100 == pytest.approx(heights, abs=0.03)
    assert tree_of("building").ray_cast((30, 1, 105), (-1, 0, 0))[1].x == pytest.approx(1, abs=1e-3)


def test_parts_courtyards_drawn_ridges_and_doors(town):
    drawn = Map()
    drawn.box(0, 0, 40, 20, building="yes", height=99)
    drawn.box(0, 0, 20, 20, building__part="yes", building__levels=5)
    drawn.box(20, 0, 40, 20, building__part="yes", height=12, min_height=8)
    rings = [(drawn.box(100, 0, 140, 40), "outer"), (drawn.box(110, 10, 130, 30), "inner")]
    drawn.relations.append((rings, {"type": "multipolygon", "building": "yes", "height": 7}))
    drawn.way(
        (200, 0),
        (210, 0),
        (220, 0),
        (220, 20),
        (200, 20),
        (200, 0),
        building="yes",
        height=9,
        roof__height=3,
        roof__shape="flat",
    )
    drawn.node(210, 0, entrance="main")
    drawn.box(300, 0, 330, 20, building="yes", height=9, roof__height=3)
    drawn.way((305, 5), (325, 5), roof__ridge="yes")
    town(drawn)
    found = height("building", [10, 30, 105, 120, 315, 315, 210], [10, 10, 5, 20, 5, 12.5, -0.05]) - 100
    assert found == pytest.approx([15.3, 12, 7, np.nan, 9, 7.5, 2.3], abs=0.03, nan_ok=True)
    assert height("building", 30, 10, 0, 1) == pytest.approx(108)


def test_cliffs_barriers_and_forests(town):
    drawn = Map()
    drawn.way((-200, -203), (200, -203), natural="cliff", height=12)
    drawn.way((-200, -303), (200, -303), barrier="retaining_wall")
    drawn.way((-200, -100), (200, -100), barrier="hedge", height="2,5")
    drawn.box(-200, 0, 200, 200, landuse="forest")
    drawn.way((-300, 100), (300, 100), highway="tertiary")
    town(drawn, tree_limit=500)
    assert np.diff(height("terrain", 0, [-204, -202])) == pytest.approx(12, abs=0.2)
    assert np.diff(height("terrain", 0, [-303.2, -302.8])) == pytest.approx(2.5, abs=0.1)
    assert height("barrier", 0, -100) == pytest.approx(102.5)
    x, y = vertices(find_by_role(bpy.context.scene, "tree")[0])[:2] - MIDDLE[:, None]
    assert 380 < len(x) <= 500 and np.abs(x).max() < 200 and np.abs(y - 100).min() > 4
    assert sum(each.is_instance for each in bpy.context.evaluated_depsgraph_get().object_instances) == len(x)


def test_the_natural_looks_trees_keep_off_a_towns_roads_and_houses(town):
    drawn = Map()
    drawn.way((-400, 0), (400, 0), highway="primary", width=12)
    drawn.box(-20, 100, 20, 140, building="yes")
    tl.Terrain(town(drawn, SLOPE, shot=True)).apply_look(biome="rainforest", trees="on")
    x, y = vertices(find_by_role(bpy.context.scene, "forest")[0])[:2] - MIDDLE[:, None]
    assert len(x) > 100 and np.abs(y[np.abs(x) < 400]).min() > 6 and np.hypot(x, y - 120).min() > 29


def test_a_town_grows_out_of_untouched_land_and_can_be_replaced_and_removed(town, scene, tmp_path):
    terrain = import_terrain(write_tif(tmp_path / "a.tif", SLOPE))
    untouched, before, drawn = vertices(terrain), snapshot()[0], Map()
    drawn.way((-400, 3), (0, 3), highway="primary")
    drawn.way((0, 3), (400, 3), highway="primary", tunnel="yes")
    drawn.box(0, 50, 20, 70, building="yes")
    counts = {len(town(drawn, grow=True, end_frame=11).data.vertices) for _ in range(2)}
    assert len(counts) == 1 and len(find_by_role(scene, "road")) == 1
    assert vertices(terrain, 1)[:, : SLOPE.size] == pytest.approx(untouched, abs=1e-4)
    assert height("building", 10, 60) < height("terrain", 10, 60) and find_by_role(scene, "road")[0].hide_render
    scene.frame_set(11)
    assert height("building", 10, 60) > height("terrain", 10, 60) + 2 and not find_by_role(scene, "road")[0].hide_render
    assert scene["terralapse_credit"] == "© OpenStreetMap contributors"
    bpy.ops.terralapse.remove_osm()
    assert snapshot()[0][:3] == before[:3] and not bpy.data.collections
    assert np.array_equal(vertices(terrain), untouched) and open_length(terrain) == pytest.approx(4 * 950)


def test_data_of_another_place_is_refused_and_changes_nothing(town, tmp_path):
    import_terrain(write_tif(tmp_path / "a.tif", FLAT))
    before, drawn = snapshot(), Map()
    drawn.way((9000, 0), (9900, 0), highway="primary")
    with pytest.raises(RuntimeError, match=r"a\.osm has nothing on a"):
        town(drawn)
    assert snapshot() == before


def test_the_command_fills_voids_first_and_closes_the_sea(tmp_path):
    drawn = Map()
    drawn.way((-600, -100), (600, -100), natural="coastline")
    drawn.way((-600, 0), (600, 400), highway="primary")
    dem = write_tif(tmp_path / "a.tif", np.where(distance_from(48, 68, X.shape) < 3, np.nan, np.maximum(Y / 20 + 7, 0)))
    words = ["osm", dem, "--osm", drawn.write(tmp_path / "a.osm"), "--caption", "on", "-o", tmp_path / "a.blend"]
    assert main(list(map(str, words))) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    east, north = MIDDLE - (bpy.context.scene["crs x"], bpy.context.scene["crs y"])
    x = np.arange(-400, 400, 20.0)
    assert np.isfinite(height("road", x + east, x / 3 + 200 + north)).all()
    assert height("water", x + east, north - 120) == pytest.approx(0, abs=1e-3)
    assert (height("terrain", x + east, north - 120) < -0.2).all()


def test_a_lake_that_is_cut_off_lies_at_its_own_ground_and_twin_buildings_are_one(town):
    drawn = Map()
    drawn.box(-900, -900, 900, 300, natural="water")
    drawn.box(0, 400, 20, 420, building="yes")
    drawn.box(0, 400, 20, 420, building="yes", height=4, roof__shape="flat")
    town(drawn, FLAT + 10 * (Y > 280))
    assert height("water", 0, 0) == pytest.approx(99.7, abs=0.01)
    assert height("building", 10, 410) == pytest.approx(114, abs=0.1)


def test_parts_replace_only_the_outline_that_they_cover(town):
    drawn = Map()
    drawn.box(0, 0, 60, 20, building="church", height=12, roof__shape="flat")
    for tier in range(3):
        drawn.box(
            tier / 9, tier / 9, 20, 20 - tier / 9, building__part="yes", min_height=10 * tier, height=10 * tier + 10
        )
    drawn.box(100, 0, 120, 20, building="yes", building__part="yes", height=8, roof__shape="flat")
    drawn.box(100.5, 0.5, 119.5, 19.5, building__part="yes", min_height=8, height=20)
    drawn.box(200, 0, 220, 20, building__part="roof", height=6)
    town(drawn)
    assert height("building", [10, 45, 100.2], 10) == pytest.approx([130, 112, 108], abs=0.01)
    assert height("building", 210, 10, 101, 1) == pytest.approx(105.7, abs=0.01)
    assert tree_of("building").ray_cast((190, 10, 102), (1, 0, 0))[0] is None


def test_a_roundabout_is_as_narrow_as_a_one_way_road():
    def half_width(**tags):
        return parse_way(OsmLine("", {"highway": "primary", **tags}, [], np.empty((0, 2))), TagParser()).half_width

    assert half_width(junction="roundabout") == half_width(oneway="yes") < half_width()
    assert half_width(junction="roundabout", oneway="no") == half_width()


def test_a_cut_bridge_comes_down_or_stands_on_a_pier(town):
    drawn = Map()
    drawn.way((0, -400), (0, -150), highway="primary")
    drawn.way((-200, -300), (-40, -300), highway="primary")
    drawn.way((-40, -300), (120, -300), highway="primary", bridge="yes")
    drawn.way((-200, 200), (0, 200), highway="primary")
    drawn.way((0, 200), (100, 200), highway="primary", bridge="yes")
    town(drawn, FLAT - 50 * np.clip((X - 10) / 60, 0, 1) * (Y > 0))
    assert height("bridge", 119, -300) == pytest.approx(100, abs=0.5) and height("bridge", 0, -300) > 105
    assert height("bridge", 99, 200) == pytest.approx(100, abs=1)
    assert tree_of("bridge").ray_cast((110, 200, 55), (-1, 0, 0))[0].x > 97


def test_a_solver_that_gives_up_says_so(town, monkeypatch):
    monkeypatch.setattr(quadratic_program, "MAX_ITERATIONS", 1)
    drawn = Map()
    drawn.way((-300, -300), (300, 300), highway="primary")
    with pytest.raises(RuntimeError, match="could not be solved"):
        town(drawn, SLOPE)


def test_removing_a_town_opens_the_voids_that_it_closed(town, tmp_path):
    terrain = import_terrain(write_tif(tmp_path / "a.tif", np.where(distance_from(48, 48, X.shape) < 3, np.nan, SLOPE)))
    before, length = vertices(terrain), open_length(terrain)
    drawn = Map()
    drawn.way((-300, 0), (300, 0), highway="primary")
    for _ in range(2):
        assert open_length(town(drawn)) < length - 100
    assert "as it was" in tl.Terrain(terrain).remove_osm().report.summary[0]
    assert np.array_equal(vertices(terrain), before) and open_length(terrain) == pytest.approx(length)
    assert "patched" not in terrain.data.attributes


def test_two_ponds_keep_their_own_levels_where_integers_have_32_bits(town, monkeypatch):
    lay_out = Earthworks.lay_out

    def narrow(*given):
        layout = lay_out(*given)
        return replace(layout, water=layout.water.astype(np.int32))

    monkeypatch.setattr(Earthworks, "lay_out", narrow)
    drawn = Map()
    drawn.box(-50, -300, 50, -250, natural="water"), drawn.box(-50, 250, 50, 300, natural="water")
    town(drawn, SLOPE)
    assert np.diff(height("water", 0, [-275, 275])) > 100
