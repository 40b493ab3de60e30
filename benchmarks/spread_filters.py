"""What the national and fund spreads cost, beside the plain one."""

from collections.abc import Iterator

from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks.measuring import Row, best_times, duration
from benchmarks.populations import own_and_reference
from xlmort.models.one_year import OneYearRefit
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells

TRIALS = 4096
_TERMS = {"age": 70, "sex": "male", "interest": 0.03, "jump_off": "filtered"}


def _row(work: str, ours: float, plain: float, most: float) -> Row:
    ratio = ours / plain
    beside = f"plain spread, {duration(plain)}"
    return Row(
        work, duration(ours), beside, f"{ratio:.1f} times", f"at most {most:g}", ratio <= most
    )


def cost() -> Iterator[Row]:
    """The hardest case: shock years, and data that run three years past the reference's."""
    own, reference = own_and_reference()
    last = int(reference.years[-1])
    reference = reference.select(years=(int(reference.years[0]), last - 3))
    options = {"plain": {}} | {
        spread: {"spread": spread, "shock_years": f"{last - 4}-{last - 2}"}
        for spread in ("national", "fund")
    }

    def fit(spread: str) -> xm.Fit:
        """Fit and forecast, since some of the filtering waits for the first forecast."""
        fitted = xm.fit("saint", own, reference=reference, **options[spread])
        fitted.forecast(jump_off="filtered")
        return fitted

    fits = {spread: fit(spread) for spread in options}
    fitting = best_times(*(lambda s=spread: fit(s) for spread in options), repeats=5, burst=3)
    trials = best_times(
        *(lambda f=f: xm.one_year_var(f, trials=TRIALS, **_TERMS) for f in fits.values()), repeats=3
    )
    for i, spread in enumerate(list(options)[1:], 1):
        _check_against_whole_refits(fits[spread])
        yield _row(f"SAINT fit and forecast, {spread} spread", fitting[i], fitting[0], 3)
        yield _row(
            f"One-year VaR per trial, {spread} spread", trials[i] / TRIALS, trials[0] / TRIALS, 5
        )


def _check_against_whole_refits(fit: xm.Fit) -> None:
    quick, chunk = fit.one_year_refit("filtered"), Chunk(0, 0, 4, 1)
    whole = OneYearRefit(fit, "filtered", quick.held)
    cells = Cells.grid([fit.last_data_year + 10], [50])
    assert_allclose(*(r.refits(chunk, [1])[0].rates(1, cells, chunk) for r in (quick, whole)), 1e-7)
