"""The calls whose results are pinned. They use the samples and released names alone.

Each case gives named results: tables, arrays, lists of warnings, or the refusal of a call.
"""

from functools import cache, partial

import numpy as np
import pandas as pd

import xlmort as xm
from tests.models.test_contract import OPTIONS, case
from xlmort.models.registry import MODELS
from xlmort.sheet import selftest
from xlmort.sheet.functions.handles import digests_in

JUMP_OFFS = ("fitted", "filtered", "observed")
PATHS, REFITS, HORIZON = 16, 6, 5


def attempt(call):
    """A call's result, or its refusal."""
    try:
        return call()
    except xm.InputError as refusal:
        return refusal


def tables_of(result):
    tables = {f"table {name}": attempt(partial(result.table, name)) for name in result.tables}
    return tables | {"warnings": tuple(result.warnings)}


def results_of(fit):
    """Every table, and each jump-off's rates and paths, a bootstrap and a one-year VaR."""
    if isinstance(fit, xm.InputError):
        return {"fit": fit}
    stratum = fit.window.data.strata[-1]._asdict()
    ages, year = [75, 88, 105], fit.last_data_year + HORIZON
    results = tables_of(fit)

    def paths(source, jump_off):
        return source.simulate(PATHS, HORIZON, 1, jump_off).rate(ages, year, **stratum)

    for jump_off in JUMP_OFFS:
        basis = attempt(partial(fit.forecast, HORIZON, jump_off))
        if isinstance(basis, xm.InputError):
            results[f"{jump_off} rates"] = basis
            continue
        results[f"{jump_off} rates"] = basis.rates
        results[f"{jump_off} warnings"] = basis.warnings
        results[f"{jump_off} paths"] = attempt(partial(paths, fit, jump_off))
    results["bootstrap paths"] = attempt(lambda: paths(fit.bootstrap(REFITS), "fitted"))
    results["one-year VaR"] = attempt(
        lambda: xm.one_year_var(fit, 75, interest=0.02, trials=REFITS, **stratum).table("summary")
    )
    return results


def default_fit(name):
    data, reference, _ = case(name)
    return results_of(xm.fit(name + OPTIONS.get(name, ""), data, reference=reference))


@cache
def population(name):
    """A sample; the Danish one in bands of five years; or one of the groups, by single ages."""
    if name == "group":
        return xm.read(xm.sample("groups").select(group="Q5").to_frame(), ungroup=True)
    if name != "bands":
        return xm.sample(name)
    frame = xm.sample("denmark").select((50, 94), (1993, 2012)).to_frame()
    frame = frame.assign(age=frame["age"] // 5 * 5)
    totals = frame.groupby(["year", "age", "sex"], as_index=False)[["deaths", "exposure"]].sum()
    return xm.read(totals.assign(width=5))


def varied_fit(model, data, ages, years, reference=None, excluded=None):
    reference = reference and population(reference)
    return results_of(
        attempt(lambda: xm.fit(model, population(data), ages, years, reference, excluded))
    )


_RECENT = "denmark", (60, 95), (1993, 2012)
VARIED = {
    "both sexes": ("saint", "lc", "cbd", "apc", "m7", "li-lee", "product-ratio", "gompertz"),
    "excluded years": ("saint", "lc", "rh", "plat", "cointegrated", "stad"),
    "bands": ("lc", "cbd", "saint", "li-lee", "common-factor"),
    "over a reference": ("saint", "saint-original", "frailty", "stad", "m7-m5"),
    "short history": ("saint", "lc", "apc", "rh", "m7", "m8", "plat-full", "makeham"),
    "options": (
        "saint; frailty=stable; stable_index=0.3",
        "saint; frailty=none",
        "lc; link=logit",
        "lc; method=svd",
        "m7; link=logit; clip=3",
        "apc; cohort_order=2, 0, 0",
        "gompertz; pooled=yes",
    ),
    "options over a reference": ("saint; persistence=0.9", "saint; spread_gain=0.3"),
    "standards": (
        "apci; long_term_rate=0.01; version=2016; clean=no; addition=0.005; slope=-0.0005",
        "apci; long_term_rate=0.015; size_ratio=0.1; weights=2011: 0, 2012: 0.5",
        "rpec; version=2014",
        "rpec; order=2; long_term_rate=0.01; loads=2013: 0.15, 2014+: 0.02",
        "fsa-benchmark",
    ),
    "standards over a reference": ("ag", "ag; closing=parameters"),
}
_DATA = {
    "both sexes": _RECENT,
    "excluded years": (*_RECENT, None, [2003, 2011]),
    "bands": ("bands", None, None),
    "over a reference": ("fund", (60, 95), None, "denmark"),
    "short history": ("fund", (60, 95), (2005, 2012)),
    "options": _RECENT,
    "options over a reference": ("fund", (60, 95), None, "denmark"),
    "standards": _RECENT,
    "standards over a reference": ("group", None, None, "denmark"),
}


def example(name):
    """What a cell function's example shows or, if that is a handle, the tables behind it."""
    grid = selftest.expected()[name]
    if digests := digests_in(str(grid[0][0])):
        return tables_of(selftest.session().result(digests[-1])[0])
    if name in ("try_mort_warnings", "try_mort_help", "try_mort_version", "try_failure"):
        return {"text": tuple(str(cell) for row in grid for cell in row)}
    return {"cells": pd.DataFrame(np.array(grid, dtype=object)).rename(columns=str)}


def cases():
    """Each case's name, and the function that gives its results."""
    models = {f"model {name}": partial(default_fit, name) for name in MODELS}
    varied = {
        f"{kind}: {model}": partial(varied_fit, model, *_DATA[kind])
        for kind, listed in VARIED.items()
        for model in listed
    }
    examples = {
        f"example {name.removeprefix('try_')}": partial(example, name) for name in selftest.FORMULAS
    }
    return models | varied | examples
