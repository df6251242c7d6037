"""Who has submitted, as a tab of the Bids page; and the preview of files before they are recorded."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QFormLayout, QWidget

from txauction.exchange.options import ImportOptions
from txauction.gui import background, dialogs
from txauction.gui.document import Document
from txauction.gui.exporting import CONFIDENTIAL_FOLDER, FolderDialog
from txauction.gui.inputs import MomentEdit, choice, preview_after_typing
from txauction.gui.page import View
from txauction.gui.tables.columns import Column, local_time, money_column
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import Card, button, label, row, stack
from txauction.model.problems import AuctionError
from txauction.model.submissions import Submission, standing, status_name
from txauction.workflow import submitting
from txauction.workflow.correspondence import export_receipts

_FILES = "Tables and zips (*.xlsx *.xlsm *.xls *.csv *.tsv *.txt *.zip);;All files (*)"
_MOST_LINES = 4
_MOST_NAMED = 12


class _SubmissionsTable(ResultTable):
    """With what there is to say of the selected one underneath."""

    def __init__(self) -> None:
        self._stands: Mapping[str, Submission] = {}
        columns = [
            Column("No.", attrgetter("number"), numeric=True),
            Column("Participant", lambda each: each.participant or None, blank="unknown"),
            Column("Status", lambda each: status_name(each, self._stands), tone=self._tone),
            Column("Arrived", attrgetter("arrived"), text=local_time, help="In this computer's time zone."),
            Column("File", attrgetter("file_name")),
            Column("Rows", attrgetter("row_count"), numeric=True, help="The bids and offers that could be read."),
            Column("Faults", lambda each: len(each.refusals) or None, numeric=True, tone=lambda _: "warning"),
            money_column("Exposure", attrgetter("exposure"), tone=lambda each: "danger" * each.over_limit),
            money_column("Credit limit", attrgetter("credit_limit")),
            Column("SHA-256", attrgetter("sha256"), text=lambda digits: digits[:12] + "…", minor=True),
        ]
        super().__init__("Submissions", columns)
        self.details = label("", wrap=True)
        self.details.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.box.addWidget(self.details)
        self.selection_changed.connect(self._explain)

    def show_submissions(self, shown: Sequence[Submission], earlier: Sequence[Submission] = ()) -> None:
        self._stands = standing([*earlier, *shown])
        self.set_rows(shown)
        self._explain()

    def _tone(self, submission: Submission) -> str:
        if submission.status == "taken":
            return "good" if self._stands[submission.participant] is submission else "muted"
        return "warning" if submission.status == "held" else "danger"

    def _explain(self) -> None:
        lines = ["Select one to see what was refused, and why."] if self.model.rows else []
        if each := self.current():
            over = ["It is over its credit limit, which blocks clearing."] * each.over_limit
            reason = [f"{'Refused' if each.status == 'refused' else 'Accepted'}: {each.reason}"] * bool(each.reason)
            lines = [*reason, *over, *each.refusals, *each.notes] or ["Every row could be read."]
        more = [f"… and {len(lines) - _MOST_LINES:,} more, on the receipt."] * (len(lines) > _MOST_LINES)
        self.details.setText("\n".join([*lines[:_MOST_LINES], *more]))


class SubmissionsPanel(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.table = _SubmissionsTable()
        self.table.selection_changed.connect(self._enable)
        self.summary = label("", "muted", wrap=True)
        self.files_button = button("Take in files…", self.choose_files, tip="Each file is one bidder's submission")
        self.folder_button = button("Take in a folder…", self.choose_folder)
        self.accept_button = button("Accept…", partial(self._decide, accept=True), tip="Take one that is held")
        self.refuse_button = button("Refuse…", partial(self._decide, accept=False))
        self.receipts_button = button("Receipts…", self.export, tip="For those selected, or else for all")
        for tool in (
            self.accept_button,
            self.refuse_button,
            self.receipts_button,
            self.files_button,
            self.folder_button,
        ):
            self.table.bar.addWidget(tool)
        card = Card()
        card.body.addWidget(self.summary)
        card.body.addWidget(self.table, 1)
        self.setLayout(stack(card))

    @property
    def caption(self) -> str:
        submissions = self.document.auction.submissions
        held = sum(each.status == "held" for each in submissions)
        return f"Submissions ({len(submissions):,}{f', {held:,} held' * bool(held)})"

    def refresh(self) -> None:
        submissions, people = self.document.auction.submissions, self.document.case.participants
        self.table.show_submissions(submissions)
        stands = standing(submissions)
        others = [each.id for each in people if each.id not in stands]
        named = ", ".join(others[:_MOST_NAMED]) + f" and {len(others) - _MOST_NAMED:,} more" * (
            len(others) > _MOST_NAMED
        )
        self.summary.setText(
            f"{len(people) - len(others):,} of {len(people):,} participants have a submission that stands."
            + f" None stands for {named}." * bool(others and submissions)
            + " A bidder's new file replaces its own bids and offers alone." * (not submissions)
        )
        self._enable()

    def _enable(self) -> None:
        selected, editable = self.table.current(), self.document.editable
        held = bool(selected and selected.status == "held")
        self.files_button.setEnabled(editable)
        self.folder_button.setEnabled(editable)
        self.accept_button.setEnabled(held and editable)
        self.refuse_button.setEnabled(held)
        self.receipts_button.setEnabled(bool(self.document.auction.submissions))

    def choose_files(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self, "Take in submissions", str(self.document.path.parent), _FILES)
        self.take_in(list(map(Path, names)))

    def choose_folder(self) -> None:
        name = QFileDialog.getExistingDirectory(self, "Take in a folder of submissions", str(self.document.path.parent))
        self.take_in([Path(name)] if name else [])

    def take_in(self, paths: Sequence[Path]) -> None:
        if paths and (dialog := SubmitDialog(self, self.document, paths)).ask():
            numbers = {each.number for each in dialog.recorded}
            self.catch_up()
            self.table.select_where(lambda each: each.number in numbers)

    def _decide(self, *, accept: bool) -> None:
        document, held = self.document, self.table.current()
        verb = "Accept" if accept else "Refuse"
        what = f"{verb} submission {held.number} of {held.participant}"
        text = (
            "It replaces that bidder's bids and offers. " * accept + "Its receipt and the audit trail give your reason."
        )
        if reason := dialogs.ask_reason(self, what, text, verb):
            decide = partial(submitting.decide_submission, document.auction, held.number, accept=accept, reason=reason)
            document.attempt(what, lambda: document.perform("Saving…", decide))

    def export(self) -> None:
        numbers = [each.number for each in self.table.selected_rows()] or None
        which = f"The receipts of those selected ({len(numbers):,})" if numbers else "The receipts of all submissions"
        text = f"{which}, each with an unsent email that holds it, go in {CONFIDENTIAL_FOLDER}."
        exporter = partial(export_receipts, numbers=numbers)
        FolderDialog(self, self.document, "Export receipts", text, "the receipts", exporter).ask()


class SubmitDialog(dialogs.Dialog):
    def __init__(self, parent: QWidget, document: Document, paths: Sequence[Path]) -> None:
        text = "Each file replaces its bidder's bids and offers. A late one is held, and a refused one is recorded too."
        super().__init__(parent, "Take in submissions", text, "Record", grave=True)
        self.setMinimumWidth(1040)
        self._document, self._paths = document, paths
        self._arrivals: list[submitting.Arrival] = []
        self._read_with: object = None
        self.recorded: list[Submission] = []
        people = {each.id: each.id for each in document.case.participants}
        self.participant = choice("From", {"The bidder that each file names": None, **people})
        self.when = choice("Arrived", {"Now": None, "When each file was last changed": "file", "At this time:": "time"})
        self.time = MomentEdit("Time of arrival", None)
        shown = "As each file shows"
        self.dates = choice("Dates", {shown: None, "Month first": "month-first", "Day first": "day-first"})
        self.mark = choice("Decimal mark", {shown: None, "Point": ".", "Comma": ","})
        self.preview = _SubmissionsTable()
        self.preview.setMinimumHeight(280)
        form = QFormLayout()
        form.addRow("From", row(self.participant, label("Dates"), self.dates, label("Decimal mark"), self.mark, None))
        form.addRow("Arrived", row(self.when, self.time, None))
        self.body.addLayout(form)
        self.body.addWidget(self.preview, 1)
        for each in (self.participant, self.when, self.dates, self.mark):
            each.currentIndexChanged.connect(self._read)
        preview_after_typing(self.time, self.ok, self._read)
        self.on_accept = self._record
        self._read()

    def _read(self) -> None:
        auction, timed = self._document.auction, self.when.currentData() == "time"
        self.time.setEnabled(timed)
        options = ImportOptions(dates=self.dates.currentData(), decimal_mark=self.mark.currentData())
        outcome: list[Submission] = []
        try:
            arrived = self.time.moment() if timed else self.when.currentData()
            if arrived or not timed:
                choices = self.participant.currentData(), arrived, options
                if choices != self._read_with:
                    read = partial(submitting.read_files, auction, self._paths, *choices)
                    self._arrivals, self._read_with = background.wait(self, "Reading the files…", read), choices
                outcome = background.wait(self, "Checking…", lambda: submitting.preview(auction, self._arrivals))
            self.banner.say(_attention(outcome), "warning")
        except AuctionError as error:
            self.banner.say(dialogs.summary(error), "danger")
        self.preview.show_submissions(outcome, auction.submissions)
        self.ok.setEnabled(bool(outcome))

    def _record(self) -> None:
        document = self._document
        self.recorded = document.perform("Saving…", lambda: submitting.record(document.auction, self._arrivals))


def _attention(outcome: Sequence[Submission]) -> str:
    kinds: dict[str, Callable[[Submission], object]] = {
        "Refused": lambda each: each.status == "refused",
        "To be held": lambda each: each.status == "held",
        "With rows refused": lambda each: each.refusals and each.status != "refused",
        "Over the credit limit": attrgetter("over_limit"),
    }
    found = {
        kind: [each.participant or each.file_name for each in outcome if test(each)] for kind, test in kinds.items()
    }
    return " ".join(
        f"{kind}: {', '.join(names[:_MOST_NAMED])}{', …' * (len(names) > _MOST_NAMED)}."
        for kind, names in found.items()
        if names
    )
