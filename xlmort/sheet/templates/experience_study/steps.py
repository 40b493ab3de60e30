"""The experience-study template's formulas, which keep the sample out of a real result."""

from xlmort.data.samples.scheme import RECORDS_TITLE
from xlmort.sheet.annual_update.scheme_sample import CONFIRMED, sample_grid
from xlmort.sheet.layout.book import Block
from xlmort.sheet.layout.live import Sentence, Step, Workings
from xlmort.sheet.layout.text import Field, Heading
from xlmort.sheet.port import Cell
from xlmort.sheet.templates.chart_data import item
from xlmort.sheet.templates.experience_study import inputs
from xlmort.sheet.templates.first_cause import Advice
from xlmort.sheet.templates.pasted_tables import pasted_table

# The rows of an input sheet that come before its first row of data.
_ROWS_ABOVE = 4
_TELLING_PLACES = (0.25, 0.5, 0.75)


def _constant(value: Cell) -> str:
    return f'"{value}"' if isinstance(value, str) else f"{value:.15g}"


def _holds_sample(kind: str) -> str:
    """A formula that counts some of a sample's rates on its sheet, wherever they were moved to."""
    rows = sample_grid(kind)[1:]
    rates = (rows[int(place * len(rows))][-1] for place in _TELLING_PLACES)
    return " + ".join(f"COUNTIF({kind}_table, {_constant(rate)})" for rate in rates)


def _holds_sample_tranche() -> str:
    """A formula that counts the rows of Tranches whose two rates are still the sample's."""
    return " + ".join(
        f"IFERROR((INDEX(tranches_table, {row}, 2) = {_constant(increase)}) * "
        f"(INDEX(tranches_table, {row}, 3) = {_constant(revaluation)}), 0)"
        for row, (_, increase, revaluation) in enumerate(
            sample_grid("tranches")[1:], _ROWS_ABOVE + 1
        )
    )


def _still_the_samples(*fields: Field) -> str:
    """A formula for the labels of the settings that are unchanged, each followed by a comma."""
    return " & ".join(f'IF({f.name} = {_constant(f.value)}, "{f.label}, ", "")' for f in fields)


def _unconfirmed(labels: str, result: str) -> str:
    return (
        f'IF(real_records * ({CONFIRMED} = "yes") + (real_records = 0) + (LEN({labels}) = 0) > 0, '
        f'"", "There is no {result} yet, as these are still the sample\'s: " & {labels} & "so '
        'change them. If any are right for your scheme too, confirm them on Settings.")'
    )


def _first_reason(reasons: dict[str, str], otherwise: str) -> str:
    """A formula for the text of the first condition that holds."""
    for condition, text in reversed(reasons.items()):
        otherwise = f'IF({condition}, "{text}", {otherwise})'
    return otherwise


def _working(name: str, formula: str) -> Sentence:
    return Sentence(name, f"={formula}", "caption", 1)


def _standard(q: str, mu: str) -> str:
    return f"MORT_BASIS({q}, {mu}, , , {_IMPROVEMENTS}, table_year:table_year, , , , rate_options)"


def _valuation(basis: str) -> str:
    return (
        f'=IF(LEN(study) * (LEN(no_liability) = 0) = 0, "", MORT_VALUE({basis}, records, , '
        f"interest:interest, timing, frequency, , , , {_BENEFITS}))"
    )


_IMPROVEMENTS = "IF(uses_scale, scale_table, improvement:improvement)"
_BENEFITS = (
    'IF(tranches_filled, tranches_table, ""), married:married, age_gap:age_gap, '
    "IF(LEN(prices) = 0, inflation:inflation, prices)"
)
_ADVICE = {
    "pasted_records": "Check the Records and Columns sheets, and their inputs on Settings.",
    "study": "Check the inputs under The study on the Settings sheet.",
    "valuation": "Check the Tranches sheet, and the inputs for the liability on Settings.",
}
_CLEAR = "Press Clear sample, and paste or import your own."
_NO_STUDY = {
    "LEN(records) = 0": "There are no records. Paste or import them into Records.",
    "standard_filled = 0": "There is no standard table. Paste or import one into Standard table.",
    "real_records * sample_standard > 0": f"Standard table still holds the sample. {_CLEAR}",
    "real_records * sample_scale > 0": f"Improvements still holds the sample. {_CLEAR}",
    "real_records + sample_standard = 0": f"Records still holds the sample. {_CLEAR}",
    "LEN(held) = 0": "Say on Settings whether the standard table holds q or mu.",
}
_HEADED = (
    'IF(COUNTIF(standard_table, "mu") > 0, "mu", IF(COUNTIF(standard_table, "q") > 0, "q", ""))'
)
_WORKINGS = [
    _working(
        "real_records",
        f'IF(LEN(records) = 0, 0, IF({item("records", 1)} = "{RECORDS_TITLE}", 0, 1))',
    ),
    _working("uses_scale", "scale_filled * (LEN(improvement) = 0)"),
    _working("sample_standard", _holds_sample("standard")),
    _working("sample_scale", f"uses_scale * ({_holds_sample('scale')})"),
    _working("held", f'IF(table_measure = "as headed", {_HEADED}, table_measure)'),
    _working(
        "rate_options",
        'standard_options & IF(LEN(standard_options) * LEN(scale_options) = 0, "", "; ") & '
        "scale_options",
    ),
    _working("sample_study", _still_the_samples(inputs.PERIOD, inputs.TABLE_YEAR)),
    _working(
        "sample_terms",
        f"{_still_the_samples(inputs.INTEREST, inputs.MARRIED, inputs.AGE_GAP)} & "
        f'IF({_holds_sample_tranche()} > 0, "rows of Tranches, ", "")',
    ),
    _working("no_study", _first_reason(_NO_STUDY, _unconfirmed("sample_study", "study"))),
    _working(
        "no_liability",
        _first_reason(
            {"LEN(interest) = 0": "For the liability, give the interest rate on Settings."},
            _unconfirmed("sample_terms", "liability"),
        ),
    ),
]

STEPS: list[Block] = [
    *map(pasted_table, inputs.INPUT_SHEETS),
    Workings(_WORKINGS),
    Advice(_ADVICE),
    Heading("The inputs"),
    Step(
        "pasted_records",
        "Records as pasted",
        '=IF(records_filled, MORT_RECORDS(records_table, IF(columns_filled, columns_table, ""), '
        "extract_date:extract_date, , setting_dead_amounts, "
        'setting_dead_revaluation:setting_dead_revaluation, records_options), "")',
    ),
    Step("records", "Records", '=IF(LEN(pasted_records) = 0, "", MORT_OWN_DATA(pasted_records))'),
    Step(
        "standard_mu",
        "Standard, if of mu",
        f'=IF((held = "mu") * standard_filled, {_standard("", "standard_table")}, "")',
    ),
    Step(
        "standard_q",
        "Standard, if of q",
        f'=IF((held = "q") * standard_filled, {_standard("standard_table", "")}, "")',
    ),
    Step("standard", "Standard", "=standard_mu & standard_q"),
    Step("prices", "Inflation curve", '=IF(inflation_filled, MORT_CURVE(inflation_table), "")'),
    Heading("The study and the liability"),
    Step(
        "study",
        "Calibration",
        '=IF(LEN(no_study) > 0, "", MORT_CALIBRATE(records, standard, period, excluded, '
        "rating_factors, spouse_factors, weights, fade, bands, , , priors, studied, ages))",
    ),
    Step("valuation", "On the calibration", _valuation("study")),
    Step("unadjusted", "On the standard", _valuation("standard")),
    Step(
        "estimates",
        "Simulated estimates",
        '=IF(LEN(valuation) * paths = 0, "", '
        'MORT_SIMULATE_RISK(study, paths, , , , "misestimation"))',
    ),
    Step(
        "misestimation",
        "Mis-estimation risk",
        '=IF(LEN(estimates) = 0, "", MORT_RUN_OFF_VAR(estimates, , , , interest:interest, timing, '
        f"frequency, records, , , , , {_BENEFITS}))",
    ),
]
