"""A study in documents: what each project is worth, and the same plan under other rules."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from operator import attrgetter

from txauction.exchange.documents.content import (
    Chart,
    Column,
    Document,
    Field,
    Letterhead,
    Passage,
    Table,
    Unit,
    tabulate,
    term_of,
)
from txauction.exchange.documents.limits import works
from txauction.model.case import Case
from txauction.model.issuance import Issuance
from txauction.model.money import ZERO, format_money, published_mw
from txauction.model.run import Result
from txauction.model.study import ProjectWorth, Rule, Study
from txauction.settlement import study_wording as words
from txauction.settlement.explaining import INFORMS, limit_name
from txauction.settlement.statements import document_number
from txauction.settlement.wording import worth

Block = Table | Passage | Chart

_MOST_PAYERS_CHARTED, _MOST_PROJECTS_CHARTED = 10, 32


def comparison_document(result: Result, study: Study, issuance: Issuance | Letterhead) -> Document:
    """For a reader who knows neither the method nor the program."""
    case = result.case
    return Document(
        title="The same plan under other rules",
        number=document_number(issuance) if isinstance(issuance, Issuance) else "Not of a stored run",
        auction=case.name,
        issuance=issuance,
        worth=worth(result.clearing),
        audience="Confidential: it has every participant's bill",
        headline=("To be paid for, under every rule", study.comparison.total),
        dates=term_of(case, issuance),
        blocks=[
            Passage("In brief", list(_in_brief(result, study))),
            *_what_is_built(case, study),
            *comparison_blocks(case, study, terms=False),
        ],
    )


def _in_brief(result: Result, study: Study) -> Iterator[str]:
    settlement, built = result.settlement, len(result.clearing.plan)
    choice = "The operator chose what to build" if result.case.policy.fixed_plan is not None else "The auction chose"
    if result.case.policy.fixed_plan is None:
        choice += " the upgrades and the awards whose value to bidders most exceeds their cost"
    plan = f"{built:,} project{'s' * (built != 1)}, for {format_money(settlement.construction_cost)}"
    costs = [f"The plan builds {plan if built else 'nothing'}."]
    if settlement.additional_costs:
        costs.append(f"Costs from outside the auction add {format_money(settlement.additional_costs)}.")
    if settlement.sponsor_payments:
        paid = format_money(settlement.sponsor_payments)
        costs.append(f"Participants who build projects are paid {paid} for that, which is taken off their bills.")
    yield (
        "Participants bid for transmission rights: a right hedges its holder against the cost of congestion between "
        f"two points of the network. Rights needed for reliability or policy are issued without a bid. {choice}. "
        + " ".join(costs)
    )
    yield (
        "This document keeps that plan and those awards, and changes only who pays for them. It does not predict how "
        f"anyone would bid under another rule. {INFORMS}"
    )
    yield words.TERMS
    if study.comparison.total:
        yield words.summary(study)


def comparison_blocks(case: Case, study: Study, *, terms: bool = True) -> Iterator[Block]:
    rules, names = study.rules, words.payer_names(case)
    yield _rules(case, study, terms)
    payers = sorted(study.comparison.payers, key=lambda payer: (not payer, names[payer].casefold()))
    if charted := words.most_affected(study)[:_MOST_PAYERS_CHARTED]:
        some = f"The {len(charted)} of {len(payers):,} participants whose bills differ most between the rules."
        yield Chart(
            "Who pays more, and who less",
            [rule.name for rule in rules],
            [(names[payer], [rule.bills[payer] for rule in rules]) for payer in charted],
            some if len(charted) < len(payers) else "",
        )
    fields: list[Field] = [(Column("Participant"), names.__getitem__)]
    fields += [(Column(rule.name, Unit.MONEY), rule.bills.__getitem__) for rule in rules]
    note = (
        "A positive amount is paid by the participant, and a negative one is paid to it. Every column has the same "
        f"total. {INFORMS}"
    )
    empty = "Nobody pays anything under any rule."
    yield tabulate("Bills under each rule", fields, payers, summed=True, note=note, empty=empty, name="Other rules")


def _rules(case: Case, study: Study, terms: bool) -> Table:
    def meaning(rule: Rule) -> str:
        threshold = f" Flows below {100 * study.threshold:g}% of a right's MW do not count."
        return rule.meaning + threshold * (rule.key == "proportional_impact")

    fields: list[Field] = [
        (Column("Rule"), attrgetter("name")),
        (Column("How it charges"), meaning),
        (Column("Socialised", Unit.MONEY), attrgetter("socialised")),
    ]
    note = f"{words.TERMS * terms} {words.sales_note(case)} {words.missing_markup(study)}"
    return tabulate("The rules compared", fields, study.rules, note=" ".join(note.split()))


def _what_is_built(case: Case, study: Study) -> Iterator[Table]:
    projects, names = {project.id: project for project in case.projects}, words.payer_names(case)
    fields: list[Field] = [
        (Column("Project"), attrgetter("project")),
        (Column("Each step"), lambda each: works(projects[each.project])),
        (Column("Steps", Unit.NUMBER), lambda each: Decimal(each.steps)),
        (Column("Cost", Unit.MONEY), attrgetter("cost")),
        (Column("Who needs it, by proportional impact"), lambda each: words.who_needs(each, names)),
    ]
    if built := [each for each in study.projects if each.steps]:
        yield tabulate("What is built, and who needs it", fields, built, summed=True, name="Projects")


def project_blocks(case: Case, study: Study) -> Iterator[Block]:
    """For the operator's report."""
    if not study.projects:
        return
    yield _worth(study)
    solved = [each for each in study.projects if each.break_even_cost is not None]
    if charted := solved[:_MOST_PROJECTS_CHARTED]:
        yield Chart(
            "Cost against benefit",
            ("Cost", "Benefit: its break-even cost"),
            [(words.project_label(each), (each.cost, each.break_even_cost or ZERO)) for each in charted],
            f"The first {len(charted)} of the {len(solved):,} projects that have a figure." * (charted != solved),
        )
    if built := [each for each in study.projects if each.steps]:
        yield from _needs(built, words.payer_names(case), study.threshold)


def _worth(study: Study) -> Table:
    fields: list[Field] = [
        (Column("Project"), attrgetter("project")),
        (Column("Steps built", Unit.NUMBER), lambda each: Decimal(each.steps)),
        (Column("Cost", Unit.MONEY), attrgetter("cost")),
        (Column("Net benefit", Unit.MONEY), attrgetter("net_benefit")),
        (Column("Break-even cost", Unit.MONEY), attrgetter("break_even_cost")),
    ]
    if any(map(words.remark, study.projects)):
        fields.append((Column("Remark"), words.remark))
    unstudied = "Study the run, in the window or with “txauction study”, and export again for the missing figures. "
    note = f"{words.NET_BENEFIT} {unstudied * (not study.complete)}{INFORMS}"
    return tabulate("What each project is worth", fields, study.projects, note=note, name="Project worth")


def _needs(built: list[ProjectWorth], names: Mapping[str, str], threshold: float) -> Iterator[Table]:
    fields: list[Field] = [
        (Column("Project"), attrgetter("project")),
        (Column("Limits that it relieves"), words.what_it_relieves),
        (Column("Who needs it"), lambda each: words.who_needs(each, names)),
    ]
    note = f"{words.impact_note(threshold)} The Excel workbook lists every limit and every share."
    yield tabulate("Who needs each project", fields, built, note=note)
    fields = [
        (Column("Project"), lambda pair: pair[0]),
        (Column("Limit"), lambda pair: limit_name(pair[1].element, pair[1].contingency, pair[1].period)),
        (Column("Flow without it", Unit.MW), lambda pair: published_mw(pair[1].flow)),
        (Column("Limit without it", Unit.MW), lambda pair: published_mw(pair[1].limit)),
    ]
    relieved = [(each.project, limit) for each in built for limit in each.relieves]
    yield tabulate("Limits relieved", fields, relieved, name="Limits relieved", most_printed=0)
    yield Table(
        "Shares of projects",
        (Column("Project"), Column("Participant"), Column("Share", Unit.PERCENT)),
        [
            (each.project, names[payer], round(Decimal(100 * share), 4))
            for each in built
            for payer, share in each.participant_shares.items()
        ],
        name="Shares of projects",
        most_printed=0,
    )
