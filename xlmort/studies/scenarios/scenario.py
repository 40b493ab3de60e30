"""A scenario's mortality, as a Basis that also holds how it differs from the reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.names import choose
from xlmort.projection.basis import Basis
from xlmort.strata import by_stratum
from xlmort.studies.input_tables import InputTable
from xlmort.studies.scenarios.actions import Action, read_actions
from xlmort.studies.scenarios.model import ASSUMES, RiskModel
from xlmort.studies.scenarios.plans import ActionPlan
from xlmort.studies.scenarios.selection import Runs, scenario_runs, worlds
from xlmort.studies.scenarios.tables import by_cause
from xlmort.tables import TableMakers

FEEDBACK, DIRECT, REFERENCE = "with feedback", "direct only", "reference"
PLAIN = "without risk factors"


@dataclass(frozen=True, eq=False)
class Outcome:
    """A scenario's plan and its three runs, for each sex."""

    model: RiskModel
    name: str
    plans: tuple[ActionPlan, ...]
    runs: tuple[Runs, ...]

    @classmethod
    def of(cls, model: RiskModel, name: str, actions: Sequence[Action]) -> "Outcome":
        """Run a scenario's actions on a model."""
        pairs = zip(model.populations, model.extent.strata, strict=True)
        plans = tuple(
            ActionPlan(actions, population, model.extent, s.sex) for population, s in pairs
        )
        runs = map(scenario_runs, model.populations, model.reference, plans)
        return cls(model, name, plans, tuple(runs))

    def rates(self, run: str) -> Floats:
        """One run's rates for all causes together, laid out as a Basis holds them."""
        if run == PLAIN:
            by_sex = [self._plain(s) for s in range(len(self.runs))]
        else:
            field_name = {REFERENCE: "reference", DIRECT: "direct", FEEDBACK: "feedback"}[run]
            by_sex = [getattr(runs, field_name) for runs in self.runs]
        return np.array([rates.sum(axis=2).T for rates in by_sex])

    def _plain(self, s: int) -> Floats:
        model, extent = self.model, self.model.extent
        if self.plans[s].moves_people:
            raise InputError(f"people cannot be moved {PLAIN}. Choose another run.")
        rates = (
            model.fits[s].plain.to_last_age(extent.first_age, extent.years - extent.first_year)
            if model.fits
            else model.reference[s]
        )
        return rates * np.array([self.plans[s].multipliers(x) for x in range(len(rates))])

    def shares(self, s: int, years: Sequence[slice | Sequence[int]]) -> Floats:
        """One sex's shares, as ages by the three runs by years by levels.

        ``years`` has the positions of the years to keep at each age.
        """
        population = self.model.populations[s]
        return np.array(
            [
                [population.factors.margins(shares[kept]) for shares in now[:3]]
                for kept, now in zip(years, worlds(population, self.plans[s]), strict=False)
            ]
        )

    def floor_warning(self) -> list[Finding]:
        """Warn if the split between direct and indirect effects is only approximate."""
        floored = np.any([runs.floored.any(axis=1) for runs in self.runs], axis=0)
        return [
            note(
                f"In {self.name!r} a share on the direct path is held at 0, for some cohorts from "
                f"age {age}. From there the split into direct and indirect is rough; the total is "
                "not."
            )
            for age in self.model.extent.ages[floored][:1]
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Basis):
    """The basis of a what-if scenario.

    Its tables effects, causes and prevalence are by year and age. An effect is the reference's rate
    less the scenario's.
    """

    outcome: Outcome = field(kw_only=True)

    def _table_makers(self) -> TableMakers:
        by_sex = {"effects": self._effects, "causes": self._causes, "prevalence": self._prevalence}
        makers = {name: partial(self._by_sex, make) for name, make in by_sex.items()}
        return {**super()._table_makers(), **makers}

    def _by_sex(self, make: Any) -> pd.DataFrame:
        extent = self.extent
        years = extent.years[extent.years <= extent.horizon_year]
        axes = {"year": years, "age": extent.ages}
        return by_stratum(extent.strata, (make(s, axes) for s in range(len(extent.strata))))

    def _grids(self, s: int, years: int) -> dict[str, Floats]:
        runs = self.outcome.runs[s]
        reference, direct, feedback = (
            rates[:, :years].transpose(1, 0, 2)
            for rates in (runs.reference, runs.direct, runs.feedback)
        )
        return {
            "reference": reference,
            "direct_only": direct,
            "with_feedback": feedback,
            "direct": reference - direct,
            "indirect": direct - feedback,
            "total": reference - feedback,
        }

    def _effects(self, s: int, axes: Mapping[str, Any]) -> pd.DataFrame:
        grids = self._grids(s, len(axes["year"]))
        sums = {name: grid.sum(axis=2, keepdims=True) for name, grid in grids.items()}
        return by_cause([""], axes, **sums).drop(columns="cause")

    def _causes(self, s: int, axes: Mapping[str, Any]) -> pd.DataFrame:
        return by_cause(self.outcome.model.causes, axes, **self._grids(s, len(axes["year"])))

    def _prevalence(self, s: int, axes: Mapping[str, Any]) -> pd.DataFrame:
        shares = self.outcome.shares(s, [slice(len(axes["year"]))] * len(axes["age"]))
        grids = dict(zip(SHARE_COLUMNS, shares.transpose(1, 2, 0, 3), strict=True))
        frame = by_cause(self.outcome.model.factors.labels, axes, **grids)
        return frame.rename(columns={"cause": "group"})


SHARE_COLUMNS = ("reference", "direct_only", "with_feedback")


def scenarios_of(model: Any, actions: Any) -> dict[str, list[Action]]:
    """The actions of each scenario in a table."""
    if not isinstance(model, RiskModel):
        raise InputError(f"a model from risk_model is needed here, not {type(model).__name__}.")
    return read_actions(actions, model.causes, model.factors, model.extent)


def scenario(
    risk_model: RiskModel,
    actions: InputTable | None = None,
    name: str | None = None,
    run: str = FEEDBACK,
) -> Scenario:
    """The basis of a what-if scenario. With no actions, that of the reference.

    risk_model: A model of causes of death and risk factors.
    actions: A table with a row for each action: scenario, action, target and size; and perhaps
        start, phase_in, until, ages and sex. Such as: cure, reduce cause, cancer, 50%; or: ban,
        move people, smoking: current to former, 50%.
    name: The scenario, if the table has several.
    run: "with feedback" is the full answer, and "direct only" leaves out the change in who
        survives. Also "reference", and "without risk factors" for trends fitted with none.
    """
    listed = scenarios_of(risk_model, actions) or {REFERENCE: []}
    run = choose(run, (FEEDBACK, DIRECT, REFERENCE, PLAIN), "run")
    if name is None and len(listed) > 1 and run != REFERENCE:
        raise InputError(f"say which scenario you mean: {', '.join(listed)}.")
    name = next(iter(listed)) if name is None else choose(name, listed, "scenario")
    outcome = Outcome.of(risk_model, name, listed[name])
    title = REFERENCE if run == REFERENCE else name if run == FEEDBACK else f"{name}, {run}"
    notes = [*risk_model.warnings, *outcome.floor_warning()]
    if listed[name] and risk_model.factors.names:
        notes.append(note(ASSUMES))
    return Scenario(
        risk_model.extent,
        outcome.rates(run),
        f"{title}, for {risk_model.name}{risk_model.alarm}",
        tuple(notes),
        outcome=outcome,
    )
