"""Potential impact fractions: the share of each cause's deaths that an intervention avoids."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.names import counted, key
from xlmort.parallel import report_progress
from xlmort.studies.causal import sample
from xlmort.studies.causal.changes import Plan, scaled
from xlmort.studies.causal.input_lists import amount, is_empty, label, listed
from xlmort.studies.causal.model import CausalStructure, Model
from xlmort.studies.causal.shares import some
from xlmort.studies.causal.states import States

SIZES = np.arange(11) / 10
EXPOSURES = np.arange(11) / 5
_HEADINGS = ("cause", "variable", "level", "relative_risk")
_ALIASES = {"factor": "variable", "rr": "relative_risk"}
# For each cause, the relative risks of some variables' levels.
Risks = Mapping[str, Mapping[str, Floats]]


def read_risks(
    source: Any, structure: CausalStructure, simulated: bool
) -> tuple[Risks, list[Finding]]:
    """Read rows of cause, variable, level and relative risk. A risk that is not listed is 1."""
    states, diagram = structure.states, structure.diagram
    rows = listed(source, "risks", _HEADINGS, _ALIASES)
    invented = {cause for cause, *_ in sample.RELATIVE_RISKS}
    kept = [row for row in rows if simulated or label(row[1][0]) not in invented]
    left = counted(len(rows) - len(kept), "relative risk")
    warnings = (
        [note(f"{left} still had the sample's causes: left out.")] if len(kept) < len(rows) else []
    )
    risks: dict[str, dict[str, Floats]] = {}
    spelling, seen = dict[str, str](), set()
    for place, (cause, name, level, risk) in kept:
        if is_empty(cause):
            raise InputError(f"{place} has no cause. Name it in every row.")
        cause = spelling.setdefault(key(cause), label(cause))
        variable = states.variable(name, place)
        at = states.level(variable, level, place)
        if (cause, variable, at) in seen:
            raise InputError(f"{place} repeats an earlier cause, variable and level. Keep one.")
        seen.add((cause, variable, at))
        if (value := amount(risk, f"the relative risk in {place}", 1e6)) < 1e-6:
            raise InputError(f"the relative risk in {place} must be above 0.")
        ones = np.ones(states.shape([variable]))
        risks.setdefault(cause, {}).setdefault(variable, ones).flat[at] = value
    mediated = dict.fromkeys(
        f"{first} for {second}"
        for listed_for in risks.values()
        for first in listed_for
        for second in listed_for
        if diagram.node_of(first) in diagram.ancestors[end := diagram.node_of(second)] - {end}
    )
    if mediated:
        warnings.append(
            note(
                "A relative risk must be adjusted for its mediators' own, or harm is counted "
                f"twice: adjust {some(mediated)}."
            )
        )
    return risks, warnings


@dataclass(frozen=True, eq=False)
class _Means:
    """E[RR] by cause: with the links, and from independent margins."""

    linked: Floats
    independent: Floats

    def falls_to(self, other: "_Means") -> tuple[Floats, Floats]:
        return 1 - other.linked / self.linked, 1 - other.independent / self.independent


def _mean_risk(joint: Floats, risks: Mapping[str, Floats], states: States) -> float:
    joint = states.margin(joint, risks)
    for variable, risk in risks.items():
        joint = states.total(joint * risk, [variable])
    return joint.item()


def impact_frames(model: Model, plan: Plan, risks: Risks) -> dict[str, pd.DataFrame]:
    """Tables of the impact fractions, of their curve by size, and of attributable fractions."""
    structure, states = model.structure, model.structure.states
    risky = {variable for by_variable in risks.values() for variable in by_variable}
    start = model.joint()
    margins = {variable: states.margin(start, [variable]) for variable in states.levels}

    def means(variant: Plan, size: float = 1.0) -> _Means:
        """The mean relative risks after a plan.

        The independent answer changes only the margins that the intervention itself names.
        """
        joint, apart = variant.applied(model, size).joint(), dict(margins)
        if replaced := variant.replaced(structure):
            unscaled = replace(variant, scalings={}).applied(model, size).joint()
            apart |= {variable: states.margin(unscaled, [variable]) for variable in replaced}
        for variable, factors in variant.scalings.items():
            partly = {level: 1 + size * (factor - 1) for level, factor in factors.items()}
            apart[variable] = scaled(apart[variable], variable, partly, states)
        joint = states.margin(joint, risky)
        return _Means(
            np.array([_mean_risk(joint, by, states) for by in risks.values()]),
            np.array([prod((apart[v] * r).sum() for v, r in by.items()) for by in risks.values()]),
        )

    def exposed(multiple: float) -> _Means:
        return means(
            Plan({v: dict.fromkeys(levels, multiple) for v, levels in plan.scalings.items()})
        )

    def rows(name: str, falls: tuple[Floats, Floats], **first: float) -> pd.DataFrame:
        return pd.DataFrame(
            {"cause": list(risks), **first, name: falls[0], "independent": falls[1]}
        )

    before, after = means(Plan()), means(plan)
    impact = rows("impact_fraction", before.falls_to(after))
    curves: dict[str, list[pd.DataFrame]] = {"impact_curve": [], "attributable": []}
    nobody = None
    # A point that is impossible or undefined is left off its curve.
    with suppress(InputError):
        nobody = exposed(0) if plan.scalings else None
    for done, (size, multiple) in enumerate(zip(SIZES, EXPOSURES, strict=True)):
        report_progress("Drawing the curves", done, len(SIZES))
        with suppress(InputError):
            falls = before.falls_to(means(plan, size))
            curves["impact_curve"].append(rows("impact_fraction", falls, size=size))
        with suppress(InputError):
            if nobody:
                falls = exposed(multiple).falls_to(nobody)
                curves["attributable"].append(
                    rows("attributable_fraction", falls, exposure=multiple)
                )
    impact = impact.assign(
        multiplier=after.linked / before.linked, risk_before=before.linked, risk_after=after.linked
    )
    return {"impact": impact} | {
        name: pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
        for name, parts in curves.items()
        if parts
    }
