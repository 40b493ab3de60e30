"""Questions as VBA's InputBox and MsgBox can put them.

Those boxes show about 1,024 characters and have no list, so a list is numbered, and a long list or
preview is shown a page at a time.
"""

import textwrap
from collections.abc import Iterable

from xlmort.sheet.buttons.questions import Asking, Dialogue, Question

MOST_CHARACTERS = 1000
_MORE = "more"
_HOW = "Type a number or a name."
_HOW_PAGED = f"Type a number or a name, or {_MORE} for the next page of the list."
_GO_ON = "\n\nPress OK to read on."


def in_boxes(dialogue: Dialogue) -> Dialogue:
    """The same dialogue, in questions that have no list and no preview."""
    try:
        question = next(dialogue)
        while True:
            question = dialogue.send((yield from _put(question)))
    except StopIteration as finished:
        return list(finished.value)


def _put(question: Question) -> Asking:
    if question.kind in ("open", "save"):
        return (yield question)
    prompt = question.prompt[: MOST_CHARACTERS // 2]
    if question.preview:
        pages = _pages(question.preview.splitlines(), MOST_CHARACTERS - len(_GO_ON))
        if question.kind != "choice" and len(pages[-1]) + len(prompt) + 2 <= MOST_CHARACTERS:
            prompt = f"{pages.pop()}\n\n{prompt}"
        for page in pages:
            yield Question("confirm", page + _GO_ON)
    if question.kind == "choice":
        return (yield from _numbered(prompt, question))
    return (yield Question(question.kind, prompt, question.choices))


def _numbered(prompt: str, question: Question) -> Asking:
    choices = question.choices
    described = zip(
        question.titles or choices, question.descriptions or [""] * len(choices), strict=True
    )
    lines = [
        f"{number}. {title}: {description}" if description else f"{number}. {title}"
        for number, (title, description) in enumerate(described, 1)
    ]
    pages = _pages(lines, MOST_CHARACTERS - len(prompt) - len(_HOW_PAGED) - 4)
    how, shown = _HOW_PAGED if pages[1:] else _HOW, 0
    while True:
        page = pages[shown % len(pages)]
        first = page.partition(".")[0]
        suggestion = first if first.isdecimal() else _MORE
        answer = yield Question("text", f"{prompt}\n\n{page}\n\n{how}", (suggestion,))
        if answer.isdecimal() and 1 <= int(answer) <= len(choices):
            return choices[int(answer) - 1]
        if answer.casefold() != _MORE or not pages[1:]:
            titled = zip(question.titles, choices, strict=False)
            return next((c for title, c in titled if title.casefold() == answer.casefold()), answer)
        shown += 1


def _pages(lines: Iterable[str], most: int) -> list[str]:
    """The lines, joined into as few pieces of text as have at most so many characters each."""
    pages: list[str] = []
    for line in lines:
        for piece in textwrap.wrap(line, most) or [""]:
            if pages and len(pages[-1]) + 1 + len(piece) <= most:
                pages[-1] += f"\n{piece}"
            else:
                pages.append(piece)
    return pages or [""]
