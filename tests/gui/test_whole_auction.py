"""From an empty file to a final result, by keys and clicks alone."""

from tests.gui.driving import activate, cells, click, click_cell, press, type_keys
from tests.support import load
from txauction.model.life_cycle import State


def open_tab(tabs, title):
    tabs.setFocus()
    while not tabs.tabText(tabs.currentIndex()).startswith(title):
        press("Right")
    return tabs.currentWidget()


def test_two_bids_on_two_buses_leave_125_million_of_uplift(window, qtbot, answer):
    def name_it(dialog):
        activate(dialog)
        type_keys("Two buses, two bids\n")

    answer(name_it)
    click(window.start, "New auction…")
    activate(window)
    desk = window.workspace

    click(desk.current, "Do this next")
    click(desk.current, "Type or paste buses")
    type_keys("1\n2\n")
    click_cell(desk.current.grids["buses"], 1, "Id")
    click(desk.current, "Make reference")
    click(open_tab(desk.current.tabs, "Lines"), "Add")
    type_keys("1\t2\t0.1\t1000\n" * 2)
    click(open_tab(desk.current.tabs, "Projects"), "Add")
    type_keys("P12\t1e9; 2e9; 3e9; 4e9\t1\t2\t0.1\t1000\n")

    press("Ctrl+3")
    click(desk.current, "Register a participant")
    type_keys("LSE-A\tLoad-serving entity A\t2\nLSE-B\tLoad-serving entity B\t1\n")
    type_keys("Bidder-1\tBidder 1\nBidder-2\tBidder 2\n")

    press("Ctrl+2")
    click(open_tab(desk.current.tabs, "Existing rights"), "Add")
    type_keys("LSE-A\t1\t2\t1000\n")

    press("Ctrl+4")
    click(desk.current, "Enter bids")
    type_keys("Bidder-1\t1\t2\t500\t750,000\nBidder-2\t1\t2\t500\t1,500,000\n")

    press("Ctrl+5")
    desk.current.inputs["security"].setFocus()
    press("Down")

    paper = load("paper-4.1.3")
    assert (window.document.case, window.document.auction.publish_bids) == (paper, False)

    press("F5")
    qtbot.waitUntil(lambda: window.document.run is not None)
    press("Ctrl+7")
    assert desk.current.uplift.value.text() == "$125,000,000"

    click(desk.sidebar, "Open bidding")
    for step in ("Close bidding…", "Make final…"):
        answer(lambda dialog: dialog.accept())
        click(desk.sidebar, step)
    activate(window)
    desk.sidebar.pages.setFocus()
    press("Ctrl+W")
    assert window.document is None

    window.start.recent[0].click()
    desk = window.workspace
    assert (window.document.case, window.document.auction.state) == (paper, State.FINAL)
    press("Ctrl+4")
    assert cells(desk.current.bids, "Price") == ["750,000", "1,500,000"]
    press("Ctrl+7")
    assert desk.current.uplift.value.text() == "$125,000,000"
    press("Ctrl+0")
    click(desk.current, "Verify the file")
    qtbot.waitUntil(desk.current.verify_button.isEnabled)
    assert desk.current.verdict.text().startswith("No fault was found")
