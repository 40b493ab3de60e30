"""Run the benchmarks whose names hold any of the words given, or all, and print a table.

Each name starts with its group, which is "speed" or "accuracy".
"""

import platform
import sys

import numba
import numpy as np

from benchmarks import (
    basis_risk,
    calibration,
    capital,
    causal,
    cells,
    distributions,
    gapc,
    groups,
    kernels,
    laws,
    portfolio,
    reading,
    saint,
    scaling,
    scenarios,
    sex_gap,
    simulation,
    spread_filters,
    standards,
    three_parts,
    updates,
    waiting,
)
from benchmarks.populations import own_and_reference
from benchmarks.scoreboard import targets
from xlmort.parallel import core_count

SPEED = {
    "saint-fit": saint.fit,
    "simulate-saint": simulation.saint,
    "simulate-lee-carter": simulation.lee_carter,
    "simulate-stad": simulation.stad,
    "gapc-gnm": gapc.beside_gnm,
    "gapc-pystmomo": gapc.beside_pystmomo,
    "gapc-bootstrap": gapc.bootstrap,
    "hedge-statsmodels": basis_risk.beside_statsmodels,
    "groups-gnm": groups.beside_gnm,
    "reading": reading.scaling,
    "cells": cells.calls,
    "server": cells.first_result,
    "waiting-start": waiting.starting,
    "waiting-templates": waiting.templates,
    "waiting-button": waiting.button,
    "update-demo": updates.demo,
    "update-large-fund": updates.large_fund,
    "var-lee-carter": capital.lee_carter,
    "var-saint": capital.saint,
    "var-families": capital.families,
    "var-in-a-cell": capital.in_a_cell,
    "var-busy-core": capital.with_a_busy_core,
    "threads": scaling.threads,
    "tenfold": scaling.tenfold,
    "kernels-floor": kernels.floor,
    "kernels-vectors": kernels.vectors,
    "portfolio": portfolio.scaling,
    "calibration-time": calibration.speed,
    "filters-cost": spread_filters.cost,
    "laws-scipy": laws.beside_scipy,
    "three-parts-cost": three_parts.cost,
    "stad-time": distributions.speed,
    "causal-graphs": causal.graphs,
    "causal-regression": causal.regression,
    "what-if-baseline": scenarios.baseline,
    "what-if-scenario": scenarios.scenario,
    "standards-apci": standards.apci,
    "standards-rpec": standards.rpec,
}
ACCURACY = {
    "hedge-figures": basis_risk.beside_r,
    "calibration-errors": calibration.accuracy,
    "stability": targets.jump_offs,
    "filters-scores": targets.filters,
    "laws-populations": laws.every_population,
    "three-parts-published": three_parts.published,
    "three-parts-populations": three_parts.every_population,
    "gap-zeniths": sex_gap.zeniths,
    "stad-sweep": distributions.sweep,
    "stad-intervals": distributions.intervals,
    "stad-published": distributions.published,
}
GROUPS = {"speed": SPEED, "accuracy": ACCURACY}


def main(words: list[str]) -> int:
    print(
        f"{platform.platform(terse=True)}, {core_count()} cores, Python {platform.python_version()}"
    )
    print(f"NumPy {np.__version__}, numba {numba.__version__}, {own_and_reference()[1]}\n")
    print("| Work | xlmort | Beside | Result | Target | Met |\n|---|---|---|---|---|---|")
    missed = 0
    named = {f"{group}-{name}": b for group, kind in GROUPS.items() for name, b in kind.items()}
    for name, benchmark in named.items():
        if not words or any(word in name for word in words):
            for row in benchmark():
                met = {True: "yes", False: "NO", None: ""}[row.met]
                cells = (row.work, row.ours, row.beside, row.result, row.target, met)
                print(f"| {' | '.join(cells)} |", flush=True)
                missed += met == "NO"
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
