"""Rates in any layout, such as a statistical office's life tables, as tables by sex."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.data.intake.contents import Contents
from xlmort.data.intake.cubes import Cube
from xlmort.data.intake.rates import as_fractions, refuse_hidden_cohorts
from xlmort.errors import InputError
from xlmort.findings import CLOSING_RULE, LEFT_OUT, Finding, doubtful, note
from xlmort.names import runs
from xlmort.projection.closing import close
from xlmort.projection.endings import THIN_AGE
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.generations import generations_code
from xlmort.projection.rate_tables import says_no_rate
from xlmort.strata import labels
from xlmort.types import Sex

# The name of a table that came from no file.
GIVEN = "given table"


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A table of mortality or improvements as it was read, before it becomes a Basis.

    ``table`` is a Series by age or a DataFrame of ages by years; by sex, a dict of those.

    ``select`` has any select rates, likewise, by age at selection and duration. ``sex`` is that of
    a single table, if its source says. With ``by_cohort`` the years are years of birth. ``texts``
    are the source's titles, headings and names. ``from_a_basis`` marks a Basis's own improvements.
    """

    name: str
    measure: str
    table: Any
    warnings: tuple[Finding, ...] = ()
    sex: Sex | None = None
    select: Any = None
    by_cohort: bool = False
    texts: tuple[str, ...] = ()
    from_a_basis: bool = False


def tabulated(
    contents: Contents,
    wanted: str | None,
    year: int | None = None,
    closing: str = "kannisto",
    whole: bool = False,
) -> Tabulated:
    """The table of q, mu or survivors in a source, in that order of preference.

    ``wanted`` asks for one measure, and ``year`` picks one year of several.

    With ``whole`` no year or age is filled in or left out, as suits a range that was selected.
    """
    options, by_measure = contents.options, contents.by_measure
    choices = [wanted, "rate", None] if wanted else ["q", "mu", "survivors"]
    if (cube := contents.first_of(*choices)) is None:
        advice = (
            "read reads deaths and exposures" if "deaths" in by_measure else "A basis needs q or mu"
        )
        if by_measure.keys() & {"rate", None}:
            advice = "Say which they are with the option measure=q or measure=mu"
        elif contents.is_life_table and wanted in ("q", "mu"):
            advice = f"It has no {wanted}, so give it as the argument survivors"
        raise InputError(f"{contents.describe()}. {advice}.")
    measure = wanted or str(cube.facts.measure)
    for what in ("group", "cause"):
        if len(several := labels(cube.strata, what)) > 1:
            raise InputError(
                f"{cube.name} has several {what}s: {', '.join(several[:6])}. Choose with the "
                "option group."
            )
    refuse_hidden_cohorts(cube, options)
    left_out = contents.account(cube).warnings()
    cube, warnings = (cube, []) if whole else _chosen_years(cube, year)
    generations = cube.facts.by_cohort and cube.years.size > 1
    if cube.facts.by_cohort and not generations:
        birth = int(cube.years[0])
        born = f"those born in {birth}" if birth else "one generation"
        code = generations_code(birth, birth) if birth else ""
        warnings.append(note(f"These are the rates of {born}, and serve only them.", code))
    if measure in ("q", "mu", "improvements"):
        cube = as_fractions(cube, options, measure)
    values = _by_single_age(cube, measure, contents)
    if generations:
        _refuse_unfinished_generations(cube)
    if measure in ("q", "mu") and not whole:
        values = _without_holes(values, cube, measure, closing, warnings)
    ages = cube.ages[0] + np.arange(values.shape[2])
    frames = (pd.DataFrame(of_stratum.T, ages, cube.years) for of_stratum in values)
    tables = {
        s.sex: f
        if cube.years.size > 1
        or (
            (whole or wanted == "improvements")
            and cube.years[0]
            and not cube.facts.by_cohort
            and "the year" not in cube.facts.reading["from titles and names"]
        )
        else f.iloc[:, 0]
        for s, f in zip(cube.strata, frames, strict=True)
    }
    name = f"{cube.facts.subject} ({cube.name})" if cube.facts.subject else cube.name
    warnings = [*cube.warnings, *warnings, *left_out]
    return Tabulated(
        name, measure, tables.get(None, tables), tuple(warnings), by_cohort=generations
    )


def _refuse_unfinished_generations(cube: Cube) -> None:
    """Observed rates of those still alive stop short, and cannot be valued as a projection."""
    known = np.asarray(~np.isnan(cube.values).all(axis=0))
    last_ages = np.where(known, cube.ages, -1).max(axis=1)
    unfinished = known.any(axis=1) & (last_ages < min(THIN_AGE, last_ages.max()))
    if unfinished.any():
        raise InputError(
            f"{cube.name} holds the rates of those born in {runs(cube.years)}, and has none at old "
            f"ages for {runs(cube.years[unfinished])}. Give one of these as the year."
        )


def _chosen_years(cube: Cube, year: int | None) -> tuple[Cube, list[Finding]]:
    known = np.asarray(~np.isnan(cube.values).all(axis=(0, 2)))
    if not known.any():
        raise InputError(f"{cube.name} has no numbers.")
    if year is not None and cube.years.size > 1:
        if year not in cube.years[known]:
            raise InputError(
                f"{cube.name} has no rates for {year}; it has {runs(cube.years[known])}."
            )
        cube, known = cube.part(years=cube.years == year), np.ones(1, dtype=np.bool_)
    if cube.facts.by_cohort:
        return cube, []
    if year is not None and cube.years[0] not in (0, year):
        return cube, [
            doubtful(f"{cube.name} says that its rates are for {cube.years[0]}, not {year}.")
        ]
    last = int(np.flatnonzero(known)[-1])
    first = int(np.flatnonzero(~np.append(False, known[:last]))[-1])
    lacking, kept = runs(cube.years[~known]), runs(cube.years[first : last + 1])
    left_out = note(f"{cube.name} has no rates for {lacking}, so the table is of {kept}.", LEFT_OUT)
    return cube.part(years=slice(first, last + 1)), [] if known.all() else [left_out]


def _by_single_age(cube: Cube, measure: str, contents: Contents) -> Floats:
    """A band's force holds throughout it, and an open group's to the end of the table."""
    values, widths = cube.values, cube.widths
    if (
        measure == "q"
        and contents.is_life_table
        and (values[..., -1] == 1).all()
        and "mu" in contents.by_measure
    ):
        # Its last age is an open group, whose rate the table gives beside that q.
        rates = contents.first_of("mu")
        if (
            rates
            and rates.values.shape[::2] == values.shape[::2]
            and np.isin(cube.years, rates.years).all()
        ):
            values, widths = values.copy(), np.append(widths[:-1], np.inf)
            values[..., -1] = -np.expm1(
                -rates.values[:, cube.years - rates.years[0], -1]
                / (contents.options.per or rates.facts.per or 1)
            )
    if (widths == 1).all() or (measure not in ("q", "mu") and (widths[:-1] == 1).all()):
        return values
    if measure == "survivors":
        raise InputError(f"{cube.name} has survivors by age band. Give its q or mu.")
    if measure == "q" and says_no_rate(widths, values):
        values, widths = values[..., :-1], widths[:-1]
    closed = np.isfinite(widths)
    if measure == "q":
        values = np.where(closed & (widths > 1), 1 - (1 - values) ** (1 / widths), values)
    return np.repeat(
        values,
        np.where(closed, widths, max(LAST_AGE + 1 - cube.ages[-1], 1)).astype(np.int64),
        axis=2,
    )


def _without_holes(
    values: Floats, cube: Cube, measure: str, closing: str, warnings: list[Finding]
) -> Floats:
    """Fill in by the closing rule where the lives have run out or the table ends in zeros."""
    first = int(cube.ages[0])
    values = values[..., : LAST_AGE + 1 - first]
    values = values[
        ..., : np.flatnonzero(~np.isnan(values).all(axis=(0, 1))).max(initial=-1) + 1
    ].copy()
    old = first + np.arange(values.shape[2]) >= THIN_AGE
    ending = np.logical_and.accumulate(~(values > 0)[..., ::-1], axis=2)[..., ::-1]
    # A generation table may skip whole years of birth.
    holes = old & (np.isnan(values) | ending) & ~np.isnan(values).all(axis=2, keepdims=True)
    for s, t in np.argwhere(holes.any(axis=2)):
        by_age = values[s, t]
        solid = by_age[: np.argmax(old & ~((by_age > 0) & (by_age < 1)))]
        if solid.size and not np.isnan(solid).any() and (solid < 1).all():
            mu = close(-np.log1p(-solid[None]) if measure == "q" else solid[None], first, closing)[
                0
            ][0, : by_age.size]
            by_age[holes[s, t]] = (-np.expm1(-mu) if measure == "q" else mu)[holes[s, t]]
    if holes.any():
        ages = runs(first + np.flatnonzero(holes.any(axis=(0, 1))))
        warnings.append(
            note(
                f"Where {cube.name} has no rate at ages {ages}, the {closing} rule gives one.",
                CLOSING_RULE,
            )
        )
    return values
