"""What a network file holds, in the same terms whatever its format."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from txauction.exchange.notes import Note
from txauction.exchange.remedies import GO_ON_UNMATCHED
from txauction.model import limits
from txauction.model.problems import BadInput, Fault, Place, Problem, Remedy, problem_at, quoted, refusal


def unread_interfaces(names: list[str]) -> Note:
    text = "These interfaces were not read, so their limits are not applied"
    return Note(text, names, Remedy("import them as a table", "--interfaces"))


def dc_lines_left_out(names: list[str], noun: str = "HVDC lines") -> Note:
    return Note(f"{noun} were left out", names, Remedy("import them as links", "--dc-links"))


def dc_line_names(ends: list[tuple[str, str]]) -> list[str]:
    uses = Counter[frozenset[str]]()
    names = []
    for pair in ends:
        uses[frozenset(pair)] += 1
        names.append(f"dc-{'-'.join(pair)}-{uses[frozenset(pair)]}")
    return names


def figure(text: str) -> float | None:
    """A finite number as Fortran or MATLAB writes it."""
    try:
        value = float(text.replace("d", "e").replace("D", "e"))
    except ValueError:
        return None
    return value if math.isfinite(value) and text.isascii() and "_" not in text else None


def line_of(file: str, line: int) -> Place:
    return Place(file, row=line, in_table=False)


def fault(file: str, line: int, message: str, *remedies: Remedy) -> BadInput:
    return refusal(line_of(file, line), message, *remedies)


@dataclass(frozen=True, slots=True)
class Record:
    """One record's fields by name. A field that is empty or absent takes the default; with none, it is a fault."""

    file: str
    line: int
    noun: str
    fields: Mapping[str, str]
    comment: str = ""
    lines: Mapping[str, int] | None = None  # of the fields that are not on its first line

    def fault(self, message: str, key: str = "") -> BadInput:
        return fault(self.file, (self.lines or {}).get(key, self.line), message)

    def text(self, key: str, default: str = "") -> str:
        return " ".join(self.fields.get(key, "").split()) or default

    def number(self, key: str, default: float | None = None) -> float:
        text = self.fields.get(key, "").strip()
        if not text:
            if default is None:
                raise self.fault(f"this {self.noun} has no {key}, and there is no default for it", key)
            return default
        if (value := figure(text)) is None:
            raise self.fault(f"{key} of this {self.noun} is {quoted(text)}, not a number", key)
        return value

    def whole(self, key: str, default: int | None = None, among: Collection[int] = ()) -> int:
        value = self.number(key, default)
        if value != int(value) or (among and value not in among):
            wanted = " or ".join(map(str, among)) or "a whole number"
            raise self.fault(f"{key} of this {self.noun} is {value:g}, not {wanted}", key)
        return int(value)

    def positive(self, key: str, default: float) -> float:
        """A base or a ratio, for which 0 stands for the default too."""
        value = self.number(key, default)
        if value < 0:
            raise self.fault(f"{key} of this {self.noun} is {value:g}, and must not be negative", key)
        return value or default

    def ratings(self, *keys: str) -> tuple[float, ...]:
        return tuple(self.positive(key, 0) for key in keys)


@dataclass(frozen=True, kw_only=True, slots=True)
class Node:
    line: int
    id: str
    name: str = ""
    kv: float = 0
    swing: bool = False
    in_service: bool = True
    area: str | None = None
    zone: str | None = None
    owner: str | None = None
    position: tuple[float, float] | None = None  # on the diagram


@dataclass(frozen=True, kw_only=True, slots=True)
class Branch:
    line: int
    ends: tuple[str, ...]  # a winding has only its bus
    circuit: str | None = None  # None if the format has no circuit ids
    reactance: float  # per unit on the system base, times the ratios at both ends
    ratings: tuple[float, ...] = (0, 0, 0)  # A, B and C; 0 for none
    in_service: bool = True
    shift: float = 0
    name: str = ""
    row: int | None = None  # of mpc.branch
    is_switch: bool = False
    remarks: tuple[str, ...] = ()  # notes that should list it
    cost: str | None = None  # of building it, if it is only a candidate
    id: str = ""  # if the format has ids of its own
    miles: float = 0  # 0 if the file does not say
    carries_nothing: bool = False  # its limit is truly 0 MW


@dataclass(frozen=True, slots=True)
class ThreeWinding:
    circuit: str
    name: str
    windings: tuple[Branch, ...]


@dataclass(frozen=True, slots=True)
class Flowgate:
    """Bounds on a signed sum of flows."""

    id: str
    rows: tuple[int, ...]  # of mpc.branch, negative for the reverse direction
    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True, slots=True)
class DcLine:
    """In MW, from the first end to the second."""

    ends: tuple[str, str]
    most: float | None  # None if the file gives no rating
    least: float = 0
    scheduled: float = 0
    in_service: bool = True
    id: str = ""  # if the format has ids of its own


@dataclass(slots=True)
class Equipment:
    file: str
    format: str
    base_mva: float = 100
    buses: dict[str, Node] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    three_windings: list[ThreeWinding] = field(default_factory=list)
    # Reading the DC lines can find faults, so it waits until the operator asks. Otherwise the notes name them.
    dc_lines: Callable[[], list[DcLine]] = list
    dc_notes: list[Note] = field(default_factory=list)
    flowgates: list[Flowgate] = field(default_factory=list)
    loads: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))  # MW in service, by bus
    area_names: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    unmatched: list[Problem] = field(default_factory=list)  # limits that the file refers to, but lacks

    def add_bus(self, bus: Node) -> None:
        if first := self.buses.get(bus.id):
            raise fault(self.file, bus.line, f"bus {bus.id} is already on line {first.line}; keep one of the two")
        self.buses[bus.id] = bus

    def bus(self, record: Record, key: str) -> Node:
        """The bus that a field numbers. Some programs mark the metered end with a minus sign."""
        number = str(abs(record.whole(key)))
        if number not in self.buses:
            raise record.fault(f"this {record.noun} is at bus {number}, which is not among the file's buses")
        return self.buses[number]


def zero_type_notes(buses: list[str]) -> list[Note]:
    """Some programs write 0 where they do not know a bus's type."""
    return [Note("Bus type 0, taken as an ordinary bus in service", buses)] if buses else []


def unmatched_problem(place: Place, cause: str) -> Problem:
    """A listed limit or outage that cannot be applied. Leaving it out would loosen the network."""
    return problem_at(place, Fault(cause, (Remedy("correct it"), GO_ON_UNMATCHED)))


def star_reactances(x12: float, x23: float, x31: float) -> tuple[float, float, float]:
    """Each winding's share of the reactances measured between pairs of them."""
    return (x12 + x31 - x23) / 2, (x12 + x23 - x31) / 2, (x23 + x31 - x12) / 2


def check_size(file: str, buses: int, branches: int) -> None:
    for count, limit, noun in ((buses, limits.MAX_BUSES, "buses"), (branches, limits.MAX_ROWS, "branches")):
        if count > limit:
            raise refusal(file, f"has more than {limit:,} {noun}, which is the limit")
