import io
import re
import zipfile

from python_calamine import CalamineWorkbook

from xlmort.hosts.excel.sources import modules
from xlmort.models.describe import EVERYDAY_MODELS
from xlmort.models.registry import MODELS
from xlmort.sheet.functions.categories import CATEGORIES, EVERYDAY
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.reference import help_workbook
from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.sheet.templates import CATALOGUE, template_name


def test_every_function_is_in_exactly_one_category():
    listed = [f"MORT_{n.upper()}" for category in CATEGORIES for n in category.functions.split()]
    assert sorted(listed) == sorted(FUNCTIONS), "add the function to functions/categories.py"
    assert CATEGORIES[0] is EVERYDAY and 15 <= len(EVERYDAY.functions.split()) <= 25


def test_the_index_points_to_more_help_and_then_lists_the_everyday_functions():
    headings, *rows = Dispatcher()("MORT_HELP", [])
    assert headings == ["function", "what it gives", "category"]
    assert list(dict.fromkeys(row[2] for row in rows)) == ["Help", *(c.title for c in CATEGORIES)]
    functions = [row[0] for row in rows if row[2] != "Help"]
    assert sorted(functions) == sorted(function.syntax for function in FUNCTIONS.values())
    assert functions[0].startswith("MORT_DATA(")
    assert set(EVERYDAY_MODELS) <= set(MODELS)


def test_the_help_workbook_opens_on_an_index_whose_links_all_lead_somewhere():
    content = help_workbook()
    sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)).sheet_names
    assert sheets[:2] == ["Index", "Everyday"]
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        names = re.findall(
            r'<definedName name="(about_\w+)"', parts.read("xl/workbook.xml").decode()
        )
        text = "".join(parts.read(n).decode() for n in parts.namelist() if "sheets/sheet" in n)
    assert len(names) == len(FUNCTIONS)
    targets = {
        link.removesuffix("!A1").strip("'") for link in re.findall(r'location="(.*?)"', text)
    }
    assert targets == {*names, *sheets[1:]}


def test_the_wizard_of_excel_has_the_everyday_functions_under_mortality():
    wizard = dict(re.findall(r'Macro:="(\w+)", Category:="(.*?)"', modules()["MortWizard.bas"]))
    assert wizard["MORT_ANNUITY"] == "Mortality"
    assert wizard["MORT_ONE_YEAR_VAR"] == "Mortality: Capital and hedging"


def test_templates_are_offered_by_title_with_the_everyday_ones_first():
    everyday = [entry.everyday for entry in CATALOGUE.values()]
    assert everyday == sorted(everyday, reverse=True)
    assert [template_name(entry.title) for entry in CATALOGUE.values()] == list(CATALOGUE)


def test_help_in_cells_never_speaks_of_python():
    python = re.compile(
        r"DataFrame|\bSeries (by|of)|[Tt]uple|\bNone\b(?! (are|is))|[Bb]roadcast|\bdict\b|pandas|"
        r"\barray|\baxis\b|Python|\bTrue\b|\bFalse\b|``|\bas [(\[{]\d"
    )
    dispatch = Dispatcher()
    topics = [None, "models", *FUNCTIONS, *(f"{model};" for model in MODELS)]
    found = []
    for topic in topics:
        grid = dispatch("MORT_HELP", [topic])
        assert isinstance(grid[0][0], str), grid
        text = " ".join(cell for row in grid for cell in row)
        found += [(topic, text[max(m.start() - 30, 0) : m.end()]) for m in python.finditer(text)]
    assert found == []
