"""Window matching recovers planted motion, and falls into none of the method's traps."""

import numpy as np
import pytest
from scipy import ndimage

from terralapse.core.morph.correspondence import Correspondence
from terralapse.core.morph.point_to_plane import find_closest_points
from terralapse.core.morph.pyramid import BlurredSurvey, build_pyramid
from terralapse.core.morph.rigid_motion import RigidMotion
from terralapse.core.morph.smooth_field import FieldSolver, Stiffness, multiply
from terralapse.core.morph.windows import Windows

from support.ground import CELL, distance_from, grid, hill, moved, noisy, points_of, rms, rough, shifted, slide

INNER = np.s_[..., 12:-12, 12:-12]


def found(source, target):
    source = grid(source)
    dtpm = Correspondence.from_grids(source, grid(target)).make_dtpm()
    return (dtpm(points_of(source)) - points_of(source))[:2] / CELL, dtpm


def test_the_partner_is_the_foot_of_the_perpendicular():
    """On the saddle z = x y / 20, which one bilinear cell holds exactly."""
    lattice = grid(np.zeros((2, 2))).lattice
    saddle = BlurredSurvey(np.array([[0, 0], [0, 5]], np.float32), np.ones((2, 2)), lattice, 0)
    foot = np.array([6.0, 4.0, 1.2])
    normal = np.array([-0.2, -0.3, 1]) / np.linalg.norm([-0.2, -0.3, 1])
    closest = find_closest_points(saddle, (foot - 2 * normal)[:, None], steps=4)
    assert closest.distance[0] == pytest.approx(2, abs=1e-4)
    assert closest.normal[:, 0] == pytest.approx(normal, abs=1e-4)


def test_a_window_leaves_vertical_shift_and_rotation_out_of_its_shift_and_variance():
    z = rough()
    target = shifted(z, 0.1, 0) + 0.004 * CELL * (np.arange(128) - 64)[:, None] + 0.2
    windows = Windows(build_pyramid(grid(z), grid(target))[0], RigidMotion())
    fit = windows.fit(np.zeros((3, 32, 32)), downweight_tiles=False)
    matrix = np.moveaxis(fit.normal_matrix[[[0, 1], [1, 2]]], (0, 1), (2, 3))
    shift = np.linalg.solve(matrix, np.moveaxis(fit.right_hand_side, 0, 2)[..., None])[..., 0].transpose(2, 0, 1)
    assert np.median(shift, axis=(1, 2)) / CELL == pytest.approx([0.1, 0], abs=0.015)
    assert np.median(fit.compute_variance(shift)) < 0.15 * np.median(fit.compute_variance(0 * shift))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_shift_comes_back(seed):
    z = rough(seed=seed)
    motion, dtpm = found(noisy(z, 1), noisy(shifted(z, 3.3, -1.6), 2) + 7)
    assert rms(np.hypot(motion[0] - 3.3, motion[1] + 1.6)[INNER]) < 0.015
    assert dtpm.matched_share > 0.95


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_landslide_comes_back(seed):
    z, truth = rough(seed=seed), slide(4, -3)
    motion, _ = found(noisy(z, 1), noisy(moved(z, truth), 2))
    assert rms(np.hypot(*(motion - truth(np.indices(z.shape)[::-1])))[INNER]) < 0.06


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_a_slide_keeps_its_crown_on_smooth_hills(seed):
    """Their fine relief is no more than the noise, so the windows alone fall short."""
    hills, truth = ndimage.gaussian_filter(rough(192, seed), 24, mode="wrap"), slide(5, -3, centre=(96, 96), width=24)
    z = hills * 0.3 * CELL / np.diff(hills).std() + 0.1 * rough(192, seed + 10)
    motion, _ = found(noisy(z, 1, 0.05), noisy(moved(z, truth), 2, 0.05))
    assert rms(np.hypot(*(motion - truth(np.indices(z.shape)[::-1])))[INNER]) < 0.085


@pytest.mark.parametrize("shape", [(2, 2), (3, 41), (50, 37)])
def test_the_field_solver_converges_although_stiffness_varies_widely(shape):
    """Each window sees little but its own slope's direction, and a slide is a thousand times as soft as the rest."""
    y, x = np.indices(shape, np.float32)
    normals = np.array([0.4 * np.sin(x / 5 + 1), 0.4 * np.cos(y / 7), np.ones_like(x)])
    matrix = 3000 * (normals[:, None] * normals + 0.002 * np.eye(3, dtype=np.float32)[..., None, None])
    stiff = 1 / (1e-6 + 1e-3 * np.exp(-((x - x.mean()) ** 2 + (y - y.mean()) ** 2) / 128))
    planted, field = np.array([1, -2, 0.5], np.float32)[:, None, None], np.zeros_like(normals)
    solver, stiffness = FieldSolver(shape), Stiffness(stiff / 50, stiff, 1e5)
    for _ in range(3):
        field += solver.solve_step(field, matrix, multiply(matrix, planted - field), stiffness)
    assert np.abs(field - planted).max() < 0.01


def test_a_block_that_turns_gives_its_windows_that_rotation():
    def swirl(at):
        x, y = at - 64
        return 0.08 * np.array([-y, x]) * np.exp(-((np.hypot(x, y) / 36) ** 6))

    z = rough()
    _, dtpm = found(z, moved(z, swirl))
    assert dtpm.compute_parameters()[5, 14:18, 14:18] == pytest.approx(0.08, abs=0.008)


def test_two_hills_travel_in_opposite_directions():
    motion, _ = found(noisy(hill(40, 25) + hill(90, 70), 1), noisy(hill(55, 25) + hill(75, 70), 2))
    assert motion[:, 25, 40] == pytest.approx([15, 0], abs=0.3)
    assert motion[:, 70, 90] == pytest.approx([-15, 0], abs=0.3)


@pytest.mark.parametrize("slope", [0, 0.4])
def test_a_plane_does_not_follow_its_noise(slope):
    plane = np.tile(slope * CELL * np.arange(128.0), (96, 1))
    motion, dtpm = found(noisy(plane, 1), noisy(plane, 2))
    assert np.abs(motion).max() < 0.05
    assert dtpm.matched_share < 0.02


def test_a_ridge_moves_across_but_not_along():
    def ridge(x):
        return np.tile(100 * np.exp(-((np.arange(128.0) - x) ** 2) / 200), (96, 1))

    motion, _ = found(noisy(ridge(60), 1), noisy(ridge(63), 2))
    assert motion[0, :, 50:70] == pytest.approx(3, abs=0.1)
    assert np.abs(motion[1]).max() < 0.1


@pytest.mark.parametrize("blank", ["void", "lake"])
def test_blank_ground_in_a_slide_follows_its_neighbours(blank):
    z, truth = rough(192), slide(3, 2, centre=(96, 96), width=32)
    radius = distance_from(96, 96, z.shape)
    if blank == "lake":
        z = z + (z[96, 96] - z) * np.clip((14 - radius) / 5, 0, 1)
    source = np.where(radius < 9, np.nan, z) if blank == "void" else z
    motion, _ = found(noisy(source, 1), noisy(moved(z, truth), 2))
    assert np.hypot(*(motion - truth(np.indices(z.shape)[::-1])))[radius < 9].max() < 0.35


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_quarry_sinks_in_place_with_no_confidence(seed):
    z = rough(seed=seed)
    radius = distance_from(64, 64, z.shape)
    quarry = np.minimum(z, z[radius < 24].min() - 20 + np.maximum(radius - 18, 0) * 2 * CELL)
    motion, dtpm = found(noisy(z, 1), noisy(quarry, 2))
    travel = np.hypot(*motion)
    assert rms(travel[radius < 24]) < 0.4
    assert travel[ndimage.binary_erosion(quarry == z, iterations=8)].max() < 0.1
    assert dtpm.confidence[14:18, 14:18].max() < 0.1


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_unrelated_ground_is_not_dragged_about(seed):
    motion, dtpm = found(rough(192, 0), rough(192, seed))
    assert np.median(np.hypot(*motion)) < 0.5
    assert dtpm.matched_share < 0.1
