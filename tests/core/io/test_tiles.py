"""Several files at once, and cropping."""

import numpy as np
import pytest
from rasterio import warp

from terralapse.core.base.errors import InputError
from terralapse.core.io import datasets
from terralapse.scene.data.objects import find_by_role

from support.blender import import_terrain, vertices
from support.ground import CELL, CORNER, UTM, grid, rough, write_tif
from support.reading import assert_grid, miss, read

Z = rough(64)


def cut(folder, overlap, cell=CELL, corner=CORNER, crs=UTM):
    return [
        write_tif(
            folder / f"{r}_{c}.tif",
            Z[r : r + 32 + overlap, c : c + 32 + overlap],
            cell,
            (corner[0] + c * cell, corner[1] + r * cell),
            crs,
        )
        for r, c in ((32, 32), (0, 32), (0, 0), (32, 0))
    ]


@pytest.mark.parametrize("overlap", [0, 1, 6])
def test_tiles_become_one_mesh(scene, tmp_path, overlap):
    assert vertices(import_terrain(*cut(tmp_path, overlap)))[2] == pytest.approx(Z.ravel(), abs=1e-3)
    assert len(find_by_role(scene, "terrain")) == 1


@pytest.mark.parametrize("budget", [10_000, 700])
def test_reprojected_and_averaged_tiles_equal_the_whole(tmp_path, monkeypatch, budget):
    monkeypatch.setattr(datasets, "STRIP_CELLS", 500)
    place = 1e-4, (15.0, 47.0), "EPSG:4326"
    whole = read(write_tif(tmp_path / "whole.tif", Z, *place), vertex_budget=budget).grid
    assert read(*cut(tmp_path, 1, *place), vertex_budget=budget).grid.z == pytest.approx(whole.z, abs=1e-3, nan_ok=True)


def test_tiles_of_other_cells_and_coordinate_systems_meet(tmp_path):
    def ground(x, y):
        return 500 + 0.1 * (x - CORNER[0]) + 0.2 * (y - CORNER[1])

    fine = write_tif(tmp_path / "fine.tif", ground(*grid(Z, corner=CORNER).lattice.nodes()))
    corner = np.ravel(warp.transform(UTM, "EPSG:4326", [CORNER[0] + 600], [CORNER[1] - 50]))
    nodes = grid(Z[:40, :40], 2e-4, corner).lattice.nodes().reshape(2, -1)
    heights = ground(*np.reshape(warp.transform("EPSG:4326", UTM, *nodes), (2, 40, 40)))
    survey = read(write_tif(tmp_path / "coarse.tif", heights, 2e-4, corner, "EPSG:4326"), fine)
    assert survey.grid.lattice.cell == CELL
    assert survey.grid.crop((*CORNER, CORNER[0] + 1150, CORNER[1] + 630)).known.sum() == 116 * 64
    assert miss(survey, ground) < 1


@pytest.mark.parametrize(
    ("east", "tiles", "count"), [(0, "auto", 2), (90_000, "auto", 2), (0, "join", 1), (640, "separate", 2)]
)
def test_epochs_and_distant_places_stay_apart(scene, tmp_path, east, tiles, count):
    import_terrain(
        write_tif(tmp_path / "a.tif", Z),
        write_tif(tmp_path / "b.tif", Z, corner=(CORNER[0] + east, CORNER[1])),
        tiles=tiles,
    )
    assert len(find_by_role(scene, "terrain")) == count


def test_a_crop_keeps_the_nodes_and_the_detail(tmp_path):
    x, y = warp.transform(UTM, "EPSG:4326", CORNER[0] + np.r_[200, 450], CORNER[1] + np.r_[100, 400])
    survey = read(*cut(tmp_path, 0), bbox=f"{x[0]},{y[0]},{x[1]},{y[1]}", vertex_budget=1000)
    assert_grid(survey, Z[10:41, 20:46], CELL, (CORNER[0] + 200, CORNER[1] + 100))


def test_tiles_on_both_sides_of_the_date_line_join(tmp_path):
    tiles = [
        write_tif(tmp_path / f"{west}.tif", Z[:, start : start + 32], 0.001, (west, -16.8), "EPSG:4326")
        for west, start in ((179.9685, 0), (-179.9995, 32))
    ]
    assert read(*tiles).grid.area == pytest.approx(63**2 * 106.6 * 110.7, rel=0.05)
    assert read(*tiles, bbox="179.98,-16.79,-179.98,-16.75").grid.area == pytest.approx(40**2 * 106.6 * 110.7, rel=0.1)


@pytest.mark.parametrize(
    ("crs", "bbox", "cause"),
    [
        (UTM, "47,15,48,16", "outside the area"),
        (UTM, "16,47,15,48", "west,south,east,north"),
        (None, "15,46,16,48", "does not say where"),
    ],
)
def test_a_crop_that_cannot_be_made_says_why(tmp_path, crs, bbox, cause):
    with pytest.raises(InputError, match=cause):
        read(write_tif(tmp_path / "a.tif", Z, crs=crs), bbox=bbox)
