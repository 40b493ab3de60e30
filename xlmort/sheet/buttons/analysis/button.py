"""The questions of New analysis, and its work."""

import math
import textwrap
from dataclasses import asdict
from typing import Any

from xlmort.argument_help import for_cells
from xlmort.errors import InputError
from xlmort.models.describe import EVERYDAY_MODELS, describe_model
from xlmort.names import key
from xlmort.sheet.buttons import placing
from xlmort.sheet.buttons.analysis.sheet import AnalysisSheet
from xlmort.sheet.buttons.analysis.sources import Source, data_choices
from xlmort.sheet.buttons.analysis.trial import Inputs, Shape
from xlmort.sheet.buttons.outcome import Job, Outcome, Session
from xlmort.sheet.buttons.questions import (
    NONE,
    Asking,
    Choice,
    Dialogue,
    ask_choice,
    ask_text,
    unless_none,
)
from xlmort.sheet.drawing import live
from xlmort.sheet.port import CellError, Workbook

_BUTTON = "New analysis"
_OTHER, _WINDOW_ONLY, _LIST = "other", "ages and years", "list"
_OPTIONS = (
    Choice(NONE, "Use the defaults", "They follow the data. You can change them on the sheet."),
    Choice(_WINDOW_ONLY, "Choose ages and years", "Fit only part of the data."),
    Choice(_LIST, "See all the options", "Read what each of this model's options does."),
)
# These options have cells of their own.
_WINDOW = ("ages", "years", "exclude_years")
_NO_REFERENCE = Choice(NONE, "None", "Fit the data by themselves.")
_PREVIEW_WIDTH = 100


def analysis_dialogue(session: Session, workbook: Workbook) -> Dialogue:
    """Ask for the data, the model, any reference and options, and the rate of interest."""
    book = live(workbook, _BUTTON)
    placing.check_room(book, None)
    choices = data_choices(book)
    prompt = "Which deaths and exposures? If yours are not here, select them or use Import data."
    data = yield from ask_choice(prompt, choices)
    reading = yield from _ask_reading(session, Source.of(book, session.dispatcher, data))
    model = yield from _ask_model()
    options = describe_model(model).table("options")
    reference = NONE
    if "reference" in set(options["option"]):
        others = [_NO_REFERENCE, *(choice for choice in choices if choice.answer != data)]
        prompt = "Which large population is the reference, whose trend the data follow?"
        reference = yield from ask_choice(prompt, others)
    given = NONE
    if (wanted := (yield from ask_choice("Any options?", _OPTIONS))) == _WINDOW_ONLY:
        prompt = "The ages and years, such as ages=55-89; years=1980-2019; exclude_years=2020:"
        given = yield from ask_text(prompt, NONE)
    elif wanted == _LIST:
        prompt = "The options, as name=value with semicolons between them:"
        given = yield from ask_text(prompt, NONE, _described(options.to_numpy().tolist()))
    prompt = "The annual rate of interest for the annuities:"
    while True:
        interest = yield from ask_text(prompt, "2%")
        try:
            _rate(interest)
        except InputError as error:
            prompt = f"Try again: {error}"
        else:
            return [data, model, interest, given, reference, reading]


def _ask_reading(session: Session, source: Source) -> Asking:
    """Ask for reading options, for as long as a range cannot be read without them."""
    answer = NONE
    while source.is_range:
        arguments = source.given["rows"], None, None, unless_none(answer)
        first, *reason = session.dispatcher("MORT_DATA", arguments)[0]
        if not isinstance(first, CellError):
            break
        cause = str(reason[0]).removeprefix("MORT_DATA: ")
        prompt = f"These data cannot be read: {cause}\n\nGive reading options, or cancel."
        answer = yield from ask_text(prompt, answer)
    return answer


def _ask_model() -> Asking:
    listed = describe_model().table("models")
    models = {
        name: Choice(name, name, summary)
        for name, summary in zip(listed["model"], listed["summary"], strict=True)
    }
    other = Choice(_OTHER, "Another model", f"Choose from all {len(models)} models.")
    answer = yield from ask_choice(
        "Which model?", [*map(models.__getitem__, EVERYDAY_MODELS), other]
    )
    if answer != _OTHER:
        return answer
    return (yield from ask_choice("Which model?", list(models.values())))


def _described(options: list[list[str]]) -> str:
    """A model's options, each with its meaning and its default."""
    indent = max(len(name) for name, _, _ in options) + 2
    return "\n".join(
        textwrap.fill(
            f"{name:<{indent}}{for_cells(meaning)}" + (f" Default: {default}." if default else ""),
            _PREVIEW_WIDTH,
            subsequent_indent=" " * indent,
        )
        for name, default, meaning in options
        if name != "reference"
    )


def _rate(answer: str) -> float:
    text = answer.strip().replace(",", ".")
    try:
        rate = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        rate = math.nan
    # Without its sign, 0.5 is far more likely to mean 0.5% than 50%.
    if not abs(rate) < (1 if text.endswith("%") else 0.2):
        raise InputError(f"give the rate of interest as a percentage, such as 2%, not {answer!r}.")
    return rate


def _inputs(model: str, interest: str, options: str, reading: str) -> Inputs:
    """The answers, with the ages and years taken out of the options."""
    window, others = {}, []
    for part in filter(str.strip, (unless_none(options) or "").split(";")):
        name, _, value = part.partition("=")
        own = next((known for known in _WINDOW if key(known) == key(name)), None)
        if own in window:
            raise InputError(f"the option {own} is given twice.")
        if own and value.strip():
            window[own] = value.strip()
        else:
            others.append(part.strip())
    rest = "; ".join(others) or None
    return Inputs(model, _rate(interest), rest, reading=unless_none(reading), **window)


def new_analysis(
    session: Session,
    workbook: Workbook,
    data: str,
    model: str,
    interest: str,
    options: str = NONE,
    reference: str = NONE,
    reading: str = NONE,
) -> Job:
    """Choose data and a model, and get a sheet that fits, forecasts, simulates and values."""
    book = live(workbook, _BUTTON)
    placing.check_room(book, None)
    inputs = _inputs(model, interest, options, reading)
    source = Source.of(book, session.dispatcher, data)
    if inputs.reading and not source.is_range:
        raise InputError("reading options are for a range of cells, and these data are a handle.")
    trend = Source.of(book, session.dispatcher, reference) if unless_none(reference) else None

    def finish(workbook: Workbook, result: Any) -> Outcome:
        book, shape = live(workbook, _BUTTON), Shape(**result)
        placing.check_room(book, None)
        for answer, before in ((data, source), (reference, trend)):
            if before and Source.of(book, session.dispatcher, answer) != before:
                raise InputError("the data changed while the model was fitted. Try again.")
        name = placing.new_sheet_name(book, "Analysis")
        sheet = AnalysisSheet(name, inputs, source, trend, shape)
        backup = placing.draw_all(book, [sheet.drawing], sheet.last_step)
        lines = [
            f"The analysis is on the sheet {name}. To add to it, select one of its steps and press "
            "Insert chart or Insert table.",
            *shape.warnings,
        ]
        if shape.no_simulation:
            lines.append(f"It has no simulation, and so no intervals: {shape.no_simulation}")
        return Outcome("\n\n".join([*lines, str(backup)]))

    given = {"inputs": asdict(inputs), "data": source.given, "reference": trend and trend.given}
    return Job("analysis", given, finish)
