"""The book's cells, lined up with its reference's."""

from dataclasses import replace

import numpy as np

from xlmort.arguments import Span, span
from xlmort.arrays import Flags
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.models.books.terms import BookModel
from xlmort.models.weights import refuse_bands, weighted_window
from xlmort.models.window import Window, closed_ages
from xlmort.names import runs
from xlmort.strata import Stratum, labels, only
from xlmort.types import Ages

DEFAULT_AGES = 60, 89


def matched(book: Experience, reference: Experience) -> tuple[int, ...]:
    """For each of the book's strata, the reference's: the same sex, and group if it has any."""
    if book.strata[0].cause and not reference.strata[0].cause:
        raise InputError(f"{book.name} is split by cause and {reference.name} is not. Sum them.")
    split = [field for field in Stratum._fields if labels(reference.strata, field)]
    try:
        return tuple(
            only(reference.strata, *(getattr(s, f) if f in split else None for f in s._fields))
            for s in book.strata
        )
    except InputError as error:
        raise InputError(
            f"the sexes or groups of {book.name} do not line up with those of the reference. "
            f"Select the same from each. Of the reference: {error}"
        ) from None


def needed_part(book: Experience, reference: Experience) -> Experience:
    """The reference without the sexes and groups that the book lacks."""
    used = [reference.strata[i] for i in matched(book, reference)]
    sexes, groups, causes = (labels(used, field) or None for field in ("sex", "group", "cause"))
    return reference.select(sex=sexes, group=groups, cause=causes)


def age_span(ages: Ages | None, reference: Experience) -> Span:
    """The ages asked for, or else the default ones that the reference has."""
    if ages is not None:
        return span(ages, "ages")
    first, last = closed_ages(reference)
    if last < DEFAULT_AGES[0] or first > DEFAULT_AGES[1]:
        raise InputError(f"{reference.name} has none of the default ages, 60-89. Give the ages.")
    return max(first, DEFAULT_AGES[0]), min(last, DEFAULT_AGES[1])


def book_window(model: BookModel, data: Experience, reference: Window, link: str) -> Window:
    """The book's window, from ``data`` that are already cut to the ages and years asked for."""
    ages = int(data.ages[0]), int(data.ages[-1])
    # Where the reference has no weight, its rates are interpolated and would pass for a spread.
    unweighted = {*reference.excluded, *reference.years[~reference.weighted].tolist()}
    window = weighted_window(data, ages, None, sorted(unweighted), link=link)
    refuse_bands(window, "a book model needs")
    for what, needed, held in (
        ("ages", window.ages, reference.ages),
        ("years", window.data.years, reference.data.years),
    ):
        if outside := sorted({*needed.tolist()} - {*held.tolist()}):
            raise InputError(
                f"the book must lie within its reference, but {data.name} has {what} "
                f"{runs(outside)}, and {reference.data.name} covers {runs(held)}. Fit only {what} "
                "that the reference has, or extend it."
            )
    return _without_the_deathless(model, window)


def _without_the_deathless(model: BookModel, window: Window) -> Window:
    """The window with no weight for any age or cohort that has no deaths.

    Its parameter would otherwise go to minus infinity.
    """
    data, born = window.data, window.years[:, None] - window.ages
    axes = {"ages": np.broadcast_to(window.ages, born.shape)} if model.static else {}
    axes |= {"cohorts": born} if model.cohort else {}
    kept: Flags = window.exposure > 0
    notes = []
    for has_weight, deaths, stratum in zip(kept, window.deaths, data.strata, strict=True):
        for axis, label in axes.items():
            if empty := sorted({*label[has_weight].tolist()} - {*label[deaths > 0].tolist()}):
                has_weight &= ~np.isin(label, empty)
                notes.append(
                    note(
                        f"In {data.name} ({stratum}), the {axis} {runs(empty)} have no deaths. "
                        f"They get no weight in {model.name}, and take their spread from their "
                        "neighbours."
                    )
                )
        if not (deaths.any() and has_weight[window.weighted].any(axis=1).all()):
            raise InputError(
                f"{data.name} ({stratum}) has too few deaths for {model.name}: {deaths.sum():,.0f} "
                f"at ages {data.age_range} in {runs(window.years)}. Pool more data."
            )
    exposure = np.where(kept, window.exposure, 0.0)
    return replace(window, exposure=exposure, warnings=(*window.warnings, *notes))
