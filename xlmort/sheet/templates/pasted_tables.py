"""Reading all that is pasted on an input sheet, wherever it ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlsxwriter.utility import xl_rowcol_to_cell

from xlmort.sheet.functions.raw_values import TOO_WIDE
from xlmort.sheet.input_sheets import DATA_SHEET, REFERENCE_SHEET
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Names, Sentence, Step, Workings
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import PasteArea
from xlmort.sheet.layout.text import Field, Heading, Text
from xlmort.sheet.port import MAX_ROWS, Area, Cell, Grid

# Two to these powers are the rows and the columns that are read. Calc stalls on a formula that
# depends on all of a sheet's 16,384 columns.
_ROW_BITS, _COLUMN_BITS = 20, 8
_EXAMPLES = {
    "members": "columns=Amount: pension; day_first=yes",
    "curve": "per=100",
    "table": "per=1000",
    "records": "day_first=yes; pension_per=month",
    "standard": "per=1000",
    "scale": "improvements_sign=negative",
}


def paste_area(sheet: Sheet) -> PasteArea | None:
    """The columns to paste into, if this is an input sheet."""
    return next((block for block in sheet.blocks if isinstance(block, PasteArea)), None)


def kind_of(sheet: Sheet) -> str:
    """The word in the names of an input sheet's ranges, which its caption's name ends with."""
    names = (block.name or "" for block in sheet.blocks if isinstance(block, Text))
    captions = (name.removeprefix("source_") for name in names if name.startswith("source_"))
    return next(captions, sheet.name.lower())


def _heading_row(sheet: Sheet) -> int:
    return 1 + sum(isinstance(block, Text) for block in sheet.blocks)


def _width(sheet: Sheet) -> int:
    area = paste_area(sheet)
    return len(area.columns) if area else 0


def pasted_table(sheet: Sheet) -> Workings:
    """Names for an input sheet, such as data_table and data_filled for Data.

    The first runs from A1 to the last row and the last column that hold anything. The second is
    1 if there is more than the template's own titles and headings. A table that reaches the
    256th column is refused, as it may go on.
    """
    kind = kind_of(sheet)
    whole = f"{kind}_sheet"
    corner = f"INDEX({whole}, {kind}_last_row, MAX({kind}_last_column, {_width(sheet)}))"
    too_wide = f"{kind}_last_column >= MIN(COLUMNS({whole}), {2**_COLUMN_BITS})"
    # A short table may have been pasted over the titles.
    filled = f"=IF(OR({kind}_last_row > {_heading_row(sheet)}, COUNT({whole}) > 0), 1, 0)"
    names = {
        whole: f"={Area(sheet.name, 0, 0, MAX_ROWS, 2**_COLUMN_BITS).reference}",
        f"{kind}_table": f'=IF({too_wide}, "{TOO_WIDE}", INDEX({whole}, 1, 1):{corner})',
    }
    return Workings(
        [
            Names(names),
            _LastUsed(f"{kind}_last_row", whole, down=True),
            _LastUsed(f"{kind}_last_column", whole, down=False),
            Sentence(f"{kind}_filled", filled, "caption", 1),
        ]
    )


@dataclass(frozen=True)
class _LastUsed:
    """A row of formulas that finds a sheet's last used row or column by bisection.

    It starts from 1. Each cell adds a smaller power of two to the one before, if anything lies that
    far out. Unlike a look-up, this sees every kind of value in every column.
    """

    name: str
    whole: str
    down: bool

    def draw(self, page: Page) -> None:
        """Write the formulas along one row, and name the last of them."""
        bits = _ROW_BITS if self.down else _COLUMN_BITS
        last = int(str(page.canvas.values[self.name][0][0]))
        for column in range(bits):
            step = 2 ** (bits - 1 - column)
            before = xl_rowcol_to_cell(page.row, column - 1) if column else "1"
            formula = f"={before} + IF({self._used_from(f'{before} + {step}')}, {step}, 0)"
            page.worksheet.write_formula(page.row, column, formula, None, last - (last - 1) % step)
        page.canvas.define(self.name, page.area(column=bits - 1))
        page.next_row()

    def _used_from(self, place: str) -> str:
        """A formula for whether anything is in this row or column, or in a later one."""
        whole = self.whole
        rows, columns = f"ROWS({whole})", f"COLUMNS({whole})"
        if self.down:
            return f"COUNTA(INDEX({whole}, {place}, 1):INDEX({whole}, {rows}, {columns})) > 0"
        # Calc 7.4 miscounts a range that starts to the right of the last column in use.
        earlier = f"INDEX({whole}, 1, 1):INDEX({whole}, {rows}, MIN({place} - 1, {columns}))"
        return f"COUNTA({earlier}) < COUNTA({whole})"


def as_pasted(sheet: Sheet, area: PasteArea, values: Mapping[str, Grid]) -> dict[str, Grid]:
    """The values of an input sheet's names.

    They include its titles, which a handle's hash covers. ``values`` may give other headings than
    the template's own, under a name such as data_headings.
    """
    kind, rows = kind_of(sheet), values.get(area.name, [])
    caption = values[f"source_{kind}"]
    titles = [[block.text] for block in sheet.blocks if isinstance(block, Text) and not block.name]
    headings = values.get(f"{kind}_headings", [[column.heading for column in area.columns]])
    every: list[Sequence[Cell]] = [*titles, *caption, *headings, *rows]
    width = max(map(len, every))
    return {
        area.name: rows,
        f"source_{kind}": caption,
        f"{kind}_table": [[*row, *[None] * (width - len(row))] for row in every],
        f"{kind}_last_row": [[len(every)]],
        f"{kind}_last_column": [[width]],
        f"{kind}_filled": [[float(bool(rows))]],
    }


def reading_options(*sheets: Sheet) -> list[Block]:
    """An input for each sheet's reading options, named such as data_options."""
    fields = []
    for sheet in sheets:
        kind = kind_of(sheet)
        example = _EXAMPLES.get(kind, "sex=male; columns=Died: deaths")
        advice = f"Blank unless a message asks for them. Such as  {example}"
        fields.append(Field(f"{kind}_options", sheet.name, None, advice, (), "@"))
    return [Heading("Options for reading the pasted sheets"), *fields]


def read_data(sheet: Sheet) -> str:
    """The call that reads deaths and exposures from an input sheet."""
    kind = kind_of(sheet)
    return f"MORT_DATA({kind}_table, , , {kind}_options)"


def data_and_reference(sheet: Sheet = DATA_SHEET) -> list[Block]:
    """The steps that read both input sheets. The reference is empty text if there is none."""
    read = f'IF(reference_filled, {read_data(REFERENCE_SHEET)}, "")'
    users_reference = (
        'IF(LEN(pasted_reference) = 0, "", MORT_OWN_DATA(pasted_reference, pasted_data))'
    )
    return [
        pasted_table(sheet),
        pasted_table(REFERENCE_SHEET),
        Step("pasted_data", "Data as pasted", f"={read_data(sheet)}"),
        Step("pasted_reference", "Reference as pasted", f"={read}"),
        Step("data", "Data", "=MORT_OWN_DATA(pasted_data, pasted_reference)"),
        Step("reference", "Reference", f"={users_reference}"),
    ]
