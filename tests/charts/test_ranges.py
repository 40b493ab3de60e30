"""A chart's range keeps its size for any data, and says what it leaves out."""

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from xlmort.charts.declaration import AGE, YEAR, Axis, Chart, Each, Intervals, Line, fan
from xlmort.charts.native import FIRST_ROW, HEADING_ROW, chart_range, native_chart
from xlmort.charts.points import chart_points
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.layout.native_charts import RangeChart
from xlmort.sheet.layout.tables import unsigned_zero


def declared(*series, x_axis=YEAR, y_axis=AGE, **options):
    return Chart("test", "Title", "Words.", "table", "x", x_axis, y_axis, series, **options)


def result(chart, **columns):
    return xm.Report("", frames={"table": pd.DataFrame(columns)}, declared_charts=(chart,))


def drawn(chart, **columns):
    """The notice, and each series that has points as its mark, name, x and y."""
    cells, native = chart_range(chart_points(chart, result(chart, **columns))), native_chart(chart)
    assert cells.shape == (native.rows, native.columns)
    series = []
    for one in native.series:
        x, y = (cells[FIRST_ROW:][: one.rows, column] for column in (one.x_column, one.y_column))
        if (known := ~pd.isna(y)).any():
            name = cells[HEADING_ROW, one.y_column]
            series.append((one.mark, name, x[known], y[known].astype(float)))
    return cells[0, 0], series


@pytest.mark.parametrize("count", [1, 2, 280, 281, 5000])
def test_a_long_line_is_thinned_evenly_and_keeps_its_ends(count):
    notice, [(_, _, x, y)] = drawn(declared(Line("y")), x=range(count), y=np.arange(count) ** 2.0)
    assert (x[0], x[-1], len(x)) == (0, count - 1, min(count, 280))
    assert (y == x.astype(float) ** 2).all()
    assert count < 3 or np.ptp(np.diff(x)) <= 1
    assert ("evenly spaced" in notice) == (count > 280)


@pytest.mark.parametrize("seed", range(5))
def test_a_fan_is_shaded_from_edge_to_edge_on_any_x(seed):
    random = np.random.default_rng(seed)
    x = random.uniform(-50, 50, random.integers(2, 600))
    columns = {"x": np.sort(x), "2.5%": -60 - np.sort(x), "97.5%": 2 * np.sort(x) + 200}
    notice, [(mark, name, places, y)] = drawn(declared(fan(levels=[95])), **columns)
    places = places.astype(float)
    assert (notice, mark, name) == ("", "shade", "95% interval")
    assert (places[0], places[-1]) == (x.min(), x.max())
    assert y[::2] == pytest.approx(-60 - places[::2])
    assert y[1::2] == pytest.approx(2 * places[1::2] + 200)


def test_a_fan_is_behind_its_line_whichever_series_is_painted_first():
    chart = RangeChart.over("cells", native_chart(declared(Line("y", "Central"), fan())))
    painted = [series.native for series in chart._in_painting_order()]
    for order in (painted, painted[::-1]):
        on_top = [series.y_column for series in order][-4:]
        assert on_top == [3, 4, 5, 1]
    assert sum(series.in_legend for series in painted) == 4


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("count", [1, 3, 4, 6])
def test_every_group_is_drawn_or_named_as_left_out(count, ordered):
    chart = declared(Each("group", (Line("y"),), 4, ordered))
    names = [f"g{i}" for i in range(count)]
    notice, series = drawn(chart, group=np.repeat(names, 2), x=[1, 2] * count, y=1.0)
    shown = [name for mark, name, *_ in series if mark == "name"]
    assert [name for name in names if (name in shown) == (name in notice)] == []
    assert len(shown) == min(count, 4) and (names[-1] in shown or not ordered)
    assert len({y[0] for mark, _, _, y in series if mark == "name"}) == len(shown)
    assert not native_chart(chart).has_legend


@pytest.mark.parametrize("count", [1, 2, 5, 7])
def test_categories_keep_their_own_values(count):
    chart = declared(Intervals("y", "low", "high"), x_axis=Axis("Name", named=True), room=5)
    y = np.arange(1.0, count + 1)
    notice, series = drawn(chart, x=[f"c{i:g}" for i in y], y=y, low=y - 2, high=y + 3)
    for (_, _, names, values), shift in zip(series, (-2, 3, 0), strict=True):
        assert list(names) == [f"c{value - shift:g}" for value in values]
    assert notice == ("The chart has room for 5 of 7, and leaves out c6, c7." if count > 5 else "")


def test_values_that_cannot_be_drawn_are_left_out():
    chart = declared(Line("y"), y_axis=Axis("Rate", log=True))
    _, [(_, _, x, _)] = drawn(chart, x=range(7), y=[0, 1, 2, -1, np.inf, 3, 4])
    assert list(x) == [1, 2, 5, 6]
    assert drawn(chart, x=[1], y=[0.0]) == (chart.absent, [])


def test_a_point_on_its_own_is_joined_to_its_line():
    chart = declared(Line("y"))
    points = chart_points(chart, result(chart, x=range(4), y=[1, 2, np.nan, 3]))
    assert list(points.drawn[0].x) == [0, 1, 3]


def test_the_stratum_is_chosen_or_named_or_refused():
    chart, columns = declared(Line("y")), {"sex": ["female", "male"], "x": 1, "y": [1.0, 2.0]}
    assert "shown is female" in drawn(chart, **columns)[0]
    report = result(chart, **columns)
    assert list(report.chart_points("test")["value"]) == [1, 2]
    assert list(report.chart_points("test", "M")["value"]) == [2]
    for wrong, words in (({"group": "a"}, "not split by group"), ({"age": 65}, "take an age")):
        with pytest.raises(xm.InputError, match=words):
            report.chart_points("test", **wrong)


def test_a_cell_gives_the_list_the_range_and_an_item_of_the_summary():
    call = Dispatcher(on_disk=False)
    data = call("MORT_SAMPLE", ["denmark"])[0][0]
    assert call("MORT_CHART", [data])[0] == ["chart", "description"]
    grid = call("MORT_CHART", [data, "deaths_by_year", "male"])
    deaths = xm.sample("denmark").select(sex="male").deaths[0, 0].sum()
    assert (grid[0][0], grid[HEADING_ROW][5], grid[FIRST_ROW][4:6]) == ("", "male", [1974, deaths])
    assert call("MORT_TABLE", [data, "summary", "years"]) == [["years"], ["1974-2012"]]


@pytest.mark.parametrize("number_format", ["0", "General", "0E+00", "#,##0"])
def test_formats_without_decimals_are_left_alone(number_format):
    assert unsigned_zero(number_format) == number_format
