"""A document laid out as pages."""

import datetime
import math
from bisect import bisect_right
from itertools import accumulate

from txauction.exchange.documents.content import Chart, Diagram, Document, Passage, Table
from txauction.exchange.documents.pdf import marks
from txauction.exchange.documents.pdf.chart import chart_height, chart_marks
from txauction.exchange.documents.pdf.diagram import diagram_height, diagram_marks
from txauction.exchange.documents.pdf.fonts import Fonts
from txauction.exchange.documents.pdf.marks import Box, Page, Stroke, Style, Text
from txauction.exchange.documents.pdf.tables import FittedTable, Strip
from txauction.model.money import format_money
from txauction.settlement.wording import STANDINGS

_LEFT, _RIGHT = 42.0, marks.WIDTH - 42
_WIDTH = _RIGHT - _LEFT
_TOP, _BOTTOM = 34.0, marks.HEIGHT - 50
_NEXT_TOP = _TOP + 14  # under the running head
_GAP = 12.0  # above a heading
_KEPT_WHOLE = 170.0  # a table no taller than this is not split
_GUTTER = 18.0  # between a table's panels
_FEWEST_ABREAST = 12  # rows

_TITLE = Style(19, True, marks.NAVY)
_NAME = Style(11, True)
_HEADING = Style(10.5, True, marks.NAVY)
_BODY = Style(8.5)
_ALERT = Style(8.5, True, marks.AMBER)
_QUIET = Style(8.5, colour=marks.MUTED)
_SMALL = Style(7.5, colour=marks.MUTED)
_FOOT = Style(6.5, colour=marks.MUTED)


def typeset(document: Document, fonts: Fonts) -> list[Page]:
    setter = _Typesetter(document, fonts)
    setter.letterhead()
    for block in document.blocks:
        match block:
            case Table():
                setter.table(block)
            case Passage():
                setter.passage(block)
            case Diagram():
                setter.diagram(block)
            case Chart():
                setter.chart(block)
    return setter.numbered_pages()


class _Typesetter:
    def __init__(self, document: Document, fonts: Fonts) -> None:
        self._document = document
        self._fonts = fonts
        self._pages: list[Page] = [[]]
        self._y = _TOP
        weakest = document.worth.weakest if document.worth else "proven"
        self._status = document.status + ("" if weakest == "proven" else f", {STANDINGS[weakest].upper()}")
        self._firm = document.run is not None and document.run.final and weakest != "stopped"

    @property
    def _page(self) -> Page:
        return self._pages[-1]

    def letterhead(self) -> None:
        document, terms = self._document, self._document.issuance.terms
        self._page.append(Text(_LEFT, _TOP, document.title, _TITLE))
        if self._status:
            self._badge(_LEFT + self._fonts.width(document.title, _TITLE) + 12, _TOP + 6.5)
        y = self._lines(document.subtitle, _QUIET, _LEFT, _TOP + _TITLE.leading, 400)
        right = self._lines(terms.operator, _NAME, _RIGHT, _TOP + 6, 300, most=3, align=1)
        address = ", ".join(filter(None, map(str.strip, terms.operator_address.splitlines())))
        y = max(y, self._lines(address, _QUIET, _RIGHT, right, 300, most=3, align=1)) + 6
        self._page.append(Stroke(_LEFT, y, _RIGHT, y, marks.NAVY, 1.4))
        top = self._standings(y + 0.7) + 9
        facts_left = _LEFT + 246 if document.addressee else _LEFT
        self._y = max(self._addressee(top), self._facts(facts_left, top), self._headline(top))

    def _badge(self, x: float, y: float) -> None:
        style = Style(8, True, marks.WHITE if self._firm else marks.AMBER)
        width = self._fonts.width(self._status, style) + 14
        self._page.append(Box(x, y, width, 15, marks.NAVY if self._firm else marks.AMBER_TINT))
        self._page.append(Text(x + 7, y + 2, self._status, style))

    def _standings(self, y: float) -> float:
        if (worth := self._document.worth) is None:
            return y
        ink, tint = (marks.AMBER, marks.AMBER_TINT) if worth.weakest == "stopped" else (marks.NAVY, marks.TINT)
        behind = len(self._page)
        bottom = self._lines(worth.line, Style(8.5, True, ink), _LEFT + 6, y + 3, _WIDTH - 12)
        bottom = self._lines(worth.caveat, _BODY, _LEFT + 6, bottom, _WIDTH - 12) + 3
        self._page.insert(behind, Box(_LEFT, y, _WIDTH, bottom - y, tint))
        return bottom

    def _addressee(self, y: float) -> float:
        if not self._document.addressee:
            return y
        name, *details = self._document.addressee
        y = self._lines(name, _NAME, _LEFT, y - 2, 230, most=6)
        for detail in details:
            lines = [line for line in detail.splitlines() if line.strip()]
            if len(lines) > 5 or len(detail) > 200:  # too much for a line each
                y = self._lines(", ".join(lines), _QUIET, _LEFT, y, 230, most=5)
                continue
            for line in lines:
                y = self._lines(line, _QUIET, _LEFT, y, 230, most=3)
        return y

    def _facts(self, x: float, y: float) -> float:
        for label, value in self._document.facts:
            self._page.append(Text(x, y, label, _QUIET))
            text = value.isoformat() if isinstance(value, datetime.date) else value
            y = self._lines(text, _BODY, x + 48, y, _RIGHT - 200 - x - 48, most=4) + 1
        return y

    def _headline(self, y: float) -> float:
        if not self._document.headline:
            return y
        label, amount = self._document.headline
        figure = format_money(amount, always_cents=True)
        style = Style(min(16, int(166 * 16 / self._fonts.width(figure, Style(16, True)))), True, marks.NAVY)
        self._page.append(Box(_RIGHT - 186, y, 186, 49, marks.TINT))
        self._page.append(Text(_RIGHT - 10, y + 7, label, _QUIET, 1))
        self._page.append(Text(_RIGHT - 10, y + 20, figure, style, 1))
        return y + 49

    def passage(self, passage: Passage) -> None:
        style = _ALERT if passage.alert else _BODY
        paragraphs = [self._fonts.wrap(paragraph, style, _WIDTH) for paragraph in passage.paragraphs]
        self._heading(passage.title, min(_KEPT_WHOLE, sum(len(lines) * _BODY.leading + 2 for lines in paragraphs)))
        for paragraph in passage.paragraphs:
            self._paragraph(paragraph, style)

    def diagram(self, diagram: Diagram) -> None:
        wanted = diagram_height(diagram, _WIDTH, _BOTTOM - _NEXT_TOP)
        self._heading(diagram.title, 0.75 * wanted)  # a little smaller is better than a page left half empty
        height = min(wanted, _BOTTOM - self._y)
        self._page.extend(diagram_marks(diagram, self._fonts, Box(_LEFT, self._y, _WIDTH, height, marks.WHITE)))
        self._y += height

    def chart(self, chart: Chart) -> None:
        height = chart_height(chart)
        self._heading(chart.title, height + (_SMALL.leading + 2) * bool(chart.note))
        if chart.note:
            self._paragraph(chart.note, _SMALL)
        self._page.extend(chart_marks(chart, self._fonts, Box(_LEFT, self._y, _WIDTH, height, marks.WHITE)))
        self._y += height

    def table(self, table: Table) -> None:
        if table.most_printed == 0:
            return
        if table.most_printed and len(table.rows) > table.most_printed:
            self.passage(Passage(table.title, [f"{table.elsewhere} {table.note}".strip()]))
            return
        table = table.as_printed()
        if not table.rows:
            self.passage(Passage(table.title, [table.unprinted_note or table.empty]))
            return
        for panels in range(table.abreast if len(table.rows) >= _FEWEST_ABREAST else 1, 0, -1):
            fitted = FittedTable(table, self._fonts, (_WIDTH + _GUTTER) / panels - _GUTTER)
            if not fitted.cramped:
                break
        # Each piece is a row, but the total stays with the last one, so that it never stands alone on a page.
        pieces = [[strip] for strip in fitted.rows]
        pieces[-1] += filter(None, [fitted.total])
        heights = [sum(strip.height for strip in piece) for piece in pieces]
        words = table.printed_note
        note = len(self._fonts.wrap(words, _SMALL, _WIDTH)) * _SMALL.leading + 2 if words else 0
        whole = sum(heights) / panels + max(heights) * (panels > 1)
        self._heading(
            table.title, note + fitted.heading.height + max(heights[0], whole if whole <= _KEPT_WHOLE else 60)
        )
        if words:
            self._paragraph(words, _SMALL)
        done = 0
        while done < len(pieces):
            if done:
                self._turn_page()
                self._heading(f"{table.title}, continued", 0)
            top, each = self._y, math.ceil((len(pieces) - done) / panels)
            for panel in range(panels):
                room = _BOTTOM + 0.01 - top - fitted.heading.height
                count = max(1, bisect_right(list(accumulate(heights[done : done + min(each, 100)])), room))
                if strips := [strip for piece in pieces[done : done + count] for strip in piece]:
                    self._y = max(self._y, self._panel(fitted, strips, _LEFT + panel * (fitted.width + _GUTTER), top))
                done += count

    def _panel(self, fitted: FittedTable, strips: list[Strip], left: float, y: float) -> float:
        for index, strip in enumerate([fitted.heading, *strips]):
            self._page.extend(fitted.marks(strip, left, y, tinted=index % 2 == 0 and strip is not fitted.total))
            y += strip.height
        if strips[-1] is not fitted.total:
            self._page.append(Stroke(left, y, left + fitted.width, y))
        return y

    def numbered_pages(self) -> list[Page]:
        document = self._document
        subject = self._fonts.wrap((document.addressee or [document.auction])[0], _SMALL, 440, 1)[0]
        status = Style(7.5, True, marks.NAVY if self._firm else marks.AMBER)
        foot = _BOTTOM + 12
        for number, page in enumerate(self._pages, 1):
            if number > 1:
                page += [
                    Text(_LEFT, _TOP - 3, document.title, Style(7.5, True, marks.NAVY)),
                    Text(_RIGHT, _TOP - 3, subject, _SMALL, 1),
                    Stroke(_LEFT, _TOP + 10, _RIGHT, _TOP + 10),
                ]
            page += [
                Stroke(_LEFT, foot - 3, _RIGHT, foot - 3),
                Text(_LEFT, foot, f"{document.number}  ·  {document.audience}", _SMALL),
                Text(marks.WIDTH / 2, foot, self._status, status, 0.5),
                Text(_RIGHT, foot, f"Page {number:,} of {len(self._pages):,}", _SMALL, 1),
            ]
            if document.run and document.worth:
                page.append(Text(_LEFT, foot + 10, f"Run fingerprint {document.run.fingerprint}", _FOOT))
                page.append(Text(_RIGHT, foot + 10, document.worth.line, _FOOT, 1))
        return self._pages

    def _heading(self, title: str, following: float) -> None:
        self._make_room(_GAP + _HEADING.leading + 3 + following)
        self._page.append(Text(_LEFT, self._y + _GAP, title, _HEADING))
        self._y += _GAP + _HEADING.leading + 3

    def _paragraph(self, text: str, style: Style) -> None:
        for line in self._fonts.wrap(text, style, _WIDTH):
            self._make_room(style.leading)
            self._page.append(Text(_LEFT, self._y, line, style))
            self._y += style.leading
        self._y += 2

    def _make_room(self, height: float) -> None:
        if self._y + height > _BOTTOM + 0.01:
            self._turn_page()

    def _turn_page(self) -> None:
        self._pages.append([])
        self._y = _NEXT_TOP

    def _lines(self, text: str, style: Style, x: float, y: float, width: float, most: int = 2, align: int = 0) -> float:
        for line in self._fonts.wrap(text, style, width, most) if text else ():
            self._page.append(Text(x, y, line, style, align))
            y += style.leading
        return y
