"""The model apci, against known parameters, identities and a plain solver."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag, null_space

import xlmort as xm
from benchmarks.standards import sparse_apci
from tests.models.standards.simulated import gompertz, population
from xlmort.findings import serious

AGES, YEARS = np.arange(60, 101), np.arange(1995, 2020)
STEADY = population(gompertz(AGES, YEARS), AGES, YEARS)


def fit(data, *window, **options):
    return xm.fit("apci", data, *window, **{"long_term_rate": 0.015, **options})


def falls(fitted, ages, year):
    return np.log(fitted.rate(ages, year - 1) / fitted.rate(ages, year))


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select((50, 98), (1988, 2012), "male")


def test_a_sparse_design_matrix_gives_the_same_fit(men):
    log_rates, _ = sparse_apci(men.deaths[0], men.exposure[0], dense_solve=True)
    assert_allclose(np.log(fit(men, clean=False).fitted[0]), log_rates, atol=1e-8)


def test_the_effective_parameters_are_the_trace_of_the_hat_matrix(men):
    data = men.select((70, 89), (2000, 2012))
    fitted = fit(data, clean=False, kappa_smoothing=3, gamma_smoothing=4)
    year, age = (index.ravel() for index in np.indices((13, 20)))
    by_age = np.eye(20)[age]
    slopes = by_age * (year[:, None] - 6)
    design = np.hstack([by_age, slopes, np.eye(13)[year], np.eye(32)[year - age + 19]])
    series = (7, 20, 3), (9, 20, 3), (3, 13, 2), (4, 32, 3)
    root = block_diag(*(10 ** (s / 2) * np.diff(np.eye(n), k, axis=0) for s, n, k in series))
    trends = np.vander(np.arange(13), 2).T, np.vander(np.arange(32), 3).T
    free = null_space(block_diag(np.zeros((0, 40)), *trends))
    design, root = design @ free * np.sqrt(fitted.diagnostics.expected.reshape(-1, 1)), root @ free
    trace = np.trace(np.linalg.solve(design.T @ design + root.T @ root, design.T @ design))
    assert fitted.estimates[0].dimension == pytest.approx(trace, abs=1e-4)


def test_known_period_and_cohort_effects_come_back():
    def without_trend(values, degree):
        time = np.linspace(-1, 1, values.size)
        return values - np.polyval(np.polyfit(time, values, degree), time)

    kappa = without_trend(0.05 * np.sin(YEARS / 5), 1)
    gamma = without_trend(0.05 * np.sin(np.arange(1895, 1960) / 6), 2)
    rates = gompertz(AGES, YEARS) * np.exp(kappa[:, None] + gamma[YEARS[:, None] - AGES - 1895])
    data = population(rates, AGES, YEARS, lives=3e8, seed=1)
    table = fit(data, kappa_smoothing=4, gamma_smoothing=5).table("parameters")
    estimated = {name: rows["value"] for name, rows in table.groupby("parameter")}
    assert_allclose(estimated["kappa"], kappa, atol=0.001)
    assert_allclose(estimated["gamma"], gamma, atol=0.004)
    assert_allclose(estimated["beta"], -0.02, atol=0.0002)


def test_a_steady_fall_converges_by_the_cubic_to_the_long_term_rate():
    fitted = fit(STEADY, long_term_rate=0.01, addition=0.004)
    # Ages 70, 90 and 100 take 20, 10 and 5 years. A cubic is half way there after half its time.
    assert falls(fitted, 70, 2029) == pytest.approx((0.024 + 0.01) / 2)
    assert falls(fitted, 90, 2024) == pytest.approx((0.02 + 0.8 * 0.004 + 0.8 * 0.01) / 2)
    assert_allclose(falls(fitted, [70, 100, 110, 120], 2045), [0.01, 0.004, 0, 0], atol=1e-12)
    assert fitted.rate(112, 2019) == pytest.approx(gompertz(112, YEARS)[-1, 0])

    sloped = fit(STEADY, long_term_rate={60: 0.02}, slope=-0.001, age_convergence=8)
    assert falls(sloped, 70, 2023) == pytest.approx(0.02 - 0.001 * 8 / 8)
    assert falls(sloped, 115, 2027) == pytest.approx(0.02)


def test_the_cohort_part_fades_along_each_cohort(men):
    fitted = fit(men, cohort_convergence=10)
    start = fitted.table("initial_improvements").set_index("age")["cohort"]
    cohort, age_period = (
        fitted.table(f"{part}_improvements").set_index("age") for part in ("cohort", "age_period")
    )
    assert abs(start[70]) > 1e-3 and cohort.loc[75, 2017] == pytest.approx(start[70] / 2)
    assert not cohort[2022].any() and not cohort.loc[:54, 2017].any()
    assert_allclose(falls(fitted, cohort.index, 2017), cohort[2017] + age_period[2017], atol=1e-10)


def test_the_size_ratio_removes_the_effect_of_size(men):
    small = replace(men, deaths=men.deaths / 10, exposure=men.exposure / 10)
    whole, adjusted = fit(men, clean=False), fit(small, clean=False, size_ratio=0.1)
    assert_allclose(adjusted.forecast().rates, whole.forecast().rates, rtol=1e-6)
    plain = fit(small, clean=False)
    assert not np.allclose(plain.fitted, whole.fitted, rtol=1e-3)
    assert "size_ratio" in serious(plain.warnings)[0] and not serious(adjusted.warnings)


def test_cleaning_repairs_one_wrong_exposure():
    exposure = STEADY.exposure.copy()
    exposure[0, -1, 10] *= 1.1
    data = replace(STEADY, exposure=exposure)
    cleaned = fit(data).window.exposure
    assert np.argwhere(cleaned != exposure).tolist() == [[0, 24, 10]]
    # The cell is one of the five in the mean that it is set against.
    assert cleaned[0, -1, 10] == pytest.approx(STEADY.exposure[0, -1, 10] * 1.1**0.2)
    assert_array_equal(fit(data, clean="no").window.exposure, exposure)


def pandemic():
    years = np.arange(2000, 2024)
    shares = np.where(years >= 2020, 0.5 ** (years - 2020.0), 0)
    return population(gompertz(AGES, years) * np.exp(0.2 * shares[:, None]), AGES, years)


def test_the_overlay_takes_the_pandemic_out_of_the_trend():
    fitted = fit(pandemic(), weights="full", half_life=1)
    assert_allclose(fitted.estimates[0].omega, 0.2, atol=1e-7)
    assert_allclose(fitted.table("initial_improvements")["age_period"][:41], 0.02, atol=1e-7)
    assert fitted.rate(105, 2023) == pytest.approx(
        gompertz(105, np.array([2023]))[0, 0] * np.exp(0.2 / 8 / 2)
    )
    assert not serious(fitted.warnings)
    assert "full weight" in serious(fit(pandemic(), version=2019).warnings)[0]
    assert "weight of 0.9" in serious(fit(pandemic(), weights={2020: 0.9, 2021: 0}).warnings)[0]
    assert "no weight" in serious(fit(pandemic(), half_life=1).warnings)[0]


def test_a_year_with_no_weight_is_an_excluded_year_and_still_the_jump_off():
    data = pandemic().select(years=(2000, 2021))
    by_version, excluded = fit(data, version=2021), fit(data, None, None, None, "2020-21")
    as_text = fit(data, version=2019, weights="2020: 0, 2021: 0")
    for fitted in (by_version, excluded, as_text):
        assert fitted.last_data_year == 2021 and fitted.n_observations == 20 * 41
        assert_allclose(fitted.rate(AGES, 2021), gompertz(AGES, np.array([2021]))[0], rtol=1e-7)
    assert "excluded year 2021" in serious(by_version.forecast(jump_off="observed").warnings)[0]


def test_a_weight_multiplies_a_years_deaths_and_exposure(men):
    halves = np.where(men.years == 2012, 0.5, 1)[:, None]
    halved = replace(men, deaths=men.deaths * halves, exposure=men.exposure * halves)
    weighted = fit(men, weights={2012: 0.5}, clean=False)
    assert_allclose(weighted.fitted, fit(halved, clean=False).fitted, rtol=1e-7)


def test_missing_cells_and_years_get_no_weight():
    deaths = STEADY.deaths.copy()
    deaths[0, 10], deaths[0, -1, 5], deaths[0, :, -1] = np.nan, np.nan, np.nan
    fitted = fit(replace(STEADY, deaths=deaths))
    assert fitted.window.ages[-1] == 99
    assert_allclose(fitted.fitted[0], gompertz(AGES[:-1], YEARS), rtol=1e-6)
    assert any("2005" in warning for warning in serious(fitted.warnings))


def test_each_sex_is_fitted_alone_to_the_ages_before_the_open_group(denmark):
    both, alone = fit(denmark), fit(denmark.select(sex="male"))
    assert both.window.data.age_range == "20-98" and not serious(both.warnings)
    assert_allclose(both.forecast().rates[1], alone.forecast().rates[0])
    initial = alone.table("initial_improvements").set_index("age")["age_period"]
    assert initial[104] == pytest.approx(initial[98] / 2) and initial[110] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"long_term_rate": None}, "needs a long-term rate"),
        ({"long_term_rate": 1.5}, "0.015 for 1.5%"),
        ({"long_term_rate": [0.01, 0.02]}, "cannot read long_term_rate"),
        ({"long_term_rate": "60: 0.01, 60: 0.02"}, "age 60 twice"),
        ({"version": 2024}, "no settings for 2024"),
        ({"half_life": 1}, "none of them has weight"),
        ({"weights": {2010: 25}}, "weight of 2010"),
        ({"weights": pd.DataFrame(1.0, [60, 61], [2000, 2001])}, "weights by year"),
        ({"weights": dict.fromkeys(range(1995, 2012), 0)}, "leave 8 years"),
        ({"years": (2012, 2019)}, "too few years"),
        ({"ages": (80, 89)}, "too few ages"),
        ({"size_ratio": 0}, "size_ratio"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(xm.InputError, match=message):
        fit(STEADY, **options)


def test_small_or_banded_data_are_refused(fund):
    with pytest.raises(xm.InputError, match="too few deaths"):
        fit(fund)
    with pytest.raises(xm.InputError, match="single ages"):
        fit(xm.sample("causes"))
