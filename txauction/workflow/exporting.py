"""Export a run's documents: every statement, the operator's report and the public results."""

import dataclasses
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from txauction.exchange.documents.content import Document, Row, Table
from txauction.exchange.documents.folder import CONFIDENTIAL, PUBLIC, Folder, file_stem, new_folder
from txauction.exchange.documents.public import public_results
from txauction.exchange.documents.report import operator_report
from txauction.exchange.documents.spreadsheets import csv_bytes, table_records, workbook_bytes
from txauction.exchange.documents.statement import statement_document, statement_records
from txauction.model.case import Case
from txauction.model.clearing import Clearing
from txauction.model.issuance import Issuance
from txauction.model.problems import AuctionError
from txauction.model.run import Run
from txauction.model.settlement import Settlement
from txauction.settlement.statements import Statement, statements
from txauction.settlement.wording import explain_unallocated
from txauction.workflow.auction import Auction
from txauction.workflow.qt_needs import missing_libraries

_MOST_CHARACTERS_NAMED = 5


@dataclass(frozen=True, slots=True)
class Export:
    directory: Path
    statements: int
    warnings: tuple[str, ...]  # what to know before sending the documents


class ExportCancelled(AuctionError):
    """The export was stopped, and left nothing behind."""


def export_statements(
    auction: Auction,
    directory: Path | str,
    run: Run | None = None,
    *,
    revision: int | None = None,
    replace: bool = False,
    progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Export:
    """Export a run or a final revision: by default the final run, or else the latest."""
    run = run or auction.run(auction.final_run_of(revision))
    issuance = auction.issuance(run, revision)
    return export_documents(
        as_drawn(run, auction.case),
        run.clearing,
        run.settlement,
        issuance,
        directory,
        replace=replace,
        progress=progress,
        should_stop=should_stop,
    )


def as_drawn(run: Run, current: Case) -> Case:
    """The run's inputs with the buses where the diagram has them now."""
    now = {bus.id: bus for bus in current.buses}
    buses = (
        dataclasses.replace(bus, x=now[bus.id].x, y=now[bus.id].y) if bus.id in now else bus for bus in run.case.buses
    )
    return dataclasses.replace(run.case, buses=tuple(buses))


def export_documents(
    case: Case,
    clearing: Clearing,
    settlement: Settlement,
    issuance: Issuance,
    directory: Path | str,
    *,
    replace: bool = False,
    progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Export:
    """Write the documents into a new or empty folder, all of them or none. `progress` takes (done, total)."""
    all_statements = statements(case, settlement, issuance)
    with new_folder(Path(directory), replace=replace) as folder:
        writer = _Writer(folder, len(all_statements) + 2, progress, should_stop)
        for statement in all_statements:
            stem = f"{CONFIDENTIAL}/statements/{_stem(statement)}"
            folder.write(f"{stem}.csv", csv_bytes(statement_records(statement)))
            writer.write(stem, statement_document(statement))
        folder.write(f"{CONFIDENTIAL}/mailing-list.csv", csv_bytes(_mailing_list(all_statements)))
        writer.write(f"{CONFIDENTIAL}/operator-report", operator_report(case, clearing, settlement, issuance))
        results = public_results(case, clearing, settlement, issuance)
        for table in results.blocks:
            if isinstance(table, Table):
                name = (table.name or table.title).lower().replace(" ", "-")
                folder.write(f"{PUBLIC}/{name}.csv", csv_bytes(table_records(table, results)))
        writer.write(f"{PUBLIC}/results", results)
    return Export(Path(directory), len(all_statements), tuple(warnings(settlement, issuance, writer.fonts.missing)))


def warnings(settlement: Settlement, issuance: Issuance, unprintable: Collection[str]) -> Iterator[str]:
    if issuance.stale:
        yield f"The inputs have changed since run {issuance.run}; the documents show that run, and say so."
    if not settlement.fully_allocated:
        yield explain_unallocated(settlement)
    if not issuance.terms.operator:
        yield "The documents name no operator, because none was entered in the auction's statement details."
    if unprintable:
        yield missing_font_warning(unprintable)


def missing_font_warning(characters: Collection[str]) -> str:
    named = [f"U+{ord(c):04X} {unicodedata.name(c, '')}".strip() for c in sorted(characters)[:_MOST_CHARACTERS_NAMED]]
    more = f" and {len(characters) - len(named):,} more" if len(characters) > len(named) else ""
    return (
        f"No installed font has {', '.join(named)}{more}, so the PDFs show boxes there. Install a font for that "
        "script (the Noto fonts cover nearly all) and export again. The Excel and CSV files are not affected."
    )


class _Writer:
    """Writes a document as a PDF and a workbook, and keeps count."""

    def __init__(
        self,
        folder: Folder,
        total: int,
        progress: Callable[[int, int], None] | None,
        should_stop: Callable[[], bool] | None,
    ) -> None:
        # Qt is loaded only now, so that every other command works on a server without its system libraries.
        try:
            from txauction.exchange.documents.pdf.fonts import Fonts
            from txauction.exchange.documents.pdf.painting import pdf_bytes
        except ImportError as error:
            raise AuctionError(f"PDFs cannot be written. {missing_libraries() or error}") from error
        self.fonts = Fonts()
        self._pdf_bytes = pdf_bytes
        self._folder = folder
        self._done, self._total = 0, total
        self._progress = progress or (lambda done, total: None)
        self._should_stop = should_stop or (lambda: False)
        self._progress(0, total)

    def write(self, stem: str, document: Document) -> None:
        self._folder.write(f"{stem}.pdf", self._pdf_bytes(document, self.fonts, self._stop_if_asked))
        self._folder.write(f"{stem}.xlsx", workbook_bytes(document))
        self._stop_if_asked()
        self._done += 1
        self._progress(self._done, self._total)

    def _stop_if_asked(self) -> None:
        if self._should_stop():
            raise ExportCancelled("The export was cancelled; nothing was written.")


def _stem(statement: Statement) -> str:
    return file_stem(statement.serial, statement.participant.id)


def _mailing_list(all_statements: Sequence[Statement]) -> Iterator[Row]:
    yield "statement", "participant", "name", "contact", "email", "address", "net_amount", "file"
    for statement in all_statements:
        who, file = statement.participant, f"statements/{_stem(statement)}.pdf"
        yield statement.number, who.id, who.name, who.contact, who.email, who.address, statement.account.total, file
