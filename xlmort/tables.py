"""What Experience, Fit, Basis, Simulation and Report share: named tables and charts."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from xlmort.argument_help import with_shared_help
from xlmort.arguments import whole_number
from xlmort.charts.catalogue import standard_charts
from xlmort.charts.declaration import Chart
from xlmort.charts.plotting import figure
from xlmort.charts.points import ChartPoints, chart_points
from xlmort.errors import InputError
from xlmort.headings import heading
from xlmort.names import choose
from xlmort.notebook import result_html
from xlmort.strata import by_stratum, sex_name
from xlmort.table_descriptions import describe_tables
from xlmort.types import FigureLike, Sex

TableMakers = Mapping[str, Callable[[], pd.DataFrame]]
_MOST_PANELS = 24


class Tabular:
    """An object that lists its tables and gives each as a DataFrame, made when asked for."""

    def _table_makers(self) -> TableMakers:
        raise NotImplementedError

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that ``table`` accepts."""
        return tuple(self._table_makers())

    @with_shared_help
    def table(
        self,
        name: str | None = None,
        columns: str | Iterable[str | int] | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
        rows: int | None = None,
        truncate: bool = False,
        in_words: bool = False,
    ) -> pd.DataFrame:
        """One table of any data, fit, basis, simulation or report; with no name, a list of them.

        name: The table's name, such as "summary".
        columns: The columns to keep, as a list or as "year, alpha". By default, all. For the
            summary, it may instead be the name of one item, which gives that item alone.
        sex: Keep only this sex's rows. Likewise group and cause.
        rows: Pad the table to this many rows, so that a chart's range survives an added year.
        truncate: If the table has more rows than that, give those that fit instead of an error.
        in_words: Head the columns with words for a reader, such as "Missing cells", in place of
            their names. The words may change from one release to the next, as the names do not.
        """
        if truncate and rows is None:
            raise InputError("truncate needs rows, the number of rows to keep.")
        makers = self._table_makers()
        if name is None:
            headings = ["Table", "Description"] if in_words else ["table", "description"]
            return pd.DataFrame(describe_tables(makers).items(), columns=headings)
        frame = makers[table := choose(name, makers, "table")]()
        # Calc's look-up functions cannot find text that an add-in has returned, so this does.
        if table == "summary" and isinstance(columns, str) and columns not in frame:
            values = frame.loc[frame["item"] == columns, "value"].reset_index(drop=True)
            if len(values):
                frame, columns = values.to_frame(columns), None
        for field, label in (("sex", sex and sex_name(sex)), ("group", group), ("cause", cause)):
            if label is not None:
                if field not in frame:
                    raise InputError(f"the table {name} is not split by {field}; leave it out.")
                kept = frame[field] == choose(label, frame[field].unique(), field)
                frame = frame[kept].reset_index(drop=True)
        if columns is not None:
            held = {str(column): column for column in frame.columns}
            wanted = columns.split(",") if isinstance(columns, str) else columns
            # An exact name comes first, as a law may have both c and C.
            names = (
                n if (n := str(c).strip()) in held else choose(c, held, "column") for c in wanted
            )
            frame = frame[[held[name] for name in names]]
        if in_words:
            frame = frame.rename(columns=lambda c: heading(c) if isinstance(c, str) else c)
        if rows is None:
            return frame
        if len(frame) > whole_number(rows, "rows", 1, 1_000_000) and not truncate:
            raise InputError(
                f"the table {name} has {len(frame)} rows, more than the {rows:g} given."
            )
        return frame.reindex(range(int(rows)))

    def _declared_charts(self) -> tuple[Chart, ...]:
        """The charts of this kind of result, including any that this one has no points for."""
        return standard_charts(type(self))

    @property
    def charts(self) -> tuple[str, ...]:
        """The names that ``plot`` and ``chart_points`` accept."""
        return tuple(chart.name for chart in available_charts(self))

    @with_shared_help
    def chart_points(
        self,
        name: str | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
        age: float | None = None,
    ) -> pd.DataFrame:
        """The points of one chart, a row for each; with no name, a list of the charts.

        name: The chart's name, such as "rates_by_age".
        sex: Keep only this sex's points. Likewise group and cause.
        age: The age, for a chart of life expectancy. By default 65, or the nearest that there is.
        """
        if name is None:
            rows = [(chart.name, chart.description) for chart in available_charts(self)]
            return pd.DataFrame(rows, columns=["chart", "description"])
        panels = _panels(self, name, sex, group, cause, age)
        return by_stratum([p.stratum for p in panels], (p.to_frame() for p in panels))

    @with_shared_help
    def plot(
        self,
        name: str | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
        age: float | None = None,
    ) -> FigureLike:
        """One chart as a matplotlib figure, with a panel for each sex, group and cause.

        name: The chart's name. By default, the first of ``charts``.
        sex: Draw only this sex. Likewise group and cause.
        age: The age, for a chart of life expectancy. By default 65, or the nearest that there is.
        """
        first = next(available_charts(self), None) if name is None else None
        panels = _panels(self, first.name if first else name or "", sex, group, cause, age)
        if len(panels) > _MOST_PANELS:
            raise InputError(
                f"this chart would have {len(panels)} panels, one for each sex, group and cause. "
                "Say which sex, group or cause you mean."
            )
        return figure(panels)

    def _repr_html_(self) -> str:
        """What a notebook shows. The summary is the only table that is made."""
        makers = self._table_makers()
        rows = makers["summary"]().itertuples(index=False)
        summary = [(item, value) for item, value in rows if item != "warning"]
        title = repr(self).removeprefix("<").removesuffix(">")
        return result_html(title, summary, getattr(self, "warnings", ()), makers)


def declared_chart(result: Tabular, name: str) -> Chart:
    """The declaration of one of a result's charts."""
    charts = {chart.name: chart for chart in result._declared_charts()}
    if not charts:
        raise InputError("this result has tables, but no charts.")
    return charts[choose(name, charts, "chart")]


def available_charts(result: Tabular) -> Iterator[Chart]:
    """The declarations of the charts that a result has points for."""
    listed = (chart for chart in result._declared_charts() if chart.listed)
    return (chart for chart in listed if any(chart_panels(chart, result)))


def chart_panels(chart: Chart, result: Tabular, **chosen: Any) -> Iterator[ChartPoints]:
    """A chart's points for each sex, group and cause that has any, unless ``chosen`` names one."""
    points = chart_points(chart, result, **chosen)
    if points.alternatives:
        field, labels = next(iter(points.alternatives.items()))
        for label in labels:
            yield from chart_panels(chart, result, **(chosen | {field: label}))
    elif points.drawn:
        yield points


def _panels(
    result: Tabular, name: str, sex: object, group: object, cause: object, age: object
) -> list[ChartPoints]:
    chart = declared_chart(result, name)
    chosen: dict[str, Any] = {"sex": sex, "group": group, "cause": cause, "age": age}
    panels = list(chart_panels(chart, result, **chosen))
    if not panels:
        reason = chart_points(chart, result, **chosen).absence
        raise InputError(f"the chart {chart.name} cannot be drawn. {reason}")
    return panels


def summary_table(items: Mapping[str, object], warnings: Iterable[str] = ()) -> pd.DataFrame:
    """A two-column table of items and values, with the warnings last."""
    rows = [*items.items(), *(("warning", warning) for warning in warnings)]
    return pd.DataFrame(rows, columns=["item", "value"], dtype=object)
