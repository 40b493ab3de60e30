"""Drawing a declared chart with matplotlib, in the look of the workbooks."""

import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from xlmort.charts.colours import GREY, INK, NAVY, RULE, SEX_COLOURS
from xlmort.charts.declaration import Axis, Bars, Chart, Each, Fan, Intervals, Line
from xlmort.charts.points import ChartPoints, Drawn, band_colours, member_colours
from xlmort.strata import Stratum

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANEL_INCHES = (6.4, 4.2)
_LINES = {"line": (1.75, "-"), "thin": (1.0, "-"), "dashed": (1.25, "--")}


def figure(panels: Sequence[ChartPoints]) -> "Figure":
    """A figure with a panel for each stratum. It belongs to no window, so it needs no closing."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError(
            'plot needs matplotlib, which is not installed. Run: pip install "xlmort[plot]". '
            "Without it, chart_points gives the same points as a table."
        ) from None
    _show_figures_in_notebooks()
    across = min(len(panels), 2 if len(panels) < 5 else 3)
    down = math.ceil(len(panels) / across)
    size = _PANEL_INCHES[0] * across, _PANEL_INCHES[1] * down
    drawing = Figure(figsize=size, layout="constrained")
    for i, points in enumerate(panels, 1):
        _panel(drawing.add_subplot(down, across, i), points)
    if notes := dict.fromkeys(note for points in panels for note in points.notes):
        drawing.supxlabel(_literal(" ".join(notes)), fontsize=8, color=GREY, wrap=True)
    return drawing


def _show_figures_in_notebooks() -> None:
    """A notebook learns to display figures only when pyplot first chooses its backend."""
    if "ipykernel" in sys.modules:
        from matplotlib import pyplot

        pyplot.close(pyplot.figure())


def _literal(text: str) -> str:
    """Text in which matplotlib will not take dollar signs to enclose a formula."""
    return text.replace("$", r"\$")


def _panel(axes: Any, points: ChartPoints) -> None:
    chart, names = points.chart, points.categories if points.chart.x_axis.named else []
    stacks = np.zeros((2, len(names)))
    legend: dict[str, Any] = {}
    for i, drawn in enumerate(points.drawn):
        x = np.array([names.index(name) for name in drawn.x]) if names else drawn.x
        colour, series = _colour(chart, drawn), drawn.series
        if isinstance(series, Fan):
            for j, shade in enumerate(band_colours(colour, len(series.bands))):
                edges = drawn.values[2 * j : 2 * j + 2]
                band = axes.fill_between(x, *edges, color=shade, linewidth=0, zorder=1)
                legend[series.bands[j][2]] = band
        elif isinstance(series, Bars):
            heights, bar = (
                np.nan_to_num(drawn.values[0]),
                axes.barh if chart.horizontal else axes.bar,
            )
            if chart.stacked:
                side = (heights < 0).astype(int)
                legend[drawn.label] = bar(x, heights, 0.7, stacks[side, x], color=colour)
                stacks[side, x] += heights
            else:
                width = 0.7 / len(points.drawn)
                legend[drawn.label] = bar(
                    x - 0.35 + width * (i + 0.5), heights, width, color=colour
                )
        elif isinstance(series, Line):
            width, dashes = _LINES[series.style]
            (legend[drawn.label],) = axes.plot(x, drawn.values[0], dashes, c=colour, lw=width)
        else:
            if isinstance(series, Intervals):
                axes.vlines(x, *drawn.values[1:], color=colour, linewidth=1)
            large = bool(names) if isinstance(series, Intervals) else series.large
            (marker,) = axes.plot(x, drawn.values[0], "o", c=colour, ms=7 if large else 2.5)
            legend.setdefault(drawn.label, marker)
    stratum = "" if points.stratum == Stratum() else f": {points.stratum}"
    axes.set_title(_literal(chart.title + stratum), color=NAVY, fontsize=11, fontweight="bold")
    _style(axes, chart, names)
    legend.pop("", None)
    if legend:
        labels = [_literal(label) for label in legend]
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, -0.16),
            "ncols": min(len(labels), 5),
        }
        axes.legend(legend.values(), labels, frameon=False, fontsize=9, labelcolor=INK, **place)


def _colour(chart: Chart, drawn: Drawn) -> str:
    entry = chart.series[drawn.entry]
    if not isinstance(entry, Each):
        return entry.colour or "none"
    if entry.by == "sex":
        return SEX_COLOURS.get(drawn.label, NAVY)
    return member_colours(entry, drawn.members)[drawn.member]


def _style(axes: Any, chart: Chart, names: Sequence[str]) -> None:
    along, up = ("y", "x") if chart.horizontal else ("x", "y")
    for letter, axis in ((along, chart.x_axis), (up, chart.y_axis)):
        ticks = getattr(axes, f"{letter}axis")
        ticks.set_label_text(axis.title, color=GREY, fontsize=9)
        if axis.named:
            ticks.set_ticks(range(len(names)), [_literal(name) for name in names])
        else:
            _scale(axes, letter, axis)
    if chart.horizontal:
        axes.invert_yaxis()
    axes.grid(axis=up, color=RULE, linewidth=0.5)
    axes.set_axisbelow(True)
    axes.tick_params(which="both", colors=GREY, labelsize=9, length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)


def _scale(axes: Any, letter: str, axis: Axis) -> None:
    from matplotlib import ticker

    ticks = getattr(axes, f"{letter}axis")
    if axis.log:
        axes.set(**{f"{letter}scale": "log"})
        low, high = ticks.get_view_interval()
        multiples = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else range(1, 10)
        ticks.set_major_locator(ticker.LogLocator(subs=list(multiples)))
        ticks.set_minor_locator(ticker.NullLocator())
    else:
        whole = axis.number_format == "0"
        ticks.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10], integer=whole))
    axes.set(**{f"{letter}lim": (axis.low, axis.high)})
    ticks.set_major_formatter(ticker.FuncFormatter(_tick_writer(axis.number_format)))


def _tick_writer(number_format: str) -> Callable[[float, int], str]:
    """Writes a tick as a spreadsheet's format would, but with as many decimals as it needs."""
    scale, unit = (100, "%") if "%" in number_format else (1, "")
    grouped = bool(re.search("[#0],", number_format))

    def write(value: float, _position: int) -> str:
        number = round(scale * value, 10) + 0.0
        sign = "+" if number > 0 and number_format.startswith("+") else ""
        digits = f"{number:,.10f}" if grouped else f"{number:.10f}"
        return sign + digits.rstrip("0").rstrip(".") + unit

    return write
