"""Curves of deaths by exact age, their modes, and the standard that is their aligned mean.

The cell of age x lies at x + 1/2. Ages run along the last axis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Flags, Floats, Ints, freeze_arrays
from xlmort.projection.extent import LAST_AGE

STEP = 0.1


def fine_ages(first_age: int) -> Floats:
    """Exact ages in tenths of a year, from the middle of the first age to the middle of 120."""
    return first_age + 0.5 + STEP * np.arange(round((LAST_AGE - first_age) / STEP) + 1)


def log_densities(log_rates: Floats) -> Floats:
    """The log density of deaths, ln mu less the cumulative hazard, from rates at the fine ages."""
    rates, hazard = np.exp(log_rates), np.zeros_like(log_rates)
    hazard[..., 1:] = np.cumsum(rates[..., 1:] + rates[..., :-1], axis=-1) * (STEP / 2)
    return log_rates - hazard


@dataclass(frozen=True, eq=False)
class DeathCurve:
    """A cubic through values at equally spaced ages, which goes straight on past either end.

    >>> DeathCurve(np.arange(4.0), np.arange(4.0) ** 2)(np.array([1.5, 4.0])).tolist()
    [2.25, 15.0]
    """

    ages: Floats
    values: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __call__(self, ages: Floats) -> Floats:
        """The curve's values at some exact ages."""
        piece, u = self._located(ages)
        values = self._pieces[3].take(piece)
        for coefficient in self._pieces[2::-1]:
            values *= u
            values += coefficient.take(piece)
        return values

    def slope(self, ages: Floats) -> Floats:
        """The curve's derivative at some exact ages."""
        piece, u = self._located(ages)
        linear, square, cube = (c.take(piece) for c in self._pieces[1:])
        return (linear + u * (2 * square + 3 * u * cube)) / self._step

    def as_pieces(self) -> tuple[Floats, float, float]:
        """The coefficients by piece and power, the age at which the first begins, and its width."""
        return self._pieces.T.copy(), float(self.ages[0] - self._step), self._step

    @cached_property
    def _step(self) -> float:
        return float(self.ages[-1] - self.ages[0]) / (self.ages.size - 1)

    @cached_property
    def _pieces(self) -> Floats:
        """Coefficients by power and piece. The first and last pieces are the straight ends."""
        rise, slope = np.diff(self.values), np.gradient(self.values, edge_order=2)
        pieces = np.zeros((4, self.values.size + 1))
        pieces[:2, 0] = self.values[0] - slope[0], slope[0]
        pieces[:2, 1:] = self.values, slope
        pieces[2, 1:-1] = 3 * rise - 2 * slope[:-1] - slope[1:]
        pieces[3, 1:-1] = slope[:-1] + slope[1:] - 2 * rise
        return pieces

    def _located(self, ages: Floats) -> tuple[Ints, Floats]:
        """The piece in which each age lies, and how far along it, from 0 to 1."""
        position = (ages - (self.ages[0] - self._step)) / self._step
        piece = np.clip(position, 0, self.values.size).astype(np.int64)
        return piece, position - piece


def aligned_mean(
    ages: Floats, curves: Floats, modes: Floats, geometric: bool, seen: Flags | None = None
) -> Floats:
    """The log of the mean density, once each row of log densities is slid to the first's mode.

    A row counts only at the ages at which it is ``seen``. Where none does, the mean is NaN.
    """
    places = ages + (modes - modes[0])[:, None]
    slid = np.array([DeathCurve(ages, row)(at) for row, at in zip(curves, places, strict=True)])
    counts = np.ones(slid.shape, dtype=np.bool_)
    if seen is not None:
        counts = np.array(
            [np.interp(at, ages, row) > 0.5 for at, row in zip(places, seen, strict=True)]
        )
    number = np.where(counts.any(axis=0), counts.sum(axis=0), np.nan)
    if geometric:
        return slid.sum(axis=0, where=counts) / number
    return np.logaddexp.reduce(np.where(counts, slid, -np.inf), axis=0) - np.log(number)
