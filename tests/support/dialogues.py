"""Pressing a button as a host does, with answers in place of a user."""


def finished(panel, book, reply):
    """The reply once any job has ended."""
    while reply.state == "running":
        reply = panel.poll(book)
    return reply


def converse(panel, button, book, answers):
    """The last reply, and the questions. None takes the suggestion, and running out is Cancel."""
    questions, left = [], list(answers)
    reply = panel.ask(button, book)
    while reply.state == "asking":
        questions.append(question := panel.question)
        if not left:
            return reply, questions
        answer = left.pop(0)
        reply = panel.answer(next(iter(question.choices), "yes") if answer is None else str(answer))
    if reply.state == "ready":
        assert not left, f"nothing asked for {left}"
        reply = panel.press(button, book, None)
    return finished(panel, book, reply), questions
