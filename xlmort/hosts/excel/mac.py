"""A button on a Mac, where each press starts Python afresh and nothing is kept between them."""

import datetime
from pathlib import Path
from typing import Any

import xlwings as xw

from xlmort.hosts.calendars import serial_number
from xlmort.hosts.excel.workbook import OpenWorkbook, as_typed, check_not_copied
from xlmort.hosts.session import new_panel, start_log
from xlmort.sheet.buttons.panel import Reply
from xlmort.sheet.folders import user_folder
from xlmort.sheet.port import Area, Cell, CellError, Grid, without_empty_end

_NO_FUNCTIONS = "Cell functions need Excel for Windows, or LibreOffice Calc."
_REFUSED = dict.fromkeys(
    ("recalculate", "run_study", "choose_cluster", "new_analysis", "insert_table", "insert_chart"),
    _NO_FUNCTIONS,
) | {"export_report": "On a Mac, select the sheets that you want, and use File > Save As > PDF."}


class MacWorkbook(OpenWorkbook):
    """A Workbook that is open in Excel for Mac, reached by xlwings through AppleScript."""

    def area(self, name: str) -> Area | None:
        return Area.parse(self._named(name).refers_to or "") if name in self._book.names else None

    def repoint(self, name: str, area: Area) -> None:
        self._named(name).refers_to = f"={area.reference}"

    def _named(self, name: str) -> Any:
        named = self._book.names[name]
        check_not_copied(named.name)
        return named

    def _range(self, area: Area) -> Any:
        last = (area.row + area.rows, area.column + area.columns)
        return self._book.sheets[area.sheet].range((area.row + 1, area.column + 1), last)

    def _has_array(self, area: Area) -> bool | None:
        return self._range(area).has_array

    def read(self, area: Area) -> list[list[Cell]]:
        rows = min(area.rows, self._book.sheets[area.sheet].used_range.last_cell.row - area.row)
        if rows < 1:
            return []
        # AppleScript gives an error value as a blank, so only the cell's text tells them apart.
        # xlwings's option for this, err_to_str, raises TypeError here on more than one row.
        cells = self._range(area.part(0, 0, rows, area.columns))
        values = cells.options(ndim=2).value
        texts = iter(_flat(cells.api.string_value.get()))
        return without_empty_end([[_cell(value, next(texts)) for value in row] for row in values])

    def write(self, area: Area, grid: Grid) -> None:
        self._range(area).value = as_typed(grid)


def _flat(items: Any) -> list[Any]:
    return [leaf for item in items for leaf in _flat(item)] if isinstance(items, list) else [items]


def _cell(value: Any, text: Any) -> Cell:
    if value is None:
        # Each language has its own words for the errors, and all begin alike.
        return CellError(text) if str(text).startswith("#") else None
    if isinstance(value, datetime.datetime):
        return serial_number(value)
    return value if isinstance(value, bool | str) else float(value)


def main(words: str, app: Any = None) -> None:
    """Serve one press of a button.

    ``words`` is UTF-16 in hex: "cancel", or the button, the workbook and the answers.
    """
    start_log()
    flag = user_folder("logs") / "cancel"
    name, *rest = bytes.fromhex(words).decode("utf-16-be").split("\r")
    if name == "cancel":
        flag.touch()
        return
    flag.unlink(missing_ok=True)
    book_name, snapshot, blocked, answers = rest
    app = app or xw.apps.active
    panel = new_panel()
    try:
        book = MacWorkbook(app.books[book_name], snapshot, blocked) if book_name else None
        if name in _REFUSED:
            reply = Reply("failed", _REFUSED[name])
        else:
            reply = panel.press(name, book, answers.split("\n")[:-1])
        while reply.state == "running":
            app.status_bar = f"xlmort: {reply.message}"
            if flag.exists():
                panel.cancel()
            reply = panel.poll(book)
        if book and reply.state == "done":
            app.calculate()
        if reply.opens:
            app.books.open(reply.opens)
    except Exception as error:
        reply = Reply("failed", f"The button could not finish ({type(error).__name__}: {error}).")
    finally:
        if snapshot:
            Path(snapshot).unlink(missing_ok=True)
    if reply.message:
        app.macro("xlmort.xlam!MortTell")(reply.message, reply.state == "failed")
