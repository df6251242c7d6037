"""What the import dialogs share: a trial import after every change of option, and its summary."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from txauction.exchange.notes import Note
from txauction.gui import background
from txauction.gui.dialogs import Dialog
from txauction.gui.document import Document
from txauction.gui.network.loading import oversold_after
from txauction.model.case import Case
from txauction.model.problems import BadInput, Problem, Remedy
from txauction.workflow.importing import Imported

_FRAME = QSize(20, 60)  # the title bar, and a margin
GO_ON = "Go on without what matches nothing"
RATINGS = (("Rating B", "b"), ("Rating C", "c"))
ENCODINGS = (
    ("Automatic", None),
    ("Unicode (UTF-8)", "utf-8"),
    ("Unicode (UTF-16)", "utf-16"),
    ("Western (cp1252)", "cp1252"),
    ("Western DOS (cp850)", "cp850"),
    ("Western Mac", "mac_roman"),
    ("Central European (cp1250)", "cp1250"),
    ("Cyrillic (cp1251)", "cp1251"),
    ("Greek (cp1253)", "cp1253"),
    ("Turkish (cp1254)", "cp1254"),
    ("Hebrew (cp1255)", "cp1255"),
    ("Arabic (cp1256)", "cp1256"),
    ("Baltic (cp1257)", "cp1257"),
    ("Japanese (cp932)", "cp932"),
    ("Chinese (GB18030)", "gb18030"),
    ("Chinese (Big5)", "big5"),
    ("Korean (cp949)", "cp949"),
)


def offers(problems: Iterable[Problem], remedy: Remedy) -> bool:
    return any(problem.fault and remedy in problem.fault.remedies for problem in problems)


@dataclass(slots=True)
class Trial:
    """The outcome of an import that has not been saved."""

    reading: Any = None  # of the file, if it could be read at all
    notes: Sequence[Note] = ()
    imported: Imported | None = None
    problems: Sequence[Problem] = field(default_factory=tuple)
    oversold: str = ""  # a warning only: the network may be corrected next


class ReviewDialog(Dialog):
    """Subclasses give `plan`, which reads the controls and returns the work, and `present`, which shows its outcome."""

    def __init__(self, parent: QWidget | None, document: Document, title: str) -> None:
        super().__init__(parent, title, "", "Import")
        self.document = document
        self.trial: Trial | None = None  # None while one is being worked out
        self._running = self._outdated = False
        self.on_accept = self._save

    def plan(self) -> Callable[[Trial], None]:
        raise NotImplementedError

    def present(self, trial: Trial) -> None:
        raise NotImplementedError

    def choice(self, name: str, options: Iterable[tuple[str, Any]], chosen: object = None) -> QComboBox:
        box = QComboBox(maxVisibleItems=20, minimumContentsLength=12)
        box.setAccessibleName(name)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        for text, value in options:
            box.addItem(text, value)
        box.setCurrentIndex(0 if chosen is None else box.findData(chosen))
        box.currentIndexChanged.connect(self.retry)
        return box

    def fit(self, width: int, height: int) -> None:
        self.resize(QSize(width, height).boundedTo(self.screen().availableSize() - _FRAME))

    def tick(self, text: str) -> QCheckBox:
        box = QCheckBox(text)
        box.toggled.connect(self.retry)
        return box

    def retry(self) -> None:
        """One trial runs at a time; options changed meanwhile get another when it ends."""
        self.trial = None
        self.ok.setEnabled(False)
        self.banner.say("Reading…")
        self._outdated = self._running
        if not self._running:
            self._running = True
            work, before = self.plan(), self.document.case
            background.Task(self, lambda: attempt(work, before), self._finished, self._failed)

    def _failed(self, error: Exception) -> None:
        self._running = False
        self.banner.say("The file could not be read.", "danger")
        raise error

    def _finished(self, trial: Trial) -> None:
        self._running = False
        if self._outdated:
            self.retry()
            return
        self.trial = trial
        self.present(trial)
        changes = trial.imported.changes if trial.imported else ()
        self.ok.setEnabled(bool(changes))
        if trial.problems:
            self.banner.say(self.verdict(trial), "danger")
        elif trial.oversold:
            self.banner.say(
                f"{'. '.join(changes)}.\n{trial.oversold} Until they do, nothing can be cleared.", "warning"
            )
        elif trial.imported and (warnings := trial.imported.warnings):
            more = [f"And {len(warnings) - 2:,} more."] if len(warnings) > 2 else []
            self.banner.say("\n".join([f"{'. '.join(changes)}.", *warnings[:2], *more]), "warning")
        elif changes:
            self.banner.say(". ".join(changes) + ".", "warning" if "removed" in " ".join(changes) else "good")
        else:
            self.banner.say("There is nothing new to import.")

    def verdict(self, trial: Trial) -> str:
        lines = [problem.without_options for problem in trial.problems[:2]]
        return "\n".join(lines + (["There are more problems."] if len(trial.problems) > len(lines) else []))

    def accept(self) -> None:
        if self.ok.isEnabled():
            super().accept()

    def _save(self) -> None:
        assert self.trial and self.trial.imported
        self.document.apply(self.trial.imported.label, self.trial.imported.case)
        self.document.notify(". ".join(self.trial.imported.changes))


def attempt(work: Callable[[Trial], None], before: Case) -> Trial:
    trial = Trial()
    try:
        work(trial)
    except BadInput as error:
        trial.problems = error.problems
    if trial.imported and trial.imported.changes and trial.imported.case.policy.oversold == "refuse":
        trial.oversold = oversold_after(before, trial.imported.case)
    return trial
