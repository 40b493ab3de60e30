"""The input sheets of a scheme: how they look, and finding the table on each."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

from xlmort.data.intake.sheets import is_empty
from xlmort.sheet.changes import Changes
from xlmort.sheet.input_grid import InputGrid
from xlmort.sheet.input_sheets import paste_sheet
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.layout.tables import TEXT, Column
from xlmort.sheet.port import Cell, Grid, Workbook

# The name of each sheet, by the word that ends the names of its ranges.
SCHEME_SHEETS = {
    "records": "Records",
    "columns": "Columns",
    "tranches": "Tranches",
    "standard": "Standard table",
    "scale": "Improvements",
    "inflation": "Inflation",
}
HEADINGS = {
    "records": ("id", "status", "sex", "birth_date", "death_date", "pension"),
    "columns": ("heading", "meaning"),
    "tranches": ("tranche", "increase", "revaluation"),
    "standard": ("age", "sex", "mu"),
    "scale": ("age", "improvement"),
    "inflation": ("term", "spot rate"),
}
_MOST_RECORD_COLUMNS = 80
_PRINTED = "Only the first rows are printed."


def records_sheet(headings: tuple[str, ...]) -> Sheet:
    """The Records sheet. Its columns have no number formats, as an extract's come in any order."""
    return paste_sheet(
        "Records",
        "Member records",
        "The administrator's extract as it was sent: a row for each member, including those who "
        "have died or left. Import it, or paste it here with its headings, and say on Columns what "
        f"any unusual headings mean. This sheet holds personal data. {_PRINTED}",
        [Column(heading, "General") for heading in headings],
        [15] * len(headings),
        spare=_MOST_RECORD_COLUMNS - len(headings),
    )


COLUMNS_SHEET = paste_sheet(
    "Columns",
    "The columns of the extract",
    "List each heading of the extract that needs explaining, and what it means: id, status, sex, "
    "birth_date, entry_date, exit_date, death_date, start_age, spouse_share, pension for the "
    "total, pension_NAME for a tranche, ignore to leave it out, or your own name for a rating "
    "factor. For example, Pre 97 Pension means pension_pre97. The list is kept for next year's "
    f"extract. {_PRINTED}",
    [Column(heading, TEXT) for heading in HEADINGS["columns"]],
    (44, 44),
)
TRANCHES_SHEET = paste_sheet(
    "Tranches",
    "The tranches of pension",
    "A row for each tranche, under the name that follows pension_ in the records. The increase is "
    "in payment, and the revaluation is until the pension starts. Each is an annual rate, such as "
    f"2.5%, or inflation with a floor and a cap, such as CPI 0-5%. {_PRINTED}",
    [Column("tranche", TEXT), Column("increase", "0.00%"), Column("revaluation", "0.00%")],
    (30, 28, 28),
)
STANDARD_SHEET = paste_sheet(
    "Standard table",
    "The standard table",
    "The table that the base is set against: age, sex, and mu or q. Give the year that it is for "
    f"on Settings. A projected table may have a column for the year instead. {_PRINTED}",
    [Column("age", "General"), Column("sex", "General"), Column("mu", "General")],
    (28, 28, 28),
    spare=250,
    kind="standard",
)
SCALE_SHEET = paste_sheet(
    "Improvements",
    "Future improvements",
    "A scale of annual falls in the standard table's mu or q, as fractions: 0.015 is 1.5%. It is "
    "by age, and may have columns for sex and year. It also rolls the table back to the earlier "
    f"years of the study. {_PRINTED}",
    [Column("age", "General"), Column("improvement", "General")],
    (42, 42),
    spare=250,
    kind="scale",
)
INFLATION_SHEET = paste_sheet(
    "Inflation",
    "Inflation curve",
    "Optional. Whole years from the valuation date, and annual effective spot rates of inflation. "
    f"A curve here takes the place of the flat rate on Settings. {_PRINTED}",
    [Column("term", "0"), Column("spot rate", "0.000%")],
    (42, 42),
)


@dataclass(frozen=True)
class TableSheet:
    """One of a scheme's input sheets, which holds one table that a file replaces whole."""

    kind: str
    sheet: InputGrid

    @classmethod
    def read(cls, book: Workbook, kind: str) -> "TableSheet":
        """Read the sheet from a workbook."""
        return cls(kind, InputGrid.read(book, kind))

    @property
    def title(self) -> str:
        """What to call the sheet in a message."""
        return f"the {self.sheet.area.sheet} sheet"

    @cached_property
    def top(self) -> int:
        """The row of the headings, which is the first with two cells in use; -1 if none has."""
        counts = (sum(not is_empty(cell) for cell in row) for row in self.sheet.pasted)
        return next((i for i, count in enumerate(counts) if count > 1), -1)

    @cached_property
    def rows(self) -> list[int]:
        """The rows under the headings that hold anything."""
        cells = self.sheet.pasted
        return [i for i in range(self.top + 1, len(cells)) if not all(map(is_empty, cells[i]))]

    def cells(self, row: int) -> tuple[Cell, ...]:
        """A row up to its last cell in use."""
        cells = list(self.sheet.pasted[row]) if row >= 0 else []
        while cells and is_empty(cells[-1]):
            cells.pop()
        return tuple(cells)

    @cached_property
    def digest(self) -> str:
        """A hash of the table, by which a later update knows that it is still a file's."""
        rows = (
            [f"{cell:.12g}" if isinstance(cell, float) else cell for cell in self.cells(i)]
            for i in (self.top, *self.rows)
        )
        return hashlib.sha256("\n".join(map(repr, rows)).encode(errors="replace")).hexdigest()

    def holding(self, table: Grid) -> "TableSheet":
        """The sheet with this table under the template's own lines, and nothing else."""
        return replace(self, sheet=self.sheet.with_table_alone(table)[0])

    def emptied(self) -> "TableSheet":
        """The sheet with the usual headings, and no rows."""
        return self.holding([HEADINGS[self.kind]])

    def without(self, rows: list[int]) -> "TableSheet":
        """The sheet with some rows emptied."""
        return replace(self, sheet=self.sheet.without(rows))

    def write_back(self, changes: Changes, caption: str) -> None:
        """Write what has changed, and say above the headings what the sheet holds."""
        self.sheet.with_options_in_their_cell(changes).write_back(changes, in_one_block=True)
        self.sheet.label(changes, self.top, caption)
