"""The product-ratio model (Hyndman, Booth and Yasmeen, 2013)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, ratio
from xlmort.data.experience import Experience
from xlmort.models.coherent import log_rates
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.factor_model.fit import FactorFit, FactorModel, fit_factor_model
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


@mortality_model()
def product_ratio(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    components: int = 6,
    period_order: str | Sequence[int] | None = None,
    reversion: str = "zero",
    closing: str = "kannisto",
) -> Fit:
    """Fit the product-ratio model: the populations' geometric mean, and each one's ratio to it.

    The populations i are the groups of each sex, or with no groups the two sexes. On the log scale,
    the product is the mean of their crude rates, and a ratio is one population's rate less that
    mean. Each is reduced to its first principal components. The product's first score is forecast
    as a random walk with drift. Every other score reverts, so the ratios between the populations'
    rates settle.

    Formula:
        log mu(i, x, t) = alpha(i, x) + product(x, t) + ratio(i, x, t)
        product(x, t) = sum over k of phi(k, x) beta(k, t)
        ratio(i, x, t) = sum over k of psi(i, k, x) gamma(i, k, t)

    Constraints: alpha is the mean over the years of the crude log rate, so each score beta or gamma
        sums to 0. The loadings phi, and each population's psi, have unit length and are at right
        angles. The ratios then have their mean taken off, so that they sum to 0 over the
        populations.

    Source: Hyndman, Booth and Yasmeen (2013).

    ages: The ages to fit, by default all up to 100.
    components: How many principal components the product and each ratio have, from 1 to 20. Fewer
        are used if there are too few years or ages.
    period_order: The ARIMA order of the product's first score as (p, d, q). "auto" chooses it by
        AICc with d = 1, and also gives the product's other scores a stationary ARMA. By default the
        first is a random walk with drift, and each other an AR(1).
    """
    sets = population_sets(data, NAME)
    count = whole_number(components, "components", 1, _MOST_COMPONENTS)
    rules = trend_rule(period_order), reversion_rule(reversion)
    window = common_window(
        data, NAME, ages, years, exclude_years, FEWEST_YEARS, least_share=log_rates.LEAST_SHARE
    )
    count = min(count, window.weighted_years.size - 1, window.ages.size)
    return fit_factor_model(NAME, ProductRatio(sets, count, *rules), window, closing)


@dataclass(frozen=True, eq=False)
class ProductRatio(FactorModel):
    """The product-ratio model.

    Its indices come in blocks of ``count`` scores: first the product of each set of populations,
    and then the ratios.
    """

    sets: PopulationSets
    count: int
    trend: Rule
    reversion: Rule

    def estimate(self, window: Window, like: Factors | None) -> Factors:
        logs, count, data = log_rates.crude_logs(window), self.count, window.data
        strata, years, ages = logs.shape
        alpha = logs.mean(axis=1)
        products, ratios = self._parts(logs - alpha[:, None])
        largest = max(map(len, self.sets))
        blocks = 2 + largest if largest > 2 else 2
        loadings = np.zeros((strata, blocks, count, ages))
        uses = np.zeros((strata, blocks, count), np.int64)
        scores: list[Floats] = []
        labels: list[str] = []

        def decompose(values: Floats, stratum: int, block: int, label: str) -> None:
            """Add the principal components of some values, as one block of a stratum's terms."""
            near = like.loadings[stratum, block * count :][:count] if like else None
            loadings[stratum, block], new_scores = log_rates.components(values, count, near)
            uses[stratum, block] = len(labels) + np.arange(count)
            scores.append(new_scores)
            labels.extend(label.replace("#", str(k + 1), 1) for k in range(count))

        for members in self.sets:
            first, whose = members[0], shared_label(data, members)
            decompose(products[first], first, 0, f"score # of the product ({whose})")
            # Any blocks that a smaller set does not need stay within it, with no loading.
            uses[list(members)], loadings[list(members), 0] = uses[first, 0], loadings[first, 0]
        for members in self.sets:
            if len(members) == 2:
                # The two ratios are mirror images, so they share their scores.
                low, high = members
                decompose(ratios[high], high, 1, f"score # of the ratio ({data.strata[high]})")
                uses[low, 1], loadings[low, 1] = uses[high, 1], -loadings[high, 1]
                continue
            for i in members:
                decompose(ratios[i], i, 1, f"score # of the ratio ({data.strata[i]})")
            # Ratios cut to a few components no longer sum to zero, so their mean is taken off.
            rows, centring = list(members), slice(2, 2 + len(members))
            uses[rows, centring] = uses[rows, 1]
            loadings[rows, centring] = -loadings[rows, 1] / len(rows)

        parameters_per_surface = count * (ages + years - 1 - count)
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
            shared_out(self.sets, 0, ages + parameters_per_surface),
            notes=() if like else tuple(log_rates.log_findings(window)),
        )

    def _parts(self, logs: Floats) -> tuple[Floats, Floats]:
        """Each stratum's product and ratio."""
        products = set_means(self.sets, logs)
        return products, logs - products

    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        later = Rule("arma" if self.trend == Rule("arima") else "zero")
        rules = [self.trend, *[later] * (self.count - 1)] * len(self.sets)
        rules += [self.reversion] * (len(factors.labels) - len(rules))
        return joint_series(window, factors, rules, self.sets, filtered, like)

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
