"""A book's spread over its reference: its refits, and its rates and values on many paths."""

import math

import numpy as np

from xlmort_core.compiling import Flags, Floats, Ints, kernel
from xlmort_core.gapc import HIGHEST_LOG_RATE
from xlmort_core.vector_math import exp


@kernel
def settle_spreads(
    logit: bool,
    deaths: Floats,
    at_risk: Floats,
    offset: Floats,
    beta: Floats,
    inverse: Floats,
    limits: Floats,
    most_steps: int,
    values: Floats,
    settled: Flags,
) -> None:
    """Move ``values`` by ``inverse`` times their scores, until these are within their ``limits``.

    The link is offset(t, x) + alpha(x) + beta(x) . kappa(t). ``values`` holds any alpha and then
    each year's kappa, and like ``deaths`` has a last axis of replicates. A replicate that has
    settled stays as it is, so that it does not depend on the others.
    """
    years, ages, count = deaths.shape
    terms, size = beta.shape[0], values.shape[0]
    levels = size - years * terms
    scores, row = np.empty((size, count)), np.empty(count)
    for _ in range(most_steps):
        for i in range(size):
            for r in range(count):
                scores[i, r] = 0.0
        for t in range(years):
            first = levels + t * terms
            for x in range(ages):
                known, lives = offset[t, x], at_risk[t, x]
                for r in range(count):
                    row[r] = known
                if levels:
                    for r in range(count):
                        row[r] += values[x, r]
                for k in range(terms):
                    loading = beta[k, x]
                    for r in range(count):
                        row[r] += loading * values[first + k, r]
                if logit:
                    for r in range(count):
                        row[r] = deaths[t, x, r] - lives / (1.0 + exp(-row[r]))
                else:
                    for r in range(count):
                        row[r] = deaths[t, x, r] - lives * exp(row[r])
                if levels:
                    for r in range(count):
                        scores[x, r] += row[r]
                for k in range(terms):
                    loading = beta[k, x]
                    for r in range(count):
                        scores[first + k, r] += loading * row[r]
        moving = 0
        for r in range(count):
            done = True
            for i in range(size):
                done = done and abs(scores[i, r]) < limits[i]
            settled[r] = done
            moving += not done
        if not moving:
            return
        for i in range(size):
            for r in range(count):
                row[r] = 0.0
            for j in range(size):
                weight = inverse[j, i]
                if weight != 0.0:
                    for r in range(count):
                        row[r] += weight * scores[j, r]
            for r in range(count):
                values[i, r] += 0.0 if settled[r] else row[r]


@kernel
def spread_indices(
    transition: Floats, constant: Floats, root: Floats, shocks: Floats, indices: Floats
) -> None:
    """x(t) = constant + transition x(t-1) + root z(t), from the first row of ``indices``.

    Every array has a last axis of paths, so each path has a process of its own.
    """
    years, terms, paths = indices.shape
    for t in range(1, years):
        for i in range(terms):
            for p in range(paths):
                indices[t, i, p] = constant[i, p]
            for j in range(terms):
                for p in range(paths):
                    indices[t, i, p] += (
                        transition[i, j, p] * indices[t - 1, j, p] + root[i, j, p] * shocks[t, j, p]
                    )


@kernel
def book_probabilities(
    logit: bool,
    known: Floats,
    static: Floats,
    loadings: Floats,
    indices: Floats,
    rows: Ints,
    chosen: Ints,
    q: Floats,
) -> None:
    """Fill ``q``, cells by paths, from the link known + static + loadings . indices.

    ``static`` and each of ``loadings`` are cells by replicates, of which each path has ``chosen``
    one. A cell's year is its one of the ``rows`` of ``indices``.
    """
    cells, paths = q.shape
    link = np.empty(paths)
    for cell in range(cells):
        for p in range(paths):
            link[p] = known[cell, p] + static[cell, chosen[p]]
        for k in range(indices.shape[1]):
            year = rows[cell]
            for p in range(paths):
                link[p] += loadings[k, cell, chosen[p]] * indices[year, k, p]
        for p in range(paths):
            link[p] = exp(HIGHEST_LOG_RATE if link[p] > HIGHEST_LOG_RATE else link[p])
        if logit:
            for p in range(paths):
                q[cell, p] = link[p] / (1.0 + link[p])
        else:
            for p in range(paths):
                q[cell, p] = -math.expm1(-link[p])


@kernel
def survival_sums(p: Floats, amounts: Floats, totals: Floats) -> None:
    """Fill ``totals`` with sum_h amounts(h) product_(i<=h) p(i), where p is ages by paths."""
    for path in range(totals.size):
        totals[path] = 0.0
    for age in range(amounts.size - 1, -1, -1):
        amount = amounts[age]
        for path in range(totals.size):
            totals[path] = (totals[path] + amount) * p[age, path]
