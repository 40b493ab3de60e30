"""What apci and rpec share: their data, a long-term rate that can be changed, and a base table."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self, TypeAlias

import numpy as np

from xlmort.arguments import Span, span
from xlmort.arrays import Floats, Ints, frozen, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.standards.assumptions import calendar_year
from xlmort.models.standards.deterministic import DeterministicFit
from xlmort.models.window import Window, coverage_notes, excluded_years, make_window
from xlmort.names import counted, runs
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.given import basis
from xlmort.projection.process import RateProcess
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import Forecastable, as_source
from xlmort.strata import labels
from xlmort.types import Ages, ByAge, JumpOff, RatesByAge, RateSourceLike, YearList, Years

# A Basis or a Fit; or q by age, with a column or an entry for each sex if there are two.
BaseLike: TypeAlias = RateSourceLike | RatesByAge

PANDEMIC_YEARS = (2020, 2021)
# At this force of mortality q is 1 to the last digit, so it stands for certain death.
CERTAIN_DEATH = 50.0

_FEWEST_YEARS, _FEWEST_AGES = 10, 15
_SHORT_HISTORY = 20
_YOUNGEST_SMOOTH_AGE = 15
# A table is extended from a last age under the first of these, and doubted under the second.
_LEAST_LAST_AGE, _SOUND_LAST_AGE = 70, 85


def smoothing_window(
    model: str,
    data: Experience,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
    usual_ages: Span,
    usual_years: Span,
) -> Window:
    """The single ages and years to smooth, refusing data that are too short or too narrow."""
    age_span = usual_ages if ages is None else span(ages, "ages")
    year_span = usual_years if years is None else span(years, "years")
    excluded = excluded_years(exclude_years)
    window = make_window(data, age_span, year_span, excluded, _FEWEST_YEARS)
    # The smoothing would only extrapolate to ages at either end that a stratum has no data for.
    exposed = window.ages[window.exposure.any(axis=1).all(axis=0)]
    if exposed.size < _FEWEST_AGES:
        raise InputError(
            f"too few ages: {data.name} has {counted(exposed.size, 'age')} to fit "
            f"({runs(exposed)}), and {model} needs {_FEWEST_AGES}."
        )
    first_age, last_age = int(exposed[0]), int(exposed[-1])
    if last_age < _LEAST_LAST_AGE:
        raise InputError(
            f"the ages of {data.name} end at {last_age}, and {model} needs them to "
            f"{_LEAST_LAST_AGE} or more, since it extends the table from its oldest ages."
        )
    if (first_age, last_age) != (window.ages[0], window.ages[-1]):
        window = make_window(data, (first_age, last_age), year_span, excluded, _FEWEST_YEARS)

    warnings = list(window.warnings)
    if ages is not None:
        warnings += coverage_notes("ages", age_span, (first_age, last_age))
    if years is not None:
        warnings += coverage_notes("years", year_span, (int(data.years[0]), int(data.years[-1])))
    if first_age < _YOUNGEST_SMOOTH_AGE:
        warnings.append(
            doubtful(
                f"{model} is made for adults, and its smoothing cannot follow mortality at ages "
                f"{first_age}-{_YOUNGEST_SMOOTH_AGE - 1}. Fit ages from {usual_ages[0]}."
            )
        )
    if last_age < _SOUND_LAST_AGE:
        warnings.append(
            doubtful(
                f"The ages fitted end at {last_age}, so life expectancies and annuities rest "
                "largely on extrapolation. Fit older ages if you have them."
            )
        )
    if (count := window.weighted_years.size) < _SHORT_HISTORY:
        warnings.append(
            note(f"The improvements rest on only {count} years; {model} is made for 40 or more.")
        )
    return replace(window, warnings=tuple(warnings))


@lru_cache(maxsize=16)
def difference_penalty(size: int, order: int) -> Floats:
    """The matrix whose quadratic form is a series' sum of squared differences of this order."""
    differences = np.diff(np.eye(size), order, axis=0)
    return frozen(differences.T @ differences)


def force_of(q: Floats) -> Floats:
    """The force of mortality for a probability of death. A q of 1 or more is certain death."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(q, 1.0)), CERTAIN_DEATH)


@dataclass(frozen=True, eq=False)
class BaseTable:
    """The user's own q in one year, as strata by ``ages``, which run to 120."""

    name: str
    year: int
    ages: Ints
    q: Floats
    warnings: tuple[Finding, ...]


def base_table(base: Any, base_year: Any, window: Window) -> BaseTable | None:
    """The base table for each stratum of the data, from a Basis, a Fit or a table of q by age."""
    if base is None and base_year is None:
        return None
    if base is None or base_year is None:
        raise InputError("give base together with base_year, the year that the table is for.")
    year, data = calendar_year(base_year, "base_year"), window.data
    if year < data.years[0]:
        raise InputError(
            f"base_year is {year}, but the improvements are known only from {data.years[0]}, the "
            "first year fitted. Fit earlier years."
        )
    if isinstance(base, Simulation | str) or np.isscalar(base):
        raise InputError(
            "base must be a Basis, a Fit or a table of q by age. In a sheet, give the options as "
            "a range of names and values, with the handle from MORT_BASIS beside base."
        )
    table = as_source(base if isinstance(base, Basis | Forecastable) else basis(q=base), year)
    extent, warnings = (
        table.extent,
        [warning.prefixed("Base table: ") for warning in table.warnings],
    )
    if extent.banded:
        raise InputError("the base table is by age band, and must be by single ages.")
    for label in ("sex", "group", "cause"):
        if labels(data.strata, label)[1:] and not labels(extent.strata, label):
            warnings.append(
                doubtful(f"The base table is not split by {label}, and serves every {label} alike.")
            )
    q = []
    for stratum in data.strata:
        wanted = {
            label: value
            for label, value in stratum._asdict().items()
            if labels(extent.strata, label)
        }
        try:
            q.append(table.q(extent.ages, year, **wanted))
        except InputError as error:
            raise InputError(f"the base table does not suit {data.name}: {error}") from None
    if extent.first_age < window.ages[0]:
        young = runs(range(extent.first_age, window.ages[0]))
        warnings.append(
            note(f"The base table's ages {young} improve as age {window.ages[0]} does.")
        )
    return BaseTable(table.name, year, extent.ages, np.array(q), tuple(warnings))


@dataclass(frozen=True, eq=False, repr=False)
class ImprovementFit(DeterministicFit):
    """A fit whose improvements converge to a long-term rate, and may be applied to a base table.

    With a base table, q(x, t) = base(x) q_model(x, t) / q_model(x, base year).
    """

    base: BaseTable | None = field(kw_only=True)

    @abstractmethod
    def model_q(self, stratum: int, last_year: int) -> Floats:
        """The model's own q, from the first fitted year to ``last_year``, by fitted age to 120."""

    @abstractmethod
    def _converging_to(self, long_term_rate: ByAge) -> Self:
        """A copy with another long-term rate."""

    @property
    @abstractmethod
    def long_term_rate(self) -> float:
        """The long-term rate at the youngest ages, before any taper."""

    def with_long_term_rate(self, long_term_rate: ByAge) -> Self:
        """The same fit, projected to another long-term rate. Nothing is refitted.

        long_term_rate: The annual improvement, as for the model's option of that name.
        """
        changed = self._converging_to(long_term_rate)
        # A model's function that was called directly, and not through fit, has set no recipe.
        if hasattr(self, "recipe"):
            options = {**self.recipe.options, "long_term_rate": long_term_rate}
            object.__setattr__(changed, "recipe", replace(self.recipe, options=options))
        return changed

    @property
    def first_age(self) -> int:
        """The youngest age that has rates, which with a base table is that table's."""
        return int((self.base or self.window).ages[0])

    def projected_rates(self, stratum: int, last_year: int) -> Floats:
        if self.base is None:
            return force_of(self.model_q(stratum, last_year))
        columns = np.maximum(inclusive(self.first_age, LAST_AGE) - self.window.ages[0], 0)
        q = self.model_q(stratum, max(last_year, self.base.year))[:, columns]
        base_q = self.base.q[stratum]
        improved = base_q * q / q[self.base.year - self.window.data.years[0]]
        # A table that ends in certain death still does.
        return force_of(np.where(base_q == 1, 1.0, improved))

    def started(self, jump_off: JumpOff) -> RateProcess:
        if jump_off == "observed" and self.base is not None:
            raise InputError(
                f"{self.model} starts from its base table here, so it has no observed jump-off. "
                "Use the fitted jump-off, or leave base out."
            )
        return super().started(jump_off)

    def _base_lines(self) -> dict[str, object]:
        """The summary's line for the table that the improvements are applied to."""
        if self.base is None:
            return {"base table": "the model's own rates"}
        return {"base table": f"{self.base.name}, for {self.base.year}"}
