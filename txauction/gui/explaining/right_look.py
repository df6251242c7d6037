"""One right on the diagram: the lines that carry it, and the limits that make its price."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal

from txauction.grid.periods import listed_contingencies
from txauction.gui import theme
from txauction.gui.clearing.result_look import arranged_like, element_items
from txauction.gui.diagram.geometry import Item
from txauction.gui.diagram.look import Look, Stroke, double_line, faint
from txauction.model.case import Case
from txauction.model.explanation import Explanation, PriceTerm
from txauction.model.money import format_price, short_money
from txauction.model.run import Result
from txauction.model.settlement import SettledRight
from txauction.settlement.explaining import limit_name

_LEAST_SHARE = 0.05  # of the right's MW, for a line to count as its path
_MAIN_SHARE = 0.3
_MOST_CALLED_OUT = 3
_MOST_LIMITS = 5  # that are lit; the table has them all


def lit_limits(explanation: Explanation) -> list[PriceTerm]:
    return [term for term in explanation.limits if term.kind == "limit"][:_MOST_LIMITS]


def ends_of(case: Case, right: SettledRight) -> list[Item]:
    hubs = {hub.id for hub in case.hubs}
    return [Item("hubs" if end in hubs else "buses", end) for end in (right.source, right.sink)]


def right_look(result: Result, today: Case, explanation: Explanation, path: Mapping[str, float]) -> Look:
    """`path` has the share of the right's MW on one circuit of each line."""
    case, plan, colours = arranged_like(result.case, today), result.clearing.plan, theme.colours()
    blue, _, green, vermilion, *_ = colours.series
    main, side, dear, relieved = Stroke(blue, 1.9), Stroke(blue, 1.1), Stroke(vermilion, 2.4), Stroke(green, 2.4, True)
    strokes = {line.id: Stroke(faint()) for line in case.lines} | {link.id: double_line(faint()) for link in case.links}
    strokes |= {
        each.id: Stroke(faint(), dashed=each.id not in plan) for each in case.projects if each.circuit or each.link
    }
    path = {name: share for name, share in path.items() if name in strokes and abs(share) >= _LEAST_SHARE}
    strokes |= {name: main if abs(share) >= _MAIN_SHARE else side for name, share in path.items()}

    items, listed, terms = element_items(case), listed_contingencies(case), lit_limits(explanation)
    amounts: dict[str, Decimal] = defaultdict(Decimal)
    for term in terms:
        amounts[term.element] += term.amount
    strokes |= {name: dear if amount > 0 else relieved for name, amount in amounts.items() if name in strokes}
    callouts = {
        items[name]: f"{name}: {'+' * (amount > 0)}{short_money(float(amount), 3)}/MW"
        for name, amount in list(amounts.items())[:_MOST_CALLED_OUT]
    }
    crosses = {line for term in terms if term.contingency for line in listed.get(term.contingency, [term.contingency])}

    def details(item: Item) -> Iterator[str]:
        if item.table != "buses" and item.id in path:
            yield f"Carries {abs(path[item.id]):.0%} of the right"
        for term in explanation.limits if item.table != "buses" else ():
            if term.element == item.id:
                yield f"{format_price(term.amount)} for {limit_name(term.element, term.contingency, term.period)}"

    used = set(strokes.values())
    meanings = {main if main in used else side: "Its path", dear: "Limit that it loads", relieved: "Counterflow"}
    legend = [("line", stroke, text) for stroke, text in meanings.items() if stroke in used]
    legend += [("cross", Stroke(colours.text), "Outage")] if crosses else []
    return Look(
        case=case,
        plan=plan,
        strokes=strokes,
        flows=path,
        notes={name: f"{abs(share):.0%}" for name, share in path.items()},
        crosses=crosses,
        callouts=callouts,
        details=details,
        legend=tuple(legend),
    )
