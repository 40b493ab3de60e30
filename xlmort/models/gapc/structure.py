"""Which terms a model has, and the shape in age of each."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.names import choose, runs
from xlmort.timeseries.arima import Order

MOST_TERMS = 10
_AGE = r"(\d+(?:\.\d+)?)"
_HINGE = re.compile(rf"(below|above|hinge)(?:\s+at)?\s*{_AGE}?")
_PIVOT = re.compile(rf"{_AGE}\s*-\s*x")
_WORDS = {
    "free": "beta{i}(x)",
    "1": "",
    "linear": "u",
    "falling": "(-u)",
    "quadratic": "(u^2 - mean u^2)",
}


@dataclass(frozen=True, eq=False)
class Shape:
    """A function of age x, with u = x - mean age. It is data, never code."""

    kind: str
    age: float | None = None
    numbers: pd.Series | None = None

    @property
    def free(self) -> bool:
        """Whether it has a parameter at each age."""
        return self.kind == "free"

    def at(self, ages: Floats, labels: Any) -> Floats:
        """Its values at the fitted ages. A band's age is its midpoint, and its label its first."""
        if self.numbers is not None:
            values = self.numbers.reindex(labels).to_numpy(dtype=np.float64)
            if not np.isfinite(values).all():
                lacking = runs(labels[~np.isfinite(values)])
                raise InputError(f"the model's column of numbers has none at ages {lacking}.")
            return values
        u = ages - (ages.mean() if self.age is None else self.age)
        match self.kind:
            case "linear":
                return u
            case "falling":
                return -u
            case "quadratic":
                return u**2 - np.mean(u**2)
            case "below":
                return np.maximum(-u, 0)
            case "above":
                return np.maximum(u, 0)
        return np.ones_like(u)

    def times(self, index: str, number: int, pivot: str | None = None) -> str:
        """The term as the formula shows it, with any ``pivot`` in place of its age."""
        rise = "u" if self.age is None else f"x - {self.age:g}"
        fall = "-u" if self.age is None else f"{pivot or format(self.age, 'g')} - x"
        words = _WORDS | {"below": f"max({fall}, 0)", "above": f"max({rise}, 0)"}
        words |= {"falling": f"({fall})", "numbers": "given{i}(x)"}
        return f"{words[self.kind].format(i=number)} {index}".strip()


FREE, ONE, LINEAR, FALLING, QUADRATIC = (Shape(kind) for kind in _WORDS)


@dataclass(frozen=True, eq=False)
class GapcStructure:
    """A model's terms, and how they are estimated and identified.

    ``anchor`` is where each kappa is zero: in the "sum" or in the "first" or "last" year. If
    ``staged``, gamma is fitted afterwards, with the other terms held.
    """

    name: str
    static: bool
    period: tuple[Shape, ...]
    cohort: Shape | None = None
    cohort_order: Order = (1, 1, 0)
    free_trend: bool = False
    anchor: str = "sum"
    by_svd: bool = False
    match_deaths: bool = False
    estimates_pivot: bool = False
    staged: bool = False

    @property
    def free_terms(self) -> list[int]:
        """The period terms whose beta is free."""
        return [i for i, shape in enumerate(self.period) if shape.free]

    @property
    def modulated(self) -> bool:
        """Whether the cohort term's beta is free."""
        return self.cohort is not None and self.cohort.free

    @property
    def has_valley(self) -> bool:
        """Whether a straight line can move between gamma and a free term at almost no cost."""
        return self.cohort is not None and bool(self.free_terms)

    @property
    def holds_trend(self) -> bool:
        """Whether gamma is kept free of any linear trend while fitting."""
        return self.has_valley and not self.free_trend

    @property
    def formula(self) -> str:
        """The right-hand side, in words."""
        terms = ["alpha(x)"] if self.static else []
        terms += [shape.times(f"kappa{i}(t)", i) for i, shape in enumerate(self.period, 1)]
        if self.cohort:
            terms.append(
                self.cohort.times("gamma(t - x)", 0, "xc" if self.estimates_pivot else None)
            )
        text = " + ".join(terms)
        return f"{text}, with u = x - mean age" if re.search(r"\bu\b", text) else text


def shape_of(value: Any, what: str) -> Shape:
    """A shape from its name, or from numbers by age.

    >>> shape_of("hinge at 75", "period").at(np.array([70.0, 80.0]), None)
    array([5., 0.])
    """
    if isinstance(value, pd.Series | Mapping):
        numbers = pd.to_numeric(pd.Series(value), errors="coerce")
        if not numbers.index.is_unique:
            raise InputError(f"{what} has numbers for the same age twice.")
        return Shape("numbers", numbers=numbers)
    if not isinstance(value, str | Real):
        raise InputError(f"{what} must be a shape's name, or a Series of numbers by age.")
    text = value.strip().lower() if isinstance(value, str) else f"{float(value):g}"
    if match := _HINGE.fullmatch(text):
        return Shape(match[1].replace("hinge", "below"), float(match[2]) if match[2] else None)
    if match := _PIVOT.fullmatch(text):
        return Shape("falling", float(match[1]))
    if text.startswith("-"):
        raise InputError(f"{what} cannot be {value!r}. The shape that falls with age is 'falling'.")
    choices = [*_WORDS, "below AGE", "above AGE", "AGE - x"]
    kind = choose(text, choices, f"{what} shape", {"one": "1", "constant": "1", "np": "free"})
    if kind not in _WORDS:
        raise InputError(f"in the {what} shape {value!r}, put a number in place of AGE.")
    return Shape(kind)


def shapes_of(value: Any, what: str) -> tuple[Shape, ...]:
    """Several shapes, from a list or from text with commas."""
    if value is None or (isinstance(value, str) and value.strip().lower() == "none"):
        return ()
    if isinstance(value, pd.DataFrame):
        value = [column for _, column in value.items()]
    single = isinstance(value, pd.Series | Mapping) or not isinstance(value, Iterable)
    listed = [value] if single else value.split(",") if isinstance(value, str) else list(value)
    if len(listed) > MOST_TERMS:
        raise InputError(
            f"{what} lists {len(listed)} shapes, and {MOST_TERMS} is the most. Give a column of "
            "numbers as a Series by age."
        )
    return tuple(shape_of(item, what) for item in listed)
