"""A template's warnings: the serious ones beside each answer, and all on a sheet of their own.

Both are given the handles behind the result, each under a label, from the inputs onwards. A fit is
left out where a forecast of it is listed, as that has the fit's warnings for the chosen jump-off.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Live, Sentence, Workings, spill, stored
from xlmort.sheet.layout.marks import Marked, mark
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.text import Text

# The name of each handle, and its label.
Sources = Mapping[str, str]

# An alert joins the rows of a short list, and wraps them into its own lines.
_ALERT_ROWS, _ALERT_LINES, _LISTED_ROWS = 4, 4, 120
# Rows that hold empty text are printed too, so the whole list would end in a blank page.
_PRINTED_ROWS = 56
_HEADINGS = ("Severity", "Warning")
_NO_ALERT = "Any notes on how this was reached are on the Warnings sheet."
_MEANINGS = (
    "An unusable result must not be relied on. A doubtful one may be materially wrong, so look "
    "into it first. A note says how a result was reached, and asks for no action. If there is no "
    'room for some, enter =MORT_WARNINGS(warning_handles, "note") on a new sheet. '
    f"Only the first {_PRINTED_ROWS} lines are printed."
)


@dataclass(frozen=True)
class _Handles(Live):
    """A named range of labels and handles, in which a step that has failed is blank."""

    name: str
    sources: Sources

    def formulas(self) -> Mapping[str, str]:
        """A formula for each handle's cell, and one for the range, which only lists its cells."""
        cells = {f"{self.name}_{handle}": f'=IFERROR({handle}, "")' for handle in self.sources}
        rows = (
            f'"{label}", {cell}' for label, cell in zip(self.sources.values(), cells, strict=True)
        )
        return cells | {self.name: f"={{{'; '.join(rows)}}}"}

    def draw(self, page: Page) -> None:
        """Write a row for each handle."""
        formulas, rows = self.formulas(), page.canvas.values[self.name]
        page.canvas.define(self.name, page.area(len(rows), 2))
        for handle, (label, value) in zip(self.sources, rows, strict=True):
            page.put(page.row, 0, label)
            formula = formulas[f"{self.name}_{handle}"]
            page.worksheet.write_formula(page.row, 1, formula, None, stored(value))
            page.next_row()


@dataclass(frozen=True)
class _WarningList(Live):
    """Severities and warnings under their headings, in a fixed number of rows."""

    name: str
    handles: str
    severity: str
    sex: str
    rows: int

    def formulas(self) -> Mapping[str, str]:
        """The one formula that spills the list."""
        call = f'MORT_WARNINGS({self.handles}, "{self.severity}", {self.sex}, {self.rows})'
        return {self.name: f"={call}"}

    def draw(self, page: Page) -> None:
        """Spill the list under frozen headings, and colour its severities."""
        canvas, area = page.canvas, page.area(self.rows + 1, 2)
        styles = [canvas.format("cell", bold=True), canvas.format("cell")]
        headings = [canvas.format("header", num_format=f';;;"{word}"') for word in _HEADINGS]
        spill(page, self.name, self.formulas()[self.name], area, styles, headings=headings)
        mark(page, area.part(1, 0, self.rows, 1))
        page.worksheet.print_area(0, 0, area.row + _PRINTED_ROWS, 1)
        page.next_row(19)
        page.freeze()
        page.row += self.rows


@dataclass(frozen=True)
class _Hidden(_WarningList):
    """A list of warnings on the hidden sheet of workings."""

    def draw(self, page: Page) -> None:
        """Spill the list without any formatting."""
        styles = [page.canvas.format("cell")] * 2
        spill(page, self.name, self.formulas()[self.name], page.area(self.rows + 1, 2), styles)
        page.row += self.rows + 1


def alert(
    sources: Sources, answer: str | None = "answer", name: str = "alert", sex: str = "sex"
) -> list[Block]:
    """Blocks that show the doubtful and unusable warnings, in amber or red.

    The cell named by ``answer`` takes the same colour.

    ``sex`` names the input whose figures are shown, and is empty if there is none.
    """
    listed = f"{name}_list"
    severity, last = f"INDEX({listed}, 2, 1)", f"INDEX({listed}, {_ALERT_ROWS + 1}, 2)"
    # A later warning starts with its own severity, and a line that continues one has none.
    lines = [
        f'IF(LEN(INDEX({listed}, {row}, 1)) = 0, "", INDEX({listed}, {row}, 1) & ": ") & '
        f'INDEX({listed}, {row}, 2) & " "'
        for row in range(2, _ALERT_ROWS + 1)
    ]
    more = f'IF(LEN({last}) = 0, "", {last} & " See Warnings.")'
    words = f'IF(LEN({severity}) = 0, "{_NO_ALERT}", TRIM({" & ".join([*lines, more])}))'
    # The list fails only if the add-in is absent or the sex is misspelt, and the answer says so.
    formula = f'=IF(ISERROR(INDEX({listed}, 1, 1)), "", {words})'
    handles = _Handles(f"{name}_handles", sources)
    return [
        Sentence(name, formula, "alert", _ALERT_LINES),
        Marked(name),
        *([Marked(answer, by=name)] if answer else []),
        Workings([handles, _Hidden(listed, handles.name, "doubtful", sex, _ALERT_ROWS)]),
    ]


def warnings_sheet(sources: Sources, *others: Block, sex: str = "sex") -> Sheet:
    """The Warnings sheet: every warning of every handle with its severity, the worst first."""
    handles = _Handles("warning_handles", sources)
    blocks: list[Block] = [
        Text("Warnings", "title"),
        Text(_MEANINGS, "note"),
        _WarningList("warning_list", handles.name, "note", sex, _LISTED_ROWS),
        Workings([handles, *others]),
    ]
    return Sheet("Warnings", [11, 104], blocks, "detail", one_page=True)


def named_warnings(handle: str, count: int, name: str = "warning", more: bool = True) -> Workings:
    """Hidden cells for a handle's first warnings, whose names users' own formulas may rely on."""
    listed = f"MORT_WARNINGS({handle})"
    formulas = {
        f"{name}_{i}": f'=IFERROR(INDEX({listed}, {i}, 1), "")' for i in range(1, count + 1)
    }
    if more:
        beyond = f"ISERROR(INDEX({listed}, {count + 1}, 1))"
        formulas[f"{name}_more"] = f'=IF({beyond}, "", "For more, enter ={listed}.")'
    return Workings([Sentence(cell, formula, "caption", 1) for cell, formula in formulas.items()])
