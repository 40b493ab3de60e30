from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.models.registry import models_of
from xlmort.strata import Stratum


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select((60, 90), sex="male")


def test_the_scores_by_hand(men):
    report = xm.backtest(
        "lc", men, interest=0.03, origins="2001-2004", horizon=5, exclude_years=[2003]
    )
    fit = xm.fit("lc", men, years="1974-2002")
    years = np.array([2004, 2005, 2006, 2007])
    crude = men.deaths[0, years - 1974] / men.exposure[0, years - 1974]
    errors = np.log(crude / fit.rate(men.ages, years[:, None]))
    low, high = (fit.forecast(quantile=p).rate(men.ages, years[:, None]) for p in (0.025, 0.975))
    row = report.table("by_origin").set_index("origin").loc[2002]
    assert (row["cells"], row["rmse"], row["mean_error"]) == pytest.approx(
        (124, np.sqrt(np.mean(errors**2)), errors.mean())
    )
    assert row["coverage"] == np.mean((low <= crude) & (crude <= high)) < row["coverage_with_noise"]

    value = report.table("values").query("origin == 2002 and year == 2007").iloc[0]
    table = dict(
        zip(range(60, 121), [*crude[-1], *fit.rate(np.arange(91, 121), 2007)], strict=True)
    )
    assert value["life_expectancy_observed"] == pytest.approx(
        xm.life_expectancy(xm.basis(mu=table), 65)
    )
    assert value["annuity_forecast"] == pytest.approx(
        xm.annuity(fit, 65, 2007, interest=0.03, kind="period")
    )
    old, new = (
        xm.annuity(xm.fit("lc", men, years=(1974, y)), 65, 2003, interest=0.03)
        for y in (2001, 2002)
    )
    assert report.table("revisions")["annuity_revision"].tolist() == [pytest.approx(new / old - 1)]
    assert report.table("by_age")["ages"].tolist() == ["60-69", "70-79", "80-89", "90-90"]


@pytest.mark.slow
def test_nothing_after_the_origin_reaches_any_models_forecast(fund, denmark):
    def forecasts(factor):
        own, large = (
            replace(d, deaths=d.deaths * np.where(d.years > 2008, factor, 1)[:, None]).select(
                sex="male"
            )
            for d in (fund, denmark)
        )
        # A model of cohorts needs the reference's years before the fund's.
        window = "65-90", "1974-2012", large
        report = xm.backtest(list(models_of("general")), own, *window, interest=0.02, origins=2008)
        assert report.table("scores")["model"].tolist() == list(models_of("general"))
        return report.table("values")["annuity_forecast"], report.table("scores")["mean_error"]

    (before, errors), (after, larger) = forecasts(1), forecasts(1.2)
    assert_allclose(after, before, rtol=1e-12)
    assert_allclose(larger - errors, np.log(1.2), atol=1e-3)


def test_the_true_models_intervals_cover_once_the_noise_is_added():
    random, ages, years = np.random.default_rng(5), np.arange(60, 80), np.arange(1900, 2020)
    kappa = np.cumsum(random.normal(-0.01, 0.015, years.size))
    exposure = np.full((1, years.size, ages.size), 2e4)
    deaths = random.poisson(exposure * np.exp(-3.5 + 0.1 * (ages - 70) + kappa[:, None])).astype(
        float
    )
    data = xm.Experience((Stratum(),), years, ages, np.ones(ages.size), deaths, exposure)
    scores = xm.backtest("lc", data, interest=0, origins="1980-2018", horizon=1).table("scores")
    assert scores["coverage"][0] < 0.7 and 0.92 < scores["coverage_with_noise"][0] < 0.98


def test_a_comparison_puts_every_model_on_the_same_cells(men):
    models = {
        "Usual": "lc",
        "Two": "lc; terms=2",
        "APC": "apc",
        "SAINT": "saint",
        "Mine": {"period": "1"},
    }
    report = xm.compare(models, men, interest=0.02, origins="2008-09", exclude_cohorts=[1920])
    league = report.table("league").set_index("model")
    assert {report.model(label).n_observations for label in models} == {39 * 31 - 12 - 31}
    alone = xm.fit("lc", men, clip=3, exclude_cohorts=[1920])
    annuity = xm.annuity(alone, 65, 2013, interest=0.02)
    assert league.loc["Usual", ["bic", "annuity"]].tolist() == pytest.approx([alone.bic, annuity])
    assert (
        league["rmse"].is_monotonic_increasing
        and league["bic"].idxmin() == league["bic_rank"].idxmin()
    )
    assert (
        (league["annuity_low_95"] < league["annuity"])
        & (league["annuity"] < league["annuity_high_95"])
    ).all()
    assert "fan narrower at 85 than 65" in league["flags"]["Usual"]
    assert report.table("model_risk")["spread"][0] == pytest.approx(
        league["annuity"].max() / league["annuity"].min() - 1
    )
    closing = report.table("closing").set_index("model").loc["Usual"]
    held = xm.annuity(alone.refit(men, closing="hold"), 65, 2013, interest=0.02)
    assert closing[["kannisto", "hold"]].tolist() == pytest.approx([annuity, held])


def test_fitted_models_are_compared_only_on_the_same_cells_and_link(men):
    lc, apc = xm.fit("lc", men, clip=3), xm.fit("apc", men)
    by_name = xm.compare("lc, apc", men, interest=0.02, origins=2010).table("league")
    assert_allclose(
        xm.compare([lc, apc], interest=0.02, origins=2010).table("league")["rmse"], by_name["rmse"]
    )
    with pytest.raises(xm.InputError, match=r"different cells \(1,209 and 1,197\)"):
        xm.compare([xm.fit("lc", men), apc], interest=0.02)
    with pytest.raises(xm.InputError, match="logit link and saint the log"):
        xm.compare("lc, saint", men, interest=0.02, link="logit")


def test_a_model_that_cannot_be_fitted_or_tested_keeps_its_row_and_says_why(men):
    report = xm.compare("cbd, saint", men, years="2006-2012", interest=0.02)
    assert report.table("league")["status"].tolist() == ["converged", "refused"]
    assert any(warning.startswith("saint: too few years") for warning in report.warnings)
    assert any(warning.startswith("There is no backtest") for warning in report.warnings)
    with pytest.raises(xm.InputError, match="could not be fitted"):
        report.model("saint")
    partly = xm.compare("cbd, saint", men, years="2000-2012", interest=0.02, origins="2006-07")
    assert partly.table("league")["backtest_rank"].isna().tolist() == [False, True]
    assert "saint has no forecast from 2006" in " ".join(partly.warnings)


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ("lc", {"interest": None}, "no default"),
        ("lc, lc", {}, "listed twice"),
        ("", {}, "give 1 to 30 models"),
        ("lc, cdb", {}, "Did you mean 'cbd'"),
        ("lc, cbd", {"frailty": "gamma"}, "unknown option"),
        ("lc, cbd", {"link": "probit"}, "unknown link"),
        ("lc", {"origins": 2012}, "1974-2011, not 2012"),
        ("lc", {"age": 50}, "age must be 60 to"),
    ],
)
@pytest.mark.parametrize("study", ["compare", "backtest"])
def test_bad_arguments(men, study, models, options, message):
    with pytest.raises(xm.InputError, match=message):
        getattr(xm, study)(models, men, **{"interest": 0.02, **options})


def test_models_are_never_scored_on_different_cells(denmark):
    fits = [xm.fit("lc", denmark, ages) for ages in ("60-90", "65-90")]
    with pytest.raises(xm.InputError, match="different cells"):
        xm.backtest(fits, interest=0.02, origins=2005)


def test_weights_and_cohort_options_reach_only_where_they_fit(denmark):
    weights = np.ones((31, 39))
    weights[3, 5] = 0
    report = xm.compare(
        "lc, apc",
        denmark,
        "60-90",
        interest=0.02,
        origins=2005,
        weights=weights,
        cohort_order=(1, 0, 0),
    )
    assert report.table("league")["rmse"].notna().all()
    assert report.model("lc").n_observations == 2 * (31 * 39 - 12 - 1)
