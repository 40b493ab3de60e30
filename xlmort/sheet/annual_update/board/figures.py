"""The figures that the board report's tables and charts share."""

from collections.abc import Mapping, Sequence
from typing import Any

from xlmort.actuarial.values import annuity
from xlmort.projection.adjusted import adjust
from xlmort.sheet.annual_update.board.plain_words import MEN_FIRST, WHAT_IF_WORDS
from xlmort.sheet.annual_update.scheme_results import statuses_with_total
from xlmort.studies.annual_update.position import ANNUITY
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.steps import steps_by_figure

Row = Mapping[str, Any]
# The amounts of fewer members than this are not shown by themselves.
_FEWEST_MEMBERS = 5
_AMOUNTS = ("members", "pensions", "liability", "share")


def totals_of(record: Record | None) -> Row:
    """The totals of the liability, or nothing if no members were valued."""
    return record.tables["liability"][0] if record and "liability" in record.tables else {}


def groups_of_members(record: Record) -> list[Row]:
    """The liability by status or, for members who have none, by sex; and then the total."""
    if not (totals := totals_of(record)):
        return []
    if rows := statuses_with_total(record):
        return _without_small_groups(rows)
    sums = {
        sex: {
            name: sum(row[name] for row in record.tables["split"] if row["sex"] == sex)
            for name in _AMOUNTS
        }
        for sex in MEN_FIRST
    }
    by_sex: list[Row] = [{"status": sex} | sums[sex] for sex in MEN_FIRST if sums[sex]["members"]]
    return _without_small_groups([*by_sex, {**totals, "status": "all", "share": 1.0}])


def _without_small_groups(rows: Sequence[Row]) -> list[Row]:
    """Join each very small group to a neighbour, as its amounts would be those of known people.

    The last row is the total, which is all that is left if the groups become one.
    """
    *groups, total = rows
    while len(groups) > 1:
        small = min(range(len(groups)), key=lambda place: groups[place]["members"])
        if groups[small]["members"] >= _FEWEST_MEMBERS:
            return [*groups, total]
        # Active members go with the deferred ones after them, and dependants with pensioners.
        first = min(small, len(groups) - 2)
        one, other = groups[first : first + 2]
        joined = {name: one[name] + other[name] for name in _AMOUNTS}
        joined["status"] = f"{one['status']} and {other['status']}"
        groups[first : first + 2] = [joined]
    return list(rows) if len(rows) == 2 else [total]


def experience_by(record: Record) -> dict[str, list[Row]]:
    """The rows of the study of experience, under what they are split by."""
    by: dict[str, list[Row]] = {}
    for row in record.tables.get("experience", ()):
        by.setdefault(row["by"], []).append(row)
    return by


def unit_pension(record: Record) -> str:
    """The pension that the report values if there are no members."""
    who = "woman" if record.position.sexes[0] == "female" else "man"
    return f"a pension of 1 a year for a {who} aged {record.position.age}"


def annuity_steps(record: Record) -> dict[str, float]:
    """The analysis of change in its value, from Opening to Closing; empty if there is none."""
    return steps_by_figure(record).get((ANNUITY, record.position.sexes[0]), {})


def steps_taken(steps: Mapping[str, float], unit: float) -> dict[str, float]:
    """The steps between Opening and Closing that moved a figure by a millionth of ``unit``.

    A step that did not happen would only puzzle the reader.
    """
    return {step: move for step, move in list(steps.items())[1:-1] if abs(move) >= unit / 1e6}


def what_if(record: Record) -> list[Row]:
    """Changes of assumption by name, with the liability or else the annuity factor under each."""
    if totals_of(record):
        return [
            {"name": WHAT_IF_WORDS.get(row["sensitivity"], row["sensitivity"]), **row}
            for row in record.tables.get("sensitivities", ())
            if row["change"]
        ]
    position, basis = record.position, record.basis_by_sex
    terms, sex = position.payments, position.sexes[0]
    life = position.age, record.time, sex, terms.curve, terms.timing, terms.frequency
    values = {
        "Death rates 10% lower": annuity(adjust(basis, 0.9), *life),
        "Death rates 20% lower": annuity(adjust(basis, 0.8), *life),
        "Death rates 10% higher": annuity(adjust(basis, 1.1), *life),
    }
    central = annuity(basis, *life)
    return [
        {"name": name, "liability": value, "change": value - central, "share": value / central - 1}
        for name, value in values.items()
    ]
