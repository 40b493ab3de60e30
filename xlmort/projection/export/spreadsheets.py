"""An exported basis as rows of cells: in one CSV file, or on the sheets of a workbook.

A row is one age of one population. It has the sex, group and cause if there are any, the age, the
rate of the table by age if there is one, and then a number for each year.
"""

import csv
import io
import textwrap
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from xlmort.archives import Archive
from xlmort.arrays import Floats
from xlmort.data.columns import as_number
from xlmort.data.intake.sheets import Rows, filled
from xlmort.data.intake.workbooks import workbook_sheets
from xlmort.errors import InputError
from xlmort.projection.export.contents import MARKER, Contents, Description, check_axis
from xlmort.strata import SEXES, Stratum, labels

CSV_START = f"# {MARKER}"
_ABOUT, _BY_AGE, _GENERATIONAL, _IMPROVEMENTS = "About", "Base table", "Rates", "Improvements"
# A spreadsheet would take text that starts with one of these for a formula. It gets an apostrophe.
_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_SHEET_ROWS, _TEXT_WIDTH, _LINE_HEIGHT = 1_048_576, 100, 15


def _fields(strata: Sequence[Stratum]) -> list[str]:
    return [field for field in Stratum._fields if labels(strata, field)]


def _rows(contents: Contents, by_age: bool, by_year: bool) -> Iterator[list[Any]]:
    """The headings and rows of the table by age, of the one by year, or of both side by side."""
    about, fields = contents.description, _fields(contents.strata)
    headings: list[str | int] = [*fields, "age"]
    blocks = []
    if by_age and contents.by_age is not None:
        headings.append(about.measure)
        blocks.append(contents.by_age[..., None])
    if by_year and contents.by_year is not None:
        headings += about.years_across
        blocks.append(contents.by_year)
    yield headings
    for stratum, table in zip(contents.strata, np.concatenate(blocks, axis=2), strict=True):
        names = [getattr(stratum, field) or "" for field in fields]
        for age, numbers in zip(about.extent.ages.tolist(), table.tolist(), strict=True):
            yield [*names, age, *numbers]


def _read_rows(
    rows: Rows, about: Description, columns: Sequence[str | int]
) -> tuple[tuple[Stratum, ...], Floats]:
    """The strata of a table, and its numbers by stratum, age and column."""
    headings, *body = [row for row in map(filled, rows) if row] or [[]]
    fields = list(takewhile(Stratum._fields.__contains__, headings))
    present = [as_number(heading) or heading for heading in headings[len(fields) :]]
    if present != ["age", *columns]:
        ends = " to ".join(map(str, dict.fromkeys([columns[0], columns[-1]])))
        raise ValueError(f"a table's columns must be age, and then {ends}")
    ages = about.extent.ages.tolist()
    if not body or len(body) % len(ages) or any(len(row) != len(headings) for row in body):
        raise ValueError("a table has lost or gained some rows or cells")
    strata, tables = [], []
    for start in range(0, len(body), len(ages)):
        block = body[start : start + len(ages)]
        check_axis([as_number(row[len(fields)]) for row in block], ages, "ages")
        if len({tuple(row[: len(fields)]) for row in block}) > 1:
            raise ValueError("the rows of its populations are mixed")
        names: dict[str, Any] = {f: str(n) or None for f, n in zip(fields, block[0], strict=False)}
        if names.get("sex") not in (None, *SEXES):
            raise ValueError("a sex must be female or male")
        strata.append(Stratum(**names))
        try:
            tables.append(np.array([row[len(fields) + 1 :] for row in block], dtype=np.float64))
        except (ValueError, TypeError):
            raise ValueError(f"a rate is not a number ({strata[-1]})") from None
    return tuple(strata), np.array(tables)


def to_csv(contents: Contents) -> bytes:
    """The description in lines that start with #, and then one table. Numbers have every digit."""
    text = io.StringIO()
    writer = csv.writer(text)
    for label, line in contents.description.lines():
        # The csv module would put a quotation mark before the # of a label that has a comma.
        writer.writerow([f"# {label.replace(',', ':')}", _as_text(line)])
    count = len(_fields(contents.strata))
    for row in _rows(contents, by_age=True, by_year=True):
        writer.writerow([*map(_as_text, row[:count]), *row[count:]])
    written = text.getvalue()
    # Excel takes a file for UTF-8 only if it is marked so.
    return written.encode("ascii" if written.isascii() else "utf-8-sig")


def _as_text(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def from_csv(data: bytes) -> Contents:
    """Read what ``to_csv`` wrote, also after a spreadsheet has saved it with semicolons."""
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if not text.endswith("\n"):
        raise ValueError("its last line is cut short")
    delimiter = text.lstrip('"')[len(CSV_START) :].lstrip('"')[0]
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    except csv.Error as error:
        raise ValueError(error) from None
    top = list(takewhile(lambda row: row and row[0].startswith("# "), rows))
    about = Description.from_lines(
        [(row[0][2:].replace(":", ","), "".join(row[1:2]).removeprefix("'")) for row in top]
    )
    table = [row for row in rows[len(top) :] if any(row)]
    count = len(list(takewhile(Stratum._fields.__contains__, table[0]))) if table else 0
    for row in table:
        row[:count] = [name.removeprefix("'") for name in row[:count]]
        if delimiter != ",":
            row[count:] = [number.replace(",", ".") for number in row[count:]]
    first = [about.measure] if about.has_table_by_age else []
    strata, numbers = _read_rows(table, about, [*first, *about.years_across])
    by_year = numbers[..., len(first) :] if about.years_across else None
    return Contents(about, strata, numbers[..., 0] if first else None, by_year)


def _sheet_titles(about: Description) -> tuple[str, str]:
    """The sheets of the table by age and of the one by year."""
    return (_BY_AGE, _IMPROVEMENTS) if about.base_year else (_GENERATIONAL, _GENERATIONAL)


def to_xlsx(contents: Contents) -> bytes:
    """A sheet with the description, and one for each table."""
    import xlsxwriter

    about, count = contents.description, len(_fields(contents.strata))
    if (needed := len(contents.strata) * about.extent.ages.size + 1) > _SHEET_ROWS:
        raise InputError(f"this needs {needed:,} rows, which is more than a sheet has. Use CSV.")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet(_ABOUT)
        sheet.set_column(0, 0, 30, book.add_format({"bold": True, "valign": "top", "text_wrap": 1}))
        sheet.set_column(1, 1, _TEXT_WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        for i, (label, line) in enumerate(about.lines()):
            sheet.write_string(i, 0, label)
            sheet.write_string(i, 1, line)
            height = max(len(textwrap.wrap(line, _TEXT_WIDTH)), len(textwrap.wrap(label, 30)))
            sheet.set_row(i, _LINE_HEIGHT * min(height, 20))
        heading = book.add_format({"bold": True, "bottom": 1, "align": "center", "num_format": "0"})
        tables = (contents.by_age, contents.by_year)
        for title, table in zip(_sheet_titles(about), tables, strict=True):
            if table is None:
                continue
            sheet = book.add_worksheet(title)
            rows = _rows(contents, table is contents.by_age, table is contents.by_year)
            sheet.write_row(0, 0, headings := next(rows), heading)
            for j, field in enumerate(headings[:count]):
                sheet.set_column(j, j, max(8, *map(len, labels(contents.strata, field))) + 2)
            shown = "0.000%" if title == _IMPROVEMENTS else "0.000000"
            sheet.set_column(
                count + 1, len(headings) - 1, 11, book.add_format({"num_format": shown})
            )
            sheet.freeze_panes(1, count + 1)
            for i, row in enumerate(rows, 1):
                for j, name in enumerate(row[:count]):
                    sheet.write_string(i, j, name)
                for j, number in enumerate(row[count:], count):
                    sheet.write_number(i, j, number)
    return buffer.getvalue()


def from_xlsx(data: bytes, archive: Archive) -> Contents | None:
    """Read what ``to_xlsx`` wrote. Any other workbook gives None."""
    sheets = {sheet.names[0]: sheet for sheet in workbook_sheets(data, archive.name, archive)}
    rows = [row for row in map(filled, sheets[_ABOUT].rows) if row] if _ABOUT in sheets else []
    if not rows or rows[0][0] != MARKER:
        return None
    about = Description.from_lines([(str(row[0]), _text_of(*row[1:2])) for row in rows])
    strata, tables = [], []
    first = [about.measure] if about.has_table_by_age else []
    headings: list[Sequence[str | int]] = [first, about.years_across]
    for title, columns in zip(_sheet_titles(about), headings, strict=True):
        if columns and title not in sheets:
            raise ValueError(f"it has lost its sheet {title}")
        if columns:
            on_sheet, numbers = _read_rows(sheets[title].rows, about, columns)
            strata.append(on_sheet)
            tables.append(numbers)
    if strata[0] != strata[-1]:
        raise ValueError("its two tables are for different populations")
    by_year = tables[-1] if about.years_across else None
    return Contents(about, strata[0], tables[0][..., 0] if first else None, by_year)


def _text_of(cell: object = "") -> str:
    return f"{cell:g}" if isinstance(cell, float) else str(cell)
