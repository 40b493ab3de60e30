"""The lives to be valued, and the cells of the table that they pass through."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.actuarial.courses import Course
from xlmort.arguments import numbers
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.experience import Experience
from xlmort.dates import calendar_times
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.projection.basis import RateSource
from xlmort.projection.crude import crude_rates
from xlmort.projection.source import as_source
from xlmort.strata import ULTIMATE, only


@dataclass(frozen=True, eq=False)
class Lives:
    """Starting positions in a table, and the parts of the year of age and of the year then gone.

    Each year of age moves ``year_step`` calendar years on.
    """

    source: RateSource
    stratum: int
    ages: Ints
    years: Ints
    year_step: int
    age_parts: Floats
    year_parts: Floats

    @classmethod
    def on(
        cls, basis: Any, age: Any, year: Any, sex: Any, kind: str, group: Any, cause: Any
    ) -> "Lives":
        """Check a value function's common arguments."""
        cohort = choose(kind, ("period", "cohort"), "kind") == "cohort"
        exact, times = numbers(age, "age"), None if year is None else calendar_times(year)
        whole = None if times is None else np.floor(times)
        if isinstance(basis, Experience):
            basis = crude_rates(period_data(basis, whole, cohort, sex, group, cause))
        source = as_source(basis, whole)
        stratum = only(source.extent.strata, sex, group, cause)
        ages, years = source.extent.locate(np.floor(exact), whole, valuing=True)
        strata = source.extent.strata
        if (
            strata[0].group == ULTIMATE
            and str(chosen := strata[stratum].group).isdecimal()
            and (exact < int(str(chosen))).any()
        ):
            raise InputError(f"a life selected at {chosen} cannot be aged {exact.min():g}.")
        step = int(cohort and not source.extent.by_age_alone)
        parts = (
            np.broadcast_to(0.0 if v is None else v % 1, ages.shape)
            for v in (exact, times if step else None)
        )
        return cls(source, stratum, ages, years, step, *parts)

    @property
    def whole(self) -> bool:
        """Whether every life starts on its birthday, and on 1 January."""
        return not (self.age_parts.any() or self.year_parts.any())

    def cells(self) -> Flags:
        """Every cell that one of the lives reaches, years by ages."""
        reached = np.zeros(self.source.extent.shape, dtype=np.bool_)
        reached[self.years, self.ages] = True
        if not self.year_step:
            return np.logical_or.accumulate(reached, axis=1)
        for age in range(1, reached.shape[1]):
            reached[1:, age] |= reached[:-1, age - 1]
        return reached

    def courses(self, shape: tuple[int, ...]) -> list[Course]:
        """Each life's course through the table, when the lives are broadcast to a shape."""
        starts = (
            np.broadcast_to(v, shape).ravel()
            for v in (self.ages + self.age_parts, self.years + self.year_parts)
        )
        return [
            Course.through(self.source.extent, age, year, self.year_step)
            for age, year in zip(*starts, strict=True)
        ]


def period_data(
    data: Experience,
    years: Floats | Ints | int | None,
    cohort: bool,
    sex: Any,
    group: Any,
    cause: Any,
) -> Experience:
    """Just the data that a life table for these years reads."""
    if cohort:
        raise InputError(
            "raw data give period values only, as no cohort's future is in them. Fit a model."
        )
    stratum = data.strata[only(data.strata, sex, group, cause)]
    span = None if years is None else (int(np.min(years)), int(np.max(years)))
    return data.select(None, span, *stratum)
