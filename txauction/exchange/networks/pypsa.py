"""A PyPSA network, with the reactances of its linear power flow put per unit on 100 MVA.

    a line:         x · 100 / v_nom²               with x in ohms, and the v_nom of bus0 in kV
    a transformer:  x · tap_ratio · 100 / s_nom    with x per unit on its own s_nom

A branch with a type takes x from that. Its limit is s_nom · s_max_pu.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from txauction.exchange.cells import CellError, Names
from txauction.exchange.networks import pypsa_types
from txauction.exchange.networks.circuits import tidy
from txauction.exchange.networks.equipment import (
    Branch,
    DcLine,
    Equipment,
    Node,
    check_size,
    dc_lines_left_out,
    unmatched_problem,
)
from txauction.exchange.networks.pypsa_tables import (
    BRANCHES,
    BUSES,
    LINES,
    LINKS,
    TRANSFORMERS,
    Entry,
    entries,
    plain_name,
    series,
)
from txauction.exchange.notes import Note
from txauction.exchange.remedies import NO_NETWORK
from txauction.exchange.tables.sheets import Sheet
from txauction.model.case import Case
from txauction.model.problems import BadInput, Remedy, did_you_mean, quoted

FORMAT = "PyPSA"
BASE_MVA = 100

Tables = Sequence[tuple[str, Sheet]]  # each with the component that it holds

_EXPORT_TYPES = Remedy("write the folder again with export_standard_types=True, and import all of it")
_KM_IN_A_MILE = 1.609344
_NOT_AC = "Buses of another carrier than AC were left out"
_DC = "Lines of a DC grid are not modelled, and were left out"
_OTHER_LINKS = "Links that do not join two AC buses were left out"
_RENAMED = "Has the name of a line, so was renamed"
_EXTENDABLE = "Extendable, but taken at its s_nom; enter what could be built as a project"
_NOTHING = "Its s_nom or s_max_pu is 0, so it can carry nothing"
_VARYING = "Its s_max_pu varies, so the lowest was taken"
_ANGLE_LIMITS = "Limits on the angle across a branch are not applied"


def read(tables: Tables, place: str, decimal_mark: str | None, known: Case | None = None) -> Equipment:
    """Branches may also join the buses of a `known` case, to which they are to be added."""
    return _Folder(tables, place, decimal_mark, known or Case()).read()


class _Folder:
    def __init__(self, tables: Tables, place: str, decimal_mark: str | None, known: Case) -> None:
        self._tables, self._mark, self._known = tables, decimal_mark, known
        self._equipment = Equipment(place, FORMAT)
        self._noted: defaultdict[str, list[str]] = defaultdict(list)
        self._kv = {bus.id: bus.kv for bus in known.buses}
        self._dc_buses: set[str] = set()
        self._names = Names(known.buses)
        self._line_types = {entry.text("name"): entry for entry in self._entries("line_types")}
        self._transformer_types = {entry.text("name"): entry for entry in self._entries("transformer_types")}

    def _entries(self, wanted: str) -> Iterator[Entry]:
        for component, sheet in self._tables:
            if component == wanted:
                yield from entries(sheet, component, self._mark)

    def read(self) -> Equipment:
        equipment = self._equipment
        rows = Counter[str]()
        for component, sheet in self._tables:
            rows[component] += len(sheet.rows) - 1
        check_size(equipment.file, rows[BUSES], rows[LINES] + rows[TRANSFORMERS] + rows[BRANCHES])
        self._read_buses()
        lines, transformers = list(self._entries(LINES)), list(self._entries(TRANSFORMERS))
        for component, sheet in self._tables:
            if component == BRANCHES:
                unsorted = list(entries(sheet, component, self._mark))
                (transformers if self._are_transformers(unsorted) else lines).extend(unsorted)
        self._read_branches(LINES, lines)
        self._read_branches(TRANSFORMERS, transformers)
        self._leave_out_other_carriers()
        self._read_links()
        equipment.notes += [Note(text, items) for text, items in self._noted.items() if items]
        if equipment.branches:
            text = "As in PyPSA, a line's x is in ohms and a transformer's is on its own s_nom"
            equipment.notes.append(Note(f"{text}; both are now per unit on {BASE_MVA} MVA"))
        return equipment

    def _read_links(self) -> None:
        equipment, links = self._equipment, []
        alternating = equipment.buses.keys() - self._dc_buses
        for entry in self._entries(LINKS):
            ends = {plain_name(entry.text(key)) for key in ("bus0", "bus1")}
            if ends <= alternating and not entry.text("bus2"):
                links.append(entry)
            else:
                self._noted[_OTHER_LINKS].append(entry.text("name"))
        if links:
            equipment.dc_notes.append(dc_lines_left_out([entry.text("name") for entry in links], "Links"))
            equipment.dc_lines = lambda: list(map(self._dc_line, _by_name(links).values()))

    def _dc_line(self, entry: Entry) -> DcLine:
        size = entry.not_negative("p_nom", 0)
        most, least = entry.figure("p_max_pu", 1), entry.figure("p_min_pu", 0)
        return DcLine(
            id=entry.name,
            ends=(self._bus(entry, "bus0"), self._bus(entry, "bus1")),
            most=most and most * size,  # the size may be infinite
            least=least and least * size,
            scheduled=entry.figure("p_set", 0),
            in_service=entry.flag("active", default=True),
        )

    def _read_buses(self) -> None:
        buses = _by_name(list(self._entries(BUSES)))
        positions = {name: (entry.figure("x", 0), 0 - entry.figure("y", 0)) for name, entry in buses.items()}
        are_placed = len(set(positions.values())) > 1
        for name, entry in buses.items():
            kv = entry.positive("v_nom") if entry.has("v_nom") else 0
            self._kv[name] = kv or 1
            if entry.text("carrier").upper() == "DC" or entry.flag("dc", default=False):
                self._dc_buses.add(name)
            self._equipment.buses[name] = Node(
                line=entry.number,
                id=name,
                kv=kv,
                swing=entry.text("control").lower() == "slack",
                position=positions[name] if are_placed else None,  # the diagram's y runs south
            )
        if buses:
            self._names = Names(self._equipment.buses.values())

    def _leave_out_other_carriers(self) -> None:
        """Heat and gas have buses too. One that a line reaches is electrical, whatever its carrier is called."""
        reached = {end for branch in self._equipment.branches for end in branch.ends}
        for entry in self._entries(BUSES):
            name = entry.name
            is_ac = entry.text("carrier").lower() in ("", "ac", "electricity") and name not in self._dc_buses
            if not is_ac and name not in reached:
                del self._equipment.buses[name]
                self._noted[_NOT_AC].append(name)

    def _bus(self, entry: Entry, key: str) -> str:
        if not entry.text(key):
            raise entry.fault(key, "must not be empty")
        try:
            bus = self._names.resolve(entry.text(key))
        except CellError as error:
            raise entry.fault(key, str(error)) from None
        if bus not in self._kv:
            remedies = [] if self._kv else [NO_NETWORK]
            raise entry.fault(key, f"unknown bus {quoted(bus)}{did_you_mean(bus, self._kv)}", *remedies)
        return bus

    def _are_transformers(self, branches: list[Entry]) -> bool:
        """In a file whose name does not say, the voltages at the ends must."""
        steps = [self._kv[self._bus(entry, "bus0")] != self._kv[self._bus(entry, "bus1")] for entry in branches]
        if len(set(steps)) > 1:
            cause = "changes the voltage, unlike other rows, and x has other units for a transformer than for a line"
            raise branches[steps.index(True)].fault("x", cause, Remedy("put them in lines.csv and transformers.csv"))
        return any(steps)

    def _read_branches(self, component: str, branches: list[Entry]) -> None:
        lowest_share: dict[str, float] = {}
        named = _by_name(branches)
        for sheet in (sheet for each, sheet in self._tables if each == f"{component}-s_max_pu"):
            for name, share in series(sheet, self._mark):
                if name not in named and name not in lowest_share:
                    cause = f"limits {quoted(name)}, which is not among the {component}"
                    self._equipment.unmatched.append(unmatched_problem(sheet.at(sheet.numbers[0]), cause))
                lowest_share[name] = min(share, lowest_share.get(name, share))
        taken = {branch.id for branch in self._equipment.branches}
        known_ends = {line.id: (line.from_bus, line.to_bus) for line in self._known.lines}
        is_rated = any(entry.text("s_nom") for entry in branches)
        for name, entry in named.items():
            ends = self._bus(entry, "bus0"), self._bus(entry, "bus1")
            if self._is_dc(entry, ends):
                self._noted[_DC].append(name)
                continue
            line_id = name
            if component == TRANSFORMERS and (name in taken or known_ends.get(name, ends) != ends):
                line_id = f"transformer-{name}"
                self._noted[_RENAMED].append(line_id)
            if component == LINES:
                reactance, rating = self._line_reactance(entry, ends[0]), entry.not_negative("s_nom", 0)
            else:
                reactance, rating = self._transformer_figures(entry)
            share = lowest_share.get(name, entry.not_negative("s_max_pu", 1))
            limit = tidy(rating * share) if share else 0
            carries_nothing = limit == 0 and is_rated
            remarks = {
                _EXTENDABLE: entry.flag("s_nom_extendable", default=False),
                _NOTHING: carries_nothing,
                _VARYING: name in lowest_share,
                _ANGLE_LIMITS: entry.text("v_ang_max").lower() not in ("", "inf"),
            }
            self._equipment.branches.append(
                Branch(
                    line=entry.number,
                    id=line_id,
                    ends=ends,
                    reactance=reactance,
                    ratings=(limit, 0, 0),
                    miles=_miles(entry) if component == LINES else 0,
                    carries_nothing=carries_nothing,
                    in_service=entry.flag("active", default=True) and entry.figure("num_parallel", 1) != 0,
                    shift=entry.figure("phase_shift", 0),
                    remarks=tuple(remark for remark, applies in remarks.items() if applies),
                )
            )

    def _is_dc(self, entry: Entry, ends: tuple[str, str]) -> bool:
        marked = entry.text("carrier").upper() in ("DC", "HVDC") or entry.text("type").upper().startswith(
            ("DC", "HVDC")
        )
        return marked or entry.flag("dc", default=False) or not self._dc_buses.isdisjoint(ends)

    def _line_reactance(self, entry: Entry, bus: str) -> float:
        if not (kv := self._kv[bus]):
            raise entry.fault("x", f"is in ohms, but bus {quoted(bus)} has no voltage; give it one")
        if not (kind := entry.text("type")):
            return _reactance(entry) * BASE_MVA / kv**2
        if kind in self._line_types:
            per_km = self._line_types[kind].figure("x_per_length")
        elif kind in pypsa_types.LINE_REACTANCES:
            per_km = pypsa_types.LINE_REACTANCES[kind]
        else:
            raise entry.fault("type", f"unknown line type {quoted(kind)}", _EXPORT_TYPES)
        return per_km * entry.positive("length") / (entry.not_negative("num_parallel", 1) or 1) * BASE_MVA / kv**2

    def _transformer_figures(self, entry: Entry) -> tuple[float, float]:
        """Its reactance and its s_nom."""
        if not (kind := entry.text("type")):
            rating = entry.positive("s_nom")
            return _reactance(entry) * entry.positive("tap_ratio", 1) * BASE_MVA / rating, rating
        neutral = 0.0
        if own := self._transformer_types.get(kind):
            rating, impedance = own.positive("s_nom"), own.positive("vsc")
            resistance, step, neutral = (own.figure(key, 0) for key in ("vscr", "tap_step", "tap_neutral"))
        elif kind in pypsa_types.TRANSFORMERS:
            rating, impedance, resistance, step = pypsa_types.TRANSFORMERS[kind]
        else:
            raise entry.fault("type", f"unknown transformer type {quoted(kind)}", _EXPORT_TYPES)
        if abs(resistance) > impedance:
            raise entry.fault("type", f"the vscr of {quoted(kind)} is more than its vsc")
        reactance = math.sqrt(impedance**2 - resistance**2) / 100 / (entry.not_negative("num_parallel", 1) or 1)
        ratio = 1 + (entry.figure("tap_position", 0) - neutral) * step / 100
        return reactance * ratio * BASE_MVA / rating, rating


def _miles(entry: Entry) -> float:
    try:
        return round(entry.figure("length", 0) / _KM_IN_A_MILE, 2)
    except BadInput:
        return 0


def _reactance(entry: Entry) -> float:
    if not (reactance := entry.figure("x")) and entry.flag("active", default=True):
        raise entry.fault("x", "is 0, and there is no type to take it from")
    return reactance


def _by_name(rows: list[Entry]) -> dict[str, Entry]:
    named: dict[str, Entry] = {}
    for entry in rows:
        name = entry.name
        if (first := named.setdefault(name, entry)) is not entry:
            raise entry.fault("name", f"{quoted(name)} is already the name of row {first.number}")
    return named
