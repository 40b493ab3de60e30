"""Mortality modelling for actuaries.

    Experience  ->  Fit  ->  Basis       ->  values
                         ->  Simulation  ->

>>> import xlmort as xm
>>> fit = xm.fit("saint", xm.sample("fund"), reference=xm.sample("denmark"))
>>> basis = fit.forecast(jump_off="filtered")
>>> 15 < xm.annuity(basis, 65, 2013, "male", interest=0.02) < 19
True
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from xlmort.errors import InputError
from xlmort.findings import Finding, Severity
from xlmort.version import __version__

if TYPE_CHECKING:
    from xlmort import types as types
    from xlmort.actuarial.assurances import assurance
    from xlmort.actuarial.curve_files import read_curve
    from xlmort.actuarial.fan import fan
    from xlmort.actuarial.interest import Curve
    from xlmort.actuarial.life_table import life_table
    from xlmort.actuarial.portfolio.valuation import Valuation, value
    from xlmort.actuarial.values import annuity, joint_annuity, life_expectancy, survival
    from xlmort.data.checks import check
    from xlmort.data.combining import pool, stack
    from xlmort.data.experience import Experience
    from xlmort.data.extracts.reading import read_records
    from xlmort.data.extracts.records import Records
    from xlmort.data.members import Members, read_members
    from xlmort.data.reading import read
    from xlmort.data.records import exposures
    from xlmort.data.samples import sample
    from xlmort.data.samples.mixing import own_data
    from xlmort.data.synthetic import synthetic_book
    from xlmort.models.contract import Bootstrap, Fit
    from xlmort.models.describe import describe_model
    from xlmort.models.laws.given import law_rate
    from xlmort.models.registry import fit
    from xlmort.models.standards.rpec_published import project_scale
    from xlmort.projection.adjusted import adjust
    from xlmort.projection.basis import Basis
    from xlmort.projection.export.files import export_basis
    from xlmort.projection.given import basis
    from xlmort.projection.published import read_basis
    from xlmort.projection.simulation import Simulation
    from xlmort.report import Report
    from xlmort.studies.actual_expected import actual_expected
    from xlmort.studies.annual_update.record import Record
    from xlmort.studies.annual_update.study import AnnualUpdate, annual_update
    from xlmort.studies.basis_risk.backtests import hedge_backtest
    from xlmort.studies.basis_risk.grid import hedge_grid
    from xlmort.studies.basis_risk.study import HedgeStudy, hedge_effectiveness
    from xlmort.studies.calibration.result import Calibration
    from xlmort.studies.calibration.study import calibrate
    from xlmort.studies.capital.measures import percentile, run_off_var, standard_formula
    from xlmort.studies.capital.one_year import one_year_var
    from xlmort.studies.capital.results import Capital
    from xlmort.studies.causal.graph import aggregated_graph
    from xlmort.studies.causal.intervention import intervention
    from xlmort.studies.causal.regression import aggregated_regression
    from xlmort.studies.causal.trend import share_trend
    from xlmort.studies.causes.dynamics import cause_dynamics
    from xlmort.studies.causes.linking import link_causes
    from xlmort.studies.causes.partners import cause_partners
    from xlmort.studies.coding_changes import coding_changes
    from xlmort.studies.coherence import coherence
    from xlmort.studies.cointegration.study import vecm
    from xlmort.studies.cointegration.walks import against_walks
    from xlmort.studies.comparison.backtest import backtest
    from xlmort.studies.comparison.compare import Comparison, compare
    from xlmort.studies.comparison.group_league import compare_groups
    from xlmort.studies.comparison.law_league import compare_laws
    from xlmort.studies.comparison.long_term_rate import equivalent_long_term_rate
    from xlmort.studies.comparison.projections import compare_projections
    from xlmort.studies.fit_report import fit_report
    from xlmort.studies.gap.decomposition import decompose
    from xlmort.studies.gap.sex_gap import sex_gap
    from xlmort.studies.gap.zenith import gap_zenith
    from xlmort.studies.graduation import graduate
    from xlmort.studies.groups.gaps import group_gaps
    from xlmort.studies.lifespan import lifespan
    from xlmort.studies.model_mortality import model_mortality
    from xlmort.studies.risk_margin import RiskMargin, risk_margin
    from xlmort.studies.saving import load, save
    from xlmort.studies.scenarios.doses import relative_risks
    from xlmort.studies.scenarios.model import RiskModel, risk_model
    from xlmort.studies.scenarios.scenario import Scenario, scenario
    from xlmort.studies.scenarios.what_if import what_if
    from xlmort.studies.sensitivities import sensitivities
    from xlmort.studies.shift_compression import shift_compression
    from xlmort.timeseries.vecm.result import Vecm

# Each name is imported when it is first used, so that `import xlmort` loads no heavy library.
_HOMES = {
    "AnnualUpdate": "studies.annual_update.study",
    "Basis": "projection.basis",
    "Bootstrap": "models.contract",
    "Capital": "studies.capital.results",
    "Comparison": "studies.comparison.compare",
    "Curve": "actuarial.interest",
    "Experience": "data.experience",
    "Fit": "models.contract",
    "HedgeStudy": "studies.basis_risk.study",
    "Members": "data.members",
    "Records": "data.extracts.records",
    "Record": "studies.annual_update.record",
    "Report": "report",
    "RiskModel": "studies.scenarios.model",
    "Scenario": "studies.scenarios.scenario",
    "Simulation": "projection.simulation",
    "Valuation": "actuarial.portfolio.valuation",
    "Vecm": "timeseries.vecm.result",
    "actual_expected": "studies.actual_expected",
    "calibrate": "studies.calibration.study",
    "Calibration": "studies.calibration.result",
    "adjust": "projection.adjusted",
    "against_walks": "studies.cointegration.walks",
    "aggregated_graph": "studies.causal.graph",
    "aggregated_regression": "studies.causal.regression",
    "annual_update": "studies.annual_update.study",
    "annuity": "actuarial.values",
    "assurance": "actuarial.assurances",
    "backtest": "studies.comparison.backtest",
    "basis": "projection.given",
    "cause_dynamics": "studies.causes.dynamics",
    "cause_partners": "studies.causes.partners",
    "check": "data.checks",
    "coding_changes": "studies.coding_changes",
    "coherence": "studies.coherence",
    "compare": "studies.comparison.compare",
    "compare_projections": "studies.comparison.projections",
    "equivalent_long_term_rate": "studies.comparison.long_term_rate",
    "compare_groups": "studies.comparison.group_league",
    "compare_laws": "studies.comparison.law_league",
    "decompose": "studies.gap.decomposition",
    "describe_model": "models.describe",
    "export_basis": "projection.export.files",
    "exposures": "data.records",
    "fan": "actuarial.fan",
    "fit": "models.registry",
    "fit_report": "studies.fit_report",
    "gap_zenith": "studies.gap.zenith",
    "graduate": "studies.graduation",
    "group_gaps": "studies.groups.gaps",
    "hedge_backtest": "studies.basis_risk.backtests",
    "hedge_effectiveness": "studies.basis_risk.study",
    "hedge_grid": "studies.basis_risk.grid",
    "intervention": "studies.causal.intervention",
    "joint_annuity": "actuarial.values",
    "law_rate": "models.laws.given",
    "life_expectancy": "actuarial.values",
    "life_table": "actuarial.life_table",
    "lifespan": "studies.lifespan",
    "link_causes": "studies.causes.linking",
    "load": "studies.saving",
    "model_mortality": "studies.model_mortality",
    "one_year_var": "studies.capital.one_year",
    "own_data": "data.samples.mixing",
    "percentile": "studies.capital.measures",
    "pool": "data.combining",
    "project_scale": "models.standards.rpec_published",
    "read": "data.reading",
    "read_basis": "projection.published",
    "read_curve": "actuarial.curve_files",
    "read_members": "data.members",
    "read_records": "data.extracts.reading",
    "relative_risks": "studies.scenarios.doses",
    "risk_margin": "studies.risk_margin",
    "RiskMargin": "studies.risk_margin",
    "risk_model": "studies.scenarios.model",
    "run_off_var": "studies.capital.measures",
    "sample": "data.samples",
    "save": "studies.saving",
    "scenario": "studies.scenarios.scenario",
    "sensitivities": "studies.sensitivities",
    "sex_gap": "studies.gap.sex_gap",
    "share_trend": "studies.causal.trend",
    "shift_compression": "studies.shift_compression",
    "stack": "data.combining",
    "standard_formula": "studies.capital.measures",
    "survival": "actuarial.values",
    "synthetic_book": "data.synthetic",
    "value": "actuarial.portfolio.valuation",
    "vecm": "studies.cointegration.study",
    "what_if": "studies.scenarios.what_if",
}

__all__ = [
    "AnnualUpdate",
    "Basis",
    "Bootstrap",
    "Calibration",
    "Capital",
    "Comparison",
    "Curve",
    "Experience",
    "Finding",
    "Fit",
    "HedgeStudy",
    "InputError",
    "Members",
    "Record",
    "Records",
    "Report",
    "RiskMargin",
    "RiskModel",
    "Scenario",
    "Severity",
    "Simulation",
    "Valuation",
    "Vecm",
    "__version__",
    "actual_expected",
    "adjust",
    "against_walks",
    "aggregated_graph",
    "aggregated_regression",
    "annual_update",
    "annuity",
    "assurance",
    "backtest",
    "basis",
    "calibrate",
    "cause_dynamics",
    "cause_partners",
    "check",
    "coding_changes",
    "coherence",
    "compare",
    "compare_groups",
    "compare_laws",
    "compare_projections",
    "decompose",
    "describe_model",
    "equivalent_long_term_rate",
    "export_basis",
    "exposures",
    "fan",
    "fit",
    "fit_report",
    "gap_zenith",
    "graduate",
    "group_gaps",
    "hedge_backtest",
    "hedge_effectiveness",
    "hedge_grid",
    "intervention",
    "joint_annuity",
    "law_rate",
    "life_expectancy",
    "life_table",
    "lifespan",
    "link_causes",
    "load",
    "model_mortality",
    "one_year_var",
    "own_data",
    "percentile",
    "pool",
    "project_scale",
    "read",
    "read_basis",
    "read_curve",
    "read_members",
    "read_records",
    "relative_risks",
    "risk_margin",
    "risk_model",
    "run_off_var",
    "sample",
    "save",
    "scenario",
    "sensitivities",
    "sex_gap",
    "share_trend",
    "shift_compression",
    "stack",
    "standard_formula",
    "survival",
    "synthetic_book",
    "value",
    "vecm",
    "what_if",
]


if sys.platform == "win32":
    import tempfile

    # There, a folder that is closed to the user looks like a name that is taken, and tempfile tries
    # two billion more. numba tests its cache folder that way, and would hang.
    tempfile.TMP_MAX = min(tempfile.TMP_MAX, 20)


# A type checker that saw this function would accept any name, however misspelt.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "types":
            return import_module("xlmort.types")
        if name not in _HOMES:
            raise AttributeError(f"module 'xlmort' has no attribute {name!r}")
        exported = getattr(import_module(f"xlmort.{_HOMES[name]}"), name)
        if not isinstance(exported, type):
            import_module("xlmort.argument_help").with_shared_help(exported)
        globals()[name] = exported
        return exported


def __dir__() -> list[str]:
    return list(__all__)
