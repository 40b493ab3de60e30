import ast
import re

import networkx as nx
import numpy as np
import pytest

import xlmort as xm
from tests.conftest import ROOT
from tests.support.workbooks import parts
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.functions.reference import reference_page
from xlmort.sheet.templates import TEMPLATES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# What may differ in its last digits between processors: a number, or millions in a sentence.
RESULT = re.compile(rb"((?<=v>)-?[\d.]+(?:[eE][-+]?\d+)?(?=</)|(?<= )\d{1,3}(?:,\d{3}){2,})")


@pytest.mark.parametrize("name", TEMPLATES)
@pytest.mark.slow
def test_the_shared_workbooks_are_current(templates, name):
    stored, fresh = parts(ROOT / "workbooks" / f"{name}.xlsx"), parts(templates(name))
    assert stored.keys() == fresh.keys(), "run: python build/workbooks.py"
    for part in (part for part in fresh if stored[part] != fresh[part]):
        old, new = (RESULT.split(text[part]) for text in (stored, fresh))
        assert old[::2] == new[::2], f"{part} is stale; run: python build/workbooks.py"
        old, new = ([float(n.replace(b",", b"")) for n in own[1::2]] for own in (old, new))
        assert old == pytest.approx(new, rel=1e-5)


@pytest.mark.parametrize("name", TEMPLATES)
@pytest.mark.slow
def test_every_formula_in_a_template_has_a_stored_value(templates, name, tmp_path):
    FileWorkbook.open(templates(name)).save_values(tmp_path / "values.xlsx")
    assert not any(b"</f>" in data for data in parts(tmp_path / "values.xlsx").values())


def test_the_function_reference_is_current():
    stored = (ROOT / "docs" / "functions.md").read_text(encoding="utf-8")
    assert stored == reference_page(), "run: python build/reference.py"


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and for type checkers count too."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "xlmort").rglob("*.py")
    }
    imports = nx.DiGraph()
    for module, path in files.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imports.add_edges_from((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    submodule = f"{node.module}.{alias.name}"
                    imports.add_edge(module, submodule if submodule in files else node.module)
    assert imports.has_edge("xlmort.models.registry", "xlmort.models.contract")
    assert [circle for circle in nx.strongly_connected_components(imports) if len(circle) > 1] == []


def test_every_public_name_is_there_and_documented():
    assert all(getattr(xm, name).__doc__ for name in xm.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_tutorials_formulas_give_its_figures():
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    cells, dispatch = {}, Dispatcher()
    for cell, formula in re.findall(r"^    ([A-Z]\d+)  =(.*)$", page, re.MULTILINE):
        cells[f"cell_{cell}"] = evaluate(
            re.sub(r"\b(B\d+)\b", r"cell_\1", formula), cells, dispatch
        )
    assert not [name for name, shown in cells.items() if "#VALUE!" in str(shown)]
    for cell, digits in (("B5", 1), ("B6", 2), ("B10", 2)):
        assert f"\n{round(np.ravel(cells[f'cell_{cell}'])[0], digits)}\n" in page
