import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

from tests.exchange.samples import SAMPLES, sample, valley, written
from tests.exchange.tables.test_markets import ERCOT
from tests.gui.driving import activate, choose_file, click, show, type_keys
from tests.support import load
from txauction.exchange.tables.source import TableSource
from txauction.gui.clearing.page import ClearingPage
from txauction.gui.importing.network_dialog import NetworkDialog
from txauction.gui.importing.table_dialog import TableDialog
from txauction.model import edits
from txauction.model.case import Case
from txauction.workflow.auction import Auction


@pytest.fixture
def preview(qtbot, open_document, settled):
    def opened(text, document=None):
        dialog = TableDialog(None, document or open_document(valley()), TableSource(text.encode(), "bids.csv"), "bids")
        qtbot.addWidget(dialog)
        dialog.show()
        return settled(dialog)

    return opened


def open_auction(window, folder, case):
    Auction.create(folder / "valley.txauction", case).close()
    window.files.open(folder / "valley.txauction")
    return window.document


def pick_file(answer, path):
    answer(lambda dialog: click(dialog, "Files or a zip…"))
    answer(choose_file(path))


def choose(box, text):
    box.setCurrentIndex(box.findText(text))


def test_each_rows_problems_are_shown_and_block_the_import(preview):
    dialog = preview(sample("bids.csv").replace("Müller", "Muler").replace("15.25", "x"))
    assert not dialog.ok.isEnabled()
    assert dialog.banner.text().startswith("2 of 4 rows cannot be read")
    dialog.only_faulty.click()
    model = dialog.model
    assert [model.headerData(row, Qt.Orientation.Vertical) for row in range(model.rowCount())] == ["3", "5"]
    assert model.index(1, 6).data() == 'mw: "x" is not a number'
    dialog.view.selectRow(0)
    assert 'did you mean "Müller Power"?' in dialog.banner.text()
    assert "--" not in dialog.banner.text()
    dialog.accept()
    assert dialog.isVisible()
    assert dialog.document.case.bids == ()


def test_the_mapping_and_options_settle_what_the_file_does_not(preview, settled):
    dialog = preview("Von;Nach;MW;Preis\n101;206;10;1,500\n")
    assert "Still needed: Bidder, Source, Sink, Price" in dialog.banner.text()
    for column, meaning in ((0, "Sink"), (1, "Sink"), (0, "Source"), (3, "Price")):
        choose(dialog.mapping.boxes[column], meaning)
    choose(dialog.participant, "North Wind")
    assert "could be 1500 or 1.5" in settled(dialog).banner.text()
    choose(dialog.decimal_mark, "Point: 1,500.25")
    assert not dialog.ok.isEnabled()  # until the file has been read again
    click(settled(dialog), "Import")
    (bid,) = dialog.document.case.bids
    assert (bid.participant, bid.source, bid.sink, bid.mw, bid.price) == ("North Wind", "101", "206", 10, 1500)


def test_an_operating_limit_of_0_stays_0(qtbot, open_document, settled):
    source = TableSource(b"id,from,to,x,Operating limit\nL,101,206,0.1,0", "lines.csv")
    dialog = show(qtbot, TableDialog(None, open_document(valley()), source, "lines"))
    box = settled(dialog).mapping.boxes[4]
    box.setCurrentIndex(box.findData("limit_mw"))
    click(settled(dialog), "Import")
    assert dialog.document.case.lines[-1].limit_mw == 0


def test_an_import_is_one_undo_step_and_is_not_repeated(preview, settled):
    dialog = preview(ERCOT.replace("North Wind", "Newcomer"))
    assert "is per MWh" in dialog.banner.text()
    dialog.hours.setValue(100)
    dialog.register.click()
    click(settled(dialog), "Import")
    document = dialog.document
    assert [bid.price for bid in document.auction.case.bids] == [125, -10, 200]
    again = preview(ERCOT.replace("North Wind", "Newcomer"), document)
    again.hours.setValue(100)
    assert settled(again).banner.text() == "There is nothing new to import."
    assert [step.label for step in document.done] == ["Import bids.csv"]
    document.undo()
    assert document.auction.case == valley()


def test_closed_bidding_refuses_the_import_in_the_dialog(preview, open_document):
    document = open_document(valley())
    document.perform("", document.auction.open_bidding)
    document.perform("", document.auction.close_bidding)
    dialog = preview(sample("bids.csv"), document)
    click(dialog, "Import")
    assert "closed" in dialog.banner.text().lower()
    assert document.case.bids == ()


def test_the_network_summary_lists_what_is_lost(qtbot, open_document, settled, tmp_path):
    dialog = NetworkDialog(None, open_document(Case()), SAMPLES / "valley-35.raw")
    qtbot.addWidget(dialog)
    summary = settled(dialog).summary
    summary.expandAll()
    assert [figure.value.text() for figure in dialog.figures.values()] == ["9", "11", "9", "0", "2"]
    lines = [summary.topLevelItem(row).text(0) for row in range(summary.topLevelItemCount())]
    assert "Phase shift angle ignored: 205-206-T1 (10°)" in lines
    broken = NetworkDialog(None, dialog.document, written(tmp_path / "cut.raw", sample("valley-35.raw")[:2000]))
    qtbot.addWidget(broken)
    assert "cut short" in settled(broken).banner.text()
    assert not broken.ok.isEnabled()


def test_the_clipboard_is_imported_and_tables_are_exported(window, answer, confirm, tmp_path):
    document = open_auction(window, tmp_path, valley())
    QGuiApplication.clipboard().setText(sample("bids.csv").replace(",", "\t"))
    answer(lambda dialog: click(dialog, "The clipboard"))
    answer(confirm)
    window.imports.action.trigger()
    assert len(document.case.bids) == 4
    for menu, name in ((window.imports.export_menu, "bids.csv"), (window.imports.template_menu, "blank")):
        answer(choose_file(tmp_path / name))
        next(action for action in menu.actions() if action.text() == "Bids…").trigger()
        QApplication.processEvents()
    assert (tmp_path / "bids.csv").read_text(encoding="utf-8-sig") == sample("bids.csv")
    assert TableSource.from_file(tmp_path / "blank.xlsx").sheet_names == ["Bids"]


def test_a_network_from_raw_is_cleared_with_bids_from_excel(qtbot, window, answer, confirm, settled, tmp_path):
    document = open_auction(window, tmp_path, Case())
    pick_file(answer, SAMPLES / "valley-35.raw")
    answer(lambda dialog: (settled(dialog).area_hubs.click(), confirm(dialog)))
    window.imports.action.trigger()
    rows = [
        ["Annual auction"],
        ["Bid ID", "Account Holder", "Source", "Sink", "MW", "Price ($/MW)"],
        [1, "Ferry Power", 900001, 900002, 30, 900],
        [2, "Isle Wind", "Isle A", "Isle B", 40, "$700.00"],
        [3, "Isle Wind", 101, "Area-2", 10, 50],
    ]
    pick_file(answer, written(tmp_path / "bids.xlsx", rows))
    answer(confirm)
    window.imports.action.trigger()
    window.workspace.show_page(ClearingPage)
    page = window.findChild(ClearingPage)
    qtbot.waitUntil(lambda: page.buttons.start.isEnabled(), timeout=30_000)
    click(page, "Clear the auction")
    qtbot.waitUntil(lambda: document.run is not None, timeout=120_000)
    # The island's one line carries 50 MW, so the second bid is marginal. The mainland has room to spare.
    rights = {right.id: (right.awarded_mw, right.price, right.charge) for right in document.run.settlement.rights}
    assert rights == {"1": (30, 700, 21_000), "2": (20, 700, 14_000), "3": (10, 0, 0)}


@pytest.mark.parametrize(("mw", "oversold"), [(10, False), (9000, True)])
def test_oversold_existing_rights_are_warned_of_and_can_still_be_imported(qtbot, open_document, settled, mw, oversold):
    case = load("paper-4.2")
    document = open_document(edits.delete(case, "existing_rights", [each.id for each in case.existing_rights]))
    text = f"id,participant,source,sink,mw\nOld,{case.participants[0].id},1,3,{mw}\n"
    dialog = TableDialog(None, document, TableSource(text.encode(), "rights.csv"), "existing_rights")
    qtbot.addWidget(dialog)
    dialog.show()
    assert ("The existing rights do not fit" in settled(dialog).banner.text()) == oversold
    assert dialog.banner.property("tone") == ("warning" if oversold else "good")
    click(dialog, "Import")
    assert [right.mw for right in document.case.existing_rights] == [mw]


def test_enter_imports_rather_than_cancels(qtbot, open_document, preview, settled):
    network = NetworkDialog(None, open_document(Case()), SAMPLES / "valley-35.raw")
    qtbot.addWidget(network)
    network.show()
    for dialog in (settled(network), preview(sample("bids.csv"))):
        activate(dialog)
        type_keys("\n")
        assert len(dialog.document.done) == 1
