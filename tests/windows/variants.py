"""VBA's values as COM VARIANTs, laid out by hand as VBA lays them out, and calls that use them."""

import ctypes
import re
from ctypes import byref, c_int, c_uint, c_ushort, c_void_p

import pythoncom as com
import winerror
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import VBAObject

from tests.windows.served import ERROR_BASE, exported

ole = ctypes.windll.oleaut32
ole.SafeArrayCreate.restype = ole.SysAllocStringLen.restype = c_void_p
# Places in IDispatch's table of methods.
ADD_REF, GET_IDS_OF_NAMES, INVOKE = 1, 5, 6
ENGLISH = 1033


class Payload(ctypes.Union):
    _fields_ = (
        ("pointer", c_void_p),
        ("double", ctypes.c_double),
        ("short", ctypes.c_int16),
        ("long", ctypes.c_int32),
        ("currency", ctypes.c_int64),
        ("record", c_void_p * 2),
    )


class Variant(ctypes.Structure):
    _anonymous_ = ("payload",)
    _fields_ = (("kind", c_ushort), ("reserved", c_ushort * 3), ("payload", Payload))


class Parameters(ctypes.Structure):
    _fields_ = (("values", c_void_p), ("names", c_void_p), ("count", c_uint), ("named", c_uint))


class ExceptionInfo(ctypes.Structure):
    _fields_ = (("start", c_void_p * 2), ("text", ctypes.c_wchar_p), ("rest", c_void_p * 5))


def _slots(array, count):
    data = c_void_p()
    ole.SafeArrayAccessData(c_void_p(array), byref(data))
    ole.SafeArrayUnaccessData(c_void_p(array))
    return (Variant * count).from_address(data.value) if count else []


def _method(pointer, index, *types):
    address = ctypes.cast(pointer, ctypes.POINTER(ctypes.POINTER(c_void_p)))[0][index]
    return lambda *given: ctypes.WINFUNCTYPE(c_int, c_void_p, *types)(address)(pointer, *given)


def fill(variant, value):
    if isinstance(value, vba.VBAArray):
        bounds = [number for low, high in value.bounds for number in (high - low + 1, low)]
        variant.kind = com.VT_ARRAY | com.VT_VARIANT
        variant.pointer = ole.SafeArrayCreate(
            com.VT_VARIANT, len(value.bounds), (c_int * len(bounds))(*bounds)
        )
        # Both keep their items column by column.
        for slot, item in zip(_slots(variant.pointer, value.size), value.items, strict=True):
            fill(slot, item)
    elif isinstance(value, str):
        wide = value.encode("utf-16-le", "surrogatepass")
        variant.kind, variant.pointer = com.VT_BSTR, ole.SysAllocStringLen(wide, len(wide) // 2)
    elif isinstance(value, bool):
        variant.kind, variant.short = com.VT_BOOL, -value
    elif isinstance(value, int):
        variant.kind, variant.long = com.VT_I4, value
    elif isinstance(value, float):
        variant.kind, variant.double = com.VT_R8, value
    elif isinstance(value, vba.VBADate):
        variant.kind, variant.double = com.VT_DATE, value.serial
    elif isinstance(value, vba.VBACurrency):
        variant.kind, variant.currency = com.VT_CY, int(value * 10_000)
    elif isinstance(value, vba.VBAErrorValue):
        variant.kind, variant.long = com.VT_ERROR, ERROR_BASE + value.number
    elif value is vba.MISSING:
        variant.kind, variant.long = com.VT_ERROR, winerror.DISP_E_PARAMNOTFOUND
    elif isinstance(value, VBAObject):
        # pywin32 gives the address of an interface only in its repr.
        served = exported(value)
        variant.kind = com.VT_DISPATCH
        variant.pointer = int(re.search(r"obj at 0x(\w+)", repr(served))[1], 16)
        _method(variant.pointer, ADD_REF)()
    else:
        assert value is vba.EMPTY, value
    return variant


def read(variant):
    if variant.kind == com.VT_ARRAY | com.VT_VARIANT:
        pointer, bounds, low, high = c_void_p(variant.pointer), [], c_int(), c_int()
        for dimension in range(1, ole.SafeArrayGetDim(pointer) + 1):
            ole.SafeArrayGetLBound(pointer, dimension, byref(low))
            ole.SafeArrayGetUBound(pointer, dimension, byref(high))
            bounds.append((low.value, high.value))
        array = vba.VBAArray(bounds, items=[])
        array.items = [read(slot) for slot in _slots(variant.pointer, array.size)]
        return array
    if variant.kind == com.VT_BSTR:
        length = ole.SysStringLen(c_void_p(variant.pointer))
        return ctypes.wstring_at(variant.pointer, length) if length else ""
    if variant.kind == com.VT_DISPATCH:
        return Remote(variant.pointer)
    # Any other kind is a KeyError, as Excel could not show it.
    return {
        com.VT_EMPTY: vba.EMPTY,
        com.VT_R8: variant.double,
        com.VT_I4: vba.VBAInt(variant.long),
        com.VT_BOOL: variant.short != 0,
    }[variant.kind]


class Remote(VBAObject):
    """The object that the DLL gives VBA. Arguments go by reference, as VBA's variables do."""

    def __init__(self, pointer):
        self._find = _method(pointer, GET_IDS_OF_NAMES, *[c_void_p] * 2, c_uint, c_uint, c_void_p)
        self._invoke = _method(pointer, INVOKE, c_int, c_void_p, c_uint, c_ushort, *[c_void_p] * 4)

    def vba_get(self, name, args=(), named=None):
        no_interface, member = ctypes.create_string_buffer(16), c_int()
        self._find(no_interface, byref(ctypes.c_wchar_p(name)), 1, ENGLISH, byref(member))
        held = [fill(Variant(), value) for value in reversed(args)]
        passed = (Variant * len(held))()
        for slot, variant in zip(passed, held, strict=True):
            typed = variant.kind in (com.VT_BSTR, com.VT_DISPATCH)
            slot.kind = com.VT_BYREF | (variant.kind if typed else com.VT_VARIANT)
            slot.pointer = ctypes.addressof(variant.payload if typed else variant)
        parameters = Parameters(ctypes.addressof(passed), None, len(held), 0)
        result, fault = Variant(), ExceptionInfo()
        how = com.DISPATCH_METHOD | com.DISPATCH_PROPERTYGET
        outputs = byref(result), byref(fault), None
        status = self._invoke(member, no_interface, ENGLISH, how, byref(parameters), *outputs)
        value = read(result)
        for variant in (*held, result):
            ole.VariantClear(byref(variant))
        if status < 0:
            raise vba.error(440, fault.text or f"Automation error {status & 0xFFFFFFFF:#x}")
        return value
