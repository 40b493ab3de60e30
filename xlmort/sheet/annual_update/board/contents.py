"""What the board report says, from a record. Nothing in it identifies a member."""

import re
from collections.abc import Sequence
from typing import Any

from xlmort.charts.points import chart_points
from xlmort.findings import Severity, serious, worst
from xlmort.names import counted
from xlmort.sheet.annual_update.board import charts, figures, pages
from xlmort.sheet.annual_update.board.figures import groups_of_members, totals_of
from xlmort.sheet.annual_update.board.plain_words import (
    ANNUITY_STEP_WORDS,
    MEN_FIRST,
    PEOPLE,
    STEP_WORDS,
    Step,
)
from xlmort.sheet.annual_update.chart_ranges import captioned
from xlmort.sheet.annual_update.scheme_results import basis_in_words, label
from xlmort.sheet.annual_update.setting_names import in_workbook_terms
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout.book import Sheet, render
from xlmort.sheet.layout.tables import Table
from xlmort.sheet.layout.text import Text
from xlmort.sheet.port import Grid
from xlmort.studies.annual_update.capital import STANDARD_FORMULA
from xlmort.studies.annual_update.charts import Recorded
from xlmort.studies.annual_update.money import Millions
from xlmort.studies.annual_update.position import ANNUITY, COHORT
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.steps import liability_steps
from xlmort.studies.annual_update.trend_assumption import ASSUMED
from xlmort.studies.sensitivities import LIFE_EXPECTANCY

Contents = dict[str, str | Grid]
_NO_MEMBERS = "No members were valued, so there is no liability."
_SCOPE = (
    "The figures rest on the members' data as they were supplied, and on the assumptions in "
    "section 2. They cover the pensions earned so far, and take no account of the scheme's assets "
    "or expenses. Amounts are rounded, so they may not add up exactly."
)
_SCOPE_OF_A_BASIS = (
    "The figures rest on the data as they were supplied, and on the assumptions in section 2. They "
    "are rounded, so they may not add up exactly."
)
_RESERVE = (
    "It is the extra cost if every future death rate were a fifth lower, which is the test that "
    "insurers' rules apply."
)


def board_grids(record: Record, opening: Record | None) -> dict[str, Grid]:
    """The report's named ranges and charts, apart from those that a sign-off changes."""
    money = Millions.of(record)
    return _chart_grids(record, opening) | _as_grids(
        _answer(record, opening, money)
        | _assumptions(record)
        | _experience(record)
        | _change(record, opening, money)
        | _sensitivities(record, money)
    )


def _chart_grids(record: Record, opening: Record | None) -> dict[str, Grid]:
    report, grids = Recorded(record, opening), dict[str, Grid]()
    for chart in charts.CHARTS:
        grids |= captioned(chart.name, chart_points(chart, report))
    # The two charts of deaths share a caption.
    del grids[f"caption_{charts.BY_AGE.name}"]
    return grids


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
    scope = _SCOPE if totals_of(record) else _SCOPE_OF_A_BASIS
    paragraphs = [*signatures, ("Checks", text), *numbered, ("Scope", scope)]
    return _as_grids({"board_status": status, pages.SIGN_OFF.name: pages.SIGN_OFF.grid(paragraphs)})


def standalone_report(record: Record, opening: Record | None) -> bytes:
    """The board report as a workbook of its own, which holds nothing but what it shows."""
    values = board_grids(record, opening) | sign_off_grids(record)
    ranges = [Text("What the charts read", "title"), *pages.chart_ranges()]
    board = pages.board_sheet(with_groups=bool(figures.experience_by(record)))
    sheets = (board, Sheet("Chart data", [12] * 10, ranges, "hidden"))
    return render(f"Board report: {record.scheme_name}", sheets, values)


def _as_grids(contents: Contents) -> dict[str, Grid]:
    return {
        name: [[value]] if isinstance(value, str) else value for name, value in contents.items()
    }


def _signature(name: str, date: str | None, comment: str | None) -> str:
    return f"{name}, on {date}." + (f' "{comment}"' if comment else "")


def _table(table: Table, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Contents:
    return {table.name: to_grid([[heading or None for heading in headings], *rows[: table.rows]])}


def _without_members(record: Record) -> tuple[list[tuple[str, str]], list[str]]:
    """The tiles and sentences that lead a report on a basis alone."""
    sex, age = record.position.sexes[0], record.position.age
    values = {row["measure"]: row["value"] for row in record.figures if row["sex"] == sex}
    tiles = [
        (f"{values[COHORT]:.1f} years", f"Life expectancy, {PEOPLE[str(sex)].lower()} aged {age}"),
        (f"{values[ANNUITY]:.2f}", "Value of a pension of 1 a year"),
        ("0", "Members"),
    ]
    worth = f"On {record.valuation_date}, {figures.unit_pension(record)} was worth"
    return tiles, [_NO_MEMBERS, f"{worth} {values[ANNUITY]:.2f}, on the assumptions in section 2."]


def _answer(record: Record, opening: Record | None, money: Millions) -> Contents:
    totals, before, date = totals_of(record), totals_of(opening), record.valuation_date
    tiles, sentences = _without_members(record)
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
        "board_subtitle": f"Report to the trustees on mortality and the liability at {date}"
        if totals
        else f"Report on the mortality basis at {date}",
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
        for row in groups_of_members(record)
    ]
    headings = ("Members", "Number", f"Pensions, {unit}", f"Liability, {unit}", "Share")
    if not groups:
        headings = ("Sex", "Age", "Life expectancy", "Pension of 1", "")
        values = {(row["measure"], row["sex"]): f"{row['value']:.2f}" for row in record.figures}
        groups = [
            [PEOPLE[sex], str(record.position.age), values[COHORT, sex], values[ANNUITY, sex]]
            for sex in MEN_FIRST
            if sex in record.position.sexes
        ]
    return contents | _table(pages.MEMBERS, headings, groups)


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


def _experience(record: Record) -> Contents:
    by = figures.experience_by(record)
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
    return {"board_experience": text}


def _without_a_study(record: Record) -> Contents:
    """The experience of a basis that was not compared with a standard table."""
    text = (
        "The scheme's own deaths were not studied: the basis takes a standard table as it is set."
    )
    if record.data is not None and record.inputs.base == "model":
        cells = record.data.to_frame().dropna(subset="deaths")
        text = (
            f"The basis comes from a model that was fitted to the deaths in {record.population}. "
            f"The data hold {cells['deaths'].sum():,.0f} deaths from {record.data.years[0]} to "
            f"{record.data.years[-1]}. Each death counts once, whatever the size of the pension. "
            "The workbook's Fit sheet compares the model with them."
        )
    return {"board_experience": text}


def _change(record: Record, opening: Record | None, money: Millions) -> Contents:
    steps, headings = liability_steps(record), ("Step", money.unit, "What it is", "", "")
    if not totals_of(record):
        return _change_in_annuity(record, opening)
    if not (opening and steps and totals_of(opening)):
        return _first_valuation(record, money)
    start, end, steps = steps["Opening"], steps["Closing"], figures.steps_taken(steps, 1e6)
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
    return {"board_change": text} | _table(pages.STEPS, headings, rows)


def _change_in_annuity(record: Record, opening: Record | None) -> Contents:
    """With no members, what has changed the value of a pension of 1 a year."""
    steps, pension = figures.annuity_steps(record), figures.unit_pension(record)
    if opening and steps:
        start, end = steps["Opening"], steps["Closing"]
        text = f"The value of {pension} has gone from {start:.3f} to {end:.3f}."
        moves = [
            [
                (words := ANNUITY_STEP_WORDS.get(step, Step(step))).name,
                f"{move:+z.3f}",
                words.meaning,
            ]
            for step, move in figures.steps_taken(steps, 1.0).items()
        ]
        rows = [["Opening value", f"{start:.3f}"], *moves, ["Closing value", f"{end:.3f}"]]
        headings = ("Step", "Value", "What it is", "", "")
    else:
        text = (
            "There is no earlier sign-off to compare with. Next year's report will start from the "
            f"value of {pension}, and show why it has changed."
        )
        factors = (row for row in record.figures if row["measure"] == ANNUITY)
        rows = [[PEOPLE[row["sex"]], f"{row['value']:.3f}"] for row in factors]
        headings = ("Sex", "Value", "", "", "")
    return {"board_change": text} | _table(pages.STEPS, headings, rows)


def _first_valuation(record: Record, money: Millions) -> Contents:
    """With nothing to compare with, show what next year's analysis will start from."""
    groups = {
        PEOPLE.get(row["status"], label(row["status"])): row["liability"]
        for row in groups_of_members(record)
    }
    text = (
        "There is no earlier signed-off liability to compare with. Next year's report will start "
        "from the one below, and show how much of its change comes from the passage of time, from "
        "the members' deaths and other movements, and from new assumptions."
    )
    rows = [[name, money.number(amount)] for name, amount in groups.items()]
    return {"board_change": text} | _table(pages.STEPS, ("Members", money.unit, "", "", ""), rows)


def _sensitivities(record: Record, money: Millions) -> Contents:
    changes, valued = figures.what_if(record), bool(totals_of(record))
    rows = []
    for row in changes:
        amounts = f"{row['liability']:.3f}", f"{row['change']:+z.3f}"
        if valued:
            amounts = money.number(row["liability"]), money.number(row["change"], signed=True)
        rows.append([row["name"], None, *amounts, f"{row['share']:+z.1%}"])
    text = (
        f"Nobody knows how long {'the members' if valued else 'people'} will live. Each line below "
        "changes one assumption and leaves the others as they are. The lines are illustrations and "
        "not forecasts, and they should not be added together."
    )
    if len(changes) < len(record.tables.get("sensitivities", ())):
        text += " Inflation is left out, as no pension is assumed to follow it."
    units = (f"Liability, {money.unit}", f"Change, {money.unit}") if valued else ("Value", "Change")
    capital = _capital(record, money) if valued else "No members were valued, so there is none."
    contents: Contents = {"board_sensitivities": text, "board_capital": capital}
    return contents | _table(pages.WHAT_IF, ("If", "", *units, "Change, %"), rows)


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
