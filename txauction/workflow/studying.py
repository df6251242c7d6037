"""Studying a run: what each project is worth, who needs it, and the bills under other rules."""

import datetime
import math
import time
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from txauction.model.case import Case, Plan, Project
from txauction.model.clearing import Progress, Settings
from txauction.model.edits import set_policy
from txauction.model.eligibility import excluded_projects
from txauction.model.issuance import Terms
from txauction.model.money import cents
from txauction.model.problems import BadInput, NoPlanFound, Problem, refusal
from txauction.model.run import Result, Run
from txauction.model.study import BLEND, THRESHOLD, Impact, ProjectWorth, Solved, Study
from txauction.settlement.comparison import can_have_markup, compare, payer_shares
from txauction.workflow.explaining import Explainer

if TYPE_CHECKING:
    from txauction.workflow.auction import Auction

Report = Callable[[Progress], None]

# Size × projects. A study up to this takes a second or two, so it is simply done again when wanted.
QUICK = 4_000
# The size up to which a study also solves the dual that a run without a markup had no need of.
_LARGEST_FOR_DUAL = 80


def check(threshold: float = THRESHOLD, blend: float = BLEND) -> None:
    shares = {"threshold": threshold, "blend": blend}
    if wrong := [Problem(name, f"must be from 0 to 1, not {x:g}") for name, x in shares.items() if not 0 <= x <= 1]:
        raise BadInput(wrong)


def is_quick(case: Case) -> bool:
    return _size(case) * len(case.projects) <= QUICK


def kept(auction: Auction | None, result: Result) -> Solved | None:
    """What an earlier study of a large run left in its file."""
    if auction is None or not isinstance(result, Run) or is_quick(result.case):
        return None
    return auction.kept_study(result)


def keep(auction: Auction | None, result: Result, solved: Solved) -> None:
    """Only a study that reached every project, and that is slow to repeat."""
    case = result.case
    complete = len(solved.net_benefits) == len(case.projects) - len(excluded_projects(case))
    if auction and isinstance(result, Run) and complete and not is_quick(case):
        auction.keep_study(result, solved)


def check_export(path: Path) -> None:
    if path.suffix.lower() not in (".pdf", ".xlsx"):
        raise refusal(path, "must end in .pdf or .xlsx")
    if not path.resolve().parent.is_dir():
        raise refusal(path, "cannot be written: its folder does not exist")


def export_comparison(result: Result, study: Study, path: Path, auction: Auction | None = None) -> None:
    """The bills under each rule, as a PDF or an Excel workbook, whole or not at all."""
    from txauction.exchange.documents.content import Letterhead
    from txauction.exchange.documents.study import comparison_document
    from txauction.workflow.writing import write_document

    check_export(path)
    stored = auction.issuance(result) if auction and isinstance(result, Run) else None
    write_document(comparison_document(result, study, stored or Letterhead(Terms(), datetime.date.today())), path)


def _size(case: Case) -> int:
    return len(case.buses) * max(len(case.periods), 1) + (len(case.bids) + len(case.offers)) // 10


def solve(
    case: Case,
    plan: Plan,
    markup: float,
    *,
    progress: Report | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Solved:
    """In this process. `markup` is the run's α. Once `should_stop()`, it keeps the projects that are done."""
    from txauction.clearing.study import compare_plans

    excluded = excluded_projects(case)
    others = {each.id: _changed_in(each, case, plan) for each in case.projects if each.id not in excluded}
    started = time.monotonic()

    def report(done: int) -> None:
        if progress:
            note = f"Solving the awards with and without each project: {done:,} of {len(others):,}"
            progress(Progress(stage="projects", seconds=time.monotonic() - started, note=note, done=done / len(others)))

    net_benefits: dict[str, Decimal | None] = {}
    if others:
        report(0)
        for project, rise in compare_plans(case, plan, others, report, should_stop).items():
            net_benefits[project] = cents(rise if plan.get(project) else -rise) if math.isfinite(rise) else None
    wants_dual = markup == 0 and can_have_markup(case) and _size(case) <= _LARGEST_FOR_DUAL
    return Solved(net_benefits=net_benefits, full_prices=_full_prices(case, plan, should_stop) if wants_dual else None)


def _full_prices(case: Case, plan: Plan, should_stop: Callable[[], bool] | None) -> Mapping[str, Decimal] | None:
    from txauction.clearing import engine

    try:
        in_full = set_policy(case, markup="full", fixed_plan=dict(plan))
        clearing = engine.clear(in_full, Settings(proof="none"), should_stop=should_stop)
    except NoPlanFound:
        return None
    return None if clearing.stopped else clearing.prices


def _rival(project: Project, case: Case, plan: Plan) -> str | None:
    rivals = (each.id for each in case.projects if each is not project and each.group == project.group)
    return next((rival for rival in rivals if plan.get(rival)), None) if project.group else None


def _changed_in(project: Project, case: Case, plan: Plan) -> Plan:
    """The plan without a built project; or with one step of another, in place of any rival."""
    gone = (project.id, _rival(project, case, plan))
    rest = {name: steps for name, steps in plan.items() if name not in gone}
    return rest if plan.get(project.id) else rest | {project.id: 1}


def study_of(explainer: Explainer, solved: Solved | None, blend: float = BLEND) -> Study:
    """With nothing `solved`, it has all but the net benefits."""
    result, impacts, solved = explainer.result, explainer.impacts(), solved or Solved()
    worths = [_worth(project, result, solved, impacts.get(project.id, Impact())) for project in result.case.projects]
    worths.sort(key=_rank)
    comparison = compare(result, impacts, solved.full_prices)
    return Study(projects=tuple(worths), comparison=comparison, threshold=explainer.threshold, blend=blend)


def _rank(worth: ProjectWorth) -> tuple[bool, float, str]:
    """A project without which the plan is infeasible is worth the most, and one that makes it infeasible the least."""
    unknown = math.inf if worth.steps else -math.inf
    return not worth.steps, -(unknown if worth.net_benefit is None else float(worth.net_benefit)), worth.project


def _worth(project: Project, result: Result, solved: Solved, impact: Impact) -> ProjectWorth:
    case, plan = result.case, result.clearing.plan
    steps, benefit = plan.get(project.id, 0), solved.net_benefits.get(project.id)
    if project.id in solved.net_benefits:
        status = "infeasible" if benefit is None else "solved"
    else:
        status = "excluded" if project.id in excluded_projects(case) else "not-studied"
    shares = dict(sorted(impact.shares.items(), key=lambda item: (-item[1], item[0])))
    return ProjectWorth(
        project=project.id,
        steps=steps,
        cost=cents(project.costs[max(steps, 1) - 1]),
        net_benefit=benefit,
        status=status,
        displaces=None if steps else _rival(project, case, plan),
        relieves=impact.relieved,
        impact_shares=shares,
        participant_shares=payer_shares(case, result.settlement, shares),
    )
