"""Print the scoreboard, with a column for each model that is named."""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import xlmort as xm
from benchmarks.populations import HMD
from benchmarks.scoreboard import funds, history, pandemic
from benchmarks.scoreboard.method import COUNTRIES, Method, Scores, shown

TABLES = ("history", "pandemic", "funds", "capital", "other-funds")
Scorer = Callable[[Method], Scores]


def _scorers(table: str, codes: Sequence[str], paths: int) -> Iterator[tuple[str, Scorer]]:
    """The title and the scoring function of each part of a table."""
    if table == "history":
        yield "Forecasts to 2019", partial(history.scores, codes=codes, paths=paths)
    elif table == "pandemic":
        yield "Data to 2020-24", partial(pandemic.scores, codes=codes)
    elif table == "other-funds":
        for title, kind in (
            ("aged 20-100", funds.Funds(20_000, first_age=20)),
            ("against the pool", funds.Funds(20_000, against_pool=True)),
        ):
            yield f"Simulated funds of 20,000 lives, {title}", partial(funds.scores, funds=kind)
    else:
        for lives in funds.SIZES:
            scorer = funds.scores if table == "funds" else funds.capital_scores
            yield f"Simulated funds of {lives:,} lives", partial(scorer, funds=funds.Funds(lives))


def _column(scorer: Scorer, method: Method) -> Scores:
    """A method's scores. If it refuses any of the data it has none, so that columns compare."""
    try:
        return scorer(method)
    except xm.InputError as error:
        print(f"{method.model}: {error}", file=sys.stderr)
        return {}


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.scoreboard", description=__doc__)
    parser.add_argument("models", nargs="+", help='such as lc or "saint; spread=national"')
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES[:3])
    parser.add_argument(
        "--jump-off", choices=("fitted", "filtered", "observed"), default="filtered"
    )
    parser.add_argument("--exclude-years", help="such as 2020-21")
    parser.add_argument("--countries", nargs="+", default=COUNTRIES, help="by default, the pool's")
    parser.add_argument("--paths", type=int, default=1000, help="for the history's intervals, or 0")
    given = parser.parse_args(arguments)
    if not HMD.is_dir():
        sys.exit("This needs the HMD files; XLMORT_SHARED names their folder.")
    methods = [Method(model, given.jump_off, given.exclude_years) for model in given.models]
    for table in given.tables:
        for title, scorer in _scorers(table, given.countries, given.paths):
            columns = [_column(scorer, method) for method in methods]
            print(f"\n| {title} | {' | '.join(given.models)} |\n{'|---' * (len(methods) + 1)}|")
            for name in dict.fromkeys(name for column in columns for name in column):
                cells = (shown(name, c[name]) if name in c else "refused" for c in columns)
                print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
