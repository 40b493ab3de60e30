"""How a kind of result declares a chart: its axes, its series and the tables that they read."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias

import pandas as pd

from xlmort.charts.colours import BLUE, NAVY
from xlmort.strata import Stratum


@dataclass(frozen=True)
class PerStratum:
    """A table that is costly to make, and so is made only for the stratum that is shown.

    ``make`` takes the result and one of its ``strata``. If ``takes_age``, it also takes the age
    that the user asked for, which may be None.
    """

    make: Callable[..., pd.DataFrame | None]
    strata: Callable[[Any], Sequence[Stratum]]
    takes_age: bool = False


# The name of one of the result's tables, or a function that makes a table from the result. The
# function gives None if the result has no such points. It may add a sentence for the reader
# with ``noted``. If it raises an InputError, the reader is shown that in place of the points.
Source: TypeAlias = str | Callable[[Any], pd.DataFrame | None] | PerStratum
# A series' name in the legend, or a function that makes it from the result. "" leaves it out.
Label: TypeAlias = str | Callable[[Any], str]


@dataclass(frozen=True)
class Axis:
    """A titled axis, with a spreadsheet's number format. A ``named`` one lists categories.

    Give ``low``, ``high`` or the ``step`` between ticks only where it holds for any data, as the
    limits 0 and 1 do for a share.
    """

    title: str
    number_format: str = "General"
    log: bool = False
    low: float | None = None
    high: float | None = None
    named: bool = False
    step: float | None = None


YEAR, AGE = Axis("Year", "0"), Axis("Age", "0")
RATE = Axis("Force of mortality", log=True)
AMOUNT_FORMAT = '[>=1000000]0.0,,"m";[<=-1000000]-0.0,,"m";#,##0'


@dataclass(frozen=True)
class _Series:
    """``source`` and ``x`` replace the chart's own. An ``optional`` series is one that only some
    results have: it is named beside its last point, so that a legend has no blank entry for it.
    """

    _: KW_ONLY
    source: Source | None = None
    x: str | None = None
    optional: bool = False


@dataclass(frozen=True)
class Line(_Series):
    """A column, joined by a line."""

    y: str
    label: Label = ""
    colour: str = NAVY
    style: Literal["line", "thin", "dashed"] = "line"


@dataclass(frozen=True)
class Points(_Series):
    """A column, as markers."""

    y: str
    label: Label = ""
    colour: str = NAVY
    large: bool = False


@dataclass(frozen=True)
class Bars(_Series):
    """A column, as bars. The x axis must be named. With no colour, they are a gap in a stack."""

    y: str
    label: Label = ""
    colour: str = NAVY


@dataclass(frozen=True)
class Intervals(_Series):
    """A marker at ``y``, on a vertical line from ``low`` to ``high``."""

    y: str
    low: str
    high: str
    label: Label = ""
    colour: str = NAVY


@dataclass(frozen=True)
class Fan(_Series):
    """Shaded bands, the widest first. Each is its lower column, its upper column and its label."""

    bands: tuple[tuple[str, str, str], ...]
    colour: str = BLUE


Series: TypeAlias = Line | Points | Bars | Intervals | Fan


@dataclass(frozen=True)
class Each:
    """The same series for each value of the column ``by``, in one colour and named by the value.

    A spreadsheet's chart has ``room`` for so many values, and says which it leaves out. Values
    that are ``ordered``, such as deprivation groups or years, take their colours from a scale.
    """

    by: str
    series: tuple[Series, ...]
    room: int = 12
    ordered: bool = False


@dataclass(frozen=True)
class Chart:
    """One of a result's standard charts. Its title must be true of any data.

    The series are drawn against the column ``x`` of ``source``, for one sex, group and cause.
    A spreadsheet's chart has ``room`` for so many categories, if its x axis is named. Bars stand
    side by side unless ``stacked``, and lie on their side if ``horizontal``. ``absent`` is shown
    when a result has no points for the chart. One that only repeats others, in a form that a
    template needs, is not ``listed`` among the result's charts.
    """

    name: str
    title: str
    description: str
    source: Source
    x: str
    x_axis: Axis
    y_axis: Axis
    series: tuple[Series | Each, ...]
    _: KW_ONLY
    room: int = 12
    stacked: bool = False
    horizontal: bool = False
    absent: str = "This result has no figures for this chart."
    listed: bool = True

    def __post_init__(self) -> None:
        kinds = {type(series) for series in self.all_series}
        if (Fan if self.x_axis.named else Bars) in kinds:
            raise ValueError(f"{self.name}: bars need a named x axis, and fans a numeric one")
        if (Bars in kinds or self.horizontal) and kinds != {Bars}:
            raise ValueError(f"{self.name}: only bars lie on their side, and they stand alone")

    @property
    def all_series(self) -> list[Series]:
        """Every series, including those within an Each."""
        return [
            series
            for entry in self.series
            for series in (entry.series if isinstance(entry, Each) else (entry,))
        ]


def fan(
    prefix: str = "",
    levels: Sequence[int] = (95, 80, 50),
    colour: str = BLUE,
    *,
    labelled: bool = True,
    source: Source | None = None,
) -> Fan:
    """A Fan of the columns that ``quantiles.headed`` names.

    >>> fan("gap ", [95]).bands
    (('gap 2.5%', 'gap 97.5%', '95% interval'),)
    """
    name = "{}% interval" if len(levels) == 1 else "{}%"
    bands = tuple(
        (
            f"{prefix}{50 - level / 2:g}%",
            f"{prefix}{50 + level / 2:g}%",
            name.format(level) if labelled else "",
        )
        for level in levels
    )
    return Fan(bands, colour, source=source)


def noted(table: pd.DataFrame, note: str) -> pd.DataFrame:
    """The table, with a sentence that is shown below any chart of it."""
    table.attrs["note"] = note
    return table


def melted(table: str, *kept: str) -> Source:
    """A table that has a column for each group or model, as the columns "series" and "value".

    ``kept`` are the columns that are not such series. The sex, group and cause are kept too.
    """

    def make(result: Any) -> pd.DataFrame | None:
        if table not in result.tables:
            return None
        frame = result.table(table)
        fixed = [column for column in (*Stratum._fields, *kept) if column in frame]
        return frame.melt(list(dict.fromkeys(fixed)), var_name="series")

    return make
