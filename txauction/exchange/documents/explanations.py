"""The part of a statement that says why its rights won, lost and pay what they do. It has nobody else's bids."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from txauction.exchange.documents.content import Cell, Column, Row, Table, Unit
from txauction.model.explanation import Explanation, PriceTerm, ProjectShare
from txauction.model.money import exact
from txauction.settlement.explaining import INFORMS, format_share, limit_name, some_of
from txauction.settlement.statements import Statement, StatementLine

MOST_EXPLAINED = 6  # a statement of no more rights explains them all
_EXAMPLES = 3  # and a longer one this many, since its file of explanations has them all
LIMITS_IN_FILE = 3  # for each right, where the statement cannot hold them all
_LIMITS_PRINTED = 18  # on one statement
_MOST_RIGHTS_NAMED = 4


def explained_rights(statement: Statement) -> tuple[list[str], int]:
    """The rights that the statement itself explains, and how many limits it names for each.

    Of many, they are the largest charges and the largest bid that lost.
    """
    lines = statement.lines
    if len(lines) > MOST_EXPLAINED:
        won = sorted((line for line in lines if line.right.awarded_mw), key=lambda line: -abs(line.charge))
        lost = sorted((line for line in lines if not line.right.awarded_mw), key=lambda line: -_size(line))
        lost = lost[: max(1, _EXAMPLES - len(won))]
        return [line.right.id for line in won[: _EXAMPLES - len(lost)] + lost], LIMITS_IN_FILE
    return [line.right.id for line in lines], _LIMITS_PRINTED // max(len(lines), 1)


def _size(line: StatementLine) -> Decimal:
    return abs(line.right.requested_mw * (line.right.bid_price or 0))


def explanation_tables(
    statement: Statement, explained: Sequence[Explanation], needs: Iterable[tuple[StatementLine, ProjectShare]]
) -> Iterator[Table]:
    if not explained:
        return
    some = (
        f"These are {len(explained)} of your {len(statement.lines):,} rights, chosen for their size. "
        "The file of explanations that comes with this statement has them all. "
    )
    yield Table(
        "Why you won, lost or pay that",
        (Column("Right"), Column("Explanation")),
        [(each.right.id, each.text) for each in explained],
        note=some * (len(explained) < len(statement.lines)) + INFORMS,
    )
    yield Table(
        "What makes each price",
        (
            Column("Right"),
            Column("Limit"),
            Column("Factor", Unit.FACTOR),
            Column("Shadow price", Unit.PRICE),
            Column("Amount", Unit.PRICE),
            Column("Marginal price", Unit.PRICE),
            Column("Markup", Unit.PRICE),
        ),
        [row for each in explained for row in _price_rows(each)],
        note="A factor is the MW of a limit that one MW of the right takes, and a shadow price is what one more MW of "
        "the limit would be worth. An amount is their product before rounding. The amounts add up to the marginal "
        "price, and that plus the markup is the clearing price.",
        name="Price by limit",
    )
    yield from _projects(needs)


def _price_rows(explanation: Explanation) -> Iterator[Row]:
    first: Row = (explanation.marginal_price, explanation.markup)
    if not explanation.limits:
        yield (explanation.right.id, "No limit has a price on its path", None, None, None, *first)
    for place, term in enumerate(explanation.limits):
        yield (explanation.right.id, *_term_cells(term), *((None, None) if place else first))


def _term_cells(term: PriceTerm) -> tuple[Cell, ...]:
    factor = None if term.factor is None else exact(round(term.factor, 6) + 0.0)
    price = None if term.shadow_price is None else exact(round(term.shadow_price, 4))
    return limit_name(term.element, term.contingency, term.period), factor, price, term.amount


def _projects(needs: Iterable[tuple[StatementLine, ProjectShare]]) -> Iterator[Table]:
    own: dict[tuple[str, Decimal], list[tuple[float, str]]] = defaultdict(list)
    for line, need in needs:
        part = float(line.share.weight / line.share.total_weight) if line.share else 1.0
        own[need.project, need.cost].append((need.share * part, line.right.id))
    rows: list[Row] = []
    for (project, cost), shares in sorted(own.items()):
        named = [f"{right} {format_share(share)}" for share, right in sorted(shares, reverse=True)]
        total = round(Decimal(100 * sum(share for share, _ in shares)), 2)
        rows.append((project, some_of(named, _MOST_RIGHTS_NAMED, "; "), total, cost))
    if rows:
        yield Table(
            "The built projects that your rights need",
            (
                Column("Project"),
                Column("Your rights that need it"),
                Column("Your share", Unit.PERCENT),
                Column("Its whole cost", Unit.MONEY),
            ),
            rows,
            note="A right needs a project if it would add to an overload without it. Your share is your part of all "
            "such flows. You are not charged by it.",
            name="Projects needed",
        )


def explanation_records(statement: Statement, explained: Iterable[Explanation]) -> Iterator[Sequence[Cell | float]]:
    """A CSV file with a row for each right. Its amounts add up to its marginal price."""
    about = ("element", "contingency", "period", "factor", "shadow_price", "amount")
    yield (
        *("statement", "right", "outcome", "explanation", "least_winning_bid", "price", "marginal_price", "markup"),
        *(f"limit_{number}_{name}" for number in range(1, LIMITS_IN_FILE + 1) for name in about),
        *("other_limits_amount", "projects_needed", "note"),
    )
    for each in explained:
        right, named = each.right, [term for term in each.limits if term.kind != "other"]
        cells = [
            cell for x in named for cell in (x.element, x.contingency, x.period, x.factor, x.shadow_price, x.amount)
        ]
        yield (
            *(statement.number, right.id, right.outcome, each.why, each.least_winning_bid),
            *(right.price, each.marginal_price, each.markup),
            *cells,
            *[None] * (len(about) * LIMITS_IN_FILE - len(cells)),
            each.marginal_price - sum(term.amount for term in named),
            "; ".join(f"{need.project} {100 * need.share:.4f}%" for need in each.projects),
            INFORMS,
        )
