"""Joining the rows of one life, where an extract has a row for each tranche."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.extracts.lives import Lives
from xlmort.data.extracts.mapping import tranche_name
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.data.people import Columns
from xlmort.findings import LEFT_OUT, doubtful, note
from xlmort.names import counted

# The rows of one life may differ in these columns, and must agree in all the others.
_BY_TRANCHE = ("id", "pension", "escalation", "spouse_share", "entry_date")


def with_dependants_apart(read: Columns, columns: Mapping[str, Any]) -> dict[str, Any]:
    """The ids and entry dates, once dependants are told from the members whose ids they share.

    A dependant enters on the death of the member to whom they are linked, unless their own entry
    date is later. An earlier one is the member's: a spouse who died first would not be listed.
    """
    ids, entry = columns["id"].copy(), columns["entry_date"].copy()
    dependant = columns["last_status"] == Status.DEPENDANT
    if not dependant.any():
        return {}
    members = pd.DataFrame(
        {name: columns[name][~dependant] for name in ("birth_date", "death_date")}
    )
    members = members.set_axis(pd.Index(ids[~dependant], dtype=object))
    members = members[~members.index.duplicated()]
    link = ids
    if "linked_id" in read:
        codes, labels = read.labels("linked_id")
        link = np.where(codes < 0, ids, np.array([*labels, ""], dtype=object)[codes])
    widowed = members["death_date"].reindex(link[dependant]).to_numpy().astype("datetime64[D]")
    too_early = ~(entry[dependant] >= widowed) & ~np.isnat(widowed)
    too_early &= ~(np.fmin(columns["death_date"], columns["exit_date"])[dependant] < widowed)
    entry[np.flatnonzero(dependant)[too_early]] = widowed[too_early]
    if too_early.any():
        who = counted(int(too_early.sum()), "dependant")
        text = f"In {read.name}, the member's date of death is the entry_date of {who} without one"
        read.warnings.append(note(f"{text}, or with an earlier one."))
    born = members["birth_date"].reindex(ids).to_numpy().astype("datetime64[D]")
    if (sharing := dependant & ~np.isnat(born) & (born != columns["birth_date"])).any():
        # Several dependants of one member are told apart by their years of birth.
        years = np.datetime_as_string(columns["birth_date"][sharing], "Y")
        ids[sharing] = [
            f"{member}/D{year}" for member, year in zip(ids[sharing], years, strict=True)
        ]
        read.warnings.append(
            note(
                f"In {read.name}, dependants who have a member's id are lives of their own, with "
                f"/D and their year of birth added to it ({read.faults.named(sharing)})."
            )
        )
    return {"id": ids, "entry_date": entry}


def merged(read: Columns, rows: Lives) -> Lives:
    """The lives of an extract, from its rows. Rows of one id that conflict are added as faults."""
    ids = rows.columns["id"]
    life, distinct = pd.factorize(ids)
    if distinct.size == len(rows) and "tranche" not in read:
        return rows
    first = np.unique(life, return_index=True)[1]
    repeated = (np.bincount(life)[life] > 1) & (ids != "")
    tranche, names = _tranches_of_rows(read, rows, life, repeated)

    columns, conflicting = {}, np.zeros(len(rows), dtype=np.bool_)
    for name, column in rows.columns.items():
        columns[name], differing = _one_value(column, life, first)
        if name not in _BY_TRANCHE and (differing := differing & repeated & ~conflicting).any():
            _add_conflict(read, ids, differing, name)
            conflicting |= differing
    pension = np.nan_to_num(rows.columns["pension"])
    alike = pd.DataFrame({"life": life, "part": tranche if names or rows.tranches else pension})
    same = "" if rows.tranches else f" with the same {'tranche' if names else 'pension'}"
    read.faults.add(
        alike.duplicated(keep=False).to_numpy() & repeated & ~conflicting,
        lambda i: f"the id {ids[i]} is repeated{same}",
    )

    def added(amounts: Floats) -> Floats:
        return np.bincount(life, amounts, first.size).astype(np.float64)

    given = added(~np.isnan(rows.columns["pension"]) * 1.0) > 0
    columns["pension"] = np.where(given, added(pension), np.nan)
    np.fmin.at(columns["entry_date"], life, rows.columns["entry_date"])
    tranches = {name: added(amounts) for name, amounts in rows.tranches.items()}
    tranches |= {name: added(pension * (tranche == k)) for k, name in enumerate(names)}
    escalations = {name: rises[first] for name, rises in rows.escalations.items()}
    rises = rows.columns["escalation"]
    if names and not np.array_equal(rises, rises[first][life], equal_nan=True):
        for k, name in enumerate(names):
            escalations[name] = np.full(first.size, np.nan)
            escalations[name][life[tranche == k]] = rises[tranche == k]
        columns["escalation"] = np.full(first.size, np.nan)
    shares = rows.columns["spouse_share"]
    if (varying := _one_value(shares, life, first)[1]).any():
        average = added(pension * np.nan_to_num(shares)) / np.fmax(columns["pension"], 1e-9)
        columns["spouse_share"] = np.where(varying[first], average, columns["spouse_share"])
        text = f"In {read.name}, a spouse_share that differs by tranche is averaged by amount"
        read.warnings.append(note(f"{text} ({read.faults.named(varying)})."))
    read.items["rows joined"] = f"{len(rows):,} rows of {first.size:,} lives"
    return replace(
        rows,
        columns=columns,
        rows=np.asarray(rows.rows)[first],
        tranches=tranches,
        escalations=escalations,
        factors=_factors_of_lives(read, rows, life, first),
    )


def _add_conflict(read: Columns, ids: Any, differing: Flags, name: str) -> None:
    read.faults.add(
        differing,
        lambda i: (
            f"the id {ids[i]} is repeated with another {name}. Correct it, or give each row an id "
            "of its own if they are different lives or benefits"
        ),
    )


def _tranches_of_rows(
    read: Columns, rows: Lives, life: Ints, repeated: Flags
) -> tuple[Ints, tuple[str, ...]]:
    """Each row's place among the tranches, and their names; or no names, if nothing gives any."""
    if rows.tranches:
        read.faults.add(
            read.given("tranche"), "a tranche is named, but the tranches are in columns already"
        )
        return np.zeros(len(rows), dtype=np.int64), ()
    rises = np.nan_to_num(rows.columns["escalation"])
    if "tranche" in read:
        codes, labels = read.labels("tranche")
        read.faults.add((codes < 0) & (rows.columns["pension"] > 0), "tranche is blank")
        spellings = [tranche_name(label) for label in labels]
        names = tuple(dict.fromkeys(spellings))
        return np.array([*map(names.index, spellings), -1])[codes], names
    if (pd.Series(rises).groupby(life).nunique() > 1).any():
        rates, codes = np.unique(rises, return_inverse=True)
        return codes, tuple(
            tranche_name(f"rising {100 * rate:g}".replace("-", "minus ")) for rate in rates
        )
    warn = note if repeated.mean() > 0.05 else doubtful
    read.warnings.append(
        warn(
            f"In {read.name}, the pensions in the rows of one id are added up "
            f"({read.faults.named(repeated)}). If they are tranches, name them in a column headed "
            "tranche; if they are duplicates, delete them."
        )
    )
    return np.zeros(len(rows), dtype=np.int64), ()


def _one_value(column: Any, life: Ints, first: Ints) -> tuple[Any, Flags]:
    """Each life's first value that is not blank, and the rows of lives that have another too."""
    if column.dtype.kind == "i":
        given = column >= 0
    else:
        given = column != "" if column.dtype.kind == "O" else ~np.isnan(column)
    values = column[first]
    places = np.flatnonzero(given)
    lives, earliest = np.unique(life[places], return_index=True)
    values[lives] = column[places[earliest]]
    return values, np.isin(life, life[given & (column != values[life])])


def _factors_of_lives(read: Columns, rows: Lives, life: Ints, first: Ints) -> dict[str, Any]:
    """The factors that have one value for each life."""
    factors = {}
    for name, column in rows.factors.items():
        values, differing = _one_value(column, life, first)
        if not differing.any():
            factors[name] = values
            continue
        text = f"In {read.name}, {name} is not kept as a rating factor, as it differs between"
        warn = note if differing.mean() > 0.05 else doubtful
        read.warnings.append(
            warn(f"{text} the rows of one id ({read.faults.named(differing)}).", LEFT_OUT)
        )
    return factors
