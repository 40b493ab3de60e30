"""The display of results in a notebook."""

import inspect
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from xlmort.findings import doubtful, note, unusable
from xlmort.notebook import MOST_ROWS
from xlmort.sheet.functions.registry import EXAMPLE_RANGES
from xlmort.tables import Tabular


class Page(HTMLParser):
    """The tags and the pieces of text in a result's display, which must be well nested."""

    def __init__(self, result):
        super().__init__()
        self.tags, self.open, self.pieces = set(), [], []
        self.feed(result._repr_html_())
        self.close()
        assert not self.open
        self.text = "".join(self.pieces)

    def handle_starttag(self, tag, attrs):
        assert {name for name, _ in attrs} <= {"style", "class"}
        self.tags.add(tag)
        self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.pieces.append(data)


def check_display(result):
    page = Page(result)
    items = [item for item in result.table("summary")["item"] if item != "warning"]
    assert items
    assert set(items[:MOST_ROWS]) <= set(page.pieces)
    assert set(result.tables) <= set(page.pieces)
    for warning in result.warnings:
        assert page.text.count(f"{warning.severity.capitalize()}: {warning}") == 1


def example(name):
    headings, *rows = EXAMPLE_RANGES[name]
    return pd.DataFrame(rows, columns=headings)


def test_data_fits_bases_and_valuations_show_their_summary_warnings_and_tables():
    data = xm.sample("denmark")
    fit = xm.fit("lc", data, ages=(60, 95))
    members = xm.read_members(example("my_members"))
    curve = xm.read_curve(pd.DataFrame({"term": [1, 30], "rate": [0.01, 0.02]}))
    valuation = xm.value(fit, members, 2013, curve)
    assert curve.warnings
    for result in data, fit, fit.forecast(), fit.simulate(), members, curve, valuation:
        check_display(result)


@pytest.mark.slow
def test_every_other_kind_of_result_has_a_display():
    data, fund = xm.sample("denmark"), xm.sample("fund")
    fit = xm.fit("lc", data, ages=(60, 95))
    tables = (example(name) for name in ("my_causes", "my_shares", "my_risks"))
    risks = xm.risk_model(*tables, year=2025)
    linked = xm.link_causes(xm.sample("causes"), 1994)
    records = xm.sample("extract")
    standard = xm.basis(mu=xm.sample("standard table"))
    results = [
        records,
        xm.calibrate(records, standard, "2003-2012"),
        xm.risk_margin(standard, records, 2013, 0.02),
        xm.check(fund),
        fit.bootstrap(20),
        xm.vecm(fit, rank=1),
        xm.run_off_var(fit.simulate(300), 70, sex="male", interest=0.02),
        xm.compare("lc, cbd", data, "60-90", interest=0.02, origins=2005),
        xm.annual_update(fund, data, interest=0.02, paths=300, trials=0),
        xm.hedge_effectiveness(fund, data, sex="male", interest=0.02, models="m7-m5", paths=200),
        xm.graduate(fund, "55-100", "2008-12"),
        xm.exposures(example("my_records"), "2010-12"),
        risks,
        xm.scenario(risks, example("my_actions")),
        linked,
        xm.cause_dynamics(linked, rank=1),
    ]
    for result in results:
        check_display(result)
    exported = {getattr(xm, name) for name in xm.__all__}
    kinds = {kind for kind in exported if inspect.isclass(kind) and issubclass(kind, Tabular)}
    kinds -= {xm.Fit, xm.Simulation, xm.Members, xm.Curve, xm.Valuation}
    assert not [kind for kind in kinds if not any(isinstance(one, kind) for one in results)]


def test_warnings_come_worst_first_and_serious_ones_before_the_figures():
    warnings = note("How."), doubtful("Look."), unusable("Stop."), doubtful("Look.")
    text = Page(xm.Report("A study", {"liability": 1234567.891}, {}, warnings)).text
    places = [text.index(part) for part in ("Unusable: Stop", "Doubtful: Look", "1,234,568", "How")]
    assert places == sorted(places)
    assert text.count("Look.") == 1


def test_figures_are_rounded_and_years_are_left_alone():
    figures = {
        "a": 0.0221234567,
        "b": 2013,
        "c": np.float64(2013),
        "d": np.nan,
        "e": None,
        "f": True,
    }
    assert "a0.0221235b2013c2013defTrue" in Page(xm.Report("A study", figures)).text


def test_users_text_stays_text():
    text = '<img src=x> & "</td>'
    page = Page(xm.Report(text, {text: text}, {text: pd.DataFrame()}, (doubtful(text),)))
    assert page.text.count(text) == 5
    assert page.tags == {"div", "table", "tr", "th", "td", "b", "code"}


def test_a_long_result_is_cut_short_and_says_so():
    notes = [note(f"Note {number}.") for number in range(500)]
    report = xm.Report("x" * 10**6, dict.fromkeys(map(str, range(900)), 1), {}, (*notes, "Last."))
    text = Page(report).text
    assert len(text) < 3000
    assert "Doubtful: Last." in text
    assert "40 of 900 lines" in text
    assert "40 of 501 warnings" in text


def test_showing_a_simulation_draws_no_path():
    paths = xm.fit("lc", xm.sample("denmark"), ages=(60, 95)).simulate()

    class CentralOnly:
        def rates(self, stratum, cells, chunk):
            assert chunk is None
            return paths.process.rates(stratum, cells, chunk)

    assert "10000" in Page(replace(paths, process=CentralOnly())).pieces
