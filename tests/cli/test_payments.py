import json

import pytest

from tests.merchants import be, closed, merchant_result
from txauction import cli


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command on an auction that is cleared and not yet final; returns its status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    with closed(tmp_path / "a.txauction") as auction:
        auction.add_run(merchant_result())
    return lambda command, *words: (cli.main([command, "a.txauction", *words]), "".join(capsys.readouterr()))


def test_a_second_person_makes_it_final_and_sees_the_same_warnings(run, monkeypatch):
    run("details", "--second-person")
    assert "no bank account" in run("finalise", "--preview")[1] and "No request" in run("approve")[1]
    assert "request 1 (Make run 1 final as revision 1) waits" in run("finalise")[1]
    assert run("approve", "1")[0] == 2
    be(monkeypatch, "checker@desk")
    status, said = run("approve", "1")
    assert status == 0 and "Run 1 is final" in said and "no bank account" in said


def test_payments_a_default_and_an_overrun(run):
    assert "no invoices until" in run("pay", "1", "--participant", "Bidder-1")[1]
    run("finalise")
    run("pay", "75,000,000", "--participant", "Bidder-1", "--date", "2031-03-20")
    assert "0 matched, and 1 held" in run("pay", "75000000", "--participant", "Bidder-1", "--date", "2031-03-20")[1]
    assert run("reverse", "9")[0] == 2 and run("reverse", "9", "--reason", "Typed twice")[0] == 0
    previews = json.JSONDecoder().raw_decode(run("default", "Bidder-1", "--json")[1])[0]
    assert previews["share"]["accounts"][0] == {"account": "Bidder-1", "before": 300_000_000, "after": 0}
    assert previews["clear-again"]["accounts"][0]["after"] == -75_000_000
    assert "is dropped" in previews["clear-again"]["notes"][0]
    run("default", "Bidder-1", "--course", "share", "--reason", "Insolvent")
    run("actual-cost", "North", "830000000")
    run("pay", "30000000", "--out", "--participant", "Northline")
    shown = json.loads(run("payments", "--json", "--as-of", "2099-01-01")[1])
    overdue = {row["account"]: row["overdue"] for row in shown["accounts"]}
    assert (overdue["Bidder-1"], overdue["Northline"], overdue["LSE-B"]) == (0, -800_000_000, 118_333_333.33)
    assert (shown["bank"], shown["held"]) == (45_000_000, [])
