"""The tables of the Summary sheet: how they look, and their contents from a record."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from xlmort.sheet.annual_update import wording
from xlmort.sheet.annual_update.blocks import LABEL, OpenTable, without_minus_zero
from xlmort.sheet.changes import to_grid
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.tables import TEXT, Column, Table
from xlmort.sheet.layout.text import Heading, Text
from xlmort.sheet.port import Grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.money import Millions
from xlmort.studies.annual_update.position import ANNUITY, COHORT, LIABILITY, Figure
from xlmort.studies.annual_update.record import Record

_SIGNED = without_minus_zero("0.00", "+")
HEADLINES = Table(
    "headlines",
    [
        Column("Measure", TEXT),
        Column("Sex", TEXT),
        Column("This\nupdate", bold=True),
        Column("95% interval\nfrom"),
        Column("95% interval\nto"),
        Column("Last\nsigned off"),
        Column("Change", _SIGNED, bold=True),
        Column("Revision of\nthe basis", _SIGNED),
    ],
    rows=6,
)
VALUES_BY_AGE = Table(
    "values_by_age",
    [
        Column("Age", TEXT),
        Column(""),
        *(
            Column(f"{sex.title()}\n{measure}")
            for sex in SEXES
            for measure in ("period", "cohort", "annuity")
        ),
    ],
    rows=8,
)
_COMPARED = [(measure, sex) for measure in (COHORT, ANNUITY) for sex in SEXES]
ALTERNATIVES = OpenTable(
    "alternatives",
    [
        Column("Assumption", LABEL),
        Column(""),
        *(Column(f"{sex.title()}\n{measure.split()[0].lower()}") for measure, sex in _COMPARED),
        Column("Liability", "#,##0.00"),
        Column("Change in\nthe liability", without_minus_zero("0.0%", "+")),
    ],
    rows=4,
    heading_lines=2,
)
TREND_BLOCKS: list[Block] = [
    Heading("What the trend assumes"),
    Text("", "body", "summary_trend", lines=4),
    ALTERNATIVES,
    Text("", "note", "alternatives_notes", lines=3),
]


def headline_grids(record: Record) -> dict[str, Grid]:
    """The headline figures, and the same at other ages."""
    wide = pd.DataFrame(record.values_by_age).pivot(index="age", columns="sex")
    order = [(measure, sex) for sex in SEXES for measure in ("period", "cohort", "annuity")]
    by_age = ([age, None, *row] for age, row in wide.reindex(columns=order).iterrows())
    return {
        HEADLINES.name: HEADLINES.grid(to_grid(row.values() for row in record.figures)),
        VALUES_BY_AGE.name: VALUES_BY_AGE.grid(to_grid(by_age)),
    }


def alternatives(record: Record) -> list[list[Any]]:
    """The headings, and a row for each assumption. Its liability is in millions."""
    found: dict[str, dict[Figure, Mapping[str, Any]]] = {}
    for row in record.tables.get("alternatives", ()):
        found.setdefault(row["assumption"], {})[row["measure"], row["sex"]] = row
    headings = [column.heading or None for column in ALTERNATIVES.columns]
    valued = "liability" in record.tables
    headings[-2:] = (
        (f"Liability,\n{Millions.of(record).unit}", headings[-1]) if valued else (None, None)
    )
    rows: list[list[Any]] = [headings]
    for place, (name, figures) in enumerate(found.items()):
        rows.append([name, None, *(figures.get(figure, {}).get("value") for figure in _COMPARED)])
        if total := figures.get(LIABILITY):
            rows[-1] += [total["value"] / 1e6, total["change"] if place else None]
    return rows


def trend_grids(record: Record) -> dict[str, Grid]:
    """What the trend assumes, in sentences and beside the other assumptions."""
    return {
        "summary_trend": [[wording.trend(record)]],
        ALTERNATIVES.name: to_grid(alternatives(record)),
        "alternatives_notes": [[wording.alternatives_notes(record)]],
    }
