"""Fill Holes and Add Detail on meshes, and what they carry over."""

import bpy
import numpy as np
import pytest
from scipy.spatial import Delaunay, cKDTree

from terralapse.batch.main import main

from support.blender import (
    add_mesh,
    attribute,
    import_terrain,
    morph,
    open_length,
    pixels,
    select_faces,
    snapshot,
    uvs,
    vertices,
)
from support.ground import CELL, CORNER, distance_from, grid, rms, rough, write_tif
from support.reading import read

Z = rough(64)
VOID = distance_from(30, 34, Z.shape) < 9
OUTLINE = 4 * 630


def fill(**options):
    assert bpy.ops.terralapse.fill_holes(**options) == {"FINISHED"}


def detail(**options):
    assert bpy.ops.terralapse.add_detail(**options) == {"FINISHED"}


@pytest.fixture
def holed(scene, tmp_path):
    return import_terrain(write_tif(tmp_path / "a.tif", np.where(VOID, np.nan, Z)))


def irregular(hole=True, flipped=False):
    """Triangles over jittered nodes, around the origin."""
    plan = grid(Z).lattice.nodes()
    plan[:, 1:-1, 1:-1] += np.random.default_rng(0).uniform(-3, 3, (2, 62, 62))
    plan = plan.reshape(2, -1)
    triangles = Delaunay(plan.T).simplices
    triangles = triangles[~(VOID.ravel()[triangles].any(axis=1) & hole)]
    used, triangles = np.unique(triangles, return_inverse=True)
    return add_mesh(
        np.vstack([plan - 315, grid(Z).sample(*plan)])[:, used], triangles.reshape(-1, 3)[:, :: -1 if flipped else 1]
    )


def assert_kept(before, after):
    assert cKDTree(after.T).query(before.T)[0].max() < 1e-3


def test_a_patch_is_welded_marked_and_grows(holed, scene):
    before = vertices(holed)
    fill(grow=True, end_frame=11)
    first, middle, last = (vertices(holed, frame) for frame in (1, 6, 11))
    assert open_length(holed) == pytest.approx(OUTLINE)
    assert all(face.normal.z > 0 and face.use_smooth for face in holed.data.polygons)
    invented = attribute(holed, "invented") == 1
    assert invented.sum() == VOID.sum()
    assert np.array_equal(last[:, ~invented], before)
    assert rms((last - first)[2, invented]) > 1
    assert middle == pytest.approx((first + last) / 2, abs=1e-3)
    uv, corners = uvs(holed)
    assert uv == pytest.approx((((last[:2].T - CORNER) / CELL + 0.5) / 64)[corners], abs=1e-5)


@pytest.mark.parametrize("flipped", [False, True])
def test_a_hole_in_an_irregular_mesh_is_closed(scene, flipped):
    obj = irregular(flipped=flipped)
    obj.location, obj.rotation_euler.z, obj.scale = (50, 20, 7), 0.5, (2, 2, 2)
    before = vertices(obj)
    fill()
    assert open_length(obj) == pytest.approx(OUTLINE)
    assert all((face.normal.z < 0) == flipped for face in obj.data.polygons)
    assert np.array_equal(vertices(obj)[:, : before.shape[1]], before)
    x, y, z = np.array([each.co for each in obj.data.vertices]).T[:, before.shape[1] :]
    assert len(z) > 0.8 * VOID.sum()
    assert rms(z - grid(Z).sample(x + 315, y + 315)) < 1.2 * CELL


@pytest.mark.parametrize("kind", ["lattice", "irregular"])
@pytest.mark.parametrize("place", [(-15, 25), (-315, 0)])
def test_selected_faces_are_replaced(scene, tmp_path, kind, place):
    obj = import_terrain(write_tif(tmp_path / "a.tif", Z)) if kind == "lattice" else irregular(hole=False)
    for vertex in obj.data.vertices:
        vertex.co.z += 500 * (np.hypot(vertex.co.x - place[0], vertex.co.y - place[1]) < 30)
    select_faces(obj, lambda x, y: np.hypot(x - place[0], y - place[1]) < 55)
    fill()
    assert bpy.context.mode == "OBJECT"
    assert open_length(obj) == pytest.approx(OUTLINE)
    assert vertices(obj)[2].max() < Z.max() + 2 * CELL


def test_a_patch_and_detail_move_with_a_morph(scene, tmp_path):
    void = distance_from(48, 48, (96, 96)) < 8
    z = rough(96)
    epochs = [
        write_tif(tmp_path / f"{i}.tif", np.where(void, np.nan, z + 7 * i), corner=(CORNER[0] + 20 * i, CORNER[1]))
        for i in (0, 1)
    ]
    terrain = morph(*epochs, fill=True, end_frame=10, extent="all")
    assert attribute(terrain, "invented").sum() >= void.sum()
    detail(factor=2)
    for frame in (4, 10):
        moved = vertices(terrain, frame) - vertices(terrain, 1)
        assert np.abs(moved - np.array([[20], [0], [7]]) * (frame - 1) / 9).max() < 0.3
    assert bpy.ops.terralapse.retime(end_frame=20) == {"FINISHED"}
    assert (vertices(terrain, 20) - vertices(terrain, 1))[0] == pytest.approx(20, abs=0.3)


def test_another_terrain_or_file_fills_the_hole(holed, tmp_path):
    other = import_terrain(write_tif(tmp_path / "other.tif", Z - 24))
    for survey in (other.name, str(tmp_path / "other.tif")):
        terrain = import_terrain(tmp_path / "a.tif")
        fill(survey=survey)
        x, y, z = vertices(terrain)
        assert z == pytest.approx(grid(Z, corner=CORNER).sample(x, y), abs=0.01)
        assert (attribute(terrain, "patched").sum(), attribute(terrain, "invented").sum()) == (VOID.sum(), 0)


def test_the_comparison_shows_both_grounds(holed, tmp_path):
    fill(comparison=str(tmp_path / "it's.png"))
    picture = pixels(tmp_path / "it's.png")
    for panel in np.array_split(picture[:350], 3, axis=1):
        lean = panel[..., 0] - panel[..., 2]
        assert min((lean > 0.5).sum(), (lean < -0.5).sum()) > 300


@pytest.mark.parametrize("kind", ["lattice", "irregular"])
@pytest.mark.parametrize("construction", ["noise", "he-niu-liang"])
def test_detail_on_a_selection_has_no_cracks_and_leaves_the_rest(scene, tmp_path, kind, construction):
    obj = import_terrain(write_tif(tmp_path / "a.tif", Z)) if kind == "lattice" else irregular(hole=False)
    before = vertices(obj)
    select_faces(obj, lambda x, y: np.hypot(x, y) < 120)
    detail(factor=3, construction=construction, grow=True, end_frame=5)
    smooth, after = vertices(obj, 1), vertices(obj, 5)
    assert open_length(obj) == pytest.approx(OUTLINE)
    assert np.array_equal(after[:, : Z.size], before)
    assert np.hypot(*(after[:2, Z.size :] - before[:2].mean(axis=1, keepdims=True))).max() < 150
    assert 0.05 < rms((after - smooth)[2, Z.size :]) < 1.5
    assert all(face.normal.z > 0 for face in obj.data.polygons)


def test_detail_on_a_mesh_equals_detail_on_its_grid(scene, tmp_path):
    z = Z.copy()
    z[10:20, 10:20] = 990
    import_terrain(write_tif(tmp_path / "a.tif", z)).scale.z = 3
    detail(factor=3, seed=4)
    bpy.ops.terralapse.export_terrain(filepath=str(tmp_path / "mesh.tif"))
    assert (
        main(["detail", str(tmp_path / "a.tif"), "--factor", "3", "--seed", "4", "-o", str(tmp_path / "grid.tif")]) == 0
    )
    assert read(tmp_path / "mesh.tif").grid.z == pytest.approx(read(tmp_path / "grid.tif").grid.z, abs=2e-3)


def test_a_request_beyond_the_budget_names_the_factor_that_fits(holed):
    before = snapshot(), len(holed.data.vertices)
    with pytest.raises(RuntimeError, match="largest factor that fits is 3"):
        detail(factor=8, vertex_budget=40_000)
    assert (snapshot(), len(holed.data.vertices)) == before
    detail(factor=3, vertex_budget=40_000)
    assert 30_000 < len(holed.data.vertices) <= 40_000


def test_everything_on_the_mesh_is_carried_over(scene):
    x, y = np.reshape(np.meshgrid(np.arange(3.0), np.arange(3.0)), (2, -1))
    points = np.c_[[x, y, (x * y) ** 2], [9, 9, 9], [9, 9, 10]]
    obj = add_mesh(points, [(0, 1, 4, 3), (1, 2, 5), (1, 5, 4), (3, 4, 5, 8, 7, 6)])
    mesh = obj.data
    mesh.edges.add(1)
    mesh.edges[-1].vertices = 9, 10
    for name in ("a", "b"):
        mesh.materials.append(bpy.data.materials.new(name))
    mesh.polygons[0].material_index = 1
    mesh.attributes.new("east", "FLOAT", "POINT").data.foreach_set("value", points[0])
    mesh.attributes.new("kind", "INT", "POINT").data.foreach_set("value", 10 * points[1].astype(int))
    next(edge for edge in mesh.edges if set(edge.vertices) == {1, 4}).use_seam = True
    islands = [(points[0, c.vertex_index] + 5 * (c.index < 4), points[1, c.vertex_index]) for c in mesh.loops]
    mesh.uv_layers.new(name="UVMap").data.foreach_set("uv", np.ravel(islands))
    group = obj.vertex_groups.new(name="north")
    for index in range(9):
        group.add([index], y[index] / 2, "REPLACE")
    obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name="Theirs")
    key.points.foreach_set("co", (points + [[0], [0], [1]] * points[0]).T.ravel())
    key.driver_add("value").driver.expression = "frame / 10"
    twin = obj.copy()
    scene.collection.objects.link(twin)

    detail(factor=4)
    mesh, (x, y, _) = obj.data, vertices(obj, 0)
    assert len(twin.data.vertices) == 11
    assert len(x) == 83
    assert (vertices(obj, 10) - vertices(obj, 0))[2] == pytest.approx(x, abs=1e-4)
    assert attribute(obj, "east") == pytest.approx(x)
    assert np.abs([each.value for each in mesh.attributes["kind"].data] - 10 * y).max() <= 5
    assert [sum(g.weight for g in v.groups) for v in mesh.vertices] == pytest.approx(
        np.where(y < 9, y / 2, 0), abs=1e-3
    )
    in_first = np.array([face.center.x < 1 and face.center.y < 1 for face in mesh.polygons])
    assert [face.material_index for face in mesh.polygons] == in_first.tolist()
    uv, corners = uvs(obj)
    assert uv == pytest.approx(
        np.c_[x[corners] + 5 * np.repeat(in_first, [len(f.vertices) for f in mesh.polygons]), y[corners]]
    )
    assert [x[list(edge.vertices)].tolist() for edge in mesh.edges if edge.use_seam] == [[1, 1]] * 4
    assert [sorted(edge.vertices) for edge in mesh.edges if edge.is_loose] == [[9, 10]]


def test_a_terrain_made_by_modifiers_is_copied_and_hidden(scene):
    obj = irregular()
    obj.modifiers.new("Lift", "DISPLACE").direction = "Z"
    before = vertices(obj)
    fill()
    result = bpy.context.active_object
    assert obj.hide_render
    assert not result.modifiers
    assert open_length(result) == pytest.approx(OUTLINE)
    assert_kept(before, vertices(result))


def test_a_failure_in_edit_mode_changes_nothing(holed):
    select_faces(holed, lambda x, y: False)
    with pytest.raises(RuntimeError, match="No face"):
        fill()
    assert bpy.context.mode == "EDIT_MESH"


def test_commands_chain_through_blend_files(tmp_path):
    epochs = [str(write_tif(tmp_path / f"{i}.tif", np.where(VOID, np.nan, Z + i))) for i in (0, 6)]
    assert main(["morph", *epochs, "--cross-fade", "-o", f"{tmp_path}/a.blend"]) == 0
    assert main(["fill", f"{tmp_path}/a.blend", "--frames", "11", "--smooth", "-o", f"{tmp_path}/b.blend"]) == 0
    assert (
        main(["detail", f"{tmp_path}/b.blend", "--factor", "2", "-o", f"{tmp_path}/c.blend", "-o", f"{tmp_path}/c.tif"])
        == 0
    )
    assert read(tmp_path / "c.tif").grid.z[::2, ::2][~VOID] == pytest.approx(Z[~VOID] + 6, abs=1e-3)
    bpy.ops.wm.open_mainfile(filepath=f"{tmp_path}/c.blend")
    terrain = bpy.context.active_object
    assert (bpy.context.scene.frame_end, len(terrain.data.vertices)) == (11, 127**2)
    assert (vertices(terrain, 6) - vertices(terrain, 1))[2] == pytest.approx(3, abs=1e-3)
