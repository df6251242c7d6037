"""The case's lines, as other programs name them: by buses and circuit, or by a market's device name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Protocol

from txauction.exchange.cells import fold
from txauction.exchange.networks.circuits import STAR, SWITCH
from txauction.exchange.networks.equipment import figure
from txauction.model.case import Case, Line
from txauction.model.problems import quoted

_NAME_AND_KV = re.compile(r"(.*?)\s*(\d+\.?\d*)")
_MOST_WORDS = 20


class _Named(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def name(self) -> str | None: ...
    @property
    def kv(self) -> float | None: ...


class BusNames:
    """PSS/E may name a bus instead of numbering it: its name, and then its kV."""

    def __init__(self, buses: Iterable[_Named]) -> None:
        self._named: defaultdict[str, list[_Named]] = defaultdict(list)
        for bus in buses:
            if bus.name:
                self._named[fold(bus.name)].append(bus)

    def find(self, text: str) -> str | None:
        """The id of the only bus that fits."""
        text = fold(text[:100])
        found = self._named.get(text, [])
        if not found and (parts := _NAME_AND_KV.fullmatch(text)):
            found = [bus for bus in self._named.get(parts[1], []) if abs((bus.kv or 0) - float(parts[2])) < 0.051]
        return found[0].id if len(found) == 1 else None


@dataclass(frozen=True, slots=True)
class Device:
    lines: tuple[str, ...]  # one, or a three-winding transformer's windings, that at the first bus named first
    sign: int = 1  # -1 if it was named against the line's direction


OUT_OF_SERVICE = Device(())  # in the network file, but no line of the auction


@dataclass(frozen=True, slots=True)
class Element:
    """A line, or a whole three-winding transformer."""

    id: str
    buses: tuple[str, ...]
    circuit: str | None  # None if its id does not tell
    lines: tuple[Line, ...]

    def seen_from(self, bus: str) -> Device:
        if len(self.buses) == 2:
            return Device((self.id,), -1 if bus == self.buses[1] else 1)
        return Device(tuple(line.id for line in sorted(self.lines, key=lambda line: line.from_bus != bus)))


class Devices:
    def __init__(self, case: Case, out_of_service: Case | None = None) -> None:
        """`out_of_service` has the buses and lines that a network file of the same import left out."""
        self._whole = None
        if out_of_service and (out_of_service.buses or out_of_service.lines):
            buses, lines = (*out_of_service.buses, *case.buses), (*out_of_service.lines, *case.lines)
            self._whole = Devices(Case(buses=buses, lines=lines))
        self.elements = list(_elements(case.lines))
        self._buses = {bus.id: bus for bus in case.buses}
        self._bus_names = BusNames(case.buses)
        self._lines = {line.id: line for line in case.lines}
        self._element_of = {line.id: element for element in self.elements for line in element.lines}
        self._between: defaultdict[frozenset[str], list[Element]] = defaultdict(list)
        self._named: defaultdict[str, list[Element]] = defaultdict(list)
        self._at: defaultdict[str, list[str]] = defaultdict(list)
        for element in self.elements:
            self._between[frozenset(element.buses)].append(element)
            for name in {fold(element.id), fold(element.lines[0].name or element.id)}:
                self._named[name].append(element)
        for line in case.lines:
            self._at[line.from_bus].append(line.id)
            self._at[line.to_bus].append(line.id)

    def bus(self, text: str) -> str | None:
        """By id, by number with or without the metered end's minus sign, or by name."""
        if text in self._buses:
            return text
        if text.lstrip("-").isdecimal():
            number = text.lstrip("-0")
            return number if number in self._buses else None
        return self._bus_names.find(text)

    def at_bus(self, bus: str) -> Device | str:
        """Every line at a bus, or else why there is none."""
        known = self.bus(bus)
        if known and known in self._at:
            return Device(tuple(self._at[known]))
        if known or (self._whole and self._whole.bus(bus)):  # with no line to lose, its loss changes nothing
            return OUT_OF_SERVICE
        return f"the auction has no bus {bus}"

    def between(self, buses: Sequence[str], circuit: str) -> Device | str:
        """The device that joins two or three buses, or else why there is none."""
        found = self._in_service_between(buses, circuit)
        if isinstance(found, str) and self._whole and isinstance(self._whole.between(buses, circuit), Device):
            return OUT_OF_SERVICE
        return found

    def winding(self, buses: Sequence[str], circuit: str, number: int | None = None) -> Device | str:
        """One winding of a three-winding transformer: that of the number, or else the one at the first bus."""
        found = self.between(buses, circuit)
        if isinstance(found, str) or not found.lines:
            return found
        element = self._element_of[found.lines[0]]
        if len(element.buses) < 3:
            return f"{element.id} is not a three-winding transformer"
        bus = element.buses[number - 1] if number else self.bus(buses[0])
        return Device(tuple(line.id for line in element.lines if line.from_bus == bus))

    def measured(self, buses: Sequence[str], circuit: str) -> Device | str:
        """The one line whose flow is meant. That of a three-winding transformer is at the first bus named."""
        return self.winding(buses, circuit) if len(buses) == 3 else self.between(buses, circuit)

    def _in_service_between(self, buses: Sequence[str], circuit: str) -> Device | str:
        ids = [self.bus(bus) for bus in buses]
        if None in ids:
            return f"the auction has no bus {buses[ids.index(None)]}"
        known = [bus for bus in ids if bus]
        parallel = self._between.get(frozenset(known), []) if len(set(known)) == len(known) else []
        wanted = _circuit_key(circuit)
        # A line from a table has no circuit id, so it answers to 1 only if it is alone.
        found = [each for each in parallel if _circuit_key(each.circuit or ("1" * (len(parallel) == 1))) == wanted]
        if len(found) == 1:
            return found[0].seen_from(known[0])
        ends = f"buses {', '.join(known[:-1])} and {known[-1]}"
        if not parallel:
            return f"nothing in service joins {ends}"
        names = ", ".join(element.id for element in found or parallel)
        if found:
            return f"more than one branch between {ends} is circuit {circuit}: {names}"
        return f"no circuit {circuit} is in service between {ends}, only {names}"

    def named(self, name: str) -> Device | str:
        """The device of an id or a name, or else why there is none."""
        found = self._resolve(name)
        if isinstance(found, str) and self._whole and isinstance(self._whole.named(name), Device):
            return OUT_OF_SERVICE
        return found

    def name_of(self, line_id: str) -> str:
        """A device name that runs as the line does, and that `named` leads back to it."""
        line, element = self._lines[line_id], self._element_of[line_id]
        ends = [self._buses[line.from_bus], self._buses[line.to_bus]]
        is_transformer = all(bus.kv for bus in ends) and ends[0].kv != ends[1].kv
        words = [word for bus in ends for word in (bus.id, bus.name, is_transformer and f"{bus.kv:g}") if word]
        for name in (line.name, element.circuit and " ".join([*words, element.circuit])):
            if name and self.named(name) == Device((line_id,)):
                return name
        return line_id

    def _resolve(self, name: str) -> Device | str:
        if name in self._lines:
            return Device((name,))
        words = name.strip("[] ").split()
        named = self._named.get(fold(" ".join(words)), [])
        if len(named) == 1:
            return named[0].seen_from(words[0] if len(words) > 2 else "")
        if not 3 <= len(words) <= _MOST_WORDS or words[0] not in self._buses:
            if named:
                return "more than one line has that name: " + ", ".join(element.id for element in named)
            if len(words) > 2 and words[0].isdecimal():
                return f"the auction has no bus {words[0]}"
            return 'it is not the id or name of a line, nor of the form "101 ALDER 102 BIRCH 1"'
        return self._by_ends(words[:-1], words[-1].strip("'\""))

    def _by_ends(self, words: list[str], circuit: str) -> Device | str:
        """A name or a kV can look like a bus number, so each reading must also fit the buses' names."""
        numbers = [at for at in range(1, len(words)) if words[at] in self._buses]
        devices, causes, misfits = set(), [], []
        for starts in (*combinations(numbers, 1), *combinations(numbers, 2)):
            parts = [words[start:end] for start, end in zip((0, *starts), (*starts, None), strict=True)]
            found = self._in_service_between([part[0] for part in parts], circuit)
            if wrong := next((part for part in parts if not self.fits(part[0], part[1:])), None):
                cause = f"bus {wrong[0]} is {quoted(self._buses[wrong[0]].name or '')} in the auction"
                misfits.append((isinstance(found, str), f"{cause}, not {quoted(' '.join(wrong[1:]))}"))
            elif isinstance(found, Device):
                devices.add(found)
            else:
                causes.append(found)
        if len(devices) > 1:
            return "it fits more than one line: " + ", ".join(sorted(device.lines[0] for device in devices))
        if devices:
            return devices.pop()
        return causes[0] if causes else min(misfits)[1] if misfits else "its second bus is not in the auction"

    def fits(self, bus_id: str, words: list[str]) -> bool:
        """Whether the words are the bus's name, which either file may have cut short, and perhaps its kV."""
        bus = self._buses[bus_id]
        name = _letters(bus.name or "")
        readings = [words]
        if words and (kv := figure(words[-1].lower().removesuffix("kv"))) and abs(kv - (bus.kv or kv)) < 1:
            readings.append(words[:-1])
        for given in (_letters("".join(reading)) for reading in readings):
            if not name or not given or given == name:
                return True
            short, long = sorted((name, given), key=len)
            if len(short) >= 8 and long.startswith(short) and not given[len(name) :][:1].isdecimal():
                return True
        return False


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, fold(text)))


def _circuit_key(circuit: str) -> str:
    key = fold(circuit)
    return key.lstrip("0") or key if key.isdecimal() else key


def _elements(lines: Sequence[Line]) -> Iterator[Element]:
    """The circuit ids are read back from the ids that a network import gives."""
    windings: defaultdict[str, list[Line]] = defaultdict(list)
    for line in lines:
        whole = line.to_bus.removesuffix(STAR)
        if whole != line.to_bus and line.id.startswith(f"{whole}-w") and whole.count("-") >= 3:
            windings[whole].append(line)
            continue
        name, prefix = line.id.removeprefix(SWITCH), f"{line.from_bus}-{line.to_bus}-"
        circuit = _unnumbered(name.removeprefix(prefix)) if name.startswith(prefix) else None
        yield Element(line.id, (line.from_bus, line.to_bus), circuit, (line,))
    for whole, parts in windings.items():
        *buses, circuit = whole.split("-", 3)
        yield Element(whole, tuple(buses), _unnumbered(circuit), tuple(parts))


def _unnumbered(circuit: str) -> str:
    """Without the #2 that tells apart two branches of one circuit id."""
    return re.sub(r"(?<=.)#\d+$", "", circuit)
