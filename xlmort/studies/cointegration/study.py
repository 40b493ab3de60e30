"""A VECM of any series, or of fitted models' period indices."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.limits import LONGEST_HORIZON
from xlmort.models.contract import Fit
from xlmort.names import choose
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.timeseries.vecm.choices import Choices
from xlmort.timeseries.vecm.estimation import SCALINGS
from xlmort.timeseries.vecm.rank import bootstrap_p_values
from xlmort.timeseries.vecm.restrictions import Hypothesis
from xlmort.timeseries.vecm.result import Vecm
from xlmort.timeseries.vecm.series import IDENTIFIED, ORIGINS, OWN_SCALE, SHARED_SCALE, series_of
from xlmort.timeseries.vecm.tables import VecmTables
from xlmort.types import Array, Names, Sex

_MOST_REPLICATES = 100_000


def vecm(
    frame: pd.DataFrame | Floats | Fit | Sequence[Fit],
    rank: int | str = 1,
    lags: int = 0,
    case: str = "NT",
    exclude: Names | None = None,
    exogenous: Names | None = None,
    opposite: Names | None = None,
    beta: Array | None = None,
    alpha: Array | None = None,
    base: str | None = None,
    test: str = "trace",
    significance: float = 0.05,
    pivot: Names | None = None,
    scaling: str = "unit",
    horizon: int = DEFAULT_HORIZON,
    replicates: int = 0,
    seed: int = 1,
    sex: Sex | None = None,
) -> Vecm:
    """Whether drifting series are tied together in the long run, and which of them adjusts.

    frame: A table with the years and a column for each series. Or a fit of lc, cbd or cointegrated
        to several populations, or several such fits, for their period indices.
    rank: How many long-run relations; or "auto", for as many as the test finds.
    lags: How many lagged changes. The autoregression in levels has one more.
    case: "NONE"; "RC", a constant in the relations; "NT", a drift; "TC", also a trend in the
        relations; or "QT", a changing drift. The tests choose from a list; "auto" is "NT, TC".
    exclude: The series to leave out of the relations, by name; also "trend" or "constant".
    exogenous: The series that do not react to the relations.
    opposite: Two series whose weights in the relations are equal and opposite.
    beta: Columns of which each relation must be a combination (Johansen's H), with a row for each
        series. As many columns as the rank make beta known.
    alpha: Columns of which each adjustment must be a combination (Johansen's A), with a row for
        each series.
    base: For a table of period indices, their model: "lc", or "common-age-effect" if they share
        their beta. Hypotheses that only reflect the constraints are then refused.
    test: The rank test, "trace" or "maxeig".
    significance: The level of the tests: 0.1, 0.05, 0.025 or 0.01.
    pivot: The series whose weights in beta are set to 1. By default, the first that can be.
    scaling: "unit", by the pivots; or "eigenvector", for beta' S11 beta = I.
    horizon: Years of forecasts and responses.
    replicates: How many simulated histories, for bootstrap p-values of the rank test.
    seed: The same seed gives the same histories.
    sex: For a fit to groups of both sexes, the sex whose groups are compared.
    """
    hypothesis = Hypothesis(exclude, exogenous, opposite, beta, alpha)
    choices = Choices.checked(rank, lags, case, hypothesis, test, significance)
    choices = replace(choices, pivot=pivot, scaling=choose(scaling, SCALINGS, "scaling"))
    horizon = whole_number(horizon, "horizon", 0, LONGEST_HORIZON)
    replicates = whole_number(replicates, "replicates", 0, _MOST_REPLICATES)
    seed = whole_number(seed, "seed", 0)

    fits: Sequence[Any] = frame if isinstance(frame, list | tuple) else [frame]
    if fits and all(isinstance(fit, Fit) for fit in fits):
        from xlmort.studies.cointegration.fitted_series import series_from

        if base is not None:
            raise InputError("a fit knows the model of its own indices; leave base out.")
        series, inherited = series_from(fits, sex)
    elif sex is not None:
        raise InputError("a table of series is not split by sex; leave sex out.")
    else:
        aliases = {"lc": OWN_SCALE, "cae": SHARED_SCALE, "cbd": IDENTIFIED}
        tag = IDENTIFIED if base is None else choose(base, ORIGINS, "base", aliases)
        series, inherited = series_of(frame, tag), ()

    estimate = choices.estimate(series)
    ranks = range(estimate.model.size if replicates else 0)
    drawn = tuple(bootstrap_p_values(estimate.regression, r, replicates, seed) for r in ranks)
    return Vecm.of(VecmTables(estimate, choices, horizon, drawn), inherited)
