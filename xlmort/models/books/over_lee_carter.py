"""Book models over Lee-Carter with cohorts: CAE, CF and RelLC+Cohorts (Villegas, 2015)."""

from xlmort.models.books.model import fit_book
from xlmort.models.books.terms import BookModel
from xlmort.models.description import mortality_model


@mortality_model(fit_book)
def cae_cohorts() -> BookModel:
    """Fit the CAE+Cohorts book model: the common age effect, over Lee-Carter with cohorts.

    The source recommends it for assessing basis risk. The spread's kappa is forecast as an AR(1)
    that is independent of the reference.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = alpha(x) + beta_reference(x) kappa(t)
        where x is the age, t is the year, and the reference follows the model "rh"

    Constraints: kappa sums to 0 over the years. The reference has the constraints of
        Renshaw-Haberman.

    Source: Villegas (2015, chapter 4), after the common age effect model of Kleinow (2015).
    """
    return BookModel("CAE+Cohorts", "rh", static=True, borrowed=1)


@mortality_model(fit_book)
def cf_cohorts() -> BookModel:
    """Fit the CF+Cohorts book model: a constant spread by age, over Lee-Carter with cohorts.

    The spread never changes, so the model has no basis risk by construction. That makes it good for
    valuation, and unsuitable for judging a hedge.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = alpha(x)
        where x is the age, t is the year, and the reference follows the model "rh"

    Constraints: The spread needs none. The reference has the constraints of Renshaw-Haberman.

    Source: Villegas (2015, chapter 4), after the common factor model of Li and Lee (2005).
    """
    return BookModel("CF+Cohorts", "rh", static=True)


@mortality_model(fit_book)
def rellc_cohorts() -> BookModel:
    """Fit the RelLC+Cohorts book model: a Lee-Carter spread, over Lee-Carter with cohorts.

    The source finds that a beta estimated from a book is erratic. The spread's kappa is forecast as
    an AR(1) that is independent of the reference.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = alpha(x) + beta(x) kappa(t)
        where x is the age, t is the year, and the reference follows the model "rh"

    Constraints: beta sums to 1 over the ages, or its absolute values do if it sums to almost
        nothing. kappa sums to 0 over the years. The reference has the constraints of
        Renshaw-Haberman.

    Source: Villegas (2015, chapter 4).
    """
    return BookModel("RelLC+Cohorts", "rh", static=True, free=True)
