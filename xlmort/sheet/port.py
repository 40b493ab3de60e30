"""The little that xlmort needs of a workbook. Each host supplies it."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from xlsxwriter.utility import quote_sheetname, xl_cell_to_rowcol, xl_rowcol_to_cell

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384
# A workbook with this defined name has MORT_ formulas, which the add-in binds when it is opened.
LIVE_MARKER = "xlmort_functions"
_REFERENCE = re.compile(
    r"=?(?:'(?P<quoted>(?:[^']|'')+)'|(?P<plain>[^'!,()\[\]#]+))!"
    r"\$?(?P<left>[A-Z]{1,3})(?:\$?(?P<top>\d+))?(?::\$?(?P<right>[A-Z]{1,3})(?:\$?(?P<bottom>\d+))?)?"
)


@dataclass(frozen=True, repr=False)
class CellError:
    """An error value, such as #N/A. It is neither text nor a blank."""

    code: str

    def __repr__(self) -> str:
        return self.code


# Text is always text, even if it looks like a formula or a number. None is an empty cell.
Cell = float | str | bool | CellError | None
Grid = Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Area:
    """A rectangle of cells. Rows and columns count from 0."""

    sheet: str
    row: int
    column: int
    rows: int = 1
    columns: int = 1

    @classmethod
    def parse(cls, reference: str) -> "Area | None":
        """The area of a reference that has a sheet, or None if it is not one plain rectangle.

        >>> Area.parse("'mu female'!$B$2:$C$4")
        Area(sheet='mu female', row=1, column=1, rows=3, columns=2)
        """
        if not (match := _REFERENCE.fullmatch(reference.strip())):
            return None
        sheet = match["plain"] or match["quoted"].replace("''", "'")
        row, column = xl_cell_to_rowcol(f"{match['left']}{match['top'] or 1}")
        bottom = match["bottom"] or match["top"] or MAX_ROWS
        last_row, last_column = xl_cell_to_rowcol(f"{match['right'] or match['left']}{bottom}")
        return cls(sheet, row, column, last_row - row + 1, last_column - column + 1)

    @property
    def reference(self) -> str:
        """The area as an absolute reference in a formula."""
        first = xl_rowcol_to_cell(self.row, self.column, True, True)
        last = xl_rowcol_to_cell(
            self.row + self.rows - 1, self.column + self.columns - 1, True, True
        )
        cells = first if first == last else f"{first}:{last}"
        if self.rows == MAX_ROWS:
            cells = re.sub(r"\$\d+", "", cells)
        return f"{quote_sheetname(self.sheet)}!{cells}"

    def cell(self, row: int = 0, column: int = 0) -> str:
        """One of its cells as a message names it, such as Data!D12."""
        address = xl_rowcol_to_cell(self.row + row, self.column + column)
        return f"{quote_sheetname(self.sheet)}!{address}"

    def part(self, row: int, column: int, rows: int, columns: int) -> "Area":
        """A rectangle placed from this one's top left cell."""
        return Area(self.sheet, self.row + row, self.column + column, rows, columns)


class Workbook(Protocol):
    """A workbook in some host. Writing changes values, and leaves formatting as it is."""

    @property
    def name(self) -> str:
        """What to call it in a message."""

    @property
    def copy_suffix(self) -> str:
        """How the name of a copy must end, such as ".xlsx"."""

    def area(self, name: str) -> Area | None:
        """Where a defined name points, or None if it is absent or broken."""

    def repoint(self, name: str, area: Area) -> None:
        """Point an existing defined name somewhere else."""

    def read(self, area: Area) -> list[list[Cell]]:
        """The values, in rows of the area's width. Empty rows at the end are left out."""

    def obstacle(self, area: Area) -> str | None:
        """Why an area cannot be written to, if it cannot: a protected sheet, an array formula."""

    def write(self, area: Area, grid: Grid) -> None:
        """Put values in an area of the same shape."""

    def add_sheet(self, name: str) -> str:
        """Add an empty sheet at the end, numbering the name if it is taken. Returns the name."""

    def selection(self) -> Area | None:
        """The selected cells, in a host that has any."""

    def recalculate(self) -> None:
        """Bring the user's formulas and all charts up to date."""

    def save_copy(self, path: Path) -> None:
        """Write the workbook to a new file, in the format that it has."""

    def save_values(self, path: Path) -> None:
        """Write a new .xlsx file in which every formula is replaced by its value."""


def typed_reference(book: Workbook, area: Area) -> str:
    """A reference as the user of this workbook's host types it. Calc's is $Data.$A$1."""
    sheet, _, cells = area.reference.rpartition("!")
    return f"${sheet}.{cells}" if book.copy_suffix == ".ods" else area.reference


def free_sheet_name(name: str, taken: Iterable[str]) -> str:
    """``name``, or the first of "name 2", "name 3", ... that no sheet has."""
    used = {sheet.casefold() for sheet in taken}
    candidates = (name if number == 1 else f"{name} {number}" for number in itertools.count(1))
    return next(candidate for candidate in candidates if candidate.casefold() not in used)


def to_plain(value: Any) -> Any:
    """An error value as a dict, for ``json.dumps``, since JSON has no form for one."""
    if not isinstance(value, CellError):
        raise TypeError(f"a {type(value).__name__} is not a cell")
    return {"error": value.code}


def from_plain(value: dict[str, Any]) -> Any:
    """The error value that ``to_plain`` made a dict of, for ``json.loads``."""
    return CellError(value["error"]) if value.keys() == {"error"} else value


def without_empty_end(rows: list[list[Cell]]) -> list[list[Cell]]:
    """The rows up to the last that holds anything."""
    while rows and all(value is None for value in rows[-1]):
        rows.pop()
    return rows
