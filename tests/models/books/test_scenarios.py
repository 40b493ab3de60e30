"""Books on shared paths of their reference, beside each book's own rates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.models.books.test_books import book, nation
from xlmort.models.books.model import fit_over
from xlmort.models.books.scenarios import Scenarios, StackedBook
from xlmort.parallel import Chunk
from xlmort.projection.process import BLOCK, Cells

BLOCKS = [Chunk(k, k * BLOCK, (k + 1) * BLOCK, 7) for k in (3, 4)]


def shared(fit, years):
    cells = Cells.grid(np.array(years), np.array([0, 11, 19]))
    return Scenarios(fit.future("fitted").reference, cells, BLOCKS)


@pytest.mark.parametrize(
    "model",
    [
        "m7-m5",
        "cf-cohorts",
        "m7-m6; link=log",
        "rellc-cohorts; spread=random walk with drift",
        pytest.param("m7-plat; spread=random walk", marks=pytest.mark.slow),
        pytest.param("m7-m7", marks=pytest.mark.slow),
    ],
)
def test_shared_paths_give_each_book_its_own_rates(model):
    first = xm.fit(model, book(), reference=nation())
    scenarios, data = shared(first, [2008, 2013, 2030]), first.window.data
    # The second book is shorter at both ends, so it needs more years of shocks.
    shorter = data.select(years=(int(data.years[1]), int(data.years[-2])))
    for fit in (first, fit_over(first.book_model, shorter, first.reference, first.kind)):
        drawn = np.random.default_rng(1).poisson(fit.window.deaths, (3, *fit.window.deaths.shape))
        replicates = [r for r in fit.forecaster.refits(drawn.astype(float)) if r]
        assert len(replicates) > 1
        for paths in (fit.future("fitted"), fit.forecaster.replicated(replicates, "fitted")):
            rates = np.hstack([paths.rates(0, scenarios.cells, block) for block in BLOCKS])
            assert_allclose(scenarios.q(StackedBook(paths)), -np.expm1(-rates), rtol=1e-11)


def test_a_year_before_the_book_is_refused():
    fit = xm.fit("cf-cohorts", book(), reference=nation())
    before = int(fit.window.years[0]) - 1
    with pytest.raises(xm.InputError, match=f"no rates for {before}"):
        shared(fit, [before, 2020]).q(StackedBook(fit.future("fitted")))
