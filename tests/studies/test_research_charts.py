"""The charts of the research studies plot the figures of their tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.support import simulated_shapes as shapes


@pytest.fixture(scope="module")
def data():
    return xm.read(shapes.deaths((60, 95), (1995, 2019)))


def points(result, chart, series, **stratum):
    frame = result.chart_points(chart, **stratum)
    return frame[frame["series"] == series]


def test_each_groups_level_is_shown_as_its_excess_over_the_benchmark():
    groups = xm.read(shapes.deaths((60, 79), (2003, 2019), ["male"], group=["A", "B", "C"]))
    comparison = xm.compare_groups("stratified, independent", groups, paths=20)
    gaps = xm.group_gaps(comparison.model("stratified"), interest=0.02, paths=20)
    assert len(gaps.charts) == 7
    assert_allclose(points(gaps, "levels", "C")["value"], gaps.table("levels")["C"] - 1)
    best, ratios = comparison.headlines["best by BIC"], comparison.table("backtest_ratio")
    shown = points(comparison, "backtest", "Fitted and forecast")
    assert_allclose(shown["value"], ratios[best].dropna() - 1)


def test_a_gap_names_its_populations_and_its_bands_add_up(data):
    gap = xm.sex_gap(data, 65)
    assert_allclose(points(gap, "life_expectancy", "male")["value"], gap.table("by_year")["high"])
    bands = gap.chart_points("gap_by_band").groupby("year")["value"].sum()
    assert_allclose(bands, gap.table("by_year").set_index("year")["gap"][bands.index])
    zenith = xm.gap_zenith(data, 65)
    assert points(zenith, "trajectory", "Today")["value"].item() == zenith.headlines["gap"]


def test_a_gap_between_tables_by_age_alone_has_no_chart_by_year(data):
    assert xm.sex_gap(xm.graduate(data), 65).charts == ()


def test_a_law_and_a_spline_chart_their_own_rates(data):
    law, ages = xm.fit("gompertz; pooled=yes", data), np.arange(60, 121)
    assert "location" not in law.charts
    fitted = points(law, "graduation", "Gompertz", sex="male")["value"]
    assert_allclose(fitted, law.rate(ages, 2019, "male"))
    surface = xm.graduate(data.select(sex="male"), years="2015-2019", by_year=True)
    last = points(surface, "graduation", "Graduated")["value"]
    assert_allclose(last, surface.rate(ages[:36], 2019))
    table = xm.graduate(data.select(sex="male"))
    assert_allclose(table.chart_points("curve")["value"], table.rate(ages))


def test_the_league_charts_each_sexs_own_best_laws(data):
    league = xm.compare_laws("gompertz, kannisto, weibull, normal, logistic", data, pooled=True)
    for sex in ("female", "male"):
        shown = league.chart_points("actual_over_expected", sex=sex)["series"].unique()
        assert list(shown) == list(league.table("league", sex=sex)["model"][:4])


def test_a_grid_of_sizes_shows_the_studys_own_book(data):
    book = xm.synthetic_book(data, 40_000, ages="60-89", sex="male")
    study = xm.hedge_effectiveness(book, data, interest=0, models="m7-m5", paths=200)
    grid = xm.hedge_grid(study, "9000, 50000", paths=200)
    own = points(grid, "by_size", "Your book").iloc[0]
    assert grid.charts == ("by_size",)
    assert (own["lives"], own["value"]) == (
        study.headlines["lives a year"],
        study.headlines["R2, M7-M5"],
    )
    assert xm.hedge_grid(study, histories="10, 20", paths=200).charts == ("by_history",)
