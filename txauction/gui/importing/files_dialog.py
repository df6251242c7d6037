"""Many files before they are imported as one: what each is read as, and what comes of them all."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import PurePath
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from txauction.exchange.networks.kinds import kinds_of
from txauction.exchange.remedies import GO_ON_UNMATCHED
from txauction.exchange.tables.columns import TITLES
from txauction.exchange.tables.source import SUFFIXES
from txauction.gui.document import Document
from txauction.gui.icons import icon
from txauction.gui.importing.controls import TablesDialog
from txauction.gui.importing.mapping import ColumnMapping
from txauction.gui.importing.review import RATINGS, Trial, offers
from txauction.gui.importing.summary import Summary
from txauction.gui.theme import colours
from txauction.gui.widgets import button, row, tooltip
from txauction.model.problems import Problem
from txauction.workflow.importing import Import
from txauction.workflow.importing.lists import Lists
from txauction.workflow.importing.parts import KINDS, MAPPING, NETWORK, SKIPPED, Part

_FILE, _KIND, _ROWS, _OUTCOME = range(4)


class FilesDialog(TablesDialog):
    """`more` asks the operator for further files, such as the subsystems that a list needs."""

    def __init__(
        self,
        parent: QWidget | None,
        document: Document,
        title: str,
        parts: Sequence[Part],
        more: Callable[[], list[Part]],
    ) -> None:
        super().__init__(parent, document, f"Import {title}")
        self._parts: list[Part] = []
        self._importing: Import | None = None
        self.kinds: list[QComboBox] = []
        self.files = QTreeWidget()
        self.files.setRootIsDecorated(False)
        self.files.setUniformRowHeights(True)
        self.files.setAccessibleName("Files")
        self.files.setHeaderLabels(["File", "Read as", "Rows", "Outcome"])
        self.files.headerItem().setTextAlignment(_ROWS, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.files.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.files.header().setStretchLastSection(False)
        self.files.header().setSectionResizeMode(_FILE, QHeaderView.ResizeMode.Stretch)
        for column, width in ((_KIND, 170), (_ROWS, 80), (_OUTCOME, 170)):
            self.files.setColumnWidth(column, width)
        self.files.setStyleSheet("QTreeView::item { padding: 0 6px; }")
        self.files.currentItemChanged.connect(self._show_columns)
        self.mapping = ColumnMapping("Select a table to see how its columns are read.")
        self.mapping.changed.connect(lambda: self._change(self._current(), columns=self.mapping.choices()))
        self.emergency = self.choice("Emergency limit", RATINGS)
        self.area_hubs = self.choice("A hub for each area", (("No", False), ("Weighted by load", True)))
        self.dc_links = self.choice("DC lines", (("Leave out", False), ("Import as links", True)))
        self.summary = Summary()
        self.body.setSpacing(8)
        self.body.addLayout(self.choices_row(self.emergency, self.area_hubs, self.dc_links))
        self.body.addLayout(self.ticks_row(button("Add files…", lambda: self._add(more()))))
        self.body.addLayout(row(self.files, self.mapping), 2)
        self.body.addWidget(self.summary, 1)
        self.show_controls((), Lists())
        self.files.setFocus()
        self.fit(1180, 700)
        self._add(parts)

    def _add(self, parts: Sequence[Part]) -> None:
        listed = {str(part.file) for part in self._parts}
        for part in (part for part in parts if str(part.file) not in listed):
            item = QTreeWidgetItem(self.files, [part.file.name])
            item.setToolTip(_FILE, tooltip(str(part.file)))
            item.setTextAlignment(_ROWS, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.kinds.append(self._kind_box(part, len(self._parts)))
            self.files.setItemWidget(item, _KIND, self.kinds[-1])
            self._parts.append(part)
        self.retry()

    def _kind_box(self, part: Part, index: int) -> QComboBox:
        box = QComboBox(maxVisibleItems=20, placeholderText="Choose…")
        box.setAccessibleName(f"Read {part.file.name} as")
        is_table = part.file.suffix.lower() in SUFFIXES and part.kind not in (NETWORK, MAPPING) and not part.component
        for kind in TITLES if is_table else [part.kind] if part.kind in KINDS else kinds_of(part.file):
            box.addItem(KINDS[kind], kind)
        box.addItem("Not read", SKIPPED)
        box.setCurrentIndex(box.findData(part.kind))
        box.setEnabled(box.count() > 1)
        box.currentIndexChanged.connect(lambda: self._change(index, kind=box.currentData(), columns=(), why=""))
        return box

    def _current(self) -> int:
        return self.files.currentIndex().row()

    def _change(self, index: int, **changes: Any) -> None:
        self._parts[index] = dataclasses.replace(self._parts[index], **changes)
        self.retry()

    def plan(self) -> Callable[[Trial], None]:
        for control in (self.emergency, self.area_hubs):
            self.offer(control, any(part.kind == NETWORK and not part.component for part in self._parts))
        self.offer(self.dc_links, any(part.kind == NETWORK for part in self._parts))
        rating, hubs, links = (each.currentData() for each in (self.emergency, self.area_hubs, self.dc_links))
        options = dataclasses.replace(self.options(), emergency_rating=rating, area_hubs=hubs, dc_links=links)
        importing, parts = Import(self.document.case, options), list(self._parts)

        def work(trial: Trial) -> None:
            trial.reading = importing
            importing.add(parts)
            trial.imported = importing.finish()

        return work

    def present(self, trial: Trial) -> None:
        importing: Import = trial.reading
        first, self._importing = self._importing is None, importing
        self.show_controls(importing.readings.values(), importing.lists)
        if offers(trial.problems, GO_ON_UNMATCHED):
            self.offer(self.allow_unmatched, True)
        faulty = [index for index, part in enumerate(self._parts) if self._describe(index, part, trial)]
        if faulty or first:
            tables = [index for index, part in enumerate(self._parts) if part in importing.readings]
            shown = self._current() if self._current() in faulty else (faulty or tables[-1:] or [0])[0]
            self.files.setCurrentIndex(self.files.model().index(shown, 0))
        self._show_columns()
        self.mapping.setVisible(bool(importing.readings))
        # What concerns the whole import comes first.
        by_file = sorted(importing.notes, key=lambda notes: bool(notes[0]))
        notes = [
            dataclasses.replace(note, text=f"{self._short_name(name)}: {note.text}") if name else note
            for name, notes in by_file
            for note in notes
        ]
        self.summary.fill(map(self._shortened, trial.problems), notes)

    def _short_name(self, name: str) -> str:
        """Without the words with which a market begins the name of every file."""
        starts = Counter(part.file.name.rsplit(".", 2)[0] for part in self._parts if part.file.name.count(".") > 1)
        return name.removeprefix(f"{next(iter(starts))}.") if len(starts) == 1 and starts.total() > 1 else name

    def _shortened(self, problem: Problem) -> Problem:
        """With its file's short name in place of its path."""
        if problem.file is None:
            return problem
        name = self._short_name(PurePath(problem.file).name)
        return dataclasses.replace(problem, place=problem.place.replace(problem.file, name, 1))

    def _describe(self, index: int, part: Part, trial: Trial) -> bool:
        """Fill in a file's row. Returns whether it has a problem."""
        importing: Import = trial.reading
        item, reading = self.files.topLevelItem(index), importing.readings.get(part)
        assert item is not None
        count = len(reading.layout.faults) + len(reading.faults) if reading else 0
        if reading is None and part.kind != SKIPPED:
            count = sum(problem.file == str(part.file) and problem.row is not None for problem in trial.problems)
        is_refused = any(problem.file == str(part.file) for problem in trial.problems) and part in importing.refused
        if part.kind == SKIPPED:
            outcome, symbol = "Left out", icon("info")
        elif count or is_refused:
            outcome = f"{count:,} problem{'s' * (count > 1)}" if count else "Cannot be read"
            symbol = icon("danger", colours().danger)
        elif part in importing.waiting or part in importing.refused:
            outcome, symbol = "Needs another file", icon("warning", colours().warning)
        else:
            outcome, symbol = "Ready", icon("good", colours().good)
        item.setText(_ROWS, f"{len(reading.rows):,}" if reading else "")
        item.setText(_OUTCOME, outcome)
        item.setIcon(_OUTCOME, symbol)
        item.setToolTip(_OUTCOME, tooltip(part.why) if part.why else "")
        return bool(count) or is_refused

    def _show_columns(self) -> None:
        if self._importing and self._current() >= 0:
            part = self._parts[self._current()]
            self.mapping.recall(part.columns)
            self.mapping.set_reading(self._importing.readings.get(part))

    def verdict(self, trial: Trial) -> str:
        first = self._shortened(trial.problems[0])
        if all(offers([problem], GO_ON_UNMATCHED) for problem in trial.problems):
            heading = "Some listed limits or outages cannot be applied, so the network would be too loose."
            return f"{heading}\n{first.without_options}"
        return f"Nothing can be imported until every file can be read, or is left out.\n{first.without_options}"
