"""What stands in the way of clearing, or deserves a look first. Each finding leads to its cell."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtWidgets import QWidget

from txauction.gui import theme
from txauction.gui.bids.rejecting import CreditDialog
from txauction.gui.document import Document
from txauction.gui.network.loading import Loading, remedy_for
from txauction.gui.widgets import Banner, Choice, Metric, empty_out, label, row, scrolling, stack
from txauction.model.case import TABLES, Case, counted
from txauction.model.eligibility import excluded_projects
from txauction.model.problems import Problem, quoted

_MOST_SHOWN = 30
_BEFORE_REMEDY = 5  # problems listed first; after more, it would be out of sight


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
    first, rest = blocking[:_BEFORE_REMEDY], blocking[_BEFORE_REMEDY:]
    return [*map(Finding, first), *_on_limits(loading), *map(Finding, rest), *_advice(document)]


def _on_limits(loading: Loading) -> Iterator[Finding]:
    if loading.pending:
        return
    if remedy := remedy_for(loading.check.problems):
        yield Finding(remedy, "info")
    if raised := loading.check.raised:
        count = sum((each.limit_mw is not None) + (each.emergency_mw is not None) for each in raised)
        limits = "1 limit, which" if count == 1 else f"{count:,} limits, each of which"
        text = f"The existing rights pass {limits} will be raised to their flow. The result lists them."
        yield Finding(Problem("", text, "policy", None, "oversold"), "info")


def _advice(document: Document) -> Iterator[Finding]:
    case = document.case
    if not (case.bids or case.requirements or case.offers):
        yield Finding(
            Problem("", "There are no bids and no requirements, so nothing will be awarded.", "bids"), "warning"
        )
    if not any(participant.load_share for participant in case.participants):
        text = "No participant has a load share. Uplift will be unallocated, and the run cannot be made final."
        first = case.participants[0].id if case.participants else None
        yield Finding(Problem("", text, "participants", first, "load_share"), "warning")
    if idle := [project.id for project in case.projects if project.changes_nothing]:
        text = f"Project {quoted(idle[0])} adds no circuit and raises no limit."
        yield Finding(Problem("", text, "projects", idle[0], "raises"), "warning")
    if excluded := document.standing.excluded:
        first, reason = next(iter(excluded.items()))
        offers = {offer.id for offer in case.offers if offer.id in excluded}
        counts = {"bids": len(excluded) - len(offers), "offers": len(offers)}
        what = " and ".join(counted(count, table) for table, count in counts.items() if count)
        text = f"{what} will be left out. For {quoted(first)}, {reason}."
        yield Finding(Problem("", text, "offers" if first in offers else "bids", first, "price"), "info")
    if limited := document.standing.limited:
        first = next(iter(limited))
        others = f" The same goes for {len(limited) - 1:,} more." if len(limited) > 1 else ""
        text = f"The bids of {quoted(first)} add up to more than its credit limit, which may hold its awards back."
        yield Finding(Problem("", text + others, "participants", first, "credit_limit"), "info")
    if left_out := excluded_projects(case):
        text = (
            f"{counted(len(left_out), 'projects')} will be left out. The sponsor of {quoted(left_out[0])} is suspended."
        )
        yield Finding(Problem("", text, "projects", left_out[0], "sponsor"), "info")
    if case.policy.fixed_plan is not None:
        text = "A plan is imposed, so the solver will not choose what to build."
        yield Finding(Problem("", text, "policy", None, "fixed_plan"), "info")
    elif not case.projects:
        yield Finding(Problem("", "With no projects, only the existing capacity is auctioned.", "projects"), "info")


def infeasibility(case: Case, reasons: Sequence[str]) -> list[Finding]:
    """Each reason leads to the first row that it names."""
    cells = {"requirements": "mw", "lines": "limit_mw", "interfaces": "limit_mw", "projects": "costs"}
    cells["existing_rights"] = "mw"
    places = {
        f"{TABLES[table].noun} {quoted(each.id)}".casefold(): (table, each.id, field)
        for table, field in cells.items()
        for each in case.rows(table)
    }
    found: list[Finding] = []
    for reason in reasons:
        named = re.search(r'(requirement|line|interface|project|existing right) ".*?"', reason.casefold())
        problem = Problem("", reason, *places.get(named[0] if named else "", ()))
        found.append(Finding(problem, "danger" if problem.table == "requirements" or not found else "info"))
    return found


def delta_text(delta: float | None, prefix: str = "") -> str:
    return "no cut" if delta is None else f"{prefix}{delta:g}"


class Checks(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: object = None
        self.heading = label("", "heading")
        self._scope = [Metric(caption) for caption in ("Network", "On offer", "Asked for", "Rules")]
        self.banners: list[Banner] = []
        self._list = stack(spacing=6)
        found = scrolling(stack(self._list, None))
        layout = stack(row(*self._scope, spacing=10), self.heading, found, spacing=10)
        layout.setStretch(2, 1)
        self.setLayout(layout)

    def display(self, heading: str, found: Sequence[Finding]) -> None:
        self.heading.setText(heading)
        self._show_scope(self._document.case)
        if (list(found), theme.colours()) == self._shown:
            return
        self._shown = list(found), theme.colours()
        empty_out(self._list)
        self.banners = []
        for finding in found[:_MOST_SHOWN]:
            problem = finding.problem
            text = str(problem)
            link = [("Show", partial(self._document.reveal, problem))] if problem.table else []
            if problem.field == "credit_limit" and finding.tone == "danger" and self._document.editable:
                link.append(("Reject bids…", partial(self._reject, problem.row_id)))
            self._add(text[:1].upper() + text[1:], finding.tone, link)
        if len(found) > _MOST_SHOWN:
            self._add(f"… and {len(found) - _MOST_SHOWN:,} more.", "info", [])

    def _reject(self, participant: str | None) -> None:
        CreditDialog(self, self._document, participant).ask()

    def _show_scope(self, case: Case) -> None:
        def count(table: str) -> str:
            return counted(len(case.rows(table)), table)

        network, offer, asked, rules = self._scope
        network.set(count("buses"), f"{count('lines')}, {count('existing_rights')}")
        offer.set(count("projects"), f"Steps in all: {sum(len(project.costs) for project in case.projects):,}")
        asked.set(count("bids"), f"and {count('requirements')}" + (f", {count('offers')}" if case.offers else ""))
        security = "N-1 security" if case.policy.security == "n-1" else "Intact network"
        periods = f", in {count('periods')}" if case.periods else ""
        rules.set(security, f"Priced with {delta_text(case.policy.delta, 'δ = ')}{periods}")

    def _add(self, text: str, tone: str, link: Sequence[Choice]) -> None:
        self.banners.append(Banner())
        self._list.addWidget(self.banners[-1])
        self.banners[-1].say(text, tone, link)
