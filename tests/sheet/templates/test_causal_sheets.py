"""The causal sheets and cell functions."""

import subprocess
import sys

import pytest

import xlmort as xm
from tests.support.workbooks import named
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.layout.book import Sheet
from xlmort.sheet.templates import blocks
from xlmort.sheet.templates.building import build
from xlmort.sheet.templates.what_if import causal
from xlmort.studies.causal import sample

HALVED = [("smoking", "yes", 0.5)]


def workbook(**inputs):
    start = blocks.start_sheet("Interventions", (), causal.CONTENTS)
    hidden = Sheet("Chart data", [14] * 12, causal.feeds(), "hidden")
    return build("Interventions", (start, *causal.sheets(), hidden), causal.samples() | inputs)


def test_the_sheets_show_what_python_gives(tmp_path):
    (path := tmp_path / "causal.xlsx").write_bytes(workbook())
    report = xm.intervention(sample.sample_shares(), sample.ARROWS, HALVED, sample.RELATIVE_RISKS)
    fractions = report.table("impact")["impact_fraction"].tolist()
    assert [row[1] for row in named(path, "causal_impact_shown")[1:4]] == pytest.approx(fractions)
    assert f"{fractions[0]:.1%} of deaths" in named(path, "causal_answer")[0][0]
    assert "(simulated)" in named(path, "causal_provenance")[0][0]
    assert named(path, "chart_1_impact")[-1][:2] == pytest.approx([1, fractions[0]])
    estimates = [row[2] for row in named(path, "causal_conditionals_shown")[2:9:2]]
    assert estimates == pytest.approx(sample.HYPERTENSION, abs=0.05)


def test_what_is_left_of_the_sample_stays_out_of_a_real_result():
    shares = sample.sample_shares()
    shares[1][5:] = [0.7, 0.3]
    assert "simulated" in xm.intervention(shares, sample.ARROWS).title
    for i, row in enumerate(shares[1:11]):
        row[1:] = [0.4 + i / 100, 0.2, 0.2 - i / 100, 0.2, 0.7 + i / 100, 0.3 - i / 100]
    mixed = xm.intervention(shares, sample.ARROWS, HALVED, sample.RELATIVE_RISKS, penalty=0.01)
    own = xm.intervention(shares[:11], sample.ARROWS, HALVED, penalty=0.01)
    assert mixed.table("shares").equals(own.table("shares")) and "impact" not in mixed.tables
    assert "simulated" not in mixed.title and "20 rows" in mixed.warnings[0]


def test_a_cell_gives_the_reason_for_a_refusal():
    ((_, reason),) = Dispatcher(on_disk=False)("MORT_AGGREGATED_GRAPH", [[["a", "b"], ["b", "a"]]])
    assert "cycle: a -> b -> a" in reason


def test_the_cell_functions_load_without_networkx():
    code = "import sys, xlmort.sheet.functions.registry; sys.exit('networkx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
