"""The network in a PowerWorld auxiliary file (.aux), with the older or the concise names of their fields."""

import dataclasses
from collections import defaultdict

from txauction.exchange.networks.auxiliary import blocks
from txauction.exchange.networks.equipment import Branch, Equipment, Node, Record, check_size, unread_interfaces
from txauction.exchange.notes import Note
from txauction.model.problems import quoted

_BRANCH = (
    "BusNumFrom=BusNum BusNumTo=BusNum:1 Circuit=LineCircuit Status=LineStatus X=LineX Tap=LineTap=LineXFRatio "
    "LimitMVAA=LineAMVA LimitMVAB=LineAMVA:1=LineBMVA LimitMVAC=LineAMVA:2=LineCMVA Phase=LinePhase "
    "ByPass=SeriesCapStatus Monitor=LineMonEle Xxfbase=LineX:1 Tapxfbase=LineTap:1 XFMVABase ImpCorrTable=XFTableNum "
    "XFNomkVbaseFrom=XFNominalKV XFNomkVbaseTo=XFNominalKV:1 TapFixedFrom=XFFixedTap TapFixedTo=XFFixedTap:1"
)
# For each kind of object, how many of the first fields are its key; then the fields, each with its other names.
_FIELDS = {
    "bus": (
        1,
        "Number=BusNum Name=BusName NomkV=BusNomVolt Slack=BusSlack Type=BusCat Status=BusStatus AreaNumber=AreaNum "
        "ZoneNumber=ZoneNum OwnerNumber=OwnerNum",
    ),
    "branch": (3, _BRANCH),
    "load": (2, "BusNum ID=LoadID Status=LoadStatus MW=LoadMW SMW=LoadSMW IMW=LoadIMW ZMW=LoadZMW"),
    "area": (1, "Number=AreaNum Name=AreaName"),
    "3wxformer": (
        4,
        "BusNumPri=BusNum3W=BusIdentifier BusNumSec=BusNum3W:1=BusIdentifier:1 BusNumTer=BusNum3W:2=BusIdentifier:2 "
        "Circuit=LineCircuit",
    ),
    "interface": (1, "Name=FGName"),
    "sim_solution_options_value": (1, "Option=VariableName Value=ValueField"),
}
_NOT_READ = {
    "nomogram": "Nomograms were not read, so their limits are not applied",
    "dctransmissionline": "HVDC lines are not modelled, and were left out",
    "vscdcline": "Voltage-source HVDC lines are not modelled, and were left out",
    "mtdcrecord": "Multi-terminal HVDC lines are not modelled, and were left out",
    "multisectionline": "Multi-section groupings were not read: each section is a line, and a contingency, by itself",
    "3wxformer": "Three-winding transformers were read as their windings, around the file's own star buses",
    "script": "Script commands were not run",
}
_NOT_CORRECTED = "Its impedance correction table is not applied"
_MONITORED = "Marked as not monitored, but its ratings are applied"


def read(text: str, file: str) -> Equipment:
    equipment = Equipment(file, "PowerWorld")
    objects = _objects(text, file)
    for record in objects["sim_solution_options_value"].values():
        if record.text("Option").lower() in ("mvabase", "sbase"):
            equipment.base_mva = record.positive("Value", 100)
    for record in objects["bus"].values():
        kind = record.text("Type").lower()
        equipment.add_bus(
            Node(
                line=record.line,
                id=str(record.whole("Number")),
                name=record.text("Name"),
                kv=record.positive("NomkV", 0),
                swing=_says(record, "Slack", "yes", "no", default=False) or kind == "slack",
                in_service="disconnected" not in (kind, record.text("Status").lower()),
                area=record.text("AreaNumber") or None,
                zone=record.text("ZoneNumber") or None,
                owner=record.text("OwnerNumber") or None,
            )
        )
    for record in objects["load"].values():
        if _says(record, "Status", "closed", "open", default=True):
            parts = ("SMW", "IMW", "ZMW") if record.text("SMW") else ("MW",)
            equipment.loads[equipment.bus(record, "BusNum").id] += sum(record.number(part, 0) for part in parts)
    equipment.branches += (_branch(record, equipment) for record in objects["branch"].values())
    _check_windings(list(objects["3wxformer"].values()), equipment)
    equipment.area_names = {record.text("Number"): record.text("Name") for record in objects["area"].values()}
    equipment.notes += [Note(sentence) for kind, sentence in _NOT_READ.items() if objects[kind]]
    if interfaces := [record.text("Name") or f"line {record.line}" for record in objects["interface"].values()]:
        equipment.notes.append(unread_interfaces(interfaces))
    return equipment


def _says(record: Record, key: str, yes: str, no: str, *, default: bool) -> bool:
    word = record.text(key).lower()
    if word not in (yes, no, ""):
        raise record.fault(f"{key} of this {record.noun} is {quoted(record.text(key))}, not {yes} or {no}")
    return word == yes if word else default


def _objects(text: str, file: str) -> defaultdict[str, dict[tuple[str, ...], Record]]:
    """By kind and key. A later block adds to, or changes, the fields that an earlier one gave."""
    objects: defaultdict[str, dict[tuple[str, ...], Record]] = defaultdict(dict)
    for block in blocks(text, file):
        kind = block.kind
        if kind not in _FIELDS:
            objects[kind] |= {(): Record(file, block.line, kind, {})} if block.body.strip() else {}
            continue
        size, known = _FIELDS[kind]
        keys = [names.split("=")[0] for names in known.split()[:size]]
        for record in block.records(known):
            key = tuple(record.text(name).upper() for name in keys)
            if kind == "interface" and not any(key):  # it may go by a field that is not read
                key = (str(record.line),)
            if kind == "branch":
                key = (*sorted(key[:2]), key[2] or "1")
            if earlier := objects[kind].get(key):
                if earlier.line >= block.line:
                    raise record.fault(f"this {kind} is already on line {earlier.line}; keep one of the two")
                if earlier.text("BusNumFrom") != record.text("BusNumFrom"):
                    raise record.fault(f"this {kind} is on line {earlier.line} with its buses the other way round")
                record = dataclasses.replace(earlier, fields={**earlier.fields, **record.fields})
            objects[kind][key] = record
            check_size(file, len(objects["bus"]), len(objects["branch"]))
    return objects


def _branch(record: Record, equipment: Equipment) -> Branch:
    one, other = equipment.bus(record, "BusNumFrom"), equipment.bus(record, "BusNumTo")
    if record.text("X") or not record.text("Xxfbase"):
        reactance = record.number("X") * record.positive("Tap", 1)
    else:  # on the transformer's own base, where the variable tap moves the fixed one
        reactance = record.number("Xxfbase") * equipment.base_mva / record.positive("XFMVABase", equipment.base_mva)
        reactance *= record.positive("TapFixedFrom", 1) + record.positive("Tapxfbase", 1) - 1
        reactance *= record.positive("TapFixedTo", 1)
        for key, bus in (("XFNomkVbaseFrom", one), ("XFNomkVbaseTo", other)):
            reactance *= record.positive(key, bus.kv) / bus.kv if bus.kv else 1
    remarks = {
        _NOT_CORRECTED: record.whole("ImpCorrTable", 0),
        _MONITORED: not _says(record, "Monitor", "yes", "no", default=True),
    }
    return Branch(
        line=record.line,
        ends=(one.id, other.id),
        circuit=record.text("Circuit", "1"),
        reactance=0 if record.text("ByPass").lower() in ("yes", "bypassed") else reactance,
        ratings=record.ratings("LimitMVAA", "LimitMVAB", "LimitMVAC"),
        in_service=_says(record, "Status", "closed", "open", default=True),
        shift=record.number("Phase", 0),
        remarks=tuple(remark for remark, applies in remarks.items() if applies),
    )


def _check_windings(transformers: list[Record], equipment: Equipment) -> None:
    """A three-winding transformer is read from the three branches that meet at its star bus."""
    neighbours: defaultdict[tuple[str, str | None], set[str]] = defaultdict(set)  # by bus and circuit
    for branch in equipment.branches:
        for one, other in (branch.ends, branch.ends[::-1]):
            neighbours[one, branch.circuit].add(other)
    for record in transformers:
        buses = {equipment.bus(record, key).id for key in ("BusNumPri", "BusNumSec", "BusNumTer")}
        circuit = record.text("Circuit", "1")
        if not any(neighbours[star, circuit] == buses for star in neighbours[min(buses), circuit]):
            raise record.fault("this transformer's windings are not among the branches; save the case as a RAW file")
