"""Exporting the basis of a workbook's annual update, of a saved file, or of a selected handle."""

import math
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from xlmort.arguments import whole_number
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, serious
from xlmort.names import choose
from xlmort.parallel import report_progress
from xlmort.projection.basis import Basis
from xlmort.projection.export.contents import SCALE
from xlmort.projection.export.files import export_contents, form_named
from xlmort.sheet.annual_update import inputs
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.handles import digests_in
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.port import Workbook
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.study import AnnualUpdate

FORMATS = {"CSV": ".csv", "xlsx": ".xlsx", "XTbML": ".xml"}
_OPTIONS = ("year", "measure", "first_year", "sex", "group")
_RECORD_NAMES = ("xlmort_template", "xlmort_layout", "xlmort_record")


def latest_record(book: Workbook) -> Record:
    """The record of a workbook's last update, whether it is a draft or signed off."""
    inputs.check_ours(book)
    if (record := inputs.read_records(book)[0]) is None:
        raise InputError(f"{book.name} has no basis to export. Run the annual update first.")
    return record


def chosen_source(book: Workbook, dispatcher: Dispatcher) -> dict[str, Any]:
    """The selected cell's handle, or else the last annual update, as plain data for a job."""
    selected = book.selection()
    rows = book.read(selected.part(0, 0, 1, 1)) if selected else []
    if rows and (digests := digests_in(str(rows[0][0]))):
        return {"digest": digests[-1], "recipes": dispatcher.recipes.lineage(digests[-1])}
    if book.area("xlmort_template") is None:
        raise InputError("select a cell that holds the handle of a basis, a fit or a calibration.")
    return {"workbook": MemoryWorkbook.copy_of(book, _RECORD_NAMES).to_data()}


def exported(
    source: Mapping[str, Any], path: Path, form: str, options: Mapping[str, Any]
) -> tuple[bytes, list[str]]:
    """The file that ``export`` would write for a chosen source, and what it would say."""
    thing: Any
    if "workbook" in source:
        thing = latest_record(MemoryWorkbook.from_data(source["workbook"]))
    else:
        dispatcher = Dispatcher(longest_call=math.inf, on_disk=False)
        for recipe in source["recipes"]:
            dispatcher.recipes.remember(recipe)
        thing = dispatcher.result(source["digest"])[0]
        thing = thing.record if isinstance(thing, AnnualUpdate) else thing
    report_progress(f"Writing {path.name}", 0, 1)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / path.name
        done, *warnings = export(thing, draft, form, options)
        return draft.read_bytes(), [done.replace(str(draft), str(path), 1), *warnings]


def file_name(answer: str | Path, file_format: str) -> Path:
    """The name from a dialog, which offers only .xlsx, with the ending of the chosen format."""
    ending = FORMATS[choose(file_format, FORMATS, "format", {"xml": "XTbML", "excel": "xlsx"})]
    path = Path(answer)
    while path.suffix.lower() in FORMATS.values():
        path = path.with_suffix("")
    return path.with_name(path.name + ending)


def export(
    source: Any, path: Path, form: str, options: Mapping[str, Any], overwrite: bool = False
) -> list[str]:
    """Write a basis, or that of a record. It returns what was done, and then the warnings."""
    chosen = {choose(name, _OPTIONS, "option"): value for name, value in options.items()}
    if isinstance(source, Record):
        extent = source.basis.extent
        if form_named(form) == SCALE and not extent.by_age_alone:
            first = whole_number(chosen.get("first_year", extent.first_year), "first_year", 0, 9999)
            chosen.setdefault("year", min(max(int(source.time), first), extent.horizon_year))
        source = _basis_of(source)
    about = export_contents(source, path, form, overwrite=overwrite, **chosen)
    return [f"Wrote {path}. It holds {about.summary}, of: {about.name}", *about.warnings]


def _basis_of(record: Record) -> Basis:
    """The basis of an update, saying whose it is and how far it can be relied on."""
    warnings: list[Finding] = [*serious(record.warnings)]
    if record.signed_by is None:
        warnings.insert(0, doubtful("This basis is from a draft, which has not been signed off."))
    if record.sample:
        warnings.insert(0, doubtful("This basis is from xlmort's sample data."))
    name = f"{record.population}: {record.basis.name}. {record.status}."
    return replace(record.basis, name=name, warnings=tuple(warnings), checked=True)
