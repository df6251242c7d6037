from functools import cache

import pytest
from PySide6.QtCore import QPointF, Qt

from tests.auctions import solved
from tests.exchange.documents.reading import sheets
from tests.gui.driving import choose_file
from tests.support import load
from txauction.gui import theme
from txauction.gui.clearing.result import ResultView
from txauction.gui.diagram.geometry import Item
from txauction.gui.explaining.page import StudyPage
from txauction.gui.settlement.page import SettlementPage
from txauction.workflow import studying


@cache
def showcase():
    return solved(load("showcase"))


@pytest.fixture
def show(qtbot, open_document):
    def shown(kind, *, cleared=True):
        document = open_document(showcase().case)
        if cleared:
            document.auction.add_run(showcase())
            document.sync()
        page = kind(document)
        qtbot.addWidget(page)
        page.resize(1150, 680)
        page.show()
        return page

    return shown


def shown(table):
    return [[column.shown(row) for column in table.model.columns] for row in table.shown_rows()]


def test_selecting_a_right_explains_it_and_lights_its_path_and_limits(show, qtbot):
    page = show(SettlementPage)
    why = page.why
    page.rights.select_where(lambda right: right.id == "B01")
    page.rights.select_where(lambda right: right.id == "B06")  # before the first has arrived
    qtbot.waitUntil(lambda: why.isVisible() and not why.working and bool(why.diagram.look.flows))
    assert why.words.text().startswith("Awarded 145 MW") and "Ridge reconductoring (92.1%)" in why.words.text()
    assert [row[:3] for row in shown(why.limits)] == [
        ["Ridge-Prairie", "Basin-Fork", "1.0000"],
        ["Mesa-Prairie A", "Wind express", "-0.0600"],
    ]
    assert why.sum.text().startswith("Marginal price $560,000/MW − markup")
    assert shown(why.projects)[0] == ["Ridge reconductoring", "92.1", "60,000,000.00"]
    look, (blue, _, green, vermilion, *_) = why.diagram.look, theme.colours().series
    lit = [look.strokes[line].colour for line in ("Ridge-Basin", "Ridge-Prairie", "Mesa-Prairie A")]
    assert lit == [blue, vermilion, green] and "Sea cable" not in look.flows
    assert look.crosses == {"Basin-Fork", "Wind express"} and "$615,336" in look.describe(
        Item("lines", "Ridge-Prairie")
    )
    why.limits.view.selectRow(1)
    assert why.diagram.selection == [Item("buses", "Ridge"), Item("hubs", "Metro"), Item("lines", "Mesa-Prairie A")]
    page.tabs.setCurrentWidget(page.participants)
    assert not why.isVisible() and page.explanation.isVisible()


def test_the_awards_table_lights_the_limits_too(show, qtbot):
    view = show(ResultView)
    view.tabs.setCurrentWidget(view.awards)
    view.awards.select_where(lambda right: right.id == "B05")
    qtbot.waitUntil(lambda: Item("lines", "Mesa-Prairie A") in view.diagram.selection)
    assert "one limit: Mesa-Prairie A after the loss of Wind express" in view.explanation.text()


def test_a_small_auction_is_studied_unasked_and_exported_at_the_sliders_blend(show, qtbot, answer, tmp_path):
    assert show(StudyPage, cleared=False).empty.heading.text() == "Nothing to study yet"
    page = show(StudyPage)
    qtbot.waitUntil(lambda: not page.working)
    projects, rules = page.projects, page.rules
    assert ["Wind express", "1", "200,000,000.00", "170,252,709.90", "370,252,709.90", ""] in shown(projects.table)
    plot = projects.chart.plot
    second = plot.mapFromScene(plot.getPlotItem().vb.mapViewToScene(QPointF(1e6, 1)))
    qtbot.mouseClick(plot.viewport(), Qt.MouseButton.LeftButton, pos=second)
    assert projects.words.text().startswith("Ridge reconductoring is built") and len(shown(projects.relieved)) == 2
    assert shown(projects.payers) == [["Sundial Example Solar", "92.1"], ["Paper Kestrel Trading", "7.9"]]
    page.threshold.setValue(50)
    qtbot.waitUntil(lambda: not page.working)
    assert shown(projects.payers) == [["Sundial Example Solar", "100.0"]]

    page.tabs.setCurrentWidget(rules)
    for percent, same_as in ((0, 4), (100, 5)):
        rules.slider.setValue(percent)
        qtbot.waitUntil(lambda same_as=same_as: all(row[6] == row[same_as] for row in shown(rules.table)))
    footer = rules.table.footer.model()
    assert [footer.index(0, column).data() for column in range(7)] == ["Total", *["458,000,000.00"] * 6]
    answer(choose_file(tmp_path / "bills.xlsx"))
    page.export("xlsx")
    assert sheets(tmp_path / "bills.xlsx")["Other rules"][0][-1] == "Blend, 100% ($)"


def test_a_large_auction_is_studied_on_request_and_the_study_is_kept(show, qtbot, monkeypatch):
    monkeypatch.setattr(studying, "QUICK", 0)
    page = show(StudyPage)
    qtbot.waitUntil(lambda: not page.working)
    assert "7 of 7 projects have no net benefit yet" in page.news.text() and shown(page.projects.payers)
    page.buttons.start.click()
    assert page.busy() == "A study" and page.bar.isVisible()
    page.buttons.stop.click()  # before the solver has started
    qtbot.waitUntil(lambda: not page.working)
    assert not page.study.complete and page.buttons.start.isVisible()
    page.buttons.start.click()
    qtbot.waitUntil(lambda: not page.working)
    assert page.study.complete and not page.buttons.isVisible() and not page.news.text()
    assert len(page.document.auction.kept_study(page.document.run).net_benefits) == 7
    page.buttons.shutdown()
