"""Where a sheet's printed pages end, so that none is blank and no chart is cut in two."""

from dataclasses import dataclass

from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.text import Text


@dataclass(frozen=True)
class FirstRowsPrinted:
    """Ends the printed part of the sheet ``rows`` rows into the table that follows, and says so."""

    rows: int

    def draw(self, page: Page) -> None:
        """Write the note, and set the print area."""
        Text(f"Only the first {self.rows} rows of the table below are printed.", "note").draw(page)
        page.worksheet.print_area(0, 0, page.row + self.rows, len(page.widths) - 1)


@dataclass(frozen=True)
class PageBreak:
    """Starts the sheet's second printed page. It takes up no rows."""

    def draw(self, page: Page) -> None:
        """Set the break above the current row."""
        page.worksheet.set_h_pagebreaks([page.row])
