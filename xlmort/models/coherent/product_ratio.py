"""Hyndman, Booth and Yasmeen (2013): forecast the populations' mean, and their ratios to it.

product = the mean of the populations' log rates,    ratio[i] = log rate[i] - product

Each is its mean over time plus principal components. Only the product's first score has a trend.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, ratio
from xlmort.data.experience import Experience
from xlmort.models.coherent import log_rates
from xlmort.models.contract import Fit
from xlmort.models.factor_model.fit import FactorFit, fit_factor_model
from xlmort.models.factor_model.model import FactorModel
from xlmort.models.factor_model.populations import (
    common_window,
    population_sets,
    set_means,
    shared_label,
    shared_out,
)
from xlmort.models.forecasting.factors import Factors, PopulationSets
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.joint_series import (
    FEWEST_YEARS,
    Rule,
    joint_series,
    reversion_rule,
    trend_rule,
)
from xlmort.models.window import Window
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import Ages, YearList, Years

NAME = "Product-ratio"
_MOST_COMPONENTS = 20


def product_ratio(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    components: int = 6,
    period_order: Any = None,
    reversion: str = "zero",
    closing: str = "kannisto",
) -> Fit:
    """``period_order`` is for the product's scores, and ``reversion`` for the ratios'."""
    ties, count = (
        population_sets(data, NAME),
        whole_number(components, "components", 1, _MOST_COMPONENTS),
    )
    rules = trend_rule(period_order), reversion_rule(reversion)
    window = common_window(
        data, NAME, ages, years, exclude_years, FEWEST_YEARS, least_share=log_rates.LEAST_SHARE
    )
    count = min(count, window.weighted_years.size - 1, window.ages.size)
    return fit_factor_model(NAME, ProductRatio(ties, count, *rules), window, closing)


@dataclass(frozen=True, eq=False)
class ProductRatio(FactorModel):
    """The indices come in blocks of ``count`` scores: each tie's product, and then the ratios."""

    ties: PopulationSets
    count: int
    trend: Rule
    reversion: Rule

    def estimate(self, window: Window, like: Factors | None) -> Factors:
        logs, count, data = log_rates.crude_logs(window), self.count, window.data
        strata, years, ages = logs.shape
        alpha = logs.mean(axis=1)
        products, ratios = self._parts(logs - alpha[:, None])
        largest = max(map(len, self.ties))
        blocks = 2 + largest * (largest > 2)
        loadings = np.zeros((strata, blocks, count, ages))
        uses = np.zeros((strata, blocks, count), np.int64)
        scores: list[Floats] = []
        labels: list[str] = []

        def decompose(values: Floats, stratum: int, block: int, label: str) -> None:
            near = like.loadings[stratum, block * count :][:count] if like else None
            loadings[stratum, block], found = log_rates.components(values, count, near)
            uses[stratum, block] = len(labels) + np.arange(count)
            scores.append(found)
            labels.extend(label.replace("#", str(k + 1), 1) for k in range(count))

        for members in self.ties:
            first, whose = members[0], shared_label(data, members)
            decompose(products[first], first, 0, f"score # of the product ({whose})")
            # Any blocks that a smaller tie does not need stay within it, with no loading.
            uses[list(members)], loadings[list(members), 0] = uses[first, 0], loadings[first, 0]
        for members in self.ties:
            for i in members[len(members) == 2 :]:
                decompose(ratios[i], i, 1, f"score # of the ratio ({data.strata[i]})")
            if len(members) == 2:
                low, high = members
                uses[low, 1], loadings[low, 1] = uses[high, 1], -loadings[high, 1]
                continue
            # Ratios cut to a few components no longer sum to zero, so their mean is taken off.
            own, centring = list(members), slice(2, 2 + len(members))
            uses[own, centring], loadings[own, centring] = (
                uses[own, 1],
                -loadings[own, 1] / len(own),
            )

        each = count * (ages + years - 1 - count)
        return Factors(
            window.weighted_years,
            alpha,
            loadings.reshape(strata, -1, ages),
            uses.reshape(strata, -1),
            np.hstack(scores),
            labels,
            [
                (f"{part}_loading{k + 1}", f"{part}{k + 1}")
                for part in ("product", "ratio")
                for k in range(count)
            ],
            # The ratios sum to zero, so with the product there is one surface per population.
            shared_out(self.ties, 0, ages + each),
            notes=() if like else tuple(log_rates.log_findings(window)),
        )

    def _parts(self, logs: Floats) -> tuple[Floats, Floats]:
        """Each stratum's product and ratio."""
        products = set_means(self.ties, logs)
        return products, logs - products

    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        later = Rule("arma" if self.trend == Rule("arima") else "zero")
        rules = [self.trend, *[later] * (self.count - 1)] * len(self.ties)
        rules += [self.reversion] * (len(factors.labels) - len(rules))
        return joint_series(window, factors, rules, self.ties, filtered, like)

    def describe(self, fit: FactorFit) -> Mapping[str, object]:
        return {"formula": "log mu = alpha + product + ratio", "components of each": self.count}

    def tables(self, fit: FactorFit) -> TableMakers:
        return {"variance_shares": partial(self._variance_shares, fit.window, fit.factors)}

    def _variance_shares(self, window: Window, factors: Factors) -> pd.DataFrame:
        """Of each part's variation over time, the share that each component explains."""
        parts = self._parts(log_rates.crude_logs(window) - factors.static[:, None])
        totals = np.array([(part**2).sum(axis=(1, 2)) for part in parts]).T
        squares = (factors.indices**2).sum(axis=0)[factors.uses[:, : 2 * self.count]]
        frames = (
            pd.DataFrame({"component": np.arange(1, self.count + 1), "product": p, "ratio": r})
            for p, r in ratio(squares.reshape(-1, 2, self.count), totals[..., None])
        )
        return by_stratum(window.data.strata, frames)
