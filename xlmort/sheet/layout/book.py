"""Sheets as lists of blocks, and writing them as an .xlsx file."""

import datetime
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import xlsxwriter

from xlmort.sheet.layout import look
from xlmort.sheet.layout.page import LISTS_SHEET, Canvas, Page
from xlmort.sheet.port import Grid

_A4 = 9
# A fixed date makes a template the same file every time that it is built.
_CREATED = datetime.datetime(2026, 1, 1, tzinfo=datetime.UTC)


class Block(Protocol):
    """Something that takes up whole rows of a sheet."""

    def draw(self, page: Page) -> None:
        """Draw from the page's current row, and move that past the block."""


@dataclass(frozen=True)
class Sheet:
    """A sheet's blocks from top to bottom, over columns of the given widths.

    It is printed one page wide.
    """

    name: str
    widths: Sequence[float]
    blocks: Sequence[Block]
    role: Literal["result", "input", "detail", "hidden"] = "result"
    landscape: bool = False
    one_page: bool = False


def render(title: str, sheets: Sequence[Sheet], values: Mapping[str, Grid]) -> bytes:
    """The workbook as a file's bytes, with ``values`` in the named ranges."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": title, "created": _CREATED})
        workbook.set_size(2400, 1400)
        workbook.set_tab_ratio(85)
        canvas = Canvas(workbook, values)
        for sheet in sheets:
            page = _page(canvas, sheet)
            for block in sheet.blocks:
                block.draw(page)
        for place in canvas.deferred:
            place()
        if canvas.lists:
            page = _page(canvas, Sheet(LISTS_SHEET, [24] * len(canvas.lists), (), "hidden"))
            for column, choices in enumerate(canvas.lists):
                for row, choice in enumerate(choices):
                    page.put(row, column, choice)
    return buffer.getvalue()


def _page(canvas: Canvas, sheet: Sheet) -> Page:
    worksheet = canvas.workbook.add_worksheet(sheet.name)
    for column, width in enumerate(sheet.widths):
        worksheet.set_column(column, column, width)
    if sheet.role == "hidden":
        worksheet.hide()
    else:
        worksheet.set_tab_color(look.TAB_COLOURS[sheet.role])
    worksheet.hide_gridlines(2)
    worksheet.set_paper(_A4)
    if sheet.landscape:
        worksheet.set_landscape()
    worksheet.fit_to_pages(1, int(sheet.one_page))
    worksheet.set_margins(left=0.55, right=0.55, top=0.55, bottom=0.7)
    worksheet.set_footer("&L&8&F, &A&R&8Page &P of &N")
    return Page(canvas, worksheet, sheet.widths)
