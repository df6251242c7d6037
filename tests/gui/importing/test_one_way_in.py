"""The one Import command, its button on every table, and a paste with headings."""

from decimal import Decimal

import pytest
from PySide6.QtWidgets import QLabel, QMenu

from tests.exchange.misreads import CASES, MISREADS
from tests.exchange.samples import sample, valley, written
from tests.gui.driving import choose_file, click, click_cell, paste, show
from tests.gui.importing.test_importing_window import open_auction, pick_file
from tests.support import load
from txauction.exchange.case_file import read_case
from txauction.gui.importing.actions import ImportActions
from txauction.gui.importing.review import ReviewDialog
from txauction.gui.shell.workspace import PAGES
from txauction.gui.tables.record_table import RecordTable
from txauction.model import edits
from txauction.model.case import TABLES, Case, ExistingRight
from txauction.workflow.importing import import_files


def notes_of(dialog):
    items = map(dialog.summary.topLevelItem, range(dialog.summary.topLevelItemCount()))
    return "\n".join(item.text(0) for item in items)


@pytest.mark.parametrize("misread", CASES, ids=str)
def test_the_window_works_out_what_a_file_holds(misread, qtbot, open_document, answer, settled):
    def review(dialog):
        if isinstance(dialog, ReviewDialog):
            said.append(f"{settled(dialog).banner.text()}\n{notes_of(dialog)}")
            dialog.accept()
        else:
            said.append("".join(label.text() for label in dialog.findChildren(QLabel)))
        dialog.reject()

    starts = {"base.json": read_case, "grid.raw": lambda path: import_files(Case(), path).case}
    document = open_document(starts[misread.start](MISREADS / misread.start) if misread.start else Case())
    parent, said = show(qtbot, QLabel()), []
    answer(review)
    ImportActions(parent, lambda: document).import_paths([MISREADS / name for name in misread.files])
    assert "--" not in said[0]
    if misread.look is None:
        assert misread.right in said[0] and not document.done
    else:
        assert misread.look(document.auction.case) == misread.right and misread.note in said[0]


def test_there_is_one_command_and_one_button_on_each_table(window, answer, confirm, tmp_path):
    document = open_auction(window, tmp_path, Case())
    texts = [action.text() for menu in window.menuBar().findChildren(QMenu) for action in menu.actions()]
    assert [text for text in texts if "import" in text.replace("&", "").lower()] == ["&Import…"]
    answer(lambda dialog: click(dialog, "A folder…"))
    answer(choose_file(MISREADS / "ercot"))
    answer(confirm)
    window.imports.action.trigger()
    assert len(document.case.bids) == 1
    tables = {
        grid.table: grid for page in PAGES.values() for grid in window.workspace.page(page).findChildren(RecordTable)
    }
    assert tables.keys() == TABLES.keys()
    # The file's headers outrank the table at which it was asked for.
    pick_file(answer, written(tmp_path / "people.csv", sample("participants.csv")))
    answer(confirm)
    tables["hubs"].import_button.click()
    assert len(document.case.participants) == 4


def test_a_network_under_a_plain_name_is_known_by_its_contents(window, answer, confirm, tmp_path):
    document = open_auction(window, tmp_path, Case())
    for name in ("grid.raw", "one-winding.con"):
        answer(confirm)
        window.imports.import_paths([written(tmp_path / f"{name}.txt", (MISREADS / name).read_bytes())])
    assert document.case.contingencies[0].lines == ("2-3-5-1-w3",)


@pytest.fixture
def bids(qtbot, open_document):
    table = show(qtbot, RecordTable(open_document(valley()), "bids"))
    table.start_row()
    return table


HEADINGS = "Bidder\tSource\tSink\tQuantity\tPrice\tBuy/Sell\tHedge Type\n"


def test_a_pasted_option_is_an_option(bids):
    paste(HEADINGS + "North Wind\t101\t206\t5\t2\tBUY\tOPT")
    assert [bid.type for bid in bids.document.case.bids] == ["option"]


def test_a_pasted_sell_is_an_offer(bids, answer, confirm):
    right = ExistingRight(id="R", participant="North Wind", source="101", sink="206", mw=9)
    bids.document.apply("Add", edits.add(bids.document.case, "existing_rights", right))
    answer(confirm)
    paste(HEADINGS + "North Wind\t101\t206\t5\t2\tSELL\tOBL")
    case = bids.document.case
    assert (case.bids, [(offer.right, offer.mw) for offer in case.offers]) == ((), [("R", 5)])


def test_pasted_kilowatts_are_refused(bids, answer, settled):
    def review(dialog):
        assert "its unit is not MW" in settled(dialog).banner.text() and not dialog.ok.isEnabled()
        dialog.reject()

    answer(review)
    paste(HEADINGS.replace("Quantity", "Quantity (kW)") + "North Wind\t101\t206\t5000\t2\tBUY\tOBL")
    assert not bids.document.done


def test_a_paste_that_changes_a_row_or_passes_a_credit_limit_is_previewed(qtbot, open_document, answer, settled):
    def review(dialog):
        assert "Bids: 1 changed" in settled(dialog).banner.text() and "credit limit" in dialog.banner.text()
        assert dialog.banner.property("tone") == "warning"
        click(dialog, "Import")

    case = load("paper-4.1.3")
    case = edits.update(case, "participants", case.bids[0].participant, credit_limit=Decimal(10**10))
    table = show(qtbot, RecordTable(open_document(case), "bids"))
    click_cell(table, 1, "Bidder")
    answer(review)
    paste("Id\tQuantity\nB1\t100000")
    assert table.document.case.bids[0].mw == 100_000
