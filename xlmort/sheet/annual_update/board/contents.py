"""What the board report says, from a record. Nothing in it identifies a member."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from xlmort.findings import Severity, serious, worst
from xlmort.names import counted
from xlmort.sheet.annual_update.board import pages
from xlmort.sheet.annual_update.board.plain_words import (
    MEN_FIRST,
    PEOPLE,
    STEP_WORDS,
    WHAT_IF_WORDS,
    Step,
)
from xlmort.sheet.annual_update.scheme_results import basis_in_words, label, statuses_with_total
from xlmort.sheet.annual_update.setting_names import in_workbook_terms
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout.book import Sheet, render
from xlmort.sheet.layout.tables import Table
from xlmort.sheet.layout.text import Text
from xlmort.sheet.port import Grid
from xlmort.studies.annual_update.capital import STANDARD_FORMULA
from xlmort.studies.annual_update.money import Millions
from xlmort.studies.annual_update.position import COHORT
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.steps import liability_steps, waterfall_rows
from xlmort.studies.annual_update.trend_assumption import ASSUMED
from xlmort.studies.sensitivities import LIFE_EXPECTANCY

Row = Mapping[str, Any]
Contents = dict[str, str | Grid]
_NO_MEMBERS = "No members were valued, so there is no liability."
_SCOPE = (
    "The figures rest on the members' data as they were supplied, and on the assumptions in "
    "section 2. They cover the pensions earned so far, and take no account of the scheme's assets "
    "or expenses. Amounts are rounded, so they may not add up exactly."
)
_RESERVE = (
    "It is the extra cost if every future death rate were a fifth lower, which is the test that "
    "insurers' rules apply."
)
# With fewer expected deaths than this, a group's ratio is mostly chance, and is not charted.
_FEWEST_EXPECTED = 5
# The amounts of fewer members than this are not shown by themselves.
_FEWEST_MEMBERS = 5
_AMOUNTS = ("members", "pensions", "liability", "share")


def board_grids(record: Record, opening: Record | None) -> dict[str, Grid]:
    """The report's named ranges and its charts' feeds, apart from those that a sign-off changes."""
    money = Millions.of(record)
    return _as_grids(
        _answer(record, opening, money)
        | _assumptions(record)
        | _experience(record)
        | _change(record, opening, money)
        | _sensitivities(record, money)
    )


def sign_off_grids(record: Record) -> dict[str, Grid]:
    """The report's status line, its signatures and its warnings."""
    warnings = serious(record.warnings)
    status, count = f"{record.status}.", counted(len(warnings), "warning")
    if worst(warnings) is Severity.UNUSABLE or not record.converged:
        status = f"Unusable: do not rely on these figures. Section 6 says why. {status}"
        text = "The checks found a fault that must be put right before these figures are used."
    elif not warnings:
        text = "The checks on the data and on the calculation found nothing that needs attention."
    elif record.signed_by:
        status += f" Section 6 lists {count} that the signer accepted."
        text = f"The checks raised {count}. {record.signed_by} accepted what follows."
    else:
        status = f"Doubtful: section 6 lists {count}. {status}"
        text = f"The checks raised {count}, to be put right or accepted before the sign-off."
    if record.sample:
        status += " SAMPLE DATA: the scheme is simulated, and this is not a real result."
    signatures = [("Status", "This is a draft, which nobody has signed off.")]
    if record.signed_by:
        signatures = [
            ("Signed off by", _signature(record.signed_by, record.signed_on, record.comment))
        ]
    if record.reviewed_by:
        signature = _signature(record.reviewed_by, record.reviewed_on, record.review_comment)
        signatures.append(("Reviewed by", signature))
    numbered = (
        (f"Warning {i}", in_workbook_terms(warning, record))
        for i, warning in enumerate(warnings, 1)
    )
    paragraphs = [*signatures, ("Checks", text), *numbered, ("Scope", _SCOPE)]
    return _as_grids({"board_status": status, pages.SIGN_OFF.name: pages.SIGN_OFF.grid(paragraphs)})


def standalone_report(record: Record, opening: Record | None) -> bytes:
    """The board report as a workbook of its own, which holds nothing but what it shows."""
    values = board_grids(record, opening) | sign_off_grids(record)
    # This report is never updated, so its chart needs room for no more groups than it has.
    headings, *rows = values[pages.BY_GROUP.name]
    groups = [row for row in rows if row and row[0]]
    values[pages.BY_GROUP.name] = [headings, *groups]
    feeds = [Text("What the charts read", "title"), *pages.feeds(len(groups))]
    sheets = (pages.board_sheet(len(groups)), Sheet("Chart data", [12] * 10, feeds, "hidden"))
    return render(f"Board report: {record.scheme_name}", sheets, values)


def _as_grids(contents: Contents) -> dict[str, Grid]:
    return {
        name: [[value]] if isinstance(value, str) else value for name, value in contents.items()
    }


def _signature(name: str, date: str | None, comment: str | None) -> str:
    return f"{name}, on {date}." + (f' "{comment}"' if comment else "")


def _totals(record: Record | None) -> Row:
    return record.tables["liability"][0] if record and "liability" in record.tables else {}


def _chart(feed: Table, rows: Sequence[Sequence[Any]], caption: str | None = None) -> Contents:
    contents: Contents = {feed.name: feed.grid(to_grid(rows))}
    return contents if caption is None else contents | {pages.caption_name(feed): caption}


def _deaths_charts(
    by_year: Sequence[Sequence[Any]], by_age: Sequence[Sequence[Any]], key: str
) -> Contents:
    """The two charts of deaths, with a caption that says if early years are left out."""
    if len(by_year) > pages.BY_YEAR.rows:
        by_year = by_year[-pages.BY_YEAR.rows :]
        key += f" The chart by year leaves out the years before {by_year[0][0]:.0f}."
    return _chart(pages.BY_YEAR, by_year, key) | _chart(pages.BY_AGE, by_age)


def _table(table: Table, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Contents:
    return {table.name: to_grid([[heading or None for heading in headings], *rows[: table.rows]])}


def _groups_of_members(record: Record) -> list[Row]:
    """The liability by status or, for members who have none, by sex; and then the total."""
    if not (totals := _totals(record)):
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


def _answer(record: Record, opening: Record | None, money: Millions) -> Contents:
    totals, before, date = _totals(record), _totals(opening), record.valuation_date
    tiles = [("-", "Liability"), ("-", "Change"), ("-", "Members")]
    sentences = [_NO_MEMBERS]
    if totals:
        owed = totals["liability"]
        tiles[0] = money.short(owed), "Liability"
        tiles[1] = f"{totals['duration']:.1f} years", "Average time to payment"
        tiles[2] = f"{totals['members']:,.0f}", "Members"
        sentences = [
            f"On {date} the scheme needed {money.words(owed)} to pay the pensions that its members "
            "have earned, on the assumptions in section 2."
        ]
        if opening and before.get("liability"):
            moved = owed - before["liability"]
            tiles[1] = money.short(moved, signed=True), f"Change since {opening.valuation_date}"
            sentences.append(
                f"That is {money.words(moved)} ({abs(moved) / before['liability']:.1%}) "
                f"{'more' if moved >= 0 else 'less'} than at the last valuation."
            )
        for longer in record.tables.get("sensitivities", ()):
            if longer["sensitivity"] == LIFE_EXPECTANCY:
                sentences.append(
                    "If members lived one year longer than assumed, it would need "
                    f"{money.words(longer['change'])} more."
                )
    contents: Contents = {
        "board_title": label(record.scheme_name),
        "board_subtitle": f"Report to the trustees on mortality and the liability at {date}",
        "board_answer": " ".join(sentences),
    }
    for name, (figure, caption) in zip(pages.TILES.names, tiles, strict=True):
        contents |= {name: figure, f"{name}_caption": caption}
    unit = money.unit
    groups = [
        [
            PEOPLE.get(row["status"], label(row["status"])),
            f"{row['members']:,.0f}",
            money.number(row["pensions"]),
            money.number(row["liability"]),
            f"{row['share']:.0%}",
        ]
        for row in _groups_of_members(record)
    ]
    headings = ("Members", "Number", f"Pensions, {unit}", f"Liability, {unit}", "Share")
    flows = _payments(record)
    caption = (
        f"Each bar is the total for its years, in {money.long_unit}." if flows else _NO_MEMBERS
    )
    if any(later for *_, later in flows):
        caption += " The dark part is for pensions now in payment, and the light part for the rest."
    return (
        contents | _table(pages.MEMBERS, headings, groups) | _chart(pages.PAYMENTS, flows, caption)
    )


def _payments(record: Record) -> list[list[Any]]:
    """For each period, the millions that go to pensions in payment now, and to the others.

    If the payments outlast the chart's periods, the last one holds all that are left.
    """
    flows = record.tables.get("cash_flows", ())
    periods: list[list[Any]] = []
    for start in range(0, min(len(flows), pages.PERIODS * pages.PERIOD_YEARS), pages.PERIOD_YEARS):
        years, first = flows[start : start + pages.PERIOD_YEARS], int(record.time) + start
        name = f"{first}-{(first + pages.PERIOD_YEARS - 1) % 100:02}"
        if len(periods) == pages.PERIODS - 1 and len(flows) > start + pages.PERIOD_YEARS:
            years, name = flows[start:], f"{first} on"
        later = sum(year.get(status) or 0.0 for year in years for status in ("active", "deferred"))
        periods.append([name, (sum(year["payments"] for year in years) - later) / 1e6, later / 1e6])
    return periods


def _improvement(record: Record) -> str:
    """How fast the basis has death rates fall, at an age that matters much to the liability."""
    rows = [row for row in record.tables.get("assumed_improvement", ()) if row["source"] == ASSUMED]
    if not rows:
        return ""
    age, first, last = (rows[0][name] for name in ("age", "first_year", "last_year"))
    if not (fall := round(sum(row["improvement"] for row in rows) / len(rows), 3)):
        return f" It assumes almost no change in death rates at {age}."
    return (
        f" It assumes that death rates at {age} {'fall' if fall > 0 else 'rise'} by about "
        f"{abs(fall):.1%} a year from {first} to {last}."
    )


def _assumptions(record: Record) -> Contents:
    age = record.settings["headline_age"]
    lives = {row["sex"]: row["value"] for row in record.figures if row["measure"] == COHORT}
    who = {"male": "a man", "female": "a woman"}
    first, *second = (sex for sex in MEN_FIRST if sex in lives)
    expected = f"{who[first]} aged {age} to live to {age + lives[first]:.1f}"
    expected += "".join(f" and {who[sex]} to {age + lives[sex]:.1f}" for sex in second)
    text = f"The basis expects {expected}, on average."
    if record.basis.extent.rating:
        text += " That is for a typical member, giving more weight to the larger pensions."
    text += _improvement(record)
    rows: list[list[Any]] = []
    for row in record.tables.get("disclosures", ()):
        if row["sex"]:
            (age, age_now), last = re.findall(r"\d+", row["item"]), row["opening"]
            change = None if last is None else _signed(round(row["value"], 1) - round(last, 1))
            figures = f"{row['value']:.1f}", None if last is None else f"{last:.1f}", change
            rows.append([f"{PEOPLE[row['sex']]} aged {age_now} now", None, *figures])
    compared = any(row[-1] for row in rows)
    headings = [f"Years of life from age {age}", "", "This valuation"]
    headings += ["Last valuation", "Change"] if compared else ["", ""]
    return {
        "board_lifetimes_text": text,
        pages.BASIS.name: pages.BASIS.grid(basis_in_words(record)),
    } | _table(pages.LIFETIMES, headings, sorted(rows, key=lambda row: row[0][-6:], reverse=True))


def _signed(years: float) -> str:
    return f"{years:+.1f}" if round(years, 1) else "0.0"


def _middle(level: object) -> float:
    """The middle of a band of ages such as "60-64", or a year itself."""
    ends = [float(number) for number in re.findall(r"\d+", str(level))[:2]]
    return ends[0] - 3 if str(level).startswith("under") else sum(ends) / len(ends)


def _experience(record: Record) -> Contents:
    by: dict[str, list[Row]] = {}
    for row in record.tables.get("experience", ()):
        by.setdefault(row["by"], []).append(row)
    if not by:
        return _without_a_study(record)
    [whole] = by.pop("all")
    text = (
        f"In the years that were studied, {whole['deaths']:,.0f} members died. The standard table "
        f"would have expected {whole['expected_standard']:,.0f}, so deaths were "
        f"{whole['lives_before']:.0%} of the table's."
    )
    if whole["amounts_before"] is not None:
        text += (
            " What matters to the liability is the pensions that stop, and by that measure they "
            f"were {whole['amounts_before']:.0%}."
        )
        if whole["amounts_before"] < whole["lives_before"] - 0.02:
            text += " The figure is lower because those with larger pensions tend to live longer."
    text += (
        f" The new basis expects {whole['expected_basis']:,.0f} deaths in the same years. The "
        "charts compare it with what happened; some scatter is to be expected by chance."
    )
    if " to " in (record.inputs.study_period or ""):
        text += " The first and last calendar years may be only partly in the study."
    contents: Contents = {"board_experience": text}
    years, ages = (
        [[_middle(row["level"]), row["deaths"], row["expected_basis"]] for row in by.pop(name, ())]
        for name in ("year", "age")
    )
    key = "The dots are the actual deaths, and the lines those that the new basis expects."
    contents |= _deaths_charts(_broken_at_gaps(years), ages, key)
    left_out = []
    bars: list[list[Any]] = []
    for factor, levels in by.items():
        shown = [row for row in levels if row["expected_standard"] >= _FEWEST_EXPECTED]
        if factor != "status" and len(bars) + len(shown) <= pages.BY_GROUP.rows:
            bars += [[_group_name(factor, row["level"]), row["amounts_before"]] for row in shown]
        elif factor != "status":
            left_out.append(label(factor).lower())
    note = (
        "A bar under 100% means fewer deaths than the standard table expects, and so longer lives "
        "and a higher cost. The groups overlap, and a small group's figure owes much to chance. "
        "The workbook's Experience sheet has every group."
    )
    if left_out:
        note += f" The chart has no room for {' and '.join(left_out)}."
    return contents | _chart(pages.BY_GROUP, _spaced(bars)) | {"board_groups_note": note}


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


def _spaced(bars: Sequence[Sequence[Any]]) -> list[Sequence[Any]]:
    """The groups' bars spread evenly over their chart, whose size an update cannot change."""
    rows: list[Sequence[Any]] = [[None, None]] * pages.BY_GROUP.rows
    if bars:
        step = len(rows) // len(bars)
        first = (len(rows) - 1 - step * (len(bars) - 1)) // 2
        rows[first : first + step * len(bars) : step] = bars
    return rows


def _group_name(factor: str, level: object) -> str:
    words = {"Y": "yes", "N": "no"}
    return (
        PEOPLE[str(level)]
        if factor == "sex"
        else f"{label(factor)}: {words.get(str(level), level)}"
    )


def _without_a_study(record: Record) -> Contents:
    """The experience of a basis that was not compared with a standard table."""
    by: dict[str, list[list[Any]]] = {"year": [], "age": []}
    text = (
        "The scheme's own deaths were not studied: the basis takes a standard table as it is set."
    )
    if record.data is not None and record.inputs.base == "model":
        cells = record.data.to_frame().dropna(subset="deaths")
        by["year"] = cells.groupby("year")["deaths"].sum().reset_index().to_numpy().tolist()
        by["age"] = (
            cells.groupby(cells["age"] // 5 * 5 + 2)["deaths"]
            .sum()
            .reset_index()
            .to_numpy()
            .tolist()
        )
        text = (
            f"The basis comes from a model that was fitted to the deaths in {record.population}. "
            f"The data hold {cells['deaths'].sum():,.0f} deaths from {record.data.years[0]} to "
            f"{record.data.years[-1]}. Each death counts once, whatever the size of the pension. "
            "The workbook's Fit sheet compares the model with them."
        )
    contents: Contents = {"board_experience": text, "board_groups_note": ""}
    key = "The dots are the actual deaths, by year and in bands of five ages."
    contents |= _deaths_charts(
        by["year"], by["age"], key if by["year"] else "No deaths were studied."
    )
    return contents | _chart(pages.BY_GROUP, [])


def _change(record: Record, opening: Record | None, money: Millions) -> Contents:
    steps, headings = liability_steps(record), ("Step", money.unit, "What it is", "", "")
    if not (opening and steps and _totals(opening)):
        return _first_valuation(record, money)
    start, end = steps.pop("Opening"), steps.pop("Closing")
    # A step that did not happen would only puzzle the reader.
    steps = {step: amount for step, amount in steps.items() if abs(amount) >= 1}
    words = {step: STEP_WORDS.get(step, Step(step)) for step in steps}
    rows = [[words[s].name, money.number(steps[s], signed=True), words[s].meaning] for s in steps]
    rows = [
        [f"Liability at {opening.valuation_date}", money.number(start)],
        *rows,
        [f"Liability at {record.valuation_date}", money.number(end)],
    ]
    foreseen = sum(amount for step, amount in steps.items() if words[step].foreseen)
    text = (
        f"The liability has gone from {money.words(start)} to {money.words(end)}. Had everything "
        f"gone as assumed, it would be {money.words(start + foreseen)}."
    )
    others = {step: amount for step, amount in steps.items() if not words[step].foreseen}
    largest = max(others, key=lambda step: abs(others[step]), default=None)
    if largest and money.number(others[largest]) != money.number(0):
        text += (
            f' Of the rest, the largest item is "{words[largest].name}", which '
            f"{'adds' if others[largest] > 0 else 'takes off'} {money.words(others[largest])}."
        )
    for row in record.tables.get("mortality_profit", ())[-1:]:
        text += (
            f" Since the last valuation {counted(int(row['actual_deaths']), 'member')} "
            f"{'has' if row['actual_deaths'] == 1 else 'have'} died, against "
            f"{row['expected_deaths']:,.0f} expected. Allowing for the size of their pensions, "
            f"that {'lowers' if row['profit'] >= 0 else 'raises'} the liability by "
            f"{money.words(row['profit'])}."
        )
    bars = waterfall_rows({words[step].name: amount / 1e6 for step, amount in steps.items()})
    caption = f"What raised the liability is red, and what lowered it green, in {money.long_unit}."
    contents: Contents = {"board_change": text}
    return contents | _table(pages.STEPS, headings, rows) | _chart(pages.STEP_BARS, bars, caption)


def _first_valuation(record: Record, money: Millions) -> Contents:
    """With nothing to compare with, show what next year's analysis will start from."""
    groups = {
        PEOPLE.get(row["status"], label(row["status"])): row["liability"]
        for row in _groups_of_members(record)
    }
    text = _NO_MEMBERS
    if groups:
        text = (
            "There is no earlier signed-off liability to compare with. Next year's report will "
            "start from the one below, and show how much of its change comes from the passage of "
            "time, from the members' deaths and other movements, and from new assumptions."
        )
    bars = [[name, 0, 0, 0, 0, 0, amount / 1e6] for name, amount in groups.items()]
    rows = [[name, money.number(amount)] for name, amount in groups.items()]
    contents: Contents = {"board_change": text}
    contents |= _table(pages.STEPS, ("Members", money.unit, "", "", ""), rows)
    caption = f"How the liability is made up, in {money.long_unit}." if groups else _NO_MEMBERS
    return contents | _chart(pages.STEP_BARS, bars, caption)


def _sensitivities(record: Record, money: Millions) -> Contents:
    changes = [row for row in record.tables.get("sensitivities", ()) if row["change"]]
    names = [WHAT_IF_WORDS.get(row["sensitivity"], row["sensitivity"]) for row in changes]
    rows, bars = [], []
    for name, row in zip(names, changes, strict=True):
        amounts = money.number(row["liability"]), money.number(row["change"], signed=True)
        rows.append([name, None, *amounts, f"{row['share']:+z.1%}"])
        bars.append([name, row["share"], None] if row["share"] > 0 else [name, None, row["share"]])
    text = _NO_MEMBERS
    if changes:
        text = (
            "Nobody knows how long the members will live. Each line below changes one assumption "
            "and leaves the others as they are. The lines are illustrations and not forecasts, and "
            "they should not be added together."
        )
        if len(changes) < len(record.tables["sensitivities"]):
            text += " Inflation is left out, as no pension is assumed to follow it."
    headings = ("If", "", f"Liability, {money.unit}", f"Change, {money.unit}", "Change, %")
    contents: Contents = {"board_sensitivities": text, "board_capital": _capital(record, money)}
    contents |= _table(pages.WHAT_IF, headings, rows)
    return contents | _chart(pages.WHAT_IF_BARS, bars)


def _capital(record: Record, money: Millions) -> str:
    sentences = []
    for row in record.tables.get("capital_advice", ())[:1]:
        sentences.append(
            f"The recommended reserve against members living longer than assumed is "
            f"{money.words(row['amount'])}, or {row['share']:.1%} of the liability. It is not part "
            "of the liability. "
            f"{_RESERVE if row['measure'] == STANDARD_FORMULA else row['explanation']}"
        )
    for row in record.tables.get("risk_margin", ()):
        sentences.append(
            f"The risk margin is {money.words(row['risk_margin'])} ({row['share']:.1%}). It is "
            "what "
            "it would cost an insurer to hold capital against this risk until the last pension is "
            "paid."
        )
    return " ".join(sentences)
