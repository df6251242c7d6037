"""Working a diagram as the operator does."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from txauction.gui.diagram.geometry import Item

LEFT = Qt.MouseButton.LeftButton
PLAIN = Qt.KeyboardModifier.NoModifier
SHIFT = Qt.KeyboardModifier.ShiftModifier


def bus(name):
    return Item("buses", name)


def line(name):
    return Item("lines", name)


def _pixel(view, target):
    return target if isinstance(target, QPoint) else view.pixel(target)


def click(view, target, modifier=PLAIN):
    QTest.mouseClick(view, LEFT, modifier, _pixel(view, target))


def drag(view, start, end, modifier=PLAIN):
    start, end = _pixel(view, start), _pixel(view, end)
    QTest.mousePress(view, LEFT, modifier, start)
    QTest.mouseMove(view, (start + end) / 2)
    QTest.mouseMove(view, end)
    QTest.mouseRelease(view, LEFT, modifier, end)


def press(button):
    QTest.qWait(0)  # a button that was just added is shown by the event loop
    assert button.isVisible()
    assert button.isEnabled()
    QTest.mouseClick(button, LEFT)


def retype(editor, text):
    editor.selectAll()
    QTest.keyClick(editor, Qt.Key.Key_Delete)
    QTest.keyClicks(editor, text)


def click_row(table, number, modifier=PLAIN):
    QTest.mouseClick(
        table.view.viewport(), LEFT, modifier, table.view.visualRect(table.model.index(number, 0)).center()
    )


def cells(table):
    """Each row's text, as {heading: text}."""
    model = table.model
    return [
        {column.label: model.index(number, index).data() for index, column in enumerate(model.columns)}
        for number in range(len(model.order))
    ]
