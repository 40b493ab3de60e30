"""The types of the arguments that many functions share.

At run time names may be spelt more freely than these types allow: "Male" and "m" mean "male".
"""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, Literal, Protocol, TypeAlias

import pandas as pd
from numpy.typing import NDArray

Sex: TypeAlias = Literal["female", "male"]
JumpOff: TypeAlias = Literal["fitted", "filtered", "observed"]
Timing: TypeAlias = Literal["due", "immediate", "continuous"]

# A range with both ends included: (55, 89), "55-89", range(55, 90) or one number.
Ages: TypeAlias = int | str | Iterable[int]
Years: TypeAlias = int | str | Iterable[int]
# Years or cohorts that need not be adjacent: [2003, 2020, 2021] or "2003, 2020-21".
YearList: TypeAlias = int | str | Iterable[int]

# Several numbers, which broadcast against the other arguments.
Array: TypeAlias = Sequence[float] | Sequence[Sequence[float]] | NDArray[Any] | pd.Series | pd.Index
Numbers: TypeAlias = float | Array
# A year, meaning its 1 January, or a date, which may be text; or several of either.
When: TypeAlias = float | date | str | Sequence[date | str] | Array


class RateSourceLike(Protocol):
    """Anything that can be valued: a Basis, a Simulation, or a Fit for its central forecast."""

    def rate(self, age: Any, year: Any = None) -> Any:
        """The force of mortality."""
