"""The graduated table: the law's q beside the data, and the P-spline's q at the same ages."""

from dataclasses import dataclass

from xlsxwriter.utility import xl_rowcol_to_cell

from xlmort.projection.extent import LAST_AGE
from xlmort.sheet.layout.live import Mirror, stored
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import Column, Table
from xlmort.sheet.templates import blocks

_ROWS, _ROW_POINTS = LAST_AGE + 1, 15.5
_COUNT, _RATE = "#,##0", "0.000000"
_COLUMNS = {
    "age": Column("Age", "0", bold=True),
    "deaths": Column("Deaths", _COUNT),
    "exposure": Column("Exposure", _COUNT),
    "observed": Column("Crude\nforce", _RATE),
    "fitted": Column("Graduated\nforce", _RATE),
    "q": Column("Graduated\nq", _RATE, bold=True),
    "q_low_95": Column("Lower\n95% limit", _RATE),
    "q_high_95": Column("Upper\n95% limit", _RATE),
}
_WHERE = "shown_sex, , "
LAW_FEED = blocks.table_feed("rates", "graduated", "graduation", list(_COLUMNS), _ROWS, _WHERE)
SPLINE_FEED = blocks.table_feed("spline", "smoothed", "q", ["age", "q"], _ROWS, _WHERE)


@dataclass(frozen=True)
class _WithSpline(Mirror):
    """The law's table, and a last column that looks each age up in the P-spline's.

    The P-spline starts at the first age with exposure, which need not be the law's first.
    """

    def draw(self, page: Page) -> None:
        """Draw the law's columns under frozen headings, and then the P-spline's."""
        canvas, sheet, top, column = page.canvas, page.worksheet, page.row, len(_COLUMNS)
        super().draw(page)
        page.put(top, column, "P-spline\nq", canvas.format("header", align="right"))
        by_age = {row[0]: row[-1] for row in canvas.values["spline_rows"][1:]}
        ages = [row[0] for row in canvas.values[self.source][1:]]
        style = canvas.format("cell", align="right", num_format=_RATE)
        for row, age in enumerate(ages, top + 1):
            formula = f'=IFERROR(VLOOKUP({xl_rowcol_to_cell(row, 0)} + 0, spline_rows, 2, 0), "")'
            sheet.write_formula(row, column, formula, style, stored(by_age.get(age)))
            sheet.set_row(row, _ROW_POINTS)
        sheet.freeze_panes(top + 1, 0)
        sheet.repeat_rows(top)


GRADUATED_TABLE = _WithSpline(
    Table("rates", list(_COLUMNS.values()), _ROWS, ruled=False), "rates_rows"
)
