import dataclasses
import shutil
import sqlite3
from decimal import Decimal

import pytest

from tests.auctions import final_file, full_case, market_case, mixed_result, solved, sql, with_bid
from tests.support import CASE_NAMES, load
from txauction.model import edits
from txauction.model.clearing import RaisedLimit, Settings
from txauction.settlement.rules import settle
from txauction.workflow import solving
from txauction.workflow.auction import Auction
from txauction.workflow.verifying import verify

UNGUARDED = "".join(
    f"DROP TRIGGER {table}_no_{verb};\n" for table in ("audit", "audit_changes") for verb in ("update", "delete")
)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return final_file(tmp_path_factory.mktemp("final") / "a.txauction")


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path / "a.txauction")


def test_an_honest_file_passes_every_check_and_is_left_alone(path):
    before = path.read_bytes()
    found = verify(path)
    assert (found.faults, found.notes, len(found.checks)) == ((), (), 7)
    assert "no better plan" in found.unchecked[0]
    assert path.read_bytes() == before
    sql(path, "VACUUM")
    assert verify(path, found.head).ok


def test_the_run_of_every_example_verifies(tmp_path):
    with Auction.create(tmp_path / "a.txauction") as auction:
        for case in (full_case(), market_case(), *(load(name) for name in CASE_NAMES if name != "edge-infeasible")):
            auction.edit(case, "Import")
            auction.add_run(solved(case))
    assert verify(auction.path).faults == ()


@pytest.mark.parametrize(
    ("forgery", "named"),
    [
        ("UPDATE bids SET price = '1' WHERE id = 'B2'", 'bid "B2": price is 1, but the audit trail has 800000'),
        ("UPDATE bids SET mw = 'lots' WHERE id = 'B2'", 'bid "B2": mw is lots'),
        ("UPDATE bids SET price = x'ff00' WHERE id = 'B2'", 'bid "B2": price is'),
        ("DELETE FROM bids WHERE id = 'B3'", 'bid "B3": was removed'),
        (
            "INSERT INTO bids (id, participant, source, sink, mw, price, position, type) "
            "VALUES ('X', 'LSE-A', '1', '2', 1, '1', 9, 'option')",
            'bid "X": is not in the audit trail',
        ),
        ("UPDATE project_circuits SET limit_mw = 2", 'project "P12": circuit.limit_mw is 2.0'),
        ("INSERT INTO bus_delta VALUES ('1', NULL)", "the policy: bus_delta.1 was added"),
        ("UPDATE standing SET state = 'open'", "standing: state is open, but the audit trail has final"),
        ("UPDATE revisions SET operator = 'X'", "revision 1: operator is X"),
        ("UPDATE run_rights SET awarded_mw = '1' WHERE id = 'B1'", 'run 1, right "B1": awarded_mw is 1, but'),
        ("UPDATE run_rights SET price = '1' WHERE id = 'R1'", 'run 1, right "R1": price is 1, but the bus prices'),
        ("UPDATE run_rights SET charge = 'x' WHERE id = 'R1'", 'run 1, right "R1": charge is x'),
        ("DELETE FROM run_rights WHERE id = 'B1'", 'run 1, right "B1": was removed'),
        ("UPDATE run_bus_prices SET price = '5' WHERE bus = '1'", 'run 1, bus "1": price is 5'),
        ("UPDATE run_statements SET total = '0' WHERE participant = 'LSE-A'", 'statement "LSE-A": total is 0, but'),
        ("UPDATE run_plan SET steps = 4", 'run 1, project "P12": steps is 4'),
        ("UPDATE runs SET dual_value = 0", "run 1: dual_value is 0.0"),
        ("UPDATE run_inputs SET case_json = replace(case_json, '800000', '7')", 'run 1, inputs, bid "B2": price is 7'),
        ("UPDATE run_inputs SET case_json = '['", "run 1: its stored inputs were altered"),
        ("DELETE FROM runs", "run 1: was removed"),
        (UNGUARDED + "UPDATE audit SET user = 'someone' WHERE id = 2", "audit entry 2 "),
        (UNGUARDED + "UPDATE audit_changes SET after = '{' WHERE row_id = 'B2'", "audit entry 1 "),
        (UNGUARDED + "DELETE FROM audit WHERE id = 3", "entry 3 is missing"),
        (UNGUARDED + "DELETE FROM audit WHERE id > 4", "entries 5 to 6 are missing from its end"),
        (UNGUARDED + "DELETE FROM audit", "audit trail: is empty"),
        ("DROP TABLE audit", "The audit trail cannot be checked"),
    ],
)
def test_a_change_from_outside_is_named(path, forgery, named):
    sql(path, forgery)
    assert named in "\n".join(verify(path).faults)


def test_the_trail_refuses_to_be_edited_by_accident(path):
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        sql(path, "DELETE FROM audit")


def test_a_later_edit_in_the_program_does_not_hide_a_forgery(tmp_path):
    with Auction.create(tmp_path / "a.txauction", mixed_result().case) as auction:
        sql(auction.path, "UPDATE bids SET price = '1' WHERE id = 'B2'")
        auction.change(lambda case: edits.update(case, "bids", "B2", mw=1.0), "Edit")
    assert verify(auction.path).faults == (
        'before audit entry 2, bid "B2": price is 1, but the audit trail has 800000',
    )


def test_only_a_kept_hash_shows_that_the_whole_file_was_put_back(tmp_path):
    with Auction.create(tmp_path / "a.txauction", mixed_result().case) as auction:
        auction.save_copy(earlier := tmp_path / "earlier.txauction")
        auction.edit(with_bid(auction.case, "X"), "Add")
    assert verify(earlier).ok and verify(auction.path, auction.audit_head[:16].upper()).ok
    assert "no entry has the hash that you kept" in verify(earlier, auction.audit_head).faults[0]


def _awarding(clearing, right, mw):
    return {"awards": {**clearing.awards, right: Decimal(mw)}}


@pytest.mark.parametrize(
    ("forge", "named"),
    [
        (lambda c: {"plan": {}, "construction_cost": Decimal(0)}, "its awards are not feasible"),
        (lambda c: {"plan": {"P12": 9}}, "were not on offer"),
        (lambda c: {"construction_cost": Decimal(5)}, "construction cost is $5, but its plan costs"),
        (lambda c: _awarding(c, "R1", 1), "is not awarded the 300 MW required"),
        (lambda c: _awarding(c, "B3", 151), "could have 0 to 150 MW"),
        (lambda c: {"objective": c.objective + 1e7}, "its plan and awards give"),
        (lambda c: {"dual_value": c.dual_value + 1e6}, "is too high"),
        (lambda c: {"dual_estimate": c.dual_estimate + 1e6}, "estimate"),
        (lambda c: {"dual_bound": c.dual_bound - 1e6}, "bound"),
        (lambda c: {"evidence": b"none"}, "evidence"),
        (lambda c: {"objective_bound": c.objective - 1e8}, "its awards are called proven, but"),
        (lambda c: {"prices_standing": "best-found"}, "its status is optimal, but its standings are"),
        (
            lambda c: {"raised_limits": (RaisedLimit(period=None, element="L1", limit_mw=9e3, emergency_mw=None),)},
            'the limit of "L1" is listed as raised to 9,000 MW, but should be not raised',
        ),
    ],
)
def test_a_wrong_run_is_caught_even_with_a_perfect_trail(tmp_path, monkeypatch, forge, named):
    monkeypatch.setattr("txauction.workflow.auction.check_shortfall", lambda *_: None)
    monkeypatch.setattr("txauction.workflow.rechecking.check_shortfall", lambda *_: None)
    honest = mixed_result()
    clearing = dataclasses.replace(honest.clearing, **forge(honest.clearing))
    with Auction.create(tmp_path / "a.txauction", honest.case) as auction:
        auction.add_run(dataclasses.replace(honest, clearing=clearing, settlement=settle(honest.case, clearing)))
    assert named in "\n".join(verify(auction.path).faults)


def test_a_best_found_run_is_checked_by_linear_programs_and_says_what_is_not(tmp_path):
    result = solving.clear(market_case(), Settings(proof="none"))
    clearing = dataclasses.replace(result.clearing, status="limit", prices_standing="best-found")
    with Auction.create(tmp_path / "a.txauction", result.case) as auction:
        auction.add_run(dataclasses.replace(result, clearing=clearing))
    found = verify(auction.path)
    assert found.ok and [("dual estimate" in line, "dual bound" in line) for line in found.checks[2:]] == [
        (True, False),
        (False, True),
    ]
    assert "takes a tree search and was not checked" in found.notes[0]
    assert "holds at the published prices" in verify(auction.path, time_limit=60).checks[-1]
