"""The group models, against gnm's fits, the published figures, identities and known truths."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks.groups import english_fifths
from xlmort.data.samples import group_relative_mortality
from xlmort.models.groups.expansion import fading
from xlmort.models.groups.stratified import STRATIFIED
from xlmort.models.groups.structures import INDEPENDENT, RELATIVE
from xlmort.models.groups.three_way import THREE_WAY
from xlmort.studies.comparison.group_league import MODELS
from xlmort.studies.fit_tables import rates_by_age

FIFTHS = ["Q1", "Q2", "Q3", "Q4", "Q5"]


@cache
def men():
    return xm.sample("groups").select(sex="male")


@cache
def nation():
    return xm.sample("denmark").select((40, 98), sex="male")


@cache
def fitted(model):
    leaning = {"reference": nation(), "cohort": False} if model == "relative" else {}
    return xm.fit(model, men(), **leaning)


@pytest.fixture(scope="module")
def england(shared):
    return xm.read(english_fifths(shared / "data"))


@pytest.fixture(scope="module")
def gnm(shared):
    return json.loads((shared / "reference" / "subpopulations" / "groups.json").read_text())


def assert_as_gnm(fit, gnm, name):
    wanted = gnm["models"][name]
    assert fit.converged
    assert fit.window.deaths.sum() == gnm["slice"]["total_deaths"]
    assert fit.n_parameters == wanted["npar"]
    assert fit.deviance == pytest.approx(wanted["deviance"], abs=0.01)
    assert fit.log_likelihood == pytest.approx(wanted["loglik"], abs=0.01)
    if "rates" in wanted:
        cells = gnm["rate_cells_age_year_quintile"]
        assert_allclose([fit.rate(x, t, group=f"Q{g}") for x, t, g in cells], wanted["rates"], 1e-4)
    return wanted


@pytest.mark.parametrize("model", MODELS)
def test_england_is_fitted_as_gnm_fits_it(england, gnm, model):
    name = model.replace("-", "_") + "_two_stage" * model.startswith("augmented")
    wanted = assert_as_gnm(fit := xm.fit(model, england), gnm, name)
    if model == "three-way":
        assert_allclose(fit.table("group_parameters")["lambda"], wanted["lambda"], atol=0.002)
        kappa = fit.table("period_parameters", group="Q1")["kappa"]
        assert_allclose(kappa, wanted["kappa"], atol=0.005)


@pytest.mark.parametrize("method", ["two-stage", "joint"])
@pytest.mark.parametrize("terms", ["lc", "cohort"])
def test_the_relative_model_reaches_the_known_maximum(england, gnm, hmd, method, terms):
    spans = {"reference_ages": (40, 89), "reference_years": (1971, 2015)}
    options = {"method": method, "cohort": terms == "cohort", **spans}
    fit = xm.fit("relative", england, reference=hmd("GBR_NP"), **options)
    wanted = assert_as_gnm(fit, gnm, f"relative_{terms}_{method.replace('-', '_')}")
    large = wanted.get("reference") or {"deviance": wanted["reference_deviance"]}
    assert fit.reference.deviance == pytest.approx(large["deviance"], abs=0.01)
    assert fit.reference.n_parameters == {"lc": 143, "cohort": 225}[terms]


def test_the_published_reference_and_its_annuities(england, shared):
    wales = xm.read(shared / "data" / "ew-male" / "ew-male.csv", sex="male")
    options = {"reference_years": (1961, 2009), "method": "two-stage", "trend_start": 1980}
    fit = xm.fit("relative", england, years=(2001, 2007), reference=wales, **options)
    assert fit.reference.n_parameters == 353
    assert fit.reference.log_likelihood == pytest.approx(-23_251, rel=0.002)
    report = xm.group_gaps(fit, year=2007, interest=0.04, timing="immediate", horizon=1, paths=2)
    table = report.table("annuities")
    assert_allclose(table["benchmark"][[0, 3, 6]], [18.71, 13.53, 6.58], atol=0.35)


def test_the_published_counts_of_parameters():
    published = {INDEPENDENT: 195, STRATIFIED: 43, THREE_WAY: 71, RELATIVE: 171}
    for structure, count in published.items():
        common, per_group = structure.parameter_counts(27, 7)
        assert common + 5 * per_group == count


def test_nested_models_fit_no_better():
    for chain in (
        ["independent", "joint-kappa", "three-way", "common-factor", "stratified"],
        ["independent", "common-age-effect", "three-way"],
        ["augmented-common-factor", "common-factor"],
    ):
        assert (np.diff([fitted(model).deviance for model in chain]) > 0).all()


@pytest.mark.parametrize("model", [*MODELS, "relative"])
def test_totals_are_kept_and_the_order_of_groups_does_not_matter(model):
    fit, data = fitted(model), men()
    over = (1, 2) if model == "stratified" else 1
    assert_allclose(fit.diagnostics.expected.sum(over), data.deaths.sum(over), rtol=1e-5)
    turned = replace(
        data, strata=data.strata[::-1], deaths=data.deaths[::-1], exposure=data.exposure[::-1]
    )
    assert_allclose(fit.refit(turned).fitted[::-1], fit.fitted, rtol=1e-4)


@pytest.mark.parametrize("model", MODELS[:-1])
def test_one_group_is_lee_carter(model):
    alone = men().select(group="Q3")
    ours, plain = xm.fit(model, alone), xm.fit("lc", alone)
    assert ours.n_parameters == plain.n_parameters
    assert_allclose(ours.rate(65, [2000, 2030]), plain.rate(65, [2000, 2030]), rtol=1e-5)


def test_known_lambdas_are_found_within_three_standard_errors():
    data, true = men(), np.array([1.3, 1.1, 1.0, 0.9, 0.7])
    trend = np.linspace(0.3, -0.3, data.years.size)[:, None] * np.linspace(1.3, 0.7, data.ages.size)
    means = data.exposure * 1e-4 * np.exp(0.085 * data.ages + true[:, None, None] * trend)
    deaths = np.random.default_rng(3).poisson(means).astype(float)
    found = xm.fit("three-way", replace(data, deaths=deaths)).table("group_parameters")["lambda"]
    errors = (means * trend**2).sum(axis=(1, 2)) ** -0.5
    assert errors.max() < 0.03
    assert (abs(found - true) < 3 * errors).all()


def test_the_samples_true_levels_are_found():
    logs = np.log(group_relative_mortality(men().ages + 2, men().years)).mean(axis=1)
    found = fitted("common-age-effect").table("levels")["level"]
    assert_allclose(found, np.exp(logs - logs.mean(axis=0)).ravel(), rtol=0.04)


@pytest.mark.parametrize("model", ["common-age-effect", "relative"])
def test_bands_give_the_values_that_single_ages_would(model):
    smooth = nation().select((50, 89), (1988, 2012))
    means = smooth.exposure * xm.fit("cbd", smooth).fitted
    ratios = group_relative_mortality(smooth.ages, smooth.years)[[0, 4]]
    single = xm.stack(
        {g: replace(smooth, deaths=means * own) for g, own in zip("AB", ratios, strict=True)}
    )
    rows = single.to_frame().assign(age=lambda f: f["age"] // 5 * 5, width=5)
    banded = xm.read(rows.groupby(["year", "age", "width", "group"], as_index=False).sum(True))
    leaning = {"reference": nation(), "cohort": False} if model == "relative" else {}
    fits = [xm.fit(model, data, **leaning) for data in (banded, single)]
    for group in "AB":
        values = [xm.annuity(fit, 65, 2013, interest=0.02, group=group) for fit in fits]
        assert values[0] == pytest.approx(values[1], rel=0.01)
    with pytest.raises(xm.InputError, match="by age band"):
        xm.annuity(fits[0].refit(banded, expand=False), 65, 2013, interest=0.02, group="A")


def test_the_relative_model_is_expanded_as_published():
    fit = xm.fit("relative", men(), (50, 84), reference=nation().select((40, 90)), cohort=False)
    basis, large, ages = fit.forecast(), fit.reference.forecast(), np.arange(50, 121)
    ratios = np.log(basis.rate(ages, 2020, group="Q5") / large.rate(ages, 2020))
    bands = np.log(large.rate(ages[:35], 2020)).reshape(7, 5).mean(axis=1)
    knots = np.log(fit.rate(ages[:35:5], 2020, group="Q5")) - bands
    assert_allclose(ratios[2:33], np.interp(ages[2:33], ages[2:35:5], knots), atol=1e-12)
    assert_allclose(ratios[50:], 0, atol=1e-12)
    assert (np.diff(ratios[32:51]) < 0).all()
    # Along a cohort, log q has a constant second difference from 89 to 110.
    steps = np.arange(22)
    assert np.ptp(np.diff(np.log(large.q(89 + steps, 2010 + steps)), 2)) < 1e-12
    assert_allclose(large.rate([110, 120], 2023), 0.7)


def test_a_ratio_fades_by_the_quadratic_or_else_in_a_line():
    past, rows = np.arange(1, 18), np.zeros(17, dtype=int)
    for sign in 1, -1:
        faded = sign * fading(np.array([[sign * 0.22]]), np.array([[sign * 0.2]]), 17, rows, past)
        assert np.ptp(np.diff(np.log([0.22, 0.2, *faded[:, 0]]), 2)) < 1e-12
        assert faded[-1, 0] == pytest.approx(0.01)
    for before, start in (0.009, 0.005), (-0.05, 0.05), (0.1, 0.2):
        faded = fading(np.array([[before]]), np.array([[start]]), 17, rows, past)
        assert_allclose(faded[:, 0], start * (1 - past / 18))


def test_the_groups_walk_jointly_and_apart_from_the_reference():
    fit = fitted("relative")
    parts = [(fit.table("period_parameters", group=g)["kappa"], g) for g in ("Q1", "Q5")]
    beta = fit.table("age_parameters", group="Q1").set_index("age")["beta"][65]
    steps = beta * np.diff([kappa for kappa, _ in parts])
    common = np.log(fit.reference.simulate(2048, 9).rate(67, 2021))
    paths = fit.simulate(2048, 9)
    own = np.array([np.log(paths.rate(67, 2021, group=g)) for _, g in parts]) - common
    assert_allclose(np.cov(own), 9 * np.cov(steps), atol=0.1 * 9 * steps.var())
    assert abs(np.corrcoef(own[0], common)[0, 1]) < 0.07


def test_more_groups_than_years_can_be_simulated():
    paths = xm.fit("cae", men(), years=(2008, 2012)).simulate(16, 2)
    assert 0 < np.log(paths.rate(70, 2014, group="Q2")).std() < 0.2


def test_a_banded_relative_fit_gives_capital():
    fit = fitted("relative")
    capital = xm.one_year_var(fit, 70, interest=0.02, group="Q5", trials=3)
    central = xm.annuity(fit, 70, 2013, interest=0.02, group="Q5")
    assert np.ptp(capital.values) > 0
    assert_allclose(capital.values, central, rtol=0.04)


def test_what_would_mislead_is_warned_of():
    def said(fit):
        return " ".join(fit.warnings)

    assert "far too narrow" in said(fitted("three-way"))
    assert "far too narrow" not in said(fitted("common-age-effect"))
    assert "counts their deaths twice" in said(fitted("relative"))
    assert "cohort term drives" in said(
        xm.fit("relative; method=two-stage", men(), reference=nation())
    )
    assert "common to all the groups" in said(fitted("relative"))
    two = men().select(group=["Q1", "Q5"])
    gaining = two.deaths * np.exp(-np.array([0, 0.03])[:, None, None] * np.arange(25)[:, None] / 2)
    assert "cross: (male, Q1) and (male, Q5)" in said(xm.fit("cae", replace(two, deaths=gaining)))
    none = two.deaths * (two.ages != 50)
    assert "half a death" in said(xm.fit("joint-kappa", replace(two, deaths=none)))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "needs a reference"),
        ({"reference": lambda: nation().select((60, 98))}, "has ages 60-98"),
        ({"reference": lambda: nation().select(years=(1990, 2012))}, "lacks 1988-1989"),
        ({"reference": lambda: xm.sample("denmark").select(sex="female")}, r"for \(male\)"),
        ({"reference": men}, "split into groups"),
        ({"reference": nation, "method": "jiont"}, "joint"),
        ({"reference": nation, "convergence_age": 85}, "convergence_age"),
        ({"reference": nation, "trend_start": 2011, "cohort": False}, "trend_start"),
    ],
)
def test_a_relative_model_that_cannot_be_fitted_says_why(options, words):
    with pytest.raises(xm.InputError, match=words):
        xm.fit("relative", men(), **{k: v() if callable(v) else v for k, v in options.items()})


def test_sample_groups_stay_out_of_a_real_result():
    data = men()
    assert "simulated" in xm.own_data(replace(data, name="pasted")).name
    pasted = (np.arange(5) < 2)[:, None, None]
    mixed = replace(data, deaths=data.deaths + pasted, exposure=data.exposure + 0.03 * pasted)
    assert [own.group for own in xm.own_data(mixed).strata] == FIFTHS[:2]


@cache
def gaps(model="relative", **options):
    return xm.group_gaps(fitted(model), interest=0.04, horizon=10, paths=256, **options)


def test_gaps_are_worked_out_path_by_path():
    fit, row = fitted("relative"), gaps().table("gaps").iloc[-1]
    paths = fit.simulate(256, 10)
    low, high = (xm.life_expectancy(paths, 65, 2022, group=g) for g in ("Q1", "Q5"))
    assert_allclose(row[["gap 2.5%", "gap 97.5%"]], np.quantile(low - high, [0.025, 0.975]))
    low, high = (fit.rate(65, 2022, group=g) for g in ("Q1", "Q5"))
    assert_allclose(row[["ratio", "difference"]], [high / low, high - low])
    assert row["ratio 2.5%"] < row["ratio"] < row["ratio 97.5%"]
    crude = (men().deaths / men().exposure)[:, :, 3]
    assert_allclose(gaps().table("gaps")["observed_ratio"][:25], crude[4] / crude[0])
    annuities = [xm.annuity(fit, 65, 2013, None, 0.04, group=g) for g in FIFTHS]
    assert_allclose(gaps().table("by_group")["annuity"], annuities)
    for name, column in ("levels", "level"), ("improvements", "differential"):
        assert_allclose(gaps().table(name)[FIFTHS].T.to_numpy().ravel(), fit.table(name)[column])


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_freezing_changes_nothing_where_the_groups_improve_alike(jump_off):
    report = gaps("common-factor", jump_off=jump_off)
    # Above the fitted ages each group is closed by itself, which moves the ratios a little.
    assert report.headlines["largest effect of freezing"] < 5e-4
    assert gaps("three-way", jump_off=jump_off).headlines["largest effect of freezing"] > 3e-3


def test_the_two_scenarios_agree_when_kappa_has_no_drift():
    fit = xm.fit("relative; method=two-stage; cohort=no", men(), reference=nation())
    arch = np.sin(np.linspace(0, np.pi, 25))[:, None] * np.linspace(-0.1, 0.1, 5)[:, None, None]
    known = np.exp(fit.groups.offset + np.linspace(-0.3, 0.3, 5)[:, None, None] + arch)
    level = fit.refit(replace(men(), deaths=men().exposure * known))
    report = xm.group_gaps(level, interest=0.04, horizon=1, paths=2)
    assert_allclose(report.table("annuities"), report.table("annuities_frozen"), atol=1e-6)
    # In the sample, Q5 falls further behind each year.
    assert gaps().table("annuities")["Q5"][0] < gaps().table("annuities_frozen")["Q5"][0] - 1e-3


def test_the_extremes_are_found_in_any_order_of_groups():
    report = gaps("three-way", order="Q5, Q3, Q1, Q2, Q4")
    assert (report.headlines["low"], report.headlines["high"]) == ("Q1", "Q5")
    assert report.table("levels").columns.tolist() == ["age", "Q5", "Q3", "Q1", "Q2", "Q4"]
    assert "negative" in gaps("three-way", low="Q4", high="Q2").warnings[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"interest": None}, "interest"),
        ({"age": 40}, "age"),
        ({"low": "Q1"}, "both groups"),
        ({"low": "Q1", "high": "Q1"}, "different"),
        ({"order": "Q1, Q2"}, "each of the groups once"),
        ({"sex": "female"}, "no female"),
    ],
)
def test_a_study_that_cannot_be_made_says_why(options, words):
    with pytest.raises(xm.InputError, match=words):
        xm.group_gaps(fitted("three-way"), **{"interest": 0.04, "paths": 2} | options)


def test_the_league_and_its_backtest():
    models = "stratified, three-way, cae, relative"
    report = xm.compare_groups(models, xm.sample("groups"), sex="male", paths=256)
    league = report.table("league").set_index("model")
    assert league.index.tolist() == ["three-way", "cae", "stratified", "relative"]
    assert league["bic"]["cae"] == pytest.approx(fitted("common-age-effect").bic)
    assert league["ratio_coverage"]["cae"] > league["ratio_coverage"]["three-way"]
    assert "relative has no fit" in report.warnings[0]
    assert (report.headlines["measure"], report.headlines["backtest origin"]) == ("35q50", 2005)

    def chance(mu):
        return 1 - np.prod(1 - 5 * mu / (1 + 2.5 * mu))

    rows = report.table("backtest").query("model == 'cae' and year == 2012").set_index("series")
    refit = xm.fit("cae", men(), years=(1988, 2005))
    assert rows.index.tolist() == [*FIFTHS, "Q5 / Q1", "Q4 / Q2"]
    forecast = chance(refit.rate(men().ages[:7], 2012, group="Q2"))
    observed = chance((men().deaths / men().exposure)[1, -1, :7])
    assert_allclose(rows.loc["Q2", ["forecast", "observed"]].tolist(), [forecast, observed])
    with pytest.raises(xm.InputError, match="two or more groups"):
        xm.compare_groups("all", nation())


def test_a_reports_reference_rate_is_that_of_the_whole_band():
    men = xm.sample("groups").select((60, 84), sex="male")
    fit = xm.fit("relative", men, reference=nation(), cohort=False)
    shown, data = rates_by_age(fit).groupby("age")["reference"].mean(), fit.window.data
    middles = fit.reference.rate(data.ages + data.widths // 2, data.years[-3])
    assert fit.window.banded and np.allclose(shown, middles, rtol=0.1, atol=0)
