"""Finding the tables in a sheet, and the titles and notes around them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Ints
from xlmort.data.intake.labels import (
    Band,
    Period,
    age_of,
    dimension_of,
    heading_of,
    subjects_of,
    year_of,
)
from xlmort.data.intake.mapping import ColumnMap, Mapped, is_ignored
from xlmort.data.intake.sheets import Rows, Sheet, filled, is_empty, title_rows
from xlmort.data.intake.spelling import distinct, spelt
from xlmort.data.intake.suggestions import Hint, suggested
from xlmort.errors import InputError
from xlmort.names import key

_MOST_HEADING_ROWS = 3
_MOST_TITLE_ROWS = 50
_MOST_BANNER_ROWS = 6
_LONG_RUN = 3
_PERIOD = re.compile(r"(?:19|20)\d\d(?:\.0| ?[-/\u2013] ?\d\d(?:\d\d)?)?")
_STARTS_AS_A_NUMBER = re.compile(r"\s*[-+<>]?[.,]?\d")


@dataclass(frozen=True, eq=False)
class Block:
    """One table's cells, as they were found in a sheet.

    ``headings`` holds the rows of cells above ``columns``, and ``titles`` holds groups of rows
    above those, nearest first. ``where`` describes a cell, given its row and column in the block.
    ``decimal`` is the decimal mark, if one has been seen. ``banners`` holds the rows just above the
    headings, which are among the titles too. ``rows`` lists the sheet's rows that it takes up, and
    ``left`` is its first column there. It is ``continued`` if other rows came before it under the
    same headings.
    """

    sheet: Sheet
    headings: Rows
    columns: Sequence[Any]
    where: Callable[[int, int], str]
    titles: Sequence[Rows] = ()
    banners: Rows = ()
    decimal: str | None = None
    rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    left: int = 0
    continued: bool = False


def frame_block(frame: pd.DataFrame, name: str, mapping: ColumnMap) -> Block:
    """A DataFrame as a Block.

    An index that has no name counts as a column only where the headings have no ages.
    """
    labels, levels = frame.index, range(frame.columns.nlevels)
    written: list[list[Any]] = [list(labels.names)]
    written += [list(frame.columns.get_level_values(i)) for i in levels]
    names, *headings = mapping.renamed(written)
    listed = {dimension_of(cell) for row in headings for cell in row}
    across = any("age" in (heading_of(cell) or ()) for row in headings for cell in row)
    unnamed = "age" not in listed and not (across and "year" in listed)
    kept = [
        i
        for i, level in enumerate(names)
        if (unnamed if level is None else level not in headings[-1])
    ]
    columns: list[pd.Index | pd.Series] = [labels.get_level_values(i) for i in kept]
    columns += [frame.iloc[:, j] for j in range(frame.shape[1])]
    corner = [[None] * len(kept) for _ in levels[1:]] + [[names[i] for i in kept]]
    sheet = Sheet(name, list, lambda *_: name, points=True)
    rows = [[*left, *row] for left, row in zip(corner, headings, strict=True)]
    return Block(sheet, rows, [cells_of(c) for c in columns], lambda row, _: f"row {labels[row]}")


def cells_of(column: Any) -> Any:
    """A pandas column as an array of numbers or of cells. Text stays as pandas holds it."""
    if column.dtype.kind in "iuf":
        plain = isinstance(column.dtype, np.dtype)
        return column.to_numpy() if plain else column.to_numpy(np.float64, na_value=np.nan)
    return column.astype(str).array if column.dtype.kind == "b" else column.array


def quick_block(sheet: Sheet) -> Block | None:
    """A large text file as one table, if its first rows are one and the rest can be typed."""
    if sheet.quickly is None:
        return None
    layout = _Layout(replace(sheet, load=lambda: sheet.head), 0, None)
    blocks = list(layout.blocks())
    if len(blocks) != 1 or len(blocks[0].headings) > 1 or not (top := layout.first_body):
        return None
    block = blocks[0]
    has_notes = np.count_nonzero(layout.counts[block.rows[0] :]) > block.rows.size
    if has_notes or any(type(cell) is Mapped for row in sheet.head[top:] for cell in row):
        return None
    if layout.side_by_side() or top > _MOST_TITLE_ROWS or (frame := sheet.quickly(top)) is None:
        return None
    if frame.iloc[:, len(block.columns) :].notna().any(axis=None):
        return None
    frame = frame.iloc[:, : len(block.columns)]
    return replace(
        block,
        sheet=sheet,
        columns=[cells_of(frame[j]) for j in frame],
        where=lambda row, column: sheet.where(top + row, column),
        decimal=frame.attrs["decimal"],
    )


def blocks_in(sheet: Sheet) -> list[Block]:
    """Every table, whether they stand below or beside each other."""
    whole = _Layout(sheet, 0, None)
    edges = whole.side_by_side()
    if not edges:
        return list(whole.blocks())
    parts = [
        _Layout(sheet, left, right)
        for left, right in pairwise([0, *edges, None])
        if left is not None
    ]
    blocks = [block for part in parts for block in part.blocks()]
    upper = [_upper_lines(block.titles[1]) for block in blocks]
    return [
        replace(block, titles=[*block.titles, *upper[:i][::-1], *blocks[0].titles[-1:]])
        for i, block in enumerate(blocks)
    ]


def unheaded_block(sheet: Sheet) -> list[Block]:
    """The sheet as a table with no headings, if it has two columns and the first is ages."""
    top = title_rows(sheet.rows)
    rows = np.array([i for i in range(top, len(sheet.rows)) if filled(sheet.rows[i])])
    if not rows.size or max(len(filled(sheet.rows[i])) for i in rows) != 2:
        return []
    if not age_of(sheet.rows[rows[0]][0]):
        return []
    return [
        Block(
            sheet,
            [["age", "value"]],
            list(sheet.cells[rows, :2].T),
            lambda i, j: sheet.where(int(rows[i]), j),
            [[], sheet.rows[:top]],
            rows=rows,
        )
    ]


def _upper_lines(titles: Rows) -> Rows:
    """The lines of a title that say what its last does not. They hold for later tables too."""
    rows = [row for row in titles if filled(row)][-3:]
    subjects = [subjects_of(" ".join(map(str, filled(row)))).keys() for row in rows]
    return [
        row for row, subject in zip(rows[:-1], subjects, strict=False) if not subject & subjects[-1]
    ]


def _is_run(labels: Sequence[Any]) -> bool:
    """Whether years or ages go as they do along headings, and not as counts happen to."""
    numbers = [label[0] for label in labels if isinstance(label, Period | Band)]
    steps = np.diff(list(dict.fromkeys(numbers)))
    if numbers and all(isinstance(label, Period) for label in labels):
        return bool((np.abs(steps) <= 10).all() and abs(np.sign(steps).sum()) == steps.size)
    worded = any(isinstance(label, Band) and label.width > 1 for label in labels)
    return steps.size >= (1 if worded else 2) and bool(((steps > 0) & (steps <= 10)).all())


def _labels_across(row: Sequence[Any], alone: bool) -> bool:
    """Whether a row is a corner and then the headings of numbers.

    ``alone`` means that the row names no column such as age.
    """
    cells = [cell for cell in row[1:] if not is_empty(cell) and not dimension_of(cell)]
    cells = [cell for cell in cells if not is_ignored(cell)]
    meanings = [heading_of(cell) for cell in cells]
    # A few more columns may follow a run of years or ages, and are then left out by name.
    known = list(takewhile(lambda meaning: meaning is not None, meanings))
    if sum(bool(meaning and {"year", "age"} & meaning.keys()) for meaning in known) >= _LONG_RUN:
        extra = cells[len(known) :]
        if len(extra) < len(known) and not any(_STARTS_AS_A_NUMBER.match(str(c)) for c in extra):
            meanings = known
    # "Actual" alone heads deaths, but above other headings it says nothing of what they hold.
    if None in meanings or not set(map(key, cells)) - {"actual"}:
        return False
    for what in ("year", "age"):
        labels = [meaning[what] for meaning in meanings if meaning and what in meaning]
        if labels and not _is_run(labels):
            return False
    numbered = any(meaning and {"year", "age"} & meaning.keys() for meaning in meanings)
    corner = age_of(row[0]) or year_of(row[0])
    if isinstance(corner, Period) and isinstance(year_of(cells[0]), Period):
        # R writes no corner above the names of its rows.
        return _is_run([corner, year_of(cells[0])]) and len(cells) > 1
    return not corner and (numbered or not alone or any(meanings))


def _states_a_label(row: Sequence[Any]) -> bool:
    """Whether it is a line of a title such as "Sex | Females", or "Basis | Age nearest"."""
    cells = [cell for cell in row if not is_empty(cell)]
    if len(cells) > 1 and suggested(cells[-1], Hint.AGE_BASIS):
        return not any(dimension_of(c) or "measure" in (heading_of(c) or ()) for c in cells[:-1])
    what = dimension_of(cells[0]) if len(cells) == 2 else None
    return what is not None and what in (
        heading_of(cells[1]) or {"sex": None} if what == "sex" else heading_of(cells[1]) or ()
    )


class _Layout:
    """The tables, titles and notes in the columns of a sheet from ``left`` up to ``right``."""

    def __init__(self, sheet: Sheet, left: int, right: int | None) -> None:
        self.sheet, self.left, self.cells = sheet, left, sheet.cells[:, left:right]
        self.whole = left == 0 and right is None
        codes, distinct_cells = distinct(self.cells.ravel())
        kinds = np.array([self._kind(cell) for cell in distinct_cells], dtype=np.int8)
        kinds = kinds[codes].reshape(self.cells.shape)
        self.used: Flags = kinds > 0
        self.counts: Ints = self.used.sum(axis=1)
        self.numeric: Flags = kinds == 2
        self.numbers: Ints = self.numeric.sum(axis=1)
        # Among a row's numbers, a word such as x is a value and no heading.
        after_a_number = np.logical_or.accumulate(kinds == 2, axis=1)
        self.named: Flags = ((kinds == 3) & ~after_a_number).any(axis=1) & (self.counts > 1)
        for i in np.flatnonzero(self.named & (self.numbers > 0)):
            across = [age_of(cell) or year_of(cell) for cell in self.cells[i, kinds[i] == 2]]
            known = [label for label in across if label]
            self.named[i] = _is_run(known) or (not known and self.counts[i] > 2 * len(across))
        self.first_body = 0

    @staticmethod
    def _kind(cell: Any) -> int:
        """0 is empty, 1 text, 2 a number or an age, and 3 the word for age or year."""
        if not isinstance(cell, str):
            return 0 if is_empty(cell) else 2
        if _STARTS_AS_A_NUMBER.match(cell) and len(cell) < 30:
            return 2
        if dimension_of(cell) in ("age", "year", "cohort"):
            return 3
        return 2 if isinstance(age_of(cell), Band) else int(bool(cell.strip()))

    def _starts_headings(self, i: int) -> bool:
        row = self.cells[i]
        if self.named[i]:
            return not _states_a_label(row)
        return _labels_across(filled(row) or [None], True) and not _states_a_label(row)

    def _headings(self) -> Iterator[range]:
        """The rows of each table's headings."""
        titled = (self.numbers == 0) | (self.counts == 1)
        after_words = np.append(True, titled[:-1])
        end = 0
        for i in np.flatnonzero((self.named | after_words) & (self.counts > 0)).tolist():
            if i < end or not self._starts_headings(i):
                continue
            end = i + 1
            while end < min(i + _MOST_HEADING_ROWS, len(self.cells)) and self._continues(end):
                end += 1
            yield range(i, end)

    def _continues(self, i: int) -> bool:
        row = filled(self.cells[i])
        if self.named[i]:
            return True
        blank_corner = not row or is_empty(row[0]) or not self.numbers[i]
        if len(row) > 1 and blank_corner and _labels_across(row, False):
            return True
        # Under a row of sexes, a life table names many measures, of which only some are known.
        if not row or not is_empty(row[0]) or self.numbers[i] or self.named[i - 1 : i + 4].any():
            return False
        return any("measure" in (heading_of(cell) or ()) for cell in row)

    def side_by_side(self) -> list[int]:
        """The columns at which the first table's headings start again."""
        span = next(self._headings(), range(0))
        for i in span:
            # Under other headings, "years" is a unit.
            row = [None if i > span.start and key(c) == "years" else c for c in self.cells[i]]
            listed = [dimension_of(cell) for cell in row]
            first = next((what for what in listed if what in ("age", "year", "sex")), None)
            places = [j for j, what in enumerate(listed) if first and what == first]
            apart = (
                later
                for earlier, later in pairwise(places)
                if any(
                    heading_of(cell)
                    for row in self.cells[i : i + 2]
                    for cell in row[earlier + 1 : later]
                    if not dimension_of(cell)
                )
            )
            if edges := list(apart):
                return edges
        return []

    def blocks(self) -> Iterator[Block]:
        """Each table as a Block, or as several if lines of words stand among its rows."""
        spans, first_titles = list(self._headings()), None
        # Headings with only words between them and the next are the upper rows of one table's.
        spans = [
            span
            for span, later in zip_longest(spans, spans[1:])
            if later is None or self.numbers[span.stop : later.start].any()
        ]
        titles = [self.cells[i] for i in range(spans[0].start if spans else 0)][-_MOST_TITLE_ROWS:]
        upper: list[Rows] = []
        for span, stop in zip(
            spans, [*(s.start for s in spans[1:]), len(self.cells)], strict=False
        ):
            first_titles = titles if first_titles is None else first_titles
            rows = span.stop + np.flatnonzero(self.counts[span.stop : stop])
            headings = self._aligned([filled(self.cells[i]) for i in span], rows)
            worded = self._worded(rows, stop < len(self.cells))
            above: list[Sequence[Any]] = []
            below = titles
            for run in np.split(np.arange(rows.size), np.flatnonzero(np.diff(worded)) + 1):
                if run.size and worded[run[0]]:
                    above = [self.cells[i] for i in rows[run]]
                elif run.size:
                    levels = [above, below, *filter(len, upper), first_titles]
                    block = self._block(span, headings, rows[run], levels)
                    yield replace(block, continued=not worded[: run[0]].all())
                    upper.insert(0, _upper_lines(above))
                    del upper[_MOST_TITLE_ROWS:]
                    above = []
            if not (~worded).any():
                yield self._block(span, headings, rows[:0], [[], below])
            upper.insert(0, _upper_lines(below))
            titles = above

    def _aligned(self, headings: list[list[Any]], rows: Ints) -> list[list[Any]]:
        first = headings[0][0]
        short = rows.size and len(filled(self.cells[rows[0]])) == len(headings[0]) + 1
        return (
            [[None, *headings[0]]] if short and len(headings) == 1 and year_of(first) else headings
        )

    def _worded(self, rows: Ints, followed: bool) -> Flags:
        """Which rows are notes or subtitles. A sentence may hold a year, and commas split it."""
        worded = self.numbers[rows] == 0
        for k in range(rows.size - 1, -1, -1):
            row = filled(self.cells[rows[k]])
            sentence = isinstance(row[0], str) and bool(
                re.search(r"[^\W\d]{2}[ :]|^\s*[*#]", row[0])
            )
            sentence = sentence and not age_of(row[0]) and not heading_of(row[0])
            few = self.numbers[rows[k]] <= max(1, self.counts[rows[k]] // 3)
            if not (
                worded[k]
                or (sentence and few)
                or (followed and self.counts[rows[k]] == 1 and year_of(row[0]))
            ):
                break
            worded[k] = True
        for k in np.flatnonzero(self.counts[rows] == 1).tolist():
            # A footnote that starts with its number, or the period of the ages below.
            cell = filled(self.cells[rows[k]])[-1]
            over_ages = k + 1 < rows.size and isinstance(age_of(self.cells[rows[k + 1], 0]), Band)
            dated = over_ages and _PERIOD.fullmatch(str(cell).strip())
            worded[k] |= len(str(cell).split()) > 4 or bool(dated)
        for k in np.flatnonzero(~worded[:2]).tolist():
            # A line of units, such as "000s" under the exposures, with no labels beside it.
            cells = [cell for cell in self.cells[rows[k]] if not is_empty(cell)]
            worded[k] = any(suggested(cell, Hint.MULTIPLE, Hint.PER) for cell in cells) and all(
                isinstance(cell, str) and spelt(cell, ".") in (None, 0) for cell in cells
            )
        return worded

    def _block(self, span: range, headings: Rows, rows: Ints, titles: list[Rows]) -> Block:
        width, sheet = max(map(len, headings)), self.sheet
        self.first_body = self.first_body or (int(rows[0]) if rows.size else 0)
        if sheet.delimited and self.whole:
            lengths = np.fromiter((len(sheet.rows[i]) for i in rows.tolist()), np.int64, rows.size)
            needed = max(
                (
                    j
                    for row in headings
                    for j, c in enumerate(row)
                    if dimension_of(c) or heading_of(c) is not None
                ),
                default=0,
            )
            # Where the headings end in separators, text under those is only a flag or a note.
            room = max(width, *(len(sheet.rows[i]) for i in span))
            beyond = self.numeric[rows, width:].any(axis=1) | self.used[rows, room:].any(axis=1)
            if (misfits := np.flatnonzero((lengths <= needed) | beyond)).size:
                k = misfits[0]
                raise InputError(
                    f"{sheet.where(rows[k], 0)} has {lengths[k]} fields, but the headings have "
                    f"{width}. "
                    "Look for a decimal comma, a thousands separator or a file that is cut short."
                )
        # Columns with no heading belong to the block too, so that they are accounted for.
        width = max(width, np.flatnonzero(self.used[rows].any(axis=0)).max(initial=0) + 1)
        cells = self.cells[rows, :width]
        return Block(
            sheet,
            [[*row, *[None] * (width - len(row))] for row in headings],
            [cells[:, j] if j < cells.shape[1] else np.full(rows.size, None) for j in range(width)],
            lambda row, column: sheet.where(int(rows[row]), self.left + column),
            titles,
            titles[1][-_MOST_BANNER_ROWS:],
            rows=np.append(span, rows),
            left=self.left,
        )
