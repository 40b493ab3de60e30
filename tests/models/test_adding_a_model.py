"""The manual's toy model, added as the manual says, works everywhere."""

import re
import sys
from importlib import import_module

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import xlmort as xm
import xlmort.models
from tests.conftest import ROOT
from xlmort.models import registry
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate


@pytest.fixture(scope="module", params=["today's manual", "the first release's manual"])
def fit(request, tmp_path_factory, denmark):
    page = (ROOT / "docs" / "adding-a-model.md").read_text(encoding="utf-8")
    source, line = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    if "release" in request.param:
        source = (ROOT / "tests/stored/format-1/age_period.py").read_text(encoding="utf-8")
    folder = tmp_path_factory.mktemp("models")
    (folder / "age_period.py").write_text(source, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(xlmort.models, "__path__", [*xlmort.models.__path__, str(folder)])
        name, function = re.fullmatch(r'"(.+)": Model\("(.+)"\),\n', line).groups()
        patch.setitem(registry.MODELS, name, registry.Model(function))
        yield xm.fit("Age period", denmark, "70-89", "1995-2012")
    del sys.modules["xlmort.models.age_period"]


def test_it_is_the_glm(fit):
    cells = fit.window.data.select(sex="male").to_frame()
    design = np.hstack([cells[n].to_numpy()[:, None] == cells[n].unique() for n in ("age", "year")])
    glm = sm.GLM(cells["deaths"], 1.0 * design[:, :-1], sm.families.Poisson(), None, cells.exposure)
    wanted = glm.fit().fittedvalues / cells["exposure"]
    assert_allclose(fit.rate(cells["age"].values, cells["year"].values, "male"), wanted, rtol=1e-7)


def test_it_works_in_a_cell(fit):
    fitted = 'MORT_FIT("age-period", MORT_SAMPLE("denmark"), "70-89", "1995-2012")'
    shown = evaluate(f'MORT_ANNUITY({fitted}, 70, 2013, "male", 0.02)', {}, Dispatcher())
    assert np.ravel(shown)[0] == pytest.approx(xm.annuity(fit, 70, 2013, "male", 0.02))


def test_it_works_in_a_backtest(fit):
    report = xm.backtest("age-period, lc", fit.window.data, interest=0.02, origins=2009, horizon=3)
    scores = report.table("scores", sex="male")
    assert scores["model"].tolist() == ["age-period", "lc"]
    assert scores.select_dtypes("number").notna().any(axis=1).all()


def test_it_works_in_one_year_var(fit):
    capital = xm.one_year_var(fit, 70, sex="male", interest=0.02, trials=20)
    assert np.mean(capital.values) == pytest.approx(xm.annuity(fit, 70, 2013, "male", 0.02), 0.02)
    assert 0 < capital.var < 0.05


def test_the_mixture_keeps_the_path_that_the_manual_gives():
    assert callable(import_module("xlmort.studies.causal.mixture").gaussian_mixture)
