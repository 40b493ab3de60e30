"""Members placed on a basis at a valuation date, as the kernels take them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.actuarial.courses import CERTAIN_DEATH
from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import NO_BENEFITS, Benefits
from xlmort.actuarial.portfolio.entitlements import (
    WHOLE,
    Spouses,
    as_lives,
    matched_tranches,
    members_in_force,
    statuses_at_valuation,
)
from xlmort.actuarial.portfolio.tranches import Tranche
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.columns import as_number
from xlmort.data.extracts.records import Records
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

# From one 31 December to the next is a year, give or take a leap day.
_LEAP_DAY = 0.01


@dataclass(frozen=True, eq=False)
class Holdings:
    """The members and their benefits, laid out for the valuation kernel.

    ``terms`` and ``strata`` have the kernel's rows. Ages in them count from the table's first.

    ``year`` is the valuation's place in the table, and ``gone`` the part of that year that is past.

    ``parts`` is the share of each of the ``tranches`` in each pension, and ``escalations`` is its
    yearly rise where the tranche has no increase of its own. ``married`` is the chance that each
    member has a spouse, which the share in ``terms`` includes. ``sexes`` has a row for the members
    and one for their spouses, as ``strata`` has. ``itemised`` says whether results are split by
    status and tranche, as they are for records or with any benefit terms.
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
    benefits: Benefits
    tranches: tuple[Tranche, ...]
    parts: Floats
    escalations: Floats
    married: Floats
    sexes: Ints
    statuses: Ints
    itemised: bool

    @classmethod
    def of(
        cls,
        members: Any,
        basis: Basis,
        year: Any,
        payments: Payments,
        cause: str | None = None,
        benefits: Benefits | None = None,
    ) -> "Holdings":
        """Check every member against the date and the basis."""
        extent, benefits = basis.extent, benefits or NO_BENEFITS
        members = as_lives(members, benefits)
        records = members if isinstance(members, Records) else None
        if records is None:
            members, faults = checked_members(members, benefits.age_gap is not None)
            time = valuation_time(year, members, extent)
            members, valued = members.at(time), None
        else:
            time = records.time if year is None else _one_time(year)
            members, in_force = members_in_force(records, time)
            faults, valued = Faults(members.name, members.rows), records.subset(in_force)
        columns, faults = members.columns, faults.about(members.rows)
        _, place = extent.locate(extent.first_age, math.floor(time), valuing=True)
        age, spouse_age = members.ages_at(time, faults)
        start_age, notes = start_ages(columns, age, faults)
        married = columns["spouse_share"] > 0
        spouses = Spouses.of(
            members, (age, spouse_age), benefits, extent.first_age, records is not None
        )
        spouse_age = spouses.ages
        for whose, young in (
            ("", age < extent.first_age),
            ("the spouse's ", married & (spouse_age < extent.first_age)),
        ):
            faults.add(
                young & ((spouse_age if whose else age) >= 0),
                f"{whose}age is below the basis, which starts at {extent.first_age}",
            )
        if records is not None and extent.rating:
            strata, about_groups = _rated_strata(extent, records, in_force, spouses.sexes, cause)
        else:
            known, about_groups = columns["sex"] >= 0, _about_groups(members, extent)
            whose = "for the spouse, "
            strata = [
                _strata(extent, members, columns["sex"], known, cause, faults, ""),
                _strata(extent, members, spouses.sexes, married & known, cause, faults, whose),
            ]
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
        terms[core.SHARE] *= spouses.married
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
        notes += [*about_groups, *spouses.warnings]
        waiting, itemised = terms[core.START] > 0, records is not None or benefits.stated
        tranches: tuple[Tranche, ...] = (Tranche(WHOLE),)
        parts, escalations = np.ones((1, len(members))), terms[None, core.ESCALATION]
        if itemised:
            tranches, parts, escalations, about_tranches = matched_tranches(
                members, valued, benefits, waiting
            )
            notes += [*about_tranches, *_about_inflation(benefits)]
        gone = 0.0 if extent.by_age_alone else time % 1
        return cls(
            members,
            basis,
            payments,
            time,
            int(place),
            gone,
            terms,
            np.array(strata),
            tuple(notes),
            benefits,
            tranches,
            parts,
            escalations,
            spouses.married,
            np.array([columns["sex"], spouses.sexes], dtype=np.int64),
            statuses_at_valuation(members, waiting),
            itemised,
        )

    @property
    def amounts(self) -> Floats:
        """The yearly amounts at the valuation date, tranches by lives."""
        return self.parts * self.terms[core.PENSION]

    def with_amounts(self, amounts: Floats) -> "Holdings":
        """The same lives with other yearly amounts, tranches by lives."""
        terms, pensions = self.terms.copy(), amounts.sum(axis=0)
        terms[core.PENSION] = pensions
        members = replace(self.members, columns={**self.members.columns, "pension": pensions})
        parts = np.divide(amounts, pensions, out=np.zeros_like(amounts), where=pensions != 0)
        return replace(self, members=members, terms=terms, parts=parts)

    def with_rates(self, rates: Floats) -> "Holdings":
        """The same lives on other rates for the same strata, years and ages."""
        return replace(self, basis=Basis(self.basis.extent, rates, self.basis.name))

    def subset(self, kept: Flags | Ints) -> "Holdings":
        """Some of the lives: those that are marked, or those at the given positions."""
        return replace(
            self,
            members=self.members.subset(kept),
            terms=np.ascontiguousarray(self.terms[:, kept]),
            strata=np.ascontiguousarray(self.strata[:, kept]),
            parts=self.parts[:, kept],
            escalations=self.escalations[:, kept],
            married=self.married[kept],
            sexes=self.sexes[:, kept],
            statuses=self.statuses[kept],
        )

    def revaluation(self, tranche: Tranche, times: Floats) -> Floats:
        """What 1 of a tranche that has not started has become by each time."""
        if tranche.revaluation is None:
            return np.ones_like(times)
        return tranche.revaluation.growth(self.benefits.inflation, times)

    def increases(self, tranche: Tranche, lives: Ints | int, rises: Floats) -> Floats:
        """What 1 of a tranche has become after so many anniversaries of these lives' starts."""
        if tranche.increase is None:
            return np.asarray((1 + self.escalations[self.tranches.index(tranche), lives]) ** rises)
        start, inflation = self.terms[core.START, lives], self.benefits.inflation
        growth = tranche.increase.growth
        return growth(inflation, start + rises) / growth(inflation, start)

    def death_probabilities(self, years: float = 1.0, spouses: bool = False) -> Floats:
        """The chance that each member, or each spouse, dies within so many years."""
        age, rates = self.terms[core.SPOUSE_AGE if spouses else core.AGE], self.rates
        last_year, last_age = rates.shape[1] - 1, rates.shape[2] - 1
        birthday, new_year = 1 - age % 1, 1 - self.gone
        total, reached = np.zeros((2, age.size))
        for year in range(math.ceil(years)):
            for edge in (np.minimum(birthday, new_year), np.maximum(birthday, new_year), 1.0):
                until = np.minimum(year + edge, years)
                middle = (reached + until) / 2
                # The rate that a life meets at the last age holds for ever.
                moving = np.minimum(middle, np.maximum(last_age - age, 0))
                in_year = np.minimum(self.gone + moving, last_year).astype(np.int64)
                at_age = np.minimum(age + middle, last_age).astype(np.int64)
                total += (until - reached) * rates[self.strata[int(spouses)], in_year, at_age]
                reached = np.broadcast_to(until, age.shape)
        return -np.expm1(-total * (1.0 if spouses else self.terms[core.FACTOR]))

    def aged(
        self, years: float, payments: Payments | None = None, spouses_die: bool = False
    ) -> "Holdings":
        """The same lives some years later if no member dies, with the assumed rises in pensions.

        Inflation moves along its forward rates, and so does interest unless other ``payments`` are
        given. With ``spouses_die``, the chance of being married falls by the spouse's mortality.
        Without it that chance stays as it is, as the next valuation will assume.
        """
        start, everyone = self.terms[core.START], np.arange(len(self.members))
        rises = np.floor(np.maximum(years - start + _LEAP_DAY, 0))
        growth = [
            self.revaluation(tranche, np.minimum(start, years))
            * self.increases(tranche, everyone, rises)
            for tranche in self.tranches
        ]
        older = self.with_amounts(self.amounts * np.array(growth))
        terms, in_payment = older.terms, np.maximum(years - start, 0.0)
        terms[[core.AGE, core.SPOUSE_AGE]] += years
        terms[core.START] = np.maximum(start - years, 0.0)
        terms[core.GUARANTEE] = np.maximum(terms[core.GUARANTEE] - in_payment, 0.0)
        surviving = 1 - self.death_probabilities(years, spouses=True) if spouses_die else 1.0
        terms[core.SHARE] *= surviving
        whole, gone = (0, 0.0) if self.basis.extent.by_age_alone else divmod(self.gone + years, 1)
        inflation = self.benefits.inflation and self.benefits.inflation.after(years)
        return replace(
            older,
            payments=payments or replace(self.payments, curve=self.payments.curve.after(years)),
            time=self.time + years if self.time else 0.0,
            year=min(self.year + int(whole), self.basis.extent.years.size - 1),
            gone=gone,
            benefits=replace(self.benefits, inflation=inflation),
            married=self.married * surviving,
        )

    @property
    def final_increase(self) -> float:
        """The highest yearly increase in the long run, which says whether values are finite."""
        inflation = self.benefits.inflation
        years = inflation.spots.size if inflation else 1
        return max(
            float(tranche.increase.yearly_rises(inflation, years)[-1])
            if tranche.increase
            else float(escalations.max())
            for tranche, escalations in zip(self.tranches, self.escalations, strict=True)
        )

    @cached_property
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
        tail = self.payments.years_to_vanish(lowest, self.final_increase)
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
    return _one_time(year)


def _one_time(year: Any) -> float:
    times = calendar_times(year)
    if times.size != 1 or not 1600 <= times.item() <= 2500:
        raise InputError(f"a valuation needs one year or date, not {year}.")
    return float(times.item())


def _about_groups(members: Members, extent: Extent) -> list[Finding]:
    """Warn where the members' groups and those of the basis do not bear on each other."""
    if members.groups and not labels(extent.strata, "group"):
        text = (
            "The basis is not split by group, so the members' groups do not change their mortality."
        )
        return [note(text)]
    if extent.rating and (members.columns["group"] < 0).any():
        factors = ", ".join(factor.name for factor in extent.rating.factors)
        text = (
            f"The basis is rated by {factors}, but those in {members.name} are valued as the "
            "scheme's average member. Read them with read_records to give each their own rates."
        )
        return [doubtful(text)]
    return []


def _about_inflation(benefits: Benefits) -> list[Finding]:
    if not (benefits.inflation and benefits.indexed):
        return []
    return [warning.prefixed("Inflation: ") for warning in benefits.inflation.warnings]


def _rated_strata(
    extent: Extent, records: Records, in_force: Flags, spouse_sexes: Ints, cause: Any
) -> tuple[list[Ints], list[Finding]]:
    """The strata of the lives in force and of their spouses, by the rating of the basis."""
    assert extent.rating is not None
    # This refuses a cause, which a rated basis never has.
    only(extent.strata, extent.strata[0].sex, None, cause)
    rated = extent.rating.groups_of(records)
    rated = replace(rated, members=rated.members[in_force], spouses=rated.spouses[in_force])
    strata = [
        rated.strata(extent, records.columns["sex"][in_force]),
        rated.strata(extent, spouse_sexes, spouse=True),
    ]
    entitled = records.columns["spouse_share"][in_force] > 0
    for lacking, who in ((strata[0] < 0, "members"), (strata[1][entitled] < 0, "spouses")):
        if lacking.any():
            raise InputError(
                f"the basis has only {extent.strata[0].sex} rates, but {who} in {records.name} are "
                "of the other sex. Calibrate a standard that has a table for each sex."
            )
    return [strata[0], np.maximum(strata[1], 0)], list(rated.warnings)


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
