"""Who is to be valued, and what each of them and their spouses is entitled to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.actuarial.portfolio.tranches import Tranche, tranche_key
from xlmort.arrays import Flags, Floats
from xlmort.data.extracts.audit import CHANGED_AT_DEATH
from xlmort.data.extracts.money_year import DEAD_AMOUNTS
from xlmort.data.extracts.reading import read_records
from xlmort.data.extracts.records import Records
from xlmort.data.intake.member_lists.status_words import NO_STATUS, Status
from xlmort.data.members import COLUMNS, Members
from xlmort.data.pensions import ZEROED_AT_DEATH
from xlmort.data.row_faults import Faults
from xlmort.dates import date_at, in_words, year_fraction
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import counted

# The name of the one tranche of a pension that is not split.
WHOLE = "pension"
NO_REVALUATION = "no-revaluation"
_ABOUT_THE_DEAD = (DEAD_AMOUNTS, ZEROED_AT_DEATH, CHANGED_AT_DEATH)
_USUAL_AGE_GAP = 3.0
# An extract serves for a valuation this many years away without a note, and without a doubt.
_SAME_DATE, _NEAR_DATE = 0.09, 0.51


def as_lives(members: Any, benefits: Benefits) -> Any:
    """The members as they were given, except that a table with tranches is read as Records."""
    if len(benefits.tranches) > 1 and not isinstance(members, Members | Records):
        return read_records(members)
    return members


def members_in_force(records: Records, time: float) -> tuple[Members, Flags]:
    """The lives of an extract that are owed a pension at a time, and their marks in the extract."""
    in_force = records.in_force_flags(time)
    if date_at(time) == records.date:
        # An extract stands at the end of its day, when those who died or left on it are gone.
        in_force &= records.in_force_flags()
    if not in_force.any():
        raise InputError(f"nobody in {records.name} is in force on {in_words(time)}.")
    columns = {name: records.columns[name][in_force] for name in COLUMNS if name != "age"}
    columns["age"] = np.full(int(in_force.sum()), np.nan)
    columns["spouse_age"] = columns["spouse_age"] + (time - records.time)
    columns["status"] = records.columns["last_status"][in_force]
    rows = np.asarray(records.rows)[in_force]
    faults = Faults(records.name, rows)
    ended = records.columns["status"][in_force] >= Status.DECEASED
    faults.add(
        ended & ~(columns["pension"] > 0),
        f"the member was still in force on {in_words(time)}, but the row has no pension. Complete "
        "it, or use an extract that was drawn up on that date",
    )
    faults.refuse()
    warnings = [*records.warnings, *_about_dates(records, time)]
    if not ended.any():
        # The pensions of the dead are not valued. A basis that rests on them has its own warning.
        warnings = [warning for warning in warnings if warning.code not in _ABOUT_THE_DEAD]
    # An extract often carries the member's share over to the widow's row, where it means nothing.
    unrecorded = np.isnat(columns["spouse_birth_date"]) & np.isnan(columns["spouse_age"])
    dependants = (columns["status"] == Status.DEPENDANT) & (columns["spouse_share"] > 0)
    if (widowed := dependants & unrecorded).any():
        columns["spouse_share"] = np.where(widowed, 0.0, columns["spouse_share"])
        text = f"In {records.name}, no spouse is assumed for a dependant who has a spouse_share"
        warnings.append(note(f"{text} ({faults.named(widowed)})."))
    return Members(columns, rows, records.groups, records.name, tuple(warnings)), in_force


def _about_dates(records: Records, time: float) -> list[Finding]:
    if (apart := abs(time - records.time)) < _SAME_DATE:
        return []
    later = " Nobody is taken to have died or retired in between." if time > records.time else ""
    text = (
        f"The valuation is on {in_words(time)}, but {records.name} is as at "
        f"{in_words(year_fraction(records.date))}. Its amounts are valued as they stand.{later} "
        "Check both dates."
    )
    return [note(text) if apart < _NEAR_DATE else doubtful(text)]


def statuses_at_valuation(members: Members, waiting: Flags) -> Any:
    """Each life's status. Where it is not known, it is deferred if ``waiting``, else pensioner."""
    status = members.columns.get("status", np.int64(NO_STATUS))
    known = (status >= Status.ACTIVE) & (status <= Status.DEPENDANT)
    return np.where(known, status, np.where(waiting, Status.DEFERRED, Status.PENSIONER))


def matched_tranches(
    members: Members, records: Records | None, benefits: Benefits, waiting: Flags
) -> tuple[tuple[Tranche, ...], Floats, Floats, list[Finding]]:
    """The tranches of the members' pensions, their shares and escalations, and any warnings.

    The shares, and the escalations that the members' own rows give, are tranches by lives.
    ``records`` has the same lives, if they came from an extract. ``waiting`` marks those whose
    pensions have not started.
    """
    pension, amounts = members.columns["pension"], records.tranches if records else {}
    if amounts:
        tranches = _by_name(members.name, amounts, benefits.tranches)
        split = np.array([amounts[tranche.name] for tranche in tranches])
        shares = np.divide(split, pension, out=np.zeros_like(split), where=pension != 0)
    elif len(benefits.tranches) > 1:
        raise InputError(
            f"tranches has {len(benefits.tranches)} rows, but the pensions of {members.name} are "
            "not split. Read it with read_records, with a column pension_NAME for each tranche, or "
            "give one row for the whole pension."
        )
    else:
        tranches, shares = benefits.tranches or (Tranche(WHOLE),), np.ones((1, len(members)))

    by_tranche = records.escalations if records else {}
    escalations = np.array(
        [by_tranche.get(t.name, members.columns["escalation"]) for t in tranches]
    )
    all_stated, level = all(tranche.increase for tranche in tranches), []
    for tranche, share, rises in zip(tranches, shares, escalations, strict=True):
        recorded = (~np.isnan(rises[share > 0])).any()
        if tranche.increase and recorded and (all_stated or tranche.name in by_tranche):
            raise InputError(
                f"{members.name} gives the escalation of {tranche.name}, and so does tranches. "
                "Leave its increase in tranches blank, or ignore that column of the members."
            )
        if share.any() and not (tranche.increase or recorded):
            level.append(tranche.name)
    if level and benefits.tranches:
        raise InputError(
            f"the increase of the tranche {level[0]} is blank. If it has none, write 0."
        )
    warnings = []
    if level:
        names = f" ({', '.join(level)})" if amounts else ""
        warnings.append(
            doubtful(
                f"No increases are given, so the pensions of {members.name}{names} are valued as "
                "level. Give tranches, with an increase of 0 where that is right."
            )
        )
    unrevalued = [
        i for i, t in enumerate(tranches) if t.revaluation is None and shares[i, waiting].any()
    ]
    if unrevalued:
        count = int((shares[unrevalued][:, waiting] > 0).any(axis=0).sum())
        names = f" of {', '.join(tranches[i].name for i in unrevalued)}" if amounts else ""
        text = (
            f"The pensions of {counted(count, 'active or deferred member')} have no revaluation"
            f"{names} until they start. Give one in tranches, or 0 if there is none."
        )
        warnings.append(doubtful(text, NO_REVALUATION))
    if benefits.inflation and not benefits.indexed:
        warnings.append(note("No tranche rises with inflation, so inflation has no effect."))
    return tranches, shares, np.nan_to_num(escalations), warnings


def _by_name(
    whose: str, amounts: Mapping[str, Floats], listed: tuple[Tranche, ...]
) -> tuple[Tranche, ...]:
    """The listed tranches, under the names that the records have for them."""
    if not listed:
        return tuple(Tranche(name) for name in amounts)
    names = {tranche_key(name): name for name in amounts}
    keys = [tranche_key(tranche.name) for tranche in listed]
    faults = []
    if missing := [name for k, name in names.items() if k not in keys and amounts[name].any()]:
        faults.append(f"tranches has no row for {', '.join(missing)}, which {whose} has")
    if unknown := [t.name for t, k in zip(listed, keys, strict=True) if k not in names]:
        faults.append(f"tranches has a row for {', '.join(unknown)}, which {whose} does not have")
    if faults:
        raise InputError(
            f"{'; and '.join(faults)}. The tranches of the records are: {', '.join(amounts)}. "
            "Correct the table, or the mapping of the columns."
        )
    return tuple(replace(t, name=names[k]) for t, k in zip(listed, keys, strict=True))


@dataclass(frozen=True, eq=False)
class Spouses:
    """Each member's spouse: the sex, the age, and the chance that there is one."""

    sexes: Any
    ages: Floats
    married: Floats
    warnings: tuple[Finding, ...]

    @classmethod
    def of(
        cls,
        members: Members,
        ages: tuple[Floats, Floats],
        benefits: Benefits,
        first_age: int,
        from_records: bool,
    ) -> "Spouses":
        """Take what is recorded of the spouses, and assume the rest.

        ``ages`` are the members' and the recorded spouses'. In Records, a spouse with an age is
        known to exist. In a plain list of members that age is often an assumption, so there the
        proportion married applies to all.
        """
        columns, (age, recorded_age) = members.columns, ages
        sexes = np.where(columns["spouse_sex"] < 0, 1 - columns["sex"], columns["spouse_sex"])
        entitled = columns["spouse_share"] > 0
        assumed = entitled & np.isnan(recorded_age)
        uncertain = assumed if from_records else entitled
        proportion = 1.0 if benefits.married is None else benefits.married
        gap = _USUAL_AGE_GAP if benefits.age_gap is None else benefits.age_gap
        by_gap = age + gap * (sexes - columns["sex"])
        warnings = _about_spouses(members.name, benefits, entitled, assumed, uncertain)
        if (young := assumed & (by_gap < first_age)).any():
            text = f"The assumed spouses of {counted(int(young.sum()), 'member')} would be younger"
            warnings.append(note(f"{text} than the basis, and are taken to be {first_age}."))
        spouse_ages = np.where(assumed, np.maximum(by_gap, first_age), recorded_age)
        return cls(sexes, spouse_ages, np.where(uncertain, proportion, 1.0), tuple(warnings))


def _about_spouses(
    name: str, benefits: Benefits, entitled: Flags, assumed: Flags, uncertain: Flags
) -> list[Finding]:
    """Warn of what had to be assumed of spouses, and of stated terms that have no effect."""
    warnings, whose = [], f"{counted(int(assumed.sum()), 'member')} of {name}"
    if not entitled.any():
        stated = benefits.married, benefits.age_gap is not None, benefits.death_before_retirement
        text = (
            f"Terms for spouses are given, but nobody in {name} has a spouse_share, so no spouse's "
            "pension is valued. Add that column, or map it."
        )
        return [doubtful(text)] if any(stated) else []
    if assumed.any() and benefits.married is None:
        warnings.append(
            doubtful(f"All {whose} with no spouse recorded are valued as married. Give married.")
        )
    if assumed.any() and benefits.age_gap is None and benefits.married != 0:
        text = f"For {whose}, the man is taken to be {_USUAL_AGE_GAP:g} years older than the woman."
        warnings.append(doubtful(f"{text} Give age_gap."))
    if benefits.age_gap is not None and not assumed.any():
        warnings.append(note(f"{name} gives every spouse's age, so age_gap has no effect."))
    if benefits.married is not None and (known := entitled & ~uncertain).any():
        text = f"The spouses of {counted(int(known.sum()), 'member')} of {name} are recorded, so"
        graded_as = note if uncertain.any() or benefits.married == 1 else doubtful
        warnings.append(graded_as(f"{text} the proportion married does not apply to them."))
    return warnings
