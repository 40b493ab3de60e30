"""Every cell function. One line here puts a Python function in Excel, in Calc and in the manual."""

from collections import deque
from typing import Any

import pandas as pd

import xlmort as xm
from xlmort.models.describe import description_table, means_a_model
from xlmort.names import choose
from xlmort.projection.basis import RateSource
from xlmort.sheet.functions.categories import by_category
from xlmort.sheet.functions.chart_ranges import chart
from xlmort.sheet.functions.range_warnings import UNSHOWN_WARNINGS
from xlmort.sheet.functions.signature import Function, expose
from xlmort.sheet.functions.warning_lists import own_data, warnings
from xlmort.studies.comparison.compare import Comparison
from xlmort.tables import Tabular

# The latest failures in this process, newest first.
FAILURES: deque[str] = deque(maxlen=50)

_FURTHER_HELP = {
    'MORT_HELP("annuity")': "One function's arguments, and an example.",
    'MORT_HELP("models")': "The list of models, with the everyday ones first.",
    'MORT_HELP("lc")': "One model's formula and source, and its options with their defaults.",
    "MORT_TABLE(handle)": "The tables of any result, each with a description.",
}

# The named cells and ranges that the examples use, in the order that they depend on each other.
EXAMPLE_NAMES = {
    "fund": '=MORT_SAMPLE("fund")',
    "denmark": '=MORT_SAMPLE("denmark")',
    "fitted": '=MORT_FIT("saint", fund, , , denmark)',
    "forecast": '=MORT_FORECAST(fitted, 50, "filtered")',
    "simulations": '=MORT_SIMULATE(fitted, 500, 50, 1, "filtered")',
    "hedged": '=MORT_HEDGE_EFFECTIVENESS(fund, denmark,,,, "male", 0.02,,,,, "m7-m5", 200)',
    "linked": '=MORT_LINK_CAUSES(MORT_SAMPLE("causes"), 1994)',
    "compared": '=MORT_COMPARE("lc, cbd, m7", denmark, "60-90", , , , 0.02, , 2005)',
}
EXAMPLE_RANGES: dict[str, list[list[Any]]] = {
    "my_table": [["year", "age", "deaths", "exposure"], [2024.0, 65.0, 4.0, 500.0]],
    "my_rates": [[60.0, 0.3], [61.0, 0.6], [62.0, 1.0]],
    "my_scale": [["age", 2016.0, 2017.0], [94.0, 0.008, 0.007], [95.0, 0.006, 0.005]],
    "my_curve": [[1.0, 0.01], [10.0, 0.02], [30.0, 0.025]],
    "my_members": [
        ["id", "sex", "age", "pension"],
        [1.0, "male", 71.5, 900.0],
        [2.0, "female", 66.0, 700.0],
    ],
    "my_records": [
        ["id", "sex", "birth_date", "entry_date", "exit_date", "death_date"],
        [1.0, "male", "1940-03-15", "2005-01-01", "2012-06-30", "2011-08-01"],
    ],
    "my_extract": [
        ["Member No", "Status", "Sex", "DOB", "Joined", "Date of Death", "Pre 97", "Post 97"],
        ["A1", "Pensioner", "M", "1940-03-15", "2005-04-01", None, 4100.0, 1250.0],
        ["A2", "Deceased", "F", "1931-11-02", "1996-12-01", "2011-08-01", 2300.0, 0.0],
    ],
    "my_causes": [["age", "cancer", "other"], ["60-69", 0.004, 0.006], ["70-79", 0.01, 0.02]],
    "my_shares": [["smoking", "share"], ["no", 0.8], ["yes", 0.2]],
    "my_risks": [["smoking", "cancer", "other"], ["yes", 3.0, 2.0]],
    "my_actions": [["action", "target", "size"], ["reduce cause", "cancer", 0.5]],
    "my_published": [
        ["measure", "cause", "kind", "dose", "value"],
        ["bmi", "other", "rr per step", 5.0, 1.2],
    ],
    "my_doses": [
        ["factor", "level", "measure", "dose", "base"],
        ["weight", "obese", "bmi", 32.5, 22.5],
    ],
    "my_survey": [
        ["year", "obese=no", "obese=yes"],
        [1995.0, 0.9, 0.1],
        [2000.0, 0.85, 0.15],
        [2005.0, 0.77, 0.23],
        [2010.0, 0.7, 0.3],
    ],
    "two_handles": [["=fund"], ["=denmark"]],
    "named_handles": [["fund", "=fund"], ["nation", "=denmark"]],
}


def describe(name: str | None = None) -> pd.DataFrame:
    """An index of the functions; or the help of one function or one model.

    name: A function, such as "MORT_FIT" or "fit". A model's name, such as "lc", gives its formula
        and options, and "models" lists the models.
    """
    if name is None:
        return _index()
    aliases = {full.removeprefix("MORT_"): full for full in FUNCTIONS}
    if means_a_model(name, [*FUNCTIONS, *aliases]):
        return description_table(name)
    function = FUNCTIONS[choose(name, FUNCTIONS, "function", aliases)]
    rows = [(argument.name, argument_help(argument)) for argument in function.arguments]
    return pd.DataFrame(
        [*rows, ("example", function.example)], columns=[function.syntax, function.summary]
    )


def _index() -> pd.DataFrame:
    """Where to find more help, and then every function by category, the everyday ones first."""
    rows = [(formula, text, "Help") for formula, text in _FURTHER_HELP.items()]
    for category, names in by_category(FUNCTIONS).items():
        rows += [(FUNCTIONS[n].syntax, FUNCTIONS[n].summary, category.title) for n in names]
    return pd.DataFrame(rows, columns=["function", "what it gives", "category"])


def argument_help(argument: Any) -> str:
    """An argument's help, with its default."""
    default = f'"{argument.default}"' if isinstance(argument.default, str) else argument.default
    if isinstance(default, bool):
        default = str(default).upper()
    return argument.help if default is None else f"{argument.help} Default: {default}."


def errors() -> list[str]:
    """Why the latest MORT_ formulas failed, newest first.

    Then come the warnings of curves and members that were given as ranges to a function whose
    result is a number. Press F9 in Excel, or enter it again in Calc, to refresh it.
    """
    return [*(FAILURES or ["Nothing has failed."]), *UNSHOWN_WARNINGS]


def version() -> str:
    """The version of xlmort that is calculating."""
    return xm.__version__


_RISKS = "my_causes, my_shares, my_risks, , , , , 2025"
_EXTRACT = 'MORT_SAMPLE("extract"), MORT_FIT("lc", denmark, "20-95")'
_FIT, _BASIS = {"self": "fit"}, {"self": "basis"}
FUNCTIONS: dict[str, Function] = {
    function.name: function
    for function in (
        expose(xm.read, 'my_table, , "male"', name="data"),
        expose(xm.sample, '"denmark"'),
        expose(own_data, "fund, denmark"),
        expose(
            xm.Experience.select, 'denmark, "55-89", "1990-2012", "male"', rename={"self": "data"}
        ),
        expose(xm.pool, "two_handles"),
        expose(xm.stack, "named_handles"),
        expose(xm.check, "fund"),
        expose(xm.fit, '"saint", fund, "50-95", , denmark, "2003", "persistence=0.95"'),
        expose(xm.fit_report, 'fitted, 30, "filtered"'),
        expose(xm.Fit.forecast, 'fitted, 50, "filtered"', rename=_FIT),
        expose(xm.Fit.simulate, "fitted, 1000", rename=_FIT),
        expose(
            xm.Fit.bootstrap,
            'MORT_FIT("lc", denmark, "60-95"), 100',
            rename=_FIT,
            hide=["executor"],
        ),
        expose(
            xm.backtest, '"lc, apc", denmark, "60-90", , , , 0.02, , "2001-02"', hide=["executor"]
        ),
        expose(
            xm.compare, '"lc, cbd, m7", denmark, "60-90", , , , 0.02, , 2005', hide=["executor"]
        ),
        expose(
            xm.compare_projections,
            '"saint, apci, rpec", denmark, , 0.02, 0.015, , , , , , , , 2008',
        ),
        expose(
            xm.equivalent_long_term_rate, 'MORT_FIT("rpec", denmark), forecast, 65, , "male", 0.02'
        ),
        expose(xm.vecm, 'MORT_FIT("lc", denmark, "60-95"), "auto"', rename={"case": "trends"}),
        expose(xm.against_walks, 'MORT_FIT("cointegrated", denmark, "60-95"), 65, 500'),
        expose(Comparison.model, 'compared, "cbd"', rename={"self": "comparison"}),
        expose(xm.coherence, 'MORT_FIT("li-lee", denmark, "60-95")'),
        expose(xm.compare_groups, '"three-way, cae", MORT_SAMPLE("groups"), , , , , "male", , 200'),
        expose(
            xm.group_gaps, 'MORT_FIT("cae", MORT_SAMPLE("groups")), 65, , "male", 0.02, , 10, 200'
        ),
        expose(xm.Simulation.path, "simulations, 7", rename={"self": "simulation"}),
        expose(xm.basis, "my_rates"),
        expose(xm.project_scale, 'my_scale, 0.01, "2020: 0.15", 2021'),
        expose(RateSource.rate, 'forecast, {60;70}, {2020,2030}, "female"', rename=_BASIS),
        expose(RateSource.q, 'forecast, 65, 2030, "female"', rename=_BASIS),
        expose(xm.life_expectancy, 'forecast, "60-62", 2030, "male", "cohort"'),
        expose(xm.annuity, 'forecast, 65, 2013, "male", 0.02, , 12'),
        expose(xm.survival, 'forecast, 65.5, "2013-07-01", "female", {10;20}'),
        expose(
            xm.joint_annuity, 'forecast, 65, 2013, "male", my_curve, 62, "female", "reversionary"'
        ),
        expose(xm.assurance, 'forecast, 45, 2013, "male", 0.02, , , , , 20'),
        expose(xm.adjust, "forecast, 0.9, , , 0.015"),
        expose(xm.read_members, "my_members", name="members"),
        expose(
            xm.read_records,
            'my_extract, "Pre 97: pension_pre97, Post 97: pension_post97", "2012-12-31"',
            name="records",
            rename={"source": "records", "date": "extract_date"},
        ),
        expose(xm.read_curve, "my_curve", name="curve", rename={"path": "table"}),
        expose(xm.value, 'forecast, my_members, "2013-01-01", 0.02, , 12'),
        expose(xm.exposures, 'my_records, "2010-12"'),
        expose(
            xm.calibrate,
            f'{_EXTRACT}, "2003-2012", , "pension, postcode_group, ill_health", "postcode_group"',
        ),
        expose(
            xm.Calibration.simulate,
            f'MORT_CALIBRATE({_EXTRACT}, "2003-2012"), 1000, , , , "misestimation"',
            name="simulate_risk",
            rename={"self": "calibration"},
        ),
        expose(xm.actual_expected, 'fund, MORT_FIT("saint", denmark)'),
        expose(xm.model_mortality, 'fund, MORT_FIT("fsa-benchmark", denmark)'),
        expose(xm.standard_formula, "forecast, , , , 0.02, , , my_members"),
        expose(xm.run_off_var, 'simulations, 70, , "male", 0.02'),
        expose(
            xm.one_year_var,
            'MORT_MODEL(compared, "lc"), 70, , "male", 0.02, , , , 20',
            hide=["executor"],
        ),
        expose(xm.percentile, 'MORT_ADJUST(forecast, 0.9), simulations, 70, , "male", 0.02'),
        expose(xm.sensitivities, 'forecast, my_members, "2013-01-01", 0.02, , 12'),
        expose(xm.risk_margin, 'forecast, my_members, "2013-01-01", 0.02, , 12'),
        expose(xm.lifespan, 'forecast, 65, {2013,2040}, "male", "gini"'),
        expose(xm.decompose, 'denmark, 40, "1974, 1990, 2012", "male"'),
        expose(xm.sex_gap, 'denmark, 65, "1990-2012"'),
        expose(xm.gap_zenith, 'denmark, 40, , "gompertz"'),
        expose(xm.graduate, 'fund, "55-100", "2008-12", "rising"'),
        expose(xm.synthetic_book, 'denmark, 25000, , "60-89", "1990-2012"'),
        expose(
            xm.hedge_effectiveness,
            'fund, denmark, , , , "male", 0.02, "cash flow", , , , "m7-m5", 200',
            hide=["executor"],
        ),
        expose(xm.hedge_grid, 'hedged, "10000, 50000", 15, , 200', hide=["executor"]),
        expose(xm.hedge_backtest, "hedged, 17", hide=["executor"]),
        expose(xm.law_rate, '"gompertz", "u=87; c=9", "60-62", "q"'),
        expose(xm.compare_laws, '"gompertz, beard", fund, "60-95", "2008-12", , "pooled=yes"'),
        expose(xm.shift_compression, 'MORT_FIT("gompertz", denmark), 65, "1974, 2012"'),
        expose(xm.relative_risks, "my_published, my_doses"),
        expose(xm.risk_model, _RISKS),
        expose(xm.scenario, f"MORT_RISK_MODEL({_RISKS}), my_actions"),
        expose(xm.what_if, f"MORT_RISK_MODEL({_RISKS}), my_actions, 65, , , 0.02"),
        expose(xm.aggregated_graph, '"smoking -> obese; smoking -> diabetes; obese -> diabetes"'),
        expose(xm.aggregated_regression, "my_survey, {0.92,0.08;0.91,0.09;0.89,0.11;0.88,0.12}"),
        expose(xm.intervention, 'my_survey, , {"obese","yes",0.5}, {"stroke","obese","yes",1.5}'),
        expose(xm.share_trend, "my_survey, 5"),
        expose(xm.link_causes, 'MORT_SAMPLE("causes"), 1994'),
        expose(xm.cause_dynamics, "linked, , 1", rename={"case": "trends"}),
        expose(xm.cause_partners, 'linked, "cancer", "50-85"'),
        expose(
            xm.coding_changes,
            'MORT_FIT("lc-coding; breaks=1994", MORT_SELECT(MORT_SAMPLE("causes"), "50-84", , '
            '"male", , "respiratory")), , , , 10, 200',
        ),
        expose(xm.life_table, 'forecast, 110, 2030, "female"'),
        expose(xm.fan, 'simulations, 65, {2020;2040}, "male"'),
        expose(
            xm.annual_update,
            'fund, denmark, my_members, my_curve, "paths=500; trials=0"',
            hide=["opening", "executor"],
            last=["records", "standard", "improvements", "tranches", "inflation"],
        ),
        expose(Tabular.table, 'fitted, "goodness_of_fit"', rename={"self": "handle"}),
        expose(chart, "fitted"),
        expose(warnings, "forecast"),
        expose(describe, '"annuity"', name="help", cached=False),
        expose(errors, "", cached=False),
        expose(version, "", cached=False),
    )
}
