"""Roughness, noise, patches and detail on grids."""

import numpy as np
import pytest
from scipy import ndimage

from terralapse.core.fractal import thin_plate
from terralapse.core.fractal.fill import fill_grid
from terralapse.core.fractal.fractal_interpolation import FractalSurface
from terralapse.core.fractal.grid_detail import refine_grid
from terralapse.core.fractal.noise import make_midpoint_noise, make_spectral_noise
from terralapse.core.fractal.options import PatchOptions, RefineOptions
from terralapse.core.fractal.roughness import Roughness, measure_local_bumps, measure_roughness
from terralapse.core.raster.grid import Grid, Lattice

from support.ground import CELL, distance_from, grid, rms, rough


def brownian(hurst, size=200, seed=0, stretch=1, direction=0):
    """By turning bands of exact one-dimensional fractional Brownian motion, which our generators do not use."""
    random, steps = np.random.default_rng(seed), 2**14
    lags = np.abs(np.arange(-steps, steps) + np.array([[-1], [0], [1]]))
    power = np.abs(np.fft.fft(np.fft.ifftshift([0.5, -1, 0.5] @ lags ** (2.0 * hurst))))
    y, x = np.indices((size, size)) - size / 2
    along, across = (
        (x * np.cos(direction) + y * np.sin(direction)) / stretch,
        y * np.cos(direction) - x * np.sin(direction),
    )
    z = np.zeros((size, size))
    for angle in (np.arange(60) + 0.37) * np.pi / 60:
        line = np.cumsum(np.fft.ifft(np.sqrt(power) * np.fft.fft(random.normal(size=2 * steps))).real)
        z += line[np.rint((along * np.cos(angle) + across * np.sin(angle)) * 30 + steps / 2).astype(int)]
    return 1000 + z / rms(np.diff(z, 2))


def filled(z, void, other=None, **options):
    done = fill_grid(grid(np.where(void, np.nan, z)), PatchOptions(**options), other)
    return done.smooth + done.rough


def bumps(z, where, lag=1):
    return np.sqrt(np.nanmean(measure_local_bumps(z, lag)[where]))


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_a_planted_hurst_exponent_is_recovered_under_a_trend(hurst):
    z = brownian(hurst) + 3 * np.arange(200)
    z[distance_from(90, 90, z.shape) < 40] = np.nan
    assert measure_roughness(z).hurst == pytest.approx(hurst, abs=0.1)


@pytest.mark.parametrize("generate", [make_spectral_noise, make_midpoint_noise])
@pytest.mark.parametrize("hurst", [0.3, 0.6, 0.85])
def test_each_generator_has_the_roughness_that_it_is_given(generate, hurst):
    found = measure_roughness(generate((300, 260), Roughness.fractal(2, hurst), 200, np.random.default_rng(1)))
    assert found.hurst == pytest.approx(hurst, abs=0.1)
    assert found.bumps[1] == pytest.approx(2 * 2**hurst, rel=0.1)


@pytest.mark.parametrize("degrees", [0, 30, -60])
def test_the_grain_is_measured_and_passes_to_the_patch(degrees):
    z = brownian(0.7, stretch=2, direction=np.radians(degrees))
    void = distance_from(100, 100, z.shape) < 45
    for ground in (z, np.where(void, filled(z, void, noise="spectral"), np.nan)):
        found = measure_roughness(ground)
        assert (found.stretch, np.degrees(found.direction) / 25) == pytest.approx((2, degrees / 25), abs=0.4)


@pytest.mark.parametrize("hurst", [0.4, 0.8])
@pytest.mark.parametrize("noise", ["auto", "spectral", "midpoint"])
def test_a_patch_has_the_roughness_around_it_and_no_seam(hurst, noise):
    z, radius = brownian(hurst, 260), distance_from(70, 70, (260, 260))
    void = (radius < 35) & (radius > 3)
    result = filled(z, void, noise=noise)
    assert np.array_equal(result[~void], z[~void].astype(np.float32))
    for where in (void, np.abs(radius - 35) < 1):
        assert bumps(result, where, 2) / bumps(z, where, 2) == pytest.approx(1, abs=0.25)
    assert measure_roughness(np.where(void, result, np.nan)).hurst == pytest.approx(hurst, abs=0.2)


def test_a_patch_in_a_plain_is_calm_and_one_in_hills_is_rough():
    z = 1000 + (brownian(0.8) - 1000) * np.where(np.arange(200) < 100, 0.05, 1)
    plain, hills = (distance_from(x, 100, z.shape) < 14 for x in (45, 155))
    result = filled(z, plain | hills)
    assert bumps(result, hills) / bumps(result, plain) == pytest.approx(20, rel=0.3)


def test_roughness_can_be_overridden_and_scaled():
    z, void = rough(160), distance_from(80, 80, (160, 160)) < 40
    smooth = filled(z, void, smooth=True)
    found = measure_roughness(
        np.where(void, filled(z, void, amplitude=5, hurst=0.3, stretch=3, direction=60) - smooth, np.nan)
    )
    assert (found.amplitude / 5, found.hurst, found.direction) == pytest.approx((1, 0.3, np.radians(30)), abs=0.15)
    assert filled(z, void, roughness=2) - smooth == pytest.approx(2 * (filled(z, void) - smooth), abs=1e-3)


def test_the_seed_alone_decides_a_patch():
    z = rough(128)
    void, far = (distance_from(at, at, z.shape) < 10 for at in (30, 100))
    assert filled(z, void | far, seed=1)[void] == pytest.approx(filled(z, void, seed=1)[void], abs=0.01)
    assert rms((filled(z, void, seed=2) - filled(z, void, seed=1))[void]) > 1


def test_the_smooth_fill_continues_slopes_and_ridges():
    y, x = np.indices((120, 120))
    void = distance_from(60, 60, x.shape) < 12
    assert filled(2.0 * x - y, void) == pytest.approx(2 * x - y, abs=1e-3)
    ridge = 100 - 3 * np.hypot(x - y, 3)
    assert np.abs(filled(ridge, void, smooth=True) - ridge).max() < 0.15 * np.ptp(ridge[void])


def test_a_large_hole_is_solved_in_levels_to_the_same_surface(monkeypatch):
    z, void = ndimage.gaussian_filter(rough(256), 3), distance_from(128, 128, (256, 256)) < 80
    levels = filled(z, void, smooth=True)
    monkeypatch.setattr(thin_plate, "MIN_DEEP", 10**9)
    assert np.abs(levels - filled(z, void, smooth=True)).max() < 0.05 * np.ptp(z)
    assert np.abs(np.diff(levels, 2))[void[:, 1:-1]].max() < np.abs(np.diff(z, 2)).max()


def test_the_outline_and_the_sea_stay_unless_asked_for():
    z = rough(128)
    hole, sea, outside = (
        distance_from(25, 25, z.shape) < 5,
        distance_from(70, 72, z.shape) < 44,
        np.indices(z.shape)[1] > 120,
    )
    void = hole | sea | outside
    assert np.array_equal(np.isnan(filled(z, void)), sea | outside)
    assert np.array_equal(np.isnan(filled(z, void, largest=95 * CELL)), outside)
    assert np.array_equal(np.isnan(filled(z, void, largest=8 * CELL)), void)
    assert np.array_equal(np.isnan(filled(z, void, outline=True)), sea)


def test_another_survey_gives_the_shape_and_only_the_rest_is_invented():
    z, void = rough(128), distance_from(64, 64, (128, 128)) < 20
    other = grid(np.where(np.indices(z.shape)[1] < 70, z + 24, np.nan))
    done = fill_grid(grid(np.where(void, np.nan, z)), PatchOptions(), other.sample)
    assert np.array_equal(done.invented, void & ~other.known)
    assert (done.smooth + done.rough)[other.known] == pytest.approx(z[other.known], abs=1e-3)
    assert np.isfinite(done.smooth).all()


def refined(z, **options):
    done = refine_grid(grid(z), RefineOptions(**options))
    return done.smooth + done.detail.rough


@pytest.mark.parametrize("construction", ["erosion", "noise", "he-niu-liang"])
@pytest.mark.parametrize("factor", [2, 5, 16])
def test_detail_passes_through_every_height_and_spares_lakes_and_voids(factor, construction):
    z = rough(32)
    z[4:12, 4:12], z[20:23, 20:23] = 987, np.nan
    fine = refined(z, factor=factor, construction=construction)
    assert fine[::factor, ::factor] == pytest.approx(z, abs=2e-4, nan_ok=True)
    assert fine[4 * factor : 11 * factor + 1, 4 * factor : 11 * factor + 1] == pytest.approx(987, abs=2e-4)
    assert np.count_nonzero(np.isnan(fine)) == (4 * factor - 1) ** 2
    assert rms(fine - refined(z, factor=factor, construction=construction, roughness=0)) > 0.1


def test_detail_continues_the_roughness_without_a_grid_or_tiles():
    z = brownian(0.9, 201)
    fine = refined(z[::4, ::4], factor=4, hurst=0.9)
    assert bumps(fine, ...) / bumps(z, ...) == pytest.approx(1, abs=0.3)
    phases = [bumps(fine, np.s_[row::4, column::4]) for row in range(4) for column in range(4)]
    assert max(phases) / min(phases) < 1.4
    added = fine - refined(z[::4, ::4], factor=4, roughness=0)
    assert abs(np.corrcoef(added[:, 8:].ravel(), added[:, :-8].ravel())[0, 1]) < 0.1


def test_detail_follows_the_change_of_slope_and_not_the_slope():
    x = np.indices((40, 40))[1]
    done = refine_grid(Grid((50 * np.abs(x - 30)).astype(np.float32), Lattice(0, 0, 30, 30, 40, 40)), RefineOptions())
    assert rms(done.detail.rough[:, :80]) < 0.01 * rms(done.detail.rough[:, 116:124])


def test_the_interpolation_surface_is_the_attractor_of_its_maps_on_uneven_cells():
    random = np.random.default_rng(0)
    xs, ys = (np.cumsum(random.uniform(1, 4, count)) for count in (6, 5))
    surface = FractalSurface(xs, ys, random.uniform(0, 10, (5, 6)), random.uniform(-0.1, 0.1, (5, 6)))
    # Corners of the domain lie on the attractor, and so do their images under the forward maps.
    x, y, z = np.full(500, xs[0]), np.full(500, ys[-1]), np.full(500, surface.z[-1, 0])
    for _ in range(4):
        moved = []
        for at, axis in ((x, xs), (y, ys)):
            cell, share = random.integers(len(axis) - 1, size=500), (at - axis[0]) / np.ptp(axis)
            moved.append(axis[cell] + np.where(cell % 2, 1 - share, share) * np.diff(axis)[cell])
        g, d, _, _ = surface.in_cells(*moved)
        (x, y), z = moved, g + d * (z - surface.base(x, y))
    assert g + surface.detail(x, y) == pytest.approx(z, abs=1e-5)
    assert np.abs(z - g).max() > 0.1
    sides = [surface.detail(np.full(50, xs[2] + step), np.linspace(ys[0], ys[-1], 50)) for step in (-1e-9, 1e-9)]
    assert sides[0] == pytest.approx(sides[1], abs=1e-5)
