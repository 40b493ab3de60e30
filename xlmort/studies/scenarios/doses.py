"""From published relative risks by dose to those of the levels of a risk factor."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.data.experience import age_label
from xlmort.errors import InputError
from xlmort.names import choose, key
from xlmort.strata import SEXES
from xlmort.studies.input_tables import InputTable, Rows, distinct_bands
from xlmort.studies.scenarios.risks import middles_of, over_ages

AT_DOSE, PER_STEP, EXCESS_LEFT = KINDS = ("rr at dose", "rr per step", "share of excess left")
_PUBLISHED = {"measure": "factor", "cause": "", "kind": "", "dose": "", "value": "", "source": ""}
_DOSES = {"factor": "", "level": "", "measure": "", "dose": "", "base": "", "note": ""}
_DAILY, _SMOKED, _PACKS = "cigarettes per day", "years smoked", "pack-years"


@dataclass(frozen=True, eq=False)
class _Curve:
    """One measure's published rows for one cause and sex."""

    measure: str
    kind: str
    rows: Rows

    def at(self, dose: float, base: float, ages: Floats) -> Floats:
        """The curve's value at a dose, at each of the ages."""
        from scipy.interpolate import CubicSpline

        doses, values = self.rows.numbers("dose"), self.rows.numbers("value")
        if self.kind == PER_STEP:
            if np.isnan(base):
                raise InputError(f"{self.measure} is quoted per step, so doses must give its base.")
            self.rows.refuse(doses <= 0, "a step must be above 0")
            raised = np.exp(np.minimum(np.log(values) * max(dose - base, 0) / doses, 700))
            return over_ages(self.rows, np.zeros(doses.size, np.int64), 1, raised, ages)[:, 0]
        knots, knot = np.unique(doses, return_inverse=True)
        grid = over_ages(self.rows, knot, knots.size, values, ages)
        if dose < knots[0]:
            raise InputError(
                f"a dose of {dose:g} is below the published ones of {self.measure}, which start at "
                f"{knots[0]:g} ({self.rows.where(0)}). Add the row at which the value is 1."
            )
        if self.kind == EXCESS_LEFT or knots.size == 1:
            return np.array([np.interp(dose, knots, row) for row in grid])
        return CubicSpline(knots, grid, axis=1, bc_type="natural")(min(dose, knots[-1]))


def relative_risks(published: InputTable, doses: InputTable) -> pd.DataFrame:
    """The relative risks of each level of a risk factor, from published ones by dose.

    published: A table of measure, cause, kind, dose and value, perhaps by age and sex. The kind
        is "rr at dose", "rr per step" or, by years since stopping, "share of excess left".
    doses: A table of factor, level, measure and dose. A risk per step also needs its base, below
        which there is no credit. "cigarettes per day" and "years smoked" give "pack-years".
    """
    tables, levels = Rows.of(published, "published", _PUBLISHED), Rows.of(doses, "doses", _DOSES)
    if not tables or not levels:
        raise InputError("give both the published risks and the doses of your levels.")
    tables.allow("age", "age_from", "age_to", "sex", *list(_PUBLISHED)[:-1])
    levels.allow(*list(_DOSES)[:-1])
    codes, measures = tables.labels("measure")
    kinds = tables.each("kind", lambda cell: choose(cell, KINDS, "kind"))
    since_stopping = {key(measures[code]) for code in set(codes[kinds == EXCESS_LEFT].tolist())}
    risk_rows = []
    for sex in SEXES if "sex" in tables else [None]:
        curves = _curves(tables.for_sex(sex))
        for factor, level, taken in _levels(levels, measures):
            stopped = bool(since_stopping & taken.keys())
            for cause, cause_curves in curves.items():
                used = [curve for curve in cause_curves if key(curve.measure) in taken]
                for age, risk in _risks(used, taken, stopped, f"{cause} for {factor}: {level}"):
                    risk_rows.append((factor, level, cause, sex, age, risk))
    if not risk_rows:
        raise InputError("no level has a dose of anything that has a published relative risk.")
    columns = ["factor", "level", "cause", "sex", "age", "relative_risk"]
    return pd.DataFrame(risk_rows, columns=columns).dropna(axis=1, how="all")


def _curves(rows: Rows) -> dict[str, list[_Curve]]:
    if not len(rows):
        return {}
    kinds = rows.each("kind", lambda cell: choose(cell, KINDS, "kind"))
    values = rows.numbers("value")
    rows.refuse(rows.numbers("dose") < 0, "a dose is negative")
    rows.refuse((values <= 0) & (kinds != EXCESS_LEFT), "a relative risk must be above 0")
    rows.refuse(((values < 0) | (values > 1)) & (kinds == EXCESS_LEFT), "a share must be 0 to 1")
    (cause, causes), (measure, measures) = rows.labels("cause"), rows.labels("measure")
    curves: dict[str, list[_Curve]] = {name: [] for name in causes}
    for k, m in sorted(set(zip(cause.tolist(), measure.tolist(), strict=True))):
        in_curve = (cause == k) & (measure == m)
        kind = str(kinds[in_curve][0])
        rows.refuse(
            in_curve & (kinds != kind), f"{measures[m]} has two kinds of value for {causes[k]}"
        )
        curves[causes[k]].append(_Curve(measures[m], kind, rows.only(in_curve)))
    return curves


Taken = dict[str, tuple[float, float]]


def _levels(rows: Rows, measures: tuple[str, ...]) -> Iterator[tuple[str, str, Taken]]:
    """Each factor and level, with the dose and the base of each of its measures."""
    (factor, factors), (level, levels) = rows.labels("factor"), rows.labels("level")
    known = list({key(name): name for name in (_DAILY, _SMOKED, *measures)}.values())
    measure, dose = rows.among("measure", known, "measure"), rows.numbers("dose")
    base = rows.numbers("base", np.nan)
    rows.refuse_repeats(factor, level, measure)
    rows.refuse(dose < 0, "a dose is negative")
    for i, j in dict.fromkeys(zip(factor.tolist(), level.tolist(), strict=True)):
        level_rows = np.flatnonzero((factor == i) & (level == j))
        taken = {key(known[measure[row]]): (dose[row], base[row]) for row in level_rows}
        if key(_DAILY) in taken and key(_SMOKED) in taken:
            packs = taken[key(_DAILY)][0] / 20 * taken[key(_SMOKED)][0]
            taken.setdefault(key(_PACKS), (packs, np.nan))
        yield factors[i], levels[j], taken


def _risks(
    curves: list[_Curve], taken: Taken, stopped: bool, what: str
) -> list[tuple[str | None, float]]:
    """One level's relative risk of one cause, by age band.

    For those who have stopped, it is 1 + (RR - 1) times the share of the excess that is left.
    """
    ratios = [curve for curve in curves if curve.kind != EXCESS_LEFT]
    fading = [curve for curve in curves if curve.kind == EXCESS_LEFT]
    if not ratios:
        return []
    several = ratios if len(ratios) > 1 else fading
    if len(several) > 1:
        raise InputError(
            f"the risk of {what} is published by both {several[0].measure} and "
            f"{several[1].measure}, which would count it twice. Keep one for this cause."
        )
    if stopped and not fading:
        raise InputError(
            f"the risk of {what} needs its {EXCESS_LEFT} after stopping. Add it to the published "
            "table; 1 keeps the whole excess."
        )
    bands = [distinct_bands(*curve.rows.bands())[1:] for curve in (*ratios, *fading)]
    starts, ends = max(bands, key=lambda curve_bands: curve_bands[0].size)
    ages = middles_of(starts, ends)
    risks = ratios[0].at(*taken[key(ratios[0].measure)], ages)
    if (risks <= 0).any():
        raise InputError(
            f"the spline gives a relative risk of {risks.min():.3g} of {what}. It must be above 0: "
            "add a published dose near that level's."
        )
    for curve in fading:
        risks = 1 + (risks - 1) * curve.at(*taken[key(curve.measure)], ages)
    labels = [age_label(int(a), b - a + 1) for a, b in zip(starts, ends, strict=True)]
    return list(zip([None] if labels == ["0+"] else labels, risks.tolist(), strict=True))
