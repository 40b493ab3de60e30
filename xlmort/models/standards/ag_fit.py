"""A fitted AG model: its rates on every path, its tables, and its refit with one more year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.findings import CLOSING_RULE, Finding, note
from xlmort.models.contract import Fit
from xlmort.models.forecasting import tables
from xlmort.models.forecasting.checks import STANDARD_CHECKS, Checks, window_findings
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.linear_rates import AgeFunctions, LinearRates
from xlmort.models.one_year import OneYearRefit, Updatable
from xlmort.models.standards.ag_closing import (
    CLOSING_AGES,
    YEARLY,
    AgeParameters,
    kannisto,
    line_weights,
)
from xlmort.models.standards.ag_dynamics import JointDynamics, filtered
from xlmort.models.standards.ag_excess import Excess
from xlmort.names import runs
from xlmort.parallel import Chunk
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import Cells, RateProcess
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.timeseries.process import LinearProcess
from xlmort.timeseries.projected import Ensemble, ProjectedSeries
from xlmort.timeseries.var import half_life
from xlmort.types import JumpOff


@dataclass(frozen=True, eq=False)
class AgRates:
    """The model's RateProcess, which is also a NormalProcess.

    Any age beyond those of ``linear`` is closed afresh in each year and on each path. The excess
    term multiplies the closed rates.
    """

    linear: LinearRates
    excess: Excess | None
    warnings: tuple[Finding, ...] = ()

    def at_quantile(self, probability: float) -> "AgRates":
        """The process whose central path has each modelled rate at that quantile."""
        return replace(self, linear=self.linear.at_quantile(probability))

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates in the cells, on the chunk's paths or on the central one."""
        modelled = len(self.linear.functions[stratum].static)
        rates = self.linear.rates(stratum, cells, chunk)
        if (beyond := np.flatnonzero(cells.ages >= modelled)).size:
            years, starts = np.unique(cells.years[beyond], return_index=True)
            closing_cells = Cells.grid(years, range(modelled - CLOSING_AGES, modelled))
            oldest = self.linear.rates(stratum, closing_cells, chunk)
            weights = line_weights(cells.ages[beyond] - (modelled - 1))
            for block, rows, year_weights in zip(
                oldest.reshape(years.size, CLOSING_AGES, -1),
                np.split(beyond, starts[1:]),
                np.split(weights, starts[1:]),
                strict=True,
            ):
                rates[rows] = kannisto(block, year_weights)
        if self.excess:
            rates *= self.excess.factors(stratum, cells)[:, None]
        return rates


@dataclass(frozen=True, eq=False, repr=False)
class AgFit(Fit):
    """The AG model fitted to a country, whose ``reference`` is the pool's Lee-Carter fit.

    ``age_parameters`` has an entry for each sex, and runs to 120 if the parameters are closed.
    ``trend`` is K in ``trend_years``, by sex. ``factors`` has every sex's K and then every sex's
    kappa, in the country's years. ``settings`` are lines of the summary.
    """

    reference: Fit
    age_parameters: Sequence[AgeParameters]
    trend_years: Ints
    trend: Floats
    factors: Factors
    dynamics: JointDynamics
    closing: str
    excess: Excess | None
    settings: Mapping[str, object]

    @property
    def forecast_checks(self) -> Checks:
        return STANDARD_CHECKS

    def started(self, jump_off: JumpOff) -> RateProcess:
        if jump_off == "observed" and self.excess:
            raise InputError(
                "the observed jump-off and the excess term would both move the start of the "
                "forecast. Use the fitted jump-off, or fit with excess=none."
            )
        return super().started(jump_off)

    def future(self, jump_off: JumpOff) -> AgRates:
        if self.failure:
            raise InputError(self.failure)
        process, is_filtered = self._fitted_process, jump_off == "filtered"
        warnings = window_findings(self.window, self.factors, is_filtered)
        if is_filtered:
            process, gain = self._filtered_process
            warnings.append(
                note(
                    f"K and kappa start from their filtered levels, with a gain of {gain:g}. The "
                    "published method starts from their fitted ones."
                )
            )
        if (last_age := int(self.window.ages[-1])) < LAST_AGE:
            how = "in each year" if self.closing == YEARLY else "once, through the parameters"
            warnings.append(
                note(
                    f"Ages {last_age + 1}-{LAST_AGE} are filled by Kannisto's law, fitted to ages "
                    f"{last_age - CLOSING_AGES + 1}-{last_age} {how}.",
                    CLOSING_RULE,
                )
            )
        functions = [(p.A + p.alpha, p.B, p.beta) for p in self.age_parameters]
        return AgRates(self._linear_rates(functions, process), self.excess, tuple(warnings))

    def pool_rates(self, jump_off: JumpOff) -> LinearRates:
        """The pool's rates, whose next year has the same shock as the country's next year.

        That holds even if the pool's data end earlier, so that one year's news reaches both.
        """
        process = (self._filtered_process[0]) if jump_off == "filtered" else self._fitted_process
        last_year = int(self.reference.window.years[-1])
        state = process.state - (process.year - last_year) * process.constant
        functions = [(p.A, p.B, np.zeros_like(p.B)) for p in self.age_parameters]
        return self._linear_rates(functions, replace(process, year=last_year, state=state))

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        self.started(jump_off)
        window, pool = self.window, self.reference.window
        last_year = int(window.years[-1])
        if jump_off == "observed" and window.data.years[-1] > last_year:
            raise InputError(
                f"the one-year VaR of ag simulates {last_year + 1}, so it cannot start from the "
                f"observed rates of {window.data.years[-1]}. Use the fitted jump-off."
            )
        # The trials refit these same cells, so nothing may choose the years again.
        unset = ("version", "years", "reference_years", "excess", "excess_years", "excess_decay")
        without_excess = self.refit(
            window.data.select(years=(0, last_year)),
            reference=pool.data.select(years=(0, int(pool.years[-1]))),
            exclude_years=sorted({*window.excluded, *pool.excluded}),
            closing=self.closing,
            **dict.fromkeys(unset),
        )
        assert isinstance(without_excess, AgFit)
        today = replace(self, window=without_excess.window, reference=without_excess.reference)
        return _AgOneYearRefit(today, jump_off, {}, without_excess=without_excess)

    def describe(self) -> Mapping[str, object]:
        pool = self.reference.window
        lines: dict[str, object] = {
            "formula": "log mu = A(x) + B(x) K(t) + alpha(x) + beta(x) kappa(t)",
            "reference": f"{pool.data.name}, ages {pool.data.age_range}, {runs(pool.years)}",
            "reference dispersion": self.reference.dispersion,
            **self.settings,
            "closing": self.closing,
            "excess term": "none",
        }
        if excess := self.excess:
            lines["excess term"] = (
                f"{excess.origin}, for {runs(excess.years)}; then times {excess.decay:g} a year"
            )
        for i, stratum in enumerate(self.window.data.strata):
            lines[f"theta ({stratum})"] = float(self.dynamics.theta[i])
            lines[f"a ({stratum})"] = float(self.dynamics.a[i])
            lines[f"c ({stratum})"] = float(self.dynamics.c[i])
            if excess:
                for year, total in zip(excess.years, excess.totals(i), strict=True):
                    lines[f"X in {year} ({stratum})"] = float(total)
        return lines

    @cached_property
    def _fitted_process(self) -> LinearProcess:
        return self.dynamics.process(int(self.factors.years[-1]), self.factors.indices[-1].copy())

    @cached_property
    def _filtered_process(self) -> tuple[LinearProcess, float]:
        factors, span = self.factors, int(np.ptp(self.trend_years))
        measures = factors.levels(self.window)
        return filtered(self._fitted_process, factors.years, factors.indices, measures, span)

    def _linear_rates(
        self, functions: Sequence[tuple[Floats, Floats, Floats]], process: LinearProcess
    ) -> LinearRates:
        """The rates from each sex's static term and its loadings on K and on kappa."""
        first_year, positions = int(self.factors.years[0]), self.factors.uses.ravel()
        history = self.factors.history[: process.year - first_year + 1, positions]
        return LinearRates(
            link="log",
            first_year=first_year,
            first_age=self.first_age,
            functions=[
                AgeFunctions(
                    static[:, None].copy(),
                    np.array(loadings)[..., None],
                    np.zeros((static.size, 1)),
                )
                for static, *loadings in functions
            ],
            period=Ensemble([ProjectedSeries(history, process, positions)]),
            cohorts=(),
            offsets=np.zeros((len(functions), 1, functions[0][0].size)),
            closing="hold",
            curvatures=[1.0] * len(functions),
        )

    def _model_tables(self) -> TableMakers:
        strata, excess = self.window.data.strata, self.excess
        makers = {
            "parameters": lambda: by_stratum(strata, map(self._parameters, range(len(strata)))),
            "age_parameters": lambda: by_stratum(strata, map(self._by_age, range(len(strata)))),
            "period_parameters": lambda: by_stratum(strata, map(self._by_year, range(len(strata)))),
            "dynamics": self._dynamics_table,
            "covariance": self._covariance_table,
            "period_forecast": self._period_forecast,
        }
        if excess:
            makers["excess"] = lambda: by_stratum(strata, map(excess.table, range(len(strata))))
        return makers

    def _by_age(self, stratum: int) -> pd.DataFrame:
        parameters = self.age_parameters[stratum]
        return pd.DataFrame(
            {"age": self.first_age + np.arange(parameters.A.size), **vars(parameters)}
        )

    def _by_year(self, stratum: int) -> pd.DataFrame:
        kappa = self.factors.indices[:, self.factors.uses[stratum, 1]]
        columns = {
            "K": pd.Series(self.trend[:, stratum], self.trend_years),
            "kappa": pd.Series(kappa, self.factors.years),
        }
        return pd.DataFrame(columns).rename_axis("year").reset_index()

    def _parameters(self, stratum: int) -> pd.DataFrame:
        parts = [
            table.rename(columns={axis: "index"})
            .assign(by=axis)
            .melt(["by", "index"], None, "parameter")
            for axis, table in (("age", self._by_age(stratum)), ("year", self._by_year(stratum)))
        ]
        table = pd.concat(parts).dropna().reset_index(drop=True)
        return table[["parameter", "by", "index", "value"]]

    def _dynamics_table(self) -> pd.DataFrame:
        dynamics = self.dynamics
        volatility = np.sqrt(np.diag(dynamics.covariance)).reshape(2, -1)
        columns = {
            "theta": dynamics.theta,
            "a": dynamics.a,
            "c": dynamics.c,
            "half_life": [half_life(abs(a)) if abs(a) < 1 else np.nan for a in dynamics.a],
            "K_volatility": volatility[0],
            "kappa_volatility": volatility[1],
        }
        table = pd.DataFrame(columns)
        return by_stratum(self.window.data.strata, (table[i : i + 1] for i in range(len(table))))

    def _covariance_table(self) -> pd.DataFrame:
        labels = pd.Index(self.factors.labels, name="shock")
        return pd.DataFrame(self.dynamics.covariance, labels, list(labels)).reset_index()

    def _period_forecast(self) -> pd.DataFrame:
        positions = inclusive(0, self.factors.uses.size - 1)
        series = ProjectedSeries(self.factors.history, self._fitted_process, positions)
        return tables.period_forecast(self.window, self.factors, IndexSeries(series))


@dataclass(frozen=True, eq=False)
class _AgOneYearRefit(OneYearRefit):
    """The trials of a one-year VaR, which simulate the year after the last fitted one.

    The pool's deaths and the country's come from the same path, and both stages are refitted. Any
    excess term is no part of the trend, so it is left out of that year and held as it is today.
    """

    without_excess: AgFit = field(kw_only=True)

    @cached_property
    def _sources(self) -> list[tuple[Updatable, RateProcess]]:
        fit = self.without_excess
        return [(fit, fit.started(self.jump_off)), (fit.reference, fit.pool_rates(self.jump_off))]

    def refitted(self, deaths: Floats, reference_deaths: Floats | None) -> RateProcess | None:
        trials = OneYearRefit(self.without_excess, self.jump_off, {})
        future = trials.refitted(deaths, reference_deaths)
        assert isinstance(self.fit, AgFit)
        return replace(future, excess=self.fit.excess) if isinstance(future, AgRates) else future
