"""An update's results as the contents of the workbook's named ranges."""

from functools import partial

import pandas as pd

from xlmort.findings import serious
from xlmort.sheet.annual_update import first_edition, scheme_results, wording, workings
from xlmort.sheet.annual_update.balance_sheet import balance_sheet_grids
from xlmort.sheet.annual_update.board import contents as board
from xlmort.sheet.annual_update.feeds import chart_values
from xlmort.sheet.annual_update.inputs import records_grid
from xlmort.sheet.annual_update.setting_names import in_workbook_terms
from xlmort.sheet.annual_update.template import CHECKS, HEADLINES, VALUES_BY_AGE
from xlmort.sheet.changes import Changes, frame_grid, to_grid, wrapped
from xlmort.sheet.layout.marks import severity_label
from xlmort.sheet.port import Grid
from xlmort.sheet.report_book import summary_grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.applicability import applicable
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import ALL_SETTINGS, complete
from xlmort.studies.annual_update.study import AnnualUpdate

# The characters that fit in the status line and in the Liability sheet's label, by layout.
_FIRST_ROOM, _ROOM = (200, 150), (wording.STATUS_ROOM, wording.STATUS_ROOM)
# The first layout that has a scheme's results and the board report.
_SCHEME_LAYOUT = 3
# The mu and q sheets have formats for this many years.
_MOST_YEARS = 390
# The sheets that have a line for the status, by the word that ends the line's name.
_LABELLED = (
    *("change", "checks", "fit", "trend", "residuals", "parameters", "by_member", "workings"),
    *("audit", *(f"{rate}_{sex}" for rate in ("mu", "q") for sex in SEXES)),
)
_LABELLED_FOR_A_SCHEME = (
    *("other", "sensitivities", "capital", "cash_flows", "experience", "effects", "data_audit"),
    *("reconciliation", "queries", "base_table"),
)


def summary_grids(record: Record, opening: Record | None) -> dict[str, Grid]:
    """The sheets' sentences and the Summary's tables, as the record holds them."""
    texts = {
        "summary_title": wording.title(record),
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
    basis = record.basis_by_sex
    first = max(record.year, basis.extent.first_year)
    for rate in ("mu", "q"):
        table = basis.table(rate)
        columns = ["age", *range(first, min(basis.extent.horizon_year, first + _MOST_YEARS) + 1)]
        for sex in SEXES:
            of_sex = table.loc[table["sex"] == sex, columns]
            grids[f"basis_{rate}_{sex}"] = frame_grid(of_sex) if len(of_sex) else [["Age"]]
    return grids


def _scheme_grids(record: Record, opening: Record | None) -> dict[str, Grid]:
    """The sentences and the tables of fixed size that came with a scheme's sheets."""
    texts: dict[str, Grid] = {
        "capital_answer": [[wording.capital_answer(record)]],
        "base_table_notes": [[scheme_results.base_table_notes(record)]],
    }
    return texts | scheme_results.fixed_grids(record) | board.board_grids(record, opening)


def _words(record: Record, layout: int) -> wording.Words:
    """How a layout shows a warning. Those before a scheme's show it as it was raised."""
    return partial(in_workbook_terms, record=record) if layout >= _SCHEME_LAYOUT else str


def recorded_grids(record: Record, opening: Record | None, layout: int) -> dict[str, Grid]:
    """The results that follow from the record alone, as its edition wrote them."""
    if record.edition == 1:
        checks = first_edition.checks_grid(record)
    else:
        checks = _checks_grid(record, _words(record, layout))
    grids = summary_grids(record, opening) | basis_grids(record) | balance_sheet_grids(record)
    if layout >= _SCHEME_LAYOUT:
        grids |= _scheme_grids(record, opening) | scheme_results.long_grids(record)
    return grids | {CHECKS.name: checks}


def signing_grids(record: Record, layout: int) -> dict[str, Grid]:
    """Audit, and each sheet's status line, as the edition that last wrote them worded them."""
    words = _words(record, layout)
    if (record.signed_edition or record.edition) == 1:
        status, label = first_edition.status(record), first_edition.label(record)
        liability = label
    else:
        status_room, liability_room = _FIRST_ROOM if layout == 1 else _ROOM
        status, label = wording.status(record, status_room, words), wording.label(record)
        liability = wording.label(record, liability_room, words)
    lines = dict.fromkeys(("status_start", "status_summary"), status)
    for name in _LABELLED + (_LABELLED_FOR_A_SCHEME if layout >= _SCHEME_LAYOUT else ()):
        sex = name.rpartition("_")[2]
        absent = sex in SEXES and all(row["sex"] != sex for row in record.figures)
        lines[f"label_{name}"] = f"There are no {sex} data." if absent else label
    lines["label_liability"] = liability
    grids: dict[str, Grid] = {name: [[line]] for name, line in lines.items()}
    if layout >= _SCHEME_LAYOUT:
        grids |= board.sign_off_grids(record)
    return grids | {"audit": _audit_grid(record, words)}


def _checks_grid(record: Record, words: wording.Words) -> Grid:
    """The warnings under their severities, the worst first, and then what was read."""
    warnings = record.basis.warnings
    rows = [[column.heading for column in CHECKS.columns]]
    if not serious(warnings):
        rows.append(["Passed", "Nothing is doubtful." if warnings else "No warnings."])
    rows += [[severity_label(warning.severity), words(warning)] for warning in warnings]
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
    if layout >= _SCHEME_LAYOUT:
        fixed |= _scheme_grids(record, update.opening)
    for name, grid in (fixed | chart_values(update)).items():
        changes.fill(name, grid)

    tables = basis_grids(record) | workings.working_grids(record)
    tables[CHECKS.name] = _checks_grid(record, _words(record, layout))
    tables["residuals"], tables["parameters"] = _residuals(update), _parameters(update)
    if layout >= _SCHEME_LAYOUT:
        tables |= scheme_results.long_grids(record)
        personal = (update.frames.get(name) for name in ("queries", "discrepancies"))
        queries = (row for frame in personal if frame is not None for row in frame.to_numpy(object))
        tables[scheme_results.QUERIES.name] = scheme_results.query_grid(queries)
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
    if "residuals" not in update.frames:
        return [["Population", "Sex", "Year"]]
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
    if "trend_parameters" not in update.frames:
        return [["Sex", "Year"]]
    table = update.frames["trend_parameters"].drop(columns="interpolated", errors="ignore")
    if "spread_parameters" in update.frames:
        spread = update.frames["spread_parameters"].drop(columns="interpolated")
        table = table.merge(spread, how="outer")
    rest = [column for column in table if column not in ("sex", "year")]
    return frame_grid(table.reindex(columns=["sex", "year", *rest]))


def _audit_grid(record: Record, words: wording.Words) -> Grid:
    """Who signed, and what the update was made from."""
    rows: list[list[object]] = [["status", record.status]]
    comments = {"comment": record.comment, "reviewer's comment": record.review_comment}
    rows += [[item, comment] for item, comment in comments.items() if comment]
    rows += [["warning accepted", words(warning)] for warning in record.accepted]
    rows += [["earlier sign-off", entry] for entry in reversed(record.history)]
    rows.append(["valuation date", record.valuation_date])
    rows.append(["valued", wording.terms(record)])
    rows += [["file read, latest first", entry] for entry in reversed(record.sources)]
    rows.append(["version of xlmort", record.version])
    rows += [[f"SHA-256 of the {k}", digest or "none"] for k, digest in record.fingerprints.items()]
    settings = record.settings
    if record.is_scheme:
        rows += [
            [f"basis: {item.lower()}", text] for item, text in scheme_results.basis_in_words(record)
        ]
        used = applicable(settings, record.inputs)
        settings = {name: value for name, value in complete(settings).items() if name in used}
    rows += [[f"setting: {ALL_SETTINGS[k].label.lower()}", v] for k, v in settings.items()]
    return summary_grid(rows + [[item, value] for item, value in record.model_summary.items()])
