"""What a law is: a log hazard, its parameters, and the classic way to write it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.description import read_description
from xlmort.models.laws.hazards import Hazard

# The highest rate in a table. Some laws end life at a finite age, and others pass any bound by 120.
HIGHEST_RATE = 10.0
_LOWEST_RATE = 1e-30
_CLASSIC_LINE = "In its classic form, "


class Parameter(NamedTuple):
    """One of a law's parameters, which a fit keeps between ``low`` and ``high``.

    A ``logged`` one is fitted and forecast as its logarithm, which is then its working value.
    ``stride`` is a large step in the working value, and the unit in which steps are damped.
    """

    name: str
    low: float
    high: float
    stride: float = 1.0
    logged: bool = False


# No population comes near the bounds of u and c. A fit that reaches them has found no curve.
IN_AGE = Parameter("u", 0, 300, 10), Parameter("c", 0.5, 200, logged=True)
IN_LOG_AGE = Parameter("u", 0, 7, 0.1), Parameter("c", 0.005, 5, logged=True)
BACKGROUND = Parameter("m", 0, 1, 0.005)
LEVELLING = Parameter("g", 0, 50, 0.5)


def _unchanged(*parameters: Any) -> Sequence[Any]:
    return parameters


@dataclass(frozen=True, eq=False)
class Classic:
    """A law as textbooks write it, with conversions from the location-scale form and back.

    The conversions are named functions, not lambdas, so that a law can go to another process.
    """

    names: tuple[str, ...]
    forward: Callable[..., Sequence[Any]] = _unchanged
    backward: Callable[..., Sequence[Any]] = _unchanged
    formula: str = ""


@dataclass(frozen=True, eq=False)
class Law:
    """A mortality law. Its rate for age x last birthday is the hazard at x + ``offset``.

    ``nested`` are the laws that it contains as special cases, whose fits its search starts from.
    It is fitted from ``first_age`` by default.
    """

    name: str
    title: str
    formula: str
    hazard: Hazard
    parameters: tuple[Parameter, ...]
    classic: Classic
    nested: tuple["Law", ...] = ()
    first_age: int = 30
    offset: float = 0.5
    in_log_age: bool = False

    @classmethod
    def described_by(
        cls,
        model: Callable[..., object],
        title: str,
        hazard: Hazard,
        parameters: tuple[Parameter, ...],
        classic: Classic,
        nested: Sequence[Any] = (),
        **fields: Any,
    ) -> "Law":
        """A law that takes its name from a model's function, and its formulas from the docstring.

        The law's formula is the first line under "Formula:". Its classic formula is the line that
        begins "In its classic form,", or the same if there is no such line. ``nested`` are the
        functions of the models that it contains.
        """
        formula, _, rest = read_description(model.__doc__).formula.partition("\n")
        classic = replace(classic, formula=rest.partition(_CLASSIC_LINE)[2] or formula)
        name = model.__name__.replace("_", "-")
        nested_laws = tuple(function.structure_of() for function in nested)
        return cls(name, title, formula, hazard, parameters, classic, nested_laws, **fields)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names: u, c, and then the others."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def working_names(self) -> tuple[str, ...]:
        """The names of the working values: u, log c, and so on."""
        return tuple(f"log {p.name}" if p.logged else p.name for p in self.parameters)

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest working values."""
        return self.working(np.array([(p.low, p.high) for p in self.parameters]).T)

    def working(self, values: Floats) -> Floats:
        """The parameters as they are fitted. They run along the last axis."""
        return np.log(values, out=values.astype(np.float64), where=self._logged)

    def natural(self, working: Any) -> Any:
        """The parameters as they are shown."""
        return np.exp(working, out=working.copy(), where=self._logged)

    def in_classic_form(self, working: Any) -> Any:
        """The classic parameters for some working values. Both run along the last axis."""
        return np.stack(self.classic.forward(*np.moveaxis(self.natural(working), -1, 0)), axis=-1)

    def exact(self, ages: Ints | Floats) -> Floats:
        """The ages at which the hazard is taken."""
        return np.asarray(ages + self.offset, dtype=np.float64)

    def rates(self, ages: Ints | Floats, working: Any) -> Floats:
        """The rates at ages last birthday, which are infinite past the end of life.

        The parameters run along the first axis of ``working``.
        """
        with np.errstate(all="ignore"):
            return np.exp(self.hazard(self.exact(ages), *working)[0])

    def table_rates(self, ages: Ints | Floats, working: Any) -> Floats:
        """The rates for a table, which are capped so as to be finite and positive."""
        # Only an overflow gives NaN, and fmin takes that to the ceiling.
        return np.maximum(np.fmin(self.rates(ages, working), HIGHEST_RATE), _LOWEST_RATE)

    def slopes(self, ages: Ints | Floats, working: Floats) -> Floats:
        """The gradient of each log rate: rows of parameters by parameters by ages."""
        with np.errstate(all="ignore"):
            value, gradient = self.hazard(self.exact(ages), *working.T[..., None])
            slopes = np.stack(np.broadcast_arrays(value, *gradient())[1:], axis=1)
        return np.where(np.isfinite(slopes) & np.isfinite(value)[:, None], slopes, 0.0)

    def varied(self, negative_g: bool, offset: float) -> "Law":
        """This law with another offset, and with g allowed below zero or not.

        A negative g is no variance: the hazard steepens, and life ends at a finite age.
        """
        freed = (
            p._replace(low=-p.high * negative_g) if p.name == "g" else p for p in self.parameters
        )
        return replace(self, parameters=tuple(freed), offset=offset)

    @cached_property
    def _logged(self) -> Any:
        return np.array([parameter.logged for parameter in self.parameters])
