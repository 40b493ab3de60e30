"""The one plausibility check, on every route to a Basis, and the severities of models' warnings."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from benchmarks.populations import POOL
from tests.models.test_contract import OPTIONS, case
from xlmort.findings import NOT_CONVERGED, UNGRADED, has, note, serious, worst
from xlmort.models.registry import MODELS
from xlmort.models.warning_codes import MODEL_FAULT, SIMULATION_ONLY
from xlmort.projection.basis import Basis
from xlmort.projection.crude import crude_rates
from xlmort.projection.extent import Extent
from xlmort.projection.plausibility import IMPLAUSIBLE, expectancies, faults
from xlmort.strata import Stratum

AGES = np.arange(121)
HUMAN = 2e-4 + 1 / (1 + np.exp(0.115 * (103 - AGES)))
SMALL_WINDOW = {"ages": (55, 95), "years": (1980, 2022), "exclude_years": "2020-21"}


def table(rates, **labels):
    return Basis(Extent((Stratum(**labels),), 0), rates[None, None], "test")


def trending(improvement, last_data_year=None):
    extent = Extent((Stratum(),), 0, 2020, 2080, last_data_year)
    factors = (1 - improvement) ** np.arange(extent.years.size)
    return Basis(extent, (factors[:, None] * HUMAN)[None], "test")


def flags(basis):
    return [fault.flag for fault in faults(basis.extent, basis.rates)]


def checks(result):
    return [warning for warning in result.warnings if warning.code == IMPLAUSIBLE]


def changed(ages, rates):
    result = HUMAN.copy()
    result[ages] = rates
    return result


@pytest.fixture(scope="module")
def danish_fit():
    return xm.fit("lc", xm.sample("denmark"), ages=(50, 98))


def test_its_life_expectancy_is_that_of_the_life_table():
    assert expectancies(np.full((1, 30), 0.02)) == pytest.approx(50)
    assert expectancies(HUMAN[None, 65:]) == pytest.approx(xm.life_expectancy(table(HUMAN), 65))


@pytest.mark.parametrize(
    ("rates", "flag", "severity"),
    [
        (changed(slice(99, None), 0), "lives never end", "unusable"),
        (changed(slice(99, None), 1e-6), "lives never end", "unusable"),
        (changed(70, np.nan), "rates missing", "unusable"),
        (changed(70, -0.01), "rates missing", "unusable"),
        (changed(slice(17, None), HUMAN[17]), "life expectancy at 0 too high", "doubtful"),
        (changed(slice(80, None), HUMAN[80]), "life expectancy at 90 too high", "doubtful"),
        (HUMAN / 100, "life expectancy at 0 too high", "doubtful"),
        (HUMAN * 100, "life expectancy at 40 too low", "doubtful"),
        (np.full(121, 0.05), "rates do not rise with age", "doubtful"),
        (HUMAN[::-1], "rates do not rise with age", "doubtful"),
        (changed(72, HUMAN[72] * 10), "a rate is out of line", "doubtful"),
        (changed(72, HUMAN[72] / 10), "a rate is out of line", "doubtful"),
        (changed(72, 0), "a rate is out of line", "doubtful"),
    ],
)
def test_a_table_that_is_not_human_mortality_is_found(rates, flag, severity):
    basis = table(rates)
    assert flag in flags(basis) and worst(basis.warnings) == severity
    assert severity in repr(basis)


@pytest.mark.parametrize(
    "rates",
    [
        HUMAN,
        changed(slice(105, None), np.inf),
        changed(slice(90, None), 0.24),
        np.repeat(HUMAN[2::5], 5)[np.minimum(AGES, 119)],
        0.02 + 2 * changed(0, 0.15),
    ],
    ids=["plain", "certain death", "open group", "bands", "historic"],
)
def test_tables_of_every_usual_form_pass(rates):
    assert not table(rates).warnings


def test_random_human_tables_pass_and_are_found_in_the_wrong_unit():
    generator = np.random.default_rng(1)
    for _ in range(100):
        slope, middle, floor = generator.uniform([0.09, 95, 0], [0.14, 106, 0.003])
        rates = floor + 1 / (1 + np.exp(slope * (middle - AGES)))
        rates *= generator.lognormal(0, generator.uniform(0, 0.1), AGES.size)
        assert not flags(table(rates))
        assert flags(table(rates / 10)) and flags(table(rates * 100))


def test_a_cause_of_death_may_be_rare_and_fall_with_age():
    rare = HUMAN[::-1] / 1e4
    assert checks(table(rare)) and not table(rare, cause="accidents").warnings


@pytest.mark.parametrize(
    ("improvement", "given", "forecast"),
    [
        (0.015, "note", "note"),
        (0, "note", "note"),
        (-0.003, "doubtful", "doubtful"),
        (-0.04, "doubtful", "unusable"),
        (0.04, "doubtful", "doubtful"),
    ],
)
def test_the_direction_and_pace_of_change(improvement, given, forecast):
    assert worst(trending(improvement).warnings) == given
    assert worst(trending(improvement, 2020).warnings) == forecast


def test_swapped_sexes_are_found():
    extent = Extent((Stratum("female"), Stratum("male")), 0)
    rates = np.array([[0.7 * HUMAN], [1.1 * HUMAN]])
    assert not flags(Basis(extent, rates, ""))
    assert flags(Basis(extent, rates[::-1], "")) == ["men outlive women"]


def test_a_select_table_passes_and_its_groups_share_one_warning():
    select = pd.DataFrame({1: HUMAN[50:70] / 5, 2: HUMAN[51:71] / 2}, index=AGES[50:70])
    basis = xm.basis(q=pd.Series(HUMAN[:111]), select_q=select)
    assert not checks(basis)
    (warning,) = (w for w in checks(xm.adjust(basis, 0.02)) if "at age 0" in w)
    assert "20 other groups" in warning


def test_every_route_to_a_basis_is_checked(danish_fit, tmp_path):
    forecast, paths = danish_fit.forecast(), danish_fit.simulate(10)
    assert not any(serious(result.warnings) for result in (danish_fit, forecast, paths))
    light = xm.adjust(paths, 0.05)
    unchecked = replace(light.central(), warnings=(), checked=True)
    assert not unchecked.warnings
    xm.save(unchecked, tmp_path / "basis.json")
    routes = (
        light,
        light.central(),
        light.path(3),
        xm.adjust(danish_fit, 0.05),
        replace(forecast, rates=forecast.rates * 0.05),
        xm.load(tmp_path / "basis.json"),
        copy.deepcopy(light.central()),
    )
    assert checks(light) and all(checks(route) == checks(light) for route in routes)


def test_an_adjusted_basis_is_judged_afresh_and_keeps_its_other_warnings():
    light = replace(table(HUMAN / 10), warnings=(note("Kept."),))
    assert checks(light) and xm.adjust(light).warnings == light.warnings
    assert xm.adjust(light, 10).warnings == ("Kept.",)


def test_a_fit_that_did_not_converge_is_unusable_whatever_its_notes(danish_fit):
    stopped = replace(danish_fit, converged=False)
    for result in (stopped, stopped.forecast(), xm.adjust(stopped, 0.9), stopped.simulate(5)):
        first = result.warnings[0]
        assert (first.code, first.severity) == (NOT_CONVERGED, "unusable")


def test_a_fault_of_the_paths_alone_is_doubtful_only_on_a_simulation():
    fit = xm.fit("lc", xm.sample("denmark"), ages=(60, 98), period_order=(0, 1, 1))
    for result, severity in ((fit.forecast(), "note"), (fit.simulate(5), "doubtful")):
        assert [w.severity for w in result.warnings if w.code == SIMULATION_ONLY] == [severity]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_every_models_warnings_are_graded_and_worst_first(name):
    data, reference, _ = case(name)
    fit = xm.fit(name + OPTIONS.get(name, ""), data, reference=reference)
    assert fit.warnings == fit.forecast().warnings
    for jump_off in ("fitted", "observed" if name == "cointegrated" else "filtered"):
        warnings = fit.forecast(jump_off=jump_off).warnings
        severities = [warning.severity for warning in warnings]
        assert not has(warnings, UNGRADED) and severities == sorted(severities, reverse=True)


def test_a_law_that_misses_the_deaths_is_doubtful_and_flagged():
    women = xm.sample("denmark").select(sex="female", years=(2000, 2012))
    poor, good = xm.fit("normal", women, ages=(30, 98)), xm.fit("makeham", women, ages=(70, 95))
    deaths, expected = (
        own[0, -10:, :5].sum() for own in (poor.window.deaths, poor.window.exposure * poor.fitted)
    )
    (flag,) = poor.caveats(0)
    assert flag.startswith("doubtful: ")
    assert f"{1 - expected / deaths:.0%} too low at ages 30-34" in flag
    assert not has(good.warnings, MODEL_FAULT)
    assert "too low" in xm.compare("normal, lc", women, interest=0.02).table("league").to_string()


def test_a_steady_closing_is_a_weighted_line_on_every_path():
    men = xm.sample("denmark").select((60, 95), (1990, 2012), "male")
    usual, steady = (xm.fit("apc", men, closing=rule) for rule in ("kannisto", "steady"))
    ages, fitted = np.arange(76, 121), 20
    weights = 1 - ((ages[:fitted] - 85.5) / 10.5) ** 2
    for make in (lambda fit: fit.forecast(), lambda fit: fit.simulate(4).path(3)):
        before, after = (make(fit).rate(ages, 2030) for fit in (usual, steady))
        logits = np.log(before[:fitted] / (1 - before[:fitted]))
        line = np.polyval(np.polyfit(ages[:fitted], logits, 1, w=np.sqrt(weights)), ages[fitted:])
        np.testing.assert_array_equal(after[:fitted], before[:fitted])
        np.testing.assert_allclose(after[fitted:], 1 / (1 + np.exp(-line)), rtol=1e-9)
    assert steady.simulate(4).rate(110, 2030)[3] == pytest.approx(after[110 - 76])


def test_a_range_of_years_that_was_subtracted_is_noticed():
    frame = xm.sample("denmark").select((60, 90), sex="male").to_frame()
    data = xm.read(frame.assign(year=frame["year"] + 10))
    slip, meant = (xm.fit("lc", data, exclude_years=years) for years in (2020 - 21, "2020-21"))
    assert any("If you meant 2020-21" in warning for warning in serious(slip.warnings))
    assert not serious(meant.warnings)


@pytest.mark.parametrize(("own", "reference"), [("USA", None), ("ISL", "FRATNP")])
def test_the_original_saint_is_unusable_where_its_background_runs_away(hmd, own, reference):
    fit = xm.fit("saint-original", hmd(own), reference=reference and hmd(reference))
    for result in (fit, fit.forecast(jump_off="filtered"), fit.simulate(10)):
        assert worst(result.warnings) == "unusable"
    assert not fit.is_credible(0) and "NOT CREDIBLE" in fit.caveats(0)


@pytest.mark.parametrize("code", ["ISL", "LUX"])
@pytest.mark.parametrize("model", ["apc", "rh", "plat"])
def test_cohort_noise_in_the_closing_is_named_and_the_advice_cures_it(hmd, model, code):
    women = hmd(code).select(sex="female")
    usual, steady = (
        xm.fit(model, women, **SMALL_WINDOW, closing=c) for c in ("kannisto", "steady")
    )
    assert any("tilts the closing" in w and "closing=steady" in w for w in serious(usual.warnings))
    assert not has(steady.warnings, MODEL_FAULT)
    before, after = (
        np.abs(np.diff(xm.life_expectancy(fit, 100, np.arange(2022, 2063)))).max()
        for fit in (usual, steady)
    )
    assert before > 0.5 and after < 0.2


@pytest.mark.parametrize(
    ("law", "sex"), [("normal", "male"), ("logistic", "male"), ("makeham", "female")]
)
def test_laws_that_do_not_suit_the_uk_are_doubtful(hmd, law, sex):
    fit = xm.fit(law, hmd("GBR_NP").select((40, 100), (1980, 2022), sex), exclude_years="2020-21")
    assert worst(fit.warnings) == "doubtful" and fit.caveats(0)


@pytest.mark.slow
def test_every_nations_crude_rates_and_lee_carter_forecast_pass(hmd, shared):
    for path in sorted((shared / "data" / "hmd").glob("*.csv.gz")):
        data = hmd(path.name.removesuffix(".csv.gz"))
        assert not checks(crude_rates(data)), path.name
        assert not checks(xm.fit("lc", data, ages=(20, 98), years=(1970, 2019))), path.name


def test_saint_is_quiet_on_the_sample_fund():
    fit = xm.fit("saint", xm.sample("fund"), reference=xm.sample("denmark"))
    assert not serious(fit.forecast(jump_off="filtered").warnings)


@pytest.mark.parametrize("code", ["DNK", "GBR_NP", "JPN"])
@pytest.mark.slow
def test_saint_is_quiet_on_nations_against_the_pool(hmd, code):
    pool = xm.pool([hmd(country) for country in POOL.split()])
    fit = xm.fit("saint", hmd(code), reference=pool, exclude_years="2020-21")
    codes = [warning.code for warning in serious(fit.forecast(jump_off="filtered").warnings)]
    # The United Kingdom's deaths in 2022 were still a tenth above the trend.
    assert codes == (["unlisted-shock"] if code == "GBR_NP" else [])


def test_an_automatic_gain_that_follows_noise_is_doubtful_until_one_is_given():
    denmark = xm.sample("denmark")
    book = xm.synthetic_book(denmark, 9500, ages="55-98", years="2003-2012", seed=10)
    automatic, given = (
        xm.fit("saint", book, reference=denmark, **options).forecast(jump_off="filtered")
        for options in ({}, {"spread_gain": 0.2})
    )
    assert has(serious(automatic.warnings), MODEL_FAULT) and not has(given.warnings, MODEL_FAULT)


def test_a_league_of_laws_flags_those_that_are_doubtful(denmark):
    league = xm.compare_laws("normal, gompertz", denmark.select("60-98", sex="male"), years=2012)
    flags = league.table("league").set_index("model")["flags"]
    assert flags["gompertz"] == "none" and flags["normal"].startswith("doubtful: ")
