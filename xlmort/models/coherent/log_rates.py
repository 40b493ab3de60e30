"""Crude log rates with no holes in them, and their principal components."""

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.checks import name_cells
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.window import Window
from xlmort.names import counted, runs

# An age needs exposure in more than this share of the years, or most of it would be made up.
LEAST_SHARE = 0.5
_FILLING_ROUNDS = 100
# Once the first eigenvalue has this share of the sum of squares of them all, each product with the
# matrix leaves a two-hundredth of a vector's error.
_DOMINANT, _PRODUCTS, _MOST_SQUARINGS = 0.99, 6, 16
_SPARSE = 0.05
# A log rate on this many deaths has a standard error of a third.
_FEW_DEATHS, _NOISY_SHARE, _RECENT_YEARS = 10, 0.1, 5


def crude_logs(window: Window) -> Floats:
    """The crude log rates, as strata by years with weight by ages."""
    pairs = zip(window.deaths[:, window.weighted], window.exposure[:, window.weighted], strict=True)
    return np.array([log_rates(deaths, exposure) for deaths, exposure in pairs])


def pooled(window: Window, members: list[int]) -> tuple[Floats, Floats]:
    """The deaths and exposure of some populations together, in the years with weight.

    A cell that one population lacks is left out of the pool, so that its make-up does not change.
    """
    whole = ~window.data.missing[members, : window.years.size].any(axis=0)
    deaths, exposure = (
        (values[members].sum(axis=0) * whole)[window.weighted]
        for values in (window.deaths, window.exposure)
    )
    if (thin := (exposure > 0).sum(axis=0) < 2).any():
        raise InputError(
            f"the populations in {window.data.name} do not line up: at ages "
            f"{runs(window.ages[thin])} there are not two years that all of them have. Fit other "
            "ages, or fill in the missing cells."
        )
    return deaths, exposure


def log_rates(deaths: Floats, exposure: Floats) -> Floats:
    """Log rates by year and age. A cell with no deaths gets half a one, and a hole is filled."""
    known = exposure > 0
    logs = np.log(np.where(deaths > 0, deaths, 0.5) / np.where(known, exposure, 1.0))
    return logs if known.all() else _filled(logs, known)


def with_last_year(deaths: Floats, exposure: Floats, last_deaths: Floats) -> Floats:
    """``log_rates`` for each row of deaths in the last year, as trials by years by ages."""
    if not (exposure > 0).all():
        return np.array([log_rates(np.vstack([deaths[:-1], own]), exposure) for own in last_deaths])
    logs = np.empty((len(last_deaths), *deaths.shape))
    logs[:, :-1] = log_rates(deaths[:-1], exposure[:-1])
    logs[:, -1] = log_rates(last_deaths, exposure[-1])
    return logs


def _filled(logs: Floats, known: Flags) -> Floats:
    """Fill each age's holes from its regression on the year's mean log rate.

    A principal component would do badly in place of that mean: it is drawn to the noisy oldest
    ages, which are the ones with holes.
    """
    means = logs.mean(axis=0, where=known)
    filled = np.where(known, logs, means)
    for _ in range(_FILLING_ROUNDS):
        level = np.broadcast_to(filled.mean(axis=1, keepdims=True), logs.shape)
        level = level - level.mean(axis=0, where=known)
        squares = np.maximum((level**2).sum(axis=0, where=known), 1e-18)
        slopes = (level * (logs - means)).sum(axis=0, where=known) / squares
        previous, filled = filled, np.where(known, logs, means + slopes * level)
        if np.abs(filled - previous).max() < 1e-12:
            break
    return filled


def components(values: Floats, count: int, like: Floats | None = None) -> tuple[Floats, Floats]:
    """The first principal components of values that are years by ages.

    The results are the loadings, each a row of unit length, and the scores as years by components.
    A loading's sign gives it a positive sum, or makes it agree with the loading ``like``.
    """
    loadings = np.linalg.svd(values, full_matrices=False)[2][:count]
    sums = (loadings if like is None else loadings * like).sum(axis=1)
    loadings = loadings * np.where(sums < 0, -1.0, 1.0)[:, None]
    return loadings, values @ loadings.T


def first_components(values: Floats) -> tuple[Floats, Floats]:
    """The first of ``components`` for many tables at once, each with either sign.

    The loadings and the scores have a row for each table. They come from powers of the table's
    cross-products, which is many times as fast as finding all its singular vectors.
    """
    tables, years, ages = values.shape
    narrow = values if years <= ages else values.mT
    power, left = narrow @ narrow.mT, np.arange(tables)
    vectors, sizes = np.ones((tables, narrow.shape[1], 1)), np.einsum("nii->n", power)
    for _ in range(_MOST_SQUARINGS):
        # With a trace of 1, the sum of squares nears 1 as the first eigenvalue outgrows the rest.
        power /= np.maximum(sizes, 1e-300)[:, None, None]
        sizes = np.einsum("nij,nij->n", power, power)
        if (ready := sizes > _DOMINANT).any():
            done = power[ready]
            vector = done[np.arange(len(done)), np.einsum("nii->ni", done).argmax(axis=1), :, None]
            for _ in range(_PRODUCTS):
                vector = done @ vector
            vectors[left[ready]] = vector
            power, sizes, left = power[~ready], sizes[~ready], left[~ready]
        if not left.size:
            break
        power = power @ power
    loadings = (values.mT @ vectors if years <= ages else vectors)[..., 0]
    for table in left:
        loadings[table] = components(values[table], 1)[0][0]
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return loadings, (values @ loadings[..., None])[..., 0]


def log_findings(window: Window) -> list[Finding]:
    """Warnings about cells that have no deaths, few deaths or no exposure."""
    data, exposed, notes = window.data, window.exposure > 0, []
    if (empty := exposed & (window.deaths == 0)).any():
        notes.append(
            note(
                f"A rate of zero has no log, so in {counted(int(empty.sum()), 'cell')} of "
                f"{data.name} half a death stands in for none: {name_cells(data, empty)}."
            )
        )
    shares = empty.sum(axis=(1, 2)) / exposed.sum(axis=(1, 2))
    notes += [
        doubtful(
            f"{data.name} ({stratum}) is too small for a fit to log rates: {share:.0%} of its "
            "cells have no deaths, which biases the rates. Use ages with more deaths, or saint "
            "with a large population as the reference."
        )
        for stratum, share in zip(data.strata, shares, strict=True)
        if share > _SPARSE
    ]
    lately = window.deaths[:, window.weighted][:, -_RECENT_YEARS:].mean(axis=1)
    if (noisy := (lately < _FEW_DEATHS).any(axis=0)).mean() > _NOISY_SHARE:
        notes.append(
            doubtful(
                f"A fit to log rates weighs all ages alike, and {data.name} has lately had under "
                f"{_FEW_DEATHS} deaths a year at ages {runs(window.ages[noisy])}. Their noise "
                "moves the forecast at every age, and widens intervals, bootstraps and capital. To "
                "value pensions, fit the pension ages alone."
            )
        )
    if (holes := ~exposed & window.weighted[:, None]).any():
        notes.append(
            note(
                f"In {counted(int(holes.sum()), 'cell')} of {data.name} there is no exposure, so "
                "the log rate is filled in from the same age in other years: "
                f"{name_cells(data, holes)}."
            )
        )
    return notes
