"""The cointegrated model (Jarner and Jallbjørn, 2020): one VECM for the populations' indices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models.cointegrated import indices, tables
from xlmort.models.cointegrated.margins import BASES, Base, factors_of
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.factor_model.fit import FactorFit, FactorModel, fit_factor_model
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
from xlmort.types import Ages, Array, Names, YearList, Years

_FEWEST_YEARS = 10
_ALIASES = {"lee-carter": "lc", "cae": "common-age-effect", "cairns-blake-dowd": "cbd", "m5": "cbd"}


@mortality_model()
def cointegrated(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    base: str = "lc",
    rank: int | str = 1,
    lags: int = 0,
    case: str | Sequence[str] = "NT",
    exclude: Names | None = None,
    exogenous: Names | None = None,
    opposite: Names | None = None,
    beta: Array | None = None,
    alpha: Array | None = None,
    test: str = "trace",
    significance: float = 0.05,
    link: str | None = None,
    closing: str = "kannisto",
    start: FactorFit | None = None,
) -> Fit:
    """Fit Lee-Carter or CBD to each population, and forecast their period indices by one VECM.

    The populations i are the groups of each sex, or with no groups the two sexes. Their indices are
    stacked in y, and follow a vector error-correction model, which is estimated by Johansen's
    method. z is y with any constant or trend that the case keeps inside the long-run relations.
    Cointegration does not make the forecast coherent: the table "gap_drift" shows how the gap at
    each age moves in the long run. There is no filtered jump-off.

    Formula:
        lc:                 link(rate(i, x, t)) = a(i, x) + b(i, x) kappa(i, t)
        common-age-effect:  link(rate(i, x, t)) = a(i, x) + b(x) kappa(i, t)
        cbd:                link(rate(i, x, t)) = kappa1(i, t) + (x - mean age) kappa2(i, t)
        y(t) - y(t-1) = alpha beta' z(t-1) + sum over j of gamma(j) (y(t-j) - y(t-j-1))
                        + constant + trend t + noise

    Constraints: In the two Lee-Carter bases, b sums to 1 and each kappa sums to 0. CBD needs none.
        Each relation in beta has a weight of 1 on one series. A hypothesis about alpha or beta that
        would only reflect the Lee-Carter constraints is refused.

    Source: Jarner and Jallbjørn (2020), with the estimation of Johansen (1995).

    ages: The ages to fit, by default all up to 100, or 50 to 100 for CBD.
    base: The model of each population: "lc", "common-age-effect" or "cbd".
    rank: How many long-run relations there are, or "auto" for as many as the test finds.
    lags: How many lagged changes the VECM has.
    case: Where the VECM has a constant and a trend. "NONE" has neither, "RC" a constant in the
        relations, "NT" a drift, "TC" also a trend in the relations, and "QT" a drift that changes
        with time. The tests choose from a list of cases, and "auto" is "NT, TC".
    exclude: The series to leave out of the relations, by name; also "trend" or "constant". The
        series are named as "male", or for CBD as "male level" and "male slope".
    exogenous: The series that do not react to the relations.
    opposite: Two series whose weights in the relations are equal and opposite.
    beta: Columns of which each relation must be a combination (Johansen's H), with a row for each
        series.
    alpha: Columns of which each relation's adjustments must be a combination (Johansen's A).
    test: The test of the rank, "trace" or "maxeig".
    significance: The level of the tests: 0.1, 0.05, 0.025 or 0.01.
    link: "log" models log mu with Poisson deaths, and "logit" models logit q with binomial deaths.
        The default is "logit" for CBD, and otherwise "log".
    start: An earlier cointegrated fit to the same populations. Its rank and case are kept wherever
        the tests would otherwise choose them.
    """
    base_model = BASES[choose(base, BASES, "base", _ALIASES)]
    name = f"Cointegrated {base_model.structure.name}"
    link = base_model.link if link is None else choose(link, LINKS, "link")
    hypothesis = Hypothesis(exclude, exogenous, opposite, beta, alpha)
    choices = Choices.checked(rank, lags, case, hypothesis, test, significance)
    sets = tuple(
        tuple(indices.ordered(data.strata, members)) for members in population_sets(data, name)
    )
    if (count := max(map(len, sets))) > (most := MOST_SERIES // len(base_model.structure.period)):
        raise InputError(
            f"{name} ties {most} populations at most, and {data.name} has {count}. Select fewer, "
            "or use li-lee."
        )
    choices_by_set = (choices,) * len(sets)
    if start is not None:
        if not (isinstance(start, FactorFit) and isinstance(start.tied, Cointegrated)) or (
            start.tied.sets != sets
        ):
            raise InputError("start must be a cointegrated fit to the same sexes and groups.")
        choices_by_set = tuple(map(choices.held, start.dynamics("fitted").choices))
    usual_ages = default_ages(data, base_model.structure.static)
    window = common_window(data, name, ages, years, exclude_years, _FEWEST_YEARS, usual_ages, link)
    fit = fit_factor_model(
        name, Cointegrated(base_model, link, sets, choices_by_set), window, closing, link
    )
    if not fit.failure:
        # If the VECM cannot be estimated, refuse now and not at the first forecast.
        fit.dynamics("fitted")
    return fit


@dataclass(frozen=True, eq=False)
class Cointegrated(FactorModel):
    """The cointegrated model, which has a VECM and its ``choices`` for each set of populations.

    The estimated VECMs are kept as the ``choices`` of the IndexSeries that ``dynamics`` gives.
    """

    base: Base
    link: str
    sets: PopulationSets
    choices: tuple[Choices, ...]

    def estimate(self, window: Window, like: Factors | None) -> Factors:
        return factors_of(self.base, self.link, self.sets, window, like)

    def series(self, window: Window, factors: Factors, members: Sequence[int]) -> Series:
        """The indices of one set of populations, as the series of a VECM."""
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
        choices_by_set = (
            list(map(Choices.held, self.choices, like.choices)) if like else self.choices
        )
        estimates, notes = [], []
        for members, choices in zip(self.sets, choices_by_set, strict=True):
            whose = f"({shared_label(window.data, members)}) " if len(self.sets) > 1 else ""
            try:
                estimates.append(choices.estimate(self.series(window, factors, members)))
            except InputError as error:
                raise InputError(f"{whose}{error}") from None
            if not like:
                warnings = vecm_findings(estimates[-1], choices)
                notes += [warning.prefixed(whose) for warning in warnings]
        rows = tables.dynamics_rows(factors, self.sets, estimates)
        return IndexSeries(self._joined(factors, estimates), rows, tuple(notes), estimates)

    def _joined(self, factors: Factors, estimates: Sequence[VecmEstimate]) -> ProjectedSeries:
        """Join the sets' VECMs into one process, in which only their shocks are linked."""
        process, starts = side_by_side([vecm.continued.process for vecm in estimates])
        states = np.concatenate(
            [at + np.arange(vecm.model.size) for at, vecm in zip(starts, estimates, strict=True)]
        )
        residuals, noise = np.hstack([vecm.residuals for vecm in estimates]), process.noise.copy()
        noise[np.ix_(states, states)] = residuals.T @ residuals / len(residuals)
        order = np.concatenate([indices.places(factors.uses, members) for members in self.sets])
        return ProjectedSeries(
            factors.history, replace(process, noise=noise), states[order.argsort()]
        )

    def _vecm_tables(self, fit: FactorFit) -> list[VecmTables]:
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
        vecms = [] if fit.failure else self._vecm_tables(fit)
        for members, vecm in zip(self.sets, vecms, strict=False):
            whose = f", {shared_label(fit.window.data, members)}" if len(self.sets) > 1 else ""
            lines |= {f"{item}{whose}": value for item, value in vecm.lines().items()}
        return lines | {"closing rule": fit.closing}

    def tables(self, fit: FactorFit) -> TableMakers:
        return {} if fit.failure else tables.makers(fit, self.sets, self._vecm_tables(fit))

    def held(self, fit: FactorFit) -> Mapping[str, Any]:
        return {"start": fit}
