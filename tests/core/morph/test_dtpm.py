"""Interpolation in space, and paths in time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp

from terralapse.core.morph.catmull_rom import (
    compute_cubic_weights,
    interpolate_at_nodes,
    interpolate_at_points,
    pad_rim,
)
from terralapse.core.morph.dtpm import Dtpm
from terralapse.core.morph.rigid_motion import RigidMotion, move_along_arc, slerp, to_quaternions
from terralapse.core.raster.grid import Lattice

seeds = st.integers(0, 2**32 - 1)


def dtpm_of(lattice, heights, shifts, rotation_vectors):
    return Dtpm(lattice, heights, shifts, rotation_vectors, np.ones(lattice.shape), np.zeros(lattice.shape))


def test_the_cubic_weights_are_catmull_rom():
    sixteenths = np.array([[0, 16, 0, 0], [-1, 9, 9, -1], [0, 0, 16, 0]])
    assert compute_cubic_weights(np.array([0, 0.5, 1])).T == pytest.approx(sixteenths / 16)


def test_translations_reproduce_a_quadratic_at_points_and_on_lattices():
    coarse, fine = Lattice(0, 0, 2, 3, 8, 8), Lattice(2.3, 3.1, 0.7, 0.9, 12, 12)

    def field(x, y):
        return np.array([x * x - 0.5 * x * y + y])

    x, y = fine.nodes()
    assert interpolate_at_nodes(field(*coarse.nodes()), coarse, fine) == pytest.approx(field(x, y), abs=1e-3)
    scattered = interpolate_at_points(pad_rim(field(*coarse.nodes())), coarse, x.ravel(), y.ravel())
    assert scattered == pytest.approx(field(x.ravel(), y.ravel()), abs=1e-3)


@given(seeds, st.floats(0, 1))
def test_slerp_agrees_with_scipy(seed, share):
    ends = np.random.default_rng(seed).normal(0, 1.5, (2, 3))
    ours = Rotation.from_quat(slerp(to_quaternions(ends[0]), to_quaternions(ends[1]), np.array(share)))
    assert (ours.inv() * Slerp([0, 1], Rotation.from_rotvec(ends))(share)).magnitude() < 1e-6


def test_across_a_cell_rotations_use_three_slerps_and_not_squad():
    lattice, rotation_vectors = Lattice(0, 0, 1, 1, 2, 2), np.zeros((3, 2, 2))
    rotation_vectors[2] = [[0, 0.4], [0.8, 2.0]]
    dtpm = dtpm_of(lattice, np.zeros((2, 2)), np.zeros((3, 2, 2)), rotation_vectors)
    heading = dtpm.interpolate_local_motion(np.array([[0.25, 1], [0.5, 1], [0, 0]]))[1][2]
    assert heading == pytest.approx([(0.1 + 1.1) / 2, 2.0], abs=1e-5)


@given(seeds, st.sampled_from([0, 5e5, -7e6]))
def test_one_rigid_motion_comes_back_exactly_wherever_the_origin_is(seed, away):
    random = np.random.default_rng(seed)
    lattice, heights = Lattice(away, away, 40, 50, 6, 7), random.uniform(900, 1100, (6, 7))
    motion = RigidMotion(random.normal(0, 0.3, 3), random.normal(0, 50, 3), np.array([away + 500, away - 300, 0]))
    pivots = np.concatenate([lattice.nodes(), heights[None]])
    dtpm = dtpm_of(lattice, heights, motion(pivots) - pivots, np.tile(motion.rotation_vector[:, None, None], (1, 6, 7)))
    points = random.uniform([[away], [away], [800]], [[away + 240], [away + 250], [1200]], (3, 50))
    assert dtpm(points) == pytest.approx(motion(points), abs=1e-3)


@given(seeds, st.floats(0, 1))
def test_points_that_share_a_rigid_motion_stay_rigid_along_their_arcs(seed, time):
    random = np.random.default_rng(seed)
    motion, points = RigidMotion(*random.normal(0, [[0.7], [50], [300]], (3, 3))), random.uniform(-100, 100, (3, 10))
    rotation_vectors = np.tile(motion.rotation_vector[:, None], 10)
    assert points + move_along_arc(motion(points) - points, rotation_vectors, 1) == pytest.approx(motion(points))
    partway = points + move_along_arc(motion(points) - points, rotation_vectors, time)
    assert np.diff(partway) == pytest.approx(
        Rotation.from_rotvec(time * motion.rotation_vector).as_matrix() @ np.diff(points)
    )
