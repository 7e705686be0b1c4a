"""Scattered points to a grid."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay, Voronoi

from terralapse.core.gridding import delaunay
from terralapse.core.gridding.interpolation import interpolate
from terralapse.core.io.vectors import point_loading
from terralapse.core.raster.grid import Lattice

from support.ground import CELL, CORNER, rms, rough, write_tif
from support.reading import has_note, miss, read

METHODS = ["natural", "least-squares", "linear", "idw"]


def sites(count, seed=0):
    return np.random.default_rng(seed).uniform(0, 1000, (2, count))


def plane(x, y):
    return 500 + 0.2 * x - 0.1 * y


def gridded(tmp_path, xy, ground, **options):
    np.savetxt(tmp_path / "a.xyz", np.c_[xy.T, ground(*xy)])
    return read(tmp_path / "a.xyz", **options)


def cell_areas(xy):
    """Of the Voronoi cells, which four distant sites close."""
    diagram = Voronoi(np.concatenate([xy.T, [[-9e3, -9e3], [9e3, -9e3], [9e3, 9e3], [-9e3, 9e3]]]))
    return np.array([ConvexHull(diagram.vertices[diagram.regions[i]]).volume for i in diagram.point_region[:-4]])


@pytest.mark.parametrize("on_lattice", [False, True])
def test_natural_neighbours_weigh_by_the_area_taken(on_lattice):
    # On the lattice, nodes lie on edges and on circumcircles, and four sites share each circle.
    xy = np.reshape(np.meshgrid(*[np.arange(0, 1001.0, 200)] * 2), (2, -1)) if on_lattice else sites(60)
    z, lattice = np.random.default_rng(1).uniform(0, 100, xy.shape[1]), Lattice(350, 400, 50, 100, 3, 3)
    found = interpolate(np.vstack([xy, z]), lattice, np.ones((3, 3), bool), "natural")
    before = cell_areas(xy)
    for node, height in zip(lattice.nodes().reshape(2, -1).T, found.ravel(), strict=True):
        taken = before - cell_areas(np.c_[xy, node + 1e-4])[:-1]
        assert height == pytest.approx(np.average(z, weights=taken), abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_passes_through_its_points(method):
    random = np.random.default_rng(0)
    nodes = np.unique(np.c_[random.integers(0, 40, (2, 300)), [[0, 0, 39, 39], [0, 39, 0, 39]]], axis=1)
    z = random.uniform(0, 100, nodes.shape[1])
    found = interpolate(np.vstack([nodes, z]), Lattice(0, 0, 1, 1, 40, 40), np.ones((40, 40), bool), method)
    assert np.isfinite(found).all()
    assert found[nodes[1], nodes[0]] == pytest.approx(z, abs=1e-3)


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_plane_comes_back_far_from_the_origin(tmp_path, method):
    def ground(x, y):
        return plane(x - CORNER[0], y - CORNER[1])

    survey = gridded(tmp_path, sites(500) + np.array(CORNER)[:, None], ground, method=method)
    assert miss(survey, ground) < 1e-3
    assert survey.grid.known.mean() > 0.9


def test_least_squares_gives_a_quadratic_back(tmp_path):
    def bowl(x, y):
        return 1e-3 * (x - 300) ** 2 - 4e-4 * x * y

    assert miss(gridded(tmp_path, sites(600), bowl, method="least-squares"), bowl) < 0.01


@pytest.mark.parametrize("method", ["least-squares", "idw"])
def test_blended_methods_have_no_steps_and_no_wild_swings(tmp_path, method):
    survey = gridded(tmp_path, sites(100), lambda x, y: np.random.default_rng(0).random(100), method=method, cell=2)
    z = survey.grid.z[100:-100, 100:-100]
    assert np.nanquantile(np.abs(np.diff(z, 2)), 0.995) < 0.03
    assert -0.6 < np.nanmin(z) < np.nanmax(z) < 1.6


@pytest.mark.parametrize("layout", ["random", "lattice"])
def test_tiles_give_the_triangulation_of_the_whole(monkeypatch, layout):
    monkeypatch.setattr(delaunay, "TILE_SITES", 300)
    xy = sites(6400) if layout == "random" else np.reshape(np.meshgrid(*[np.arange(80) * 12.5] * 2), (2, -1))
    xy = xy[:, (np.hypot(*(xy - 400)) > 220) & (xy.min(axis=0) < 700)]
    triangles = delaunay.triangulate(xy, 12.5)
    (ax, ay), (bx, by) = (xy[:, triangles[corner]] - xy[:, triangles[0]] for corner in (1, 2))
    assert (ax * by - ay * bx).sum() / 2 == pytest.approx(ConvexHull(xy.T).volume, rel=1e-9)
    if layout == "random":
        assert sorted(map(sorted, triangles.T.tolist())) == sorted(map(sorted, Delaunay(xy.T).simplices.tolist()))


@pytest.mark.parametrize(("count", "cell"), [(2500, 10), (40_000, 2.5)])
def test_the_cell_follows_the_density(tmp_path, count, cell):
    assert gridded(tmp_path, sites(count), plane).grid.lattice.cell == cell


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("options", "lake", "bay"),
    [
        ({}, True, False),
        ({"gaps": "holes"}, False, False),
        ({"gaps": "all"}, True, True),
        ({"gaps": "holes", "gap_width": 450}, True, True),
    ],
)
def test_wide_gaps_are_bridged_or_left_open(tmp_path, method, options, lake, bay):
    xy = sites(5000)
    xy = xy[:, (np.hypot(*(xy - 300)) > 120) & ~((xy[0] > 600) & (np.abs(xy[1] - 700) < 120))]
    grid = gridded(tmp_path, xy, plane, method=method, **options).grid
    heights = grid.sample(np.array([300.0, 800]), np.array([300.0, 700]))
    assert np.isfinite(heights).tolist() == [lake, bay]
    assert not lake or heights[0] == pytest.approx(plane(300, 300), abs=5)
    assert np.isfinite(grid.sample(*xy)).mean() > 0.93


def test_more_points_than_memory_are_averaged_as_they_come(tmp_path, monkeypatch):
    monkeypatch.setattr(point_loading, "MIN_POINTS_HELD", 3000)
    monkeypatch.setattr("terralapse.core.io.text.CHUNK", 50_000)
    survey = gridded(tmp_path, sites(20_000), plane, vertex_budget=900)
    assert has_note(survey, "20,000 points are averaged down")
    assert 700 < survey.grid.z.size <= 909
    assert miss(survey, plane) < 1e-3


def test_spikes_among_points_are_removed(tmp_path):
    survey = gridded(tmp_path, sites(2000), lambda x, y: plane(x, y) + 90 * (np.arange(2000) % 200 == 0), despike=True)
    assert miss(survey, plane) < 1e-3


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_a_raster_is_refined_through_its_nodes_and_keeps_its_voids(tmp_path, method):
    z = rough(64)[:41, :41]
    coarse = z[::2, ::2].copy()
    coarse[5:9, 5:9] = np.nan
    fine = read(write_tif(tmp_path / "a.tif", coarse, 2 * CELL), cell=CELL, method=method).grid.z
    assert fine[::2, ::2] == pytest.approx(coarse, abs=2e-3, nan_ok=True)
    assert np.isnan(fine[10:17, 10:17]).all()
    assert rms(fine - z) < 0.25 * CELL
