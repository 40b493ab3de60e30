"""Decompositions of life expectancy, graduation, and the zenith of a gap."""

import json

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.support.known_truth import with_deaths
from xlmort.actuarial.disparity import expectancy, weights
from xlmort.actuarial.trajectory import Trajectory
from xlmort.strata import Stratum

AGES = np.arange(111)
LOW = 2e-4 + np.exp(-11 + 0.105 * AGES)
HIGH = 5e-4 + np.exp(-10 + 0.098 * AGES)


def noise_free(female, male):
    """Rates, years by ages from 2000 and age 0, as simulated data."""
    rates = np.array([np.atleast_2d(female), np.atleast_2d(male)])
    exposure = np.broadcast_to(1e5 * np.exp(-((AGES / 80) ** 6)), rates.shape)
    strata, years = (Stratum("female"), Stratum("male")), 2000 + np.arange(rates.shape[1])
    return xm.Experience(strata, years, AGES, np.ones(111), rates * exposure, exposure, "simulated")


def table(female, male):
    """Lists of rates by age, one for each year from 2000, as a Basis."""
    years = 2000 + np.arange(len(female))
    frames = {"female": female, "male": male}
    return xm.basis(mu={s: pd.DataFrame(np.transpose(m), AGES, years) for s, m in frames.items()})


def zenith_of(report):
    return [report.headlines[f"{what} at the zenith"] for what in ("life expectancy", "gap")]


def middles(omega, step):
    return step * (np.arange(round(omega / step)) + 0.5)


@pytest.fixture(scope="module")
def sweden(shared):
    return json.loads((shared / "reference/sex-gap/sweden-1950-2000.json").read_bytes())


@pytest.fixture(scope="module")
def fit(denmark):
    return xm.fit("lc", denmark, "50-95")


def test_a_constant_rate_has_the_truncated_exponentials_expectancy():
    assert expectancy(np.full(110, 0.02)) == pytest.approx((1 - np.exp(-2.2)) / 0.02, rel=1e-13)
    assert expectancy(np.zeros(110)) == 110


def test_a_weight_is_the_derivative_of_the_expectancy():
    mu = LOW[:110] * np.where(AGES[:110] < 5, 0.04, 1)
    nudges = np.exp(1e-3 * np.eye(110))
    slopes = (expectancy(mu / nudges) - expectancy(mu * nudges)) / 2e-3
    assert weights(mu) == pytest.approx(slopes, rel=1e-5, abs=1e-10)
    assert weights(np.array([9e-6]))[0] == pytest.approx(9e-6 / 2 - 81e-12 / 3, rel=1e-9)


@pytest.mark.parametrize("kind", ["period", "cohort"])
def test_disparity_is_what_a_uniform_fall_buys(fit, kind):
    ages, years = np.array([[50], [80]]), [2000, 2030]
    lower, higher = (
        xm.life_expectancy(xm.adjust(fit, np.exp(s)), ages, years, "male", kind)
        for s in (-1e-4, 1e-4)
    )
    found = xm.lifespan(fit, ages, years, "male", "disparity", kind)
    assert found == pytest.approx((lower - higher) / 2e-4, rel=1e-6)
    paths = fit.simulate(3, 20)
    each = xm.lifespan(paths, 65, 2030, "male", "disparity", kind)
    assert each[2] == pytest.approx(xm.lifespan(paths.path(2), 65, 2030, "male", "disparity", kind))


def test_arriaga_is_the_textbook_formula_on_our_life_tables(denmark):
    one, two = (xm.life_table(denmark, 30, year, "male")[:80] for year in (1974, 2012))
    (l1, big1), (l2, big2) = ((t["l"].to_numpy(), t["L"].to_numpy()) for t in (one, two))
    later, ratios = big2[::-1].cumsum()[::-1] - big2, np.append(l1 / l2, 0)
    wanted = (l1 * (big2 / l2 - big1 / l1) - later * np.diff(ratios)) / l1[0]
    report = xm.decompose(denmark, 30, "1974, 2012", "male", bands=[65])
    assert report.table("by_age")["part"].tolist() == pytest.approx(wanted, abs=1e-12)
    lives = xm.life_expectancy(denmark, 30, [1974, 2012], "male", term=80)
    assert report.table("by_band").to_dict("records") == [
        {
            "period": "1974-2012",
            "30-64": pytest.approx(wanted[:35].sum()),
            "65+": pytest.approx(wanted[35:].sum()),
            "total": pytest.approx(lives[1] - lives[0], abs=1e-10),
        }
    ]


def test_two_bases_differ_only_at_the_ages_where_they_do_and_symmetry_drops_the_order():
    low = xm.basis(mu=pd.Series(LOW))
    other = xm.basis(mu=pd.Series(np.where((AGES >= 40) & (AGES < 65), HIGH, LOW)))
    there, back = (
        xm.decompose(a, other=b, symmetric=True).table("by_band").iloc[0, 1:].astype(float)
        for a, b in ((low, other), (other, low))
    )
    change = xm.life_expectancy(other, 0, term=110) - xm.life_expectancy(low, 0, term=110)
    assert there.tolist() == pytest.approx([0, 0, 0, change, 0, 0, change], abs=1e-10)
    assert back.tolist() == pytest.approx((-there).tolist())


def test_a_table_that_ends_in_certain_death_decomposes():
    short, long = xm.basis(q={60: 0.1, 61: 1.0}), xm.basis(q={60: 0.1, 61: 0.5, 62: 1.0})
    change = xm.life_expectancy(long, 60) - xm.life_expectancy(short, 60)
    assert xm.decompose(short, other=long).table("by_band")["total"][0] == pytest.approx(change)
    assert 0 < xm.lifespan(short, 60, measure="disparity") < 0.1


def test_a_uniform_fall_is_all_level_and_leaves_the_zenith():
    basis = table([LOW, 0.6 * LOW], [HIGH, 0.6 * HIGH])
    change = xm.sex_gap(basis, years="2000-01").table("change").iloc[0]
    assert change["change"] < -0.1
    assert change["level_effect"] == pytest.approx(change["change"], abs=1e-8)
    assert change[["ratio_effect", "pace_effect"]].tolist() == pytest.approx([0, 0], abs=1e-12)
    before, after = (zenith_of(xm.gap_zenith(basis, year=year)) for year in (2000, 2001))
    assert after == pytest.approx(before, abs=1e-5)
    keyfitz = xm.decompose(basis, periods=[2000, 2001], sex="male").table("improvement").iloc[0]
    assert keyfitz["yearly_improvement"] == pytest.approx(-np.log(0.6))
    assert keyfitz[["covariance", "remainder"]].tolist() == pytest.approx([0, 0], abs=1e-8)


def test_taking_one_constant_from_both_widens_the_gap():
    basis = table([LOW, LOW - 1e-4], [HIGH, HIGH - 1e-4])
    assert xm.sex_gap(basis, years="2000-01").headlines["change"] > 0.01


def test_every_split_of_a_change_adds_up(denmark):
    report = xm.sex_gap(denmark, 40)
    change, by_year = report.table("change"), report.table("by_year").set_index("year")
    low, high = (
        xm.life_expectancy(denmark, 40, by_year.index, sex, term=70) for sex in denmark.sexes
    )
    assert by_year["gap"].tolist() == pytest.approx(low - high, abs=1e-10)
    gaps = by_year["gap"][[1974, 1980, 1990, 2000, 2010, 2012]]
    assert report.table("gap_by_band")["total"].tolist() == pytest.approx(gaps.tolist(), abs=1e-10)
    for total in (
        change["ratio_effect"] + change["level_effect"],
        change["pace_effect"] + change["disparity_effect"] + change["covariance_effect"],
        report.table("change_by_band")[["40-64", "65-79", "80+"]].sum(axis=1),
    ):
        assert total.tolist() == pytest.approx(np.diff(gaps), abs=1e-8)


def test_empty_cells_leave_life_expectancy_alone_and_show_in_the_remainder():
    def empty(deaths, exposure):
        deaths[0, 1, 30], exposure[0, 1, 30] = 0, 100

    data = with_deaths(noise_free([LOW, LOW], [HIGH, HIGH]), empty)
    report, lives = xm.sex_gap(data), xm.life_table(data, 0, 2001, "female", open_age=100)
    assert report.headlines["life expectancy, low"] == pytest.approx(lives["L"][:110].sum() / 1e5)
    # Half a death in 100 years of exposure costs about 0.005 of the 50 years then left.
    assert report.table("change")["remainder"][0] == pytest.approx(0.25, rel=0.1)
    assert "half a death in 1 cell" in report.warnings[-1]


def test_a_year_with_a_hole_is_left_out_and_the_rest_are_unchanged(denmark, fit):
    def hole(deaths, exposure):
        deaths[1, 1990 - 1974, 70] = exposure[1, 1990 - 1974, 70] = np.nan

    data = with_deaths(denmark, hole)
    report, whole = xm.sex_gap(data, 65), xm.sex_gap(denmark, 65).table("by_year")
    wanted = whole[whole["year"] != 1990].reset_index(drop=True)
    pd.testing.assert_frame_equal(report.table("by_year"), wanted)
    assert "no observed gap in 1990" in report.warnings[0]
    change = report.table("change").set_index("period")["change"]
    assert change["1980-2000"] == pytest.approx(whole["gap"][26] - whole["gap"][6])
    assert xm.sex_gap(fit, 65, data=data).table("by_year")["observed"].count() == 38
    assert len(xm.sex_gap(data, 71).table("by_year")) == 39
    for ask, message in (({"periods": "1990, 2000"}, "unlike 1990"), ({"years": 1990}, "age 70")):
        with pytest.raises(xm.InputError, match=message):
            xm.sex_gap(data, 65, **ask)


def test_a_forecast_that_starts_away_from_the_observed_gap_is_warned_of(denmark):
    fit = xm.fit("li-lee", denmark, "55-98")
    fitted, observed = (
        " ".join(xm.sex_gap(fit.forecast(5, jump_off), 65, data=denmark).warnings)
        for jump_off in ("fitted", "observed")
    )
    assert "but 2.69 was observed in 2012" in fitted and "gap starts" not in observed


def test_any_two_groups_have_a_gap(denmark):
    both = xm.stack({"a": denmark, "b": with_deaths(denmark, lambda d, e: d.__imul__(1.2))})
    wanted = np.subtract(
        *(xm.life_expectancy(both, 65, 2012, "male", term=45, group=g) for g in "ab")
    )
    ask = {"age": 65, "years": 2012, "sex": "male"}
    assert xm.sex_gap(both, **ask).headlines["gap"] == pytest.approx(wanted)
    swapped = xm.sex_gap(both, **ask, low="b", high="a")
    assert swapped.headlines["gap"] == pytest.approx(-wanted) and "negative" in swapped.warnings[0]
    assert xm.sex_gap(both, 65, 2012, group="b").headlines["high"] == "male"


def test_a_simulation_gives_the_gaps_interval_path_by_path(fit):
    paths = fit.simulate(5, 10)
    gaps = [xm.sex_gap(paths.path(j), 65, 2022).headlines["gap"] for j in range(5)]
    row = xm.sex_gap(paths, 65, 2022).table("by_year").iloc[0]
    assert row["gap"] == pytest.approx(xm.sex_gap(fit, 65, 2022).headlines["gap"])
    assert row[["2.5%", "97.5%"]].tolist() == pytest.approx(np.quantile(gaps, [0.025, 0.975]))


def test_a_forecast_that_turns_a_widening_gap_is_warned_of(denmark):
    t = np.arange(30)[:, None]
    # Men gain on women for twenty years, and then lose a little.
    turned = noise_free(LOW * np.exp(-0.01 * t), HIGH * np.exp(-0.02 * np.minimum(t, 19)))
    fit = xm.fit("lc", turned, "50-99", method="svd")
    report = xm.sex_gap(fit)
    assert "observed gap widened" in report.warnings[0] and "2030-2039" in report.warnings[0]
    assert report.table("by_year")["observed"].count() == 30
    assert "observed gap widened" in xm.sex_gap(fit.forecast(20), data=turned).warnings[0]
    assert "widened" not in " ".join(xm.sex_gap(xm.fit("lc", denmark, "50-95")).warnings)


@pytest.mark.parametrize(
    ("d_alpha", "d_beta", "wanted"),
    [(1.25, -0.012, (33.455, 9.1963)), (2.2, -0.021, (38.658, 16.6495))],
)
def test_gompertz_data_return_their_parameters_and_zenith(d_alpha, d_beta, wanted):
    low = np.exp(-11 + 0.1 * AGES)
    report = xm.gap_zenith(
        noise_free(low, low * np.exp(d_alpha + d_beta * AGES)), method="gompertz"
    )
    found = report.table("parameters")[["alpha", "beta"]].to_numpy().ravel()
    assert found == pytest.approx([-11, 0.1, -11 + d_alpha, 0.1 + d_beta], abs=1e-8)
    assert (np.abs(np.subtract(zenith_of(report), wanted)) < [0.005, 1e-3]).all()
    assert report.headlines["verdict"] == "closing" and report.headlines["peaks"] == 1


def test_the_zenith_of_constant_rates_is_where_the_disparities_meet():
    report = xm.gap_zenith(table([np.full(111, 0.05)], [np.full(111, 0.1)]))
    assert zenith_of(report) == pytest.approx([62.627, 22.3995], abs=1e-3)
    top = 0.05 * report.table("peaks")["factor"][0]
    assert top == pytest.approx(0.0114221, abs=1e-7)
    assert weights(np.full(110, top)).sum() == pytest.approx(weights(np.full(110, 2 * top)).sum())
    assert report.headlines["verdict"] == "widening"


def test_the_gaps_slope_is_the_difference_in_disparity():
    path = Trajectory(LOW, HIGH, 1.0)
    for shift in (-3, 0, 4):
        slope = (path.at(shift + 1e-4)[1] - path.at(shift - 1e-4)[1]) / 2e-4
        assert slope == pytest.approx(np.diff(path.disparities(shift))[0], rel=1e-6)


def test_a_zenith_needs_neither_the_young_nor_single_ages(denmark):
    whole, adults = (
        xm.gap_zenith(d, 0, method="gompertz") for d in (denmark, denmark.select("20-99"))
    )
    assert zenith_of(adults) == pytest.approx(zenith_of(whole))
    frame = denmark.select("60-99", 2012).to_frame()
    bands = frame.groupby([frame["age"] // 5 * 5, "year", "sex"])[["deaths", "exposure"]].sum()
    banded = xm.gap_zenith(xm.read(bands.reset_index().assign(width=5))).headlines
    assert banded["method"] == "steps"
    assert banded["gap"] == pytest.approx(xm.sex_gap(denmark, 60).headlines["gap"], abs=0.05)


def test_a_two_level_curve_has_two_peaks():
    u = np.clip((middles(120, 0.01) - 60) / 5, 0, 1)
    mu = np.exp(-1) * (1 + 49 * (3 * u**2 - 2 * u**3))
    path = Trajectory(mu, 1.5 * mu, 0.01)
    found = np.array([(peak.expectancy, peak.gap) for peak in path.peaks()])
    assert (np.abs(found - [(34.065, 7.6234), (89.566, 7.5611)]) < [0.005, 1e-3]).all()
    assert not path.ratio_never_rises()


@pytest.mark.parametrize("d_beta", [-0.012, 0.0, 0.01, 0.0111, 0.03])
def test_the_condition_for_one_peak_is_gompertzs_closed_form(d_beta):
    x = middles(110, 0.02)
    path = Trajectory(np.exp(-10 + 0.1 * x), np.exp(-9.9 + (0.1 + d_beta) * x), 0.02)
    assert path.ratio_never_rises() == (d_beta + 0.1 * (1 - np.exp(0.1)) <= 0)


def test_a_gap_with_no_peak_or_one_out_of_reach_says_so():
    swapped = xm.gap_zenith(table([2 * LOW], [LOW]))
    assert np.isnan(zenith_of(swapped)).all() and "no peak" in swapped.warnings[1]
    assert swapped.headlines["verdict"] == "closing"
    tiny = xm.gap_zenith(table([np.full(111, 1e-9)], [np.full(111, 2e-9)]))
    assert tiny.table("peaks")["at_edge"].tolist() == [True] and "edge" in tiny.warnings[0]


def test_graduation_returns_kannistos_curve_and_keeps_a_straight_line():
    logistic = 1 / (1 + np.exp(3 - 0.12 * (AGES - 80)))
    straight = np.exp(-10 + 0.08 * AGES)
    data = noise_free(logistic, straight)
    found = xm.gap_zenith(data, 80).table("parameters").iloc[0]
    assert found[["kannisto_a", "kannisto_b"]].tolist() == pytest.approx([-3, 0.12], abs=1e-8)
    smooth = xm.graduate(data, smoothing=1000, method="kannisto-blend")
    assert smooth.rate(AGES[100:], sex="female") == pytest.approx(logistic[100:], rel=1e-8)
    assert smooth.rate(AGES[:81], sex="male") == pytest.approx(straight[:81], rel=1e-8)


def test_the_splines_penalty_is_scipys_where_the_knots_are_the_ages():
    from scipy.interpolate import make_smoothing_spline

    from xlmort.studies.gap.curves import _spline

    knots = np.array([0.0, 1, *range(10, 81, 10), 110])
    logs = np.log(LOW[knots.astype(int)]) + np.sin(knots)
    wanted = make_smoothing_spline(knots, logs, lam=300)(AGES)
    assert _spline(knots, logs, 300)[0](AGES) == pytest.approx(wanted, abs=1e-8)


def test_a_small_population_is_told_that_graduation_does_not_suit_it(fund, denmark):
    assert "suits large populations" in " ".join(
        xm.graduate(fund, method="kannisto-blend").warnings
    )
    assert xm.graduate(denmark, method="kannisto-blend").warnings == ()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: xm.sex_gap(d, sex="male"), "needs two populations"),
        (lambda d: xm.sex_gap(d, low="male"), "name both"),
        (lambda d: xm.sex_gap(d, low="male", high="men"), "both male"),
        (lambda d: xm.sex_gap(d, 110), "below omega"),
        (lambda d: xm.sex_gap(d.select("50-99"), 40), "below this table"),
        (lambda d: xm.sex_gap(d, years="1960-2000"), "covers 1974-2012"),
        (lambda d: xm.sex_gap(d, periods="1970, 2000"), "unlike 1970"),
        (lambda d: xm.sex_gap(d, data=d), "beside a fit"),
        (lambda d: xm.decompose(d, periods=2000, sex="male"), "two or more years"),
        (lambda d: xm.decompose(d, periods="1970, 2000", sex="male"), "no data for 1970"),
        (lambda d: xm.decompose(d, sex="male", bands="0-64"), "first age of each band"),
        (lambda d: xm.decompose(d, sex="male", other=d), "give the year"),
        (lambda d: xm.decompose(xm.graduate(d), sex="male"), "Give other"),
        (lambda d: xm.sex_gap(table([LOW, 0 * LOW], [LOW, LOW])), "zero at age 0 in 2001"),
        (lambda d: xm.graduate(d, "0-81", method="kannisto-blend"), "Kannisto's curve needs 5"),
        (lambda d: xm.graduate(d, years=2020, method="kannisto-blend"), "no years in 2020"),
        (lambda d: xm.gap_zenith(xm.graduate(d), method="gompertz"), "fitted to raw data"),
    ],
)
def test_refusals(denmark, call, message):
    with pytest.raises(xm.InputError, match=message):
        call(denmark)


def test_swedens_decompositions(hmd, sweden):
    data = hmd("SWE").select(years="1950-2000")
    report = xm.sex_gap(data, periods=[1950, 1980, 2000])
    old = xm.sex_gap(data, 65, 2000).table("by_year").iloc[0]
    last = report.table("by_year").iloc[-1]
    for side, wanted in zip(("low", "high"), sweden["life_table_last_year"].values(), strict=True):
        found = {"e0": last[side], "e65": old[side], "e_dagger": last[f"{side}_disparity"]}
        assert found == pytest.approx(wanted, abs=1e-6)
    bands = sweden["arriaga_female_first_to_last"]
    found = xm.decompose(data, periods=[1950, 2000], sex="female").table("by_band", bands["bands"])
    assert found.iloc[0].tolist() == pytest.approx(bands["years"], abs=1e-6)
    found = report.table("change", "gap_before, gap_after, ratio_effect, level_effect").to_numpy()
    wanted = [[*p["gap"], p["ratio_effect"], p["level_effect"]] for p in sweden["ratio_level"]]
    assert found == pytest.approx(np.array(wanted), abs=1e-6)


def test_swedens_curves_and_zeniths(hmd, sweden):
    data, wanted = hmd("SWE"), sweden["graduation_female_last_year"]
    smooth = xm.graduate(data, years=2000, smoothing=0, method="kannisto-blend")
    assert smooth.rate(wanted["ages"], sex="female") == pytest.approx(wanted["mu"], rel=1e-5)
    for curve, smoothing, parameters in (
        ("graduated", 0, wanted["kannisto_a_b"]),
        ("gompertz", None, sweden["gompertz_20_100"]["female_2000"]),
    ):
        report = xm.gap_zenith(data, 0, 2000, curve, smoothing)
        assert report.table("parameters").iloc[0, 1:3].tolist() == pytest.approx(
            parameters, abs=1e-6
        )
        misses = np.abs(np.subtract(zenith_of(report), sweden["zenith_last_year"][curve]))
        assert (misses < [0.005, 1e-3]).all()


@pytest.mark.parametrize(
    ("country", "year", "curve", "printed", "within"),
    [
        ("IRL", 1950, "gompertz", (87.9, 2.0), (0.06, 0.06)),
        ("LUX", 2019, "graduated", (31.3, 10.1), (0.06, 0.06)),
    ],
)
def test_published_zeniths(hmd, country, year, curve, printed, within):
    report = xm.gap_zenith(hmd(country), 0, year, curve)
    assert (np.abs(np.subtract(zenith_of(report), printed)) < within).all()
    assert report.headlines["verdict"] == ("widening" if country == "IRL" else "closing")
