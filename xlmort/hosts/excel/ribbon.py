"""The buttons as the ribbon's VBA calls them, in the server that the cells use."""

from pathlib import Path

import xlwings as xw

from xlmort.hosts.excel.udfs import PANEL, raw
from xlmort.hosts.excel.workbook import ExcelWorkbook
from xlmort.sheet.buttons.panel import BUTTONS, Reply


def _replied(reply: Reply, snapshot: str | None) -> list[list[str]]:
    if snapshot and reply.state != "running":
        Path(snapshot).unlink(missing_ok=True)
    return [list(reply)]


@raw
def press(*arguments: str) -> list[list[str]]:
    """Takes the button's name, its answers a line each, and what ``poll`` takes."""
    name, answers, snapshot, *facts = arguments
    needed = BUTTONS[name].book != "none"
    book = ExcelWorkbook(xw.Book.caller(), snapshot, *facts) if needed else None
    return _replied(PANEL.press(name, book, (answers or "").split("\n")[:-1]), snapshot)


@raw
def wait(*arguments: str) -> list[list[str]]:
    """The job's progress, without touching the workbook. Once it is not "running", poll."""
    return [list(PANEL.progress() or Reply("done", ""))]


@raw
def poll(*arguments: str) -> list[list[str]]:
    """Takes the snapshot, the blocked sheets and the defined names."""
    return _replied(PANEL.poll(ExcelWorkbook(xw.Book.caller(), *arguments)), arguments[0])


@raw
def cancel(*arguments: str) -> list[list[str]]:
    """Stop the running job."""
    PANEL.cancel()
    return [[""]]
