"""What a list of members is worth."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, overload

import numpy as np
import pandas as pd

from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.actuarial.portfolio.central import STATUSES, Central, value_centrally, values_by_tranche
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.portfolio.lifetimes import random_liabilities
from xlmort.actuarial.portfolio.paths import value_on_paths
from xlmort.arguments import whole_number, yes_or_no
from xlmort.arrays import Floats
from xlmort.data.extracts.records import Records
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.dates import calendar_times, in_words
from xlmort.projection.basis import RateSource
from xlmort.projection.simulation import DEFAULT_PATHS, Simulation
from xlmort.projection.source import as_source
from xlmort.quantiles import FAN, described
from xlmort.report import Report
from xlmort.strata import SEXES
from xlmort.tables import TableMakers
from xlmort.types import (
    BasisLike,
    FitLike,
    Frequency,
    Interest,
    MemberList,
    RateSourceLike,
    TableOrPath,
    Time,
    Timing,
)
from xlmort_core import portfolio as core

# A liability is a float or an array. The default, which lets `Valuation` be written without either,
# is only for type checkers, since Python 3.11 has no such defaults.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Liability = TypeVar("Liability", covariant=True, default=Any)
else:
    from typing import TypeVar

    Liability = TypeVar("Liability", covariant=True)

_BANDS = (50, 60, 70, 80, 90)
_BAND_NAMES = ("under 50", "50-59", "60-69", "70-79", "80-89", "90 and over")
# Cash flows are listed until this share of the liability is left, and the last row takes that.
_TAIL = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Valuation(Report, Generic[Liability]):
    """The value of a list of members, as ``value`` gives it.

    ``liability`` is a number. On a Simulation, or with random lifetimes, it is an array with a
    value for each path. The duration and the other figures describe the central basis.
    """

    liability: Liability = field(kw_only=True)
    central: Central = field(kw_only=True)
    holdings: Holdings = field(kw_only=True)

    @property
    def duration(self) -> float:
        """The mean term of the payments in years, weighted by present value."""
        return self.central.duration

    def _table_makers(self) -> TableMakers:
        makers = {**super()._table_makers(), "members": self._members}
        if self.holdings.itemised:
            makers["tranches"] = lambda: _tranches(self.holdings, self.central)
        if isinstance(by_path := self.liability, np.ndarray):
            makers["paths"] = lambda: pd.DataFrame({"liability": by_path})
        return makers

    def _members(self) -> pd.DataFrame:
        holdings = self.holdings
        ids, sexes, pensions = (holdings.members.columns[name] for name in ("id", "sex", "pension"))
        ages = holdings.terms[core.AGE] + holdings.basis.extent.first_age
        columns = {"id": ids, "sex": np.array(SEXES)[sexes], "age": ages, "pension": pensions}
        columns["liability"] = self.central.values
        if holdings.itemised:
            labels = np.array([status.label for status in Status])
            columns |= {"status": labels[holdings.statuses], "at_risk": self.central.at_risk}
        return pd.DataFrame(columns)


@overload
def value(  # type: ignore[overload-overlap]
    basis: BasisLike | FitLike,
    members: MemberList,
    year: Time | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    random_lifetimes: Literal[False] = False,
    seed: int | None = None,
    cause: str | None = None,
    tranches: TableOrPath | None = None,
    married: float | None = None,
    age_gap: float | None = None,
    inflation: Interest | None = None,
    death_before_retirement: bool = False,
) -> Valuation[float]: ...
@overload
def value(
    basis: RateSourceLike,
    members: MemberList,
    year: Time | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    random_lifetimes: bool = False,
    seed: int | None = None,
    cause: str | None = None,
    tranches: TableOrPath | None = None,
    married: float | None = None,
    age_gap: float | None = None,
    inflation: Interest | None = None,
    death_before_retirement: bool = False,
) -> Valuation[Floats]: ...
def value(
    basis: RateSourceLike,
    members: MemberList,
    year: Time | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    random_lifetimes: bool = False,
    seed: int | None = None,
    cause: str | None = None,
    tranches: TableOrPath | None = None,
    married: float | None = None,
    age_gap: float | None = None,
    inflation: Interest | None = None,
    death_before_retirement: bool = False,
) -> Valuation[float] | Valuation[Floats]:
    """The liability of a list of members, with its cash flows, duration and split by sex and age.

    For Records, or with any of the last five arguments, it is also split by status and tranche.

    members: Records from read_records, Members from read_members, or a table of members.
    year: A year, meaning its 1 January, or a date. For Records it is by default their own date. It
        may also be left out for a table by age alone.
    random_lifetimes: Also draw each member's own lifetime, on each path or 10,000 times.
    seed: For those lifetimes. By default the simulation's, or 1.
    """
    payments = Payments.from_options(interest, timing, frequency)
    benefits = Benefits.from_options(tranches, married, age_gap, inflation, death_before_retirement)
    source = source_for(basis, members, year)
    simulation = source if isinstance(source, Simulation) else None
    holdings = Holdings.of(members, source.central(), year, payments, cause, benefits)
    liability: Any
    if simulation:
        central, liability = value_on_paths(holdings, simulation)
    else:
        central = value_centrally(holdings)
        liability = central.liability
    if yes_or_no(random_lifetimes, "random_lifetimes"):
        paths, usual = (simulation.paths, simulation.seed) if simulation else (DEFAULT_PATHS, 1)
        drawn = random_liabilities(
            holdings,
            central.values,
            paths,
            usual if seed is None else whole_number(seed, "seed", 0),
        )
        liability = liability * drawn / (central.liability or 1.0)

    headlines = heading_lines(holdings, "valuation")
    totals = {
        "members": len(holdings.members),
        "pensions": float(holdings.terms[core.PENSION].sum()),
    }
    totals |= {"liability": central.liability, "duration": central.duration}
    frames = {
        "totals": pd.DataFrame([totals]),
        "split": _split(holdings, central),
        "cash_flows": _cash_flows(central),
    }
    if holdings.itemised:
        frames["statuses"] = by_status(holdings, central)
        frames["cash_flows"] = frames["cash_flows"].assign(
            **_payments_by_status(holdings, central, len(frames["cash_flows"]))
        )
    if np.ndim(liability):
        frames["distribution"] = distribution(liability)
    warnings = (*holdings.warnings, *payments.curve.warnings, *source.warnings)
    title = f"Valuation of {holdings.members.name}"
    return Valuation(
        title,
        headlines | totals | (benefits.describe() if holdings.itemised else {}),
        frames,
        warnings,
        liability=liability,
        central=central,
        holdings=holdings,
    )


def heading_lines(holdings: Holdings, subject: str) -> dict[str, object]:
    """The first lines of a summary: who is valued, on what, when, and how they are paid."""
    return {
        subject: f"{holdings.members.name}, on {holdings.basis.name}",
        "date": in_words(holdings.time) if holdings.time else "any",
        "interest": holdings.payments.curve.name,
        "paid": str(holdings.payments),
    }


def source_for(basis: RateSourceLike, members: MemberList, year: Time | None) -> RateSource:
    """A Basis or Simulation as it is, or a Fit as its forecast to the valuation date or beyond."""
    if year is None and isinstance(members, Records):
        year = members.time
    return as_source(basis, None if year is None else np.floor(calendar_times(year)))


def distribution(values: Floats) -> pd.DataFrame:
    """One row: the mean, its Monte Carlo standard error, the standard deviation and quantiles."""
    return pd.DataFrame([described(values, sorted([0.005, *FAN, 0.5, 0.995]))])


def _split(holdings: Holdings, central: Central) -> pd.DataFrame:
    ages = holdings.terms[core.AGE] + holdings.basis.extent.first_age
    cells = holdings.members.columns["sex"] * len(_BAND_NAMES) + np.searchsorted(
        _BANDS, ages, side="right"
    )
    counts, pensions, values = (
        np.bincount(cells, w) for w in (None, holdings.terms[core.PENSION], central.values)
    )
    held = np.flatnonzero(counts)
    sexes, bands = np.divmod(held, len(_BAND_NAMES))
    columns = {
        "sex": np.array(SEXES)[sexes],
        "ages": np.array(_BAND_NAMES)[bands],
        "members": counts[held],
    }
    amounts = {
        "pensions": pensions[held],
        "liability": values[held],
        "share": values[held] / (central.liability or 1.0),
    }
    return pd.DataFrame(columns | amounts)


def by_status(holdings: Holdings, central: Central) -> pd.DataFrame:
    """The members, pensions, liability and duration of each status that anybody has."""
    rows = []
    for status, flows in zip(STATUSES, central.status_flows, strict=True):
        if (lives := holdings.statuses == status).any():
            liability = float(central.values[lives].sum())
            rows.append(
                {
                    "status": status.label,
                    "members": int(lives.sum()),
                    "pensions": float(holdings.terms[core.PENSION, lives].sum()),
                    "liability": liability,
                    "share": liability / (central.liability or 1.0),
                    "duration": float(flows[2].sum()) / (liability or 1.0),
                }
            )
    return pd.DataFrame(rows)


def _tranches(holdings: Holdings, central: Central) -> pd.DataFrame:
    amounts, values = holdings.amounts, values_by_tranche(holdings)
    rows = [
        (status.label, tranche.name, amounts[i, lives].sum(), values[i, lives].sum())
        for status in STATUSES
        if (lives := holdings.statuses == status).any()
        for i, tranche in enumerate(holdings.tranches)
    ]
    table = pd.DataFrame(rows, columns=["status", "tranche", "pensions", "liability"])
    return table.assign(share=table["liability"] / (central.liability or 1.0))


def _payments_by_status(holdings: Holdings, central: Central, years: int) -> dict[str, Floats]:
    """Each year's payments to those who have each status now, and to their spouses."""
    return {
        status.label: np.add.reduceat(flows[0], np.arange(years))
        for status, flows in zip(STATUSES, central.status_flows, strict=True)
        if (holdings.statuses == status).any()
    }


def _cash_flows(central: Central) -> pd.DataFrame:
    """Year 1 is the twelve months from the valuation date."""
    left = central.flows[1, ::-1].cumsum()[::-1]
    count = max(int((left > _TAIL * central.liability).sum()), 1)
    payments, worth = np.add.reduceat(central.flows[:2], np.arange(count), axis=1)
    return pd.DataFrame(
        {"year": np.arange(1, count + 1), "payments": payments, "present_value": worth}
    )
