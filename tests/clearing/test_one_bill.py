"""A bill follows from the bids and the rules alone: not from ids, idle buses, a losing bid's size, or the route."""

import itertools
import json
import random
import re
from decimal import Decimal

import pytest

import txauction
from tests.benchmarks.generator import matpower_tables
from tests.benchmarks.many_auctions import auction, bills, largest_move, renamed
from tests.clearing.brute_force import BruteForce
from tests.clearing.random_cases import random_case, random_market, shuffled
from tests.support import CASE_NAMES, CASES, case_path, shared
from txauction.clearing.engine import clear
from txauction.model.clearing import Settings
from txauction.model.plain import case_from_plain
from txauction.model.problems import Infeasible, NoPlanFound
from txauction.settlement.rules import settle


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def fault(name):
    return read(CASES / "faults" / f"{name}.json")


def seeded(seed):
    """One that can be cleared."""
    plain = (random_market(seed) if seed % 2 else random_case(seed)) | {"requirements": []}
    plain["policy"].pop("fixed_plan", None)
    return plain


def charges(plain, settings=None):
    case = case_from_plain(plain)
    return {right.id: float(right.charge) for right in settle(case, clear(case, settings)).rights}


def same(plain, found, share=1e-5):
    """To that share of the largest charge. One of 0 is found to a millionth of what a bid offers."""
    offered = max((each["price"] * each["mw"] for each in plain.get("bids", ())), default=0)
    return pytest.approx(found, abs=share * max(map(abs, found.values()), default=0) + 1e-6 * abs(offered) + 0.05)


def with_idle_buses(plain, count):
    """A chain of them, hung on the first bus."""
    names = [plain["buses"][0]["id"], *(f"idle {number}" for number in range(count))]
    line = {"reactance": 0.1, "limit_mw": 100, "contingency": False}
    lines = [line | {"id": f"to {end}", "from": start, "to": end} for start, end in itertools.pairwise(names)]
    return plain | {"buses": plain["buses"] + [{"id": each} for each in names[1:]], "lines": plain["lines"] + lines}


@pytest.mark.parametrize("seed", range(900, 910))
def test_every_route_gives_the_same_charges(seed, by_each_route):
    first, *others = by_each_route(lambda: charges(seeded(seed)))
    assert others == [same(seeded(seed), first, 1e-4)] * len(others)


@pytest.mark.parametrize("seed", range(920, 932))
def test_ids_and_the_order_of_rows_move_no_charge(seed):
    plain = seeded(seed)
    assert charges(shuffled(renamed(plain, seed), seed)) == same(plain, charges(plain))


@pytest.mark.parametrize("seed", range(940, 948))
def test_idle_buses_move_no_charge(seed):
    plain = seeded(seed)
    assert charges(with_idle_buses(plain, 61)) == same(plain, charges(plain))


@pytest.mark.parametrize("name", CASE_NAMES)
def test_idle_buses_move_no_charge_of_the_known_cases(name):
    plain = read(case_path(name))
    if "infeasible" in name:
        with pytest.raises(Infeasible):
            charges(with_idle_buses(plain, 61))
    else:
        assert charges(with_idle_buses(plain, 61)) == same(plain, charges(plain))


@pytest.mark.parametrize("seed", range(950, 966))
def test_the_size_of_a_bid_that_no_plan_would_award_moves_no_charge(seed):
    plain, rng = seeded(seed), random.Random(seed)
    source, sink = rng.sample([bus["id"] for bus in plain["buses"]], 2)
    dearest = max(abs(each["price"]) for each in [*plain["bids"], {"price": 1e6}])
    loser = {"id": "loser", "participant": "A", "source": source, "sink": sink, "price": -1000 * dearest}
    plain["policy"].pop("reserve_price", None)
    small, large = (charges(plain | {"bids": [*plain["bids"], loser | {"mw": mw}]}) for mw in (1, 5000))
    assert small["loser"] == 0
    assert large == same(plain, small)


def test_a_losing_bid_of_nothing_moves_no_bill_onto_a_rival():
    for name in ("sham-before", "sham-after"):
        assert sorted(bill for bill in bills(txauction.clear(fault(name))).values() if bill) == [45_000, 45_000]


def test_a_tied_auction_is_billed_alike_under_other_ids_and_with_no_proof():
    plain = fault("rename-a")
    first = txauction.clear(plain)
    assert first.clearing.status == "optimal"
    assert largest_move(bills(first), bills(txauction.clear(renamed(plain), proof="none"))) < 1e-5


def test_a_small_bid_sets_its_price_beside_very_large_ones():
    assert Decimal(2) in clear(case_from_plain(fault("price-below-marginal-bid"))).prices.values()


@pytest.mark.parametrize("name", ["huge-delta-fails", "huge-delta-stops", "repeated-rounds"])
def test_hard_small_auctions_are_proven_without_repeating_a_round(name):
    plain = fault(name)
    clearing = clear(case_from_plain(plain))
    assert clearing.status == "optimal"
    assert clearing.dual_estimate == pytest.approx(BruteForce(plain, pin=True).dual_value(), rel=1e-6)
    rounds = [re.sub(r".*round \d+", "", line) for line in clearing.log if "Prices, round" in line]
    assert len(set(rounds)) == len(rounds) < 20


def test_a_tighter_tolerance_publishes_the_prices_that_it_proves():
    case = case_from_plain(read(shared("faults", "tighter-tolerance.json")))
    clearing = clear(case, Settings(tolerance=1e-6, proof="full"))
    assert clearing.status == "optimal"
    assert clearing.dual_estimate >= clearing.dual_value >= -349_792_354


@pytest.mark.parametrize("name", ["sham-before", "sham-after"])
def test_stopped_before_the_tie_rules_have_been_applied_it_is_not_optimal(name):
    case = case_from_plain(fault(name) | {"projects": []})
    whole, seen = clear(case), set()
    for patience in range(200):
        asked = itertools.count()
        try:
            stopped = clear(case, should_stop=lambda asked=asked, patience=patience: next(asked) >= patience)
        except NoPlanFound:
            continue
        seen.add(stopped.prices_standing)
        if stopped.status == "optimal":
            assert stopped.prices == whole.prices
            break
    assert seen == {"stopped", "proven"}


def test_time_that_runs_out_just_after_infeasibility_is_proven_gives_a_plain_answer():
    case, answers = case_from_plain(read(case_path("edge-infeasible"))), set()
    for patience in range(500):
        asked = itertools.count()
        with pytest.raises((Infeasible, NoPlanFound)) as refusal:
            clear(case, should_stop=lambda asked=asked, patience=patience: next(asked) >= patience)
        answers.add("time ran out" in " ".join(getattr(refusal.value, "reasons", ())))
        if next(asked) <= patience:
            break
    assert answers == {True, False}


@pytest.mark.parametrize("name", ["auction-73-delta-0.25", "auction-73-delta-0", "auction-73-two-sided"])
def test_bills_at_73_buses_are_those_of_enumeration(name):
    exact = {each["id"]: each["charge"] for each in read(shared("exact", f"{name}.expected.json"))["rights"]}
    found = charges(read(shared("exact", f"{name}.json")))
    assert largest_move(exact, found) < 2e-4


@pytest.mark.parametrize("number", [1, 3, 6, 15, 18])
def test_generated_auctions_are_proven(number):
    files = (f"pglib_opf_case{name}.m" for name in ("24_ieee_rts", "30_ieee"))
    networks = [matpower_tables(shared("networks", "pglib", name)) for name in files]
    assert txauction.clear(auction(networks, number, projects=5)).clearing.status == "optimal"
