"""What a law is: a log hazard, its parameters, and the classic way to write it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.laws.hazards import Hazard
from xlmort.types import Ages

# In a table. Some laws end life at a finite age, and others pass any bound on the way to 120.
HIGHEST_RATE = 10.0
_LOWEST_RATE = 1e-30


class Parameter(NamedTuple):
    """``low`` and ``high`` bound a fit. A ``logged`` one is fitted and forecast as its logarithm.

    ``stride`` is a large step on that working scale. It is the measure in which steps are damped.
    """

    name: str
    low: float
    high: float
    stride: float = 1.0
    logged: bool = False


@dataclass(frozen=True, eq=False)
class Classic:
    """The textbook's parameters, from the location-scale ones and back."""

    formula: str
    names: tuple[str, ...]
    forward: Callable[..., Sequence[Any]]
    backward: Callable[..., Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Law:
    """The rate for age x last birthday is the hazard at x + ``offset``."""

    name: str
    title: str
    formula: str
    hazard: Hazard
    parameters: tuple[Parameter, ...]
    classic: Classic
    first_age: int = 30
    offset: float = 0.5
    in_log_age: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """u, c, and then the others."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def working_names(self) -> tuple[str, ...]:
        """u, log c, and so on."""
        return tuple("log " * p.logged + p.name for p in self.parameters)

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
        """The classic parameters, likewise along the last axis."""
        return np.stack(self.classic.forward(*np.moveaxis(self.natural(working), -1, 0)), axis=-1)

    def exact(self, ages: Ages | None) -> Floats:
        """The ages at which the hazard is taken."""
        return np.asarray(ages + self.offset, dtype=np.float64)

    def rates(self, ages: Ages | None, working: Any) -> Floats:
        """At ages last birthday, and infinite past the end of life. The parameters lead."""
        with np.errstate(all="ignore"):
            return np.exp(self.hazard(self.exact(ages), *working)[0])

    def table_rates(self, ages: Ages | None, working: Any) -> Floats:
        """The same, finite and positive."""
        # Only an overflow gives NaN, and fmin takes that to the ceiling.
        return np.maximum(np.fmin(self.rates(ages, working), HIGHEST_RATE), _LOWEST_RATE)

    def slopes(self, ages: Ages | None, working: Floats) -> Floats:
        """The gradient of each log rate: rows of parameters by parameters by ages."""
        with np.errstate(all="ignore"):
            value, gradient = self.hazard(self.exact(ages), *working.T[..., None])
            slopes = np.stack(np.broadcast_arrays(value, *gradient())[1:], axis=1)
        return np.where(np.isfinite(slopes) & np.isfinite(value)[:, None], slopes, 0.0)

    def varied(self, negative_g: bool, offset: float) -> "Law":
        """A negative g is no variance: the hazard steepens, and life ends at a finite age."""
        freed = (
            p._replace(low=-p.high * negative_g) if p.name == "g" else p for p in self.parameters
        )
        return replace(self, parameters=tuple(freed), offset=offset)

    def __reduce__(self) -> tuple[Any, ...]:
        # Its functions are closures, so it goes to another process by name.
        negative_g = any(p.name == "g" and p.low < 0 for p in self.parameters)
        return _rebuilt, (self.name, negative_g, self.offset)

    @cached_property
    def _logged(self) -> Any:
        return np.array([parameter.logged for parameter in self.parameters])


def _rebuilt(name: str, negative_g: bool, offset: float) -> Law:
    from xlmort.models.laws.catalogue import LAWS

    return LAWS[name].varied(negative_g, offset)
