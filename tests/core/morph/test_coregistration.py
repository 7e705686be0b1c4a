"""Peaks, the ranked Hausdorff distance, blocks and the datum offset."""

import numpy as np
import pytest

from terralapse.core.morph.block_registration import BLOCK_LEVEL, register_blocks
from terralapse.core.morph.correspondence import Correspondence
from terralapse.core.morph.hausdorff import PeakMap, register_peaks
from terralapse.core.morph.peaks import find_peaks
from terralapse.core.morph.pyramid import build_pyramid
from terralapse.core.morph.rigid_motion import RigidMotion
from terralapse.core.morph.windows import Windows

from support.ground import CELL, distance_from, grid, hill, noisy, points_of, rough, shifted, turned


def find_datum_offset(source, target):
    return Correspondence.from_grids(source, target, match=False).stable_ground.offset


def relief(z):
    return build_pyramid(grid(z), grid(z))[0].source


def test_peaks_come_most_prominent_first_and_between_nodes():
    peaks = find_peaks(relief(0.5 * hill(30.3, 40, width=3) + hill(90, 60.6, width=3)))
    assert pytest.approx(np.array([[90, 60.6], [30.3, 40]]), abs=0.1) == peaks[:2, :2].T / CELL


def test_unmatched_peaks_do_not_rule_the_hausdorff_distance():
    random, area = np.random.default_rng(3), relief(np.zeros((128, 128)))
    source, strangers = (random.uniform([[300], [300], [0]], [[950], [950], [200]], (3, 40)) for _ in range(2))
    truth = RigidMotion(np.array([0, 0, 0.6]), np.array([90.0, -40, 25]), np.array([640.0, 640, 0]))
    target = np.where(np.arange(40) % 3 == 0, strangers, truth(source))
    found = register_peaks(PeakMap(source, area), PeakMap(target, area), 1)[0]
    assert found(source) == pytest.approx(truth(source), abs=1)


@pytest.mark.parametrize("degrees", [25, -90, 170])
def test_a_turned_survey_is_found(degrees):
    z = rough()
    offset = find_datum_offset(grid(noisy(z, 1)), grid(noisy(turned(z, degrees), 2) + 30))
    assert np.degrees(offset.rotation_vector) == pytest.approx([0, 0, degrees], abs=0.03)
    assert offset.shift == pytest.approx([0, 0, 30], abs=0.3)


def test_a_tilt_is_found():
    ground = grid(rough())
    offset = find_datum_offset(ground, grid(ground.z + 0.004 * ground.lattice.ys[:, None] - 0.002 * ground.lattice.xs))
    assert offset.rotation_vector[:2] == pytest.approx([0.004, 0.002], abs=3e-4)


def test_a_small_survey_is_found_inside_a_large_one():
    z = rough(256)
    offset = find_datum_offset(grid(z[150:230, 20:100], corner=(900, 700)), grid(z))
    assert offset.shift == pytest.approx([200 - 900, 1500 - 700, 0], abs=0.3)


def test_no_motion_wins_on_ground_that_repeats():
    rows, columns = np.indices((128, 128))
    dunes = 20 * np.sin(rows * np.pi / 8) * np.sin(columns * np.pi / 8)
    source = grid(noisy(dunes, 1))
    offset = find_datum_offset(source, grid(noisy(dunes, 2)))
    assert np.abs(offset(points_of(source)) - points_of(source)).max() < 0.05 * CELL


def test_a_large_change_does_not_shift_the_datum():
    z = rough()
    pit = 150 * np.clip(1 - (distance_from(45, 50, z.shape) / 38) ** 2, 0, 1)
    offset = find_datum_offset(grid(noisy(z, 1)), grid(noisy(shifted(z, 2.5, -1.25), 2) - pit + 4))
    assert offset.shift == pytest.approx([25, -12.5, 4], abs=0.3)


def test_each_block_of_a_large_area_gets_its_own_registration():
    z = rough(1024)[:340]
    target = np.where(np.arange(1024) < 683, z, np.roll(z, (24, 60), (0, 1)))
    windows = Windows(build_pyramid(grid(z), grid(target))[BLOCK_LEVEL], RigidMotion())
    shifts = register_blocks(windows) / CELL
    assert not shifts[:, :, :40].any()
    assert np.abs(shifts[:, :, 45:] - [[[60]], [[24]]]).max() < 3
