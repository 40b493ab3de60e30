"""The model rpec and project_scale, against known rates, identities and a plain solver."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.models.standards.simulated import population
from xlmort.findings import serious
from xlmort.sheet.changes import to_grid
from xlmort.sheet.functions.dispatcher import Dispatcher

AGES, YEARS, EVERY_AGE = np.arange(15, 98), np.arange(2004, 2020), np.arange(15, 121)


def steady_q(years, fall=0.02):
    return np.exp(-9.5 + 0.083 * AGES) * (1 - fall) ** (years[:, None] - 2000)


STEADY = population(-np.log1p(-steady_q(YEARS)), AGES, YEARS)


def scale_of(fit):
    return fit.table("scale").drop(columns="sex").set_index("age")


@pytest.fixture(scope="module")
def danish(denmark):
    return xm.fit("rpec", denmark, years=(1999, 2012), loads="2011: 0.1, 2013+: 0.02")


@pytest.mark.parametrize(("order", "ages"), [(3, (70, 89)), (2, (75, 89))])
def test_the_graduation_solves_the_stacked_least_squares(denmark, order, ages):
    data = denmark.select(ages, (1996, 2012), "male")
    fit = xm.fit("rpec", data, order=order, year_smoothing=30, age_smoothing=200)
    years, count = data.deaths[0].shape
    roots = np.sqrt(data.exposure[0] / data.exposure[0].mean()).ravel()
    along_years = np.kron(np.diff(np.eye(years), order, axis=0), np.eye(count))
    along_ages = np.kron(np.eye(years), np.diff(np.eye(count), order, axis=0))
    stacked = np.vstack([np.diag(roots), 30**0.5 * along_years, 200**0.5 * along_ages])
    smoother = np.linalg.pinv(stacked)[:, : roots.size] * roots
    log_q = np.log(1 - np.exp(-data.deaths[0] / data.exposure[0])).ravel()
    assert_allclose(fit.log_q[0].ravel(), smoother @ log_q, atol=1e-8)
    assert fit.n_parameters == pytest.approx(np.trace(smoother), abs=1)


def test_a_steady_fall_comes_back_and_converges_by_the_two_cubics():
    fit = xm.fit("rpec", STEADY)
    scale = scale_of(fit)
    assert fit.jump_off_year == 2017 and list(scale) == list(range(2005, 2038))
    assert_allclose(scale.loc[[15, 60, 95, 105, 115], 2010], [0.02, 0.02, 0.02, 0.01, 0], atol=1e-8)
    assert_allclose(fit.q(AGES[:-2], YEARS[:-2, None]), steady_q(YEARS[:-2])[:, :-2], rtol=1e-6)
    # After ten years the cubic by age has converged. The cohort aged 60 in 2017 is half way to the
    # long-term rate of age 80, which it will have then.
    by_age = 0.0135 - 0.0025 * 8 / 18
    assert scale.loc[70, 2027] == pytest.approx((by_age + (0.02 + 0.011) / 2) / 2)
    assert_allclose(scale.loc[[20, 62, 80, 95, 115], 2037], [0.0135, 0.0135, 0.011, 0.004, 0])
    assert fit.q(80, 2070) / fit.q(80, 2069) == pytest.approx(1 - 0.011)
    assert scale_of(xm.fit("rpec", STEADY, blend=0)).loc[70, 2027] == pytest.approx(by_age)
    quick = xm.fit("rpec", STEADY, age_convergence=4, cohort_convergence=4, step_back=0)
    assert scale_of(quick).columns[-1] == 2023 and scale_of(quick).loc[50, 2023] == 0.0135


def test_the_slope_of_the_early_versions_is_capped():
    falls = 0.02 + 0.005 * (YEARS - 2017)
    q = steady_q(YEARS, 0) * np.exp(-np.cumsum(falls))[:, None]
    data = population(-np.log1p(-q), AGES, YEARS)
    level, sloped = (scale_of(xm.fit("rpec", data, version=2014, slope_cap=c)) for c in (0, None))
    assert sloped.loc[60, 2027] - level.loc[60, 2027] == pytest.approx(0.003 * 20 / 8)
    assert sloped.loc[105, 2022] == pytest.approx(sloped.loc[95, 2022] / 2)


@pytest.mark.parametrize("version", range(2014, 2022))
def test_every_version_reaches_the_long_term_rate_that_is_given(version):
    by_age = xm.fit("rpec", STEADY, version=version, long_term_rate="60: 2%, 110: 1%")
    assert_allclose(scale_of(by_age)[2037], np.interp(EVERY_AGE, (60, 110), (0.02, 0.01)))
    doubled = by_age.with_long_term_rate(0.02 if version < 2020 else 0.027)
    usual = xm.fit("rpec", STEADY, version=version)
    assert_allclose(scale_of(doubled)[2037], 2 * scale_of(usual)[2037], atol=1e-9)


def test_loads_multiply_q_in_their_own_years():
    plain, years = xm.fit("rpec", STEADY), np.arange(2019, 2026)

    def ratios(loads, age=70):
        return xm.fit("rpec", STEADY, loads=loads).q(age, years) / plain.q(age, years)

    assert_allclose(ratios({2020: 0.15, 2022: 0.05}), [1, 1.15, 1, 1.05, 1, 1, 1])
    assert_allclose(ratios("2020: 15%, 2024+: 0.02"), [1, 1.15, 1, 1, 1, 1.02, 1.02])
    assert_allclose(ratios(pd.DataFrame({2021: {60: 0.1, 80: 0.3}})), [1, 1, 1.2, 1, 1, 1, 1])


def test_the_forecasts_ratios_are_its_scale_at_every_age_and_in_every_year(danish):
    scale = danish.table("scale", sex="male").drop(columns="sex").set_index("age")
    ages, years = scale.index.to_numpy()[:, None], scale.columns.to_numpy(int)
    ratios = danish.q(ages, years, "male") / danish.q(ages, years - 1, "male")
    assert scale.index[0] == 15 and scale.index[-1] == 120 and years[0] == 2000
    assert_allclose(1 - ratios, scale, atol=1e-10)


@pytest.mark.parametrize("year", [2003, 2016])
def test_its_scale_improves_a_table_as_the_option_base_does(danish, tmp_path, year):
    table = pd.Series(np.minimum(np.exp(-9.5 + 0.08 * EVERY_AGE), 1), EVERY_AGE, name="q")
    table.rename_axis("age").to_csv(tmp_path / "table.csv")
    danish.table("scale").to_csv(tmp_path / "scale.csv", index=False)
    based = danish.refit(danish.window.data, base=table, base_year=year)
    cells = EVERY_AGE, np.arange(year, 2060)[:, None], "female"
    for improved in (
        xm.basis(q=table, sex="female", improvements=danish.table("scale"), year=year),
        xm.read_basis(tmp_path / "table.csv", tmp_path / "scale.csv", year, "female"),
    ):
        assert_allclose(improved.q(*cells), based.q(*cells), rtol=1e-8)
    assert_allclose(based.q(EVERY_AGE, year, "male"), table)


def test_a_heavy_load_is_accepted_as_a_scale_and_a_mistyped_cell_is_not():
    plain, loaded = (scale_of(xm.fit("rpec", STEADY, loads=x)) for x in (None, {2020: 0.4}))
    table = pd.Series(steady_q(np.array([2012]))[0], AGES)
    before, after = (xm.basis(q=table, improvements=s, year=2012) for s in (plain, loaded))
    assert_allclose(after.q(70, [2020, 2021]) / before.q(70, [2020, 2021]), [1.4, 1])
    assert "load for the pandemic" in serious(after.warnings)[0]
    plain.loc[70, 2021] = 0.5
    with pytest.raises(xm.InputError, match="at age 70, 2021"):
        xm.basis(q=table, improvements=plain, year=2012)


def test_excluded_years_and_missing_cells_get_no_weight():
    years = np.arange(2004, 2024)
    shocks = np.where(np.isin(years, (2020, 2021)), 1.2, 1)[:, None]
    data = population(-np.log1p(-steady_q(years)) * shocks, AGES, years)
    assert "pandemic" in serious(xm.fit("rpec", data).warnings)[0]
    deaths = data.deaths.copy()
    deaths[0, 3, 50] = np.nan
    fit = xm.fit("rpec", replace(data, deaths=deaths), exclude_years="2020-21")
    assert_allclose(scale_of(fit).loc[20:95, :2021], 0.02, atol=1e-7)
    ended = xm.fit("rpec", data, years=(2004, 2021), exclude_years="2020-21")
    assert (ended.jump_off_year, ended.last_data_year) == (2017, 2021)


def test_data_that_end_early_fade_from_two_ages_before_their_last():
    scale = scale_of(xm.fit("rpec", STEADY, ages=(50, 87)))
    assert_allclose(scale.loc[[50, 85, 100, 115], 2015], [0.02, 0.02, 0.01, 0], atol=1e-8)


def test_cells_with_no_deaths_are_refused_unless_the_default_ages_can_avoid_them(denmark, fund):
    data = denmark.select(years=(1995, 2012), sex="female")
    assert xm.fit("rpec", data).first_age == 16
    with pytest.raises(xm.InputError, match=r"age 15 in 1998.*ages from 16"):
        xm.fit("rpec", data, (15, 97))
    with pytest.raises(xm.InputError, match="too few deaths"):
        xm.fit("rpec", fund)
    with pytest.raises(xm.InputError, match="single ages"):
        xm.fit("rpec", xm.sample("causes"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"version": 2022}, "from 2014 to 2021, not 2022"),
        ({"order": 4}, "order"),
        ({"loads": {2017: 0.1}}, "not after the jump-off year"),
        ({"loads": {2020: 15}}, "fraction"),
        ({"loads": "2020+: 0.1, 2021: 0.1"}, "only the last year"),
        ({"loads": 0.1}, "cannot read loads"),
        ({"years": (2015, 2019)}, "too few years"),
        ({"ages": (15, 60)}, "end at 60"),
        ({"base": {60: 0.01}, "base_year": 2010, "closing": "hold"}, "leave closing out"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.fit("rpec", STEADY, **options)


def test_a_published_scale_is_projected_as_the_fit_that_made_it_would_be(tmp_path):
    fit, changes = xm.fit("rpec", STEADY), {"long_term_rate": 0.01, "loads": {2020: 0.15}}
    published, expected = fit.table("scale"), fit.refit(STEADY, **changes).table("scale")
    published.to_csv(tmp_path / "scale.csv", index=False)
    for source in (published, tmp_path / "scale.csv"):
        pd.testing.assert_frame_equal(xm.project_scale(source, **changes), expected, atol=1e-9)
    with pytest.raises(xm.InputError, match="that of 2021, not 2019"):
        xm.project_scale(published, version=2019)
    with pytest.raises(xm.InputError, match="not those of any version"):
        xm.project_scale(expected)
    with pytest.raises(xm.InputError, match="not its jump-off, 2000"):
        xm.project_scale(published, jump_off_year=2000)


def test_ranges_and_handles_reach_the_options_in_cells():
    dispatch = Dispatcher(on_disk=False)

    def grid(frame):
        return [[c if isinstance(c, str) else float(c) for c in frame], *to_grid(frame.to_numpy())]

    rates, loads = [["age", "rate"], [60.0, 0.02], [115.0, 0.0]], [[None, 2020.0, "2021+"]]
    loads += [[60.0, 0.1, 0.0], [80.0, 0.2, 0.04]]
    options = {"long_term_rate": {60: 0.02, 115: 0}}
    options["loads"] = {2020: {60: 0.1, 80: 0.2}, "2021+": {60: 0, 80: 0.04}}
    expected = xm.fit("rpec", STEADY, **options)
    published = grid(xm.fit("rpec", STEADY).table("scale"))
    spilled = dispatch("MORT_PROJECT_SCALE", [published, rates, loads])
    assert_allclose(np.array([row[2:] for row in spilled[1:]]), scale_of(expected), atol=1e-9)

    table = [[float(age), q] for age, q in zip(AGES, steady_q(YEARS)[0].tolist(), strict=True)]
    improved = dispatch("MORT_BASIS", [table, None, "male", None, spilled, 2004.0])[0][0]
    data, base = dispatch("MORT_DATA", [grid(STEADY.to_frame())]), dispatch("MORT_BASIS", [table])
    model, loads[0][0] = "rpec; long_term_rate=60: 0.02, 115: 0", "loads"
    pairs = [["loads", "2020: 0.15, 2021+: 2%"], ["base", base[0][0]], ["base_year", 2004.0]]
    fits = (dispatch("MORT_FIT", [model, data[0][0], *[None] * 4, x])[0][0] for x in (loads, pairs))
    for handle in (improved, *fits):
        shown = dispatch("MORT_Q", [handle, 70.0, 2030.0, "male"])
        assert np.ravel(shown)[0] == pytest.approx(expected.q(70, 2030), rel=1e-6)
