"""Where an analysis may take its deaths and exposures from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from xlmort.data.experience import Experience
from xlmort.data.intake.labels import dimension_of
from xlmort.errors import InputError
from xlmort.names import key
from xlmort.sheet.buttons import placing
from xlmort.sheet.buttons.questions import Choice
from xlmort.sheet.drawing import LiveWorkbook
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.layout import look
from xlmort.sheet.port import Area, Grid

SAMPLE = "sample"
_SAMPLE_CHOICE = Choice(SAMPLE, "The Danish sample", "Denmark, 1974-2012, to try things out on.")
_HEADING_ROWS, _HEADINGS_SHOWN = 12, 6


@dataclass(frozen=True)
class Source:
    """A cell with the handle of some data, a range that holds them, or else the sample.

    ``given`` is the same as plain data, for the process that tries the analysis.
    """

    area: Area | None
    given: dict[str, Any]

    @classmethod
    def of(cls, book: LiveWorkbook, dispatcher: Dispatcher, answer: str) -> "Source":
        """The source that an answer names: "sample", a sheet, a range or a handle's cell."""
        if key(answer) == SAMPLE:
            return cls(None, {})
        sheets = [tab.name for tab in book.tabs() if tab.name.casefold() == answer.casefold()]
        area = book.extent(sheets[0]) if sheets else placing.area_named(book, answer)
        if area is None:
            raise InputError(
                f"{book.name} has no sheet or range {answer!r}. Give one such as Data!A1:E500."
            )
        if area.rows == area.columns == 1 and not sheets:
            handle = placing.Handle.at(book, dispatcher, answer)
            if not isinstance(handle.result, Experience):
                raise InputError(f"{area.cell()} holds {handle.label}, and not deaths.")
            recipes = dispatcher.recipes.lineage(placing.digest_in(handle.text) or "")
            return cls(area, {"handle": handle.text, "recipes": recipes})
        area, rows = _in_use(book, area)
        return cls(area, {"rows": rows})

    @property
    def is_range(self) -> bool:
        """Whether MORT_DATA has to read it."""
        return "rows" in self.given


def _in_use(book: LiveWorkbook, area: Area) -> tuple[Area, Grid]:
    """An area without its empty rows and columns at the end, and its values."""
    columns = min(area.columns, book.extent(area.sheet).columns - area.column)
    rows = book.read(area.part(0, 0, area.rows, columns)) if columns > 0 else []
    if len(rows) < 2:
        raise InputError(f"{area.reference.replace('$', '')} holds no table of deaths.")
    width = next(j for j in range(columns, 0, -1) if any(row[j - 1] is not None for row in rows))
    return area.part(0, 0, len(rows), width), [row[:width] for row in rows]


def data_choices(book: LiveWorkbook) -> list[Choice]:
    """The selection, the handles of data, the sheets that look like deaths, and the sample."""
    choices = []
    selected = book.selection()
    if selected and selected.rows > 1 and selected.columns > 1:
        reference = selected.reference.replace("$", "")
        choices.append(Choice(selected.reference, "The selected cells", reference))
    tabs = [tab for tab in book.tabs() if tab.visible]
    tabs.sort(key=lambda tab: not selected or tab.name != selected.sheet)
    handles = [found for tab in tabs for found in placing.handles_on(book, tab.name)]
    # A template reads its sheets with their options, and then drops what is left of the sample.
    final = [area.part(0, 0, 1, 1) for name in ("data", "reference") if (area := book.area(name))]
    if final:
        named = [(cell, str(row[0])) for cell in final for row in book.read(cell)]
        handles = [(cell, text) for cell, text in named if placing.digest_in(text)] or handles
    listed = [
        Choice(cell.reference, f"The data in {cell.cell()}", placing.label_of(text))
        for cell, text in handles
        if text.startswith("Data ")
    ]
    made = set(look.TAB_COLOURS.values()) - {look.TAB_COLOURS["input"]}
    sheets = [c for tab in tabs if tab.colour not in made for c in _sheet_choice(book, tab.name)]
    return [*choices, *(listed + sheets if final else sheets + listed), _SAMPLE_CHOICE]


def _sheet_choice(book: LiveWorkbook, sheet: str) -> Iterator[Choice]:
    """The sheet as a choice, if it has headings for age and for year."""
    used = book.extent(sheet)
    for i, row in enumerate(book.read(used.part(0, 0, _HEADING_ROWS, min(used.columns, 60)))):
        if {"age", "year"} <= set(map(dimension_of, row)) and used.rows > i + 1:
            headings = [str(cell) for cell in row if cell is not None]
            shown = ", ".join(headings[:_HEADINGS_SHOWN]) + "..." * bool(headings[_HEADINGS_SHOWN:])
            yield Choice(used.reference, f"The sheet {sheet}", f"Its columns are {shown}.")
            return
