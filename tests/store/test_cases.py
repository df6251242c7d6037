import dataclasses
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.auctions import full_case, sql, with_bid
from tests.support import CASE_NAMES, load
from txauction.model import edits
from txauction.model.case import TABLES, Case, Hub
from txauction.model.plain import case_to_plain, to_json
from txauction.model.problems import BadInput
from txauction.store.fingerprints import Fingerprinter
from txauction.workflow.auction import Auction
from txauction.workflow.verifying import verify


def stored(path):
    with Auction.open(path) as auction:
        return auction.case


def text(case):
    return to_json(case_to_plain(case))


@pytest.mark.parametrize("name", ["full", "empty", *CASE_NAMES])
def test_a_case_comes_back_as_it_went_in(tmp_path, name):
    case = full_case() if name == "full" else Case() if name == "empty" else load(name)
    Auction.create(tmp_path / "a.txauction", case).close()
    assert text(stored(tmp_path / "a.txauction")) == text(case)


def test_the_tables_are_ordinary_and_money_is_exact_text(tmp_path):
    path = tmp_path / "a.txauction"
    Auction.create(path, full_case()).close()
    query = "SELECT b.id, price, credit_limit FROM bids b JOIN participants p ON p.id = participant ORDER BY b.position"
    assert sql(path, query)[0] == ("B2", "6.1234567890123456789012", "1234567890123.45")
    assert sql(path, "SELECT cost FROM project_costs WHERE project = 'New' AND steps = 2") == [("1800.01",)]
    assert sql(path, "PRAGMA foreign_key_check") == []


def test_foreign_keys_catch_what_validation_would_miss(tmp_path, monkeypatch):
    monkeypatch.setattr("txauction.workflow.steps.validate", lambda case, since: [])
    with Auction.create(tmp_path / "a.txauction", full_case()) as auction:
        with pytest.raises(BadInput, match="FOREIGN KEY"):
            auction.edit(dataclasses.replace(auction.case, hubs=()), "Orphan a bid")
        assert auction.case == full_case() == stored(auction.path)


def test_an_invalid_edit_changes_nothing(tmp_path):
    with Auction.create(tmp_path / "a.txauction", full_case()) as auction:
        before = auction.path.read_bytes()
        with pytest.raises(BadInput, match='unknown bus or hub "Z"'):
            auction.edit(edits.update(auction.case, "bids", "B1", sink="Z"), "Edit")
        assert (auction.case, auction.path.read_bytes()) == (full_case(), before)


def test_an_edit_records_only_the_rows_that_differ(tmp_path):
    with Auction.create(tmp_path / "a.txauction", full_case()) as auction:
        auction.edit(edits.update(auction.case, "bids", "B1", price=Decimal("41.50")), "Edit a price")
        auction.edit(dataclasses.replace(auction.case), "Nothing")
        *_, entry = auction.audit_entries()
        (change,) = auction.audit_changes(entry.id)
    assert (entry.label, change.table, change.row_id) == ("Edit a price", "bids", "B1")
    assert (change.before["price"], change.after["price"]) == ("40", "41.5")


def test_an_id_can_pass_from_a_bus_to_a_hub_in_one_edit(tmp_path):
    with Auction.create(tmp_path / "a.txauction", full_case()) as auction:
        case = edits.add(edits.rename(auction.case, "buses", "007", "7"), "hubs", Hub(id="007", weights={"7": 1}))
        auction.edit(case, "Swap")
    assert stored(auction.path) == case


def test_an_empty_imposed_plan_is_not_the_same_as_none(tmp_path):
    with Auction.create(tmp_path / "a.txauction", full_case()) as auction:
        for plan in ({}, None):
            auction.edit(edits.set_policy(auction.case, fixed_plan=plan), "Impose")
            assert stored(auction.path).policy.fixed_plan == plan


@settings(max_examples=20)
@given(st.data())
def test_any_sequence_of_edits_is_stored_in_order_and_verifies(tmp_path_factory, data):
    start = full_case()
    for number in range(5):
        start = with_bid(start, f"X{number}")
    history = [start]
    with Auction.create(tmp_path_factory.mktemp("edits") / "a.txauction", start) as auction:
        for step in range(data.draw(st.integers(1, 6))):
            case = auction.case
            table = data.draw(st.sampled_from(["bids", "bids", *TABLES]))
            rows = case.rows(table)
            kind = data.draw(st.sampled_from(["undo", "shuffle", "insert", "rename", "delete"])) if rows else "undo"
            if kind == "undo":
                case = data.draw(st.sampled_from(history))
            elif kind == "shuffle":
                case = dataclasses.replace(case, **{table: tuple(data.draw(st.permutations(rows)))})
            elif kind == "insert":
                at, row = data.draw(st.integers(0, len(rows))), dataclasses.replace(rows[0], id=f"N{step}")
                case = dataclasses.replace(case, **{table: (*rows[:at], row, *rows[at:])})
            elif kind == "rename":
                case = edits.rename(case, table, data.draw(st.sampled_from(rows)).id, f"M{step}")
            else:
                case = edits.delete(case, table, [row.id for row in data.draw(st.lists(st.sampled_from(rows)))])
            auction.edit(case, kind)
            history.append(case)
            assert text(stored(auction.path)) == text(case)
    assert verify(auction.path).faults == ()


def test_a_fingerprint_ignores_order_and_the_diagram_but_no_input():
    case, fingerprint = full_case(), Fingerprinter().of
    original = fingerprint(case)
    backwards = dataclasses.replace(case, **{table: case.rows(table)[::-1] for table in TABLES})
    assert fingerprint(edits.update(backwards, "hubs", "Hub", weights={"007": 1, "C": 2})) == original
    assert fingerprint(edits.update(case, "buses", "A", x=5.0, y=6.0)) == original
    assert fingerprint(edits.update(case, "bids", "B1", price=Decimal("40.00"))) == original
    others = [
        edits.update(case, "bids", "B1", price=Decimal("40.000000000000000000001")),
        edits.update(case, "lines", "AC", contingency=False),
        edits.update(case, "participants", "Wind", name="Wind"),
        edits.set_policy(case, delta=None),
        dataclasses.replace(case, reference_bus="A"),
    ]
    assert len({original, *map(fingerprint, others)}) == 1 + len(others)
    assert fingerprint(others[0]) == Fingerprinter().of(others[0])
