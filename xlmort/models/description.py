"""A model's description, which is its docstring, and the decorator that makes a model's function.

The docstring has this form. ``help``, ``describe_model``, MORT_HELP and the manual all read it.

    Fit the M8 model: one sentence that says what it is.

    Any further paragraphs.

    Formula:
        link(rate(x, t)) = kappa1(t) + ...

    Constraints: Full sentences, with further lines indented.

    Source: The authors and the year.

    xc: The help for each option that is the model's own.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, NamedTuple, TypeVar, overload

from xlmort.models.contract import Fit
from xlmort.models.options import OPTION_HELP

_Fitted = TypeVar("_Fitted", bound=Fit)
_Function = TypeVar("_Function", bound=Callable[..., Fit])

# A block runs until a blank line that is followed by a line with no indent.
_BLOCK_BREAK = re.compile(r"\n\s*\n(?=\S)")
_OPTION_LINE = re.compile(r"^([a-z_]\w*): (.*(?:\n +.*)*)", re.MULTILINE)
_HEADINGS = ("Formula", "Constraints", "Source")
_DOCSTRING_WIDTH = 96


class Description(NamedTuple):
    """The parts of a model's docstring. A part that the docstring lacks is empty."""

    summary: str
    paragraphs: tuple[str, ...]
    formula: str
    constraints: str
    source: str
    options: Mapping[str, str]


def read_description(docstring: str | None) -> Description:
    """Split a docstring into its parts. Text in any other form is kept as paragraphs.

    >>> parts = read_description("Fit a line.\\n\\nFormula:\\n    a + b x\\n\\nb: The slope.")
    >>> parts.summary, parts.formula, parts.options
    ('Fit a line.', 'a + b x', {'b': 'The slope.'})
    """
    paragraphs: list[str] = []
    sections: dict[str, str] = {}
    options: dict[str, str] = {}
    for block in _BLOCK_BREAK.split(inspect.cleandoc(docstring or "")):
        heading, _, text = block.partition(":")
        if heading in _HEADINGS:
            sections[heading] = text
        elif paragraphs and _OPTION_LINE.match(block) and not _OPTION_LINE.sub("", block).strip():
            options |= {name: _one_line(words) for name, words in _OPTION_LINE.findall(block)}
        else:
            paragraphs.append(_one_line(block))
    return Description(
        summary=paragraphs[0] if paragraphs else "",
        paragraphs=tuple(paragraphs[1:]),
        formula=textwrap.dedent(sections.get("Formula", "")).strip("\n"),
        constraints=_one_line(sections.get("Constraints", "")),
        source=_one_line(sections.get("Source", "")),
        options=options,
    )


def _one_line(text: str) -> str:
    return " ".join(text.split())


@overload
def mortality_model() -> Callable[[_Function], _Function]: ...
@overload
def mortality_model(
    fitted_by: Callable[..., _Fitted], **defaults: object
) -> Callable[[Callable[..., object]], Callable[..., _Fitted]]: ...
def mortality_model(
    fitted_by: Callable[..., Fit] | None = None, **defaults: object
) -> Callable[[Any], Callable[..., Fit]]:
    """Make a function into a model, whose docstring explains every one of its options.

    With no arguments, the function takes the data and all the options, and returns the Fit.

    With ``fitted_by``, the function takes only the model's own options and returns its structure.
    The family's function ``fitted_by(structure, data, ...)`` then fits that, and the model takes
    that function's options too, with any ``defaults`` in place of the family's.

    An option with no line in the model's docstring takes its help from the docstring of
    ``fitted_by``, or else from ``OPTION_HELP``.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Fit]:
        shared_help = dict(OPTION_HELP)
        if fitted_by is not None:
            shared_help |= read_description(fitted_by.__doc__).options
            function = _fitting_function(function, fitted_by, defaults)
        function.__doc__ = _with_shared_help(function, shared_help)
        return function

    return decorate


def _fitting_function(
    structure_of: Callable[..., object],
    fitted_by: Callable[..., Fit],
    defaults: Mapping[str, object],
) -> Callable[..., Fit]:
    """The function that builds a model's structure from its own options, and then fits it."""
    model_options = inspect.signature(structure_of).parameters
    family = inspect.signature(fitted_by)
    _, *family_options = (
        option.replace(default=defaults.get(option.name, option.default))
        for option in family.parameters.values()
    )
    signature = family.replace(parameters=[*family_options, *model_options.values()])

    @wraps(structure_of)
    def fit(*arguments: Any, **options: Any) -> Fit:
        given = {**defaults, **signature.bind(*arguments, **options).arguments}
        structure = structure_of(**{n: given.pop(n) for n in model_options if n in given})
        return fitted_by(structure, **given)

    fit.__signature__ = signature  # type: ignore[attr-defined]
    fit.structure_of = structure_of  # type: ignore[attr-defined]
    return fit


def _with_shared_help(function: Callable[..., Fit], shared_help: Mapping[str, str]) -> str:
    """A function's docstring, followed by a line for each shared option that it leaves out."""
    docstring = inspect.cleandoc(function.__doc__ or "")
    explained = read_description(docstring).options
    lines = [
        textwrap.fill(
            f"{name}: {shared_help[name]}",
            _DOCSTRING_WIDTH,
            subsequent_indent="    ",
            break_on_hyphens=False,
        )
        for name in inspect.signature(function).parameters
        if name in shared_help and name not in explained
    ]
    if not (docstring and lines):
        return docstring
    return "\n".join([docstring if explained else f"{docstring}\n", *lines])
