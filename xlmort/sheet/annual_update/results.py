"""An update's results as the contents of the workbook's named ranges."""

import re
from functools import partial

from xlmort.findings import serious
from xlmort.sheet.annual_update import (
    first_edition,
    first_layout,
    scheme_results,
    summary,
    wording,
    workings,
)
from xlmort.sheet.annual_update.balance_sheet import balance_sheet_grids
from xlmort.sheet.annual_update.board import contents as board
from xlmort.sheet.annual_update.chart_ranges import chart_grids, recorded_chart_grids
from xlmort.sheet.annual_update.inputs import records_grid
from xlmort.sheet.annual_update.setting_names import in_workbook_terms
from xlmort.sheet.annual_update.template import CHECKS, OPTIONAL_SHEETS
from xlmort.sheet.changes import Changes, frame_grid, to_grid, wrapped
from xlmort.sheet.input_sheets import SAMPLE_CREDIT
from xlmort.sheet.layout.marks import severity_label
from xlmort.sheet.port import Grid
from xlmort.strata import SEXES
from xlmort.studies.annual_update.applicability import applicable
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import ALL_SETTINGS, complete
from xlmort.studies.annual_update.steps import steps_by_figure
from xlmort.studies.annual_update.study import AnnualUpdate

# The characters that fit in the status line and in the Liability sheet's label, by layout.
_FIRST_ROOM, _ROOM = (200, 150), (wording.STATUS_ROOM, wording.STATUS_ROOM)
# The characters that fit in a row of Checks.
_CHECK_ROOM = 205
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
_WITH_AMOUNTS = ("change", "by_member", "sensitivities", "capital", "cash_flows")


def _fixed_grids(record: Record, opening: Record | None, layout: int) -> dict[str, Grid]:
    """The sentences, and the tables of fixed size, that follow from the record alone."""
    edition = first_edition if record.edition == 1 else wording
    texts = edition.sentences(record, opening)
    grids = summary.headline_grids(record)
    if layout < _SCHEME_LAYOUT:
        grids |= balance_sheet_grids(record, first_layout.recorded_steps(record))
        grids |= first_layout.recorded_feeds(record)
    else:
        texts["capital_answer"] = wording.capital_answer(record)
        texts["base_table_notes"] = scheme_results.base_table_notes(record)
        grids |= balance_sheet_grids(record, steps_by_figure(record)) | summary.trend_grids(record)
        grids |= scheme_results.fixed_grids(record) | board.board_grids(record, opening)
        grids |= recorded_chart_grids(record)
    return {name: [[text]] for name, text in texts.items()} | grids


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


def _empty_sheets(record: Record) -> list[str]:
    """Those of the optional sheets for which the record has nothing."""
    absent = (sex for sex in SEXES if sex not in record.position.sexes)
    sheets = [f"{rate}_{sex}" for sex in absent for rate in ("mu", "q")]
    if not record.inputs.model_alone:
        sheets += ["residuals", "parameters"]
    return sheets if "liability" in record.tables else [*sheets, "by_member", "cash_flows"]


def _words(record: Record, layout: int) -> wording.Words:
    """How a layout shows a warning. The first lacks some settings, so it shows it as raised."""
    return partial(in_workbook_terms, record=record) if layout >= _SCHEME_LAYOUT else str


def recorded_grids(record: Record, opening: Record | None, layout: int) -> dict[str, Grid]:
    """The results that follow from the record alone, as its edition wrote them."""
    if record.edition == 1:
        checks = first_edition.checks_grid(record)
    else:
        checks = _checks_grid(record, _words(record, layout))
    grids = _fixed_grids(record, opening, layout) | basis_grids(record)
    if layout >= _SCHEME_LAYOUT:
        grids |= scheme_results.long_grids(record)
    return grids | {CHECKS.name: checks}


def signing_grids(record: Record, layout: int) -> dict[str, Grid]:
    """Audit, and each sheet's status line, as the edition that last wrote them worded them."""
    words = _words(record, layout)
    if (record.signed_edition or record.edition) == 1:
        status, label = first_edition.status(record), first_edition.label(record)
        liability = with_unit = label
    else:
        status_room, liability_room = _FIRST_ROOM if layout == 1 else _ROOM
        status, label = wording.status(record, status_room, words), wording.label(record)
        liability = wording.label_with_unit(record, liability_room, words)
        with_unit = wording.label_with_unit(record)
    lines = dict.fromkeys(("status_start", "status_summary"), status)
    for name in _LABELLED + (_LABELLED_FOR_A_SCHEME if layout >= _SCHEME_LAYOUT else ()):
        sex = name.rpartition("_")[2]
        absent = sex in SEXES and all(row["sex"] != sex for row in record.figures)
        lines[f"label_{name}"] = f"There are no {sex} data." if absent else label
        if name in _WITH_AMOUNTS:
            lines[f"label_{name}"] = with_unit
    lines["label_liability"] = liability
    grids: dict[str, Grid] = {name: [[line]] for name, line in lines.items()}
    if layout >= _SCHEME_LAYOUT:
        grids |= board.sign_off_grids(record)
        grids |= {f"label_{name}": [[None]] for name in _empty_sheets(record)}
    return grids | {"audit": _audit_grid(record, words)}


def _checks_grid(record: Record, words: wording.Words) -> Grid:
    """The warnings under their severities, the worst first, and then what was read."""
    warnings = record.basis.warnings
    rows = [[column.heading for column in CHECKS.columns]]
    if not serious(warnings):
        rows.append(["Passed", "Nothing is doubtful." if warnings else "No warnings."])
    rows += [[severity_label(warning.severity), words(warning)] for warning in warnings]
    rows += [["Read", words(text)] for text in record.reading]
    parts = (
        [None if i else kind, part] for kind, text in rows for i, part in enumerate(_in_parts(text))
    )
    return wrapped(parts, _CHECK_ROOM)


def _in_parts(text: str) -> list[str]:
    """A finding in as few rows of Checks as hold it, divided between its sentences."""
    parts: list[str] = []
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", text):
        if parts and len(parts[-1]) + len(sentence) < _CHECK_ROOM:
            parts[-1] += f" {sentence}"
        else:
            parts.append(sentence)
    return parts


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
    fixed = _fixed_grids(record, update.opening, layout)
    if layout >= _SCHEME_LAYOUT:
        credit = SAMPLE_CREDIT.text if record.sample else None
        fixed |= chart_grids(update) | {"sample_credit": [[credit]]}
        for name, texts in OPTIONAL_SHEETS.items():
            title, note = (None, None) if name in _empty_sheets(record) else texts
            fixed |= {f"title_{name}": [[title]], f"note_{name}": [[note]]}
    else:
        fixed |= first_layout.chart_values(update)
    for name, grid in fixed.items():
        changes.fill(name, grid)

    tables = basis_grids(record) | workings.working_grids(record)
    tables[CHECKS.name] = _checks_grid(record, _words(record, layout))
    tables["residuals"], tables["parameters"] = _residuals(update), _parameters(update)
    if layout >= _SCHEME_LAYOUT:
        tables |= scheme_results.long_grids(record)
        for name in _empty_sheets(record):
            table = name if name in tables else f"basis_{name}"
            tables[table] = [[None] * len(tables[table][0])]
        personal = (update.frames.get(name) for name in ("queries", "discrepancies"))
        queries = (row for frame in personal if frame is not None for row in frame.to_numpy(object))
        tables[scheme_results.QUERIES.name] = scheme_results.query_grid(queries)
    for name, grid in tables.items():
        changes.replace_table(name, grid)
    write_status(changes, record, update.opening, layout)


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
        spread = update.frames["spread_parameters"].drop(columns="interpolated", errors="ignore")
        named = {name: f"spread {name}" for name in spread.columns.drop(["sex", "year"])}
        table = table.merge(spread.rename(columns=named), how="outer")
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
    return first_edition.audit_grid(
        rows + [[item, value] for item, value in record.model_summary.items()]
    )
