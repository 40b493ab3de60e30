"""Survival, life expectancies and annuities.

Each function has two overloads for type checkers. One life on one table gives a float. Several
ages, years or terms give an array, and so does a Simulation, whose first axis is its paths. The
second overload also admits the arguments of the first, which mypy is told to allow.
"""

from functools import partial
from typing import Literal, overload

import numpy as np

from xlmort.actuarial.annuities import by_woolhouse, life_annuities
from xlmort.actuarial.contingent import Status, case_by_case, common_shape, durations, is_uniform
from xlmort.actuarial.interest import as_curve, yearly_rate
from xlmort.actuarial.lives import Lives
from xlmort.actuarial.payments import Payments
from xlmort.arguments import yes_or_no
from xlmort.arrays import Floats
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.projection.columns_of_lives import takes_columns
from xlmort.projection.given import side_by_side
from xlmort.strata import ULTIMATE, labels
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
    Timing,
    When,
    WithinYear,
)

JointStatus = Literal["joint", "last survivor", "reversionary"]
STATUSES: tuple[JointStatus, ...] = ("joint", "last survivor", "reversionary")


@overload
def survival(  # type: ignore[overload-overlap]
    basis: BasisLike | FitLike | Experience,
    age: Number,
    year: Time | None = None,
    sex: Sex | None = None,
    term: Number = 1,
    kind: Kind = "cohort",
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
) -> float: ...
@overload
def survival(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    term: Numbers = 1,
    kind: Kind = "cohort",
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
) -> Floats: ...
@takes_columns
def survival(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    term: Numbers = 1,
    kind: Kind = "cohort",
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
) -> float | Floats:
    """The probability of living for a number of years.

    term: Those years, which may have a fraction.
    kind: "cohort" follows the life through later years; "period" stays in that year's rates.

    >>> import xlmort as xm
    >>> round(xm.survival(xm.basis(q={60: 0.2}), 60, term=0.5, within_year="uniform deaths"), 9)
    0.9
    """
    if term is None:
        raise InputError("give the term to survive, in years.")
    lives, terms = Lives.on(basis, age, year, sex, kind, group, cause), [durations(term, "term")]
    return case_by_case(
        [lives], terms, is_uniform(within_year), lambda s, t: s.alive(t)[0]
    ).values()


@overload
def life_expectancy(  # type: ignore[overload-overlap]
    basis: BasisLike | FitLike | Experience,
    age: Number,
    year: Time | None = None,
    sex: Sex | None = None,
    kind: Kind = "period",
    term: Number | None = None,
    curtate: bool = False,
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
) -> float: ...
@overload
def life_expectancy(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    kind: Kind = "period",
    term: Numbers | None = None,
    curtate: bool = False,
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
) -> Floats: ...
@takes_columns
def life_expectancy(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    kind: Kind = "period",
    term: Numbers | None = None,
    curtate: bool = False,
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
) -> float | Floats:
    """The period or cohort life expectancy at an age.

    From whole ages it is the sum of S_k (1 - exp(-mu_k)) / mu_k.

    basis: A Basis, a Fit, raw data, or a Simulation, which gives a value for each simulation.
    kind: "period" stays in that year's rates; "cohort" follows the life through later years.
    term: Count no more than these years. Leave it out for the whole of life.
    curtate: Count only completed years.

    >>> import xlmort as xm
    >>> round(xm.life_expectancy(xm.basis(mu={60: 0.05}), 60), 9)
    20.0
    """
    lives = Lives.on(basis, age, year, sex, kind, group, cause)
    payments = Payments(
        as_curve(0.0), "immediate" if yes_or_no(curtate, "curtate") else "continuous"
    )
    return life_annuities(
        lives, payments, term=durations(term, "term"), uniform=is_uniform(within_year)
    ).values()


@overload
def annuity(  # type: ignore[overload-overlap]
    basis: BasisLike | FitLike | Experience,
    age: Number,
    year: Time | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    deferred: Number = 0,
    term: Number | None = None,
    kind: Kind = "cohort",
    guarantee: Number = 0,
    escalation: float = 0,
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
    woolhouse: bool = False,
) -> float: ...
@overload
def annuity(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    interest: Interests | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    deferred: Numbers = 0,
    term: Numbers | None = None,
    kind: Kind = "cohort",
    guarantee: Numbers = 0,
    escalation: float = 0,
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
    woolhouse: bool = False,
) -> Floats: ...
@takes_columns
def annuity(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    interest: Interests | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    deferred: Numbers = 0,
    term: Numbers | None = None,
    kind: Kind = "cohort",
    guarantee: Numbers = 0,
    escalation: float = 0,
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
    woolhouse: bool = False,
) -> float | Floats:
    """The present value of 1 a year, paid while the life survives.

    frequency: Payments a year: a number, or a word such as "monthly" or "quarterly". Each payment
        is valued exactly, unless woolhouse is set.
    deferred: Years before payment starts.
    term: The most years that it is paid for, once started. Leave it out for life.
    kind: "cohort" follows the life through later years; "period" stays in that year's rates.
    guarantee: Years for which it is paid in any case, if the life reaches its start. It covers
        the payments that a term of the same length would make.
    woolhouse: Use the 11/24 convention, as published US factors do: the annual annuity-due, less
        (m - 1) / 2m of the pure endowment to the first payment. It gives a little more than the
        exact value. The term and the guarantee must then be whole years.

    >>> import xlmort as xm
    >>> round(xm.annuity(xm.basis(q={60: 0.5, 61: 1.0}), 60, interest=0.0), 9)
    1.5
    """
    lives = Lives.on(basis, age, year, sex, kind, group, cause)
    payments = Payments.from_options(interest, timing, frequency)
    terms = durations(0 if deferred is None else deferred, "deferred"), durations(term, "term")
    certain, rise = (
        durations(0 if guarantee is None else guarantee, "guarantee"),
        yearly_rate(escalation or 0, "escalation"),
    )
    common_shape([lives], [*terms, certain])
    if (certain > terms[1]).any():
        raise InputError("the guarantee is longer than the term.")
    uniform = is_uniform(within_year)

    def value(paid: Payments, years: Floats = terms[1]) -> Floats:
        values: Floats = life_annuities(
            lives, paid, terms[0], years, certain, rise, uniform
        ).values()
        return values

    if not yes_or_no(woolhouse, "woolhouse"):
        return value(payments)
    approximate = by_woolhouse(value, payments, term=terms[1], guarantee=certain)
    if not certain.any():
        return approximate
    # Payments that are certain need no approximation, so their exact value takes its place.
    guaranteed = partial(value, years=np.broadcast_arrays(certain, terms[1])[0])
    return approximate - by_woolhouse(guaranteed, payments) + guaranteed(payments)


@overload
def joint_annuity(  # type: ignore[overload-overlap]
    basis: BasisLike | FitLike | Experience,
    age: Number,
    year: Time | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    other_age: Number | None = None,
    other_sex: Sex | None = None,
    status: JointStatus = "joint",
    timing: Timing = "due",
    frequency: Frequency = 1,
    deferred: Number = 0,
    term: Number | None = None,
    kind: Kind = "cohort",
    escalation: float = 0,
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
    woolhouse: bool = False,
) -> float: ...
@overload
def joint_annuity(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    interest: Interests | None = None,
    other_age: Numbers | None = None,
    other_sex: Sexes | None = None,
    status: JointStatus = "joint",
    timing: Timing = "due",
    frequency: Frequency = 1,
    deferred: Numbers = 0,
    term: Numbers | None = None,
    kind: Kind = "cohort",
    escalation: float = 0,
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
    woolhouse: bool = False,
) -> Floats: ...
@takes_columns
def joint_annuity(
    basis: RateSourceLike | Experience,
    age: Numbers,
    year: When | None = None,
    sex: Sexes | None = None,
    interest: Interests | None = None,
    other_age: Numbers | None = None,
    other_sex: Sexes | None = None,
    status: JointStatus = "joint",
    timing: Timing = "due",
    frequency: Frequency = 1,
    deferred: Numbers = 0,
    term: Numbers | None = None,
    kind: Kind = "cohort",
    escalation: float = 0,
    within_year: WithinYear = "constant force",
    group: str | None = None,
    cause: str | None = None,
    woolhouse: bool = False,
) -> float | Floats:
    """The present value of 1 a year that depends on two independent lives.

    other_age: The second life's exact age. It must be given.
    other_sex: Its sex, or a column of sexes, which must be given if the basis has two.
    status: "joint" pays while both live, "last survivor" while either does, and "reversionary" to
        the second after the first has died.
    deferred: Years before payment can start.
    term: The most years that it is paid for after that. Leave it out for life.
    kind: "cohort" follows the lives through later years; "period" stays in that year's rates.
    woolhouse: Use the 11/24 convention, as for annuity. The term must then be whole years.
    """
    if other_age is None:
        raise InputError("give other_age, the age of the second life.")
    if isinstance(basis, Experience) and len(basis.sexes) > 1:
        each = (
            Lives.on(basis, age, year, each_sex, kind, group, cause) for each_sex in basis.sexes
        )
        basis = side_by_side([lives.source.central() for lives in each])
    first = Lives.on(basis, age, year, sex, kind, group, cause)
    if other_sex is None and len(labels(first.source.extent.strata, "sex")) > 1:
        raise InputError("give other_sex, the sex of the second life.")
    # An age at selection is the first life's own.
    shared = None if first.source.extent.strata[0].group == ULTIMATE else group
    second = Lives.on(first.source, other_age, year, other_sex, kind, shared, cause)
    payments, rise = (
        Payments.from_options(interest, timing, frequency),
        yearly_rate(escalation or 0, "escalation"),
    )
    status = choose(status, STATUSES, "status", {"joint life": "joint"})

    def one_case(payments: Payments, lives: Status, start: float, years: float) -> Floats:
        paid = payments.schedule(
            start, lives.end(payments, start, years, rise), lives.breaks, 0, rise
        )
        x, y = lives.alive(paid.times, 0), lives.alive(paid.times, 1)
        chance = x * y if status == "joint" else y * (1 - x) + x * (status == "last survivor")
        return np.einsum("t,tp->p", paid.amounts * payments.curve.discount(paid.times), chance)

    terms = [durations(0 if deferred is None else deferred, "deferred"), durations(term, "term")]
    uniform = is_uniform(within_year)

    def value(paid: Payments) -> Floats:
        valuing = case_by_case([first, second], terms, uniform, partial(one_case, paid))
        values: Floats = valuing.values()
        return values

    if yes_or_no(woolhouse, "woolhouse"):
        return by_woolhouse(value, payments, term=terms[1])
    return value(payments)
