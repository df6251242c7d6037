"""The list of pages, in the order of work, with where the auction stands."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QFrame, QLabel, QListWidget, QListWidgetItem, QStyledItemDelegate, QStyleOptionViewItem

from txauction.gui import theme
from txauction.gui.document import Document
from txauction.gui.icons import application_icon, icon
from txauction.gui.life_cycle import LifeCycle
from txauction.gui.tables.rows import Index
from txauction.gui.widgets import button, label, row, stack, tooltip

_BADGE = Qt.ItemDataRole.AccessibleDescriptionRole
_ALERT = Qt.ItemDataRole.UserRole
_INK = "#c3cfdf"
_LONGEST_NAME = 70


class _Badges(QStyledItemDelegate):
    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(0, option.fontMetrics.height() + 20)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        painter.save()
        font = painter.font()
        font.setPointSizeF(font.pointSizeF() * 0.88)
        painter.setFont(font)
        painter.setPen(QColor(theme.DARK.warning if index.data(_ALERT) else _INK))
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        painter.drawText(option.rect.adjusted(0, 0, -9, 0), right, index.data(_BADGE) or "")
        painter.restore()


class Sidebar(QFrame):
    chosen = Signal(str)

    def __init__(self, document: Document, life_cycle: LifeCycle, pages: Mapping[str, tuple[str, str]]) -> None:
        """`pages` gives each page's caption and icon."""
        super().__init__()
        self.setObjectName("sidebar")
        self._document, self._life_cycle, self._names = document, life_cycle, list(pages)
        self.setFixedWidth(max(196, self.fontMetrics().horizontalAdvance("Participants  blocked") + 70))
        logo = QLabel()
        logo.setPixmap(application_icon().pixmap(28))
        self.name = label("", "strong", wrap=True)
        self.pages = QListWidget()
        self.pages.setAccessibleName("Pages")
        self.pages.setIconSize(QSize(18, 18))
        self.pages.setItemDelegate(_Badges(self))
        self.pages.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for caption, symbol in pages.values():
            self.pages.addItem(QListWidgetItem(icon(symbol, _INK), f" {caption}"))
        self.pages.currentRowChanged.connect(lambda number: self.chosen.emit(self._names[number]))
        self.state, self.edition = label("", "strong"), label("", "caption")
        self.next_button = button("", lambda: life_cycle.next_step()[1]())
        heading = row(stack(logo, None), self.name)
        heading.setStretch(1, 1)
        heading.setContentsMargins(6, 0, 0, 6)
        footing = stack(stack(self.edition, self.state, spacing=0), self.next_button)
        footing.setContentsMargins(6, 0, 6, 0)
        layout = stack(heading, self.pages, footing)
        layout.setStretch(1, 1)
        layout.setContentsMargins(8, 16, 8, 14)
        self.setLayout(layout)
        document.updated.connect(self.refresh)
        self.refresh()

    def mark(self, page: str) -> None:
        self.pages.setCurrentRow(self._names.index(page))

    def refresh(self) -> None:
        document, case, auction = self._document, self._document.case, self._document.auction
        name = case.name or document.path.stem
        self.name.setText(name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…")
        self.name.setToolTip(tooltip(name))
        self.state.setText(auction.state.label)
        self.edition.setText(f"Round {auction.round}, revision {auction.revision}")
        self.next_button.setText(self._life_cycle.next_step()[0])
        counts = {
            "network": len(case.buses),
            "participants": len(case.participants),
            "scenarios": len(document.scenarios),
            "bids": len(case.bids) + len(case.offers) + len(case.requirements),
        }
        badges = {page: f"{count:,}" for page, count in counts.items() if count}
        if document.run:
            badges["clearing"] = f"run {document.run.id}"
        alerts = {"settlement": "stale"} if document.stale else {}
        if document.standing.over_limit:
            alerts["participants"] = "credit"
        for number, page in enumerate(self._names):
            self.pages.item(number).setData(_BADGE, (badges | alerts).get(page, ""))
            self.pages.item(number).setData(_ALERT, page in alerts)
