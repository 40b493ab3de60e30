"""The figures that SAINT's filters must reach on the scoreboard, as rows of the benchmarks."""

from collections.abc import Iterator, Mapping

from benchmarks.measuring import Row
from benchmarks.populations import HMD
from benchmarks.scoreboard import funds, history, pandemic
from benchmarks.scoreboard.method import COUNTRIES, Method, Scores, shown

NATIONAL = Method("saint; spread=national; shock_years=2020-22")
FUND = Method("saint; spread=fund")

# The lowest and the highest value that each score may have.
Limits = Mapping[str, tuple[float, float]]
HISTORY: Limits = {
    "error in e60, horizon 1": (0, 0.175),
    "error in e60, horizon 5": (0, 0.26),
    "error in e60, horizon 10": (0, 0.30),
    "error in e60, horizon 20": (0, 0.32),
    "RMS revision": (0, 0.0029),
    "correlation of successive revisions": (-0.2, 0.2),
    **{f"95% coverage, horizon {h}": (0.87, 0.99) for h in (5, 10, 20)},
    **{f"95% coverage with passing noise, horizon {h}": (0.92, 0.99) for h in (5, 10, 20)},
    "95% interval score, horizon 10": (0, 1.9),
    "95% interval score, horizon 20": (0, 2.2),
    "share of forecasts in doubt over a shock": (0, 0.05),
}
PANDEMIC: Limits = {
    "error in e60 of 2022-24": (0, 0.35),
    "error in e60 from data to 2022": (0, 0.14),
    "RMS revision": (0, 0.003),
    "worst revision": (0, 0.01),
}
FUNDS: Mapping[int, Limits] = {
    lives: {
        "bias": (-bias, bias),
        "RMS error": (0, error),
        "RMS revision": (0, revision),
        "95% coverage": (0.93, 0.98),
    }
    for lives, bias, error, revision in (
        (2_000, 0.004, 0.014, 0.0055),
        (20_000, 0.002, 0.0055, 0.004),
        (200_000, 0.001, 0.003, 0.0035),
    )
}
CAPITAL: Limits = {
    "range of one-year VaR, over its mean": (0, 0.25),
    "range of run-off VaR, over its mean": (0, 0.25),
    "highest share of one-year in run-off VaR": (0, 1),
}


def rows(title: str, scores: Scores, limits: Limits) -> Iterator[Row]:
    """Each score that has limits, beside them."""
    for name, (low, high) in limits.items():
        target = f"{shown(name, low)} to {shown(name, high)}" if low else shown(name, high)
        met = low <= scores[name] <= high
        yield Row(f"{title}: {name}", shown(name, scores[name]), target=target, met=met)


def filters() -> Iterator[Row]:
    """The national spread, the shock years and the fund spread."""
    if not HMD.is_dir():
        yield Row("Scoreboard of the filters", "skipped: needs the HMD files")
        return
    yield from rows("National spread", history.scores(NATIONAL), HISTORY)
    yield from rows("Shock years", pandemic.scores(NATIONAL), PANDEMIC)
    for lives, limits in FUNDS.items():
        title, alike = f"Funds of {lives:,} lives", funds.Funds(lives)
        yield from rows(title, funds.scores(FUND, alike), limits)
        yield from rows(title, funds.capital_scores(FUND, alike), CAPITAL)


def jump_offs() -> Iterator[Row]:
    """The plain spread's filtered jump-off beside the fitted one, on 17 larger countries."""
    if not HMD.is_dir():
        yield Row("Stability of the basis", "skipped: needs the HMD files")
        return
    codes = [*(code for code in COUNTRIES if code not in ("ISL", "LUX")), "IRL", "PRT"]
    fitted, filtered = (
        history.scores(Method("saint", jump_off), codes, 0, range(1989, 2010, 5))
        for jump_off in ("fitted", "filtered")
    )
    title = "Filtered jump-off"
    ratios = {
        "RMS revision": 0.5,
        "error in e60, horizon 10": 1.05,
        "error in e60, horizon 20": 1.05,
    }
    for name, most in ratios.items():
        ours, theirs = (shown(name, scores[name]) for scores in (filtered, fitted))
        ratio = filtered[name] / fitted[name]
        yield Row(
            f"{title}: {name}",
            ours,
            f"fitted, {theirs}",
            f"{ratio:.2f}",
            f"{most:g}",
            ratio <= most,
        )
    yield from rows(title, filtered, {"correlation of successive revisions": (-0.2, 0.2)})
