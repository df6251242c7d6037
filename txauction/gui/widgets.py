"""The small parts that pages are made of. None of them reads its text as markup."""

import html
from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from txauction.gui import theme
from txauction.gui.icons import icon

Choice = tuple[str, Callable[[], object]]  # a button's text, and what it does

_BANNER_LINES = 2
_ANY_HEIGHT = 2**24 - 1


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """`role` is hero, title, figure, heading, strong, muted or caption."""
    result = QLabel()
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setText(text)
    result.setProperty("role", role)
    result.setWordWrap(wrap)
    return result


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is markup, so make it markup that shows exactly `text`."""
    return f'<p style="white-space:pre-wrap">{html.escape(text)}</p>' if text else ""


def button(
    text: str, callback: Callable[[], object] | None = None, *, primary: bool = False, tip: str = ""
) -> QPushButton:
    result = QPushButton(text)
    result.setProperty("primary", primary)
    result.setToolTip(tooltip(tip))
    result.setAutoDefault(False)
    if callback:
        result.clicked.connect(lambda: callback())
    return result


def set_tone(widget: QWidget, tone: str) -> None:
    """Colour a label or an input as good, warning or danger; an empty tone is neutral."""
    _restyle(widget, "tone", tone)


def set_primary(widget: QPushButton, primary: bool) -> None:
    _restyle(widget, "primary", primary)


def _restyle(widget: QWidget, name: str, value: object) -> None:
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def _filled(layout: QBoxLayout, items: Sequence[QWidget | QLayout | None], spacing: int) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)


def row(*items: QWidget | QLayout | None, spacing: int = 8) -> QHBoxLayout:
    """Items side by side. None is stretch."""
    layout = QHBoxLayout()
    _filled(layout, items, spacing)
    return layout


def stack(*items: QWidget | QLayout | None, spacing: int = 8) -> QVBoxLayout:
    """Items one above another. None is stretch."""
    layout = QVBoxLayout()
    _filled(layout, items, spacing)
    return layout


def panel(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(panel(layout))
    return area


def empty_out(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


class _Choices(QHBoxLayout):
    """A row of buttons. They are kept while their captions stay the same, and with them the focus."""

    def __init__(self, *, lead: bool = False) -> None:
        super().__init__()
        self.setSpacing(8)
        self._lead = lead
        self._callbacks: dict[str, Callable[[], object]] = {}

    def offer(self, choices: Sequence[Choice]) -> None:
        before, self._callbacks = list(self._callbacks), dict(choices)
        if list(self._callbacks) != before:
            empty_out(self)
            for index, caption in enumerate(self._callbacks):
                added = button(caption, partial(self._choose, caption), primary=self._lead and index == 0)
                self.addWidget(added)
                added.show()

    def _choose(self, caption: str) -> None:
        self._callbacks[caption]()


class Card(QFrame):
    """A raised panel. Add to `body`, and to `header` for controls beside the title."""

    def __init__(self, title: str = "") -> None:
        super().__init__()
        self.setProperty("card", True)
        self.setAccessibleName(title)
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(14, 12, 14, 12)
        self.body.setSpacing(8)
        self.title = label(title, "heading")
        if title:
            self.header = row(self.title, None)
            self.body.addLayout(self.header)


class Metric(Card):
    """One headline figure."""

    def __init__(self, caption: str) -> None:
        super().__init__()
        self.caption = label(caption, "muted")
        self.value = label("–", "figure")
        self.value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.note = label("", "caption", wrap=True)
        self.body.setContentsMargins(14, 9, 14, 9)
        self.body.addLayout(stack(self.caption, self.value, self.note, None, spacing=0))
        self.set("–")

    def set(self, value: str, note: str = "", tone: str = "") -> None:
        self.value.setText(value)
        set_tone(self.value, tone)
        self.note.setText(note)
        self.note.setVisible(bool(note))
        self.setAccessibleName(f"{self.caption.text()}: {value}")


class Banner(QFrame):
    """A message, hidden until there is something to say. On a page it takes two lines, until asked for more."""

    def __init__(self, *, closable: bool = False) -> None:
        super().__init__()
        self.setProperty("banner", True)
        self._symbol = QLabel()
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._buttons = _Choices()
        self.more = QToolButton()
        self.more.setCheckable(True)
        self.more.hide()
        self.more.setProperty("link", True)
        self.more.toggled.connect(self._fold)
        self.message.installEventFilter(self)
        layout = row(self._symbol, self.message, self.more, self._buttons, spacing=10)
        layout.setStretch(1, 1)
        layout.setContentsMargins(12, 5, 8, 5)
        if closable:
            close = QToolButton()
            close.setIcon(icon("close"))
            close.setAccessibleName("Dismiss")
            close.clicked.connect(self.hide)
            layout.addWidget(close)
        self.setLayout(layout)
        self.hide()

    def say(self, text: str, tone: str = "info", choices: Sequence[Choice] = ()) -> None:
        """`tone` is info, good, warning or danger. Empty text hides the banner."""
        self.message.setText(text.replace("-$", "-\N{WORD JOINER}$"))  # no line may end between a minus and its figure
        self.setAccessibleName(text)
        set_tone(self, tone)
        self._symbol.setPixmap(icon(tone, getattr(theme.colours(), tone, theme.colours().accent)).pixmap(18))
        self._buttons.offer(choices)
        self.setVisible(bool(text))
        self._fold()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._fold()
        return False

    def _fold(self) -> None:
        message, opened = self.message, self.more.isChecked()
        most = _BANNER_LINES * message.fontMetrics().lineSpacing() + 2
        needed = message.heightForWidth(message.width())
        long = needed > most + _BANNER_LINES and not isinstance(self.window(), QDialog)
        self.more.setVisible(long)
        self.more.setText("Less" if opened else "More")
        message.setAlignment(Qt.AlignmentFlag.AlignTop if long else Qt.AlignmentFlag.AlignVCenter)
        message.setMaximumHeight(most if long and not opened else _ANY_HEIGHT)

    def text(self) -> str:
        return "" if self.isHidden() else self.accessibleName()


class EmptyState(Card):
    """Stands in for content that is not there yet, and says what to do next."""

    def __init__(self, symbol: str = "info") -> None:
        super().__init__()
        picture = QLabel()
        picture.setPixmap(icon(symbol).pixmap(48))
        self.heading = label("", "heading")
        self.message = label("", "muted", wrap=True)
        self.message.setFixedWidth(440)
        for each in (picture, self.heading, self.message):
            each.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._buttons = _Choices(lead=True)
        self.body.addLayout(
            stack(
                None,
                picture,
                self.heading,
                row(None, self.message, None),
                row(None, self._buttons, None),
                None,
                spacing=12,
            )
        )

    def say(self, heading: str, text: str, choices: Sequence[Choice] = ()) -> None:
        self.heading.setText(heading)
        self.message.setText(text)
        self._buttons.offer(choices)
