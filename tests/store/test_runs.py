import dataclasses
import json
import math
from contextlib import closing
from decimal import Decimal

import pytest

from tests.auctions import full_case, given_result, market_case, mixed_result, solved, sql, with_bid
from txauction.model import edits
from txauction.model.case import TABLES
from txauction.model.clearing import LimitFlow, OptionPremium, RaisedLimit, Settings
from txauction.model.plain import case_to_plain
from txauction.model.problems import BadInput, CheckFailed
from txauction.model.sweep import BreakEven, Sweep
from txauction.store import checks
from txauction.store.file import AuctionFile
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


@pytest.fixture
def month(tmp_path):
    """An auction with a run that has every part."""
    result = given_result(
        market_case(),
        {"R": 5, "B2": 7.5, "S1": 30},
        {"B2": 3.25, "S1": 6},
        status="limit",
        awards_standing="proven",
        prices_standing="best-found",
        dual_estimate=1.5,
        plans_tried=4,
        award_plans_tried=3,
        binding=(LimitFlow(element="AB", contingency="Tower", flow=-9.0, limit=9.0, period="Peak", shadow_price=2.5),),
        period_prices={"Peak": {"A": Decimal("1.5000")}, "Night": {"A": Decimal(0)}},
        option_premiums=(OptionPremium(period="Peak", source="A", sink="B", premium=Decimal("0.2500")),),
        raised_limits=(RaisedLimit(period="Night", element="Export", limit_mw=50.0, emergency_mw=None),),
        evidence=b"\x00\xff plans",
        log=("Round 1", "Round 1"),
    )
    settings = Settings(proof="none", effort=3.0, scheduler="tcp://127.0.0.1:1")
    with Auction.create(tmp_path / "month.txauction", result.case) as auction:
        auction.add_run(dataclasses.replace(result, settings=settings))
        yield auction


def test_a_markets_case_and_run_come_back_whole(month):
    with Auction.open(month.path) as reopened:
        assert (reopened.case, reopened.run(), reopened.runs) == (market_case(), month.run(), month.runs)
        assert case_to_plain(reopened.case) == case_to_plain(market_case())
        assert reopened.runs[0].standings == ("proven", "best-found") and not reopened.is_stale(month.run())
    assert b"127.0.0.1" not in month.path.read_bytes()


@pytest.mark.parametrize(
    "change", [{"evidence": b"other"}, {"prices_standing": "stopped"}, {"period_prices": {}}, {"option_premiums": ()}]
)
def test_the_fingerprint_covers_the_evidence_standings_and_every_price(month, change):
    run = month.run()
    other = dataclasses.replace(run, clearing=dataclasses.replace(run.clearing, **change))
    assert month.add_run(other).fingerprint != run.fingerprint


def test_the_order_of_a_rights_periods_is_no_change(month):
    month.edit(edits.update(month.case, "bids", "B2", periods=("Peak", "Night")), "Sort")
    assert not month.is_stale(month.run())
    month.edit(edits.update(month.case, "bids", "B2", periods=("Peak",)), "Edit")
    assert month.is_stale(month.run())


@pytest.mark.parametrize(
    ("forgery", "named"),
    [
        ("UPDATE run_evidence SET evidence = x'00'", "run 1: its stored evidence was altered"),
        ("DELETE FROM run_log WHERE number = 2", "run 1, solver log line 2: was removed"),
        ("UPDATE run_period_prices SET price = '2'", 'run 1, price "Peak" / "A": price is 2'),
        ("UPDATE run_option_premiums SET premium = '2'", 'option premium "Peak" / "A" / "B": premium is 2'),
        ("UPDATE runs SET prices_standing = 'proven'", "run 1: prices_standing is proven"),
        ("DELETE FROM bid_periods WHERE bid = 'B1'", 'bid "B1": periods is'),
        ("UPDATE offers SET rejected = NULL", 'offer "S3": rejected is empty, but the audit trail has Withdrawn'),
        ("UPDATE standing SET awards_only = 1", "awards_only is 1"),
    ],
)
def test_a_change_from_outside_to_any_of_it_is_named(month, forgery, named):
    sql(month.path, forgery)
    with closing(AuctionFile.open(month.path)) as file, file.reading() as db:
        assert named in "\n".join(checks.faults(db))


def test_a_sweep_survives_reopening_and_knows_when_it_is_stale(auction):
    answer = BreakEven(outcome="found", delta=0.25, uplift=Decimal("-0.01"), between=(0.2, 0.25), explanation="Even.")
    sweep, head = Sweep.of([mixed_result()], answer), auction.audit_head
    auction.save_sweep(auction.case, sweep)
    with Auction.open(auction.path) as reopened:
        assert (reopened.sweep.points, reopened.sweep.break_even, reopened.audit_head) == (sweep.points, answer, head)
        assert sweep.points[0].prices
        reopened.edit(edits.set_policy(reopened.case, delta=7.0), "Adopt")
        assert not reopened.sweep_is_stale()
        reopened.edit(with_bid(reopened.case, "X"), "Add")
        assert reopened.sweep_is_stale()
