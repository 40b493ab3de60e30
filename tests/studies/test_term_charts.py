"""The charts of a model's terms are never empty, and say what they show."""

import numpy as np
import pytest

import xlmort as xm
from xlmort.charts.points import chart_points
from xlmort.studies.term_charts import BY_AGE, BY_COHORT, BY_YEAR

pytestmark = pytest.mark.slow
CHARTS = (*BY_YEAR, *BY_COHORT, *BY_AGE)


def report(model):
    return xm.fit_report(xm.fit(model, xm.sample("denmark").select(sex="male"), "60-90"), 10)


@pytest.mark.parametrize("model", ["lc", "cbd", "apc", "rh", "m7", "plat", "saint"])
def test_no_chart_is_empty_or_listed(model):
    result = report(model)
    for chart in CHARTS:
        assert result.chart_points(chart.name)["value"].nunique() > 10
        assert chart.name not in result.charts


def test_lee_carter_shows_its_own_terms_and_then_checks_of_them():
    result = report("lc")
    points = [result.chart_points(chart.name).dropna(subset="value") for chart in CHARTS]
    assert [table["series"].iloc[0] for table in points] == [
        *("Period index 1, term", "Years gained, term", "Annual change, term"),
        "Mean residual, term",
        *("Average level, term", "Response, term", "Annual fall, %, term"),
    ]
    kappa = points[0].query("year <= 2012")["value"].to_numpy()
    assert list(points[2]["value"]) == pytest.approx(np.diff(kappa))
    falls = -100 * np.expm1(points[5]["value"] * (kappa[-1] - kappa[0]) / (kappa.size - 1))
    assert list(points[6]["value"]) == pytest.approx(list(falls))


def test_the_smooth_curve_of_a_cohort_effect_is_not_called_a_period_index():
    result = report("m6; cohort_curve=period")
    assert "curve0" in result.fit.table("period_forecast")
    assert "period_index_2" in result.charts and "period_index_3" not in result.charts
    assert "smooth curve" in chart_points(BY_COHORT[0], result).notes[0]


def test_the_gain_in_life_expectancy_is_from_the_last_year_of_data():
    result = report("lc")
    gains = result.chart_points("life_expectancy_gain", age=70).query("series == 'Central'")
    start, end = xm.life_expectancy(result.fit.forecast(10), 70, [2012, 2022])
    assert gains.set_index("year")["value"][2022] == pytest.approx(end - start)
