"""Keeping the samples out of real results."""

from dataclasses import replace
from typing import TypeAlias, overload

import numpy as np

from xlmort.arrays import Flags
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.members import Members
from xlmort.data.samples import MEMBERS_TITLE
from xlmort.data.samples.leftover_records import refuse_part_sample_records, sample_life_flags
from xlmort.data.samples.leftovers import (
    refuse_part_sample_data,
    refuse_part_sample_members,
    sample_cells,
    sample_member_flags,
)
from xlmort.data.samples.scheme import EXTRACT_YEARS, RECORDS_TITLE
from xlmort.data.splices import SPLICE, splices
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import PASTED, counted
from xlmort.strata import labels
from xlmort.types import BasisLike

# Another input of the same workbook.
OtherInput: TypeAlias = Experience | Members | Records | BasisLike

SAMPLE_LEFT_OUT = "sample-left-out"


@overload
def own_data(handle: Experience, beside: OtherInput | None = None) -> Experience | None: ...
@overload
def own_data(handle: Members, beside: OtherInput | None = None) -> Members | None: ...
@overload
def own_data(handle: Records, beside: OtherInput | None = None) -> Records | None: ...
def own_data(
    handle: Experience | Members | Records, beside: OtherInput | None = None
) -> Experience | Members | Records | None:
    """Data or members less what is left of the samples, once anything is your own.

    The templates use it, so that pasting over part of a sample cannot mix it into a real result.
    While everything is still a sample, the data are returned whole, under the sample's name.
    A sample that stands beside your own data gives a blank. Rows that are part sample are refused.

    handle: Deaths and exposures, members or records.
    beside: The workbook's other data, its members or its given table, if it has any.
    """
    if not isinstance(handle, Experience | Members | Records):
        raise InputError("own_data takes deaths and exposures, or members.")
    title, cells = _sample_part(handle)
    other_title = None
    if isinstance(beside, Experience | Members | Records):
        other_title = _sample_part(beside)[0]
    if title:
        return replace(handle, name=title) if other_title or not beside else None
    warnings = list(handle.warnings)
    if other_title:
        text = f"The other data are still {other_title}, and count as absent."
        warnings.append(doubtful(f"{text} Replace them, or press Clear sample.", SAMPLE_LEFT_OUT))
    if isinstance(handle, Records):
        return _without_sample_lives(handle, cells, warnings)
    if isinstance(handle, Members):
        return _without_sample_members(handle, cells, warnings)
    return _without_sample_cells(handle.named_if_nameless(PASTED), cells, warnings)


def _sample_part(data: Experience | Members | Records) -> tuple[str | None, Flags]:
    """The sample's name if the data are all but wholly one, and the parts that are a sample's."""
    if isinstance(data, Experience):
        return sample_cells(data)
    if isinstance(data, Records):
        rows = sample_life_flags(data)
        return RECORDS_TITLE if rows.all() else None, rows
    rows = sample_member_flags(data)
    return MEMBERS_TITLE if rows.all() else None, rows


def _without_sample_members(members: Members, samples: Flags, warnings: list[Finding]) -> Members:
    users_members = members.subset(~samples)
    refuse_part_sample_members(users_members, "the list of members", bool(samples.any()))
    if samples.any():
        count = counted(int(samples.sum()), "sample member")
        warnings.append(note(f"{count} left out.", SAMPLE_LEFT_OUT))
    return replace(users_members, warnings=tuple(warnings))


def _without_sample_lives(records: Records, samples: Flags, warnings: list[Finding]) -> Records:
    users_records = records.subset(~samples) if samples.any() else records
    refuse_part_sample_records(users_records, "the extract")
    if samples.any():
        if records.date.year in EXTRACT_YEARS.values():
            # The rows of the sample may have dated the extract, as well as swelling it.
            text = f"The extract's date, {records.date}, is that of the sample. Check it."
            warnings.append(doubtful(text, SAMPLE_LEFT_OUT))
        count = counted(int(samples.sum()), "sample member")
        warnings.append(note(f"{count} left out.", SAMPLE_LEFT_OUT))
    return replace(users_records, warnings=tuple(warnings))


def _without_sample_cells(data: Experience, samples: Flags, warnings: list[Finding]) -> Experience:
    refuse_part_sample_data(data, "the table of deaths and exposures")
    if not samples.any():
        return replace(data, warnings=tuple(warnings))
    deaths, exposure = (np.where(samples, np.nan, array) for array in (data.deaths, data.exposure))
    users_data = replace(data, deaths=deaths, exposure=exposure)
    strata, years, ages = np.nonzero(~users_data.missing)
    age_span, year_span = [
        (axis[at.min()], axis[at.max()])
        for axis, at in ((users_data.ages, ages), (users_data.years, years))
    ]
    left = [users_data.strata[i] for i in np.unique(strata)]
    sexes, groups = labels(left, "sex") or None, labels(left, "group") or None
    users_data = users_data.select(age_span, year_span, sexes, groups)
    # A jump from the user's years to the sample's has gone with the sample.
    warnings = [warning for warning in warnings if warning.code != SPLICE] + splices(users_data)
    count = counted(int(samples.sum()), "cell")
    warnings.append(note(f"{count} still held sample data: left out.", SAMPLE_LEFT_OUT))
    return replace(users_data, warnings=tuple(warnings))
