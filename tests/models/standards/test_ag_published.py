"""The AG model against the published tables, its authors' example and an independent prototype."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.findings import serious
from xlmort.models.standards.ag_closing import kannisto, line_weights

SEXES = ("male", "female")
COUNTRIES = "AUT BEL DNK FIN FRATNP DEUTW ISL IRL LUX NLD NOR SWE CHE GBR_NP"
CASES = {
    "europe14": "ag europe14 1970-2018, NLD 1983-2019, closed yearly",
    "AG2020": "ag HMD pool 1970-2018, NLD 1983-2019, closed yearly",
    "AG2024": "ag HMD pool 1970-2019, NLD 1983-2019, closed parameters, ag2024-excess",
    "Belgium": "ag europe14 and its Belgium 1988-2018, closed yearly, sum of squares 1",
}


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "reference" / "standards"


@pytest.fixture(scope="module")
def published(folder):
    return json.loads((folder / "published.json").read_text())


@pytest.fixture(scope="module")
def europe(hmd):
    return xm.pool([hmd(code) for code in COUNTRIES.split()])


@pytest.fixture(scope="module")
def fits(folder, hmd, europe):
    gathered = xm.read(folder / "europe14.csv.gz")
    pool, excess = gathered.select(group="pool"), pd.read_csv(folder / "ag2024-excess.csv")
    calls = {
        "europe14": (hmd("NLD").select(years=(1983, 2019)), {"reference": pool}),
        "AG2020": (hmd("NLD"), {"reference": europe, "version": "AG2020"}),
        "AG2024": (hmd("NLD"), {"reference": europe, "version": "AG2024", "excess": excess}),
        "Belgium": (gathered.select(group="BE"), {"reference": pool, "version": "IA|BE 2020"}),
    }
    return cache(lambda name: xm.fit("ag", calls[name][0], **calls[name][1]))


def cohort_expectancy(fit, age, year, sex):
    """The curtate value plus a half, as AG prints it."""
    basis, steps = fit.central_basis(year), np.arange(125 - age)
    return np.exp(-np.cumsum(basis.rate(age + steps, year + steps, sex))).sum() + 0.5


def scales(fit, sex, squares):
    """What B and beta are divided by, to give squares that sum to 1 and a positive sum."""
    loadings = fit.table("age_parameters", sex=sex).query("age <= 90")[["B", "beta"]].to_numpy()
    return np.linalg.norm(loadings, axis=0) * np.sign(loadings.sum(axis=0)) if squares else (1, 1)


def covariance(fit, order, squares):
    sizes = [scales(fit, label.split()[1], squares)[int(label[0] == "k")] for label in order]
    return fit.table("covariance").set_index("shock").loc[order, order] * np.outer(sizes, sizes)


@pytest.mark.parametrize("case", CASES)
def test_the_prototypes_values(folder, fits, case):
    wanted, fit = json.loads((folder / "prototype.json").read_text())[CASES[case]], fits(case)
    squares, close = case == "Belgium", {"rel": 1e-5, "abs": 1e-5}
    order = ["K male", "K female", "kappa male", "kappa female"]
    matrix = wanted[f"covariance ({', '.join(order)})"]
    assert_allclose(covariance(fit, order, squares), matrix, rtol=1e-5, atol=1e-7)
    for sex in SEXES:
        values, (of_trend, of_kappa) = wanted[sex], scales(fit, sex, squares)
        series, last = fit.table("dynamics", sex=sex), fit.table("period_parameters", sex=sex)
        ours = {"theta": series["theta"][0] * of_trend, "c": series["c"][0] * of_kappa}
        ours |= {"a": series["a"][0], "K_last": last["K"].iloc[-1] * of_trend}
        ours |= {"kappa_last": last["kappa"].iloc[-1] * of_kappa}
        assert ours == pytest.approx({name: values[name] for name in ours}, **close)
        by_age = fit.table("age_parameters", sex=sex).set_index("age")
        for name, divisor in {"A": 1, "B": of_trend, "alpha": 1, "beta": of_kappa}.items():
            ours = {age: by_age[name][int(age)] / divisor for age in values[name]}
            assert ours == pytest.approx(values[name], **close)
        for age, by_year in values["q"].items():
            ours = fit.central_basis(2025).q(int(age), [int(year) for year in by_year], sex)
            assert_allclose(ours, list(by_year.values()), rtol=1e-5)
        for when, expectancy in values["cohort_e"].items():
            age, year = map(int, when.split(" in "))
            assert cohort_expectancy(fit, age, year, sex) == pytest.approx(expectancy, rel=1e-5)


def test_the_belgian_example_of_the_models_authors(fits, published):
    fit, example = fits("Belgium"), published["multimomo_example"]
    for sex in SEXES:
        series = fit.table("dynamics", sex=sex).iloc[0]
        assert series["a"] == pytest.approx(example["a"][sex], abs=1e-5)
        constant = series["c"] * scales(fit, sex, True)[1]
        assert abs(constant) == pytest.approx(abs(example["c"][sex]), abs=1e-5)
    ours = covariance(fit, example["order"].split(", "), True)
    assert_allclose(ours.abs(), np.abs(example["covariance"]), atol=1e-5)


@pytest.mark.parametrize(
    ("case", "table", "year", "at_birth", "at_65", "in_q"),
    [
        ("europe14", 2020, 2021, 0.03, 0.03, 0.01),
        ("AG2020", 2020, 2021, 0.25, 0.1, 0.05),
        ("AG2024", 2024, 2025, 0.25, 0.1, 0.05),
    ],
)
def test_the_published_tables(folder, fits, published, case, table, year, at_birth, at_65, in_q):
    fit = fits(case)
    assert not serious(fit.warnings)
    for sex in SEXES:
        wanted = published["ag_cohort_e_from_the_full_table"][f"{table} {sex}"]
        for age, tolerance in ((0, at_birth), (65, at_65)):
            ours = cohort_expectancy(fit, age, year, sex)
            assert ours == pytest.approx(wanted[f"{age} in {year}"], abs=tolerance)
        q = pd.read_csv(folder / f"ag{table}-{sex}.csv", index_col=0).rename(columns=int)
        q = q.loc[50:100, (2020 if table == 2020 else 2023) : 2070]
        assert_allclose(fit.q(q.index.to_numpy()[:, None], q.columns.to_numpy(), sex), q, rtol=in_q)


def test_the_life_expectancies_printed_in_the_report_of_2020(fits, published):
    for sex in SEXES:
        ours = [cohort_expectancy(fits("europe14"), age, 2021, sex) for age in (0, 65)]
        printed = [published["ag2020_table_7_4"][sex][age][0] for age in ("0", "65")]
        assert np.round(ours, 1).tolist() == printed


@pytest.mark.parametrize("sex", SEXES)
def test_the_yearly_closing_gives_the_published_old_ages(folder, sex):
    mu = -np.log1p(-pd.read_csv(folder / f"ag2020-{sex}.csv", index_col=0))
    closed = kannisto(mu.loc[80:90].to_numpy(), line_weights(np.arange(1.0, 31)))
    assert_allclose(closed, mu.loc[91:120], atol=2e-8)


def test_the_excess_estimated_from_the_dutch_deaths(hmd, europe):
    fit = xm.fit("ag", hmd("NLD"), reference=europe, version=2024)
    totals = fit.table("excess").query("55 <= age <= 90").groupby("sex")[[2022, 2023]].sum()
    assert_allclose(totals.loc[list(SEXES)], [[1.55, 1.30], [3.55, 3.16]], atol=0.005)
    assert not serious(fit.warnings)
    earlier = xm.fit("ag", hmd("NLD"), reference=europe, version="AG2022")
    without = xm.fit("ag", hmd("NLD"), reference=europe, version="AG2022", excess="none")
    logs = np.log(earlier.rate(80, [2021, 2022], "male") / without.rate(80, [2021, 2022], "male"))
    assert logs[0] > 0.05 and logs[1] == pytest.approx(logs[0] / 2)


@pytest.mark.slow
def test_closing_the_parameters_lengthens_lives_as_published(hmd, europe, fits):
    closed = xm.fit("ag", hmd("NLD"), reference=europe, version=2020, closing="parameters")
    for sex in SEXES:
        birth, pension = (
            cohort_expectancy(closed, age, 2025, sex)
            - cohort_expectancy(fits("AG2020"), age, 2025, sex)
            for age in (0, 65)
        )
        assert 0.35 < birth < 0.65 and 0.035 < pension < 0.095


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "version", "doubt"),
    [
        ("BEL", "IA|BE 2020", None),
        ("DNK", "AG2020", None),
        ("GBR_NP", "AG2020", None),
        ("SWE", "AG2024", None),
        ("DNK", "AG2024", "too near 0"),
        ("USA", "AG2020", "does not revert"),
        ("ISL", "AG2020", "too few"),
    ],
)
def test_other_countries_are_doubted_only_for_cause(hmd, europe, code, version, doubt):
    doubts = serious(xm.fit("ag", hmd(code), reference=europe, version=version).warnings)
    assert any(doubt in warning for warning in doubts) if doubt else not doubts


def test_a_trend_extended_from_the_pandemic_is_doubted(hmd, europe):
    fit = xm.fit("ag", hmd("NLD"), years=(1983, 2022), reference=europe)
    assert any("last year, 2020, is a shock" in warning for warning in serious(fit.warnings))
