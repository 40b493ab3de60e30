"""Closing a given table, whose last rates may not be fit to continue from.

Crude rates end in zeros where nobody died, and some tables stop in childhood. To hold such a rate
at all later ages would let lives run for thousands of years.
"""

import numpy as np

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.findings import CLOSING_RULE, Finding, doubtful, note
from xlmort.names import runs
from xlmort.projection.closing import close
from xlmort.projection.extent import LAST_AGE

# From this age few lives are left, so a crude rate may be missing or zero.
THIN_AGE = 85
# No real rate is below a twentieth of an earlier one from this age, or a hundredth of any other.
_RISING_AGE = 50
# A last rate of this size or more is high enough to hold.
_HIGH_RATE = 0.1
# To hold a rate below this would add more than a century of life.
_LOWEST_HELD_RATE = 0.01
# The yearly rise in the logarithm of adult mortality, which doubles about every eight years.
_TYPICAL_SLOPE = 0.09


def close_given(rates: Floats, first_age: int, rule: str) -> tuple[Floats, list[Finding]]:
    """Extend rates, years by ages, to 120 from the last rate that could be real, and say how."""
    rates = rates[:, : LAST_AGE + 1 - first_age]
    counts, width = _usable_counts(rates, first_age), rates.shape[1]
    odd = counts < width
    if rule != "hold" and first_age + width <= LAST_AGE:
        odd |= _would_hold_a_low_rate(rates, first_age, rule)
    if not odd.any():
        return close(rates, first_age, rule)
    closed = np.empty((len(rates), LAST_AGE + 1 - first_age))
    warnings: list[Finding] = []
    if not odd.all():
        closed[~odd], warnings = close(rates[~odd], first_age, rule)
    guessed = []
    for row in np.flatnonzero(odd):
        usable = rates[row, : counts[row]]
        closed[row], notes = _continued(usable, first_age, rule)
        if rule != "hold" and _is_held(closed[row], usable, _LOWEST_HELD_RATE):
            closed[row, usable.size :] = _at_typical_slope(usable[-1], first_age + usable.size - 1)
            guessed.append(first_age + usable.size - 1)
        elif len(rates) == 1:
            warnings += notes
    if (counts < width).any():
        warnings.append(_about_dropped_rates(first_age + counts.min(), first_age + width - 1, rule))
    if guessed:
        warnings.append(
            doubtful(
                f"The table ends at age {runs(guessed)}, with no rising curve to continue. Later "
                f"rates are only a guess: they rise by {_TYPICAL_SLOPE:.0%} for each year of age, "
                "as is typical of adults. Add the older ages if a value depends on them.",
                CLOSING_RULE,
            )
        )
    return closed, warnings


def _usable_counts(rates: Floats, first_age: int) -> Ints:
    """For each year, how many ages come before an ending of zeros or of next to nothing."""
    levels = np.minimum(rates, 1.0)
    if rates.shape[1] > 3:
        # One freak rate must not make those after it look too low.
        steady = np.median(np.lib.stride_tricks.sliding_window_view(levels, 3, axis=1), axis=2)
        levels = np.pad(steady, ((0, 0), (1, 1)))
    old = levels[:, max(_RISING_AGE - first_age, 0) :].max(axis=1, initial=0)
    lowest = np.maximum(old / 20, levels.max(axis=1) / 100)
    usable = (rates >= lowest[:, None]) & (rates > 0)
    # A table of nothing but zeros is meant, as for an annuity certain, and is left whole.
    return np.asarray(rates.shape[1] - usable[:, ::-1].argmax(axis=1))


def _would_hold_a_low_rate(rates: Floats, first_age: int, rule: str) -> list[bool]:
    closed, _ = close(rates, first_age, rule)
    return [_is_held(*pair, _HIGH_RATE) for pair in zip(closed, rates, strict=True)]


def _is_held(closed: Floats, given: Floats, limit: float) -> bool:
    """Whether a last rate below the limit is held. A table that ends level means it to be."""
    level = given.size == 1 or given[-1] == given[-2]
    return bool(not level and closed[-1] == given[-1] < limit)


def _continued(rates: Floats, first_age: int, rule: str) -> tuple[Floats, list[Finding]]:
    """One year's rates, closed. The line is fitted as if ages with no deaths lay on the curve."""
    known = np.flatnonzero(rates > 0)
    between = np.exp(np.interp(np.arange(rates.size), known, np.log(np.minimum(rates[known], 1))))
    closed, notes = close(np.where(rates > 0, rates, between)[None], first_age, rule)
    return np.append(rates, closed[0, rates.size :]), notes


def _at_typical_slope(last_rate: float, last_age: int) -> Floats:
    """Kannisto's law through the last rate."""
    beyond = inclusive(1, LAST_AGE - last_age)
    return 1 / (1 + (1 / last_rate - 1) * np.exp(-_TYPICAL_SLOPE * beyond))


def _about_dropped_rates(first: int, last: int, rule: str) -> Finding:
    ages = f"age {first}" if first == last else f"ages {first}-{last}"
    grade = note if first >= THIN_AGE else doubtful
    return grade(
        f"Where the table ends in zeros, or in rates far too low to be real ({ages}), those are "
        f"not used, and the {rule} rule gives the rates.",
        CLOSING_RULE,
    )
