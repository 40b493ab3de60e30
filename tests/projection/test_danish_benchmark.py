"""Forces at exact ages, and the Danish FSA's benchmark however it arrives."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from python_calamine import CalamineWorkbook

import xlmort as xm
from tests.support.given_tables import in_cells, written
from xlmort.findings import serious

SEXES = ("female", "male")
AGES = np.arange(111)
HEADINGS = ["Alder", "Kvinder", "Mænd"]


def kannisto(age, sex):
    """A made-up force at an exact age."""
    return 1 / (1 + np.exp(-0.11 * (age - (106 if sex == "female" else 103))))


def fall(age):
    return 0.03 - 0.00025 * age


MORTALITY = [[int(x), *(float(kannisto(x, sex)) for sex in SEXES)] for x in AGES]
FALLS = [[int(x), float(fall(x)), float(fall(x))] for x in AGES]


def assert_at_mid_age(basis, year=None, years=0):
    for sex in SEXES:
        expected = kannisto(65.5, sex) * (1 - fall(65.5)) ** years
        assert basis.rate(65, year, sex) == pytest.approx(expected, rel=2e-3)
    assert not serious(basis.warnings)


@pytest.fixture(scope="module")
def files(shared):
    folder = shared / "data" / "formats"
    return [folder / f"dk-fsa-2019-{kind}.xls" for kind in ("mortality", "improvement")]


@pytest.mark.parametrize("form", ["xls", "csv", "frames", "cells"])
def test_the_benchmark_of_2019_gives_the_figures_of_its_averaged_rates(files, tmp_path, form):
    table, scale = (
        CalamineWorkbook.from_path(str(path)).get_sheet_by_index(0).to_python() for path in files
    )
    if form == "cells":
        basis = "MORT_BASIS(, table, , , scale, 2019)"
        formulas = [
            f'MORT_LIFE_EXPECTANCY({basis}, 65, 2020, "female", "cohort")',
            f'MORT_ANNUITY({basis}, 65, 2020, "male", 0.02, "continuous")',
        ]
        shown = [in_cells(formula, table=table, scale=scale) for formula in formulas]
        assert_allclose(np.ravel(shown), [23.738, 16.986], atol=0.002)
        return
    if form == "frames":
        mu, falls = (pd.DataFrame(rows[1:], columns=rows[0]) for rows in (table, scale))
        basis = xm.basis(mu=mu, improvements=falls.set_index("Alder"), year=2019)
    elif form == "csv":
        paths = [written(tmp_path, rows, f"{i}.csv", ";") for i, rows in enumerate((table, scale))]
        basis = xm.read_basis(*paths, 2019)
    else:
        basis = xm.read_basis(*files)
    lives = [xm.life_expectancy(basis, 65, 2020, sex, kind="cohort") for sex in SEXES]
    annuities = [xm.annuity(basis, 65, 2020, sex, 0.02, "continuous") for sex in SEXES]
    assert_allclose([*lives, *annuities], [23.738, 21.440, 18.462, 16.986], atol=0.002)
    assert basis.rate(110, 2019, "male") == table[-1][2] and not serious(basis.warnings)


def test_the_benchmark_of_2012_is_averaged_and_projected_from_the_year_in_its_name(shared):
    paths = [shared / f"data/formats/dk-fsa-2012-{k}.csv" for k in ("mortality", "improvement")]
    mu, falls = (pd.read_csv(path, sep=";", index_col=0).loc[65:66].mean() for path in paths)
    rates = [xm.read_basis(*paths).rate(65, 2022, sex) for sex in SEXES]
    assert_allclose(rates, mu * (1 - falls) ** 10)


def fund_following(forces, falls, year):
    """A fund's deaths in five years, from its exact-age curves integrated over each year of age."""
    rows = []
    for sex, mu, improvement in zip(SEXES, forces, falls, strict=True):
        for age in range(40, 100):
            within = age + np.arange(0.05, 1, 0.1)
            exposure = 2500 * np.exp(-np.sum(mu[40:age]))
            for t in range(5):
                curve = np.interp(within, AGES, mu * (1 - improvement) ** t)
                rows.append((year + t, age, sex, exposure * curve.mean(), exposure))
    return xm.read(pd.DataFrame(rows, columns=["year", "age", "sex", "deaths", "exposure"]))


@pytest.mark.parametrize("real", [False, True])
def test_a_fund_that_follows_the_benchmark_passes_the_test(request, tmp_path, real):
    if real:
        paths = request.getfixturevalue("files")
        grids = [
            CalamineWorkbook.from_path(str(p)).get_sheet_by_index(0).to_python() for p in paths
        ]
    else:
        grids = [[HEADINGS, *MORTALITY], [HEADINGS, *FALLS]]
        paths = [written(tmp_path, rows, f"{i}.csv") for i, rows in enumerate(grids)]
    fund = fund_following(*(np.array(rows[1:]).T[1:] for rows in grids), 2019)
    report = xm.actual_expected(fund, xm.read_basis(*paths, 2019))
    assert_allclose(report.table("totals")["ratio"], 1, atol=1e-4)
    assert set(report.table("fsa_result")["verdict"]) == {"use the benchmark"}
    unaveraged = xm.actual_expected(fund, xm.read_basis(*paths, 2019, exact_ages=False))
    assert (unaveraged.table("totals")["ratio"] > 1.04).all()
    assert "use the benchmark" not in set(unaveraged.table("fsa_result")["verdict"])


@pytest.mark.parametrize(
    ("top", "first_age", "name", "options"),
    [
        ([HEADINGS], 0, "a.csv", {}),
        ([HEADINGS], 0, "a.csv", {"measure": "mu"}),
        ([HEADINGS], 20, "a.csv", {}),
        ([["Benchmark for den observerede nuværende dødelighed"], [], HEADINGS], 0, "a.csv", {}),
        ([["Finanstilsynet"], ["age", "female", "male"]], 0, "a.csv", {}),
        ([["age", "female", "male"]], 0, "Benchmark_doedelighed.csv", {}),
        ([["Force of mortality at exact ages"], ["age", "female", "male"]], 0, "a.csv", {}),
        ([["age", "female", "male"]], 0, "a.csv", {"exact_ages": True}),
    ],
)
def test_forces_at_exact_ages_are_known_by_headings_title_name_or_option(
    tmp_path, top, first_age, name, options
):
    path = written(tmp_path, [*top, *MORTALITY[first_age:]], name)
    assert_at_mid_age(xm.read_basis(path, **options))


def test_ranges_and_series_are_averaged_with_their_improvements():
    ranges = {"table": [["age", "female", "male"], *MORTALITY], "scale": [HEADINGS, *FALLS]}
    formula = (
        'MORT_RATE(MORT_BASIS(, table, , , scale, 2020, , , , "exact_ages=yes"), 65, 2030, "m")'
    )
    expected = kannisto(65.5, "male") * (1 - fall(65.5)) ** 10
    assert np.ravel(in_cells(formula, **ranges))[0] == pytest.approx(expected, rel=2e-3)
    men = pd.DataFrame(MORTALITY, columns=HEADINGS).set_index("Alder")["Mænd"]
    assert xm.basis(mu=men).rate(65) == pytest.approx(men.loc[65:66].mean())
    assert xm.basis(mu=men, exact_ages=False).rate(65) == men[65]


def test_a_short_table_at_exact_ages_is_continued_from_the_middle_of_each_age():
    mu = pd.Series(kannisto(np.arange(50, 91), "male"), range(50, 91))
    ages = np.arange(50, 120)
    rates = xm.basis(mu=mu, exact_ages=True).rate(ages)
    assert_allclose(rates, kannisto(ages + 0.5, "male"), rtol=3e-3)


def test_other_tables_of_forces_are_not_averaged(tmp_path):
    plain = xm.read_basis(written(tmp_path, [["age", "mu female", "mu male"], *MORTALITY]))
    assert plain.rate(65, sex="male") == MORTALITY[65][2]
    for top in (["Survivors are at exact age x"], ["Denmark"]):
        headings = [["age", "mx female", "mx male"]] if "exact" in top[0] else [["mx"], HEADINGS]
        central = xm.read_basis(written(tmp_path, [top, *headings, *MORTALITY]), measure="mu")
        assert central.rate(65, sex="male") == MORTALITY[65][2]
    noise = np.random.default_rng(1).uniform(0.8, 1.1, 111)
    crude = [[x, f * k, m * k] for (x, f, m), k in zip(MORTALITY, noise, strict=True)]
    assert xm.read_basis(written(tmp_path, [HEADINGS, *crude])).rate(65, sex="male") == crude[65][2]
    path = written(tmp_path, [["Dødssandsynlighed"], HEADINGS, *MORTALITY])
    assert xm.read_basis(path).q(65, sex="male") == pytest.approx(MORTALITY[65][2])
    assert not serious(xm.read_basis(path).warnings)


def test_what_may_be_the_benchmark_is_doubtful_until_the_option_says():
    frame = pd.DataFrame(MORTALITY, columns=HEADINGS).set_index("Alder")
    for table in ({"q": frame}, {"mu": frame.loc[:100]}):
        assert "exact_ages=no" in serious(xm.basis(**table).warnings)[0]
        assert not serious(xm.basis(**table, exact_ages=False).warnings)
    assert_at_mid_age(xm.basis(mu=frame.loc[:100], exact_ages=True))
    with pytest.raises(xm.InputError, match="Give it as mu"):
        xm.basis(q=frame, exact_ages=True)
