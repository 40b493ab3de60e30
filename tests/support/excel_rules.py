"""What Excel asks of an .xlsx file and LibreOffice does not, so that Calc's tests cannot see it.

Sources: ECMA-376, Microsoft's "Excel specifications and limits", and pyOfficeEditor's record of
what Excel was seen to refuse.
"""

import io
import posixpath
import re
from xml.etree import ElementTree

from openpyxl.formula import Tokenizer
from openpyxl.utils import FORMULAE, range_boundaries
from pyofficeeditor.excel._names import check_name
from pyofficeeditor.excel._schema import WORKBOOK_CHILD_ORDER, WORKSHEET_CHILD_ORDER

from tests.support.workbooks import parts
from xlmort.sheet.functions.registry import FUNCTIONS

_TEXT = re.compile(r'"(?:[^"]|"")*"')
_FORMULA_TAGS = ("f", "formula", "formula1", "formula2", "definedName")
# Its format is read in the user's language, so "0.0" gives a wrong figure with a decimal comma.
_LOCAL = {"TEXT"}


def faults(data):
    """Everything for which Excel would repair the file, or show other than Calc does."""
    files = parts(io.BytesIO(data))
    trees = {n: _parsed(xml) for n, xml in files.items() if n.endswith((".xml", ".rels"))}
    book = trees["xl/workbook.xml"]
    names = {entry.get("name").casefold() for entry in book.iter("definedName")}
    found = [*_package(files, trees), *_order(book, WORKBOOK_CHILD_ORDER), *_names(book)]
    for part, tree in trees.items():
        own = list(_sheet(tree)) if tree.tag == "worksheet" else []
        formulas = {e.text for tag in _FORMULA_TAGS for e in tree.iter(tag) if e.text}
        own += [f"{fault}: {f[:80]}" for f in formulas for fault in _formula(f, names)]
        for code in {entry.get("formatCode") for entry in tree.iter("numFmt")}:
            own += [f"{code} ends a whole number with a point"] * (".#" in code)
        own += ["text too long for a cell" for e in tree.iter("t") if len(e.text or "") > 32767]
        found += [f"{part}: {fault}" for fault in own]
    return found


def _parsed(xml):
    return ElementTree.fromstring(re.sub(rb' xmlns="[^"]*"|(?<=<)c:|(?<=</)c:', b"", xml))


def _package(files, trees):
    for entry in trees["[Content_Types].xml"].iter("Override"):
        if entry.get("PartName")[1:] not in files:
            yield f"a content type for the absent {entry.get('PartName')}"
    for part, tree in trees.items():
        for link in tree.iter("Relationship"):
            target = posixpath.normpath(posixpath.join("/", part, "../..", link.get("Target")))
            if link.get("TargetMode") != "External" and target[1:] not in files:
                yield f"{part} links to the absent {target}"


def _order(tree, order):
    tags = [child.tag for child in tree if "}" not in child.tag]
    if tags != sorted(tags, key=order.index):
        yield f"elements out of order: {tags}"


def _names(book):
    seen = set()
    for entry in book.iter("definedName"):
        name = entry.get("name")
        if (key := (name.casefold(), entry.get("localSheetId"))) in seen:
            yield f"{name} is defined twice"
        seen.add(key)
        try:
            check_name(name.removeprefix("_xlnm."))
        except ValueError as error:
            yield str(error)
        if re.fullmatch(r"(?i)(r\d*)?(c\d*)?", name):
            yield f"{name} is an R1C1 reference"
    for sheet in book.iter("sheet"):
        name = sheet.get("name")
        if len(name) > 31 or re.search(r"[][:*?/\\]|^'|'$", name) or name.lower() == "history":
            yield f"no sheet may be called {name}"


def _cells(reference):
    left, top, right, bottom = range_boundaries(reference)
    return {(i, j) for i in range(top, bottom + 1) for j in range(left, right + 1)}


def _sheet(tree):
    yield from _order(tree, WORKSHEET_CHILD_ORDER)
    rows = [int(row.get("r")) for row in tree.iter("row")]
    if rows != sorted(set(rows)):
        yield "rows out of order"
    yield from (
        f"row {r.get('r')} is too high" for r in tree.iter("row") if float(r.get("ht", 0)) > 409.5
    )
    ends = [int(column.get(end)) for column in tree.iter("col") for end in ("min", "max")]
    if any(last >= first for last, first in zip(ends[1::2], ends[2::2], strict=False)):
        yield "columns overlap"
    taken = set()
    arrays = [formula for formula in tree.iter("f") if formula.get("t") == "array"]
    for block in (*tree.iter("mergeCell"), *arrays):
        if taken & (cells := _cells(block.get("ref"))):
            yield f"{block.get('ref')} overlaps merged cells or an array"
        taken |= cells
    for formula in arrays:
        # The add-in enters each formula again, and FormulaArray takes no more, with its "=".
        if len(formula.text or "") >= 255:
            yield f"the array formula at {formula.get('ref')} is longer than 255 characters"
    for rule in tree.iter("dataValidation"):
        if (listed := rule.findtext("formula1", "")).startswith('"') and len(listed) > 257:
            yield f"the list at {rule.get('sqref')} is too long"


def _formula(formula, names):
    if len(formula) > 8192:
        yield "longer than 8,192 characters"
    if any(len(text.replace('""', '"')) > 257 for text in _TEXT.findall(formula)):
        yield "text longer than 255 characters"
    opened = []
    for token in Tokenizer(f"={formula}").items:
        word = token.value.removesuffix("(")
        if token.subtype == "CLOSE":
            opened.pop()
        elif "ARRAY" in opened and (token.subtype in ("RANGE", "OPEN") or "INFIX" in token.type):
            yield "an array constant holds more than constants"
        if token.subtype == "OPEN":
            opened.append(token.type)
            function = word.rpartition(":")[2]
            known = function in FUNCTIONS or (function in FORMULAE and function not in _LOCAL)
            if token.type == "FUNC" and not known:
                yield f"{function} is not in every Excel, or not alike in every language"
            if opened.count("FUNC") > 64:
                yield "nested too deep"
        elif token.subtype == "RANGE" and "!" not in word and not re.search(r"\$|\d$", word):
            if re.fullmatch(r"[a-z]{1,3}:[a-z]{1,3}", word):
                yield f"{word} is a whole column"
            yield from (f"{n} is not defined" for n in word.split(":") if n.casefold() not in names)
