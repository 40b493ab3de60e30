"""Any Report as a workbook of values."""

from collections.abc import Mapping, Sequence

import pandas as pd

from xlmort.actuarial.conventions import CONVENTIONS
from xlmort.findings import Finding, serious, worst, worst_first
from xlmort.names import counted
from xlmort.report import Report
from xlmort.sheet.changes import frame_grid, wrapped
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet, render
from xlmort.sheet.layout.charts import Axis, Chart, Charts, Series
from xlmort.sheet.layout.marks import Marked, labelled, severity_label
from xlmort.sheet.layout.tables import TEXT, Column, LongTable, Table
from xlmort.sheet.layout.text import Contents, Heading, Text
from xlmort.sheet.port import Grid, free_sheet_name
from xlmort.strata import Stratum

_CAPTIONS = {
    "rates_by_age": "Observed and fitted force of mortality in the last five years with weight.",
    "life_expectancy_by_year": "Period life expectancy from crude and from fitted rates.",
    "result": "The formula's result.",
    "rate_fans": "Force of mortality at three ages: observed, central, and quantiles.",
    "residuals": "Scaled deviance residuals. Red is more deaths than fitted.",
    "league": "Best in the backtest first. Lower BIC is better.",
    "closing": "The annuity under each rule for the ages above those fitted.",
    "goodness_of_fit": "Deviance and log-likelihood. Dispersion is near 1 for pure noise.",
    "parameters": "The model's fitted parameters.",
    "reference_parameters": "The parameters of the reference population's trend.",
    "mu": "Force of mortality by age and year, fitted and then forecast.",
    "q": "Probability of dying within the year, 1 - exp(-mu).",
}
_ANSWERS = {
    "life_expectancy": "Life expectancy in years, at 1 January",
    "headlines": "Headlines",
    "model_risk": "The annuity under the compared models",
}
_MOST_CHARTS, _MOST_ALERTS = 8, 5
_PRINTED_COLUMNS = 18


def report_workbook(report: Report) -> bytes:
    """A Report as an .xlsx file's bytes.

    The answer leads, with any serious warnings, and a sheet for each other table follows.
    """
    values = {"summary": summary_grid(report.table("summary").to_numpy().tolist())}
    answer: list[Block] = []
    for name in (name for name in _ANSWERS if name in report.frames):
        frame = report.frames[name]
        values[name] = frame_grid(frame)
        answer += [Heading(_ANSWERS[name]), Table(name, _columns(frame), len(frame)), Text()]
    others = [(name, frame) for name, frame in report.frames.items() if name not in _ANSWERS]
    titles = {
        name: name if len(name) < 3 else name.replace("_", " ").capitalize() for name, _ in others
    }
    contents = {"Summary": "What this is."}
    contents |= {title: _CAPTIONS.get(name, "") for name, title in titles.items()}
    listed_on = free_sheet_name("Warnings", contents)
    contents[listed_on] = "Every warning and note, the worst first."
    charts, feeds = _rate_charts(report.frames.get("rates_by_age"), values)
    start: list[Block] = [
        Text("Report", "title"),
        Text(report.title, "lead", "report_title"),
        *_alerts(report.warnings, listed_on),
        *answer,
        *(Charts(charts[i : i + 2], rows=17) for i in range(0, len(charts), 2)),
        Heading("Sheets"),
        Contents(contents),
        Heading("Conventions"),
        Text(" ".join(CONVENTIONS), "note"),
    ]
    summary = LongTable("summary", [Column("Item", TEXT), Column("Value", TEXT)])
    sheets = [
        Sheet("Start", [26, *[12] * 7], start),
        Sheet("Summary", [38, 72], [Text("Summary", "title"), summary]),
    ]
    for name, frame in others:
        values[f"table_{name}"] = frame_grid(frame)
        sheets.append(_table_sheet(name, titles[name], frame))
    sheets.append(_warnings_sheet(report.warnings, listed_on, values))
    if feeds:
        sheets.append(Sheet("Chart data", [12] * 4, feeds, "hidden"))
    return render(report.title, sheets, values)


def _alerts(warnings: Sequence[Finding], listed_on: str) -> list[Block]:
    """The warnings above a note in amber or red, and the worst one's colour on the title."""
    alerts = labelled(serious(warnings))
    lines = [str(alert) for alert in alerts[:_MOST_ALERTS]]
    if rest := alerts[_MOST_ALERTS:]:
        more = counted(len(rest), "more warning")
        lines.append(f"{severity_label(worst(rest))}: see the sheet {listed_on} for {more}.")
    blocks: list[Block] = [
        Text(line, name=f"alert_{i}", marked=True) for i, line in enumerate(lines, 1)
    ]
    return [*blocks, Marked("report_title", by="alert_1")] if blocks else []


def _warnings_sheet(warnings: Sequence[Finding], name: str, values: dict[str, Grid]) -> Sheet:
    rows = [[severity_label(finding.severity), str(finding)] for finding in worst_first(warnings)]
    values["warning_list"] = wrapped([["Severity", "Warning"], *(rows or [["", "None."]])], 100)
    table = LongTable("warning_list", [Column("Severity", TEXT), Column("Warning", TEXT)])
    blocks: list[Block] = [Text("Warnings", "title"), table, Marked("warning_list", columns=1)]
    return Sheet(name, [12, 98], blocks, "detail")


def summary_grid(rows: list[list[object]]) -> Grid:
    """Items and values under their headings, with numbers cut to seven digits."""
    items = [
        [item[:1].upper() + item[1:], float(f"{value:.7g}") if isinstance(value, float) else value]
        for item, value in ((str(item), value) for item, value in rows)
    ]
    return wrapped([["Item", "Value"], *items], 76)


def _columns(frame: pd.DataFrame) -> list[Column]:
    def number_format(values: pd.Series) -> str:
        if values.dtype.kind in "iu":
            return "0"
        if values.dtype.kind != "f":
            return TEXT
        large = values.notna().any() and values.abs().median() > 10
        return "#,##0.00" if large else "0.000000"

    headings = frame_grid(frame.head(0))[0]
    return [Column(str(h), number_format(frame[c])) for h, c in zip(headings, frame, strict=True)]


def _table_sheet(name: str, title: str, frame: pd.DataFrame) -> Sheet:
    named = [column for column in frame.columns if isinstance(column, str)]
    wide = len(named) < len(frame.columns)
    if name == "residuals":
        table = LongTable(f"table_{name}", _columns(frame[named]), Column("", ";;;"), heat=3)
        shaded: list[Block] = [Text(title, "title"), Text(_CAPTIONS[name], "caption"), table]
        return Sheet(title, [8] * len(named) + [1.3], shaded, "detail")
    table = LongTable(
        f"table_{name}",
        _columns(frame[named]),
        more=Column("", "0.000000") if wide else None,
        printed_columns=_PRINTED_COLUMNS if wide else None,
    )
    caption = _CAPTIONS.get(name, "") + (" The first years are printed." if wide else "")
    blocks: list[Block] = [Text(title, "title"), Text(caption, "caption"), table]
    return Sheet(
        title,
        [12 if wide else 16] * len(named) + [10],
        blocks,
        "detail",
        landscape=wide or len(named) > 8,
    )


def _rate_charts(
    rates: pd.DataFrame | None, values: dict[str, Grid]
) -> tuple[list[Chart], list[Block]]:
    """A chart of observed against fitted rates for each stratum, and the tables that they read."""
    if rates is None:
        return [], []
    fields = [field for field in Stratum._fields if field in rates]
    groups = list(rates.groupby(fields, sort=False)) if fields else [(("all",), rates)]
    looks: Mapping[str, Series] = {
        "observed": Series("Observed", "points", look.GREY),
        "fitted": Series("Fitted", "line"),
        "reference": Series("Reference", "dashed", look.AMBER),
    }
    plotted = [column for column in looks if column in rates]
    charts: list[Chart] = []
    feeds: list[Block] = []
    for i, (labels, frame) in enumerate(groups[:_MOST_CHARTS], 1):
        per_mille = (1000 * frame[plotted]).where(frame[plotted] > 0)
        points = pd.concat([frame["age"], per_mille], axis=1)
        feed = Table(f"chart_rates_{i}", _columns(points), len(points), ruled=False)
        values[feed.name] = frame_grid(points)
        y = Axis("Deaths per 1,000 person-years", log=True)
        x = Axis("Age", low=10 * (points["age"].min() // 10))
        title = f"Observed and fitted: {', '.join(map(str, labels))}"
        charts.append(Chart(title, feed, x, y, [looks[column] for column in plotted]))
        feeds.append(feed)
    return charts, feeds
