"""Reading a file as deaths, members, records, a curve or a table; and saying how it is read."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

from xlmort.actuarial.curve_files import read_curve
from xlmort.data.checks import check
from xlmort.data.extracts.reading import read_records
from xlmort.data.extracts.records import Records
from xlmort.data.intake.labels import dimension_of
from xlmort.data.intake.member_lists.headings import column_name
from xlmort.data.intake.options import Options
from xlmort.data.intake.rosters import lists_people
from xlmort.data.intake.sources import opened
from xlmort.data.members import read_members
from xlmort.data.reading import NotEnough, read, read_pool
from xlmort.errors import InputError
from xlmort.files import PathLike
from xlmort.findings import note
from xlmort.names import choose, words
from xlmort.projection.export.files import is_export
from xlmort.projection.published import read_basis
from xlmort.projection.table_sources import file_table
from xlmort.report import Report
from xlmort.sheet.reading_options import (
    CURVE_OPTIONS,
    MEMBER_OPTIONS,
    RECORD_OPTIONS,
    TABLE_OPTIONS,
)
from xlmort.tables import Tabular
from xlmort.types import Sex

KINDS = ("data", "reference", "members", "curve", "table", "records")
_CURVE_HEADING = re.compile(r"\s*(terms?|tenors?|maturit|spot|fwd|forward|discount)", re.IGNORECASE)
AUDIT = "audit"
# The options that say where a table and its headings are.
_FINDING_OPTIONS = ("sheet", "encoding", "columns")
_SHOWN_AGES = (0, 20, 40, 65, 80, 100)
_SHOWN_TERMS = (1, 2, 5, 10, 20, 50)


def read_as(kind: str, files: Sequence[PathLike], options: Mapping[str, Any]) -> Any:
    """Read files as one of KINDS.

    Several files of deaths are pooled. A second file may instead be exposures, or improvements.
    """
    if kind in ("data", "reference"):
        try:
            return read_pool(files, options)
        except InputError:
            if (
                len(files) != 2
                or "exposures" in options
                or (pair := _paired(files, options)) is None
            ):
                raise
            return pair
    if kind == "table" and len(files) <= 2:
        return read_basis(files[0], files[1] if files[1:] else None, **options)
    if len(files) != 1:
        raise InputError(f"choose one file for the {kind}, not {len(files)}.")
    if kind == "records":
        return read_records(files[0], **options)
    return (read_members if kind == "members" else read_curve)(files[0], **options)


def _paired(files: Sequence[PathLike], options: Mapping[str, Any]) -> Any:
    """Two files that are deaths and their exposures, if one of them says which it is."""
    for first, second in permutations(files):
        try:
            read(second, **options)
        except NotEnough as refusal:
            if refusal.at_risk_alone:
                return read(first, second, **options)
    return None


def likely_kind(path: PathLike) -> str:
    """What a file seems to hold, as a first guess for the user to confirm."""
    headings = _headings_known(path, {})
    if (kind := _kind_by_headings(path, {})) == "members":
        if headings & {"pension", "birth_date", "death_date"}:
            return "records" if "death_date" in headings else kind
        kind = None
    if kind == "curve":
        return kind
    try:
        read(path)
    except NotEnough as refusal:
        if refusal.at_risk_alone:
            return "data"
    except InputError:
        pass
    else:
        return "data"
    with suppress(InputError):
        measure = file_table(path, Options(), None, None, "kannisto").measure
        return "improvements" if measure == "improvements" else "table"
    with suppress(InputError):
        read_curve(path)
        return "curve"
    named = words(Path(path).stem)
    if {"improvement", "improvements", "scale"}.intersection(named):
        return "improvements"
    return "table" if {"q", "qx", "rates"}.intersection(named) else kind or "data"


def check_source(
    source: Any,
    exposures: Any,
    sex: Sex | None,
    options: Mapping[str, Any],
    kind: str | None = None,
) -> Report:
    """Say how a source is read: as ``kind``, or else as whatever it turns out to hold."""
    if kind is not None:
        kind = choose(kind, KINDS, "kind")
    elif isinstance(source, str | os.PathLike) and exposures is None and is_export(source):
        kind = "table"
    elif exposures is None:
        kind = _kind_by_options(options)
        if kind == "members":
            return _check_people(source, options)
    if kind is not None or exposures is not None:
        return _check_as(kind or "data", source, exposures, sex, options)
    try:
        return check(read(source, exposures, sex, **options))
    except InputError as error:
        refusal = error
    if isinstance(refusal, NotEnough) and refusal.has_rates:
        return _check_as("table", source, None, sex, options)
    if (kind := _kind_by_headings(source, options)) == "members":
        return _check_people(source, options)
    if kind:
        return _check_as(kind, source, None, sex, options)
    for kind in ("table", "curve"):
        with suppress(InputError):
            return _check_as(kind, source, None, sex, options)
    raise refusal


def _check_people(source: Any, options: Mapping[str, Any]) -> Report:
    """Check people as records if they have deaths or tranches, and otherwise as members."""
    try:
        records = read_records(source, **options)
    except InputError as refusal:
        if "death_date" not in _headings_known(source, options):
            return _check_as("members", source, None, None, options)
        try:
            report = _check_as("members", source, None, None, options)
        except InputError:
            raise refusal from None
        remark = note(f"It cannot be read as records, for a study of experience: {refusal}")
        return replace(report, warnings=(*report.warnings, remark))
    if not (records.tranches or records.observed()[2].any()):
        with suppress(InputError):
            return _check_as("members", source, None, None, options)
    return records_report(records)


def _headings_known(source: Any, options: Mapping[str, Any]) -> set[str | None]:
    """The standard columns that any cell near the top of a source is a heading of."""
    general = {name: options[name] for name in _FINDING_OPTIONS if name in options}
    with suppress(InputError):
        chosen = Options.from_options(general, "")
        tops = ((sheet.head or sheet.rows)[:20] for sheet in opened(source, chosen).sheets)
        return {column_name(cell, chosen.columns) for top in tops for row in top for cell in row}
    return set()


def records_report(records: Records) -> Report:
    """How member records were read, with their audit."""
    audit = records.table("audit").drop(columns="detail")
    frames = {"statuses": records.table("statuses"), AUDIT: audit}
    return summary_report(records, "member records", frames)


def _kind_by_options(options: Mapping[str, Any]) -> str | None:
    for kind, names in (
        ("records", RECORD_OPTIONS),
        ("members", MEMBER_OPTIONS),
        ("curve", CURVE_OPTIONS),
        ("table", TABLE_OPTIONS),
    ):
        if options.keys() & names:
            return kind
    return None


def _kind_by_headings(source: Any, options: Mapping[str, Any]) -> str | None:
    """What a source that is not deaths looks like, so that the right reader's refusal is shown."""
    general = {name: options[name] for name in _FINDING_OPTIONS if name in options}
    try:
        chosen = Options.from_options(general, "")
        sheets = opened(source, chosen).sheets
        if any(lists_people(sheet, chosen.columns) for sheet in sheets):
            return "members"
        cells = [
            cell for sheet in sheets for row in (sheet.head or sheet.rows)[:20] for cell in row
        ]
    except InputError:
        return "table" if str(source).lower().endswith(".xml") else None
    if any(isinstance(cell, str) and "<XTbML" in cell for cell in cells):
        return "table"
    if {"id", "sex"} <= {column_name(cell, chosen.columns) for cell in cells}:
        return "members"
    headings = [*cells, *(ours for _, ours in chosen.columns)]
    has_terms = any(isinstance(cell, str) and _CURVE_HEADING.match(cell) for cell in headings)
    return "curve" if has_terms and "age" not in map(dimension_of, headings) else None


def _check_as(
    kind: str, source: Any, exposures: Any, sex: Sex | None, options: Mapping[str, Any]
) -> Report:
    if kind in ("data", "reference"):
        return check(read(source, exposures, sex, **options))
    if kind == "members":
        return summary_report(read_members(source, **options), "a list of members")
    if kind == "records":
        return records_report(read_records(source, **options))
    if kind == "curve":
        curve = read_curve(source, **options)
        rates = curve.table("rates").query(f"term in {_SHOWN_TERMS}")
        return summary_report(curve, "a spot curve", {"rates": rates})
    basis = read_basis(source, sex=sex, **options)
    table = basis.table("q").query(f"age in {_SHOWN_AGES}")
    years = [column for column in table if isinstance(column, int)]
    table = table.drop(columns=years[1:-1]).head(2 * len(_SHOWN_AGES))
    what = "a table of mortality, with no deaths or exposures to fit"
    return summary_report(basis, what, {"q": table})


def summary_report(thing: Tabular, what: str, frames: Mapping[str, Any] | None = None) -> Report:
    """The summary of members, a curve or a table, which says how it was read."""
    items = dict(thing.table("summary").query("item != 'warning'").to_numpy())
    return Report(f"Read as {what}", items, frames or {}, getattr(thing, "warnings", ()))
