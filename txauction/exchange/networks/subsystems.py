"""PSS/E .sub files: named sets of buses, for the .con and .mon files that come with them."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from txauction.exchange.cells import fold
from txauction.exchange.networks.commands import Command, block, commands
from txauction.exchange.networks.devices import Devices, Element
from txauction.exchange.networks.equipment import fault, figure
from txauction.exchange.networks.findings import NO_MATCH, NOT_UNDERSTOOD, Findings
from txauction.exchange.notes import Note
from txauction.model.case import Case
from txauction.model.problems import BadInput, Remedy, did_you_mean, quoted

# Each keyword's field of a bus, and how many values follow it.
_SELECTORS = {
    **{"AREA": ("area", 1), "AREAS": ("area", 2), "ZONE": ("zone", 1), "ZONES": ("zone", 2)},
    **{"OWNER": ("owner", 1), "OWNERS": ("owner", 2), "BUS": ("id", 1), "BUSES": ("id", 2)},
    **{"KV": ("kv", 1), "KVRANGE": ("kv", 2)},
}
_OPENERS = ("SUBSYSTEM", "SYSTEM")
_DISPATCH = ("SCALE", "BASELOAD", "TURBINETYPE", "PARTICIPATE")  # these select no buses
_MIXED = "Outside a JOIN, a range of kV adds its buses to the others; to narrow them, put both in a JOIN"

Group = defaultdict[str, set[str]]  # the buses that each field selects


@dataclass(slots=True)
class _Subsystem:
    opening: Command
    buses: set[str] = field(default_factory=set)
    error: BadInput | None = None  # raised only if a list uses it


class Subsystems:
    def __init__(self, case: Case) -> None:
        self.notes: tuple[tuple[str, tuple[Note, ...]], ...] = ()  # by file
        self._case = case
        self._devices = Devices(case)
        self._all: dict[str, _Subsystem] = {}
        self._values: dict[str, dict[float, list[str]]] = {}

    def read(self, text: str, findings: Findings) -> None:
        rest = commands(text, findings.file)
        before = len(self._all)
        for command in rest:
            if command.key(0) in _OPENERS:
                name = fold("".join(command.words[1:2]))
                if earlier := self._all.get(name):
                    place = f"{earlier.opening.file}, line {earlier.opening.line}"
                    raise command.fault(f"subsystem {quoted(name.upper())} is already in {place}; keep one of the two")
                self._all[name] = self._subsystem(command, rest, findings)
            elif command.key(0) in _SELECTORS:
                raise command.fault(f"{command.key(0)} is outside any subsystem; there is an END too many before it")
            elif command.key(0) != "END":
                findings.note(NOT_UNDERSTOOD, str(command))
        if len(self._all) == before:
            raise fault(findings.file, 1, "has no SUBSYSTEM, so it is not a .sub file")

    def chosen(self, command: Command, start: int, findings: Findings, *, ties: bool) -> list[Element]:
        """As `elements`, for a statement that must not come to nothing unnoticed."""
        elements = self.elements(command, start, ties=ties)
        if elements is None:
            findings.pass_over(NOT_UNDERSTOOD, command.text, command.line)
        elif not elements and ties and self.buses(command, start + 1):  # as when it is the whole network
            findings.note("Has no ties", str(command))
        elif not elements:
            findings.pass_over(NO_MATCH, command.text, command.line, "it selects no line of the auction")
        return elements or []

    def elements(self, command: Command, start: int, *, ties: bool) -> list[Element] | None:
        """What `IN SUBSYSTEM s` or `FROM AREA n` selects: elements wholly inside, or else `ties` partly inside.

        Each further `IN …` narrows it. None if the command is not understood.
        """
        if command.key(start) not in ("IN", "FROM") or not (found := self._place(command, start + 1)):
            return None
        buses, at = found
        others = None
        if ties and command.key(at) == "TO" and (found := self._place(command, at + 1)):
            others, at = found
        within = []
        while command.key(at) == "IN" and (found := self._place(command, at + 1)):
            within.append(found[0])
            at = found[1]
        low_side = "3WLOWVOLTAGE" in command.keys[at:]
        if at + low_side != len(command.keys):
            return None
        kv = {bus.id: bus.kv or 0 for bus in self._case.buses}

        def is_inside(element: Element, region: set[str]) -> bool:
            by_low_side = low_side and len(element.buses) == 3
            lowest = min(element.buses, key=lambda bus: kv.get(bus, 0))
            return lowest in region if by_low_side else region.issuperset(element.buses)

        def is_tie(element: Element) -> bool:
            outside = [bus for bus in element.buses if bus not in buses]
            return len(outside) < len(element.buses) and any(others is None or bus in others for bus in outside)

        candidates = (each for each in self._devices.elements if (is_tie(each) if ties else is_inside(each, buses)))
        return [each for each in candidates if all(is_inside(each, region) for region in within)]

    def buses(self, command: Command, at: int) -> set[str]:
        found = self._place(command, at)
        return found[0] if found else set()

    def _place(self, command: Command, at: int) -> tuple[set[str], int] | None:
        """The buses of `SUBSYSTEM s` or of one selector, and where the rest of the command starts."""
        if command.key(at) in _SELECTORS:
            return self._select(command, at)[1:]
        if command.key(at) not in _OPENERS or at + 1 == len(command.words):
            return None
        name = command.words[at + 1]
        if not (subsystem := self._all.get(fold(name))):
            hint = did_you_mean(name, ["".join(each.opening.words[1:2]) for each in self._all.values()])
            remedies = [] if hint else [Remedy("give the .sub file that has it, in the same import", "--subsystems")]
            raise command.fault(f"subsystem {quoted(name)} is not defined{hint}", *remedies)
        if subsystem.error:
            raise subsystem.error
        return subsystem.buses, at + 2

    def _subsystem(self, opening: Command, rest: Iterator[Command], findings: Findings) -> _Subsystem:
        subsystem = _Subsystem(opening)
        name = "".join(opening.words[1:2])
        bare: Group = defaultdict(set)
        join: Group | None = None
        command: Command | None = opening
        at = 2
        while command:
            key = command.key(at)
            if at >= len(command.keys):
                command, at = next(rest, None), 0
            elif key == "END":
                if join is None:
                    break
                subsystem.buses |= _common(list(join.values()))
                join, at = None, at + 1
            elif key == "JOIN" and join is None:
                join, at = defaultdict(set), at + (1 if command.key(at + 1) in _SELECTORS else 2)
            elif key in _OPENERS:
                raise command.fault(f"the subsystem on line {opening.line} has no END before this; add one")
            elif key in _DISPATCH:
                if key == "PARTICIPATE" and "END" not in command.keys[at:]:
                    deque(block(command, rest), maxlen=0)
                findings.note("Dispatch has no part in an auction", str(command))
                at = len(command.keys)
            else:
                try:
                    attribute, buses, at = self._select(command, at)
                except BadInput as error:
                    subsystem.error, at = subsystem.error or error, len(command.keys)
                    findings.note(f"{NOT_UNDERSTOOD}, so its subsystem cannot be used", str(command))
                    continue
                (bare if join is None else join)[attribute] |= buses
                if not buses:
                    findings.note("Selects no bus", str(command))
        if join is not None:
            subsystem.buses |= _common(list(join.values()))
        if "kv" in bare and len(bare) > 1:
            findings.note(_MIXED, name)
        subsystem.buses.update(*bare.values())
        return subsystem

    def _select(self, command: Command, at: int) -> tuple[str, set[str], int]:
        if command.key(at) not in _SELECTORS:
            raise command.fault(f"{quoted(command.words[at])} is not understood; use {', '.join(_SELECTORS)} or JOIN")
        attribute, count = _SELECTORS[command.key(at)]
        words, end = command.words[at + 1 : at + 1 + count], at + 1 + count
        if command.key(at) == "BUS" and words:
            return attribute, set(filter(None, [self._devices.bus(words[0])])), end
        bounds = [value for value in map(figure, words) if value is not None]
        if len(bounds) < count or bounds[0] > bounds[-1]:
            wanted = "a number" if count == 1 else "two numbers, the lower first"
            raise command.fault(f"{command.key(at)} needs {wanted}")
        if not (values := self._by(attribute)):
            again = Remedy("import the network again with this file", "--network")
            cause = f"selects by {attribute}, but no bus of the auction has one"
            raise command.fault(cause, again, Remedy("fill in that column of the buses"))
        chosen = (buses for value, buses in values.items() if bounds[0] - 1e-6 <= value <= bounds[-1] + 1e-6)
        return attribute, set[str]().union(*chosen), end

    def _by(self, attribute: str) -> dict[float, list[str]]:
        if attribute not in self._values:
            values = self._values[attribute] = {}
            for bus in self._case.buses:
                if (value := figure(str(getattr(bus, attribute)))) is not None:
                    values.setdefault(value, []).append(bus.id)
        return self._values[attribute]


def _common(sets: Sequence[set[str]]) -> set[str]:
    return set.intersection(*sets) if sets else set()
