"""The File menu's work: new, open, copies, backups and further rounds."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from txauction.exchange.case_file import read_case, write_case
from txauction.gui import background, dialogs
from txauction.gui.document import Document
from txauction.gui.shell import places
from txauction.gui.shell.places import AUCTIONS, SUFFIX
from txauction.gui.shell.stage import Stage
from txauction.gui.widgets import button, row
from txauction.model.case import Case
from txauction.model.problems import AuctionError, BadInput, Problem
from txauction.workflow import restoring, rounds
from txauction.workflow.auction import Auction
from txauction.workflow.sources import is_auction_file


class NewDialog(dialogs.Dialog):
    def __init__(self, parent: QWidget, name: str = "") -> None:
        super().__init__(
            parent, "New auction", "An auction is one file. Every change is saved to it at once.", "Create"
        )
        self.setMinimumWidth(560)
        self.auction: Auction | None = None
        self.name, self.file = QLineEdit(name), QLineEdit()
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
        if path := dialogs.choose_file(self, "Where to keep the auction", start, AUCTIONS, suffix=SUFFIX):
            self.file.setText(str(path))
            self.file.setModified(True)

    def _create(self) -> None:
        path, case = self._path(), Case(name=self.name.text().strip())
        places.make_folder(path.parent)
        self.auction = background.wait(
            self, "Creating the file…", lambda: Auction.create(path, case, publish_bids=False)
        )


class Files:
    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    @property
    def _document(self) -> Document:
        assert self._stage.document is not None
        return self._stage.document

    def _tried(self, failure: str, action: Callable[[], object]) -> bool:
        try:
            action()
        except AuctionError as error:
            dialogs.show_error(self._stage, failure, error)
            return False
        return True

    def new(self, name: str = "") -> bool:
        if not self._stage.may_close():
            return False
        dialog = NewDialog(self._stage, name)
        if dialog.ask():
            self._stage.show_auction(dialog.auction)
        return dialog.auction is not None

    def choose(self) -> None:
        start = next((path.parent for path in places.recent() if path.parent.is_dir()), places.home_folder())
        kinds = f"Auctions and case files (*{SUFFIX} *.json);;All files (*)"
        if path := dialogs.choose_file(self._stage, "Open", start, kinds):
            self.open(path)

    def open(self, path: Path) -> None:
        """Open an auction file, or a new auction made from a case file, which is left as it is."""
        stage, path = self._stage, path.absolute()
        if (stage.document and stage.document.path == path and not stage.document.trouble) or not stage.may_close():
            return
        is_auction = is_auction_file(path)

        def from_case() -> Auction:
            case = read_case(path)
            places.make_folder(folder)
            return Auction.create(
                places.free_path(folder, path.stem), case, label=f"Create from {path.name}", publish_bids=False
            )

        folder = places.home_folder()
        try:
            work = partial(Auction.open, path) if is_auction else from_case
            auction = background.wait(stage, f"Opening {path.name}…", work)
        except AuctionError as error:
            self._refused(path, error)
            return
        stage.show_auction(auction, "overview" if is_auction else "network")
        if not is_auction:
            self._document.notify(f"Working in a copy of {path.name}, which is left as it is")

    def _refused(self, path: Path, error: AuctionError) -> None:
        title, stage = f"{path.name} was not opened", self._stage
        if not path.exists():
            places.forget(path)
            stage.start.refresh()
        if not (backups := restoring.backups(path)):
            dialogs.show_error(stage, title, error)
        elif dialogs.confirm(
            stage, title, f"{error}\n\nIts latest backup is {backups[0].name}.", "Restore that backup"
        ) and self._tried(
            "Not restored", lambda: background.wait(stage, "Restoring…", lambda: restoring.restore(path, backups[0]))
        ):
            self.open(path)

    def _target(self, title: str, name: str) -> Path | None:
        here = self._document.path
        path = dialogs.choose_file(self._stage, title, places.free_path(here.parent, name), AUCTIONS, suffix=SUFFIX)
        if path and path.exists() and here.exists() and path.samefile(here):
            dialogs.inform(self._stage, title, "That is the open auction itself. Choose another name.")
            return None
        return path

    def save_copy(self) -> None:
        document = self._document
        if not (path := self._target("Save a copy", f"{document.path.stem} copy")):
            return
        work = partial(document.auction.save_copy, path, replace=True)
        if self._tried("No copy was saved", lambda: background.wait(self._stage, "Saving a copy…", work)):
            document.notify(f"Saved a copy as {path.name}")
            places.remember(path)
            if document.trouble:  # the original takes no more changes, so carry on in the copy
                self.open(path)

    def export_case(self) -> None:
        document = self._document
        start = document.path.with_suffix(".json")
        if path := dialogs.choose_file(self._stage, "Export the case", start, "Case files (*.json)", suffix=".json"):
            work = partial(write_case, document.case, path)
            if self._tried("Not exported", lambda: background.wait(self._stage, "Writing the case…", work)):
                document.notify(f"Exported the case to {path.name}")

    def restore(self) -> None:
        stage, document = self._stage, self._document
        start = next((backup.parent for backup in document.auction.backups()), document.path.parent)
        backup = dialogs.choose_file(stage, "Restore from a backup or a copy", start, AUCTIONS)
        text = "The auction goes back to what that file holds. Its present contents are kept among the backups."
        if not (
            backup and dialogs.confirm(stage, f"Restore from {backup.name}?", text, "Restore") and stage.may_close()
        ):
            return
        path = document.path
        if self._tried(
            "Not restored", lambda: document.perform("Restoring…", lambda: document.auction.restore(backup))
        ):
            stage.show_auction(None)
            self.open(path)

    def next_round(self) -> None:
        self._round("Next round", f"round {self._document.auction.round + 1}", rounds.next_round)

    def existing_capacity_first(self) -> None:
        text = (
            "This makes a new auction of the bids alone, on the network as it stands. Once that is final, its next "
            "round brings back the projects, the requirements and the unfilled bids. This auction is left as it is."
        )
        title = "Auction the existing capacity first"
        if dialogs.confirm(self._stage, title, text, "Choose its file…"):
            self._round(title, "existing capacity", rounds.existing_capacity_first)

    def _round(self, title: str, ending: str, make: Callable[..., rounds.NewRound]) -> None:
        stage, auction = self._stage, self._document.auction
        if not (path := self._target(title, f"{re.sub(r' round [0-9]+$', '', auction.path.stem)} {ending}")):
            return

        def start() -> None:
            made = background.wait(stage, "Preparing the round…", lambda: make(auction, path, replace=True))
            self.open(made.path)
            if made.notes:
                dialogs.inform(
                    stage, f"{made.path.name} is ready", "\n\n".join(made.notes[:6]), "\n".join(made.notes[6:])
                )

        self._tried("No round was made", start)
