"""The buttons as the ribbon's VBA calls them, in the server that the cells use."""

from pathlib import Path

import xlwings as xw

from xlmort.hosts.excel.boxes import in_boxes
from xlmort.hosts.excel.live_workbook import LiveExcelWorkbook
from xlmort.hosts.excel.udfs import PANEL, raw
from xlmort.sheet.buttons.panel import BUTTONS, Reply


def _replied(reply: Reply, book: LiveExcelWorkbook | None, snapshot: str | None) -> list[list[str]]:
    """A reply, followed by any formulas for VBA to enter."""
    if snapshot and reply.state != "running":
        Path(snapshot).unlink(missing_ok=True)
    formulas = book.formulas_to_enter() if book else ""
    return [[*reply, formulas] if formulas else list(reply)]


def _book(name: str, *facts: str | None) -> LiveExcelWorkbook | None:
    needed = name in BUTTONS and BUTTONS[name].book != "none"
    return LiveExcelWorkbook(xw.Book.caller(), *facts) if needed else None


def _with_question(reply: Reply) -> list[list[str]]:
    """A reply, followed by the kind of any question and its suggested answer."""
    question = PANEL.question
    if reply.state != "asking" or question is None:
        return [list(reply)]
    return [[*reply, question.kind, next(iter(question.choices), "")]]


@raw
def ask(*arguments: str) -> list[list[str]]:
    """Begin a dialogue. Takes the button's name, the blocked sheets and the defined names."""
    name, *facts = arguments
    return _with_question(PANEL.ask(name, _book(name, None, *facts), in_boxes))


@raw
def answer(*arguments: str) -> list[list[str]]:
    """Takes the answer to the question that was put."""
    return _with_question(PANEL.answer(arguments[0]))


@raw
def press(*arguments: str) -> list[list[str]]:
    """Takes the button's name, its answers a line each, and what ``poll`` takes.

    In place of the answers, the word "dialogue" with no line's end stands for those just given.
    """
    name, answers, snapshot, *facts = arguments
    given = None if answers == "dialogue" else (answers or "").split("\n")[:-1]
    book = _book(name, snapshot, *facts)
    return _replied(PANEL.press(name, book, given), book, snapshot)


@raw
def wait(*arguments: str) -> list[list[str]]:
    """The job's progress, without touching the workbook. When it is not "running", poll."""
    return [list(PANEL.progress() or Reply("done", ""))]


@raw
def poll(*arguments: str) -> list[list[str]]:
    """Takes the snapshot, the blocked sheets and the defined names."""
    book = _book(PANEL.pressed, *arguments)
    return _replied(PANEL.poll(book), book, arguments[0])


@raw
def cancel(*arguments: str) -> list[list[str]]:
    """Stop the running job."""
    PANEL.cancel()
    return [[""]]
