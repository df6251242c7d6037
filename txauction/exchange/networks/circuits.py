"""Branches, transformers and switches as the circuits of a DC model."""

import dataclasses
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from txauction.exchange.networks.equipment import Branch, Equipment, Flowgate, ThreeWinding
from txauction.exchange.notes import Note
from txauction.model import limits
from txauction.model.case import Bus, Circuit, Interface, Line, Project

# Far below any real line, so a tie barely moves a shift factor, and still a hundred times the least allowed.
TIE_REACTANCE = 1e-5
STAR = "-star"
SWITCH = "switch-"

_OUT = "Out of service, and left out"
_AT_DEAD_BUS = "Left out with an out-of-service bus"
_LOOP = "Joins a bus to itself, and left out"
_TIE = f"Zero reactance, taken as {TIE_REACTANCE:.5f} p.u."
_SHIFT = "Phase shift angle ignored"
_UNMONITORED = "No normal rating, so unmonitored"
_LOW_EMERGENCY = "Emergency rating below the normal rating, kept as given"
_STAR = "Three-winding transformers, each a star bus and a line per winding; N-1 loses one winding at a time"
_REPEATED = "Has the buses and circuit id of an earlier branch, and was kept beside it"
_EMPTY_INTERFACE = "Interfaces with no line in service were left out"


def tidy(value: float) -> float:
    """Without the noise of binary arithmetic: 0.1 × 1.1 is 0.11."""
    return float(f"{value:.12g}")


class Circuits:
    """Converts equipment, and records everything that it leaves out or approximates."""

    def __init__(self, equipment: Equipment, emergency_rating: str) -> None:
        self.lines: list[Line] = []
        self.projects: list[Project] = []
        self.interfaces: list[Interface] = []
        self.out_of_service: list[Line] = []  # by which a list's entry is known to be no mistake
        self.star_buses: list[Bus] = []
        self.line_in_file: dict[str, int] = {}
        self._dead = dict.fromkeys(bus.id for bus in equipment.buses.values() if not bus.in_service)
        self._emergency = ("B", "C") if emergency_rating == "b" else ("C", "B")
        self._uses: Counter[tuple[Any, ...]] = Counter()
        self._noted: defaultdict[str, list[str]] = defaultdict(list)
        self._by_row: dict[int | None, str] = {}
        for bus in self._dead:
            self._noted[_OUT].append(f"bus {bus}")
        for branch in equipment.branches:
            if branch.cost is None:
                prefix = SWITCH if branch.is_switch else ""
                self._add_line(branch.id or self._id(prefix, branch.ends, branch.circuit), branch)
            elif fields := self._circuit(name := self._id("new-", branch.ends, None), branch):
                self.projects.append(Project(id=name, costs=(Decimal(branch.cost),), circuit=Circuit(**fields)))
        for transformer in equipment.three_windings:
            self._add_three_winding(transformer)
        for flowgate in equipment.flowgates:
            self.interfaces += self._interfaces(flowgate)

    def notes(self) -> list[Note]:
        return [Note(text, items) for text, items in self._noted.items()]

    def _add_three_winding(self, transformer: ThreeWinding) -> None:
        name = self._id("", tuple(winding.ends[0] for winding in transformer.windings), transformer.circuit)
        star, before = name + STAR, len(self.lines)
        windings = {
            f"{name}-w{number}": dataclasses.replace(winding, ends=(winding.ends[0], star))
            for number, winding in enumerate(transformer.windings, 1)
        }
        if not any(winding.in_service for winding in transformer.windings):
            self._noted[_OUT].append(name)
            self.out_of_service += map(_named_only, windings, windings.values(), strict=False)
            return
        for line_id, winding in windings.items():
            self._add_line(line_id, winding)
        if len(self.lines) > before:
            self.star_buses.append(Bus(id=star, name=f"{transformer.name or name} star point"))
            self._noted[_STAR].append(name)

    def _interfaces(self, flowgate: Flowgate) -> Iterator[Interface]:
        """One for each direction that has a bound, since an interface limits only one."""
        factors: defaultdict[str, float] = defaultdict(float)
        for row in flowgate.rows:
            if line := self._by_row.get(abs(row)):
                factors[line] += math.copysign(1, row)
        if not factors:
            self._noted[_EMPTY_INTERFACE].append(flowgate.id)
            return
        for suffix, sign, limit in (("", 1, flowgate.upper), ("-reverse", -1, 0 - flowgate.lower)):
            if limit <= limits.MAX_MW:
                lines = {line: sign * factor for line, factor in factors.items()}
                yield Interface(id=flowgate.id + suffix, limit_mw=limit, lines=lines)

    def _id(self, prefix: str, buses: tuple[str, ...], label: str | None) -> str:
        # Circuits out of service are counted too, so that switching one never renames another.
        key = (prefix, *sorted(buses), label)
        self._uses[key] += 1
        use = self._uses[key]
        name = f"{prefix}{'-'.join(buses)}-{use if label is None else label}"
        if label is not None and use > 1:
            name += f"#{use}"
            self._noted[_REPEATED].append(name)
        return name

    def _add_line(self, line_id: str, branch: Branch) -> None:
        if fields := self._circuit(line_id, branch):
            # No flow depends on the length, so one that makes no sense is passed over.
            fields["length_miles"] = branch.miles if 0 < branch.miles <= limits.MAX_NUMBER else None
            self.lines.append(Line(id=line_id, name=branch.name or None, branch_row=branch.row, **fields))
            self._by_row[branch.row] = line_id
        else:
            self.out_of_service.append(_named_only(line_id, branch))

    def _circuit(self, name: str, branch: Branch) -> dict[str, Any] | None:
        one, other = branch.ends
        dead = one in self._dead or other in self._dead
        if reason := (_OUT if not branch.in_service else _AT_DEAD_BUS if dead else _LOOP if one == other else None):
            self._noted[reason].append(name)
            return None
        self.line_in_file[name] = branch.line
        for remark in branch.remarks:
            self._noted[remark].append(name)
        if branch.shift:
            self._noted[_SHIFT].append(f"{name} ({branch.shift:g}°)")
        reactance = branch.reactance
        if abs(reactance) < limits.MIN_REACTANCE:
            reactance = TIE_REACTANCE
            self._noted[_TIE].append(name)
        rated = dict(zip("ABC", map(_rating, branch.ratings), strict=True))
        wanted, other_choice = self._emergency
        normal, emergency = rated["A"], rated[wanted] or rated[other_choice]
        if branch.carries_nothing:
            normal = 0.0
        if normal is None:
            self._noted[_UNMONITORED].append(name)
        elif emergency and emergency < normal:
            self._noted[_LOW_EMERGENCY].append(name)
        if emergency and not rated[wanted]:
            self._noted[f"No rating {wanted}, so rating {other_choice} is the emergency limit"].append(name)
        ends = {"from_bus": one, "to_bus": other}
        return {**ends, "reactance": tidy(reactance), "limit_mw": normal, "emergency_mw": emergency}


def _named_only(line_id: str, branch: Branch) -> Line:
    """Only what a list could name it by."""
    one, other = branch.ends
    name = branch.name or None
    return Line(id=line_id, name=name, branch_row=branch.row, from_bus=one, to_bus=other, reactance=1, limit_mw=None)


def _rating(rating: float) -> float | None:
    """None for 0, and for the huge figures that also mean "no limit"."""
    return None if rating == 0 or rating > limits.MAX_MW else rating
