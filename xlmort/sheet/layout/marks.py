"""Marking cells amber if a result is doubtful, and red if it is unusable.

The colour follows from a cell's text by conditional formatting. It therefore works alike for a
stored value, for a value that a button writes later and for a formula, and the severity can still
be read in black and white.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from xlsxwriter.utility import xl_rowcol_to_cell

from xlmort.findings import Finding, Severity, graded
from xlmort.sheet.layout import look
from xlmort.sheet.layout.page import Page
from xlmort.sheet.port import Area


def severity_label(severity: Severity) -> str:
    """The word for a severity in a cell. Text that starts with it takes that severity's colour.

    >>> severity_label(Severity.DOUBTFUL)
    'Doubtful'
    """
    return severity.value.capitalize()


def labelled(warnings: Iterable[str]) -> tuple[Finding, ...]:
    """Each warning with its severity before it.

    >>> from xlmort.findings import unusable
    >>> print(*labelled([unusable("The fit did not converge.")]))
    Unusable: The fit did not converge.
    """
    return tuple(
        finding.prefixed(f"{severity_label(finding.severity)}: ") for finding in graded(warnings)
    )


def mark(page: Page, area: Area, by: Area | None = None) -> None:
    """Colour each row of an area by the label that its first cell starts with.

    If ``by`` is given, that one cell of the same sheet decides the colour of the whole area.
    """
    deciding = by or area
    cell = xl_rowcol_to_cell(deciding.row, deciding.column, row_abs=by is not None, col_abs=True)
    corners = area.row, area.column, area.row + area.rows - 1, area.column + area.columns - 1
    for severity, colours in look.SEVERITY_COLOURS.items():
        label = severity_label(severity)
        # In Calc, text from an add-in never equals other text by "=", so this takes EXACT.
        rule = {"type": "formula", "criteria": f'=EXACT(LEFT({cell}, {len(label)}), "{label}")'}
        rule["format"] = page.canvas.workbook.add_format(colours)
        page.worksheet.conditional_format(*corners, rule)


@dataclass(frozen=True)
class Marked:
    """Colours a named range of an earlier block on this sheet, and takes up no rows. See ``mark``.

    ``by`` names the cell that decides. ``rows`` extends the marking, for a table that grows, and
    ``columns`` keeps it to the first few.
    """

    name: str
    by: str | None = None
    rows: int | None = None
    columns: int | None = None

    def draw(self, page: Page) -> None:
        """Add the conditional formats to the range."""
        areas = page.canvas.areas
        area = areas[self.name]
        marked = area.part(0, 0, self.rows or area.rows, self.columns or area.columns)
        mark(page, marked, areas[self.by] if self.by else None)
