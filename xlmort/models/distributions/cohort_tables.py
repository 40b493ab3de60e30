"""C-STAD's tables."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from xlmort.actuarial.columns import survivors
from xlmort.arrays import Floats
from xlmort.models.distributions.completion import ABOVE, Completion
from xlmort.models.distributions.tables import deaths_by_age, measures, standard_table
from xlmort.models.distributions.warping import NAMES, SHIFT
from xlmort.models.window import Window
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers

# A cohort counts as observed when no more than this share of it is still alive.
_EXTINCT = 0.01


def _warps(completion: Completion) -> Floats:
    """The central warp of each cohort that has data."""
    born = completion.cohorts.cells.born
    return completion.central(int(born[-1]))[born - born[0]]


def _shares(completion: Completion) -> tuple[Floats, Floats]:
    """The shares of each cohort's deaths that fall within the ages seen, and after them."""
    cells, alive = (
        completion.cohorts.cells,
        survivors(completion.cohorts.standard.rates(_warps(completion))),
    )
    alive = np.column_stack([alive, np.zeros(len(alive))])
    at_first, after_last = (
        alive[np.arange(len(alive)), age - cells.ages[0]] for age in (cells.first, cells.last + 1)
    )
    return at_first - after_last, after_last


def _parameters(completion: Completion) -> pd.DataFrame:
    warps = _warps(completion)
    modes = completion.cohorts.standard.mode + warps[:, SHIFT]
    columns = {"cohort": completion.cohorts.cells.born, "modal_age": modes}
    return pd.DataFrame(columns | dict(zip(NAMES, warps.T, strict=True)))


def _cohorts(completion: Completion) -> pd.DataFrame:
    """How much of each cohort has been seen, and its life table from the first age."""
    cells, (seen, alive) = completion.cohorts.cells, _shares(completion)
    kinds = {
        "mostly forecast": cells.born > completion.last_past_mode,
        "seen in old age only": np.arange(seen.size) < completion.cohorts.with_mode.start,
        "observed": alive <= _EXTINCT,
    }
    columns = {
        "cohort": cells.born,
        "status": np.select(list(kinds.values()), list(kinds), "completed"),
        "first_age": cells.first,
        "last_age": cells.last,
        "share_observed": seen,
    }
    table = pd.DataFrame(columns | measures(completion.cohorts.standard, _warps(completion)))
    # Before a cohort is first seen, its cubic rests on nothing.
    unseen = cells.first > cells.ages[0]
    table.loc[unseen, ["life_expectancy", "gini", "disparity", "sd"]] = np.nan
    return table


def _dynamics(completion: Completion) -> pd.DataFrame:
    changes = completion.changes
    return pd.DataFrame(
        {
            "series": [NAMES[j] for j in ABOVE],
            "model": "random walk with drift" if changes.unstable else "VAR(1) of the changes",
            "drift": changes.drift,
            "jump_off": completion.cohorts.warps[-1, ABOVE],
            "volatility": np.sqrt(np.diag(changes.noise)),
        }
    )


def _deaths_by_age(completion: Completion) -> pd.DataFrame:
    """The deaths by age of three cohorts.

    They are the first that is seen from the first age, the last past its mode, and the youngest.
    """
    cells, warps = completion.cohorts.cells, _warps(completion)
    last = completion.cohorts.with_mode.stop - 1
    first = min(int((cells.first == cells.ages[0]).argmax()), last)
    named_warps = {"first": warps[first], "last": warps[last], "forecast": warps[-1]}
    return deaths_by_age(completion.cohorts.standard, named_warps)


def table_makers(window: Window, completions: Sequence[Completion]) -> TableMakers:
    """The model's tables by name, from each stratum's completion."""

    def stacked(table: Callable[[Completion], pd.DataFrame]) -> Callable[[], pd.DataFrame]:
        return lambda: by_stratum(window.data.strata, map(table, completions))

    standards = [completion.cohorts.standard for completion in completions]
    return {
        "parameters": stacked(_parameters),
        "cohorts": stacked(_cohorts),
        "dynamics": stacked(_dynamics),
        "deaths_by_age": stacked(_deaths_by_age),
        "standard": lambda: standard_table(window, standards),
    }
