"""Files that hold several dates, and dates that take several files."""

import bpy
import numpy as np
import pytest

import terralapse as tl

from support.blender import import_terrain, vertices
from support.downloads import NORTH_FIRST, Z, tiff, write_netcdf, zipped
from support.reading import written

EAST = NORTH_FIRST @ NORTH_FIRST.translation(30, 0)


def rises(paths, **options):
    """The epochs' dates, how far the ground has risen at each, and the report."""
    terrain = tl.Terrain.morph(paths, cross_fade=True, shot=False, **options)
    means = [vertices(terrain.object, frame)[2].mean() - Z.mean() for frame in terrain.report.epoch_frames]
    return [each.date for each in terrain.report.epochs], np.round(means, 2).tolist(), terrain


@pytest.mark.parametrize(
    ("values", "said", "dates"),
    [
        ([366, 0, 31], {"units": "days since 2000-01-01"}, "2000-01-01,2000-02-01,2001-01-01"),
        ([3, 1, 2], {"units": "hours since 2021-05-01 06:30:00"}, "2021-05-01 07:30,2021-05-01 08:30,2021-05-01 09:30"),
        ([36500, 0, 365], {"units": "days since 1900-1-1", "calendar": "noleap"}, "1900,1901,2000"),
        ([2100, 1850, 1973], {"units": "years"}, "1850,1973,2100"),
    ],
)
def test_a_time_axis_morphs_in_the_order_of_its_dates(scene, tmp_path, values, said, dates):
    path = write_netcdf(tmp_path / "ice_1700-2150.nc", {"z": [Z + 2, Z, Z + 1]}, (values, said))
    assert rises([path])[:2] == (dates.split(","), [0, 1, 2])
    assert "holds 3 dates" in tl.read(path).notes[0]


def test_dated_variables_and_dated_bands_each_morph_as_one_file(scene, tmp_path):
    layers = {"thick_1880": Z / 9, "thick_1926": Z / 8, "surf_1926": Z - 4, "surf_1880": Z, "bed": Z - 50}
    assert rises(write_netcdf(tmp_path / "a.nc", layers))[:2] == (["1880", "1926"], [0, -4])
    bands = written(tmp_path / "a.tif", tiff(Z + 3, Z, names=["dem 2021-06-01", "dem 2019-05-02"]))
    assert rises(bands)[:2] == (["2019-05-02", "2021-06-01"], [0, 3])
    assert rises(bands, dates="2030,2010")[:2] == (["2010", "2030"], [0, 3])
    with pytest.raises(tl.InputError, match="b is the only epoch"):
        rises(written(tmp_path / "b.tif", tiff(Z, Z + 1)))


@pytest.mark.parametrize("names", ["w_2019 e_2019 w_2023 e_2023", "w_20191230 e_20200104 w_20230501 e_20230502"])
@pytest.mark.parametrize("packed", [False, True])
def test_tiles_of_several_dates_are_several_epochs(scene, tmp_path, names, packed):
    places = NORTH_FIRST, EAST
    files = {f"{name}.tif": tiff(Z + 5 * (at // 2), place=places[at % 2]) for at, name in enumerate(names.split())}
    paths = [
        written(tmp_path / name, content) for name, content in ({"a.zip": zipped(files)} if packed else files).items()
    ]
    dates, heights, terrain = rises(paths[::-1])
    assert [each[:4] for each in dates] == ["2019", "2023"] and heights == [0, 5]
    assert len(terrain.object.data.vertices) == 2 * Z.size


def test_an_archive_whose_tiles_were_flown_on_different_days_is_one_epoch(scene, tmp_path):
    paths = [
        written(
            tmp_path / f"{year}.zip",
            zipped({f"w_{year}0501.tif": tiff(Z + up), f"e_{year}0620.tif": tiff(Z + up, place=EAST)}),
        )
        for year, up in ((2020, 2), (2010, 0))
    ]
    assert rises(paths)[:2] == (["2010", "2020"], [0, 2])


def test_the_order_that_was_taken_is_always_told(scene, tmp_path):
    def morph(*names):
        return rises([written(tmp_path / f"{name}.tif", tiff(Z + up)) for up, name in enumerate(names)])[2].report

    assert "no dates, and are in the order given: b, a." in str(morph("b", "a"))
    report = morph("s_05-01-2005", "s_03-02-2005")
    assert "s_05-01-2005 (2005-01-05), s_03-02-2005 (2005-02-03)" in str(report)
    assert "could also be 2005-05-01, 2005-03-02" in report.notes[0]
    assert morph("s_20190516_1800", "s_20190516_1700", "s_20190516_2200").epoch_frames == [1, 20, 96]


def test_the_list_reads_its_names_again_as_files_are_added_and_keeps_what_was_typed(scene, tmp_path):
    def add(name):
        bpy.ops.terralapse.add_epoch_files(filepath=str(written(tmp_path / f"{name}.tif", tiff(Z))))
        return [each.date for each in scene.terralapse.epochs]

    assert add("a_05-01-2005") == ["2005-01-05"]
    assert add("b_12-20-2004") == ["2004-12-20", "2005-05-01"]
    scene.terralapse.epochs[0].date = "1999"
    assert add("c_2010") == ["1999", "2005-05-01", "2010"]


def test_another_site_with_the_same_names_stays_in_view(scene, tmp_path):
    def morph(folder, place):
        (tmp_path / folder).mkdir(exist_ok=True)
        return rises([written(tmp_path / folder / f"{year}.tif", tiff(Z, place=place)) for year in (2018, 2019)])[
            2
        ].object

    first, second = morph("A", NORTH_FIRST), morph("B", EAST)
    assert not first.hide_render
    assert morph("A", NORTH_FIRST) == first and not first.hide_render and not second.hide_render


def test_an_exaggerated_copy_of_a_survey_has_not_moved(scene, tmp_path):
    copies = [import_terrain(written(tmp_path / f"{name}.tif", tiff(Z)), shot=False) for name in "ab"]
    tl.Terrain(copies[1]).apply_look(exaggeration=2)
    assert rises(copies)[1] == [0, 0]


def test_a_models_steps_are_epochs_also_without_dates(scene, tmp_path):
    path = write_netcdf(tmp_path / "a.nc", {"z": [Z, Z + 1, Z + 2]}, ([0, 10, 100], {"units": "years"}))
    assert rises(path)[:2] == (["", "", ""], [0, 1, 2])
    assert rises(path, dates="2000,2010,2100")[2].report.epoch_frames == [1, 11, 96]


def test_folders_give_the_dates_that_names_lack_and_mixed_surfaces_are_told(scene, tmp_path):
    files = {"Flight_2019-05-01/odm_dem/dsm.tif": tiff(Z + 1), "Flight_2012-06-01/odm_dem/dtm.tif": tiff(Z)}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        written(tmp_path / name, content)
    for given in ([tmp_path / name for name in files], written(tmp_path / "a.zip", zipped(files))):
        dates, heights, terrain = rises(given)
        assert (dates, heights) == (["2012-06-01", "2019-05-01"], [0, 1]) and "bare ground" in str(terrain.report)
