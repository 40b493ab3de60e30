"""The result of a calibration, which is accepted wherever a basis is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from xlmort.actuarial.portfolio.valuation import value
from xlmort.argument_help import with_shared_help
from xlmort.arguments import whole_number
from xlmort.arrays import Floats
from xlmort.charts.declaration import Chart
from xlmort.data.extracts.records import Records
from xlmort.errors import InputError
from xlmort.findings import worst_first
from xlmort.limits import LONGEST_HORIZON
from xlmort.models.contract import Fit
from xlmort.names import choose, key
from xlmort.projection.basis import Basis
from xlmort.projection.checked_warnings import alarm
from xlmort.projection.simulation import DEFAULT_HORIZON, DEFAULT_PATHS, Simulation
from xlmort.projection.source import as_source
from xlmort.report import Report
from xlmort.strata import SEXES
from xlmort.studies.calibration.adjustment import NO_TREND_RISK, Adjustment
from xlmort.studies.calibration.charts import CHARTS
from xlmort.studies.calibration.equivalent import equivalent_percentages
from xlmort.studies.calibration.period import Period
from xlmort.studies.capital.results import LEVEL, capital_from
from xlmort.tables import TableMakers
from xlmort.types import Interest, JumpOff, Number, Numbers, Sex, TableOrPath, Time, Timing

Risk = Literal["both", "trend", "misestimation"]
RISKS: tuple[Risk, ...] = ("both", "trend", "misestimation")
# With no interest rate, the equivalent percentages are shown at each of these.
_ILLUSTRATIVE_RATES = (0.0, 0.02, 0.04, 0.06)


class ValuationTerms(TypedDict, total=False):
    """The arguments of ``value`` that describe the benefits."""

    timing: Timing
    frequency: int
    tranches: TableOrPath | None
    married: float | None
    age_gap: float | None
    inflation: Interest | None
    death_before_retirement: bool


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Report):
    """A standard adjusted to a scheme's experience, as ``calibrate`` gives it.

    In a valuation it stands for its central forecast. ``adjustment`` holds the estimates, and
    ``method`` says in words how they were made. ``percentages`` are the equivalent ones, if it
    was given an interest rate to find them at.
    """

    records: Records = field(kw_only=True)
    standard: Basis | Simulation | Fit = field(kw_only=True)
    period: Period = field(kw_only=True)
    adjustment: Adjustment = field(kw_only=True)
    method: str = field(kw_only=True)
    percentages: Mapping[Sex, float] | None = field(default=None, kw_only=True)

    @property
    def has_trend(self) -> bool:
        """Whether the standard can be simulated, so that trend risk can be measured."""
        standard = self.standard
        return standard.has_trend if isinstance(standard, Fit) else isinstance(standard, Simulation)

    @property
    def has_misestimation(self) -> bool:
        """Whether the level was estimated, and not stated, so that its error can be simulated."""
        return self.adjustment.is_random

    def forecast(
        self, horizon: int | None = None, jump_off: JumpOff = "fitted", quantile: float = 0.5
    ) -> Basis:
        """The scheme's basis: the standard's central rates, adjusted for each sex and group.

        horizon: Years past the standard's data that a valuation may start in, 50 by default. A
            given table keeps its own years, which must reach this far past the study.
        jump_off: "fitted", "filtered" or "observed", if the standard is a fitted model.
        quantile: Only 0.5 is offered. For other points, use fan.
        """
        if quantile != 0.5:
            raise InputError(
                "a calibration's rates have no formula for their quantiles. Use fan, which "
                "simulates them."
            )
        return self.adjustment.apply(self._central_standard(horizon, jump_off))

    def simulate(
        self,
        paths: int = DEFAULT_PATHS,
        horizon: int | None = None,
        seed: int = 1,
        jump_off: JumpOff = "fitted",
        risk: Risk = "both",
    ) -> Simulation:
        """Random bases, which draw the estimates from their covariance on the standard's paths.

        paths: How many bases.
        horizon: As for forecast.
        seed: The same seed gives the same bases, on any machine.
        jump_off: As for forecast.
        risk: "misestimation" draws only the estimates, and "trend" only the standard's simulations.
            "both" draws whichever of them there are, and warns if one is missing.
        """
        risk = choose(risk, RISKS, "risk")
        futures: Basis | Simulation
        if risk == "trend" and not self.has_trend:
            raise InputError(
                "the standard has no random trend, so its trend risk cannot be simulated. Take "
                "a fitted model as the standard, or use standard_formula."
            )
        if risk == "misestimation" and not self.has_misestimation:
            raise InputError("a stated percentage was not estimated, so it has no error to draw.")
        if risk == "misestimation" or not self.has_trend:
            futures = self._central_standard(horizon, jump_off)
        elif isinstance(self.standard, Fit):
            years = DEFAULT_HORIZON if horizon is None else horizon
            futures = self.standard.simulate(paths, years, seed, jump_off)
        else:
            self._check_given_standard(horizon, jump_off)
            futures = self.standard
        return self.adjustment.simulate(
            futures, paths, seed, risk != "trend", trend_is_apart=self.has_trend
        )

    def central_basis(self, year: int) -> Basis:
        """The default forecast, lengthened if need be.

        year: The last year that a valuation must be able to start in.
        """
        horizon = self._horizon_to(year)
        return self._default_basis if horizon is None else self.forecast(horizon)

    def simulation_to(self, year: int) -> Simulation:
        """The default simulation, lengthened if need be.

        year: The last year that a valuation must be able to start in.
        """
        return self.simulate(horizon=self._horizon_to(year))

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
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Floats: ...
    @with_shared_help
    def rate(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float | Floats:
        """The force of mortality on the scheme's basis.

        age: Age last birthday. A column of ages with a row of years gives a grid.
        year: Calendar year.
        group: One of those in the table groups. By default, the scheme's average by pension.
        """
        return as_source(self, year).rate(age, year, sex, group, cause)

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
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Floats: ...
    @with_shared_help
    def q(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float | Floats:
        """The probability of dying within the year, 1 - exp(-rate).

        age: Age last birthday. A column of ages with a row of years gives a grid.
        year: Calendar year.
        group: One of those in the table groups. By default, the scheme's average by pension.
        """
        return as_source(self, year).q(age, year, sex, group, cause)

    @with_shared_help
    def equivalent_percentages(
        self, interest: Interest, year: Time | None = None, **terms: Unpack[ValuationTerms]
    ) -> dict[Sex, float]:
        """The single multiple of the standard for each sex that gives the same liability.

        year: The year or date of the valuation. By default, the end of the day of the records.
        terms: Any other arguments of value, such as frequency, tranches, married and age_gap.
        """
        time = self.records.time if year is None else year

        def liability(basis: Basis) -> float:
            return float(value(basis, self.records, time, interest, **terms).liability)

        return equivalent_percentages(self.adjustment, self._central_standard(), liability)

    @with_shared_help
    def valued(self, interest: Interest, **terms: Unpack[ValuationTerms]) -> "Calibration":
        """The same calibration, with the tables that need the records valued at their own date.

        terms: Any other arguments of value, such as frequency, tranches, married and age_gap.
        """
        records, percentages = self.records, self.equivalent_percentages(interest, **terms)
        source = self.simulate(risk="misestimation") if self.has_misestimation else self
        valuation = value(source, records, records.time, interest, **terms)
        liability = valuation.central.liability
        rate = interest if isinstance(interest, int | float) else valuation.headlines["interest"]
        frames = {**self.frames, "equivalent_percentages": _percentages_table(rate, percentages)}
        headlines = {**self.headlines, "liability": liability}
        headlines |= {f"equivalent percentage, {sex}": share for sex, share in percentages.items()}
        if self.has_misestimation:
            risk = capital_from("", valuation.liability, LEVEL, {}, ())
            low, high = np.quantile(valuation.liability, [0.025, 0.975])
            row = {"liability": liability, "standard_error": risk.headlines["sd"]}
            row |= {"low_95": low, "high_95": high}
            row |= {"capital": risk.headlines["capital"], "share": risk.var}
            frames["misestimation"] = pd.DataFrame([row])
            headlines[f"mis-estimation capital at {LEVEL:.1%}"] = row["capital"]
        # The figure is named for what it is, so nobody need be told that it holds no trend risk.
        about_terms = [warning for warning in valuation.warnings if warning.code != NO_TREND_RISK]
        warnings = worst_first([*self.warnings, *about_terms])
        return replace(
            self, headlines=headlines, frames=frames, warnings=warnings, percentages=percentages
        )

    @property
    def in_words(self) -> str:
        """The basis in a sentence or two. Given interest, it has the equivalent percentages."""
        return self.describe_basis(self.percentages)

    def describe_basis(self, percentages: Mapping[Sex, float] | None = None) -> str:
        """The basis in a sentence or two, for a report.

        percentages: The equivalent percentage for each sex. Without them, a basis that is no plain
            percentage is described by the deaths that it expects, weighted by pension.
        """
        adjustment, lead, measure = self.adjustment, "", ""
        if adjustment.rating is None and adjustment.fade is None:
            percentages = dict(zip(SEXES, np.exp(adjustment.effects[:, 0]).tolist(), strict=True))
        elif percentages is None:
            totals = self.frames["totals"].set_index("sex")
            by_amounts = totals["fitted_amounts"] / totals["expected_amounts"]
            percentages = {
                s: by_amounts[s] for s in SEXES if math.isfinite(by_amounts.get(s, math.nan))
            }
            lead, measure = "on average ", ", weighting the deaths of the study by pension"
        else:
            lead, measure = "equivalent to ", ", in that these give the same liability"
        nouns: dict[Sex, str] = {"male": "men", "female": "women"}
        shares = [(f"{percentages[s]:.0%}", noun) for s, noun in nouns.items() if s in percentages]
        levels = " and ".join(
            f"{share}{'' if place else ' of the standard table'} for {noun}"
            for place, (share, noun) in enumerate(shares)
        )
        return (
            f"Mortality is {lead}{levels or 'a multiple of the standard table'}{measure}. "
            f"{self.method} The standard is {self.headlines['standard']}."
        )

    @cached_property
    def _default_basis(self) -> Basis:
        return self.forecast()

    @cached_property
    def _illustrative_percentages(self) -> pd.DataFrame:
        """The equivalent percentages for pensions that never rise, at a range of net rates."""
        level = _level_tranches(self.records) if self.records.tranches else None
        tables = (
            _percentages_table(rate, self.equivalent_percentages(rate, tranches=level))
            for rate in _ILLUSTRATIVE_RATES
        )
        return pd.concat(tables, ignore_index=True)

    def _horizon_to(self, year: int) -> int | None:
        """The horizon that reaches a year, or None if the default does or there is no other."""
        if not isinstance(self.standard, Fit):
            return None
        horizon = min(year - self.standard.last_data_year, LONGEST_HORIZON)
        return horizon if horizon > DEFAULT_HORIZON else None

    def _central_standard(self, horizon: int | None = None, jump_off: JumpOff = "fitted") -> Basis:
        if not isinstance(self.standard, Fit):
            self._check_given_standard(horizon, jump_off)
            return self.standard.central()
        if horizon is None and jump_off == "fitted":
            return self.standard.central_basis(self.records.date.year + 1)
        return self.standard.forecast(DEFAULT_HORIZON if horizon is None else horizon, jump_off)

    def _check_given_standard(self, horizon: int | None, jump_off: JumpOff) -> None:
        """Refuse what a standard that is not a fitted model cannot do."""
        if key(jump_off) != "fitted":
            raise InputError("jump_off is for a standard that is a fitted model; leave it out.")
        if horizon is not None and not isinstance(self.standard, Fit):
            extent = self.standard.extent
            start = extent.last_data_year or self.period.last.year
            most = LONGEST_HORIZON if extent.by_age_alone else extent.horizon_year - start
            whole_number(horizon, "horizon, on this standard,", 0, most)

    def _table_makers(self) -> TableMakers:
        makers = dict(super()._table_makers())
        makers.setdefault("equivalent_percentages", lambda: self._illustrative_percentages.copy())
        return makers | {"basis_in_words": lambda: pd.DataFrame({"text": [self.in_words]})}

    def _declared_charts(self) -> tuple[Chart, ...]:
        return CHARTS

    def __repr__(self) -> str:
        return f"<Calibration: {self.records.name}, {self.period}{alarm(self.warnings)}>"


def _percentages_table(interest: object, percentages: Mapping[Sex, float]) -> pd.DataFrame:
    rows = [(interest, sex, share) for sex, share in percentages.items()]
    return pd.DataFrame(rows, columns=["interest", "sex", "percentage"])


def _level_tranches(records: Records) -> pd.DataFrame:
    """Terms under which no tranche is increased or revalued."""
    return pd.DataFrame({"tranche": list(records.tranches), "increase": 0.0, "revaluation": 0.0})
