"""Everything on an input sheet: handing it to a reader whole, and writing changes back."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, TypeVar

from xlmort.data.columns import is_blank
from xlmort.data.intake.sheets import Sheet, filled, is_empty
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, doubtful, note
from xlmort.names import counted
from xlmort.sheet.changes import Changes, check_fits, named_area, read_value, whole_width
from xlmort.sheet.functions.template_text import without_template_text
from xlmort.sheet.port import Area, Cell, Grid, Workbook
from xlmort.sheet.reading_options import bare_options, is_labelled, typed_options, with_advice

CLEARED = "Cleared of sample data. Your own go below."
LAST_UPDATE = "At the last update: "
_ROWS_FOR_OPTIONS = 20
_MOST_SIDE_NOTES = 20
Place = tuple[int, int]


class Contents(Protocol):
    """What a reader gives: a dataclass that says how it was read, and has warnings."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def reading(self) -> Sequence[tuple[str, str]]:
        """Each point of the reading, with what was decided."""

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """What the reader noted or doubted."""


Result = TypeVar("Result", bound=Contents)


@dataclass(frozen=True)
class InputGrid:
    """The cells of an input sheet, from its first column to the last that is in use.

    ``named`` is the template's own range, which a pasted table may outgrow. ``original`` is what
    the workbook holds, so that only what differs from it is written back. Rows may be short.
    ``options_cell`` and ``cell_options`` are a live template's cell for reading options and its
    text. The annual update has none, and takes them from a cell on the sheet itself.
    """

    named: Area
    area: Area
    grid: Grid
    original: Grid
    caption: Area | None
    takes_options: bool
    options_cell: Area | None
    cell_options: str
    options_dropped: bool = False

    @classmethod
    def read(cls, book: Workbook, kind: str) -> "InputGrid":
        """The sheet that the template's name input_``kind`` is on."""
        named = named_area(book, f"input_{kind}")
        area = whole_width(book, named)
        grid = book.read(area)
        cell = book.area(f"{kind}_options")
        text = str(read_value(book, f"{kind}_options") or "") if cell else ""
        annual = book.area("xlmort_template") is not None
        return cls(named, area, grid, grid, book.area(f"source_{kind}"), annual, cell, text)

    @property
    def columns(self) -> range:
        """The columns of the template's own range."""
        return range(self.named.column, self.named.column + self.named.columns)

    @cached_property
    def template_lines(self) -> list[int]:
        """The rows whose first cell is still the template's title, advice or caption."""
        rows = _with_cells(self.grid[:_ROWS_FOR_OPTIONS], dict.fromkeys(self._option_cells))
        head = [row[self.columns.start : self.columns.stop] or [None] for row in rows]
        pairs = enumerate(zip(head, without_template_text(head), strict=True))
        return [
            i
            for i, (row, blanked) in pairs
            if row[0] != blanked[0] or str(row[0]).startswith(LAST_UPDATE)
        ]

    @cached_property
    def _option_cells(self) -> dict[Place, str]:
        return {
            (i, j): str(cell)
            for i, row in enumerate(self.grid[:_ROWS_FOR_OPTIONS])
            for j, cell in enumerate(row)
            if is_labelled(cell) or bare_options(cell)
        }

    @cached_property
    def options(self) -> dict[str, Any]:
        """The reading options that the user has given for this sheet."""
        texts = {self.options_cell.cell(): self.cell_options} if self.options_cell else {}
        for place, text in self._option_cells.items():
            if self.takes_options and is_labelled(text):
                texts[self.area.cell(*place)] = text
        options: dict[str, Any] = {}
        for cell, text in texts.items():
            try:
                typed = typed_options(text)
            except InputError as error:
                raise InputError(f"{cell}: {error}") from None
            if twice := sorted(options.keys() & typed.keys()):
                raise InputError(f"{cell}: the option {twice[0]} is also given in another cell.")
            options |= typed
        return options

    @cached_property
    def pasted(self) -> Grid:
        """The cells without the template's own lines and the options. Rows keep their numbers."""
        lines = [(i, self.named.column) for i in self.template_lines]
        return _with_cells(self.grid, dict.fromkeys([*lines, *self._option_cells]))

    def rows_below(self, top: int) -> list[int]:
        """The rows under the headings that hold anything in the template's own columns."""
        left, right = self.columns.start, self.columns.stop
        rows = enumerate(self.pasted[top + 1 :], top + 1)
        return [i for i, row in rows if not all(map(is_blank, row[left:right]))]

    def holds_only(self, top: int, headings: Sequence[Cell]) -> bool:
        """Whether it is just a table with these headings, with no titles, notes or options."""
        if self.options or top < 0 or any(map(filled, self.pasted[:top])):
            return False
        if filled(self.pasted[top]) != [*[None] * self.named.column, *headings]:
            return False
        left, right = self.named.column, self.named.column + len(headings)
        beside = (row for row in self.pasted if left or len(row) > right)
        return all(cell is None for row in beside for cell in (*row[:left], *row[right:]))

    def with_cells(self, cells: Mapping[Place, Cell]) -> "InputGrid":
        """The sheet with new values in some cells."""
        check_fits(self.area, max((i + 1 for i, _ in cells), default=0))
        return replace(self, grid=_with_cells(self.grid, cells))

    def without(self, rows: Iterable[int]) -> "InputGrid":
        """The sheet with the template's columns emptied in some rows."""
        grid = list(self.grid)
        for i in rows:
            grid[i] = self._spliced(grid[i], [])
        return replace(self, grid=grid)

    def with_table(self, top: int, table: Grid) -> "InputGrid":
        """The sheet with a table in the template's columns from row ``top``, and no options."""
        check_fits(self.area, top + len(table))
        kept = _with_cells(self.grid, dict.fromkeys(self._option_cells))
        above = [*kept[:top], *[[]] * (top - len(kept))]
        pairs = itertools.zip_longest(kept[top:], table, fillvalue=())
        return replace(
            self,
            grid=[*above, *itertools.starmap(self._spliced, pairs)],
            cell_options="",
            options_dropped=True,
        )

    def with_table_alone(self, table: Grid) -> tuple["InputGrid", int]:
        """The sheet with only a table under the template's lines, and its row of headings."""
        top = max(self.template_lines, default=-1) + 1
        lines = {
            (i, self.named.column): self.grid[i][self.named.column] for i in self.template_lines
        }
        return replace(self, grid=_with_cells([], lines)).with_table(top, table), top

    def with_options_in_their_cell(self, changes: Changes) -> "InputGrid":
        """Plan to move any labelled options to a live template's cell for them, if it has one."""
        typed = {place: text for place, text in self._option_cells.items() if is_labelled(text)}
        if not (self.options_cell and typed):
            return self
        texts = (text.partition(":")[2].strip() for text in typed.values())
        changes.write(self.options_cell, [["; ".join(texts)]])
        return replace(self.with_cells(dict.fromkeys(typed)), options_dropped=False)

    def without_bare_options(self) -> "InputGrid":
        """The sheet without the options that were typed on it for a file being imported."""
        cells = self._option_cells.items()
        return self.with_cells({place: None for place, text in cells if not is_labelled(text)})

    def _spliced(self, row: Sequence[Cell], cells: Sequence[Cell]) -> Sequence[Cell]:
        if not (row or self.named.column):
            return cells
        left, right = self.columns.start, max(self.columns.stop, self.columns.start + len(cells))
        start = [*row[:left], *[None] * (left - len(row)), *cells]
        if all(cell is None for cell in row[right:]):
            return start
        return [*start, *[None] * (right - len(start)), *row[right:]]

    def read_with(self, reader: Callable[..., Result], name: str, top: int) -> Result:
        """Hand the whole sheet to a reader, with its options. ``top`` is the headings' row."""
        footnotes: dict[Place, str]
        notes: list[Finding]
        rows, footnotes, notes = self._table_and_side_notes(top)
        size = len(rows)
        rows += [[], *([text] for text in footnotes.values())] if footnotes else []

        def where(row: int, column: int) -> str:
            return self.area.cell(
                *(list(footnotes)[row - size - 1] if row > size else (row, column))
            )

        options = self.options
        try:
            result: Result = reader(Sheet(name, lambda: rows, where), **options)
        except InputError as error:
            raise with_advice(error, self.advice_on_options()) from None
        reading = tuple(result.reading)
        if options:
            texts = [self.cell_options, *filter(is_labelled, self._option_cells.values())]
            given = "; ".join(
                text.partition(":")[2] if is_labelled(text) else text for text in texts
            )
            reading += (("reading options", given.strip("; ")),)
        warnings = (*result.warnings, *notes, *self._unheeded_options())
        return replace(result, reading=reading, warnings=warnings)

    def advice_on_options(self) -> str:
        """Where to type a reading option for this sheet."""
        if self.options_cell:
            return f"Type reading options for this sheet in {self.options_cell.cell()}."
        if not self.takes_options:
            return "To give reading options, save the table as a file, and press Import data."
        if labelled := [place for place, text in self._option_cells.items() if is_labelled(text)]:
            return (
                f"This sheet's options are in {self.area.cell(*labelled[0])}, between semicolons."
            )
        return (
            f'To give an option, type "options:" and then the option in an empty cell at the top '
            f"of the sheet, such as {self.area.cell(0, self._first_free_column())}."
        )

    def _first_free_column(self) -> int:
        # One column is left empty, so that the options are plainly not a heading.
        used = max((len(filled(row)) for row in self.grid[:_ROWS_FOR_OPTIONS]), default=0)
        return used + 1

    def _unheeded_options(self) -> list[Finding]:
        return [
            doubtful(
                f"{self.area.cell(*place)} holds reading options, {text!r}, which are not applied "
                f"to this sheet. {self.advice_on_options()} If they are not meant for it, delete "
                "them."
            )
            for place, text in self._option_cells.items()
            if not (self.takes_options and is_labelled(text))
        ]

    def _table_and_side_notes(
        self, top: int
    ) -> tuple[list[Sequence[Cell]], dict[Place, str], list[Finding]]:
        """Part the table from the user's own workings and notes beside it.

        A column outside the template's own belongs to the table if it has a heading. The other
        cells there are named as left out, and any sentences among them become footnotes, which
        the reader heeds.
        """
        rows, template_columns = list(self.pasted), self.columns
        outside = [j for j in range(max(map(len, rows), default=0)) if j not in template_columns]
        if top < 0 or not outside or len(filled(rows[top])) < 2:
            return rows, {}, []
        headings = {j: cell for j, cell in enumerate(rows[top]) if not is_empty(cell)}
        # A second table beside the first repeats its headings, and may be longer.
        second_table = len(set(headings.values())) < len(headings)
        in_table = set(self.rows_below(top))
        beside = {
            (i, j): row[j]
            for i, row in enumerate(rows[top + 1 :], top + 1)
            for j in outside
            if j < len(row) and not is_empty(row[j])
            if j not in headings or not (i in in_table or second_table)
        }
        if not beside:
            return rows, {}, []
        words = ((place, cell) for place, cell in beside.items() if isinstance(cell, str))
        sentences = (pair for pair in words if len(pair[1].split()) > 1)
        examples = ", ".join(self.area.cell(*place) for place in itertools.islice(beside, 3))
        text = (
            f"On the {self.area.sheet} sheet, what stands beside the table is not used: "
            f"{counted(len(beside), 'cell')}, such as {examples}."
        )
        finding = note(text, LEFT_OUT)
        if in_table and all((i, max(headings) + 1) in beside for i in in_table):
            advice = "The table has more columns than headings. Check the headings, and add one."
            finding = doubtful(f"{text} {advice}", LEFT_OUT)
        footnotes = dict(itertools.islice(sentences, _MOST_SIDE_NOTES))
        return _with_cells(rows, dict.fromkeys(beside)), footnotes, [finding]

    def unused_cells(self, top: int) -> list[Finding]:
        """A note of what stands outside the template's columns, for a sheet that has no table."""
        cells = [
            self.area.cell(i, j)
            for i, row in enumerate(self.pasted[top + 1 :], top + 1)
            for j, cell in enumerate(row)
            if not is_blank(cell)
        ]
        if not cells:
            return []
        text = (
            f"The {self.area.sheet} sheet counts as empty, as its own columns are. What stands "
            f"beside them is not used: {counted(len(cells), 'cell')}, from {cells[0]}."
        )
        return [note(text, LEFT_OUT)]

    def write_back(self, changes: Changes, in_one_block: bool = False) -> None:
        """Write what differs from the workbook, leaving alone the rows and columns that do not.

        ``in_one_block`` is for a table that is replaced whole, where many small writes are slow.
        """
        pairs = enumerate(itertools.zip_longest(self.grid, self.original, fillvalue=()))
        changed = [i for i, (new, old) in pairs if new is not old and _differ(new, old)]
        # The template's own lines are merged cells, which no block may cut through.
        top = max(self.template_lines, default=-1) + 1
        body = [i for i in changed if i >= top]
        blocks = [range(i, i + 1) for i in changed if i < top]
        blocks += [range(body[0], body[-1] + 1)] if in_one_block and body else _runs(body)
        for block in blocks:
            for span in self._changed_columns(block, in_one_block):
                cells_in = [
                    row[span.start : span.stop] for row in self.grid[block.start : block.stop]
                ]
                changes.write(
                    self.area.part(block.start, span.start, len(block), len(span)), cells_in
                )
        if self.options_cell and self.options_dropped:
            changes.write(self.options_cell, [[None]])

    def _changed_columns(self, rows: range, with_empty: bool) -> list[range]:
        """The runs of columns that differ in some rows, ``with_empty`` columns between them too."""
        new, old = (
            itertools.zip_longest(*grid[rows.start : rows.stop])
            for grid in (self.grid, self.original)
        )
        changed, empty = [], []
        for j, (values, before) in enumerate(itertools.zip_longest(new, old, fillvalue=())):
            if _differ(values, before):
                changed.append(j)
            elif with_empty and values.count(None) == len(values):
                empty.append(j)
        between = [j for j in empty if changed and changed[0] < j < changed[-1]]
        return _runs(sorted(changed + between))

    def label(self, changes: Changes, top: int, text: str) -> None:
        """Say above the headings what the sheet holds, unless a paste has replaced that line."""
        if not self.caption or (row := self.caption.row - self.area.row) >= top:
            return
        if row in self.template_lines or not filled(self.pasted[row]):
            changes.write(self.caption, [[text]])


def _differ(new: Sequence[Cell], old: Sequence[Cell]) -> bool:
    """Whether two rows or columns differ. The shorter is taken to go on with empty cells."""
    shorter, longer = (new, old) if len(new) < len(old) else (old, new)
    rest = longer[len(shorter) :]
    return rest.count(None) < len(rest) or list(longer[: len(shorter)]) != list(shorter)


def _with_cells(grid: Grid, cells: Mapping[Place, Cell]) -> list[Sequence[Cell]]:
    rows, copies = list(grid), dict[int, list[Cell]]()
    for (i, j), value in cells.items():
        rows += [[]] * (i + 1 - len(rows))
        if i not in copies:
            rows[i] = copies[i] = list(rows[i])
        copies[i] += [None] * (j + 1 - len(copies[i]))
        copies[i][j] = value
    return rows


def _runs(numbers: Sequence[int]) -> list[range]:
    """Rising numbers as runs of consecutive ones."""
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = ([number for _, number in group] for _, group in groups)
    return [range(run[0], run[-1] + 1) for run in runs]
