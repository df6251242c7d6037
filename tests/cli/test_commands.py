import json
import os
import shutil
import signal
import subprocess
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from tests.auctions import final_file, market_case, mixed_result, sql, with_bid
from tests.support import CASES, ROOT, case_path, load
from txauction import __version__
from txauction.model import edits
from txauction.model.clearing import Settings
from txauction.model.issuance import Terms
from txauction.workflow import solving
from txauction.workflow.auction import Auction

MIXED = CASES / "edge-mixed.json"


def exact_json(text):
    return json.loads(text, parse_float=Decimal)


def test_a_case_survives_import_and_export(run, tmp_path):
    assert run("import", "a.txauction", "--case", MIXED)[0] == 0
    assert run("export", "a.txauction", "--case", "out.json", "--bids", "bids.csv")[0] == 0
    assert exact_json((tmp_path / "out.json").read_text()) == exact_json(MIXED.read_text())
    assert run("import", "a.txauction", "--bids", "bids.csv")[1].splitlines()[-1].startswith("Nothing new")


def test_clearing_a_file_stores_the_run_that_it_prints(run, tmp_path):
    run("import", "a.txauction", "--case", MIXED)
    status, out, err = run("clear", "a.txauction", "--json", "--time-limit", "60")
    result = exact_json(out)
    assert (status, result["status"], result["run"]) == (0, "optimal", 1) and "Stored as run 1" in err
    assert {"id", "awarded_mw", "price", "charge", "opportunity_payment", "outcome"} <= result["rights"][0].keys()
    assert {"element", "contingency", "flow", "limit", "period", "shadow_price"} == result["binding"][0].keys()
    assert sum(statement["total"] for statement in result["statements"]) == result["construction_cost"] + 25_000_000
    expected = json.loads(MIXED.with_suffix(".expected.json").read_text())
    assert result["plan"] == expected["plan"]
    assert float(result["uplift"]) == pytest.approx(expected["uplift"])
    assert sql(tmp_path / "a.txauction", "SELECT time_limit FROM runs") == [(60,)]
    run("export", "a.txauction", "--result", "result.json")
    assert exact_json((tmp_path / "result.json").read_text()) == result


def test_a_sweep_has_a_point_for_each_delta(run):
    status, out, _ = run("sweep", case_path("paper-4.1.2-no-cut"), "--delta", "0.1,none", "--json")
    points = json.loads(out)["points"]
    assert (status, [point["delta"] for point in points]) == (0, [0.1, None])
    for point, name in zip(points, ("delta-0.1", "no-cut"), strict=True):
        expected = json.loads((CASES / f"paper-4.1.2-{name}.expected.json").read_text())
        assert point["uplift"] == pytest.approx(expected["uplift"], rel=1e-6)


def test_infeasible_is_status_3_with_reasons(run):
    status, out, err = run("clear", CASES / "edge-infeasible.json", "--json")
    result = json.loads(out)
    assert (status, list(result), result["status"]) == (3, ["status", "reasons"], "infeasible")
    assert result["reasons"][0] in err


def test_no_plan_in_the_time_is_status_4(run):
    status, out, err = run("clear", MIXED, "--json", "--time-limit", "1e-9")
    assert (status, out) == (4, "") and "more time" in err


def test_a_correction_from_the_command_line(run, tmp_path):
    path = final_file(tmp_path / "a.txauction")
    assert run("clear", path)[0] == 2
    for command in (
        ("correct", "--reason", "Wrong rate"),
        ("details", "--schedule-rate", "6.5", "--schedule-years", "20"),
    ):
        assert run(command[0], path, *command[1:])[0] == 0
    assert "20 years at 7%" in run("details", path, "--schedule-rate", "7")[1]
    assert [run(command, path)[0] for command in ("clear", "finalise")] == [0, 0]
    status = json.loads(run("status", path, "--json")[1])
    assert (status["state"], [each["final_revision"] for each in status["runs"]]) == ("final", [1, 2])
    entries = json.loads(run("audit", path, "--json")[1])["entries"]
    assert (entries[6]["reason"], entries[-1]["hash"]) == ("Wrong rate", status["audit_hash"])
    assert 'state "final" -> "closed"' in run("audit", path, "--entry", 7)[1]
    assert run("export", path, "--revision", 1, "--run", 2, "--result", "first.json")[0] == 2
    assert run("export", path, "--revision", 1, "--result", "first.json")[0] == 0
    assert json.loads((tmp_path / "first.json").read_text())["run"] == 1
    assert len(run("restore", path)[1].splitlines()) == 2


def test_verify_is_status_1_on_a_fault(run, tmp_path):
    path = final_file(tmp_path / "a.txauction")
    assert run("verify", path)[0] == 0
    sql(path, "UPDATE bids SET price = '1' WHERE id = 'B1'")
    status, out, _ = run("verify", path)
    assert status == 1 and 'FAULT bid "B1": price is 1' in out


def spoiled(tmp_path, change):
    case = json.loads(MIXED.read_text())
    change(case)
    (tmp_path / "bad.json").write_text(json.dumps(case))
    return "bad.json"


@pytest.mark.parametrize(
    ("change", "messages"),
    [
        (lambda case: case["bids"][0].update(sink="9", mw=-1, prise=1), ['"9"', "negative", 'did you mean "price"']),
        (lambda case: case["existing_rights"][0].update(mw=5000), ['oversold: line "L1"', 'oversold: line "L2"']),
    ],
)
def test_bad_input_lists_every_problem_and_changes_nothing(run, tmp_path, change, messages):
    run("import", "a.txauction", "--case", MIXED)
    bad, before = spoiled(tmp_path, change), (tmp_path / "a.txauction").read_bytes()
    for command in (
        ("import", "a.txauction", "--case", bad),
        ("import", "new.txauction", "--case", bad),
        ("clear", bad),
    ):
        status, out, err = run(*command)
        assert (status, out) == (2, "") and all(message in err for message in messages)
    assert (tmp_path / "a.txauction").read_bytes() == before and not (tmp_path / "new.txauction").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("claer a.txauction", 'did you mean "clear"'),
        ("absent.txauction", "does not exist"),
        ("clear absent.txauction", "does not exist"),
        ("clear text.txauction", "is not an auction file"),
        ("verify text.txauction", "is not an auction file"),
        ("import text.txauction --case case.json", "is not an auction file"),
        ("import new.json --case case.json", "*.txauction"),
        ("import a.txauction", "nothing to import"),
        ("export a.txauction", "nothing to export"),
        ("export a.txauction --case a.txauction", "is the name of an auction file"),
        ("export a.txauction --statements out", "has not been cleared"),
        ("export a.txauction --case out.json --bids absent/bids.csv", "its folder does not exist"),
        ("export a.txauction --result out.json --revision 1", "has no final revision 1"),
        ("clear case.json --time-limit nan --tolerance -1", "2 problems"),
        ("sweep case.json --delta 0,x", "not a list"),
        ("sweep case.json --delta=0,-1", "must not be negative"),
        ("details a.txauction --schedule-rate 5", "give both"),
        ("details a.txauction --schedule-rate 5 --schedule-years 0", "must be from 1"),
        ("finalise a.txauction", "has not been opened"),
        ("audit a.txauction --entry 9", "no audit entry 9"),
        ("template bids case.json", "already exists"),
    ],
)
def test_a_refusal_is_status_2_with_its_cause(run, tmp_path, command, message):
    shutil.copy(MIXED, tmp_path / "case.json")
    (tmp_path / "text.txauction").write_text("not a database, but long enough to have a header " * 9)
    run("import", "a.txauction", "--case", "case.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, err = run(*command.split())
    assert (status, out) == (2, "") and message in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_unexpected_error_is_a_sentence_and_a_log_entry(run, tmp_path, monkeypatch):
    monkeypatch.setattr("txauction.workflow.logs.log_path", lambda: tmp_path / "log")
    monkeypatch.setattr("txauction.cli.solve.case_of", lambda source: 1 / 0)
    status, _, err = run("clear", MIXED)
    assert status == 5 and "Traceback" not in err and str(tmp_path / "log") in err
    assert "ZeroDivisionError" in (tmp_path / "log").read_text()


def test_version_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "txauction", "--version"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout == f"txauction {__version__}\n"
    assert not [name for name in ("numpy", "sqlite_utils", "ortools", "PySide6") if name in done.stderr]


_NOISY = """
import os, sys
if "--multiprocessing-fork" in sys.orig_argv:
    sys.addaudithook(lambda event, details: event == "import" and "ortools" in details[0] and {action})
"""


def with_solver_that(action, tmp_path):
    """Start `clear --json` with a solver process that does something as it loads OR-Tools."""
    (tmp_path / "sitecustomize.py").write_text(_NOISY.format(action=action))
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "DISPLAY": "", "QT_QPA_PLATFORM": ""}
    command = [sys.executable, "-m", "txauction", "clear", MIXED, "--json"]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)


def test_a_solver_that_prints_cannot_spoil_the_json(tmp_path):
    done = with_solver_that("os.write(1, b'noise')", tmp_path)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (0, "optimal")


def test_a_solver_that_dies_is_status_5(tmp_path):
    done = with_solver_that("os._exit(7)", tmp_path)
    assert (done.returncode, done.stdout) == (5, "")
    assert done.stderr == "txauction: The solver's process ended unexpectedly (exit status 7). Nothing was changed.\n"


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_is_status_130(tmp_path):
    done = with_solver_that(f"(os.kill(os.getppid(), {signal.SIGINT.value}), __import__('time').sleep(60))", tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "txauction: interrupted.\n")


def test_rejecting_a_bidders_bids_down_to_its_limit_unblocks_the_auction(run):
    case = with_bid(
        edits.update(load("paper-4.1.3"), "participants", "Bidder-1", credit_limit=Decimal(10**10)), "Huge", "1e11"
    )
    Auction.create("a.txauction", case).close()
    for command in ("open-bidding", "close-bidding"):
        run(command, "a.txauction")
    reject = ("reject", "a.txauction", "--to-credit-limit", "Bidder-1")
    assert [row["id"] for row in json.loads(run(*reject, "--preview", "--json")[1])["rejected"]] == ["Huge"]
    assert "over its credit limit" in run("clear", "a.txauction")[2]
    assert "Rejected Huge: over the credit limit of $10,000,000,000" in run(*reject)[1]
    assert json.loads(run("clear", "a.txauction", "--json")[1])["rights"][-1]["outcome"] == "excluded"
    (entry,) = json.loads(run("audit", "a.txauction", "--after-close", "--json")[1])["entries"]
    assert entry["label"] == "Reject Huge"
    for wrong, cause in (
        (("B1",), "reason: must be given"),
        (("--to-credit-limit", "Bider-1"), "did you mean"),
        ((), "either"),
    ):
        status, _, err = run("reject", "a.txauction", *wrong)
        assert status == 2 and cause in err


def test_adding_periods_warns_of_rights_that_name_none_and_reinstating_tells_what_changed(run):
    Auction.create("a.txauction", load("paper-4.1.3")).close()
    assert "hold in these too" in run("add-periods", "a.txauction", "2026-03-01", "2026-03-31")[2]
    run("reject", "a.txauction", "B1", "--reason", "Unsigned")
    assert run("reinstate", "a.txauction", "B1", "B2")[1] == "Reinstated B1.\n"
    assert "Nothing was changed" in run("reinstate", "a.txauction", "B1")[1]


def test_periods_and_statement_details_are_set_from_the_command_line(run):
    Auction.create("a.txauction").close()
    assert "2026-03 Off-peak    247" in run("add-periods", "a.txauction", "2026-03-01", "2026-04-30")[1]
    dates = ("--term-start", "2026-03-01", "--term-end", "2026-04-30", "--due-date", "2026-02-20")
    assert run("details", "a.txauction", *dates, "--payment-instructions", "Wire", "--publish", "awards")[0] == 0
    assert "is before its start" in run("details", "a.txauction", "--term-end", "2025-01-01")[2]
    run("details", "a.txauction", "--due-date", "none")
    with Auction.open("a.txauction") as auction:
        assert auction.terms == Terms(
            term_start=date(2026, 3, 1), term_end=date(2026, 4, 30), payment_instructions="Wire"
        )
        assert (len(auction.case.periods), auction.publish_bids) == (6, False)
    assert run("verify", "a.txauction")[0] == 0


def test_the_break_even_delta_is_a_point_of_the_sweep(run):
    found = json.loads(run("sweep", CASES / "edge-surplus.json", "--break-even", "--json")[1])
    (point,) = found["points"]
    assert (point["delta"], point["uplift"]) == (found["break_even"]["delta"], found["break_even"]["uplift"])
    out = run("sweep", CASES / "edge-surplus.json", "--break-even", "--delta", "0,none")[1]
    assert "none" in out and f"breaks even at δ = {point['delta']:g}" in out
    assert run("sweep", MIXED)[0] == 2


def stopped_early(case):
    """Stopped as the pricing begins."""
    stages = set()
    result = solving.clear(
        case, Settings(), progress=lambda now: stages.add(now.stage), should_stop=lambda: "prices" in stages
    )
    assert result.clearing.standings[1] == "stopped"
    return result


def test_a_stopped_run_says_so_and_is_carried_on(run, tmp_path):
    with Auction.create("a.txauction", load("edge-mixed")) as auction:
        auction.add_run(stopped_early(auction.case))
        auction.open_bidding()
        auction.close_bidding()
        assert "bills may change materially" in run("finalise", "a.txauction")[2]
        assert "Stopped early" in run("status", "a.txauction")[1] and run("verify", "a.txauction")[0] == 0
        auction.edit(edits.set_policy(before := auction.case, delta=9.0), "Set δ")
        assert "the inputs have changed" in run("clear", "a.txauction", "--resume")[2]
        auction.edit(before, "Undo")
    status, out, err = run(
        "clear", "a.txauction", "--resume", "--log", "solver.txt", "--effort", "2", "--proof", "full"
    )
    assert status == 0 and "Carrying on from run 1" in err and "Proven: the rules allow" in out
    assert (tmp_path / "solver.txt").read_text("utf-8") == run("log", "a.txauction")[1] != ""
    with Auction.open("a.txauction") as auction:
        assert (auction.run().settlement, auction.run().settings) == (
            mixed_result().settlement,
            Settings(proof="full", effort=2),
        )
    assert "nothing to carry on" in run("clear", "a.txauction", "--resume")[2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--resume",), "needs an auction file"),
        (("--effort", "nan"), "effort: must be above 0"),
        (("--log", "missing/solver.txt"), "its folder does not exist"),
        (("--log", "a.txauction"), "choose another for the log"),
    ],
)
def test_a_solver_option_that_cannot_work_is_refused_before_solving(run, options, cause):
    status, out, err = run("clear", MIXED, *options)
    assert (status, out) == (2, "") and cause in err


def test_a_market_is_cleared_made_final_and_carried_into_the_next_round(run):
    Auction.create("a.txauction", market_case()).close()
    result = exact_json(run("clear", "a.txauction", "--json")[1])
    rights = {right["id"]: right for right in result["rights"]}
    assert (result["awards_standing"], result["prices_standing"]) == ("proven", "proven") and result["plans_tried"]
    assert result["period_prices"].keys() == {"Peak", "Night"} and result["option_premiums"] and result["raised_limits"]
    assert rights["S2"]["charge"] <= -rights["S2"]["awarded_mw"] and rights["B4"]["outcome"] == "excluded"
    for command in ("open-bidding", "close-bidding", "finalise", "verify"):
        assert run(command, "a.txauction")[0] == 0
    assert "Sales reduced" in run("next-round", "a.txauction", "b.txauction")[1]
    assert run("clear", "b.txauction")[0] == 0


def test_two_exports_may_not_share_a_folder(run, tmp_path):
    final_file(tmp_path / "a.txauction")
    for statements in ("out", "out/../out", "out/inner"):
        status, _, errors = run("export", "a.txauction", "--statements", statements, "--ercot", "out", "--replace")
        assert status == 2 and "need a folder each" in errors
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_failure_after_a_change_does_not_exit_as_if_nothing_had_changed(tmp_path):
    Auction.create(tmp_path / "a.txauction").close()

    def status(command):
        with Path("/dev/full").open("w", encoding="utf-8") as full:
            arguments = [sys.executable, "-m", "txauction", command, tmp_path / "a.txauction"]
            return subprocess.run(arguments, cwd=ROOT, stdout=full, stderr=subprocess.PIPE).returncode

    assert (status("status"), status("open-bidding")) == (2, 6)
    assert sql(tmp_path / "a.txauction", "SELECT state FROM standing") == [("open",)]


def test_explain_and_study_use_a_files_run_and_clear_a_case_first(run):
    source = CASES / "projects" / "study-radial.json"
    run("import", "a.txauction", "--case", source)
    assert run("explain", "a.txauction", "R1")[::2] == (2, "txauction: The auction has not been cleared yet.\n")
    run("clear", "a.txauction")
    for command in (("explain", "R1"), ("study",)):
        stored, fresh = (run(command[0], each, *command[1:], "--json") for each in ("a.txauction", source))
        assert stored[:2] == fresh[:2] and stored[0] == 0
        assert "no charge depends on it" in run(command[0], "a.txauction", *command[1:])[1]
    why = exact_json(run("explain", "a.txauction", "R1", "--json")[1])
    assert {"id", "outcome", "price", "marginal_price", "explanation", "limits"} <= why.keys()
    study = exact_json(stored[1])
    for rule in ("auction", "marginal", "load_ratio", "proportional_impact", "full_markup", "markup_to_cost", "blend"):
        assert sum(row[rule] for row in study["allocations"]) == 1_600_000_000
    for refused, words in (
        (("explain", source, "R3"), 'no requirement, bid or offer "R3"'),
        (("explain", source, "R1", "--run", "1"), "keeps no runs"),
        (("study", "a.txauction", "--run", "9"), "There is no run 9"),
        (("study", source, "--threshold", "3"), "must be from 0 to 1"),
        (("study", source, "--export", "nowhere/c.pdf"), "its folder does not exist"),
    ):
        status, out, err = run(*refused)
        assert (status, out) == (2, "") and words in err
    status, out, _ = run("study", CASES / "edge-infeasible.json", "--json")
    assert (status, json.loads(out)["status"]) == (3, "infeasible")
