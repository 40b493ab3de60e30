"""The Danish FSA's test with a benchmark for each year, and the model mortality that it gives."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.support.given_tables import in_cells
from xlmort.findings import serious
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.strata import Stratum

SEXES = ("female", "male")
EXACT_AGES, AGES, YEARS = np.arange(111), np.arange(30, 105), np.arange(2015, 2020)
LEVEL = pd.Series(1 / (1 + np.exp(-0.1 * (EXACT_AGES - 103))))


def benchmark(year, scale=1.0, fall=0.02):
    return xm.basis(mu=scale * LEVEL, improvements=fall, year=year, exact_ages=True)


def factors(betas, ages):
    return np.exp(
        sum(
            beta * np.interp(ages, [x, x + 20], [1, 0])
            for beta, x in zip(betas, (40, 60, 80), strict=True)
        )
    )


def fund_with(rates, years=YEARS):
    exposure = np.full((1, len(years), AGES.size), 2e4)
    strata, widths = (Stratum("male"),), np.ones(AGES.size)
    return xm.Experience(strata, np.array(years), AGES, widths, exposure * rates, exposure, "fund")


BENCHMARK = benchmark(2015)
RATES = BENCHMARK.rate(AGES, YEARS[:, None])


@pytest.mark.parametrize("betas", [(0.3, -0.2, -0.1), (-0.4, 0.25, 0), (0.5, 0, 0), (0, 0, 0)])
def test_model_mortality_is_the_benchmark_times_the_funds_true_factors(betas):
    fund, ages = fund_with(RATES * factors(betas, AGES)), np.arange(121)
    model = xm.model_mortality(fund, BENCHMARK)
    assert_allclose(model.table("fsa_result", "beta1, beta2, beta3").iloc[0], betas, atol=1e-7)
    assert_allclose(model.rates, BENCHMARK.rates * factors(betas, ages), rtol=1e-6)
    assert xm.actual_expected(fund, model).table("fsa_result")["verdict"][0] == "use the benchmark"
    assert not serious(model.warnings)
    if not any(betas):
        assert_array_equal(model.rates, BENCHMARK.rates)


def test_it_is_valued_saved_and_filed_at_exact_ages(tmp_path):
    betas = (0.3, -0.2, -0.1)
    model = xm.model_mortality(fund_with(RATES * factors(betas, AGES)), BENCHMARK)
    rates = (LEVEL + LEVEL.shift(-1))[:110] / 2 * factors(betas, EXACT_AGES[:110])
    same = xm.basis(mu=rates, improvements=0.02, year=2015)
    assert xm.annuity(model, 65, 2020, "male", 0.02) == pytest.approx(
        xm.annuity(same, 65, 2020, "male", 0.02), rel=1e-4
    )
    level = model.table("level").set_index("exact age")["mu male"]
    assert level[65] == pytest.approx(rates[64:66].mean()) and level.index[-1] == 110
    assert_allclose(model.table("improvements")["improvement male"], 0.02)

    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for name, path in zip(("level", "improvements"), paths, strict=True):
        model.table(name).to_csv(path, index=False)
    filed = xm.read_basis(*paths, 2015)
    assert_allclose(filed.rate(AGES, 2030), model.rate(AGES, 2030), rtol=0.01)
    xm.save(model, tmp_path / "basis.json")
    assert_array_equal(xm.load(tmp_path / "basis.json").rates, model.rates)


SCALES = (1.1, 0.9, 1.05, 0.95, 1.0)
YEARLY = [benchmark(year, scale, 0.01 * scale) for year, scale in zip(YEARS, SCALES, strict=True)]
FOLLOWER = fund_with(np.outer(SCALES, RATES[0]))


def test_each_year_is_tested_against_its_own_benchmark_and_the_latest_is_projected():
    by_age_alone = {
        year: xm.basis(mu=scale * LEVEL, exact_ages=True)
        for year, scale in zip(YEARS, SCALES, strict=True)
    }
    for benchmarks in (YEARLY, YEARLY[::-1], by_age_alone):
        assert_allclose(xm.actual_expected(FOLLOWER, benchmarks).table("by_year")["ratio"], 1)
    model = xm.model_mortality(FOLLOWER, YEARLY)
    assert_allclose(model.rate(AGES, 2119), YEARLY[-1].rate(AGES, 2119))
    assert model.table("level")["mu male"][65] == pytest.approx(RATES[0, 34:36].mean())


def test_a_year_with_no_benchmark_takes_the_one_before():
    report = xm.actual_expected(FOLLOWER, [YEARLY[0], YEARLY[3]])
    wanted = [1, 0.9 / (1.1 * 0.989), 1.05 / (1.1 * 0.989**2), 1, 1 / (0.95 * 0.9905)]
    assert_allclose(report.table("by_year")["ratio"], wanted)
    assert any("no benchmark for 2016-2017, 2019" in warning for warning in report.warnings)


def test_one_benchmark_is_projected_backwards_only_on_request_and_as_an_approximation():
    fund, latest = fund_with(RATES), benchmark(2019, 0.98**4)
    report = xm.actual_expected(fund, latest)
    assert report.table("by_year")["year"].tolist() == [2019]
    assert "project_backwards" in report.warnings[-1]
    report = xm.actual_expected(fund, latest, project_backwards=True)
    assert_allclose(report.table("by_year")["ratio"], [1] * 5)
    for result in (report, xm.model_mortality(fund, latest, True)):
        assert any(
            "2015-2018" in warning and "approximation" in warning for warning in result.warnings
        )


def test_each_sex_and_group_takes_its_own_betas():
    men = fund_with(RATES * factors((0.5, 0, 0), AGES))
    groups = xm.stack({"manual": men, "office": fund_with(RATES)})
    model = xm.model_mortality(groups, BENCHMARK)
    rates = [model.rate(30, 2020, "male", group) for group in ("manual", "office")]
    assert_allclose(rates, BENCHMARK.rate(30, 2020) * np.exp([0.5, 0]))


@pytest.mark.slow
def test_cells_take_one_benchmark_a_list_or_years_and_handles(fund, denmark):
    formula = 'MORT_MODEL_MORTALITY(MORT_SAMPLE("fund"), MORT_FIT("fsa", MORT_SAMPLE("denmark")))'
    wanted = xm.model_mortality(fund, xm.fit("fsa-benchmark", denmark))
    shown = in_cells(f'MORT_ANNUITY({formula}, 65, 2013, "male", 0.02)')
    assert np.ravel(shown)[0] == pytest.approx(xm.annuity(wanted, 65, 2013, "male", 0.02))

    dispatch, years = Dispatcher(), (2008, 2011)
    data, nation = (dispatch("MORT_SAMPLE", [name])[0][0] for name in ("fund", "denmark"))
    fits = [
        dispatch("MORT_FIT", ["fsa-benchmark", nation, None, f"1990-{year}"])[0][0]
        for year in years
    ]
    wanted = xm.model_mortality(
        fund, [xm.fit("fsa-benchmark", denmark, years=(1990, year)) for year in years]
    )
    for cells in ([fits], [[fits[0]], [None], [fits[1]]], [[2008.0, fits[0]], [2011.0, fits[1]]]):
        model = dispatch("MORT_MODEL_MORTALITY", [data, cells])[0][0]
        shown = dispatch("MORT_RATE", [model, 70.0, 2020.0, "male"])
        assert np.ravel(shown)[0] == pytest.approx(wanted.rate(70, 2020, "male"))


@pytest.mark.parametrize(
    ("data", "benchmarks", "backwards", "message"),
    [
        (FOLLOWER, [], False, "is empty"),
        (FOLLOWER, [BENCHMARK, BENCHMARK], False, "two of the benchmarks are for 2015"),
        (FOLLOWER, [xm.basis(mu=LEVEL)], False, "its year is not known"),
        (FOLLOWER, xm.basis(mu=LEVEL), True, "no improvements to project backwards"),
        (FOLLOWER, {2014: BENCHMARK}, False, "has no rates in that year"),
        (FOLLOWER, {2015: BENCHMARK, 2016: xm.basis(mu=LEVEL, sex="male")}, False, "same sexes"),
        (FOLLOWER, ["benchmark.csv"], False, "a Basis"),
        (
            replace(FOLLOWER, deaths=FOLLOWER.deaths * (AGES >= 60)),
            BENCHMARK,
            False,
            "ages of beta1",
        ),
    ],
)
def test_what_is_refused(data, benchmarks, backwards, message):
    with pytest.raises(xm.InputError, match=message):
        xm.model_mortality(data, benchmarks, backwards)


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize(
    ("share", "code"), [(0.01, "DNK"), (0.1, "DNK"), (0.1, "NOR"), (0.01, "NLD")]
)
def test_the_prototypes_tests_of_the_published_benchmark(shared, hmd, share, code, sex):
    folder = shared / "reference" / "standards"
    prototype = json.loads((folder / "prototype.json").read_text())
    wanted = prototype[
        f"fsa test: {share} x {code} {sex} 2019 ages 30-99 against the published 2019 level"
    ]
    table = pd.read_csv(folder / "dk2019.csv", index_col=0)
    basis = xm.basis(
        mu=table[f"mu_{sex}"], improvements=table[f"improvement_{sex}"], year=2019, exact_ages=True
    )
    nation = hmd(code).select((30, 99), 2019, sex)
    fund = replace(nation, deaths=share * nation.deaths, exposure=share * nation.exposure)

    steps = xm.actual_expected(fund, basis).table("fsa_test")
    assert_allclose(steps["statistic"], wanted["statistics"], rtol=1e-5)
    assert_allclose(steps["p_value"], wanted["p"], atol=1e-6)
    model = xm.model_mortality(fund, basis)
    assert_allclose(
        model.rate(AGES, 2040) / basis.rate(AGES, 2040), factors(wanted["betas"], AGES), rtol=1e-5
    )
    assert model.table("fsa_result")["verdict"][0].count("beta") == wanted["kept"]
    expectancy = prototype[f"fsa published 2019 {sex}, on years of age, 110 held"][
        "cohort e65 in 2020"
    ]
    assert xm.life_expectancy(basis, 65, 2020, kind="cohort") == pytest.approx(expectancy, rel=1e-5)


def test_a_factor_at_ages_that_the_fund_does_not_reach_is_doubtful(denmark):
    benchmark = xm.fit("fsa-benchmark", denmark)
    rows = denmark.select((30, 95), (2006, 2012), "male").to_frame()
    rows["deaths"] *= 0.7
    active, whole = (
        xm.model_mortality(xm.read(rows.query(f"age <= {last}")), benchmark) for last in (65, 95)
    )
    factor = active.rate(80, 2012) / benchmark.rate(80, 2012, "male")
    assert f"{factor:.2f} times the benchmark at age 80" in serious(active.warnings)[0]
    assert not serious(whole.warnings)
    assert any("2006-2012, where the FSA takes 5 years" in w for w in whole.warnings)
