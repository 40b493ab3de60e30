"""What a sheet holds outside the tables that were read: lines of text, and other tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_range

from xlmort.data.columns import as_number
from xlmort.data.intake.blocks import Block
from xlmort.data.intake.labels import Band, Period, age_of, dimension_of, year_of
from xlmort.data.intake.mapping import as_written, is_ignored
from xlmort.data.intake.sheets import Sheet, is_empty
from xlmort.data.intake.spelling import spelt
from xlmort.data.intake.suggestions import Hint, suggested

# A long sheet is looked at from both ends, and a wide one from its left.
_ROWS_AT_EACH_END, _MOST_COLUMNS = 250, 150
_FEWEST_AGES = 4
_DERIVED = re.compile(
    r"(?i)pivot|\b(?:charts?|graphs?|plots?|(?:row|column) labels|(?:sum|average) of|summe von|"
    r"somme de)\b"
)


class Line(NamedTuple):
    """Text near a table. ``column`` is the heading of the column that it is in, if any."""

    text: str
    place: str
    column: str = ""


@dataclass(frozen=True)
class OtherTable:
    """Numbers by age that were not read. ``columns`` counts the columns of its numbers."""

    place: str
    ages: tuple[int, ...]
    years: frozenset[int]
    sexes: frozenset[str]
    columns: int
    median: float
    is_derived: bool


@dataclass(frozen=True)
class Leftovers:
    """What a sheet holds outside the tables that were read.

    ``numbers`` is the range of cells that holds any numbers that were not read.
    """

    lines: tuple[Line, ...] = ()
    table: OtherTable | None = None
    numbers: str = ""


def text_of(row: Sequence[Any]) -> str:
    """The cells of a row as one line of text, with headings as the source writes them."""
    cells = (as_written(cell) for cell in row if not is_empty(cell))
    return " ".join(f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in cells)


def leftovers_of(sheet: Sheet, read: Sequence[Block]) -> Leftovers:
    """All that is in a sheet but in none of the blocks that were read."""
    outside = np.ones(sheet.cells.shape, dtype=np.bool_)
    for block in read:
        outside[block.rows, block.left : block.left + len(block.columns)] = False
    rows = np.flatnonzero(outside.any(axis=1))
    if rows.size > 2 * _ROWS_AT_EACH_END:
        # Most of these may be the blank gaps between tables that stand side by side.
        filled = pd.notna(sheet.cells[rows]) & (sheet.cells[rows] != "")
        rows = rows[(outside[rows] & filled).any(axis=1)]
        rows = np.union1d(rows[:_ROWS_AT_EACH_END], rows[-_ROWS_AT_EACH_END:])
    cells = sheet.cells[rows, :_MOST_COLUMNS]
    cells[~outside[rows, :_MOST_COLUMNS]] = None
    numeric = np.array([_number(cell) is not None for cell in cells.flat], dtype=np.bool_)
    numeric = numeric.reshape(cells.shape)
    tabular = numeric.sum(axis=1) > 1
    lines = tuple(
        Line(text, sheet.where(int(rows[i]), _first_filled(cells[i])))
        for i in np.flatnonzero(~tabular)
        if (text := text_of(cells[i]).strip())
    )
    if not tabular.any():
        return Leftovers(lines)
    down, across = rows[tabular], np.flatnonzero(numeric[tabular].any(axis=0))
    corner = int(down[0]), int(across[0])
    about = [*sheet.names[:-1], *(line.text for line in lines)]
    return Leftovers(
        lines,
        table_by_age(cells, sheet.where(*corner), about),
        xl_range(*corner, int(down[-1]), int(across[-1])),
    )


def is_derived(texts: Sequence[str]) -> bool:
    """Whether names or headings are those of a pivot table, or of the data for a chart."""
    return any(map(_DERIVED.search, texts))


def _first_filled(row: Sequence[Any]) -> int:
    return next(j for j, cell in enumerate(row) if not is_empty(cell))


def _number(cell: Any) -> float | None:
    if is_empty(cell):
        return None
    numbers = (spelt(cell, mark) for mark in ".,")
    return next((number for number in numbers if number is not None and number == number), None)


def table_by_age(cells: Any, place: str, about: Sequence[str] = ()) -> OtherTable | None:
    """The table in some cells, if ages run down or across them with numbers beside."""
    for grid in (cells, cells.T):
        for j in range(grid.shape[1]):
            if not (rows := _run_of_ages(grid[:, j])):
                continue
            beside = [
                numbers
                for k in range(grid.shape[1])
                if k != j and not any(map(is_ignored, grid[:, k]))
                if len(numbers := [n for n in map(_number, grid[rows, k]) if n is not None])
                >= _FEWEST_AGES
                and not all(year_of(number) for number in numbers)
            ]
            if beside:
                words = [*about, *(cell for cell in cells.flat if isinstance(cell, str))]
                return OtherTable(
                    place,
                    tuple(b.start for i in rows if isinstance(b := age_of(grid[i, j]), Band)),
                    frozenset(_years_in(cells, about)),
                    frozenset(h.meaning for text in words for h in suggested(text, Hint.SEX)),
                    len(beside),
                    float(np.median(np.concatenate(beside))),
                    is_derived(words),
                )
    return None


def _run_of_ages(column: Sequence[Any]) -> list[int]:
    """The places of the longest run of ages. One that counts from 1 must be headed as ages."""
    runs: list[list[tuple[int, Band]]] = []
    for i, cell in enumerate(column):
        if isinstance(age := age_of(cell) if cell.__hash__ else None, Band):
            last = runs[-1][-1][1] if runs else None
            if last and age.start - last.start in (0, last.width, 5):
                runs[-1].append((i, age))
            else:
                runs.append([(i, age)])
    run = max(runs, key=lambda run: len({age for _, age in run}), default=[])
    if len({age for _, age in run}) < _FEWEST_AGES:
        return []
    headings = [cell for cell in column[: run[0][0]] if isinstance(cell, str)]
    if any(map(is_ignored, headings)) or (
        run[0][1].start == 1 and "age" not in map(dimension_of, headings)
    ):
        return []
    return [i for i, _ in run]


def _years_in(cells: Any, about: Sequence[str]) -> Iterator[int]:
    """The years that fill a row or a column, or that a name or a line consists of."""
    yield from (year.year for text in about if isinstance(year := year_of(text), Period))
    for line in (*cells, *cells.T):
        numbers = [cell for cell in line if not is_empty(cell) and as_number(cell) is not None]
        years = [year for cell in numbers if isinstance(year := year_of(cell), Period)]
        if len(years) == len(numbers) > 1:
            yield from (year.year for year in years)
