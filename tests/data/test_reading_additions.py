"""Whatever is added to a clean table, the result is right, refused, or warns of the addition."""

import csv
import pathlib
import random
from dataclasses import dataclass, field

import numpy as np
import pytest
import xlsxwriter

import xlmort as xm
from tests.support import layouts
from xlmort.findings import serious

MULTIPLES = [
    "Exposures in thousands",
    "Exposure ('000)",
    "Exposure x 1000",
    "Eksponering i tusinde",
]
MONTHS = ["Exposure is in months", "Exposure: person-months", "Exposition en mois", "(months)"]
SCALES = {"Rates per 1,000": 1e3, "Figures are per cent": 100, "in %": 100, "qx (promille)": 1e3}


@dataclass
class Case:
    """Sheets of rows. ``names`` is what a warning must name, and ``settled`` settles a refusal."""

    sheets: dict
    names: str
    settled: dict = field(default_factory=dict)
    changes_numbers: bool = False
    hidden: str = ""


def stacked(tables):
    return [list(row) for title, rows in tables for row in ([title], *rows, [])]


def with_text(rows, text, chance):
    """The rows with a title or a footnote, or with a sheet of notes beside them."""
    return chance.choice(
        [
            {"Data": [[text], [], *rows]},
            {"Data": [*rows, [text]]},
            {"Data": rows, "Notes": [[text]]},
        ]
    )


def with_column(tables, heading, cell):
    """The rows of the tables, of which the last has one more column."""
    *others, (title, rows) = tables
    top = next(i for i, row in enumerate(rows) if any(isinstance(c, float) for c in row)) - 1
    added = [[*row, "" if i < top else heading if i == top else cell] for i, row in enumerate(rows)]
    return stacked([*others, (title, added)])


def unknown_table(ages, title):
    rows = ([age, round(0.001 * 1.1**i, 5), 0.002 * (i + 1)] for i, age in enumerate(ages))
    return [[title], ["Attained", "Col A", "Col B"], *rows, []]


def common_addition(tables, chance):
    rows, kind = stacked(tables), chance.choice(["status", "numbers", "sheet", "block", "hidden"])
    if kind == "status":
        return Case({"Data": with_column(tables, "Status", "provisional")}, "Status")
    if kind == "numbers":
        return Case({"Data": with_column(tables, "Loading", 1.5)}, "Loading")
    other = unknown_table(range(100, 108), "Deferred members")
    if kind == "sheet":
        return Case({"Data": rows, "Deferreds": other}, "Deferreds", {"sheet": "Data"})
    if kind == "hidden":
        return Case({"Data": rows, "Old": rows}, "Old", {"sheet": "Data"}, hidden="Old")
    cells = f"A{len(other) + 1}:Z{len(other) + len(rows)}"
    return Case({"Data": [*other, *rows]}, "A3", {"cells": cells})


def written(folder, case, chance):
    if len(case.sheets) == 1 and chance.random() < 0.6:
        with pathlib.Path(folder / "table.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=chance.choice(",;\t")).writerows(
                [["" if cell != cell else cell for cell in row] for row in case.sheets["Data"]]
            )
        return folder / "table.csv"
    with xlsxwriter.Workbook(folder / "book.xlsx") as book:
        for title, rows in case.sheets.items():
            sheet = book.add_worksheet(title)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, ["" if cell != cell else cell for cell in row])
            if title == case.hidden:
                sheet.hide()
    return folder / "book.xlsx"


def outcome(read, path, case, is_right):
    """Reads a case, and follows the advice of any refusal to the right answer."""
    try:
        result = read(path)
    except xm.InputError as refusal:
        assert case.settled and all(option in str(refusal) for option in case.settled), refusal
        assert is_right(read(path, **case.settled))
        return "refused"
    assert is_right(result)
    assert not case.changes_numbers or not serious(result.warnings)
    named = " ".join([*result.warnings, *dict(getattr(result, "reading", ())).values()])
    assert case.changes_numbers or case.names in named
    return "right"


def experience_case(chance):
    data = layouts.random_experience(chance)
    layout, kind = chance.choice(layouts.LAYOUTS), chance.choice(["unit", "subtotal", *[None] * 3])
    if kind == "unit":
        unit, factor, texts = chance.choice(
            [("thousands", 1e-3, MULTIPLES), ("months", 12, MONTHS)]
        )
        parts = data.strata, data.years, data.ages, data.widths, data.deaths
        scaled = xm.Experience(*parts, (data.exposure * factor).round(8))
        rows, text = stacked(layouts.tables(scaled, layout, chance)[0]), chance.choice(texts)
        return data, Case(with_text(rows, text, chance), text, {"exposure_unit": unit}, True)
    if kind == "subtotal":
        ((title, rows),) = layouts.tables(data, "sexes across", chance)[0]
        label = chance.choice(["Subtotal", "Sub-total", "Total 0-49"])
        rows.insert(chance.randrange(2, len(rows)), [rows[1][0], label, 9.0, 9.0, 99.0, 99.0])
        return data, Case({"Data": stacked([(title, rows)])}, "(a total)")
    return data, common_addition(layouts.tables(data, layout, chance)[0], chance)


def rates_case(chance):
    ages = range(first := chance.randint(30, 60), first + 30)
    rates = np.outer(3e-5 * 1.1 ** np.array(ages), [1, 1.6]) * chance.uniform(0.7, 1.3)
    text, per = chance.choice([*SCALES.items(), *[("", 1)] * 6])
    headings = chance.choice([["x", "qy", "qx"], ["Age", "qx female", "qx male"]])
    rows = [headings, *([age, *(own * per).tolist()] for age, own in zip(ages, rates, strict=True))]
    if text:
        return ages, rates, Case(with_text([*rows, []], text, chance), text, {"per": per}, True)
    return ages, rates, common_addition([("", rows)], chance)


SEEDS = [range(40), pytest.param(range(40, 500), marks=pytest.mark.slow)]


@pytest.mark.parametrize("seeds", SEEDS)
def test_additions_to_deaths_and_exposures(tmp_path, seeds):
    outcomes = set()
    for seed in seeds:
        data, case = experience_case(chance := random.Random(seed))

        def is_right(found, data=data):
            pairs = (found.deaths, data.deaths), (found.exposure, data.exposure)
            return (found.strata, found.age_range) == (data.strata, data.age_range) and all(
                np.allclose(*pair, rtol=1e-9, equal_nan=True) for pair in pairs
            )

        outcomes.add(outcome(xm.read, written(tmp_path, case, chance), case, is_right))
    assert outcomes == {"right", "refused"}


@pytest.mark.parametrize("seeds", SEEDS)
def test_additions_to_rates(tmp_path, seeds):
    outcomes = set()
    for seed in seeds:
        ages, rates, case = rates_case(chance := random.Random(seed))

        def is_right(basis, ages=ages, rates=rates):
            found = [basis.q(np.array(ages), sex=sex) for sex in ("female", "male")]
            return np.allclose(np.transpose(found), rates, rtol=1e-9)

        outcomes.add(outcome(xm.read_basis, written(tmp_path, case, chance), case, is_right))
    assert outcomes == {"right", "refused"}
