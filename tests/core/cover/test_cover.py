"""Ground cover, biomes and made-up ground, on planted landforms at known places."""

import numpy as np
import pytest
import shapely

from terralapse.core.cover.biomes import BIOMES
from terralapse.core.cover.landform import find_water
from terralapse.core.cover.landscape import Landscape
from terralapse.core.cover.options import BIOME_CHOICES, CoverOptions
from terralapse.core.cover.planting import plant_trees
from terralapse.core.cover.rivers import trace_rivers
from terralapse.core.cover.site import choose_site, locate_on_earth
from terralapse.core.mesh.mesh import measure_doubled_areas
from terralapse.core.raster.drainage import accumulate_flow, count_upstream, route_flow
from terralapse.core.surroundings.meshing import DistanceMap, mesh_surroundings

from support.ground import CELL, grid, rough

RELIEF = rough(96) - 1000
Y, X = np.indices(RELIEF.shape) * CELL


def at(longitude, latitude, radius=6371000):
    return f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} " + (
        "+datum=WGS84" if radius == 6371000 else f"+R={radius}"
    )


def cover(z, later=None, place=(8, 46.5), **options):
    site = choose_site(grid(z), at(*place), CoverOptions(**options))
    landscape = Landscape.from_grids(grid(z), None if later is None else grid(later), site, True)
    plan = np.array([X.ravel(), Y.ravel()])
    found = landscape.cover_vertices(plan)
    found = found if later is None else landscape.cover_end(found, plan)[0]
    return lambda name: found.get_mask(name).reshape(z.shape)


@pytest.mark.parametrize(
    ("crs", "height", "scale", "biome"),
    [
        (at(10, 25), 700, 1, "desert"),  # the Sahara
        (at(67, 47), 300, 0.3, "steppe"),  # Kazakhstan
        (at(1.7, 48.3), 130, 0.1, "farmland"),  # the Beauce
        (at(-80, 38.5), 800, 1, "forest"),  # the Appalachians
        (at(114, 1), 500, 1, "rainforest"),  # Borneo
        (at(8, 46.5), 2300, 14, "alpine"),
        (at(100, 75), 100, 0.3, "tundra"),  # Taymyr
        (at(-42, 72), 3000, 0.1, "ice"),  # Greenland
        (at(-30, 30), -3500, 1, "seafloor"),
        (at(0, 0, 1737400), 0, 1, "moon"),
        (at(0, 0, 3396190), 0, 1, "mars"),
        (None, 500, 1, "neutral"),
    ],
)
def test_the_place_chooses_the_biome(crs, height, scale, biome):
    assert choose_site(grid(height + scale * RELIEF), crs, CoverOptions()).biome_name == biome


@pytest.mark.parametrize("biome", [name for name, _, _ in BIOME_CHOICES])
@pytest.mark.parametrize("scale", [0, 3])
def test_every_biome_gives_shares_that_add_up_also_on_level_ground(biome, scale):
    mask = cover(900 + scale * RELIEF, biome=biome)
    assert sum(mask(name) for name in ("rock", "scree", "soil", "vegetation")) == pytest.approx(1, abs=1e-5)
    for name in ("wetness", "drainage", "exposure", "soil", "forest", "snow", "ice", "water"):
        assert -1e-5 < mask(name).min() <= mask(name).max() < 1 + 1e-5, name
    assert mask("water").any() == (biome == "coast" and scale > 0)


def test_all_rain_on_a_valley_leaves_by_its_mouth():
    flow = accumulate_flow((np.abs(X - 480) + 0.2 * Y).astype(np.float32))
    assert flow[0, 48] == flow.max() > 0.95 * flow.size


def test_a_valley_is_wet_a_cliff_is_rock_and_snow_lies_above_its_line():
    mask = cover(
        1000 + 0.3 * np.abs(X - 480) + 0.1 * Y + 200 * np.clip((X - 800) / 80, 0, 1), snow_line=1300, biome="alpine"
    )
    assert mask("drainage")[20, 48] > 0.8 > 0.1 > mask("drainage")[20, 20]
    assert mask("wetness")[20, 48] > mask("wetness")[20, 20] + 0.3
    assert mask("rock")[40, 84] > 0.95 and mask("rock")[40, 20] < 0.05
    assert mask("snow")[80, 93] > 0.5 > mask("snow")[20, 30]


def test_a_lake_is_water_and_the_terraces_of_rounded_heights_are_not():
    bowl = np.hypot(X - 480, Y - 480) / 10
    assert np.array_equal(find_water(grid(np.maximum(bowl, 20)), None)[48], bowl[48] < 20)
    assert not find_water(grid(np.rint(X / 200 + Y / 900)), None)[:, 15:].any()


def test_thinning_ice_gives_way_to_rock_at_its_tongue():
    z = 1000 + 0.15 * Y + 0.4 * np.maximum(np.abs(X - 480) - 150, 0)
    later = z - 40 * np.clip(1 - Y / 1400, 0, 1) * (np.abs(X - 480) < 150)
    with_ice, without = cover(z, later, glaciers="on"), cover(z, later, glaciers="off")
    assert with_ice("ice")[80, 48] > 0.5 > with_ice("ice")[5, 48] and with_ice("ice")[80, 5] < 0.5
    assert not without("ice").any() and without("vegetation")[40, 48] < 0.05


def test_true_north_is_turned_on_a_polar_map():
    latitude, north = locate_on_earth(grid(RELIEF, corner=(1_000_000 - 475, -475)), "EPSG:3413")
    assert 80 < latitude < 81.5 and north == pytest.approx(-90, abs=0.1)


def test_made_up_ground_fills_an_outline_once_without_a_gap():
    ground, count = grid(RELIEF), len(RELIEF)
    numbers = np.arange(count**2).reshape(count, count)
    sides = (numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1])
    edges = np.vstack([np.c_[side[:-1], side[1:]] for side in sides])
    outline = shapely.box(-150, -150, 1100, 1100)
    mesh = mesh_surroundings(ground, DistanceMap.from_grid(ground), np.array([X.ravel(), Y.ravel()]), edges, outline)
    areas = measure_doubled_areas(mesh.plan, mesh.triangles.T) / 2
    assert areas.min() > 0 and areas.sum() == pytest.approx(outline.area - 950**2)


def test_trees_keep_to_the_budget_the_forest_and_the_cameras_side():
    b = np.c_[X.ravel(), Y.ravel(), np.zeros(X.size)] * 3
    corners = b[:, None] + np.array([(0, 0, 0), (30, 0, 0), (30, 30, 0), (0, 30, 0)])
    forest = np.repeat(b[:, 1:2] < 1500, 4, axis=1).astype(float)
    stand = plant_trees(corners, forest, np.array([[0.0], [0], [200]]), BIOMES["forest"], 3000)
    assert 2500 < len(stand.feet) <= 3000
    assert stand.feet[:, 1].max() < 1530 and np.hypot(*stand.feet[:, :2].T).max() < 1000


def test_a_polar_surveys_level_floor_is_the_sea_although_it_is_not_at_zero():
    z = np.maximum(0.4 * (X - 300), 0) + 17 + np.random.default_rng(0).uniform(0, 1, X.shape)
    assert 18 < choose_site(grid(z), at(52.5, 80.25), CoverOptions()).sea_level < 22


def test_ice_lies_where_gentle_ground_flows_and_not_on_a_cliff_that_changes():
    z = 1000 + 0.1 * Y + 1.2 * np.maximum(X - 700, 0)
    site = choose_site(grid(z), None, CoverOptions(biome="tundra", glaciers="on"))
    landscape = Landscape.from_grids(grid(z), grid(z - 9 * (X > 800)), site, True, grid(40.0 * (np.abs(X - 350) < 200)))
    ice = landscape.cover_vertices(np.array([[350.0, 50, 880], [400, 400, 400]])).get_mask("ice")
    assert ice[0] > 0.5 > ice[1:].max()


def test_routed_water_leaves_a_pit_by_its_lowest_pass():
    z = (np.abs(X - 480) + 0.2 * Y + 30 * ((Y == 300) & (X != 490))).astype(np.float32)
    counts = count_upstream(route_flow(z)).reshape(z.shape)
    assert counts[30, 49] > 0.6 * z.size and counts[30, 48] < 5
    assert counts[0, 48] > 0.9 * z.size


def test_a_river_runs_unbroken_down_a_large_valley_and_a_fine_survey_has_none():
    rows, columns = np.indices((240, 240))
    middle = 120 + 15 * np.sin(rows / 20)
    z = 4 * np.abs(columns - middle) + 0.1 * rows + np.random.default_rng(0).uniform(0, 2, rows.shape)
    river = trace_rivers(grid(z, 90)) > 0.5
    assert river[5:150].any(axis=1).all() and not river[225:].any()
    assert np.abs(columns - middle)[river].max() < 4
    assert trace_rivers(grid(z, 5)) is None


@pytest.mark.parametrize("breached", [False, True])
def test_a_cone_is_a_volcano_also_with_a_breached_crater(breached):
    distance = 8 * np.hypot(X - 475, Y - 475)
    z = 1900 - 0.35 * distance + 0.3 * RELIEF
    if breached:
        z = np.minimum(z, 1100 + 1.2 * np.maximum(8 * np.hypot(X - 475, np.minimum(Y - 475, 0)) - 300, 0))
    assert choose_site(grid(z, 80), at(-122, 46), CoverOptions()).biome_name == "volcanic"


def test_ground_that_grows_is_volcanic_and_a_landslide_is_not():
    heap, scar = (120 * np.exp(-((X - x) ** 2 + (Y - 480) ** 2) / 120**2) for x in (250, 700))
    names = [
        choose_site(grid(800 + RELIEF), at(-80, 38.5), CoverOptions(), rise).biome_name for rise in (heap, heap - scar)
    ]
    assert names == ["volcanic", "forest"]


def test_low_ground_is_sand_before_a_dune_and_green_behind_it():
    z = np.interp(X, (0, 200, 300, 340, 380, 950), (-1, 0, 2.2, 12, 1.5, 1.6)) + 0.001 * RELIEF
    mask = cover(z, biome="coast")
    assert mask("vegetation")[:, 26].max() < 0.05 and mask("vegetation")[:, 60:].mean() > 0.7
