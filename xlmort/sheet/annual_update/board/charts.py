"""The board report's charts, which read a record alone. Their titles are true of any data.

With no members they show a pension of 1 a year, and with no deaths those that the basis expects.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from xlmort.charts.colours import NAVY, RED, TEAL, tint
from xlmort.charts.declaration import AGE, YEAR, Axis, Bars, Chart, Line, Points, noted
from xlmort.sheet.annual_update.board import figures
from xlmort.sheet.annual_update.board.plain_words import (
    ANNUITY_STEP_WORDS,
    PEOPLE,
    STEP_WORDS,
    Step,
)
from xlmort.sheet.annual_update.scheme_results import label
from xlmort.studies.annual_update.basis_points import survivors
from xlmort.studies.annual_update.charts import WATERFALL, Recorded, unit_payments
from xlmort.studies.annual_update.money import Millions
from xlmort.studies.annual_update.position import ANNUITY
from xlmort.studies.annual_update.steps import BARS, liability_steps, waterfall_rows

# The chart of payments has a bar for each of this many periods, of this many years.
_PERIODS, _PERIOD_YEARS = 12, 5
# With fewer expected deaths than this, a group's ratio is mostly chance, and is not charted.
_FEWEST_EXPECTED = 5
_MOST_GROUPS = 16


def _payments(report: Recorded) -> pd.DataFrame:
    """For each period, what goes to pensions in payment now, and to the others.

    If the payments outlast the chart's periods, the last one holds all that are left.
    """
    record = report.record
    if rows := record.tables.get("cash_flows"):
        flows = pd.DataFrame(rows).reindex(columns=["payments", "active", "deferred"]) / 1e6
        note = f"Each bar is the total for its years, in {Millions.of(record).long_unit}."
    else:
        flows = unit_payments(record).reindex(columns=["payments", "active", "deferred"])
        note = f"No members are listed, so this is {figures.unit_pension(record)}. "
        note += "Each bar is the total for its years."
    flows = flows.astype(float).fillna(0.0)
    sums = flows.groupby((flows.index // _PERIOD_YEARS).to_numpy().clip(max=_PERIODS - 1)).sum()
    starts = [int(record.time) + _PERIOD_YEARS * period for period in sums.index]
    names = [f"{first}-{(first + _PERIOD_YEARS - 1) % 100:02}" for first in starts]
    if len(flows) > _PERIODS * _PERIOD_YEARS:
        names[-1] = f"{starts[-1]} on"
    later = sums["active"] + sums["deferred"]
    if later.any():
        note += " The dark part is for pensions now in payment, and the light part for the rest."
    periods = {"period": names, "in_payment": sums["payments"] - later, "later": later}
    return noted(pd.DataFrame(periods), note)


def _middle(level: object) -> float:
    """The middle of a band of ages such as "60-64", or a year itself."""
    ends = [float(number) for number in re.findall(r"\d+", str(level))[:2]]
    return ends[0] - 3 if str(level).startswith("under") else sum(ends) / len(ends)


def _broken_at_gaps(years: Sequence[Sequence[Any]]) -> list[Sequence[Any]]:
    """Rows of a year and its actual and expected deaths, with a break where years are left out.

    A year with no neighbour gets a short level line, as a line of one point would not be drawn.

    >>> _broken_at_gaps([[2018, 5, 6], [2019, 7, 6], [2022, 8, 7]])[2:]
    [[2020, None, None], [2021.7, None, 7], [2022, 8, 7], [2022.3, None, 7]]
    """
    studied = {year for year, *_ in years}
    rows: list[Sequence[Any]] = []
    for year, actual, expected in years:
        point = [year, actual, expected]
        if studied & {year - 1, year + 1}:
            rows.append(point)
        else:
            rows += [[year - 0.3, None, expected], point, [year + 0.3, None, expected]]
        if year + 1 not in studied and year < max(studied):
            rows.append([year + 1, None, None])
    return rows


def _deaths(report: Recorded, by: str) -> pd.DataFrame:
    """Actual and expected deaths, by "year" or by "age"."""
    record = report.record
    if levels := figures.experience_by(record).get(by):
        rows: Sequence[Sequence[Any]] = [
            [_middle(row["level"]), row["deaths"], row["expected_basis"]] for row in levels
        ]
        rows = _broken_at_gaps(rows) if by == "year" else rows
        key = "The dots are the actual deaths, and the lines those that the new basis expects."
        return noted(pd.DataFrame(rows, columns=[by, "actual", "expected"]), key)
    if record.data is not None and record.inputs.base == "model":
        cells = record.data.to_frame().dropna(subset="deaths")
        deaths = cells.groupby(cells["age"] // 5 * 5 + 2 if by == "age" else "year")["deaths"].sum()
        key = "The dots are the actual deaths, by year and in bands of five ages."
        return noted(deaths.rename("actual").reset_index(), key)
    alive, sex = survivors(record), record.position.sexes[0]
    alive = alive[alive["sex"] == sex]
    who = f"1,000 {PEOPLE[str(sex)].lower()} now aged {record.position.age}"
    key = f"No deaths were studied, so the lines are those that the basis expects among {who}."
    return noted(alive.assign(expected=1000 * alive["last"].diff(-1)), key)


def _group_name(factor: str, level: object, currency: str) -> str:
    if factor == "pension":
        level = re.sub(r"\d[\d,.]*", lambda amount: currency + amount[0], str(level))
    words = {"Y": "yes", "N": "no"}
    return (
        PEOPLE[str(level)]
        if factor == "sex"
        else f"{label(factor)}: {words.get(str(level), level)}"
    )


def _groups(report: Recorded) -> pd.DataFrame:
    """Each group's deaths against the standard table or, with no study, chances of survival."""
    record, bars, left_out = report.record, list[list[Any]](), []
    currency = Millions.of(record).prefix
    for factor, levels in figures.experience_by(record).items():
        if factor in ("all", "year", "age", "status"):
            continue
        shown = [row for row in levels if row["expected_standard"] >= _FEWEST_EXPECTED]
        if len(bars) + len(shown) <= _MOST_GROUPS:
            bars += [
                [_group_name(factor, row["level"], currency), row["amounts_before"]]
                for row in shown
            ]
        else:
            left_out.append(label(factor).lower())
    note = (
        "Each bar is a group's deaths against the standard table's, weighted by pension. A bar "
        "under 100% means longer lives and a higher cost. The groups overlap, and a small group's "
        "figure owes much to chance. The workbook's Experience sheet has every group."
    )
    if left_out:
        note += f" The chart has no room for {' and '.join(left_out)}."
    if all(share is None for _, share in bars):
        alive, age = survivors(record), record.position.age
        alive = alive[alive["age"].isin([age + 1, age + 10, age + 20, age + 30])]
        bars = [
            [f"{PEOPLE[sex]} living to {reached}", chance]
            for sex, reached, chance in alive[["sex", "age", "last"]].to_numpy().tolist()
        ]
        note = "Too few deaths were studied to compare groups with a standard table. "
        note += f"Each bar is the chance that a member now aged {age} lives to a later age."
    return noted(pd.DataFrame(bars, columns=["group", "share"]), note)


def _steps(report: Recorded) -> pd.DataFrame:
    """The analysis of change or, in a first valuation, the parts of the result."""
    record, scale, unit = report.record, 1e6, Millions.of(report.record).long_unit
    steps, note = liability_steps(record), f"The change in the liability, in {unit}."
    words = STEP_WORDS
    if not figures.totals_of(record):
        steps, scale, words = figures.annuity_steps(record), 1.0, ANNUITY_STEP_WORDS
        note = f"The change in the value of {figures.unit_pension(record)}."
    elif not figures.totals_of(report.opening):
        steps = {}
    if steps:
        moves = figures.steps_taken(steps, scale).items()
        rows = waterfall_rows({words.get(s, Step(s)).name: move / scale for s, move in moves})
        note += " What raised it is red, and what lowered it green."
    elif groups := figures.groups_of_members(record):
        rows = [
            [PEOPLE.get(row["status"], label(row["status"])), 0, 0, 0, 0, 0, row["liability"] / 1e6]
            for row in groups
        ]
        note = f"How the liability is made up, in {unit}."
    else:
        factors = (row for row in record.figures if row["measure"] == ANNUITY)
        rows = [[PEOPLE[row["sex"]], 0, 0, 0, 0, 0, row["value"]] for row in factors]
        note = f"The value of a pension of 1 a year from age {record.position.age}."
    return noted(pd.DataFrame(rows, columns=["step", *BARS]), note)


def _what_if(report: Recorded) -> pd.DataFrame:
    table = pd.DataFrame(figures.what_if(report.record), columns=["name", "share"])
    shares, what = table["share"], "the liability"
    if not figures.totals_of(report.record):
        what = f"the value of {figures.unit_pension(report.record)}"
    table = table.assign(rise=shares.clip(lower=0), fall=shares.clip(upper=0))
    return noted(table, f"Each bar is the change in {what}.")


def _deaths_chart(by: str, axis: Axis) -> Chart:
    return Chart(
        f"board_by_{by}",
        f"Deaths by {by}",
        f"The actual deaths by {by}, and those that the basis expects.",
        partial(_deaths, by=by),
        by,
        axis,
        Axis("Deaths", "#,##0", low=0),
        (Line("expected", colour=TEAL), Points("actual", large=True)),
    )


# The charts have no legends, as an update may leave a series empty. Their captions give the key.
PAYMENTS = Chart(
    "board_payments",
    "The pensions that are expected to be paid",
    "The expected payments in each period of five years.",
    _payments,
    "period",
    Axis("Years", named=True),
    Axis("Amount"),
    (Bars("in_payment"), Bars("later", colour=tint(TEAL, 0.7))),
    room=_PERIODS,
    stacked=True,
)
BY_YEAR, BY_AGE = _deaths_chart("year", YEAR), _deaths_chart("age", AGE)
BY_GROUP = Chart(
    "board_by_group",
    "How the groups of members compare",
    "The deaths in each group against the standard table, weighted by pension.",
    _groups,
    "group",
    Axis("Group", named=True),
    Axis("Percentage", "0%", low=0),
    (Bars("share", colour=NAVY),),
    room=_MOST_GROUPS,
    horizontal=True,
)
STEPS = replace(WATERFALL, name="board_steps", source=_steps, horizontal=True)
WHAT_IF = Chart(
    "board_what_if",
    "The effect of each change of assumption",
    "The change in the liability under other assumptions.",
    _what_if,
    "name",
    Axis("Assumption", named=True),
    Axis("Change", "+0.0%;-0.0%;0.0%"),
    (Bars("rise", colour=RED), Bars("fall", colour=TEAL)),
    room=8,
    stacked=True,
    horizontal=True,
)
CHARTS = (PAYMENTS, BY_YEAR, BY_AGE, BY_GROUP, STEPS, WHAT_IF)
