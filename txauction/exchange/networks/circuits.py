"""Branches, transformers and switches as the circuits of a DC model."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from txauction.exchange.networks.source import Item
from txauction.exchange.notes import Note
from txauction.model import limits
from txauction.model.case import Bus, Circuit, Line, Project

# Far below any real line, so a tie barely moves a shift factor, and still a hundred times the least allowed.
TIE_REACTANCE = 1e-5

_OUT = "Out of service, and left out"
_AT_DEAD_BUS = "Left out with an out-of-service bus"
_LOOP = "Joins a bus to itself, and left out"
_TIE = f"Zero reactance, taken as {TIE_REACTANCE:.5f} p.u."
_SHIFT = "Phase shift angle ignored"
_CORRECTED = "Impedance correction applied at the present tap or angle"
_UNMONITORED = "No normal rating, so unmonitored"
_LOW_EMERGENCY = "Emergency rating below the normal rating, kept as given"
_STAR = "Three-winding transformers, each a star bus and a line per winding; N-1 loses one winding at a time"
_HVDC = "HVDC lines are not modelled, and were left out"


def tidy(value: float) -> float:
    """Without the noise of binary arithmetic: 0.1 × 1.1 is 0.11."""
    return float(f"{value:.12g}")


class Circuits:
    """Converts equipment, and records everything that it leaves out or approximates."""

    def __init__(self, dead_buses: list[str], emergency_rating: str) -> None:
        self.lines: list[Line] = []
        self.projects: list[Project] = []
        self.star_buses: list[Bus] = []
        self._dead = set(dead_buses)
        self._emergency = ("rate_b", "rate_c") if emergency_rating == "b" else ("rate_c", "rate_b")
        self._uses: Counter[tuple[Any, ...]] = Counter()
        self._noted: defaultdict[str, list[str]] = defaultdict(list)
        for bus in dead_buses:
            self._noted[_OUT].append(f"bus {bus}")

    def notes(self) -> list[Note]:
        return [Note(text, items) for text, items in self._noted.items()]

    def add_branch(self, branch: Item, numbered: bool) -> None:
        """`numbered` formats have no circuit ids, so parallel circuits are numbered in the order of the file."""
        label = None if numbered else branch["extras"].get("id", "1")
        self._add_line(self._id("", (branch["from"], branch["to"]), label), branch)

    def add_switch(self, switch: Item) -> None:
        extras = switch.get("extras", {})
        branch = {
            **switch,
            "x": extras.get("psse_xpu", 0),
            "in_service": switch["closed"],
            "rate_a": switch["thermal_rating"],
            "rate_b": extras.get("psse_rate2"),
            "rate_c": extras.get("psse_rate3"),
        }
        self._add_line(self._id("switch-", (switch["from"], switch["to"]), extras.get("psse_ckt")), branch)

    def add_candidate(self, branch: Item) -> None:
        project_id = self._id("new-", (branch["from"], branch["to"]), None)
        if fields := self._circuit(project_id, branch):
            self.projects.append(Project(id=project_id, costs=(branch["cost"],), circuit=Circuit(**fields)))

    def add_hvdc(self, link: Item) -> None:
        self._noted[_HVDC].append(self._id("dc-", (link["from"], link["to"]), None))

    def add_three_winding(self, transformer: Item) -> None:
        windings, extras = transformer["windings"], transformer["extras"]
        name = self._id("", tuple(winding["bus"] for winding in windings), extras.get("id", "1"))
        if not transformer["in_service"]:
            self._noted[_OUT].append(name)
            return
        star, before = f"{name}-star", len(self.lines)
        for index, (winding, reactance) in enumerate(zip(windings, _star_reactances(transformer), strict=True)):
            branch = {
                **winding,
                "from": winding["bus"],
                "to": star,
                "x": reactance,
                "in_service": extras.get("winding_in_service", [True] * 3)[index],
                "extras": {"impedance_correction": (extras.get("impedance_correction") or [None] * 3)[index]},
            }
            self._add_line(f"{name}-w{index + 1}", branch)
        if len(self.lines) > before:
            self.star_buses.append(Bus(id=star, name=f"{transformer.get('name') or name} star point"))
            self._noted[_STAR].append(name)

    def _id(self, prefix: str, buses: tuple[Any, ...], label: str | None) -> str:
        # Circuits out of service are counted too, so that switching one never renames another.
        key = (prefix, *sorted(map(str, buses)), label)
        self._uses[key] += 1
        use = self._uses[key]
        circuit = str(use) if label is None else label.strip() + (f"#{use}" if use > 1 else "")
        return f"{prefix}{'-'.join(map(str, buses))}-{circuit}"

    def _add_line(self, line_id: str, branch: Item) -> None:
        if fields := self._circuit(line_id, branch):
            self.lines.append(Line(id=line_id, **fields))

    def _circuit(self, name: str, branch: Item) -> dict[str, Any] | None:
        one, other = str(branch["from"]), str(branch["to"])
        dead = one in self._dead or other in self._dead
        if reason := (_OUT if not branch["in_service"] else _AT_DEAD_BUS if dead else _LOOP if one == other else None):
            self._noted[reason].append(name)
            return None
        tap, shift = float(branch.get("tap") or 1), float(branch.get("shift") or 0)
        reactance = float(branch["x"]) * tap
        if shift:
            self._noted[_SHIFT].append(f"{name} ({shift:g}°)")
        if table := branch.get("extras", {}).get("impedance_correction"):
            reactance *= _correction(table, shift if table["variable"] == "angle" else tap)
            self._noted[_CORRECTED].append(name)
        if abs(reactance) < limits.MIN_REACTANCE:
            reactance = TIE_REACTANCE
            self._noted[_TIE].append(name)
        normal, first, second = (_rating(branch.get(key)) for key in ("rate_a", *self._emergency))
        emergency = first or second
        if normal is None:
            self._noted[_UNMONITORED].append(name)
        elif emergency and emergency < normal:
            self._noted[_LOW_EMERGENCY].append(name)
        if second and not first:
            wanted, used = (key[-1].upper() for key in self._emergency)
            self._noted[f"No rating {wanted}, so rating {used} is the emergency limit"].append(name)
        ends = {"from_bus": one, "to_bus": other}
        return {**ends, "reactance": tidy(reactance), "limit_mw": normal, "emergency_mw": emergency}


def _rating(value: Any) -> float | None:
    """None for 0, and for the huge figures that also mean "no limit"."""
    rating = float(value or 0)
    return None if rating == 0 or rating > limits.MAX_MW else rating


def _star_reactances(transformer: Item) -> Iterator[float]:
    x12, x23, x31 = (float(pair["x"]) for pair in transformer["z"])
    yield from ((x12 + x31 - x23) / 2, (x12 + x23 - x31) / 2, (x23 + x31 - x12) / 2)


def _correction(table: Item, setting: float) -> float:
    settings, factors = zip(*sorted((point["value"], point["factor_re"]) for point in table["points"]), strict=True)
    return float(np.interp(setting, settings, factors))
