"""A book model over a reference model that the user chooses."""

from xlmort.arguments import whole_number
from xlmort.models.books.model import fit_book
from xlmort.models.books.terms import BookModel
from xlmort.models.description import mortality_model
from xlmort.types import Model


@mortality_model(fit_book)
def custom_book(reference_model: Model = "rh", indices: int = 1) -> BookModel:
    """Fit a book as a spread over any age-period-cohort model of the reference.

    The spread has a level at each age, and indices of its own on the reference's first betas. The
    spread's kappas are forecast as a VAR(1) that is independent of the reference.

    Formula:
        logit q_book(x, t) = logit q_reference(x, t) + spread(x, t)
        spread(x, t) = alpha(x) + the sum over i of beta_reference_i(x) kappa_i(t)
        where x is the age, t is the year, and i runs from 1 to the number of indices

    Constraints: Each kappa sums to 0 over the years. The reference has the constraints of its own
        model.

    Source: The general form of the book models in Villegas (2015, chapter 4).

    reference_model: The reference's model, such as "rh" or "plat". It may be any
        age-period-cohort model that has no offset.
    indices: How many period indices the spread has, from 0 to 2.
    """
    count = whole_number(indices, "indices", 0, 2)
    return BookModel("Custom book", reference_model, static=True, borrowed=count)
