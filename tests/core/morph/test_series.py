"""One mesh through several epochs: ends, in-between keys, folds, voids and extents."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from terralapse.core.base.errors import InputError
from terralapse.core.morph.dtpm import Dtpm
from terralapse.core.morph.series import morph_series
from terralapse.core.morph.trajectories import CHORD_TOLERANCE, carry_vertices, make_in_between_keys
from terralapse.core.morph.untangling import untangle
from terralapse.core.raster.grid import find_corners

from support.ground import CELL, distance_from, grid, hill, moved, noisy, rms, rough, shifted, slide, turned


def series(*grids, budget=1_000_000, **options):
    grids = [grid(each) if isinstance(each, np.ndarray) else each for each in grids]
    return morph_series([f"epoch{i}" for i in range(len(grids))], grids, budget=budget, **options)


def at(morph, station):
    after = max(int(np.searchsorted(morph.stations, station)), 1)
    share = (station - morph.stations[after - 1]) / (morph.stations[after] - morph.stations[after - 1])
    return (1 - share) * morph.keys[after - 1] + share * morph.keys[after]


def off_surface(morph, station, ground):
    x, y, z = at(morph, station).astype(float)
    return z - ground.sample(x + morph.origin[0], y + morph.origin[1])


def least_area(points):
    """Of the four corner triangles of any cell, as a share of an undisturbed one."""
    ring = [points[:2, :-1, :-1], points[:2, :-1, 1:], points[:2, 1:, 1:], points[:2, 1:, :-1]]
    sides = [b - a for a, b in pairwise([*ring, *ring[:2]])]
    return min((a[0] * b[1] - a[1] * b[0]).min() for a, b in pairwise(sides)) / CELL**2


def test_each_key_lies_on_its_epoch_although_windows_are_rigid():
    z = rough()
    epochs = [grid(noisy(each, i)) for i, each in enumerate([z, moved(z, slide(3, 2)), z - hill(60, 60, z.shape)])]
    morph = series(*epochs)
    for station, epoch in enumerate(epochs):
        assert np.abs(off_surface(morph, station, epoch))[3:-3, 3:-3].max() < 0.02


def test_a_hill_travels_where_a_cross_fade_shows_two():
    halfway = at(series(hill(45, 48), hill(80, 48)), 0.5)
    assert halfway[2].max() == pytest.approx(80, rel=0.02)
    assert halfway[0].flat[halfway[2].argmax()] / CELL + 63.5 == pytest.approx(62.5, abs=0.6)
    assert at(series(hill(45, 48), hill(80, 48), cross_fade=True), 0.5)[2].max() == pytest.approx(40, rel=0.02)


def test_nothing_turns_so_there_are_no_in_between_keys():
    z = rough()
    assert series(z, shifted(z, 9, 4), moved(z, slide(3, 0)) - hill(30, 90, z.shape)).stations == [0, 1, 2]


def test_a_turning_terrain_stays_rigid_and_turns_steadily():
    z = rough()
    morph = series(z, turned(z, 30))
    assert 3 <= len(morph.keys) <= 12
    inner = np.s_[:2, 50:-50, 50:-50]
    start = morph.keys[0][inner]
    for time in np.linspace(0, 1, 12):
        now = at(morph, time)[inner]
        ratio = np.diff(now[0] + 1j * now[1]).mean() / np.diff(start[0] + 1j * start[1]).mean()
        assert abs(ratio) == pytest.approx(1, abs=1e-3)
        assert np.degrees(np.angle(ratio)) == pytest.approx(30 * time, abs=0.05)


def test_a_local_turn_gets_keys_until_the_chord_is_near_the_arc():
    ground = grid(np.zeros((41, 41)), corner=(-200, -200))
    start = np.concatenate([ground.lattice.nodes(), ground.z[None]]).astype(np.float32)
    plan = start[0] + 1j * start[1]
    shift, rotation_vectors = plan * (np.exp(0.8j) - 1), np.array([0, 0, 0.8])[:, None, None] + 0 * start
    dtpm = Dtpm(
        ground.lattice, ground.z, np.array([shift.real, shift.imag, ground.z]), rotation_vectors, ground.z, ground.z
    )
    arrival, path = carry_vertices(dtpm, start, ground.lattice)
    end = np.concatenate([arrival, ground.z[None]])
    keys = [start, *make_in_between_keys(start, end, path, ground.lattice), end]
    assert len(keys) == 5
    for a, b in pairwise(keys):
        assert np.abs(np.hypot(*(a + b)[:2] / 2) - np.abs(plan)).max() <= CHORD_TOLERANCE * CELL


@given(st.integers(0, 2**32 - 1), st.floats(0.5, 12), st.floats(1, 6))
def test_no_chain_of_motions_folds_the_mesh(seed, strength, smoothness):
    random = np.random.default_rng(seed)
    points = grid(np.zeros((24, 30))).lattice.nodes().astype(np.float32)
    for _ in range(3):
        step = ndimage.gaussian_filter(random.normal(size=points.shape), (0, smoothness, smoothness))
        end = untangle(points, (points + step * strength * CELL / np.abs(step).max()).astype(np.float32), CELL, CELL)
        assert min(least_area(points + time * (end - points)) for time in np.linspace(0, 1, 9)) > 0.05
        points = end


def test_unfolding_leaves_sound_ground_alone():
    start = grid(np.zeros((100, 100))).lattice.nodes().astype(np.float32)
    end = start + np.float32(4)
    end[0, 20, 20] += 3 * CELL
    eased = untangle(start, end, CELL, CELL)
    assert least_area(eased) > 0.1
    assert np.array_equal(eased[:, 30:], end[:, 30:])


def test_a_long_series_that_keeps_pushing_one_way_never_folds():
    epochs = [rough(96)]
    for _ in range(7):
        epochs.append(moved(epochs[-1], slide(5, 0, centre=(48, 48), width=11)))
    morph = series(*epochs)
    assert morph.attributes["distance_moved"].max() > 15 * CELL
    assert min(least_area(at(morph, time)) for time in np.linspace(0, 7, 36)) > 0.05


@pytest.mark.parametrize("holed", [0, 1, 2])
def test_a_void_in_one_epoch_neither_tears_nor_spikes(holed):
    z = rough()
    truths = [z, shifted(z, 2, 1) + 20, shifted(z, 4, 2) + 50]
    epochs = [
        np.where((distance_from(60, 70, z.shape) < 15) & (i == holed), np.nan, each) for i, each in enumerate(truths)
    ]
    morph = series(*epochs)
    assert morph.cells[8:-8, 8:-8].all()
    assert np.nanmax(np.abs(off_surface(morph, holed, grid(truths[holed])))) < 0.5


def test_a_void_in_every_epoch_is_a_hole():
    z = np.where(distance_from(60, 70, (128, 128)) < 10, np.nan, rough())
    assert np.array_equal(find_corners(series(z, z + 5).cells), np.isfinite(z))


def test_epochs_of_other_extents_and_cells_give_all_ground_at_the_finest_cell():
    z = rough(256)
    coarse, fine = grid(z[::2, ::2], cell=2 * CELL), grid(z[60:180, 80:200] + 12, corner=(800, 600))
    morph = series(coarse, fine)
    assert (morph.lattice.dx, morph.cells.sum()) == (CELL, pytest.approx(254**2, rel=0.02))
    assert np.nanmax(np.abs(off_surface(morph, 1, fine))) < 0.02
    assert np.median(morph.keys[1][2] - morph.keys[0][2]) == pytest.approx(12, abs=0.2)
    assert series(coarse, fine, extent="common").cells.sum() == pytest.approx(119**2, rel=0.03)


def test_the_budget_is_met_by_cropping_to_common_ground_or_by_larger_cells():
    z = rough(256)
    coarse, fine = grid(z[::2, ::2], cell=2 * CELL), grid(z[60:180, 80:200], corner=(800, 600))
    cropped, whole = series(coarse, fine, budget=20_000), series(coarse, fine, budget=20_000, extent="all")
    assert cropped.lattice.dx == CELL
    assert max(cropped.lattice.size, whole.lattice.size) <= 20_000
    assert whole.lattice.columns * whole.lattice.dx == pytest.approx(2550, abs=15)
    assert "vertex budget" in cropped.notes[0]
    assert "vertex budget" in whole.notes[0]


@pytest.mark.parametrize("cross_fade", [False, True])
def test_align_leaves_only_real_change(cross_fade):
    z, mound = rough(), hill(64, 64, (128, 128), width=4)
    morph = series(z, shifted(z + mound, 3.4, -2.2) + 25, align=True, cross_fade=cross_fade)
    first, last = morph.keys
    still = np.hypot(first[0], first[1]) > 25 * CELL
    assert rms((last - first)[:, still]) < 0.03 * CELL
    assert morph.attributes["height_change"].max() == pytest.approx(80, rel=0.05)
    assert morph.intervals[0].offset.shift == pytest.approx([34, -22, 25], abs=0.2)


def test_volumes_leave_out_offset_and_noise():
    z = rough()
    change = hill(30, 30, z.shape, width=4) - hill(90, 90, z.shape, width=5)
    interval = series(noisy(z, 1), noisy(np.roll(z + change, 2, axis=1), 2) + 9).intervals[0]
    volume = 2 * np.pi * 80 * CELL**2
    found = interval.change.volumes
    assert (found.gained, found.lost) == pytest.approx((volume * 4**2, volume * 5**2), rel=0.02)


def test_epochs_with_no_common_ground_are_refused_unless_position_is_ignored():
    here, there = grid(rough()), grid(rough() + 3, corner=(50_000, 0))
    with pytest.raises(InputError, match=r"epoch0 and epoch1 have no common ground.*50.0 km.*--ignore-position"):
        series(here, there)
    first, last = series(here, there, ignore_position=True).keys
    assert last - first == pytest.approx(np.broadcast_to([[[0]], [[0]], [[3]]], first.shape), abs=0.01)


@pytest.mark.parametrize("shape", [(3, 3), (4, 60), (9, 9)])
def test_tiny_and_flat_surveys_morph(shape):
    first, last = series(np.zeros(shape), np.ones(shape)).keys
    assert np.array_equal(last - first, np.broadcast_to([[[0]], [[0]], [[1]]], (3, *shape)))
