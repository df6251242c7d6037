"""How long and how hard the solver works, and where."""

from collections.abc import Callable

from PySide6.QtCore import QLocale, QSettings, Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QGridLayout, QLineEdit, QWidget

from txauction.gui.clearing.bounds import duration
from txauction.gui.dialogs import Dialog
from txauction.gui.widgets import label, row, stack
from txauction.model.clearing import Settings
from txauction.model.problems import BadInput, refusal
from txauction.workflow.solving import settings_problems

_PROOFS = {"auto": "When it is within reach", "full": "Always, however long it takes", "none": "Never"}


def describe(settings: Settings) -> str:
    """The time limit, and whatever else is not as usual."""
    usual = Settings()
    parts = [f"At most {duration(settings.time_limit)}" if settings.time_limit else "No time limit"]
    parts += [f"tolerance {settings.tolerance * 100:g}%"] if settings.tolerance != usual.tolerance else []
    parts += [f"{'no' if settings.proof == 'none' else 'full'} proof"] if settings.proof != usual.proof else []
    parts += [f"effort × {settings.effort:g}"] if settings.effort != usual.effort else []
    parts += ["on a cluster"] if settings.scheduler else []
    return ", ".join(parts)


class _Figure(QDoubleSpinBox):
    """Shows no trailing zeros."""

    def __init__(self, value: float, suffix: str, decimals: int, limits: tuple[float, float], step: float) -> None:
        super().__init__(suffix=suffix, decimals=decimals, singleStep=step)
        self.setLocale(QLocale.c())  # where a point groups thousands, 0.001 would be read as 1
        self.setRange(*limits)
        self.setValue(value)
        self.setFixedWidth(130)

    def textFromValue(self, value: float) -> str:
        return self.locale().toString(value, "f", QLocale.FloatingPointPrecisionOption.FloatingPointShortest.value)


class SettingsDialog(Dialog):
    def __init__(self, parent: QWidget, settings: Settings, keep: Callable[[Settings], object]) -> None:
        super().__init__(parent, "Solver settings", "They hold for clearing and for the δ sweep.", "Use these")
        self.setMinimumWidth(600)
        self.time_limit = _Figure(settings.time_limit or 0, " s", 1, (0, 1e6), 30)
        self.time_limit.setSpecialValueText("none")
        self.tolerance = _Figure(settings.tolerance * 100, " %", 6, (0, 50), 0.01)
        self.effort = _Figure(settings.effort, " ×", 2, (0.1, 100), 1)
        self.proof = QComboBox()
        for code, text in _PROOFS.items():
            self.proof.addItem(text, code)
        self.proof.setCurrentIndex(self.proof.findData(settings.proof))
        # The address is remembered, but bids leave this machine only when the box is ticked anew.
        self.cluster = QCheckBox("Solve plans on a Dask cluster")
        self.cluster.setChecked(bool(settings.scheduler))
        self.scheduler = QLineEdit(settings.scheduler or str(QSettings().value("scheduler", "")))
        self.scheduler.setPlaceholderText("tcp://scheduler:8786")
        self.scheduler.setAccessibleName("Address of the scheduler")
        self.scheduler.setEnabled(self.cluster.isChecked())
        self.cluster.toggled.connect(self.scheduler.setEnabled)

        self._form = QGridLayout()
        self._form.setSpacing(12)
        self._form.setColumnStretch(1, 1)
        self._add(
            "Time limit",
            self.time_limit,
            "A run that reaches it stops early, and its bills may change if it is carried on.",
        )
        self._add(
            "Tolerance", self.tolerance, "How close the bounds must come for the awards or the prices to be proven."
        )
        self._add("Effort", self.effort, "How long the search goes on without finding a better plan.")
        self._add(
            "Seek a proof",
            self.proof,
            "Without one, a result is the best found. On a large network a proof can take hours.",
        )
        warning = "With like processors, the figures are the same. The cluster's workers see the bids."
        self._add("Cluster", self.cluster, warning, self.scheduler)
        self.body.addLayout(self._form)
        self.on_accept = lambda: keep(self._chosen())

    def _add(self, name: str, control: QWidget, meaning: str, beside: QWidget | None = None) -> None:
        caption = label(name)
        caption.setBuddy(control)
        caption.setFixedHeight(self.scheduler.sizeHint().height())
        control.setAccessibleName(name)
        control.setAccessibleDescription(meaning)
        number = self._form.rowCount()
        self._form.addWidget(caption, number, 0, Qt.AlignmentFlag.AlignTop)
        self._form.addLayout(stack(row(control, beside), label(meaning, "caption", wrap=True), spacing=3), number, 1)

    def _chosen(self) -> Settings:
        address = self.scheduler.text().strip() if self.cluster.isChecked() else None
        if address == "":
            raise refusal("", "Give the address of the cluster's scheduler, or untick the box.")
        settings = Settings(
            time_limit=self.time_limit.value() or None,
            tolerance=round(self.tolerance.value() / 100, 10),
            proof=self.proof.currentData(),
            effort=self.effort.value(),
            scheduler=address,
        )
        if problems := settings_problems(settings):
            raise BadInput(problems)
        if address:
            QSettings().setValue("scheduler", address)
        return settings
