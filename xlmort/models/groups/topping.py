"""Closing a table as Haberman and Renshaw (2009) do: log q is a quadratic along each cohort."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import CLOSING_RULE, Finding, note
from xlmort.models.groups.expansion import quadratic
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess


@dataclass(frozen=True)
class Top:
    """The force of mortality that a table reaches at some great age, and holds from there."""

    age: int
    rate: float


def rates_at(
    process: RateProcess, stratum: int, years: Ints, ages: Ints, chunk: Chunk | None
) -> Floats:
    """A process's rates in cells that come in any order, and perhaps more than once."""
    width = int(ages.max(initial=0)) + 1
    keys, places = np.unique(years * width + ages, return_inverse=True)
    return process.rates(stratum, Cells(keys // width, keys % width), chunk)[places]


@dataclass(frozen=True, eq=False)
class Topped:
    """A RateProcess that closes another with that quadratic.

    ``last`` is the place of the last fitted age, which is ``steps`` below the top's age.
    """

    process: RateProcess
    top_rate: float
    last: int
    steps: int
    first_year: int
    warnings: tuple[Finding, ...]

    @classmethod
    def of(
        cls, process: RateProcess, top: Top, first_age: int, last_age: int, first_year: int
    ) -> "Topped":
        """Close a process at ``top``, in place of its own closing."""
        if top.age <= last_age:
            raise InputError(
                f"top_age, {top.age}, must be above the reference's last age, {last_age}."
            )
        notes = [warning for warning in process.warnings if warning.code != CLOSING_RULE]
        notes.append(
            note(
                f"Above {last_age}, log q is a quadratic that reaches a rate of {top.rate:g} at "
                f"{top.age}, and that rate is held.",
                CLOSING_RULE,
            )
        )
        return cls(
            process, top.rate, last_age - first_age, top.age - last_age, first_year, (*notes,)
        )

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates of the cells, by the chunk's paths or on the central path.

        For a cohort that was past the last fitted age when the table began, the quadratic runs
        along the year instead.
        """
        above = cells.ages > self.last
        j, years = np.minimum(cells.ages[above] - self.last, self.steps), cells.years[above]
        known = years - j > self.first_year
        passed, last = years - j * known, np.full(j.size, self.last)
        asked = (
            np.concatenate([cells.years, passed - known, passed]),
            np.concatenate([np.minimum(cells.ages, self.last), last - 1, last]),
        )
        all_rates = rates_at(self.process, stratum, *asked, chunk)
        rates, *ends = np.split(all_rates, [above.size, above.size + j.size])
        before, start = (np.log(-np.expm1(-np.maximum(end_rates, 1e-300))) for end_rates in ends)
        end = float(np.log(-np.expm1(-self.top_rate)))
        # A steep start would carry the curve past its end, and q past 1.
        curve = np.minimum(quadratic(before, start, end, self.steps, j[:, None] * 1.0), end)
        curve = np.where(j[:, None] < self.steps, np.maximum(curve, np.minimum(start, end)), end)
        rates[above] = -np.log1p(-np.exp(curve))
        return rates
