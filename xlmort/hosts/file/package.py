"""The parts of an .xlsx file. This is the only module that uses pyOfficeEditor."""

import io
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from pyofficeeditor import Element, OpcPackage, PyOfficeEditorError
from pyofficeeditor._zip import DEFLATED, ZipArchive

from xlmort.archives import OLE, Archive
from xlmort.errors import InputError
from xlmort.hosts.file.cells import unescape_text
from xlmort.hosts.file.deflation import deflated
from xlmort.sheet.port import LIVE_MARKER, Area

# Our marker, a name that calls our functions, or the name that Calc exports for each of them.
_ADD_IN_NAME = re.compile(rf"^{LIVE_MARKER}=|=.*\bMORT_\w+\(|org\.xlmort\.", re.IGNORECASE)
# The elements that follow calcPr in a workbook part, which Excel requires in this order.
_AFTER_CALCULATION = (
    "oleSize",
    "customWorkbookViews",
    "pivotCaches",
    "smartTagPr",
    "smartTagTypes",
    "webPublishing",
    "fileRecoveryPr",
    "webPublishObjects",
    "extLst",
)
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_WORKSHEET = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
_EMPTY_SHEET = (
    '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    '<dimension ref="A1"/><sheetViews><sheetView workbookViewId="0"/></sheetViews>'
    "<sheetData/></worksheet>"
)


class Package:
    """Sheets, defined names and other parts, as text."""

    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        if data.startswith(OLE):
            raise InputError(f"{name} has a password, or is an old .xls. Save it as a plain .xlsx.")
        if not zipfile.is_zipfile(io.BytesIO(data)):
            raise self._damaged()
        Archive(data, name).check_workbook()
        with self._reading():
            self._load(data)

    def _damaged(self) -> InputError:
        return InputError(f"{self._name} is not an .xlsx workbook, or is damaged.")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (PyOfficeEditorError, zlib.error, UnicodeDecodeError):
            raise self._damaged() from None

    def _load(self, data: bytes) -> None:
        self._archive = ZipArchive.from_bytes(data)
        self._package = OpcPackage(self._archive)
        self._names: dict[str, Element] | None = None
        self._main = self._package.main_document_part()
        self._root = self._package.xml(self._main).root
        relationships = self._package.relationships(self._main)
        self.sheet_parts = {
            unescape_text(sheet.get("name") or ""): relationships.by_id(
                sheet.get("r:id") or sheet.get("id") or ""
            ).target_part
            for sheet in self._root.require("sheets").children_named("sheet")
        }

    @property
    def counts_from_1904(self) -> bool:
        """Whether the workbook's dates count from 1904."""
        settings = self._root.child("workbookPr")
        return settings is not None and settings.get("date1904") in ("1", "true")

    def text(self, part: str) -> str:
        """A part's XML."""
        with self._reading():
            return self._package.read(part).decode("utf-8-sig")

    def set_text(self, part: str, text: str) -> None:
        """Replace a part's XML."""
        data = text.encode("utf-8")
        # pyOfficeEditor would compress on one core, and far more slowly.
        self._package.write(part, b"")
        member = self._archive.member(part)
        member.method, member.stored, member.crc = DEFLATED, deflated(data), zlib.crc32(data)
        member.file_size, member.compressed_size = len(data), len(member.stored)

    def parts(self, content_type: str) -> list[str]:
        """The parts whose content type ends in these words."""
        types = self._package.content_types
        return [p for p in self._package.part_names() if (types.of(p) or "").endswith(content_type)]

    def _defined(self, name: str) -> Element | None:
        if self._names is None:
            listed = self._root.child("definedNames")
            entries = list(listed.children_named("definedName")) if listed else []
            self._names = {
                (entry.get("name") or "").casefold(): entry
                for entry in reversed(entries)
                if not entry.has("localSheetId")
            }
        return self._names.get(name.casefold())

    def defined_name(self, name: str) -> str | None:
        """What a workbook-wide name refers to."""
        entry = self._defined(name)
        return entry.text if entry else None

    def redefine(self, name: str, reference: str) -> None:
        """Change what an existing name refers to."""
        if (entry := self._defined(name)) is None:
            raise KeyError(name)
        entry.set_text(reference)

    def recalculate_on_load(self) -> None:
        """Have Excel calculate afresh, and drop its list of formula cells, which may be stale."""
        if (settings := self._root.child("calcPr")) is None:
            settings = Element.create("calcPr")
            later = next((e for e in self._root.elements() if e.name in _AFTER_CALCULATION), None)
            if later:
                self._root.insert_before(later, settings)
            else:
                self._root.append(settings)
        settings.set("fullCalcOnLoad", "1")
        relationships = self._package.relationships(self._main)
        for chain in [link for link in relationships if link.type.endswith("/calcChain")]:
            if self._package.has_part(chain.target_part):
                self._package.remove_part(chain.target_part)
            relationships.remove(chain.id)

    def calculate(self) -> list[tuple[str, str]]:
        """Store every formula's result. Returns the sheet and cell of those that have none."""
        from pyofficeeditor.excel import Workbook

        with self._reading():
            workbook = Workbook.from_bytes(self.to_bytes())
            outcome = workbook.calculate()
            # An add-in's functions, ours among them, are names that mean nothing here.
            unknown = [
                f"{sheet.name}!{reference.a1}"
                for sheet in workbook.sheets
                for reference, cell in sheet.cell_elements()
                if cell.get("t") == "e" and cell.child("f") and cell.require("v").text == "#NAME?"
            ]
            self._load(workbook.to_bytes())
        failed = (*outcome.unsupported, *outcome.dependent, *outcome.circular, *unknown)
        return [(sheet, cell) for sheet, _, cell in (address.rpartition("!") for address in failed)]

    def add_sheet(self, name: str) -> None:
        """Add an empty worksheet at the end."""
        # pyOfficeEditor's own way first parses every cell of every sheet.
        paths = (f"xl/worksheets/sheet{number}.xml" for number in itertools.count(1))
        part = next(path for path in paths if not self._package.has_part(path))
        sheets = self._root.require("sheets")
        numbers = [sheet.get("sheetId") or "" for sheet in sheets.children_named("sheet")]
        number = max((int(text) for text in numbers if text.isdecimal()), default=0) + 1
        with self._reading():
            self._package.write(part, _EMPTY_SHEET.encode("ascii"), content_type=_WORKSHEET)
            link = self._package.relationships(self._main).add_part(f"{_LINKS}/worksheet", part)
        # Some programs declare this prefix on each sheet, and not on the workbook.
        declared = {} if self._root.has("xmlns:r") else {"xmlns:r": _LINKS}
        entry = {"name": name, "sheetId": str(number), **declared, "r:id": link.id}
        sheets.append(Element.create("sheet", entry))
        self.sheet_parts[name] = part

    def _tables(self, sheet: str) -> Iterator[tuple[Element, Area]]:
        links = self._package.relationships(self.sheet_parts[sheet])
        for part in (link.target_part for link in links if link.type.endswith("/table")):
            table = self._package.xml(part).root
            if span := Area.parse(f"x!{table.get('ref')}"):
                yield table, span

    def table_headings(self, sheet: str) -> dict[tuple[int, int], str]:
        """What the user's tables call their columns, by the row and column of each heading."""
        return {
            (span.row, column): unescape_text(entry.get("name") or "")
            for table, span in self._tables(sheet)
            if table.get("headerRowCount") != "0"
            for columns in table.children_named("tableColumns")
            for column, entry in enumerate(columns.children_named("tableColumn"), span.column)
        }

    def grow_tables(self, written: Area) -> None:
        """Extend a table of the user's over rows written just below it, as Excel does."""
        for table, span in self._tables(written.sheet):
            if table.get("totalsRowCount", "0") != "0":
                continue
            within = span.column <= written.column <= span.column + span.columns - written.columns
            if (
                within
                and span.row < written.row <= span.row + span.rows < written.row + written.rows
            ):
                grown = span.part(0, 0, written.row + written.rows - span.row, span.columns)
                for element in (table, *table.children_named("autoFilter")):
                    element.set("ref", grown.reference.removeprefix("x!").replace("$", ""))

    def unlink_add_in(self) -> None:
        """Drop the names that call the add-in, and the link to it if there is no other."""
        names, self._names = self._root.child("definedNames"), None
        for entry in list(names.elements()) if names else ():
            if names and _ADD_IN_NAME.search(f"{entry.get('name')}={entry.text}"):
                names.remove(entry)
        relationships = self._package.relationships(self._main)
        links = [link for link in relationships if link.type.endswith("/externalLink")]
        targets = [
            t.target for link in links for t in self._package.relationships(link.target_part)
        ]
        if len(links) == 1 and all(target.lower().endswith("xlmort.xlam") for target in targets):
            self._package.remove_part(links[0].target_part)
            relationships.remove(links[0].id)
            self._root.remove(self._root.require("externalReferences"))

    def unshare_formulas(self, sheet_name: str) -> None:
        """Give each cell its own formula text, where a filled range keeps it in the first alone."""
        from pyofficeeditor.excel import Workbook

        with self._reading():
            workbook = Workbook.from_bytes(self.to_bytes())
            sheet = workbook[sheet_name]
            shared = [
                (formula, sheet.formula_of(cell, reference))
                for reference, cell in sheet.cell_elements()
                if (formula := cell.child("f")) is not None and formula.get("t") == "shared"
            ]
            for formula, text in shared:
                formula.set_text(text or "")
                for attribute in ("t", "si", "ref"):
                    formula.unset(attribute)
            self._load(workbook.to_bytes())

    def to_bytes(self) -> bytes:
        """The whole file."""
        return self._package.to_bytes()
