"""The parts of Excel that pyOpenVBA's model lacks: tabs, page setup, charts and printing.

They draw nothing. They keep what is set, and list each use for a test against the type library.
"""

from pathlib import Path

from pyopenvba.apps.excel import _model
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import MemberSpec, VBAObject

# The type that a member gives, where that is not the member's own name.
_TYPES = {
    "Format": "ChartFormat",
    "Line": "LineFormat",
    "Fill": "FillFormat",
    "ForeColor": "ColorFormat",
    "MajorGridlines": "Gridlines",
    "Axes": "Axis",
    "ChartGroups": "ChartGroup",
    "LegendEntries": "LegendEntry",
}
_ITEMS = {"ChartObjects": "ChartObject", "SeriesCollection": "Series"}
METHODS = {
    *("ChartObjects", "SeriesCollection", "NewSeries", "Axes", "ChartGroups", "DataLabels"),
    *("LegendEntries", "Delete", "Add", "Item", "ExportAsFixedFormat"),
}
# Each use of a member: its type, its name, and "get", "set" or the number of its arguments.
uses = set()


class Part(VBAObject):
    def __init__(self, kind, **values):
        self.kind, self.values, self.items = kind, values, []

    def _note(self, name, use):
        uses.add((self.kind, name, use))

    def vba_set(self, name, value, *_, **__):
        self._note(name, "set")
        self.values[name] = value

    def vba_get(self, name, args=(), named=None):
        self._note(name, len(args) if name in METHODS else "get")
        if name == "Count":
            return len(self.items)
        if name == "Item":
            return self.items[int(args[0]) - 1]
        if name in ("Add", "NewSeries"):
            self.items.append(Part(_ITEMS[self.kind], **self.values))
            return self.items[-1]
        if name == "Delete":
            self.values["deleted"] = True
            return vba.EMPTY
        key = (name, *map(int, args)) if args else name
        return self.values.setdefault(key, self._new(name))

    def _new(self, name):
        return 400.0 if name == "InsideWidth" else Part(_TYPES.get(name, name))


def part_of(sheet, kind):
    """A sheet's Tab, PageSetup or ChartObjects."""
    values = {"Tab": {"Color": False}}.get(kind, {})
    if kind == "ChartObjects":
        values = {"BottomRightCell": sheet.vba_get("Range", ["T22"])}
    return vars(sheet).setdefault("parts", {}).setdefault(kind, Part(kind, **values))


def fill_gaps():
    """Give the model's worksheets these parts. A PDF holds the names of the selected sheets."""
    members, selected = _model.Worksheet._vba_members, []
    if "tab" in members:
        return
    for kind in ("Tab", "PageSetup", "ChartObjects"):
        getter = lambda sheet, kind=kind: part_of(sheet, kind)  # noqa: E731
        members[kind.lower()] = MemberSpec(kind, "property", getter)

    def select(sheet, replace, usual=members["select"].getter):
        selected[:] = [sheet.name] if replace else [*selected, sheet.name]
        return usual(sheet, True) if replace else vba.EMPTY

    def export(sheet, kind, path):
        uses.add(("Worksheet", "ExportAsFixedFormat", 2))
        Path(path).write_text("\n".join([f"type {int(kind)}", *selected]), encoding="utf-8")
        return vba.EMPTY

    members["select"] = MemberSpec("Select", "method", select, parameters=("Replace",))
    members["exportasfixedformat"] = MemberSpec(
        "ExportAsFixedFormat", "method", export, parameters=("Type", "Filename")
    )
