"""The commands for scenarios, comparisons, proposed projects and the catalogue."""

import dataclasses
from argparse import Namespace
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from txauction.cli.solve import follow, print_some, settings_of
from txauction.cli.terminal import Exit, print_json, print_table, say
from txauction.cli.values import import_options
from txauction.exchange.cells import cell_text
from txauction.exchange.what_ifs import written_what_if
from txauction.model.case import counted
from txauction.model.catalogue import STANDARD_TYPES, LineType
from txauction.model.clearing import Settings
from txauction.model.fields import fields_of
from txauction.model.money import format_money, format_mw, format_price
from txauction.model.plain import record_to_plain
from txauction.model.problems import quoted, refusal
from txauction.model.run import Result, Run
from txauction.model.scenarios import Scenario, ScenarioResult
from txauction.settlement.comparing import Comparison, Pair, compare
from txauction.settlement.wording import standing_word
from txauction.workflow import proposing
from txauction.workflow.auction import Auction
from txauction.workflow.job import Solver
from txauction.workflow.scenario_solving import ScenarioOutcome, batches
from txauction.workflow.scenarios import Scenarios, export_two_results

_MOST_ROWS = 40
_money = partial(format_money, always_cents=True)


def run_scenario(options: Namespace) -> None:
    if options.name is None and any((options.changes, options.add, options.replace, options.rename, options.delete)):
        raise refusal("", "Give the scenario's name, after the file.")
    if options.changes and (options.delete or options.rename):
        raise refusal("", "--delete and --rename take no changes.")
    with Auction.open(options.file) as auction:
        scenarios, name = Scenarios(auction), options.name
        changes = [written_what_if(auction.case, kind, text) for kind, text in options.changes]
        shown = list(scenarios)
        if options.delete:
            scenarios.delete(name)
            say(f"Deleted scenario {quoted(name)}.")
            shown = list(scenarios)
        elif options.rename is not None:
            shown = [scenarios.update(name, new_name=options.rename)]
        elif options.add:
            shown = [scenarios.update(name, [*scenarios[name].changes, *changes])]
        elif options.replace:
            shown = [scenarios.update(name, changes) if scenarios.find(name) else scenarios.add(name, *changes)]
        elif changes and scenarios.find(name):
            raise refusal("", f"There is already a scenario {quoted(name)}. Give --add or --replace, or another name.")
        elif changes:
            shown = [scenarios.add(name, *changes)]
        elif name is not None:
            shown = [scenarios[name]]
        _list(scenarios, shown, options)


def _list(scenarios: Scenarios, shown: Sequence[Scenario], options: Namespace) -> None:
    def reasons(scenario: Scenario) -> tuple[str, ...]:
        return scenario.last.reasons if scenario.last else ()

    if options.json:
        rows = [{**each.to_dict(), "state": scenarios.state(each), "reasons": reasons(each)} for each in shown]
        print_json({"scenarios": rows})
    elif shown:
        lines = [(each.name, scenarios.state(each), each.summary) for each in shown]
        print_table([("Scenario", "State", "Changes"), *lines], "<<<")
        for reason in reasons(shown[0]) if options.name and len(shown) == 1 else ():
            print(reason)
    else:
        print("The auction has no scenarios.")


def run_clear_scenarios(options: Namespace) -> int:
    settings = settings_of(options)
    outcomes: list[ScenarioOutcome] = []
    with Solver() as solver, Auction.open(options.file) as auction:
        scenarios, case = Scenarios(auction), auction.case
        if not len(scenarios):
            raise refusal(options.file, "has no scenarios; make one with `txauction scenario`")
        names = options.names or [each.name for each in (scenarios if options.all else scenarios.due())]
        if not names:
            say("Every scenario is up to date. To clear them again, give --all.")
        for batch in batches(scenarios.checked(names) if names else [], settings):
            say(f"Clearing {', '.join(quoted(each.name) for each in batch)}.")
            for outcome in follow(solver.scenarios(case, batch, settings)):
                if not scenarios.keep(case, outcome):
                    say(f"Scenario {quoted(outcome.scenario.name)} was changed meanwhile, so this result is not kept.")
                outcomes.append(outcome)
    if options.json:
        print_json({"scenarios": [outcome.to_dict() for outcome in outcomes]})
    elif outcomes:
        headings = ("Scenario", "Standing", "Projects built", "Construction cost", "Uplift", "Surplus")
        print_table([headings, *map(_outcome_row, outcomes)], "<<>>>>")
    for outcome in (outcome for outcome in outcomes if outcome.result is None):
        verdict = "is infeasible" if outcome.infeasible else "was not cleared"
        say(f"txauction: scenario {quoted(outcome.scenario.name)} {verdict}:", *(f"  {r}" for r in outcome.reasons))
    statuses = {outcome.status for outcome in outcomes}
    return Exit.FAILED if "failed" in statuses else Exit.INFEASIBLE if "infeasible" in statuses else Exit.DONE


def _outcome_row(outcome: ScenarioOutcome) -> tuple[object, ...]:
    if outcome.result is None:
        return outcome.scenario.name, outcome.status.capitalize(), "", "", "", ""
    clearing, settlement = outcome.result.clearing, outcome.result.settlement
    uplift = settlement.uplift
    money = _money(settlement.construction_cost), _money(uplift) * (uplift >= 0), _money(-uplift) * (uplift < 0)
    return outcome.scenario.name, standing_word(clearing.status, *clearing.standings), len(clearing.plan), *money


def run_compare(options: Namespace) -> None:
    with Auction.open(options.file) as auction:
        scenarios = Scenarios(auction)
        both: list[Result] = [scenarios.run_or_result(options.first)]
        both = [auction.run(), *both] if options.second is None else [*both, scenarios.run_or_result(options.second)]
        for each in both:
            if isinstance(each, Run) and auction.is_stale(each):
                say(f"Run {each.id} is stale: the inputs have changed since it was cleared.")
            elif isinstance(each, ScenarioResult) and scenarios.is_stale(each.scenario):
                say(f"Scenario {quoted(each.scenario.name)} is stale: the inputs have changed since it was cleared.")
        comparison = compare(*both)
        for path in options.export:
            export_two_results(comparison, path, auction.case.name, auction.terms)
    if options.json:
        print_json(comparison.to_dict())
    else:
        _print_comparison(comparison)


def _print_comparison(comparison: Comparison) -> None:
    def table(heading: str, pairs: Sequence[Pair], write: Callable[[Decimal], str]) -> None:
        def cells(pair: Pair) -> tuple[str, ...]:
            change = "" if not pair.change else "+" * (pair.change > 0) + write(pair.change)
            return pair.id, *("-" if each is None else write(each) for each in (pair.first, pair.second)), change

        headings = heading, comparison.first, comparison.second, "Change"
        print_some(headings, list(map(cells, pairs[:_MOST_ROWS])), len(pairs), "<>>>")

    def largest_first(pairs: Sequence[Pair]) -> list[Pair]:
        return sorted(
            (pair for pair in pairs if pair.first != pair.second), key=lambda pair: -abs(pair.change or Decimal())
        )

    print(f"{comparison.second} against {comparison.first}: {comparison.summary} {comparison.caveat}".strip())
    inputs = [dataclasses.astuple(each) for each in comparison.inputs[:_MOST_ROWS]]
    print_some(("Input", comparison.first, comparison.second), inputs, len(comparison.inputs), "<>>")
    table("Total", comparison.totals, _money)
    table("Steps built", comparison.plan, str)
    table("Pays", largest_first(comparison.participants), _money)
    table("Award", largest_first([right.awarded_mw for right in comparison.rights]), format_mw)
    table("Price", largest_first([right.price for right in comparison.rights]), format_price)


def run_propose(options: Namespace) -> None:
    limits = proposing.USUAL_LIMITS if options.limits is None else options.limits
    keeping = options.keep_all or options.keep is not None
    with Solver() as solver, Auction.open(options.file) as auction:
        case = auction.case
        proposing.check(case, auction.catalogue, limits)
        if keeping:
            auction.check_can_add_run()
        found = follow(solver.propose(case, auction.catalogue, limits, Settings(time_limit=options.time_limit)))
        kept: list[str] = []
        if keeping:
            kept = [each.id for each in found] if options.keep_all else options.keep or found.suggested
            auction.edit(found.added_to(case, kept), proposing.label_for(len(set(kept))), reason=options.reason)
    if options.json:
        print_json({**found.to_dict(), "kept": kept})
        return
    if found.proposals:
        headings = ("Proposal", "Shadow price", "kV", "Miles", "Adds", "Cost", "")
        print_table([headings, *map(_proposal_row, found)], "<>>>>><")
    for note in found.notes:
        print(note)
    if found.proposals:
        say(f"Added {counted(len(set(kept)), 'projects')}." if keeping else "Nothing was added; --keep adds projects.")


def _proposal_row(each: proposing.Proposal) -> tuple[str, ...]:
    miles = "" if each.length_miles is None else f"{'about ' * each.length_is_estimate}{each.length_miles:,.1f}"
    price = format_price(round(each.shadow_price))
    mark = "suggested" * each.suggested
    return each.id, price, f"{each.kv:g}", miles, format_mw(each.added_mw), format_money(each.cost), mark


def run_catalogue(options: Namespace) -> None:
    from txauction.exchange.catalogue_file import read_catalogue, write_catalogue

    with Auction.open(options.file) as auction:
        if options.table:
            auction.set_catalogue(read_catalogue(options.table, import_options(options)))
        elif options.reset:
            auction.set_catalogue(STANDARD_TYPES)
        types = auction.catalogue
    if options.export:
        write_catalogue(types, options.export)
    if options.json:
        print_json({"line_types": [record_to_plain(each) for each in types]})
        return
    fields = fields_of(LineType)
    rows: list[list[Any]] = [[f"{field.label} ({field.unit})" for field in fields]]
    rows += [[cell_text(getattr(each, field.name)) for field in fields] for each in types]
    print_table(rows, ">" * len(fields))
