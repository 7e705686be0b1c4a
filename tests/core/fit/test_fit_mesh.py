"""The correction and the subdivision, on arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay

from terralapse.core.base.errors import InputError
from terralapse.core.fit.fit import FrameTargets, fit_mesh
from terralapse.core.fit.options import CorrectionOptions
from terralapse.core.fit.target import Target, make_ribbon, triangulate_rings
from terralapse.core.mesh.mesh import Faces, Mesh, make_edge_keys
from terralapse.core.mesh.point_location import TriangleLocator

from support.ground import CELL, grid, rough

pytestmark = pytest.mark.usefixtures("addon")  # mathutils comes with bpy
Z = rough(64)[:41, :41] - 1000
SIDE = 400


def terrain(z=Z, irregular=False):
    plan, index = grid(z).lattice.nodes(), np.arange(z.size).reshape(z.shape)
    faces = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], -1).reshape(-1, 4)
    if irregular:
        plan[:, 1:-1, 1:-1] += np.random.default_rng(0).uniform(-4, 4, plan[:, 1:-1, 1:-1].shape)
        faces = Delaunay(plan.reshape(2, -1).T).simplices
    points = np.vstack([plan.reshape(2, -1), z.ravel()])
    return Mesh("ground", points, Faces.from_tables(faces), points, [])


class Fitted:
    def __init__(self, mesh, *targets, protected=None, **options):
        protected = np.zeros(mesh.count, bool) if protected is None else protected
        self.fit = fit_mesh(mesh, [FrameTargets(list(targets), mesh.points)], protected, CorrectionOptions(**options))
        edit, (triangles, faces) = self.fit.edit, mesh.triangles
        self.points = np.hstack([mesh.points, edit.points])
        self.lift = np.zeros(self.points.shape[1])
        self.lift[self.fit.moved] = self.fit.lifts[0]
        self.triangles = np.hstack([triangles[:, ~edit.removed[faces]], edit.faces.corners.reshape(-1, 3).T])
        self.locator = TriangleLocator(self.points[:2], self.triangles)

    def at(self, x, y, values=None):
        places = np.array(np.broadcast_arrays(x, y), float).reshape(2, -1)
        return self.locator.interpolate(self.points[2] + self.lift if values is None else values, places, 0.01)

    def assert_sound(self):
        keys, uses = np.unique(make_edge_keys(self.triangles, self.triangles[[1, 2, 0]]), return_counts=True)
        ends = self.points[:2, [keys[uses == 1] >> 32, keys[uses == 1] & 0xFFFFFFFF]]
        assert uses.max() == 2
        assert np.hypot(*(ends[:, 0] - ends[:, 1])).sum() == pytest.approx(4 * SIDE, abs=0.01)
        (ax, ay), (bx, by) = (self.points[:2, self.triangles[i]] - self.points[:2, self.triangles[0]] for i in (1, 2))
        assert (ax * by - ay * bx).min() > 0
        assert (ax * by - ay * bx).sum() / 2 == pytest.approx(SIDE**2, rel=1e-5)


def point(x, y, z, name="point", slope=0):
    return Target(name, np.array([[x, y, z]], float), slope=slope)


def segments(*vertices):
    return np.stack([vertices[:-1], vertices[1:]], 1).astype(float)


def area(*rings, name="area"):
    vertices, triangles = triangulate_rings([np.array(ring, float) for ring in rings])
    return Target(name, facets=vertices[triangles])


def square(low, high, z):
    return [(low, low, z), (high, low, z), (high, high, z), (low, high, z)]


@pytest.mark.parametrize("weighting", ["smooth", "triangles"])
@pytest.mark.parametrize(("lift", "slope"), [(12, 4), (-8, 2), (1.5, 0.8)])
def test_a_lone_point_gives_the_gaussian_however_narrow(weighting, lift, slope):
    done = Fitted(terrain(Z * 0), point(203.1, 197.7, lift, slope=slope), tolerance=0.05, weighting=weighting)
    offsets = np.random.default_rng(0).uniform(-3, 3, (2, 3000)) * abs(lift) * slope
    hill = lift * np.exp(-(offsets**2).sum(axis=0) / (lift * slope) ** 2)
    assert np.abs(done.at(*(offsets + np.array([[203.1], [197.7]]))) - hill).max() < 0.075
    assert done.fit.fill - done.fit.cut == pytest.approx(np.pi * lift * (lift * slope) ** 2, rel=0.06)
    beyond = np.hypot(*(done.points[:2].T - (203.1, 197.7)).T) > 3 * abs(lift) * slope
    assert not done.lift[beyond].any()
    done.assert_sound()


# Whole and half cells put targets on vertices, edges and diagonals.
COORDINATE = st.one_of(
    st.floats(-30, 430), st.integers(0, 80).map(lambda n: 5.0 * n), st.integers(1, 39).map(lambda n: 10 * n + 0.002)
)
PLACE = st.tuples(COORDINATE, COORDINATE)


@settings(max_examples=40)
@given(
    st.lists(PLACE, max_size=4),
    st.lists(PLACE, min_size=2, max_size=4, unique=True),
    PLACE,
    st.floats(0, 3),
    st.booleans(),
    st.sampled_from(["smooth", "triangles"]),
)
def test_any_targets_are_met_without_cracks_or_folds(points, line, corner, angle, irregular, weighting):
    def plane(x, y):
        return 6 + 0.03 * np.asarray(x) - 0.02 * np.asarray(y)

    def placed(places):
        return np.c_[places, plane(*np.transpose(places))]

    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    outline = np.array([(0, 0), (60, 0), (60, 25), (25, 25), (25, 60), (0, 60)]) @ turn + corner
    lines = segments(*placed(line))
    targets = [point(*each) for each in placed([(200.0, 200.0), *points])] + [
        Target("line", segments=lines),
        area(placed(outline)),
    ]
    mesh = terrain(irregular=irregular)
    done = Fitted(mesh, *targets, weighting=weighting)
    done.assert_sound()
    random = np.random.default_rng(0)
    along = (lines[:, 0] + random.random((50, 1, 1)) * (lines[:, 1] - lines[:, 0])).reshape(-1, 3)[:, :2]
    across = random.uniform((0, 0), (60, 25), (50, 2)) @ turn + corner
    x, y = np.vstack([(200, 200), *points, along, across]).T
    on_ground = (np.minimum(x, y) > 0) & (np.maximum(x, y) < SIDE)
    assert done.at(x, y)[on_ground] == pytest.approx(plane(x, y)[on_ground], abs=0.02)
    anywhere = random.uniform(0, SIDE, (2, 300))
    given_ground = TriangleLocator(mesh.points[:2], mesh.triangles[0]).interpolate(mesh.points[2], anywhere, 0.01)
    assert done.at(*anywhere, done.points[2]) == pytest.approx(given_ground, abs=0.01)


def test_a_line_from_the_terrains_corner_raises_no_wall_beside_it():
    line = Target("line", segments=segments((0, 0, 10), (340, 245, 10)))
    assert Fitted(terrain(Z * 0), line, weighting="triangles").lift.max() == pytest.approx(10, abs=0.1)


def test_close_peaks_and_a_pin_are_each_met():
    done = Fitted(terrain(Z * 0), point(180, 200, 30), point(215, 203, 12), point(200, 160, 0))
    assert done.at([180, 215, 200], [200, 203, 160]) == pytest.approx([30, 12, 0], abs=0.01)
    assert 0 <= done.lift.min() <= done.lift.max() <= 30.001


def test_the_ground_inside_a_hole_or_a_bend_is_no_part_of_the_target():
    done = Fitted(terrain(), area(square(50, 350, 0), square(90, 310, 0)), slope=0.5)
    assert done.at(np.linspace(50, 90, 9), 200) == pytest.approx(0, abs=0.01)
    assert done.at(200, 200) == pytest.approx(Z[20, 20], abs=0.01)


def test_sloping_facets_keep_their_ridge():
    roof = [[(100, 103, 0), (300, 103, 0), (200, 203, 20)], [(300, 103, 0), (300, 303, 0), (200, 203, 20)]]
    done = Fitted(terrain(), Target("roof", facets=np.array(roof, float)))
    share = np.linspace(0, 1, 23)
    assert done.at(200 + 100 * share, 203 - 100 * share) == pytest.approx(20 - 20 * share, abs=0.01)


def test_a_wide_line_is_level_across():
    turn = np.linspace(0, 3, 30)
    done = Fitted(
        terrain(),
        Target(
            "road", facets=make_ribbon(segments(*np.c_[200 + 90 * np.cos(turn), 200 + 90 * np.sin(turn), 5 * turn]), 8)
        ),
    )
    for radius in (86.2, 90, 93.8):
        assert done.at(200 + radius * np.cos(turn[1:-1]), 200 + radius * np.sin(turn[1:-1])) == pytest.approx(
            5 * turn[1:-1], abs=0.01
        )


def test_the_default_has_no_creases_where_the_published_weighting_has():
    def sharpest(weighting):
        done = Fitted(
            terrain(Z * 0),
            point(130, 200, 25),
            point(270, 210, -20),
            point(200, 290, 15),
            weighting=weighting,
            tolerance=0.01,
        )
        return np.abs(np.diff(done.at(200, np.arange(140, 280, 3)), 2)).max()

    assert sharpest("smooth") < sharpest("triangles") / 2


def test_a_pad_on_a_slope_has_a_round_edge_and_no_wall():
    done = Fitted(terrain(0.3 * CELL * np.indices(Z.shape)[1]), area(square(150, 250, 60)), tolerance=0.02)
    slopes = np.diff(done.at(np.arange(100, 300, 1.0), 200))
    assert np.abs(slopes).max() < 0.8
    assert np.abs(np.diff(slopes)).max() < 0.12


def test_protected_ground_and_faces_out_of_reach_stay():
    mesh = terrain()
    protected = mesh.points[0] >= 130
    done = Fitted(mesh, point(100, 100, Z[10, 10] + 10), protected=protected)
    assert not done.lift[done.points[0] >= 130].any()
    assert np.abs(np.diff(done.at(np.arange(100, 140), 100, done.lift))).max() < 1
    assert done.points[:2, mesh.count :].max(axis=1) == pytest.approx([130, 150], abs=45)


def test_the_vertex_limit_stops_the_subdivision_and_tells_the_tolerance():
    done = Fitted(terrain(), point(203, 197, 25), tolerance=0.002, vertex_limit=300)
    assert 150 < done.points.shape[1] - Z.size <= 305
    assert 0.002 < done.fit.reached < 0.5
    assert done.fit.miss < 0.01
    done.assert_sound()


def test_bad_targets_are_named_and_the_rest_are_fitted():
    loop = segments((20, 300, 0), (80, 360, 3), (80, 300, 6), (20, 360, 9))
    targets = (
        area(square(100, 200, 5), name="pad"),
        point(150, 150, 9, "tower"),
        point(900, 0, 0, "far"),
        Target("loop", segments=loop),
    )
    done = Fitted(terrain(), *targets)
    notes = " ".join(done.fit.notes)
    assert all(words in notes for words in ("tower contradicts pad by 4 m", "hole: far", "loop crosses itself"))
    assert done.at(150, 150) == pytest.approx(5)
    with pytest.raises(InputError, match="far"):
        Fitted(terrain(), targets[2])
