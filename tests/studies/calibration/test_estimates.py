"""The estimates, against statsmodels, a general optimiser, hand sums and a known truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import xlmort as xm
from benchmarks import calibration as baseline
from benchmarks import simulated_schemes as schemes
from tests.studies.calibration.conftest import FACTORS, STUDY


@pytest.fixture(scope="module")
def life_years(extract, table):
    return baseline.life_years(extract, table, range(2015, 2025))


@pytest.mark.slow
def test_without_priors_it_is_statsmodels_glm(records, standard, life_years):
    fit = xm.calibrate(records, standard, "2015-2024", factors=FACTORS, priors="none")
    edges = fit.adjustment.rating.factors[0].edges
    glm = baseline.by_statsmodels(life_years, edges)
    assert_allclose(baseline.contrasts(fit), glm.params, atol=1e-7)
    assert_allclose(fit.table("effects")["standard_error"].iloc[-1], glm.bse[-1], rtol=1e-5)
    without = baseline.by_statsmodels(life_years.assign(postcode_group="A"), edges)
    test = fit.table("factor_tests").set_index("factor").loc["postcode_group"]
    assert test["degrees_of_freedom"] == 4
    assert_allclose(test["statistic"], without.deviance - glm.deviance, atol=1e-3)
    assert_allclose(fit.table("totals")["fitted"].sum(), glm.fittedvalues.sum(), rtol=1e-7)


@pytest.mark.slow
def test_with_priors_it_is_the_posterior_mode(records, standard, extract, life_years):
    fit = xm.calibrate(records, standard, "2015-2024", factors="postcode_group, ill_health")
    cells = life_years.groupby(["sex", "postcode_group", "ill_health", "age"], as_index=False)[
        ["deaths", "expected"]
    ].sum()
    ranks = extract["postcode_group"].map("ABCDE".index)[at_risk(extract)]
    score, shares = (
        (np.arange(5) - ranks.mean()) / ranks.std(ddof=0),
        np.bincount(ranks) / ranks.size,
    )
    male, rank = (cells["sex"] == "male").to_numpy(int), cells["postcode_group"].map("ABCDE".index)
    ill, weight = (cells["ill_health"] == "Y").to_numpy(), ((105 - cells["age"]) / 40).clip(0, 1)
    deaths, expected, weight = (np.asarray(x) for x in (cells["deaths"], cells["expected"], weight))

    def postcodes(b):
        return b[2] * score + b[3:8] - shares @ b[3:8]

    def loss(b):
        logs = weight * (b[male] + postcodes(b)[rank] + b[8] * ill)
        penalty = ((b / [0.5, 0.5, 0.5, *[0.05] * 5, 1]) ** 2).sum() / 2
        return expected @ np.exp(logs) - deaths @ logs + penalty

    mode = minimize(loss, np.zeros(9), jac="3-point").x
    wanted = [*mode[:2], *postcodes(mode), 0, mode[8]]
    assert_allclose(fit.table("effects")["effect"], wanted, atol=1e-5)


def at_risk(extract):
    """Marks the lives who were at risk in 2015-2024."""
    return ~(extract[["exit_date", "death_date"]].min(axis=1) < "2015-01-01")


def test_the_classical_method_by_hand(records, standard, life_years):
    fit = xm.calibrate(records, standard, "2015-2024")
    by_lives = xm.calibrate(records, standard, "2015-2024", weights="lives", full_credibility=100)
    for sex, rows in life_years.groupby("sex"):
        b, d, e = rows["pension"], rows["deaths"], rows["expected"]
        dispersion = e.sum() * (b**2 * e).sum() / (b * e).sum() ** 2
        credibility = (d.sum() / 1082 / dispersion) ** 0.5
        assert credibility < 1
        percentage = 1 + credibility * ((b * d).sum() / (b * e).sum() - 1)
        on_table = standard.rate([40, 100], 2030, sex)
        assert_allclose(fit.rate([40, 100], 2030, sex), percentage * on_table)
        assert_allclose(by_lives.rate([40, 100], 2030, sex), d.sum() / e.sum() * on_table)
        assert f"{percentage:.0%}" in fit.in_words


def test_the_tables_add_up_to_the_life_years(records, standard, life_years):
    fit = xm.calibrate(records, standard, **STUDY, factors="postcode_group")
    rows = life_years[~life_years["year"].isin([2020, 2021])]
    rows = rows.assign(amounts=rows["pension"] * rows["deaths"])
    rows = rows.assign(expected_amounts=rows["pension"] * rows["expected"])
    columns = ["deaths", "expected", "amounts", "expected_amounts"]
    for name, by in (("totals", "sex"), ("by_year", "year"), ("by_factor", "postcode_group")):
        assert_allclose(fit.table(name)[columns], rows.groupby(by)[columns].sum())
    bands = pd.cut(rows["age"], [0, *range(50, 101, 5), 200], right=False)
    assert_allclose(fit.table("by_age")[columns], rows.groupby(bands, observed=True)[columns].sum())
    assert "by_status" not in fit.tables


@pytest.mark.parametrize("cut", ["2016-02-29", "2019-07-15", "2022-12-31"])
@pytest.mark.slow
def test_a_study_cut_on_any_day_adds_up(records, standard, life_years, cut):
    next_day = pd.Timestamp(cut).date() + pd.Timedelta(days=1)
    parts = f"2015 to {cut}", (next_day, "31/12/2024")
    totals = sum(
        xm.calibrate(records, standard, part).table("totals", "deaths, expected") for part in parts
    )
    assert_allclose(totals, life_years.groupby("sex")[["deaths", "expected"]].sum())


def test_no_fading_is_a_plain_percentage(records, standard):
    fit = xm.calibrate(records, standard, **STUDY, factors="sex", fade="none", priors="none")
    ratios = fit.table("totals").set_index("sex")["ratio"]
    on_table = standard.rate([30, 110], 2025, "male")
    assert_allclose(fit.rate([30, 110], 2025, "male"), ratios["male"] * on_table)


def test_effects_fade_between_the_chosen_ages(records, standard):
    fit = xm.calibrate(records, standard, **STUDY, factors="ill_health", fade="70-90")
    effects, ages = fit.table("effects").set_index("level")["effect"], [40, 70, 75, 90, 110]
    logs = np.log(fit.rate(ages, 2030, "male", "ill_health Y") / standard.rate(ages, 2030, "male"))
    wanted = (effects["male"] + effects["Y"]) * np.array([1, 1, 0.75, 0, 0])
    assert_allclose(logs, wanted, atol=1e-12)


def test_a_spouse_has_her_sex_the_postcode_and_the_average_of_the_rest(fit):
    effects = fit.table("effects")
    averages = effects.groupby("factor").apply(
        lambda r: np.average(r["effect"], weights=r["lives"])
    )
    by_level = effects.set_index("level")["effect"]
    wanted = by_level["female"] + by_level["E"] + averages["pension"] + averages["ill_health"]
    multiplier = fit.table("groups", sex="female", group="spouse / postcode_group E")["multiplier"]
    assert_allclose(np.log(multiplier.item()), wanted)


def test_a_stated_percentage_is_the_table_times_it(records, standard):
    fit = xm.calibrate(records, standard, **STUDY, percentage="male=96%; female=1.01")
    for sex, multiplier in (("male", 0.96), ("female", 1.01)):
        assert_allclose(fit.q(70, 2030, sex), xm.adjust(standard, multiplier).q(70, 2030, sex))
    assert "96% of the standard table for men and 101% for women" in fit.in_words
    with pytest.raises(xm.InputError, match="nothing to simulate"):
        fit.simulate()
    assert "further from it" in xm.calibrate(records, standard, **STUDY, percentage=0.5).warnings[0]


def test_few_deaths_stay_close_to_the_standard_and_say_so(records, standard):
    few = records.subset(np.arange(30))
    on_table = xm.life_expectancy(standard, 65, 2025, "male")
    for factors in (None, "postcode_group"):
        fit = xm.calibrate(few, standard, **STUDY, factors=factors)
        assert abs(xm.life_expectancy(fit, 65, 2025, "male") / on_table - 1) < 0.1
        assert any(w.code == "few-deaths" and w.severity == "doubtful" for w in fit.warnings)


@pytest.mark.slow
def test_known_effects_are_recovered(table, standard):
    records = schemes.records_of(schemes.with_deaths(schemes.lives(100_000, 3), table, 4))
    fit = xm.calibrate(records, standard, **STUDY, factors=FACTORS)
    assert not [w for w in fit.adjustment.warnings if w.severity != "note" and "audit" not in w]
    assert_recovers_the_truth(fit)
    assert np.all(np.diff(fit.table("effects").query("factor == 'pension'")["effect"]) < 0)


def assert_recovers_the_truth(fit):
    effects = fit.table("effects").set_index("level")
    postcodes, truth = effects.loc[list("ABCDE")], pd.Series(schemes.POSTCODES)
    truth -= np.average(truth, weights=postcodes["lives"])
    assert (abs(postcodes["effect"] - truth) < 3 * postcodes["standard_error"]).all()
    assert abs(effects["effect"]["Y"] - np.log(2)) < 3 * effects["standard_error"]["Y"]


@pytest.mark.slow
def test_the_shared_scheme(shared):
    folder = shared / "data" / "scheme"
    records = xm.read_records(folder / "records-2024.csv.gz")
    table, scale = (pd.read_csv(folder / f"{n}.csv") for n in ("standard-2018", "improvements"))
    standard = xm.basis(mu=table, improvements=scale, year=2018)
    fit = xm.calibrate(records, standard, **STUDY, factors=FACTORS, spouse_factors="postcode_group")
    liability = xm.value(fit, records, "2025-01-01", 0.04, **baseline.TERMS).liability
    assert liability == pytest.approx(baseline.TRUE_LIABILITY, rel=0.01)
    assert_recovers_the_truth(fit)
    with pytest.raises(xm.InputError, match="no death before"):
        xm.calibrate(records, standard, "2010-2024")


@pytest.mark.slow
def test_errors_over_resampled_schemes(shared):
    """Twelve schemes can show only a gross fault. The benchmark scores 200 of each size."""
    errors = baseline.errors_over_schemes(2_500, 12)
    assert np.sqrt((errors["factors"] ** 2).mean()) < 0.03
    assert errors["lives"].mean() < errors["factors"].mean() - 0.015
    assert errors["covered"].sum() >= 10
    assert 0.015 < errors["standard error"].mean() < 0.023
