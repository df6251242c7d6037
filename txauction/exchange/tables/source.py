"""A table file of any kind, and the choice of its sheet."""

from collections.abc import Iterator
from pathlib import Path

from txauction.exchange.files import File, decode, read_bytes
from txauction.exchange.networks.unsupported import refuse_unsupported
from txauction.exchange.notes import Note, encoding_notes, listed
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import RIGHTS, TITLES, squeezed, words_in
from txauction.exchange.tables.headers import MONITORED
from txauction.exchange.tables.layout import find_layout
from txauction.exchange.tables.record_types import without_record_types
from txauction.exchange.tables.sheets import Sheet, split_text
from txauction.exchange.tables.workbooks import Workbook, is_workbook
from txauction.model.case import TABLES, Case
from txauction.model.problems import BadInput, Remedy, did_you_mean, quoted, refusal

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")

_MOST_NAMES = 200
_NAMED_BY = {
    MONITORED: ("monitor", "rating"),
    "contingencies": ("contingenc",),
    "existing_rights": ("right", "holding", "baseloading"),
}
_OF_RIGHTS = ("crrid", "ftrid", "rightid")
_SHEET_NAMES = {key: (key, title, TABLES[key].noun if key in TABLES else key) for key, title in TITLES.items()}


class TableSource:
    """CSV, TSV, a workbook or the clipboard's text. What a file is goes by its contents, not by its name."""

    def __init__(self, data: bytes, place: str) -> None:
        refuse_unsupported(place, data)
        self.name = Path(place).name
        self._data, self.place = data, place
        self._workbook = Workbook(data, place) if is_workbook(data) else None
        self._guessed = False
        self._sheets: dict[str | None, Sheet] = {}  # by sheet name, or by encoding

    @classmethod
    def from_file(cls, path: File) -> TableSource:
        return cls(read_bytes(path), str(path))

    @classmethod
    def from_clipboard(cls, text: str) -> TableSource:
        return cls(text.encode("utf-8-sig", "replace"), "the clipboard")

    @property
    def sheet_names(self) -> list[str]:
        return self._workbook.sheet_names if self._workbook else []

    def sheet(self, table: str, options: ImportOptions, case: Case | None = None) -> Sheet:
        """The rows that hold `table`. The names in `case` help to tell a legacy code page."""
        if self._workbook:
            return self._load(self._workbook, self._sheet_for(self._workbook, table, options))
        if options.encoding not in self._sheets or (case and self._guessed):
            text = decode(self._data, self.place, options.encoding, _accented_names(case) if case else ())
            self._guessed = text.guessed
            sheet = split_text(text.text, self.place, encoding_notes(text))
            self._sheets = {options.encoding: without_record_types(sheet)}
        return self._sheets[options.encoding]

    def every_sheet(self, options: ImportOptions) -> Iterator[Sheet]:
        if self._workbook is None:
            yield self.sheet("", options)
        else:
            yield from (self._load(self._workbook, name) for name in self._workbook.sheet_names)

    def _load(self, workbook: Workbook, name: str) -> Sheet:
        if name not in self._sheets:
            sheet = self._sheets[name] = without_record_types(workbook.sheet(name))
            if others := [other for other in workbook.sheet_names if other != name]:
                sheet.notes.append(Note(f"Read sheet {quoted(name)}. The other sheets", others))
        return self._sheets[name]

    def _sheet_for(self, workbook: Workbook, table: str, options: ImportOptions) -> str:
        names = workbook.sheet_names
        if options.sheet is not None:
            alike = (name for name in names if name.strip().casefold() == options.sheet.strip().casefold())
            if (name := next(alike, None)) is None:
                hint = did_you_mean(options.sheet, names) or f"; it has {listed(list(map(quoted, names)))}"
                raise refusal(self.place, f"has no sheet {quoted(options.sheet)}{hint}")
            return name
        names = workbook.visible or names
        if not names:
            raise refusal(self.place, "has no worksheet")
        if len(names) == 1:
            return names[0]
        if titled := [name for name in names if _table_named(name) == table]:
            return titled[0]
        filled = [name for name in names if self._load(workbook, name).rows] or names[:1]
        fitting = [name for name in filled if find_layout(self._load(workbook, name), table, options).complete]
        if len(fitting or filled) > 1:
            choices = listed(list(map(quoted, fitting or filled)))
            cause = f"has several sheets that could be meant, {choices}"
            raise refusal(self.place, cause, Remedy("choose one", "--sheet"))
        return (fitting or filled)[0]

    def likeliest_table(self, options: ImportOptions) -> str:
        """The table that the headers fit best, for a file that comes without a word."""
        return max(TITLES, key=lambda table: self._fit(table, options))

    def table_for(self, wanted: str | None, options: ImportOptions) -> str:
        """The table at which the operator asked for it, unless the headers are plainly those of another."""
        best = self.likeliest_table(options)
        if wanted is None or wanted == best:
            return best
        # Bids with a fault look like rights held, so among rights and bids only the operator can say.
        if {wanted, best} <= set(RIGHTS):
            return wanted
        own, other = (self._fit(table, options) for table in (wanted, best))
        return best if other[0] and other[1] > own[1] + 1 else wanted

    def evident_tables(self, options: ImportOptions) -> list[str]:
        """Those that the sheets are named after, or else the one that the headers plainly fit, if any."""
        named = [_table_named(name) for name in self._workbook.visible] if self._workbook else []
        if any(named) and len(named) > 1 and options.sheet is None:
            return list(dict.fromkeys(filter(None, named)))
        best = self.likeliest_table(options)
        layout = find_layout(self.sheet(best, options), best, options)
        # A file of bids with a fault must be refused as one, not passed over.
        return [best] if (layout.complete and self._fit(best, options)[0]) or len(layout.columns) > 2 else []

    def _fit(self, table: str, options: ImportOptions) -> tuple[bool, int, bool, bool]:
        try:
            layout = find_layout(self.sheet(table, options), table, options)
        except BadInput:
            return False, 0, False, table == "bids"
        present = layout.columns.keys()
        # From the start of a word: Wright's bids are not rights, nor are operating costs ratings.
        words = words_in(f"{self.name} {options.sheet or ''}")
        starts = ["".join(words[at:]).removeprefix("existing") for at in range(len(words))]
        named = any(
            start.startswith(word)
            for start in starts
            for word in _NAMED_BY.get(table) or [TABLES[table].noun.split()[-1]]
        )
        unread = any(header and not key for header, key in zip(layout.headers, layout.meanings, strict=True))
        # The columns that these tables share with others say nothing for them. Bids whose price has an unknown
        # header, above all, must not pass for rights.
        telling = {
            MONITORED: named or layout.names_devices or "time_of_use" in present,
            "links": named or bool(present & {"reverse_mw", "scheduled_mw"}),
            "periods": named or bool(present - {"id", "limit_mw", "emergency_mw"}),
            "existing_rights": layout.is_of_results
            or ("side" not in present and (named or not unread or layout.header_of("id") in _OF_RIGHTS)),
            "offers": "side" not in present and (named or present >= {"right", "price"}),
            "requirements": named or "kind" in present,
        }.get(table, True)
        # Every table has an id, so that alone says nothing. A bid file with a fault is still a bid file.
        fits = telling and (len(present) > 1 or (layout.complete and named))
        return fits, len(present) + layout.complete, named, table == "bids"


def _accented_names(case: Case) -> list[str]:
    rows = (*case.participants, *case.hubs, *case.buses)
    names = (name for row in rows for name in (row.id, getattr(row, "name", None)) if isinstance(name, str))
    return [name for name in names if not name.isascii()][:_MOST_NAMES]


def _table_named(name: str) -> str | None:
    return next((key for key, names in _SHEET_NAMES.items() if squeezed(name) in map(squeezed, names)), None)
