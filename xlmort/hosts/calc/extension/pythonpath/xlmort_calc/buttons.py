"""The Mortality menu."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import uno
import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.task import XJob, XJobExecutor

from xlmort_calc.connection import SETTINGS, NotRunningError, request
from xlmort_calc.dialogs import Dialogs, Progress
from xlmort_calc.document import Document

_POLL_SECONDS = 0.2


def _reply(model: Any, *words: Any) -> list[Any]:
    """The state, the message, a file to open, and any question."""
    try:
        return request(list(words), Document(model))
    except NotRunningError as error:
        return ["failed", str(error), ""]


class Buttons(unohelper.Base, XJobExecutor, XJob):
    """``trigger`` is the menu's way in. ``execute`` is a macro's, with no dialogs."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def execute(self, arguments: Any) -> tuple[str, ...]:
        """Takes Document, Button and Answers, and returns the reply once any job has ended."""
        given = {item.Name: item.Value for item in arguments}
        model, answers = given["Document"], list(given.get("Answers", ()))

        def press() -> list[Any]:
            reply = _reply(model, "press", given["Button"], model.Title, answers)
            while reply[0] == "running":
                reply = _reply(model, "poll", model.Title, _POLL_SECONDS)
            return reply

        return tuple(_InEventLoop(self._context, press).result())

    def trigger(self, name: str) -> None:
        """Ask the button's questions, and press it."""
        desktop = self._context.getByName("/singletons/com.sun.star.frame.theDesktop")
        model = desktop.CurrentComponent
        if name == "cancel":
            _reply(model, "cancel")
        else:
            _Press(self._context, desktop, model, name).begin()


class _InEventLoop(unohelper.Base, XCallback):
    """Work that Calc's event loop runs, whichever thread asks for it.

    A script in another process calls on a thread of its own. That thread can hold Python's lock
    while it waits for Calc's, just as Calc holds its own and waits for Python's, for a cell.
    """

    def __init__(self, context: Any, work: Callable[[], Any]) -> None:
        self._context, self._work = context, work
        self._outcome: Future[Any] = Future()

    def notify(self, nothing: Any) -> None:
        try:
            self._outcome.set_result(self._work())
        except Exception as error:
            self._outcome.set_exception(error)

    def result(self) -> Any:
        create = self._context.ServiceManager.createInstanceWithContext
        # A macro is itself in the event loop, which it must keep going.
        reschedule = create("com.sun.star.awt.Toolkit", self._context).reschedule
        create("com.sun.star.awt.AsyncCallback", self._context).addCallback(self, None)
        while not wait([self._outcome], 0.01).done:
            reschedule()
        return self._outcome.result()


class _Press(unohelper.Base, XCallback):
    """One press of a button. It follows a job from Calc's own event loop."""

    def __init__(self, context: Any, desktop: Any, model: Any, name: str) -> None:
        frame = model.CurrentController.Frame
        self._label = SETTINGS["buttons"].get(name, "xlmort")
        self._dialogs = Dialogs(context, frame.ContainerWindow, self._label)
        self._desktop, self._model, self._title, self._name = desktop, model, model.Title, name
        self._status = frame.createStatusIndicator()
        self._progress: Progress | None = None
        manager = context.ServiceManager
        self._loop = manager.createInstanceWithContext("com.sun.star.awt.AsyncCallback", context)

    def begin(self) -> None:
        try:
            self._converse()
        except Exception as error:
            # Left to itself, LibreOffice would open its macro editor.
            reason = getattr(error, "Message", None) or repr(error)
            self._dialogs.tell(f"The button could not finish: {reason}", True)

    def _converse(self) -> None:
        reply = self._request("ask", self._name, self._title)
        while reply[0] == "asking":
            if not (answer := self._dialogs.ask(*reply[3])):
                return
            reply = self._request("answer", answer)
        if reply[0] == "ready":
            reply = self._request("press", self._name, self._title, None)
        self._follow(reply)

    def _request(self, *words: Any) -> list[Any]:
        self._status.start(f"xlmort: {self._label}...", 100)
        try:
            return _reply(self._model, *words)
        finally:
            self._status.end()

    def notify(self, nothing: Any) -> None:
        self._follow(_reply(self._model, "poll", self._title, 0))

    def _follow(self, reply: list[Any]) -> None:
        state, message, opens = reply
        if state == "running":
            if self._progress is None:
                self._progress = self._dialogs.progress(lambda: _reply(self._model, "cancel"))
            self._progress.show(message)
            # Calc takes no click while callbacks follow one another without a pause.
            pause = threading.Timer(_POLL_SECONDS, self._loop.addCallback, (self, None))
            pause.daemon = True
            pause.start()
            return
        if self._progress:
            self._progress.close()
        if message:
            self._dialogs.tell(message, state == "failed")
        if opens:
            self._desktop.loadComponentFromURL(uno.systemPathToFileUrl(opens), "_default", 0, ())
