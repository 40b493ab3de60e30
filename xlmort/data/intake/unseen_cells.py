"""What the parser of workbooks does not tell: which cells hold errors, and which are hidden.

It gives an error such as #N/A as a blank, which would pass for a missing value.
"""

import html
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from xlsxwriter.utility import xl_cell_to_rowcol

from xlmort import limits

# An error, and a formula with no stored result.
_UNKNOWN = re.compile(
    rb'<c r="([A-Z]{1,3}\d{1,7})"(?:[^>]* t="e"[^>]*(?<!/)>(?:<f.*?(?:</f>|/>))?<v>([^<]*)'
    rb'|(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)
_HIDDEN = re.compile(rb'<(row|col)( [^>]*?\bhidden="(?:1|true)"[^>]*)>')
_ODS_PART = re.compile(rb"<table:(?:covered-)?table-(column|row|cell)(\s[^>]*)?/?>")
_ODS_TEXT = re.compile(rb"\s*<text:p[^>]*>([^<]*)")
# The types of the records in an .xls file, and its codes for errors.
_FORMULA, _END, _COLUMNS, _SHEET, _ERROR, _ROW, _START = 0x6, 0xA, 0x7D, 0x85, 0x205, 0x208, 0x809
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


@dataclass(frozen=True)
class Unseen:
    """One sheet's errors by row and column, and its hidden rows and columns, counted from 0."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    rows: list[range] = field(default_factory=list)
    columns: list[range] = field(default_factory=list)


def _number(name: bytes, attributes: bytes, usual: int) -> int:
    match = re.search(rb"\b" + name + rb'="(\d{1,12})"', attributes)
    return int(match[1]) if match else usual


def in_xlsx(xml: bytes) -> Unseen:
    """The errors and hidden parts in the XML of one sheet, as Excel writes it."""
    unseen = Unseen()
    for cell, error in _UNKNOWN.findall(xml) if b"<f" in xml or b't="e"' in xml else ():
        text = error.decode(errors="replace") or "a formula with no stored value"
        unseen.errors[xl_cell_to_rowcol(cell.decode())] = text
    all_visible = b'hidden="1"' not in xml and b'hidden="true"' not in xml
    for tag, attributes in () if all_visible else _HIDDEN.findall(xml):
        first, last = (b"r", b"r") if tag == b"row" else (b"min", b"max")
        span = range(_number(first, attributes, 1) - 1, _number(last, attributes, 0))
        (unseen.rows if tag == b"row" else unseen.columns).append(span)
    return unseen


def in_ods(xml: bytes, name: str) -> dict[str, Unseen]:
    """The errors and hidden parts of each sheet of an .ods file.

    A sheet too large to parse is refused.
    """
    sheets = {}
    for table in re.split(rb"<table:table\s", xml)[1:]:
        title = (re.search(rb'table:name="([^"]*)"', table) or (b"", b""))[1]
        sheets[html.unescape(title.decode(errors="replace"))] = _in_ods_table(table, name)
    return sheets


def _in_ods_table(xml: bytes, name: str) -> Unseen:
    unseen = Unseen()
    rows = columns = cells = range(0)
    height = width = 0
    for part in _ODS_PART.finditer(xml):
        tag, attributes = part[1], part[2] or b""
        count = _number(b"repeated", attributes, 1) if b"repeated" in attributes else 1
        hidden = b'visibility="collapse"' in attributes or b'visibility="filter"' in attributes
        if tag == b"column":
            columns = range(columns.stop, columns.stop + count)
            unseen.columns.extend([columns] if hidden else [])
        elif tag == b"row":
            rows, cells = range(rows.stop, rows.stop + count), range(0)
            unseen.rows.extend([rows] if hidden else [])
        else:
            cells = range(cells.stop, cells.stop + count)
            if b"value-type" in attributes:
                height, width = rows.stop, max(width, cells.stop)
            if b'value-type="error"' in attributes:
                text = (_ODS_TEXT.match(xml, part.end()) or (b"", b"an error"))[1]
                limits.check_limit(
                    height * width, limits.MOST_CELLS_READ, f"a sheet of {name}", "cells"
                )
                for place in ((i, j) for i in rows for j in cells):
                    unseen.errors[place] = text.decode(errors="replace")
    limits.check_limit(height * width, limits.MOST_CELLS_READ, f"a sheet of {name}", "cells")
    return unseen


def in_xls(stream: bytes) -> list[Unseen]:
    """The errors and hidden parts of each sheet in order, from an .xls file's stream of records."""
    starts = (body[:4] for kind, body in _records(stream, 0) if kind == _SHEET)
    return [_in_xls_sheet(stream, int.from_bytes(start, "little")) for start in starts]


def _in_xls_sheet(stream: bytes, start: int) -> Unseen:
    unseen = Unseen()
    for kind, body in _records(stream, start):
        if kind == _ROW and body[12] & 0x20:
            (row,) = struct.unpack_from("<H", body)
            unseen.rows.append(range(row, row + 1))
        elif kind == _COLUMNS and body[8] & 1:
            first, last = struct.unpack_from("<HH", body)
            unseen.columns.append(range(first, last + 1))
        elif (kind == _ERROR and body[7]) or (
            kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff"
        ):
            row, column = struct.unpack_from("<HH", body)
            unseen.errors[row, column] = _ERRORS.get(body[6 if kind == _ERROR else 8], "#N/A")
    return unseen


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """The type and body of each record of one sheet, less those of any chart within it."""
    depth = 0
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, place)
        place += 4 + size
        depth += (kind == _START) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[place - size : place]
