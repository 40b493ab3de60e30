"""The long-term rate at which a standard projection agrees with another basis."""

from xlmort.actuarial.values import annuity
from xlmort.arguments import number, whole_number
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.models.standards.improvement_fit import ImprovementFit
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import as_source
from xlmort.strata import labels
from xlmort.types import BasisLike, FitLike, Interest, Sex

LOWEST_RATE, HIGHEST_RATE = -0.05, 0.08


def equivalent_long_term_rate(
    fit: Fit,
    basis: BasisLike | FitLike,
    age: float = 65,
    year: int | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    group: str | None = None,
) -> float:
    """The long-term rate at which a standard projection gives the same annuity as another basis.

    The annuity is for life, annually in advance. The rate is one number, which the method tapers
    at old ages as it always does. Nothing is refitted. The rate makes up for any difference in the
    starting level as well as in the trend, so it varies with the age and the sex.

    fit: A fit of a method that has a long-term rate: apci or rpec.
    basis: The Basis or Fit to agree with, such as SAINT's forecast.
    age: The exact age of the annuitant.
    year: The annuity starts on 1 January of this year. By default, the one after the fit's data.
    """
    # Imported here, as SciPy's optimisers are slow to load.
    from scipy.optimize import brentq

    if not isinstance(fit, ImprovementFit):
        name = fit.model if isinstance(fit, Fit) else f"a {type(fit).__name__}"
        raise InputError(f"{name} has no long-term rate to solve for. Give a fit of apci or rpec.")
    if isinstance(basis, Simulation):
        raise InputError("basis must be one table, and not a Simulation. Give its forecast.")
    start = fit.last_data_year + 1 if year is None else whole_number(year, "year")
    exact_age, other = number(age, "age"), as_source(basis, start).central()

    def value_on(table: BasisLike, groups: list[str]) -> float:
        return annuity(table, exact_age, start, sex, interest, group=group if groups else None)

    fit_groups, other_groups = (
        labels(s, "group") for s in (fit.window.data.strata, other.extent.strata)
    )
    if group is not None and not fit_groups and not other_groups:
        raise InputError("neither the fit nor the basis is split by group; leave group out.")
    target = value_on(other, other_groups)

    def excess(rate: float) -> float:
        changed = fit.with_long_term_rate(rate).forecast(max(start - fit.last_data_year, 0))
        return value_on(changed, fit_groups) - target

    least, most = excess(LOWEST_RATE), excess(HIGHEST_RATE)
    if not least < 0 < most:
        raise InputError(
            f"no long-term rate from {LOWEST_RATE:.0%} to {HIGHEST_RATE:.0%} gives an annuity of "
            f"{target:.3f}: {fit.model} gives {target + least:.3f} to {target + most:.3f}. The "
            "two differ too much in their level."
        )
    return float(brentq(excess, LOWEST_RATE, HIGHEST_RATE, xtol=1e-10))
