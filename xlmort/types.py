"""The types of the arguments that many functions share.

At run time names may be spelt more freely than these types allow: "Male" and "m" mean "male".

This module lies below the classes that it describes, so a protocol stands for each of them.
Protocols also stand for a Series and an Index, which keeps numbers and interest rates checked
where pandas-stubs is not installed.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Sex: TypeAlias = Literal["female", "male"]
JumpOff: TypeAlias = Literal["fitted", "filtered", "observed"]
Timing: TypeAlias = Literal["due", "immediate", "continuous"]
# Payments a year, as a number or in a word.
Frequency: TypeAlias = (
    int | Literal["annual", "half-yearly", "quarterly", "monthly", "fortnightly", "weekly", "daily"]
)
# Whether a value stays in one year's rates, or follows a life through the later years.
Kind: TypeAlias = Literal["period", "cohort"]
# How a table is continued past its last age.
ClosingRule: TypeAlias = Literal["kannisto", "gompertz", "beard", "hold"]
# What is assumed between birthdays.
WithinYear: TypeAlias = Literal["constant force", "uniform deaths"]


class ArrayLike(Protocol):
    """A NumPy array, or a pandas Series or Index."""

    def __array__(self) -> NDArray[Any]: ...

    def __len__(self) -> int: ...


class NumbersByLabel(Protocol):
    """A dict or a pandas Series of numbers, such as spot rates by term or rates by age."""

    def items(self) -> Iterable[tuple[Any, float]]: ...


class CellRange(Protocol):
    """A range of a spreadsheet's cells, as a cell function or a button passes it to a reader."""

    @property
    def rows(self) -> Sequence[Sequence[Any]]: ...

    @property
    def delimited(self) -> bool: ...


class RateSourceLike(Protocol):
    """Anything that can be valued: a Basis, a Simulation, or a Fit for its central forecast."""

    def rate(self, age: Any, year: Any = None) -> Any: ...


class BasisLike(RateSourceLike, Protocol):
    """A Basis, which holds one table of rates."""

    @property
    def rates(self) -> NDArray[np.float64]: ...


class FitLike(RateSourceLike, Protocol):
    """A Fit, which stands for its fitted rates and central forecast."""

    def central_basis(self, year: int) -> BasisLike: ...


class FigureLike(Protocol):
    """A matplotlib Figure, as ``plot`` gives. This is a protocol as matplotlib is optional."""

    @property
    def axes(self) -> list[Any]: ...

    def savefig(self, fname: Any, **options: Any) -> None: ...


class CurveLike(Protocol):
    """A Curve, as ``read_curve`` gives."""

    @property
    def spots(self) -> NDArray[np.float64]: ...


class MembersLike(Protocol):
    """Members, as ``read_members`` gives."""

    @property
    def former(self) -> Mapping[str, Any]: ...


@runtime_checkable
class RecordsLike(Protocol):
    """Records, as ``read_records`` gives."""

    @property
    def tranches(self) -> Mapping[str, Any]: ...

    def members(self, time: float | None = None) -> Any: ...


# One number, and several, which broadcast against the other arguments.
Number: TypeAlias = float | np.integer[Any] | np.floating[Any]
Array: TypeAlias = Sequence[Number] | Sequence[Sequence[Number]] | ArrayLike
Numbers: TypeAlias = Number | Array
# A year, meaning its 1 January, or a date, which may be text. When is one of these or several.
Time: TypeAlias = Number | date | np.datetime64 | str
When: TypeAlias = Time | Sequence[Time] | Array

# A range with both ends included: (55, 89), "55-89", range(55, 90) or one number.
Ages: TypeAlias = int | str | Iterable[int]
Years: TypeAlias = int | str | Iterable[int]
# Years or cohorts that need not be adjacent: [2003, 2020, 2021] or "2003, 2020-21".
YearList: TypeAlias = int | str | Iterable[int]
# Names, as a list or as text with commas between them.
Names: TypeAlias = str | Iterable[str]

# A yearly effective rate, a Curve, or a table of spot rates by term.
Interest: TypeAlias = Number | CurveLike | NumbersByLabel
# Either for all the lives, or a sex or a flat rate for each. A Series of rates is always a curve.
Sexes: TypeAlias = Sex | Sequence[Sex] | Sequence[Sequence[Sex]] | ArrayLike
Interests: TypeAlias = Interest | Array
# Values under their ages or years: a mapping, a Series, rows of two cells, or "62: 0.01, 95: 0".
Labelled: TypeAlias = str | NumbersByLabel | Sequence[Sequence[Number | str | None]]
# One number, or values at some ages, which are joined by straight lines.
ByAge: TypeAlias = Number | Labelled

FilePath: TypeAlias = str | PathLike[str]
# A table with its headings.
Table: TypeAlias = pd.DataFrame | CellRange
TableOrPath: TypeAlias = Table | FilePath
# Rates by age: a dict or Series, a table with years or sexes across, or a dict of those by sex.
RatesByAge: TypeAlias = NumbersByLabel | Table | Mapping[Any, NumbersByLabel | pd.DataFrame]
# Headings and what each stands for: "Born: birth_date, Area: region", a dict, pairs or two columns.
ColumnMapping: TypeAlias = str | Mapping[Any, str | None] | Sequence[tuple[Any, str | None]] | Table
# A list of members: as read already, as a table, or in a file.
MemberList: TypeAlias = MembersLike | RecordsLike | TableOrPath

# A model's name, with any options after a semicolon; or a dict that describes a model.
Model: TypeAlias = str | Mapping[str, object]
# Models to compare: "lc, cbd", a list of models or of Fits, or a dict of either by their labels.
Models: TypeAlias = str | FitLike | Iterable[Model | FitLike] | Mapping[str, Model | FitLike]

# What actual deaths are set against: one basis, or a benchmark for each year, as a list or by year.
Benchmarks: TypeAlias = RateSourceLike | Sequence[RateSourceLike] | Mapping[int, RateSourceLike]
