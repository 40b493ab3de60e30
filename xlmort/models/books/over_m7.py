"""Book models over an M7 reference: M7-M5, M7-M6, M7-M7, M7-Saint and M7-Plat (Villegas, 2015)."""

from xlmort.arguments import number
from xlmort.models.books.model import fit_book
from xlmort.models.books.terms import BookModel
from xlmort.models.description import mortality_model
from xlmort.names import choose


@mortality_model(fit_book)
def m7_m5() -> BookModel:
    """Fit the M7-M5 book model: a level and a slope in each year, over an M7 reference.

    The source recommends it for assessing basis risk. The spread's kappas are forecast as a VAR(1)
    that is independent of the reference.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = kappa1(t) + u kappa2(t)
        where x is the age, t is the year, u = x - the mean fitted age,
        and the reference follows the model "m7"

    Constraints: The spread needs none. The reference has those of M7.

    Source: Villegas (2015, chapter 4).
    """
    return BookModel("M7-M5", "m7", borrowed=2)


@mortality_model(fit_book)
def m7_m6() -> BookModel:
    """Fit the M7-M6 book model: M7-M5 with a cohort effect of the book's own.

    The source finds that it has too many parameters. The spread's kappas are forecast as a VAR(1)
    and its gamma as an AR(1), independently of the reference.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = kappa1(t) + u kappa2(t) + gamma(t - x)
        where x is the age, t is the year, u = x - the mean fitted age,
        and the reference follows the model "m7"

    Constraints: Over the book's years of birth c, gamma(c) and c gamma(c) each sum to 0. The
        reference has the constraints of M7.

    Source: Villegas (2015, chapter 4).
    """
    return BookModel("M7-M6", "m7", borrowed=2, cohort=True)


@mortality_model(fit_book)
def m7_m7() -> BookModel:
    """Fit the M7-M7 book model: a spread with all the terms of M7, over an M7 reference.

    The source finds that it has too many parameters. The spread's kappas are forecast as a VAR(1)
    and its gamma as an AR(1), independently of the reference.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = kappa1(t) + u kappa2(t) + (u^2 - mean u^2) kappa3(t) + gamma(t - x)
        where x is the age, t is the year, u = x - the mean fitted age,
        and the reference follows the model "m7"

    Constraints: Over the book's years of birth c, gamma(c), c gamma(c) and c^2 gamma(c) each sum to
        0. The reference has the constraints of M7.

    Source: Villegas (2015, chapter 4).
    """
    return BookModel("M7-M7", "m7", borrowed=3, cohort=True)


@mortality_model(fit_book)
def m7_saint() -> BookModel:
    """Fit the M7-Saint book model: a level, slope and curvature in each year, over M7.

    The source finds that the curvature is not needed. The spread's kappas are forecast as a VAR(1)
    that is independent of the reference.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = kappa1(t) + u kappa2(t) + (u^2 - mean u^2) kappa3(t)
        where x is the age, t is the year, u = x - the mean fitted age,
        and the reference follows the model "m7"

    Constraints: The spread needs none. The reference has those of M7.

    Source: Villegas (2015, chapter 4), after the spread of Jarner and Kryger (2011).
    """
    return BookModel("M7-Saint", "m7", borrowed=3)


@mortality_model(fit_book)
def m7_plat(crossing_age: float | str = 100) -> BookModel:
    """Fit the M7-Plat book model: one index over M7, whose effect fades with age.

    The source finds it biased for a deprived book. The spread's kappa is forecast as an AR(1) that
    is independent of the reference.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = kappa(t) (xc - x) / (xc - the mean fitted age)
        where x is the age, t is the year, xc is the crossing age,
        and the reference follows the model "m7"

    Constraints: The spread needs none. The reference has those of M7.

    Source: Villegas (2015, chapter 4), after Plat (2009), "Stochastic portfolio specific mortality
        and the quantification of mortality basis risk".

    crossing_age: The age at which the book meets the reference, or "estimate".
    """
    estimated = (
        isinstance(crossing_age, str)
        and choose(crossing_age, ["estimate"], "crossing_age") == "estimate"
    )
    age = 100.0 if estimated else number(crossing_age, "crossing_age", 0, 1000)
    return BookModel("M7-Plat", "m7", crossing=age, estimates_crossing=estimated)
