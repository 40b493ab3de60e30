"""A time series for each index, joined by the correlation of their shocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.forecasting.factors import Factors, PopulationSets
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.warning_codes import NOT_REVERTING
from xlmort.models.window import Window
from xlmort.names import choose, key
from xlmort.timeseries.arima import Arima, Order, checked_order, fit_arima
from xlmort.timeseries.error_correction import STABLE_LIMIT
from xlmort.timeseries.level_filter import LevelFilter
from xlmort.timeseries.process import LinearProcess
from xlmort.timeseries.projected import ProjectedSeries, correlated, side_by_side
from xlmort.timeseries.random_walk import mean_drift, mean_square
from xlmort.timeseries.var import adjacent_pairs, half_life

_WORDS = {"walk": "random walk with drift", "zero": "AR(1) about zero", "mean": "AR(1) with a mean"}
_FEWEST_PAIRS = 3
FEWEST_YEARS = 5


@dataclass(frozen=True)
class Rule:
    """How one index is forecast.

    ``kind`` is "walk", with drift; "zero" or "mean", an AR(1) that reverts to that; "arima", of
    ``order`` or else the best with d = 1; or "arma", the best that is stationary. Walks that name
    the same ``shared_drift`` all take the mean of their drifts. An "arima" may have no constant.
    """

    kind: str
    order: Order | None = None
    shared_drift: str | None = None
    has_constant: bool = True


@dataclass(frozen=True, eq=False)
class _Index:
    """The time series of one index.

    ``errors`` are its shocks from the second year on, scaled to a single year's. ``unbounded`` is
    its AR(1) coefficient as estimated, before any bound was applied.
    """

    words: str
    process: LinearProcess
    errors: Floats
    unbounded: float = np.nan
    arima: Arima | None = None


def joint_series(
    window: Window,
    factors: Factors,
    rules: Sequence[Rule],
    ties: PopulationSets,
    filtered: bool = False,
    like: IndexSeries | None = None,
) -> IndexSeries:
    """Fit a time series to each index by its rule, and correlate their shocks.

    Orders that were searched for come from ``like``. If ``filtered``, each set of populations in
    ``ties`` has one gain.
    """
    years, nears = factors.years, like.choices if like else [None] * len(rules)
    columns = zip(factors.indices.T, rules, factors.labels, nears, strict=True)
    indices = [_fitted(years, *column) for column in columns]
    doubts, gains = np.zeros((years.size - 1, len(indices))), np.full(len(indices), np.nan)
    if filtered:
        levels = factors.levels(window)
        for members in ties:
            used = np.unique(factors.uses[list(members)]).tolist()
            if used := [j for j in used if not indices[j].arima]:
                measures = levels[np.ix_(used, members)]
                gains[used], doubts[:, used] = _filter(factors, indices, used, measures)
    _share_drifts(indices, rules)
    process, positions = _joined(indices, doubts)
    rows = [_row(index, gain) for index, gain in zip(indices, gains, strict=True)]
    notes = [_bound(label, index) for label, index in zip(factors.labels, indices, strict=True)]
    if filtered and any(index.arima for index in indices):
        notes.append(
            note("An index with an ARIMA of its own starts from its own state, unfiltered.")
        )
    return IndexSeries(
        ProjectedSeries(factors.history, process, positions),
        rows,
        tuple(filter(None, notes)),
        [index.arima for index in indices],
    )


def _fitted(years: Ints, values: Floats, rule: Rule, label: str, near: Arima | None) -> _Index:
    if rule.kind in ("arima", "arma"):
        arima = _arima(years, values, rule, label, near)
        return _Index(str(arima), arima.process, arima.errors(years, values)[1:], arima=arima)
    if rule.kind == "walk":
        unbounded, persistence, constant = np.nan, 1.0, float(mean_drift(years, values))
    else:
        unbounded, persistence, constant = map(
            float, autoregression(years, values, rule.kind, label)
        )
    # Over j years the constant and the shocks' variance each add up as a geometric series.
    spans = np.diff(years)
    powers = persistence ** np.arange(spans.max() + 1)
    expected = powers[spans] * values[:-1] + constant * np.cumsum(powers)[spans - 1]
    errors = (values[1:] - expected) / np.sqrt(np.cumsum(powers**2)[spans - 1])
    variance = errors @ errors / (errors.size - 1 - (rule.kind == "mean"))
    process = _first_order(int(years[-1]), values[-1], persistence, constant, variance)
    return _Index(_WORDS[rule.kind], process, errors, unbounded)


def _first_order(
    year: int, level: float, persistence: float, constant: float, variance: float
) -> LinearProcess:
    state, transition, shift, noise = np.array([level, persistence, constant, variance])[:, None]
    return LinearProcess(year, state, transition[None], shift, noise[None], np.zeros((1, 1)))


def autoregression(years: Ints, values: Floats, kind: str, label: str) -> tuple[Floats, ...]:
    """The least-squares coefficient, that within its bounds, and the constant.

    ``values`` is by year, and the results have any other axes that it has.
    """
    before, after = adjacent_pairs(years, values)
    if len(before) < _FEWEST_PAIRS:
        raise InputError(
            f"too few years: {label} needs {_FEWEST_PAIRS} changes from one year to the next, and "
            f"has {len(before)}. Fit more years, or exclude fewer."
        )
    start, end = (before.mean(axis=0), after.mean(axis=0)) if kind == "mean" else (0.0, 0.0)
    before, after = np.moveaxis(before - start, 0, -1), np.moveaxis(after - end, 0, -1)
    squares, products = np.vecdot(before, before), np.vecdot(before, after)
    # An index that is nothing but rounding has no persistence to estimate.
    slope = products / np.where(squares > 1e-18, squares, np.inf)
    bounded = np.clip(slope, -STABLE_LIMIT, 1.0 if kind == "mean" else STABLE_LIMIT)
    return slope, bounded, end - bounded * start


def _arima(years: Ints, values: Floats, rule: Rule, label: str, near: Arima | None) -> Arima:
    if near or rule.kind == "arima":
        order = near.order if near else rule.order
        return fit_arima(years, values, order, label, near, rule.has_constant)
    orders = [(p, 0, q) for p, q in product(range(3), repeat=2) if p + q + 3 < years.size]
    fits = (fit_arima(years, values, order, label) for order in orders or [(0, 0, 0)])
    # Near-cancelling roots on the unit circle fit a little better, and forecast an endless cycle.
    sound = (fit for fit in fits if fit.largest_root <= STABLE_LIMIT or fit.order == (1, 0, 0))
    return min(sound, key=lambda fit: fit.aicc)


def _filter(
    factors: Factors, indices: list[_Index], used: list[int], measures: Floats
) -> tuple[float, Floats]:
    """Restart some indices from their filtered levels, with the gain that best predicts measures.

    It returns that gain, and errors whose covariance is that of the levels.
    """
    years, values = factors.years, factors.indices[:, used]
    persistence = np.array([indices[j].process.transition[0, 0] for j in used])
    constant = np.array([indices[j].process.constant[0] for j in used])
    level_filter = LevelFilter(years, values, np.diag(persistence), constant)
    gain = level_filter.best_gain(measures)
    level, errors = level_filter.level(gain), level_filter.errors(gain)
    # A drift ends at the filtered level too, or one bad winter would still tilt it.
    constant += (persistence == 1) * mean_drift(years, np.array([values[-1], level]))
    # The share of a prediction's error that is a lasting shock, in a steady Kalman filter.
    shocks = errors * np.sqrt(gain * (1 - persistence**2 * (1 - gain)))
    for k, j in enumerate(used):
        estimates = level[k], persistence[k], constant[k], float((shocks[:, k] ** 2).mean())
        process = _first_order(int(years[-1]), *estimates)
        indices[j] = replace(indices[j], process=process, errors=shocks[:, k])
    return gain, np.sqrt(gain * (1 - gain)) * errors


def _share_drifts(indices: list[_Index], rules: Sequence[Rule]) -> None:
    for name in {rule.shared_drift for rule in rules} - {None}:
        sharing = [j for j, rule in enumerate(rules) if rule.shared_drift == name]
        drift = np.mean([indices[j].process.constant for j in sharing], axis=0)
        for j in sharing:
            indices[j] = replace(indices[j], process=replace(indices[j].process, constant=drift))


def _joined(indices: Sequence[_Index], doubts: Floats) -> tuple[LinearProcess, Ints]:
    """One process for all the indices.

    Each keeps its own variance, and their shocks take the correlations of their errors.
    """
    process, positions = side_by_side([index.process for index in indices])
    reaches = [slice(*ends) for ends in pairwise([*positions, process.state.size])]
    process = correlated(process, reaches, np.column_stack([index.errors for index in indices]))
    uncertainty = process.uncertainty.copy()
    uncertainty[np.ix_(positions, positions)] += mean_square(doubts)
    return replace(process, uncertainty=uncertainty), positions


def _row(index: _Index, gain: float) -> dict[str, object]:
    process, arima = index.process, index.arima
    persistence, constant = process.transition[0, 0], process.constant[0]
    if arima:
        persistence, constant = 1.0 if arima.order[1] else arima.largest_root, arima.constant
    trending = persistence == 1
    return {
        "model": index.words,
        "drift": constant if trending else 0.0,
        "persistence": persistence,
        "mean": np.nan if trending else constant / (1 if arima else 1 - persistence),
        "half_life": np.nan if trending else half_life(abs(persistence)),
        **({} if np.isnan(gain) else {"gain": gain}),
    }


def _bound(label: str, index: _Index) -> Finding | None:
    """A warning if an index that is meant to revert shows no sign of doing so."""
    if index.arima and not index.arima.order[1] and index.arima.largest_root > STABLE_LIMIT:
        return note(
            f"{label} hardly reverts in the data: its {index.arima} has an inverse root of "
            f"{index.arima.largest_root:.4f}, so the forecast takes centuries to settle.",
            NOT_REVERTING,
        )
    used = index.process.transition[0, 0]
    if np.isnan(index.unbounded) or (index.unbounded == used and used < 1):
        return None
    fact = f"{label} does not revert in the data: its AR(1) coefficient is {index.unbounded:.3f}."
    if used == 1:
        return doubtful(
            f"{fact} It is capped at 1, so the forecast is not coherent: it drifts for ever.",
            NOT_REVERTING,
        )
    return note(
        f"{fact} It is held at {used:g}, so the forecast imposes what the data contradict.",
        NOT_REVERTING,
    )


def trend_rule(period_order: str | Sequence[int] | None) -> Rule:
    """A random walk with drift, unless an ARIMA's order or "auto" is given."""
    if period_order is None or key(period_order) == "randomwalk":
        return Rule("walk")
    return Rule("arima", checked_order(period_order, "period_order"))


def reversion_rule(reversion: str) -> Rule:
    """An AR(1) about "zero" or about a "mean"; or "auto", the best stationary ARMA."""
    kind = choose(reversion, ("zero", "mean", "auto"), "reversion", {"constant": "mean"})
    return Rule("arma" if kind == "auto" else kind)
