"""What a Forecaster gives any Fit: one that supplies only its future, and each family's."""

import gc
import pickle
import weakref
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from xlmort.findings import NOT_CREDIBLE, doubtful, has, unusable
from xlmort.models.contract import Fit
from xlmort.models.forecasting.checks import Checks
from xlmort.models.window import make_window

FIRST_AGE = 70


@dataclass(frozen=True)
class Gompertz:
    """Rates that rise by 10% an age, and fall at a fixed pace after 2012."""

    improvement: float
    warnings: tuple = ()

    def rates(self, stratum, cells, chunk):
        falls = self.improvement * np.maximum(cells.years - 2012, 0)
        central = 0.02 * np.exp(0.1 * cells.ages - falls)
        return np.repeat(central[:, None], chunk.size if chunk else 1, axis=1)


@dataclass(frozen=True, eq=False, repr=False)
class PlainFit(Fit):
    """A model as the first release's manual describes it, which records what it is asked for."""

    improvement: float
    asked: list = field(default_factory=list)

    def future(self, jump_off):
        self.asked.append(jump_off)
        return Gompertz(self.improvement)

    def describe(self):
        return {"improvement": self.improvement}

    def _model_tables(self):
        return {"parameters": lambda: pd.DataFrame({"value": [self.improvement]})}


def plain_fit(denmark, improvement=0.01, kind=PlainFit):
    window = make_window(denmark.select(sex="male"), (FIRST_AGE, 89), (2005, 2012), (), 1)
    fitted = np.broadcast_to(0.02 * np.exp(0.1 * np.arange(20)), window.deaths.shape).copy()
    return kind("Plain", window, fitted, (2,), True, (), None, improvement)


def test_a_fit_that_supplies_its_future_is_asked_once_for_each_jump_off(denmark):
    fit = plain_fit(denmark)
    for jump_off in ("observed", "fitted", "filtered") * 2:
        fit.forecast(jump_off=jump_off)
    fit.simulate(4), fit.table("summary")
    assert fit.asked == ["fitted", "filtered"]
    assert fit.rate(80, 2022) == pytest.approx(0.02 * np.exp(1.0 - 0.1))


def test_its_observed_jump_off_continues_the_crude_rates(denmark):
    last = denmark.select((FIRST_AGE, 89), 2012, "male")
    rates = plain_fit(denmark).forecast(jump_off="observed").rate(last.ages, 2013)
    assert_allclose(rates, (last.deaths / last.exposure).ravel() * np.exp(-0.01))


def test_it_is_freed_without_the_garbage_collector(denmark):
    fit = plain_fit(denmark)
    fit.forecast(jump_off="observed")
    alive = weakref.ref(fit)
    gc.disable()
    try:
        del fit
        assert alive() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("collapse", ["refuse", "warn", "ignore"])
def test_its_checks_decide_what_is_done_when_the_very_old_stop_dying(denmark, collapse):
    class Checked(PlainFit):
        forecast_checks = Checks(collapse)

    fit = plain_fit(denmark, 0.05, PlainFit if collapse == "refuse" else Checked)
    if collapse == "refuse":
        with pytest.raises(xm.InputError, match="not credible at the oldest ages"):
            fit.forecast()
    else:
        assert has(fit.forecast().warnings, NOT_CREDIBLE) == (collapse == "warn")


def test_its_own_checks_reach_its_warnings_and_its_name(denmark):
    class Checked(PlainFit):
        forecast_checks = Checks(
            doubts=(lambda window, process: [doubtful(f"From {window.ages[0]}.")],),
            credibility=(
                lambda model, window, process: {0: unusable("Overruled.")},
                lambda model, window, process: {0: unusable(f"{model} fails.")},
            ),
        )

    fit = plain_fit(denmark, kind=Checked)
    assert fit.warnings[:2] == ("Plain fails.", "From 70.") and "Overruled." not in fit.warnings
    assert fit.forecast().name.endswith("NOT CREDIBLE") and not fit.is_credible(0)


def test_a_fit_with_no_randomness_forecasts_but_is_not_simulated(denmark):
    class Fixed(PlainFit):
        simulation_refusal = "it has one future."

    fit = plain_fit(denmark, kind=Fixed)
    assert fit.forecast().rate(70, 2012) == pytest.approx(0.02) and not fit.has_trend
    for simulate in (fit.simulate, lambda: xm.one_year_var(fit, 75, interest=0.02)):
        with pytest.raises(xm.InputError, match="it has one future"):
            simulate()


@pytest.mark.parametrize("model", ["m7", "li-lee", "common-factor", "m7-m5", "gompertz"])
def test_a_fit_and_its_bootstrap_give_the_same_paths_after_pickling(model, denmark, fund):
    data, reference = (fund, denmark) if model == "m7-m5" else (denmark, None)
    fit = xm.fit(model, data, "70-85", "2000-2012", reference)
    bootstrap = fit.bootstrap(3)
    for jump_off in ("filtered", "observed"):
        paths = bootstrap.simulate(4, jump_off=jump_off)
        # A cluster is sent the fit, with its forecaster, and a simulation's process.
        sent_fit, sent_paths = pickle.loads(pickle.dumps((fit, paths)))  # noqa: S301
        rates = paths.rate(80, 2020, "male")
        assert np.ptp(rates) > 0
        assert_array_equal(sent_paths.rate(80, 2020, "male"), rates)
        again = sent_fit.bootstrap(3).simulate(4, jump_off=jump_off)
        assert_array_equal(again.rate(80, 2020, "male"), rates)
