"""Dialogues, and how Excel's small boxes put them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.dialogues import converse
from xlmort.hosts.calc.formulas import in_calc
from xlmort.hosts.excel.boxes import MOST_CHARACTERS, in_boxes
from xlmort.hosts.session import new_panel
from xlmort.sheet.buttons.questions import Choice, ask_choice, confirm
from xlmort.sheet.drawing import literal
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.templates import CATALOGUE

CHOICES = [Choice(f"name {i}", f"Title {i}", "A line of description. " * 4) for i in range(1, 41)]


def answered(dialogue, *answers):
    questions = [next(dialogue)]
    for answer in answers:
        try:
            questions.append(dialogue.send(answer))
        except StopIteration as finished:
            return finished.value, questions
    return None, questions


def choosing(preview=""):
    return [(yield from ask_choice("Which?", CHOICES, preview, {"last": "name 40"}))]


@pytest.mark.parametrize("typed", ["40", "name 40", "NAME-40", "title 40", "last"])
def test_a_list_is_answered_by_number_name_or_title(typed):
    assert answered(in_boxes(choosing()), "41", typed)[0] == ["name 40"]


def test_a_long_list_is_shown_whole_a_page_at_a_time():
    _, questions = answered(in_boxes(choosing()), *["more"] * 6)
    assert max(len(question.prompt) for question in questions) <= MOST_CHARACTERS
    shown = "".join(question.prompt for question in questions)
    assert all(f"{i}. {c.title}: A line" in shown for i, c in enumerate(CHOICES, 1))
    assert questions[0] in questions[1:]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 1500), max_size=8))
def test_no_part_of_a_preview_is_lost(lengths):
    def dialogue():
        return [(yield from confirm("Go on?", "\n".join("z" * length for length in lengths)))]

    answers, questions = answered(in_boxes(dialogue()), *["yes"] * 30)
    assert answers == ["yes"] and questions[-1].prompt.endswith("Go on?")
    assert max(len(question.prompt) for question in questions) <= MOST_CHARACTERS
    assert sum(question.prompt.count("z") for question in questions) == sum(lengths)


def test_the_templates_are_offered_by_title_with_the_everyday_ones_first():
    _, (question,) = converse(new_panel(), "new_from_template", None, [])
    everyday = [CATALOGUE[name].everyday for name in question.choices]
    assert everyday == sorted(everyday, reverse=True) and len(set(everyday)) == 2
    assert "Annual update" in question.titles and all(question.descriptions)


def test_an_unknown_button_or_a_wrong_number_of_answers_is_refused():
    panel = new_panel()
    for reply in (panel.press("fly", None), panel.ask("fly", None)):
        assert reply.state == "failed" and "no button 'fly'" in reply.message
    assert "template, target" in panel.press("new_from_template", None, ["quick-start"]).message
    assert panel.answer("unasked").state == "failed"


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.text("a\"',;!=MORT_Q( &", max_size=300))
def test_text_stays_text_in_a_formula(text):
    formula = f"={literal(text)}"
    assert (evaluate(formula, {}, None)[0][0] or "") == text
    assert in_calc(formula) == formula
    assert all(len(piece) <= 257 for piece in formula[1:].split('" & "'))
