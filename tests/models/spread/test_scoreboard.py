"""The filters' scores on the countries' history, and on funds simulated from it."""

import pytest

from benchmarks.scoreboard import funds, history, pandemic, targets
from benchmarks.scoreboard.__main__ import main
from benchmarks.scoreboard.method import Method

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("shared")]


def missed(scores, limits):
    return [row for row in targets.rows("", scores, limits) if not row.met]


def test_the_national_spread_reaches_its_targets():
    assert missed(history.scores(targets.NATIONAL, paths=512), targets.HISTORY) == []


def test_fading_shocks_reach_their_targets_and_exclusion_does_not():
    assert missed(pandemic.scores(targets.NATIONAL), targets.PANDEMIC) == []
    excluding = pandemic.scores(Method("saint", exclude_years="2020-21"), ["AUT"])
    assert len(missed(excluding, targets.PANDEMIC)) >= 3


@pytest.mark.parametrize("lives", funds.SIZES)
def test_the_fund_spread_reaches_its_targets(lives):
    scores = funds.scores(targets.FUND, funds.Funds(lives), paths=256)
    assert missed(scores, targets.FUNDS[lives]) == []


@pytest.mark.parametrize("lives", funds.SIZES[:2])
def test_twenty_funds_with_the_same_rates_need_much_the_same_capital(lives):
    assert missed(funds.capital_scores(targets.FUND, funds.Funds(lives)), targets.CAPITAL) == []


def test_the_command_scores_any_model(capsys):
    main(["lc", "saint; shock_years=2020", "--tables", "pandemic", "--countries", "DNK"])
    printed = capsys.readouterr()
    assert "| Data to 2020-24 | lc | saint; shock_years=2020 |" in printed.out
    assert "% | refused |" in printed.out and 'spread="plain"' in printed.err
