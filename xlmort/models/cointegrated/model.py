"""The model, its options, and the one process that all its indices follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import graded
from xlmort.models.cointegrated import indices, tables
from xlmort.models.cointegrated.margins import BASES, Base, factors_of
from xlmort.models.contract import Fit
from xlmort.models.factor_model.fit import FactorFit, fit_factor_model
from xlmort.models.factor_model.model import FactorModel
from xlmort.models.factor_model.populations import common_window, population_sets, shared_label
from xlmort.models.forecasting.factors import Factors, PopulationSets
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.likelihood import DESCRIPTIONS, LINKS
from xlmort.models.weights import default_ages
from xlmort.models.window import Window
from xlmort.names import choose
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.tables import TableMakers
from xlmort.timeseries.projected import ProjectedSeries, side_by_side
from xlmort.timeseries.vecm.checks import vecm_findings
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.estimation import VecmEstimate
from xlmort.timeseries.vecm.restrictions import Hypothesis
from xlmort.timeseries.vecm.series import MOST_SERIES, Series
from xlmort.timeseries.vecm.tables import VecmTables
from xlmort.types import Ages, YearList, Years

_FEWEST_YEARS = 10
_ALIASES = {"lee-carter": "lc", "cae": "common-age-effect", "cairns-blake-dowd": "cbd", "m5": "cbd"}


def cointegrated(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    base: str = "lc",
    rank: int | str = 1,
    lags: int = 0,
    case: str = "NT",
    exclude: Any = None,
    exogenous: Any = None,
    opposite: Any = None,
    beta: Any = None,
    alpha: Any = None,
    test: str = "trace",
    significance: float = 0.05,
    link: str | None = None,
    closing: str = "kannisto",
    start: FactorFit | None = None,
) -> Fit:
    """``base`` gives the indices, and the options of ``vecm`` their joint future.

    Wherever the tests would choose the rank or the case, a fit with a ``start`` keeps that one's.
    """
    chosen = BASES[choose(base, BASES, "base", _ALIASES)]
    name = f"Cointegrated {chosen.structure.name}"
    link = chosen.link if link is None else choose(link, LINKS, "link")
    hypothesis = Hypothesis(exclude, exogenous, opposite, beta, alpha)
    choices = Choices.checked(rank, lags, case, hypothesis, test, significance)
    ties = tuple(tuple(indices.ordered(data.strata, own)) for own in population_sets(data, name))
    if (count := max(map(len, ties))) > (most := MOST_SERIES // len(chosen.structure.period)):
        raise InputError(
            f"{name} ties {most} populations at most, and {data.name} has {count}. Select fewer, "
            "or use li-lee."
        )
    each = (choices,) * len(ties)
    if start is not None:
        if not (isinstance(start, FactorFit) and isinstance(start.tied, Cointegrated)) or (
            start.tied.ties != ties
        ):
            raise InputError("start must be a cointegrated fit to the same sexes and groups.")
        each = tuple(map(choices.held, start.dynamics("fitted").choices))
    usual = default_ages(data, chosen.structure.static)
    window = common_window(data, name, ages, years, exclude_years, _FEWEST_YEARS, usual, link)
    fit = fit_factor_model(name, Cointegrated(chosen, link, ties, each), window, closing, link)
    if not fit.failure:
        # The VECM is the point of this model, so whatever it cannot do is refused now.
        fit.dynamics("fitted")
    return fit


@dataclass(frozen=True, eq=False)
class Cointegrated(FactorModel):
    """A VECM for each tie. Their estimates are the ``choices`` of the IndexSeries."""

    base: Base
    link: str
    ties: PopulationSets
    choices: tuple[Choices, ...]

    def estimate(self, window: Window, like: Factors | None) -> Factors:
        return factors_of(self.base, self.link, self.ties, window, like)

    def series(self, window: Window, factors: Factors, members: Sequence[int]) -> Series:
        """One tie's indices."""
        populations = indices.population_names([window.data.strata[i] for i in members])
        return Series(
            factors.years,
            factors.indices[:, indices.places(factors.uses, members)],
            indices.series_names(populations, factors.uses.shape[1]),
            self.base.origin,
        )

    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        if filtered:
            raise InputError(
                "a cointegrated model has no filtered jump-off, as its own correction already "
                "undoes part of a passing shock. Use the fitted or observed one, and exclude a "
                "last year that is a shock."
            )
        each = list(map(Choices.held, self.choices, like.choices)) if like else self.choices
        estimates, notes = [], []
        for members, choices in zip(self.ties, each, strict=True):
            whose = f"({shared_label(window.data, members)}) " * (len(self.ties) > 1)
            try:
                estimates.append(choices.estimate(self.series(window, factors, members)))
            except InputError as error:
                raise InputError(f"{whose}{error}") from None
            notes += (
                []
                if like
                else [
                    warning.prefixed(whose)
                    for warning in graded(vecm_findings(estimates[-1], choices))
                ]
            )
        rows = tables.dynamics_rows(factors, self.ties, estimates)
        return IndexSeries(self._joined(factors, estimates), rows, tuple(notes), estimates)

    def _joined(self, factors: Factors, estimates: Sequence[VecmEstimate]) -> ProjectedSeries:
        """Sets have no relation with each other, but they do share good and bad years."""
        process, starts = side_by_side([own.continued.process for own in estimates])
        states = np.concatenate(
            [at + np.arange(own.model.size) for at, own in zip(starts, estimates, strict=True)]
        )
        residuals, noise = np.hstack([own.residuals for own in estimates]), process.noise.copy()
        noise[np.ix_(states, states)] = residuals.T @ residuals / len(residuals)
        order = np.concatenate([indices.places(factors.uses, members) for members in self.ties])
        return ProjectedSeries(
            factors.history, replace(process, noise=noise), states[order.argsort()]
        )

    def _exhibits(self, fit: FactorFit) -> list[VecmTables]:
        horizon = DEFAULT_HORIZON + fit.last_data_year - int(fit.factors.years[-1])
        pairs = zip(fit.dynamics("fitted").choices, self.choices, strict=True)
        return [VecmTables(estimate, choices, horizon) for estimate, choices in pairs]

    def describe(self, fit: FactorFit) -> Mapping[str, object]:
        target = "logit q" if self.link == "logit" else "log mu"
        lines: dict[str, object] = {
            "formula": f"{target} = {self.base.structure.formula}",
            "likelihood": DESCRIPTIONS[self.link],
            "constraints": self.base.constraints,
        }
        for members, own in zip(
            self.ties, [] if fit.failure else self._exhibits(fit), strict=False
        ):
            whose = f", {shared_label(fit.window.data, members)}" * (len(self.ties) > 1)
            lines |= {f"{item}{whose}": value for item, value in own.lines().items()}
        return lines | {"closing rule": fit.closing}

    def tables(self, fit: FactorFit) -> TableMakers:
        return {} if fit.failure else tables.makers(fit, self.ties, self._exhibits(fit))

    def held(self, fit: FactorFit) -> Mapping[str, Any]:
        return {"start": fit}
