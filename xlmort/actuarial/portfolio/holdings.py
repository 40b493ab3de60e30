"""Members placed on a basis at a valuation date, as the kernels take them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.actuarial.courses import CERTAIN_DEATH
from xlmort.actuarial.payments import Payments
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.columns import as_number
from xlmort.data.in_force import start_ages
from xlmort.data.intake.member_lists.status_words import NO_STATUS, Status
from xlmort.data.members import Members, checked_members
from xlmort.data.row_faults import Faults
from xlmort.dates import calendar_times
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.projection.basis import Basis
from xlmort.projection.extent import Extent
from xlmort.projection.generations import born_outside
from xlmort.strata import SEXES, ULTIMATE, labels, only
from xlmort_core import portfolio as core


@dataclass(frozen=True, eq=False)
class Holdings:
    """The members and their benefits, laid out for the valuation kernel.

    ``terms`` and ``strata`` have the kernel's rows. Ages in them count from the table's first.

    ``year`` is the valuation's place in the table, and ``gone`` the part of that year that is past.
    """

    members: Members
    basis: Basis
    payments: Payments
    time: float
    year: int
    gone: float
    terms: Floats
    strata: Ints
    warnings: tuple[Finding, ...]

    @classmethod
    def of(
        cls, members: Any, basis: Basis, year: Any, payments: Payments, cause: str | None = None
    ) -> "Holdings":
        """Check every member against the date and the basis."""
        members, faults = checked_members(members)
        extent = basis.extent
        time = valuation_time(year, members, extent)
        members = members.at(time)
        columns, faults = members.columns, faults.about(members.rows)
        _, place = extent.locate(extent.first_age, math.floor(time), valuing=True)
        age, spouse_age = members.ages_at(time, faults)
        start_age, notes = start_ages(columns, age, faults)
        married = columns["spouse_share"] > 0
        for whose, young in (
            ("", age < extent.first_age),
            ("the spouse's ", married & (spouse_age < extent.first_age)),
        ):
            faults.add(
                young & ((spouse_age if whose else age) >= 0),
                f"{whose}age is below the basis, which starts at {extent.first_age}",
            )
        spouse_sex = np.where(columns["spouse_sex"] < 0, 1 - columns["sex"], columns["spouse_sex"])
        known = columns["sex"] >= 0
        strata = [_strata(extent, members, columns["sex"], known, cause, faults, "")]
        strata.append(
            _strata(extent, members, spouse_sex, married & known, cause, faults, "for the spouse, ")
        )
        if extent.strata[0].group == ULTIMATE:
            selected = np.array([as_number(s.group) or 0 for s in extent.strata])[strata[0]]
            faults.add(age < selected, "age is below the group, which is the age at selection")
        faults.refuse()

        started = age - start_age
        terms = np.empty((8, len(members)))
        terms[core.AGE], terms[core.PENSION] = age - extent.first_age, columns["pension"]
        terms[core.SPOUSE_AGE] = np.where(married, spouse_age - extent.first_age, 0.0)
        terms[core.START] = np.fmax(-started, 0.0)
        terms[core.GUARANTEE] = np.fmax(columns["guarantee"] - np.fmax(started, 0.0), 0.0)
        for row, name, usual in (
            (core.ESCALATION, "escalation", 0.0),
            (core.SHARE, "spouse_share", 0.0),
            (core.FACTOR, "mortality_factor", 1.0),
        ):
            terms[row] = np.where(np.isnan(columns[name]), usual, columns[name])
        notes = [*members.warnings, *notes, *born_outside(basis.warnings, time - age)]
        earliest = np.fmin.reduce(start_age)
        unexplained = columns.get("status", NO_STATUS) <= Status.ACTIVE
        if (young := np.isnan(start_age) & (age < earliest) & unexplained).any():
            notes.append(
                doubtful(
                    f"In {members.name}, pensions with a blank start_age are paid at once, though "
                    f"no other starts before {earliest:g}: {faults.named(young)}."
                )
            )
        if members.groups and not labels(extent.strata, "group"):
            notes.append(
                note(
                    "The basis is not split by group, so the members' groups do not change their "
                    "mortality."
                )
            )
        gone = 0.0 if extent.by_age_alone else time % 1
        return cls(
            members, basis, payments, time, int(place), gone, terms, np.array(strata), tuple(notes)
        )

    @property
    def rates(self) -> Floats:
        """Strata by years from the valuation's by ages."""
        return np.minimum(self.basis.rates[:, self.year :], CERTAIN_DEATH)

    @property
    def length(self) -> int:
        """The years in which anything is paid."""
        terms, married = self.terms, self.terms[core.SHARE] > 0
        used = (
            np.flatnonzero(np.bincount(self.strata[0]) > 0).tolist()
            + np.unique(self.strata[1, married]).tolist()
        )
        youngest = min(
            terms[core.AGE].min(), terms[core.SPOUSE_AGE].min(where=married, initial=np.inf)
        )
        to_last_age = max(self.basis.extent.ages.size - math.floor(youngest), 0)
        lowest = self.rates[used, : to_last_age + 1, -1].min() * min(terms[core.FACTOR].min(), 1.0)
        tail = self.payments.years_to_vanish(lowest, terms[core.ESCALATION].max())
        latest = math.ceil((terms[core.START] + terms[core.GUARANTEE]).max())
        return math.ceil((max(to_last_age, latest) + tail + 2) / core.LANES) * core.LANES


def valuation_time(year: Any, members: Members, extent: Extent) -> float:
    """The valuation date as a year with its fraction. Ages on a table by age alone need none."""
    if year is None:
        dated = any(
            (~np.isnat(members.columns[name])).any() for name in ("birth_date", "spouse_birth_date")
        )
        if dated or not extent.by_age_alone:
            raise InputError("give the year or the date of the valuation.")
        return 0.0
    times = calendar_times(year)
    if times.size != 1 or not 1600 <= times.item() <= 2500:
        raise InputError(f"a valuation needs one year or date, not {year}.")
    return float(times.item())


def _strata(
    extent: Extent,
    members: Members,
    sexes: Ints,
    needed: Flags,
    cause: Any,
    faults: Faults,
    whose: str,
) -> Ints:
    """Each life's stratum. A spouse has the member's group, unless that is an age at selection."""
    grouped = labels(extent.strata, "group")
    by_group = bool(grouped) and not (whose and grouped[0] == ULTIMATE)
    codes = np.where(needed, 1 + sexes + 2 * (members.columns["group"] + 1) * by_group, 0)
    stratum_of_code = np.zeros(codes.max() + 1, dtype=np.int64)
    for code in np.flatnonzero(np.bincount(codes)[1:]):
        group, sex = divmod(code, 2)
        try:
            stratum_of_code[code + 1] = only(
                extent.strata, SEXES[sex], members.groups[group - 1] if group else None, cause
            )
        except InputError as error:
            faults.add(
                codes == code + 1, f"{whose}the basis does not suit: {str(error)[:150].rstrip('.')}"
            )
    return stratum_of_code[codes]
