"""What a list of outages or of monitored elements turns out to hold."""

from collections import defaultdict
from collections.abc import Iterable

from txauction.exchange.networks.equipment import fault
from txauction.exchange.notes import Note
from txauction.model import limits
from txauction.model.case import Contingency, Interface

NO_PART = "Outages of only generators, loads or shunts have no part in an auction, and were left out"
PARTLY = "Only the lines of these outages were kept; generators, loads and shunts have no part in an auction"
NO_LINE = "Outages that open no line of the auction were left out"
NO_MATCH = "Matches nothing, and was passed over"
NOT_UNDERSTOOD = "Not understood, and passed over"
CLOSING = "A contingency cannot close a line, so this was passed over"
_RENAMED = "Has the name of an earlier one, so was numbered"


class Findings:
    def __init__(self, file: str) -> None:
        self.file = file
        self.contingencies: dict[str, Contingency] = {}
        self.interfaces: dict[str, Interface] = {}
        self.monitored: set[str] = set()
        self._noted: defaultdict[str, list[str]] = defaultdict(list)
        self._repeats: defaultdict[str, int] = defaultdict(lambda: 1)

    def note(self, text: str, item: str) -> None:
        self._noted[text].append(item)

    def notes(self) -> list[Note]:
        return [Note(text, items) for text, items in self._noted.items()]

    def check_room(self, more: int, line: int) -> None:
        if len(self.contingencies) + more > limits.MAX_CONTINGENCIES:
            cause = f"makes more than {limits.MAX_CONTINGENCIES:,} contingencies, which is the limit"
            raise fault(self.file, line, cause)

    def add_outage(
        self, name: str, line: int, lines: Iterable[str], *, others: bool = False, lost: bool = False
    ) -> None:
        """It may also take out `others` than lines, and have `lost` parts that could not be applied."""
        opened = tuple(dict.fromkeys(lines))
        if not opened:
            self.note(NO_PART if others and not lost else NO_LINE, name)
            return
        if earlier := self.contingencies.get(name):
            if set(earlier.lines) == set(opened):
                return
            given = name
            while name in self.contingencies:
                self._repeats[given] += 1
                name = f"{given}#{self._repeats[given]}"
            self.note(_RENAMED, f"{name} (line {line})")
        self.check_room(1, line)
        if len(name) > limits.MAX_ID_LENGTH:
            raise fault(self.file, line, f"this name has more than {limits.MAX_ID_LENGTH} characters; shorten it")
        if others:
            self.note(PARTLY, name)
        self.contingencies[name] = Contingency(id=name, lines=opened)
