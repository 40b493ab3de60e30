"""One population's log standardised rates as a VECM, and the tables of what it says."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.strata import Stratum
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.diagnostics import restriction_test
from xlmort.timeseries.vecm.estimation import VecmEstimate, estimate
from xlmort.timeseries.vecm.rank import ChiSquared
from xlmort.timeseries.vecm.restrictions import Hypothesis

# Glushko's level for leaving causes out of the relations, and her bounds of a response's size.
EXCLUSION_LEVEL = 0.01
SIZES = {"low": 3 / 8, "medium": 7 / 8}


def size_of(response: float) -> str:
    """Class the size of a response as low, medium or high.

    >>> size_of(-0.5)
    'medium'
    """
    return next((name for name, bound in SIZES.items() if abs(response) < bound), "high")


def _two_sided(ratio: float) -> float:
    return ChiSquared.of(ratio**2, 1).p_value


@dataclass(frozen=True, eq=False)
class System:
    """One population's fitted VECM, and its tables. beta is scaled so that beta' S11 beta = I, on
    which the test of a single alpha depends.
    """

    stratum: Stratum
    fitted: VecmEstimate
    choices: Choices
    horizon: int

    @property
    def causes(self) -> tuple[str, ...]:
        """The names of the causes that are modelled."""
        return self.fitted.regression.series.names

    def _test(self, hypothesis: Hypothesis) -> ChiSquared | None:
        """Test a hypothesis, or give None if the rank leaves no room for it."""
        regression, rank = self.fitted.regression, self.fitted.model.rank
        with suppress(InputError):
            restriction = hypothesis.restriction(regression, rank)
            return restriction_test(estimate(regression, rank, restriction))
        return None

    def exclusion_tests(self, together: Sequence[str]) -> pd.DataFrame:
        """Test leaving causes out of the relations: some together, and then each alone."""
        sets = [[cause] for cause in self.causes]
        if len(together) > 1:
            sets.insert(0, list(together))
        rows = [
            (
                " and ".join(excluded),
                *test,
                "needed" if test.p_value < EXCLUSION_LEVEL else "not needed",
            )
            for excluded in sets
            if (test := self._test(Hypothesis(exclude=excluded)))
        ]
        return pd.DataFrame(rows, columns=["excluded", *ChiSquared._fields, "verdict"])

    @cached_property
    def responses(self) -> Floats:
        """The responses, as years after the shock by responding cause by shocked cause."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.fitted.model.responses(self.horizon)

    def response_paths(self) -> pd.DataFrame:
        """The responses by year, per unit and to a shock of the cause's usual yearly change."""
        usual = np.diff(self.fitted.regression.series.values, axis=0).std(axis=0, ddof=1)
        shock, cause, step = np.indices(self.responses.shape[::-1]).reshape(3, -1)
        names, unit = np.array(self.causes), self.responses[step, cause, shock]
        columns = {"shock": names[shock], "cause": names[cause], "years_after": step}
        return pd.DataFrame(columns | {"per_unit": unit, "per_sd": unit * usual[shock]})

    def response_sizes(self) -> pd.DataFrame:
        """Each response at the horizon, and the class of its size."""
        rows = [
            (shock, cause, response, size_of(response))
            for shock, row in zip(self.causes, self.responses[-1].T, strict=True)
            for cause, response in zip(self.causes, row, strict=True)
        ]
        return pd.DataFrame(rows, columns=["shock", "cause", "response", "size"])

    def response_matrix(self) -> pd.DataFrame:
        """The responses at the horizon, with a row for each cause that is shocked."""
        table = pd.DataFrame(self.responses[-1].T, columns=self.causes)
        return pd.concat([pd.DataFrame({"shock": self.causes}), table], axis=1)

    def scenario(self, shock: str, change: float, undone: int | None) -> pd.DataFrame:
        """Each cause's change in rate. Responses add, so undoing a shock is a second one."""
        logs = self.responses[:, :, self.causes.index(shock)] * np.log1p(change)
        if undone is not None:
            logs = logs - np.pad(logs, ((undone, 0), (0, 0)))[: len(logs)]
        cause, step = np.indices(logs.shape[::-1]).reshape(2, -1)
        with np.errstate(over="ignore"):
            changes = np.expm1(logs.T.ravel())
        return pd.DataFrame(
            {"cause": np.array(self.causes)[cause], "years_after": step, "change": changes}
        )

    @cached_property
    def links(self) -> pd.DataFrame:
        """What moves each cause: last years' changes in the short run, relations in the long."""
        model, errors = self.fitted.model, self.fitted.standard_errors()
        relations = [f"relation {k + 1}" for k in range(model.rank)]
        blocks = [
            ("short", lag, self.causes, *pair)
            for lag, pair in enumerate(zip(model.gamma, errors["gamma"], strict=True), 1)
        ]
        rows = [
            (cause, run, on, lag, values[i, j], t := values[i, j] / error[i, j], _two_sided(t))
            for run, lag, names, values, error in (
                *blocks,
                ("long", 1, relations, model.alpha, errors["alpha"]),
            )
            for i, cause in enumerate(self.causes)
            for j, on in enumerate(names)
        ]
        columns = ["cause", "run", "on", "lag", "value", "t_ratio", "p_value"]
        table = pd.DataFrame(rows, columns=columns)
        significant = table["p_value"] < self.choices.significance
        return table.assign(significant=np.where(significant, "yes", "no"))

    @cached_property
    def parts(self) -> dict[str, Floats]:
        """Each year's change, split into its parts. A trend in the relations counts as long run."""
        model, regression = self.fitted.model, self.fitted.regression
        lagged = regression.others[:, : model.size * regression.lags]
        fixed = np.array([model.constant, model.trend])[: model.case.free]
        return {
            "change": regression.changes,
            "long_run": regression.levels @ model.beta @ model.alpha.T,
            "short_run": lagged @ model.gamma.mT.reshape(-1, model.size),
            "deterministic": regression.others[:, lagged.shape[1] :] @ fixed,
            "residual": self.fitted.residuals,
        }

    def components(self) -> pd.DataFrame:
        """The parts of each year's change, as a table.

        The free constant offsets the relations' level, so their sum is given too, for a chart.
        """
        both = self.parts["long_run"] + self.parts["deterministic"]
        return self.by_year(
            self.fitted.regression.years, self.parts | {"long_run_with_drift": both}
        )

    def by_year(self, years: Ints, columns: dict[str, Floats]) -> pd.DataFrame:
        """Arrays of years by causes as a long table."""
        lead = {
            "cause": np.repeat(self.causes, len(years)),
            "year": np.tile(years, len(self.causes)),
        }
        return pd.DataFrame(lead | {name: values.T.ravel() for name, values in columns.items()})

    def equations(self) -> pd.DataFrame:
        """A row per cause: its significant links, and which part its changes follow more."""
        rows, significant = [], self.links[self.links["significant"] == "yes"]
        for i, cause in enumerate(self.causes):
            cause_links = significant[significant["cause"] == cause]
            words = cause_links["on"] + np.where(cause_links["value"] > 0, " (+)", " (-)").astype(
                object
            )
            row: dict[str, object] = {"cause": cause}
            for run in ("short", "long"):
                row[f"{run}_run_links"] = ", ".join(words[cause_links["run"] == run]) or "none"
            test = self._test(Hypothesis(exogenous=[cause]))
            row["exogeneity_p_value"] = test.p_value if test else np.nan
            correlations = {
                name: _correlation(self.parts["change"][:, i], self.parts[name][:, i])
                for name in ("long_run", "short_run", "deterministic")
            }
            long, short = np.nan_to_num(
                [correlations["long_run"], correlations["short_run"]], nan=-np.inf
            )
            leading = "long run" if long > short else "short run" if short > long else "neither"
            rows.append(
                row | {f"{k}_correlation": v for k, v in correlations.items()} | {"leads": leading}
            )
        return pd.DataFrame(rows)


def _correlation(one: Floats, other: Floats) -> float:
    """The correlation of two series, or NaN if the second is constant."""
    return float(np.corrcoef(one, other)[0, 1]) if np.ptp(other) > 0 else np.nan
