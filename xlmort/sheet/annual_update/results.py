"""An update's results as the contents of the workbook's named ranges."""

import pandas as pd

from xlmort.dates import in_words
from xlmort.findings import serious
from xlmort.sheet.annual_update import first_edition, wording, workings
from xlmort.sheet.annual_update.balance_sheet import balance_sheet_grids
from xlmort.sheet.annual_update.feeds import chart_values
from xlmort.sheet.annual_update.inputs import records_grid
from xlmort.sheet.annual_update.template import CHECKS, HEADLINES, SHEETS, VALUES_BY_AGE
from xlmort.sheet.changes import Changes, frame_grid, to_grid, wrapped
from xlmort.sheet.layout.marks import severity_label
from xlmort.sheet.layout.text import Text
from xlmort.sheet.port import Grid
from xlmort.sheet.report_book import summary_grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import SETTINGS
from xlmort.studies.annual_update.study import AnnualUpdate

# The characters that fit in the status line and in the Liability sheet's label, by layout.
_ROOM = {1: (200, 150), 2: (wording.STATUS_ROOM, wording.STATUS_ROOM)}
_LABELS = [
    block.name
    for sheet in SHEETS
    for block in sheet.blocks
    if isinstance(block, Text) and block.name and block.name.startswith("label_")
]


def summary_grids(record: Record, opening: Record | None) -> dict[str, Grid]:
    """The sheets' sentences and the Summary's tables, as the record holds them."""
    named = record.settings["population"] != "auto" or record.sample
    texts = {
        "summary_title": f"Annual update {record.year}"
        + (f": {record.population}" if named else ""),
        "summary_answer": wording.answer(record),
        "summary_notes": wording.table_notes(record, opening),
        "summary_method": wording.method(record),
        "liability_answer": wording.owed(record)
        or "No members are listed, so there is no liability or capital.",
        "capital_notes": wording.capital_notes(record),
        "change_answer": wording.moved(record, opening),
        "workings_notes": workings.notes(record),
    }
    return {name: [[text]] for name, text in texts.items()} | {
        HEADLINES.name: HEADLINES.grid(to_grid(row.values() for row in record.figures)),
        VALUES_BY_AGE.name: _values_by_age(pd.DataFrame(record.values_by_age)),
    }


def basis_grids(record: Record) -> dict[str, Grid]:
    """mu and q for each sex, from the last year of data to the horizon."""
    grids: dict[str, Grid] = {}
    for rate in ("mu", "q"):
        table = record.basis.table(rate)
        columns = ["age", *range(record.year, record.basis.extent.horizon_year + 1)]
        for sex in SEXES:
            of_sex = table.loc[table["sex"] == sex, columns]
            grids[f"basis_{rate}_{sex}"] = frame_grid(of_sex) if len(of_sex) else [["Age"]]
    return grids


def recorded_grids(record: Record, opening: Record | None) -> dict[str, Grid]:
    """The results that follow from the record alone, as its edition wrote them."""
    checks = first_edition.checks_grid(record) if record.edition == 1 else _checks_grid(record)
    grids = summary_grids(record, opening) | basis_grids(record) | balance_sheet_grids(record)
    return grids | {CHECKS.name: checks}


def signing_grids(record: Record, layout: int) -> dict[str, Grid]:
    """Audit, and each sheet's status line, as the edition that last wrote them worded them."""
    if (record.signed_edition or record.edition) == 1:
        status, label = first_edition.status(record), first_edition.label(record)
        liability = label
    else:
        status_room, liability_room = _ROOM[layout]
        status, label = wording.status(record, status_room), wording.label(record)
        liability = wording.label(record, liability_room)
    lines = dict.fromkeys(("status_start", "status_summary"), status)
    for name in _LABELS:
        sex = name.rpartition("_")[2]
        absent = sex in SEXES and all(row["sex"] != sex for row in record.figures)
        lines[name] = f"There are no {sex} data." if absent else label
    lines["label_liability"] = liability
    return {name: [[line]] for name, line in lines.items()} | {"audit": _audit_grid(record)}


def _checks_grid(record: Record) -> Grid:
    """The warnings under their severities, the worst first, and then what was read."""
    warnings = record.basis.warnings
    rows = [[column.heading for column in CHECKS.columns]]
    if not serious(warnings):
        rows.append(["Passed", "Nothing is doubtful." if warnings else "No warnings."])
    rows += [[severity_label(warning.severity), warning] for warning in warnings]
    return wrapped(rows + [["Read", text] for text in record.reading], 205)


def write_status(changes: Changes, record: Record, opening: Record | None, layout: int) -> None:
    """Store the record, and say on every sheet whether it is a draft."""
    grids = signing_grids(record, layout)
    changes.replace_table("audit", grids.pop("audit"))
    for name, grid in grids.items():
        changes.fill(name, grid)
    changes.replace_table("xlmort_record", records_grid(record, opening))


def write_results(changes: Changes, update: AnnualUpdate, layout: int) -> None:
    """Replace every result in the workbook."""
    record = update.record
    fixed = summary_grids(record, update.opening) | balance_sheet_grids(record)
    for name, grid in (fixed | chart_values(update)).items():
        changes.fill(name, grid)

    tables = basis_grids(record) | workings.working_grids(record)
    tables[CHECKS.name] = _checks_grid(record)
    tables["residuals"], tables["parameters"] = _residuals(update), _parameters(update)
    for name, grid in tables.items():
        changes.replace_table(name, grid)
    write_status(changes, record, update.opening, layout)


def _values_by_age(values: pd.DataFrame) -> Grid:
    wide = values.pivot(index="age", columns="sex")
    order = [(measure, sex) for sex in SEXES for measure in ("period", "cohort", "annuity")]
    rows = ([age, None, *row] for age, row in wide.reindex(columns=order).iterrows())
    return VALUES_BY_AGE.grid(to_grid(rows))


def _residuals(update: AnnualUpdate) -> Grid:
    """A block for each population and sex, with a blank row between."""
    frames = {"Own": update.frames["residuals"]}
    if "reference_residuals" in update.frames:
        frames["Reference"] = update.frames["reference_residuals"]
    ages = sorted({age for frame in frames.values() for age in frame.columns[2:]})
    rows: list[list[object]] = [["Population", "Sex", "Year", *ages]]
    for population, frame in frames.items():
        for _, block in frame.reindex(columns=["sex", "year", *ages]).round(3).groupby("sex"):
            rows += [[population, *row] for row in block.to_numpy().tolist()] + [[]]
    return to_grid(rows[:-1])


def _parameters(update: AnnualUpdate) -> Grid:
    table = update.frames["trend_parameters"].drop(columns="interpolated", errors="ignore")
    if "spread_parameters" in update.frames:
        spread = update.frames["spread_parameters"].drop(columns="interpolated")
        table = table.merge(spread, how="outer")
    rest = [column for column in table if column not in ("sex", "year")]
    return frame_grid(table.reindex(columns=["sex", "year", *rest]))


def _audit_grid(record: Record) -> Grid:
    """Who signed, and what the update was made from."""
    rows: list[list[object]] = [["status", record.status]]
    rows += [["warning accepted", warning] for warning in record.accepted]
    rows += [["earlier sign-off", entry] for entry in reversed(record.history)]
    rows.append(["valuation date", in_words(record.time)])
    rows.append(["valued", wording.terms(record)])
    rows += [["file read, latest first", entry] for entry in reversed(record.sources)]
    rows.append(["version of xlmort", record.version])
    rows += [[f"SHA-256 of the {k}", digest or "none"] for k, digest in record.fingerprints.items()]
    rows += [[f"setting: {SETTINGS[k].label.lower()}", v] for k, v in record.settings.items()]
    return summary_grid(rows + [[item, value] for item, value in record.model_summary.items()])
