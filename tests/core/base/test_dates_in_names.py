"""Dates in names, as portals, cameras and people write them."""

import pytest

from terralapse.core.base.dates_in_names import find_dates_in_names


def read(*names):
    return [each and each.label for each in find_dates_in_names(list(names)).dates]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("dome_2004-10-04", "2004-10-04"),
        ("mar_20041004_dsm_1m", "2004-10-04"),
        ("scan 2004.10.4", "2004-10-04"),
        ("ASTER_20041004T1830", "2004-10-04"),
        ("flight_20041004183000", "2004-10-04"),
        ("glacier_2004-10", "2004-10"),
        ("helens1980", "1980"),
        ("dtm_1980_10m", "1980"),
        ("v2_2019_of_2004-10-04", "2004-10-04"),
        ("dem_20.12.2004", "2004-12-20"),
        ("dem_12-20-2004", "2004-12-20"),
        ("dem20122004", "2004-12-20"),
        ("dsm_Oct2004", "2004-10"),
        ("dsm_4 October 2004", "2004-10-04"),
        ("October 4, 2004", "2004-10-04"),
        ("2004_Okt", "2004-10"),
        ("beach_190516", "2019-05-16"),
        ("MNT_2154_2012", "2012"),
        ("dem_GDA2020_2014", "2014"),
        ("dem_epsg2056", None),
        ("N48E013", None),
        ("height_2048", None),
        ("render_1920x1080", None),
        ("above_2000m", None),
        ("tile_20041399", None),
        ("market_2004", "2004"),
    ],
)
def test_one_name(name, label):
    assert read(name) == [label]


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ("dgm_2000_2015 dgm_2000_2021", "2015,2021"),
        ("MNT_2154_2012 MNT_2021", "2012,2021"),
        ("alti_2056_2019 alti_21781_2008", "2019,2008"),
        ("nz_2193_2013 nz_2020_2193 nz_2022", "2013,2020,2022"),
        ("glacier_2020 glacier_2050 glacier_2056 glacier_2100", "2020,2050,2056,2100"),
        ("ice_1850 ice_1973", "1850,1973"),
        ("beach_190516_1800 beach_190601_1630 beach_191211_1715", "2019-05-16,2019-06-01,2019-12-11"),
        ("pit_160519 pit_010619 pit_111219", "2019-05-16,2019-06-01,2019-12-11"),
        ("dem_20.12.2004 dem_05.01.2005", "2004-12-20,2005-01-05"),
        ("dem_12-20-2004 dem_05-01-2005", "2004-12-20,2005-05-01"),
        ("tls_20190516_1800 tls_20190516_1900 tls_20190516_2000", "2019-05-16 18:00,2019-05-16 19:00,2019-05-16 20:00"),
        ("2021-03-04T09-15-30 2021-03-04_14h", "2021-03-04 09:15:30,2021-03-04 14:00"),
        ("p_2023-05-01_09-30_AM p_2023-05-01_02-15_PM", "2023-05-01 09:30,2023-05-01 14:15"),
        (
            "p_2023-05-01_at_9.30.00_AM p_2023-05-01_at_12.15.00_PM p_20230501_3pm",
            "2023-05-01 09:30,2023-05-01 12:15,2023-05-01 15:00",
        ),
        (
            "AST14DEM_00308152003103012_20210304120101_1 AST14DEM_00307222001104512_20210304120302_2",
            "2003-08-15,2001-07-22",
        ),
        ("dem_2011-12 dem_2012-13 dem_2010-11", "2011,2012,2010"),
        ("v20200101_2010 v20200101_2015", "2010,2015"),
        ("WV_11AUG16 WV_14APR02", "2011-08-16,2014-04-02"),
        ("dem_201905 dem_202011", "2019-05,2020-11"),
        ("swissalti3d_2019_2600-1200_2_2056_5728 swissalti3d_2023_2601-1200_2_2056_5728", "2019,2023"),
    ],
)
def test_names_are_read_as_a_set(names, labels):
    assert read(*names.split()) == labels.split(",")


def test_an_orbit_and_its_latitude_are_no_date():
    assert read("DTEEC_026170_1990_026236_1990_A01", "DTEEC_011209_1985_046060_1985_U01") == [None, None]
    assert read("h1987_0000_da4", "h2009_0000_da4") == [None, None]


@pytest.mark.parametrize(
    ("names", "rival"),
    [
        ("a_05-01-2005 a_03-02-2005", "2005-05-01, 2005-03-02"),
        ("WV_11AUG16 WV_14APR02", "2016-08-11, 2002-04-14"),
        ("dem_1990_2012 dem_1985_2020", "2012, 2020"),
        ("a_20.12.2004 a_05.01.2005", None),
        ("a_2004-10-04 a_2005-01-02", None),
    ],
)
def test_a_second_reading_is_told(names, rival):
    notes = find_dates_in_names(names.split()).describe_rival()
    assert rival in notes[0] if rival else not notes
