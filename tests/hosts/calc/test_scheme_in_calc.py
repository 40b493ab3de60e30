"""A scheme's two years, from the extract to the exported basis, by the buttons of a real Calc."""

import gzip

import pandas as pd
import pytest

import xlmort as xm
from tests.support.calc import running_calc
from tests.support.extracts import ID_START, OWN_HEADINGS, scheme_files, write_extract
from tests.support.workbooks import parts
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update import inputs

SETTINGS = {
    "interest": 0.04,
    "table_year": 2009.0,
    "study_period": "2003-2011",
    "married": 0.8,
    "age_gap": 3.0,
    "factors": "Area",
    "spouse_factors": "none",
    "paths": 100.0,
    "random_lifetimes": "no",
}


@pytest.mark.slow
def test_two_years_of_a_scheme(soffice, templates, tmp_path):
    files, headings = scheme_files(tmp_path), OWN_HEADINGS | {"id": "Key"}
    first = write_extract(tmp_path / "2011.csv", "earlier extract", headings, 1200)
    second = write_extract(tmp_path / "2012.csv", "extract", headings, 1200)
    with running_calc(soffice) as calc:

        def press(button, *answers):
            state, message, _ = calc.press(button, *map(str, answers))
            assert state == "done", message
            return message

        calc.open(templates("scheme-update"))
        assert "Of its 1,200 lives" in press(
            "import_data", "records", first, "add", "columns=Key: id"
        )
        for kind, file in files.items():
            press("import_data", kind, file)
        for name, value in SETTINGS.items():
            calc.write(f"setting_{name}", [[value]])
        press("annual_update")
        assert "Signed off by Ann" in press("sign_off", "Ann", "accept", "=as agreed")
        assert "Bob" in press("review", "Bob", "none")
        press("export_basis", "base table and scale", "CSV", "none", tmp_path / "basis.xlsx")
        press("board_report", tmp_path / "board")

        press("import_data", "records", second)
        press("annual_update")
        calc.save(tmp_path / "2012.xlsx", "Calc MS Excel 2007 XML")
        stored = {path: path.read_bytes() for path in calc.home.rglob("*") if path.is_file()}

    latest, opening = inputs.read_records(FileWorkbook.open(tmp_path / "2012.xlsx"))
    assert (opening.comment, opening.reviewed_by, latest.time) == ("=as agreed", "Bob", 2013)
    steps = {r["step"]: r["value"] for r in latest.tables["changes"] if r["measure"] == "Liability"}
    assert steps.pop("Closing") == pytest.approx(sum(steps.values()))
    assert steps["Mortality profit"] != 0
    exported = xm.read_basis(tmp_path / "basis.csv")
    terms = {"tranches": pd.read_csv(files["tranches"]), "married": 0.8, "age_gap": 3}
    records = xm.read_records(first, {"Key": "id"})
    valuation = xm.value(exported, records, 2012, 0.04, frequency=12, **terms)
    assert valuation.liability == pytest.approx(steps["Opening"], rel=1e-9)

    public = [
        gzip.decompress(data) if path.suffix == ".gz" else data
        for path, data in stored.items()
        if path.parent.name != "backups"
    ]
    public += [(tmp_path / "basis.csv").read_bytes(), *parts(tmp_path / "board.xlsx").values()]
    assert len(stored) > 3 and not any(ID_START.encode() in data for data in public)
