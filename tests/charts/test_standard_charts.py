"""The declared charts of each kind of result, as points, as figures and in a report."""

import io
import sys
from functools import cache

import numpy as np
import openpyxl
import pytest

import xlmort as xm
from xlmort.charts.native import chart_range, native_chart
from xlmort.charts.points import chart_points
from xlmort.sheet.report_book import report_workbook
from xlmort.studies.comparison.league import model_risk
from xlmort.studies.fit_charts import CHARTS as FIT_CHARTS


@cache
def data():
    return xm.sample("denmark").select("20-95", "1993-2012")


@cache
def fitted(model="lc", ages="20-95"):
    return xm.fit(model, data(), ages)


RESULTS = {
    "data": data,
    "groups": lambda: xm.sample("groups").select(sex="male"),
    "causes": lambda: xm.sample("causes").select(sex="male"),
    "lc": fitted,
    "m7 report": lambda: xm.fit_report(fitted("m7", "60-90"), 20, "filtered", 70),
    "old ages": lambda: fitted("cbd", "86-95"),
    "spread": lambda: xm.fit("saint; spread=fund", xm.sample("fund"), "20-95", reference=data()),
    "law": lambda: fitted("gompertz", "60-95"),
    "pooled law": lambda: fitted("gompertz; pooled=yes", "60-95"),
    "standard": lambda: fitted("rpec"),
    "stad": lambda: fitted("stad", "40-95"),
    "bands": lambda: xm.fit("three-way", xm.sample("groups").select(sex="male")),
    "basis": lambda: fitted().forecast(),
    "table": lambda: xm.basis(q={60: 0.1, 61: 0.2, 62: 0.4}),
    "simulation": lambda: fitted().simulate(100),
    "valuation": lambda: xm.value(fitted().simulate(50), xm.sample("members"), 2013, 0.02),
    "comparison": lambda: xm.compare("lc, cbd", data(), "60-90", interest=0.02, origins=2008),
    "backtest": lambda: xm.backtest("lc, cbd", data(), "60-90", interest=0.02, origins=2008),
    "projections": lambda: xm.compare_projections("saint, rpec", data(), None, 0.02, origins=2009),
}
QUICK = ("data", "lc", "table", "simulation", "valuation")


@pytest.mark.parametrize(
    "kind", [k if k in QUICK else pytest.param(k, marks=pytest.mark.slow) for k in RESULTS]
)
def test_every_chart_has_finite_points_that_fit_its_range(kind):
    result = RESULTS[kind]()
    declared = result._declared_charts()
    assert result.charts and len({chart.name for chart in declared}) == len(declared)
    for chart in declared:
        cells, native = chart_range(chart_points(chart, result)), native_chart(chart)
        assert cells.shape == (native.rows, native.columns)
        assert cells[0, 0] or chart.name in result.charts or not chart.listed
    for name in result.charts:
        values = result.chart_points(name).filter(["value", "low", "high"])
        assert np.isfinite(values).any(axis=1).all() and not np.isinf(values).any(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("kind", RESULTS)
def test_every_chart_plots(kind):
    result = RESULTS[kind]()
    for name in result.charts:
        stratum = result.chart_points(name).filter(["sex", "group", "cause"]).iloc[0]
        axes = result.plot(name, **stratum).axes[0]
        assert axes.has_data() and axes.get_xlabel() and axes.get_ylabel()


def test_the_fan_of_life_expectancy_is_that_of_the_simulation():
    paths = fitted().simulate(200, 10)
    points = paths.chart_points("life_expectancy", "male", age=70).query("year == 2020")
    lives = xm.life_expectancy(paths, 70, 2020, "male")
    bands = points.set_index("series")
    assert list(bands.loc["80%", ["low", "high"]]) == pytest.approx(np.quantile(lives, [0.1, 0.9]))
    assert bands.loc["Central", "value"] == pytest.approx(
        xm.life_expectancy(fitted(), 70, 2020, "m")
    )


def test_a_reports_charts_follow_its_jump_off_and_age():
    points = xm.fit_report(fitted(), 10, "observed", 75).chart_points("life_expectancy", "male")
    last = points.query("series == 'Central'").iloc[-1]
    expected = xm.life_expectancy(fitted().forecast(10, "observed"), 75, 2022, "male")
    assert (last["year"], last["value"]) == (2022, pytest.approx(expected))


def test_a_plot_has_a_panel_for_each_sex_and_draws_the_points():
    figure = fitted().plot("period_index_1")
    assert [axes.get_title() for axes in figure.axes] == [
        f"Period index 1: {sex}" for sex in ("female", "male")
    ]
    kappa = fitted().table("period_forecast", sex="male")["kappa1"]
    assert figure.axes[1].lines[0].get_ydata() == pytest.approx(kappa)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=30)
    assert picture.getvalue().startswith(b"\x89PNG")


def test_what_cannot_be_plotted_says_why(monkeypatch):
    assert "cohort_index" in {chart.name for chart in FIT_CHARTS} - set(fitted().charts)
    with pytest.raises(xm.InputError, match="no cohort index"):
        fitted().plot("cohort_index")
    with pytest.raises(xm.InputError, match="Age 10 is below"):
        fitted().plot("life_expectancy", age=10)
    with pytest.raises(xm.InputError, match="no charts"):
        xm.sample("members").plot()
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"xlmort\[plot\]"):
        fitted().plot()


def test_a_comparison_names_the_models_that_it_leaves_out():
    league = xm.compare("lc, cbd", data(), "60-90", interest=0.02, origins=2010)
    table = league.table("league", sex="male")
    best, other = table.sort_values("bic")["model"]
    row = model_risk(table, [best]).iloc[0]
    assert (row["left_out"], row["best_by_bic"]) == (best, other)
    assert [model_risk(table, names)["left_out"][0] for names in ([], [best, other])] == [
        "none"
    ] * 2


@pytest.mark.slow
def test_a_report_draws_every_chart_on_fitted_axes_under_headings_in_words():
    report = xm.fit_report(fitted("gompertz", "60-95"), 10)
    book = openpyxl.load_workbook(io.BytesIO(report_workbook(report)))
    charts = book["Charts"]._charts
    assert len(charts) == 2 * len(report.charts)
    lives = report.chart_points("life_expectancy", "female").filter(["value", "low", "high"])
    limits = charts[2].y_axis.scaling
    assert 10 < limits.min <= lives.min(axis=None) < lives.max(axis=None) <= limits.max < 30
    headings = [cell.value for cell in book["Goodness of fit"][3]]
    assert {"Log-likelihood", "BIC"} <= set(headings)
