"""Asking and telling the user. An empty answer means Cancel.

Sizes are in the units of a dialog: a quarter of an average character across, and an eighth of a
line down.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import uno
import unohelper
from com.sun.star.awt import Point, XActionListener, XMouseListener
from com.sun.star.awt.MessageBoxButtons import BUTTONS_OK
from com.sun.star.awt.MessageBoxType import INFOBOX, WARNINGBOX
from com.sun.star.ui.dialogs.TemplateDescription import FILEOPEN_SIMPLE, FILESAVE_SIMPLE

_MARGIN, _LINE, _ROW = 8, 9, 12
_NARROWEST, _WIDEST = 220, 500
_CHARACTER, _FIXED_CHARACTER = 3.4, 4.0
_MOST_LINES, _MOST_ROWS = 22, 16
_OK, _CANCEL = 1, 2


class _Listener(unohelper.Base, XActionListener, XMouseListener):
    """Calls a function when a button is pressed, or a list is clicked twice."""

    def __init__(self, action: Callable[[], object]) -> None:
        self._action = action

    def actionPerformed(self, event: Any) -> None:
        self._action()

    def mousePressed(self, event: Any) -> None:
        if event.ClickCount == 2:
            self._action()

    def _ignore(self, event: Any) -> None:
        pass

    mouseReleased = mouseEntered = mouseExited = disposing = _ignore


def _lines(text: str, width: float, character: float = _CHARACTER) -> int:
    """How many lines some text takes when it is wrapped."""
    return sum(len(textwrap.wrap(line, int(width / character))) or 1 for line in text.split("\n"))


def _longest(lines: Sequence[str]) -> int:
    return max(map(len, lines), default=0)


class _Form:
    """A dialog whose controls are placed one below another."""

    def __init__(self, create: Callable[..., Any], window: Any, title: str, width: float) -> None:
        self._create, self._window, self._top = create, window, _MARGIN
        self.width = int(min(max(width, _NARROWEST), _WIDEST))
        self.model = create("com.sun.star.awt.UnoControlDialogModel")
        self.model.Title, self.model.Width = title, self.width + 2 * _MARGIN

    def _place(self, name: str, service: str, box: Sequence[int], values: dict[str, Any]) -> Any:
        control = self.model.createInstance(f"com.sun.star.awt.{service}Model")
        control.PositionX, control.PositionY, control.Width, control.Height = box
        for key, value in values.items():
            setattr(control, key, value)
        self.model.insertByName(name, control)
        return control

    def add(self, name: str, service: str, height: int, **values: Any) -> Any:
        control = self._place(name, service, (_MARGIN, self._top, self.width, height), values)
        self._top += height + 5
        return control

    def label(self, name: str, text: str) -> Any:
        # A tilde would otherwise mark the next letter as a shortcut.
        height = _LINE * _lines(text, self.width)
        return self.add(
            name, "UnoControlFixedText", height, Label=text, MultiLine=True, NoLabel=True
        )

    def reading(self, text: str, fixed: bool, most: int = _MOST_LINES) -> None:
        """A box of text that scrolls if it is long, and can be copied."""
        lines = _lines(text, self.width - 14, _FIXED_CHARACTER if fixed else _CHARACTER)
        font = (
            {"FontName": "DejaVu Sans Mono;Consolas;Menlo;Courier New", "FontHeight": 9}
            if fixed
            else {}
        )
        box = {"MultiLine": True, "ReadOnly": True, "VScroll": lines > most, "Tabstop": False}
        self.add("text", "UnoControlEdit", _LINE * min(lines, most) + 6, Text=text, **box, **font)

    def rows(self, titles: Sequence[str], descriptions: Sequence[str], most: int) -> None:
        """A list, with each description beside its title."""
        # Each row is rounded up to whole pixels.
        height = math.ceil(_ROW * 1.03 * min(len(titles), most)) + 3
        looks = {"ShowColumnHeader": False, "ShowRowHeader": False, "HScroll": False}
        looks["VerticalAlign"] = uno.Enum("com.sun.star.style.VerticalAlignment", "MIDDLE")
        grid = self.add(
            "list", "grid.UnoControlGrid", height, RowHeight=_ROW, Tabstop=True, **looks
        )
        room = self.width - (12 if len(titles) > most else 3)
        first = min(math.ceil(_longest(titles) * _CHARACTER) + 14, room // 2)
        for width in (first, room - first) if any(descriptions) else (room,):
            column = grid.ColumnModel.createColumn()
            column.ColumnWidth, column.Flexibility = width, 0
            grid.ColumnModel.addColumn(column)
        for i, title in enumerate(titles):
            grid.GridDataModel.addRow(
                "", (title, descriptions[i]) if any(descriptions) else (title,)
            )

    def finish(self, *buttons: tuple[str, int]) -> Any:
        """Add the buttons, and make the dialog in the middle of its window."""
        for i, (label, kind) in enumerate(buttons):
            left = _MARGIN + self.width + 4 - 58 * (len(buttons) - i)
            values = {"Label": label, "PushButtonType": kind, "DefaultButton": kind == _OK}
            self._place(label, "UnoControlButton", (left, self._top + 2, 54, 15), values)
        self.model.Height = self._top + 17 + _MARGIN
        dialog = self._create("com.sun.star.awt.UnoControlDialog")
        dialog.setModel(self.model)
        dialog.setVisible(False)
        dialog.createPeer(self._window.Toolkit, self._window)
        around, own = self._window.PosSize, dialog.PosSize
        corner = Point(
            max(around.Width - own.Width, 0) // 2, max(around.Height - own.Height, 0) // 3
        )
        dialog.setPosSize(corner.X, corner.Y, 0, 0, 3)
        return dialog


class Progress:
    """A window that shows how far a job has come, and leaves the rest of Calc free."""

    def __init__(self, form: _Form, cancel: Callable[[], object]) -> None:
        self._text = form.add("step", "UnoControlFixedText", 2 * _LINE, MultiLine=True)
        self._bar = form.add("bar", "UnoControlProgressBar", 8)
        self._dialog = form.finish(("Cancel job", 0))
        self._dialog.getControl("Cancel job").addActionListener(_Listener(cancel))
        self._dialog.setVisible(True)

    def show(self, message: str) -> None:
        share = message.rpartition(" ")[2].rstrip("%") if message.endswith("%") else ""
        self._text.Label = message
        self._bar.ProgressValue = int(share) if share.isdecimal() else 0

    def close(self) -> None:
        self._dialog.dispose()


class Dialogs:
    """Dialogs over one window."""

    def __init__(self, context: Any, window: Any, title: str = "xlmort") -> None:
        self._context, self._window, self._title = context, window, title

    def _create(self, service: str) -> Any:
        # GTK's file picker refuses to be made with an empty list of arguments.
        return self._context.ServiceManager.createInstanceWithContext(service, self._context)

    def _form(self, width: float) -> _Form:
        return _Form(self._create, self._window, self._title, width)

    def progress(self, cancel: Callable[[], object]) -> Progress:
        return Progress(self._form(_NARROWEST), cancel)

    def tell(self, message: str, failed: bool) -> None:
        if _lines(message, _NARROWEST) <= 12:
            kind = WARNINGBOX if failed else INFOBOX
            toolkit = self._window.Toolkit
            toolkit.createMessageBox(self._window, kind, BUTTONS_OK, self._title, message).execute()
            return
        # A message box grows past the edge of the screen, and takes its button with it.
        form = self._form(380)
        if failed:
            form.label("prompt", "This could not be done.")
        form.reading(message, fixed=False)
        dialog = form.finish(("OK", _OK))
        dialog.getControl("OK").setFocus()
        dialog.execute()
        dialog.dispose()

    def ask(
        self,
        kind: str,
        prompt: str,
        choices: Sequence[str] = (),
        titles: Sequence[str] = (),
        descriptions: Sequence[str] = (),
        preview: str = "",
    ) -> str:
        suggestion = choices[0] if choices else ""
        if kind in ("open", "save"):
            return self._files(kind == "open", prompt, suggestion or "xlmort.xlsx")
        titles = titles or choices
        listing = (_longest(titles) + _longest(descriptions)) * _CHARACTER + 30
        reading = _longest(preview.split("\n")) * _FIXED_CHARACTER + 16
        form = self._form(max(min(len(prompt) * _CHARACTER, 300), listing, reading))
        if preview:
            form.reading(preview, True, _MOST_LINES - min(len(choices), 6))
        form.label("prompt", prompt)
        if kind == "choice":
            form.rows(titles, descriptions, 8 if preview else _MOST_ROWS)
        elif kind == "text":
            form.add("answer", "UnoControlEdit", 14, Text=suggestion)
        dialog = form.finish(("OK", _OK), ("Cancel", _CANCEL))
        try:
            if kind == "choice":
                return self._chosen(dialog, choices)
            if kind == "text":
                return self._typed(dialog, suggestion)
            dialog.getControl("OK").setFocus()
            return "yes" if dialog.execute() else ""
        finally:
            dialog.dispose()

    def _chosen(self, dialog: Any, choices: Sequence[str]) -> str:
        rows = dialog.getControl("list")
        rows.selectRow(0)
        rows.addMouseListener(_Listener(lambda: dialog.endDialog(_OK)))
        rows.setFocus()
        if not dialog.execute():
            return ""
        return choices[next(iter(rows.SelectedRows), max(rows.CurrentRow, 0))]

    def _typed(self, dialog: Any, suggestion: str) -> str:
        box = dialog.getControl("answer")
        box.setFocus()
        box.setSelection(uno.createUnoStruct("com.sun.star.awt.Selection", 0, len(suggestion)))
        if not dialog.execute():
            return ""
        return box.Text.strip() or ("none" if suggestion == "none" else "")

    def _files(self, opening: bool, prompt: str, suggestion: str) -> str:
        picker = self._create("com.sun.star.ui.dialogs.FilePicker")
        picker.initialize((FILEOPEN_SIMPLE if opening else FILESAVE_SIMPLE,))
        picker.setTitle(prompt)
        picker.setMultiSelectionMode(opening)
        if not opening:
            picker.setDefaultName(suggestion)
        if not picker.execute():
            return ""
        return "\t".join(map(uno.fileUrlToSystemPath, picker.SelectedFiles))
