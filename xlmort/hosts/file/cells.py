"""The cells of one worksheet part, read and written as text.

An update rewrites some 100,000 cells, and building an XML tree for them takes many times longer
than the whole of the modelling. Here a row is split into cells only when it is touched, and a cell
that is not written keeps its text. One that is written becomes text only when the part is saved.
"""

import html
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from xlmort import limits
from xlmort.sheet.port import MAX_ROWS, Area, Cell, CellError, Grid

_MAX_COLUMNS = 16_384
_SHEET_DATA = re.compile(r"<sheetData\s*/>|<sheetData\s*>(.*)</sheetData>", re.DOTALL)
_ROW = re.compile(r"<row\b([^>]*?)(?:/>|>(.*?)</row>)", re.DOTALL)
_CELL = re.compile(r"(<c\b([^>]*?)(?:/>|>.*?</c>))", re.DOTALL)
# A cell as Excel and XlsxWriter spell a constant: column, style, type and value, in one match.
_PLAIN_CELL = re.compile(
    r'(<c r="([A-Z]+)\d+"(?: s="(\d+)")?(?: t="([ns])")?(?:/>|><v>([^<]+)</v></c>))'
)
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*["']([^"']*)["']""")
_VALUE = re.compile(r"<v(?:\s[^>]*)?>([^<]*)</v>|<v\s*/>")
_TEXT = re.compile(r"<rPh\b.*?</rPh>|<t(?:\s[^>/]*)?>([^<]*)</t>", re.DOTALL)
_FORMULA = re.compile(r"<f[\s>/]")
_FORMULA_RANGE = re.compile(r"<f\s([^>]*\bref=[^>]*)>")
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_NEEDS_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")

NO_VALUE = CellError("a formula with no stored value (open the workbook in Excel and save it)")

# A cell's style, its type, its whole element and its value. A cell that was written has no element
# yet. Of one that was loaded, a plain constant has the text of its value there.
_Stored = tuple[str | None, str, str, Any]


def unescape_text(text: str) -> str:
    """Undo the _xHHHH_ with which a workbook spells what XML cannot hold."""
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)


def escape_text(text: str) -> str:
    """Text as it goes inside an element."""
    return html.escape(_NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text), False)


def _plain_text(xml: str) -> str:
    """The words of a string item, without its fonts and phonetic guides."""
    return unescape_text(html.unescape("".join(_TEXT.findall(xml))))


def shared_strings(xml: str) -> list[str]:
    """The workbook's table of strings."""
    return [_plain_text(item) for item in re.findall(r"<si\s*/>|<si\b.*?</si>", xml, re.DOTALL)]


_letters = cache(xl_col_to_name)


@cache
def _column(letters: str) -> int:
    return xl_cell_to_rowcol(f"{letters}1")[1]


def _tag(name: str, attributes: dict[str, str], inner: str) -> str:
    listed = "".join([f' {key}="{value}"' for key, value in attributes.items()])
    return f"<{name}{listed}>{inner}</{name}>" if inner else f"<{name}{listed}/>"


def _split(xml: str, row: int) -> dict[int, _Stored]:
    """A row's cells, by column."""
    if len(plain := _PLAIN_CELL.findall(xml)) == xml.count("<c"):
        return {
            _column(letters): (style or None, kind or "n", element, text)
            for element, letters, style, kind, text in plain
        }
    cells: dict[int, _Stored] = {}
    column = -1
    for element, attributes in _CELL.findall(xml):
        attribute = dict(_ATTRIBUTE.findall(attributes))
        if "r" in attribute:
            column = _column(attribute["r"].rstrip("0123456789"))
        else:
            column += 1
            element = f'<c r="{_letters(column)}{row + 1}"{element[2:]}'
        cells[column] = (attribute.get("s"), attribute.get("t", "n"), element, None)
    return cells


class SheetCells:
    """The cells of one worksheet part. It raises ValueError for XML that is not a worksheet's."""

    def __init__(self, xml: str, strings: Sequence[str]) -> None:
        if not (data := _SHEET_DATA.search(xml)):
            raise ValueError("no cells")
        self._before, self._after = xml[: data.start()], xml[data.end() :]
        self._strings = strings
        self._row_attributes: dict[int, dict[str, str]] = {}
        self._unsplit: dict[int, str] = {}
        self._cells: dict[int, dict[int, _Stored]] = {}
        row = -1
        for attributes, inner in _ROW.findall(data[1] or ""):
            attribute = dict(_ATTRIBUTE.findall(attributes))
            row = int(attribute["r"]) - 1 if "r" in attribute else row + 1
            if not 0 <= row < MAX_ROWS:
                raise ValueError("no such row")
            self._row_attributes[row], self._unsplit[row] = attribute | {"r": str(row + 1)}, inner
        columns = (dict(_ATTRIBUTE.findall(c)) for c in re.findall(r"<col\s[^>]*>", self._before))
        self._column_styles = {
            column: definition["style"]
            for definition in columns
            if "style" in definition
            for column in range(
                max(int(definition["min"]) - 1, 0), min(int(definition["max"]), _MAX_COLUMNS)
            )
        }
        self._spanning = [
            dict(_ATTRIBUTE.findall(f)) for f in _FORMULA_RANGE.findall(data[1] or "")
        ]
        self.changed = False

    def _row(self, row: int) -> dict[int, _Stored]:
        if row not in self._cells:
            self._cells[row] = _split(self._unsplit.pop(row, ""), row)
        return self._cells[row]

    def _value(self, cell: _Stored) -> Cell:
        _, kind, element, value = cell
        if not element:
            return None if value == "" else value
        if value:
            return float(value) if kind == "n" else self._strings[int(value)] or None
        if kind == "inlineStr":
            return _plain_text(element) or None
        stored = _VALUE.search(element)
        if not (text := stored and stored[1]):
            return NO_VALUE if _FORMULA.search(element) and not (stored and kind == "str") else None
        if kind == "n":
            return float(text)
        if kind == "s":
            return self._strings[int(text)] or None
        if kind == "b":
            return text.strip() in ("1", "true")
        return CellError(text) if kind == "e" else unescape_text(html.unescape(text))

    def read(self, area: Area) -> list[list[Cell]]:
        """The values in an area, without the empty rows at its end."""
        columns = range(area.column, area.column + area.columns)
        # Found first, so that a stray cell far below and outside the area costs nothing.
        filled = (
            row
            for row in reversed(self._rows_in(area))
            if any(j in columns and self._value(c) is not None for j, c in self._row(row).items())
        )
        if (last := next(filled, None)) is None:
            return []
        read = area.part(0, 0, last + 1 - area.row, area.columns)
        what = f"the range {read.reference}"
        limits.check_limit(read.rows * read.columns, limits.MOST_CELLS_READ, what, "cells")
        rows = (
            self._row(row) if row in self._row_attributes else {}
            for row in range(area.row, last + 1)
        )
        return [[self._value(cells[j]) if j in cells else None for j in columns] for cells in rows]

    def _rows_in(self, area: Area) -> list[int]:
        """The rows of an area that the sheet stores, in order."""
        rows = range(area.row, area.row + area.rows)
        if area.rows < len(self._row_attributes):
            return [row for row in rows if row in self._row_attributes]
        return sorted(row for row in self._row_attributes if row in rows)

    def spanning_formulas(self, area: Area) -> list[tuple[str, Area]]:
        """The kind and range of each formula that several cells share and that meets an area."""
        ranges = ((f.get("t", ""), Area.parse(f"x!{f['ref']}")) for f in self._spanning)
        return [
            (kind, Area(area.sheet, span.row, span.column, span.rows, span.columns))
            for kind, span in ranges
            if span
            if span.row < area.row + area.rows and area.row < span.row + span.rows
            if span.column < area.column + area.columns and area.column < span.column + span.columns
        ]

    def write(self, area: Area, grid: Grid) -> None:
        """Set values. A cell keeps its style, and a new one takes its row's or its column's."""
        self.changed = True
        for row, values in enumerate(grid, area.row):
            cells = self._row(row)
            if not cells and all(value is None for value in values):
                continue
            attributes = self._row_attributes.setdefault(row, {"r": str(row + 1)})
            attributes.pop("spans", None)
            # Without a stored height, the row is fitted to its new text when the file is opened.
            if attributes.get("customHeight") not in ("1", "true"):
                attributes.pop("ht", None)
            row_style = (
                attributes.get("s") if attributes.get("customFormat") in ("1", "true") else None
            )
            for column, value in enumerate(values, area.column):
                inherited = row_style or self._column_styles.get(column)
                style = cells[column][0] if column in cells else inherited
                if value is None and style == inherited:
                    cells.pop(column, None)
                else:
                    cells[column] = style, "", "", value if type(value) is float else _kept(value)

    def drop_result(self, address: str, sheet: str) -> None:
        """Remove a formula's stored result, over its whole range if it is an array formula."""
        self.changed = True
        corner = Area(sheet, *xl_cell_to_rowcol(address))
        arrays = [span for kind, span in self.spanning_formulas(corner) if kind != "shared"]
        area = arrays[0] if arrays else corner
        for row in self._rows_in(area):
            cells = self._row(row)
            for column in [j for j in cells if area.column <= j < area.column + area.columns]:
                style, _, element, value = cells[column]
                element = element or _element(f"{_letters(column)}{row + 1}", style, value)
                untyped = re.sub(r"""^(<c\b[^>]*?)\st=["']\w+["']""", r"\1", element)
                cells[column] = (style, "n", _VALUE.sub("", untyped), None)

    def to_xml(self) -> str:
        """The worksheet part."""
        rows = []
        for row in sorted(self._row_attributes):
            cells = sorted(self._cells.get(row, {}).items())
            inner = self._unsplit.get(row) or "".join(
                [
                    element or _element(f"{_letters(column)}{row + 1}", style, value)
                    for column, (style, _, element, value) in cells
                ]
            )
            rows.append(_tag("row", self._row_attributes[row], inner))
        return f"{self._dimensioned()}<sheetData>{''.join(rows)}</sheetData>{self._after}"

    def _dimensioned(self) -> str:
        """What precedes the cells, with the stated used range grown to hold them."""
        stated = re.search(r'<dimension ref="(?:\w+:)?([A-Z]+\d+)"', self._before)
        if not stated:
            return self._before
        last_row, last_column = xl_cell_to_rowcol(stated[1])
        last_row = max(last_row, *self._row_attributes, 0)
        last_column = max(
            last_column, *(max(cells, default=0) for cells in self._cells.values()), 0
        )
        used = f'<dimension ref="A1:{_letters(last_column)}{last_row + 1}"'
        return self._before.replace(stated[0], used)


def has_formulas(xml: str) -> bool:
    """Whether a worksheet part holds any formula."""
    return bool(_FORMULA.search(xml))


def uncalculated(xml: str) -> str | None:
    """The first formula cell in a worksheet part that has no stored result."""
    for element, attributes in _CELL.findall(xml):
        if _FORMULA.search(element):
            attribute, stored = dict(_ATTRIBUTE.findall(attributes)), _VALUE.search(element)
            if not (stored and (stored[1] or attribute.get("t") == "str")):
                return attribute.get("r", "a cell")
    return None


def without_formulas(xml: str) -> str:
    """A worksheet part whose formula cells keep their results alone."""

    def plain(match: re.Match[str]) -> str:
        attribute = dict(_ATTRIBUTE.findall(match[2]))
        if attribute.get("t") == "str" and "r" in attribute:
            stored = _VALUE.search(match[1])
            text = unescape_text(html.unescape((stored and stored[1]) or ""))
            return _element(attribute["r"], attribute.get("s"), text or None)
        # cm marks a dynamic array formula.
        return re.sub(r'<f\b[^>]*/>|<f\b.*?</f>|(?<=") cm="\d+"', "", match[1], flags=re.DOTALL)

    return _CELL.sub(plain, xml) if has_formulas(xml) else xml


def _kept(value: Cell) -> Cell:
    """A value in Python's own type, as a file would give it back."""
    if value is None or isinstance(value, bool | CellError):
        return value
    return str(value) if isinstance(value, str) else float(value)


def _element(address: str, style: str | None, value: Cell) -> str:
    start = f'<c r="{address}" s="{style}"' if style else f'<c r="{address}"'
    if isinstance(value, float):
        return f"{start}><v>{repr(value).removesuffix('.0')}</v></c>"
    if value is None:
        return f"{start}/>"
    if isinstance(value, str):
        return (
            f'{start} t="inlineStr"><is><t xml:space="preserve">{escape_text(value)}</t></is></c>'
        )
    if isinstance(value, CellError):
        return f'{start} t="e"><v>{value.code}</v></c>'
    return f'{start} t="b"><v>{value:d}</v></c>'
