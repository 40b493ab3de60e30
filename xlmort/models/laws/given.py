"""A law's rates from parameters that are given, with no fit."""

from collections.abc import Mapping
from typing import Literal, overload

import numpy as np

from xlmort.arguments import number, numbers, parse_options
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.limits import OLDEST_AGE
from xlmort.models.laws.catalogue import law_named
from xlmort.models.laws.law import Law
from xlmort.names import choose
from xlmort.projection.basis import shaped
from xlmort.types import Array, Number, Numbers

Measure = Literal["mu", "q", "hazard"]
Parameters = str | Mapping[str, Number]
MEASURES: tuple[Measure, ...] = ("mu", "q", "hazard")


@overload
def law_rate(law: str, parameters: Parameters, age: Number, measure: Measure = "mu") -> float: ...
@overload
def law_rate(law: str, parameters: Parameters, age: Array, measure: Measure = "mu") -> Floats: ...
def law_rate(
    law: str, parameters: Parameters, age: Numbers, measure: Measure = "mu"
) -> float | Floats:
    """A mortality law's rate at an age, from its parameters.

    law: Its name, such as "gompertz" or "makeham".
    parameters: Either set of the law's parameters, as text such as "u=87; c=9" or
        "a=0.00001; b=0.11", or as a range of names and values.
    age: Age last birthday, or for the hazard an exact age. It may be a range.
    measure: "mu" is the force over the year of age, which is the hazard at its middle, as in a fit;
        "q" is 1 - exp(-mu); and "hazard" is the formula at the age itself.

    >>> round(law_rate("makeham", "A=0.00022; B=2.7e-6; C=1.124", 65, "hazard"), 6)
    0.005605
    """
    chosen, measure = law_named(law), choose(measure, MEASURES, "measure")
    values, ages = _working(chosen, parameters), numbers(age, "age")
    if (impossible := ages[(ages < 0) | (ages > OLDEST_AGE)]).size:
        raise InputError(f"age {impossible[0]:g} is not an age; it must be 0 to {OLDEST_AGE}.")
    if measure == "hazard" and not chosen.offset:
        raise InputError(f"{chosen.name} is a law for q, and has no hazard. Ask for q or mu.")
    # A law adds its offset to an age last birthday, but the hazard is wanted at the age itself.
    rates = chosen.rates(ages.ravel() - (chosen.offset if measure == "hazard" else 0), values)
    rates = -np.expm1(-rates) if measure == "q" else rates
    if (without_rate := ages.ravel()[~np.isfinite(rates)]).size:
        advice = "Check them" if measure == "q" else "If they end life by then, ask for q"
        raise InputError(
            f"{chosen.name} has no finite rate at age {without_rate[0]:g} with these parameters. "
            f"{advice}."
        )
    return shaped(rates, ages.shape)


def _working(law: Law, parameters: Parameters) -> Floats:
    """The working values of the given parameters, which may be in either of the law's forms.

    Names must match in case, or the B and C of B C^x would pass for other laws' b and c.
    """
    named = parse_options(parameters) if isinstance(parameters, str) else parameters
    classic = law.classic
    if not isinstance(named, Mapping) or set(named) not in (set(law.names), set(classic.names)):
        forms = {law.names: law.formula, classic.names: classic.formula}
        listed = "; or ".join(f"{', '.join(names)}, where {form}" for names, form in forms.items())
        raise InputError(f"{law.name} needs these parameters by name, and in this case: {listed}.")
    given = {name: np.float64(number(value, name)) for name, value in named.items()}
    with np.errstate(all="ignore"):
        if converted := set(named) != set(law.names):
            values = np.array(classic.backward(*(given[name] for name in classic.names)))
        else:
            values = np.array([given[name] for name in law.names])
        for parameter, value in zip(law.parameters, values, strict=True):
            low, high = _limits(law, parameter.name)
            if not low <= value <= high:
                where = f"these parameters of {classic.formula} make" if converted else "here"
                raise InputError(
                    f"{parameter.name} in {law.name} must be {low:g} to {high:g}, but {where} it "
                    f"{'' if converted else 'is '}{value:.6g}. Check the values and their names."
                )
        return law.working(values)


def _limits(law: Law, name: str) -> tuple[float, float]:
    """The range of a given parameter: a fit's bounds for u and c, and wider ones for the others."""
    parameter = law.parameters[law.names.index(name)]
    if name in ("u", "c"):
        return parameter.low, parameter.high
    return (
        (-parameter.high, parameter.high) if name in ("g", "k") else (0, 1 if name == "A" else 1e6)
    )
