"""Reading the assumptions of a projection, which may vary by age or by year, and converging."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.arguments import number, whole_number
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError

_OLDEST = 150
# No yearly improvement that is assumed for years on end can be larger than this.
LARGEST_IMPROVEMENT = 0.1


class AgeCurve(NamedTuple):
    """Values at some ages. It is straight between them, and level beyond the first and the last."""

    ages: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, ages: Ints | Floats) -> Floats:
        """The values at these ages."""
        return np.interp(ages, self.ages, self.values)

    def starting_at(self, level: float) -> "AgeCurve":
        """The same shape, scaled to have this value at the youngest ages."""
        return AgeCurve(self.ages, tuple(level * (value / self.values[0]) for value in self.values))

    def in_words(self, per_cent: bool = False) -> str:
        """The curve as a line of a summary.

        >>> AgeCurve((85, 110), (0.015, 0)).in_words(per_cent=True)
        '1.5% at 85, 0% at 110'
        """
        shown = [f"{100 * value:.6g}%" if per_cent else f"{value:.6g}" for value in self.values]
        if len(set(shown)) == 1:
            return shown[0]
        return ", ".join(f"{text} at {age:g}" for age, text in zip(self.ages, shown, strict=True))


LEVEL = AgeCurve((0,), (1,))


def amount(value: Any, what: str, low: float, high: float) -> float:
    """A number from ``low`` to ``high``, which may be written as text such as "1.5%"."""
    if isinstance(value, str):
        try:
            text = value.strip()
            value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            raise InputError(f"{what} must be a number, not {value!r}.") from None
    if high <= 1 < abs(number(value, what)):
        raise InputError(f"{what} must be a fraction, such as 0.015 for 1.5%, not {value:g}.")
    return number(value, what, low, high)


def labelled_values(given: Any, what: str, example: str) -> list[tuple[Any, Any]]:
    """The pairs of a label and its value. Rows of cells may have a heading above and blanks."""
    if isinstance(given, Mapping | pd.Series):
        return list(given.items())
    pairs: list[Any] = [()]
    if isinstance(given, str):
        pairs = [part.split(":") for part in re.split(r"[,;]", given) if part.strip()]
    elif isinstance(given, pd.DataFrame) and given.shape[1] == 1 and len(given):
        return list(given.iloc[:, 0].items())
    elif isinstance(given, list | tuple) and all(isinstance(r, list | tuple) for r in given):
        pairs = [row for row in given if any(cell is not None for cell in row)]
        if pairs and not any(re.search(r"\d", str(cell)) for cell in pairs[0]):
            pairs = pairs[1:]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise InputError(f'cannot read {what}. Give it as a dict, or as text such as "{example}".')
    return [(label, value) for label, value in pairs]


def age_curve(given: Any, what: str, low: float, high: float, shape: AgeCurve = LEVEL) -> AgeCurve:
    """An assumption by age. One number is the value at the youngest ages of ``shape``.

    >>> age_curve("62: 1.35%, 115: 0", "long_term_rate", -0.1, 0.1).in_words(per_cent=True)
    '1.35% at 62, 0% at 115'
    """
    if np.isscalar(given) and ":" not in str(given):
        return shape.starting_at(amount(given, what, low, high))
    example = "62: 0.0135, 95: 0.004, 115: 0" if high <= 1 else "50: 10, 60: 20"
    points: dict[float, float] = {}
    for label, value in labelled_values(given, what, example):
        age = amount(label, f"an age of {what}", 0, _OLDEST)
        if age in points:
            raise InputError(f"{what} gives age {age:g} twice.")
        points[age] = amount(value, f"{what} at age {age:g}", low, high)
    if not points:
        raise InputError(f"{what} is empty. Give a number, or values by age.")
    ages = tuple(sorted(points))
    return AgeCurve(ages, tuple(points[age] for age in ages))


def improvement_curve(given: Any, what: str, shape: AgeCurve) -> AgeCurve:
    """A yearly improvement by age. One number is the value at the youngest ages of ``shape``."""
    return age_curve(given, what, -LARGEST_IMPROVEMENT, LARGEST_IMPROVEMENT, shape)


def calendar_year(label: Any, what: str) -> int:
    """A year, which may be written as text."""
    return whole_number(amount(label, what, 1600, 2300), what)


def checked_version(version: Any, model: str, versions: Collection[int]) -> int:
    """A version of a standard, which is known by its year."""
    if np.isscalar(version) and version in versions:
        return whole_number(version, "version")
    raise InputError(
        f"{model}'s version must be a year from {min(versions)} to {max(versions)}, not "
        f"{f'{version:g}' if isinstance(version, float) else repr(version)}."
    )


def converged_part_way(
    start: Floats, end: Floats | float, slope: Floats | float, period: Floats | float, years: Ints
) -> Floats:
    """The cubic that leaves ``start`` with ``slope`` and levels off at ``end`` after ``period``.

    With u = min(years / period, 1), it is end + (start - end) (1 - 3u^2 + 2u^3) +
    slope period u (1 - u)^2. The arguments broadcast, and ``years`` must be positive.
    """
    u = years / np.maximum(period, years)
    return end + (start - end) * (1 - 3 * u**2 + 2 * u**3) + slope * period * u * (1 - u) ** 2
