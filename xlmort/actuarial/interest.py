"""Interest: a flat rate or a spot curve."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import number
from xlmort.arrays import Floats, freeze_arrays
from xlmort.data import columns
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, grade_warnings, note
from xlmort.tables import TableMakers, Tabular, summary_table
from xlmort.types import Numbers

# The code of the note that a curve's last forward rate holds beyond its last term.
CURVE_ENDS = "curve-ends"
# The code of the warning that a curve's rates are so high that they may be in per cent.
HIGH_RATES = "high-rates"
_LOWEST, _HIGHEST, _LONGEST = -0.25, 0.5, 200
_UNUSUALLY_HIGH = 0.15
# Rounding alone makes long forward rates jump, so a slip must also show in the spot rates.
_FORWARD_JUMP, _SPOT_JUMP = 0.1, 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Tabular):
    """Yearly effective spot rates for terms of 1, 2, ... years from the valuation date.

    The force of interest is constant within each year, and the last year's holds for ever.
    ``reading`` says how the source was read.
    """

    spots: Floats
    name: str
    warnings: tuple[Finding, ...] = ()
    reading: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)
        grade_warnings(self)

    @property
    def flat(self) -> bool:
        """Whether one rate serves every term."""
        return self.spots.size == 1

    def forces(self, years: int) -> Floats:
        """The force of interest in each year from the valuation date.

        years: How many years.
        """
        totals = np.arange(1, self.spots.size + 1) * np.log1p(self.spots)
        return np.diff(totals, prepend=0.0).take(np.arange(years), mode="clip")

    def discount(self, times: Numbers) -> Floats:
        """The present value of 1 that is paid at each time.

        times: Years from the valuation date, which may have fractions.
        """
        times = np.asarray(times)
        forces = self.forces(math.floor(np.max(times, initial=0)) + 1)
        return np.exp(
            -np.interp(times, np.arange(forces.size + 1), np.append(0.0, forces.cumsum()))
        )

    def after(self, years: float) -> "Curve":
        """The curve that its forward rates imply for a later date.

        years: How many years later, which may have a fraction.
        """
        if self.flat:
            return self
        terms = np.arange(1, self.spots.size + 2)
        logs = np.log(self.discount(years) / self.discount(years + terms))
        return replace(self, spots=np.expm1(logs / terms))

    def fingerprint(self) -> str:
        """A SHA-256 hash of the rates, to the twelve digits that any spreadsheet keeps."""
        return hashlib.sha256(" ".join(f"{spot:.12g}" for spot in self.spots).encode()).hexdigest()

    def _table_makers(self) -> TableMakers:
        terms = np.arange(1, self.spots.size + 1)
        columns = {"term": terms, "spot": self.spots, "forward": np.expm1(self.forces(terms.size))}
        return {
            "summary": lambda: summary_table(
                {"curve": self.name, "terms": terms.size, **dict(self.reading)}, self.warnings
            ),
            "rates": lambda: pd.DataFrame(columns | {"discount": self.discount(terms)}),
        }

    def __repr__(self) -> str:
        return f"<Curve: {self.name}>"


def yearly_rate(interest: Any, what: str = "interest") -> float:
    """A checked yearly effective rate. There is no default: it would be a silent assumption."""
    if interest is None:
        raise InputError("give the interest rate, such as interest=0.02 for 2%; it has no default.")
    rate = number(interest, what)
    if not _LOWEST < rate < _HIGHEST:
        raise InputError(
            f"{what} is {rate:g}, which means {100 * rate:g}% a year. For {rate:g}%, write "
            f"{rate / 100:g}."
        )
    return rate


def as_curve(interest: Any) -> Curve:
    """The Curve that an interest argument means: a Curve, a flat rate, or spot rates by term."""
    if isinstance(interest, Curve):
        return interest
    if isinstance(interest, Mapping | pd.Series):
        pairs = list(interest.items())
        return spot_curve(
            [t for t, _ in pairs],
            [r for _, r in pairs],
            "the curve given",
            lambda i: f"row {i + 1} of the curve",
        )
    rate = yearly_rate(interest)
    return Curve(np.array([rate]), f"{100 * rate:.4g}%")


def spot_curve(terms: list[Any], rates: list[Any], name: str, where: columns.Locator) -> Curve:
    """A Curve from cells of terms and spot rates. Between terms the forward rate is constant."""
    years, spots = columns.amounts(terms, "term", where), columns.amounts(rates, "rate", where)
    check_terms(years, name, where)
    check_rates(np.where(years == 0, 0.0, spots), "spot", where)
    warnings = _jumps(years, spots, name, where)
    years, spots = years[years > 0], spots[years > 0]
    totals = years * np.log1p(spots)
    every = np.arange(1, math.ceil(years[-1]) + 1)
    known, logs = np.append(0.0, years), np.append(0.0, totals)
    last_force = (logs[-1] - logs[-2]) / (known[-1] - known[-2])
    at_every = np.interp(every, known, logs) + last_force * np.maximum(every - years[-1], 0)
    filled, whole = np.expm1(at_every / every), years == np.round(years)
    filled[years[whole].astype(np.int64) - 1] = spots[whole]
    if np.median(spots) > _UNUSUALLY_HIGH:
        text = f"The rates of {name} are about {np.median(spots):.0%} a year."
        advice = "If they are in per cent, divide them by 100 or set the option per=100."
        # The wrong scale would explain any jump as well.
        warnings = [doubtful(f"{text} {advice}", HIGH_RATES)]
    if not whole.all():
        text = f"{name} has terms that are not whole years. They serve to find the rates at whole"
        warnings.append(note(f"{text} years, between which the forward rate is constant."))
    if years[-1] < 100:
        text = f"{name} ends at {years[-1]:g} years; its last forward rate holds after that."
        warnings.append(note(text, CURVE_ENDS))
    return Curve(filled, name, tuple(warnings))


def _jumps(years: Floats, spots: Floats, name: str, where: columns.Locator) -> list[Finding]:
    """A warning about the first rate that is far out of line with the one before it."""
    places = np.flatnonzero(years > 0)
    terms, rates = years[places], spots[places]
    forces = np.diff(terms * np.log1p(rates)) / np.diff(terms)
    far = np.abs(forces - np.log1p(rates[:-1])) > _FORWARD_JUMP
    if not (jumps := np.flatnonzero(far & (np.abs(np.diff(rates)) > _SPOT_JUMP))).size:
        return []
    i = jumps[0]
    return [
        doubtful(
            f"The spot rate of {name} jumps from {rates[i]:.2%} at term {terms[i]:g} to "
            f"{rates[i + 1]:.2%} at term {terms[i + 1]:g} ({where(places[i + 1])}). Check both for "
            "a slip."
        )
    ]


def check_terms(years: Floats, name: str, where: columns.Locator) -> None:
    """Refuse terms that do not rise from 0 or more to at most the longest."""
    rising = np.diff(years, prepend=-1e-9) > 0
    if (wrong := np.flatnonzero(~(rising & (years <= _LONGEST)))).size:
        shown = "a blank" if np.isnan(years[wrong[0]]) else f"{years[wrong[0]]:g}"
        raise InputError(
            f"terms must be years that rise, from 0 to {_LONGEST}; not {shown} ({where(wrong[0])})."
        )
    if not (years > 0).any():
        raise InputError(f"{name} has no rates.")
    if years[-1] < 1:
        # Two rates side by side would otherwise pass for a term and its rate.
        raise InputError(
            f"terms must be whole years, or else run to one year or more; those of {name} end at "
            f"{years[-1]:g} ({where(years.size - 1)})."
        )


def check_rates(rates: Floats, kind: str, where: columns.Locator, advice: str = "") -> None:
    """Refuse rates that are blank, or too large to be fractions."""
    if (wrong := np.flatnonzero(~((rates > _LOWEST) & (rates < _HIGHEST)))).size:
        blank = np.isnan(rates[wrong[0]])
        raise InputError(
            f"the {kind} rate is {'blank' if blank else format(rates[wrong[0]], 'g')} "
            f"({where(wrong[0])}); it must be a fraction, such as 0.02 for 2%."
            + ("" if blank else advice)
        )
