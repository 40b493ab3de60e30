"""Saying why a template's answer has failed: the first step that did, and the input to change.

A failed cell function gives an error and then its reason, but Calc shows only the error, and every
later step fails in turn. So each step has a hidden cell that fetches its reason once it has failed,
and the earliest reason is passed along the failed steps to the answer.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.sheet.functions.signature import Argument
from xlmort.sheet.layout.book import Block, Sheet
from xlmort.sheet.layout.live import Sentence, Step
from xlmort.sheet.layout.page import Page
from xlmort.sheet.layout.text import Field, Text
from xlmort.sheet.templates.formula_parts import calls_in, names_behind, names_in, quoted
from xlmort.sheet.templates.pasted_tables import kind_of, paste_area

NO_RESULT = "No result"
_PREFIX = "why_no_"
_NO_ADD_IN = f"{NO_RESULT}, because the xlmort add-in is not loaded."
_SAMPLES_ABSENT = "Sample data count as absent once any sheet holds your own."
_MOST_INPUTS_NAMED = 5


def why_no(result: str) -> str:
    """The name of a cell that says why the formula ``result`` has failed.

    Use it after ``result`` in the same formula, and ``building.build`` will define it.

    >>> why_no("LEN(low) + high")
    'why_no_low_high'
    """
    return _PREFIX + "_".join(names_in(result)[:4])


@dataclass(frozen=True)
class Advice:
    """What to change when a step fails, by the step's name. It takes up no rows.

    Without it, the user is sent to the step's own inputs and to the input sheets behind it.
    """

    sentences: Mapping[str, str]

    def draw(self, page: Page) -> None:
        """Draw nothing, as the sentences become part of formulas."""


def cause_cells(
    sheets: Sequence[Sheet], blocks: Sequence[Block], formulas: Mapping[str, str]
) -> list[Block]:
    """The hidden cells behind every name from ``why_no`` that the formulas use."""
    template = _Template(sheets, blocks, formulas)
    results: dict[str, str] = {}
    for formula in formulas.values():
        for name in names_in(formula):
            if name.startswith(_PREFIX):
                results[name] = f"{results.get(name, '')} {formula.partition(name)[0]}"
    cells: dict[str, str] = {}
    for name, result in results.items():
        for step in template.steps_behind(result):
            cells[f"{step}_reason"] = template.reason(step)
            cells[f"{step}_failure"] = template.failure(step)
        cases = [("ISERROR(MORT_VERSION())", quoted(_NO_ADD_IN))]
        cases += template.earlier_failures(result)
        unexplained = f"{NO_RESULT}. Check that nothing is missing from {template.places(result)}."
        cells[name] = _first_of(cases, quoted(unexplained))
    return [Sentence(name, f"={formula}", "caption", 1) for name, formula in cells.items()]


def _first_of(cases: Iterable[tuple[str, str]], otherwise: str) -> str:
    """A formula for the value of the first case whose condition holds."""
    for condition, value in reversed(list(cases)):
        otherwise = f"IF({condition}, {value}, {otherwise})"
    return otherwise


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _arguments_in(formula: str) -> Iterator[tuple[Argument, str]]:
    """Each argument that a formula gives to a cell function, with the text given."""
    for call in calls_in(formula):
        yield from zip(FUNCTIONS[call.function].arguments, call.arguments, strict=False)


class _Template:
    """A template's steps, inputs and input sheets, and the formulas that connect them."""

    def __init__(
        self, sheets: Sequence[Sheet], blocks: Sequence[Block], formulas: Mapping[str, str]
    ) -> None:
        self._formulas = formulas
        self._labels = {
            b.name: b.label.lstrip("0123456789 ") for b in blocks if isinstance(b, Step)
        }
        self._fields = {
            block.name: (block.label, sheet.name)
            for sheet in sheets
            for block in sheet.blocks
            if isinstance(block, Field)
        }
        self._filled_at_first = {
            block.name for block in blocks if isinstance(block, Field) and block.value is not None
        }
        self._sheets = {f"{kind_of(s)}_table": s.name for s in sheets if paste_area(s)}
        self._optional = {
            sheet.name
            for sheet in sheets
            if any(isinstance(b, Text) and b.text.startswith("Optional") for b in sheet.blocks)
        }
        self._advice = {
            step: sentence
            for block in blocks
            if isinstance(block, Advice)
            for step, sentence in block.sentences.items()
        }

    def _is_step(self, name: str) -> bool:
        formula = self._formulas.get(name, "")
        guarded = formula.startswith(("=IFERROR(", "=IF(ISERROR("))
        return name in self._labels or ("MORT_" in formula and not guarded)

    def steps_behind(self, formula: str) -> list[str]:
        """The steps that a formula depends on, in the order in which they are calculated."""
        return list(filter(self._is_step, names_behind(formula, self._formulas)))

    def earlier_failures(self, formula: str) -> list[tuple[str, str]]:
        """A condition and an explanation for each step that a formula reads, the earliest first.

        A step that has not failed hides those behind it, as it may not have needed them.
        """
        read = names_behind(formula, self._formulas, self._is_step)
        steps = (step for step in self.steps_behind(formula) if step in read)
        return [(f"LEN({step}_failure) > 0", f"{step}_failure") for step in steps]

    def reason(self, step: str) -> str:
        """A formula for a step's own message. It calls the function again only after a failure."""
        formula = self._formulas[step][1:]
        calls = list(calls_in(formula))
        if calls and not formula.startswith("IF("):
            formula = calls[-1].text
        # Calc does not call a function at all if another among its arguments has failed.
        inner = [c.text for c in calls if any(c.text in a for o in calls for a in o.arguments)]
        cases = ((f"ISERROR(INDEX({call}, 1, 1))", f"INDEX({call}, 1, 2)") for call in inner)
        message = f'IFERROR(INDEX({formula}, 1, 2), IFERROR({_first_of(cases, quoted(""))}, ""))'
        # The names of functions, and an inner failure's passage through them, mean nothing here.
        noise = [f"{call.function}: " for call in calls]
        noise += [f"{a.name} failed. " for a, text in _arguments_in(formula) if "MORT_" in text]
        for words in dict.fromkeys(noise):
            message = f'SUBSTITUTE({message}, "{words}", "")'
        return f'IF(ISERROR(INDEX({step}, 1, 1)), {message}, "")'

    def failure(self, step: str) -> str:
        """A formula for the sentences that explain a step's failure, or for empty text."""
        formula, reason = self._formulas[step], f"{step}_reason"
        subject = f'The step "{self._labels[step]}"' if step in self._labels else "A calculation"
        failed = f'{quoted(f"{NO_RESULT}. {subject} failed: ")} & {reason} & " " & '
        cases = {}
        for table in (name for name in names_in(formula) if name in self._sheets):
            kind, sheet = table.removesuffix("_table"), self._sheets[table]
            if f"{kind}_filled" not in names_in(formula) and sheet not in self._optional:
                empty = f"{NO_RESULT}, because the {sheet} sheet is empty. Fill it in."
                cases[f"{kind}_filled = 0"] = quoted(empty)
        for argument, text in _arguments_in(formula):
            # A message about one argument starts with that argument's name.
            about = f'EXACT(LEFT({reason}, {len(argument.name) + 1}), "{argument.name} ")'
            if text in self._labels and argument.required:
                absent = f"{NO_RESULT}, because data are missing. Fill in {self._sources(text)}."
                cases[f"IFERROR(LEN({text}), 1) = 0"] = quoted(f"{absent} {_SAMPLES_ABSENT}")
            elif len(fields := self._own_fields(text)) == 1:
                place = self._inputs(fields)
                blank = quoted(f"{NO_RESULT}, because {place} is blank. Fill it in.")
                if fields[0] in self._filled_at_first:
                    named = f'ISNUMBER(FIND("{argument.name}", {reason}))'
                    cases[f"AND(IFERROR(LEN({fields[0]}), 1) = 0, {named})"] = blank
                cases[about] = failed + quoted(f"Change {place}.")
        advice = self._advice.get(step) or f"Check {self.places(formula)}."
        earlier = self.earlier_failures(formula)
        explained = _first_of([*earlier, *cases.items()], failed + quoted(advice))
        return f'IF(ISERROR(INDEX({step}, 1, 1)), {explained}, "")'

    def _own_fields(self, formula: str) -> list[str]:
        """The inputs that a formula reads itself, rather than through an earlier step."""
        names = names_behind(
            formula, self._formulas, lambda name: self._is_step(name) or name in self._fields
        )
        return [name for name in names if name in self._fields]

    def _inputs(self, fields: Sequence[str]) -> str:
        by_sheet: dict[str, list[str]] = {}
        for field in fields:
            label, sheet = self._fields[field]
            reading = re.sub("_options$", "_table", field) in self._sheets
            by_sheet.setdefault(sheet, []).append(
                f"the options for reading {label}" if reading else f'"{label}"'
            )
        many = len(fields) > _MOST_INPUTS_NAMED
        return _listed(
            [
                f"{'the inputs' if many else _listed(labels)} on the {sheet} sheet"
                for sheet, labels in by_sheet.items()
            ]
        )

    def _sources(self, formula: str) -> str:
        names = names_behind(formula, self._formulas)
        sheets = [self._sheets[name] for name in names if name in self._sheets]
        return f"the {_listed(sheets)} sheet{'s' * (len(sheets) > 1)}" if sheets else ""

    def places(self, formula: str) -> str:
        """In words, a formula's own inputs and the input sheets behind it."""
        fields = self._own_fields(formula)
        places = [self._inputs(fields) if fields else "", self._sources(formula)]
        return ", and ".join(filter(None, places)) or "the inputs"
