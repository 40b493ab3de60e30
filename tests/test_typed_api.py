"""Every public function and method explains its arguments, and gives them real types."""

import inspect
import re
import subprocess
import sys
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_overloads

import pytest

import xlmort as xm
from xlmort.argument_help import SHARED_HELP, documented_arguments, for_cells, with_shared_help
from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.tables import Tabular


def public_functions():
    """The exported functions, and the public methods that the package gives its classes."""
    functions = {}
    for name in xm.__all__:
        exported = getattr(xm, name)
        if inspect.isfunction(exported):
            functions[exported] = name
        elif inspect.isclass(exported):
            for method_name, method in inspect.getmembers(exported, inspect.isroutine):
                method = getattr(method, "__func__", method)
                is_ours = str(getattr(method, "__module__", "")).startswith("xlmort")
                if is_ours and not method_name.startswith("_"):
                    functions[method] = method.__qualname__
    return functions


def parameters(function):
    return [p for p in inspect.signature(function).parameters.values() if p.name not in SELVES]


def members(annotation):
    """The members of a union, or else the annotation alone."""
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def says_nothing(annotation):
    return any(
        kind in (Any, "Any", object, inspect.Signature.empty) for kind in members(annotation)
    )


SELVES = ("self", "cls")
PUBLIC = public_functions()


def test_help_explains_every_argument():
    unexplained = [
        f"{name}({parameter.name})"
        for function, name in PUBLIC.items()
        for parameter in parameters(function)
        if not re.search(rf"^ *{parameter.name}: \S", inspect.getdoc(function) or "", re.MULTILINE)
    ]
    assert len(PUBLIC) > 90
    assert not unexplained
    assert not [name for function, name in PUBLIC.items() if not inspect.getdoc(function)]


def test_every_argument_and_result_has_a_type():
    untyped = []
    for function, name in PUBLIC.items():
        for parameter in parameters(function):
            # Options may be of any type, and are checked when the function runs.
            is_options = parameter.kind is parameter.VAR_KEYWORD and parameter.annotation is object
            if says_nothing(parameter.annotation) and not is_options:
                untyped.append(f"{name}({parameter.name})")
        if says_nothing(inspect.signature(function).return_annotation):
            untyped.append(f"the result of {name}")
    assert not untyped


def test_every_class_that_a_function_returns_is_exported():
    returned = {
        get_origin(kind) or kind
        for function in PUBLIC
        for kind in members(inspect.signature(function).return_annotation)
    }
    results = {kind for kind in returned if inspect.isclass(kind) and issubclass(kind, Tabular)}
    assert xm.Valuation in results
    assert not [kind for kind in results if getattr(xm, kind.__name__, None) is not kind]


def test_overloads_have_the_arguments_and_defaults_of_their_function():
    assert get_overloads(xm.annuity)
    for function, name in PUBLIC.items():
        actual = inspect.signature(function).parameters
        for overload in get_overloads(function):
            declared = inspect.signature(overload).parameters
            assert list(declared) == list(actual), name
            for argument, parameter in declared.items():
                assert parameter.default in (..., parameter.empty, actual[argument].default), name


def test_help_and_cells_give_the_same_words():
    in_python = documented_arguments(xm.annuity)
    assert list(in_python) == list(inspect.signature(xm.annuity).parameters)
    in_cells = {name: for_cells(text) for name, text in in_python.items()}
    assert in_cells == {a.name: a.help for a in FUNCTIONS["MORT_ANNUITY"].arguments}
    assert in_python["timing"] == SHARED_HELP["timing"]
    # A function's own line wins.
    assert "at death" in documented_arguments(xm.assurance)["timing"]


def test_shared_help_keeps_the_rest_of_a_docstring():
    def pay(sex, size, group):
        """Pay a life.

        Source: Nobody.

        size: How much,
            in all.

        A last paragraph.
        """

    expected = (
        f"Pay a life.\n\nSource: Nobody.\n\nsex: {SHARED_HELP['sex']}\nsize: How much,\n"
        f"    in all.\ngroup: {SHARED_HELP['group']}\n\nA last paragraph."
    )
    assert with_shared_help(pay).__doc__ == expected
    assert with_shared_help(pay).__doc__ == expected


def test_importing_the_package_loads_no_library_and_types_are_reached_from_it():
    script = (
        "import sys, xlmort\n"
        "assert not {'numpy', 'pandas', 'numba', 'scipy'} & set(sys.modules)\n"
        "assert 'due' in xlmort.types.Timing.__args__"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    with pytest.raises(AttributeError, match="anuity"):
        _ = xm.anuity
