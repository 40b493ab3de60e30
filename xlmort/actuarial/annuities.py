"""Annuities on one life, for the functions that users call and for the capital measures."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from xlmort.actuarial.contingent import Status, Valuing, case_by_case, common_shape
from xlmort.actuarial.lives import Lives
from xlmort.actuarial.payments import Payments
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.projection.query import Blocks, Query
from xlmort_core.valuation import CONTINUOUS, WHOLE_LIFE, annuity_values

_NONE, _FOR_LIFE = np.array(0.0), np.array(math.inf)


def life_annuities(
    lives: Lives,
    payments: Payments,
    deferred: Floats = _NONE,
    term: Floats = _FOR_LIFE,
    guarantee: Floats = _NONE,
    escalation: float = 0.0,
    uniform: bool = False,
) -> Valuing:
    """The valuation of annuities on single lives, from arguments that have been checked."""
    whole = lives.whole and all((years == np.floor(years)).all() for years in (deferred, term))
    if (
        whole
        and payments.curve.flat
        and not (guarantee.any() or guarantee.ndim or escalation or uniform)
    ):
        return _level(lives, payments, deferred, term)
    value = partial(_one_annuity, payments, escalation)
    return case_by_case([lives], [deferred, term, guarantee], uniform, value)


def by_woolhouse(
    value: Callable[[Payments], Floats], payments: Payments, **whole_years: Floats
) -> Floats:
    """An annuity by the first two terms of Woolhouse's formula, which is the 11/24 convention.

    The formula takes discounted survival to be straight within each year of payment. So m payments
    in advance are worth the yearly annuity in advance, moved (m - 1) / 2m of the way to the yearly
    annuity in arrears. Payments in arrears move (m + 1) / 2m of the way, and continuous ones half.
    In this form it holds for a term and for yearly escalation too. ``value`` gives the annuity for
    any way of paying it, and ``whole_years`` are the periods that the formula needs to be whole.
    """
    for name, years in whole_years.items():
        if (broken := years[years != np.floor(years)]).size:
            raise InputError(
                f"the 11/24 convention works in whole years, and the {name} is {broken[0]:g}. "
                "Leave woolhouse out, to value each payment exactly."
            )
    delay = {"due": -1, "continuous": 0, "immediate": 1}[payments.timing]
    share = (1 + delay / payments.frequency) / 2
    in_advance, in_arrears = Payments(payments.curve, "due"), Payments(payments.curve, "immediate")
    return (1 - share) * value(in_advance) + share * value(in_arrears)


def _one_annuity(
    payments: Payments,
    escalation: float,
    status: Status,
    start: float,
    years: float,
    certain: float,
) -> Floats:
    end = status.end(payments, start, years, escalation) + math.ceil(certain) * (years == math.inf)
    paid = payments.schedule(start, end, status.breaks, certain, escalation)
    alive = status.alive(np.where(paid.certain, start, paid.times))
    return np.einsum("t,tp->p", paid.amounts * payments.curve.discount(paid.times), alive)


def _level(lives: Lives, payments: Payments, deferred: Floats, term: Floats) -> Valuing:
    shape = common_shape([lives], [deferred, term])
    inputs = lives.years, lives.ages, deferred, np.where(term == math.inf, WHOLE_LIFE, term)
    years, ages, deferrals, terms = (
        np.broadcast_to(a, shape).astype(np.int64).ravel() for a in inputs
    )
    delta, late = math.log1p(payments.curve.spots[0]), payments.timing == "immediate"
    frequency = CONTINUOUS if payments.timing == "continuous" else payments.frequency
    fixed = years, ages, deferrals, terms, lives.year_step, delta, frequency, late
    compute = partial(_level_values, lives.stratum, ages.size, fixed)
    return Valuing(
        lives, Query(lives.source.extent, {lives.stratum: lives.cells()}, compute), shape
    )


def _level_values(
    stratum: int,
    count: int,
    fixed: tuple[Ints, Ints, Ints, Ints, int, float, int, bool],
    blocks: Blocks,
) -> Floats:
    rates, rows = blocks[stratum]
    values = np.empty((count, rates.shape[1]))
    annuity_values(rates, rows, *fixed, values)
    return values
