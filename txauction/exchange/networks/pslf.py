"""PSLF .epc files."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterator

from txauction.exchange.networks.equipment import (
    Branch,
    Equipment,
    Node,
    Record,
    ThreeWinding,
    check_size,
    fault,
    star_reactances,
    unread_interfaces,
)
from txauction.exchange.notes import Note
from txauction.model.problems import quoted

_TOKEN = re.compile(r'"[^"]*"|[:"]|[^\s:",]+')
_HEADING = re.compile(r"\s*([a-z][a-z ]{0,30}?) data\b\s*(?:\[\s*(\d{1,9})\s*\])?", re.IGNORECASE)
_ENDS = "from - - to - - ck"
# The fields before and after a record's colon.
_LAYOUTS = {
    "bus": ("number name kv", "type - - - area zone - - - - - - owner"),
    "load": ("bus", "st mw - mw_i - mw_z"),
    "area": ("number name", ""),
    "interface": ("number name", ""),
    "branch": (f"{_ENDS} section", "st - react - rate1 rate2 rate3" + " -" * 33 + " ohms"),
    "transformer": (
        _ENDS,
        "st - - - - zt - - - tert - - - - tbase - ps_x - pt_x - ts_x vnomp vnoms vnomt anglp - - rate1 rate2 rate3"
        + " -" * 7
        + " tapp tapfp tapfs tapft"
        + " -" * 24
        + " ohms tbasept tbasets angls anglt rates1 rates2 rates3 ratet1 ratet2 ratet3",
    ),
}
_NOT_READ = {
    "dc line": "HVDC lines are not modelled, and were left out",
    "breaker": "Breakers listed apart from the branches were not read",
}
_SECTIONS = "Sections in series became one line, with the lowest of their ratings"
_NOT_CORRECTED = "Its impedance correction table is not applied"


def read(text: str, file: str) -> Equipment:
    equipment = Equipment(file, "PSLF")
    sections = _sections(text, equipment)
    for record in sections["bus"]:
        kind = record.whole("type", 1)
        area, zone, owner = (str(record.whole(key, 1)) for key in ("area", "zone", "owner"))
        equipment.add_bus(
            Node(
                line=record.line,
                id=str(record.whole("number")),
                name=record.text("name"),
                kv=record.positive("kv", 0),
                swing=kind == 0,
                in_service=abs(kind) != 4,
                area=area,
                zone=zone,
                owner=owner,
            )
        )
    for record in sections["load"]:
        if record.whole("st", 1) > 0:
            equipment.loads[equipment.bus(record, "bus").id] += sum(record.number(k, 0) for k in ("mw", "mw_i", "mw_z"))
    equipment.branches += _lines(sections["branch"], equipment)
    for record in sections["transformer"]:
        _add_transformer(record, equipment)
    equipment.area_names = {record.text("number"): record.text("name") for record in sections["area"]}
    equipment.notes += [Note(sentence) for section, sentence in _NOT_READ.items() if sections[section]]
    if interfaces := [record.text("name") or record.text("number") for record in sections["interface"]]:
        equipment.notes.append(unread_interfaces(interfaces))
    return equipment


def _sections(text: str, equipment: Equipment) -> defaultdict[str, list[Record]]:
    file, sections = equipment.file, defaultdict[str, list[Record]](list)
    counts: dict[str, tuple[int, int]] = {}  # the line of a section's heading, and the records that it announces
    lines = enumerate(text.split("\n"), 1)
    section, number = None, 1
    for number, line in lines:
        words = " ".join(line.lower().split())
        if not words or words.startswith("#"):
            continue
        if words == "end":
            break
        if words in ("title", "comments", "solution parameters"):
            for at, entry in lines:
                if entry.strip() == "!":
                    break
                if words == "solution parameters" and entry.lower().split()[:1] == ["sbase"]:
                    base = Record(file, at, "file", {"sbase": "".join(entry.split()[1:2])})
                    equipment.base_mva = base.positive("sbase", 100)
        elif heading := _HEADING.match(words):
            section = heading[1]
            if heading[2] and section in _LAYOUTS:
                counts[section] = number, len(sections[section]) + int(heading[2])
        elif section is None:
            raise fault(file, number, f'{quoted(line.strip())} is not a heading of an .epc file, such as "bus data"')
        else:
            parts = [line.rstrip()]
            while parts[-1].endswith("/"):
                parts[-1:] = parts[-1][:-1], next(lines, (0, ""))[1].rstrip()
            sections[section].append(_record(" ".join(parts), section, file, number))
            check_size(file, len(sections["bus"]), len(sections["branch"]) + len(sections["transformer"]))
    else:
        raise fault(file, number, 'the file ends without its last line, "end"; it may be cut short')
    for name, (number, count) in counts.items():
        if len(sections[name]) != count:
            raise fault(file, number, f"announces {count:,} records of {name} data, but {len(sections[name]):,} follow")
    return sections


def _record(text: str, section: str, file: str, line: int) -> Record:
    if section not in _LAYOUTS:
        return Record(file, line, section, {})
    tokens, (before, after) = _TOKEN.findall(text), _LAYOUTS[section]
    if '"' in tokens:
        raise fault(file, line, f"a quote in this {section} is never closed")
    if after and ":" not in tokens:
        raise fault(file, line, f"this {section} has no colon between its names and its figures")
    colon = tokens.index(":") if after else len(tokens)
    pairs = (*zip(before.split(), tokens[:colon], strict=False), *zip(after.split(), tokens[colon + 1 :], strict=False))
    return Record(file, line, section, {name: token.strip('"') for name, token in pairs})


def _lines(records: list[Record], equipment: Equipment) -> Iterator[Branch]:
    """A line's sections are records with the same buses and circuit."""
    lines: defaultdict[tuple[object, ...], dict[int, Branch]] = defaultdict(dict)
    for record in records:
        one, other = equipment.bus(record, "from"), equipment.bus(record, "to")
        status, reactance = record.whole("st", 1), record.number("react")
        if record.whole("ohms", 0, among=(0, 1)):
            if not one.kv:
                raise record.fault(f"this branch is given in ohms, but bus {one.id} has no base kV")
            reactance *= equipment.base_mva / one.kv / one.kv
        branch = Branch(
            line=record.line,
            ends=(one.id, other.id),
            circuit=record.text("ck", "1"),
            reactance=0 if status == 2 else reactance,  # bypassed
            ratings=record.ratings("rate1", "rate2", "rate3"),
            in_service=status > 0,
        )
        sections, number = lines[*sorted(branch.ends), branch.circuit], record.whole("section", 1)
        if number in sections:
            raise record.fault(f"section {number} of this branch is already on line {sections[number].line}")
        sections[number] = branch
    for sections in lines.values():
        parts = list(sections.values())
        yield dataclasses.replace(
            parts[0],
            reactance=sum(part.reactance for part in parts),
            ratings=tuple(min(filter(None, (part.ratings[at] for part in parts)), default=0) for at in range(3)),
            in_service=all(part.in_service for part in parts),
            remarks=(_SECTIONS,) if len(parts) > 1 else (),
        )


def _add_transformer(record: Record, equipment: Equipment) -> None:
    if record.whole("ohms", 0):
        raise record.fault("this transformer's impedance is in ohms; save the case with impedances per unit")
    buses = [equipment.bus(record, key) for key in ("from", "to", *(["tert"] if record.whole("tert", 0) > 0 else []))]
    taps = [record.positive(f"tapf{side}", 1) for side in "pst"]
    taps[0] += record.positive("tapp", 1) - 1  # the variable tap moves the fixed one
    ratios = [
        tap * (record.positive(f"vnom{side}", bus.kv) / bus.kv if bus.kv else 1)
        for tap, side, bus in zip(taps, "pst", buses, strict=False)
    ]
    base = record.positive("tbase", equipment.base_mva)

    def between(pair: str) -> float:
        return record.number(f"{pair}_x") * equipment.base_mva / record.positive(f"tbase{pair}", base)

    status = record.whole("st", 1, among=() if len(buses) == 2 else (0, 1, -4))
    first = Branch(
        line=record.line,
        ends=(buses[0].id, buses[1].id),
        circuit=record.text("ck", "1"),
        reactance=between("ps") * ratios[0] * ratios[1],
        ratings=record.ratings("rate1", "rate2", "rate3"),
        in_service=status > 0,
        shift=record.number("anglp", 0),
        remarks=(_NOT_CORRECTED,) if record.whole("zt", 0) else (),
    )
    if len(buses) == 2:
        equipment.branches.append(first)
        return
    reactances = star_reactances(between("ps"), between("ts"), between("pt"))
    windings = (
        dataclasses.replace(
            first,
            ends=(bus.id,),
            reactance=reactance * ratio,
            ratings=record.ratings(*(f"rate{side.strip('p')}{rating}" for rating in "123")),
            shift=record.number(f"angl{side}", 0),
        )
        for bus, reactance, ratio, side in zip(buses, reactances, ratios, "pst", strict=True)
    )
    equipment.three_windings.append(ThreeWinding(record.text("ck", "1"), "", tuple(windings)))
