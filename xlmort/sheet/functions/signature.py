"""A cell function, read off the Python function that it stands for."""

import inspect
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from xlmort.argument_help import documented_arguments, for_cells, shared_help
from xlmort.errors import InputError


@dataclass(frozen=True)
class Argument:
    """One argument of a cell function.

    ``parameter`` is its Python name. ``spread`` marks options that are passed by keyword.
    """

    name: str
    parameter: str
    help: str
    required: bool
    default: Any
    annotation: Any
    spread: bool


@dataclass(frozen=True)
class Function:
    """A cell function, and the Python function that it calls.

    A method's first argument is the object, whose own method of that name is called.

    ``example`` is a formula. A function that is not ``cached`` reports on the session itself.
    """

    name: str
    target: Callable[..., Any]
    summary: str
    arguments: tuple[Argument, ...]
    example: str
    method: bool
    cached: bool

    @property
    def syntax(self) -> str:
        """How the function is written, such as MORT_SAMPLE([name])."""
        names = (a.name if a.required else f"[{a.name}]" for a in self.arguments)
        return f"{self.name}({', '.join(names)})"

    def __call__(self, values: Mapping[str, Any], executor: Executor | None = None) -> Any:
        """Call the Python function with converted arguments, by their names in cells."""
        keywords: dict[str, Any] = {}
        for argument in (a for a in self.arguments if a.name in values):
            value = values[argument.name]
            keywords |= value if argument.spread else {argument.parameter: value}
        if executor is not None and "executor" in inspect.signature(self.target).parameters:
            keywords["executor"] = executor
        if self.method:
            owner = keywords.pop("self")
            if not hasattr(owner, self.target.__name__):
                kind = self.target.__qualname__.partition(".")[0]
                given = type(owner).__name__
                raise InputError(f"{self.arguments[0].name} must be a {kind} here, not a {given}.")
            return getattr(owner, self.target.__name__)(**keywords)
        return self.target(**keywords)


def expose(
    target: Callable[..., Any],
    example: str,
    name: str | None = None,
    rename: Mapping[str, str] | None = None,
    hide: Collection[str] = (),
    cached: bool = True,
    last: Collection[str] = (),
) -> Function:
    """MORT_X for the Python function x, with its arguments, defaults and help.

    ``example`` is the arguments of a call. ``rename`` names a method's self, and any argument whose
    name VBA reserves. ``hide`` leaves out arguments that have no form in a cell. ``last`` names
    arguments that were added after a release, and so must follow its options.
    """
    cell_name = f"MORT_{(name or target.__name__).upper()}"
    text = inspect.getdoc(target) or ""
    helps = documented_arguments(target)
    arguments = []
    for parameter in inspect.signature(target).parameters.values():
        if parameter.name not in hide:
            shown = (rename or {}).get(parameter.name, parameter.name)
            spread = parameter.kind is parameter.VAR_KEYWORD
            has_default = parameter.default is not parameter.empty
            arguments.append(
                Argument(
                    name=shown,
                    parameter=parameter.name,
                    help=for_cells(
                        helps.get(parameter.name) or shared_help(shown, parameter.annotation)
                    ),
                    required=not (has_default or spread),
                    default=parameter.default if has_default else None,
                    annotation=parameter.annotation,
                    spread=spread,
                )
            )
    arguments.sort(key=lambda argument: argument.parameter in last)
    summary = " ".join(text.split("\n\n")[0].split())
    method = bool(arguments) and arguments[0].parameter == "self"
    formula = f"={cell_name}({example})"
    return Function(cell_name, target, summary, tuple(arguments), formula, method, cached)
