"""Questions and messages. Their text is shown as it is, never as markup."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCompleter, QDialog, QFileDialog, QLineEdit, QPlainTextEdit, QVBoxLayout, QWidget

from txauction.gui.widgets import Banner, button, label, row
from txauction.model.limits import MAX_TEXT_LENGTH
from txauction.model.problems import AuctionError, BadInput
from txauction.workflow.auction import ChangedElsewhere

_MOST_LINES = 8


class Declined(AuctionError):
    """The operator cancelled a question that a change depended on."""

    def __init__(self) -> None:
        super().__init__("Nothing was changed.")


class Dialog(QDialog):
    """A heading, a sentence, `body` for the inputs, and the buttons.

    If `on_accept` raises an AuctionError the dialog shows it and stays open, so nothing typed is lost.
    In a `grave` one Enter cancels, unless the operator has moved to another button.
    """

    def __init__(
        self,
        parent: QWidget | None,
        title: str,
        text: str = "",
        verb: str = "OK",
        *,
        cancel: bool = True,
        grave: bool = False,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        listed = (self.fontMetrics().horizontalAdvance(line) + 48 for line in text.splitlines() if "•" in line)
        self.setMinimumWidth(min(max([480, *listed]), 860))  # a list reads best unwrapped
        self.on_accept: Callable[[], object] | None = None
        self.message = label(text, wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.body = QVBoxLayout()
        self.banner = Banner()
        self.ok = button(verb, self.accept, primary=True)
        self.ok.setAutoDefault(True)
        self._cancel = button("Cancel", self.reject)
        self._cancel.setAutoDefault(True)  # Enter presses it when it has the focus
        self._default = self._cancel if grave else self.ok
        self.buttons = row(None, *([self._cancel] if cancel else []), self.ok)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(20, 18, 20, 16)
        layout.setSpacing(12)
        layout.addWidget(label(title, "heading", wrap=True))
        layout.addWidget(self.message)
        self.message.setVisible(bool(text))
        layout.addLayout(self.body, 1)
        layout.addWidget(self.banner)
        layout.addLayout(self.buttons)
        self._default.setDefault(True)

    def setVisible(self, visible: bool) -> None:
        if visible and (self.body.isEmpty() or (self._default is self._cancel and not self.focusWidget())):
            self._default.setFocus()
        super().setVisible(visible)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self.hasHeightForWidth() and not self.testAttribute(Qt.WidgetAttribute.WA_Resized):
            self.resize(self.width(), self.heightForWidth(self.width()))  # Qt wraps the text for a narrower dialog

    def add_details(self, text: str) -> None:
        details = QPlainTextEdit(text)
        details.setReadOnly(True)
        details.setAccessibleName("Details")
        self.body.addWidget(details)
        self.setMinimumWidth(620)

    def accept(self) -> None:
        try:
            if self.on_accept:
                self.on_accept()
        except AuctionError as error:
            advice = ". Cancel this dialog to see the change." if isinstance(error, ChangedElsewhere) else ""
            self.banner.say(summary(error) + advice, "danger")
            self._make_room()
        else:
            super().accept()

    def _make_room(self) -> None:
        """Qt grows a dialog for one line of a banner, however many it wraps to."""
        if layout := self.layout():
            layout.activate()
            self.resize(self.width(), max(self.height(), layout.totalMinimumHeightForWidth(self.width())))

    def ask(self) -> bool:
        """Show it until it is answered. Its widgets last until the caller returns to the event loop."""
        try:
            return self.exec() == QDialog.DialogCode.Accepted
        finally:
            self.deleteLater()


def _in_words(error: Exception) -> str:
    """Without the command line's options, which mean nothing in the window."""
    return "\n".join(each.without_options for each in error.problems) if isinstance(error, BadInput) else str(error)


def summary(error: Exception, most: int = 3) -> str:
    """The first lines of an error."""
    lines = _in_words(error).splitlines()
    return "\n".join(lines[:most] + ([f"… and {len(lines) - most:,} more."] if len(lines) > most else []))


def inform(parent: QWidget | None, title: str, text: str, details: str = "") -> None:
    dialog = Dialog(parent, title, text, "Close", cancel=False)
    if details:
        dialog.add_details(details)
    dialog.ask()


def show_error(parent: QWidget | None, title: str, error: Exception) -> None:
    text = _in_words(error)
    if text.count("\n") < _MOST_LINES:
        inform(parent, title, text)
    else:
        inform(parent, title, "", summary(error, 1000))


def confirm(parent: QWidget | None, title: str, text: str, verb: str) -> bool:
    return Dialog(parent, title, text, verb, grave=True).ask()


def choose(parent: QWidget | None, title: str, text: str, verb: str, other: str) -> str | None:
    """A grave question. The answer is `verb`, `other` if there is one, or None if cancelled."""
    dialog, answers = Dialog(parent, title, text, verb, grave=True), [verb]
    if other:
        second = button(other, lambda: answers.append(other))
        second.clicked.connect(dialog.accept)
        second.setAutoDefault(True)
        dialog.buttons.insertWidget(dialog.buttons.indexOf(dialog.ok), second)
    return answers[-1] if dialog.ask() else None


def ask_reason(parent: QWidget | None, title: str, text: str, verb: str, suggestions: Sequence[str] = ()) -> str | None:
    """A reason, which may not be empty; None if cancelled."""
    dialog = Dialog(parent, title, text, verb)
    answer = QLineEdit(placeholderText="Reason", maxLength=MAX_TEXT_LENGTH)
    answer.setAccessibleName(f"Reason: {title}")
    if suggestions:
        answer.setCompleter(QCompleter(list(suggestions), answer, caseSensitivity=Qt.CaseSensitivity.CaseInsensitive))
    answer.textChanged.connect(lambda typed: dialog.ok.setEnabled(bool(typed.strip())))
    dialog.ok.setEnabled(False)
    dialog.body.addWidget(answer)
    answer.setFocus()
    return answer.text().strip() if dialog.ask() else None


def _first_suffix(kind: str) -> str:
    """Of a filter such as `Logs (*.log *.txt)`."""
    return kind.partition("*.")[2].partition(" ")[0].rstrip(")")


def choose_file(parent: QWidget, title: str, start: Path, kinds: str, *, suffix: str = "") -> Path | None:
    """A file to open or, with `suffix`, one to write; the operator has then agreed to replace it if it exists."""
    dialog = QFileDialog(parent, title, str(start.parent if suffix else start), kinds)
    if suffix:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(_first_suffix(kind) or suffix))
        dialog.selectFile(start.name)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.finished.connect(dialog.deleteLater)
    chosen: list[str] = []
    dialog.fileSelected.connect(chosen.append)
    dialog.exec()
    return Path(chosen[0]) if chosen else None
