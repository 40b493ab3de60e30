"""Reading what users type for the causal studies: lists of rows, and combinations of levels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from xlmort.data.columns import as_number
from xlmort.data.intake.sheets import Sheet
from xlmort.errors import InputError
from xlmort.names import key
from xlmort.types import ArrayLike, Table

# Variables, each with one of its levels.
Combination = tuple[tuple[str, str], ...]
# Rows of cells, with or without a first row of headings.
RowList: TypeAlias = Table | Iterable[Sequence[object] | ArrayLike] | list[object]
# Columns that say nothing new: remarks, and those beside a regression's estimate.
_PASSED_OVER = ("note", "source", "lowerbound", "upperbound", "goodman", "low95", "high95")


def is_empty(cell: Any) -> bool:
    """Whether a cell holds nothing. A level may well be called "NA"."""
    return not cell.strip() if isinstance(cell, str) else np.ndim(cell) == 0 and pd.isna(cell)


def label(cell: Any) -> str:
    """A name or a level as text, so that 1, 1.0 and "1" are the same."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return f"{float(cell):.15g}"
    return str(cell).strip()


def combination(text: Any, place: str) -> Combination:
    """The variables and levels in a heading.

    >>> combination("smoking=never, bmi=>=35", "a heading")
    (('smoking', 'never'), ('bmi', '>=35'))
    """
    parts = [part.partition("=") for part in re.split("[,;]", label(text))]
    pairs = tuple((variable.strip(), level.strip()) for variable, _, level in parts)
    if not all(map(all, pairs)) or len({key(variable) for variable, _ in pairs}) < len(pairs):
        raise InputError(
            f"cannot read {label(text)!r} ({place}). Name each variable once, as in "
            "'smoking=never, obese=yes'."
        )
    return pairs


def written(pairs: Iterable[tuple[str, str]]) -> str:
    """A combination as it is typed."""
    return ", ".join(f"{variable}={level}" for variable, level in pairs)


def joined(variables: Iterable[str]) -> str:
    """The name of a joint table."""
    return " + ".join(variables)


def amount(cell: Any, what: str, high: float = np.inf) -> float:
    """A number from 0 to ``high``."""
    number = as_number(cell)
    if number is None or not 0 <= number <= high:
        described = "blank" if is_empty(cell) else repr(label(cell))
        limits = "0 or more" if high == np.inf else f"from 0 to {high:g}"
        raise InputError(f"{what} is {described}; it must be a number, {limits}.")
    return number


def listed(
    source: Any, what: str, headings: Sequence[str], aliases: Mapping[str, str] | None = None
) -> list[tuple[str, list[Any]]]:
    """Read the rows that are not blank, each with the words that name its place in a message.

    The columns are found by their headings if there are any, and are otherwise in order.
    """
    if source is None:
        return []
    source = source.rows if isinstance(source, Sheet) else source
    if isinstance(source, pd.DataFrame):
        rows, first = [list(source.columns), *source.to_numpy(dtype=object).tolist()], 0
    elif isinstance(source, Iterable) and not isinstance(source, str | Mapping):
        rows, first = list(source), 1
    else:
        rows, first = [source], 1
    shape = f"{what} must be rows of {', '.join(headings[:-1])} and {headings[-1]}"
    if not all(isinstance(row, list | tuple | np.ndarray) for row in rows):
        raise InputError(f"{shape}.")
    known = {key(name): name for name in headings} | dict(aliases or {})
    columns = [known.get(key(cell)) for cell in rows[0]] if rows else []
    headed = set(columns) >= set(headings)
    for cell, name in zip(rows[0] if headed else (), columns, strict=False):
        if not (name or is_empty(cell) or key(cell) in _PASSED_OVER):
            raise InputError(f"{shape}. Leave out the column {label(cell)!r}.")
    places = [columns.index(name) for name in headings] if headed else range(len(headings))
    skipped, kept = int(headed or not first), []
    for i, row in enumerate(rows[skipped:], first + skipped):
        if not all(map(is_empty, row)):
            if len(row) <= max(places) or not (headed or all(map(is_empty, row[len(places) :]))):
                raise InputError(f"{shape}, unlike row {i}.")
            kept.append((f"row {i} of {what}", [row[j] for j in places]))
    return kept
