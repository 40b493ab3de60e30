"""The cells of one worksheet part, read and written as text.

An update rewrites some 100,000 cells, and millions for a large fund. Building an XML tree for them
takes many times longer than the whole of the modelling. Here each row is kept as its text, which is
split into cells only to read or to change it, and a cell that is not written keeps its text.
"""

import html
import re
from collections.abc import Sequence
from functools import cache

from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from xlmort import limits
from xlmort.sheet.port import MAX_ROWS, Area, Cell, CellError, Grid

_MAX_COLUMNS = 16_384
_MOST_EMPTY_COLUMNS = 64
_SHEET_DATA = re.compile(r"<sheetData\s*/?>")
_ROW_NUMBER = re.compile(r' r="(\d+)"')
_ROW = re.compile(r"([^>]*?)(?:/>|>(.*)</row>)", re.DOTALL)
_CELL = re.compile(r"(<c\b([^>]*?)(?:/>|>.*?</c>))", re.DOTALL)
# Constants as Excel, Calc, XlsxWriter and we spell them. A row that has any other cell is read the
# slow way. The first pattern gives a column and a number, a shared string or a text.
_PLAIN_VALUE = re.compile(
    r'<c r="([A-Z]+)\d+"(?: s="\d+")?(?:(?: t="n")?><v>([^<]+)</v></c>| t="s"><v>(\d+)</v></c>'
    r'| t="inlineStr"><is><t(?: xml:space="preserve")?>([^<&]*)</t></is></c>|/>)'
)
# The second gives an element, its column, its style and its type.
_PLAIN_CELL = re.compile(
    r'(<c r="([A-Z]+)\d+"(?: s="(\d+)")?(?: t="(\w+)")?'
    r'(?:/>|><v>[^<]+</v></c>|><is><t(?: xml:space="preserve")?>[^<]*</t></is></c>))'
)
_COLUMN_AND_STYLE = re.compile(r'<c r="([A-Z]+)\d+"( s="\d+"|)(?: t="\w+")?/?>')
_UNFORMATTED_ROW = re.compile(r' r="\d+"(?: spans="[\d:]+")?(?: x14ac:dyDescent="[\d.]+")?>')
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*["']([^"']*)["']""")
_VALUE = re.compile(r"<v(?:\s[^>]*)?>([^<]*)</v>|<v\s*/>")
_TEXT = re.compile(r"<rPh\b.*?</rPh>|<t(?:\s[^>/]*)?>([^<]*)</t>", re.DOTALL)
_FORMULA = re.compile(r"<f[\s>/]")
_FORMULA_RANGE = re.compile(r"<f\s([^>]*\bref=[^>]*)>")
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_NEEDS_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
# Text that needs no escapes, and has no white space but single spaces between its words.
_SIMPLE_TEXT = re.compile(r"[\w.,:;%()/+-]+(?: [\w.,:;%()/+-]+)*")

NO_VALUE = CellError("a formula with no stored value (open the workbook in Excel and save it)")

# A cell's style, its type and its whole element.
_Stored = tuple[str | None, str, str]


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


def _row_text(attributes: dict[str, str], inner: str) -> str:
    """A row's element, without the "<row" that opens it."""
    listed = "".join([f' {key}="{value}"' for key, value in attributes.items()])
    return f"{listed}>{inner}</row>" if inner else f"{listed}/>"


def _attributes_and_cells(text: str, row: int) -> tuple[dict[str, str], dict[int, _Stored]]:
    """The attributes of a row's text, and its cells by column."""
    if not (parts := _ROW.match(text)):
        raise ValueError("a row has no end")
    attributes, xml = dict(_ATTRIBUTE.findall(parts[1])), parts[2] or ""
    if len(plain := _PLAIN_CELL.findall(xml)) == xml.count("<c"):
        return attributes, {
            _column(letters): (style or None, kind or "n", element)
            for element, letters, style, kind in plain
        }
    cells: dict[int, _Stored] = {}
    column = -1
    for element, listed in _CELL.findall(xml):
        attribute = dict(_ATTRIBUTE.findall(listed))
        if "r" in attribute:
            column = _column(attribute["r"].rstrip("0123456789"))
        else:
            column += 1
            element = f'<c r="{_letters(column)}{row + 1}"{element[2:]}'
        cells[column] = (attribute.get("s"), attribute.get("t", "n"), element)
    return attributes, cells


def _holds_only(text: str, columns_and_styles: set[tuple[str, str]]) -> bool:
    """Whether a row has no format of its own, and only cells with these columns and styles."""
    cells = _COLUMN_AND_STYLE.findall(text)
    plain = bool(_UNFORMATTED_ROW.match(text)) and len(cells) == text.count("<c")
    return plain and columns_and_styles.issuperset(cells)


def _rows_of(xml: str) -> dict[int, str]:
    """The text of each row of a sheet's data, by its number from 0. Each states that number."""
    rows, row = {}, -1
    for text in xml.split("<row")[1:]:
        if number := _ROW_NUMBER.match(text):
            row = int(number[1]) - 1
        elif parts := _ROW.match(text):
            attributes = dict(_ATTRIBUTE.findall(parts[1]))
            row = int(attributes["r"]) - 1 if "r" in attributes else row + 1
            text = _row_text(attributes | {"r": str(row + 1)}, parts[2] or "")
        else:
            raise ValueError("a row has no end")
        if not 0 <= row < MAX_ROWS:
            raise ValueError("no such row")
        rows[row] = text
    return rows


class SheetCells:
    """The cells of one worksheet part. It raises ValueError for XML that is not a worksheet's."""

    def __init__(self, xml: str, strings: Sequence[str]) -> None:
        if not (opening := _SHEET_DATA.search(xml)):
            raise ValueError("no cells")
        empty = opening[0].endswith("/>")
        end = opening.end() if empty else xml.rindex("</sheetData>")
        self._before, self._after = xml[: opening.start()], xml[end:].removeprefix("</sheetData>")
        self._strings = strings
        self._rows = _rows_of(xml[opening.end() : end])
        # The values of the rows that were read whole, up to each one's last cell.
        self._values: dict[int, list[Cell]] = {}
        self._last_written_column = 0
        columns = (dict(_ATTRIBUTE.findall(c)) for c in re.findall(r"<col\s[^>]*>", self._before))
        self._column_styles = {
            column: definition["style"]
            for definition in columns
            if "style" in definition
            for column in range(
                max(int(definition["min"]) - 1, 0), min(int(definition["max"]), _MAX_COLUMNS)
            )
        }
        self.had_formulas = has_formulas(xml)
        spanning = _FORMULA_RANGE.findall(xml, opening.end(), end) if self.had_formulas else []
        self._spanning = [dict(_ATTRIBUTE.findall(formula)) for formula in spanning]
        self.changed = False

    def _value(self, kind: str, element: str) -> Cell:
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

    def _row_values(self, row: int, width: int) -> list[Cell]:
        """A row's values from its first column, as far as ``width`` or its last cell."""
        if (values := self._values.get(row)) is not None:
            return values
        if (text := self._rows.get(row)) is None:
            return []
        plain, strings = _PLAIN_VALUE.findall(text), self._strings
        cells: dict[int, Cell]
        if len(plain) == text.count("<c") and "_x" not in text and text.endswith(("/>", "</row>")):
            cells = {
                _column(letters): float(number)
                if number
                else (strings[int(shared)] if shared else inline) or None
                for letters, number, shared, inline in plain
            }
        else:
            _, stored = _attributes_and_cells(text, row)
            cells = {j: self._value(kind, element) for j, (_, kind, element) in stored.items()}
        end = max(cells, default=-1) + 1
        values = list(map(cells.get, range(min(end, width))))
        # Keeping a row with a stray cell far to the right would take much memory.
        if end <= width and end <= _MOST_EMPTY_COLUMNS + len(cells):
            self._values[row] = values
        return values

    def read(self, area: Area) -> list[list[Cell]]:
        """The values in an area, without the empty rows at its end."""
        start, stop = area.column, area.column + area.columns
        # Found first, so that a stray cell far below and outside the area costs nothing.
        filled = (
            row
            for row in reversed(self._rows_in(area))
            if any(value is not None for value in self._row_values(row, stop)[start:stop])
        )
        if (last := next(filled, None)) is None:
            return []
        read = area.part(0, 0, last + 1 - area.row, area.columns)
        what = f"the range {read.reference}"
        limits.check_limit(read.rows * read.columns, limits.MOST_CELLS_READ, what, "cells")
        blanks: list[Cell] = [None] * stop
        rows = range(area.row, last + 1)
        return [(self._row_values(row, stop) + blanks)[start:stop] for row in rows]

    def _rows_in(self, area: Area) -> list[int]:
        """The rows of an area that the sheet stores, in order."""
        rows = range(area.row, area.row + area.rows)
        if area.rows < len(self._rows):
            return [row for row in rows if row in self._rows]
        return sorted(row for row in self._rows if row in rows)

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
        columns = range(area.column, area.column + area.columns)
        self._last_written_column = max(self._last_written_column, columns[-1])
        letters = [_letters(column) for column in columns]
        styles = [_style_attribute(self._column_styles.get(column)) for column in columns]
        usual = set(zip(letters, styles, strict=True))
        for row, values in enumerate(grid, area.row):
            number = str(row + 1)
            if (text := self._rows.get(row)) is not None:
                if len(values) < len(columns) or not _holds_only(text, usual):
                    self._change_row(row, columns, values)
                    continue
                del self._rows[row]
                self._values.pop(row, None)
            elements = [
                _element(letter + number, style, value)
                for letter, style, value in zip(letters, styles, values, strict=False)
                if value is not None
            ]
            if elements:
                self._rows[row] = f' r="{number}">{"".join(elements)}</row>'

    def _change_row(self, row: int, columns: range, values: Sequence[Cell]) -> None:
        attributes, cells = _attributes_and_cells(self._rows[row], row)
        if not cells and all(value is None for value in values):
            return
        attributes.pop("spans", None)
        # Without a stored height, the row is fitted to its new text when the file is opened.
        if attributes.get("customHeight") not in ("1", "true"):
            attributes.pop("ht", None)
        row_style = attributes.get("s") if attributes.get("customFormat") in ("1", "true") else None
        number = str(row + 1)
        for column, value in zip(columns, values, strict=False):
            inherited = row_style or self._column_styles.get(column)
            style = cells[column][0] if column in cells else inherited
            if value is None and style == inherited:
                cells.pop(column, None)
            else:
                element = _element(_letters(column) + number, _style_attribute(style), value)
                cells[column] = style, "", element
        self._store(row, attributes, cells)

    def _store(self, row: int, attributes: dict[str, str], cells: dict[int, _Stored]) -> None:
        self._rows[row] = _row_text(attributes, "".join([cells[j][2] for j in sorted(cells)]))
        self._values.pop(row, None)

    def drop_result(self, address: str, sheet: str) -> None:
        """Remove a formula's stored result, over its whole range if it is an array formula."""
        self.changed = True
        corner = Area(sheet, *xl_cell_to_rowcol(address))
        arrays = [span for kind, span in self.spanning_formulas(corner) if kind != "shared"]
        area = arrays[0] if arrays else corner
        for row in self._rows_in(area):
            attributes, cells = _attributes_and_cells(self._rows[row], row)
            for column in [j for j in cells if area.column <= j < area.column + area.columns]:
                style, _, element = cells[column]
                untyped = re.sub(r"""^(<c\b[^>]*?)\st=["']\w+["']""", r"\1", element)
                cells[column] = (style, "n", _VALUE.sub("", untyped))
            self._store(row, attributes, cells)

    def to_xml(self) -> str:
        """The worksheet part."""
        texts = [
            f"{self._dimensioned()}<sheetData>",
            *(self._rows[row] for row in sorted(self._rows)),
        ]
        texts[-1] = f"{texts[-1]}</sheetData>{self._after}"
        return "<row".join(texts)

    def _dimensioned(self) -> str:
        """What precedes the cells, with the stated used range grown to hold them."""
        stated = re.search(r'<dimension ref="(?:\w+:)?([A-Z]+\d+)"', self._before)
        if not stated:
            return self._before
        last_row, last_column = xl_cell_to_rowcol(stated[1])
        last_row = max(last_row, max(self._rows, default=0))
        last_column = max(last_column, self._last_written_column)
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
            return _element(attribute["r"], _style_attribute(attribute.get("s")), text or None)
        # cm marks a dynamic array formula.
        return re.sub(r'<f\b[^>]*/>|<f\b.*?</f>|(?<=") cm="\d+"', "", match[1], flags=re.DOTALL)

    return _CELL.sub(plain, xml) if has_formulas(xml) else xml


def _style_attribute(style: str | None) -> str:
    return f' s="{style}"' if style else ""


def _element(address: str, style_attribute: str, value: Cell) -> str:
    """A cell that holds a constant."""
    if type(value) is float:
        return f'<c r="{address}"{style_attribute}><v>{repr(value).removesuffix(".0")}</v></c>'
    start = f'<c r="{address}"{style_attribute}'
    if isinstance(value, str):
        if _SIMPLE_TEXT.fullmatch(value) and "_x" not in value:
            return f'{start} t="inlineStr"><is><t>{value}</t></is></c>'
        return (
            f'{start} t="inlineStr"><is><t xml:space="preserve">{escape_text(value)}</t></is></c>'
        )
    if value is None:
        return f"{start}/>"
    if isinstance(value, CellError):
        return f'{start} t="e"><v>{value.code}</v></c>'
    if isinstance(value, bool):
        return f'{start} t="b"><v>{value:d}</v></c>'
    return _element(address, style_attribute, float(value))
