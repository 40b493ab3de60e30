"""pyOpenVBA's model of Excel as COM objects, for the server to call back into."""

import pythoncom as com
import winerror
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import VBAObject
from win32com.server import policy, util
from win32com.server.exception import COMException

from tests.windows.unmodelled import METHODS

# Excel's error n crosses COM as this plus n.
ERROR_BASE = -2146828288
# With no type library, pywin32 learns that a member is to be called by failing to read it.
_CALLED = METHODS | {"Range", "Move", "Activate", "Select", "Clear", "Merge", "Evaluate"}
# Each is told the name of every member that the server invokes, those failed readings included.
observers = []


def _to_com(value):
    if isinstance(value, vba.VBAArray):
        rows = value.bounds[0][1] - value.bounds[0][0] + 1
        return [[_to_com(item) for item in value.items[row::rows]] for row in range(rows)]
    if isinstance(value, vba.VBAErrorValue):
        return ERROR_BASE + value.number
    if isinstance(value, VBAObject):
        return exported(value)
    if value in (vba.EMPTY, vba.NULL, vba.NOTHING):
        return None
    return int(value) if isinstance(value, vba.VBAInt) else value


def _from_com(value):
    if isinstance(value, tuple):
        items = [_from_com(item) for column in zip(*value, strict=True) for item in column]
        return vba.VBAArray([(1, len(value)), (1, len(value[0]))], items=items)
    if type(value) is com.TypeIIDs[com.IID_IDispatch]:
        return util.unwrap(value)
    return vba.EMPTY if value is None else value


_members = [""]


class _Served(policy.BasicWrapPolicy):
    def _wrap_(self, target):
        self._obj_, self._com_interfaces_, self._name_to_dispid_ = target, [], {}

    def _getdispid_(self, name, flags):
        if name not in _members:
            _members.append(name)
        return _members.index(name)

    def _invokeex_(self, dispid, lcid, flags, args, kwargs, provider):
        target, args = self._obj_, [_from_com(value) for value in args]
        if dispid == com.DISPID_NEWENUM:
            return util.NewEnum([exported(item) for item in target.vba_iterate()])
        name = _members[dispid] or ("Item" if args else target.vba_default_member().name)
        for observer in observers:
            observer(name)
        try:
            if flags & (com.DISPATCH_PROPERTYPUT | com.DISPATCH_PROPERTYPUTREF):
                return target.vba_set(name, args[-1], args[:-1])
            if name in _CALLED and not flags & com.DISPATCH_METHOD:
                raise COMException(hresult=winerror.DISP_E_MEMBERNOTFOUND)
            return _to_com(target.vba_get(name, args))
        except VBARuntimeError as fault:
            raise COMException(str(fault), ERROR_BASE + 1004) from None


def exported(target):
    return util.wrap(target, usePolicy=_Served)
