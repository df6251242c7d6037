"""How loaded the existing rights leave the network, worked out off the event loop."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QObject, Signal

from txauction.grid.feasibility import FlowCheck, check_flows
from txauction.grid.topology import bridges
from txauction.gui import background, theme
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.look import Look, Stroke, condition, faint
from txauction.model import edits
from txauction.model.case import Case
from txauction.model.money import format_mw
from txauction.model.problems import BadInput, Problem

HEAVY = 0.9
_BUSY = 0.5
_MOST_OUTAGES = 20_000  # N-1 grows with the square of this; beyond it, only the solver studies contingencies
_NOTHING = FlowCheck({}, {}, (), ())


def _inputs(case: Case) -> object:
    buses = [bus.id for bus in case.buses]
    return buses, case.lines, case.hubs, case.interfaces, case.existing_rights, case.policy.security


def studied_in_full(case: Case) -> bool:
    return case.policy.security == "base" or len(case.lines) <= _MOST_OUTAGES


def _study(case: Case) -> tuple[FlowCheck, set[str]]:
    if not case.buses:
        return _NOTHING, set()
    if not studied_in_full(case):
        case = edits.set_policy(case, security="base")
    try:
        return check_flows(case), bridges(case)
    except BadInput as refusal:
        return FlowCheck({}, {}, (), refusal.problems), bridges(case)


def misfit(problems: Sequence[Problem]) -> str:
    more = f" ({len(problems) - 1:,} more)" if problems[1:] else ""
    return f"The existing rights do not fit: {problems[0].place} {problems[0].message}{more}." if problems else ""


def oversold_after(before: Case, after: Case) -> str:
    """A warning if a change bears on the existing rights and leaves them oversold. Slow on a large network."""
    if not after.existing_rights or _inputs(before) == _inputs(after):
        return ""
    return misfit(_study(after)[0].problems)


class Loading(QObject):
    """Holds the latest study. One runs at a time, and the next takes whatever the case has become."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.check = _NOTHING
        self.bridges: set[str] = set()
        self.faults: Mapping[Item, Problem] = {}
        self._case = Case()
        self._studied: object = None
        self._task: background.Task | None = None

    @classmethod
    def of(cls, document: QObject) -> "Loading":
        """The one that all of a document's pages share."""
        return document.findChild(cls) or cls(document)

    @property
    def pending(self) -> bool:
        return self._task is not None and self._task.pending

    def follow(self, case: Case) -> None:
        self._case = case
        if not self.pending and (inputs := _inputs(case)) != self._studied:
            self._studied = inputs
            self._task = background.start(self, lambda: _study(case), self._take)

    def _take(self, study: tuple[FlowCheck, set[str]]) -> None:
        self.follow(self._case)
        if not self.pending:
            self.check, self.bridges = study
            self.faults = {
                Item(each.table, each.row_id): each for each in self.check.problems if each.table and each.row_id
            }
            self.changed.emit()

    def share(self, element: str) -> float | None:
        """The highest flow as a fraction of its limit, contingencies included."""
        worst = self.check.worst.get(element)
        return abs(worst.flow) / worst.limit if worst and worst.limit > 0 else None

    def look(self, case: Case) -> Look:
        colours = theme.colours()
        blue, orange, _, vermilion, purple, *_, grey = colours.series
        light, busy, heavy, over = Stroke(grey), Stroke(blue, 1.5), Stroke(orange, 2.1), Stroke(vermilion, 3)
        unmonitored, candidate = Stroke(faint(), 0.9), Stroke(purple, 1.3, dashed=True)
        strokes = {project.id: candidate for project in case.projects if project.circuit}
        notes = {project.id: f"up to {len(project.costs)}" for project in case.projects if project.costs[1:]}
        details = {}
        for line in case.lines:
            item, share = Item("lines", line.id), self.share(line.id)
            if item in self.faults:
                strokes[line.id] = over
            elif share is None:
                strokes[line.id] = unmonitored if line.limit_mw is None else light
            else:
                strokes[line.id] = heavy if share >= HEAVY else busy if share >= _BUSY else light
            if share:
                worst = self.check.worst[line.id]
                notes[line.id] = f"{share:.0%}"
                details[item] = f"Existing rights: {format_mw(abs(worst.flow))} ({share:.0%}) {condition(worst)}"
        details |= {item: f"Oversold: it {fault.message}" for item, fault in self.faults.items()}
        lines = {line.id for line in case.lines}
        uprates = {line: candidate for project in case.projects for line in project.raises if line in lines}
        used = set(strokes.values())
        secure = case.policy.security == "n-1" and studied_in_full(case)
        basis = f"Existing rights, {'N-1' if secure else 'intact'}"
        meanings = {
            light: f"{basis}: under {_BUSY:.0%}" if case.existing_rights else "Line",
            busy: f"{_BUSY:.0%} to {HEAVY:.0%}",
            heavy: f"{HEAVY:.0%} or more",
            over: "Oversold",
            unmonitored: "Unmonitored",
            candidate: "Candidate circuit",
        }
        scale = {light, busy, heavy} if case.existing_rights else set()
        legend = [("line", stroke, text) for stroke, text in meanings.items() if stroke in used | scale]
        legend += [("diamond", candidate, "Candidate uprate")] if uprates else []
        legend += [("square", Stroke(colours.text), "Reference bus")] if case.buses else []
        return Look(
            case=case,
            strokes=strokes,
            flows=self.check.flows,
            notes=notes,
            uprates=uprates,
            callouts={item: f"{item.id} is oversold" for item in self.faults if item.table == "lines"},
            details=details,
            legend=tuple(legend),
        )
