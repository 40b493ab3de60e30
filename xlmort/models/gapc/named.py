"""The models by name. Each function's arguments are its own options, beside the shared ones."""

import inspect
from collections.abc import Callable
from typing import Any

from xlmort.arguments import number, whole_number, yes_or_no
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.models.gapc.model import fit_gapc
from xlmort.models.gapc.structure import (
    FALLING,
    FREE,
    LINEAR,
    MOST_TERMS,
    ONE,
    QUADRATIC,
    GapcStructure,
    Shape,
    shapes_of,
)
from xlmort.names import choose

_AR2 = (2, 0, 0)


def _model(describe: Callable[..., GapcStructure]) -> Callable[..., Fit]:
    """The fitting function for a description, which takes its options and the shared ones."""
    own = inspect.signature(describe).parameters
    _, *shared = inspect.signature(fit_gapc).parameters.values()

    def fit(data: Experience, **options: Any) -> Fit:
        structure = describe(**{name: options.pop(name) for name in own if name in options})
        return fit_gapc(structure, data, **options)

    fit.__signature__ = inspect.Signature([*shared, *own.values()])  # type: ignore[attr-defined]
    fit.describe = describe  # type: ignore[attr-defined]
    return fit


def _anchor(kappa_zero: str) -> str:
    return choose(kappa_zero, ("sum", "first", "last"), "kappa_zero")


def _free_trend(cohort_trend: str) -> bool:
    return choose(cohort_trend, ("zero", "free"), "cohort_trend") == "free"


@_model
def lee_carter(
    terms: int = 1,
    kappa_zero: str = "sum",
    method: str = "likelihood",
    adjust: str = "none",
    residual_cohorts: bool = False,
) -> GapcStructure:
    """Lee and Carter (1992); by likelihood, Brouhns et al. (2002)."""
    count = whole_number(terms, "terms", 1, MOST_TERMS)
    by_svd = choose(method, ("likelihood", "svd"), "method", {"poisson": "likelihood"}) == "svd"
    match_deaths = choose(adjust, ("none", "deaths"), "adjust") == "deaths"
    if match_deaths and not by_svd:
        raise InputError("adjust applies to method='svd'; a fit by likelihood needs none.")
    name = "Lee-Carter" + f", {count} terms" * (count > 1) + " by SVD" * by_svd
    if (staged := yes_or_no(residual_cohorts, "residual_cohorts")) and by_svd:
        raise InputError("residual_cohorts needs the fit by likelihood; leave out method='svd'.")
    return GapcStructure(
        name + ", then cohorts" * staged,
        True,
        (FREE,) * count,
        ONE if staged else None,
        free_trend=staged,
        staged=staged,
        anchor=_anchor(kappa_zero),
        by_svd=by_svd,
        match_deaths=match_deaths,
    )


@_model
def cbd() -> GapcStructure:
    """Cairns, Blake and Dowd (2006), or M5."""
    return GapcStructure("CBD", False, (ONE, LINEAR))


@_model
def apc() -> GapcStructure:
    """Currie (2006), or M3."""
    return GapcStructure("APC", True, (ONE,), ONE)


@_model
def renshaw_haberman(cohort_trend: str = "zero", modulated: bool = False) -> GapcStructure:
    """Renshaw and Haberman (2006), with the constraint of Villegas (2015, chapter 6)."""
    free, cohort = _free_trend(cohort_trend), FREE if yes_or_no(modulated, "modulated") else ONE
    name = "RH" + "M" * cohort.free + ", free cohort trend" * free
    return GapcStructure(name, True, (FREE,), cohort, free_trend=free)


@_model
def m6() -> GapcStructure:
    """Cairns et al. (2009)."""
    return GapcStructure("M6", False, (ONE, LINEAR), ONE, _AR2)


@_model
def m7() -> GapcStructure:
    """Cairns et al. (2009)."""
    return GapcStructure("M7", False, (ONE, LINEAR, QUADRATIC), ONE, _AR2)


@_model
def m8(xc: float | str = 110) -> GapcStructure:
    """Cairns et al. (2009). The cohort effect fades to nothing at age xc."""
    estimated = isinstance(xc, str) and bool(choose(xc, ["estimate"], "xc"))
    cohort = Shape("falling", 110.0 if estimated else number(xc, "xc", 0, 1000))
    return GapcStructure("M8", False, (ONE, LINEAR), cohort, estimates_pivot=estimated)


@_model
def plat() -> GapcStructure:
    """Plat (2009), without the term for young ages."""
    return GapcStructure("Plat", True, (ONE, FALLING), ONE, _AR2)


@_model
def plat_full() -> GapcStructure:
    """Plat (2009)."""
    return GapcStructure("Full Plat", True, (ONE, FALLING, Shape("below")), ONE, _AR2)


@_model
def described(
    static: bool = True,
    period: Any = None,
    cohort: Any = None,
    cohort_trend: str = "zero",
    kappa_zero: str = "sum",
) -> GapcStructure:
    """The user's own model."""
    periods, cohorts = shapes_of(period, "period"), shapes_of(cohort, "cohort")
    if len(cohorts) > 1:
        raise InputError(f"a model has one cohort term at most, not {len(cohorts)}.")
    if not (periods or cohorts):
        raise InputError(
            "describe the model by its terms, such as period='1, linear' and cohort='1', or in a "
            "cell 'gapc; period=1, linear; cohort=1'."
        )
    if _anchor(kappa_zero) != "sum" and not yes_or_no(static, "static"):
        raise InputError("kappa_zero needs a static term, to take up kappa's level.")
    return GapcStructure(
        "GAPC",
        yes_or_no(static, "static"),
        periods,
        cohorts[0] if cohorts else None,
        free_trend=_free_trend(cohort_trend),
        anchor=_anchor(kappa_zero),
    )
