"""Age bands spread over single ages, keeping every band's deaths and exposure."""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.experience import Experience
from xlmort.findings import note


def ungrouped(data: Experience) -> Experience:
    """The data by single ages. An open group stays as it is, and a missing band stays missing.

    Exposure follows a monotone cubic through its running total. Deaths follow that exposure times
    a rate whose log is straight between the bands' mean ages.
    """
    closed = np.isfinite(data.widths)
    widths = data.widths[closed].astype(np.int64)
    if (widths == 1).all():
        return data
    ages = data.ages[0] + np.arange(widths.sum())
    grids = np.empty((2, *data.deaths.shape[:2], ages.size))
    for s, t in np.ndindex(data.deaths.shape[:2]):
        grids[:, s, t] = _one_year(data.deaths[s, t, closed], data.exposure[s, t, closed], widths)
    deaths, exposure = (
        np.concatenate([single, array[..., ~closed]], axis=-1)
        for single, array in zip(grids, (data.deaths, data.exposure), strict=True)
    )
    estimated = note(
        f"The single ages of {data.name} are estimated from its {widths.size} bands. They are "
        "smoother than real ones and show no cohorts, so a fit's dispersion means little."
    )
    return replace(
        data,
        ages=np.append(ages, data.ages[~closed]),
        widths=np.append(np.ones(ages.size), data.widths[~closed]),
        deaths=deaths,
        exposure=exposure,
        warnings=(*data.warnings, estimated),
    )


def _one_year(deaths: Floats, exposure: Floats, widths: Ints) -> tuple[Floats, Floats]:
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    band, edges = np.repeat(np.arange(widths.size), widths), np.append(0, widths.cumsum())
    totals = np.append(0.0, np.nancumsum(exposure))
    shape = np.diff(PchipInterpolator(edges, totals)(np.arange(band.size + 1))).clip(0)

    def shared(amounts: Floats, weights: Floats) -> Floats:
        weights = np.where(np.bincount(band, weights)[band] > 0, weights, 1.0)
        return amounts[band] * weights / np.bincount(band, weights)[band]

    ages, known = np.arange(band.size), (deaths > 0) & (exposure > 0)
    rates = np.ones(band.size)
    if known.sum() > 1:
        means = np.bincount(band, ages * shared(np.ones(widths.size), shape))[known]
        rates = np.exp(make_interp_spline(means, np.log(deaths[known] / exposure[known]), 1)(ages))
    return shared(deaths, shape * rates), shared(exposure, shape)
