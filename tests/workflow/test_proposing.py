from dataclasses import replace
from decimal import Decimal

import pytest

import txauction
from tests.support import load
from txauction import Auction, BadInput, ImportOptions, propose_projects
from txauction.exchange.catalogue_file import read_catalogue, write_catalogue
from txauction.model import edits
from txauction.model.case import Bus
from txauction.model.catalogue import STANDARD_TYPES


def corridor(*buses, bid=300, **line):
    """A bid of $200,000/MW across one line of 150 MW. Its reactance is that of 20 miles at 138 kV."""
    one, other = buses or ({"kv": 138}, {"kv": 138})
    return txauction.read_case(
        {
            "format": "txauction-case/1",
            "reference_bus": "B",
            "buses": [{"id": "A", **one}, {"id": "B", **other}],
            "lines": [{"id": "L", "from": "A", "to": "B", "reactance": 0.0768, "limit_mw": 150, **line}],
            "participants": [{"id": "P", "load_share": 1}],
            "bids": [{"id": "B1", "participant": "P", "source": "A", "sink": "B", "mw": bid, "price": 200_000}],
        }
    )


def test_a_binding_line_gets_a_circuit_and_an_uprate_from_the_catalogue():
    case = corridor(emergency_mw=180)
    found = propose_projects(case)
    circuit, uprate = found
    assert (circuit.kind, circuit.shadow_price, circuit.length_miles) == ("circuit", 200_000, 20)
    assert (circuit.length_from, circuit.cost, circuit.suggested) == ("reactance", 36_000_000, False)
    new = circuit.project.circuit
    assert (new.from_bus, new.to_bus, new.reactance, new.limit_mw, new.emergency_mw) == ("A", "B", 0.0768, 394, 472.8)
    assert (uprate.project.raises, uprate.cost, uprate.suggested) == ({"L": 150}, 6_800_000, True)
    assert "it is an estimate from the line's reactance" in found.notes[0]
    result = txauction.clear(found.added_to(case))
    assert (result.clearing.plan, result.clearing.awards) == ({"Uprate L": 1}, {"B1": 300})


@pytest.mark.parametrize(
    ("case", "miles", "source"),
    [
        (corridor(length_miles=31), 31, "file"),
        # A quarter of a degree of latitude is 17.3 miles, and the route is 1.3 times that.
        (corridor({"kv": 138, "x": -97, "y": -30}, {"kv": 138, "x": -97, "y": -30.25}), 22.5, "coordinates"),
        (corridor({"kv": 138, "x": 0, "y": 0}, {"kv": 138, "x": 60, "y": 40}), 20, "reactance"),  # only a drawing
        (corridor({"kv": 69}, {"kv": 69}), 5, "reactance"),  # the same ohms are four times as much per unit
    ],
)
def test_the_length_comes_from_the_best_source(case, miles, source):
    first = propose_projects(case).proposals[0]
    assert (first.length_miles, first.length_from, first.length_is_estimate) == (miles, source, source != "file")
    assert first.cost == pytest.approx(Decimal(miles) * 1_800_000, rel=Decimal("0.005"))


def test_a_transformer_gets_a_twin_and_a_missing_voltage_is_owned_up_to():
    (twin,) = propose_projects(corridor({"kv": 345}, {"kv": 138}))
    assert (twin.kind, twin.length_miles, twin.cost) == ("transformer", None, 891_000)
    assert (twin.project.circuit.reactance, twin.project.circuit.limit_mw) == (0.0768, 150)
    assert propose_projects(corridor({}, {"kv": 1})).notes[-1].endswith("guessed from their ratings: L.")


def test_nothing_is_proposed_twice_or_where_nothing_binds():
    case = corridor()
    found = propose_projects(case)
    assert [each.id for each in propose_projects(found.added_to(case, ["Uprate L"]))] == ["Parallel L"]
    again = propose_projects(found.added_to(case, ["Uprate L", "Parallel L"]))
    assert not again.proposals and "already have projects" in again.notes[0]
    assert "No limit has a price" in propose_projects(corridor(bid=100)).notes[0]
    with pytest.raises(BadInput, match='did you mean "Uprate L"'):
        found.added_to(case, ["Uprate l"])
    with pytest.raises(BadInput, match="Enter a network, and bids or requirements"):
        propose_projects(replace(case, bids=()))


def test_a_radial_line_that_n_1_idles_gets_a_second_circuit_and_no_uprate():
    case = edits.set_policy(corridor(), security="n-1")
    found = propose_projects(case)
    assert [(each.id, each.shadow_price) for each in found] == [("Parallel L", 200_000)]
    assert txauction.clear(edits.set_policy(found.added_to(case), fixed_plan={"Parallel L": 1})).clearing.awards["B1"]


def test_a_bus_with_no_line_is_pointed_out():
    case = edits.update(edits.add(corridor(), "buses", Bus(id="Site")), "bids", "B1", source="Site")
    assert propose_projects(case).notes == (
        "These buses have bids or requirements but no line; draw a candidate to each: Site.",
    )


def test_requirements_that_need_building_find_their_limits():
    case = edits.delete(load("city-ring"), "projects", [project.id for project in load("city-ring").projects])
    with pytest.raises(txauction.Infeasible):
        txauction.clear(case)
    found = propose_projects(case)
    assert "treated as bids" in found.notes[0]
    assert txauction.clear(found.added_to(case), proof="none").clearing.plan


def test_the_dearest_limits_come_first_and_then_those_behind_them():
    found = [each for each in propose_projects(load("valley"), limits=6) if each.suggested]
    assert [each.behind for each in found] == [False] * 4 + [True] * 2
    prices = [each.shadow_price for each in found[:4]]
    assert prices == sorted(prices, reverse=True)


def test_the_catalogue_is_kept_in_the_file_and_sets_the_costs(tmp_path):
    own = replace(STANDARD_TYPES[0], cost_per_mile=Decimal("2500000.5"), reconductoring_per_mile=None)
    with Auction.create(tmp_path / "a.txauction", corridor()) as auction:
        head = auction.audit_head
        assert auction.catalogue == STANDARD_TYPES
        for types, message in (([], "from 1 to"), ([own, own], "more than one"), ([replace(own, kv=0)], "kv")):
            with pytest.raises(BadInput, match=message):
                auction.set_catalogue(types)
        auction.set_catalogue([own])
        assert (auction.catalogue, auction.audit_head) == ((own,), head)
    assert [(each.id, each.cost) for each in propose_projects(tmp_path / "a.txauction")] == [("Parallel L", 50_000_000)]


def test_the_catalogue_survives_a_table(tmp_path):
    path = tmp_path / "types.csv"
    write_catalogue(STANDARD_TYPES, path)
    assert read_catalogue(path, ImportOptions()) == STANDARD_TYPES
    headers = "Our costs\n\nVoltage (kV);Reactance (p.u./mile);Rating (MW);New line ($/mile)"
    path.write_text(f"{headers};Remarks\n138;0,00384;394;1.800.000;Wood poles\n", encoding="utf-8")
    bare = replace(STANDARD_TYPES[0], reconductoring_per_mile=None, transformer_per_mw=None)
    assert read_catalogue(path, ImportOptions()) == (bare,)
    for text, message in (
        (headers.replace("$/mile", "$/km") + "\n138;1;1;1", r'unknown column "New line \(\$/km\)"'),
        (f"{headers}\n138;0;394;5", 'row 4, column "reactance_per_mile": must be above 0'),
        ("kv,rating_mw\n138,394", 'lacks the column "reactance_per_mile"'),
    ):
        path.write_text(text, encoding="utf-8")
        with pytest.raises(BadInput, match=message):
            read_catalogue(path, ImportOptions())
