"""Finding the handle that a table or chart is of, and the place where it goes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from xlmort.errors import InputError
from xlmort.names import key
from xlmort.sheet.buttons.backups import Backup
from xlmort.sheet.buttons.questions import Asking, Choice, ask_choice, ask_text
from xlmort.sheet.drawing import Drawing, LiveWorkbook, Style, address
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.handles import digests_in
from xlmort.sheet.layout import look
from xlmort.sheet.port import MAX_COLUMNS, MAX_ROWS, Area, Cell, free_sheet_name
from xlmort.tables import Tabular

# Answers that stand for a cell.
SELECTED, NEW_SHEET, RIGHT, BELOW = "selected", "new sheet", "right", "below"
_TYPED = "cell"
_LONGEST_SHEET_NAME = 27
# Handles are looked for in so many rows and columns of a sheet.
_SEARCHED = 300, 40

TITLE = Style(bold=True, size=12, colour=look.NAVY)
CAPTION = Style(size=9, colour=look.GREY)
NOTICE = Style(bold=True, colour=look.RED)
HEADER = Style(bold=True, colour="#FFFFFF", fill=look.NAVY)


@dataclass(frozen=True)
class Handle:
    """A cell that holds a handle, the handle's text, and what it stands for."""

    cell: Area
    text: str
    result: Tabular

    @classmethod
    def at(cls, book: LiveWorkbook, dispatcher: Dispatcher, answer: str) -> "Handle":
        """The handle in a cell such as Sheet1!B4, or in the selected cell."""
        cell = cell_named(book, answer)
        rows = book.read(cell)
        text = rows[0][0] if rows else None
        result = dispatcher.result(digest)[0] if (digest := digest_in(text)) else None
        if not isinstance(result, Tabular):
            raise InputError(
                f"{cell.cell()} holds no handle. Select the cell of some data, a fit, a forecast, "
                "a simulation or a report. Mortality > New analysis makes these."
            )
        return cls(cell, str(text), result)

    def reference(self, sheet: str) -> str:
        """The cell, as a formula on a sheet refers to it."""
        return address(self.cell) if sheet == self.cell.sheet else self.cell.reference

    @property
    def label(self) -> str:
        """What the handle says of itself, without its hash."""
        return label_of(self.text)

    def asking(self, what: str) -> str:
        """The question of which of its tables or charts is wanted."""
        return f"{self.cell.cell()} holds: {self.label}.\nWhich {what} do you want?"


def digest_in(value: Cell) -> str | None:
    """The hash of the handle that a cell holds, if it holds one."""
    digests = digests_in(value) if isinstance(value, str) else []
    return digests[-1] if digests and str(value).rstrip().endswith(digests[-1]) else None


def label_of(handle: str) -> str:
    """A handle's text without its hash."""
    return handle.rpartition(" #")[0]


def selected_cell(book: LiveWorkbook) -> Area:
    """The first of the selected cells."""
    if (selected := book.selection()) is None:
        raise InputError("select a cell first. A chart, or several ranges, is selected now.")
    return selected.part(0, 0, 1, 1)


def area_named(book: LiveWorkbook, answer: str) -> Area | None:
    """The cells that an answer such as Data!A1:E9 names, if the workbook has them."""
    area = Area.parse(answer)
    sheets = {tab.name.casefold(): tab.name for tab in book.tabs()}
    if area is None or area.sheet.casefold() not in sheets:
        return None
    within = 0 <= area.row < MAX_ROWS and area.column < MAX_COLUMNS
    exists = within and min(area.rows, area.columns) > 0
    return replace(area, sheet=sheets[area.sheet.casefold()]) if exists else None


def cell_named(book: LiveWorkbook, answer: str, sheet: str | None = None) -> Area:
    """The cell that an answer names. One with no sheet is on ``sheet``, or on that showing."""
    if key(answer) == SELECTED:
        return selected_cell(book)
    if re.fullmatch(r"\$?[A-Za-z]{1,3}\$?\d+", answer := answer.strip()):
        quoted = (sheet or selected_cell(book).sheet).replace("'", "''")
        area = area_named(book, f"'{quoted}'!{answer.upper()}")
    else:
        area = area_named(book, answer)
    if area is None or area.rows * area.columns > 1:
        raise InputError(f"{answer!r} is not a cell of this workbook. Give one such as H2.")
    return area


def handles_on(book: LiveWorkbook, sheet: str) -> Iterator[tuple[Area, str]]:
    """The first cell of each handle near the top of a sheet, and its text."""
    seen = set()
    for i, row in enumerate(book.read(Area(sheet, 0, 0, *_SEARCHED))):
        for j, value in enumerate(row):
            if digest_in(value) and value not in seen:
                seen.add(value)
                yield Area(sheet, i, j), str(value)


def ask_handle(book: LiveWorkbook, what: str) -> Asking:
    """The selected cell if it holds a handle, and otherwise one that the user chooses."""
    cell = selected_cell(book)
    if any(digest_in(row[0]) for row in book.read(cell)):
        return cell.cell()
    found = list(handles_on(book, cell.sheet))
    if not found:
        visible = (tab.name for tab in book.tabs() if tab.visible)
        found = [handle for sheet in visible for handle in handles_on(book, sheet)]
    if not found:
        return cell.cell()
    choices = [Choice(area.cell(), area.cell(), label_of(text)) for area, text in found]
    return (yield from ask_choice(f"Which result do you want a {what} of?", choices))


def ask_place(book: LiveWorkbook, what: str, first: str) -> Asking:
    """Ask where a table or chart goes. The choice ``first`` is the suggested one."""
    sheet = selected_cell(book).sheet
    choices = [
        Choice(NEW_SHEET, "On a new sheet", "Nothing that is there now is changed."),
        Choice(RIGHT, "To the right", f"Beside everything that is on {sheet}."),
        Choice(BELOW, "Below", f"Under everything that is on {sheet}."),
        Choice(_TYPED, "At a cell", "You give the cell, and are asked before any is replaced."),
    ]
    choices.sort(key=lambda choice: choice.answer != first)
    answer = yield from ask_choice(f"Where should the {what} go?", choices)
    if answer != _TYPED:
        return answer
    suggestion = address(corner_for(book, RIGHT, "")[0]).replace("$", "")
    return (yield from ask_text(f"The cell for the top left corner of the {what}:", suggestion))


def new_sheet_name(book: LiveWorkbook, wanted: str, *also_taken: str) -> str:
    """A name that no sheet has, and that a sheet may have."""
    name = re.sub(r"[\[\]:*?/\\'\"_\s]+", " ", wanted)[:_LONGEST_SHEET_NAME].strip() or "Result"
    # Excel keeps the name History for itself.
    return free_sheet_name(name, [*(tab.name for tab in book.tabs()), *also_taken, "History"])


def corner_for(book: LiveWorkbook, place: str, title: str, gap: int = 1) -> tuple[Area, bool]:
    """The top left cell for an answer to ``ask_place``, and whether its sheet is a new one."""
    if key(place) == key(NEW_SHEET):
        return Area(new_sheet_name(book, title), 0, 0), True
    if key(place) not in (RIGHT, BELOW):
        return cell_named(book, place), False
    used = book.extent(selected_cell(book).sheet)
    row, column = (0, used.columns + gap) if key(place) == RIGHT else (used.rows + 1, 0)
    return Area(used.sheet, row, column), False


def check_room(book: LiveWorkbook, area: Area | None, handle: Handle | None = None) -> None:
    """Refuse an area that cannot be drawn on or, for None, a workbook that takes no new sheet."""
    if area and (area.row + area.rows > MAX_ROWS or area.column + area.columns > MAX_COLUMNS):
        raise InputError(
            f"{area.rows:,} rows and {area.columns:,} columns do not fit at {area.cell()}. Choose "
            "a new sheet."
        )
    if area and handle and _within(handle.cell, area):
        raise InputError(
            f"that would cover {handle.cell.cell()}, which holds the handle. Choose another place."
        )
    if obstacle := book.obstacle_to_drawing(area):
        what = f"write to {area.cell()} of" if area else "add a sheet to"
        raise InputError(f"cannot {what} {book.name}: {obstacle}.")


def _within(cell: Area, area: Area) -> bool:
    down, across = cell.row - area.row, cell.column - area.column
    return cell.sheet == area.sheet and 0 <= down < area.rows and 0 <= across < area.columns


def draw_all(book: LiveWorkbook, drawings: list[Drawing], shown: Area) -> Backup:
    """Keep a backup, draw, and select a cell. Everything has been checked by now."""
    backup = Backup(book)
    backup()
    for drawing in drawings:
        book.draw(drawing)
    book.show(shown)
    return backup
