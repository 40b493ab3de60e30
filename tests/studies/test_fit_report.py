"""The report of one fitted model."""

import xlmort as xm


def test_a_method_with_no_random_part_has_no_fan_and_says_why():
    data = xm.sample("denmark").select(sex="female")
    deterministic, stochastic = (xm.fit_report(xm.fit(m, data)) for m in ("fsa-benchmark", "lc"))
    assert "rate_fans" in stochastic.tables
    assert set(stochastic.tables) - set(deterministic.tables) == {"rate_fans"}
    assert any("no fan" in warning for warning in deterministic.warnings)
    assert not any("no fan" in warning for warning in stochastic.warnings)
