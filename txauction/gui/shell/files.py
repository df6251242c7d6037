"""The File menu's work: new, open, copies, backups and further rounds."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFormLayout, QLineEdit

from txauction.exchange.case_file import read_case, write_case
from txauction.gui import background, dialogs
from txauction.gui.document import Document
from txauction.gui.shell import places
from txauction.gui.shell.places import AUCTIONS, SUFFIX
from txauction.gui.widgets import button, row
from txauction.model.case import Case
from txauction.model.problems import AuctionError, BadInput, Problem
from txauction.workflow import restoring, rounds
from txauction.workflow.auction import Auction
from txauction.workflow.sources import is_auction_file

if TYPE_CHECKING:
    from txauction.gui.shell.window import MainWindow


def _prepared(auction: Auction) -> Auction:
    """Read the latest run too, while off the event loop. If that fails the document says so, and the rest opens."""
    with suppress(AuctionError):
        auction.run()
    return auction


class NewDialog(dialogs.Dialog):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(
            window, "New auction", "An auction is one file. Every change is saved to it at once.", "Create"
        )
        self.setMinimumWidth(560)
        self.auction: Auction | None = None
        self.name, self.file = QLineEdit(), QLineEdit()
        self.name.setPlaceholderText("Such as: Northern corridor 2030")
        self.name.setAccessibleName("Name")
        self.file.setAccessibleName("File")
        self.name.textChanged.connect(self._suggest)
        self._suggest()
        form = QFormLayout()
        form.addRow("Name", self.name)
        form.addRow("File", row(self.file, button("Browse…", self._browse)))
        self.body.addLayout(form)
        self.name.setFocus()
        self.on_accept = self._create

    def _suggest(self) -> None:
        if not self.file.isModified():
            self.file.setText(places.shortened(places.free_path(places.home_folder(), self.name.text())))

    def _path(self) -> Path:
        path = Path(os.path.expanduser(self.file.text().strip()))  # noqa: PTH111 (Path's raises on an unknown user)
        if not path.name:
            raise BadInput([Problem("File", "must be given")])
        return places.home_folder() / (path if path.suffix == SUFFIX else f"{path}{SUFFIX}")

    def _browse(self) -> None:
        start = places.free_path(places.home_folder(), self.name.text())
        if path := places.choose_file(self, "Where to keep the auction", start, AUCTIONS, suffix=SUFFIX):
            self.file.setText(str(path))
            self.file.setModified(True)

    def _create(self) -> None:
        path, case = self._path(), Case(name=self.name.text().strip())
        places.make_folder(path.parent)
        self.auction = background.wait(self, "Creating the file…", lambda: Auction.create(path, case))


class Files:
    def __init__(self, window: "MainWindow") -> None:
        self._window = window

    @property
    def _document(self) -> Document:
        assert self._window.document is not None
        return self._window.document

    def _tried(self, failure: str, action: Callable[[], object]) -> bool:
        try:
            action()
        except AuctionError as error:
            dialogs.show_error(self._window, failure, error)
            return False
        return True

    def new(self) -> bool:
        if not self._window.may_close():
            return False
        dialog = NewDialog(self._window)
        if dialog.ask():
            self._window.show_auction(dialog.auction)
        return dialog.auction is not None

    def choose(self) -> None:
        start = next((path.parent for path in places.recent() if path.parent.is_dir()), places.home_folder())
        kinds = f"Auctions and case files (*{SUFFIX} *.json);;All files (*)"
        if path := places.choose_file(self._window, "Open", start, kinds):
            self.open(path)

    def open(self, path: Path) -> None:
        """Open an auction file, or a new auction made from a case file, which is left as it is."""
        window, path = self._window, path.absolute()
        if (window.document and window.document.path == path and not window.document.trouble) or not window.may_close():
            return
        is_auction = is_auction_file(path)

        def from_case() -> Auction:
            case = read_case(path)
            places.make_folder(folder)
            return Auction.create(places.free_path(folder, path.stem), case, label=f"Create from {path.name}")

        folder = places.home_folder()
        try:
            work = (lambda: _prepared(Auction.open(path))) if is_auction else from_case
            auction = background.wait(window, f"Opening {path.name}…", work)
        except AuctionError as error:
            self._refused(path, error)
            return
        window.show_auction(auction, "overview" if is_auction else "network")
        if not is_auction:
            self._document.notify(f"Working in a copy of {path.name}, which is left as it is")

    def _refused(self, path: Path, error: AuctionError) -> None:
        title, window = f"{path.name} was not opened", self._window
        if not path.exists():
            places.forget(path)
            window.start.refresh()
        if not (backups := restoring.backups(path)):
            dialogs.show_error(window, title, error)
        elif dialogs.confirm(
            window, title, f"{error}\n\nIts latest backup is {backups[0].name}.", "Restore that backup"
        ) and self._tried(
            "Not restored", lambda: background.wait(window, "Restoring…", lambda: restoring.restore(path, backups[0]))
        ):
            self.open(path)

    def _target(self, title: str, name: str) -> Path | None:
        here = self._document.path
        path = places.choose_file(self._window, title, places.free_path(here.parent, name), AUCTIONS, suffix=SUFFIX)
        if path and path.exists() and here.exists() and path.samefile(here):
            dialogs.inform(self._window, title, "That is the open auction itself. Choose another name.")
            return None
        return path

    def save_copy(self) -> None:
        document = self._document
        if not (path := self._target("Save a copy", f"{document.path.stem} copy")):
            return
        work = partial(document.auction.save_copy, path, replace=True)
        if self._tried("No copy was saved", lambda: background.wait(self._window, "Saving a copy…", work)):
            document.notify(f"Saved a copy as {path.name}")
            places.remember(path)
            if document.trouble:  # the original takes no more changes, so carry on in the copy
                self.open(path)

    def export_case(self) -> None:
        document = self._document
        start = document.path.with_suffix(".json")
        if path := places.choose_file(self._window, "Export the case", start, "Case files (*.json)", suffix=".json"):
            work = partial(write_case, document.case, path)
            if self._tried("Not exported", lambda: background.wait(self._window, "Writing the case…", work)):
                document.notify(f"Exported the case to {path.name}")

    def restore(self) -> None:
        window, document = self._window, self._document
        start = next((backup.parent for backup in document.auction.backups()), document.path.parent)
        backup = places.choose_file(window, "Restore from a backup or a copy", start, AUCTIONS)
        text = "The auction goes back to what that file holds. Its present contents are kept among the backups."
        if not (
            backup and dialogs.confirm(window, f"Restore from {backup.name}?", text, "Restore") and window.may_close()
        ):
            return
        path = document.path
        if self._tried(
            "Not restored", lambda: document.perform("Restoring…", lambda: document.auction.restore(backup))
        ):
            window.show_auction(None)
            self.open(path)

    def next_round(self) -> None:
        self._round("Next round", f"round {self._document.auction.round + 1}", rounds.next_round)

    def existing_capacity_first(self) -> None:
        text = (
            "This makes a new auction of the bids alone, on the network as it stands. Once that is final, its next "
            "round brings back the projects, the requirements and the unfilled bids. This auction is left as it is."
        )
        title = "Auction the existing capacity first"
        if dialogs.confirm(self._window, title, text, "Choose its file…"):
            self._round(title, "existing capacity", rounds.existing_capacity_first)

    def _round(self, title: str, ending: str, make: Callable[..., rounds.NewRound]) -> None:
        window, auction = self._window, self._document.auction
        if not (path := self._target(title, f"{re.sub(r' round [0-9]+$', '', auction.path.stem)} {ending}")):
            return

        def start() -> None:
            made = background.wait(window, "Preparing the round…", lambda: make(auction, path, replace=True))
            self.open(made.path)
            if made.notes:
                dialogs.inform(
                    window, f"{made.path.name} is ready", "\n\n".join(made.notes[:6]), "\n".join(made.notes[6:])
                )

        self._tried("No round was made", start)
