"""Assurances and endowments."""

import math
from typing import Literal, overload

import numpy as np

from xlmort.actuarial.contingent import Status, case_by_case, durations, is_uniform
from xlmort.actuarial.lives import Lives
from xlmort.actuarial.payments import Payments
from xlmort.arrays import Floats
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.projection.columns_of_lives import takes_columns
from xlmort.types import (
    BasisLike,
    FitLike,
    Frequency,
    Interest,
    Interests,
    Kind,
    Number,
    Numbers,
    RateSourceLike,
    Sex,
    Sexes,
    Time,
    When,
    WithinYear,
)

Benefit = Literal["death", "survival", "either"]
ClaimTiming = Literal["end of period", "at death", "continuous"]
BENEFITS: tuple[Benefit, ...] = ("death", "survival", "either")
_ALIASES = {"pure endowment": "survival", "endowment": "either"}


@overload
def assurance(  # type: ignore[overload-overlap]
    basis: BasisLike | FitLike | Experience,
    age: Number,
    year: Time | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    benefit: Benefit = "death",
    timing: ClaimTiming = "end of period",
    frequency: Frequency = 1,
    deferred: Number = 0,
    term: Number | None = None,
    kind: Kind = "cohort",
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
) -> float: ...
@overload
def assurance(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    interest: Interests | None = None,
    benefit: Benefit = "death",
    timing: ClaimTiming = "end of period",
    frequency: Frequency = 1,
    deferred: Numbers = 0,
    term: Numbers | None = None,
    kind: Kind = "cohort",
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
) -> Floats: ...
@takes_columns
def assurance(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    interest: Interests | None = None,
    benefit: Benefit = "death",
    timing: ClaimTiming = "end of period",
    frequency: Frequency = 1,
    deferred: Numbers = 0,
    term: Numbers | None = None,
    kind: Kind = "cohort",
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
) -> float | Floats:
    """The present value of 1, paid on death or on surviving a term.

    benefit: "death" is an assurance, "survival" a pure endowment, and "either" an endowment
        assurance.
    timing: A death is paid for at the "end of period", or "at death".
    frequency: Such periods in a year: a number, or a word such as "monthly".
    deferred: Years before cover starts.
    term: Years of cover. Leave it out for the whole of life.
    kind: "cohort" follows the life through later years; "period" stays in that year's rates.

    >>> import xlmort as xm
    >>> round(xm.assurance(xm.basis(q={60: 1.0}), 60, interest=0.25), 9)
    0.8
    """
    lives = Lives.on(basis, age, year, sex, kind, group, cause)
    benefit = choose(benefit, BENEFITS, "benefit", _ALIASES)
    at_once = (
        choose(timing, ("end of period", "at death"), "timing", {"continuous": "at death"})
        == "at death"
    )
    payments = Payments.from_options(interest, "continuous" if at_once else "due", frequency)
    if benefit != "death" and term is None:
        raise InputError("a benefit on survival needs a term.")
    curve = payments.curve

    def value(status: Status, start: float, years: float) -> Floats:
        end = status.end(payments, start, years)
        paid = payments.schedule(start, end, status.breaks)
        first, last = curve.discount([start, end])[:, None] * status.alive([start, end])
        if at_once:
            # By parts, which needs no density and so allows for q = 1.
            forces = curve.forces(math.ceil(end))[paid.times.astype(np.int64)]
            weights = paid.amounts * forces * curve.discount(paid.times)
            on_death = first - last - np.einsum("t,tp->p", weights, status.alive(paid.times))
        else:
            edges = np.append(paid.times, end)
            dying = -np.diff(status.alive(edges), axis=0)
            on_death = np.einsum("t,tp->p", curve.discount(edges[1:]), dying)
        return on_death * (benefit != "survival") + last * (benefit != "death")

    terms = [durations(0 if deferred is None else deferred, "deferred"), durations(term, "term")]
    return case_by_case([lives], terms, is_uniform(within_year), value).values()
