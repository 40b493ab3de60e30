"""The Forecaster: what turns a model's estimates into future rates, and checks those rates.

Every Fit holds one. There are three kinds, each of which asks more of a family and does more:

- ``PlainForecaster`` takes the rates from the Fit's own ``future``, as for SAINT and STAD.
- ``IndexForecaster`` is for a model that forecasts indices as time series. It also bootstraps.
- ``LinearForecaster`` is for rates whose link is linear in those indices. It also closes the table.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Protocol, TypeVar

import pandas as pd

from xlmort.arrays import Floats
from xlmort.findings import Finding
from xlmort.models.forecasting.checks import STANDARD_CHECKS, Checks, old_age_collapse
from xlmort.models.forecasting.jump_off import observed_factors, rescaled_to_observed
from xlmort.models.forecasting.linear_rates import LinearRates, closed
from xlmort.models.window import Window
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.extent import Extent
from xlmort.projection.plausibility import Fault
from xlmort.projection.process import RateProcess
from xlmort.types import JumpOff

# A family's estimated parameters, the time series that it fits to them, and the rates they give.
Estimate = TypeVar("Estimate")
Series = TypeVar("Series")
Rates_co = TypeVar("Rates_co", bound=RateProcess, covariant=True)

MOST_REPLICATES = 50_000
_SERIES_PER_CHUNK = 100


class Refitter(Protocol):
    """How a bootstrap refits one model. What it keeps of each refit, a replicate, is its affair."""

    @property
    def most_replicates(self) -> int:
        """The most replicates that fit in memory."""

    def refits(self, deaths: Floats) -> list[Any]:
        """A replicate for each set of deaths in the window's cells, or None where the fit fails."""

    def parameters(self, replicates: Sequence[Any]) -> tuple[pd.DataFrame, Floats]:
        """The fit's parameters, a row each ending in "value"; and the replicates' by those rows."""

    def replicated(self, replicates: Sequence[Any], jump_off: JumpOff) -> RateProcess:
        """Rates in which path j follows replicate j, starting again after the last replicate."""


@dataclass(frozen=True, eq=False)
class Forecaster(ABC, Generic[Rates_co]):
    """A fit's rates from each jump-off, made when they are first asked for, and their checks.

    ``model`` is the name that warnings give the model. A forecaster may be sent to another process,
    so it holds no closure.
    """

    model: str
    window: Window
    checks: Checks = field(default=Checks(), kw_only=True)
    _processes: dict[JumpOff, Rates_co] = field(default_factory=dict, init=False, repr=False)

    @abstractmethod
    def project(self, jump_off: JumpOff) -> Rates_co:
        """Make the rates from the first fitted year on, closed at 120 and with their warnings."""

    def process(self, jump_off: JumpOff) -> Rates_co:
        """The rates that ``project`` makes, which are kept for the next call."""
        if jump_off not in self._processes:
            self._processes[jump_off] = self.project(jump_off)
        return self._processes[jump_off]

    def incredible(self) -> dict[int, Finding]:
        """A warning for each stratum whose forecast no population could follow."""
        warnings: dict[int, Finding] = {}
        for check in self.checks.credibility:
            warnings |= check(self.model, self.window, self.process("fitted"))
        return warnings

    def doubts(self, process: RateProcess, extent: Extent) -> tuple[list[Finding], bool]:
        """What else is implausible in a forecast, and whether it is to be refused for that."""
        collapse, fatal = None, False
        if self.checks.collapse != "ignore":
            collapse, fatal = old_age_collapse(process, extent)
        doubts = [collapse] if collapse else []
        for check in self.checks.doubts:
            doubts += check(self.window, process)
        return doubts, fatal and self.checks.collapse == "refuse"

    def faults(self) -> list[Fault]:
        """The model's own warnings about single strata, which a league table flags if doubtful."""
        return []

    def refitter(self) -> Refitter | None:
        """A way for a bootstrap to refit the model that is quicker than fitting it afresh."""
        return None


@dataclass(frozen=True, eq=False)
class PlainForecaster(Forecaster[RateProcess]):
    """The forecaster of a model that makes its own rates from the fitted and filtered jump-offs.

    It adds the observed jump-off, by scaling the fitted one's rates age by age.
    """

    future: Callable[[JumpOff], RateProcess]
    link: str
    first_age: int
    _processes: dict[JumpOff, RateProcess] = field(kw_only=True, repr=False)

    def project(self, jump_off: JumpOff) -> RateProcess:
        if jump_off != "observed":
            return self.future(jump_off)
        return rescaled_to_observed(self.process("fitted"), self.window, self.first_age, self.link)


@dataclass(frozen=True, eq=False)
class Replicate(Generic[Estimate, Series]):
    """One refit of a bootstrap. It holds its unfiltered time series if the refit made them."""

    estimate: Estimate
    series: Series | None = None


def complete(by_stratum: Sequence[Sequence[Estimate | None]]) -> list[list[Estimate] | None]:
    """Regroup refits that were made stratum by stratum. A replicate fails if any stratum does.

    >>> complete([["a", "b"], ["c", None]])
    [['a', 'c'], None]
    """
    by_replicate = zip(*by_stratum, strict=True)
    kept = ([refit for refit in refits if refit is not None] for refits in by_replicate)
    return [refits if len(refits) == len(by_stratum) else None for refits in kept]


@dataclass(frozen=True, eq=False)
class IndexForecaster(Forecaster[Rates_co], Generic[Estimate, Series, Rates_co]):
    """The forecaster of a model whose ``estimate`` holds indices to be forecast as time series.

    It is also the Refitter of the model's bootstrap.
    """

    estimate: Estimate
    _series: dict[bool, Series] = field(default_factory=dict, init=False, repr=False)

    @abstractmethod
    def fit_series(self, estimate: Estimate, filtered: bool, like: Series | None) -> Series:
        """Fit the time series of an estimate, keeping any orders or rank that ``like`` chose."""

    @abstractmethod
    def refits(self, deaths: Floats) -> list[Replicate[Estimate, Series] | None]:
        """Refit to each set of deaths in the window's cells. A refit that fails gives None."""

    @abstractmethod
    def parameters(
        self, replicates: Sequence[Replicate[Estimate, Series]]
    ) -> tuple[pd.DataFrame, Floats]:
        """The fit's parameters, with a row for each, and their values in each replicate."""

    @abstractmethod
    def rates_of_many(
        self, replicates: Sequence[tuple[Estimate, Series]], jump_off: JumpOff
    ) -> Rates_co:
        """The fit's rates, with the replicates' parameters and time series in place of its own."""

    @property
    def most_replicates(self) -> int:
        """The most replicates that fit in memory."""
        return MOST_REPLICATES

    def refitter(self) -> Refitter:
        return self

    def series(self, jump_off: JumpOff) -> Series:
        """The fit's own time series. The observed jump-off has those of the fitted one."""
        filtered = jump_off == "filtered"
        if filtered not in self._series:
            like = self.series("fitted") if filtered else None
            self._series[filtered] = self.fit_series(self.estimate, filtered, like)
        return self._series[filtered]

    def replicated(
        self, replicates: Sequence[Replicate[Estimate, Series]], jump_off: JumpOff
    ) -> Rates_co:
        """The rates of a bootstrap, in which the paths take the replicates in turn."""
        filtered, like = jump_off == "filtered", self.series(jump_off)

        def with_series(replicate: Replicate[Estimate, Series]) -> tuple[Estimate, Series]:
            if replicate.series is None or filtered:
                return replicate.estimate, self.fit_series(replicate.estimate, filtered, like)
            return replicate.estimate, replicate.series

        def work(chunk: Chunk) -> list[tuple[Estimate, Series]]:
            return list(map(with_series, replicates[chunk.start : chunk.stop]))

        task = "Refitting the time series"
        chunks = map_chunks(work, len(replicates), _SERIES_PER_CHUNK, 0, task)
        return self.rates_of_many([pair for chunk in chunks for pair in chunk], jump_off)


@dataclass(frozen=True, eq=False)
class LinearForecaster(IndexForecaster[Estimate, Series, LinearRates]):
    """The forecaster of a model whose log or logit rates are age loadings times indices."""

    checks: Checks = field(default=STANDARD_CHECKS, kw_only=True)

    @abstractmethod
    def rates(self, replicates: Sequence[tuple[Estimate, Series]]) -> LinearRates:
        """The rates of one estimate or of many, before they are scaled, closed or checked."""

    @abstractmethod
    def findings(self, jump_off: JumpOff) -> list[Finding]:
        """The model's warnings about its time series and its jump-off."""

    def project(self, jump_off: JumpOff) -> LinearRates:
        rates = self.rates([(self.estimate, self.series(jump_off))])
        if jump_off != "observed":
            return closed(rates, self.window, self.findings(jump_off))
        if any(len(by_age.static) < self.window.data.widths.sum() for by_age in rates.functions):
            # The oldest observed ages have no parameters, so the closing gives their rates.
            rates = replace(self.process("fitted"), warnings=())
        # The rates are scaled before the table is closed, so there is no step above the last age.
        factors, warnings = observed_factors(rates, self.window, rates.first_age, rates.link)
        rates = replace(rates, factors=factors, factors_after=int(self.window.data.years[-1]))
        return closed(rates, self.window, [*self.findings(jump_off), *warnings])

    def rates_of_many(
        self, replicates: Sequence[tuple[Estimate, Series]], jump_off: JumpOff
    ) -> LinearRates:
        many = self.rates(replicates)
        central = self.process(jump_off)
        return replace(central, functions=many.functions, period=many.period, cohorts=many.cohorts)
