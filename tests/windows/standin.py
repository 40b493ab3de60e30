"""A stand-in for EXCEL.EXE, for a Windows Python on which `xlmort install` has been run.

Real here: all the VBA of the installed xlmort.xlam, xlmort.conf, xlwings's DLL, the pythonw.exe
that it starts, COM between the two processes, and pywin32.
Not real: the VBA engine and Excel's object model, which are pyOpenVBA's with the gaps filled below.
"""

import ctypes
import itertools
import os
import re
from pathlib import Path

import pyopenvba
import pythoncom
from pyopenvba.apps.excel import ExcelApplication, _io, _model
from pyopenvba.interpreter import _runtime
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._intrinsics import intrinsic
from pyopenvba.interpreter._objects import MemberSpec

from tests.windows import served, unmodelled, variants

ADD_IN = Path(os.environ["APPDATA"], "Microsoft", "Excel", "XLSTART", "xlmort.xlam")
_WARNING_ICON = 48
_NUMBERS = {"Long": ctypes.c_int32, "LongLong": ctypes.c_int64}


def _call_declared(interpreter, declared, arguments, frame):
    """Call a DLL as a Declare statement does: by its bare name, and with each String in ANSI."""
    passed, outputs = [], []
    for parameter, argument in zip(declared.params, arguments, strict=True):
        source, value = argument.value, interpreter.evaluate(argument.value, frame)
        if parameter.declared == "String":
            held = ctypes.create_string_buffer(value.encode("mbcs", "replace"))
            outputs.append((source, lambda held=held: held.raw[:-1].decode("mbcs")))
        elif isinstance(value, str):
            # StrPtr, which below gives the text itself.
            held = ctypes.create_unicode_buffer(value)
            outputs.append((source.args[0].value, lambda held=held: held[:-1]))
        elif parameter.declared == "Variant":
            held = ctypes.pointer(variants.Variant())
            outputs.append((source, lambda held=held: variants.read(held.contents)))
        elif parameter.by_val:
            held = _NUMBERS[parameter.declared](int(value))
        else:
            held = ctypes.pointer(_NUMBERS[parameter.declared]())
        passed.append(held)
    function = getattr(ctypes.WinDLL(declared.library, winmode=0), declared.name)
    function.restype = _NUMBERS[declared.returns]
    result = function(*passed)
    for source, output in outputs:
        if variable := frame.locals.get(source.name.lower()):
            variable.set(output())
    return vba.VBAInt(result, declared.returns)


def _call_name(self, callee, args, frame, *, usual=_runtime.Interpreter._call_name, **options):
    if declared := frame and frame.module.declares.get(callee.name.lower()):
        return _call_declared(self, declared, args, frame)
    return usual(self, callee, args, frame, **options)


def _add_member(owner, name, getter, *parameters, setter=None):
    kind = "method" if parameters else "property"
    owner._vba_members[name.lower()] = MemberSpec(
        name, kind, getter, setter=setter, parameters=parameters
    )


class Excel:
    """One empty workbook, and the installed add-in's modules as they were built."""

    def __init__(self):
        pythoncom.CoInitialize()
        self._files, self._macros = [], itertools.count()
        self._fill_gaps()
        self.model = ExcelApplication()
        self.model.add_workbook()
        with pyopenvba.ExcelFile(ADD_IN) as add_in:
            for module in add_in.vba_project().modules:
                if module.name.startswith("Mort"):
                    kind = "standard" if module.kind.name == "standard" else "class"
                    code = re.sub(r"(?m)^Attribute .*\n", "", module.source)
                    # The interpreter has no LongPtr, which in 64-bit Excel means this.
                    code = code.replace("As LongPtr", "As LongLong")
                    self.model.add_module(code, name=module.name, kind=kind)
        # For each call by COM in the latest press: the member, and what Excel was free to do.
        self.calls = []
        served.observers.append(lambda name: self.calls.append((name, self.switches())))

    def _fill_gaps(self):
        unmodelled.fill_gaps()
        _runtime.Interpreter._call_name = _call_name
        intrinsic("StrPtr", "text")(lambda _, text: text)
        intrinsic("DoEvents")(lambda _: vba.EMPTY)
        book, application = _model.Workbook, _model.Application
        _add_member(book, "Date1904", lambda _: False)
        _add_member(book, "LinkSources", lambda *_: vba.EMPTY, "Type")
        _add_member(
            book, "SaveCopyAs", lambda b, path: _io.save_workbook(b, Path(path)), "Filename"
        )
        _add_member(application, "Caller", lambda excel: excel.vba_get("ActiveCell"))
        _add_member(application, "EnableCancelKey", lambda _: 1, setter=lambda *_: None)
        _add_member(application, "Hwnd", lambda _: vba.VBAInt(0))
        for dialog in ("GetOpenFilename", "GetSaveAsFilename"):
            _add_member(application, dialog, lambda *_: self._files.pop(0), *"abcde")

    def switches(self):
        """Whether Excel draws, raises events and calculates by itself."""
        state = self.model.application
        return state.screen_updating, state.enable_events, state.calculation == -4105

    def run(self, statements):
        """Run VBA, and return what it assigns to ``result``."""
        name = f"Macro{next(self._macros)}"
        code = f"Function {name}()\nDim result\n{statements}\n{name} = result\nEnd Function"
        self.model.add_module(code, name=f"{name}Module")
        return self.model.interpreter.run(name, [])

    def press(self, button, typed=(), files=()):
        """Press a ribbon button. Returns what its messages said, and whether they were failures."""
        self.model.dialogs.clear()
        self.calls.clear()
        self.model.interpreter.answers[:], self._files[:] = typed, map(str, files)
        self.run(f"Mort_On_{button} Nothing")
        boxes = [dialog for dialog in self.model.dialogs if dialog[0] == "MsgBox"]
        return "".join(box[1] for box in boxes), any(box[3] == _WARNING_ICON for box in boxes)
