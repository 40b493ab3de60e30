"""The zenith of a gap: the peak that it passes if both populations' rates fall alike."""

import numpy as np
import pandas as pd

from xlmort.actuarial.period_rates import (
    OMEGA,
    PeriodRates,
    Source,
    checked_omega,
    first_age,
    one_table,
    strata_of,
    years_of,
)
from xlmort.actuarial.trajectory import SHIFTS, STEP, Peak, Trajectory
from xlmort.arguments import whole_number
from xlmort.arrays import ratio
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.contract import Fit
from xlmort.names import choose
from xlmort.projection.basis import Basis
from xlmort.report import Report
from xlmort.studies.gap.charts import OF_ZENITH
from xlmort.studies.gap.curves import GapCurve, checked_smoothing, gompertz, graduated
from xlmort.studies.gap.pair import Pair, pair
from xlmort.types import Sex

CURVES = ("graduated", "gompertz", "steps")
_SIDES = ("low", "high")


def gap_zenith(
    basis: Experience | Basis | Fit,
    age: int | None = None,
    year: int | None = None,
    method: str | None = None,
    smoothing: float | None = None,
    low: str | None = None,
    high: str | None = None,
    omega: int = OMEGA,
    sex: Sex | None = None,
    group: str | None = None,
    cause: str | None = None,
) -> Report:
    """The course of a gap in life expectancy if all rates of both populations fall alike, its
    peak, and whether the gap is past it and closing.

    basis: Raw data, a Basis or a Fit.
    age: The whole age that life expectancy is taken at. By default, the first that there is.
    year: The year whose rates are scaled. By default, the last that is not forecast.
    method: For raw data at single ages, "graduated", which is the default, or "gompertz". "steps"
        takes the rates as they are, as it must for age bands, a Basis or a Fit.
    smoothing: The weight of the graduation's roughness. By default, cross-validation chooses it.
    low: The sex or group with the lower mortality. By default female, or the first of two groups.
    high: The sex or group with the higher mortality.
    omega: Years lived past this age do not count.
    sex: The sex within which two groups are compared.
    group: The group within which the sexes are compared.
    """
    source = one_table(basis, year)
    two = pair(strata_of(source), low, high, sex, group, cause)
    year = (years_of(source) or (0, 0))[1] if year is None else whole_number(year, "year")
    single_ages = isinstance(source, Experience) and (source.widths[:-1] == 1).all()
    default = "graduated" if single_ages else "steps"
    curve = choose(default if method is None else method, CURVES, "method")
    # Gompertz's line is fitted to adults, and then serves at any age.
    youngest = 0 if curve == "gompertz" else first_age(source)
    age = first_age(source) if age is None else whole_number(age, "age", youngest)
    omega, smoothing = checked_omega(omega, age), checked_smoothing(smoothing)
    if smoothing is not None and curve != "graduated":
        raise InputError("smoothing is for the graduated curve; leave it out.")
    frames: dict[str, pd.DataFrame] = {}
    if curve == "steps":
        tables = [PeriodRates.of(source, i, age, [year], omega) for i in two.strata]
        path = Trajectory(tables[0].mu[0], tables[1].mu[0], 1.0)
        warnings = [warning for table in tables for warning in table.warnings]
    else:
        path, frames, warnings = _smooth(source, two, age, year, omega, curve, smoothing)

    (expectancy, gap), disparities, peaks = path.at(0), path.disparities(), path.peaks()
    slope = (disparities[1] - disparities[0]) * np.sign(gap)
    headlines: dict[str, object] = {"source": source.name, "low": two.low, "high": two.high}
    headlines |= {"age": age, "omega": omega, "year": year or "any", "method": curve}
    headlines |= {
        "verdict": "closing" if slope > 0 else "widening" if slope < 0 else "steady",
        "life expectancy, low": expectancy,
        "gap": gap,
        "life expectancy at the zenith": peaks[0].expectancy if peaks else np.nan,
        "gap at the zenith": peaks[0].gap if peaks else np.nan,
        "peaks": len(peaks),
        **{f"disparity, {side}": value for side, value in zip(_SIDES, disparities, strict=True)},
        "high is above low at all ages": "yes" if (path.high > path.low).all() else "no",
    }
    if curve != "steps":
        headlines["ratio never rises with the hazard"] = "yes" if path.ratio_never_rises() else "no"
    columns = ["factor", "life_expectancy", "gap"]
    tops = [(np.exp(peak.shift), *peak[1:]) for peak in peaks]
    frames = {
        "position": pd.DataFrame([(1.0, expectancy, gap)], columns=columns),
        "peaks": pd.DataFrame(tops, columns=[*columns, "at_edge"]),
        "trajectory": pd.DataFrame(np.c_[np.exp(SHIFTS), path.points][::-1], columns=columns),
        **frames,
    }
    warnings = [*two.reversed_notes(gap), *_peak_notes(peaks), *warnings]
    title = f"The zenith of the gap at {age}: {two.low} less {two.high}"
    return Report(
        title, headlines, frames, tuple(dict.fromkeys(warnings)), declared_charts=OF_ZENITH
    )


def _smooth(
    data: Source, two: Pair, age: int, year: int, omega: int, curve: str, smoothing: float | None
) -> tuple[Trajectory, dict[str, pd.DataFrame], list[Finding]]:
    if not isinstance(data, Experience):
        raise InputError(f"a {curve} curve is fitted to raw data. Give those, or leave method out.")
    parts = [data.select(None, (year, year), *data.strata[i]) for i in two.strata]
    fits: list[GapCurve] = [
        graduated(part, smoothing) if curve == "graduated" else gompertz(part) for part in parts
    ]
    middles = age + STEP * (np.arange(round((omega - age) / STEP)) + 0.5)
    rates = pd.DataFrame({"age": data.ages})
    for side, part, fit in zip(_SIDES, parts, fits, strict=True):
        rates[f"{side}_observed"] = ratio(part.deaths[0, 0], part.exposure[0, 0])
        rates[side] = fit.rate(data.ages.astype(np.float64))
    parameters = pd.DataFrame([dict(fit.parameters) for fit in fits])
    parameters.insert(0, "population", [two.low, two.high])
    return (
        Trajectory(fits[0].rate(middles), fits[1].rate(middles), STEP),
        {"rates": rates[data.widths == 1], "parameters": parameters},
        [*data.warnings, *(warning for fit in fits for warning in fit.warnings)],
    )


def _peak_notes(peaks: list[Peak]) -> list[Finding]:
    if not peaks:
        return [note("The gap is not positive at any level of mortality, so it has no peak.")]
    notes = []
    if peaks[0].at_edge:
        notes.append(
            doubtful(
                "The gap is highest at the edge of the search, with the rates times "
                f"{np.exp(peaks[0].shift):.2g}: its true peak lies beyond that."
            )
        )
    if ahead := [peak for peak in peaks[1:] if peak.shift < 0]:
        notes.append(
            note(
                f"The trajectory has another peak ahead, of {ahead[0].gap:.2f} years at a life "
                f"expectancy of {ahead[0].expectancy:.1f}, so the gap may widen past its zenith."
            )
        )
    return notes
