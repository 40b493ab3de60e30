"""The sheets of results that layout 3 added: how they look, and their contents from a record."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from xlmort.sheet.annual_update.blocks import (
    LastTable,
    OpenTable,
    OptionalTable,
    Paragraphs,
    columns,
    without_minus_zero,
)
from xlmort.sheet.annual_update.setting_names import in_workbook_terms
from xlmort.sheet.annual_update.wording import measure_name
from xlmort.sheet.changes import to_grid, wrapped
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.look import MONEY
from xlmort.sheet.layout.marks import Marked
from xlmort.sheet.layout.tables import TEXT, Column, LongTable, Table
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.port import Grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.record import Record

_SIGNED_MONEY, _SIGNED_SHARE = without_minus_zero(MONEY, "+"), without_minus_zero("0.00%", "+")
STATUSES = ("active", "deferred", "pensioner", "dependant")

BASIS_WORDS = Paragraphs("basis_words", 22, 104, "The rest is on Audit.")
BY_STATUS = OpenTable(
    "by_status",
    columns(
        ("Status", TEXT),
        ("Members", MONEY),
        ("Annual pensions", MONEY),
        ("Liability", MONEY),
        ("Share", "0.0%"),
    ),
    rows=5,
)
MORTALITY_PROFIT = OpenTable(
    "mortality_profit",
    columns(
        ("Status", TEXT),
        ("Actual deaths", MONEY),
        ("Expected deaths", "#,##0.0"),
        ("Actual release", MONEY),
        ("Expected release", MONEY),
        ("Profit", _SIGNED_MONEY),
    ),
    rows=5,
    heading_lines=2,
)
OTHER_MOVEMENTS = OpenTable(
    "other_movements",
    columns(("Cause", TEXT), ("Members", MONEY), ("Liability", _SIGNED_MONEY)),
    rows=10,
    points=30,
)
SENSITIVITIES = OpenTable(
    "sensitivities",
    columns(
        ("Change of assumption", TEXT),
        ("Liability", MONEY),
        ("Change", _SIGNED_MONEY),
        ("Change, per cent", _SIGNED_SHARE),
    ),
    rows=9,
)
DISCLOSURES = OpenTable(
    "disclosures",
    columns(
        ("In years", TEXT), ("Sex", TEXT), ("This update", "0.00"), ("Last signed off", "0.00")
    ),
    rows=6,
)
CAPITAL_ADVICE = OpenTable(
    "capital_advice",
    columns(("Measure", TEXT), ("Share", "0.00%"), ("Amount", MONEY), ("Recommended", "General")),
    rows=7,
)
CAPITAL_REASONS = Paragraphs("capital_reasons", 24, 84, "", label_width=40)
RISK_MARGIN = OpenTable(
    "risk_margin",
    columns(
        ("Risk margin", MONEY),
        ("Share", "0.00%"),
        ("Cost of capital", "0.00%"),
        ("Taper", "0.000"),
        ("Floor of the taper", "0.00"),
    ),
    rows=1,
)
CASH_FLOWS = OptionalTable(
    "cash_flows",
    columns(
        ("Year", "0"),
        ("Payments", MONEY),
        ("Present value", MONEY),
        *(
            (f"To {status}s" if status != "deferred" else "To deferreds", MONEY)
            for status in STATUSES
        ),
    ),
)
EXPERIENCE = LongTable(
    "experience",
    columns(
        ("By", TEXT),
        ("Level", TEXT),
        ("Deaths", MONEY),
        ("Expected on\nthe standard", "#,##0.0"),
        ("Expected on\nthe basis", "#,##0.0"),
        *(
            (f"By {weight},\non the {rates}", "0.0%")
            for weight in ("lives", "amounts")
            for rates in ("standard", "basis")
        ),
    ),
)
PERCENTAGES = OpenTable("equivalent_percentages", columns(("Sex", TEXT), ("Percentage", "0.0%")), 2)
FACTOR_TESTS = OpenTable(
    "factor_tests",
    columns(("Factor", TEXT), ("Statistic", "0.0"), ("Degrees of freedom", "0"), ("p", "0.0000")),
    rows=6,
    heading_lines=2,
)
EFFECTS = LastTable(
    "effects",
    columns(
        ("Factor", TEXT),
        ("Level", TEXT),
        ("Lives", MONEY),
        ("Deaths", MONEY),
        ("Effect", "0.0000"),
        ("Standard error", "0.0000"),
        ("Multiplier", "0.000"),
        ("95% from", "0.000"),
        ("95% to", "0.000"),
        ("Weight of the data", "0%"),
    ),
)
RECONCILIATION = OpenTable(
    "reconciliation", [Column("Movement", TEXT), *[Column("", MONEY)] * 5], rows=14
)
DATA_AUDIT = LongTable(
    "data_audit",
    columns(("Severity", TEXT), ("Check", TEXT), ("Count", MONEY), ("Detail", TEXT)),
)
QUERIES = LongTable(
    "queries", columns(("Id", TEXT), ("Row", "0"), ("Query", TEXT)), printed_rows=41
)
BASE_TABLE = LongTable(
    "base_table",
    [
        Column("Age", "0", bold=True),
        *(
            Column(f"{sex.title()}\n{heading}", number_format)
            for sex in SEXES
            for heading, number_format in (
                ("standard mu", "0.000000"),
                ("scheme mu", "0.000000"),
                ("share", "0.0%"),
                ("improvement", without_minus_zero("0.00%")),
            )
        ),
    ],
)

SENSITIVITY_BLOCKS: list[Block] = [
    Heading("The liability, with one assumption changed at a time"),
    SENSITIVITIES,
    Text(
        "Life expectancy +1 year scales each sex's mortality until its average member lives a year "
        "longer. The age rating gives every life the rates of one a year younger. The long-term "
        "rate is that of improvement. Inflation moves only the tranches that follow it.",
        "note",
    ),
    Heading("Figures that IAS 19 discloses"),
    DISCLOSURES,
]
CAPITAL_BLOCKS: list[Block] = [
    Text("", "lead", "capital_answer", lines=3),
    CAPITAL_ADVICE,
    Heading("Risk margin"),
    RISK_MARGIN,
    Text(
        "It is the cost of capital on the standard formula's stress of the payments still to come "
        "in each future year, tapered if Settings say so, and discounted.",
        "note",
    ),
    Heading("What each measure means"),
    CAPITAL_REASONS,
]
EFFECT_BLOCKS: list[Block] = [
    Heading("The single percentage of the standard that gives the same liability"),
    PERCENTAGES,
    Heading("Whether each rating factor matters"),
    FACTOR_TESTS,
    Heading("The effect of each level"),
    Text(
        "A member's mu is the standard's times EXP(w * the sum of the effects of the member's sex "
        "and levels). Unless Calibration options say otherwise, w is 1 up to age 65 and falls in a "
        "straight line to 0 at 105. The multiplier is EXP(effect). A small p says that a factor's "
        "differences are unlikely to be chance.",
        "note",
    ),
    EFFECTS,
]
AUDIT_BLOCKS: list[Block] = [DATA_AUDIT, Marked(DATA_AUDIT.name, rows=200)]
# The fields of a record's rows that each table shows, in the order of its columns.
_FIELDS = {
    SENSITIVITIES.name: "sensitivity liability change share",
    DISCLOSURES.name: "item sex value opening",
    CAPITAL_ADVICE.name: "measure share amount recommended",
    RISK_MARGIN.name: "risk_margin share cost_of_capital taper taper_floor",
    PERCENTAGES.name: "sex percentage",
    FACTOR_TESTS.name: "factor statistic degrees_of_freedom p_value",
    MORTALITY_PROFIT.name: (
        "status actual_deaths expected_deaths actual_release expected_release profit"
    ),
    OTHER_MOVEMENTS.name: "cause members value",
    BY_STATUS.name: "status members pensions liability share",
    CASH_FLOWS.name: f"year payments present_value {' '.join(STATUSES)}",
    EXPERIENCE.name: (
        "by level deaths expected_standard expected_basis lives_before lives_after "
        "amounts_before amounts_after"
    ),
    EFFECTS.name: (
        "factor level lives deaths effect standard_error multiplier low_95 high_95 data_weight"
    ),
}


def label(name: object) -> str:
    """A name from a table as a reader sees it.

    >>> label("postcode_group"), label("all")
    ('Postcode group', 'Total')
    """
    text = "Total" if name == "all" else str(name).replace("_", " ")
    return text[:1].upper() + text[1:]


def _cells(rows: Iterable[Mapping[str, Any]], name: str) -> list[list[Any]]:
    first, *others = _FIELDS[name].split()
    return [
        [label(row[first]) if isinstance(row[first], str) else row[first], *map(row.get, others)]
        for row in rows
    ]


def _under_headings(table: Table | LongTable, rows: Sequence[Sequence[Any]]) -> Grid:
    return to_grid([[column.heading for column in table.columns], *rows])


def statuses_with_total(record: Record) -> list[Mapping[str, Any]]:
    """The liability by status, and then that of all the members."""
    rows = [row for row in record.tables.get("by_status", ()) if row["status"] != "all"]
    return [*rows, {**record.tables["liability"][0], "status": "all", "share": 1.0}] if rows else []


def basis_in_words(record: Record) -> list[tuple[str, str]]:
    """Each part of the basis, and a sentence about it."""
    return [(label(row["item"]), row["text"]) for row in record.tables.get("basis_in_words", ())]


def fixed_grids(record: Record) -> dict[str, Grid]:
    """The tables that have a fixed amount of room. What the update lacks is emptied."""
    tables = {**record.tables, BY_STATUS.name: statuses_with_total(record)}
    advice = record.tables.get(CAPITAL_ADVICE.name, ())
    tables[CAPITAL_ADVICE.name] = [
        {**row, "measure": measure_name(row["measure"])}
        | ({"recommended": "not modelled"} if row["share"] is None else {})
        for row in advice
    ]
    plain = (SENSITIVITIES, DISCLOSURES, CAPITAL_ADVICE, RISK_MARGIN, PERCENTAGES, FACTOR_TESTS)
    grids = {
        table.name: _under_headings(table, _cells(tables.get(table.name, ()), table.name))
        for table in (*plain, MORTALITY_PROFIT, OTHER_MOVEMENTS, BY_STATUS)
    }
    if (more := len(grids[FACTOR_TESTS.name]) - FACTOR_TESTS.rows) > 1:
        # They still have all their levels in the table of effects.
        kept = grids[FACTOR_TESTS.name][: FACTOR_TESTS.rows]
        grids[FACTOR_TESTS.name] = [*kept, [f"{more} more not shown"]]
    reasons = ((row["measure"], row["explanation"]) for row in tables[CAPITAL_ADVICE.name])
    movements = [list(row.values()) for row in tables.get("reconciliation", ())]
    headings = list(map(label, tables["reconciliation"][0])) if movements else ["Movement"]
    return grids | {
        BASIS_WORDS.name: BASIS_WORDS.grid(basis_in_words(record)),
        CAPITAL_REASONS.name: CAPITAL_REASONS.grid(reasons),
        RECONCILIATION.name: to_grid([headings, *([label(m[0]), *m[1:]] for m in movements)]),
    }


def long_grids(record: Record) -> dict[str, Grid]:
    """The tables that grow with their contents."""
    grids = {
        table.name: _under_headings(table, _cells(record.tables.get(table.name, ()), table.name))
        for table in (CASH_FLOWS, EXPERIENCE, EFFECTS)
    }
    if not record.tables.get("by_status"):
        # Members who have no statuses leave the columns for them without figures.
        grids[CASH_FLOWS.name] = [row[: -len(STATUSES)] for row in grids[CASH_FLOWS.name]]
    audit: list[list[Any]] = []
    for row in sorted(record.tables.get("audit", ()), key=lambda row: not row["count"]):
        detail = row["detail"] and in_workbook_terms(row["detail"], record)
        first, *rest = (line for _, line in wrapped([["", detail]], 72))
        audit.append([label(row["severity"] or ""), label(row["check"]), row["count"], first])
        audit += [[None, None, None, line] for line in rest]
    grids[DATA_AUDIT.name] = _under_headings(DATA_AUDIT, audit)
    return grids | {BASE_TABLE.name: _under_headings(BASE_TABLE, _base_table(record))}


def query_grid(queries: Iterable[Sequence[Any]]) -> Grid:
    """The members that the audit has questions about, under the table's headings."""
    return _under_headings(QUERIES, list(queries))


def base_table_notes(record: Record) -> str:
    """What the Base table sheet shows."""
    if record.standard is None:
        return "The basis is the model's own fit, so there is no standard table to compare it with."
    year = int(record.time)
    who = " for its average member" if record.basis.extent.rating else ""
    return (
        f"The forces of mortality in {year}: the standard's, with its improvements from "
        f"{record.standard.base_year}, and the scheme's{who}. The improvement is the fall in the "
        f"scheme's mu from {year} to {year + 1}. The mu sheets have every later year."
    )


def _base_table(record: Record) -> list[list[Any]]:
    if record.standard is None:
        return []
    basis, year = record.basis_by_sex, int(record.time)
    ages, by_sex = basis.extent.ages, []
    for sex in SEXES:
        if all(stratum.sex != sex for stratum in basis.extent.strata):
            by_sex += [np.full(ages.size, np.nan)] * 4
            continue
        standard, mu = record.standard.basis.rate(ages, year, sex), basis.rate(ages, year, sex)
        with np.errstate(divide="ignore", invalid="ignore"):
            by_sex += [standard, mu, mu / standard, 1 - basis.rate(ages, year + 1, sex) / mu]
    rows: list[list[Any]] = np.column_stack([ages, *by_sex]).tolist()
    return rows
