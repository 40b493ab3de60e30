"""A standard in a comparison: its figures are the method's own, or a warning says they are not."""

from functools import cache

import pandas as pd
import pytest

import xlmort as xm
from xlmort.findings import serious


@cache
def men():
    return xm.sample("denmark").select((50, 97), sex="male")


def about(report, words):
    return [warning for warning in report.warnings if words in warning]


def test_a_named_fsa_benchmark_keeps_its_twenty_years():
    for options, years in (({}, 20), ({"lookback": 30}, 30)):
        report = xm.compare("fsa", men(), interest=0.02, origins=2008, horizon=1, **options)
        today, then = (xm.fit("fsa", men(), years=(y - years + 1, y)) for y in (2012, 2008))
        assert report.table("league")["annuity"][0] == pytest.approx(
            xm.annuity(today, 65, 2013, None, 0.02)
        )
        assert report.table("backtest_values")["life_expectancy_forecast"][0] == pytest.approx(
            xm.life_expectancy(then, 65, 2009)
        )


@pytest.mark.parametrize("study", [pytest.param(xm.compare, marks=pytest.mark.slow), xm.backtest])
def test_the_common_window_is_measured_against_the_standards_own(study):
    model, window = "apci; long_term_rate=0.015", {"ages": (60, 85), "years": (1998, 2010)}
    report = study(["cbd", model], men(), **window, interest=0.02, origins=2009)
    fits = xm.fit(model, men(), **window), xm.fit(model, men().select(years=(0, 2010)))
    common, usual = (xm.annuity(fit, 65, 2011, None, 0.02) for fit in fits)
    [warning] = about(report, "not to its own ages 50-97 and years 1974-2010")
    assert f"{common / usual - 1:+.2%}" in warning and warning in serious(report.warnings)


def test_nothing_is_said_if_the_common_window_is_the_standards_own():
    assert not about(xm.backtest("rpec", men(), interest=0.02, origins=2010), "common")


def test_a_fitted_standard_whose_refits_are_too_short_is_doubted():
    fitted = xm.backtest([xm.fit("fsa", men())], interest=0.02, origins=2002)
    assert "takes 20 years, but its refit to 2002 has only 10" in serious(fitted.warnings)[0]
    assert not about(xm.backtest("fsa", men(), interest=0.02, origins=2002), "has only")


@pytest.mark.slow
def test_a_given_excess_term_is_hindsight():
    country = xm.read(xm.sample("groups").select(group="Q5").to_frame(), ungroup=True)
    given = {"excess": pd.Series(0.05, range(55, 91)), "excess_years": 2012, "excess_decay": 0.5}
    for options, count in ((given, 1), ({"excess": "none"}, 0)):
        fit = xm.fit("ag", country, years=(0, 2011), reference=xm.sample("denmark"), **options)
        report = xm.backtest([fit], interest=0.02, origins=2009)
        assert len(about(report, "excess term is not refitted")) == count
