"""A declared chart as a spreadsheet draws it: a range of fixed size, and a native chart over it.

The size of the range and the description of the chart depend on the declaration alone, so both
stay right when the data change. The first cell of the range holds any notice for the reader, its
second row holds the headings, and the points follow.

A fan is shaded by a line that runs up and down between its edges, so closely that it leaves no
gaps. A spreadsheet's area charts cannot do this job on live data: they need evenly spaced
categories or dates, draw unused rows as zeros, and start their axis at zero.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xlmort.arrays import Floats
from xlmort.charts.colours import brightness
from xlmort.charts.declaration import Axis, Bars, Chart, Each, Fan, Intervals, Line, Points, Series
from xlmort.charts.points import ChartPoints, Drawn, band_colours, evenly, member_colours
from xlmort.strata import SEXES

HEADING_ROW, FIRST_ROW = 1, 2
_LINE_ROWS, _FAN_ROWS = 280, 400
_LONGEST_NAME, _MOST_LISTED = 20, 4
# The least distance between two names beside their lines, as a share of the axis.
_NAME_SPACING = 0.062

Mark: TypeAlias = Literal[
    "line", "thin", "dashed", "shade", "points", "dots", "ticks", "bar", "name"
]


@dataclass(frozen=True)
class NativeSeries:
    """One series of a native chart. Columns are counted from 0 within the range.

    Its name is in ``HEADING_ROW`` of ``y_column``, and it has ``rows`` points from ``FIRST_ROW``.
    The marks "line", "thin", "dashed" and "shade" are lines without markers. "points", "dots" and
    "ticks" are small round, large round and dash-shaped markers without a line. "name" has
    neither, only a data label to the right of its one point, which shows the series' name.
    ``whiskers`` is the first of two columns with the lengths of error bars, down and then up.
    """

    x_column: int
    y_column: int
    rows: int
    mark: Mark
    colour: str
    in_legend: bool = False
    whiskers: int | None = None


@dataclass(frozen=True)
class NativeChart:
    """A chart over a range of ``rows`` by ``columns`` cells. Its series are in drawing order."""

    title: str
    kind: Literal["scatter", "line", "column", "bar"]
    stacked: bool
    x_axis: Axis
    y_axis: Axis
    series: tuple[NativeSeries, ...]
    rows: int
    columns: int

    @property
    def has_legend(self) -> bool:
        """Whether any series is named in a legend."""
        return any(series.in_legend for series in self.series)

    @property
    def has_names(self) -> bool:
        """Whether series are named beside their last points, which needs a margin on the right."""
        return any(series.mark == "name" for series in self.series)


def line_width(mark: Mark, plot_points: float) -> float:
    """The width of a line in points, in a plot area that is ``plot_points`` wide."""
    if mark == "shade":
        return max(round(4 * 2.3 * plot_points / _FAN_ROWS) / 4, 1.5)
    return {"line": 1.75, "dashed": 1.25}.get(mark, 1.0)


@dataclass(frozen=True)
class _Place:
    """The columns that are kept for one series. ``key`` is its entry, part and position."""

    key: tuple[int, int, int]
    series: Series
    colour: str
    x_column: int
    first: int
    name_column: int | None
    in_legend: bool


def _width(series: Series, named: bool) -> int:
    if isinstance(series, Fan):
        return len(series.bands)
    if isinstance(series, Intervals):
        return 5 if named else 2
    return 1


def _room(each: Each) -> int:
    return len(SEXES) if each.by == "sex" else each.room


def _places(chart: Chart) -> Iterator[_Place]:
    named = chart.x_axis.named
    column = int(named)
    for entry_number, entry in enumerate(chart.series):
        split = isinstance(entry, Each)
        parts = entry.series if isinstance(entry, Each) else (entry,)
        shades = member_colours(entry, _room(entry)) if isinstance(entry, Each) else [entry.colour]
        for position, colour in enumerate(shades):
            for part, series in enumerate(parts):
                has_name = part == _named_part(parts) and (split or _has_label(series))
                beside = has_name and not named and (split or series.optional)
                x_column, first = (0, column) if named else (column, column + 1)
                column = first + _width(series, named)
                key, in_legend = (entry_number, part, position), has_name and not beside
                yield _Place(
                    key, series, colour, x_column, first, column if beside else None, in_legend
                )
                column += 2 if beside else 0


def _named_part(parts: Sequence[Series]) -> int:
    """Which of the series that share a colour carries their name: a line, if there is one."""
    return next((i for i, series in enumerate(parts) if isinstance(series, Line)), 0)


def _has_label(series: Series) -> bool:
    return isinstance(series, Fan) or bool(series.label)


def _rows(chart: Chart) -> int:
    if chart.x_axis.named:
        return chart.room
    dense = any(isinstance(series, Fan | Intervals) for series in chart.all_series)
    return _FAN_ROWS if dense else _LINE_ROWS


def _native_series(place: _Place, rows: int, named: bool) -> Iterator[NativeSeries]:
    series = place.series
    first = NativeSeries(place.x_column, place.first, rows, "bar", place.colour, place.in_legend)
    if isinstance(series, Fan):
        for i, shade in enumerate(band_colours(place.colour, len(series.bands))):
            listed = place.in_legend and bool(series.bands[i][2])
            yield NativeSeries(place.x_column, place.first + i, rows, "shade", shade, listed)
    elif isinstance(series, Intervals):
        ends = replace(first, mark="ticks" if named else "thin", in_legend=False)
        for i in range(1, 3 if named else 2):
            yield replace(ends, y_column=place.first + i)
        if named:
            yield replace(first, mark="dots", whiskers=place.first + 3)
        else:
            yield replace(first, mark="points")
    elif isinstance(series, Points):
        yield replace(first, mark="dots" if series.large else "points")
    else:
        yield replace(first, mark=series.style) if isinstance(series, Line) else first
    if place.name_column is not None:
        yield NativeSeries(place.name_column, place.name_column + 1, 1, "name", place.colour)


def native_chart(chart: Chart) -> NativeChart:
    """The native chart over the range that ``chart_range`` fills."""
    rows, named = _rows(chart), chart.x_axis.named
    series = [one for place in _places(chart) for one in _native_series(place, rows, named)]
    columns = 1 + max(max(one.y_column, (one.whiskers or 0) + 1) for one in series)
    # Where fans overlap, the paler band goes behind.
    series.sort(key=lambda one: (0, -brightness(one.colour)) if one.mark == "shade" else (1, 0))
    kind: Any = "line" if named else "scatter"
    if isinstance(chart.all_series[0], Bars):
        kind = "bar" if chart.horizontal else "column"
    axes = chart.x_axis, chart.y_axis
    return NativeChart(
        chart.title, kind, chart.stacked, *axes, tuple(series), FIRST_ROW + rows, columns
    )


def chart_range(points: ChartPoints) -> NDArray[np.object_]:
    """The cells of the chart's range. NaN stands for #N/A, which a chart does not draw."""
    chart, native = points.chart, native_chart(points.chart)
    cells = np.full((native.rows, native.columns), np.nan, dtype=object)
    cells[:FIRST_ROW] = ""
    notices = [*points.notes, *_stratum_notices(points)] if points.drawn else [points.absence]
    placed = _placed(points, notices)
    body = cells[FIRST_ROW:]
    if chart.x_axis.named:
        _fill_categories(body, points, placed, notices)
    elif placed:
        _fill_numbers(body, native, placed, notices)
    for place in _places(chart):
        # A legend would otherwise show a blank entry for a series that has no points.
        if isinstance(place.series, Fan):
            names = [label for *_, label in place.series.bands]
            cells[HEADING_ROW, place.first : place.first + len(names)] = names
        elif isinstance(place.series.label, str):
            cells[HEADING_ROW, place.first] = place.series.label
    for place, drawn in placed:
        cells[HEADING_ROW, place.x_column] = chart.x_axis.title
        labels = [drawn.label]
        if isinstance(place.series, Fan):
            labels = [f"{drawn.label} {label}".strip() for *_, label in place.series.bands]
        cells[HEADING_ROW, place.first : place.first + len(labels)] = labels
        if place.name_column is not None:
            cells[HEADING_ROW, place.name_column + 1] = _shortened(drawn.label, points)
    cells[0, 0] = " ".join(notices)
    return cells


def _shortened(name: str, points: ChartPoints) -> str:
    """A long name without its words in brackets, if no other name starts alike; or else without
    its middle, as names that are alike often differ only at the end.
    """
    start = name.partition(" (")[0]
    alike = {drawn.label for drawn in points.drawn if drawn.label.startswith(start)}
    if len(name) > _LONGEST_NAME and len(alike) == 1:
        name = start
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def _stratum_notices(points: ChartPoints) -> Iterator[str]:
    for name, labels in points.alternatives.items():
        yield f"The {name} shown is {labels[0]}, the first of {len(labels)}."


def _left_out(names: Sequence[str], room: int) -> str:
    rest = len(names) - _MOST_LISTED
    listed = ", ".join(names[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")
    return f"The chart has room for {room} of {room + len(names)}, and leaves out {listed}."


def _placed(points: ChartPoints, notices: list[str]) -> list[tuple[_Place, Drawn]]:
    """Each series that there is room for, with its columns."""
    places = {place.key: place for place in _places(points.chart)}
    placed, missing = [], dict[int, dict[str, None]]()
    for drawn in points.drawn:
        entry, position = points.chart.series[drawn.entry], 0
        if isinstance(entry, Each):
            found = _position(entry, drawn)
            if found is None:
                missing.setdefault(_room(entry), {})[drawn.label] = None
                continue
            position = found
        placed.append((places[drawn.entry, drawn.part, position], drawn))
    notices += [_left_out(list(names), room) for room, names in missing.items()]
    return placed


def _position(each: Each, drawn: Drawn) -> int | None:
    """Where a value of an Each goes. Ordered values span the scale, and keep both ends."""
    if each.by == "sex" and drawn.label in SEXES:
        return [str(sex) for sex in SEXES].index(drawn.label)
    room = _room(each)
    if not each.ordered:
        return drawn.member if drawn.member < room else None
    if drawn.members <= room:
        return evenly(room, drawn.members)[drawn.member]
    kept = evenly(drawn.members, room)
    return kept.index(drawn.member) if drawn.member in kept else None


def _fill_categories(
    body: NDArray[np.object_],
    points: ChartPoints,
    placed: Sequence[tuple[_Place, Drawn]],
    notices: list[str],
) -> None:
    """Spread the categories evenly over the rows, so that a few do not huddle at one end."""
    room, names = len(body), points.categories
    if len(names) > room:
        notices.append(_left_out(names[room:], room))
        names = names[:room]
    step = room // max(len(names), 1)
    start = (room - 1 - step * (len(names) - 1)) // 2
    row_of = {name: start + step * i for i, name in enumerate(names)}
    body[:, 0] = ""
    body[list(row_of.values()), 0] = names
    for place, drawn in placed:
        values = drawn.values
        if isinstance(place.series, Intervals):
            values = np.vstack([values, values[0] - values[1], values[2] - values[0]])
        for name, column in zip(drawn.x, values.T, strict=True):
            if name in row_of:
                body[row_of[name], place.first : place.first + len(column)] = column


def _fill_numbers(
    body: NDArray[np.object_],
    native: NativeChart,
    placed: Sequence[tuple[_Place, Drawn]],
    notices: list[str],
) -> None:
    # Calc numbers a series from 1 if it has no x at all, which would stretch the axis.
    body[0, [series.x_column for series in native.series]] = placed[0][1].x[0]
    thinned = False
    for place, drawn in placed:
        if isinstance(place.series, Fan):
            columns = _shading(drawn.x, drawn.values, len(body))
        else:
            intervals = isinstance(place.series, Intervals)
            room = len(body) // 3 if intervals else len(body)
            thinned |= drawn.x.size > room
            kept = evenly(drawn.x.size, room)
            columns = np.vstack([drawn.x, drawn.values])[:, kept]
            columns = _strokes(columns) if intervals else columns
        body[: columns.shape[1], place.x_column : place.x_column + len(columns)] = columns.T
    if thinned:
        notices.append("There are too many points to draw, so evenly spaced ones are shown.")
    _fill_names(body, native.y_axis, placed)


def _shading(x: Floats, edges: Floats, rows: int) -> Floats:
    """The x, and for each band a line that alternates between its lower and upper edge."""
    # Where a forecast follows fitted values, the fan opens at the last of them.
    opens = max(int(np.argmax(edges[1] > edges[0])) - 1, 0)
    order = opens + np.argsort(x[opens:], kind="stable")
    x, edges = x[order], edges[:, order]
    places = np.linspace(np.nanmin(x), np.nanmax(x), rows)
    dense = np.array([np.interp(places, x, edge) for edge in edges])
    return np.vstack([places, np.where(np.arange(rows) % 2, dense[1::2], dense[::2])])


def _strokes(columns: Floats) -> Floats:
    """Three rows for each interval: its lower end, its upper end, and a gap before the next."""
    x, centre, low, high = columns
    gap = np.full(x.size, np.nan)
    rows = ((x, x, x), (centre, gap, gap), (low, high, gap))
    return np.array([np.column_stack(three).ravel() for three in rows])


def _fill_names(
    body: NDArray[np.object_], axis: Axis, placed: Sequence[tuple[_Place, Drawn]]
) -> None:
    """Put each name level with the end of its series, moving those apart that would overlap."""
    named = [(place.name_column, drawn) for place, drawn in placed if place.name_column]
    if not named:
        return
    values = np.concatenate([drawn.values.ravel() for _, drawn in placed])
    ends = np.array([np.nanmean(drawn.values[:, -1]) for _, drawn in named])
    low, high = np.nanmin(values), np.nanmax(values)
    if axis.log:
        # A spreadsheet's log axis runs between powers of ten.
        ends, low, high = np.log10(ends), np.floor(np.log10(low)), np.ceil(np.log10(high))
    elif low > 0 and (axis.low == 0 or low < high * 5 / 6):
        # Excel and Calc start such an axis at zero.
        low = 0.0
    if low == high:
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    heights = spread_out(ends, low, high)
    right = max(np.nanmax(drawn.x) for _, drawn in placed)
    for (column, _), height in zip(named, 10**heights if axis.log else heights, strict=True):
        body[0, column : column + 2] = right, height


def spread_out(ends: Floats, low: float, high: float) -> Floats:
    """Heights for names, near to ``ends`` and in their order, that are far enough apart to read.

    >>> spread_out(np.array([50.0, 50.0, 90.0]), 0, 100).round(1)
    array([46.9, 53.1, 90. ])
    """
    order = np.argsort(ends, kind="stable")
    steps = np.arange(ends.size) * (high - low) * min(_NAME_SPACING, 1 / ends.size)
    heights = np.empty(ends.size)
    bases = ends[order] - steps
    if (np.diff(bases) < 0).any():
        from scipy.optimize import isotonic_regression

        bases = isotonic_regression(bases).x
    heights[order] = bases.clip(low, high - steps[-1]) + steps
    return heights
