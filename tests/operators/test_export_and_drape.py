"""Exports, draped pictures, and the terrains of other add-ons."""

import bpy
import numpy as np
import pytest
import rasterio
from rasterio import warp

from terralapse.batch.main import main
from terralapse.scene.render.quality import adjust_render, apply_preset

from support.blender import add_mesh, import_terrain, morph, pixels, snapshot, vertices
from support.ground import CELL, CORNER, UTM, grid, rough, write_tif
from support.reading import assert_grid, read, write_raster

Z = rough(64)[:33, :33]
NODES = grid(Z, corner=CORNER).lattice.nodes()


def exported(path):
    assert bpy.ops.terralapse.export_terrain(filepath=str(path)) == {"FINISHED"}
    return read(path)


@pytest.mark.parametrize("name", ["out.tif", "out.png"])
def test_the_current_frame_is_exported_without_exaggeration(scene, tmp_path, name):
    epochs = write_tif(tmp_path / "a.tif", Z), write_tif(tmp_path / "b.tif", Z + 8)
    morph(*epochs, cross_fade=True, end_frame=5).scale.z = 3
    scene.frame_set(2)
    survey = exported(tmp_path / name)
    assert survey.crs == UTM
    assert_grid(survey, Z + 2, CELL, CORNER)
    assert {path.name for path in tmp_path.iterdir()} == {"a.tif", "b.tif", name}


def test_a_heightmap_uses_all_16_bits_and_has_no_pits(scene, tmp_path):
    z = Z.copy()
    z[10:13, 10:13] = np.nan
    import_terrain(write_tif(tmp_path / "a.tif", z))
    assert exported(tmp_path / "a.png").grid.z == pytest.approx(Z, abs=CELL)
    assert np.ptp(pixels(tmp_path / "a.png")) == pytest.approx(1, abs=1e-3)


def test_the_command_exports_a_frame_of_a_blend(tmp_path):
    epochs = [str(write_tif(tmp_path / f"{lift}.tif", Z + lift)) for lift in (0, 8)]
    assert main(["morph", *epochs, "--cross-fade", "--frames", "5", "-o", f"{tmp_path}/a.blend"]) == 0
    assert main(["export", f"{tmp_path}/a.blend", "--frame", "4", "-o", f"{tmp_path}/out.png"]) == 0
    assert_grid(read(tmp_path / "out.png"), Z + 6, CELL, CORNER)


def quads(side):
    return [(i, i + 1, i + side + 1, i + side) for i in range(side * (side - 1)) if (i + 1) % side]


@pytest.mark.parametrize("mode", ["faces", "vertices", "displaced"])
def test_a_blendergis_terrain_is_read_and_ours_lines_up(scene, tmp_path, mode):
    scene["SRID"], scene["crs x"], scene["crs y"] = UTM, CORNER[0] - 70, CORNER[1] + 30
    points = np.concatenate([NODES - np.reshape([scene["crs x"], scene["crs y"]], (2, 1, 1)), Z[None]])
    if mode == "displaced":
        obj = add_mesh(points[:, ::32, ::32] * [[[1]], [[1]], [[0]]], quads(2))
        corners = (np.array([[0, 0], [32, 0], [32, 32], [0, 32]]) + 0.5) / 33
        obj.data.uv_layers.new().data.foreach_set("uv", corners.ravel())
        finer = obj.modifiers.new("DEM", "SUBSURF")
        finer.subdivision_type, finer.levels = "SIMPLE", 5
        texture = bpy.data.textures.new("DEM", "IMAGE")
        texture.image = bpy.data.images.new("DEM", 33, 33, float_buffer=True, is_data=True)
        texture.image.pixels = np.stack([Z, Z, Z, np.ones_like(Z)], axis=-1).ravel().tolist()
        texture.use_clamp = texture.use_interpolation = False
        displace = obj.modifiers.new("DEM", "DISPLACE")
        displace.texture, displace.texture_coords, displace.mid_level = texture, "UV", 0
    else:
        add_mesh(points, quads(33) if mode == "faces" else [])
    assert_grid(exported(tmp_path / "out.tif"), Z, CELL, CORNER)
    assert vertices(import_terrain(tmp_path / "out.tif")) == pytest.approx(np.reshape([*NODES, Z], (3, -1)), abs=2e-3)


def test_a_blosm_terrain_is_read_and_ours_lines_up(scene, tmp_path):
    scene["lon"], scene["lat"] = 15.0, 47.0
    x, y = grid(Z, corner=(-160, -160)).lattice.nodes()
    add_mesh([x, y, Z - 900], quads(33))["height_offset"] = 900.0
    assert_grid(exported(tmp_path / "out.tif"), Z, CELL, (-160, -160))
    assert vertices(import_terrain(tmp_path / "out.tif")) == pytest.approx(
        np.reshape([x, y, Z - 900], (3, -1)), abs=2e-3
    )


def write_picture(path):
    """In degrees. Red south of the terrain's middle and blue north of it, over the eastern half only."""
    (lon,), (lat,) = warp.transform(UTM, "EPSG:4326", [CORNER[0] + 160], [CORNER[1] + 160])
    channels = np.zeros((3, 400, 200), np.uint8)
    channels[2, :200] = channels[0, 200:] = 255
    return write_raster(
        path, channels, "GTiff", crs="EPSG:4326", transform=rasterio.Affine(2e-5, 0, lon, 0, -2e-5, lat + 4e-3)
    )


def test_a_draped_picture_lies_where_it_says_and_stays_in_the_blend(scene, tmp_path):
    import_terrain(write_tif(tmp_path / "a.tif", Z * 0.01), shot=True)
    picture = write_picture(tmp_path / "photo.tif")
    assert bpy.ops.terralapse.drape_image(filepath=str(picture), texture_size=64) == {"FINISHED"}
    picture.unlink()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    scene = bpy.context.scene
    scene.camera.location, scene.camera.rotation_euler = (0, 0, 100), (0, 0, 0)
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 320
    apply_preset(scene, "good", "keep")
    adjust_render(scene, (32, 32), 2)
    scene.render.filepath = str(tmp_path / "top.png")
    bpy.ops.render.render(write_still=True)
    strongest = pixels(tmp_path / "top.png").argmax(axis=2)
    assert (strongest[1:14, 18:31] == 0).all()
    assert (strongest[18:31, 18:31] == 2).all()
    assert pixels(tmp_path / "top.png")[:, :14].max(axis=2).min() > 0.1, "beside the picture is the look, and no black"


def test_draping_keeps_the_artists_material_and_refuses_another_place(scene, tmp_path):
    terrain = import_terrain(write_tif(tmp_path / "a.tif", Z))
    terrain.active_material = own = bpy.data.materials.new("Mine")
    before = snapshot()
    with pytest.raises(RuntimeError, match=r"far\.tif shows none"):
        bpy.ops.terralapse.drape_image(filepath=str(write_tif(tmp_path / "far.tif", Z, corner=(400_000, 5e6))))
    assert snapshot() == before
    bpy.ops.terralapse.drape_image(filepath=str(write_picture(tmp_path / "photo.tif")))
    assert terrain.active_material != own
    assert terrain.data.materials[0] == own
