"""Recognising, by their values, what is left of the samples among a user's own data.

A whole row of a sample can simply be left out. A column of one that stands beside the user's
columns cannot, as it is then part of their rows, so such data are refused.
"""

import datetime
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats
from xlmort.data.experience import Experience
from xlmort.data.members import Members
from xlmort.data.samples import (
    SAMPLE_ID,
    SAMPLE_YEARS,
    member_records,
    members_in_force,
    sample_experience,
)
from xlmort.errors import InputError
from xlmort.names import counted

# Changing this few of the sample's numbers is trying a workbook out, not bringing data.
MOST_TRIAL_EDITS = 10
_DAY_ZERO = datetime.date(1899, 12, 30)
# The columns that the sample members fill, in the order of the Members sheet.
_MEMBER_COLUMNS = (
    *("birth_date", "pension"),
    *("start_age", "guarantee", "spouse_share", "spouse_birth_date"),
)
# No two lists agree by chance in this many dates or pensions, row for row.
_FEWEST_TELLING = 3
# Nor in the pattern of this many guarantees or shares, which take only two values.
_FEWEST_PATTERNED = 25


class PartSample(InputError):
    """Some columns are the user's own, and the others are still a sample's."""

    def __init__(self, name: str, leftover: str) -> None:
        super().__init__(
            f"{name} is part sample: {leftover}. Sample data are never mixed with yours. Press "
            "Mortality > Clear sample, or run xlmort clear-sample, and then paste or import "
            "whatever is missing."
        )


@dataclass(frozen=True)
class _Alignment:
    """A sample's values in the cells of other data, with NaN where it has no such cell."""

    original: Experience
    deaths: Floats
    exposure: Floats
    simulated: bool


def _alignments(data: Experience) -> Iterator[_Alignment]:
    for name in ["causes"] if data.strata[0].cause else ["fund", "denmark", "groups"]:
        original = sample_experience(name)
        years, ages = np.isin(data.years, original.years), np.isin(data.ages, original.ages)
        there = np.ix_(
            data.years[years] - original.years[0], original.ages.searchsorted(data.ages[ages])
        )
        deaths, exposure = np.full((2, *data.deaths.shape), np.nan)
        for i, stratum in enumerate(data.strata):
            if stratum in original.strata:
                j = original.strata.index(stratum)
                deaths[i][np.ix_(years, ages)] = original.deaths[j][there]
                exposure[i][np.ix_(years, ages)] = original.exposure[j][there]
        yield _Alignment(original, deaths, exposure, simulated=name != "denmark")


def sample_cells(data: Experience) -> tuple[str | None, Flags]:
    """The sample's name if the data are all but wholly one, and the cells that equal a sample's."""
    same = np.zeros(data.deaths.shape, dtype=np.bool_)
    for aligned in _alignments(data):
        matches = (data.deaths == aligned.deaths) & (data.exposure == aligned.exposure)
        # Anybody's data can have an empty cell.
        if (matches & (data.exposure > 0)).any():
            others = (~matches & ~data.missing).sum()
            if others <= min(MOST_TRIAL_EDITS, matches.sum()):
                return aligned.original.name, matches
            same |= matches
    return None, same


def refuse_part_sample_data(data: Experience, name: str) -> None:
    """Refuse the user's deaths beside a sample's exposures, or the other way round."""
    for aligned in _alignments(data):
        if leftover := _leftover_measure(data, aligned):
            measure, cells = leftover
            raise PartSample(
                name,
                f"in {counted(cells, 'row')}, the {measure} are still those of "
                f"{aligned.original.name}, though the rest of the row is not",
            )


def _leftover_measure(data: Experience, aligned: _Alignment) -> tuple[str, int] | None:
    same_deaths, same_exposure = data.deaths == aligned.deaths, data.exposure == aligned.exposure
    edited = data.observed & ~(same_deaths & same_exposure)
    # Round exposures could be anybody's.
    telling = edited & (data.exposure % 1 != 0)
    kept_exposure = telling & same_exposure
    with_deaths = edited & (aligned.deaths > 0)
    kept_deaths = with_deaths & same_deaths
    # Pasted headings can put the sample's remaining rows under each other's names.
    swapped = (data.deaths == aligned.exposure) & (data.exposure == aligned.deaths) & edited
    if swapped.sum() > MOST_TRIAL_EDITS:
        return "exposures", int(swapped.sum())
    if aligned.simulated:
        # Pasting years and ages too leaves the exposures in other cells than their own.
        moved = telling & np.isin(data.exposure, aligned.original.exposure)
        if kept_exposure.sum() > MOST_TRIAL_EDITS or _nearly_all(moved, telling):
            return "exposures", int((moved | kept_exposure).sum())
        # A reading option that converts exposures disguises whole years of the sample.
        yearly = kept_deaths.sum(axis=2)
        whole_years = (yearly == with_deaths.sum(axis=2)) & (yearly > 2 * MOST_TRIAL_EDITS)
        if whole_years.any() or _nearly_all(kept_deaths, with_deaths):
            return "deaths", int(kept_deaths.sum())
        return None

    # Denmark's figures are real, so other Danish data may share one column and nearly the other.
    if _far_apart(data.deaths, aligned.deaths, kept_exposure):
        return "exposures", int(kept_exposure.sum())
    moved = telling & ~same_exposure & np.isin(data.exposure, aligned.original.exposure)
    if _nearly_all(moved, telling):
        return "exposures", int(moved.sum())
    if _nearly_all(kept_deaths, with_deaths) and _far_apart(
        data.exposure, aligned.exposure, kept_deaths
    ):
        return "deaths", int(kept_deaths.sum())
    return None


def _nearly_all(cells: Flags, among: Flags) -> bool:
    return bool(cells.sum() > max(MOST_TRIAL_EDITS, 0.9 * among.sum()))


def _far_apart(values: Floats, others: Floats, cells: Flags) -> bool:
    """Whether enough cells differ by more than two sources for one country would."""
    difference = np.abs(values - others).sum(where=cells)
    return bool(cells.sum() > MOST_TRIAL_EDITS and difference > 0.05 * others.sum(where=cells))


@cache
def _births_and_pensions() -> dict[str, tuple[set[object], float]]:
    """For each sample member's id, the birth date as text and as a serial, and the pension."""
    records = member_records()[["id", "birth_date", "pension"]]
    return {
        member: ({born, (datetime.date.fromisoformat(born) - _DAY_ZERO).days}, pension)
        for member, born, pension in records.itertuples(index=False)
    }


def sample_members_among(rows: Mapping[int, Collection[Any]]) -> list[int]:
    """Which rows are the sample's members: those with the id, birth date and pension of one.

    An id alone proves nothing, as a user's ids may begin alike. A few edited rows among the
    sample's own are a trial, and still count as the sample's.
    """
    known, untouched, edited = _births_and_pensions(), [], []
    for place, cells in rows.items():
        if member := next((c for c in cells if type(c) is str and c.startswith(SAMPLE_ID)), None):
            births, pension = known.get(member, (set(), np.nan))
            if pension in cells and any(birth in cells for birth in births):
                untouched.append(place)
            else:
                edited.append(place)
    is_trial = len(edited) <= MOST_TRIAL_EDITS and len(edited) < len(untouched)
    return sorted(untouched + edited) if is_trial else untouched


def sample_member_flags(members: Members) -> Flags:
    """Which of the members are the sample's."""
    ids, born, pensions = (members.columns[name] for name in ("id", "birth_date", "pension"))
    candidates = np.flatnonzero(np.char.startswith(ids.astype(str), SAMPLE_ID)).tolist()
    rows = {i: (str(ids[i]), str(born[i]), float(pensions[i])) for i in candidates}
    flags = np.zeros(len(members), dtype=np.bool_)
    flags[sample_members_among(rows)] = True
    return flags


def refuse_part_sample_members(members: Members, name: str, sample_below: bool) -> None:
    """Refuse members who have taken over some of the sample's columns.

    members: Those who are not the sample's own.
    sample_below: Whether whole rows of the sample were left on the same sheet.
    """
    if columns := leftover_columns(members, sample_below) or _moved_dates(members):
        raise PartSample(
            name, f"beside your members, these columns are still the sample's: {', '.join(columns)}"
        )


def leftover_columns(members: Members, sample_below: bool) -> list[str]:
    """The columns that still equal the sample's, row for row from the top of the sheet."""
    rows = np.asarray(members.rows)
    if not rows.size:
        return []
    places = rows - rows.min() if rows.dtype.kind in "iu" else np.arange(rows.size)
    for year in SAMPLE_YEARS:
        original = _sample_columns(year)
        overlaid = places < len(original)
        if not overlaid.any():
            continue
        sample_rows = original.iloc[places[overlaid]]
        same = [
            column
            for column in _MEMBER_COLUMNS
            if _nearly_equal(members.columns[column][overlaid], sample_rows[column])
        ]
        known = sample_rows.notna().sum()
        dated = any(known[c] >= _FEWEST_TELLING for c in same if c.endswith(("date", "pension")))
        patterned = len(sample_rows) >= _FEWEST_PATTERNED and {"guarantee", "spouse_share"} & set(
            same
        )
        # With very few members, it takes the whole of their terms to tell.
        whole_terms = set(_MEMBER_COLUMNS[2:]) <= set(same) and (
            sample_below or known["spouse_birth_date"] > 0
        )
        if dated or patterned or whole_terms:
            return [column for column in same if known[column]]
    return []


@cache
def _sample_columns(year: int) -> pd.DataFrame:
    dates = dict.fromkeys(("birth_date", "spouse_birth_date"), "datetime64[s]")
    return members_in_force(year).astype(dates)


def _nearly_equal(values: Any, sample_values: pd.Series) -> bool:
    """Whether at most one row in twenty differs, as after a few corrections."""
    equal = (values == sample_values.to_numpy()) | (
        pd.isna(values) & sample_values.isna().to_numpy()
    )
    return bool(equal.mean() >= 0.95)


def _moved_dates(members: Members) -> list[str]:
    """The columns of dates that are the sample's in another order, as after sorting the sheet."""
    moved = []
    for column in ("birth_date", "spouse_birth_date"):
        dates = members.columns[column]
        # Many lists give every birthday as 1 January.
        dates = np.unique(dates[~np.isnat(dates) & (dates != dates.astype("datetime64[Y]"))])
        sample_dates = member_records()[column].dropna().to_numpy(dtype="datetime64[D]")
        if dates.size >= 2 * _FEWEST_TELLING and np.isin(dates, sample_dates).mean() > 0.9:
            moved.append(column)
    return moved
