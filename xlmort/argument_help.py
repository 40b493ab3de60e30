"""The help of each argument, which is written once for `help`, the cells and the manual.

A docstring explains an argument in a line of the form ``name: help``, whose further lines are
indented. An argument that means the same everywhere is explained here instead.

A sentence that starts "In Python" is not shown in cells, and one that starts "In a sheet," is shown
there without those words.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

from xlmort.types import Interests, Sexes

COLUMN_TYPES = (Sexes | None, Interests | None)
SHARED_HELP = {
    "data": "Deaths and exposures.",
    "fit": "A fitted model.",
    "basis": "A Basis, a Fit, or a Simulation, which gives a value for each simulation.",
    "calibration": "A standard calibrated to a scheme.",
    "comparison": "Compared models.",
    "simulation": "Simulations of future mortality.",
    "handle": "Any data, fit, basis, simulation or report.",
    "age": (
        "Exact age, which may have a fraction. A column of ages with a row of years gives a grid."
    ),
    "year": "A year, meaning its 1 January, or a date. Leave it out for a table by age alone.",
    "interest": (
        "The annual effective rate, 0.02 for 2%, or a curve of terms and spot rates. It must be "
        "given."
    ),
    "timing": '"due" pays in advance and "immediate" in arrears; or "continuous".',
    "frequency": 'Payments a year: a number, or a word such as "monthly" or "quarterly".',
    "escalation": "The rise in payments on each anniversary of their start, 0.02 for 2%.",
    "tranches": (
        "A table with the columns tranche, increase and revaluation. Each of the last two is a "
        'rate, or inflation with any floor and cap, such as "CPI 0-5%".'
    ),
    "married": (
        "The proportion of members who are married at the valuation date, such as 0.8. In Records "
        "it applies to those with no spouse's age or date of birth."
    ),
    "age_gap": "The years by which the man is older, where a spouse's age is not recorded.",
    "inflation": "An annual rate or a curve of terms and spot rates, for the tranches that use it.",
    "death_before_retirement": (
        "Pay the spouse's pension at once if the member dies before retiring. Otherwise it starts "
        "when the member's would have."
    ),
    "within_year": 'Between birthdays, a "constant force" or "uniform deaths".',
    "sex": '"female" or "male". It may be left out when there is only one.',
    "group": "The group, if there are several.",
    "cause": "The cause of death, if there are several.",
    "executor": (
        "A concurrent.futures executor, such as a Dask client's, to share the work among. By "
        "default, this computer's cores. The result is the same either way."
    ),
}
# What takes the place of that help in a function that takes a value for each life.
_HELP_OF_COLUMNS = {
    "sex": (
        '"female" or "male", or a column with the sex of each life. It may be left out when there '
        "is only one."
    ),
    "interest": (
        "The annual effective rate, 0.02 for 2%. One column of rates gives a value at each flat "
        "rate; two columns, of terms and spot rates, are a curve. It must be given. In Python, a "
        "list or an array holds flat rates, and a dict or a Series is a curve."
    ),
}
_ARGUMENT_LINE = re.compile(r"^(\w+): (.*(?:\n +.*)*)", re.MULTILINE)
_EXAMPLES = re.compile(r"^>>> ", re.MULTILINE)
_FOR_PYTHON = re.compile(r" ?In Python\b.*?\.(?= |$)")
_FOR_SHEETS = re.compile(r"In a sheet,? (\w)")
# The first of two ways to write a value, as in: (55, 89) or "55-89".
_LITERAL = re.compile(r'(?:[(\[][\d, ]+[)\]] or|a dict or as) (?=")')
_WIDTH = 96

F = TypeVar("F", bound=Callable[..., object])


def documented_arguments(function: Callable[..., object]) -> dict[str, str]:
    """The help in each ``name: help`` line of a function's docstring, by name."""
    lines = _ARGUMENT_LINE.findall(inspect.getdoc(function) or "")
    return {name: " ".join(words.split()) for name, words in lines}


def shared_help(name: str, annotation: object) -> str:
    """The help of an argument that its function does not explain."""
    return (_HELP_OF_COLUMNS if annotation in COLUMN_TYPES else SHARED_HELP)[name]


def for_cells(text: str) -> str:
    """Help as a spreadsheet shows it, without what applies only in Python.

    >>> for_cells('The ages, as (55, 89) or "55-89". In a sheet, a range. In Python, a tuple.')
    'The ages, as "55-89". A range.'
    """
    text = _LITERAL.sub("", _FOR_PYTHON.sub("", text))
    return _FOR_SHEETS.sub(lambda start: start[1].upper(), text).strip()


def with_shared_help(function: F) -> F:
    """Add the shared help to a docstring, for each argument that it does not explain itself.

    The package does this to every function that it exports, so only methods need it as a
    decorator. The arguments are listed in the order of the signature, before any examples. The
    function itself is returned, and not a wrapper.

    >>> @with_shared_help
    ... def count(group):
    ...     "Count the deaths."
    >>> print(count.__doc__)
    Count the deaths.
    <BLANKLINE>
    group: The group, if there are several.
    """
    text = inspect.getdoc(function) or ""
    names = inspect.signature(function).parameters
    written = {line[1]: line[0] for line in _ARGUMENT_LINE.finditer(text) if line[1] in names}
    shared = {
        name: textwrap.fill(
            f"{name}: {shared_help(name, parameter.annotation)}", _WIDTH, subsequent_indent="    "
        )
        for name, parameter in names.items()
        if name in SHARED_HELP and name not in written
    }
    if not (text and shared):
        return function
    # The whole list goes where the first of its lines was, or else before the examples.
    if written:
        start = text.index(next(iter(written.values())))
    elif examples := _EXAMPLES.search(text):
        start = examples.start()
    else:
        start = len(text)
    after = _ARGUMENT_LINE.sub(lambda line: "" if line[1] in written else line[0], text[start:])
    lines = written | shared
    arguments = "\n".join(lines[name] for name in names if name in lines)
    parts = text[:start].strip(), arguments, after.strip()
    function.__doc__ = "\n\n".join(part for part in parts if part)
    return function
