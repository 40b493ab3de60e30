"""Poisson regressions of a population's deaths on its reference: log spread = y . r(x).

No estimate may rest on too few deaths. Where the observed deaths give a combination of the
coefficients a standard error above 0.5, a penalty supplies just the information that is lacking.
It pulls a year towards the all-years estimate, and that towards zero. A large population gets no
penalty at all, and so the plain maximum-likelihood estimates.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Flags, Floats, Ints
from xlmort.timeseries.bridging import bridge_gaps
from xlmort_core.scoring import yearly_regressions

_LEAST_INFORMATION = 1 / 0.5**2


@dataclass(frozen=True, eq=False)
class SpreadEstimates:
    """One stratum's regressions, for all years together and for each year.

    ``deaths``, and the deaths ``expected`` on the reference's rates, are years by ages. ``pooled``
    holds the coefficients of all years together, and ``yearly`` a row for each year.
    ``identified_terms`` counts the combinations of coefficients that the ages with exposure
    determine, and ``shrunk_years`` the years in which a penalty has to help with some of those.
    """

    regressors: Floats
    deaths: Floats
    expected: Floats
    weighted: Flags
    pooled: Floats
    pooled_covariance: Floats
    yearly: Floats
    sampling_covariance: Floats
    n_parameters: int
    identified_terms: int
    shrunk_years: int
    converged: bool

    @property
    def thin(self) -> bool:
        """Whether most years have too few deaths to stand alone."""
        return bool(self.shrunk_years > self.weighted.sum() / 2)

    def discounted(self, gain: float) -> Floats:
        """The coefficients of one regression on all years, in which older years count less.

        A year's weight is (1 - gain) to the power of the number of later years with weight.
        """
        later_years = self.weighted.sum() - np.cumsum(self.weighted)
        weights = (1 - gain) ** later_years[None, :]
        deaths, expected = weights @ self.deaths, weights @ self.expected
        penalties, _ = penalties_for(self.regressors, deaths)
        return regress(self.regressors, deaths, expected, penalties, self.pooled)[0][0]


def estimate_spread(
    regressors: Floats, deaths: Floats, expected: Floats, weighted: Flags
) -> SpreadEstimates:
    """Fit all years together and then each by itself; years with no weight are interpolated."""
    totals = deaths.sum(axis=0, keepdims=True), expected.sum(axis=0, keepdims=True)
    (pooled_penalty,), _ = penalties_for(regressors, totals[0])
    (pooled,), pooled_converged = regress(
        regressors, *totals, pooled_penalty, np.zeros(len(regressors))
    )
    penalties, supported = penalties_for(regressors, deaths)
    yearly, converged = regress(regressors, deaths, expected, penalties, pooled, None, weighted)
    bridge_gaps(yearly, weighted)

    information = _information(regressors, expected * np.exp(yearly @ regressors))[weighted]
    inverse = np.linalg.inv(information + penalties[weighted])
    identified_terms = int(np.linalg.matrix_rank(regressors[:, totals[1][0] > 0]))
    return SpreadEstimates(
        regressors=regressors,
        deaths=deaths,
        expected=expected,
        weighted=weighted,
        pooled=pooled,
        pooled_covariance=np.linalg.inv(_information(regressors, totals[0])[0] + pooled_penalty),
        yearly=yearly,
        sampling_covariance=inverse @ information @ inverse,
        n_parameters=round(float(np.trace(inverse @ information, axis1=1, axis2=2).sum())),
        identified_terms=identified_terms,
        shrunk_years=int((supported[weighted] < identified_terms).sum()),
        converged=converged and pooled_converged,
    )


def _information(regressors: Floats, deaths: Floats) -> Floats:
    """Fisher's information about the coefficients, as a matrix for each row of deaths."""
    products = (regressors[:, None] * regressors).reshape(-1, regressors.shape[1])
    # Not a matrix product: the threads that BLAS starts would compete with ours.
    return np.einsum("tx,kx->tk", deaths, products).reshape(len(deaths), len(regressors), -1)


def penalties_for(regressors: Floats, deaths: Floats) -> tuple[Floats, Ints]:
    """The penalty matrix for each row of deaths, and how many combinations need no penalty."""
    information = _information(regressors, deaths)
    penalties, supported = np.zeros_like(information), np.full(len(deaths), len(regressors))
    try:
        # Far quicker than eigenvalues, and shows that a large population needs none.
        np.linalg.cholesky(information - _LEAST_INFORMATION * np.eye(len(regressors)))
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(information)
        lacking = np.maximum(_LEAST_INFORMATION - eigenvalues, 0.0)
        penalties = (vectors * lacking[:, None, :]) @ vectors.transpose(0, 2, 1)
        supported = (lacking == 0).sum(axis=1)
    return penalties, supported


def regress(
    regressors: Floats,
    deaths: Floats,
    expected: Floats,
    penalties: Floats,
    centres: Floats,
    start: Floats | None = None,
    weighted: Flags | bool = True,
) -> tuple[Floats, bool]:
    """Fit a penalised Poisson regression to each row, pulled towards its ``centres``.

    The results are the coefficients and whether all converged. The other arguments broadcast along
    the rows of ``deaths``.
    """
    rows, terms = len(deaths), len(regressors)
    parameters = np.zeros((rows, terms + 1))
    parameters[:, :-1] = centres if start is None else start

    def writable(array: Floats | Flags | bool, *shape: int) -> Floats:
        """A writable copy, so that the kernel is compiled for one kind of array only."""
        return np.array(np.broadcast_to(array, shape), order="C")

    converged = yearly_regressions(
        writable(regressors, *regressors.shape),
        writable(deaths, *deaths.shape),
        writable(expected, *deaths.shape),
        np.ones(deaths.shape),
        writable(penalties, rows, terms, terms),
        writable(centres, rows, terms),
        writable(weighted, rows),  # type: ignore[arg-type]
        parameters,
    )
    return parameters[:, :-1].copy(), converged
