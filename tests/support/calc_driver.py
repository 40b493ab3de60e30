"""Drives a headless Calc. It runs in the system's Python, which has UNO, and speaks JSON lines."""

import json
import runpy
import sys
import time
import traceback
from pathlib import Path


class Calc:
    def __init__(self, pipe):
        import uno

        self.uno, local = uno, uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext(
            "com.sun.star.bridge.UnoUrlResolver", local
        )
        for _ in range(300):
            try:
                self.context = resolver.resolve(
                    f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext"
                )
                break
            except Exception:
                time.sleep(0.1)
        self.desktop = self.create("com.sun.star.frame.Desktop")
        self.document = None

    def create(self, service):
        return self.context.ServiceManager.createInstanceWithContext(service, self.context)

    def values(self, kind, **values):
        made = [self.uno.createUnoStruct(f"com.sun.star.beans.{kind}") for _ in values]
        for item, name in zip(made, values, strict=True):
            item.Name, item.Value = name, values[name]
        return tuple(made)

    def open(self, path):
        if self.document:
            self.document.close(True)
        url = Path(path).as_uri() if path else "private:factory/scalc"
        self.document = self.desktop.loadComponentFromURL(url, "_blank", 0, ())

    def cells(self, place):
        if "!" not in place:
            return self.document.NamedRanges.getByName(place).ReferredCells
        sheet, address = place.split("!")
        return self.document.Sheets.getByName(sheet).getCellRangeByName(address)

    def read(self, place):
        return self.cells(place).DataArray

    def write(self, place, rows):
        self.cells(place).DataArray = tuple(map(tuple, rows))

    def clear(self, place):
        self.cells(place).clearContents(1 | 2 | 4 | 16)

    def enter(self, place, formula):
        self.cells(place).ArrayFormula = formula
        return self.read(place)

    def type_in(self, place, formula):
        self.cells(place).Formula = formula

    def shown_in(self, column):
        cells = self.cells(column)
        return [cells.getCellByPosition(0, row).String for row in range(cells.Rows.Count)]

    def select(self, place):
        self.document.CurrentController.select(self.cells(place))

    def protect(self, sheet):
        self.document.Sheets.getByName(sheet).protect("")

    def count_days_from(self, year):
        self.document.NullDate = self.uno.createUnoStruct("com.sun.star.util.Date", 1, 1, year)

    def comment(self, place, text=None):
        cell = self.cells(place).getCellByPosition(0, 0)
        if text:
            cell.Spreadsheet.Annotations.insertNew(cell.CellAddress, text)
        return cell.Annotation.String

    def errors(self):
        """The text of each error. The hidden sheets have thousands, so one stands for a range."""
        found = set()
        for sheet in self.document.Sheets:
            for cells in sheet.queryFormulaCells(4):
                if sheet.IsVisible:
                    found |= {f"{sheet.Name}: {c.String}" for c in cells.queryVisibleCells().Cells}
                else:
                    found.add(f"{sheet.Name}: {cells.getCellByPosition(0, 0).String}")
        return sorted(found)

    def sheets(self):
        return [[s.Name, s.IsVisible, len(s.PrintAreas)] for s in self.document.Sheets]

    def plotted(self, sheet):
        """The x and y of each series of a sheet's first chart, which is a scatter chart."""
        chart = self.document.Sheets.getByName(sheet).Charts.getByIndex(0).EmbeddedObject
        found = {}
        for series in chart.FirstDiagram.CoordinateSystems[0].ChartTypes[0].DataSeries:
            parts = {part.Values.Role: part for part in series.DataSequences}
            x, y = (parts[f"values-{axis}"].Values.NumericalData for axis in "xy")
            drawn = [point for point in zip(x, y, strict=True) if point[1] == point[1]]
            found[parts["values-y"].Label.Data[0]] = list(zip(*drawn, strict=True))
        return found

    def press(self, button, *answers):
        given = self.values("NamedValue", Document=self.document, Button=button, Answers=answers)
        return self.create("org.xlmort.Buttons").execute(given)

    def menu(self, button):
        frame = self.document.CurrentController.Frame
        dispatcher = self.create("com.sun.star.frame.DispatchHelper")
        dispatcher.executeDispatch(frame, f"macro:///xlmort.Start.Press({button})", "", 0, ())

    def ask(self, *question):
        source = Path(__file__).parents[2] / "xlmort/hosts/calc/extension/pythonpath/xlmort_calc"
        dialogs = runpy.run_path(str(source / "dialogs.py"))["Dialogs"]
        window = self.document.CurrentController.Frame.ContainerWindow
        return dialogs(self.context, window).ask(*question)

    def save(self, path, kind):
        self.document.storeToURL(Path(path).as_uri(), self.values("PropertyValue", FilterName=kind))

    def quit(self):
        if self.document:
            self.document.close(True)
        self.desktop.terminate()


if __name__ == "__main__":
    calc = Calc(sys.argv[1])
    for line in sys.stdin:
        method, arguments = json.loads(line)
        try:
            reply = {"value": getattr(calc, method)(*arguments)}
        except Exception:
            reply = {"fault": traceback.format_exc()}
        print(json.dumps(reply, default=str), flush=True)
