"""What the window shows: the start page, or one open auction."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget

from txauction.gui import dialogs
from txauction.gui.document import Document
from txauction.gui.shell import places
from txauction.gui.shell.start import StartPage
from txauction.gui.shell.workspace import Workspace
from txauction.gui.tables.record_table import RecordTable
from txauction.workflow.auction import Auction


class Stage(QStackedWidget):
    switched = Signal()  # to another auction, or to none

    def __init__(self) -> None:
        super().__init__()
        self.workspace: Workspace | None = None
        self.start = StartPage()
        self.addWidget(self.start)

    @property
    def document(self) -> Document | None:
        return self.workspace.document if self.workspace else None

    def show_auction(self, auction: Auction | None, page: str = "overview") -> None:
        """Close whatever is open, without asking, and show `auction` or else the start page."""
        if old := self.workspace:
            self.workspace = None
            self.removeWidget(old)
            old.shut_down()
            old.deleteLater()
        if auction:
            places.remember(auction.path)
            self.workspace = Workspace(Document(auction), self)
            self.addWidget(self.workspace)
            self.workspace.go_to(page)
            self.setCurrentWidget(self.workspace)
            self.workspace.sidebar.pages.setFocus()
        else:
            self.start.refresh()
        self.switched.emit()

    def may_close(self) -> bool:
        """Ask first if closing the auction would interrupt a run or drop a half-typed row."""
        if not self.workspace:
            return True
        self.workspace.sidebar.pages.setFocus()  # an open editor saves its cell as it loses the focus
        if busy := self.workspace.busy():
            text = f"{busy} is under way. Closing stops it, and its result is lost. Everything else is saved."
            return dialogs.confirm(self, "Close the auction?", text, "Stop and close")
        if any(table.model.draft.values for table in self.workspace.findChildren(RecordTable)):
            text = "A row that you began is not complete, so it is not saved. Everything else is."
            return dialogs.confirm(self, "Close the auction?", text, "Discard the row")
        return True

    def close_auction(self) -> None:
        if self.may_close():
            self.show_auction(None)
