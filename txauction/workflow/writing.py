"""Writing documents into an export's folder: each as a PDF and a workbook, and a participant's with its email."""

import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from txauction.exchange.documents import mail
from txauction.exchange.documents.content import Document, Table
from txauction.exchange.documents.folder import CONFIDENTIAL, Folder
from txauction.exchange.documents.spreadsheets import csv_bytes, table_records, workbook_bytes
from txauction.exchange.files import replacing
from txauction.model.case import Participant
from txauction.model.issuance import Terms
from txauction.model.problems import AuctionError, quoted
from txauction.workflow.qt_needs import missing_libraries

if TYPE_CHECKING:
    from txauction.exchange.documents.pdf.fonts import Fonts

Progress = Callable[[int, int], None]  # takes (done, total)

_MOST_NAMED = 5


@dataclass(frozen=True, slots=True)
class Export:
    directory: Path
    statements: int  # how many participants' documents it holds
    warnings: tuple[str, ...]  # what to know before sending the documents


class ExportCancelled(AuctionError):
    """The export was stopped, and left nothing behind."""


def stop_if(should_stop: Callable[[], bool] | None) -> None:
    if should_stop and should_stop():
        raise ExportCancelled("The export was cancelled; nothing was written.")


def missing_font_warning(characters: Collection[str]) -> str:
    named = [f"U+{ord(c):04X} {unicodedata.name(c, '')}".strip() for c in sorted(characters)]
    return (
        f"No installed font has {_some(named)}, so the PDFs show boxes there. Install a font for that "
        "script (the Noto fonts cover nearly all) and export again. The Excel and CSV files are not affected."
    )


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)


def _pdf_writer() -> tuple[Fonts, Callable[..., bytes]]:
    # Qt is loaded only now, so that every other command works on a server without its system libraries.
    try:
        from txauction.exchange.documents.pdf.fonts import Fonts
        from txauction.exchange.documents.pdf.painting import pdf_bytes
    except ImportError as error:
        raise AuctionError(f"PDFs cannot be written. {missing_libraries() or error}") from error
    return Fonts(), pdf_bytes


def write_document(document: Document, path: Path) -> None:
    """One file, whole or not at all: a PDF if its name says so, and otherwise a workbook."""
    if path.suffix.lower() == ".pdf":
        fonts, pdf_bytes = _pdf_writer()
        content = pdf_bytes(document, fonts)
    else:
        content = workbook_bytes(document)
    with replacing(path) as draft:
        draft.write_bytes(content)


class Writer:
    def __init__(
        self, folder: Folder, total: int, progress: Progress | None, should_stop: Callable[[], bool] | None
    ) -> None:
        self._fonts, self._pdf_bytes = _pdf_writer()
        self._folder = folder
        self._done, self._total = 0, total
        self._progress = progress or (lambda done, total: None)
        self._stop_if_asked = partial(stop_if, should_stop)
        self._misaddressed: dict[str, None] = {}
        self._progress(0, total)

    def write(self, stem: str, document: Document) -> dict[str, bytes]:
        """Returns the files' contents, by suffix."""
        files = {".pdf": self._pdf_bytes(document, self._fonts, self._stop_if_asked), ".xlsx": workbook_bytes(document)}
        for suffix, content in files.items():
            self._folder.write(stem + suffix, content)
        self._stop_if_asked()
        self._done += 1
        self._progress(self._done, self._total)
        return files

    def write_own(
        self,
        part: str,
        stem: str,
        document: Document,
        who: Participant,
        csv: bytes | None = None,
        explanations: bytes | None = None,
    ) -> None:
        """The email is made from these very files, so it can hold nobody else's."""
        files = self.write(f"{CONFIDENTIAL}/{part}/{stem}", document)
        if csv is not None:
            self._folder.write(f"{CONFIDENTIAL}/{part}/{stem}.csv", csv)
            files[".csv"] = csv
        if explanations is not None:
            self._folder.write(f"{CONFIDENTIAL}/explanations/{stem}-explained.csv", explanations)
            files["-explained.csv"] = explanations
        attachments = {stem + suffix: content for suffix, content in files.items()}
        self._folder.write(f"{CONFIDENTIAL}/mail/{stem}.eml", mail.draft(document, who, attachments))
        if who.email and not mail.addresses(who.email):
            self._misaddressed[quoted(who.id)] = None

    def write_table(self, part: str, table: Table, document: Document) -> None:
        self._stop_if_asked()
        self._folder.write(f"{part}/{table.file_name}".lstrip("/"), csv_bytes(table_records(table, document)))

    def warnings(self, terms: Terms) -> list[str]:
        found = []
        if not terms.operator:
            found.append("The documents name no operator, because none was entered in the auction's statement details.")
        if self._misaddressed:
            found.append(
                f"The email of {_some(list(self._misaddressed))} is not an address, so its mail has no recipient."
            )
        if self._fonts.missing:
            found.append(missing_font_warning(self._fonts.missing))
        return found
