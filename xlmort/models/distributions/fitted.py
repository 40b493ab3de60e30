"""The base of the fits of STAD, C-STAD and the three-component models, and a spread over one.

These models are slow to fit from the start. Their bootstraps and one-year refits therefore go
through ``fitted_to``, which reuses earlier work.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.models.bootstrap import WholeRefits
from xlmort.models.contract import Fit
from xlmort.models.forecasting.checks import Checks, credibility_findings, shape_findings
from xlmort.models.forecasting.forecaster import Refitter
from xlmort.models.one_year import SPREAD_GAIN, Centrals, OneYearRefit, with_year
from xlmort.models.spread.choice import PlainSpread, fit_chosen_spread
from xlmort.models.spread.fit import ReferenceFit, SpreadFit, fit_spread, incredible_in_reference
from xlmort.models.spread.state_space import SpreadModel
from xlmort.models.window import Window, make_window
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess
from xlmort.types import JumpOff


@dataclass(frozen=True, eq=False, repr=False)
class DistributionFit(ReferenceFit):
    """A fitted model of the distribution of ages at death."""

    @abstractmethod
    def fitted_to(self, window: Window) -> "DistributionFit":
        """Fit the same model to other deaths or to one year more, reusing what work it can."""

    @property
    def forecast_checks(self) -> Checks:
        return Checks("warn", doubts=(shape_findings,), credibility=(credibility_findings,))

    def _refitter(self) -> Refitter:
        return _DistributionRefits(self)

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        return _DistributionOneYearRefit(self, jump_off, {}, chunk_size=4)


@dataclass(frozen=True, eq=False, repr=False)
class DistributionSpreadFit(SpreadFit):
    """A population's spread over a reference that is fitted by one of these models."""

    reference: DistributionFit

    @property
    def forecast_checks(self) -> Checks:
        return Checks(
            credibility=(lambda *_: incredible_in_reference(self.window, self.reference),)
        )

    def _refitter(self) -> Refitter:
        return _DistributionRefits(self)

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        return _DistributionOneYearRefit(self, jump_off, self.held_gain(jump_off), chunk_size=4)

    def fitted_to(self, window: Window, trend: DistributionFit | None = None) -> SpreadFit:
        """Fit the same spread to other deaths, over the same reference unless given another."""
        options = self.regressors, self.persistence, self.gain
        return fit_spread(window, trend or self.reference, *options)


def fit_over(spread: PlainSpread | SpreadModel, window: Window, trend: DistributionFit) -> Fit:
    """Fit a population's spread over a reference that one of these models has fitted."""
    fit = fit_chosen_spread(spread, window, trend)
    if not isinstance(fit, SpreadFit):
        return fit
    return DistributionSpreadFit(**{f.name: getattr(fit, f.name) for f in fields(fit) if f.init})


@dataclass(frozen=True, eq=False)
class _DistributionOneYearRefit(OneYearRefit):
    """Refits each trial through ``fitted_to``."""

    fit: DistributionFit | DistributionSpreadFit

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        """Refit only the strata that are wanted, as a central forecast needs no other stratum."""
        fit = self.fit
        if isinstance(fit, DistributionSpreadFit):
            return super().refits(chunk, strata)
        usual, wanted = fit.started(self.jump_off), tuple(strata)
        futures = [
            self._future_or_none(fit.fitted_to, _with_new_year(fit.window, deaths, wanted))
            for deaths in self.deaths(chunk)
        ]
        paths = [_SomeStrata(future, wanted) if future else usual for future in futures]
        return Centrals(paths), np.array([not future for future in futures])

    def refitted(self, deaths: Floats, reference_deaths: Floats | None) -> RateProcess | None:
        fit, window = self.fit, _with_new_year(self.fit.window, deaths)
        if not isinstance(fit, DistributionSpreadFit) or reference_deaths is None:
            return self._future_or_none(fit.fitted_to, window)
        trend, reference_window = (
            fit.reference,
            _with_new_year(fit.reference.window, reference_deaths),
        )
        options = fit.regressors, fit.persistence, self.held.get(SPREAD_GAIN, fit.gain)
        return self._future_or_none(
            lambda longer: fit_spread(longer, trend.fitted_to(reference_window), *options), window
        )

    def _future_or_none(
        self, fitter: Callable[[Window], Any], window: Window
    ) -> RateProcess | None:
        """The future of a refit to the window, or None if the model refuses those data."""
        try:
            return fitter(window).started(self.jump_off)
        except InputError:
            return None


def _with_new_year(window: Window, deaths: Floats, strata: Sequence[int] | None = None) -> Window:
    """The window with a year of deaths added, cut down to some ``strata`` if they are given."""
    data = with_year(window.data, deaths)
    if strata is not None:
        kept = list(strata)
        named = tuple(data.strata[i] for i in kept)
        data = replace(data, strata=named, deaths=data.deaths[kept], exposure=data.exposure[kept])
    ages, years = ((int(axis[0]), int(axis[-1])) for axis in (data.ages, data.years))
    unweighted = (*window.years[~window.weighted].tolist(), *window.excluded)
    return make_window(data, ages, years, unweighted, 1)


@dataclass(frozen=True, eq=False)
class _SomeStrata:
    """A RateProcess fitted to only some ``strata``, which keep their original numbers."""

    process: RateProcess
    strata: tuple[int, ...]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        return self.process.rates(self.strata.index(stratum), cells, chunk)


@dataclass(frozen=True, eq=False)
class _DistributionRefits(WholeRefits):
    """Refits each replicate of a bootstrap through ``fitted_to``."""

    fit: DistributionFit | DistributionSpreadFit

    def _refit(self, deaths: Floats) -> DistributionFit | SpreadFit:
        return self.fit.fitted_to(replace(self.fit.window, deaths=deaths))

    def _in_turn(self, futures: Sequence[RateProcess]) -> RateProcess:
        return _InTurn(futures)


@dataclass(frozen=True, eq=False)
class _InTurn:
    """A RateProcess whose paths come from each replicate of a bootstrap in turn.

    A replicate makes all of its paths in a chunk at once.
    """

    replicates: Sequence[RateProcess]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        if chunk is None:
            return self.replicates[0].rates(stratum, cells, None)
        rates, count = np.empty((cells.ages.size, chunk.size)), len(self.replicates)
        for lane in range(min(count, chunk.size)):
            lanes, path = rates[:, lane::count], chunk.start + lane
            replicate_chunk = Chunk(path, 0, lanes.shape[1], chunk.seed)
            lanes[:] = self.replicates[path % count].rates(stratum, cells, replicate_chunk)
        return rates
