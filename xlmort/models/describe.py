"""What a model is and which options it takes, read from its docstring for users to look up."""

import difflib
import html
import inspect
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from xlmort import types
from xlmort.argument_help import for_cells
from xlmort.findings import note
from xlmort.models.description import read_description
from xlmort.models.registry import MODELS, aliases_of, fitting_function, specified
from xlmort.names import key
from xlmort.report import Report

# The models that most users want, which lists for choosing from put first.
EVERYDAY_MODELS = (
    *("lc", "cbd", "saint", "apc", "rh", "m7", "plat", "apci", "rpec", "li-lee"),
    *("gompertz", "makeham", "kannisto"),
)
_WIDTH = 100
# What a sheet asks for to get the list of all the models.
_ALL = "models"
# The parts of a description that follow its summary, in the order in which they are shown.
_PARTS = ("details", "formula", "constraints", "source", "aliases")
_WHERE_OPTIONS_GO = (
    'Give those below as the last argument of MORT_FIT, written "name=value; name=value". Of them, '
    "ages, years, reference and exclude_years are arguments of their own."
)


def describe_model(model: types.Model | None = None) -> Report:
    """A model's formula, constraints, source and options; or, with no model, a list of them all.

    The headlines hold the text. The table "options" has each option's default and help, and the
    list of all the models is the table "models".

    model: The model's name, such as "lc", or another of its names, such as "Lee-Carter".

    >>> print(describe_model("apc").headlines["formula"].splitlines()[0])
    link(rate(x, t)) = alpha(x) + kappa(t) + gamma(t - x)
    """
    if model is None:
        return _ModelList("Mortality models", {"models": len(MODELS)}, {"models": _all_models()})
    name, given = specified(model)
    description = read_description(inspect.getdoc(fitting_function(name)))
    headlines = {
        "model": name,
        "summary": description.summary or "Its function has no docstring.",
        "details": "\n".join(description.paragraphs),
        "formula": description.formula,
        "constraints": description.constraints,
        "source": description.source,
        "aliases": MODELS[name].aliases,
    }
    warnings = []
    if given:
        warnings.append(
            note(
                f"This describes {name} with its default options. See what {', '.join(given)} "
                "would change among its options."
            )
        )
    options = {"options": _options(name)}
    return _ModelDescription(f"The model {name}", headlines, options, tuple(warnings))


def means_a_model(name: str, other_names: Iterable[str]) -> bool:
    """Whether a name, even if it is misspelt, is nearer to a model's than to any of the others.

    A name that is both a model's and one of the others does not mean the model.
    """
    others = set(map(key, other_names))
    models = set(map(key, [_ALL, *MODELS, *aliases_of(MODELS)]))
    nearest = difflib.get_close_matches(key(name.partition(";")[0]), others | models, n=1)
    return bool(nearest) and nearest[0] not in others


def description_table(model: str) -> pd.DataFrame:
    """A model's description as two columns for a sheet; or, for "models", the list of them all."""
    if key(model) == _ALL:
        summaries = _all_models().set_index("model")["summary"]
        return summaries[list(dict.fromkeys([*EVERYDAY_MODELS, *MODELS]))].reset_index()
    report = describe_model(model)
    options = [(option, for_cells(text)) for option, text in _options_with_defaults(report)]
    rows = [
        ("" if i else label, line)
        for label, text in [*_parts(report), ("options", _WHERE_OPTIONS_GO), *options]
        for i, line in enumerate(_lines(label, text, _WIDTH))
    ]
    return pd.DataFrame(rows, columns=[report.headlines["model"], report.headlines["summary"]])


def _parts(report: Report) -> list[tuple[str, str]]:
    """The label and text of each part of a description that is not empty, after any warning."""
    parts = [("warning", str(warning)) for warning in report.warnings]
    return parts + [(part, str(text)) for part in _PARTS if (text := report.headlines[part])]


def _options_with_defaults(report: Report) -> list[tuple[str, str]]:
    """Each option's name, and its help followed by its default."""
    return [
        (option, f"{text} Default: {default}.".strip() if default else text)
        for option, default, text in report.table("options").to_numpy()
    ]


def _lines(label: str, text: str, width: int) -> list[str]:
    """A part's text, wrapped paragraph by paragraph. A formula keeps the lines that it has."""
    if label == "formula":
        return text.splitlines()
    return [line for paragraph in text.split("\n") for line in _wrapped(paragraph, width)]


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_on_hyphens=False) or [""]


def _two_columns(rows: list[tuple[str, str]], width: int) -> list[str]:
    """Lines with each name on the left, and its text wrapped to the right of all the names."""
    indent = max((len(name) for name, _ in rows), default=0) + 2
    return [
        f"{'' if i else name:<{indent}}{line}".rstrip()
        for name, text in rows
        for i, line in enumerate(_wrapped(text, width - indent))
    ]


def _all_models() -> pd.DataFrame:
    rows = []
    for name, entry in MODELS.items():
        description = read_description(inspect.getdoc(fitting_function(name)))
        rows.append((name, description.summary, entry.kind, entry.aliases, description.source))
    return pd.DataFrame(rows, columns=["model", "summary", "kind", "aliases", "source"])


def _options(model: str) -> pd.DataFrame:
    """A row for each argument after the data, in the docstring's order: the model's own first."""
    function = fitting_function(model)
    helps = read_description(inspect.getdoc(function)).options
    _, *parameters = inspect.signature(function).parameters.values()
    defaults = {parameter.name: _default_as_text(parameter.default) for parameter in parameters}
    names = [name for name in {**helps, **defaults} if name in defaults]
    rows = [(name, defaults[name], helps.get(name, "")) for name in names]
    return pd.DataFrame(rows, columns=["option", "default", "help"])


def _default_as_text(default: object) -> str:
    """A default as it would be typed in a cell. Where it is None, the help says what happens."""
    if default is None or default is inspect.Parameter.empty:
        return ""
    if isinstance(default, bool):
        return "yes" if default else "no"
    return f"{default:.15g}" if isinstance(default, float) else str(default)


@dataclass(frozen=True, eq=False, repr=False)
class _ReportToRead(Report):
    """A report that is shown in full, in a terminal and in a notebook."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


class _ModelDescription(_ReportToRead):
    def __repr__(self) -> str:
        lines = _wrapped(f"{self.headlines['model']}: {self.headlines['summary']}", _WIDTH)
        for label, text in _parts(self):
            lines += ["", f"{label.capitalize()}:"]
            lines += [f"    {line}" for line in _lines(label, text, _WIDTH - 4)]
        options = _two_columns(_options_with_defaults(self), _WIDTH - 4)
        return "\n".join([*lines, "", "Options:", *(f"    {line}" for line in options)])


class _ModelList(_ReportToRead):
    def __repr__(self) -> str:
        models = self.table("models")
        lines = _two_columns(list(zip(models["model"], models["summary"], strict=True)), _WIDTH)
        return "\n".join([*lines, "", 'describe_model("lc") gives a model\'s formula and options.'])
