"""What every fitted model offers, and the little that a model must supply."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, overload

import numpy as np
import pandas as pd

from xlmort.argument_help import with_shared_help
from xlmort.arguments import number, whole_number
from xlmort.arrays import Floats, Ints, freeze_arrays
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import (
    NOT_CONVERGED,
    Finding,
    Severity,
    graded,
    has,
    note,
    unusable,
    worst,
    worst_first,
)
from xlmort.limits import LONGEST_HORIZON, MOST_PATHS
from xlmort.models.bootstrap import (
    WholeRefits,
    method_findings,
    resample_and_refit,
    with_replicates,
)
from xlmort.models.diagnostics import Diagnostics
from xlmort.models.forecasting.checks import Checks
from xlmort.models.forecasting.forecaster import Forecaster, PlainForecaster, Rates_co, Refitter
from xlmort.models.forecasting.jump_off import JUMP_OFFS
from xlmort.models.one_year import OneYearRefit
from xlmort.models.warning_codes import graded_for_risk
from xlmort.models.window import Window
from xlmort.names import choose, runs
from xlmort.projection.basis import Basis
from xlmort.projection.checked_warnings import alarm
from xlmort.projection.extent import Extent
from xlmort.projection.plausibility import Fault, faults, with_faults
from xlmort.projection.process import NormalProcess, RateProcess, surface
from xlmort.projection.simulation import DEFAULT_HORIZON, DEFAULT_PATHS, Simulation
from xlmort.projection.source import as_source
from xlmort.report import Report
from xlmort.strata import describe_strata
from xlmort.tables import TableMakers, Tabular, summary_table
from xlmort.types import ByAge, JumpOff, Number, Numbers, Sex, Sexes
from xlmort.workers.blas import one_blas_thread


@dataclass(frozen=True, eq=False)
class Recipe:
    """The call that made a Fit: ``fit(model, data, **options)``."""

    fit: Callable[..., "Fit"]
    model: str
    options: Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular, ABC):
    """A model fitted to an Experience. Totals add up over its sexes and groups.

    ``fitted`` holds the rates in the window, strata by years by ages, and ``parameter_counts`` the
    free parameters of each stratum. A two-stage model's totals describe its own data, and
    ``reference`` is the Fit of the population that it leans on. ``failure`` says why nothing may be
    forecast from it, if that is so. The registry sets ``recipe``, which fits the same model again.

    A model supplies ``future``, ``describe`` and ``_model_tables``, and may choose its
    ``forecast_checks``. A family that has a Forecaster of its own subclasses ForecasterFit.
    """

    model: str
    window: Window
    fitted: Floats
    parameter_counts: tuple[int, ...]
    converged: bool
    notes: tuple[Finding, ...]
    reference: "Fit | None"
    link: str = field(default="log", kw_only=True)
    failure: str | None = field(default=None, kw_only=True)
    recipe: Recipe = field(init=False)

    def __post_init__(self) -> None:
        freeze_arrays(self)
        notes = graded(self.notes)
        if not self.converged and not has(notes, NOT_CONVERGED):
            warning = (
                f"{self.model} DID NOT CONVERGE on {self.window.data.name}. Do not rely on it."
            )
            notes += (unusable(warning, NOT_CONVERGED),)
        object.__setattr__(self, "notes", worst_first(notes))

    @abstractmethod
    def future(self, jump_off: JumpOff) -> RateProcess:
        """The model's rates from the first fitted year on, central and simulated.

        jump_off: Whether the forecast starts from the "fitted" or the "filtered" level.
        """

    @abstractmethod
    def describe(self) -> Mapping[str, object]:
        """The model's own lines of the summary."""

    @abstractmethod
    def _model_tables(self) -> TableMakers:
        """The model's own tables, "parameters" among them."""

    @property
    def forecast_checks(self) -> Checks:
        """The checks of ``future``. By default, rates that collapse in old age are refused."""
        return Checks()

    @property
    def forecaster(self) -> Forecaster[RateProcess]:
        """What keeps its forecasts and checks them."""
        # Only the rates are kept. To keep the forecaster, which holds a method of this fit, would
        # make a reference cycle, and a study's thousands of refits would not be freed as it ran.
        return PlainForecaster(
            self.model,
            self.window,
            self.future,
            self.link,
            self.first_age,
            checks=self.forecast_checks,
            _processes=self._processes,
        )

    @cached_property
    def _processes(self) -> dict[JumpOff, RateProcess]:
        return {}

    @property
    def simulation_refusal(self) -> str | None:
        """Why the model cannot be simulated, if its future has no randomness."""
        return None

    def started(self, jump_off: JumpOff) -> RateProcess:
        """The rates from any of the three jump-offs. They are made once, and then kept.

        jump_off: "fitted", "filtered" or "observed", as for forecast.
        """
        return self.forecaster.process(jump_off)

    def one_year_refit(self, jump_off: JumpOff, hold_frailty: bool = True) -> OneYearRefit:
        """How the model is refitted with a simulated year added, for a one-year value at risk.

        jump_off: "fitted", "filtered" or "observed", as for forecast.
        hold_frailty: Whether a refit keeps any frailty parameters at this fit's estimates.
        """
        self._require_randomness()
        return OneYearRefit(
            self, jump_off, (self.reference or self).held_frailty() if hold_frailty else {}
        )

    def by_band(self) -> "Fit":
        """The fit whose forecast gives each age its band's rate, to be set against banded data."""
        return self

    def held_frailty(self) -> dict[str, object]:
        """The options that fix any frailty at its estimate."""
        return {}

    @cached_property
    def incredible(self) -> dict[int, Finding]:
        """A warning for each stratum whose forecast no population could follow."""
        return self.forecaster.incredible()

    @cached_property
    def _default_checks(self) -> tuple[tuple[Finding, ...], list[Fault]]:
        """The default forecast's own warnings, and what the plausibility check finds in it."""
        extent, process, _, warnings = self._project(DEFAULT_HORIZON, "fitted", refusing=False)
        return warnings, faults(extent, surface(process, extent))

    @property
    def _faults(self) -> list[Fault]:
        return [] if self.failure else self._default_checks[1]

    @cached_property
    def _model_faults(self) -> list[Fault]:
        """The model's own warnings about single strata, which a league table flags if doubtful."""
        return self.forecaster.faults()

    def is_credible(self, stratum: int) -> bool:
        """Whether the default forecast of a stratum is one that a population could follow.

        stratum: The position of a sex, group and cause among those of the data.
        """
        findings = (fault.finding for fault in self._faults if fault.stratum == stratum)
        return stratum not in self.incredible and worst(findings) < Severity.UNUSABLE

    def caveats(self, stratum: int) -> list[str]:
        """What a league table should flag, each in a few words.

        stratum: The position of a sex, group and cause among those of the data.
        """
        return [*([] if self.converged else ["did not converge"]), *self.credibility_flags(stratum)]

    def credibility_flags(self, stratum: int) -> list[str]:
        """What is unusable or doubtful in a stratum's rates, each in a few words.

        stratum: The position of a sex, group and cause among those of the data.
        """
        flags = [] if self.is_credible(stratum) else ["NOT CREDIBLE"]
        doubts = [
            fault.flag
            for fault in ([] if self.failure else [*self._faults, *self._model_faults])
            if fault.stratum == stratum and fault.finding.severity is Severity.DOUBTFUL
        ]
        return [*flags, f"doubtful: {', '.join(doubts)}"] if doubts else flags

    def residual_pools(self) -> Ints | None:
        """A label for each year and age, if a bootstrap is to swap residuals only within labels."""
        return None

    def _refitter(self) -> Refitter:
        """How a bootstrap refits the model: in its forecaster's quick way, or else afresh."""
        return self.forecaster.refitter() or WholeRefits(self)

    @property
    def status(self) -> str:
        """How the fitting ended: "converged", "failed", or "flat", which gives a warning."""
        return "converged" if self.converged else "failed" if self.failure else "flat"

    @property
    def has_trend(self) -> bool:
        """Whether it has a future to simulate. A law fitted to pooled years has none."""
        return self.simulation_refusal is None

    @property
    def first_age(self) -> int:
        """The youngest age that has rates."""
        return self.reference.first_age if self.reference else int(self.window.ages[0])

    @property
    def last_data_year(self) -> int:
        """The year that the horizon is counted from."""
        last = int(self.window.data.years[-1])
        return max(last, self.reference.last_data_year) if self.reference else last

    @property
    def deviance(self) -> float:
        """The deviance: 2 sum [D log(D / expected) - (D - expected)], or its binomial form."""
        return float(self.diagnostics.deviances.sum())

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood: sum [D log(expected) - expected - log D!], or its binomial form."""
        return float(self.diagnostics.log_likelihoods.sum())

    @property
    def n_parameters(self) -> int:
        """The number of free parameters."""
        return sum(self.parameter_counts)

    @property
    def n_observations(self) -> int:
        """The number of cells that have weight."""
        return int(self.diagnostics.observations.sum())

    @property
    def aic(self) -> float:
        """The AIC: 2 parameters - 2 log-likelihood. Lower is better, on the same cells and link."""
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The BIC: parameters log(observations) - 2 log-likelihood."""
        return self.n_parameters * math.log(self.n_observations) - 2 * self.log_likelihood

    @property
    def dispersion(self) -> float:
        """Deviance per degree of freedom: about 1 if Poisson noise is all that is unexplained."""
        return self.deviance / max(self.n_observations - self.n_parameters, 1)

    @cached_property
    def warnings(self) -> tuple[Finding, ...]:
        """What to know about the fit and its default forecast, in plain words."""
        try:
            return with_faults(*self._default_checks)
        except InputError as error:
            return worst_first([*self.notes, unusable(f"There is no forecast: {error}")])

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The expected deaths, deviances and residuals of every cell."""
        return Diagnostics(self.window, self.link, self.fitted, self.parameter_counts)

    def forecast(
        self, horizon: int = DEFAULT_HORIZON, jump_off: JumpOff = "fitted", quantile: float = 0.5
    ) -> Basis:
        """The fitted rates and the central forecast, which is the path with no shocks.

        horizon: Years past the last year of data that are shown, and that a valuation may start in.
        jump_off: Start from the last year's "fitted" rates, from a "filtered" level that one bad
            winter hardly moves, or from the "observed" rates.
        quantile: Give each rate at this point of its own distribution, such as 0.975. It needs no
            simulation in the age-period-cohort models.
        """
        extent, process, name, warnings = self._project(horizon, jump_off)
        if (quantile := number(quantile, "quantile", 1e-9, 1 - 1e-9)) != 0.5:
            if not isinstance(process, NormalProcess):
                raise InputError(
                    f"{self.model}'s rates have no formula for their quantiles. Use fan, which "
                    "simulates them."
                )
            process, name = process.at_quantile(quantile), f"{name}, {100 * quantile:g}% point"
            warnings += (
                note(
                    f"Each rate at the fitted ages is at its own {100 * quantile:g}% point, and "
                    "older ages only continue those. A life expectancy or annuity on these rates "
                    "is not at that point of its distribution; fan gives those."
                ),
            )
        rates = surface(process, extent)
        if not np.isfinite(rates).all():
            raise InputError(
                f"the forecast of {self.window.data.name} runs off to infinity: the data are too "
                "few for this trend. Use more years, or a larger population as the reference."
            )
        return Basis(extent, rates, name, warnings)

    def simulate(
        self,
        paths: int = DEFAULT_PATHS,
        horizon: int = DEFAULT_HORIZON,
        seed: int = 1,
        jump_off: JumpOff = "fitted",
    ) -> Simulation:
        """Simulations of mortality around the central forecast, from a fit or from its bootstrap.

        paths: How many simulations.
        horizon: Years past the last year of data that a valuation may start in.
        seed: The same seed gives the same simulations, on any machine.
        jump_off: "fitted", "filtered" or "observed", as for forecast.
        """
        self._require_randomness()
        paths = whole_number(paths, "paths", 1, MOST_PATHS)
        seed = whole_number(seed, "seed", 0)
        extent, process, name, warnings = self._project(horizon, jump_off)
        return Simulation(extent, process, paths, seed, name, graded_for_risk(warnings))

    @with_shared_help
    def bootstrap(
        self,
        replicates: int = 500,
        seed: int = 1,
        method: str = "semiparametric",
        executor: Executor | None = None,
    ) -> "Bootstrap":
        """The uncertainty of the parameters, by refitting. Simulate from it as from a fit.

        replicates: How many refits.
        seed: The same seed gives the same refits.
        method: "semiparametric" draws deaths about those observed, and "parametric" about those
            fitted. "residual" resamples the deviance residuals, and so carries over-dispersion.
        """
        self._project(0, "fitted")
        refits = resample_and_refit(
            self.model,
            self.diagnostics,
            self.residual_pools(),
            self._refitter(),
            replicates,
            seed,
            method,
            executor,
        )
        name = f"{self.model} on {self.window.data.name}"
        notes = method_findings(method, self.diagnostics, self.dispersion)
        return Bootstrap(
            f"Bootstrap of {name}",
            {"bootstrap": name, **refits.headlines},
            {"parameters": refits.parameters},
            worst_first([*self.notes, *refits.warnings, *notes]),
            fit=self,
            future=refits.future,
        )

    def refit(self, data: Experience, **changes: object) -> "Fit":
        """Fit the same model, with the same options, to other data.

        data: The deaths and exposures to fit.
        changes: Any options that are to differ, by name, such as ages, years or reference.
        """
        recipe = self.recipe
        return recipe.fit(recipe.model, data, **{**recipe.options, **changes})

    def with_long_term_rate(self, long_term_rate: ByAge) -> "Fit":
        """The same fit of apci or rpec, projected to another long-term rate without refitting.

        long_term_rate: The annual improvement, as for the model's option of that name.
        """
        raise InputError(
            f"{self.model} has no long-term rate; only apci and rpec do. To make another model's "
            "improvements converge to one, use adjust."
        )

    def simulation_to(self, year: int) -> Simulation:
        """The default simulation, lengthened if need be.

        year: The last year that a valuation must be able to start in.
        """
        return self.simulate(
            horizon=int(np.clip(year - self.last_data_year, DEFAULT_HORIZON, LONGEST_HORIZON))
        )

    def central_basis(self, year: int) -> Basis:
        """The default forecast, lengthened if need be.

        year: The last year that a valuation must be able to start in.
        """
        horizon = min(year - self.last_data_year, LONGEST_HORIZON)
        return self._default_basis if horizon <= DEFAULT_HORIZON else self.forecast(horizon)

    @overload
    def rate(  # type: ignore[overload-overlap]
        self,
        age: Number,
        year: Number | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float: ...
    @overload
    def rate(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sexes | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Floats: ...
    @with_shared_help
    def rate(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sexes | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float | Floats:
        """The force of mortality: fitted in the years of data, and forecast after them.

        age: Age last birthday. A column of ages with a row of years gives a grid.
        year: Calendar year.
        """
        return as_source(self._tabled, year).rate(age, year, sex, group, cause)

    @overload
    def q(  # type: ignore[overload-overlap]
        self,
        age: Number,
        year: Number | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float: ...
    @overload
    def q(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sexes | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Floats: ...
    @with_shared_help
    def q(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sexes | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float | Floats:
        """The probability of dying within the year, 1 - exp(-rate).

        age: Age last birthday. A column of ages with a row of years gives a grid.
        year: Calendar year.
        """
        return as_source(self._tabled, year).q(age, year, sex, group, cause)

    def residuals(self, kind: str = "scaled") -> Floats:
        """The residual of each cell, strata by years by ages. It is NaN where there is no weight.

        kind: "deviance" is sign(D - expected) sqrt(cell deviance), and "scaled" is that over the
            root of the stratum's dispersion. The others are "pearson" and "actual/expected".
        """
        return self.diagnostics.residuals(kind)

    @cached_property
    def _default_basis(self) -> Basis:
        return self.forecast()

    def _require_randomness(self) -> None:
        if self.simulation_refusal:
            raise InputError(self.simulation_refusal)

    @one_blas_thread()
    def _project(
        self, horizon: int, jump_off: JumpOff, refusing: bool = True
    ) -> tuple[Extent, RateProcess, str, tuple[Finding, ...]]:
        if self.failure:
            raise InputError(self.failure)
        horizon = whole_number(horizon, "horizon", 0, LONGEST_HORIZON)
        jump_off = choose(jump_off, JUMP_OFFS, "jump-off")
        data, last = self.window.data, self.last_data_year
        years = int(data.years[0]), last + horizon, last
        extent = Extent(data.strata, self.first_age, *years, self._forecasts_bands)
        process = self.started(jump_off)
        doubts, fatal = self.forecaster.doubts(process, extent)
        doubts = [*self.incredible.values(), *doubts]
        flags = f"{self._alarm}, NOT CREDIBLE" if self.incredible else self._alarm
        name = f"{self.model} on {data.name}, {jump_off} jump-off{flags}"
        if fatal and refusing:
            raise InputError(f"{data.name} cannot be forecast. {' '.join(doubts)}")
        doubts += [fault.finding for fault in self._model_faults]
        return extent, process, name, worst_first([*self.notes, *process.warnings, *doubts])

    @property
    def _forecasts_bands(self) -> bool:
        """Whether its forecasts give each age the rate of its age band."""
        return self.window.banded

    @property
    def _tabled(self) -> "Fit":
        """The fit whose rates ``rate`` and ``q`` give."""
        return self

    @property
    def _alarm(self) -> str:
        return "" if self.converged else ", DID NOT CONVERGE"

    def _table_makers(self) -> TableMakers:
        return {
            "summary": self._summary,
            "goodness_of_fit": self.diagnostics.goodness_of_fit,
            **self._model_tables(),
            **self.diagnostics.tables(),
        }

    def _summary(self) -> pd.DataFrame:
        data = self.window.data
        items = {
            "model": self.model,
            "data": data.name,
            **describe_strata(data.strata),
            "ages": data.age_range,
            "years": runs(data.years),
            "excluded years": runs(self.window.excluded),
            **self.describe(),
            "converged": "yes" if self.converged else f"NO ({self.status})",
            "observations": self.n_observations,
            "parameters": self.n_parameters,
            "deviance": self.deviance,
            "dispersion": self.dispersion,
            "log-likelihood": self.log_likelihood,
            "AIC": self.aic,
            "BIC": self.bic,
        }
        return summary_table(items, self.warnings)

    def __repr__(self) -> str:
        data = self.window.data
        window = f"ages {data.age_range}, {runs(data.years)}"
        return f"<Fit: {self.model} on {data.name}, {window}{self._alarm}{alarm(self.warnings)}>"


@dataclass(frozen=True, eq=False, repr=False)
class ForecasterFit(Fit, Generic[Rates_co]):
    """A Fit whose family has a Forecaster of its own, which makes its future."""

    @property
    @abstractmethod
    def forecaster(self) -> Forecaster[Rates_co]:
        """The family's forecaster, which should be a cached property."""

    def future(self, jump_off: JumpOff) -> Rates_co:
        return self.forecaster.process(jump_off)


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Report):
    """A Report of the uncertainty of a fit's parameters, which can also simulate with it.

    ``future`` gives the replicates' rates from a jump-off.
    """

    fit: Fit = field(kw_only=True)
    future: Callable[[JumpOff], RateProcess] = field(kw_only=True)

    def simulate(
        self,
        paths: int = DEFAULT_PATHS,
        horizon: int = DEFAULT_HORIZON,
        seed: int = 1,
        jump_off: JumpOff = "fitted",
    ) -> Simulation:
        """Simulations, each of which takes the next replicate's parameters and time series.

        paths: How many simulations.
        horizon: Years past the last year of data that a valuation may start in.
        seed: The same seed gives the same simulations, on any machine.
        jump_off: "fitted", "filtered" or "observed", as for a fit's forecast.
        """
        plain = self.fit.simulate(paths, horizon, seed, jump_off)
        replicates = self.future(choose(jump_off, JUMP_OFFS, "jump-off"))
        return with_replicates(plain, replicates, self.fit.window.data, self.warnings)
