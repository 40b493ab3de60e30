"""A population as its reference times a spread: mu = mu_reference exp(y_t . r_x)."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, freeze_arrays, inclusive
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.models.contract import Fit
from xlmort.models.one_year import SPREAD_GAIN, OneYearRefit
from xlmort.models.spread.checks import spread_findings
from xlmort.models.spread.dynamics import SpreadDynamics, spread_dynamics
from xlmort.models.spread.estimates import SpreadEstimates, estimate_spread
from xlmort.models.spread.regressors import Regressors
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.parallel import Chunk
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import Cells, RateProcess
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.timeseries.var import half_life, spectral_radius
from xlmort.types import JumpOff
from xlmort_core.paths import scale_rates

_STREAM = 1
# Refits a trend to a new year of deaths, which are trials by strata by ages. The result's paths
# are the trials' central forecasts. It gives None if any trial needs the general refit.
TrendRefitter: TypeAlias = Callable[[Floats], RateProcess | None]


@dataclass(frozen=True, eq=False)
class SpreadPaths:
    """A RateProcess that multiplies the reference's rates by the spread.

    ``trend`` gives the reference's rates, and ``trend_strata`` the stratum of it that each stratum
    follows. ``history`` is the fitted multiplier to the jump-off, as strata by years by ages.
    """

    trend: RateProcess
    trend_strata: tuple[int, ...]
    dynamics: SpreadDynamics
    loadings: Floats
    history: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The warnings about the reference's forecast and about the spread's."""
        return (*self.trend.warnings, *self.dynamics.warnings)

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates in the cells, on each path of the chunk or else on the central path."""
        process = self.dynamics.process
        positions = slice(stratum * len(self.loadings), (stratum + 1) * len(self.loadings))
        if chunk is None:
            series = process.central(cells.last_year)
        else:
            series = process.simulate(
                cells.last_year, chunk.size, chunk.generator(_STREAM), series=positions
            )
        rates = self.trend.rates(self.trend_strata[stratum], cells, chunk)
        steps = cells.years - process.year
        past = cells.until(process.year)
        rates[past] *= self.history[stratum, steps[past] - 1, cells.ages[past], None]
        scale_rates(series, positions.start, self.loadings, steps, cells.ages, rates)
        return rates


@dataclass(frozen=True, eq=False, repr=False)
class ReferenceFit(Fit):
    """A Fit that can be the reference of another population's spread."""

    @abstractmethod
    def future(self, jump_off: JumpOff, known_until: int = 0) -> RateProcess:
        """As for any Fit, but with every path following the central one to ``known_until``."""

    def spread_refit(
        self, spread: "SpreadFit", jump_off: JumpOff, hold_frailty: bool
    ) -> OneYearRefit | None:
        """A quick way to refit a spread over this reference with a year added, if it has one."""
        return None

    def trend_refitter(self, jump_off: JumpOff, hold_frailty: bool) -> TrendRefitter | None:
        """A quick way to refit this reference alone with a year added, if it has one."""
        return None

    @property
    def is_steadier_filtered(self) -> bool:
        """Whether its filtered jump-off is known to give a steadier basis than its fitted one."""
        return False


@dataclass(frozen=True, eq=False, repr=False)
class SpreadFit(Fit):
    """A population's fitted spread, together with the Fit of its reference.

    ``loadings`` holds the regressors r(x), as terms by ages from the reference's first age to 120.
    ``gain`` is that of the filtered jump-off, or None if it is to be estimated.
    """

    reference: ReferenceFit
    regressors: Regressors
    persistence: float | str
    gain: float | None
    loadings: Floats
    estimates: tuple[SpreadEstimates, ...]

    def future(self, jump_off: JumpOff) -> SpreadPaths:
        return self._filtered if jump_off == "filtered" else self._published

    def held_gain(self, jump_off: JumpOff) -> dict[str, Any]:
        """The option that keeps a refit to the gain that was chosen for this fit.

        The best gain jumps when a year is added, and a one-year VaR would count that jump as risk.
        """
        if jump_off != "filtered" or self.gain is not None:
            return {}
        return {SPREAD_GAIN: self._filtered.dynamics.gain}

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        if quick := self.reference.spread_refit(self, jump_off, hold_frailty):
            return quick
        general = super().one_year_refit(jump_off, hold_frailty)
        return replace(general, held={**general.held, **self.held_gain(jump_off)})

    @cached_property
    def _published(self) -> SpreadPaths:
        return self._paths("fitted", self.estimates)

    @cached_property
    def _filtered(self) -> SpreadPaths:
        # Years past the reference's data are measured against its forecast, which has now moved.
        estimates = self.estimates
        if self.window.years[-1] > self.reference.window.years[-1]:
            estimates = _estimate(self.window, self.reference, self.loadings, "filtered")[0]
        return self._paths("filtered", estimates)

    def _paths(self, jump_off: JumpOff, estimates: Sequence[SpreadEstimates]) -> SpreadPaths:
        filtered = jump_off == "filtered"
        return SpreadPaths(
            # While the population's own rates are observed, no part of them is random.
            trend=self.reference.future(jump_off, known_until=int(self.window.years[-1])),
            trend_strata=trend_strata(self.window, self.reference.window),
            dynamics=spread_dynamics(
                self.window,
                estimates,
                self.persistence,
                filtered,
                self.gain,
                int(self.reference.window.years[-1]),
            ),
            loadings=self.loadings,
            history=np.exp(np.array([estimate.yearly for estimate in estimates]) @ self.loadings),
        )

    def describe(self) -> Mapping[str, object]:
        persistence = spectral_radius(self._published.dynamics.process.transition)
        estimated = f" ({self.persistence}, slowest)" if isinstance(self.persistence, str) else ""
        return {
            **describe_reference(self.reference),
            "spread": str(self.regressors),
            f"spread persistence{estimated}": persistence,
            "spread half-life in years": half_life(persistence),
            "spread gain for the filtered jump-off": self._filtered.dynamics.gain,
            "spread gain that predicts best": self._filtered.dynamics.best_gain,
        }

    def _model_tables(self) -> TableMakers:
        return {"parameters": self._parameters, "spread": self._spread}

    def _parameters(self) -> pd.DataFrame:
        def table(estimate: SpreadEstimates) -> pd.DataFrame:
            terms = {f"y{i}": column for i, column in enumerate(estimate.yearly.T, 1)}
            gaps = ~self.window.weighted
            return pd.DataFrame({"year": self.window.years, **terms, "interpolated": gaps})

        return by_stratum(self.window.data.strata, map(table, self.estimates))

    def _spread(self) -> pd.DataFrame:
        """The population's mortality over the reference's at the jump-off, by age."""
        fitted, filtered = (
            np.exp(paths.dynamics.process.state.reshape(len(self.estimates), -1) @ self.loadings)
            for paths in (self._published, self._filtered)
        )
        ages = inclusive(self.first_age, LAST_AGE)
        frames = (
            pd.DataFrame({"age": ages, "fitted": last, "filtered": level})
            for last, level in zip(fitted, filtered, strict=True)
        )
        return by_stratum(self.window.data.strata, frames)


def describe_reference(reference: Fit) -> dict[str, object]:
    """The lines about the reference in the summary of a spread over it."""
    data = reference.window.data
    return {
        "reference": f"{data.name}, ages {data.age_range}, {runs(data.years)}",
        "reference dispersion": reference.dispersion,
        **reference.describe(),
    }


def trend_strata(window: Window, reference: Window) -> tuple[int, ...]:
    """For each stratum, the reference's stratum of the same sex."""
    data, reference_data = window.data, reference.data
    sexes = [stratum.sex for stratum in reference_data.strata]
    if len(set(sexes)) < len(sexes):
        raise InputError("the reference is split into groups; pool or select them.")
    for stratum in data.strata:
        if stratum.sex not in sexes:
            available = " and ".join(reference_data.sexes) or "not split by sex"
            raise InputError(
                f"{data.name} is {stratum.sex or 'not split by sex'}, but the reference "
                f"is {available}. Give both the same sexes; read takes a sex."
            )
    return tuple(sexes.index(stratum.sex) for stratum in data.strata)


def incredible_in_reference(window: Window, reference: Fit) -> dict[int, Finding]:
    """The reference's warning for each stratum that follows one that is not credible."""
    follows = enumerate(trend_strata(window, reference.window))
    return {i: reference.incredible[j] for i, j in follows if j in reference.incredible}


def fit_spread(
    window: Window,
    reference: ReferenceFit,
    regressors: Regressors,
    persistence: float | str,
    gain: float | None,
) -> SpreadFit:
    """Fit the spread in each year, and give the Fit of the population.

    In years after the reference's data, the spread is measured against its central forecast.
    """
    observed = window.ages[window.exposure.any(axis=(0, 1))]
    loadings = regressors.matrix(inclusive(reference.first_age, LAST_AGE), observed)
    estimates, fitted = _estimate(window, reference, loadings, "fitted")
    fit = SpreadFit(
        model=reference.model,
        window=window,
        fitted=fitted,
        parameter_counts=tuple(estimate.n_parameters for estimate in estimates),
        converged=reference.converged and all(estimate.converged for estimate in estimates),
        notes=(*reference.notes, *window.warnings, *spread_findings(window, reference, estimates)),
        reference=reference,
        regressors=regressors,
        persistence=persistence,
        gain=gain,
        loadings=loadings,
        estimates=estimates,
    )
    if isinstance(persistence, str):
        # If the years are too few to estimate it, refuse now and not at the first forecast.
        fit.future("fitted")
    return fit


def reference_rates(window: Window, reference: ReferenceFit, jump_off: JumpOff) -> Floats:
    """The reference's rates in a population's window, as that one's strata by years by ages.

    After the reference's data they are its central forecast from the jump-off.
    """
    below = int(window.ages[0]) - reference.first_age
    wanted = np.ones((window.years.size, below + window.ages.size), dtype=np.bool_)
    cells = Cells.marked(wanted, int(window.years[0]))
    trend = reference.started(jump_off) if window.years[-1] > reference.window.years[-1] else None
    rows = window.years - reference.window.years[0]
    rates = [
        trend.rates(stratum, cells, None).reshape(wanted.shape)
        if trend
        else reference.fitted[stratum, rows, : wanted.shape[1]]
        for stratum in trend_strata(window, reference.window)
    ]
    return np.array(rates)[..., below:]


def _estimate(
    window: Window, reference: ReferenceFit, loadings: Floats, jump_off: JumpOff
) -> tuple[tuple[SpreadEstimates, ...], Floats]:
    """Each stratum's regressions, and the fitted rates."""
    below = int(window.ages[0]) - reference.first_age
    regressors = loadings[:, below : below + window.ages.size]
    estimates, fitted = [], []
    for stratum, rates in enumerate(reference_rates(window, reference, jump_off)):
        expected = window.exposure[stratum] * rates
        estimate = estimate_spread(regressors, window.deaths[stratum], expected, window.weighted)
        estimates.append(estimate)
        fitted.append(rates * np.exp(estimate.yearly @ regressors))
    return tuple(estimates), np.array(fitted)
