"""Tables of shares: populations down, and combinations of levels across."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, SupportsFloat, TypeAlias

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats, freeze_arrays
from xlmort.data.columns import as_number, is_blank
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.names import choose, counted, key
from xlmort.studies.causal import sample
from xlmort.studies.causal.input_lists import (
    Combination,
    combination,
    is_empty,
    joined,
    label,
    written,
)

# Published shares are rounded. Within this of 1 they are rescaled.
ROUNDING = 1e-3 + 1e-12
# What ``read_shares`` reads. Type checkers see rows under their headings as a list of objects.
SharesInput: TypeAlias = (
    pd.DataFrame | Sequence[pd.DataFrame] | Sequence[Sequence[object]] | list[object] | Floats
)
# A population's name or year. A plain int here would make a cell read every name as a number.
PopulationName: TypeAlias = str | SupportsFloat
_LABELS = ("", "population", "year", "region")


@dataclass(frozen=True, eq=False)
class ShareTable:
    """One joint table. A population that it does not cover has a row of NaN."""

    columns: tuple[Combination, ...]
    values: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables whose levels the table crosses."""
        return tuple(variable for variable, _ in self.columns[0])

    @property
    def name(self) -> str:
        """The table's name, such as "smoking + obese"."""
        return joined(self.variables)

    @property
    def headings(self) -> list[str]:
        """The table's column headings, as they are typed."""
        return [written(column) for column in self.columns]

    @property
    def present(self) -> Flags:
        """Marks the populations that the table covers."""
        return ~np.isnan(self.values[:, 0])


@dataclass(frozen=True, eq=False)
class Shares:
    """Tables side by side. Unless ``labelled``, the populations are only numbered."""

    populations: tuple[str, ...]
    tables: tuple[ShareTable, ...]
    labelled: bool
    simulated: bool = False
    warnings: tuple[Finding, ...] = ()

    def row_of(self, population: Any) -> int:
        """The row of a population."""
        return self.populations.index(choose(label(population), self.populations, "population"))

    def titled(self, title: str) -> str:
        """A report's title, which says if the shares are the sample's."""
        return f"{title} (simulated)" if self.simulated else title


def read_shares(source: Any, what: str, unnamed: str = "part") -> Shares:
    """Read shares from a range with headings, a DataFrame, an array, or a list of DataFrames.

    Headings with no "=" are the levels of one variable, which is called ``unnamed``.
    """
    if isinstance(source, list | tuple) and source and isinstance(source[0], pd.DataFrame):
        return _without_sample(
            side_by_side([_read(frame, what, unnamed) for frame in source], what)
        )
    return _without_sample(_read(source, what, unnamed))


def side_by_side(parts: Sequence[Shares], what: str) -> Shares:
    """Tables matched by their populations' labels, or by position if any has none."""
    named = next((part for part in parts if part.labelled), parts[0])
    if not all(part.labelled for part in parts):
        if len(counts := {len(part.populations) for part in parts}) > 1:
            raise InputError(
                f"{what} have {min(counts)} and {max(counts)} rows. Give the same populations in "
                "each, or label them in a first column."
            )
        parts = [replace(part, populations=named.populations) for part in parts]
    every = tuple(dict.fromkeys(name for part in parts for name in part.populations))
    tables = tuple(
        replace(table, values=pd.DataFrame(table.values, part.populations).reindex(every).values)
        for part in parts
        for table in part.tables
    )
    warnings = tuple(dict.fromkeys(warning for part in parts for warning in part.warnings))
    return Shares(every, tables, named.labelled, any(part.simulated for part in parts), warnings)


def some(names: Iterable[object]) -> str:
    """The first four names of a list, and how many more there are."""
    every = list(map(str, names))
    first_few = ", ".join(every[:4])
    return f"{first_few} and {len(every) - 4} more" if len(every) > 4 else first_few


def _grid(source: Any, what: str) -> list[list[Any]]:
    """Rows of cells under a row of headings."""
    if isinstance(source, pd.DataFrame):
        headings, body = list(source.columns), source.to_numpy(dtype=object).tolist()
        if all(name is not None for name in source.columns.names):
            levels = source.columns.to_frame().to_numpy(dtype=object)
            headings = [
                written(zip(map(str, source.columns.names), row, strict=True)) for row in levels
            ]
        if source.index.equals(pd.RangeIndex(len(source))) or {*map(key, headings)} & {*_LABELS}:
            return [headings, *body]
        names = [" ".join(map(label, row)) for row in source.index.to_frame().to_numpy(object)]
        return [[None, *headings], *([name, *row] for name, row in zip(names, body, strict=True))]
    rows = source.tolist() if isinstance(source, np.ndarray) else source
    if not (
        isinstance(rows, list | tuple)
        and all(isinstance(row, list | tuple) for row in rows)
        and len(set(map(len, rows))) == 1
    ):
        raise InputError(
            f"{what} must be a table with a row for each population and a column for each "
            "combination of levels, headed as in 'smoking=never, obese=yes'."
        )
    rows = [list(row) for row in rows if not all(map(is_empty, row))]
    if rows and all(isinstance(cell, int | float) for cell in rows[0]):
        first = int(not 0 <= rows[0][0] <= 1 + ROUNDING)
        rows.insert(0, [None] * first + list(range(1, len(rows[0]) + 1 - first)))
    return rows


def _read(source: Any, what: str, unnamed: str) -> Shares:
    grid = _grid(source, what)
    if len(grid) < 2:
        raise InputError(f"{what} has no rows of shares. Give one for each population.")
    columns = [
        (j, "" if is_empty(heading) else label(heading), cells)
        for j, (heading, *cells) in enumerate(zip(*grid, strict=True), 1)
        if not all(map(is_empty, (heading, *cells)))
    ]
    crossed = any("=" in heading for _, heading, _ in columns)
    populations: list[str] = []
    cells_by_table: dict[frozenset[str], dict[Combination, list[Any]]] = {}
    spelling: dict[tuple[str, ...], str] = {}
    for j, heading, cells in columns:
        place = f"column {j} of {what}"
        if "=" not in heading and (crossed or (j == columns[0][0] and _labels(heading, cells))):
            populations = _populations(cells, populations, place)
            continue
        if not heading:
            raise InputError(f"{place} has no heading. Name its level.")
        pairs = {
            spelling.setdefault((key(name),), name): spelling.setdefault((key(name), key(at)), at)
            for name, at in (combination(heading, place) if crossed else [(unnamed, heading)])
        }
        table_cells = cells_by_table.setdefault(frozenset(pairs), {})
        column = tuple((name, pairs[name]) for name, _ in next(iter(table_cells), pairs.items()))
        if column in table_cells:
            raise InputError(f"{heading!r} is there twice ({place}). Keep one.")
        table_cells[column] = cells
    if not cells_by_table:
        raise InputError(f"{what} has no columns of shares.")
    names = tuple(populations or map(str, range(1, len(grid))))
    return Shares(
        names,
        tuple(_table(table_cells, names) for table_cells in cells_by_table.values()),
        bool(populations),
    )


def _labels(heading: str, cells: list[Any]) -> bool:
    """Whether a first column names the populations, where no heading shows it."""
    numbers = np.array(
        [np.inf if (number := as_number(cell)) is None else number for cell in cells]
    )
    return key(heading) in _LABELS or bool(numbers.min() >= 1 and numbers.max() > 1 + ROUNDING)


def _populations(cells: list[Any], earlier: list[str], place: str) -> list[str]:
    if any(map(is_empty, cells)):
        raise InputError(f"{place} names the populations, and has a blank. Name every row.")
    names = [label(cell) for cell in cells]
    if earlier and names != earlier:
        raise InputError(
            f"{place} is neither the same populations as before nor headed as in 'smoking=never'. "
            "Keep one column of populations, in one order."
        )
    if (again := pd.Index(list(map(key, names))).duplicated()).any():
        raise InputError(f"the population {names[again.argmax()]} has two rows ({place}).")
    return names


def _table(cells: dict[Combination, list[Any]], populations: Sequence[str]) -> ShareTable:
    values = np.full((len(populations), len(cells)), np.nan)
    name = joined(variable for variable, _ in next(iter(cells)))
    for i, row in enumerate(zip(*cells.values(), strict=True)):
        if all(map(is_blank, row)):
            continue
        for j, (column, cell) in enumerate(zip(cells, row, strict=True)):
            if (share := as_number(cell)) is None or not share >= 0:
                described = "blank" if is_empty(cell) else repr(label(cell))
                raise InputError(
                    f"the share of {written(column)} is {described} in population "
                    f"{populations[i]}; it must be a number from 0 to 1."
                )
            values[i, j] = share
        if abs((total := sum(values[i].tolist())) - 1) > ROUNDING:
            advice = "Divide percentages by 100." if 99 < total < 101 else "Give every level once."
            raise InputError(
                f"the shares of {name} sum to {total:.6g}, not 1, in population {populations[i]}. "
                + advice
            )
    if np.isnan(values).all():
        raise InputError(f"the table of {name} is empty. Fill it in, or clear its headings.")
    return ShareTable(tuple(cells), values / values.sum(axis=1, keepdims=True))


def _without_sample(shares: Shares) -> Shares:
    """Drop any rows left from the sample, once the rest of the shares are the user's own."""
    left = [sample.rows_in(table.headings, table.values) for table in shares.tables]
    if not (count := sum(int(rows.sum()) for rows in left)):
        return shares
    user_rows = sum(int(table.present.sum()) for table in shares.tables) - count
    if user_rows <= min(sample.MOST_TRIAL_EDITS, count):
        return replace(shares, simulated=True)
    tables = [
        replace(table, values=np.where(rows[:, None], np.nan, table.values))
        for table, rows in zip(shares.tables, left, strict=True)
    ]
    warning = note(
        f"{counted(count, 'row')} of the tables still held the sample's shares: left out."
    )
    return replace(shares, tables=tuple(t for t in tables if t.present.any()), warnings=(warning,))
