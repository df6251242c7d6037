"""Pages onto a PDF file, a printer or the screen."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QBuffer, QIODevice, QLineF, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPagedPaintDevice, QPageLayout, QPageSize, QPainter, QPdfWriter, QPen

from txauction.exchange.documents.content import Document
from txauction.exchange.documents.pdf.fonts import PIXELS, Fonts
from txauction.exchange.documents.pdf.marks import HEIGHT, MUTED, WIDTH, Box, Dot, Page, Stroke, Text
from txauction.exchange.documents.pdf.typesetting import typeset
from txauction.model.problems import AuctionError
from txauction.version import __version__


def pdf_bytes(document: Document, fonts: Fonts, each_page: Callable[[], None] = lambda: None) -> bytes:
    pages = typeset(document, fonts)
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(f"{document.title} {document.number}")
    writer.setCreator(f"txauction {__version__}")
    writer.setPageLayout(
        QPageLayout(QPageSize(QPageSize.PageSizeId.Letter), QPageLayout.Orientation.Landscape, QMarginsF())
    )
    print_pages(pages, writer, fonts, each_page)
    return bytes(buffer.data().data())


def print_pages(
    pages: Sequence[Page], device: QPagedPaintDevice, fonts: Fonts, each_page: Callable[[], None] = lambda: None
) -> None:
    """Paint each page as large as the paper allows. `each_page` may raise, to give up."""
    painter = QPainter()
    if not painter.begin(device):
        raise AuctionError("Nothing was printed: the printer or file could not be opened.")
    try:
        scale = min(device.width() / WIDTH, device.height() / HEIGHT)
        painter.translate((device.width() - scale * WIDTH) / 2, 0)
        painter.scale(scale, scale)
        for index, page in enumerate(pages):
            each_page()
            if index and not device.newPage():
                raise AuctionError(f"Printing failed after page {index}.")
            paint_page(page, painter, fonts)
    finally:
        painter.end()


def paint_page(page: Page, painter: QPainter, fonts: Fonts) -> None:
    """Paint with a painter whose unit is the point."""
    painter.save()
    painter.scale(1 / PIXELS, 1 / PIXELS)
    style = None  # changing it costs more than drawing a figure does
    for mark in page:
        match mark:
            case Text():
                if mark.style is not style:
                    style = mark.style
                    painter.setFont(fonts.font(style))
                    painter.setPen(QColor(style.colour))
                left = mark.x - mark.align * fonts.width(mark.text, style) if mark.align else mark.x
                painter.drawText(QPointF(left * PIXELS, (mark.top + style.size * 1.04) * PIXELS), mark.text)
            case Box():
                area = QRectF(mark.x * PIXELS, mark.y * PIXELS, mark.width * PIXELS, mark.height * PIXELS)
                painter.fillRect(area, QColor(mark.colour))
            case Stroke():
                style = None
                pen = QPen(QColor(mark.colour), mark.width * PIXELS)
                pen.setCapStyle(Qt.PenCapStyle.FlatCap)
                pen.setStyle(Qt.PenStyle.DashLine if mark.dashed else Qt.PenStyle.SolidLine)
                painter.setPen(pen)
                painter.drawLine(QLineF(mark.x1 * PIXELS, mark.y1 * PIXELS, mark.x2 * PIXELS, mark.y2 * PIXELS))
            case Dot():
                style = None
                painter.setPen(QPen(QColor(MUTED), mark.radius / 10 * PIXELS))
                painter.setBrush(QColor(mark.colour))
                painter.drawEllipse(QPointF(mark.x, mark.y) * PIXELS, mark.radius * PIXELS, mark.radius * PIXELS)
    painter.restore()
