"""Every model describes itself, and what it says agrees with what it does."""

import inspect
import re
import runpy
from functools import cache
from typing import Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import xlmort as xm
import xlmort.models
from tests.conftest import ROOT
from xlmort.argument_help import for_cells
from xlmort.models import registry
from xlmort.models.description import mortality_model, read_description
from xlmort.models.laws.catalogue import LAWS
from xlmort.models.options import OPTION_HELP, ModelOptions
from xlmort.models.registry import MODELS, fitting_function, option_names
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.registry import FUNCTIONS

every_model = pytest.mark.parametrize("model", MODELS)


def models_in(package):
    return [name for name, model in MODELS.items() if model.function.startswith(f"{package}.")]


@cache
def description(model):
    return read_description(fitting_function(model).__doc__)


@every_model
def test_a_model_is_a_named_function_with_a_docstring_in_the_fixed_form(model):
    function, parts = fitting_function(model), description(model)
    assert f"{function.__module__}:{function.__name__}" == f"xlmort.models.{MODELS[model].function}"
    assert re.fullmatch(r"Fit .*\.", parts.summary)
    assert "=" in parts.formula
    assert parts.constraints.endswith(".")
    assert re.search(r"\b(18|19|20)\d\d\b", parts.source)
    assert set(parts.options) == set(list(inspect.signature(function).parameters)[1:])
    assert all(text.endswith(".") for text in parts.options.values())


@every_model
def test_the_index_leads_to_the_models_file(model):
    file = MODELS[model].function.partition(":")[0].replace(".", "/") + ".py"
    lines = [line for line in xlmort.models.__doc__.splitlines() if line.endswith(f" {file}")]
    assert any(model in re.split(r",? +", line) for line in lines)


def test_the_typed_options_are_those_of_the_registry():
    taken = {option for model in MODELS for option in option_names(model)} - {"reference"}
    assert set(get_type_hints(ModelOptions)) == taken
    assert set(OPTION_HELP) <= taken | {"ages", "years", "exclude_years", "reference"}


def allows(annotation, value):
    if get_origin(annotation) is Literal:
        return value in get_args(annotation)
    if get_origin(annotation) in (Union, type(int | str)):
        return any(allows(member, value) for member in get_args(annotation))
    # A default may be of a subclass of float or str, which tells it from a value that was given.
    kind = next((kind for kind in (float, str) if isinstance(value, kind)), type(value))
    return annotation is kind or (annotation is float and kind is int)


def test_each_default_is_of_its_options_type():
    types = get_type_hints(ModelOptions)
    wrong = [
        (model, name)
        for model in MODELS
        for name, parameter in inspect.signature(fitting_function(model)).parameters.items()
        if name in types and not allows(types[name], parameter.default)
    ]
    assert wrong == []


def terms(formula):
    """A sum's terms, with no spaces, brackets or numbers on the parameters' names."""
    formula = re.split(r"\nwhere|, with u", formula)[0].rpartition("=")[2]
    return re.sub(r"[\s()\[\]]|(?<=kappa)\d|(?<=beta)\d", "", formula).split("+")


@pytest.mark.parametrize("model", [name for name in models_in("gapc") if name != "gapc"])
def test_an_age_period_cohort_formula_and_arima_are_those_that_are_fitted(model):
    structure, parts = registry.structure_of(model, {}), description(model)
    assert terms(parts.formula.replace("xc", "110")) == terms(structure.formula)
    stated = re.findall(r"ARIMA(\(.*?\))", " ".join(parts.paragraphs))
    assert stated == ([str(structure.cohort_order)] if structure.cohort else [])


@pytest.mark.parametrize("model", models_in("groups")[:6])
def test_a_group_models_formula_is_the_one_that_is_fitted(model):
    assert terms(description(model).formula) == terms(registry.structure_of(model, {}).formula)


@pytest.mark.parametrize("model", [name for name in models_in("books") if name != "custom-book"])
def test_a_book_models_formula_has_the_terms_that_are_fitted(model):
    book, formula = registry.structure_of(model, {}), description(model).formula
    stated = "alpha" in formula, formula.count("kappa"), "gamma" in formula
    assert stated == (book.static, book.indices, book.cohort)
    assert f'follows the model "{book.reference}"' in formula


def evaluated(expression, names):
    """The value of a formula in which a space between two factors multiplies them."""
    tokens = re.findall(r"\w+|\S", expression)[::-1]
    functions = {"exp": np.exp, "log": np.log, "phi": norm.pdf, "Phi": norm.cdf}

    def factor():
        token = tokens.pop()
        if token == "-":
            return -factor()
        if token in functions:
            tokens.pop()
            value = functions[token](total())
        elif token == "(":
            value = total()
        else:
            value = names[token] if token in names else float(token)
        if tokens and tokens[-1] == "^":
            tokens.pop()
            return value ** factor()
        return value

    def total():
        """Read a sum, and the bracket that closes it."""
        parts = [factor()]
        while tokens and tokens[-1] != ")":
            operator = tokens.pop() if tokens[-1] in "+/" else tokens[-1]
            if operator in "+-":
                parts.append(factor())
            else:
                parts[-1] = parts[-1] / factor() if operator == "/" else parts[-1] * factor()
        del tokens[-1:]
        return sum(parts)

    return total()


@pytest.mark.parametrize("model", LAWS)
def test_a_laws_written_formula_gives_its_rates_and_states_its_bounds(model):
    law, x = LAWS[model], np.array([45.0, 60.0, 90.0])
    values = {"u": 4.4, "c": 0.12} if law.in_log_age else {"u": 85.0, "c": 9.0}
    values |= {"m": 0.001, "g": 0.2, "k": 0.1, "a1": 0.02, "b1": 0.1}
    values |= {"A": 0.001, "B": 0.02, "C": 0.1, "D": 0.001, "E": 8.0, "F": 21.0}
    names = values | {"x": x, "z": (x - values["u"]) / values["c"]}
    names["w"] = (np.log(x) - values["u"]) / values["c"]
    for equation in reversed(law.formula.split(", ")):
        left, right = equation.split(" = ")
        names[left] = evaluated(right, names)
    written = names["mu"] if "mu" in names else np.log1p(names["q / (1 - q)"])
    given = {name: values[name] for name in law.names}
    assert_allclose(xm.law_rate(model, given, x - law.offset), written, rtol=1e-9)

    stated = re.findall(r"(\w+) from (\S+) to ([\d.,]*\d)", description(model).constraints)
    bounds = [(name, float(low), float(high.replace(",", ""))) for name, low, high in stated]
    assert bounds == [(p.name, p.low, p.high) for p in law.parameters]


def test_a_description_takes_an_alias_and_lists_the_models_own_options_first():
    report = xm.describe_model("Lee Carter")
    assert (report.headlines["model"], report.headlines["aliases"]) == ("lc", "lee-carter, m1")
    defaults = report.table("options").set_index("option")["default"]
    assert defaults.index[0] == "terms"
    assert list(defaults[["terms", "residual_cohorts", "link", "clip"]]) == ["1", "no", "log", ""]
    assert "&quot;svd&quot;" in report._repr_html_()
    assert xm.describe_model("frailty").table("options", "default")["default"].eq("em").any()


def test_a_misspelt_model_suggests_the_nearest_and_given_options_are_not_passed_over():
    with pytest.raises(xm.InputError, match="Did you mean 'rh'"):
        xm.describe_model("renshaw-habermann")
    with pytest.raises(xm.InputError, match="Did you mean 'link'"):
        xm.describe_model("m7; lnk=logit")
    assert "link" in xm.describe_model("m7; link=logit").warnings[0]


def test_every_description_fits_a_terminal_and_shows_each_option():
    assert list(xm.describe_model().table("models")["model"]) == list(MODELS)
    assert max(map(len, repr(xm.describe_model()).splitlines())) <= 100
    for model in MODELS:
        lines = repr(xm.describe_model(model)).splitlines()
        assert max(map(len, lines)) <= 100, model
        assert set(option_names(model)) <= {line.strip().partition(" ")[0] for line in lines}


@pytest.mark.parametrize(
    "docstring", [None, "Mine.", "Mine.\n\nnote: It is rough.\nAnd: short.\n\nFormula: a + b"]
)
def test_a_users_model_is_described_whatever_its_docstring(docstring, monkeypatch):
    def mine(data, ages=None, years=None, exclude_years=None, speed=2.5, shape=None, **others):
        pass

    mine.__doc__ = docstring
    monkeypatch.setattr(registry, "mine", mine, raising=False)
    monkeypatch.setitem(MODELS, "mine", registry.Model("registry:mine"))
    text = repr(xm.describe_model("mine"))
    assert re.search(r"^ +speed +Default: 2.5.\n +shape$", text, re.MULTILINE)
    assert all(word in text for word in re.findall(r"Mine|rough|short|a \+ b", docstring or ""))
    assert "mine" in repr(xm.describe_model())


def test_the_decorator_routes_options_and_takes_the_nearest_help():
    def fit_family(structure, data, link="log", clip=0, closing="hold"):
        """Fit it.

        clip: The family's clip.
        closing: The family's closing.
        """
        return structure, data, link, clip, closing

    @mortality_model(fit_family, link="logit")
    def mine(size=1):
        """Fit mine.

        size: My size.
        closing: My closing.
        """
        return size * 10

    assert str(inspect.signature(mine)) == "(data, link='logit', clip=0, closing='hold', size=1)"
    assert mine("data", size=2, clip=3) == (20, "data", "logit", 3, "hold")
    assert read_description(mine.__doc__).options == {
        "size": "My size.",
        "closing": "My closing.",
        "link": OPTION_HELP["link"],
        "clip": "The family's clip.",
    }


def test_a_cell_spills_the_same_text():
    heading, *rows = Dispatcher()("MORT_HELP", ["Cairns-Blake-Dowd"])
    report = xm.describe_model("cbd")
    assert heading == ["cbd", report.headlines["summary"]]
    spilt = " ".join(text for _, text in rows)
    for text in (*report.table("options")["help"], report.headlines["source"]):
        assert for_cells(text) in spilt
    assert ["formula", "link(rate(x, t)) = kappa1(t) + u kappa2(t)"] in rows
    listed = [row[0] for row in Dispatcher()("MORT_HELP", ["models"])[1:]]
    assert listed[:3] == ["lc", "cbd", "saint"] and sorted(listed) == sorted(MODELS)


def test_a_cell_functions_name_comes_before_a_models(monkeypatch):
    monkeypatch.setitem(MODELS, "annuity", MODELS["lc"])
    dispatch = Dispatcher()
    for name, function in FUNCTIONS.items():
        assert dispatch("MORT_HELP", [name.removeprefix("MORT_").lower()])[0][0] == function.syntax
    with pytest.raises(xm.InputError, match="Did you mean 'MORT_SURVIVAL'"):
        FUNCTIONS["MORT_HELP"]({"name": "survivl"})
    with pytest.raises(xm.InputError, match="Did you mean 'makeham'"):
        FUNCTIONS["MORT_HELP"]({"name": "makham"})


def test_the_model_reference_is_current():
    page = runpy.run_path(str(ROOT / "build" / "reference.py"))["models_page"]()
    stored = (ROOT / "docs" / "models.md").read_text(encoding="utf-8")
    assert stored == page, "run: python build/reference.py"
