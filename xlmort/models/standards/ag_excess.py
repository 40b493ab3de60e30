"""The AG model's excess term, which adds b(x) X(t) to log mu after a pandemic and then fades."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, freeze_arrays, inclusive
from xlmort.data.checks import name_cells
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import runs
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import Cells
from xlmort.projection.rate_tables import by_sex, rate_table
from xlmort.strata import Stratum

FIRST_AGE, LAST_ESTIMATED_AGE = 55, 90
# A larger term would more than double a rate. It is probably in per cent, or is X alone.
_LARGEST_TERM = 0.7
# The total excess has a shape by age only if it is this many standard errors from zero.
_CLEAR = 4.0


@dataclass(frozen=True, eq=False)
class Excess:
    """The excess term, which is zero before its years and fades by ``decay`` a year after them.

    ``terms`` holds b(x) X(t), as strata by ``years`` by ages from ``first_age`` to 120.
    """

    years: Ints
    first_age: int
    terms: Floats
    decay: float
    origin: str
    notes: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def factors(self, stratum: int, cells: Cells) -> Floats:
        """What each cell's rate is multiplied by."""
        rows = (cells.years - self.years[0]).clip(0, self.years.size - 1)
        remaining = self.decay ** np.maximum(cells.years - self.years[-1], 0)
        terms = self.terms[stratum, rows, cells.ages] * remaining
        return np.exp(np.where(cells.years < self.years[0], 0.0, terms))

    def table(self, stratum: int) -> pd.DataFrame:
        """One stratum's term, with ages down and years across."""
        ages = pd.Index(inclusive(self.first_age, LAST_AGE), name="age")
        return pd.DataFrame(self.terms[stratum].T, ages, self.years.tolist()).reset_index()

    def totals(self, stratum: int) -> Floats:
        """X in each year, which is the sum of the term over ages 55-90."""
        ages = inclusive(self.first_age, LAST_AGE)
        summed = (ages >= FIRST_AGE) & (ages <= LAST_ESTIMATED_AGE)
        return np.asarray(self.terms[stratum][:, summed].sum(axis=1))


def given_excess(
    table: object, strata: Sequence[Stratum], first_age: int, year: int, decay: float
) -> Excess:
    """The term from the user's table of b(x) X(t) in one year.

    Ages below the table's have no excess, and ages above it have that of its last age.
    """
    if isinstance(table, pd.DataFrame):
        table = table.set_index("age") if "age" in table else table
        table = table.iloc[:, 0] if table.shape[1] == 1 and None in by_sex(table) else table
    if not isinstance(table, pd.Series | pd.DataFrame | Mapping):
        raise InputError(
            f'excess must be "estimate", "none" or a table of b(x) X(t) by age, not {table!r}.'
        )
    tables, ages, terms = by_sex(table), inclusive(first_age, LAST_AGE), []
    for stratum in strata:
        column = tables.get(stratum.sex, tables.get(None))
        if column is None:
            raise InputError(f"excess is by sex, and has no column for these data ({stratum}).")
        if isinstance(column, pd.DataFrame):
            raise InputError(
                "excess must have one column, or one for each sex. Give its last observed year "
                "alone, and name that year in excess_years."
            )
        term = rate_table(column, "excess")
        term.refuse(~(np.abs(term.values) <= _LARGEST_TERM), "a change in log mu, such as 0.04")
        if term.ages[-1] < FIRST_AGE:
            raise InputError(
                f"excess is given at ages {runs(term.ages)}, but must reach age {FIRST_AGE}. Check "
                "that its rows are labelled by age."
            )
        terms.append(np.interp(ages, term.ages, term.values[0], left=0.0))
    return Excess(np.array([year]), first_age, np.array(terms)[:, None], decay, "given")


def estimated_excess(later: Experience, rates: Floats, decay: float) -> Excess:
    """The term from the years after the fit, and the forecast rates in those years' cells.

    X(t) is the sum over ages 55-90 of log(deaths / expected). b(x) is each age's share of that sum
    over all the years. If the sum is within chance of zero, or X changes sign, b is level.
    """
    if later.ages[0] > FIRST_AGE or later.ages[-1] < LAST_ESTIMATED_AGE:
        raise InputError(
            f"the excess term is estimated at ages {FIRST_AGE}-{LAST_ESTIMATED_AGE}, but the ages "
            f"fitted are {later.age_range}. Fit more ages, give the term, or set excess=none."
        )
    used = (later.ages >= FIRST_AGE) & (later.ages <= LAST_ESTIMATED_AGE)
    if (empty := ~(later.observed & (later.deaths > 0)) & used).any():
        raise InputError(
            f"the excess term needs deaths at every age from {FIRST_AGE} to {LAST_ESTIMATED_AGE}, "
            f"and {later.name} has none at {name_cells(later, empty)}. Give the term, choose other "
            "excess_years, or set excess=none."
        )
    deaths = later.deaths[..., used]
    log_ratios = np.log(deaths / (later.exposure * rates)[..., used])
    ages, terms, notes = inclusive(later.ages[0], LAST_AGE), [], []
    for stratum, ratios, counts in zip(later.strata, log_ratios, deaths, strict=True):
        totals, error = ratios.sum(axis=1), np.sqrt((1 / counts).sum())
        shape = np.full(used.sum(), 1 / used.sum())
        if abs(totals.sum()) > _CLEAR * error and np.ptp(np.sign(totals)) == 0:
            shape = ratios.sum(axis=0) / totals.sum()
        else:
            notes.append(
                note(
                    f"In {later.name} ({stratum}), the excess in {runs(later.years)} is too small "
                    f"or too unsteady to have a shape, so it is spread evenly from age {FIRST_AGE}."
                )
            )
        terms.append(np.outer(totals, np.interp(ages, later.ages[used], shape, left=0.0)))
    if np.abs(terms).max() > _LARGEST_TERM:
        notes.append(
            doubtful(
                f"The estimated excess term changes a rate by a factor of "
                f"{np.exp(np.abs(terms).max()):.1f}. Check the data of {runs(later.years)}."
            )
        )
    origin = "estimated from the data"
    return Excess(later.years, int(ages[0]), np.array(terms), decay, origin, tuple(notes))
