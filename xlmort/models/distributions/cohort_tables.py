"""C-STAD's tables."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xlmort.actuarial.columns import survivors
from xlmort.arrays import Floats
from xlmort.models.distributions.completion import ABOVE, Completion
from xlmort.models.distributions.tables import deaths_by_age, measures, standard_table
from xlmort.models.distributions.warping import NAMES, SHIFT
from xlmort.strata import by_stratum

if TYPE_CHECKING:
    from xlmort.models.distributions.c_stad import CohortFit

# A cohort counts as observed when no more than this share of it is still alive.
_EXTINCT = 0.01


def _warps(own: Completion) -> Floats:
    """Those of the cohorts that have data."""
    born = own.cohorts.cells.born
    return own.central(int(born[-1]))[born - born[0]]


def _shares(own: Completion) -> tuple[Floats, Floats]:
    """The shares of each cohort's deaths that fall within the ages seen, and after them."""
    cells, alive = own.cohorts.cells, survivors(own.cohorts.standard.rates(_warps(own)))
    alive = np.column_stack([alive, np.zeros(len(alive))])
    at_first, after_last = (
        alive[np.arange(len(alive)), age - cells.ages[0]] for age in (cells.first, cells.last + 1)
    )
    return at_first - after_last, after_last


def _parameters(own: Completion) -> pd.DataFrame:
    warps = _warps(own)
    modes = own.cohorts.standard.mode + warps[:, SHIFT]
    columns = {"cohort": own.cohorts.cells.born, "modal_age": modes}
    return pd.DataFrame(columns | dict(zip(NAMES, warps.T, strict=True)))


def _cohorts(own: Completion) -> pd.DataFrame:
    """How much of each cohort has been seen, and its life table from the first age."""
    cells, (seen, alive) = own.cohorts.cells, _shares(own)
    kinds = {
        "mostly forecast": cells.born > own.last_shown,
        "seen in old age only": np.arange(seen.size) < own.cohorts.shown.start,
        "observed": alive <= _EXTINCT,
    }
    columns = {
        "cohort": cells.born,
        "status": np.select(list(kinds.values()), list(kinds), "completed"),
        "first_age": cells.first,
        "last_age": cells.last,
        "share_observed": seen,
    }
    table = pd.DataFrame(columns | measures(own.cohorts.standard, _warps(own)))
    # Before a cohort is first seen, its cubic rests on nothing.
    unseen = cells.first > cells.ages[0]
    table.loc[unseen, ["life_expectancy", "gini", "disparity", "sd"]] = np.nan
    return table


def _dynamics(own: Completion) -> pd.DataFrame:
    changes = own.changes
    return pd.DataFrame(
        {
            "series": [NAMES[j] for j in ABOVE],
            "model": "random walk with drift" if changes.unstable else "VAR(1) of the changes",
            "drift": changes.drift,
            "jump_off": own.cohorts.warps[-1, ABOVE],
            "volatility": np.sqrt(np.diag(changes.noise)),
        }
    )


def _deaths_by_age(own: Completion) -> pd.DataFrame:
    """The first cohort seen from the first age, the last past its mode, and the youngest."""
    cells, warps = own.cohorts.cells, _warps(own)
    last = own.cohorts.shown.stop - 1
    first = min(int((cells.first == cells.ages[0]).argmax()), last)
    shown = {"first": warps[first], "last": warps[last], "forecast": warps[-1]}
    return deaths_by_age(own.cohorts.standard, shown)


def _each(table: Callable[[Completion], pd.DataFrame]) -> Callable[["CohortFit"], pd.DataFrame]:
    return lambda fit: by_stratum(fit.window.data.strata, map(table, fit.completions))


TABLES = {
    "parameters": _each(_parameters),
    "cohorts": _each(_cohorts),
    "dynamics": _each(_dynamics),
    "deaths_by_age": _each(_deaths_by_age),
    "standard": lambda fit: standard_table(
        fit.window, [own.cohorts.standard for own in fit.completions]
    ),
}
