"""MATPOWER case files, versions 1 and 2, with interface limits and the PowerModels extensions."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import filterfalse

from txauction.exchange.networks.equipment import (
    Branch,
    DcLine,
    Equipment,
    Flowgate,
    Node,
    Record,
    check_size,
    dc_line_names,
    dc_lines_left_out,
    fault,
    figure,
    zero_type_notes,
)
from txauction.exchange.networks.matpower_code import NETWORK, assignments
from txauction.exchange.notes import Note
from txauction.model import limits
from txauction.model.problems import BadInput, quoted

_BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax"
# Each matrix's columns, and how many of them a row must have.
_COLUMNS = {
    "bus": ("bus_i bus_type pd qd gs bs bus_area vm va base_kv zone", 13),
    "branch": (_BRANCH, 11),
    "ne_branch": (f"{_BRANCH} construction_cost", 14),
    "switch": ("f_bus t_bus psw qsw state thermal_rating status", 5),
    "dcline": ("f_bus t_bus br_status pf pt qf qt vf vt pmin pmax", 2),
    "if.map": ("interface branch", 2),
    "if.lims": ("interface lower upper", 3),
}
_EXTENSIONS = ("ne_branch", "switch")  # a comment may name their columns
_NO_PART = {"version", "baseMVA", "gen", "gencost", "gentype", "genfuel", "gen_name", "areas", "dclinecost", "storage"}
_LITERAL = re.compile(r"[-+]?(?:[\d.]++(?:[ed][-+]?\d++)?|inf|nan)|'[^']*'", re.IGNORECASE)
_ANGLE_LIMITS = "Limits on the angle across a branch are not applied"


def read(text: str, file: str) -> Equipment:
    return _Case(text, file).read()


class _Case:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._file = text, file
        self._found = assignments(text, file)
        self._fields = self._found.fields
        self._equipment = Equipment(file, "MATPOWER" if self._found.version == 2 else "MATPOWER version 1")

    def read(self) -> Equipment:
        equipment = self._equipment
        for name in ("bus", "branch", "baseMVA"):
            if name not in self._fields:
                wanted = f"mpc.{name}" if self._found.version == 2 else name
                last = self._text.rstrip().count("\n") + 1
                raise fault(self._file, last, f"the file ends without setting {wanted}")
        check_size(self._file, *(self._fields[name].count_rows(limits.MAX_ROWS + 1) for name in ("bus", "branch")))
        base = self._fields["baseMVA"]
        equipment.base_mva = Record(self._file, base.line, "case", {"baseMVA": base.value}).positive("baseMVA", 100)
        self._read_buses()
        equipment.branches += (self._branch(record, row) for row, record in enumerate(self._records("branch"), 1))
        equipment.flowgates += self._flowgates(len(equipment.branches))
        equipment.branches += map(self._switch, self._records("switch"))
        equipment.branches += (self._branch(record, None) for record in self._records("ne_branch"))
        if dc_lines := list(self._records("dcline")):
            ends = [(record.text("f_bus"), record.text("t_bus")) for record in dc_lines]
            equipment.dc_notes.append(dc_lines_left_out(dc_line_names(ends)))
            equipment.dc_lines = lambda: list(map(self._dc_line, dc_lines))
        self._name_the_rest()
        return equipment

    def _dc_line(self, record: Record) -> DcLine:
        def bound(key: str) -> float:
            text = record.text(key)
            return float(text) if text.lstrip("+-").lower() == "inf" else record.number(key)

        return DcLine(
            ends=(self._equipment.bus(record, "f_bus").id, self._equipment.bus(record, "t_bus").id),
            most=bound("pmax"),
            least=bound("pmin"),
            scheduled=record.number("pf"),
            in_service=record.number("br_status") > 0,
        )

    def _records(self, name: str) -> Iterator[Record]:
        if not (statement := self._fields.get(name)):
            return
        names, least = _COLUMNS[name]
        declared = name in _EXTENSIONS and re.search(rf"%column_names%([^\n]*+)\s*+\w+\.{name}\s*=", self._text)
        columns = (declared[1] if declared else names).split()
        least = len(columns) if declared else least
        for line, cells in statement.rows():
            record = Record(self._file, line, f"row of {statement.target}", dict(zip(columns, cells, strict=False)))
            # Even in a column that is not needed, a calculation could move the later ones along.
            if odd := next(filterfalse(_LITERAL.fullmatch, cells), None):
                raise record.fault(f"this {record.noun} has {quoted(odd)}, and MATLAB code is not run; write a figure")
            if len(cells) < least:
                raise record.fault(f"this {record.noun} has {len(cells)} columns, and needs {least}")
            yield record

    def _read_buses(self) -> None:
        records = list(self._records("bus"))
        for record, name in zip(records, self._bus_names(len(records)), strict=True):
            kind, bus = record.whole("bus_type", among=range(5)), str(record.whole("bus_i"))
            self._equipment.add_bus(
                Node(
                    line=record.line,
                    id=bus,
                    name=" ".join(name.split()),
                    kv=record.positive("base_kv", 0),
                    swing=kind == 3,
                    in_service=kind != 4,
                    area=str(record.whole("bus_area")),
                    zone=str(record.whole("zone")),
                )
            )
            self._equipment.loads[bus] = record.number("pd")
        untyped = [record.text("bus_i") for record in records if record.whole("bus_type") == 0]
        self._equipment.notes += zero_type_notes(untyped)

    def _bus_names(self, count: int) -> list[str]:
        if statement := self._fields.get("bus_name"):
            names = statement.names()
            if names is not None and len(names) == count:
                return names
            cause = "is not a plain list of names" if names is None else f"has {len(names):,} names for {count:,} buses"
            self._equipment.notes.append(Note(f"{statement.target} (line {statement.line}) {cause}, and was not read"))
        return [""] * count

    def _ends(self, record: Record) -> tuple[str, str]:
        return self._equipment.bus(record, "f_bus").id, self._equipment.bus(record, "t_bus").id

    def _branch(self, record: Record, row: int | None) -> Branch:
        """With no row, a candidate."""
        if row is None:
            record.number("construction_cost")
        angles = (_bound(record, "angmin"), _bound(record, "angmax")) if self._found.version == 2 else ()
        return Branch(
            line=record.line,
            ends=self._ends(record),
            reactance=record.number("br_x") * record.positive("tap", 1),
            ratings=tuple(_rating(record, key) for key in ("rate_a", "rate_b", "rate_c")),
            in_service=record.whole("br_status", 1, among=(0, 1)) == 1,
            shift=record.number("shift", 0),
            row=row,
            remarks=(_ANGLE_LIMITS,) if any(0 < abs(angle) < 360 for angle in angles) else (),
            cost=record.text("construction_cost").lower().replace("d", "e") if row is None else None,
        )

    def _switch(self, record: Record) -> Branch:
        return Branch(
            line=record.line,
            ends=self._ends(record),
            reactance=0,
            ratings=(_rating(record, "thermal_rating"), 0, 0),
            in_service=record.number("state") != 0 and record.number("status", 1) != 0,
            is_switch=True,
        )

    def _flowgates(self, branches: int) -> Iterator[Flowgate]:
        members: defaultdict[int, list[int]] = defaultdict(list)
        for record in self._records("if.map"):
            if not 1 <= abs(row := record.whole("branch")) <= branches:
                raise record.fault(f"this {record.noun} names branch {abs(row)}, but there are {branches:,}")
            members[record.whole("interface")].append(row)
        limited: set[int] = set()
        for record in self._records("if.lims"):
            number, lower, upper = record.whole("interface"), _bound(record, "lower"), _bound(record, "upper")
            if number in limited:
                raise record.fault(f"interface {number} already has limits; keep one of the two rows")
            if number not in members:
                raise record.fault(f"interface {number} has limits, but no branch in mpc.if.map")
            if lower > upper:
                raise record.fault(f"the lower limit of interface {number} is above its upper limit")
            limited.add(number)
            yield Flowgate(f"if-{number}", tuple(members[number]), lower, upper)
        if unlimited := [f"if-{number}" for number in members if number not in limited]:
            self._equipment.notes.append(Note("Interfaces with no row in mpc.if.lims were left out", unlimited))

    def _name_the_rest(self) -> None:
        unknown, irregular = [], []
        for name, statement in self._fields.items():
            place = f"{statement.target} (line {statement.line})"
            if name not in {*NETWORK, *_NO_PART, "dcline", "bus_name"}:
                unknown.append(place)
            elif name in ("gen", "gencost"):
                try:
                    for _ in statement.rows():
                        pass
                except BadInput:
                    irregular.append(place)
        for text, items in (
            ("Not read, so any limits that they hold are not applied", unknown),
            ("Calculated or ragged, but with no part in the auction", irregular),
            ("MATLAB code is not run, so its changes to these were not made", self._found.not_run),
        ):
            self._equipment.notes += [Note(text, items)] if items else []


def _bound(record: Record, key: str) -> float:
    """A figure that may be infinite, or absent."""
    text = record.text(key).lower()
    if figure(text) is None and text.lstrip("+-") == "inf":
        return -math.inf if text.startswith("-") else math.inf
    return record.number(key, 0)


def _rating(record: Record, key: str) -> float:
    return 0 if _bound(record, key) == math.inf else record.positive(key, 0)
