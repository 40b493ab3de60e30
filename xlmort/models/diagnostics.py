"""How far any model's fitted deaths are from the observed ones."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, ratio
from xlmort.models import likelihood
from xlmort.models.window import Window
from xlmort.names import choose
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers

RESIDUALS = ("scaled", "deviance", "pearson", "actual/expected")


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """A fit's residuals and measures of goodness of fit.

    Arrays are strata by years by ages, and are zero in cells that have no weight.
    """

    window: Window
    link: str
    fitted: Floats
    parameter_counts: tuple[int, ...]

    @cached_property
    def at_risk(self) -> Floats:
        """The exposure that the link calls for."""
        return likelihood.at_risk_of(self.link, self.window.deaths, self.window.exposure)

    @cached_property
    def expected(self) -> Floats:
        """The fitted deaths."""
        return likelihood.expected_deaths(self.link, self.at_risk, self.fitted)

    @cached_property
    def deviances(self) -> Floats:
        """Each cell's deviance, times its weight."""
        cells = likelihood.deviances(self.link, self.window.deaths, self.at_risk, self.expected)
        return self.window.weights * cells

    @cached_property
    def log_likelihoods(self) -> Floats:
        """Each cell's log-likelihood, times its weight."""
        arrays = self.window.deaths, self.at_risk, self.expected
        return self.window.weights * likelihood.log_likelihoods(self.link, *arrays)

    @cached_property
    def observations(self) -> Ints:
        """The number of cells that have weight, by stratum."""
        return (self.window.exposure > 0).sum(axis=(1, 2))

    @cached_property
    def dispersions(self) -> Floats:
        """Deviance per degree of freedom, by stratum."""
        freedom = np.maximum(self.observations - self.parameter_counts, 1)
        return self.deviances.sum(axis=(1, 2)) / freedom

    def residuals(self, kind: str) -> Floats:
        """The residuals of one of the kinds in ``RESIDUALS``; NaN in cells with no weight."""
        kind = choose(kind, RESIDUALS, "kind of residual", {"unscaled": "deviance"})
        window, excess = self.window, self.window.deaths - self.expected
        if kind == "actual/expected":
            return ratio(window.deaths, self.expected)
        if kind == "pearson":
            variances = likelihood.variances(self.link, self.at_risk, self.expected)
            return ratio(excess * np.sqrt(window.weights), np.sqrt(variances))
        scale = np.maximum(self.dispersions, 1e-12)[:, None, None] if kind == "scaled" else 1.0
        size = np.sqrt(self.deviances / scale)
        return np.where(window.exposure > 0, np.sign(excess) * size, np.nan)

    def tables(self) -> TableMakers:
        """The tables that every Fit ends with."""
        years, ages = np.meshgrid(self.window.years, self.window.ages, indexing="ij")
        makers = {
            "rates": self._rates,
            "residuals": self._grid,
            "residuals_by_age": lambda: self._grouped("age", ages),
            "residuals_by_year": lambda: self._grouped("year", years),
        }
        by_cohort = {"residuals_by_cohort": lambda: self._grouped("cohort", years - ages)}
        return makers if self.window.banded else makers | by_cohort

    @property
    def bics(self) -> Floats:
        """The BIC, by stratum."""
        penalty = np.array(self.parameter_counts) * np.log(self.observations)
        return penalty - 2 * self.log_likelihoods.sum((1, 2))

    def goodness_of_fit(self) -> pd.DataFrame:
        """The table of deviance, log-likelihood, AIC and BIC, with a row for each stratum."""
        counts, log_likelihood = np.array(self.parameter_counts), self.log_likelihoods.sum((1, 2))
        frame = pd.DataFrame(
            {
                "deaths": self.window.deaths.sum(axis=(1, 2)),
                "observations": self.observations,
                "parameters": counts,
                "deviance": self.deviances.sum(axis=(1, 2)),
                "dispersion": self.dispersions,
                "log_likelihood": log_likelihood,
                "aic": 2 * counts - 2 * log_likelihood,
                "bic": self.bics,
            }
        )
        return by_stratum(self.window.data.strata, (frame[i : i + 1] for i in frame.index))

    def _rates(self) -> pd.DataFrame:
        years = self.window.years
        frame = self.window.data.select(years=(years[0], years[-1])).to_frame()
        return frame.assign(
            observed=frame["deaths"] / frame["exposure"],
            fitted=self.fitted.ravel(),
            weight=np.where(self.window.exposure > 0, self.window.weights, 0.0).ravel(),
            residual=self.residuals("scaled").ravel(),
            deviance_residual=self.residuals("deviance").ravel(),
            pearson_residual=self.residuals("pearson").ravel(),
            actual_over_expected=self.residuals("actual/expected").ravel(),
        )

    def _grid(self) -> pd.DataFrame:
        """Scaled residuals, a row per year and a column per age."""
        years, ages = pd.Index(self.window.years, name="year"), self.window.ages.tolist()
        grids = (pd.DataFrame(grid, years, ages).reset_index() for grid in self.residuals("scaled"))
        return by_stratum(self.window.data.strata, grids)

    def _grouped(self, name: str, labels: Ints) -> pd.DataFrame:
        groups, index = np.unique(labels.ravel(), return_inverse=True)
        residuals = np.nan_to_num(self.residuals("scaled"))

        def table(i: int) -> pd.DataFrame:
            arrays = self.window.exposure > 0, self.window.deaths, self.expected
            cells, deaths, expected, total, squares = (
                np.bincount(index, values[i].ravel()).astype(np.float64)
                for values in (*arrays, residuals, residuals**2)
            )
            columns: dict[str, Any] = {
                name: groups,
                "cells": cells.astype(np.int64),
                "deaths": deaths,
            }
            columns |= {"expected": expected, "actual_over_expected": ratio(deaths, expected)}
            spread = {
                "mean": ratio(total, cells),
                "root_mean_square": np.sqrt(ratio(squares, cells)),
            }
            return pd.DataFrame(columns | spread)

        return by_stratum(self.window.data.strata, map(table, range(len(residuals))))
