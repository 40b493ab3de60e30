"""The warnings of a risk model."""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats
from xlmort.findings import CLOSING_RULE, NOT_CREDIBLE, Finding, doubtful, note, unusable
from xlmort.names import counted, runs
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.studies.scenarios.baseline import FEWEST_YEARS, line_ages
from xlmort.studies.scenarios.estimates import Fitted
from xlmort.studies.scenarios.factors import Factors
from xlmort.studies.scenarios.mortality import Mortality

# A forecast is doubted if the rate of all causes at some age grows by this factor.
_RUNAWAY = 2
# Or if its extrapolated rate at this age is ever below this.
_VERY_OLD, _LEAST_RATE = 110, 0.15
# Mortality steepens in the eighties, so a line through younger ages falls short of it.
_TOO_YOUNG, _OLD_ENOUGH = 80, 89
# The share by which the fit may miss the last year's deaths, beyond chance, without remark.
_MISSED = 0.03


def _sex_prefix(sex: str | None) -> str:
    return f"{sex} " if sex else ""


def warnings(
    data: Mortality,
    extent: Extent,
    factors: Factors,
    fits: Sequence[Fitted],
    reference: Sequence[Floats],
) -> list[Finding]:
    """What the forecast rests on, and where it cannot be trusted."""
    notes = []
    for sex, rates in zip(data.sexes, reference if fits else (), strict=False):
        total = rates[: data.ages.size, [0, extent.horizon_year - extent.first_year]].sum(axis=2)
        growth = total[:, 1] / np.where(total[:, 0] > 0, total[:, 0], np.inf)
        if growth[x := int(np.argmax(growth))] > _RUNAWAY:
            cause = data.causes[np.argmax(rates[x, extent.horizon_year - extent.first_year])]
            notes.append(
                unusable(
                    f"NOT CREDIBLE: by {extent.horizon_year} the {_sex_prefix(sex)}rate at "
                    f"age {data.ages[x]} is {growth[x]:,.1f} times that of {extent.first_year}, "
                    f"led by {cause}. Use smoothing or slope_cap, or give projected rates.",
                    NOT_CREDIBLE,
                )
            )
    if data.ages[-1] < _VERY_OLD:
        at = _VERY_OLD - extent.first_age, slice(extent.horizon_year - extent.first_year + 1)
        if (least := min(rates[at].sum(axis=1).min() for rates in reference)) < _LEAST_RATE:
            notes.append(
                unusable(
                    f"NOT CREDIBLE: the extrapolated rate at age {_VERY_OLD} is as low as "
                    f"{least:.2g}, so life expectancies and annuities are too high. Give older "
                    "ages.",
                    NOT_CREDIBLE,
                )
            )
    if (last := data.ages[-1]) < _OLD_ENOUGH:
        error = "2 years or more" if last < _TOO_YOUNG else "a year"
        text = (
            f"data end at age {last}, and the rest is extrapolated. On national data that makes "
            f"life expectancy at 65 too high, often by {error}. Give ages to {_OLD_ENOUGH} or "
            "more, or use years_lived."
        )
        if last < _TOO_YOUNG:
            notes.append(unusable(f"NOT CREDIBLE: the {text}", NOT_CREDIBLE))
        else:
            notes.append(doubtful(f"The {text}"))
    for sex, fit in zip(data.sexes, fits, strict=False):
        t = np.flatnonzero(fit.expected.any(axis=(0, 2)))[-1:]
        observed, fitted = fit.deaths[:, t].sum(), fit.expected[:, t].sum()
        if abs(fitted - observed) > max(_MISSED * observed, 3 * fitted**0.5) and observed:
            notes.append(
                doubtful(
                    f"Straight trends miss the {_sex_prefix(sex)}deaths of "
                    f"{data.years[t[0]]} by {fitted / observed - 1:+.0%}, and the forecast starts "
                    "from them. Fit fewer years, or give projected rates."
                )
            )
    if not factors.names:
        notes.append(
            note(
                "With no risk factors there is no selection. This is plain cause deletion, which "
                "overstates the gain."
            )
        )
    if rising := sum(int((fit.baseline.slope > 0).sum()) for fit in fits):
        cause_rises = np.any([(fit.baseline.slope > 0).any(axis=0) for fit in fits], axis=0)
        names = [cause for cause, rises in zip(data.causes, cause_rises, strict=True) if rises]
        listed = ", ".join(names[:4]) + (" and others" if len(names) > 4 else "")
        notes.append(
            note(
                f"The baseline rises for ever in {counted(rising, 'cell')}, of {listed}. See the "
                "table rising."
            )
        )
    if sparse := sum(int(fit.baseline.sparse.sum()) for fit in fits):
        notes.append(
            note(
                f"In {counted(sparse, 'cell')} a cause has deaths in fewer than {FEWEST_YEARS} "
                "years, and so no trend of its own. See the table sparse."
            )
        )
    if data.ages[-1] < LAST_AGE:
        oldest = data.ages[-line_ages(data.widths).size :]
        notes.append(
            note(
                f"Ages {data.ages[-1] + 1}-{LAST_AGE} are extrapolated, cause by cause, from ages "
                f"{runs(oldest)}, with the relative risks of age {data.ages[-1]}.",
                CLOSING_RULE,
            )
        )
    if not fits and data.years[-1] < extent.horizon_year:
        notes.append(
            note(f"The rates of {data.years[-1]} hold in all later years.")
            if data.years[0]
            else note("The given rates hold in every year: the reference has no improvements.")
        )
    return notes
