"""The names that users may rely on, and how they differ from those in stored/surface.json.

A list under the key "arguments" is in order. Any other list is a set.
"""

import inspect
import json
from dataclasses import fields
from functools import cache
from pathlib import Path

from typer.main import get_command

import xlmort as xm
from xlmort.actuarial.curve_conventions import CurveOptions
from xlmort.actuarial.portfolio.valuation import Valuation
from xlmort.cli import app
from xlmort.data import samples
from xlmort.data.intake.member_lists.options import ListOptions
from xlmort.data.intake.options import OPTION_NAMES, Options
from xlmort.models import registry
from xlmort.models.contract import Bootstrap
from xlmort.sheet import selftest
from xlmort.sheet.buttons.panel import BUTTONS
from xlmort.sheet.functions.handles import digests_in
from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.sheet.templates import TEMPLATES
from xlmort.studies.annual_update.settings import SETTINGS
from xlmort.studies.annual_update.study import AnnualUpdate
from xlmort.studies.capital.results import Capital
from xlmort.studies.cointegration.study import Vecm
from xlmort.studies.comparison.compare import Comparison

STORED = Path(__file__).parents[1] / "stored" / "surface.json"

# Each class that users hold, with the attributes that only pass between our own layers.
_RATE_SOURCE = "answer central check_room evaluate extent"
INTERNAL = {
    xm.Experience: "fingerprint members missing observed reading",
    xm.Fit: "by_band caveats central_basis credibility_flags describe diagnostics first_age "
    "fitted future has_trend held_frailty is_credible last_data_year one_year_refit "
    "notes parameter_counts recipe residual_pools simulation_to started window "
    "forecast_checks forecaster incredible simulation_refusal",
    xm.Basis: f"{_RATE_SOURCE} checked earlier_rates rates",
    xm.Simulation: f"{_RATE_SOURCE} process",
    xm.Report: "frames",
    AnnualUpdate: "frames",
    Bootstrap: "frames future",
    Capital: "frames",
    Comparison: "frames",
    Valuation: "frames central holdings",
    Vecm: "frames exhibits of",
}


def _written(parameter):
    if parameter.kind is parameter.VAR_KEYWORD:
        return f"**{parameter.name}"
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return parameter.name + default


def _call(thing):
    if not inspect.isfunction(thing):
        return {}
    written = [_written(p) for p in inspect.signature(thing).parameters.values()]
    # Python's ** has no position, so a new argument may come before it.
    named = [w for w in written if w != "self" and not w.startswith("**")]
    return {"arguments": named} | ({"**": {}} if any("**" in w for w in written) else {})


def _attributes(kind):
    names = {*dir(kind), *kind.__dataclass_fields__} - set(INTERNAL[kind].split())
    return {name: _call(getattr(kind, name, None)) for name in names if not name.startswith("_")}


def _options(model):
    parameters = inspect.signature(registry.fitting_function(model)).parameters
    return sorted(_written(parameters[name]) for name in registry.option_names(model))


def _cell_function(function):
    names = (a.name if a.required else f"{a.name}={a.default!r}" for a in function.arguments)
    return {"arguments": list(names)}


def _command(command):
    found = {"argument": [], "option": []}
    for parameter in command.params:
        default = "" if parameter.required else f"={parameter.default}"
        found[parameter.param_type_name] += [name + default for name in parameter.opts]
    return {"arguments": found["argument"], "flags": sorted(found["option"])}


def _further_options(kind):
    # Only a reader sets quoted_quickly.
    shared = {*OPTION_NAMES, "quoted_quickly"}
    return sorted(f"{f.name}={f.default!r}" for f in fields(kind) if f.name not in shared)


def declared():
    """All that can be known without fitting anything."""
    program = get_command(app)
    return {
        "exports": {name: _call(getattr(xm, name)) for name in xm.__all__},
        "attributes": {kind.__name__: _attributes(kind) for kind in INTERNAL},
        "model options": {model: _options(model) for model in registry.MODELS},
        "model aliases": sorted(
            f"{a} is {registry.model_name(a)}" for a in registry.aliases_of(registry.MODELS)
        ),
        "reading options": sorted(f"{name}={getattr(Options, name)!r}" for name in OPTION_NAMES),
        "options of member lists": _further_options(ListOptions),
        "options of curves": _further_options(CurveOptions),
        "update settings": sorted(f"{name}={own.default!r}" for name, own in SETTINGS.items()),
        "cell functions": {name: _cell_function(own) for name, own in FUNCTIONS.items()},
        "commands": {
            n: _command(own) for n, own in {"xlmort": program, **program.commands}.items()
        },
        "buttons": sorted(BUTTONS),
        "templates": sorted(TEMPLATES),
        "samples": sorted(samples.NAMES),
    }


def example_tables():
    """The tables of whatever each cell function's example makes, which covers every study."""
    found = {}
    for name in FUNCTIONS:
        shown = selftest.expected().get(f"try_{name.lower()}", [[""]])[0][0]
        if digests := digests_in(str(shown)):
            found[name] = sorted(selftest.session().result(digests[-1])[0].tables)
    return found


@cache
def pinned():
    return json.loads(STORED.read_text(encoding="utf-8"))


def _accepts_the_same(old, new):
    """An argument that was required may become optional, which breaks no call."""
    return new == old or ("=" not in old and new.startswith(f"{old}="))


def broken(old, new, place):
    """Each way in which what was written for the old surface would fail on the new."""
    if isinstance(old, dict):
        for name in old:
            if name in new:
                yield from broken(old[name], new[name], f"{place} > {name}")
            else:
                yield f"{place}: {name} is gone"
    elif not place.endswith("> arguments"):
        yield from (f"{place}: {name} is gone or changed" for name in old if name not in new)
    elif len(new) < len(old) or not all(map(_accepts_the_same, old, new)):
        yield f"{place}: ({', '.join(old)}) became ({', '.join(new)})"
    else:
        yield from (
            f"{place}: {name} needs a default" for name in new[len(old) :] if "=" not in name
        )


def added(old, new, place):
    """What only the new surface has."""
    for name in new:
        if name not in old:
            yield f"{place}: {name}"
        elif isinstance(new, dict):
            yield from added(old[name], new[name], f"{place} > {name}")


def check(found, *path):
    """Fail unless the part of the surface at this path is just as it was pinned."""
    old, place = pinned(), " > ".join(path)
    for step in path:
        old = old.get(step, {})
    if lost := list(broken(old, found, place)):
        raise AssertionError("\n".join(["This breaks users' work:", *lost]))
    if new := list(added(old, found, place)):
        raise AssertionError("\n".join(["Not yet pinned; run: python build/surface.py", *new]))
