"""Blocks of text, and the input fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlsxwriter.utility import quote_sheetname

from xlmort.sheet.layout import look
from xlmort.sheet.layout.marks import mark
from xlmort.sheet.layout.page import Page, font_size
from xlmort.sheet.port import Cell


@dataclass(frozen=True)
class Text:
    """Text across the sheet. If it has a name, a button may replace it by up to ``lines`` lines.

    If ``marked``, it is amber while it starts with "Doubtful" and red while it starts with
    "Unusable". A status line always is.
    """

    text: str = ""
    style: str = "body"
    name: str | None = None
    lines: int = 1
    marked: bool = False

    def draw(self, page: Page) -> None:
        """Write the text in a row that is tall enough for it."""
        text = self.text
        if self.name:
            page.canvas.define(self.name, page.area())
            text = str(page.canvas.values.get(self.name, [[text]])[0][0])
        cell_format = page.canvas.format(self.style)
        # A title or caption runs on over empty cells, which frozen columns would cut if merged.
        if self.style in ("title", "caption"):
            page.put(page.row, 0, text or None, cell_format)
            lines = 1
        else:
            page.span(text or None, cell_format)
            lines = max(self.lines, page.lines_for(text, self.style))
        if self.marked or self.style == "status":
            mark(page, page.area())
        if self.style == "status":
            for word, colours in look.STATUS_COLOURS.items():
                rule = {"type": "text", "criteria": "containing", "value": word}
                rule["format"] = page.canvas.workbook.add_format(colours)
                page.worksheet.conditional_format(page.row, 0, page.row, 0, rule)
        page.next_row(lines * font_size(self.style) * 1.33 + (8 if self.style == "status" else 4))


@dataclass(frozen=True)
class Heading:
    """A section's heading, with space above it."""

    text: str

    def draw(self, page: Page) -> None:
        """Write the heading, and leave a thin row below it."""
        page.span(self.text, page.canvas.format("heading"))
        page.next_row(27)
        page.next_row(4)


@dataclass(frozen=True)
class Contents:
    """A link to each sheet, with what it holds."""

    sheets: Mapping[str, str]

    def draw(self, page: Page) -> None:
        """Write a row for each sheet."""
        for name, description in self.sheets.items():
            link = f"internal:{quote_sheetname(name)}!A1"
            page.worksheet.write_url(page.row, 0, link, page.canvas.format("link"), name)
            page.span(description, page.canvas.format("ruled", text_wrap=True), first=1)
            page.next_row(15 * page.lines_for(description, "ruled", first=1) + 4)


@dataclass(frozen=True)
class Field:
    """A labelled input in a named cell, with its help beside it.

    ``choices`` may be a formula that names a range. Unless ``strict``, they are only suggestions.
    """

    name: str
    label: str
    value: Cell
    help: str
    choices: Sequence[Cell] = ()
    number_format: str = "General"
    strict: bool = True

    def draw(self, page: Page) -> None:
        """Write the label, the input with any drop-down list, and the help."""
        canvas = page.canvas
        canvas.define(self.name, page.area(column=1))
        page.put(page.row, 0, self.label, canvas.format("ruled"))
        value = canvas.values.get(self.name, [[self.value]])[0][0]
        style = canvas.format("input", num_format=self.number_format, shrink=True)
        page.put(page.row, 1, value, style)
        if self.choices:
            choices = self.choices
            source = choices if isinstance(choices, str) else canvas.drop_down(choices)
            rule = {"validate": "list", "source": source, "show_error": self.strict}
            page.worksheet.data_validation(page.row, 1, page.row, 1, rule)
        style = canvas.format("ruled", font_size=9, font_color=look.GREY, text_wrap=True, indent=1)
        page.span(self.help, style, first=2)
        page.next_row(max(12 * page.lines_for(self.help, "note", first=2) + 5, 20))
