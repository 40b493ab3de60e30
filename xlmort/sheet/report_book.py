"""Any Report as a workbook of values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.actuarial.conventions import CONVENTIONS
from xlmort.findings import Finding, serious, worst, worst_first
from xlmort.headings import heading
from xlmort.names import counted
from xlmort.report import Report
from xlmort.sheet.changes import frame_grid, wrapped
from xlmort.sheet.layout.book import Block, Sheet, render
from xlmort.sheet.layout.marks import Marked, labelled, severity_label
from xlmort.sheet.layout.tables import TEXT, Column, LongTable, Table
from xlmort.sheet.layout.text import Contents, Heading, Text
from xlmort.sheet.port import Grid, free_sheet_name
from xlmort.sheet.report_charts import ReportCharts
from xlmort.table_descriptions import describe_tables
from xlmort.tables import Tabular

_ANSWERS = {
    "life_expectancy": "Life expectancy in years, at 1 January",
    "headlines": "Headlines",
    "model_risk": "The annuity under the compared models",
}
_MOST_ALERTS = 5
# A figure this small beside the largest in its column is a rounding error.
_ROUNDING = 1e-12
_PRINTED_COLUMNS = 18


def report_workbook(report: Report, charted: Tabular | None = None) -> bytes:
    """A Report as an .xlsx file's bytes.

    The answer leads, with any serious warnings, and the charts and a sheet for each other table
    follow. The charts are those of ``charted``, if the report was made from another kind of result.
    """
    values = {"summary": summary_grid(report.table("summary").to_numpy().tolist())}
    answer: list[Block] = []
    for name in (name for name in _ANSWERS if name in report.frames):
        frame = report.frames[name]
        values[name] = _grid(frame)
        answer += [Heading(_ANSWERS[name]), Table(name, _columns(frame), len(frame)), Text()]
    others = [(name, frame) for name, frame in report.frames.items() if name not in _ANSWERS]
    charts = ReportCharts.of(report if charted is None else charted)
    values |= charts.values
    contents = {"Summary": "The headline figures, and what they were made from."}
    if len(charts.rows) > 1:
        contents["Charts"] = "Every standard chart of this result."
    captions, titles = describe_tables(report.tables), {}
    for name, _ in others:
        wanted = name if len(name) < 3 else heading(name)
        titles[name] = free_sheet_name(wanted, ["Start", "Chart data", *contents])
        contents[titles[name]] = captions[name]
    listed_on = free_sheet_name("Warnings", contents)
    contents[listed_on] = "Every warning and note, the worst first."
    start: list[Block] = [
        Text("Report", "title"),
        Text(report.title, "lead", "report_title"),
        *_alerts(report.warnings, listed_on),
        *answer,
        *(charts.rows[0] if charts.rows else ()),
        Heading("Sheets"),
        Contents(contents),
        Heading("Conventions"),
        Text(" ".join(CONVENTIONS), "note"),
    ]
    summary = LongTable("summary", [Column("Item", TEXT), Column("Value", TEXT)])
    sheets = [
        Sheet("Start", [26, *[12] * 7], start, one_page=True),
        Sheet("Summary", [38, 72], [Text("Summary", "title"), summary]),
    ]
    if len(charts.rows) > 1:
        sheets.append(charts.sheet("Charts"))
    for name, frame in others:
        values[f"table_{name}"] = _grid(frame)
        sheets.append(_table_sheet(name, titles[name], captions[name], frame))
    sheets.append(_warnings_sheet(report.warnings, listed_on, values))
    if charts.ranges:
        sheets.append(Sheet("Chart data", [12] * 4, charts.ranges, "hidden"))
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
        [
            item[:1].upper() + item[1:],
            float(f"{value:.7g}") + 0.0 if isinstance(value, float) else value,
        ]
        for item, value in ((str(item), value) for item, value in rows)
    ]
    return wrapped([["Item", "Value"], *items], 76)


def _grid(frame: pd.DataFrame) -> Grid:
    """A table under headings in words, with rounding errors shown as the zeros that they are."""
    cleaned = frame.copy()
    for name, values in frame.select_dtypes("float").items():
        largest = values[np.isfinite(values)].abs().max()
        # A column that is positive throughout may rightly span many powers of ten.
        if (values <= 0).any():
            cleaned[name] = values.mask(values.abs() <= _ROUNDING * largest, 0.0)
    headings, *rows = frame_grid(cleaned)
    return [[heading(name) if isinstance(name, str) else name for name in headings], *rows]


def _columns(frame: pd.DataFrame) -> list[Column]:
    def number_format(values: pd.Series) -> str:
        if values.dtype.kind in "iu":
            return "0"
        if values.dtype.kind != "f":
            return TEXT
        known = values.dropna()
        if (known % 1 == 0).all():
            return "#,##0" if (known.abs() >= 10_000).any() else "0"
        return "#,##0.00" if known.abs().median() > 10 else "0.000000"

    return [Column(heading(name), number_format(values)) for name, values in frame.items()]


def _table_sheet(name: str, title: str, caption: str, frame: pd.DataFrame) -> Sheet:
    named = [column for column in frame.columns if isinstance(column, str)]
    wide = len(named) < len(frame.columns)
    if name == "residuals":
        table = LongTable(f"table_{name}", _columns(frame[named]), Column("", ";;;"), heat=3)
        shaded: list[Block] = [
            Text(title, "title"),
            Text(f"{caption} Red is more deaths than fitted.", "caption"),
            table,
        ]
        return Sheet(title, [8] * len(named) + [1.3], shaded, "detail")
    table = LongTable(
        f"table_{name}",
        _columns(frame[named]),
        more=Column("", "0.000000") if wide else None,
        printed_columns=_PRINTED_COLUMNS if wide else None,
    )
    caption += " The first years are printed." if wide else ""
    blocks: list[Block] = [Text(title, "title"), Text(caption, "caption"), table]
    return Sheet(
        title,
        [12 if wide else 16] * len(named) + [10],
        blocks,
        "detail",
        landscape=wide or len(named) > 8,
    )
