"""The valuation template's chain of formulas, from its input sheets to its capital."""

from xlmort.models.registry import OFFERED_MODELS
from xlmort.sheet.input_sheets import (
    CURVE_SHEET,
    DATA_SHEET,
    MEMBERS_SHEET,
    REFERENCE_SHEET,
    TABLE_SHEET,
)
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.live import Sentence, Step, Workings
from xlmort.sheet.layout.text import Heading
from xlmort.sheet.templates.first_cause import Advice
from xlmort.sheet.templates.fit_options import takes
from xlmort.sheet.templates.following import extent
from xlmort.sheet.templates.pasted_tables import pasted_table, read_data
from xlmort.types import JumpOff


def _if_filled(sheet: str, formula: str) -> str:
    """A formula that gives empty text while an input sheet has nothing under its headings."""
    return f'=IF({sheet}_filled, {formula}, "")'


def _needing(names: str, formula: str) -> str:
    """A formula that gives empty text while any of the named handles is absent."""
    lengths = " * ".join(f"LEN({name})" for name in names.split())
    return f'=IF({lengths} = 0, "", {formula})'


def _without_sample(handle: str, *others: str) -> str:
    """A formula for the user's own part of a handle.

    It keeps the whole sample while the other inputs are samples too.
    """
    formula = f"MORT_OWN_DATA({handle}, {others[0]})"
    # Each call after the first only asks whether the sample has to go.
    kept = " * ".join(f"LEN(MORT_OWN_DATA({handle}, {other}))" for other in others[1:])
    return _needing(handle, f'IF({kept} = 0, "", {formula})')


INTEREST = "IF(LEN(curve) = 0, interest:interest, curve)"
_TERMS = f"valuation_date, , {INTEREST}, timing, frequency, members"
OFFERED = (*OFFERED_MODELS, "m7-m5", "cae-cohorts", "cf-cohorts")
_PASTED = ("pasted_data", "pasted_reference", "pasted_members", "given")


_BY_MODEL = 'improvement = "model"'
_MODEL_REFERENCE = f'=IF({takes("reference", OFFERED)}, reference, "")'
_ADVICE = {
    "valuation": "Check that the basis covers every member's sex and age, and check the date.",
    "fit": "Check the inputs under Model on the Inputs sheet, and the Data and Reference sheets.",
    "given": "Check the Table sheet, and its year and improvement on the Inputs sheet.",
    "experience": "Check that the basis covers the sexes, ages and years on the Data sheet.",
}
# Every member has a sex, whatever is chosen on Factors.
ANY_SEX = '"female"'
# The handles behind each sheet's warnings. The data reach a liability only through a forecast,
# which has their warnings.
OF_FACTORS = {"curve": "Curve", "basis": "Basis"}
OF_LIABILITY = {"members": "Members", **OF_FACTORS, "valuation": "Valuation"}
OF_EXPERIENCE = {"data": "Data", "basis": "Basis", "experience": "Experience"}
OF_CAPITAL = {
    "data": "Data",
    "model_reference": "Reference",
    **OF_LIABILITY,
    "futures": "Simulations",
    "run_off": "Run-off",
    "one_year_filtered": "One-year VaR, filtered",
}
# The VaR from the fitted jump-off is only for comparison, so its doubts colour no answer.
EVERY_SOURCE = OF_CAPITAL | {"one_year_fitted": "One-year VaR, fitted"} | OF_EXPERIENCE


def _table(improvements: str = "", year: str = "") -> str:
    return f"MORT_BASIS(table_table, , , , {improvements}, {year}, , , , table_options)"


_IMPROVED_BY_MODEL = _needing("given projection", _table("projection", "table_year:table_year"))[1:]


def _others(handle: str) -> tuple[str, ...]:
    return tuple(name for name in _PASTED if name != handle)


def _one_year(name: str, jump_off: JumpOff) -> Step:
    formula = f'MORT_ONE_YEAR_VAR(fit, , {_TERMS}, trials, seed, "{jump_off}", level)'
    return Step(
        name, f"One year, {jump_off}", _needing("fit members", f'IF(trials = 0, "", {formula})')
    )


STEPS: list[Block] = [
    *map(pasted_table, (DATA_SHEET, REFERENCE_SHEET, MEMBERS_SHEET, CURVE_SHEET, TABLE_SHEET)),
    Heading("The inputs"),
    Step("pasted_data", "Data as pasted", _if_filled("data", read_data(DATA_SHEET))),
    Step(
        "pasted_reference",
        "Reference as pasted",
        _if_filled("reference", read_data(REFERENCE_SHEET)),
    ),
    Step(
        "pasted_members",
        "Members as pasted",
        _if_filled("members", "MORT_MEMBERS(members_table, members_options)"),
    ),
    Step("curve", "Curve", _if_filled("curve", "MORT_CURVE(curve_table, , , curve_options)")),
    Step(
        "given",
        "Your table",
        _if_filled(
            "table",
            f"IF({_BY_MODEL}, {_table()}, "
            f"{_table('improvement:improvement', 'table_year:table_year')})",
        ),
    ),
    *(
        Step(name, name.title(), _without_sample(f"pasted_{name}", *_others(f"pasted_{name}")))
        for name in ("data", "reference", "members")
    ),
    Workings([Sentence("model_reference", _MODEL_REFERENCE, "caption", 1)]),
    extent("data"),
    extent("reference"),
    Advice(_ADVICE),
    Heading("The basis and the liability"),
    Step(
        "fit",
        "Fit",
        _needing("data", "MORT_FIT(model, data, ages, , model_reference, excluded, fit_options)"),
    ),
    Step("projection", "Forecast", _needing("fit", "MORT_FORECAST(fit, 50, jump_off)")),
    Step(
        "unadjusted",
        "Forecast or table",
        f'=IF(source = "table", IF({_BY_MODEL}, {_IMPROVED_BY_MODEL}, given), projection)',
    ),
    Step(
        "basis",
        "Basis",
        _needing(
            "unadjusted",
            "MORT_ADJUST(unadjusted, multiplier, age_rating, , long_term_rate:long_term_rate, "
            "convergence:convergence, , converge_from:converge_from)",
        ),
    ),
    Step(
        "valuation",
        "Valuation",
        _needing(
            "basis members",
            f"MORT_VALUE(basis, members, valuation_date, {INTEREST}, timing, frequency)",
        ),
    ),
    Step("experience", "Experience", _needing("data basis", "MORT_ACTUAL_EXPECTED(data, basis)")),
    Heading("Capital"),
    Step(
        "shock",
        "Standard formula",
        _needing("basis members", f"MORT_STANDARD_FORMULA(basis, , {_TERMS})"),
        "0.00%",
    ),
    Step(
        "futures", "Simulations", _needing("fit", "MORT_SIMULATE(fit, paths, 50, seed, jump_off)")
    ),
    Step(
        "run_off",
        "Run-off",
        _needing(
            "futures members", f"MORT_RUN_OFF_VAR(futures, , {_TERMS}, level, random_lifetimes)"
        ),
    ),
    _one_year("one_year_filtered", "filtered"),
    _one_year("one_year_fitted", "fitted"),
    Step(
        "prudence",
        "Percentile",
        _needing("basis futures members", f"MORT_PERCENTILE(basis, futures, , {_TERMS})"),
        "0.0%",
    ),
]
