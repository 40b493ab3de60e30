"""The templates of research studies show the right figures for data unlike their samples."""

import io
from dataclasses import replace
from functools import partial

import numpy as np
import openpyxl
import pytest

import xlmort as xm
from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet, Filled, data_sets
from xlmort.sheet.changes import to_grid
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.layout.book import Sheet, render
from xlmort.sheet.layout.live import Step
from xlmort.sheet.samples import sample_inputs
from xlmort.sheet.templates.basis_risk import template as basis_risk
from xlmort.sheet.templates.building import Template
from xlmort.sheet.templates.wide_tables import WideFeed, WideTable


def filled(template, label, **inputs):
    (data_set,) = (one for one in data_sets(template) if one.label.startswith(label))
    return Filled(template, replace(data_set, inputs=data_set.inputs | inputs))


def wide(turned, room):
    """A wide table of three groups' levels in four age bands: its values, notice and cells."""
    frame = shapes.deaths((60, 79), (2010, 2019), ["male"], group=["A", "B", "C"])
    study = 'MORT_GROUP_GAPS(MORT_FIT("stratified", MORT_DATA(cells)), 65, , , 0.02, , 5, 10)'
    feed = WideFeed.of("levels", "study", "levels", room)
    table = WideTable("levels", feed, {"Age": "0"}, "0.00", turned)
    sheets = [
        Sheet("Shown", [10] * 8, [Step("study", "Study", f"={study}"), table]),
        Sheet("Chart data", [10] * 8, [feed], "hidden"),
    ]
    cells = [list(frame.columns), *to_grid(frame.to_numpy(dtype=object).tolist())]
    template = Template.of(sheets, {"cells": cells})
    values = template.calculate()
    notice = next(grid[0][0] for name, grid in values.items() if name.startswith("cut_off_shown"))
    book = openpyxl.load_workbook(io.BytesIO(render("", template.sheets, values)))
    ((_, area),) = book.defined_names["levels"].destinations
    shown = [
        [evaluate(c.value, values, None)[0][0] if c.data_type == "f" else c.value for c in row]
        for row in book["Shown"][area]
    ]
    levels = xm.group_gaps(xm.fit("stratified", xm.read(frame)), interest=0.02, paths=10)
    return levels.table("levels"), notice, shown


@pytest.mark.parametrize("turned", [False, True])
def test_a_wide_table_shows_every_column_and_is_blank_beyond_them(turned):
    levels, notice, shown = wide(turned, {"ages": 5, "groups": 4})
    rows = [list(row) for row in zip(*shown, strict=True)] if turned else shown
    assert notice == "" and rows[0] == ["Age", "A", "B", "C", ""] and rows[5] == [""] * 5
    assert np.array([row[:4] for row in rows[1:5]]) == pytest.approx(levels.to_numpy())


@pytest.mark.parametrize(
    ("room", "words"),
    [({"ages": 3, "groups": 4}, "3 of 4 ages"), ({"ages": 5, "groups": 2}, "2 of 3 groups")],
)
def test_a_wide_table_says_what_it_has_no_room_for(room, words):
    assert wide(True, room)[1].startswith(f"Cut off: only the first {words}")


@pytest.mark.slow
def test_all_of_twelve_groups_are_in_every_table():
    book = filled("socio-economic-groups", "12 groups")
    names = [f"Region {letter}" for letter in "ABCDEFGHIJKL"]
    assert [row[0] for row in book.values["by_group_rows"][1:13]] == names
    for table in ("levels", "improvements", "annuities", "annuities_frozen"):
        assert book.values[f"{table}_rows"][0][-12:] == names
    lives = {row[0]: row[1] for row in book.values["by_group_rows"][1:13]}
    low, high = max(lives, key=lives.get), min(lives, key=lives.get)
    assert f"longer in group {low} than in group {high}" in book["answer"]


@pytest.mark.slow
def test_two_populations_give_one_answer_whichever_sheet_each_is_on():
    men = partial(shapes.deaths, (55, 95), (1995, 2018), ["male"])
    populations = {"North": men, "South": partial(men, level=0.8, seed=2)}
    answers = []
    for first, second in (("North", "South"), ("South", "North")):
        sheets = {"data": populations[first], "reference": populations[second]}
        inputs = {"population": first, "second_population": second, "paths": 50}
        book = Filled("two-populations", DataSet("", sheets, inputs))
        answers.append([book[name] for name in ("answer", "peak", "moved", "coherence_answer")])
    both = xm.stack({name: xm.read(make()) for name, make in populations.items()})
    gap = xm.sex_gap(both, 60, low="South", high="North").headlines["gap"]
    assert answers[0] == answers[1] and gap > 1
    assert f"was {gap:.1f} years longer for South than for North" in answers[0][0]


@pytest.mark.slow
def test_one_population_is_told_what_to_add():
    book = Filled("two-populations", DataSet("", {"data": shapes.men_only}))
    assert "Data needs both sexes or two groups" in book["answer"]


@pytest.mark.slow
def test_the_causes_answer_follows_the_cause_that_is_changed():
    causes = ["heart", "liver", "falls"]
    make = partial(shapes.deaths, (70, 79), (1980, 2019), ["male"], cause=causes)
    book = Filled("causes-of-death", DataSet("", {"deaths": make}, {"shock": "liver"}))
    study = xm.cause_dynamics(xm.read(make()), case="NT", shock="liver")
    change = study.table("scenario", cause="liver")["change"].iloc[-1]
    assert "-10% in liver" in book["answer"]
    assert f"liver {change:+.0%}".replace("-", "\N{MINUS SIGN}") in book["answer"]
    assert book["links_cause"] == "The cause shown is liver, for males."
    assert book["partners_answer"].startswith("The data hold one population")


@pytest.mark.slow
def test_basis_risk_runs_its_longer_studies_only_on_request():
    dispatch, called = Dispatcher(on_disk=False, longest_call=float("inf")), []

    def recording(function, arguments):
        called.append(function)
        return dispatch(function, arguments)

    Template.of(basis_risk.SHEETS, sample_inputs()).calculate({"paths": [[200.0]]}, recording)
    assert called.count("MORT_HEDGE_GRID") == 1 and "MORT_HEDGE_BACKTEST" not in called


@pytest.mark.slow
def test_an_optional_sheet_that_is_empty_is_not_blamed():
    make = partial(shapes.deaths, (70, 74), (1990, 2019), ["male"], cause=["heart", "liver"])
    book = Filled("causes-of-death", DataSet("", {"deaths": make}, {"breaks": "1960"}))
    assert "break in 1960 is outside the data" in book["answer"]
