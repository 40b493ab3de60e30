"""ARIMA(p, d, q) with a constant, by exact Gaussian likelihood. Missing years keep their place.

The constant is the mean if d = 0 and the drift if d = 1. There is none if d = 2, or if it
is left out.
"""

import math
import re
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from xlmort.arguments import whole_numbers
from xlmort.arrays import Flags, Floats, Ints
from xlmort.errors import InputError
from xlmort.timeseries.process import LinearProcess
from xlmort_core import arima as core

Order = tuple[int, int, int]

_ORDER_AS_TEXT = re.compile(r"\(?(\d), *(\d), *(\d)\)?")
_MOST_LAGS = 5


@dataclass(frozen=True, eq=False)
class Arima:
    """A fitted ARIMA. ``process`` continues the series, which is the first element of its state.

    ``free`` holds the unconstrained numbers from which the coefficients ``ar`` and ``ma`` come.
    """

    order: Order
    free: Floats
    constant: float
    variance: float
    log_likelihood: float
    observations: int
    process: LinearProcess
    has_constant: bool = True

    @property
    def ar(self) -> Floats:
        """The autoregressive coefficients."""
        return core.coefficients(self.free[: self.order[0]])

    @property
    def ma(self) -> Floats:
        """The moving-average coefficients, which are added."""
        return -core.coefficients(self.free[self.order[0] :])

    @property
    def largest_root(self) -> float:
        """The autoregression's largest inverse root. Near 1, the constant is ill determined."""
        return float(np.abs(np.roots([1.0, *-self.ar])).max(initial=0.0))

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for a short series."""
        count = _coefficient_count(self.order, self.has_constant) + 1
        room = self.observations - count - 1
        penalty = 2 * count * self.observations / room if room > 0 else math.inf
        return penalty - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion. Like Akaike's, it compares only series differenced equally often."""
        count = _coefficient_count(self.order, self.has_constant) + 1
        return count * math.log(self.observations) - 2 * self.log_likelihood

    def smoothed(self, years: Ints, values: Floats, first: int) -> Floats:
        """The series from year ``first`` on, with each missing value at its expectation."""
        span = np.arange(min(first, years[0]), years[-1] + 1)
        filled, gaps = np.zeros(span.size), np.flatnonzero(~np.isin(span, years))
        filled[years - span[0]] = values
        if gaps.size:
            # The expectation is the value that makes the errors of prediction smallest.
            noise = filled - self.constant * _constant_effect(span - years[0], self.order[1])
            rows = np.vstack([noise, np.eye(span.size)[gaps]])
            errors, everywhere = np.empty_like(rows), np.ones(span.size, dtype=np.bool_)
            core.whiten(self.free, *self.order[:2], rows, everywhere, errors)
            filled[gaps] = -np.linalg.lstsq(errors[1:].T, errors[0])[0]
        return filled[first - span[0] :]

    def errors(self, years: Ints, values: Floats) -> Floats:
        """Each value less its prediction, scaled to one year's shock; 0 where there is none."""
        series = np.zeros((1, years[-1] - years[0] + 1))
        observed, steps = np.zeros(series.shape[1], dtype=np.bool_), years - years[0]
        series[0, steps] = values - self.constant * _constant_effect(steps, self.order[1])
        observed[steps], errors = True, np.zeros_like(series)
        # A second difference starts from two adjacent years, as it did in the fit.
        first = steps[np.append(np.diff(years) == 1, True).argmax()] * (self.order[1] == 2)
        later_errors = errors[:, first:].copy()
        later = series[:, first:].copy(), observed[first:]
        core.whiten(self.free, *self.order[:2], *later, later_errors)
        errors[:, first:] = later_errors
        return errors[0, steps]

    def __str__(self) -> str:
        p, d, q = self.order
        constant = (" with a mean", " with drift", "")[d] if self.has_constant else ""
        return f"ARIMA({p},{d},{q}){constant}"


def checked_order(value: Any, what: str) -> Order | None:
    """Check an option that gives an order. The result is (p, d, q), or None for "auto"."""
    if isinstance(value, str) and value.strip().lower() == "auto":
        return None
    if isinstance(value, str):
        match = _ORDER_AS_TEXT.fullmatch(value.strip())
        order = [int(number) for number in match.groups()] if match else []
    else:
        order = whole_numbers(value, what).ravel().tolist()
    if len(order) != 3 or min(order) < 0 or order[1] > 2 or max(order) > _MOST_LAGS:
        raise InputError(
            f"{what} must be auto, or p, d, q such as (1, 1, 0), with d up to 2 and the others up "
            f"to {_MOST_LAGS}; not {value!r}."
        )
    return order[0], order[1], order[2]


def fit_arima(
    years: Ints,
    values: Floats,
    order: Order | None,
    what: str,
    near: Arima | None = None,
    has_constant: bool = True,
) -> Arima:
    """Fit an ARIMA to one series, which messages call ``what``.

    With no order, it is the best by AICc of those with d = 1 and p and q up to 2. The search starts
    from the fit ``near`` if one is given.
    """
    if order is None:
        orders = [(p, 1, q) for p, q in product(range(3), repeat=2)]
        usable = [o for o in orders if o == (0, 1, 0) or years.size > _coefficient_count(o) + 3]
        fits = (fit_arima(years, values, o, what, None, has_constant) for o in usable)
        return min(fits, key=lambda fit: fit.aicc)
    p, d, q = order
    if d == 2:
        first = np.append(np.diff(years) == 1, True).argmax()
        years, values = years[first:], values[first:]
    count, coefficients = years.size - d, _coefficient_count(order, has_constant)
    if count <= coefficients:
        raise InputError(
            f"{what} has {years.size} values, too few for an ARIMA({p},{d},{q}). Use more years or "
            "a lower order."
        )
    series = np.zeros((2, years[-1] - years[0] + 1))
    observed = np.zeros(series.shape[1], dtype=np.bool_)
    series[0, years - years[0]], observed[years - years[0]] = values, True
    series[1] = _constant_effect(np.arange(observed.size), d) * has_constant
    free = _best_coefficients(order, series, observed, near)

    errors = np.empty_like(series)
    log_variances, states, uncertainty = core.whiten(free, p, d, series, observed, errors)
    constant = (
        float(errors[0] @ errors[1] / (errors[1] @ errors[1])) if coefficients > p + q else 0.0
    )
    squares = max(float(((errors[0] - constant * errors[1]) ** 2).sum()), 1e-300)
    log_likelihood = -(count * (math.log(2 * math.pi * squares / count) + 1) + log_variances) / 2
    variance = squares / (count - coefficients)

    transition, impulse = core.state_space(free, p, d)
    state, shift = states[0] - constant * states[1], np.zeros_like(impulse)
    state[0], shift[0] = values[-1], constant
    # What is known exactly can come out a rounding error below zero.
    known = np.diag(uncertainty) < 1e-10
    uncertainty[known] = uncertainty[:, known] = 0.0
    noise = variance * np.outer(impulse, impulse)
    process = LinearProcess(int(years[-1]), state, transition, shift, noise, variance * uncertainty)
    return Arima(order, free, constant, variance, log_likelihood, count, process, has_constant)


def _best_coefficients(order: Order, series: Floats, observed: Flags, near: Arima | None) -> Floats:
    """The unconstrained coefficients that have the highest likelihood."""
    p, d, q = order
    starts = [np.zeros(p + q) if near is None else near.free.copy()]
    if q and near is None:
        # Moving-average terms give the likelihood several peaks.
        starts += [np.repeat(pair, [p, q]) for pair in ((1.0, 1.0), (-1.0, -1.0), (2.0, 0.5))]
    losses = [core.search(p, d, series, observed, start) for start in starts]
    best = starts[int(np.argmin(losses))]
    if p + q > 2:
        # In several dimensions the simplex can collapse early, and a fresh one then goes on.
        core.search(p, d, series, observed, best)
    return best


def _constant_effect(steps: Ints, d: int) -> Floats:
    """What a constant of 1 adds to the series after some steps: 1, the steps, or nothing."""
    return np.asarray((steps**0, steps, 0 * steps)[d], dtype=np.float64)


def _coefficient_count(order: Order, has_constant: bool = True) -> int:
    return order[0] + order[2] + (has_constant and order[1] < 2)
