"""The By member and Workings sheets, from which a reader can redo the figures by hand."""

import numpy as np

from xlmort.actuarial.values import annuity, survival
from xlmort.projection.extent import LAST_AGE
from xlmort.sheet.annual_update.blocks import OptionalTable
from xlmort.sheet.changes import frame_rows, to_grid
from xlmort.sheet.layout import look
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.tables import TEXT, Column, LongTable
from xlmort.sheet.layout.text import Text
from xlmort.sheet.port import Grid
from xlmort.studies.annual_update.record import Record

BY_MEMBER = OptionalTable(
    "by_member",
    [
        Column("Id", TEXT),
        Column("Sex", TEXT),
        Column("Age", "0.00"),
        Column("Annual pension", look.MONEY),
        Column("Liability", look.MONEY, bold=True),
    ],
    printed_rows=41,
)
_WORKINGS = LongTable(
    "workings",
    [
        Column("Sex", TEXT),
        *(Column(heading, "0") for heading in ("Years on", "Age", "Year")),
        *(Column(h, "0.000000") for h in ("mu", "Next mu", "delta", "Survival", "Discount")),
        Column("Value", "0.000000", bold=True),
    ],
)
MEMBERS_NOTE = (
    "In the order of the members' own sheet, which has their terms. Ages are exact at the "
    "valuation date. The liabilities include any spouse's, and add up to the total. Only the first "
    "rows are printed."
)
WORKING_BLOCKS: list[Block] = [
    Text("", "note", "workings_notes", lines=5),
    _WORKINGS,
]


def working_grids(record: Record) -> dict[str, Grid]:
    """Both tables, under their headings."""
    tables = ((BY_MEMBER, _by_member(record)), (_WORKINGS, to_grid(_by_year(record))))
    return {t.name: [[column.heading for column in t.columns], *rows] for t, rows in tables}


def notes(record: Record, paid: str) -> str:
    """The arithmetic of a row. ``paid`` is the timing of the payments, in words.

    Every edition has these sentences, so they must not be changed.
    """
    payments, left = record.position.payments, 1 - record.time % 1
    count, hazard, whole = payments.frequency, "mu * s", "mu"
    text = "mu is from the mu sheets at that age and year, and delta is the force of interest. "
    if left < 1:
        hazard = f"mu * MIN(s, g) + Next mu * MAX(s - g, 0), with g = {left:.10f} to 1 January"
        whole = "mu * g - Next mu * (1 - g)"
        text += "Next mu is the following year's, at the same age. "
    else:
        text += "Next mu is needed only for a valuation date within a year. "
    if payments.timing == "continuous":
        times = "all s from 0 to 1"
    else:
        late = 1 if payments.timing == "immediate" else 0
        listed = [f"{k + late}/{count}" if count > 1 else str(k + late) for k in range(count)]
        times = "s = " + ", ".join(listed if count <= 4 else [*listed[:2], "...", listed[-1]])
    return (
        f"A life aged {record.position.age}, paid {paid}. {text}From one row to the next, "
        f"Survival is multiplied by EXP(-{whole}) and Discount by EXP(-delta). Value is that of "
        f"the year's payments: Survival * Discount * the mean of EXP(-H - delta * s) over {times}, "
        f"where H = {hazard}. The last row of each sex also holds all later years. The values "
        "add up to the annuity factor on Summary."
    )


def _by_member(record: Record) -> Grid:
    if "liability" not in record.tables:
        return []
    shown = ["id", "sex", "age", "pension", "liability"]
    return frame_rows(record.member_values()[shown])


def _by_year(record: Record) -> list[list[object]]:
    basis, terms, age = record.basis_by_sex, record.position.payments, record.position.age
    on, rows = np.arange(LAST_AGE - age + 1), []
    years, extent = int(record.time) + on, basis.extent
    for i, stratum in enumerate(extent.strata):
        life = basis, age, record.time, stratum.sex
        paid = *life, terms.curve, terms.timing, terms.frequency
        values = annuity(*paid, deferred=on, term=1)
        values[-1] = annuity(*paid, deferred=on[-1])
        # A basis holds years past its horizon, for the lives that start within it.
        mu, following = (
            basis.rates[i, at.clip(None, basis.rates.shape[1] - 1), age + on - extent.first_age]
            for at in (years - extent.years[0], years + 1 - extent.years[0])
        )
        columns = on, age + on, years, mu, following if record.time % 1 else on * np.nan
        rest = terms.curve.forces(on.size), survival(*life, on), terms.curve.discount(on), values
        rows += [[stratum.sex, *row] for row in np.column_stack([*columns, *rest]).tolist()]
        rows.append([f"Total, {stratum.sex}", *[None] * 8, values.sum()])
    return rows
