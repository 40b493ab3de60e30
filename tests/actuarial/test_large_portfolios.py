"""The short cuts for large funds give what valuing each member does."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from xlmort.actuarial.portfolio import alike, central
from xlmort.actuarial.portfolio.central import remembering_valuations

BASIS = xm.basis(mu={age: 2e-5 * np.exp(0.1 * age) for age in range(20, 121)})


def members(seed, count=600):
    random = np.random.default_rng(seed)

    def any_of(*values):
        return random.choice(values, count)

    columns = {"id": np.arange(count), "sex": any_of("female", "male"), "age": any_of(50.5, 70.25)}
    columns |= {"pension": random.lognormal(9, 1, count), "start_age": any_of(60, 65)}
    columns |= {"escalation": any_of(0, 0.02), "guarantee": any_of(0, 10)}
    columns |= {"spouse_share": any_of(0, 0.5), "spouse_age": any_of(48.0, 66.5)}
    return pd.DataFrame(columns | {"mortality_factor": any_of(0.8, 1.0)})


@pytest.mark.parametrize("terms", [{}, {"married": 0.8, "death_before_retirement": True}])
def test_members_who_differ_only_in_their_pensions_are_valued_as_one(monkeypatch, terms):
    def valued():
        holdings = xm.value(BASIS, members(1), 2020, 0.02, frequency=12, **terms).holdings
        return holdings, *central.gather(holdings, for_paths=True)

    _, each, _, *weights = valued()
    monkeypatch.setattr(alike, "FEWEST_SEARCHED", 1)
    holdings, together, _, *weights_together = valued()
    sets = alike.Alike.among(holdings.terms, holdings.strata, holdings.statuses, np.zeros((600, 0)))
    assert 50 < sets.first.size < 300
    for name in ("values", "on_death", "status_flows"):
        assert_allclose(getattr(together, name), getattr(each, name), rtol=1e-12, atol=1e-9)
    for ours, theirs in zip(weights_together, weights, strict=True):
        assert_allclose(ours, theirs, rtol=1e-10, atol=1e-7)


def test_a_remembered_valuation_serves_only_the_same_members_rates_and_terms(monkeypatch):
    monkeypatch.setattr(central, "FEWEST_REMEMBERED", 1)
    lighter, people = xm.adjust(BASIS, multiplier=0.9), members(2, 20)
    cases = [
        (BASIS, people, {}),
        (lighter, people, {}),
        (BASIS, members(3, 20), {}),
        (BASIS, people.assign(pension=people["pension"] + 1), {}),
        (BASIS, people, {"interest": 0.03}),
        (BASIS, people, {"frequency": 12}),
        (BASIS, people, {"timing": "immediate"}),
        (BASIS, people, {"married": 0.5}),
        (BASIS, people, {"death_before_retirement": True}),
    ]

    def liabilities():
        return [xm.value(b, m, 2020, **{"interest": 0.02} | t).liability for b, m, t in cases]

    expected = liabilities()
    assert len(set(expected)) == len(cases)
    with remembering_valuations():
        assert liabilities() == expected
        monkeypatch.setattr(central.core, "value_members", None)
        assert liabilities() == expected
    with pytest.raises(TypeError, match="not callable"):
        liabilities()


def test_the_fingerprint_is_that_of_the_table_as_pandas_writes_it():
    people = members(4, 50).assign(id=[f'a,"{i}' for i in range(50)], group=["x y", "z"] * 25)
    people.loc[:9, "escalation"], people.loc[10:19, "guarantee"] = -0.0, np.nan
    listed = xm.read_members(people)
    text = listed.to_frame().to_csv(index=False, float_format="%.12g", lineterminator="\n")
    lines = "\n".join(sorted(text.split("\n")))
    assert listed.fingerprint() == hashlib.sha256(lines.encode()).hexdigest()
