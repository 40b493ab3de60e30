"""The gravity model (Dowd and others, 2011), as a book model."""

from xlmort.models.books.model import fit_book
from xlmort.models.books.terms import BookModel
from xlmort.models.description import mortality_model


@mortality_model(fit_book)
def gravity() -> BookModel:
    """Fit the gravity book model: an age-period-cohort spread, over an APC reference.

    The source finds that the error in the book's gamma swamps the result. The spread's kappa and
    gamma are each forecast as an AR(1) that is independent of the reference.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = alpha(x) + kappa(t) + gamma(t - x)
        where x is the age, t is the year, and the reference follows the model "apc"

    Constraints: kappa sums to 0 over the years. Over the book's years of birth c, gamma(c) and c
        gamma(c) each sum to 0. The reference has the same constraints.

    Source: Dowd and others (2011), "A gravity model of mortality rates for two related
        populations", in the form of Villegas (2015, chapter 4).
    """
    return BookModel("Gravity", "apc", static=True, borrowed=1, cohort=True)
