"""The risk margin for longevity: the cost of holding the standard formula's capital in run-off."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.actuarial.portfolio.central import STATUSES, gather, value_centrally
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.portfolio.valuation import heading_lines, source_for
from xlmort.arguments import number
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.projection.adjusted import adjust
from xlmort.report import Report
from xlmort.studies.capital.measures import STANDARD_SHOCK
from xlmort.types import Frequency, Interest, MemberList, RateSourceLike, TableOrPath, Time, Timing

COST_OF_CAPITAL = 0.06
# The run-off is listed until less than this share of the risk margin is left.
_TAIL = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class RiskMargin(Report):
    """A risk margin, as an ``amount`` of money and as a ``share`` of the liability."""

    amount: float = field(kw_only=True)
    share: float = field(kw_only=True)


def risk_margin(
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
    cost_of_capital: float = COST_OF_CAPITAL,
    taper: float = 1,
    taper_floor: float = 0,
    cause: str | None = None,
) -> RiskMargin:
    """The risk margin for longevity: the cost of the standard formula's capital until run-off.

    It is cost_of_capital x the sum over t = 0, 1, ... of max(taper^t, taper_floor) SCR(t) v(t + 1).
    SCR(t) is the rise in the value at t of the cash flows still to come if every q then falls by
    20% for good. Until t, lives die as the basis expects.

    basis: A Basis or a Fit. For a Simulation, its central forecast is used.
    members: Records from read_records, Members from read_members, or a table of members.
    year: The year or date of the valuation. For Records it is by default their own date.
    cost_of_capital: The annual cost of holding capital, 0.06 for 6%.
    taper: The factor by which each year's capital counts less than that of the year before, such
        as 0.9. With 1 there is no taper.
    taper_floor: The least that any year's capital counts for, such as 0.25.
    """
    payments = Payments.from_options(interest, timing, frequency)
    benefits = Benefits.from_options(tranches, married, age_gap, inflation, death_before_retirement)
    central = source_for(basis, members, year).central()
    holdings = Holdings.of(members, central, year, payments, cause, benefits)
    return risk_margin_of(holdings, cost_of_capital, taper, taper_floor)


def risk_margin_of(
    holdings: Holdings,
    cost_of_capital: float = COST_OF_CAPITAL,
    taper: float = 1,
    taper_floor: float = 0,
) -> RiskMargin:
    """The risk margin of members who are placed on a basis already."""
    cost = number(cost_of_capital, "cost_of_capital, which is a fraction,", 0, 0.5)
    taper, floor = number(taper, "taper", 0, 1), number(taper_floor, "taper_floor", 0, 1)
    if floor and taper == 1:
        raise InputError("taper_floor limits a taper, so give taper too, such as 0.9.")
    central = value_centrally(holdings)
    if not central.liability > 0:
        raise InputError("the liability is nil, so it has no risk margin.")
    stressed = holdings.with_rates(adjust(holdings.basis, shock=STANDARD_SHOCK).rates)
    years = np.arange(max(stressed.length, holdings.length))
    discounts = holdings.payments.curve.discount(np.arange(years.size + 1))
    weights = np.maximum(taper**years, floor)

    rows, capital = [], np.zeros(years.size)
    for status in STATUSES:
        if (lives := holdings.statuses == status).any():
            liability = float(central.values[lives].sum())
            rises = _rises(holdings.subset(lives), stressed.subset(lives), liability, years.size)
            capital += (of_status := rises / discounts[:-1])
            margin = cost * float(weights * of_status @ discounts[1:])
            rows.append((status.label, liability, of_status[0], margin, margin / (liability or 1)))
    costs = cost * weights * capital * discounts[1:]
    amount, flows = float(costs.sum()), np.pad(central.flows[1], (0, years.size))[: years.size]
    run_off = pd.DataFrame(
        {
            "year": years,
            "liability": flows[::-1].cumsum()[::-1] / discounts[:-1],
            "scr": capital,
            "taper": weights,
            "discount": discounts[1:],
            "cost": costs,
        }
    )
    left = np.abs(capital * discounts[1:])[::-1].cumsum()[::-1]
    columns = ["status", "liability", "scr", "risk_margin", "share"]
    share = amount / central.liability
    headlines = heading_lines(holdings, "risk margin for") | {
        "risk margin": amount,
        "share of the liability": share,
        "liability": central.liability,
        "SCR": float(capital[0]),
        "cost of capital": cost,
        "taper": "none" if taper == 1 else f"max({taper:g}^t, {floor:g})",
    }
    return RiskMargin(
        f"Risk margin of {holdings.members.name}",
        headlines,
        {
            "run_off": run_off[: max(int((left > _TAIL * left[0]).sum()), 1)],
            "statuses": pd.DataFrame(rows, columns=columns),
        },
        (*holdings.warnings, *holdings.payments.curve.warnings, *holdings.basis.warnings),
        amount=amount,
        share=share,
    )


def _rises(holdings: Holdings, stressed: Holdings, liability: float, years: int) -> Floats:
    """The rise in today's liability if the stress starts after 0, 1, ... whole years.

    The first is exact. The later ones follow the survival of lives at whole ages, between which
    the members are interpolated, and are scaled to agree with the first.
    """
    central, nodes, singles, corners = gather(stressed, for_paths=True)
    assert nodes is not None
    rises = nodes.later_stresses(holdings, stressed, singles, corners)
    exact = central.liability - liability
    scale = exact / rises[0] if rises[0] else 0.0
    return np.pad(rises * scale, (0, years))[:years]
