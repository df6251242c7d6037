"""The commands that explain a result: explain and study."""

import textwrap
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

from txauction.cli.solve import follow, follow_clearing
from txauction.cli.terminal import StatusLine, print_json, print_table, say
from txauction.model.case import Case
from txauction.model.clearing import Settings
from txauction.model.explanation import Explanation
from txauction.model.money import format_money
from txauction.model.problems import AuctionError, refusal
from txauction.model.run import Result
from txauction.model.study import Solved, Study
from txauction.settlement import study_wording as words
from txauction.settlement.explaining import INFORMS, format_share, limit_name
from txauction.settlement.wording import worth
from txauction.workflow import solving, studying
from txauction.workflow.explaining import Explainer, check_right
from txauction.workflow.job import Solver
from txauction.workflow.sources import case_of, is_auction_file

if TYPE_CHECKING:
    from txauction.workflow.auction import Auction

_WIDTH = 100
_MOST_ROWS = 40
_money = partial(format_money, always_cents=True)


@contextmanager
def _result(options: Namespace, solver: Solver) -> Iterator[tuple[Result, Auction | None]]:
    """A file's run, or else the result of clearing the case."""
    if is_auction_file(options.source):
        from txauction.workflow.auction import Auction

        with Auction.open(options.source) as auction:
            run = auction.run(options.run)
            if auction.is_stale(run):
                say(f"The inputs have changed since run {run.id}; this is about that run, as it was.")
            yield run, auction
        return
    if options.run is not None:
        raise refusal(options.source, "is a case file, which keeps no runs; --run needs an auction file")
    solver.start()
    case = case_of(options.source)
    if options.command == "explain":
        check_right(case, options.id)
    solving.check(case, Settings())
    yield follow_clearing(solver.clear(case), options), None


def run_explain(options: Namespace) -> None:
    with Solver() as solver, _result(options, solver) as (result, _):
        explanation = Explainer(result).explain(options.id)
    if options.json:
        print_json(explanation.to_dict())
    else:
        _print_explanation(explanation)
    say(*filter(None, [worth(result.clearing).caveat]))


def _print_explanation(explanation: Explanation) -> None:
    right = explanation.right
    print(f"{right.id}, from {right.source} to {right.sink}: {right.outcome_name.lower()}\n")
    _print_paragraph(explanation.text)
    rows = [
        (
            limit_name(term.element, term.contingency, term.period),
            "" if term.factor is None else f"{term.factor:.6f}",
            "" if term.shadow_price is None else f"{term.shadow_price:,.4f}",
            f"{term.amount:,.4f}",
        )
        for term in explanation.limits
    ]
    sums = {"Marginal price": explanation.marginal_price, "Markup": explanation.markup, "Price": right.price}
    rows += [(name, "", "", f"{amount:,.4f}") for name, amount in sums.items()]
    print_table([("Limit", "Factor", "Shadow price", "$/MW"), *rows], "<>>>")
    if explanation.projects:
        print()
        needs = [(each.project, format_share(each.share), _money(each.cost)) for each in explanation.projects]
        print_table([("Project needed", "Share", "Its whole cost"), *needs], "<>>")
    print(f"\n{INFORMS}")


def run_study(options: Namespace) -> None:
    studying.check(options.threshold, options.blend)
    for path in options.export:
        studying.check_export(path)
    with Solver() as solver, ExitStack() as files:
        solver.start()
        result, auction = files.enter_context(_result(options, solver))
        solved = studying.kept(auction, result)
        job = None if solved else solver.study(result)
        explainer = Explainer(result, options.threshold)
        with StatusLine() as line:  # meanwhile, in this process
            built = len(result.clearing.plan)
            explainer.impacts(lambda done: line.show(f"Finding who needs each built project: {done:,} of {built:,}"))
        if job:
            solved = follow(job)
            _keep(auction, result, solved)
        study = studying.study_of(explainer, solved, options.blend)
        for path in options.export:
            studying.export_comparison(result, study, path, auction)
            say(f"Wrote {path}.")
    if options.json:
        print_json(study.to_dict())
    else:
        _print_study(result.case, study)
    say(*filter(None, [worth(result.clearing).caveat]))


def _keep(auction: Auction | None, result: Result, solved: Solved) -> None:
    try:
        studying.keep(auction, result, solved)
    except AuctionError as error:
        say(f"The study was not kept in the file: {error}")


def _print_study(case: Case, study: Study) -> None:
    def figure(amount: Decimal | None) -> str:
        return "" if amount is None else _money(amount)

    names = words.payer_names(case)
    if study.projects:
        heading = ("Project", "Steps", "Cost", "Net benefit", "Break-even cost", "")
        rows = [
            (x.project, x.steps, _money(x.cost), figure(x.net_benefit), figure(x.break_even_cost), words.remark(x))
            for x in study.projects
        ]
        print_table([heading, *rows], "<>>>><")
        print()
        _print_paragraph(words.NET_BENEFIT)
    for project in (each for each in study.projects if each.steps):
        print(project.project)
        print(f"  Relieves:  {words.what_it_relieves(project)}\n  Needed by: {words.who_needs(project, names)}\n")
    rules, payers = study.rules, words.most_affected(study)
    bills = [(payer or names[payer], *(_money(rule.bills[payer]) for rule in rules)) for payer in payers[:_MOST_ROWS]]
    if len(payers) > _MOST_ROWS:
        rest = (_money(sum(rule.bills[payer] for payer in payers[_MOST_ROWS:])) for rule in rules)
        bills.append((f"{len(payers) - _MOST_ROWS:,} more", *rest))
    total = ("Total", *(_money(sum(rule.bills.values())) for rule in rules))
    print_table([("Participant", *(rule.name for rule in rules)), *bills, total], "<" + ">" * len(rules))
    print()
    print(f"{words.missing_markup(study)} {INFORMS}".strip())


def _print_paragraph(text: str) -> None:
    print(textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False), end="\n\n")
