"""What a button asks before it acts.

A dialogue is a generator. It yields each Question, is sent the answer, and returns the answers that
the button's action takes, so a question may depend on the workbook and on earlier answers. It only
reads. If the user cancels, it is not resumed.
"""

from collections.abc import Generator, Mapping, Sequence
from typing import Literal, NamedTuple

from xlmort.errors import InputError
from xlmort.names import choose

# The answer to an optional question, since Excel cannot tell an empty answer from Cancel.
NONE = "none"


class Choice(NamedTuple):
    """One line of a list: the answer that it stands for, and what the user reads."""

    answer: str
    title: str
    description: str = ""


class Question(NamedTuple):
    """Something that the host asks. Several files are answered with tabs between them.

    The first choice is the suggested answer, also to a question that takes any text. A list may
    have a title and a description for each choice. The preview is text to read before answering.
    """

    kind: Literal["choice", "text", "confirm", "open", "save"]
    prompt: str
    choices: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()
    descriptions: tuple[str, ...] = ()
    preview: str = ""


Asking = Generator[Question, str, str]
Dialogue = Generator[Question, str, list[str]]


def listed(prompt: str, choices: Sequence[Choice], preview: str = "") -> Question:
    """A question that is answered from a list."""
    answers, titles, descriptions = zip(*choices, strict=True)
    return Question("choice", prompt, answers, titles, descriptions, preview)


def ask_choice(
    prompt: str,
    choices: Sequence[Choice],
    preview: str = "",
    aliases: Mapping[str, str] | None = None,
) -> Asking:
    """Ask for one of the choices, and again if what is typed is none of them."""
    question = listed(prompt, choices, preview)
    while (answer := (yield question)) not in question.choices:
        try:
            return choose(answer, question.choices, "answer", aliases or {})
        except InputError:
            question = question._replace(prompt=f'"{answer[:60]}" is not in the list. {prompt}')
    return answer


def ask_text(prompt: str, suggestion: str = "", preview: str = "") -> Asking:
    """Ask for some text, which is never empty."""
    return (yield Question("text", prompt, (suggestion,) if suggestion else (), preview=preview))


def ask_files(prompt: str) -> Asking:
    """Ask for files that exist. The answer has tabs between their names."""
    return (yield Question("open", prompt))


def ask_new_file(prompt: str, suggestion: str = "xlmort.xlsx") -> Asking:
    """Ask for the name of a new file, with the ending of the suggestion."""
    return (yield Question("save", prompt, (suggestion,)))


def confirm(prompt: str, preview: str = "") -> Asking:
    """Ask whether to go on. The dialogue is resumed only if the user agrees."""
    return (yield Question("confirm", prompt, preview=preview))


def in_turn(questions: Sequence[Question]) -> Dialogue:
    """The dialogue of a button whose questions are always the same."""
    answers = []
    for question in questions:
        answers.append((yield question))
    return answers


def unless_none(answer: str) -> str | None:
    """The answer to an optional question, or None if the user gave nothing."""
    return None if answer.strip().lower() == NONE else answer
