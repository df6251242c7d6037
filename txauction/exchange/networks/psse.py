"""What PSS/E's records mean, with its defaults. RAW and RAWX files both come here, under RAWX's field names."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from txauction.exchange.networks.devices import BusNames
from txauction.exchange.networks.equipment import (
    Branch,
    DcLine,
    Equipment,
    Node,
    Record,
    ThreeWinding,
    dc_line_names,
    dc_lines_left_out,
    figure,
    line_of,
    star_reactances,
    unmatched_problem,
    zero_type_notes,
)
from txauction.exchange.notes import Note
from txauction.model.problems import BadInput, quoted

Sections = Mapping[str, Sequence[Record]]

NEWEST = 36
NOUNS = {
    "acline": "branch",
    "sysswd": "switching device",
    "swdratset": "rating set",
    "impcor": "correction table",
    "twotermdc": "HVDC line",
    "vscdc": "voltage-source HVDC line",
}
NOT_MODELLED = {
    "ntermdc": "Multi-terminal HVDC lines are not modelled, and were left out",
    "msline": "Multi-section groupings were not read: each section is a line, and a contingency, by itself",
    "facts": "FACTS devices are not modelled, and were left out",
    "gne": "GNE devices are not modelled, and were left out",
    "sub": "Node-breaker detail was not read: each bus is one node",
}
_NO_TABLE = "Refers to an impedance correction table that the file lacks, so is not corrected"
_CORRECTED = "Impedance correction applied at the present tap or angle"
_RATINGS = ("RATE1", "RATE2", "RATE3")
_WINDING_OUT = {2: 2, 3: 3, 4: 1}  # by status
_PAIRS = ("1_2", "2_3", "3_1")
_BRACKETED = re.compile(r"\*[\s\[]*+(.*[^\]\s])[\]\s]*\*/")


def interpret(header: Record, sections: Sections, equipment: Equipment) -> Equipment:
    equipment.base_mva = header.positive("SBASE", 100)
    changes_only = header.whole("IC", 0, among=(0, 1))
    reader = _Reader(sections, equipment)
    if changes_only:
        if not sections.get("bus") or reader.lacks_a_bus():
            raise header.fault("holds changes to another case (IC = 1), not a whole network; save the whole case")
        equipment.notes.append(Note("Marked as changes to another case (IC = 1), but read as a whole network"))
    reader.read()
    equipment.notes += [Note(sentence) for section, sentence in NOT_MODELLED.items() if sections.get(section)]
    return equipment


class _Reader:
    def __init__(self, sections: Sections, equipment: Equipment) -> None:
        self._sections, self._equipment = sections, equipment
        for record in self._records("bus"):
            kind = record.whole("IDE", 1, among=(0, 1, 2, 3, 4, -2))
            area, zone, owner = (str(record.whole(key, 1)) for key in ("AREA", "ZONE", "OWNER"))
            equipment.add_bus(
                Node(
                    line=record.line,
                    id=str(record.whole("IBUS")),
                    name=record.text("NAME"),
                    kv=record.positive("BASKV", 0),
                    swing=kind == 3,
                    in_service=kind != 4,
                    area=area,
                    zone=zone,
                    owner=owner,
                )
            )

    def _records(self, *sections: str) -> Iterator[Record]:
        for section in sections:
            yield from self._sections.get(section, ())

    @cached_property
    def _names(self) -> BusNames:
        return BusNames(self._equipment.buses.values())

    @cached_property
    def _tables(self) -> dict[int, list[tuple[float, complex]]]:
        tables: dict[int, list[tuple[float, complex]]] = {}
        for record in self._records("impcor"):
            point = record.number("TAP", 0), complex(record.number("REFACT", 0), record.number("IMFACT", 0))
            if point[1]:  # zeros fill the rest of a table
                tables.setdefault(record.whole("ITABLE"), []).append(point)
        return tables

    @cached_property
    def _rating_sets(self) -> dict[str, Record]:
        sets: dict[str, Record] = {}
        for record in self._records("swdratset"):
            first = sets.setdefault(record.text("RSETNAM").upper(), record)
            if first.ratings(*_RATINGS) != record.ratings(*_RATINGS):
                raise record.fault(f"this rating set is already on line {first.line}; keep one of the two")
        return sets

    def _ratings(self, record: Record) -> tuple[float, ...]:
        """From version 36, a switching device names a set of ratings instead of giving them."""
        name = record.text("RSETNAM")
        if name.upper() in self._rating_sets and name:
            return self._rating_sets[name.upper()].ratings(*_RATINGS)
        if name:
            cause = (
                f"this {record.noun} names rating set {quoted(name)}, which the file lacks, so it would have no limit"
            )
            self._equipment.unmatched.append(unmatched_problem(line_of(record.file, record.line), cause))
        return record.ratings(*_RATINGS)

    def _bus(self, record: Record, key: str) -> Node:
        text = record.text(key)
        if figure(text) is None and (named := self._names.find(text)):
            return self._equipment.buses[named]
        return self._equipment.bus(record, key)

    def _ends(self, record: Record) -> tuple[str, str]:
        return self._bus(record, "IBUS").id, self._bus(record, "JBUS").id

    def lacks_a_bus(self) -> bool:
        try:
            for record in self._records("acline", "sysswd", "transformer"):
                self._ends(record)
        except BadInput:
            return True
        return False

    def read(self) -> None:
        equipment = self._equipment
        for record in self._records("load"):
            bus = self._bus(record, "IBUS")
            if record.whole("STAT", 1, among=(0, 1)):
                equipment.loads[bus.id] += sum(record.number(part, 0) for part in ("PL", "IP", "YP"))
        equipment.branches += (self._line(record, is_switch=False) for record in self._records("acline"))
        for record in self._records("transformer"):
            if figure(record.text("KBUS", "0")) == 0:
                equipment.branches.append(self._two_winding(record))
            else:
                equipment.three_windings.append(self._three_winding(record))
        equipment.branches += (self._line(record, is_switch=True) for record in self._records("sysswd"))
        self._note_dc_lines()
        equipment.area_names = {record.text("IAREA"): record.text("ARNAME") for record in self._records("area")}
        self._note_zero_codes()

    def _note_dc_lines(self) -> None:
        equipment, classic, vsc = self._equipment, list(self._records("twotermdc")), list(self._records("vscdc"))
        if classic:
            ends = [(record.text("IPR"), record.text("IPI")) for record in classic]
            equipment.dc_notes.append(dc_lines_left_out(dc_line_names(ends)))
        if vsc:
            equipment.dc_notes.append(dc_lines_left_out([], "Voltage-source HVDC lines"))
        equipment.dc_lines = lambda: [*map(self._dc_line, classic), *map(self._vsc_line, vsc)]

    def _dc_line(self, record: Record) -> DcLine:
        """SETVL is in MW under power control (MDC 1), and in amperes under current control. Its sign names an end."""
        mode, setting = record.whole("MDC", 0, among=(0, 1, 2)), abs(record.number("SETVL", 0))
        return DcLine(
            ends=(self._bus(record, "IPR").id, self._bus(record, "IPI").id),
            most=None,
            scheduled=setting * record.number("VSCHD") / 1000 if mode == 2 else setting,
            in_service=mode != 0,
        )

    def _vsc_line(self, record: Record) -> DcLine:
        """The converter of TYPE 2 feeds DCSET MW into its AC bus."""
        kinds = [record.whole(f"TYPE{end}", 1, among=(0, 1, 2)) for end in (1, 2)]
        fed = [record.number(f"DCSET{end}", 0) if kind == 2 else 0 for end, kind in enumerate(kinds, 1)]
        rating = min(filter(None, record.ratings("SMAX1", "SMAX2")), default=None)
        return DcLine(
            ends=(self._bus(record, "IBUS1").id, self._bus(record, "IBUS2").id),
            most=rating,
            least=-(rating or 0),
            scheduled=fed[1] or -fed[0],
            in_service=record.whole("MDC", 1) != 0 and all(kinds),
        )

    def _note_zero_codes(self) -> None:
        untyped = [record.text("IBUS") for record in self._records("bus") if record.whole("IDE", 1) == 0]
        self._equipment.notes += zero_type_notes(untyped)
        for key in ("CW", "CZ"):
            if lines := [f"line {each.line}" for each in self._records("transformer") if each.whole(key, 1) == 0]:
                self._equipment.notes.append(Note(f"Transformers with {key} 0 were read with its default of 1", lines))

    def _line(self, record: Record, *, is_switch: bool) -> Branch:
        ends = self._ends(record)
        bypassed = record.whole("BP", 0, among=(0, 1))
        return Branch(
            line=record.line,
            ends=ends,
            circuit=record.text("CKT", "1"),
            reactance=0 if bypassed else record.number("XPU", 0.0001 if is_switch else None),
            ratings=self._ratings(record),
            in_service=record.whole("STAT", 1, among=(0, 1, 2) if is_switch else (0, 1)) != 0,  # 2: stuck closed
            name=_device_name(record, ends),
            is_switch=is_switch,
            miles=figure(record.text("LEN")) or 0,
        )

    def _two_winding(self, record: Record) -> Branch:
        ends = self._ends(record)
        first, second = self._ratio(record, 1, "IBUS"), self._ratio(record, 2, "JBUS")
        factor, remarks = self._correction(record, 1, first)
        return Branch(
            line=record.line,
            ends=ends,
            circuit=record.text("CKT", "1"),
            reactance=(self._impedance(record, "1_2") * factor).imag * first * second,
            ratings=record.ratings(*(f"WDG1{rating}" for rating in _RATINGS)),
            in_service=record.whole("STAT", 1, among=(0, 1)) == 1,
            shift=record.number("ANG1", 0),
            name=_device_name(record, ends),
            remarks=remarks,
        )

    def _three_winding(self, record: Record) -> ThreeWinding:
        keys = ("IBUS", "JBUS", "KBUS")
        buses = [self._bus(record, key).id for key in keys]
        status = record.whole("STAT", 1, among=range(5))
        ratios = [self._ratio(record, number, key) for number, key in enumerate(keys, 1)]
        corrections = [self._correction(record, number, ratio) for number, ratio in enumerate(ratios, 1)]
        pairs = [self._impedance(record, pair) for pair in _PAIRS]
        factors = [factor for factor, _ in corrections]
        if record.whole("ZCOD", 0, among=(0, 1)):  # the tables correct the pairs' impedances, not the windings'
            pairs, factors = [pair * factor for pair, factor in zip(pairs, factors, strict=True)], [1, 1, 1]
        resistances = star_reactances(*(pair.real for pair in pairs))
        reactances = star_reactances(*(pair.imag for pair in pairs))
        windings = (
            Branch(
                line=record.line,
                ends=(buses[at],),
                reactance=(complex(resistances[at], reactances[at]) * factors[at]).imag * ratios[at],
                ratings=record.ratings(*(f"WDG{at + 1}{rating}" for rating in _RATINGS)),
                in_service=status != 0 and _WINDING_OUT.get(status) != at + 1,
                shift=record.number(f"ANG{at + 1}", 0),
                name=_device_name(record, buses),
                remarks=corrections[at][1],
            )
            for at in range(3)
        )
        return ThreeWinding(record.text("CKT", "1"), record.text("NAME"), tuple(windings))

    def _ratio(self, record: Record, winding: int, bus_key: str) -> float:
        """A winding's voltage, per unit of its bus's."""
        bus, code = self._bus(record, bus_key), _code(record, "CW")
        voltage, nominal = record.positive(f"WINDV{winding}", 0), record.positive(f"NOMV{winding}", 0)
        kv = voltage if code == 2 else (voltage or 1) * nominal if code == 3 else 0
        if not kv:
            return voltage or 1
        if not bus.kv:
            raise record.fault(f"winding {winding} is given in kV (CW = {code}), but bus {bus.id} has no base kV")
        return kv / bus.kv

    def _impedance(self, record: Record, pair: str) -> complex:
        """Between two windings, per unit on the system base."""
        code, system = _code(record, "CZ"), self._equipment.base_mva
        resistance, reactance = record.number(f"R{pair}", 0), record.number(f"X{pair}")
        base = system if code == 1 else record.positive(f"SBASE{pair}", system)
        if code == 3:  # the load loss in watts, and the size of the impedance
            resistance /= 1e6 * base
            if abs(resistance) > abs(reactance):
                raise record.fault(f"the load loss R{pair} is more than the impedance X{pair} allows (CZ = 3)")
            reactance = math.copysign(math.sqrt(reactance * reactance - resistance * resistance), reactance)
        return complex(resistance, reactance) * (system / base)

    def _correction(self, record: Record, winding: int, ratio: float) -> tuple[complex, tuple[str, ...]]:
        if not (number := record.whole(f"TAB{winding}", 0)):
            return 1, ()
        if number not in self._tables:
            return 1, (_NO_TABLE,)
        settings, factors = zip(*sorted(self._tables[number], key=lambda point: point[0]), strict=True)
        by_angle = abs(record.whole(f"COD{winding}", 0)) in (3, 5) or settings[0] < 0.5 or settings[-1] > 1.5
        setting = record.number(f"ANG{winding}", 0) if by_angle else ratio
        return complex(np.interp(setting, settings, factors)), (_CORRECTED,)


def _code(record: Record, key: str) -> int:
    """Which units a transformer's figures are in. Some programs write 0 for the default."""
    return 1 if record.whole(key, 1) == 0 else record.whole(key, 1, among=(1, 2, 3))


def _device_name(record: Record, buses: Sequence[str]) -> str:
    """A trailing comment is a name, and not a remark, if it is in /* */ or starts with one of the buses."""
    comment = record.comment[:200].strip()
    if bracketed := _BRACKETED.fullmatch(comment):
        return " ".join(bracketed[1].split())
    words = comment.strip("/[] ").split()
    return " ".join(words) if len(words) > 2 and words[0] in buses else record.text("NAME")


def unsupported(version: str) -> str:
    found = f"version {version}" if version.isdecimal() and len(version) < 4 else f"version {quoted(version)}"
    return f"is a PSS/E file of {found}, and only 29 to {NEWEST} are read; save it as version 33 to {NEWEST}"
