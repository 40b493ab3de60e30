"""Starting the server as the add-in's VBA does, through xlwings's DLL, and calling a function.

    python -I -m xlmort.hosts.excel.probe DLL INTERPRETER

It prints the server's version, or exits with the reason. It has a process to itself because the DLL
can wait for minutes, and ends the server only when its own process ends.
"""

import ctypes
import sys
from importlib import import_module

# The same words as in MortServer.cls.
SERVER_ARGUMENTS = "-I -m xlmort.hosts.excel.serve $(CLSID)"
_START_IF_NEEDED = 1


class _Variant(ctypes.Structure):
    """A COM VARIANT that holds a pointer: here to the server, or to the text of a failure."""

    _fields_ = (("header", ctypes.c_ushort * 4), ("pointers", ctypes.c_void_p * 2))


def served_version(dll: str, interpreter: str) -> str:
    """What MORT_VERSION gives in a server that the DLL has started."""
    if sys.platform != "win32":
        raise OSError("xlwings's DLL needs Windows.")
    com, result = import_module("pythoncom"), _Variant()
    command = f'"{interpreter}" {SERVER_ARGUMENTS}'.encode("mbcs")
    if ctypes.WinDLL(dll).XLPyDLLActivateAuto(ctypes.byref(result), command, _START_IF_NEEDED):
        raise OSError(ctypes.wstring_at(result.pointers[0]).partition("Command:")[0])
    server = com.ObjectFromAddress(result.pointers[0], com.IID_IDispatch)
    call = ("xlmort.hosts.excel.udfs", "MORT_VERSION", ("",))
    return str(server.Invoke(server.GetIDsOfNames("CallUDF"), 0, com.DISPATCH_METHOD, True, *call))


if __name__ == "__main__":
    try:
        print(served_version(*sys.argv[1:]))
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
