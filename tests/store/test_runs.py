import dataclasses
import json
import math
from decimal import Decimal

import pytest

from tests.auctions import full_case, mixed_result, solved, sql, with_bid
from txauction.model import edits
from txauction.model.case import TABLES
from txauction.model.problems import BadInput, CheckFailed
from txauction.workflow.auction import Auction, FileError


@pytest.fixture
def auction(tmp_path):
    with Auction.create(tmp_path / "a.txauction", mixed_result().case) as auction:
        yield auction


def test_a_run_comes_back_whole(tmp_path):
    result = solved(full_case())
    assert result.settlement.shares and result.clearing.binding
    with Auction.create(tmp_path / "a.txauction", result.case) as auction:
        run = auction.add_run(result)
        auction.edit(with_bid(auction.case, "Late"), "Add")
    with Auction.open(auction.path) as reopened:
        assert reopened.run() == run
        assert reopened.runs == auction.runs
    assert (run.case, run.clearing, run.settlement) == (full_case(), result.clearing, result.settlement)
    assert sql(auction.path, "SELECT solver, tolerance FROM runs") == [(result.clearing.solver, 1e-4)]
    assert json.loads(sql(auction.path, "SELECT case_json FROM run_inputs")[0][0])["format"] == "txauction-case/1"


def test_unknown_bounds_are_kept(auction):
    clearing = dataclasses.replace(mixed_result().clearing, dual_bound=math.inf, status="limit")
    auction.add_run(dataclasses.replace(mixed_result(), clearing=clearing))
    with Auction.open(auction.path) as reopened:
        assert reopened.run().clearing == clearing
        assert reopened.run().to_dict()["dual_bound"] is None


def test_a_run_that_fails_the_shortfall_check_is_not_stored(auction):
    result = mixed_result()
    short = dataclasses.replace(result.settlement, charges=result.settlement.charges - 10**9)
    with pytest.raises(CheckFailed, match="shortfall"):
        auction.add_run(dataclasses.replace(result, settlement=short))
    assert sql(auction.path, "SELECT count(*) FROM runs") == [(0,)]


def test_a_run_is_stale_only_while_its_inputs_differ(auction):
    run, original = auction.add_run(mixed_result()), auction.case
    auction.edit(edits.update(original, "buses", "1", x=3.0, y=4.0), "Move")
    auction.edit(dataclasses.replace(auction.case, bids=original.bids[::-1]), "Sort")
    assert not auction.is_stale(run)
    auction.edit(edits.update(auction.case, "bids", "B1", price=Decimal(1)), "Edit")
    assert auction.is_stale(run) and auction.is_stale(auction.runs[0])
    auction.edit(original, "Undo")
    assert not auction.is_stale(run)


def test_row_order_does_not_change_a_runs_fingerprint(auction):
    case = mixed_result().case
    backwards = dataclasses.replace(case, **{table: case.rows(table)[::-1] for table in TABLES})
    runs = [auction.add_run(result) for result in (mixed_result(), solved(backwards), solved(with_bid(case, "X")))]
    assert runs[0].fingerprint == runs[1].fingerprint != runs[2].fingerprint


def test_runs_of_the_same_inputs_share_them(auction):
    assert [auction.add_run(mixed_result()).id for _ in range(2)] == [1, 2]
    assert sql(auction.path, "SELECT count(*) FROM run_inputs") == [(1,)]


def test_a_missing_run_is_named(auction):
    with pytest.raises(BadInput, match="not been cleared"):
        auction.run()
    auction.add_run(mixed_result())
    with pytest.raises(BadInput, match="no run 7"):
        auction.run(7)


def test_an_altered_run_is_not_handed_out(auction):
    auction.add_run(mixed_result())
    sql(auction.path, "UPDATE run_statements SET total = '0'")
    auction.refresh()
    with pytest.raises(FileError, match="run 1 was changed outside txauction"):
        auction.run()
