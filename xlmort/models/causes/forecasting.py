"""Each kappa's ARIMA, chosen by BIC. Shocks are joint within a cause; causes are independent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from xlmort.arguments import whole_number, yes_or_no
from xlmort.arrays import Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.joint_series import Rule, joint_series
from xlmort.models.warning_codes import SIMULATION_ONLY
from xlmort.models.window import Window
from xlmort.names import key
from xlmort.timeseries.arima import Arima, Order, checked_order, fit_arima
from xlmort.timeseries.projected import ProjectedSeries, side_by_side
from xlmort.timeseries.random_walk import still

_WALK = 0, 1, 0
# The values that a searched order must leave over, beyond its coefficients.
_SPARE = 5
_CANCELLING = 0.05


@dataclass(frozen=True)
class OrderSearch:
    """The orders that are tried, and whether with a constant, without one, or both."""

    orders: tuple[Order, ...]
    constants: tuple[bool, ...]

    @classmethod
    def from_options(cls, period_order: Any, differences: Any, with_drift: Any) -> "OrderSearch":
        """Check the options. One d is used, as BIC cannot compare series differenced unequally."""
        order = checked_order(period_order, "period_order")
        d = 1 if differences is None else whole_number(differences, "differences", 0, 2)
        if order and differences is not None and order[1] != d:
            raise InputError(f"period_order has d = {order[1]}; leave differences out.")
        d = order[1] if order else d
        wanted = None if key(with_drift) == "auto" else yes_or_no(with_drift, "with_drift")
        if d != 1 and wanted is not None and wanted == (d == 2):
            raise InputError(
                "with_drift applies to d = 1: d = 0 has a mean, and d = 2 no constant."
            )
        both = wanted is None and d == 1 and not order
        constants = (True, False) if both else (wanted is not False or d != 1,)
        orders = [order] if order else [(p, d, q) for p, q in product(range(3), repeat=2)]
        return cls(tuple(orders), constants)

    def ranked(self, years: Ints, values: Floats, label: str) -> list[Arima]:
        """The ARIMAs of a series, best first by BIC.

        The simplest order is always tried, and the others if there are enough years for them.
        """
        orders = [o for o in self.orders if o == self.orders[0] or sum(o) + _SPARE < years.size]
        fits = (fit_arima(years, values, o, label, None, c) for o in orders for c in self.constants)
        return sorted(fits, key=lambda fit: fit.bic)


def rule_of(arima: Arima) -> Rule:
    """The Rule that refits an ARIMA. A random walk is named, as it has a filtered jump-off."""
    if arima.order == _WALK and arima.has_constant:
        return Rule("walk")
    return Rule("arima", arima.order, has_constant=arima.has_constant)


def order_findings(label: str, arima: Arima) -> list[Finding]:
    """Notes of what the chosen order does to the forecast."""
    notes = []
    if arima.order[1] == 1 and not arima.has_constant:
        notes.append(
            note(
                f"{label} is forecast by an {arima} with no drift, so its rates level off in the "
                "end. The option with_drift=yes continues its trend."
            )
        )
    if arima.order[1] and arima.order[2] and abs(1 + arima.ma.sum()) < _CANCELLING:
        notes.append(
            note(
                f"The moving average in the {arima} of {label} almost cancels its differencing, so "
                "its intervals widen too slowly. Compare with period_order=0, 1, 0.",
                SIMULATION_ONLY,
            )
        )
    return notes


def cause_by_cause(
    window: Window,
    factors: Factors,
    rules: Sequence[Rule],
    filtered: bool,
    like: IndexSeries | None,
) -> IndexSeries:
    """Estimate the kappas' time series, jointly within each cause, and join the causes.

    The first indices are the strata's kappas. The others mark past regimes, so their future is 0.
    """
    strata = window.data.strata
    causes = dict.fromkeys(stratum.cause for stratum in strata)
    sets = [[i for i, stratum in enumerate(strata) if stratum.cause == cause] for cause in causes]
    parts = []
    for c, members in enumerate(sets):
        of_cause = Factors(
            factors.years,
            factors.static[members],
            factors.loadings[members, :1],
            np.arange(len(members))[:, None],
            factors.indices[:, members],
            [factors.labels[i] for i in members],
            factors.terms[:1],
            (),
        )
        alone = tuple((j,) for j in range(len(members)))
        near = like.choices[c] if like else None
        parts.append(
            joint_series(window, of_cause, [rules[i] for i in members], alone, filtered, near)
        )
    marks = still(int(factors.years[-1]), np.zeros(1))
    process, starts = side_by_side([*(part.series.process for part in parts), marks])
    positions = np.full(len(factors.labels), starts[-1])
    rows: dict[int, Mapping[str, object]] = {}
    for members, part, start in zip(sets, parts, starts, strict=False):
        positions[members] = start + part.series.positions
        rows |= dict(zip(members, part.rows, strict=True))
    return IndexSeries(
        ProjectedSeries(factors.history, process, positions),
        [rows[i] for i in range(len(strata))],
        tuple(dict.fromkeys(warning for part in parts for warning in part.notes)),
        parts,
    )
