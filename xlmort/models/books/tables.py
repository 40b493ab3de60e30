"""A book fit's own tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.arrays import ratio
from xlmort.models.books.dynamics import SpreadDynamics
from xlmort.models.books.spread import Spread
from xlmort.models.books.survival import modelled_q, observed_q
from xlmort.models.contract import Fit
from xlmort.models.forecasting.tables import row_per_parameter
from xlmort.models.window import Window
from xlmort.strata import by_stratum


def parameters(window: Window, spreads: Sequence[Spread]) -> pd.DataFrame:
    """A row for each parameter of each stratum's spread."""
    estimates = (spread.estimate for spread in spreads)
    frames = (
        row_per_parameter(window, e.scorer.grid.axes, e.parameters.named(e.scorer.structure))
        for e in estimates
    )
    return by_stratum(window.data.strata, frames)


def dynamics_table(dynamics: SpreadDynamics) -> pd.DataFrame:
    """A row per index: index(t) = constant + its row of lags times the indices at t - 1 + noise."""
    process, terms = dynamics.process, range(len(dynamics.parameters.kappa))
    rows = [
        {
            "series": f"kappa{i + 1}",
            "constant": process.constant[i],
            "volatility": process.noise[i, i] ** 0.5,
            **{f"lag_kappa{j + 1}": process.transition[i, j] for j in terms},
            **{f"covariance_kappa{j + 1}": process.noise[i, j] for j in terms},
        }
        for i in terms
    ]
    if arima := dynamics.arima:
        constant, sd = arima.constant * (1 - arima.ar[0]), arima.variance**0.5
        rows.append(
            {"series": "gamma", "constant": constant, "volatility": sd, "lag_gamma": arima.ar[0]}
        )
    return pd.DataFrame(rows)


def survival_table(book: Fit, reference: Fit, matches: Sequence[int]) -> pd.DataFrame:
    """Period survival through the book's ages, and its ratio to the reference's, by year."""
    years, ages = book.window.years, book.window.ages

    def table(stratum: int) -> pd.DataFrame:
        columns = {"year": years, "age": ages[0], "term": ages.size}
        ratios = {}
        for name, q in (("observed", observed_q), ("fitted", modelled_q)):
            columns[name] = in_book = np.prod(1 - q(book, stratum, years, ages), axis=1)
            in_reference = np.prod(1 - q(reference, matches[stratum], years, ages), axis=1)
            ratios[f"{name}_ratio"] = ratio(in_book, in_reference)
        return pd.DataFrame(columns | ratios)

    return by_stratum(book.window.data.strata, map(table, range(len(matches))))
