"""The projections' improvements as heat maps, two abreast."""

from dataclasses import dataclass
from typing import Any

from xlmort.sheet.layout import look
from xlmort.sheet.layout.live import stored
from xlmort.sheet.layout.page import Page
from xlmort.sheet.port import CellError
from xlmort.studies.comparison.projections import MAPPED_AGES, MAPPED_YEARS

# The feed has the sex, the method and the age, and then a column for each year.
LABEL_COLUMNS = 3
_METHOD, _AGE = 2, 3
_ABREAST, _DECADE, _SQUARE_POINTS = 2, 10, 4.5
_FULL_COLOUR = 0.04
# Each map has a column for its ages, and a narrow one for each year.
WIDTHS = [4.0, *[0.4] * MAPPED_YEARS] * _ABREAST


def _shading() -> dict[str, Any]:
    """Blue for falling mortality, and red for rising."""
    return look.heat_scale(_FULL_COLOUR) | {"min_color": look.RED, "max_color": look.BLUE}


@dataclass(frozen=True)
class HeatMaps:
    """A map for each of ``count`` methods, whose ages follow one another in the feed ``source``."""

    source: str
    count: int

    def draw(self, page: Page) -> None:
        """Draw the key, and then each row of maps under their titles and above their years."""
        self._key(page)
        for first in range(0, self.count, _ABREAST):
            for side in range(_ABREAST):
                self._map(page, first + side, side * (MAPPED_YEARS + 1))
            page.next_row(26)
            for _ in MAPPED_AGES:
                page.next_row(_SQUARE_POINTS)
            page.next_row(14)

    def _key(self, page: Page) -> None:
        style = page.canvas.format("cell", font_size=9, align="center", num_format="+0%;-0%;0%")
        steps = (-1, -0.5, 0, 0.25, 0.5, 0.75, 1)
        for place, step in enumerate(steps):
            left = 1 + place * _DECADE
            page.worksheet.merge_range(page.row, left, page.row, left + _DECADE - 1, "", style)
            page.put(page.row, left, step * _FULL_COLOUR, style)
        page.worksheet.conditional_format(page.row, 1, page.row, len(steps) * _DECADE, _shading())
        page.next_row(16)

    def _map(self, page: Page, place: int, left: int) -> None:
        canvas, top, ages = page.canvas, page.row + 1, MAPPED_AGES.size
        bottom, right = top + ages - 1, left + MAPPED_YEARS
        # This is the feed's row for the map's top age, counted from 1 as INDEX does.
        first = 2 + place * ages
        title = canvas.format(None, bold=True, font_color=look.NAVY)
        self._label(page, (page.row, left + 1, page.row, right), first, _METHOD, title)
        small = {"font_size": 8, "font_color": look.GREY, "num_format": "0"}
        for step in range(0, ages, _DECADE):
            corners = top + step, left, top + step + _DECADE - 1, left
            style = canvas.format(None, **small, valign="bottom", align="right")
            self._label(page, corners, first + step + _DECADE - 1, _AGE, style)
        for step in range(0, MAPPED_YEARS, _DECADE):
            corners = bottom + 1, left + 1 + step, bottom + 1, left + step + _DECADE
            style = canvas.format(None, **small, valign="top", align="left")
            self._label(page, corners, 1, LABEL_COLUMNS + 1 + step, style, shown_with=first)

        cells = (
            f"INDEX({self.source}, {first}, {LABEL_COLUMNS + 1}):"
            f"INDEX({self.source}, {first + ages - 1}, {LABEL_COLUMNS + MAPPED_YEARS})"
        )
        hidden = canvas.format(num_format=";;;")
        corner = stored(self._value(page, first, LABEL_COLUMNS + 1))
        page.worksheet.write_dynamic_array_formula(
            top, left + 1, bottom, right, f'=IFERROR({cells}, "")', hidden, corner
        )
        for i in range(ages):
            for j in range(0 if i else 1, MAPPED_YEARS):
                value = self._value(page, first + i, LABEL_COLUMNS + 1 + j)
                page.put(top + i, left + 1 + j, value, hidden)
        page.worksheet.conditional_format(top, left + 1, bottom, right, _shading())

    def _label(
        self,
        page: Page,
        corners: tuple[int, int, int, int],
        row: int,
        column: int,
        style: Any,
        shown_with: int | None = None,
    ) -> None:
        """One cell of the feed, over merged cells. It is blank unless the map has some values."""
        first = shown_with or row - (row - 2) % MAPPED_AGES.size
        last = LABEL_COLUMNS + MAPPED_YEARS
        has_values = self._value(page, first, last) is not None
        formula = (
            f'=IF(ISERROR(INDEX({self.source}, {first}, {last})), "", '
            f"INDEX({self.source}, {row}, {column}))"
        )
        value = self._value(page, row, column) if has_values else None
        page.worksheet.merge_range(*corners, "", style)
        page.worksheet.write_formula(*corners[:2], formula, style, stored(value))

    def _value(self, page: Page, row: int, column: int) -> Any:
        value = page.canvas.values[self.source][row - 1][column - 1]
        return None if isinstance(value, CellError) else value
