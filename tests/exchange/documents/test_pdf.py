import dataclasses
import unicodedata
from decimal import Decimal

import pytest
from PySide6.QtGui import QColor, QFontDatabase

from tests.exchange.documents.reading import statement, text_of
from tests.settlement.given import LOAD, bid, issued, mixed, result, two_buses
from txauction.exchange.documents.content import Column, Diagram, Node, Strand, Table, Unit
from txauction.exchange.documents.pdf.diagram import diagram_marks
from txauction.exchange.documents.pdf.fonts import Fonts
from txauction.exchange.documents.pdf.marks import HEIGHT, WIDTH, Box, Dot, Stroke, Text
from txauction.exchange.documents.pdf.typesetting import typeset
from txauction.exchange.documents.report import operator_report
from txauction.exchange.documents.statement import statement_document
from txauction.model.case import Participant
from txauction.model.issuance import Terms
from txauction.settlement.statements import statements
from txauction.workflow.exporting import Issue, export_documents


def export_for(name, tmp_path):
    case = two_buses(participants=[dataclasses.replace(LOAD, name=name)])
    return export_documents(Issue(*result(case, 1), issued()), tmp_path / "out")


@pytest.mark.parametrize(
    ("script", "name"),
    [("Cyrillic", "Энергосбыт"), ("Greek", "Ηλεκτρισμός"), ("Japanese", "東京電力"), ("Korean", "한국전력")],
)
def test_names_print_in_any_script_that_has_a_font(qapp, tmp_path, script, name):
    if not QFontDatabase.families(QFontDatabase.WritingSystem[script]):
        pytest.skip(f"no {script} font is installed")
    export = export_for(name, tmp_path)
    assert export.warnings == ()
    assert name in unicodedata.normalize("NFKC", text_of(statement(export.directory, "LSE", ".pdf")))


def test_a_character_that_no_font_has_is_named(tmp_path):
    (warning,) = export_for("Power \U000e0fff\U0003fffd", tmp_path).warnings
    assert "No installed font has U+3FFFD" in warning


def lines_of(page, fonts):
    for mark in page:
        if isinstance(mark, Text):
            width = fonts.width(mark.text, mark.style)
            left = mark.x - mark.align * width
            yield mark.text, left, mark.top + 1, left + width, mark.top + mark.style.size + 1


def assert_legible(document):
    fonts = Fonts()
    for page in typeset(document, fonts):
        lines = list(lines_of(page, fonts))
        for index, (text, left, top, right, bottom) in enumerate(lines):
            assert left > 30 and right < WIDTH - 30 and top > 20 and bottom < HEIGHT - 15, text
            overlaps = [o[0] for o in lines[:index] if o[1] < right and left < o[3] and o[2] < bottom and top < o[4]]
            assert not overlaps, text


def test_the_longest_text_and_largest_figures_stay_on_the_page_and_apart():
    long_id, words, lines = "W" * 200, "Long 𝕏 name " * 160, "line\n" * 400
    who = Participant(id=long_id, name=words, contact=words, address=lines, email="m" * 2000, load_share=1 / 3)
    bids = [bid(f"{n}{long_id}"[:200], 9_999_999.999, "-9999999999999.123456789", long_id) for n in range(4)]
    case = dataclasses.replace(two_buses(participants=[who], bids=bids), name=words)
    case, clearing, settlement = result(case, "9999999999999.9999")
    issuance = issued(terms=Terms(operator=words, operator_address=lines))
    assert_legible(statement_document(statements(case, settlement, issuance)[0], case, clearing))
    assert_legible(operator_report(case, clearing, settlement, issuance))


@pytest.mark.parametrize("count", [1, 12, 13, 100, 101, 400])
def test_panels_side_by_side_keep_every_row_in_order(count):
    rows = [(f"row {n}", Decimal(n)) for n in range(count)]
    table = Table("Prices", (Column("Bus"), Column("Price", Unit.PRICE)), rows, total=("Total", None), abreast=3)
    document = dataclasses.replace(operator_report(*mixed(), issued()), blocks=[table])
    texts = [mark.text for page in typeset(document, Fonts()) for mark in page if isinstance(mark, Text)]
    assert [text for text in texts if text.startswith(("row ", "Total"))] == [*(row[0] for row in rows), "Total"]
    assert_legible(document)


def test_the_scale_of_bus_prices_diverges_at_0():
    prices = [-80_000, 0, 1_000_000, 1_100_000, 1_200_000, 9e9]
    nodes = [Node(str(n), n, n % 2, Decimal(price)) for n, price in enumerate(prices)]
    document = dataclasses.replace(operator_report(*mixed(), issued()), blocks=[Diagram("Network", nodes, [])])
    (page,) = typeset(document, Fonts())
    negative, zero, *positive = [QColor(mark.colour) for mark in page if isinstance(mark, Dot)]
    assert zero.saturation() == 0
    assert negative.blue() > negative.green() + 50
    assert all(colour.green() > colour.blue() + 50 for colour in positive)
    assert len({colour.name() for colour in positive}) == 3  # the outlier does not flatten the others


def test_circuits_run_side_by_side_and_around_a_bus_in_their_way():
    west, middle, east = (Node(name, x, 0, Decimal(0)) for x, name in enumerate(("West", "Middle", "East")))
    strands = [Strand((west, east), "", False), Strand((east, west), "Bypass", False)]
    diagram = Diagram("Network", [west, middle, east], strands)
    marks = list(diagram_marks(diagram, Fonts(), Box(0, 0, 700, 200, "")))
    bus = [mark for mark in marks if isinstance(mark, Dot)][1]
    passing = [m for m in marks if isinstance(m, Stroke) and m.x1 != m.x2 and (m.x1 - bus.x) * (m.x2 - bus.x) < -1e4]
    first, second = (stroke.y1 - bus.y for stroke in passing)
    assert min(abs(first), abs(second)) > 1.5 * bus.radius and abs(first - second) > 4
    assert {"West", "Middle", "East", "Bypass"} <= {mark.text for mark in marks if isinstance(mark, Text)}


def test_a_page_rounds_prices_to_four_places_and_says_so():
    prices = Table("Prices", [Column("Price", Unit.PRICE)], [[Decimal(p)] for p in ("1.234550", "-0.00001", "7")])
    (page,) = typeset(dataclasses.replace(operator_report(*mixed(), issued()), blocks=[prices]), Fonts())
    texts = {mark.text for mark in page if isinstance(mark, Text)}
    assert {"1.2346", "0.0000", "7.0000", "Rounded here; the workbook has every digit."} <= texts
