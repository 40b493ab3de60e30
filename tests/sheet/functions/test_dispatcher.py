import gzip
import inspect
import re
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import xlmort as xm
from tests.support import surface
from xlmort.findings import doubtful, note
from xlmort.models import engine
from xlmort.sheet import selftest
from xlmort.sheet.functions import handles
from xlmort.sheet.functions.arguments import converter
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.functions.registry import EXAMPLE_NAMES, FAILURES, FUNCTIONS, argument_help
from xlmort.sheet.functions.results import handle_text
from xlmort.sheet.functions.signature import expose
from xlmort.sheet.port import CellError

VALUE, NA = CellError("#VALUE!"), CellError("#N/A")
COM_ERROR = -2146828288
HEADINGS = ["year", "age", "sex", "deaths", "exposure"]


class Cells:
    """A session in which the examples' named cells have been calculated."""

    def __init__(self, **options):
        self.dispatch, self.names = Dispatcher(**options), {}
        for name, formula in EXAMPLE_NAMES.items():
            self.names[name] = self(formula)

    def __call__(self, formula, **names):
        return evaluate(formula, self.names | names, self.dispatch)


@pytest.fixture(scope="module")
def cells():
    return Cells()


def reason(result):
    ((error, text),) = result
    assert error == VALUE
    assert "fault in xlmort" not in text
    return text


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_mirrors_python_and_fits_the_wizard(name):
    function = FUNCTIONS[name]
    parameters = list(inspect.signature(function.target).parameters)
    # Options keep their released place in a cell, though Python must have them last.
    order = [parameters.index(a.parameter) for a in function.arguments if not a.spread]
    assert order == sorted(order)
    assert all(map(converter, function.arguments))
    for text in (function.summary, *map(argument_help, function.arguments)):
        assert 0 < len(text) <= 255
        assert text.isascii()


def test_every_example_runs_and_every_public_function_is_in_cells():
    assert selftest.failed_examples() == []
    surface.check(surface.example_tables(), "example tables")
    exposed = {inspect.unwrap(function.target) for function in FUNCTIONS.values()}
    # MORT_HELP describes the models, and no cell reads or writes a file.
    assert [
        n
        for n in xm.__all__
        if inspect.isfunction(getattr(xm, n)) and inspect.unwrap(getattr(xm, n)) not in exposed
    ] == ["describe_model", "export_basis", "load", "read_basis", "save"]


def test_one_line_exposes_a_function(monkeypatch):
    def loading(premium: float, rate: float = 0.1) -> float:
        """A loaded premium.

        premium: The net premium.
        rate: The loading.
        """
        return premium * (1 + rate)

    monkeypatch.setitem(FUNCTIONS, "MORT_LOADING", expose(loading, "100"))
    assert Dispatcher()("MORT_LOADING", [100.0]) == [[pytest.approx(110)]]
    assert ["rate", "The loading. Default: 0.1."] in Dispatcher()("MORT_HELP", ["loading"])


def test_cells_give_the_python_values(cells, fund_fit):
    basis = fund_fit.forecast(50, "filtered")
    grid = cells('=MORT_ANNUITY(forecast, "60-62", "2020-21", "male", "2%", "immediate", 12)')
    expected = xm.annuity(basis, [[60], [61], [62]], [2020, 2021], "male", 0.02, "immediate", 12)
    assert_array_equal(grid, expected)
    paths = fund_fit.simulate(500, jump_off="filtered")
    assert_array_equal(
        cells('=MORT_Q(simulations, {60,70}, 2030, "f")'), paths.q([60, 70], 2030, "female")
    )
    headings, row = cells('=MORT_FAN(simulations, 65, 2030, "male", "annuity", 0.02, 0.9)')
    values = xm.annuity(paths, 65, 2030, "male", 0.02)
    assert headings == ["age", "year", "mean", "standard_error", "sd", "90%"]
    deviation = values.std(ddof=1)
    assert row[2:] == pytest.approx(
        [values.mean(), deviation / 500**0.5, deviation, np.quantile(values, 0.9)]
    )


def test_options_are_a_range_or_text(cells):
    as_range = [
        ["Frailty", "none"],
        ["knots", "40, 80, 120"],
        ["persistence", 0.9],
        ["method", None],
    ]
    text = '"frailty=none; knots=40, 80, 120; persistence=0.9"'
    one, other = (
        cells(
            f'=MORT_TABLE(MORT_FIT("saint", fund, , , denmark, , {options}), "summary")', x=as_range
        )
        for options in ("x", text)
    )
    assert one == other
    assert ["spread persistence", 0.9] in one


def test_tables_are_listed_cut_and_padded(cells):
    assert ["parameters", "The estimated parameters."] in cells("=MORT_TABLE(fitted)")
    table = cells('=MORT_TABLE(fitted, "parameters", "year, Y5", "male", , , 22)')
    assert (len(table), table[0], table[1][0], table[-1]) == (23, ["year", "y5"], 1993, [NA, NA])
    assert "more than the 5" in reason(cells('=MORT_TABLE(fitted, "parameters", , , , , 5)'))


@pytest.mark.parametrize(
    "table",
    [
        [[60.0, 0.1], [61.0, 1.0]],
        [["age", "q"], [60.0, 0.1], ["61", 1.0], [None, None]],
        [[None, 2020.0, 2021.0], [60.0, 0.1, 0.2], [61.0, 1.0, 1.0]],
    ],
)
def test_a_given_table_in_a_range(cells, table):
    assert cells("=MORT_ANNUITY(MORT_BASIS(x), 60, 2020, , 0)", x=table) == [[pytest.approx(1.9)]]


def test_those_in_an_open_group_with_q_of_one_do_not_die_at_once(cells):
    table = [["age", "q"], [60.0, 0.1], ["61+", 1.0]]
    assert cells("=MORT_ANNUITY(MORT_BASIS(x), 60, 2020, , 0)", x=table) == [[pytest.approx(10)]]
    assert "60 is held" in str(cells("=MORT_WARNINGS(MORT_BASIS(x))", x=table))


@pytest.mark.parametrize(
    ("formula", "x", "message"),
    [
        (
            "MORT_ANNUITY(forecast, x, 2020, 'male', 0.02)",
            [[60.0], ["x"]],
            "'x' in row 2, column 1",
        ),
        (
            "MORT_ANNUITY(forecast, x, 2020, 'male', 0.02)",
            [[60.0, None]],
            "a blank in row 1, column 2",
        ),
        (
            "MORT_ANNUITY(forecast, x, 2020, 'male', 0.02)",
            [[60.0], [COM_ERROR + 2045]],
            "#SPILL! in row 2",
        ),
        ("MORT_ANNUITY(forecast, x, 2020, 'male', 0.02)", [[True]], "must be a number"),
        ("MORT_ANNUITY(forecast, x, 2020, 'male', 0.02)", [[None]], "age is blank"),
        ("MORT_ANNUITY(forecast, x, 2020, 'male', 0.02)", [[COM_ERROR + 2099]], "whole column"),
        ("MORT_ANNUITY(forecast, x, 2020, 'male', 0.02)", [[COM_ERROR + 2098]], "several ranges"),
        ("MORT_ANNUITY(forecast, x, {2020;2021}, 'male', 0.02)", [[60.0]] * 3, "do not fit"),
        ("MORT_ANNUITY(forecast, 65, 2020, 'male', x)", [[""]], "no default"),
        ("MORT_ANNUITY(forecast, 65, 2020, 'male', x)", [[0.01, 0.02]], "rates and no terms"),
        ("MORT_ANNUITY(forecast, 65, 2020, 'male', x)", [[COM_ERROR + 2042]], "interest is #N/A"),
        ("MORT_ANNUITY(fund, 65, 2020, 'male', 0.02)", None, "Fit a model"),
        ("MORT_FORECAST(fund)", None, "this handle is Data"),
        ("MORT_ANNUITY(x, 65, 2020, 'male', 0.02)", [["Basis #0123456789abcdef"]], "Recalculate"),
        (
            "MORT_ANNUITY(MORT_FORECAST(7), 65)",
            None,
            "basis failed. MORT_FORECAST: fit must be a handle",
        ),
        ("MORT_FIT('saint', x)", [[1.0, 2.0]], "MORT_DATA first"),
        ("MORT_FIT('saint', fund, x)", [[50.0, None]], "blank cell"),
        ("MORT_FIT('saint', fund, , , , , 'model=lc')", None, "argument of its own"),
        ("MORT_FIT('saint', fund, , , , , 'reference=a.csv')", None, "argument of its own"),
        ("MORT_FIT('lc', fund, x)", [[-34.0]], "in quotes"),
        ("MORT_FIT('lc', fund, 55, 89)", None, "as one argument"),
        ("MORT_FIT('lc', fund, , , 'link=logit')", None, "in the place of reference"),
        ("MORT_FIT('cbd, link=logit', fund)", None, "semicolon before each option"),
        ("MORT_FIT('m7; link=logit, clip=3', fund)", None, "semicolon between options"),
        ("MORT_FIT('lc; ages=55-89', fund)", None, "argument of its own"),
        ("MORT_SIMULATE(forecast)", None, "the fit that it was forecast from"),
        ("MORT_DATA(x)", [HEADINGS[:4], [2e3, 1.0, "m", 1.0]], "no exposure column. Give"),
        ("MORT_DATA(x)", [[__file__]], "must be a range"),
        (
            "MORT_DATA(x)",
            [["A title", *[None] * 4], HEADINGS, [2e3, 1.0, "m", -1.0, 1.0]],
            "row 3 of the range",
        ),
        ("MORT_RATE(MORT_SIMULATE(fitted, 1000000), '20-120', 2030, 'male')", None, "MORT_FAN"),
        ("MORT_BASIS(x)", [["age", "mu"], [60.0, 0.1]], "second argument"),
        ("MORT_BASIS(, x)", [["age", "Qx"], [60.0, 0.1]], "first argument"),
        ("MORT_BASIS(x, , 'female')", [["age", "male"], [60.0, 0.1]], "no female rates"),
        ("MORT_Q(MORT_BASIS(x), 60, 1950)", [["age", "2020"], [60.0, 0.1]], "starts in 2020"),
        ("MORT_Q(simulations, '60-61', '2020-21', 'male')", None, "not a grid of both"),
        ("MORT_VERSION(1)", None, "too many arguments"),
        ("MORT_ANUITY(1)", None, "Did you mean 'MORT_ANNUITY'"),
    ],
)
def test_a_bad_argument_is_a_real_error_with_its_reason(cells, formula, x, message):
    assert message in reason(cells(formula.replace("'", '"'), x=x))


atoms = st.sampled_from(
    [
        None,
        "",
        "male",
        "55-89",
        "x=1",
        "#N/A",
        "summary",
        "saint",
        True,
        -1.0,
        0.0,
        0.02,
        1.0,
        65.0,
        2020.0,
        1e300,
        float("nan"),
        COM_ERROR + 2007,
    ]
)
rectangles = st.integers(1, 3).flatmap(
    lambda n: st.lists(st.lists(atoms, min_size=n, max_size=n), min_size=1, max_size=3)
)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "MORT_ANNUAL_UPDATE"])
@given(data=st.data())
@pytest.mark.slow
def test_no_argument_at_all_causes_a_fault(cells, name, data):
    """Each example, with one or two of its arguments replaced by anything."""
    calls = []
    evaluate(
        FUNCTIONS[name].example, selftest.expected(), lambda _, given: calls.append(given) or [[0]]
    )
    arguments = [*calls[-1], *[None] * len(FUNCTIONS[name].arguments)][
        : len(FUNCTIONS[name].arguments)
    ]
    anything = atoms | rectangles | st.sampled_from(list(cells.names.values()))
    for _ in range(data.draw(st.integers(1, 2)) if arguments else 0):
        arguments[data.draw(st.integers(0, len(arguments) - 1))] = data.draw(anything)
    result = cells.dispatch(name, arguments)
    assert len({len(row) for row in result}) == 1
    assert all(type(cell) in (float, str, bool, CellError) for row in result for cell in row)
    assert name == "MORT_ERRORS" or "fault in xlmort" not in str(result[0])


def test_a_handle_says_if_its_oldest_ages_are_not_credible(cells):
    basis = cells.dispatch.result(cells.names["forecast"][0][0][-16:])[0]
    doubted = replace(basis, warnings=(doubtful("The rate at 105 falls to 0.1."),))
    noted = replace(basis, warnings=(note("The words not credible decide nothing."),))
    assert "doubtful" in handle_text(doubted, "0") and "doubtful" not in handle_text(noted, "0")


def test_errors_lists_causes_and_not_their_consequences(cells):
    FAILURES.clear()
    cells('=MORT_FORECAST(MORT_FIT("sant", fund))')
    listed = " ".join(line for (line,) in cells("=MORT_ERRORS()"))
    assert listed.startswith("MORT_FIT: unknown model")
    assert "MORT_FORECAST" not in listed


def test_equal_inputs_give_equal_handles_in_any_session(cells):
    other = Cells(on_disk=False, blank_is_zero=True)
    assert other.names == cells.names
    assert cells('=MORT_FORECAST(fitted, , " filtered")') == cells.names["forecast"]
    assert cells('=MORT_FORECAST(fitted, 51, "filtered")') != cells.names["forecast"]
    assert re.fullmatch(
        r"Fit SAINT 40-98 1993-2012, simulated, 5 warnings #\w{16}",
        cells.names["fitted"][0][0],
    )


def test_a_handle_outlives_a_restart_and_an_eviction(tmp_path, monkeypatch):
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path))
    formula = '=MORT_ANNUITY(forecast, 65, 2013, "male", 0.02)'
    first = Cells()
    assert evaluate(formula, first.names, Dispatcher()) == first(formula)
    assert Cells(most_bytes=1, on_disk=False)(formula) == first(formula)
    for path in (tmp_path / "recipes").iterdir():
        path.write_bytes(
            gzip.compress(gzip.decompress(path.read_bytes()).replace(b"filtered", b"observed"))
        )
    assert "Recalculate" in reason(evaluate(formula, first.names, Dispatcher()))
    assert Cells()(formula) == evaluate(formula, first.names, Dispatcher())


def test_the_disk_cache_is_bounded_and_can_be_off_or_broken(tmp_path, monkeypatch):
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path))
    monkeypatch.setattr(handles, "_MOST_RECIPE_FILES", 5)
    recipes = handles.Recipes()
    for number in range(51):
        recipes.remember(handles.recipe_of("MORT_SAMPLE", [number]))
    assert recipes.clear() == 5
    monkeypatch.setenv("XLMORT_RECIPES", "off")
    Dispatcher()("MORT_SAMPLE", [])
    assert recipes.clear() == 0
    monkeypatch.setenv("XLMORT_RECIPES", "on")
    monkeypatch.setenv("XLMORT_HOME", __file__)
    assert Dispatcher()("MORT_SAMPLE", [])[0][0].startswith("Data")


def test_the_memory_cache_drops_what_was_used_longest_ago(fund_fit):
    cache = handles.Bounded(100)
    for key in "abc":
        cache.put(key, key, 40)
        cache.get("a")
    assert ([cache.get(key) for key in "abc"], cache.bytes) == (["a", None, "c"], 80)
    assert handles.size_of(fund_fit.forecast()) > fund_fit.forecast().rates.nbytes


def test_a_job_too_long_for_a_cell_is_refused_long_before_it_would_end():
    cells = Cells(longest_call=3)
    start = time.monotonic()
    text = reason(
        cells('=MORT_FAN(MORT_SIMULATE(fitted, 9000000), 20, 2060, "male", "annuity", 0.02)')
    )
    assert "Run study" in text
    assert cells.dispatch.refused in text
    assert time.monotonic() - start < float(
        re.search(r"about ([\d,]+) s", text)[1].replace(",", "")
    )


def test_calcs_zero_is_never_taken_for_a_number_that_may_be_a_blank():
    cells = Cells(blank_is_zero=True)
    start = [cells.names["forecast"], 65.0, 2013.0, "male"]
    assert "0 or an empty cell" in reason(cells.dispatch("MORT_ANNUITY", [*start, 0.0]))
    assert "term is 0 or" in reason(
        cells.dispatch("MORT_ANNUITY", [*start, 0.02, None, None, None, 0.0])
    )
    meant = [
        cells.dispatch("MORT_ANNUITY", [*start, zero, 0.0, None, 0.0]) for zero in ("0", [[0.0]])
    ]
    assert meant[0] == meant[1] == [[pytest.approx(19.8, abs=0.1)]]


def test_samples_stay_out_of_a_templates_real_result(fund, denmark):
    frame = fund.to_frame()
    early = frame.year < 2000
    own = xm.read(frame.assign(deaths=frame.deaths + early, exposure=frame.exposure + 9 * early))
    assert xm.own_data(xm.read(frame), denmark).name == fund.name
    assert xm.own_data(denmark, beside=own) is None
    kept = xm.own_data(own, denmark)
    assert (kept.years[-1], len(kept.warnings)) == (1999, 2)
    assert xm.own_data(kept).warnings == kept.warnings


def test_a_model_described_in_a_range(cells, denmark):
    shape = [[float(age), None, None, None, 1 + age / 100] for age in range(60, 80)]
    grid = [
        ["Age", "static", "period", "Period", "cohort"],
        [None, "free", 1.0, "linear", None],
        *shape,
    ]
    cohort = {age: 1 + age / 100 for age in range(60, 80)}
    fit = xm.fit("gapc", denmark, "60-79", period="1, linear", cohort=cohort)
    formula = '=MORT_RATE(MORT_FIT(x, denmark, "60-79"), 70, 2030, "male")'
    assert cells(formula, x=grid) == [[pytest.approx(fit.rate(70, 2030, "male"))]]
    assert "none at ages 79" in reason(cells('=MORT_FIT(x, denmark, "60-79")', x=grid[:-1]))
    for bad, message in (
        ([["a", "b"], [1.0, 2.0]], "headed static"),
        ([["period"], [1.0], [2.0]], "have an age"),
    ):
        assert message in reason(cells("=MORT_FIT(x, denmark)", x=bad))


def test_weights_offsets_bootstraps_and_fitted_models_in_cells(cells, denmark):
    def deviance(options):
        fit = 'MORT_FIT("lc; clip=1", denmark, "60-79", , , , x)'
        return cells(f'=MORT_TABLE({fit}, "goodness_of_fit", "deviance", "male")', x=options)[1][0]

    men, weights = (
        denmark.select((60, 79), sex="male"),
        pd.DataFrame([[0, 0.5]], [65], [2000, 2001]),
    )
    grid = [["weights", 2000.0, 2001.0], [65.0, 0.0, 0.5]]
    assert deviance(grid) == pytest.approx(xm.fit("lc", men, clip=1, weights=weights).deviance)
    offset = [["offset", cells('=MORT_FIT("saint", denmark)')[0][0]]]
    expected = xm.fit("lc", men, clip=1, offset=xm.fit("saint", denmark)).deviance
    assert deviance(offset) == pytest.approx(expected)

    boot = cells('=MORT_BOOTSTRAP(MORT_MODEL(compared, "lc"), 10)')
    assert boot[0][0].startswith("Bootstrap 10 refits")
    assert len(cells('=MORT_RATE(MORT_SIMULATE(b, 20), 65, 2020, "male")', b=boot)) == 20
    assert "must be a Fit here" in reason(cells("=MORT_FORECAST(b)", b=boot))
    fits = [cells(f'=MORT_MODEL(compared, "{name}")')[0] for name in ("lc", "m7")]
    league = cells(
        '=MORT_TABLE(MORT_COMPARE(x, , , , , , 0.02, , 2010), "league", "model", "male")', x=fits
    )
    assert sorted(league[1:]) == [["Lee-Carter"], ["M7"]]


def test_a_failed_fit_is_an_error_whose_tables_can_still_be_read(cells, monkeypatch):
    monkeypatch.setitem(engine.STATUSES, 0, "failed")
    for _ in ("made", "recalled"):
        text = reason(cells('=MORT_FIT("apc", denmark, "61-70")'))
        assert "APC DID NOT CONVERGE" in text and "Try a simpler model" in FAILURES[0]
    assert len(cells('=MORT_TABLE(x, "age_parameters")', x=[[text]])) == 21
    assert "nothing is forecast" in reason(cells("=MORT_FORECAST(x)", x=[[text]]))
