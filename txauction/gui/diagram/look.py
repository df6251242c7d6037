"""What the diagram says about a case: its colours, captions, tooltips and legend."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from PySide6.QtGui import QColor

from txauction.gui import theme
from txauction.gui.diagram.geometry import Item
from txauction.model.case import Case, Circuit, Plan, Pole
from txauction.model.clearing import LimitFlow, RaisedLimit
from txauction.model.money import format_money, format_mw

_MOST_NAMED = 4


class Stroke(NamedTuple):
    """How a circuit is drawn. Heavier strokes lie on top, and meaning never rests on colour alone."""

    colour: str
    weight: float = 1.0
    dashed: bool = False
    edge: str = ""  # a second colour along both sides


@dataclass(frozen=True, slots=True)
class Ramp:
    """A colour scale for the legend: from `low` up to 0, and from 0 up to `high`."""

    title: str
    low: str
    high: str
    below: tuple[QColor, ...]
    above: tuple[QColor, ...]


@dataclass(kw_only=True)
class Look:
    """Ids are those of lines and projects, except in `fills` and `bus_notes`."""

    case: Case
    plan: Plan = field(default_factory=dict)
    strokes: Mapping[str, Stroke]
    flows: Mapping[str, float] = field(default_factory=dict)  # arrows show their direction
    notes: Mapping[str, str] = field(default_factory=dict)  # written along a circuit, after its id
    uprates: Mapping[str, Stroke] = field(default_factory=dict)  # a diamond on the line
    crosses: Collection[str] = ()  # lines that are lost together with others
    callouts: Mapping[Item, str] = field(default_factory=dict)  # shown as far as there is room
    fills: Mapping[str, QColor] = field(default_factory=dict)
    bus_notes: Mapping[str, str] = field(default_factory=dict)
    details: Callable[[Item], Iterable[str]] = lambda _: ()  # the last lines of a tooltip
    legend: tuple[
        tuple[str, Stroke, str], ...
    ] = ()  # ("line", "diamond", "cross" or "square"; its stroke; its meaning)
    ramp: Ramp | None = None

    def describe(self, item: Item) -> str:
        row = next(row for row in self.case.rows(item.table) if row.id == item.id)
        if item.table == "buses":
            reference = "The reference bus" if row.id == self.case.reference_bus else ""
            lines = [f"Bus {row.id}", row.name, f"{row.kv:g} kV" if row.kv else "", reference]
        elif item.table == "lines":
            lines = [f"Line {row.id}", _circuit(row)]
            lines += [
                f"{project.id} raises it by {format_mw(project.raises[row.id])} a step"
                for project in self.case.projects
                if row.id in project.raises
            ]
            lines += [f"{project.id} would replace it" for project in self.case.projects if row.id in project.replaces]
            listed = [each for each in self.case.contingencies if row.id in each.lines]
            lines += [f"In contingency {each.id}: {some_of(each.lines)}" for each in listed[:_MOST_NAMED]]
        elif item.table == "links":
            lines = [f"Link {row.id}", _link(row), f"Scheduled at {format_mw(row.scheduled_mw)}"]
        else:
            step = "step" if row.link else "circuit"
            steps = f"Up to {len(row.costs)} {step}s" if row.costs[1:] else f"One {step}"
            lines = [f"Project {row.id}", row.circuit and _circuit(row.circuit), row.link and _link(row.link)]
            lines += [
                row.replaces and f"Replaces {some_of(row.replaces)}",
                f"{steps} for {format_money(row.costs[-1])}",
            ]
        return "\n".join(filter(None, [*lines, *self.details(item)]))


def _circuit(circuit: Circuit) -> str:
    limit = "unmonitored" if circuit.limit_mw is None else f"limit {format_mw(circuit.limit_mw)}"
    return f"{circuit.from_bus} → {circuit.to_bus}, {circuit.reactance:g} p.u., {limit}"


def _link(link: Pole) -> str:
    back = {0: " one way", link.limit_mw: " either way"}.get(link.backward_mw, f", {format_mw(link.backward_mw)} back")
    return f"{link.from_bus} → {link.to_bus}, up to {format_mw(link.limit_mw)}{back}"


def double_line(colour: str) -> Stroke:
    """How a link is drawn."""
    return Stroke(theme.colours().surface, 1.2, edge=colour)


def faint() -> str:
    """The colour of circuits that play no part, which must still be seen."""
    colours = theme.colours()
    return QColor(colours.outline).lighter(130 if colours.dark else 88).name()


def absent() -> Stroke:
    """A circuit that is out of service in the period shown."""
    return Stroke(theme.colours().disabled, 1.7, dashed=True)


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def condition(limit: LimitFlow) -> str:
    """When the flow occurs."""
    lost = f"if {limit.contingency} is lost" if limit.contingency else "with nothing lost"
    return lost if limit.period is None else f"in {limit.period} {lost}"


def out_of_service(case: Case, period: str | None) -> set[str]:
    """The lines and projects that play no part in a period. None is all periods together."""
    lines = {line for each in case.periods if each.id == period for line in (*each.lines_out, *each.links_out)}
    return lines | {each.id for each in case.projects if not each.in_service(period)}


def raise_notes(raised: Iterable[RaisedLimit], line: str) -> list[str]:
    """For a tooltip."""
    notes = [
        f"{name} raised to {format_mw(mw)}{'' if each.period is None else f' in {each.period}'}"
        for each in raised
        if each.element == line
        for name, mw in (("Limit", each.limit_mw), ("Emergency limit", each.emergency_mw))
        if mw is not None
    ]
    return notes[:_MOST_NAMED]
