"""Run the benchmarks whose names hold any of the words given, or all, and print a table."""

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

BENCHMARKS = {
    "saint-fit": saint.fit,
    "simulate-saint": simulation.saint,
    "simulate-lee-carter": simulation.lee_carter,
    "simulate-stad": simulation.stad,
    "gapc-gnm": gapc.beside_gnm,
    "gapc-pystmomo": gapc.beside_pystmomo,
    "gapc-bootstrap": gapc.bootstrap,
    "hedge-statsmodels": basis_risk.beside_statsmodels,
    "hedge-figures": basis_risk.beside_r,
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
    "calibration-speed": calibration.speed,
    "calibration-accuracy": calibration.accuracy,
    "stability": targets.jump_offs,
    "filters-scores": targets.filters,
    "filters-cost": spread_filters.cost,
    "laws-scipy": laws.beside_scipy,
    "laws-populations": laws.every_population,
    "three-parts-cost": three_parts.cost,
    "three-parts-published": three_parts.published,
    "three-parts-populations": three_parts.every_population,
    "gap-zeniths": sex_gap.zeniths,
    "stad-speed": distributions.speed,
    "stad-sweep": distributions.sweep,
    "stad-intervals": distributions.intervals,
    "stad-published": distributions.published,
    "causal-graphs": causal.graphs,
    "causal-regression": causal.regression,
    "what-if-baseline": scenarios.baseline,
    "what-if-scenario": scenarios.scenario,
    "standards-apci": standards.apci,
    "standards-rpec": standards.rpec,
}


def main(words: list[str]) -> int:
    print(
        f"{platform.platform(terse=True)}, {core_count()} cores, Python {platform.python_version()}"
    )
    print(f"NumPy {np.__version__}, numba {numba.__version__}, {own_and_reference()[1]}\n")
    print("| Work | xlmort | Beside | Result | Target | Met |\n|---|---|---|---|---|---|")
    missed = 0
    for name, benchmark in BENCHMARKS.items():
        if not words or any(word in name for word in words):
            for row in benchmark():
                met = {True: "yes", False: "NO", None: ""}[row.met]
                cells = (row.work, row.ours, row.beside, row.result, row.target, met)
                print(f"| {' | '.join(cells)} |", flush=True)
                missed += met == "NO"
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
