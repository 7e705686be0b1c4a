"""Invented ground drains where real ground would, and only there."""

import numpy as np
import pytest
from scipy import ndimage

from terralapse.core.fractal import eroded_field, patches
from terralapse.core.fractal.anisotropic_kriging import krige_along_grain
from terralapse.core.fractal.character import measure_character
from terralapse.core.fractal.fill import fill_grid
from terralapse.core.fractal.grid_detail import refine_grid
from terralapse.core.fractal.options import PatchOptions, RefineOptions
from terralapse.core.fractal.upsampling import upsample
from terralapse.core.raster.depressions import measure_ponds
from terralapse.core.raster.smoothing import dilate

from support.ground import distance_from, grid, rms, rough, valleys

Y, X = np.indices((48, 48))


def refined(z, cell=30.0, **options):
    done = refine_grid(grid(z, cell), RefineOptions(**options))
    return done.smooth + done.detail.rough, done.detail


def ponded(z, depth):
    return (measure_ponds(z) > depth).mean()


@pytest.mark.parametrize("seed", range(4))
def test_ponds_are_those_that_flooding_finds(seed):
    z = np.random.default_rng(seed).integers(0, 9, (17, 23)).astype(np.float32)
    level = np.where(np.pad(np.ones((15, 21), bool), 1), np.inf, z)
    for _ in range(z.size):
        level = np.maximum(z, ndimage.minimum_filter(level, 3, mode="nearest"))
    assert np.array_equal(measure_ponds(z), level - z)


@pytest.mark.parametrize("reach", [0, 1, 2, 5, 11, 40])
def test_dilation_is_a_maximum_filter(reach):
    mask = np.random.default_rng(reach).random((30, 70)) < 0.003
    assert np.array_equal(dilate(mask, reach), ndimage.maximum_filter(mask, 2 * reach + 1, mode="constant"))


@pytest.mark.parametrize("factor", [3, 8])
def test_eroded_detail_drains_where_noise_dams_and_its_streams_lie_in_its_hollows(factor):
    z = valleys()
    eroded, detail = refined(z, factor=factor)
    assert np.array_equal(eroded[::factor, ::factor], z.astype(np.float32))
    assert ponded(eroded, 0.6 / factor) < min(
        0.006, ponded(refined(z, factor=factor, construction="noise")[0], 0.6 / factor) / 3
    )
    hollow = ndimage.gaussian_laplace(eroded, 1)
    assert np.corrcoef(hollow.ravel(), detail.flow.ravel())[0, 1] > 0.4


def test_ice_dunes_and_craters_get_no_gullies_and_cut_land_does():
    ice = 900 - 0.3 * distance_from(24, -20, X.shape) ** 2
    dunes = 8 * np.sin(X * 1.3 + np.sin(Y * 0.4)) + 5 * np.sin(Y * 0.9 + X * 0.2)
    centres = np.random.default_rng(0).uniform(0, 48, (45, 2))
    craters = -sum(30 * np.maximum(1 - (distance_from(*at, X.shape) / 3) ** 2, 0) for at in centres) + 0.05 * rough(48)
    found = [measure_character(z.astype(np.float32), 30).gullies.mean() for z in (ice, dunes, craters, valleys())]
    assert max(found[:3]) < 0.05 < 0.6 < found[3]
    assert np.abs(refined(ice)[1].rough)[8:-8, 8:-8].max() < 0.05


def test_a_closed_basin_keeps_its_depth_under_detail():
    z = valleys() - 250 * np.maximum(1 - (distance_from(24, 24, X.shape) / 4) ** 2, 0)
    assert measure_ponds(refined(z)[0]).max() > 0.85 * measure_ponds(z.astype(np.float32)).max() > 100


def test_the_controls_scale_the_detail_and_the_streams():
    z = valleys()
    sizes = [rms(refined(z, roughness=each)[1].rough) for each in (0, 0.5, 1, 2)]
    assert sizes[0] == 0
    assert sizes[1] == pytest.approx(sizes[2] / 2)
    assert sizes[3] > 1.7 * sizes[2]
    assert not refined(z, erosion=0)[1].flow.any()
    dome = 900 - 0.3 * distance_from(24, -20, X.shape) ** 2
    assert rms(refined(dome, erosion=2)[1].rough) > 2 * rms(refined(dome)[1].rough)


def test_sediment_lies_at_the_foot_of_a_slope():
    z = 25 * np.maximum(Y - 24, 0) + 1.5 * Y + 0.5 * (rough(48) - 1000) * (Y > 24)
    rows = refined(z, erosion=2)[1].sediment.mean(axis=1)
    assert 21 * 4 < rows.argmax() < 26 * 4


def test_tiles_join_without_a_seam(monkeypatch):
    whole = refined(valleys())[1].rough
    monkeypatch.setattr(eroded_field, "TILE_NODES", 100)
    tiled = refined(valleys())[1].rough
    assert 0 < rms(tiled - whole) < 0.5 * rms(whole)
    bends = [np.abs(np.diff(each, 2, axis=1)).mean(axis=0) for each in (tiled, whole)]
    assert bends[0] / bends[1] == pytest.approx(1, abs=0.25)


def patch(z, void, **options):
    done = fill_grid(grid(np.where(void, np.nan, z)), PatchOptions(**options))
    return done.smooth + done.rough


@pytest.mark.parametrize("options", [{"smooth": True}, *({"seed": seed} for seed in range(1, 8))])
def test_a_stream_that_enters_a_hole_leaves_it(options):
    y, x = np.indices((120, 120))
    bend = 60 + 18 * np.sin(y / 14)
    z = 0.3 * y + 30 * np.tanh(np.abs(x - bend) / 9) + 0.02 * (rough(120) - 1000)
    void = distance_from(60, 60, z.shape) < 28
    filled = patch(z, void, **options)
    assert measure_ponds(filled).max() < measure_ponds(z.astype(np.float32)).max() + 0.5
    assert np.array_equal(filled[~void], z.astype(np.float32)[~void])


@pytest.mark.parametrize("middle", [(60, 60), (60, 38)])
def test_a_crater_stays_closed_when_its_floor_or_its_rim_is_patched(middle, monkeypatch):
    radius = distance_from(60, 60, (120, 120))
    z = 200 * np.exp(-(((radius - 24) / 16) ** 2)) + 0.02 * (rough(120) - 1000)
    filled = patch(z, distance_from(*middle, z.shape) < 13)
    monkeypatch.setattr(patches, "drain_patches", lambda z, free: 0)
    undrained = patch(z, distance_from(*middle, z.shape) < 13)
    assert measure_ponds(filled).max() > 0.95 * measure_ponds(undrained).max() > 80


def test_hundreds_of_small_holes_take_the_roughness_of_their_own_place():
    y, x = np.indices((400, 400))
    z = (rough(400) - 1000) * np.where(x < 200, 0.3, 1)
    void = np.hypot(y % 20 - 10, x % 20 - 10) < 4
    filled, inner = patch(z, void), ndimage.binary_erosion(void)
    for side in (x < 170, x > 230):
        ours, real = (rms(ndimage.laplace(each)[inner & side]) for each in (filled, z))
        assert ours / real == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("degrees", [20, 55, 110, 160])
def test_a_valley_that_runs_between_the_nodes_is_not_broken_into_beads(degrees):
    row, column = np.mgrid[-20:20.1:0.5, -20:20.1:0.5]
    truth = np.hypot(row * np.cos(np.radians(degrees)) - column * np.sin(np.radians(degrees)), 0.3).astype("f4")
    spline = upsample(truth[::2, ::2], 2)
    kriged = spline + krige_along_grain(truth[::2, ::2])
    assert np.array_equal(kriged[::2, ::2], spline[::2, ::2])
    assert np.std((kriged - truth)[8:-8, 8:-8]) < 0.8 * np.std((spline - truth)[8:-8, 8:-8])
