"""What each scenario does to one life and to a list of members."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.portfolio.valuation import value
from xlmort.actuarial.values import annuity, life_expectancy, survival
from xlmort.arguments import whole_number
from xlmort.arrays import Floats
from xlmort.data.members import Members, read_members
from xlmort.data.samples import MEMBERS_TITLE
from xlmort.data.samples.mixing import own_data
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import choose
from xlmort.parallel import report_progress
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE
from xlmort.report import Report
from xlmort.strata import only
from xlmort.studies.input_tables import InputTable
from xlmort.studies.scenarios.actions import UNNAMED
from xlmort.studies.scenarios.charts import CHARTS
from xlmort.studies.scenarios.incidence import incidence, largest
from xlmort.studies.scenarios.model import ASSUMES, RiskModel
from xlmort.studies.scenarios.samples import SAMPLE_TITLE
from xlmort.studies.scenarios.scenario import (
    DIRECT,
    FEEDBACK,
    REFERENCE,
    SHARE_COLUMNS,
    Outcome,
    scenarios_of,
)
from xlmort.studies.scenarios.tables import by_cause
from xlmort.types import Frequency, Interest, MemberList, Sex, Timing

Measure = Callable[[Basis], float]


def what_if(
    risk_model: RiskModel,
    actions: InputTable,
    age: int,
    year: int | None = None,
    sex: Sex | None = None,
    interest: Interest | None = None,
    timing: Timing = "due",
    frequency: Frequency = 1,
    members: MemberList | None = None,
    name: str | None = None,
    last_age: int | None = None,
    chapters: InputTable | None = None,
) -> Report:
    """Each scenario's direct, indirect and total effect on a life, and on a liability.

    risk_model: A model of causes of death and risk factors.
    actions: A table with a row for each action, as for a scenario.
    age: The whole age of the life, whose cohort is followed.
    year: The year on whose 1 January the life has that age and the members are valued. By
        default, the model's first.
    interest: The annual effective rate, or a curve. Without it no annuity or member is valued.
    members: Members whose liability is wanted.
    name: The scenario that the answer, the incidence and the prevalence describe. By default,
        the first.
    last_age: Deaths are counted to the end of this year of age. By default, the data's last.
    chapters: A table of cause and chapter, to add up the causes in the incidence.
    """
    if not (listed := scenarios_of(risk_model, actions)):
        raise InputError("actions is empty. Give a row such as: cure, reduce cause, cancer, 50%.")
    model = risk_model
    extent, name = model.extent, choose(name or next(iter(listed)), listed, "scenario")
    stratum, age = only(extent.strata, sex, None, None), whole_number(age, "age")
    year = extent.first_year if year is None else whole_number(year, "year")
    if year < extent.first_year:
        raise InputError(
            f"the life and the members are valued in {year}, but the model starts in "
            f"{extent.first_year}. Make the year {extent.first_year} or later."
        )
    x, t = map(int, extent.locate(whole_number(age, "age", 0, LAST_AGE), year, valuing=True))
    last = model.last_age if model.last_age >= age else LAST_AGE
    last = whole_number(last if last_age is None else last_age, "last_age", age, LAST_AGE)
    term, life = last + 1 - age, (age, year, sex)
    measures: dict[str, Measure] = {
        "life_expectancy": lambda basis: life_expectancy(basis, *life, "cohort"),
        "years_lived": lambda basis: life_expectancy(basis, *life, "cohort", term),
        "death_probability": lambda basis: 1 - survival(basis, *life, term),
    }
    members, notes = _members(members, model)
    if interest is not None:
        measures["annuity"] = lambda basis: annuity(basis, *life, interest, timing, frequency)
    if members is not None:

        def liability(basis: Basis) -> float:
            valued = value(basis, members, year, interest, timing, frequency)
            notes.extend(valued.warnings)
            return valued.liability

        measures["liability"] = liability

    def measured(outcome: Outcome, run: str) -> list[float]:
        basis = Basis(extent, outcome.rates(run), outcome.name)
        return [measure(basis) for measure in measures.values()]

    figures, reference, floored = [], None, []
    cohort = np.arange(x, extent.ages.size), t + np.arange(extent.ages.size - x)
    for done, (title, scenario_actions) in enumerate(listed.items()):
        report_progress("Running the scenarios", done, len(listed))
        outcome = Outcome.of(model, title, scenario_actions)
        reference = reference or measured(outcome, REFERENCE)
        figures.append([reference, measured(outcome, DIRECT), measured(outcome, FEEDBACK)])
        for first in extent.ages[x:][outcome.runs[stratum].floored[cohort]][:1]:
            floored.append(f"{title!r} from age {first}")
        if title == name:
            chosen = outcome
    report_progress("Running the scenarios", len(listed), len(listed))

    frames = {
        measure: _effects(list(listed), np.array(figures)[..., i])
        for i, measure in enumerate(measures)
    }
    runs, counted = chosen.runs[stratum], (cohort[0][:term], cohort[1][:term])
    rates = (rates[counted] for rates in (runs.reference, runs.direct, runs.feedback))
    frames["incidence"] = incidence(model.causes, chapters, *rates)
    frames["instead"] = largest(frames["incidence"])
    shares = chosen.shares(stratum, [[0]] * x + [[at] for at in cohort[1].tolist()])[x:, :, 0]
    grids = dict(zip(SHARE_COLUMNS, shares.transpose(1, 0, 2), strict=True))
    frames["prevalence"] = by_cause(model.factors.labels, {"age": extent.ages[x:]}, **grids).rename(
        columns={"cause": "group"}
    )
    if floored:
        notes.append(
            note(
                f"A share on this cohort's direct path is held at 0 in {', '.join(floored)}. From "
                "there the split into direct and indirect is rough; the total is not."
            )
        )
    whose = {"female": "a woman", "male": "a man", None: "a life"}[extent.strata[stratum].sex]
    who = f"{whose} aged {age} in {year}"
    row = list(listed).index(name)
    headlines = {
        "what if": f"{who}, of {model.name}{model.alarm}",
        "answer": _answer(name, who, {m: frames[m].iloc[row] for m in measures})
        + (" The forecast is NOT CREDIBLE: read the warnings." if model.alarm else ""),
        "scenario": name,
        "deaths counted before age": last + 1,
        "group most changed": _most_changed(model.factors.labels, shares[:term]),
        "assumes": ASSUMES,
    }
    warnings = tuple(dict.fromkeys([*model.warnings, *notes]))
    return Report(f"what if, for {model.name}", headlines, frames, warnings, declared_charts=CHARTS)


def _members(members: Any, model: RiskModel) -> tuple[Members | None, list[Finding]]:
    """The members to value, and any warning.

    If the model was made with ``own_data``, sample members are valued only on the sample's
    mortality, and real members only on real mortality.
    """
    if members is None:
        return None, []
    members = members if isinstance(members, Members) else read_members(members)
    if not model.own_data:
        return members, []
    members = own_data(members)
    if (members.name == MEMBERS_TITLE) == (model.name == SAMPLE_TITLE):
        return members, []
    left = "members are" if members.name == MEMBERS_TITLE else "mortality is"
    return None, [doubtful(f"No liability is given, as the {left} still the simulated sample.")]


def _most_changed(groups: list[str], shares: Floats) -> str:
    """The level whose share changes most for its size. ``shares`` is ages by runs by levels."""
    if not groups:
        return "none"
    reference, feedback = shares[:, 0], shares[:, 2]
    size = np.maximum((reference + feedback).sum(axis=0), 1e-9)
    return groups[np.argmax((np.abs(feedback - reference).sum(axis=0) / size).round(9))]


def _effects(names: list[str], figures: Any) -> pd.DataFrame:
    """The table of effects, from figures as scenarios by runs.

    An effect on a value is the scenario's less the reference's.
    """
    reference, direct, feedback = figures.T
    columns = {"scenario": names, "reference": reference, "direct": direct - reference}
    columns |= {"indirect": feedback - direct, "total": feedback - reference, "result": feedback}
    relative = columns["total"] / np.where(reference != 0, reference, np.inf)
    return pd.DataFrame(columns | {"relative": relative})


def _answer(name: str, who: str, rows: Mapping[str, pd.Series]) -> str:
    def change(total: float, digits: int) -> str:
        if not total:
            return "does not change {}"
        size = f"{abs(total):,.{digits}f}" if round(total, digits) else f"under {10**-digits:g}"
        return f"{'lowers' if total < 0 else 'raises'} {{}} by {size}"

    lived = rows["life_expectancy"]
    words = change(lived["total"], 2).format(f"the life expectancy of {who}")
    if lived["total"]:
        words += " years"
    if (owed := rows.get("liability")) is not None:
        words += (
            f", and {change(owed['total'], 0).format('the liability')} ({owed['relative']:+.1%})"
        )
    subject = "The scenario" if name == UNNAMED else f'"{name}"'
    answer = f"{subject} {words}."
    if round(lived["direct"], 2) != round(lived["total"], 2):
        answer += f" Ignoring who survives would give {lived['direct']:+.2f} years."
    return answer
