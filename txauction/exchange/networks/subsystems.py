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
from txauction.model.problems import BadInput, did_you_mean, quoted

# Each keyword's field of a bus, and how many values follow it.
_SELECTORS = {
    **{"AREA": ("area", 1), "AREAS": ("area", 2), "ZONE": ("zone", 1), "ZONES": ("zone", 2)},
    **{"OWNER": ("owner", 1), "OWNERS": ("owner", 2), "BUS": ("id", 1), "BUSES": ("id", 2)},
    **{"KV": ("kv", 1), "KVRANGE": ("kv", 2)},
}
_OPENERS = ("SUBSYSTEM", "SYSTEM")
_DISPATCH = ("SCALE", "BASELOAD", "TURBINETYPE", "PARTICIPATE")  # these select no buses
_MIXED = "Areas, zones, owners and kV outside a JOIN must all hold, as inside one, but a bus may be outside the areas"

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

    def elements(self, command: Command, start: int, devices: Devices, *, ties: bool) -> list[Element] | None:
        """What `IN SUBSYSTEM s` or `FROM AREA n` selects: elements wholly inside, or else `ties` partly inside."""
        if command.key(start) not in ("IN", "FROM") or not (found := self._place(command, start + 1)):
            return None
        buses, at = found
        others = None
        if ties and command.key(at) == "TO" and (found := self._place(command, at + 1)):
            others, at = found
        low_side = "3WLOWVOLTAGE" in command.keys[at:]
        if at + low_side != len(command.keys):
            return None
        kv = {bus.id: bus.kv or 0 for bus in self._case.buses}

        def chosen(element: Element) -> bool:
            inside = [bus in buses for bus in element.buses]
            if ties:
                outside = [bus for bus in element.buses if bus not in buses]
                return any(inside) and any(others is None or bus in others for bus in outside)
            is_low = low_side and len(inside) == 3 and min(element.buses, key=lambda bus: kv.get(bus, 0)) in buses
            return all(inside) or is_low

        return list(filter(chosen, devices.elements))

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
            cure = hint or "; give the .sub file that has it, in the same import (--subsystems)"
            raise command.fault(f"subsystem {quoted(name)} is not defined{cure}")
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
                    findings.note(f"{NOT_UNDERSTOOD} with its subsystem", str(command))
                    continue
                (bare if join is None else join)[attribute] |= buses
                if not buses:
                    findings.note(NO_MATCH, str(command))
        if join is not None:
            subsystem.buses |= _common(list(join.values()))
        if len(bare) > 1:
            findings.note(_MIXED, name)
        subsystem.buses |= _bare_buses(bare)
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
            cure = "import the network again with this file (--network), or fill in that column of the buses"
            raise command.fault(f"selects by {attribute}, but no bus of the auction has one; {cure}")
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


def _bare_buses(group: Group) -> set[str]:
    regions = [buses for attribute, buses in group.items() if attribute not in ("id", "kv")]
    if "kv" in group and len(group) == 1:
        return group["kv"]
    buses = _common(regions) | group.get("id", set())
    return buses & group.get("kv", buses)
