"""Trying an analysis before it is written, by the same calls that its formulas will make."""

from dataclasses import dataclass
from typing import Any

import xlmort as xm
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import serious
from xlmort.parallel import report_progress
from xlmort.sheet.buttons.outcome import with_severities
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.handles import digests_in
from xlmort.sheet.port import CellError, Grid
from xlmort.strata import labels

HORIZON, SIMULATIONS = 50.0, 10_000.0
INTERVAL = (0.025, 0.975)
_STEPS = ("Reading the data", "Fitting the model", "Forecasting", "Simulating", "Valuing")
_PENSION_AGES, _FEWEST_AGES, _MOST_AGES = range(55, 91, 5), 4, 8


@dataclass(frozen=True)
class Inputs:
    """What the user has chosen. Text that is None leaves the choice to the data and the model."""

    model: str
    interest: float
    options: str | None = None
    ages: str | None = None
    years: str | None = None
    exclude_years: str | None = None
    reading: str | None = None


@dataclass(frozen=True)
class Shape:
    """What the trial has learnt, which decides the rows and columns of the sheet."""

    sexes: list[str]
    groups: list[str]
    causes: list[str]
    ages: list[int]
    no_simulation: str | None
    warnings: list[str]


class _Calls:
    """The cell functions, with a failure raised as an error."""

    def __init__(self) -> None:
        self.dispatcher = Dispatcher(on_disk=False)

    def __call__(self, function: str, *arguments: Any) -> Grid:
        grid = self.dispatcher(function, arguments)
        if grid[0][0] == CellError("#VALUE!"):
            reason = str(grid[0][-1]).removeprefix(f"{function}: ")
            # Nothing is written, so there is no cell to select and no handle to give.
            for advice in (" To see its tables", " Ask for less, or select"):
                reason = reason.partition(advice)[0]
            raise InputError(reason)
        return grid

    def result(self, handle: Grid) -> Any:
        """What a handle stands for."""
        return self.dispatcher.result(digests_in(str(handle[0][0]))[-1])[0]

    def data(self, given: dict[str, Any], reading: str | None) -> Grid:
        """The handle of a source's data."""
        if "rows" in given:
            return self("MORT_OWN_DATA", self("MORT_DATA", given["rows"], None, None, reading))
        for recipe in given.get("recipes", ()):
            self.dispatcher.recipes.remember(recipe)
        return [[given["handle"]]] if given else self("MORT_SAMPLE", "denmark")


def try_analysis(inputs: Inputs, data: dict[str, Any], reference: dict[str, Any] | None) -> Shape:
    """Make every step, and raise the first failure. Only the simulation may be left out."""
    call, steps = _Calls(), enumerate(_STEPS)

    def next_step() -> None:
        done, step = next(steps)
        report_progress(step, done, len(_STEPS))

    next_step()
    deaths = call.data(data, inputs.reading)
    trend = None if reference is None else call.data(reference, None)
    next_step()
    window = inputs.ages, inputs.years, trend, inputs.exclude_years
    fit = call("MORT_FIT", inputs.model, deaths, *window, inputs.options)
    next_step()
    forecast = call("MORT_FORECAST", fit, HORIZON)
    basis: xm.Basis = call.result(forecast)
    fitted: Experience = call.result(fit).window.data
    sexes, groups, causes = (
        [str(label) for label in labels(basis.extent.strata, field)]
        for field in ("sex", "group", "cause")
    )
    ages = table_ages(int(fitted.ages[0]), int(fitted.ages[-1]))
    at = [[float(age)] for age in ages], float(fitted.years[-1] + 1), next(iter(sexes), None)
    group = next(iter(groups), None)
    next_step()
    try:
        paths = call("MORT_SIMULATE", fit, SIMULATIONS, HORIZON)
        call("MORT_FAN", paths, *at, "annuity", inputs.interest, [list(INTERVAL)], group)
        no_simulation = None
    except InputError as refusal:
        no_simulation = str(refusal)
    next_step()
    call("MORT_ANNUITY", forecast, *at, inputs.interest, *[None] * 8, group)
    warnings = with_severities(serious(basis.warnings))
    return Shape(sexes, groups, causes, ages, no_simulation, warnings)


def table_ages(youngest: int, oldest: int) -> list[int]:
    """Every fifth age of a pension if the fit has enough of them, and else ages from its own.

    >>> table_ages(60, 95), table_ages(20, 50), table_ages(90, 93)
    ([60, 65, 70, 75, 80, 85, 90], [20, 25, 30, 35, 40, 45, 50], [90, 91, 92, 93])
    """
    fitted = range(youngest, oldest + 1)
    usual = [age for age in _PENSION_AGES if age in fitted]
    fifths = [age for age in fitted if age % 5 == 0]
    return next(
        (ages[-_MOST_AGES:] for ages in (usual, fifths) if len(ages) >= _FEWEST_AGES),
        list(fitted[:: len(fitted) // (_MOST_AGES + 1) + 1]),
    )
