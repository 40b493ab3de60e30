"""Real files from statistical offices and the mortality databases."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm

SEXES = ("female", "male")


@pytest.fixture(scope="module")
def formats(shared):
    return shared / "data" / "formats"


def ones(measure, years, ages, sexes=SEXES, value=1.0):
    index = pd.MultiIndex.from_product([years, ages, sexes], names=["year", "age", "sex"])
    frame = pd.DataFrame({measure: value}, index)
    return frame if sexes[0] else frame.droplevel("sex")


@pytest.mark.parametrize(
    ("name", "year", "deaths", "exposure"),
    [
        ("hmd-DNK-Deaths_1x1.txt", 2024, [260, 408], [34453.55, 33331.61]),
        ("hmd-untitled-Deaths_1x1.txt", 2014, [14060.95, 24880.06], [944088.16, 618011.64]),
        ("jmd-Deaths_1x1.txt", 2023, [3163.47, 7348.07], [721738.24, 695656.84]),
        ("analyst-sheet-austria-2017.xlsx", 2017, [351, 591], [47111.48, 43055.93]),
    ],
)
def test_deaths_and_exposures(formats, name, year, deaths, exposure):
    cell = xm.read(formats / name).select(65, year)
    assert (cell.deaths.ravel().tolist(), cell.exposure.ravel().tolist()) == (deaths, exposure)


def test_belgiums_war_years_are_missing(formats):
    data = xm.read(formats / "hmd-BEL-Deaths_1x1.txt")
    assert data.years[data.missing.all(axis=(0, 2))].tolist() == [1914, 1915, 1916, 1917, 1918]
    assert data.select(65, sex="female").deaths.ravel()[[0, -1]].tolist() == [714.08, 817.16]


def test_age_groups_keep_their_widths_until_they_are_ungrouped(formats):
    data = xm.read(path := formats / "hmd-CAN-Deaths_5x1.txt")
    assert data.widths.tolist() == [1, 4, *[5] * 21, np.inf]
    cell = data.select(65, 2011)
    assert cell.deaths.ravel().tolist() == [7341, 10788]
    assert_allclose((cell.deaths / cell.exposure).ravel(), [0.009277, 0.014424])
    assert data.select(110, 2011, "male").missing.all()
    with pytest.raises(xm.InputError, match="ungroup"):
        xm.fit("apc", data, "50-99")
    assert xm.fit("apc", xm.read(path, ungroup=True), "50-99").converged


def test_a_population_is_converted_and_a_change_of_territory_not_counted_twice(formats):
    path = formats / "hmd-BEL-Population.txt"
    counts = (
        pd.read_csv(path, sep=r"\s+", skiprows=2).query("Age == '65'").set_index("Year")["Female"]
    )
    data = xm.read(ones("deaths", [1924, 1925], [65]), path, "female")
    assert_allclose(
        data.exposure.ravel(), [(counts["1924"] + 27943.79) / 2, (28167.34 + counts["1926"]) / 2]
    )


def test_statistics_denmarks_deaths(formats):
    lives = ones("exposure", [2019], range(126), value=1e4)
    data = xm.read(formats / "dst-FOD207-deaths.xlsx", lives, group="All Denmark")
    assert data.select([65, 65]).deaths.ravel().tolist() == [299, 458]
    assert (data.age_range, data.deaths[:, 0, -1].tolist()) == ("0-99+", [736, 159])
    assert data.deaths.sum(axis=(1, 2)).tolist() == [26503, 27455]
    with pytest.raises(xm.InputError, match="Copenhagen"):
        xm.read(formats / "dst-FOD207-deaths.xlsx", lives)


def test_populations_as_the_offices_export_them(formats):
    def counts(name, year, ages, sexes, **options):
        deaths = ones("deaths", [year], ages, sexes, 0.0)
        return xm.read(deaths, formats / name, exposure_type="mid-year", **options).exposure[:, 0]

    danes = counts("dst-FOLK1A-population.xlsx", 2020, range(126), SEXES)
    assert (danes[:, 65].tolist(), danes.sum(axis=1).tolist()) == (
        [33384, 31825],
        [2925845, 2896918],
    )
    bands = [*(f"{x}-{x + 4}" for x in range(0, 85, 5)), "85+"]
    (danes,) = counts("eurostat-demo_pjangroup-sdmx.csv", 2022, bands, [None], group="DK")
    assert (danes[13], danes.sum()) == (322692, 5873420)
    assert counts("eurostat-demo_pjan-browser.xlsx", 2014, [15], ["female"]).item() == 60420
    data = xm.read(
        ones("deaths", [2014], [15], ["female"]), formats / "eurostat-demo_pjan-browser.xlsx"
    )
    assert data.exposure.item() == (60420 + 60439) / 2


def test_eurostats_bulk_layout(formats, tmp_path):
    text = (formats / "eurostat-demo_magec-excerpt.tsv").read_text("utf-8").replace("TOTAL", "Y65")
    (path := tmp_path / "estat_demo_magec.tsv").write_text(text, "utf-8")
    lives = ones("exposure", [1998, 2013, 2024], [65], ["female"], 1e7)
    for group, deaths in (("DK", [26359, np.nan]), ("EU27_2007", [2441864, 2490284, np.nan])):
        assert_allclose(
            xm.read(path, lives, group=group).deaths[0, [0, 15, 26], 0][-len(deaths) :], deaths
        )


@pytest.mark.parametrize(
    ("name", "options", "year", "measure", "values"),
    [
        ("chmd-Ontario-Mx_1x1.txt", {}, 2021, "rate", [0.007596, 0.011622]),
        ("hmd-DNK-Mx_1x1.txt", {}, 2024, "rate", [0.007546, 0.012241]),
        ("hmd-DNK-fltper_1x1.txt", {}, 2019, "q", [0.00890]),
        ("dst-HISB8-life-table.xlsx", {}, 2018, "q", [0.00926, 0.01340]),
        ("ons-ew-single-year-life-tables.xls", {}, 2018, "q", [0.008008, 0.011836]),
        (
            "ons-projected-qx-wide.csv",
            {"male_code": 1, "per": 1e5},
            2014,
            "q",
            [0.008673302894, 0.01285601042],
        ),
    ],
)
def test_rates_at_65(formats, name, options, year, measure, values):
    rate = getattr(xm.read_basis(formats / name, **options), measure)
    assert_allclose([rate(65, year, sex) for sex in SEXES[: len(values)]], values, rtol=1e-12)


def test_life_tables_give_back_their_own_expectancies(formats):
    for name, age, year, sex, published in [
        ("hmd-DNK-fltper_1x1.txt", 0, 2019, None, 83.42),
        ("hmd-GBR-mltper_1x1.txt", 65, 2016, None, 18.60),
        ("ons-ew-single-year-life-tables.xls", 65, 2018, "male", 18.80),
    ]:
        # They spread each year's deaths evenly.
        found = xm.life_expectancy(
            xm.read_basis(formats / name), age, year, sex, within_year="uniform deaths"
        )
        assert found == pytest.approx(published, abs=0.01)


def test_rates_where_the_lives_run_out(formats):
    assert xm.read_basis(formats / "hmd-DNK-Mx_1x1.txt").rate(115, 2024, "male") == 5.722712
    cohort = xm.read_basis(formats / "hmd-untitled-cohort-Mx.txt")
    assert cohort.rate(0, sex="male") == 0.029098 and "born in 1955" in " ".join(cohort.warnings)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("eurostat-demo_magec-excerpt.tsv", "only totals"),
        ("ons-2018-projected-ex.xls", "holds life expectancies"),
        ("ons-projected-qx-wide.csv", "male_code"),
        ("hmd-DNK-fltper_1x1.txt", "holds a life table"),
        ("hmd-BEL-Population.txt", "holds population counts"),
        ("dst-FOD207-deaths.xlsx", "holds deaths, .* no exposure"),
        ("hmd-untitled-cohort-Mx.txt", "born in 1955"),
        ("soa-t2581.xml", "read_basis"),
        ("eiopa-rfr-2024-12-31.xlsx", "read_curve"),
    ],
)
def test_what_has_no_deaths_and_exposures_is_refused_for_what_it_is(formats, name, message):
    with pytest.raises(xm.InputError, match=message):
        xm.read(formats / name)
