"""The summary and the tables of an estimated VECM."""

from contextlib import suppress
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, inclusive
from xlmort.errors import InputError
from xlmort.quantiles import normal_quantiles
from xlmort.tables import TableMakers
from xlmort.timeseries.var import half_life
from xlmort.timeseries.vecm import checks, hypothesis_tables
from xlmort.timeseries.vecm.cases import CASES
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.diagnostics import lag_criteria, residual_tests, restriction_test
from xlmort.timeseries.vecm.estimation import VecmEstimate
from xlmort.timeseries.vecm.rank import rank_found
from xlmort.timeseries.vecm.regression import Regression
from xlmort.timeseries.vecm.series import IDENTIFIED

_QUANTILES = (0.025, 0.1, 0.25, 0.75, 0.9, 0.975)


@dataclass(frozen=True, eq=False)
class VecmTables:
    """Makes the summary's lines and the tables of an estimate, with forecasts to ``horizon``.

    ``bootstrapped`` holds the bootstrap p-values of the rank tests, by rank and then by test, if
    they were asked for.
    """

    estimate: VecmEstimate
    choices: Choices
    horizon: int
    bootstrapped: tuple[dict[str, float], ...] = ()

    def lines(self) -> dict[str, object]:
        """The lines of the summary, by item."""
        estimate, choices, model = self.estimate, self.choices, self.estimate.model
        lines: dict[str, object] = {
            "reading": checks.reading(estimate, choices),
            "series": ", ".join(estimate.regression.series.names),
            "case": f"{model.case.name}: {model.case.description}",
            "lags": estimate.regression.lags,
            "rank": model.rank,
        }
        if checks.rank_tests_apply(estimate):
            lines["rank by test"] = rank_found(
                estimate.regression, choices.test, choices.significance
            )
        if estimate.restriction.words:
            test = restriction_test(estimate)
            lines["restrictions"] = "; ".join(estimate.restriction.words)
            lines["likelihood ratio"] = test.statistic
            lines["degrees of freedom"] = test.df
            lines["p-value"] = test.p_value
        if model.rank:
            lines["persistence"] = model.persistence
        if model.rank and model.long_run:
            lines["half-life"] = half_life(model.persistence)
        return lines | checks.scale_line(estimate)

    def makers(self) -> TableMakers:
        """The function that makes each table but the summary, by the table's name."""
        estimate, choices = self.estimate, self.choices
        series = estimate.regression.series
        return {
            "unit_roots": lambda: hypothesis_tables.unit_roots(series, choices.significance),
            "lag_order": lambda: lag_criteria(series),
            "rank_tests": lambda: hypothesis_tables.rank_tests(
                self._every_case(), estimate, choices, self.bootstrapped
            ),
            "case_tests": lambda: hypothesis_tables.case_tests(
                self._every_case(), estimate.model.rank
            ),
            "restriction_tests": lambda: hypothesis_tables.restriction_tests(estimate),
            "residual_tests": lambda: hypothesis_tables.chi_squared(
                residual_tests(estimate), "test"
            ),
            "coefficients": self._coefficients,
            "long_run": self._long_run,
            "equilibrium": self._equilibrium,
            "relations": self._relations,
            "responses": self._responses,
            "series_forecast": self._forecast,
        }

    def _every_case(self) -> list[Regression]:
        """The regression in each case that has a meaning, and for which there are enough years."""
        fitted, regressions = self.estimate.regression, []
        for case in CASES.values():
            if case.name != "NONE" or fitted.series.origin == IDENTIFIED:
                with suppress(InputError):
                    regressions.append(Regression.of(fitted.series, fitted.lags, case))
        return regressions

    def _coefficients(self) -> pd.DataFrame:
        """A row for each coefficient, with its standard error, t-ratio and p-value."""
        model, regression = self.estimate.model, self.estimate.regression
        names, errors = regression.series.names, self.estimate.standard_errors()
        relations = [f"relation {k + 1}" for k in range(model.rank)]
        blocks: list[tuple[str, Any, Any, Floats, Floats]] = [
            ("alpha", names, relations, model.alpha, errors["alpha"]),
            ("beta", regression.terms, relations, model.beta, errors["beta"]),
            *(
                (f"gamma{i + 1}", names, names, gamma, errors["gamma"][i])
                for i, gamma in enumerate(model.gamma)
            ),
            *(
                (term, names, [""], getattr(model, term)[:, None], errors[term][:, None])
                for term in ("constant", "trend")[: model.case.free]
            ),
            ("sigma", names, names, model.sigma, 0 * model.sigma),
        ]
        frame = pd.DataFrame(
            [
                (name, row, column, values[i, j], error[i, j] or np.nan)
                for name, rows, columns, values, error in blocks
                for j, column in enumerate(columns)
                for i, row in enumerate(rows)
            ],
            columns=["coefficient", "series", "on", "value", "standard_error"],
        )
        ratios = frame["value"] / frame["standard_error"]
        return frame.assign(t_ratio=ratios, p_value=[2 * NormalDist().cdf(-abs(t)) for t in ratios])

    def _long_run(self) -> pd.DataFrame:
        """Each series' drift and volatility, and the lasting effect on it of each series' shock."""
        model, names = self.estimate.model, self.estimate.regression.series.names
        impact = model.long_run.impact if model.long_run else np.full_like(model.sigma, np.nan)
        lasting = {f"lasting effect of {name}": impact[:, j] for j, name in enumerate(names)}
        drift, volatility = self.estimate.drift, np.sqrt(np.diag(model.sigma))
        return pd.DataFrame({"series": names, "drift": drift, "volatility": volatility, **lasting})

    def _equilibrium_levels(self, times: Floats) -> Floats:
        """The equilibrium of beta'z(t), times by relations."""
        if (long_run := self.estimate.model.long_run) is None:
            return np.full((times.size, self.estimate.model.rank), np.nan)
        return long_run.equilibrium + np.outer(times + 1, long_run.equilibrium_slope)

    def _equilibrium(self) -> pd.DataFrame:
        """Each relation's equilibrium, its latest value, and the half-life of the gap."""
        model, history = self.estimate.model, self.estimate.history
        now = np.array([float(len(history))])
        latest, level = model.relations(history[-1:], now)[0], self._equilibrium_levels(now)[0]
        return pd.DataFrame(
            {
                "relation": inclusive(1, model.rank),
                "equilibrium": level,
                "latest": latest,
                "gap": latest - level,
                "half_life": half_life(model.persistence) if model.long_run else np.nan,
            }
        )

    def _moments(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the series, from the first year to the horizon."""
        continued = self.estimate.continued
        last = continued.process.year + self.horizon
        with np.errstate(over="ignore", invalid="ignore"):
            mean, covariance = continued.central(last)[..., 0], continued.covariances(last)
        if not np.isfinite(covariance).all():
            raise InputError("the forecast runs off to infinity. Use a lower rank or more years.")
        return mean, covariance

    def _fan(self, label: str, labels: Any, mean: Floats, variance: Floats) -> pd.DataFrame:
        """A row for each column of the mean and each year. The past has no interval."""
        first, past = self.estimate.continued.first_year, len(self.estimate.history)
        deviation = np.sqrt(np.maximum(variance, 0.0))
        deviation[: past - 1] = np.nan
        centre, spread = mean.T.ravel(), deviation.T.ravel()
        return pd.DataFrame(
            {
                label: np.repeat(labels, len(mean)),
                "year": np.tile(first + np.arange(len(mean)), len(labels)),
                "value": centre,
                "sd": spread,
                **normal_quantiles(centre, spread, levels=_QUANTILES),
            }
        )

    def _forecast(self) -> pd.DataFrame:
        """The history and forecast of each series, with intervals."""
        mean, covariance = self._moments()
        names = self.estimate.regression.series.names
        return self._fan("series", names, mean, np.einsum("tii->ti", covariance))

    def _relations(self) -> pd.DataFrame:
        """The history and forecast of each relation, with its equilibrium and intervals."""
        model, (mean, covariance) = self.estimate.model, self._moments()
        times, beta = np.arange(1.0, len(mean) + 1), model.beta[: model.size]
        variance = np.einsum("ik,tij,jk->tk", beta, covariance, beta)
        table = self._fan(
            "relation", inclusive(1, model.rank), model.relations(mean, times), variance
        )
        table.insert(3, "equilibrium", self._equilibrium_levels(times).T.ravel())
        return table

    def _responses(self) -> pd.DataFrame:
        """The response of each series, year by year, to a unit shock in each."""
        names = self.estimate.regression.series.names
        with np.errstate(over="ignore", invalid="ignore"):
            responses = self.estimate.model.responses(self.horizon)
        shocks, steps = np.indices((len(names), self.horizon + 1)).reshape(2, -1)
        labels = pd.DataFrame({"shock": np.array(names)[shocks], "years_after": steps})
        return pd.concat([labels, pd.DataFrame(responses[steps, :, shocks], columns=names)], axis=1)
