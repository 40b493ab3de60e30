"""The columns that say which year, age, sex or group each row is for."""

import datetime
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Ints
from xlmort.data.columns import as_number, is_blank
from xlmort.data.intake.labels import TOTAL, Band, age_of, heading_of, is_total, whole_of, year_of
from xlmort.data.intake.sheets import is_empty
from xlmort.data.intake.spelling import distinct
from xlmort.errors import InputError
from xlmort.limits import FIRST_YEAR, LAST_YEAR, OLDEST_AGE
from xlmort.names import key
from xlmort.strata import sex_of

_DITTO_MARKS = ('"', "''", '-"-', "\u201d", "\u3003")


@dataclass(frozen=True, eq=False)
class Coded:
    """A column or row of labels, as its distinct ``labels`` and each cell's place among them."""

    codes: Ints
    labels: Sequence[Any]

    @classmethod
    def of(cls, cells: Any) -> "Coded":
        """Code some cells.

        A label that stands only on the first row of a run holds for the whole run.
        """
        coded = cls(*distinct(cells))
        if not any(map(is_empty, coded.labels)):
            return coded
        given = np.flatnonzero(~coded.marked(is_empty))
        few = given.size and given[0] == 0 and given.size <= 0.6 * len(cells)
        if not few or (np.diff(coded.codes[given]) == 0).any():
            return coded
        return cls(
            np.repeat(coded.codes[given], np.diff(given, append=len(cells))), coded.labels
        ).at(slice(None))

    def marked(self, test: Callable[[Any], Any]) -> Flags:
        """Where a label passes a test."""
        return np.array([bool(test(label)) for label in self.labels], dtype=np.bool_)[self.codes]

    def at(self, rows: Any) -> "Coded":
        """Some of its rows, with only the labels that they use."""
        codes, used = distinct(self.codes[rows])
        return Coded(codes, [self.labels[i] for i in used])

    def read(self, parse: Callable[[Any], Any], what: str, where: Callable[[int], str]) -> "Coded":
        """The same cells with each label parsed.

        ``parse`` raises an InputError for a faulty one.
        """
        labels = []
        for code, cell in enumerate(self.labels):
            try:
                if (
                    is_blank(cell)
                    if what in ("year", "age")
                    else is_empty(cell) and what != "width"
                ):
                    raise InputError("is blank. Fill it in, or delete the row")
                if isinstance(cell, str) and cell.strip() in _DITTO_MARKS:
                    raise InputError("is a ditto mark. Write it out")
                labels.append(parse(cell))
            except InputError as error:
                fault, _, advice = str(error).partition(". ")
                place = where(int(np.argmax(self.codes == code)))
                raise InputError(f"{what} {fault} ({place}). {advice}.") from None
        return Coded(self.codes, labels)


def _quoted(cell: Any) -> str:
    return repr(str(cell)[:40]) if (number := as_number(cell)) is None else f"{number:.10g}"


def year(cell: Any) -> Any:
    """A Period, or a total."""
    if period := year_of(cell):
        return period
    raise InputError(
        f"is {_quoted(cell)}. It must be a single calendar year, {FIRST_YEAR}-{LAST_YEAR}"
    )


def age(cell: Any) -> Any:
    """A Band, or a label that is no age."""
    if band := age_of(cell):
        return band
    if isinstance(cell, datetime.date):
        raise InputError("is a date. A spreadsheet may have made it from a band such as 1-4")
    raise InputError(
        f"is {_quoted(cell)}. It must be a whole number up to {OLDEST_AGE}, or such as 65-69 or 90+"
    )


def width(cell: Any) -> float:
    """A band's width.

    'inf' or a blank marks an open group, which is refused unless it is the last.
    """
    if is_empty(cell) or str(cell).strip().lower() == "inf":
        return math.inf
    if (number := whole_of(cell)) is not None and number in range(1, OLDEST_AGE + 1):
        return number
    raise InputError(f"is {_quoted(cell)}. It must be a whole number of years, or inf")


def sex_reader(
    labels: Sequence[Any], male_code: int | str | None, totals: bool = True, heading: Any = None
) -> Callable[[Any], str]:
    """A function that reads the sexes in one column.

    Sources disagree on the order of 1 and 2, and on whether M is for men.

    Beside H or V, M is for women in Spanish. Beside V it is for men in Dutch, which a Dutch
    ``heading`` settles.
    """
    codes = {number for cell in labels if (number := as_number(cell)) in (0, 1, 2)}
    letters = {"h", "m", "v"} & set(map(key, labels))
    dutch = key(heading) == "geslacht" and letters == {"m", "v"} and male_code not in letters
    spanish = key(heading) == "sexo"
    unclear = not dutch and (spanish or ("m" in letters and len(letters) > 1))
    unclear = unclear and "f" not in map(key, labels) if spanish else unclear

    def sex(cell: Any) -> str:
        if (code := as_number(cell)) in codes:
            if not isinstance(male_code, int) or len(codes | {male_code}) > 2:
                raise InputError(
                    f"is {_quoted(cell)}. Say which of two codes is for men with an option such as "
                    "male_code=1, or write female and male"
                )
            return "male" if code == male_code else "female"
        if unclear and key(cell) in letters:
            if isinstance(male_code, str) and len(letters | {male_code}) <= 2:
                return "male" if key(cell) == male_code else "female"
            other = "V" if "v" in letters else "H"
            raise InputError(
                f"is {_quoted(cell)}. Of {other} and M, either may be for men: say which with the "
                f"option male_code={other} or male_code=M, or write female and male"
            )
        if named := sex_of(cell) or (
            TOTAL if totals and (key(cell) == "t" or is_total(cell)) else None
        ):
            return named
        raise InputError(f"is {_quoted(cell)}. Write female or male")

    return sex


def name(cell: Any) -> str:
    """A group or a cause, as text."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def measure(cell: Any) -> Any:
    """What a row's numbers are, as a heading would say it; None if that is not known."""
    meaning = heading_of(cell) or {}
    return tuple(meaning.items()) if "measure" in meaning else None


def kind_of(column: Coded) -> str | None:
    """What a column with no heading lists, by most of its cells. Any other words are regions."""
    tests: dict[str, Callable[[Any], Any]] = {"year": year_of, "age": age_of, "sex": sex_of}
    tests |= {"measure": measure, "region": lambda cell: as_number(cell) is None}
    labels = [cell for cell in column.labels if not is_empty(cell) and not is_total(cell)]
    for what, test in tests.items():
        if 2 * sum(bool(test(cell)) for cell in labels) > len(labels):
            return what
    return None


def with_widths(ages: Coded, widths: Coded) -> Coded:
    """Bands from a column of first ages and one of widths."""
    codes, pairs = distinct(ages.codes * len(widths.labels) + widths.codes)
    labels = [
        (ages.labels[i], widths.labels[j])
        for i, j in (divmod(p, len(widths.labels)) for p in pairs)
    ]
    return Coded(codes, [a._replace(width=w) if isinstance(a, Band) else a for a, w in labels])
