"""Working the widgets as an operator does, by keys and clicks."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QLineEdit

_KEYS = {"\t": Qt.Key.Key_Tab, "\n": Qt.Key.Key_Return, "\x1b": Qt.Key.Key_Escape, "↓": Qt.Key.Key_Down}


def show(qtbot, widget):
    qtbot.addWidget(widget)
    widget.resize(1366, 740)
    widget.show()
    activate(widget)
    return widget


def activate(widget):
    QApplication.processEvents()  # a dialog that has just closed gives up the focus first
    widget.window().activateWindow()
    assert QTest.qWaitForWindowActive(widget.window())
    QApplication.processEvents()


def _target():
    modal = QApplication.activeModalWidget()
    target = QApplication.activePopupWidget() or (modal.focusWidget() if modal else QApplication.focusWidget())
    assert target, "nothing has the focus"
    return target


def type_keys(text):
    """Type into whatever has the focus. Tab, newline, escape and ↓ are those keys."""
    for character in text:
        QTest.keyClick(_target(), _KEYS.get(character, character))
        QApplication.processEvents()


def press(keys):
    QTest.keySequence(_target(), keys)
    QApplication.processEvents()


def click(parent, text):
    (found,) = [each for each in parent.findChildren(QAbstractButton) if each.text() == text and each.isVisible()]
    assert found.isEnabled(), text
    QTest.mouseClick(found, Qt.MouseButton.LeftButton)
    QApplication.processEvents()


def column_of(table, label):
    return [column.label for column in table.model.columns].index(label)


def click_cell(table, row, label, modifier=Qt.KeyboardModifier.NoModifier):
    index = table.model.index(row, column_of(table, label))
    table.view.scrollTo(index)
    table.view.setFocus()
    QTest.mouseClick(table.view.viewport(), Qt.MouseButton.LeftButton, modifier, table.view.visualRect(index).center())


def cells(table, label):
    column = column_of(table, label)
    return [table.model.index(row, column).data() for row in range(len(table.model.order))]


def paste(text):
    QGuiApplication.clipboard().setText(text)
    press("Ctrl+V")


def choose_file(path):
    """An answer to a file dialog."""

    def respond(dialog):
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    return respond
