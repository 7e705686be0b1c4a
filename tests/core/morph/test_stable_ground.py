"""The offset comes from ground that did not change, and volumes come with an uncertainty that holds."""

import numpy as np
import pytest
from scipy import ndimage

from terralapse.core.base.errors import InputError
from terralapse.core.morph.intervals import Guidance
from terralapse.core.morph.series import morph_series

from support.ground import CELL, distance_from, grid, hill, moved, noisy, rms, rough, shifted, slide

Z = rough()
ROWS, COLUMNS = np.indices(Z.shape)


def series(before, after, **options):
    return morph_series(["a", "b"], [grid(before), grid(after)], budget=1_000_000, **options)


def compare(before, after, **options):
    return series(before, after, **options).intervals[0]


@pytest.mark.parametrize("cross_fade", [False, True])
def test_where_most_ground_sinks_the_rest_gives_the_offset(cross_fade):
    sunk = 30 * np.clip((COLUMNS - 40) / 6, 0, 1)
    found = compare(noisy(Z, 1), noisy(Z - sunk, 2) + 2, cross_fade=cross_fade)
    assert found.offset.shift == pytest.approx([0, 0, 2], abs=0.1)
    assert found.change.volumes.lost == pytest.approx(sunk.sum() * CELL**2, rel=0.01)
    assert found.change.volumes.gained < 0.001 * found.change.volumes.lost
    assert found.change.stable[:, :35].mean() > 0.9 and not found.change.stable[:, 48:].any()


def test_a_deposit_in_a_sloping_channel_is_not_taken_for_a_shift_along_it():
    channel = 1000 + 0.05 * CELL * COLUMNS + 0.02 * CELL * (ROWS - 64) ** 2
    deposit = 3 * np.exp(-(((ROWS - 64) / 20) ** 2)) * (1.2 + np.sin(COLUMNS / 9)) * (np.abs(ROWS - 64) < 40)
    found = compare(noisy(channel, 1, 0.005), noisy(channel + deposit, 2, 0.005))
    assert np.hypot(*found.offset.shift[:2]) < 0.05 * CELL
    assert found.change.volumes.gained == pytest.approx(deposit.sum() * CELL**2, rel=0.05)


def test_ground_that_is_all_new_has_no_offset_and_says_so():
    after = rough(seed=5) + 40
    found = compare(Z, after)
    assert not found.offset.shift.any() and found.change.stable_share == 0
    volumes = found.change.volumes
    assert volumes.gained - volumes.lost == pytest.approx((after - Z).sum() * CELL**2, rel=0.02)


def test_given_stable_ground_overrules_what_would_be_found():
    after = Z + 20 * (COLUMNS > 30)
    east, west = Guidance(stable=lambda x, y: x > 40 * CELL), Guidance(stable=lambda x, y: x < 24 * CELL)
    assert compare(Z, after, guidance=east).offset.shift == pytest.approx([0, 0, 20], abs=0.1)
    assert compare(Z, after, guidance=west).offset.shift == pytest.approx([0, 0, 0], abs=0.1)
    with pytest.raises(InputError, match="lies outside"):
        compare(Z, after, guidance=Guidance(stable=lambda x, y: x < -100))


def test_the_uncertainty_covers_the_miss_under_correlated_noise_and_is_not_much_wider():
    change, ratios = hill(64, 64, Z.shape, width=8), []
    for seed in range(10):
        noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=Z.shape), 3, mode="wrap")
        volumes = compare(Z, Z + change + 0.5 * noise / noise.std(), cross_fade=True).change.volumes
        ratios.append((volumes.gained - volumes.lost - change.sum() * CELL**2) / volumes.uncertainty)
    assert (np.abs(ratios) < 1).sum() >= 8 and rms(ratios) > 0.15


def test_aligned_ground_that_did_not_change_stands_still():
    morph = series(Z, shifted(Z + hill(64, 64, Z.shape), 2.5, -1.5) + 7, align=True)
    travel = morph.keys[-1] - morph.keys[0]
    x, y = (morph.keys[0][:2] + np.array(morph.origin)[:, None, None]) / CELL
    far = (np.hypot(x - 64, y - 64) > 36) & (np.abs(x - 64) < 54) & (np.abs(y - 64) < 54)
    assert np.abs(travel[:, far]).max() < 0.005 * CELL
    assert travel[2].max() == pytest.approx(8 * CELL, rel=0.1)


def test_a_slide_on_smooth_hills_is_found_although_noise_hides_their_fine_relief():
    hills = ndimage.gaussian_filter(rough(192), 7, mode="wrap")
    hills, motion = hills * 0.35 * CELL / np.diff(hills).std(), slide(3, -2, centre=(96, 96), width=28)
    morph = series(noisy(hills, 1, 0.05), noisy(moved(hills, motion), 2, 0.05))
    first, last = ((key[:2] + np.array(morph.origin)[:, None, None]) / CELL for key in morph.keys)
    assert rms(np.hypot(*(last - first - motion(first)))[20:-20, 20:-20]) < 0.07


def test_a_fast_block_keeps_its_sharp_edge():
    inside = distance_from(64, 64, Z.shape)
    after = np.where(distance_from(71, 61, Z.shape) < 16, shifted(Z, 7, -3), Z)
    dtpm = compare(Z, after).dtpm
    points = np.array([COLUMNS * CELL, ROWS * CELL, Z])
    points[:2] -= np.array(series(Z, after).origin)[:, None, None]
    east, north = (dtpm(points) - points)[:2] / CELL
    assert np.median(np.hypot(east - 7, north + 3)[inside < 10]) < 0.3
    assert np.hypot(east, north)[(inside > 30) & (distance_from(71, 61, Z.shape) > 30)].max() < 0.3  # also ahead
