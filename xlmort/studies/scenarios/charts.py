"""The charts of a what-if report."""

from xlmort.charts.colours import AMBER, GREY
from xlmort.charts.declaration import Axis, Bars, Chart, Line
from xlmort.studies.scenarios.incidence import CHARTED

INSTEAD = Chart(
    "instead",
    "What the lives saved die of instead",
    "The change in the chance of dying of each cause that comes from who survives.",
    "instead",
    "cause",
    Axis("Cause of death", named=True),
    Axis("Change in the chance of dying", "+0.0%;-0.0%;0.0%"),
    (
        Bars("competing_risk", "Competing risks: more lives reach old age"),
        Bars("selection", "Selection: they carry other risks", AMBER),
    ),
    room=CHARTED,
    stacked=True,
)
PREVALENCE = Chart(
    "prevalence",
    "The share of the survivors in a risk group",
    "The share of the cohort's survivors in one risk group, with and without the scenario.",
    "prevalence",
    "age",
    Axis("Age of the cohort", "0"),
    Axis("Share of the survivors", "0%", low=0),
    (Line("reference", "Reference", GREY, "dashed"), Line("with_feedback", "Scenario")),
    absent="There are no risk groups to draw, as the model has no risk factors.",
)
LIFE_EXPECTANCY = Chart(
    "life_expectancy",
    "The effect of each scenario on life expectancy",
    "Each scenario's direct and indirect effect on the cohort's life expectancy.",
    "life_expectancy",
    "scenario",
    Axis("Scenario", named=True),
    Axis("Years", "+0.0;-0.0;0.0"),
    (Bars("direct", "Direct"), Bars("indirect", "Indirect", AMBER)),
    stacked=True,
    horizontal=True,
)
CHARTS = (INSTEAD, PREVALENCE, LIFE_EXPECTANCY)
