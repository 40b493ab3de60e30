"""Numbers that are written as text, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.data.columns import as_number
from xlmort.errors import InputError

_SPACES = " \u00a0\u202f\u2009'\u2019"
_WITH_MARK = {
    mark: re.compile(
        rf"([+-]?(?:[1-9]\d{{0,2}}([{other}{_SPACES}])\d{{3}}(?:\2\d{{3}})*|\d*)(?:[{mark}]\d*)?"
        r"(?:[eE][+-]?\d+)?)\s?(%?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
NAMES = {".": "point", ",": "comma"}
_DASHES = ("-", "\u2013", "\u2014")


def spelt(cell: Any, mark: str) -> float | None:
    """The number in a cell, given the decimal mark; NaN if it is blank, and None if it is neither.

    >>> spelt("1.234,5", ","), spelt("2.5 %", "."), spelt("1,23", ".")
    (1234.5, 0.025, None)
    """
    if not isinstance(cell, str):
        return as_number(cell)
    text = cell.strip().replace("\u2212", "-")
    if (match := _WITH_MARK[mark].fullmatch(text)) is None:
        return as_number(text) if mark not in text and "." not in text.strip(".") else None
    digits = (match[1].replace(match[2], "") if match[2] else match[1]).replace(",", ".")
    try:
        number = float(digits) / (100 if match[3] else 1)
    except ValueError:
        return as_number(text)
    return number if math.isfinite(number) else None


def distinct(cells: Any) -> tuple[Ints, list[Any]]:
    """Each cell's place among the distinct ones, which are in the order met. Any blank is None."""
    if type(cells) is pd.arrays.NumpyExtensionArray:
        cells = np.asarray(cells)
    try:
        codes, uniques = pd.factorize(cells)
    except TypeError:
        return distinct(np.array([c if c.__hash__ else repr(c) for c in cells], dtype=object))
    labels = list(uniques.tolist())
    if codes.size and codes.min() < 0:
        codes, labels = np.where(codes < 0, len(labels), codes), [*labels, None]
    return codes, labels


def shown_by(cells: Iterable[Any]) -> str | None:
    """The decimal mark of the first number that can be read only one way."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            point, comma = spelt(cell, "."), spelt(cell, ",")
            if (point is None) != (comma is None):
                return "." if comma is None else ","
    return None


@dataclass(frozen=True)
class Spelling:
    """How a table writes its numbers.

    ``mark`` is the decimal mark, or None where nothing shows it. ``points`` is whether 1.234 is
    then a decimal.

    ``dash`` is what a dash among numbers means: "zero", "missing", or "unsaid" to ask for it.
    """

    mark: str | None
    points: bool = False
    dash: str | None = None

    @classmethod
    def of(cls, columns: Iterable[Any], stated: str | None, points: bool) -> "Spelling":
        """The spelling of the columns that should hold numbers."""
        texts = (column for column in columns if not is_numeric(column))
        return cls(stated or shown_by(cell for column in texts for cell in column), points)

    def number(self, cell: Any) -> float:
        """The number in a cell, or NaN for a blank.

        An error's text is to follow a column's name.
        """
        number = spelt(cell, self.mark or ".")
        if self.mark is None and isinstance(cell, str) and number is not None:
            other = spelt(cell, ",")
            if other is not None and abs(other - number) > 0 and not (self.points and "." in cell):
                raise InputError(
                    f"is {cell.strip()}, whose mark could be for decimals or thousands; set the "
                    "option decimal=point or decimal=comma"
                )
        if number is None and self.dash and isinstance(cell, str) and cell.strip() in _DASHES:
            if self.dash in ("zero", "missing"):
                return 0.0 if self.dash == "zero" else math.nan
            raise InputError(
                f"is {cell.strip()!r}, which is not a number; set the option dash=zero or "
                "dash=missing"
            )
        if number is None:
            other = spelt(cell, "," if self.mark == "." else ".")
            quoted = repr(cell[:60]) if isinstance(cell, str) else str(cell)
            kind = f" with a decimal {NAMES[self.mark]}" if self.mark and other is not None else ""
            raise InputError(f"is {quoted}, which is not a number{kind}")
        return number

    def numbers(
        self, cells: Any, what: str, where: Callable[[int], str], per: float | None = None
    ) -> Floats:
        """The numbers in a column. If it is to be divided by ``per``, 2% is not divided twice."""
        # A workbook's numbers are floats already, and need no reading one by one.
        if is_numeric(cells) or all(type(cell) is float for cell in cells):
            values = np.asarray(cells, dtype=np.float64)
            if not np.isinf(values).any():
                return values
        codes, labels = distinct(cells)
        numbers = np.empty(len(labels))
        for code, cell in enumerate(labels):
            try:
                numbers[code] = self.number(cell) * (per if per and "%" in str(cell) else 1)
            except InputError as error:
                place = where(int(np.argmax(codes == code)))
                raise InputError(f"{what} {error} ({place}).") from None
        return numbers[codes]

    def refuse_grouped_thousands(self, cells: Any, what: str, where: Callable[[int], str]) -> None:
        """Refuse counts or amounts such as 12.000 and 960, where no number shows the decimal mark.

        A program writes decimals either to a fixed length or with no zeros at the end. Numbers
        that are neither, or that all end in 0, may well have a point between their thousands.
        """
        if self.mark is not None or is_numeric(cells):
            return
        codes, labels = distinct(cells)
        texts = {
            code: cell.strip()
            for code, cell in enumerate(labels)
            if isinstance(cell, str) and (spelt(cell, ".") or 0) > 0
        }
        pointed = [code for code, text in texts.items() if "." in text]
        padded = [code for code in pointed if texts[code].endswith("0")]
        ungrouped = any(re.fullmatch(r"\d{4,}", text) for text in texts.values())
        if padded and not ungrouped and (len(pointed) < len(texts) or padded == pointed):
            raise InputError(
                f"{what} is {texts[padded[0]]}, whose mark could be for decimals or thousands; set "
                "the option decimal=point or decimal=comma "
                f"({where(int(np.argmax(codes == padded[0])))})."
            )


def is_numeric(column: Sequence[Any]) -> bool:
    """Whether a column is an array of numbers already."""
    return isinstance(column, np.ndarray) and column.dtype.kind in "iuf"
