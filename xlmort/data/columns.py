"""Turning a column of whatever was typed into numbers, years or age bands."""

import math
import re
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.limits import FIRST_YEAR, LAST_YEAR, OLDEST_AGE

# Says where a row of this column is, for a message: "row 12 of DNK.csv" or "Data!D12".
Locator = Callable[[int], str]

MISSING = frozenset(
    ["", ".", "..", "...", ":", "na", "n/a", "nan", "not applicable", "not available", "suppressed"]
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_BAND = re.compile(r"(\d+)\s*(?:(\+)|-\s*(\d+))", re.ASCII)


def is_blank(value: Any) -> bool:
    """Whether a cell holds nothing, or one of the usual marks for a missing value."""
    if isinstance(value, str):
        return value.strip().lower() in MISSING
    return value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value))


def as_number(value: Any) -> float | None:
    """The finite number in a cell, NaN if it is blank, or None if it holds anything else."""
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, float | Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    return math.nan if is_blank(value) else None


def _each(values: Sequence[Any], convert: Callable[[Any, int], Any]) -> list[Any]:
    """Convert each distinct value once; ``convert`` is also told its first row."""
    seen: dict[tuple[type, Any], Any] = {}
    converted = []
    for row, value in enumerate(values):
        key = (type(value), value if value.__hash__ else id(value))
        if key not in seen:
            seen[key] = convert(value, row)
        converted.append(seen[key])
    return converted


def amounts(values: Sequence[Any], column: str, where: Locator) -> Floats:
    """A column's numbers, with NaN for blanks."""
    numbers = [as_number(value) for value in values]
    if None in numbers:
        row = numbers.index(None)
        value = values[row]
        advice = "Correct it, or leave it blank if it is not known."
        if isinstance(value, str) and re.fullmatch(r"[\d\s.,']+", value):
            advice = "Write numbers with a decimal point and no thousands separator."
        raise InputError(f"{column} is {value!r}, which is not a number ({where(row)}). {advice}")
    return np.array(numbers, dtype=np.float64)


def _whole(value: Any, column: str, low: int, high: int, place: str) -> int:
    number = as_number(value)
    if number is not None and math.isnan(number):
        raise InputError(f"{column} is blank ({place}). Fill it in, or delete the row.")
    if number is None or number != int(number) or not low <= number <= high:
        quoted = repr(value) if number is None else f"{number:.10g}"
        raise InputError(
            f"{column} is {quoted} ({place}); it must be a whole number, {low}-{high}."
        )
    return int(number)


def calendar_years(values: Sequence[Any], where: Locator) -> Ints:
    """A column of single calendar years."""
    years = _each(
        values, lambda value, row: _whole(value, "year", FIRST_YEAR, LAST_YEAR, where(row))
    )
    return np.array(years, dtype=np.int64)


def age_bands(values: Sequence[Any], where: Locator) -> tuple[Ints, Floats]:
    """The first age and the width of '65', '65-69' or '110+'."""

    def convert(value: Any, row: int) -> tuple[int, float]:
        band = _BAND.fullmatch(value.strip()) if isinstance(value, str) else None
        age = _whole(band[1] if band else value, "age", 0, OLDEST_AGE, where(row))
        if not band:
            return age, 1.0
        if band[2]:
            return age, math.inf
        return age, _whole(band[3], "the band's last age", age, OLDEST_AGE, where(row)) - age + 1

    bands = np.array(_each(values, convert), dtype=np.float64)
    return bands[:, 0].astype(np.int64), bands[:, 1]
