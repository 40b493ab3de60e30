"""Saying so when a table or a chart has no room for all the rows of a result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace

from xlmort.findings import Severity
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import LiveTable, Sentence, Workings
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.tables import Table
from xlmort.sheet.templates.formula_parts import quoted

CUT_OFF = "Cut off"
_WIDTH_FOR_ONE_LINE = 90


@dataclass(frozen=True)
class Feed(LiveTable):
    """The first rows of a result's table, under their headings.

    ``whole`` is the formula for all the rows. Every visible block that reads the feed is followed
    by a notice, which is empty while they all fit.
    """

    whole: str = ""

    def notice(self) -> str:
        """A formula for the notice. It counts the whole table only if the last row is in use."""
        room, part = self.table.rows, next(iter(self.parts))
        rows = f"(ROWS({self.whole}) - 1)"
        advice = quoted(f" rows are shown. For all, enter ={self.whole} on a new sheet.")
        words = f'"{CUT_OFF}: only the first {room} of " & {rows} & {advice}'
        full = f'IFERROR(IF({rows} > {room}, {words}, ""), "")'
        return f'IF(ISERROR(INDEX({part}, {room + 1}, 1)), "", {full})'


def with_notices(sheets: Sequence[Sheet], blocks: Sequence[Block]) -> list[Sheet]:
    """The sheets, with a notice below each visible block that reads any of the feeds."""
    feeds = {
        name: feed
        for feed in blocks
        if isinstance(feed, Feed) and feed.whole
        for name in (feed.table.name, *feed.parts)
    }
    return [sheet if sheet.role == "hidden" else _with_notices(sheet, feeds) for sheet in sheets]


def _with_notices(sheet: Sheet, feeds: Mapping[str, Feed]) -> Sheet:
    blocks: list[Block] = []
    for block in sheet.blocks:
        blocks.append(block)
        read = {feeds[name].table.name: feeds[name] for name in _ranges_in(block) if name in feeds}
        if read:
            notices = [feed.notice() for feed in read.values()]
            name = f"cut_off_{sheet.name.lower().replace(' ', '_').replace('-', '_')}_{len(blocks)}"
            cells = {f"{name}_{i}": notice for i, notice in enumerate(notices, 1)}
            first = '""'
            for cell in reversed(cells):
                first = f"IF(LEN({cell}) > 0, {cell}, {first})"
            hidden = [Sentence(cell, f"={notice}", "caption", 1) for cell, notice in cells.items()]
            lines = 1 if sum(sheet.widths) >= _WIDTH_FOR_ONE_LINE else 2
            blocks += [Notice(name, f"={first}", "note", lines), Workings(hidden)]
    return replace(sheet, blocks=blocks)


@dataclass(frozen=True)
class Notice(Sentence):
    """A line that is empty unless the block above it is cut off, and is then amber."""

    def draw(self, page: Page) -> None:
        """Write the formula, with the rule that colours it."""
        row, amber = page.row, look.SEVERITY_COLOURS[Severity.DOUBTFUL]
        super().draw(page)
        rule = {"type": "no_blanks", "format": page.canvas.workbook.add_format(amber)}
        page.worksheet.conditional_format(row, 0, row, 0, rule)


def _ranges_in(part: object) -> Iterator[str]:
    """The names of the tables and ranges that a block, or a part of one, reads."""
    if isinstance(part, Table):
        yield part.name
    elif isinstance(part, list | tuple):
        for item in part:
            yield from _ranges_in(item)
    elif is_dataclass(part) and not isinstance(part, Workings):
        for field in fields(part):
            value = getattr(part, field.name)
            yield from [value] if field.name == "source" else _ranges_in(value)
