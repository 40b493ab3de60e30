"""How a liability moves with its assumptions, and the figures that IAS 19 discloses with it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from xlmort.actuarial.interest import Curve
from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.actuarial.portfolio.central import STATUSES, value_centrally
from xlmort.actuarial.portfolio.expectancies import AverageMember
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.portfolio.valuation import by_status, heading_lines, source_for
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.standards.improvement_fit import ImprovementFit
from xlmort.projection.adjusted import faster_improvement
from xlmort.projection.basis import Basis
from xlmort.report import Report
from xlmort.strata import SEXES
from xlmort.studies.calibration.result import Calibration
from xlmort.types import Frequency, Interest, MemberList, RateSourceLike, TableOrPath, Time, Timing

LIFE_EXPECTANCY = "Life expectancy +1 year"
AGE_RATING = "Age rating -1 year"
MORTALITY = "Mortality -10%"
LONG_TERM_RATE = "Long-term rate +0.25%"
LONG_TERM_STEP = 0.0025
_RATE_STEP = 0.005
_DISCLOSED_AGE, _YEARS_YOUNGER = 65, 20
_CONVERGENCE, _TAPER = 20, "85-110"

# A change of assumption gives its definition in words, and the holdings after it.
Change = Callable[[Holdings], tuple[str, Holdings]]


def sensitivities(
    basis: RateSourceLike,
    members: MemberList,
    year: Time | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    tranches: TableOrPath | None = None,
    married: float | None = None,
    age_gap: float | None = None,
    inflation: Interest | None = None,
    death_before_retirement: bool = False,
    long_term_basis: RateSourceLike | None = None,
    cause: str | None = None,
) -> Report:
    """How a liability moves with each assumption, with IAS 19's life expectancies and duration.

    The changes are: life expectancy +1 year, an age rating of -1, mortality -10%, the long-term
    rate of improvement +0.25%, and the discount rate and inflation +0.5% and -0.5%. The table
    "definitions" says exactly what each means. Life expectancies are cohort ones at 65, for those
    aged 65 and 45 now, averaged over the members of each sex in proportion to their pensions.

    basis: A Basis or a Fit. For a Simulation, its central forecast is used.
    members: Records from read_records, Members from read_members, or a table of members.
    year: The year or date of the valuation. For Records it is by default their own date.
    long_term_basis: The same basis, projected again with a long-term rate that is 0.25% higher.
        An apci or rpec fit, or a calibration of one, needs none. For any other basis, the default
        is a further improvement of 0.25% a year that is phased in over 20 years.
    """
    payments = Payments.from_options(interest, timing, frequency)
    benefits = Benefits.from_options(tranches, married, age_gap, inflation, death_before_retirement)
    central = source_for(basis, members, year).central()
    holdings = Holdings.of(members, central, year, payments, cause, benefits)
    if long_term_basis is None:
        long_term_basis = _with_higher_long_term_rate(basis)
    if long_term_basis is None:
        return sensitivities_of(holdings)
    higher = source_for(long_term_basis, members, year).central()
    return sensitivities_of(holdings, Holdings.of(members, higher, year, payments, cause, benefits))


def _with_higher_long_term_rate(basis: RateSourceLike) -> RateSourceLike | None:
    """The basis with its own long-term rate raised, if it has one that is a single number."""
    fit = basis.standard if isinstance(basis, Calibration) else basis
    if not isinstance(fit, ImprovementFit):
        return None
    stated = fit.recipe.options.get("long_term_rate")
    if not (stated is None or np.isscalar(stated)) or ":" in str(stated):
        return None
    higher = fit.with_long_term_rate(fit.long_term_rate + LONG_TERM_STEP)
    return replace(basis, standard=higher) if isinstance(basis, Calibration) else higher


def sensitivities_of(holdings: Holdings, long_term: Holdings | None = None) -> Report:
    """The sensitivities of members who are placed on a basis already.

    ``long_term`` is the same members on the basis with its own long-term rate 0.25% higher.
    """
    holdings = replace(holdings, itemised=True)
    central = value_centrally(holdings)
    if not central.liability > 0:
        raise InputError("the liability is nil, so it has no sensitivities.")
    age = max(_DISCLOSED_AGE, holdings.basis.extent.first_age)
    averages = [average for sex in SEXES if (average := AverageMember.of(holdings, sex, age))]
    statuses = [status for status in STATUSES if (holdings.statuses == status).any()]
    rows, definitions, warnings = [], [], list[Finding]()
    for name, make in _changes(averages, long_term).items():
        try:
            definition, changed = make(holdings)
            values = central.values if changed is holdings else value_centrally(changed).values
        except InputError as error:
            warnings.append(note(f"There is no figure for {name}: {error}"))
            continue
        changes = values - central.values
        change = float(changes.sum())
        rows.append(
            {"sensitivity": name, "liability": central.liability + change, "change": change}
            | {"share": change / central.liability}
            | {s.label: float(changes[holdings.statuses == s].sum()) for s in statuses}
        )
        definitions.append((name, definition))
    if not holdings.benefits.indexed:
        warnings.append(note("No pension is linked to inflation, so inflation changes nothing."))
    expectancies = pd.DataFrame(
        [
            (average.sex, age - years, age, average.life_expectancy(years_ahead=years))
            for average in averages
            if average.of_members
            for years in (0, _YEARS_YOUNGER)
        ],
        columns=["sex", "age_now", "from_age", "life_expectancy"],
    )
    headlines = heading_lines(holdings, "sensitivities of")
    headlines |= {"liability": central.liability, "duration": central.duration}
    for sex, age_now, _, years in expectancies.itertuples(index=False):
        headlines[f"life expectancy at {age}, {sex} aged {age_now}"] = years
    frames = {
        "sensitivities": pd.DataFrame(rows),
        "life_expectancies": expectancies,
        "statuses": by_status(holdings, central),
        "definitions": pd.DataFrame(definitions, columns=["sensitivity", "definition"]),
    }
    inherited = *holdings.warnings, *holdings.payments.curve.warnings, *holdings.basis.warnings
    title = f"Sensitivities of {holdings.members.name}"
    return Report(title, headlines, frames, (*inherited, *warnings))


def _changes(averages: list[AverageMember], long_term: Holdings | None) -> dict[str, Change]:
    """The changes of assumption by name, in the order in which they are shown."""
    steps = (_RATE_STEP, -_RATE_STEP)
    return {
        LIFE_EXPECTANCY: partial(_a_year_longer, averages),
        AGE_RATING: _a_year_younger,
        MORTALITY: _lighter,
        LONG_TERM_RATE: partial(_projected_again, long_term) if long_term else _improving_faster,
        **{f"Discount rate {step:+.1%}": partial(_other_interest, step) for step in steps},
        **{f"Inflation {step:+.1%}": partial(_other_inflation, step) for step in steps},
    }


def _a_year_younger(holdings: Holdings) -> tuple[str, Holdings]:
    rates = holdings.basis.rates
    younger = np.concatenate([rates[..., :1], rates[..., :-1]], axis=-1)
    return "Every life has the rates of one a year younger.", holdings.with_rates(younger)


def _lighter(holdings: Holdings) -> tuple[str, Holdings]:
    lighter = holdings.with_rates(0.9 * holdings.basis.rates)
    return "Every force of mortality is multiplied by 0.9.", lighter


def _projected_again(long_term: Holdings, _: Holdings) -> tuple[str, Holdings]:
    return "The basis is projected again, with its own long-term rate 0.25% higher.", long_term


def _other_interest(step: float, holdings: Holdings) -> tuple[str, Holdings]:
    payments = replace(holdings.payments, curve=_shifted(holdings.payments.curve, step))
    definition = f"Every spot rate of interest moves by {100 * step:+g} percentage points."
    return definition, replace(holdings, payments=payments)


def _other_inflation(step: float, holdings: Holdings) -> tuple[str, Holdings]:
    definition = (
        f"Every spot rate of inflation moves by {100 * step:+g} percentage points, before any "
        "floor and cap. Fixed increases and the discount rate stay as they are."
    )
    if not (holdings.benefits.indexed and (inflation := holdings.benefits.inflation)):
        return definition, holdings
    benefits = replace(holdings.benefits, inflation=_shifted(inflation, step))
    return definition, replace(holdings, benefits=benefits)


def _shifted(curve: Curve, step: float) -> Curve:
    return replace(curve, spots=curve.spots + step)


def _a_year_longer(averages: list[AverageMember], holdings: Holdings) -> tuple[str, Holdings]:
    """Scale each sex's mortality so that its average member lives a year longer.

    Each sex gets strata of its own, since a basis that is not split by sex serves both.
    """
    basis, solved = holdings.basis, {a.sex: a.multiplier_for(1.0) for a in averages}
    rates = np.concatenate([solved.get(sex, 1.0) * basis.rates for sex in SEXES])
    strata = holdings.strata + len(basis.rates) * holdings.sexes
    doubled = Basis(replace(basis.extent, strata=2 * basis.extent.strata), rates, basis.name)
    multipliers = " and ".join(f"{solved[sex]:.4f} for {sex}s" for sex in solved)
    definition = (
        f"Every force of mortality is multiplied by {multipliers}, which adds one year to the "
        f"average life expectancy of each sex at {averages[0].age}."
    )
    return definition, replace(holdings, basis=doubled, strata=strata)


def _improving_faster(holdings: Holdings) -> tuple[str, Holdings]:
    """Phase in a faster improvement, as ``adjust`` does when it converges to a long-term rate."""
    basis, this_year = holdings.basis, math.floor(holdings.time)
    start = basis.extent.last_data_year or this_year - 1
    after = f"the {_CONVERGENCE} years after {start}"
    if basis.extent.by_age_alone:
        # The table needs years of its own, and any will do if the valuation has no date.
        this_year, after = this_year or 2000, f"the next {_CONVERGENCE} years"
        extent = replace(basis.extent, first_year=this_year, horizon_year=this_year + 1)
        rates = np.broadcast_to(basis.rates, (len(extent.strata), *extent.shape))
        basis, start = Basis(extent, rates, basis.name), this_year - 1
        holdings = replace(holdings, basis=basis, year=0, gone=holdings.time % 1)
    factors = faster_improvement(basis.extent, LONG_TERM_STEP, start, _CONVERGENCE, _TAPER)
    definition = (
        f"Mortality falls by a further 0.25% a year. That is phased in over {after}, and tapers "
        f"to nothing over ages {_TAPER}."
    )
    return definition, holdings.with_rates(basis.rates * factors)
