"""Which sheets of each template, as it is now and as it was released, a report holds."""

import re
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from xlmort.sheet.buttons.report_pdf import result_sheets
from xlmort.sheet.drawing import SheetTab

ROOT = Path(__file__).parents[3]
BOOKS = [
    *sorted((ROOT / "workbooks").glob("*.xlsx")),
    *sorted((ROOT / "tests/stored/format-1").glob("*.xlsx")),
]
NEVER = {
    *("Start", "Settings", "Inputs", "Data", "Reference", "Members", "Records", "By member"),
    *("Queries", "mu female", "mu male", "q female", "q male", "Base table", "Table", "Rates"),
}


def tabs_of(path):
    with zipfile.ZipFile(path) as file:
        listed = re.findall(r'<sheet name="([^"]+)"([^>]*)>', file.read("xl/workbook.xml").decode())
        for number, (name, more) in enumerate(listed, 1):
            with file.open(f"xl/worksheets/sheet{number}.xml") as sheet:
                colour = re.search(rb'tabColor rgb="FF(\w{6})', sheet.read(2000))
            yield SheetTab(name, "idden" not in more, colour and f"#{colour[1].decode()}")


@pytest.mark.parametrize("path", BOOKS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_report_has_the_answer_and_the_warnings_but_no_inputs_or_rates(path):
    tabs = list(tabs_of(path))
    sheets = result_sheets(SimpleNamespace(name=path.name, tabs=lambda: tabs, area=lambda _: None))
    assert sheets[0] == tabs[1].name
    assert not NEVER & set(sheets)
    assert ("Warnings" in sheets) == any(tab.name == "Warnings" for tab in tabs)
