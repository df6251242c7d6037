"""How loaded the existing rights leave the network, worked out off the event loop."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QObject, Signal

from txauction.grid.feasibility import FlowCheck, check_flows
from txauction.grid.topology import bridges
from txauction.gui import background
from txauction.gui.diagram.geometry import Item
from txauction.model import edits
from txauction.model.case import Case
from txauction.model.problems import BadInput, Problem

_MOST_OUTAGES = 20_000  # N-1 grows with the square of this; beyond it, only the solver studies contingencies
_NOTHING = FlowCheck({}, {}, (), ())


def _inputs(case: Case) -> object:
    buses = [bus.id for bus in case.buses]
    rules = case.policy.security, case.policy.capacity_share, case.policy.oversold, case.policy.islanding
    network = buses, case.lines, case.links, case.hubs, case.interfaces, case.contingencies
    return network, case.periods, case.existing_rights, rules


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


def remedy_for(problems: Sequence[Problem]) -> Problem | None:
    """The setting that would let the auction clear with these rights as they are."""
    fields = {problem.field for problem in problems}
    if fields & {"limit_mw", "emergency_mw"}:
        text = "To clear with these rights as they are, set the policy to raise oversold limits to their flows."
        return Problem("", text, "policy", None, "oversold")
    if fields & {"contingency", "lines"}:
        text = "To clear with these rights as they are, set the policy to skip outages that split the network."
        return Problem("", text, "policy", None, "islanding")
    return None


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
    def of(cls, document: QObject) -> Loading:
        """The one that all of a document's pages share."""
        return document.findChild(cls) or cls(document)

    @property
    def pending(self) -> bool:
        return self._task is not None and self._task.pending

    @property
    def unknown(self) -> bool:
        """The first study is still under way."""
        return self.pending and self.check is _NOTHING

    def follow(self, case: Case) -> None:
        self._case = case
        if not self.pending and (inputs := _inputs(case)) != self._studied:
            self._studied = inputs
            self._task = background.Task(self, lambda: _study(case), self._take, text="Working out the loading…")

    def _take(self, study: tuple[FlowCheck, set[str]]) -> None:
        self.follow(self._case)
        if not self.pending:
            self.check, self.bridges = study
            self.faults = faults(self.check)
            self.changed.emit()

    def during(self, period: str | None) -> FlowCheck:
        """None is each element's worst period."""
        return self.check if period is None else self.check.periods.get(period, _NOTHING)


def share(check: FlowCheck, element: str) -> float | None:
    """The highest flow as a fraction of its limit, contingencies included."""
    worst = check.worst.get(element)
    return abs(worst.flow) / worst.limit if worst and worst.limit > 0 else None


def faults(check: FlowCheck) -> dict[Item, Problem]:
    return {Item(each.table, each.row_id): each for each in reversed(check.problems) if each.table and each.row_id}
