"""The capital measures that need no refitting."""

import math

import numpy as np

from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.actuarial.portfolio.central import value_centrally
from xlmort.actuarial.portfolio.lifetimes import random_liabilities
from xlmort.arguments import number, yes_or_no
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.projection.adjusted import adjust
from xlmort.projection.basis import Basis
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import as_source
from xlmort.strata import Stratum
from xlmort.studies.calibration.result import Calibration
from xlmort.studies.capital.results import LEVEL, Capital, capital_from
from xlmort.studies.capital.targets import Target
from xlmort.types import (
    Frequency,
    Interest,
    MemberList,
    RateSourceLike,
    Sex,
    TableOrPath,
    Time,
    Timing,
)

STANDARD_SHOCK = -0.2


def standard_formula(
    basis: RateSourceLike,
    age: float | None = None,
    year: Time | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    members: MemberList | None = None,
    shock: float = STANDARD_SHOCK,
    group: str | None = None,
    cause: str | None = None,
    tranches: TableOrPath | None = None,
    married: float | None = None,
    age_gap: float | None = None,
    inflation: Interest | None = None,
    death_before_retirement: bool = False,
) -> float:
    """The relative rise in an annuity or a liability when every q falls by 20% for good.

    basis: A Basis or a Fit. Of a Simulation, the central path is used.
    age: The age of one annuity. Give it or members.
    year: The year or date of the valuation. By default, the date of Records, or else 1
        January after the data.
    members: Members or Records, in place of the one annuity.
    shock: The relative change in q.
    """
    central = as_source(basis, None).central()
    payments = Payments.from_options(interest, timing, frequency)
    benefits = Benefits.from_options(tranches, married, age_gap, inflation, death_before_retirement)
    target = Target.from_options(
        central.extent, age, year, Stratum(sex, group, cause), members, payments, benefits
    )
    return shocked(target, central, shock)


def shocked(target: Target, basis: Basis, shock: float = STANDARD_SHOCK) -> float:
    """The relative rise in the target's value when every q changes by ``shock``."""
    if not 0 < (before := target.on(basis)) < math.inf:
        raise InputError(f"the value is {before:g}, so it has no relative rise.")
    return target.on(adjust(basis, shock=shock)) / before - 1


def run_off_var(
    simulation: Simulation | Fit | Calibration,
    age: float | None = None,
    year: Time | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    members: MemberList | None = None,
    level: float = LEVEL,
    random_lifetimes: bool = False,
    group: str | None = None,
    cause: str | None = None,
    tranches: TableOrPath | None = None,
    married: float | None = None,
    age_gap: float | None = None,
    inflation: Interest | None = None,
    death_before_retirement: bool = False,
) -> Capital:
    """The value at risk and the expected shortfall over simulations of the whole run-off.

    age: The age of one annuity. Give it or members.
    year: The year or date of the valuation. By default, the date of Records, or else 1
        January after the data.
    members: Members or Records, in place of the one annuity.
    level: The quantile, 0.995 for a value at risk at 99.5%.
    random_lifetimes: Also draw each member's own lifetime.
    """
    paths, payments = _simulation(simulation), Payments.from_options(interest, timing, frequency)
    benefits = Benefits.from_options(tranches, married, age_gap, inflation, death_before_retirement)
    target = Target.from_options(
        paths.extent, age, year, Stratum(sex, group, cause), members, payments, benefits
    )
    return run_off(
        target,
        paths,
        number(level, "level", 0.5, 0.99999),
        yes_or_no(random_lifetimes, "random_lifetimes"),
    )


def run_off(
    target: Target, paths: Simulation, level: float = LEVEL, lifetimes: bool = False
) -> Capital:
    """The run-off value at risk of a target, from arguments that are already checked."""
    central = paths.central()
    values = target.on_paths(paths, central)
    if values.size > 1 and np.ptp(values) < 1e-12 * values.max():
        raise InputError(
            f"the value is the same in every simulation of {paths.name}, so there is no risk."
        )
    if lifetimes:
        if not target.members:
            raise InputError("random lifetimes are for members, not for an annuity.")
        each = value_centrally(holdings := target.holdings(central)).values
        values *= random_liabilities(holdings, each, paths.paths, paths.seed) / (each.sum() or 1.0)
    items = {
        "run-off VaR": f"{target}, under {paths.name}",
        "paths": paths.paths,
        "seed": paths.seed,
    }
    items["random lifetimes"] = "yes" if lifetimes else "no"
    warnings = (*target.warnings(central), *paths.warnings)
    return capital_from("Run-off VaR", values, level, items, warnings)


def percentile(
    basis: Basis | Fit | Calibration,
    simulation: Simulation | Fit | Calibration,
    age: float | None = None,
    year: Time | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    members: MemberList | None = None,
    group: str | None = None,
    cause: str | None = None,
    tranches: TableOrPath | None = None,
    married: float | None = None,
    age_gap: float | None = None,
    inflation: Interest | None = None,
    death_before_retirement: bool = False,
) -> float:
    """The share of simulations in which an annuity or a liability is below a basis's value.

    basis: The basis whose prudence is to be measured.
    age: The age of one annuity. Give it or members.
    year: The year or date of the valuation. By default, the date of Records, or else 1
        January after the simulation's data.
    members: Members or Records, in place of the one annuity.
    """
    paths, payments = _simulation(simulation), Payments.from_options(interest, timing, frequency)
    benefits = Benefits.from_options(tranches, married, age_gap, inflation, death_before_retirement)
    target = Target.from_options(
        paths.extent, age, year, Stratum(sex, group, cause), members, payments, benefits
    )
    if isinstance(basis, Simulation):
        raise InputError("give the one basis first, and then the simulation.")
    given = target.on(as_source(basis, None).central())
    return float((run_off(target, paths).values < given).mean())


def _simulation(source: object) -> Simulation:
    if not isinstance(source, Fit | Calibration | Simulation):
        raise InputError(f"a Simulation or a Fit is needed here, not {type(source).__name__}.")
    return source if isinstance(source, Simulation) else source.simulate()
