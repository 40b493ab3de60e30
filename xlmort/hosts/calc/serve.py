"""The server that the Calc extension starts, which speaks a line of JSON at a time.

A request is answered by {"result": ...}. While a button runs, the server may first send
{"ask": [method, arguments]} to reach the document, and wait for {"answer": ...}. Reading a cell can
make Calc calculate it, so further requests may arrive during that wait.
"""

import json
import sys
from typing import Any, TextIO

from xlmort.errors import InputError
from xlmort.gc_tuning import collect_rarely
from xlmort.hosts.calc.workbook import CalcWorkbook
from xlmort.hosts.session import new_panel, start_log
from xlmort.sheet.buttons.panel import Reply
from xlmort.sheet.port import from_plain, to_plain


class Server:
    """One LibreOffice's cells and buttons."""

    def __init__(self, requests: TextIO, replies: TextIO) -> None:
        self._requests, self._replies = requests, replies
        self._panel = new_panel(blank_is_zero=True)

    def _send(self, **message: Any) -> None:
        self._replies.write(json.dumps(message, default=to_plain) + "\n")
        self._replies.flush()

    def serve(self) -> Any:
        """Handle requests until an answer comes, and return it; or until Calc ends."""
        while line := self._requests.readline():
            message = json.loads(line, object_hook=from_plain)
            if "refusal" in message:
                raise InputError(f"Calc could not do that: {message['refusal']}")
            if "answer" in message:
                return message["answer"]
            self._send(result=self._handle(*message["request"]))
        self._panel.cancel()
        raise SystemExit

    def _ask(self, method: str, *arguments: Any) -> Any:
        self._send(ask=[method, arguments])
        return self.serve()

    def _handle(self, action: str, *given: Any) -> Any:
        if action == "call":
            return self._panel.session.dispatcher(*given)
        if action == "cancel":
            return self._panel.cancel()
        if action == "poll":
            title, wait = given
            return self._panel.poll(CalcWorkbook(self._ask, title), wait)
        if action == "answer":
            return self._with_question(self._panel.answer(*given))
        name, title, *answers = given
        book = CalcWorkbook(self._ask, title) if title else None
        if action == "ask":
            return self._with_question(self._panel.ask(name, book))
        return self._panel.press(name, book, *answers)

    def _with_question(self, reply: Reply) -> list[Any]:
        return [*reply, self._panel.question] if reply.state == "asking" else list(reply)


def main() -> None:
    """Serve on the standard streams, which nothing else may then print to."""
    collect_rarely()
    start_log()
    replies, sys.stdout = sys.stdout, sys.stderr
    Server(sys.stdin, replies).serve()


if __name__ == "__main__":
    main()
