"""Whether a button has enough to read to be worth a job, whose process takes a second to start."""

from contextlib import suppress
from pathlib import Path

from xlmort.sheet.annual_update.scheme_sheets import SCHEME_SHEETS
from xlmort.sheet.annual_update.template import LAYOUT
from xlmort.sheet.changes import read_value
from xlmort.sheet.port import Area, Workbook

MANY_ROWS, MANY_BYTES = 10_000, 250_000
_INPUTS = ("data", "reference", "members", *SCHEME_SHEETS)
_SPLIT_INPUTS = ("groups", "deaths", "causes")
# A table is known to be long from a few rows, without reading those above them.
_ROWS_TRIED, _COLUMNS_TRIED = 20, 30


def _is_long(book: Workbook, area: Area | None) -> bool:
    if area is None or area.rows <= MANY_ROWS:
        return False
    rows = min(area.rows - MANY_ROWS, _ROWS_TRIED)
    return bool(book.read(area.part(MANY_ROWS, 0, rows, min(area.columns, _COLUMNS_TRIED))))


def has_long_inputs(book: Workbook, *answers: str) -> bool:
    """Whether any input sheet has many rows."""
    return any(_is_long(book, book.area(f"input_{kind}")) for kind in (*_INPUTS, *_SPLIT_INPUTS))


def long_check(book: Workbook) -> bool:
    """Whether an input sheet or the selected table has many rows."""
    return has_long_inputs(book) or _is_long(book, book.selection())


def long_sign_off(book: Workbook, *answers: str) -> bool:
    """Whether an input sheet has many rows, or the draft may be an earlier xlmort's.

    Such a draft is calculated again before it is signed.
    """
    earlier = book.area("xlmort_layout") and read_value(book, "xlmort_layout") != LAYOUT
    return bool(earlier) or has_long_inputs(book)


def long_import(book: Workbook, sheet: str, files: str, *answers: str) -> bool:
    """Whether the files are large, or an input sheet has many rows."""
    size = 0
    for file in files.split("\t"):
        # The import itself says what is wrong with a file.
        with suppress(OSError, ValueError):
            size += Path(file).stat().st_size
    return size > MANY_BYTES or has_long_inputs(book)
