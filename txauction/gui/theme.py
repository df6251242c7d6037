"""The light and dark looks: colours, type and the style sheet."""

from dataclasses import asdict, dataclass
from functools import cache
from string import Template

from PySide6.QtCore import QObject, QSettings, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from txauction.gui.wheel import WheelGuard
from txauction.shipped import RESOURCES

MODES = ("system", "light", "dark")


@dataclass(frozen=True, kw_only=True, slots=True)
class Colours:
    dark: bool
    window: str  # behind the cards
    surface: str  # cards, tables and plots
    stripe: str
    hover: str
    border: str
    outline: str  # of inputs and buttons
    text: str
    muted: str
    disabled: str
    accent: str
    accent_hover: str
    on_accent: str
    selection: str
    sidebar: str
    good: str
    warning: str
    danger: str
    info_fill: str
    good_fill: str
    warning_fill: str
    danger_fill: str
    # Okabe and Ito's hues, which stay apart under every common colour blindness:
    # blue, orange, green, vermilion, purple, sky, yellow, grey.
    series: tuple[str, ...]


LIGHT = Colours(
    dark=False,
    window="#f3f5f8",
    surface="#ffffff",
    stripe="#f8fafc",
    hover="#eaeff5",
    border="#dfe4eb",
    outline="#c5cdd8",
    text="#17212e",
    muted="#5a6778",
    disabled="#9aa5b3",
    accent="#0b66b2",
    accent_hover="#09548f",
    on_accent="#ffffff",
    selection="#d8e9f9",
    sidebar="#12233a",
    good="#00745a",
    warning="#8a5700",
    danger="#b53a0a",
    info_fill="#e6f1fb",
    good_fill="#e1f4ed",
    warning_fill="#fdf2d9",
    danger_fill="#fce9e1",
    series=("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#b8a900", "#7f8a99"),
)
DARK = Colours(
    dark=True,
    window="#12171f",
    surface="#1b222d",
    stripe="#1f2733",
    hover="#283241",
    border="#2d3746",
    outline="#435063",
    text="#e5eaf1",
    muted="#9aa7b8",
    disabled="#667385",
    accent="#5aaef0",
    accent_hover="#82c2f5",
    on_accent="#0a1826",
    selection="#234465",
    sidebar="#0b1119",
    good="#48c9a2",
    warning="#efb94f",
    danger="#ff9466",
    info_fill="#182f46",
    good_fill="#14332d",
    warning_fill="#382e17",
    danger_fill="#40241b",
    series=("#3d9be0", "#e69f00", "#1fb88a", "#f07527", "#d68bb4", "#8fd0f4", "#f0e442", "#9aa7b8"),
)


class _Signals(QObject):
    changed = Signal()
    current = LIGHT


@cache
def signals() -> _Signals:
    """Connect a QObject's method to `signals().changed` to redraw in the new colours."""
    return _Signals()


def colours() -> Colours:
    return signals().current


def apply(mode: str = "system") -> None:
    """Dress the whole application in one of MODES."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    chosen = DARK if mode == "dark" or (mode == "system" and system_is_dark) else LIGHT
    if app.styleSheet() and chosen is colours():
        return
    signals().current = chosen
    if not app.styleSheet():
        app.setStyle(WheelGuard("Fusion"))
        font = app.font()
        if font.family() in ("Sans Serif", "DejaVu Sans"):  # no desktop has chosen one
            font.setFamilies(["Inter", "Noto Sans", "DejaVu Sans"])
            font.setPointSizeF(9.5)
            app.setFont(font)
    app.setStyleSheet("")  # Qt takes five times as long to replace one sheet with another
    app.setPalette(_palette(chosen))
    base = app.font().pointSizeF()
    sizes = {"small": 0.9, "large": 1.12, "larger": 1.6, "huge": 2.3}
    values = asdict(chosen) | {name: f"{base * scale:.1f}pt" for name, scale in sizes.items()}
    sheet = Template((RESOURCES / "style.qss").read_text(encoding="utf-8"))
    app.setStyleSheet(sheet.substitute(values, icons=(RESOURCES / "icons").as_posix()))
    signals().changed.emit()


def choose(mode: str) -> None:
    """Apply a mode, and remember it."""
    QSettings().setValue("theme", mode)
    apply(mode)


def chosen_mode() -> str:
    return str(QSettings().value("theme", "system"))


def _palette(chosen: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(chosen.surface), QColor(chosen.window))
    inks = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText)
    for colour, roles in (
        (chosen.text, inks),
        (chosen.surface, (role.Base, role.Button, role.ToolTipBase)),
        (chosen.stripe, (role.AlternateBase,)),
        (chosen.selection, (role.Highlight,)),
        (chosen.accent, (role.Link, role.LinkVisited, role.Accent)),
        (chosen.muted, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in inks:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(chosen.disabled))
    return palette
