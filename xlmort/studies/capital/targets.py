"""What capital is held for: one annuity, or a list of members."""

import hashlib
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from xlmort.actuarial.annuities import life_annuities
from xlmort.actuarial.lives import Lives
from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import NO_BENEFITS, Benefits
from xlmort.actuarial.portfolio.central import value_centrally
from xlmort.actuarial.portfolio.entitlements import as_lives
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.portfolio.paths import value_on_paths
from xlmort.arrays import Floats
from xlmort.data.extracts.records import Records
from xlmort.data.in_force import check_normal_ages
from xlmort.data.members import Members, checked_members
from xlmort.dates import calendar_times, in_words
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.projection.basis import Basis
from xlmort.projection.extent import Extent
from xlmort.projection.query import Query
from xlmort.projection.simulation import Simulation
from xlmort.strata import Stratum

# Released templates look for these words at the start of a measure's first warning.
EARLY = "The valuation date"
EARLY_DATE = "early-valuation-date"
# The liabilities that were last found on each simulation's paths, and a digest of whose they are.
_last_liabilities: WeakKeyDictionary[Simulation, tuple[bytes, Floats]] = WeakKeyDictionary()
# With more members, the central valuation that identifies them costs more than it may save.
_MOST_REMEMBERED = 10_000


@dataclass(frozen=True, eq=False)
class Target:
    """One annuity or a list of members, with the time of valuation and the terms of payment.

    ``time`` is None only on a table by age alone.
    """

    age: Any
    stratum: Stratum
    members: Members | Records | None
    time: float | None
    payments: Payments
    benefits: Benefits = NO_BENEFITS

    @classmethod
    def from_options(
        cls,
        extent: Extent,
        age: Any,
        year: Any,
        stratum: Stratum,
        members: Any,
        payments: Payments,
        benefits: Benefits = NO_BENEFITS,
    ) -> "Target":
        """Check the user's arguments.

        The default date is that of Records, or else 1 January after the last year of data.
        """
        if (age is None) == (members is None):
            raise InputError("give either an age, for one annuity, or members.")
        if np.size(age) != 1 or np.size(year) != 1:
            raise InputError("capital is for one age and one date at a time.")
        if members is not None and (stratum.sex or stratum.group):
            raise InputError("members have their own sexes and groups; leave those out.")
        if members is None and benefits.stated:
            raise InputError(
                "tranches, married, age_gap, inflation and death_before_retirement are for "
                "members, not for one annuity."
            )
        members = None if members is None else as_lives(members, benefits)
        if isinstance(members, Records):
            year = members.time if year is None else year
        elif members is not None:
            members, faults = checked_members(members, benefits.age_gap is not None)
            check_normal_ages(members.columns, members.columns["age"], faults)
            faults.refuse()
        if year is None and extent.last_data_year:
            year = extent.last_data_year + 1
        time = None if year is None else float(calendar_times(year).item())
        return cls(age, stratum, members, time, payments, benefits)

    def on(self, basis: Basis) -> float:
        """The target's value on a basis."""
        if self.members:
            return value_centrally(self.holdings(basis)).liability
        return float(basis.answer(self.query(basis))[0])

    def on_paths(self, paths: Simulation, central: Basis) -> Floats:
        """The target's value on each path of a simulation, whose central path is given."""
        if self.members:
            return _liabilities(self.holdings(central), paths)
        return paths.answer(self.query(central))[:, 0]

    def query(self, central: Basis) -> Query:
        """The query that values the target on simulated paths around this central basis."""
        if self.members and (
            query := value_centrally(self.holdings(central), for_paths=True).query
        ):
            return query
        sex, group, cause = self.stratum
        return life_annuities(
            Lives.on(central, self.age, self.time, sex, "cohort", group, cause), self.payments
        ).query

    def holdings(self, basis: Basis) -> Holdings:
        """The members' pensions, placed on a basis."""
        return Holdings.of(
            self.members, basis, self.time, self.payments, self.stratum.cause, self.benefits
        )

    def warnings(self, basis: Basis) -> tuple[Finding, ...]:
        """Warn of a date so early that it leaves out risk, then of the members and the curve."""
        member_warnings = self.holdings(basis).warnings if self.members else ()
        notes = [*member_warnings, *self.payments.curve.warnings]
        if self.time and self.time < (last := basis.extent.last_data_year or 0):
            early = doubtful(
                f"{EARLY}, {in_words(self.time)}, is before the last year of data, {last}. The "
                "years between are known and carry no risk, so capital is too low. Check the date.",
                EARLY_DATE,
            )
            return early, *notes
        return tuple(notes)

    def __str__(self) -> str:
        whose = "" if self.stratum == Stratum() else f" ({self.stratum})"
        what = (
            self.members.name
            if self.members
            else f"an annuity at {float(np.ravel(self.age)[0]):g}{whose}"
        )
        when = f" on {in_words(self.time)}" if self.time else ""
        return f"{what}{when}, paid {self.payments}, at {self.payments.curve.name}"


def _liabilities(holdings: Holdings, paths: Simulation) -> Floats:
    """Each path's liability. A workbook asks for it twice, for run-off capital and a percentile.

    The same lives, with exactly the same central values and cash flows, are the same holdings.
    """
    if len(holdings.members) > _MOST_REMEMBERED:
        return value_on_paths(holdings, paths)[1]
    central = value_centrally(holdings)
    parts = holdings.terms, holdings.strata, holdings.rates, central.values, central.flows
    digest = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
    last = _last_liabilities.get(paths)
    if last is None or last[0] != digest:
        last = _last_liabilities[paths] = digest, value_on_paths(holdings, paths)[1]
    return last[1].copy()
