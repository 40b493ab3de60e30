"""The points of a declared chart, for one result."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlmort.arrays import Floats
from xlmort.charts import colours
from xlmort.charts.declaration import Chart, Each, Fan, Intervals, Line, PerStratum, Series, Source
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.strata import Stratum, sex_name

# Results are immutable, and several charts often read one costly table.
_TABLES: WeakKeyDictionary[Any, dict[object, pd.DataFrame | None]] = WeakKeyDictionary()
# A figure this small beside the largest in its series is a rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Drawn:
    """One series' points. ``values`` has a row for each column that the series reads.

    ``entry`` is its place among the chart's series. Within an Each, ``part`` is its place there,
    and it belongs to value number ``member`` of ``members``.
    """

    series: Series
    label: str
    x: NDArray[Any]
    values: Floats
    entry: int
    part: int = 0
    member: int = 0
    members: int = 1


@dataclass(frozen=True)
class ChartPoints:
    """The series that have points, the stratum that they are of, and sentences for the reader.

    ``alternatives`` has all the sexes, groups or causes, wherever the first was taken unasked.
    """

    chart: Chart
    drawn: tuple[Drawn, ...]
    stratum: Stratum
    notes: tuple[str, ...]
    alternatives: dict[str, list[str]]

    @property
    def categories(self) -> list[str]:
        """The names along a named x axis, in the order in which they first appear."""
        return list(dict.fromkeys(name for drawn in self.drawn for name in drawn.x))

    @property
    def absence(self) -> str:
        """Why there are no points, if there are none."""
        return " ".join(self.notes) or self.chart.absent

    def to_frame(self) -> pd.DataFrame:
        """A row for each point. Bands and intervals fill the columns low and high."""
        columns = ["series", self.chart.x, "value", "low", "high"]
        columns[1] += "_x" if columns.count(columns[1]) > 1 else ""
        parts = [
            pd.DataFrame({"series": label, columns[1]: drawn.x, **values}).dropna(
                subset=list(values), how="all"
            )
            for drawn in self.drawn
            for label, values in _named_values(drawn)
        ]
        return (
            pd.concat(parts, ignore_index=True).reindex(columns=columns).dropna(axis=1, how="all")
        )


def _named_values(drawn: Drawn) -> Iterator[tuple[str, dict[str, Floats]]]:
    series = drawn.series
    if isinstance(series, Fan):
        for i, (low, high, label) in enumerate(series.bands):
            name = f"{drawn.label} {label or f'{low} to {high}'}".strip()
            yield name, {"low": drawn.values[2 * i], "high": drawn.values[2 * i + 1]}
    else:
        name = f"{drawn.label}, {series.y}" if drawn.part else drawn.label or series.y
        yield name, dict(zip(("value", "low", "high"), drawn.values, strict=False))


def columns_of(series: Series) -> list[str]:
    """The columns that a series reads, apart from its x."""
    if isinstance(series, Fan):
        return [column for low, high, _ in series.bands for column in (low, high)]
    return [series.y, series.low, series.high] if isinstance(series, Intervals) else [series.y]


def band_colours(colour: str, bands: int) -> list[str]:
    """The shades of a fan's bands, from the widest and palest."""
    return [colours.tint(colour, 0.2 + 0.16 * i) for i in range(bands)]


def member_colours(each: Each, count: int) -> list[str]:
    """A colour for each of so many values of an Each."""
    if each.by == "sex":
        return list(colours.SEX_COLOURS.values())[:count]
    if each.ordered or count > len(colours.DISTINCT):
        return colours.ordered(count)
    return list(colours.DISTINCT[:count])


def evenly(count: int, kept: int) -> list[int]:
    """Up to so many positions out of ``count``, evenly spread and including both ends.

    >>> evenly(10, 4), evenly(2, 4)
    ([0, 3, 6, 9], [0, 1])
    """
    return np.linspace(0, count - 1, min(kept, count)).round().astype(int).tolist()


def source_table(result: Any, source: Any, *extra: object) -> pd.DataFrame | None:
    """A result's table, or one that a function makes from it. It is kept, so do not change it."""
    made, key = _TABLES.setdefault(result, {}), (source, *extra)
    if key not in made:
        if isinstance(source, str):
            made[key] = result.table(source) if source in result.tables else None
        else:
            made[key] = source(result, *extra)
    return made[key]


@dataclass
class _Reader:
    """Reads a result's tables, and keeps them all to the same sex, group and cause."""

    result: Any
    chosen: dict[str, str]
    age: float | None
    notes: dict[str, None] = field(default_factory=dict)
    alternatives: dict[str, list[str]] = field(default_factory=dict)
    split_by: set[str] = field(default_factory=set)

    def rows(self, source: Source, by: str | None, x: str) -> pd.DataFrame | None:
        """The source's rows for the chosen stratum. The columns ``by`` and ``x`` are not narrowed
        down, unless the user has asked for that.
        """
        if not isinstance(source, PerStratum):
            frame = self._table(source)
            return None if frame is None else self._narrowed(frame, (by, x))
        strata = list(source.strata(self.result))
        parts = []
        for i in self._narrowed(pd.DataFrame(strata, columns=Stratum._fields), (by, x)).index:
            extra = (strata[i], self.age) if source.takes_age else (strata[i],)
            if (part := self._table(source.make, *extra)) is not None:
                parts.append(part.assign(**strata[i]._asdict()))
        return pd.concat(parts) if parts else None

    def _table(self, source: Any, *extra: object) -> pd.DataFrame | None:
        try:
            frame = source_table(self.result, source, *extra)
        except InputError as error:
            self.notes[str(error)[:1].upper() + str(error)[1:]] = None
            return None
        if frame is not None and frame.attrs.get("note"):
            self.notes[frame.attrs["note"]] = None
        return frame

    def _narrowed(self, frame: pd.DataFrame, spared: tuple[str | None, ...]) -> pd.DataFrame:
        for name in Stratum._fields:
            if name not in frame or not (present := list(frame[name].dropna().unique())):
                continue
            self.split_by.add(name)
            if name in self.chosen and not (name in spared and name in self.alternatives):
                if self.chosen[name] not in present:
                    self.chosen[name] = choose(self.chosen[name], present, name)
            elif name in spared:
                continue
            else:
                self.chosen[name] = present[0]
                self.alternatives[name] = present
            frame = frame[frame[name] == self.chosen[name]]
        return frame


def chart_points(
    chart: Chart,
    result: Any,
    sex: object = None,
    group: str | None = None,
    cause: str | None = None,
    age: float | None = None,
) -> ChartPoints:
    """The chart's points. If a sex, group or cause is needed and not given, the first is used."""
    sources = [series.source or chart.source for series in chart.all_series]
    if age is not None and not any(isinstance(s, PerStratum) and s.takes_age for s in sources):
        raise InputError(f"the chart {chart.name} does not take an age; leave it out.")
    asked = {"sex": None if sex is None else sex_name(sex), "group": group, "cause": cause}
    reader = _Reader(result, {name: label for name, label in asked.items() if label}, age)
    drawn = [
        one
        for place, entry in enumerate(chart.series)
        for one in _draw(chart, entry, place, reader)
    ]
    # As everywhere else, figures that are not split by sex suit either sex.
    for name in ("group", "cause"):
        if drawn and asked[name] and name not in reader.split_by:
            raise InputError(f"the chart {chart.name} is not split by {name}; leave it out.")
    shown: dict[str, Any] = {k: v for k, v in reader.chosen.items() if k in reader.split_by}
    alternatives = {name: labels for name, labels in reader.alternatives.items() if len(labels) > 1}
    return ChartPoints(chart, tuple(drawn), Stratum(**shown), tuple(reader.notes), alternatives)


def _draw(chart: Chart, entry: Series | Each, place: int, reader: _Reader) -> Iterator[Drawn]:
    by, parts = (entry.by, entry.series) if isinstance(entry, Each) else (None, (entry,))
    frames = [reader.rows(part.source or chart.source, by, part.x or chart.x) for part in parts]
    # Data that are not split by the column make one series, which needs no name.
    members: list[Any] = list(
        dict.fromkeys(
            value
            for frame in frames
            if frame is not None and by in frame
            for value in frame[by].dropna().unique()
        )
    )
    for part, (series, frame) in enumerate(zip(parts, frames, strict=True)):
        x = series.x or chart.x
        if frame is None or not {x, *columns_of(series)} <= set(frame.columns):
            continue
        for member, value in enumerate(members or [None]):
            rows = frame if value is None or by not in frame else frame[frame[by] == value]
            label = "" if isinstance(series, Fan) else series.label
            if value is not None:
                label = f"{value:g}" if isinstance(value, float) else str(value)
            if points := _finite(chart, rows[x], rows[columns_of(series)]):
                if isinstance(series, Line) and not chart.x_axis.named:
                    points = _joined_up(*points)
                text = label if isinstance(label, str) else label(reader.result)
                yield Drawn(series, text, *points, place, part, member, len(members) or 1)


def _finite(chart: Chart, x: pd.Series, y: pd.DataFrame) -> tuple[NDArray[Any], Floats] | None:
    """The points from the first that can be drawn to the last. Others between them become NaN."""
    values = y.to_numpy(dtype=np.float64, na_value=np.nan).T.copy()
    values[~np.isfinite(values)] = np.nan
    if chart.y_axis.log:
        values[values <= 0] = np.nan
    if chart.x_axis.named:
        places = x.astype(str).to_numpy(dtype=object)
    else:
        places = x.to_numpy(dtype=np.float64, na_value=np.nan)
        values[:, ~np.isfinite(places) | (chart.x_axis.log & (places <= 0))] = np.nan
    shown = np.flatnonzero(~np.isnan(values).all(axis=0))
    if not shown.size:
        return None
    if not chart.y_axis.log:
        values[np.abs(values) <= _ROUNDING * np.nanmax(np.abs(values))] = 0.0
    kept = slice(None) if chart.x_axis.named else slice(shown[0], shown[-1] + 1)
    return places[kept], values[:, kept]


def _joined_up(x: NDArray[Any], values: Floats) -> tuple[NDArray[Any], Floats]:
    """A line without its gaps, if they would leave a point on its own, where it cannot be seen."""
    known = np.pad(~np.isnan(values[0]), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    return (x[known[1:-1]], values[:, known[1:-1]]) if alone.any() else (x, values)
