"""The experience-study template in a real, headless LibreOffice Calc, on a whole extract."""

import re

import pytest

from tests.support.calc import running_calc
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update.scheme_inputs import SchemeFiles, import_scheme_files
from xlmort.sheet.changes import read_value

TRANCHES = [["pre97", 0.0, 0.025], ["post97", 0.03, 0.025], ["post05", 0.025, 0.02]]
SETTINGS = {"interest": 0.04, "married": 0.8, "age_gap": 3.0, "table_year": 2018.0}
COLUMNS = ", ".join(
    f"{heading} Pension: pension_{heading.lower().replace(' ', '')}"
    for heading in ("Pre 97", "Post 97", "Post 05")
)


@pytest.mark.slow
def test_an_administrators_extract_gives_the_true_liability(soffice, templates, shared, tmp_path):
    folder, book = shared / "data" / "scheme", FileWorkbook.open(templates("experience-study"))
    files = SchemeFiles(
        records=folder / "administrator-2024.csv",
        records_options={"columns": COLUMNS, "day_first": "yes"},
        table=[folder / "standard-2018.csv"],
        improvements=[folder / "improvements.csv"],
    )
    import_scheme_files(book, files)
    assert read_value(book, "records_options") == "day_first=yes"
    for name, value in (SETTINGS | {"spouse_factors": "postcode_group", "paths": 400.0}).items():
        book.write(book.area(name), [[value]])
    book.save_copy(tmp_path / "scheme.xlsx")
    with running_calc(soffice) as calc:
        calc.open(tmp_path / "scheme.xlsx")
        assert "still the sample's: Study period, so" in calc.read("answer")[0][0]
        calc.write("period", [["2015-2024"]])
        assert "rows of Tranches" in calc.read("liability_answer")[0][0]
        assert not any(calc.read("owed")[1])
        calc.write("Tranches!A5:C7", TRANCHES)
        assert calc.read("misestimation_answer")[0][0].startswith("Mis-estimation risk at 99.5%")
        assert set(calc.errors()) <= {"Chart data: #N/A"}
        liability = sum(row[3] for row in calc.read("owed")[1:5])
        assert liability == pytest.approx(2_050_391_104, rel=0.01)
        (unadjusted,) = re.findall(r"([\d,]+) on the standard", calc.read("liability_answer")[0][0])
        assert float(unadjusted.replace(",", "")) == pytest.approx(1_979_063_499, rel=3e-4)
        assert sum(row[2] for row in calc.read("statuses")[1:]) == 25_000
        effects = {f"{row[0]} {row[1]}": row[5:7] for row in calc.read("effects")[1:]}
        assert effects["ill_health Y"][0] < 2 < effects["ill_health Y"][1]
        assert [row[0] for row in calc.read("by_year")[1:9]] == [
            *range(2015, 2020),
            2022,
            2023,
            2024,
        ]
