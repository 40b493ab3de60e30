"""The sheets of an .xlsx, .xls or .ods file."""

import html
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name, xl_rowcol_to_cell

from xlmort import limits
from xlmort.archives import Archive
from xlmort.data.intake.account import examples
from xlmort.data.intake.compound_files import stream_in
from xlmort.data.intake.sheets import Rows, Sheet, filled
from xlmort.data.intake.unseen_cells import Unseen, in_ods, in_xls, in_xlsx
from xlmort.errors import InputError
from xlmort.names import counted, runs

_FILLED = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>')
_PREFIX = re.compile(rb"<(\w+:)sheetData\b")
_LATE_ADDRESS = re.compile(rb'<c ((?!r=)[^>]*?) (r="\w+")')


def is_workbook(archive: Archive) -> bool:
    """Whether a zip file is a workbook."""
    return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.sizes))


def workbook_sheets(data: bytes, name: str, archive: Archive | None) -> list[Sheet]:
    """A workbook's sheets, each parsed when it is first used. ``archive`` is None for an .xls."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    unseen: dict[str, Unseen] = {}
    if archive:
        archive.check_workbook()
        if "content.xml" in archive.sizes:
            unseen = in_ods(archive.read("content.xml"), name)
    parts = _sheet_parts(archive) if archive else {}
    with _parsing(name):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        hidden = {s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible}
        if archive is None:
            stream = stream_in(data, ("Workbook", "Book"))
            unseen = dict(zip(book.sheet_names, in_xls(stream), strict=False))

    @cache
    def load(title: str) -> Rows:
        if archive and title in parts:
            xml = _in_usual_form(archive.read(parts[title]))
            _check_extent(xml, name)
            unseen[title] = in_xlsx(xml)
        with _parsing(name):
            rows: list[list[Any]] = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for (i, j), error in unseen.setdefault(title, Unseen()).errors.items():
            rows += [[] for _ in range(i + 1 - len(rows))]
            rows[i] += [""] * (j + 1 - len(rows[i]))
            rows[i][j] = error
        return rows

    def hidden_parts(title: str) -> str:
        return _hidden_parts(load(title), unseen[title])

    def where(title: str, row: int, column: int) -> str:
        return f"{title}!{xl_rowcol_to_cell(row, column)} of {name}"

    return [
        Sheet(
            name,
            partial(load, title),
            partial(where, title),
            (title, name),
            form="a workbook",
            hidden=title in hidden,
            hidden_parts=partial(hidden_parts, title),
        )
        for title in titles
    ]


def _hidden_parts(rows: Rows, unseen: Unseen) -> str:
    """In words, the hidden rows and columns that hold anything."""
    down = {i + 1 for span in unseen.rows for i in span[: max(len(rows) - span.start, 0)]}
    down = {i for i in down if filled(rows[i - 1])}
    across = [
        xl_col_to_name(j)
        for j in range(max(map(len, rows), default=0) if unseen.columns else 0)
        if any(j in span for span in unseen.columns)
        if any(filled(row[j : j + 1]) for row in rows)
    ]
    parts = [f"{counted(len(down), 'row')} ({examples(runs(down).split(', '))})"] if down else []
    parts += [f"{counted(len(across), 'column')} ({examples(across)})"] if across else []
    return " and ".join(parts)


def _in_usual_form(xml: bytes) -> bytes:
    """A sheet's XML as Excel writes it: with no namespace prefix, and each cell's address first."""
    if prefix := _PREFIX.search(xml):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    if b"<c r='" in xml or b" t='" in xml:
        xml = xml.replace(b"'", b'"')
    return _LATE_ADDRESS.sub(rb"<c \2 \1", xml)


@contextmanager
def _parsing(name: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    # The parser is in Rust, whose panics are not Exceptions.
    except BaseException as error:
        raise InputError(
            f"cannot read {name} as a workbook ({error}). If it has a password, remove that; "
            "otherwise open it and save it again."
        ) from None


def _sheet_parts(archive: Archive) -> dict[str, str]:
    def elements(part: str, tag: str) -> list[dict[str, str]]:
        xml = archive.read(part).decode(errors="replace") if part in archive.sizes else ""
        tags = re.findall(rf"<(?:\w+:)?{tag}\s[^>]*>", xml)
        return [dict(re.findall(r'(\w+)="([^"]*)"', element)) for element in tags]

    links = elements("xl/_rels/workbook.xml.rels", "Relationship")
    targets = {e.get("Id"): "xl/" + e.get("Target", "").removeprefix("/xl/") for e in links}
    parts = {
        e.get("name", ""): targets.get(e.get("id")) for e in elements("xl/workbook.xml", "sheet")
    }
    return {
        html.unescape(title): part
        for title, part in parts.items()
        if part and part in archive.sizes
    }


def _check_extent(xml: bytes, name: str) -> None:
    """Refuse too large a sheet, as the parser makes room for every cell up to the last in use."""
    columns, rows = set(), set()
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        rows.add(cell[2])
    width = max((xl_cell_to_rowcol(f"{c.decode()}1")[1] + 1 for c in columns), default=0)
    size = width * max(map(int, rows), default=0)
    limits.check_limit(size, limits.MOST_CELLS_READ, f"a sheet of {name}", "cells")
