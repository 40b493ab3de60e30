"""Checking this year's members against those that were signed off.

A list can be wrong in a way that no reader sees, as when its amounts are monthly and nothing says
so. Last year's list is the evidence for such a fault.
"""

import math

import numpy as np
import pandas as pd

from xlmort.data.extracts.records import Records
from xlmort.data.members import Members
from xlmort.data.row_faults import Faults
from xlmort.dates import in_words
from xlmort.findings import Finding, doubtful
from xlmort.names import counted
from xlmort.studies.annual_update.change import METHOD_STEP
from xlmort.studies.annual_update.position import Position
from xlmort.studies.annual_update.record import Record

UNCHANGED_MEMBERS = "unchanged-members"
# Pensions, and the liability of a large list, seldom move by more than this factor in a year.
_ORDINARY_FACTOR = 1.25
# An age may be rounded, or not moved on, and still be the same person's.
_AGE_TOLERANCE = 1.5
# If fewer of the shared ids than this have the age expected, the lists are numbered differently.
_SAME_PEOPLE = 0.8
_ORDINARY_SEX_CHANGES = 0.1
# Over a shorter time, many ages in whole years rightly stay as they were.
_YEARS_TO_AGE = 0.75


def membership_warnings(
    position: Position, opening: Record, changes: pd.DataFrame
) -> list[Finding]:
    """Warnings if the members have gone, are those of an earlier date, or have changed oddly."""
    old, new = opening.position.members, position.members
    if old and not new:
        return [doubtful("The signed-off update had members, and this one has none.")]
    if not (old and new):
        return []
    steps = changes.query("measure == 'Liability'").set_index("step")["value"]
    if isinstance(old, Records):
        if old.fingerprint() != new.fingerprint():
            return []
        text = "The member records are those of the last sign-off. Give this year's extract"
        if position.time <= opening.time:
            text += f", unless you mean to restate the valuation at {opening.valuation_date}"
        return [doubtful(f"{text}.", UNCHANGED_MEMBERS)]
    new = new.members() if isinstance(new, Records) else new
    # A scheme's analysis of change has no step for membership, and makes that check itself.
    step = steps.get("Membership", 0.0)
    before, now = _lives(old, opening.time), _lives(new, position.time)
    if old.fingerprint() == new.fingerprint():
        if position.time <= opening.time:
            return []
        if ended := len(before) - len(now):
            return [_same_list(new, ended)]
        return [_unchanged(new, step)]
    doubts = _changed_members(before, now, opening.time, position.time)
    # A released analysis changes the method after the members.
    return doubts or _large_step(step, steps["Closing"] - steps.get(METHOD_STEP, 0.0), before, now)


def _same_list(members: Members, ended: int) -> Finding:
    """A warning that this is last year's list, which had dates of some later deaths or exits."""
    sentences = [
        "The list of members is that of the last sign-off. By its dates, "
        f"{counted(ended, 'member')} died or left since then. Check that it has every death, "
        "leaver and joiner, and today's pensions."
    ]
    if np.isfinite(members.columns["age"]).any():
        sentences.append("Its ages have not moved on.")
    return doubtful(" ".join(sentences))


def _unchanged(members: Members, step: float) -> Finding:
    sentences = ["The members are those of the last sign-off: nobody has died, left or joined."]
    if np.isfinite(members.columns["age"]).any():
        sentences.append("Their ages have not moved on either.")
    if round(step):
        sentences.append(
            f"So the step 'Membership', {step:+,.0f}, is no release for deaths. It takes back what "
            "the passage of time assumed: that pensions had risen, and that any ages and "
            "guarantees given in years had moved on."
        )
    return doubtful(" ".join(sentences), UNCHANGED_MEMBERS)


def _lives(members: Members, time: float) -> pd.DataFrame:
    """The id, sex, exact age and pension of each member who is in force at this time."""
    members = members.at(time)
    ages, _ = members.ages_at(time, Faults(members.name, members.rows))
    columns = {name: members.columns[name] for name in ("id", "sex", "pension")}
    return pd.DataFrame(columns).assign(age=ages).astype({"id": str})


def _changed_members(
    before: pd.DataFrame, now: pd.DataFrame, then: float, time: float
) -> list[Finding]:
    """What has changed for many of the members who are in both lists, or has failed to."""
    single = [lives.drop_duplicates("id", keep=False) for lives in (now, before)]
    both = single[0].merge(single[1], on="id", suffixes=("", "_before"))
    ageing = both["age"] - both["age_before"]
    same = ((ageing - (time - then)).abs() <= _AGE_TOLERANCE) | (ageing == 0)
    if not same.any() or same.mean() < _SAME_PEOPLE:
        return []
    both, warnings = both[same], []
    among = f"the {counted(len(both), 'member')} also in the last sign-off"

    unaged = int((ageing == 0).sum())
    if time - then >= _YEARS_TO_AGE and unaged > len(both) / 2:
        warnings.append(
            f"For {unaged:,} of {among}, the age is still that of {in_words(then)}. Give ages at "
            f"{in_words(time)}, or birth dates."
        )
    paid = both[both["pension_before"] > 0]
    factor = (paid["pension"] / paid["pension_before"]).median() if len(paid) else 1.0
    if not 1 / _ORDINARY_FACTOR <= factor <= _ORDINARY_FACTOR:
        warnings.append(
            f"Among {among}, the typical pension is {factor:,.1%} of what it was. Check "
            "that both lists give annual amounts, in the same units."
        )
    swapped = int((both["sex"] != both["sex_before"]).sum())
    if swapped > max(1, _ORDINARY_SEX_CHANGES * len(both)):
        warnings.append(
            f"For {swapped:,} of {among}, the sex has changed. Check how each list codes it."
        )
    return [doubtful(text) for text in warnings]


def _large_step(
    step: float, closing: float, before: pd.DataFrame, now: pd.DataFrame
) -> list[Finding]:
    """A warning if the new list moves the liability further than deaths and joiners would."""
    expected = closing - step
    # In a short list, one death is a large share.
    factor = max(_ORDINARY_FACTOR, math.exp(2 / math.sqrt(max(len(before), 1))))
    if expected <= 0 or expected / factor <= closing <= expected * factor:
        return []
    return [
        doubtful(
            f"The new list of members changes the liability by {step / expected:+.0%}. It has "
            f"{counted(len(now), 'member')} with annual pensions of {now['pension'].sum():,.0f}, "
            f"and the signed-off list had {len(before):,} with {before['pension'].sum():,.0f}. "
            "Check that it is complete, and in the same units."
        )
    ]
