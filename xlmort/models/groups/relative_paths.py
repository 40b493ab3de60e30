"""A relative model's rates: the reference's, times each group's ratio to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.findings import Finding
from xlmort.models.forecasting.linear_rates import LinearRates
from xlmort.models.groups.expansion import Bands, fading
from xlmort.models.groups.topping import rates_at
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess

# Far above the streams of the reference, whose shocks are independent of the groups'.
_GROUP_STREAM = 2**30


@dataclass(frozen=True, eq=False)
class RelativePaths:
    """A RateProcess. Stratum i follows the reference's ``follows[i]``.

    Of ``terms``, only the age functions and indices are used. The reference's table starts
    ``younger`` ages before ours. A ratio is 1 from ``convergence_age`` on. If ``banded``, each age
    in a band has the band's rate. ``shifts``, by stratum and band, are added to the log ratio after
    the year ``shifted_after``.
    """

    reference: RateProcess
    follows: Sequence[int]
    younger: int
    terms: LinearRates
    bands: Bands
    convergence_age: int
    banded: bool
    warnings: tuple[Finding, ...] = ()
    shifts: Floats | None = None
    shifted_after: int = 0

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates of the cells, by the chunk's paths or on the central path."""
        bands, source = self.bands, self.follows[stratum]
        ages = cells.ages + bands.ages[0]
        years, rows = np.unique(cells.years, return_inverse=True)
        ratios = self._log_ratios(stratum, years, chunk)
        rates = self.reference.rates(source, Cells(cells.years, cells.ages + self.younger), chunk)

        inside = ages <= (bands.last_age if self.banded else bands.knot)
        if self.banded:
            band = bands.ages.searchsorted(ages[inside], "right") - 1
            means = self._band_means(source, cells.years[inside], band, chunk)
            rates[inside] = np.exp(means + ratios[band, rows[inside]])
        else:
            line = bands.line(np.arange(bands.ages[0], bands.knot + 1))
            # Only two neighbouring bands have any weight.
            left = np.minimum((line != 0).argmax(axis=1), bands.ages.size - 2)
            x, t = cells.ages[inside], rows[inside]
            low, high = (line[x, left[x] + k, None] * ratios[left[x] + k, t] for k in (0, 1))
            rates[inside] *= np.exp(low + high)
        if (older := ~inside & (ages < self.convergence_age)).any():
            before, start = np.tensordot(bands.top_lines(), ratios, 1)
            steps, j = self.convergence_age - 1 - bands.knot, ages[older] - bands.knot
            rates[older] *= np.exp(fading(before, start, steps, rows[older], j))
        return rates

    def _log_ratios(self, stratum: int, years: Ints, chunk: Chunk | None) -> Floats:
        """The logs of a stratum's ratios to the reference, bands by years by paths."""
        terms, index = self.terms, slice(stratum, stratum + 1)
        last_year = int(years.max(initial=terms.first_year))
        functions = terms.functions[stratum].chosen(terms.period.chosen(chunk))
        kappa = terms.period.paths(last_year, index, chunk, _GROUP_STREAM)
        alpha, beta = (
            v[self.bands.starts, None] for v in (functions.static, functions.loadings[0])
        )
        ratios = alpha + beta * kappa[years - terms.first_year, 0]
        if self.shifts is not None:
            ratios[:, years > self.shifted_after] += self.shifts[stratum, :, None, None]
        return ratios

    def _band_means(self, source: int, years: Ints, band: Ints, chunk: Chunk | None) -> Floats:
        """The mean of the reference's log rates over the ages of each cell's band."""
        count = self.bands.ages.size
        keys, places = np.unique(years * count + band, return_inverse=True)
        years, band = np.divmod(keys, count)
        widths = self.bands.widths[band]
        firsts = widths.cumsum() - widths
        ages = np.repeat(self.bands.starts[band] + self.younger - firsts, widths)
        ages += np.arange(ages.size)
        rates = rates_at(self.reference, source, np.repeat(years, widths), ages, chunk)
        logs = np.log(np.maximum(rates, 1e-300))
        return (np.add.reduceat(logs, firsts) / widths[:, None])[places]
