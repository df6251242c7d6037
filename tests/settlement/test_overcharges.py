from decimal import Decimal

from tests.auctions import solved
from tests.support import load
from txauction.model import edits
from txauction.model.case import Bid, Bus, Case, Line, Participant, Policy, Project, Requirement
from txauction.settlement.overcharges import overcharges


def bid(name, mw, price, source="1"):
    return Bid(id=name, participant="B", source=source, sink="2", mw=mw, price=Decimal(price))


def radial(required_mw, **more):
    """Buses 1 and 3 each have a line of 100 MW to bus 2."""
    return Case(
        reference_bus="2",
        buses=(Bus(id="1"), Bus(id="2"), Bus(id="3")),
        lines=tuple(Line(id=f"L{bus}", from_bus=bus, to_bus="2", reactance=0.1, limit_mw=100.0) for bus in "13"),
        participants=(Participant(id="Load", load_share=1.0), Participant(id="A"), Participant(id="B")),
        requirements=(Requirement(id="R", kind="reliability", participant="A", source="1", sink="2", mw=required_mw),),
        **more,
    )


def uprated():
    uprate = Project(id="P", costs=(Decimal(10_000_000),), raises={"L1": 100.0})
    return radial(101.0, projects=(uprate,), policy=Policy(delta=0.0))


def test_a_requirement_that_pays_many_times_its_uprate_is_told_of_the_markup():
    (warning,) = overcharges(solved(uprated()))
    assert warning.startswith('Requirement "R" pays $1,010,000,000, which is 101 times the construction cost')
    assert "No single bid" in warning and "the marginal price is $0/MW" in warning


def test_the_bid_that_sets_the_price_is_named_and_not_one_at_the_margin_elsewhere():
    bids = (bid("Elsewhere", 500.0, 100_000_000, "3"), bid("Low", 5.0, 7), bid("Tiny", 0.001, 100_000_000))
    (warning,) = overcharges(solved(radial(100.0, bids=bids)))
    assert "pays $10,000,000,000, with nothing built" in warning
    assert 'set by bid "Tiny" of "B", for 0.001 MW at $100,000,000/MW, which wins 0 MW' in warning


def test_a_requirement_that_pays_for_what_it_needs_draws_no_warning():
    assert overcharges(solved(edits.set_policy(uprated(), delta=None))) == []
    assert overcharges(solved(load("paper-4.4"))) == []
