"""The wheel scrolls the page. It changes no control that the pointer merely passes over."""

from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QAbstractSpinBox, QComboBox, QProxyStyle, QSlider, QTabBar, QWidget


class WheelGuard(QProxyStyle):
    """A style meets every widget once, where a filter on the application would call Python for every event."""

    def polish(self, target: Any) -> Any:
        if isinstance(target, QComboBox | QAbstractSpinBox | QSlider | QTabBar):
            if target.focusPolicy() == Qt.FocusPolicy.WheelFocus:
                target.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            target.installEventFilter(self)
        return super().polish(target)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Wheel:
            return False
        # A closed list keeps the focus after a choice, and its next choice would be saved at once.
        if isinstance(watched, QWidget) and watched.hasFocus() and not isinstance(watched, QComboBox):
            return False
        event.ignore()
        return True
