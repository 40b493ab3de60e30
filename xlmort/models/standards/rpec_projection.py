"""Projecting a scale of improvements by the method of Scale MP. An improvement is a fall in q."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import number, whole_number
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.models.options import LoadsLike
from xlmort.models.standards.assumptions import (
    AgeCurve,
    age_curve,
    calendar_year,
    checked_version,
    converged_part_way,
    improvement_curve,
    labelled_values,
)
from xlmort.names import runs
from xlmort.projection.extent import LAST_AGE
from xlmort.types import ByAge

# Improvements are graduated between these ages. Above the second they fall to 0 at the third.
YOUNGEST_AGE, OLDEST_AGE, FADED_AGE = 20, 95, 115
# The year from which each published scale is projected.
JUMP_OFF_YEARS = {2014: 2007, 2015: 2009} | {version: version - 4 for version in range(2016, 2022)}

_EARLIER_RATE = AgeCurve((85, 95, 115), (0.01, 0.0085, 0))
_LATER_RATE = AgeCurve((62, 80, 95, 115), (0.0135, 0.011, 0.004, 0))
_LONGEST_CONVERGENCE = 100
_LOWEST_LOAD, _HIGHEST_LOAD = -0.5, 1.0
# A table of the scale is rounded to this many decimals, far below what moves any value. That tells
# it apart from a Basis's table "improvement", whose falls are in mu and not in q.
_DECIMALS = 10


@dataclass(frozen=True)
class Loads:
    """Loads on q, by year and age. With ``lasting``, the last year's holds for ever."""

    by_year: Mapping[int, AgeCurve]
    lasting: bool

    def factors(self, years: Ints, ages: Ints) -> Floats:
        """1 + the load, as years by ages."""
        factors = np.ones((years.size, ages.size))
        for year, curve in self.by_year.items():
            holds = years >= year if self.lasting and year == max(self.by_year) else years == year
            factors[holds] += curve.at(ages)
        return factors

    def in_words(self) -> str:
        """The loads as a line of a summary."""
        parts = []
        for year, curve in sorted(self.by_year.items()):
            label = f"{year}+" if self.lasting and year == max(self.by_year) else year
            parts.append(f"{label}: {curve.in_words(per_cent=True)}")
        return "; ".join(parts) or "none"


@dataclass(frozen=True)
class ScaleProjection:
    """The assumptions that take a scale on from its jump-off year."""

    version: int
    long_term_rate: AgeCurve
    age_period: int
    cohort_period: int
    blend: float
    slope_cap: float
    loads: Loads

    @classmethod
    def from_options(
        cls,
        version: int,
        long_term_rate: ByAge | None = None,
        loads: LoadsLike | None = None,
        age_convergence: int | None = None,
        cohort_convergence: int = 20,
        blend: float = 0.5,
        slope_cap: float | None = None,
    ) -> "ScaleProjection":
        """A version's assumptions, with any that the user gives in their place."""
        version = checked_version(version, "rpec", JUMP_OFF_YEARS)
        if age_convergence is None:
            age_convergence = 20 if version <= 2015 else 10
        if slope_cap is None:
            slope_cap = 0.003 if version <= 2015 else 0.0
        usual = cls(
            version,
            _usual_rate(version),
            whole_number(age_convergence, "age_convergence", 1, _LONGEST_CONVERGENCE),
            whole_number(cohort_convergence, "cohort_convergence", 1, _LONGEST_CONVERGENCE),
            number(blend, "blend", 0, 1),
            number(slope_cap, "slope_cap", 0, 0.1),
            _read_loads(loads),
        )
        return usual if long_term_rate is None else usual.converging_to(long_term_rate)

    def converging_to(self, long_term_rate: ByAge) -> "ScaleProjection":
        """With another long-term rate. One number scales the version's own rates at every age."""
        curve = improvement_curve(long_term_rate, "long_term_rate", _usual_rate(self.version))
        return replace(self, long_term_rate=curve)

    def check_loads(self, jump_off_year: int) -> None:
        """Refuse loads on years whose mortality the history holds already."""
        if early := [year for year in self.loads.by_year if year <= jump_off_year]:
            raise InputError(
                f"loads are for projected years, but {runs(early)} is not after the jump-off year, "
                f"{jump_off_year}. End the data earlier, or leave those loads out."
            )

    def settled_year(self, jump_off_year: int) -> int:
        """The year whose improvements hold in all later years."""
        converged = jump_off_year + max(self.age_period, self.cohort_period)
        # A load that ends moves the next year's improvement too.
        return max([converged, *(year + 2 for year in self.loads.by_year)])

    def continued(self, history: Floats, ages: Ints, jump_off_year: int, last_year: int) -> Floats:
        """A scale that ends in the jump-off year, run on to ``last_year``, as years by ages."""
        if last_year <= jump_off_year:
            return history
        years = inclusive(jump_off_year, last_year)
        falls = self._cubics(history[-2], history[-1], ages, years[1:, None] - jump_off_year)
        if self.loads.by_year:
            factors = self.loads.factors(years, ages)
            falls = 1 - (1 - falls) * factors[1:] / factors[:-1]
        return np.concatenate([history, falls])

    def _cubics(self, before: Floats, latest: Floats, ages: Ints, ahead: Ints) -> Floats:
        """The blend of a cubic along each age and one along each cohort."""

        def at(falls: Floats, wanted: Ints) -> Floats:
            return falls[np.maximum(wanted - ages[0], 0)]

        def capped(slopes: Floats) -> Floats:
            return slopes.clip(-self.slope_cap, self.slope_cap)

        ultimate = self.long_term_rate.at(ages)
        by_age = converged_part_way(
            latest, ultimate, capped(latest - before), self.age_period, ahead
        )
        # A cohort is known by its age in the jump-off year. It converges to the long-term rate of
        # the age that it will have then, and afterwards follows the rate of each age it reaches.
        start_ages = ages - ahead
        periods = np.minimum(self.cohort_period, LAST_AGE - start_ages)
        by_cohort = converged_part_way(
            at(latest, start_ages),
            self.long_term_rate.at(start_ages + np.maximum(periods, ahead)),
            capped(at(latest, start_ages) - at(before, start_ages - 1)),
            periods.astype(np.float64),
            ahead,
        )
        falls = (1 - self.blend) * by_age + self.blend * by_cohort
        # Younger ages read age 20's improvement, as they do in the history.
        falls = falls[:, np.maximum(ages, YOUNGEST_AGE) - ages[0]]
        if self.version < 2020 and ages[0] <= OLDEST_AGE:
            # These versions fade age 95's improvement. A long-term rate of another shape than
            # theirs is still reached, by adding the converged share of the difference.
            column = OLDEST_AGE - ages[0]
            shares = np.interp(ages[column:], (OLDEST_AGE, FADED_AGE), (1, 0))
            gap = ultimate[column:] - ultimate[column] * shares
            reached = converged_part_way(0 * gap, gap, 0.0, self.age_period, ahead)
            falls[:, column:] = falls[:, column, None] * shares + reached
        return falls


def _usual_rate(version: int) -> AgeCurve:
    return _EARLIER_RATE if version < 2020 else _LATER_RATE


def _read_loads(given: Any) -> Loads:
    """Loads from a mapping, text, a table, or rows of cells. "2025+" holds in all later years."""
    if given is None:
        return Loads({}, lasting=False)
    if isinstance(given, list) and given and isinstance(given[0], list) and _is_table(given):
        rows = [row for row in given if any(cell is not None for cell in row)]
        given = pd.DataFrame([r[1:] for r in rows[1:]], [r[0] for r in rows[1:]], rows[0][1:])
    if isinstance(given, pd.DataFrame):
        pairs = list((given.set_index("age") if "age" in given else given).items())
    else:
        pairs = labelled_values(given, "loads", "2020: 0.15, 2021: 0.1, 2025+: 0.02")
    by_year: dict[int, AgeCurve] = {}
    lasting = []
    for label, load in pairs:
        year = calendar_year(str(label).strip().removesuffix("+"), "a year of loads")
        if year in by_year:
            raise InputError(f"loads gives the year {year} twice.")
        by_year[year] = age_curve(load, f"the load of {year}", _LOWEST_LOAD, _HIGHEST_LOAD)
        if str(label).strip().endswith("+"):
            lasting.append(year)
    if lasting and lasting != [max(by_year)]:
        raise InputError(f"only the last year of loads may hold for ever, not {min(lasting)}+.")
    return Loads(by_year, bool(lasting))


def _is_table(rows: list[list[Any]]) -> bool:
    """Whether cells have ages down and years across, and not a column of years and one of loads."""
    corner, *headings = rows[0]
    return len(headings) > 1 or corner is None or str(corner).strip().lower() in ("age", "ages")


def scale_frame(falls: Floats, ages: Ints, first_year: int) -> pd.DataFrame:
    """A scale as it is published, with ages down and years across."""
    years = range(first_year, first_year + len(falls))
    rounded = falls.T.round(_DECIMALS)
    return pd.DataFrame(rounded, pd.Index(ages, name="age"), list(years)).reset_index()
