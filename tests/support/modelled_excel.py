"""The add-in's VBA and its Python side together, over pyOpenVBA's model of Excel.

The model's cells call the dispatcher that the buttons use, and a job runs in this process.
"""

import json
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace
from unittest import mock

from pyopenvba.formula._calc import registry
from pyopenvba.interpreter import _values as vba_values
from pyopenvba.interpreter._objects import VBAObject

from tests.hosts.excel.test_add_in import vba
from tests.support import excel
from tests.support.recalculating import _call
from tests.windows import unmodelled
from xlmort.errors import InputError
from xlmort.hosts.excel import sources
from xlmort.sheet.buttons.remote import WorkbookServer
from xlmort.sheet.buttons.worker import TASKS
from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.sheet.port import Area, from_plain, to_plain

_CALLED = unmodelled.METHODS | {"Range", "Clear", "Merge", "Select", "Activate", "Evaluate", "Move"}
# The answers come from the interpreter's list, and what the user is shown is kept.
_USER = """
Public Function AskText(ByVal prompt As String, ByVal suggestion As String) As String
    AskText = InputBox(prompt, "xlmort", suggestion)
    If AskText = "as suggested" Then AskText = suggestion
End Function
Public Function AskToGoOn(ByVal prompt As String) As String
    AskToGoOn = InputBox(prompt)
End Function
Public Function AskNewFile(ByVal prompt As String, ByVal suggestion As String) As String
    AskNewFile = InputBox(prompt)
End Function
Public Function Snapshot(ByVal book As Workbook) As String
    Snapshot = "{snapshot}"
End Function
Public Sub Tell(ByVal message As String, ByVal failed As Boolean)
    If message <> "" Then MsgBox IIf(failed, "failed: ", "done: ") & message
End Sub
Public Sub ShowProgress(ByVal progress As String)
End Sub
Public Sub Discard(ByVal snapshotPath As String)
End Sub
"""


class Com:
    """An object of the model, as pywin32 would present it."""

    def __init__(self, target):
        vars(self)["target"] = target

    def __getattr__(self, name):
        if name in _CALLED:
            return lambda *arguments: _from_vba(
                self.target.vba_get(name, [getattr(a, "target", a) for a in arguments])
            )
        return _from_vba(self.target.vba_get(name))

    def __setattr__(self, name, value):
        self.target.vba_set(name, excel.to_vba(value))

    def __iter__(self):
        return map(Com, self.target.vba_iterate())


def _from_vba(value):
    if isinstance(value, VBAObject):
        return Com(value)
    return None if value is vba_values.NULL else excel.over_com(value)


class _Book:
    """The little of xlwings's Book that the port uses."""

    name = "book.xlsx"

    def __init__(self, api):
        self.api = api

    @property
    def selection(self):
        cells = self.api.Application.Selection
        sheet, shape = SimpleNamespace(name=cells.Worksheet.Name), Area.parse(f"S!{cells.Address}")
        return SimpleNamespace(
            sheet=sheet, row=cells.Row, column=cells.Column, shape=(shape.rows, shape.columns)
        )


class _JobHere:
    def __init__(self, job):
        def crossed(data):
            return json.loads(json.dumps(data, default=to_plain), object_hook=from_plain)

        self.job, self.ended, self.server = job, True, WorkbookServer()
        try:
            self.last = {"result": crossed(TASKS[job.task](**crossed(job.given)))}
        except InputError as error:
            self.last = {"failure": str(error)}

    def wants_host(self, wait):
        return True

    def serve(self, book):
        assert self.job.book is None

    def stop(self):
        pass


class ModelledExcel:
    def __init__(self, server, snapshot):
        self.app = vba(sources.modules(), server, user=_USER.replace("{snapshot}", str(snapshot)))
        self.api = Com(self.app.application).ActiveWorkbook
        # To read an empty cell, the model would calculate every array on its sheet, and so meet
        # false circles. Excel follows only the cells that a formula refers to.
        calculator = self.api.target.calculator
        settle = calculator._settle
        calculator._settle = lambda sheet: None if calculator._working else settle(sheet)
        self._snapshot, self._presses, self.asked = snapshot, 0, []

    def cells(self, place):
        sheet, _, address = place.rpartition("!")
        return self.api.Worksheets.Item(sheet).Range(address)

    def select(self, place):
        self.cells(place).Worksheet.Activate()
        self.cells(place).Select()

    def press(self, button, *answers):
        """What the user is told. None takes the suggestion, and running out of answers cancels."""
        self._snapshot.write_bytes(b"the workbook as it was")
        self.app.dialogs.clear()
        typed = ["as suggested" if answer is None else str(answer) for answer in answers]
        self.app.interpreter.answers[:] = [*typed, ""]
        self._presses += 1
        name = f"Press{self._presses}"
        self.app.add_module(f"Sub {name}()\nMort_On_{button} Nothing\nEnd Sub", name=f"M{name}")
        self.app.run(name)
        self.asked = [dialog[1] for dialog in self.app.dialogs if dialog[0] == "InputBox"]
        return "".join(dialog[1] for dialog in self.app.dialogs if dialog[0] == "MsgBox")


@contextmanager
def modelled_excel(server, folder):
    from xlmort.hosts.excel.ribbon import PANEL

    unmodelled.fill_gaps()
    dispatch = PANEL.session.dispatcher
    functions = {
        name: registry.Function(name, partial(_call, dispatch, name), (registry.R,), 0, 255)
        for name in FUNCTIONS
    }
    with (
        mock.patch.dict(registry.FUNCTIONS, functions),
        mock.patch.dict("os.environ", XLMORT_HOME=str(folder)),
        mock.patch("xlmort.sheet.buttons.panel.JobProcess", _JobHere),
    ):
        host = ModelledExcel(server, folder / "snapshot.xlsx")
        with mock.patch.object(excel.xw.Book, "caller", lambda: _Book(host.api)):
            yield host
