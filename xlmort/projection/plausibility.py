"""Whether a table of rates could be human mortality.

Every Basis and Simulation is checked here, however it was made. The limits lie well outside real
national and pensioners' tables, so the check finds gross errors, and passing it proves little.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Floats
from xlmort.findings import Finding, Severity, doubtful, graded, unusable, worst_first
from xlmort.names import counted, runs
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.strata import ULTIMATE

# The code of every finding of this check.
IMPLAUSIBLE = "implausible"

# Later years of a given table are taken to be a projection, and earlier ones to be history.
_PRESENT = 2025
_YEARS_AHEAD, _FEWEST_YEARS = 40, 10

# Life expectancy by age: the most that is believed at present, and the most in 40 years' time.
_AGES = (0, 20, 40, 65, 80, 90, 100, 110)
_LONGEST_NOW = (97.0, 77.0, 57.0, 33.0, 18.5, 10.0, 4.8, 4.0)
_LONGEST_LATER = (104.0, 84.0, 64.0, 39.0, 25.0, 15.0, 8.5, 7.0)
# The least that is believed, which the wars and the influenza of the last century stay above.
_SHORTEST = {20: 15.0, 40: 12.0, 65: 6.0, 80: 2.0}
# Lives never end at a last rate below this.
_LEAST_LAST_RATE = 1e-5
# The least ratio of the rate of an open age group to that of the age before it.
_OPEN_GROUP_STEP = 1.25

# Mortality in the eighties is about eight times that in the sixties.
_LEAST_RISE = 1.5
_DECADES = range(50, 100, 10)
_STEEPEST_DIP = 0.7
# A rate is out of line at this multiple of both its neighbours, if most ages lie within
# _SMOOTH of the line through their own neighbours' logs.
_SPIKE, _SMOOTH = 4.0, 0.06
_SMOOTH_AGES = (30, 95)
# The years by which men's life expectancy may pass women's.
_MOST_REVERSAL = 2.0

_PENSION_AGE = 65
_ADULT_AGES = (40, 95)
_RISE, _MOST_AGES_RISING = 1.02, 0.75
# The most that life expectancy at 65 has gained in 40 years, in 24 national populations of the
# Human Mortality Database: Japanese women's, from 1962.
_RECORD_GAIN = 8.7
# The shares of today's life expectancy at 65 below which a forecast is doubtful, and unusable.
_DOUBTFUL_FALL, _UNUSABLE_FALL = 0.95, 0.75


class Fault(NamedTuple):
    """Something implausible in one stratum: in a few words for a league table, and in full."""

    stratum: int
    flag: str
    finding: Finding


def faults(extent: Extent, rates: Floats) -> list[Fault]:
    """All that is implausible in forces of mortality, which are by stratum, year and age."""
    tables = [_Table(extent, i, grid) for i, grid in enumerate(rates)]
    with np.errstate(all="ignore"):
        return [*(fault for table in tables for fault in _faults_of(table)), *_swapped(tables)]


def with_faults(warnings: Iterable[str], present: Iterable[Fault]) -> tuple[Finding, ...]:
    """The warnings, worst first, with these faults in place of any that an earlier check found.

    A fault that more than two strata share, as in a select table, is described once.
    """
    alike: dict[tuple[str, str], list[Finding]] = {}
    for fault in present:
        alike.setdefault((fault.flag, fault.finding.severity), []).append(fault.finding)
    findings = [warning for warning in graded(warnings) if warning.code != IMPLAUSIBLE]
    for first, *others in alike.values():
        if len(others) > 1:
            count = counted(len(others), "other group")
            findings.append(first.reworded(f"{first} The same is true of {count}."))
        else:
            findings += [first, *others]
    return worst_first(findings)


def expectancies(rates: Floats) -> Floats:
    """Life expectancy at the first age of each row of rates, whose last rate holds for ever."""
    rates = rates.clip(1e-12, 700)
    dying = -np.expm1(-rates)
    dying[:, -1] = 1.0
    alive = np.exp(rates - rates.cumsum(axis=1))
    return np.asarray((alive * dying / rates).sum(axis=1))


@dataclass(frozen=True, eq=False)
class _Table:
    """One stratum's rates, years by ages, and the years in which they are judged."""

    extent: Extent
    stratum: int
    rates: Floats

    @property
    def is_forecast(self) -> bool:
        return self.extent.last_data_year is not None

    @cached_property
    def now(self) -> int:
        """The year from which change is measured."""
        extent = self.extent
        return extent.last_data_year or min(max(_PRESENT, extent.first_year), extent.horizon_year)

    @cached_property
    def later(self) -> int:
        """The year to which change is measured."""
        extent = self.extent
        last = extent.first_year + len(self.rates) - 1 if self.is_forecast else extent.horizon_year
        return min(self.now + _YEARS_AHEAD, last)

    @cached_property
    def first(self) -> int:
        """The first year that is judged. A model's fit to the past is not."""
        return self.now if self.is_forecast else self.extent.first_year

    @cached_property
    def judged(self) -> Floats:
        """The rates from the first year that is judged to the last."""
        start = self.extent.first_year
        return self.rates[self.first - start : self.later - start + 1]

    def at(self, first: int, last: int) -> Floats:
        """The judged rates at those of a range of ages that the table has."""
        start = self.extent.first_age
        return self.judged[:, max(first - start, 0) : max(last - start + 1, 0)]

    @cached_property
    def constant_from(self) -> Floats:
        """In each judged year, the age from which the rate is constant."""
        differs = self.judged != self.judged[:, -1:]
        return np.asarray((differs * (self.extent.ages + 1)).max(axis=1), dtype=np.float64).clip(
            self.extent.first_age
        )

    @property
    def oldest_judged_age(self) -> int:
        """The first age of an open age group, whose one rate stands for all its ages; or 120.

        That rate is well above the one before it, and a last rate that is merely held is not.
        """
        age = int(np.median(self.constant_from))
        pair = self.at(age - 1, age)
        is_open = pair.shape[1] == 2 and np.median(pair[:, 1] / pair[:, 0]) > _OPEN_GROUP_STEP
        return age if is_open else LAST_AGE

    def expectancy(self, age: int) -> Floats:
        """Period life expectancy in each judged year."""
        if age not in self._expectancies:
            self._expectancies[age] = expectancies(self.at(age, LAST_AGE))
        return self._expectancies[age]

    @cached_property
    def _expectancies(self) -> dict[int, Floats]:
        return {}

    @property
    def subject(self) -> str:
        """How a message names the table."""
        labels = self.extent.strata[self.stratum]
        kind = "The forecast" if self.is_forecast else "The table"
        return f"{kind} ({labels})" if self.is_forecast or any(labels) else kind

    def when(self, row: int) -> str:
        """How a message names one of the judged years."""
        return "" if self.extent.by_age_alone else f" in {self.first + row}"

    @property
    def advice(self) -> str:
        if self.is_forecast:
            return "Check the data and any adjustment, and compare other models."
        return "Check its units, its ages and any adjustment."

    def fault(self, flag: str, text: str, fatal: bool = False) -> Fault:
        grade = unusable if fatal else doubtful
        return Fault(self.stratum, flag, grade(f"{self.subject} {text}", IMPLAUSIBLE))


def _faults_of(table: _Table) -> Iterator[Fault]:
    strata = table.extent.strata
    labels = strata[table.stratum]
    if labels.cause is not None:
        # One cause is only part of mortality, so it may be low, fall with age or rise with time.
        yield from _short_lives(table)
    elif impossible := list(_impossible(table)):
        yield from impossible
    else:
        # Select rates drop below the ultimate ones at the age of selection.
        is_select = strata[0].group == ULTIMATE and labels.group != ULTIMATE
        by_age = () if is_select else (*_shape(table), *_spikes(table))
        present = [*_change(table), *_long_lives(table), *_short_lives(table), *by_age]
        # Once a table is unusable, its lesser faults would only distract.
        yield from [f for f in present if f.finding.severity is Severity.UNUSABLE] or present


def _impossible(table: _Table) -> Iterator[Fault]:
    """Rates that are not rates at all, or at which lives never end."""
    if (invalid := ~(table.judged >= 0)).any():
        row = int(invalid.any(axis=1).argmax())
        ages = runs(table.extent.ages[invalid[row]])
        text = f"has missing or negative rates{table.when(row)} at ages {ages}."
        yield table.fault("rates missing", text, fatal=True)
        return
    # The last rate is harmless where an earlier one has ended every life.
    endless = (table.judged[:, -1] < _LEAST_LAST_RATE) & np.isfinite(table.judged).all(axis=1)
    if endless.any():
        row = int(endless.argmax())
        yield table.fault(
            "lives never end",
            f"has a rate of {table.judged[row, -1]:.2g}{table.when(row)} at every age from "
            f"{table.constant_from[row]:.0f} on, so lives never end. {table.advice}",
            fatal=True,
        )


def _long_lives(table: _Table) -> Iterator[Fault]:
    """A life expectancy above any real table's, at the youngest age where there is one."""
    first_age, years = table.extent.first_age, np.arange(table.first, table.later + 1)
    progress = np.maximum(years - _PRESENT, 0) / _YEARS_AHEAD
    if table.is_forecast:
        progress = np.maximum(progress, (years - table.now) / _YEARS_AHEAD)
    oldest = table.oldest_judged_age
    for age in sorted({min(max(age, first_age), oldest) for age in (0, _PENSION_AGE, 90, 100)}):
        now, later = (np.interp(age, _AGES, limits) for limits in (_LONGEST_NOW, _LONGEST_LATER))
        # A table by age alone may be one generation's, whose old age lies in the future.
        if table.extent.by_age_alone and age > _PENSION_AGE:
            now = later
        limits, lives = now + progress * (later - now), table.expectancy(age)
        # A given table may hold crude rates, which in single years rest on a few very old lives.
        noisy = age > _PENSION_AGE and not table.is_forecast
        if (lives > limits).mean() > (0.5 if noisy else 0):
            row = int((lives / limits).argmax())
            held = int(table.constant_from[row])
            advice = table.advice
            if held < 100:
                advice = (
                    f"Its rate at age {held} holds at all later ages. Give older ages, or another "
                    "rule for the extension to high ages."
                )
            elif not table.is_forecast:
                advice += " If it stops at a working age, do not rely on its extension to old ages."
            yield table.fault(
                f"life expectancy at {age} too high",
                f"gives a life expectancy of {lives[row]:,.1f} years at age {age}"
                f"{table.when(row)}, where over {limits[row]:.3g} is hardly human mortality. "
                f"{advice}",
                fatal=table.is_forecast and age <= _PENSION_AGE and lives[row] > 1.5 * limits[row],
            )
            return


def _short_lives(table: _Table) -> Iterator[Fault]:
    """A life expectancy below any nation's, at the youngest age where there is one."""
    for age, limit in _SHORTEST.items():
        if age >= table.extent.first_age and ((lives := table.expectancy(age)) < limit).any():
            row = int(np.nanargmin(lives))
            yield table.fault(
                f"life expectancy at {age} too low",
                f"gives a life expectancy of only {lives[row]:.1f} years at age {age}"
                f"{table.when(row)}, where under {limit:g} is rare except in impaired lives. "
                f"{table.advice}",
            )
            return


def _shape(table: _Table) -> Iterator[Fault]:
    """Adult mortality that does not rise with age. Decades are compared, to average out noise."""
    # Crude rates are noisy, so a given table's years are pooled.
    rows = [[0], [-1]] if table.is_forecast else [slice(None)]
    for row in rows:
        when = f" in {(table.now, table.later)[row[0]]}" if isinstance(row, list) else ""
        q = {
            age: float(-np.expm1(-table.at(age, age + 9)[row]).mean())
            for age in _DECADES
            if age >= table.extent.first_age
        }
        pairs = [(age, age + 10, _STEEPEST_DIP) for age in _DECADES] + [(60, 80, _LEAST_RISE)]
        for young, old, least in pairs:
            if young in q and old in q and q[old] < least * q[young]:
                yield table.fault(
                    "rates do not rise with age",
                    f"does not rise with age as human mortality does: q{when} averages "
                    f"{q[young]:.3g} at ages {young}-{young + 9} and {q[old]:.3g} at ages "
                    f"{old}-{old + 9}. {table.advice}",
                )
                return


def _spikes(table: _Table) -> Iterator[Fault]:
    """A rate far from both its neighbours in a smooth table, as a misplaced decimal point gives."""
    rates = table.at(*_SMOOTH_AGES)
    if table.is_forecast or rates.shape[1] < 10:
        return
    steps = np.diff(np.log(rates.clip(1e-12, 700)), axis=1)
    up, down = steps[:, :-1], -steps[:, 1:]
    spikes = (np.minimum(up, down) > np.log(_SPIKE)) | (np.maximum(up, down) < -np.log(_SPIKE))
    spikes &= (np.abs(up + down) < 2 * _SMOOTH).mean(axis=1, keepdims=True) > 0.75
    if spikes.any():
        row, column = np.argwhere(spikes)[0]
        age = max(_SMOOTH_AGES[0], table.extent.first_age) + column + 1
        before, at_age, after = -np.expm1(-rates[row, column : column + 3])
        yield table.fault(
            "a rate is out of line",
            f"has a q of {at_age:.3g} at age {age}{table.when(row)}, between {before:.3g} and "
            f"{after:.3g}. Check it for a misplaced decimal point.",
        )


def _change(table: _Table) -> Iterator[Fault]:
    """Mortality that rises with time, or that falls faster than any nation's has."""
    span, start = table.later - table.now, table.now - table.first
    if span < _FEWEST_YEARS:
        return
    age = max(_PENSION_AGE, table.extent.first_age)
    lives = table.expectancy(age)[start:]
    adults = table.at(*_ADULT_AGES)[start:]
    rising = adults.size > 0 and (adults[-1] > _RISE * adults[0]).mean() >= _MOST_AGES_RISING
    if rising or lives[-1] < _DOUBTFUL_FALL * lives[0]:
        advice = table.advice
        if not table.is_forecast:
            advice = "Check the sign of its improvements: a positive one lowers mortality."
        yield table.fault(
            "life expectancy falls",
            f"has mortality rising with time: life expectancy at {age} goes from {lives[0]:.1f} "
            f"years in {table.now} to {lives[-1]:.1f} in {table.later}. {advice}",
            fatal=table.is_forecast and lives[-1] < _UNUSABLE_FALL * lives[0],
        )
    elif lives[-1] - lives[0] > _RECORD_GAIN and not table.extent.banded:
        advice = "Compare other models." if table.is_forecast else "Check its improvements."
        yield table.fault(
            "gains beyond the national record",
            f"adds {lives[-1] - lives[0]:.1f} years to life expectancy at {age} by {table.later}. "
            f"The national record for {_YEARS_AHEAD} years is {_RECORD_GAIN}, so its annuities "
            f"may be far too high. {advice}",
        )


def _swapped(tables: list[_Table]) -> Iterator[Fault]:
    """Men who outlive the women of the same group by years."""
    by_labels = {table.extent.strata[table.stratum]: table for table in tables}
    for labels, men in by_labels.items():
        women = by_labels.get(labels._replace(sex="female"))
        if labels.sex != "male" or labels.cause is not None or women is None:
            continue
        age, rows = max(_PENSION_AGE, men.extent.first_age), slice(men.now - men.first + 1)
        his, hers = (float(np.median(table.expectancy(age)[rows])) for table in (men, women))
        if hers + _MOST_REVERSAL < his < 2 * hers:
            yield men.fault(
                "men outlive women",
                f"gives men a life expectancy of {his:.1f} years at age {age}, and women only "
                f"{hers:.1f}. Check that the sexes are not swapped.",
            )
