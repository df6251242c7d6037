"""Two runs or scenarios side by side, for a reader who has neither."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import Any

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
)
from txauction.settlement.comparing import Comparison, Pair

_MOST_PRINTED = 50
_MOST_BARS = 14
_SIGN = "A positive amount is paid by the participant, and a negative one is paid to it."
_ONLY_DIFFERENCES = "Only what differs is listed."


def two_results_document(found: Comparison, auction: str, letterhead: Letterhead) -> Document:
    return Document(
        title="Two results compared",
        number=f"{found.second} against {found.first}",
        auction=auction,
        issuance=letterhead,
        audience="Confidential: it shows every participant's awards. For information only: no charge depends on it",
        headline=None,
        blocks=list(_blocks(found)),
    )


def _pair_fields(unit: Unit, of: str = "", pair: Callable[[Any], Pair] = lambda each: each) -> list[Field]:
    """The results go by A and B, since their names may be long."""
    titles = (f"{of} A", f"{of} B", f"{of} change") if of else ("A", "B", "Change")
    return [
        (Column(titles[0], unit), lambda each: pair(each).first),
        (Column(titles[1], unit), lambda each: pair(each).second),
        (Column(titles[2], unit), lambda each: pair(each).change),
    ]


def _pairs(title: str, heading: str, unit: Unit, pairs: Sequence[Pair], **more: Any) -> Table:
    return tabulate(title, [(Column(heading), attrgetter("id")), *_pair_fields(unit)], pairs, **more)


def _blocks(found: Comparison) -> Iterator[Table | Passage | Chart]:
    sides = zip("AB", (found.first, found.second), found.changes, found.standings, strict=True)
    yield Table(
        "What is compared",
        (Column("Result"), Column("Name"), Column("Changes to the auction"), Column("Standing")),
        [(letter, name, changes or "None", standing) for letter, name, changes, standing in sides],
    )
    yield Passage("What changes from A to B", [f"{found.summary} {found.caveat}".strip()])
    yield _pairs("Steps built", "Project", Unit.NUMBER, found.plan, empty="The plans are the same.")
    yield _pairs("Totals", "Total", Unit.MONEY, found.totals)
    if bars := found.largest_changes(_MOST_BARS):
        groups: list[tuple[str, Sequence[Decimal]]] = [(name, (change,)) for name, change in bars]
        yield Chart("Who pays more or less", ("Change from A to B",), groups)
    yield _pairs("What each pays", "Participant", Unit.MONEY, found.participants, summed=True, note=_SIGN)
    fields: list[Field] = [
        (Column("Input"), attrgetter("subject")),
        (Column("A"), attrgetter("first")),
        (Column("B"), attrgetter("second")),
    ]
    yield tabulate("Inputs that differ", fields, found.inputs, name="Inputs")
    fields = [
        (Column("Right"), attrgetter("id")),
        (Column("Participant"), attrgetter("participant")),
        (Column("Path", printed=False), attrgetter("path")),
        *_pair_fields(Unit.MW, "Award", attrgetter("awarded_mw"))[:2],
        *_pair_fields(Unit.PRICE, "Price", attrgetter("price"))[:2],
        _pair_fields(Unit.MONEY, "Charge", attrgetter("charge"))[2],
    ]
    largest = sorted(found.rights, key=lambda right: -abs(right.charge.change or Decimal()))
    note = f"{_ONLY_DIFFERENCES} The largest changes in a charge come first."
    unprinted = range(_MOST_PRINTED, len(largest))
    yield tabulate(
        "Awards and prices",
        fields,
        largest,
        name="Rights",
        note=note,
        unprinted=unprinted,
        unprinted_note=f"The other {len(unprinted):,} are in the export to Excel." * bool(unprinted),
    )
    yield _pairs("Bus prices", "Bus", Unit.PRICE, found.bus_prices, name="Bus prices", most_printed=0)
