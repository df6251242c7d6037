"""What stands in the way of clearing, or deserves a look first. Each finding leads to its cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtWidgets import QWidget

from txauction.gui import theme
from txauction.gui.document import Document
from txauction.gui.network.loading import Loading
from txauction.gui.tables.entry import counted
from txauction.gui.widgets import Banner, Choice, empty_out, label, scrolling, stack
from txauction.model.case import Case
from txauction.model.problems import Problem, quoted

_MOST_SHOWN = 30


@dataclass(frozen=True, slots=True)
class Finding:
    problem: Problem
    tone: str = "danger"  # danger blocks clearing; warning and info do not


def findings(document: Document, loading: Loading) -> list[Finding]:
    blocking = list(document.standing.over_limit.values())
    if not loading.pending:
        blocking += [
            Problem(
                "The existing rights do not fit", f"{each.place} {each.message}", each.table, each.row_id, each.field
            )
            for each in loading.check.problems
        ]
    return [*map(Finding, blocking), *_advice(document)]


def _advice(document: Document) -> Iterator[Finding]:
    case = document.case
    if not case.bids and not case.requirements:
        yield Finding(
            Problem("", "There are no bids and no requirements, so nothing will be awarded.", "bids"), "warning"
        )
    if not any(participant.load_share for participant in case.participants):
        text = "No participant has a load share. Uplift will be unallocated, and the run cannot be made final."
        first = case.participants[0].id if case.participants else None
        yield Finding(Problem("", text, "participants", first, "load_share"), "warning")
    if idle := [project.id for project in case.projects if not project.circuit and not project.raises]:
        text = f"Project {quoted(idle[0])} adds no circuit and raises no limit."
        yield Finding(Problem("", text, "projects", idle[0], "raises"), "warning")
    if excluded := document.standing.excluded:
        first, reason = next(iter(excluded.items()))
        text = f"{counted(len(excluded), 'bids')} will be left out. For {quoted(first)}, {reason}."
        yield Finding(Problem("", text, "bids", first, "price"), "info")
    if case.policy.fixed_plan is not None:
        text = "A plan is imposed, so the solver will not choose what to build."
        yield Finding(Problem("", text, "policy", None, "fixed_plan"), "info")
    elif not case.projects:
        yield Finding(Problem("", "With no projects, only the existing capacity is auctioned.", "projects"), "info")


def _scope(case: Case) -> str:
    counts = [counted(len(case.rows(table)), table) for table in ("buses", "lines", "projects", "requirements", "bids")]
    security = "N-1 security" if case.policy.security == "n-1" else "no contingencies"
    return f"{', '.join(counts)}; {security}; {delta_text(case.policy.delta, 'δ = ')}."


def delta_text(delta: float | None, prefix: str = "") -> str:
    return "no cut" if delta is None else f"{prefix}{delta:g}"


class Checks(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: object = None
        self.heading = label("", "heading")
        self.scope = label("", "muted", wrap=True)
        self.banners: list[Banner] = []
        self._list = stack(spacing=6)
        self.setLayout(stack(self.heading, self.scope, scrolling(stack(self._list, None)), spacing=6))

    def display(self, heading: str, found: Sequence[Finding]) -> None:
        self.heading.setText(heading)
        self.scope.setText(_scope(self._document.case))
        if (list(found), theme.colours()) == self._shown:
            return
        self._shown = list(found), theme.colours()
        empty_out(self._list)
        self.banners = []
        for finding in found[:_MOST_SHOWN]:
            problem = finding.problem
            text = str(problem)
            link = [("Show", partial(self._document.reveal, problem))] if problem.table else []
            self._add(text[:1].upper() + text[1:], finding.tone, link)
        if len(found) > _MOST_SHOWN:
            self._add(f"… and {len(found) - _MOST_SHOWN:,} more.", "info", [])

    def _add(self, text: str, tone: str, link: Sequence[Choice]) -> None:
        self.banners.append(Banner())
        self._list.addWidget(self.banners[-1])
        self.banners[-1].say(text, tone, link)
