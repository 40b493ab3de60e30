"""Time series, with no mortality in them.

Functions take ``years``, the increasing years that were observed, and ``values``, a row for each
of those years and a column for each series. Years may be missing in between.

    random_walk.py        the random walk with drift
    arima.py              ARIMA(p, d, q) by exact likelihood
    var.py                first-order vector autoregressions
    error_correction.py   pairs of series that correct their own gaps, as in SAINT
    vecm/                 the vector error-correction model of Johansen (1995)
    level_filter.py       the Kalman filter behind the filtered jump-off
    unit_roots.py         the Dickey-Fuller, Phillips-Perron and KPSS tests

Each estimate becomes a ``LinearProcess`` (process.py), which a ``ProjectedSeries`` (projected.py)
joins to its history.
"""
