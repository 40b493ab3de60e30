"""A rectangle of cells from anywhere, and how to point at one of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, takewhile
from typing import Any

import numpy as np
import pandas as pd

from xlmort import limits
from xlmort.data.columns import as_number
from xlmort.findings import Finding, note

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Sheet:
    """The cells of one worksheet, text file or range, which are loaded when first needed.

    ``names`` are the sheet's name and its file's, which may say what it holds.

    ``delimited`` rows must be as long as their headings. ``points`` is whether its format leaves no
    doubt that 1.234 is a decimal. ``quickly``, given the number of rows to skip, gives the rest as
    typed columns if they are clean; ``head`` is then its first rows. ``hidden`` is whether its
    workbook hides it, and ``hidden_parts`` names any rows and columns that it hides itself.
    """

    name: str
    load: Callable[[], Rows]
    where: Callable[[int, int], str]
    names: tuple[str, ...] = ()
    delimited: bool = False
    points: bool = False
    form: str = ""
    head: Rows = ()
    quickly: Callable[[int], pd.DataFrame | None] | None = None
    hidden: bool = False
    hidden_parts: Callable[[], str] = str

    @classmethod
    def of_range(cls, rows: Rows, name: str = "the range") -> "Sheet":
        """A Sheet of cells that are in memory already."""
        return cls(name, lambda: rows, lambda row, _: f"row {row + 1} of {name}")

    def about_hidden_parts(self) -> list[Finding]:
        """A note of hidden rows and columns, since a user may think that a filter removed them."""
        if not (parts := self.hidden_parts()):
            return []
        text = f"The sheet {self.names[0]!r} of {self.name} hides {parts}."
        return [note(f"{text} What is hidden is read like the rest.")]

    @cached_property
    def rows(self) -> Rows:
        """Every row."""
        return self.load()

    @cached_property
    def cells(self) -> Any:
        """The rows as an array, padded with None."""
        width = max(map(len, self.rows), default=0)
        limits.check_limit(width * len(self.rows), limits.MOST_CELLS_READ, self.name, "cells")
        padded = (
            row if len(row) == width else [*row, *[None] * (width - len(row))] for row in self.rows
        )
        flat = list(chain.from_iterable(padded))
        # True would otherwise pass for 1.
        if bool in set(map(type, flat)):
            flat = [str(cell) if type(cell) is bool else cell for cell in flat]
        return np.fromiter(flat, dtype=object, count=len(flat)).reshape(len(self.rows), width)


def is_empty(cell: Any) -> bool:
    """Whether a cell holds nothing at all, not even a mark for a missing value."""
    return (
        cell is None
        or cell is pd.NA
        or cell != cell
        or (isinstance(cell, str) and not cell.strip())
    )


def filled(row: Sequence[Any]) -> list[Any]:
    """A row without the empty cells at its end."""
    end = max((j + 1 for j, cell in enumerate(row) if not is_empty(cell)), default=0)
    return list(row[:end])


def title_rows(rows: Rows) -> int:
    """How many rows come before a table, each with at most some words in its first cell."""
    titles = (
        len(cells) == 0 or (len(cells) == 1 and as_number(cells[0]) is None)
        for cells in map(filled, rows)
    )
    return sum(takewhile(bool, titles))
