"""Line icons, drawn on a 24-unit grid."""

from functools import cache

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from txauction.shipped import RESOURCES

_GREY = "#7c8a9d"  # legible on both the light and the dark surface


def _ring(x: float, y: float, radius: float) -> str:
    return f"M{x - radius} {y}a{radius} {radius} 0 1 0 {2 * radius} 0a{radius} {radius} 0 1 0 {-2 * radius} 0"


_PATHS = {
    "add": "M12 5v14M5 12h14",
    "audit": "M12 3l8 3v6c0 4-3 7.5-8 9c-5-1.5-8-5-8-9V6zM8.5 12l2.5 2.5l4.5-5",
    "bids": "M3 20h18M3 5h6v5h6v5h6v5M3 5v15",
    "bus": _ring(12, 12, 6),
    "candidate": _ring(5, 19, 2.5) + _ring(19, 5, 2.5) + "M8 16l2-2M13.5 10.5l2.5-2.5",
    "clearing": "M7 4.5v15l12-7.5z",
    "close": "M6 6l12 12M18 6L6 18",
    "danger": _ring(12, 12, 9) + "M12 7.5v5.5M12 16.4v.1",
    "delete": "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13M10 11v5M14 11v5",
    "file": "M6 3h8l5 5v13H6zM14 3v5h5",
    "fit": "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
    "good": _ring(12, 12, 9) + "M8 12.3l2.8 2.8l5.2-5.8",
    "info": _ring(12, 12, 9) + "M12 11v5.5M12 7.6v.1",
    "line": _ring(5, 19, 2.5) + _ring(19, 5, 2.5) + "M7 17L17 7",
    "list": "M9 6h11M9 12h11M9 18h11M4.5 6v.1M4.5 12v.1M4.5 18v.1",
    "network": _ring(12, 5, 2.5)
    + _ring(5, 18, 2.5)
    + _ring(19, 18, 2.5)
    + "M10.8 7.3l-4.6 8.4M13.2 7.3l4.6 8.4M7.5 18h9",
    "open": "M3 19V5h6l2 3h10v11z",
    "overview": "M6 21V4M6 4h13l-3 4.5l3 4.5H6",
    "participants": _ring(9, 8, 3.5)
    + "M2.5 20c0-7.5 13-7.5 13 0"
    + "M16 4.8c3.5 1 3.5 5.4 0 6.4M18 14.8c2.3 .8 3.5 2.6 3.5 5.2",
    "payments": "M3 9l9-5l9 5zM6 12v5M12 12v5M18 12v5M3 20h18",
    "periods": "M4 6h16v14H4zM4 10.5h16M8 3.5v4M16 3.5v4",
    "policy": "M4 7h8M17 7h3M4 17h3M12 17h8" + _ring(14.5, 7, 2.5) + _ring(9.5, 17, 2.5),
    "scenarios": "M12 21v-8M12 13L5.5 6.5M12 13l6.5-6.5M5 11V6h5M19 11V6h-5",
    "search": _ring(10.5, 10.5, 6) + "M15 15l5 5",
    "select": "M6 3l13 9l-6 1.5L10 20z",
    "settlement": "M5 3h14v18l-3.5-2l-3.5 2l-3.5-2L5 21zM9 8h6M9 12.5h6",
    "split": "M3 5h18v14H3zM12 5v14",
    "study": "M4 4v16h16M8.5 16v-4M13 16V7M17.5 16v-6",
    "tick": "M5 12.5l4.5 4.5L19 7",
    "to-do": _ring(12, 12, 9),
    "warning": "M12 4l9.5 16h-19zM12 10v4.5M12 17.2v.1",
    "zoom-in": _ring(10.5, 10.5, 7) + "M16 16l5 5M7.5 10.5h6M10.5 7.5v6",
    "zoom-out": _ring(10.5, 10.5, 7) + "M16 16l5 5M7.5 10.5h6",
}


@cache
def icon(name: str, colour: str = _GREY) -> QIcon:
    drawing = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><path d="{_PATHS[name]}" fill="none" '
        f'stroke="{colour}" stroke-width="1.8" stroke-linecap="round" stroke-linejoin="round"/></svg>'
    )
    return _rendered(QSvgRenderer(QByteArray(drawing.encode())))


@cache
def application_icon() -> QIcon:
    return _rendered(QSvgRenderer(str(RESOURCES / "icons" / "txauction.svg")))


def _rendered(renderer: QSvgRenderer) -> QIcon:
    result = QIcon()
    for size in (16, 18, 32, 48, 128):
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        result.addPixmap(pixmap)
        result.addPixmap(pixmap, QIcon.Mode.Selected)
    return result
