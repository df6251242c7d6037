"""What a list of outages or of monitored elements turns out to hold."""

from collections import defaultdict
from collections.abc import Iterable

from txauction.exchange.networks.devices import Device
from txauction.exchange.networks.equipment import fault, line_of, unmatched_problem
from txauction.exchange.notes import Note
from txauction.model import limits
from txauction.model.case import Contingency, Interface
from txauction.model.problems import Problem

NO_PART = "Outages of only generators, loads or shunts have no part in an auction, and were left out"
PARTLY = "Only the lines of these outages were kept; generators, loads and shunts have no part in an auction"
NO_LINE = "Outages that open no line of the auction were left out"
OUT = "Out of service already, so there is nothing to apply"
NO_MATCH = "Matches nothing"
NOT_UNDERSTOOD = "Not understood"
CLOSING = "A contingency cannot close a line"
_RENAMED = "Has the name of an earlier one, so was numbered"


class Findings:
    def __init__(self, file: str) -> None:
        self.file = file
        self.contingencies: dict[str, Contingency] = {}
        self.interfaces: dict[str, Interface] = {}
        self.monitored: set[str] = set()
        self.unmatched: list[Problem] = []  # each stops the import, unless the operator lets it go on
        self._noted: defaultdict[str, list[str]] = defaultdict(list)
        self._repeats: defaultdict[str, int] = defaultdict(lambda: 1)

    def note(self, text: str, item: str) -> None:
        self._noted[text].append(item)

    def pass_over(self, why: str, what: str, line: int, detail: str = "") -> None:
        """Leave out a listed limit or outage, or a part of one, that cannot be applied."""
        self.note(f"{why}, and was passed over", f"{what} (line {line}{detail and ': '}{detail})")
        cause = f"{what}: {why[0].lower()}{why[1:]}{detail and ', as '}{detail}"
        self.unmatched.append(unmatched_problem(line_of(self.file, line), cause))

    def matched(self, found: Device | str, what: str, line: int) -> Device:
        """The device that was found, which has no lines if it is out of service or was not found."""
        if isinstance(found, str):
            self.pass_over(NO_MATCH, what, line, found)
            return Device(())
        if not found.lines:
            self.note(OUT, f"{what} (line {line})")
        return found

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
