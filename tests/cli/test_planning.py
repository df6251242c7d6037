import json

import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from tests.support import case_path


@pytest.fixture
def run(run):
    """Every command is on a.txauction."""
    return lambda command, *more: run(command, "a.txauction", *more)


def test_scenarios_are_made_cleared_together_and_compared(run, qapp):
    run("import", "--case", case_path("paper-4.1.2-no-cut"))
    run("clear")
    assert "Cost of P12 +20%; δ: 0" in run("scenario", "Dear", "--scale-cost", "p12=+20%", "--policy", "delta=0")[1]
    run("scenario", "None", "--force-out", "P12")
    status, out, err = run("clear-scenarios", "--json")
    dear, none = json.loads(out)["scenarios"]
    assert (status, dear["construction_cost"], dear["uplift"], none["status"]) == (3, 1_200_000_000, 0, "infeasible")
    assert 'scenario "None" is infeasible:\n  Requirement' in err
    assert "up to date" in run("clear-scenarios")[2]
    assert [each["state"] for each in json.loads(run("scenario", "--json")[1])["scenarios"]] == [
        "up to date",
        "infeasible",
    ]

    found = json.loads(run("compare", "Dear", "--json")[1])
    assert (found["first"], found["second"]) == ("Run 1", "Dear")
    assert sum(each["change"] for each in found["participants"]) == pytest.approx(200_000_000)
    assert "-$200,000,000.00" in run("compare", "dear", "run 1", "--export", "c.pdf", "--export", "c.xlsx")[1]
    printed = " ".join(PdfReader("c.pdf").pages[0].extract_text().split())
    assert "Cost of P12 +20%" in printed and "no charge depends on it" in printed and "200,000,000.00" in printed
    assert "Bus prices" in CalamineWorkbook.from_path("c.xlsx").sheet_names
    assert 'Scenario "None" has no result. Requirement' in run("compare", "None")[2]

    assert "δ: 0; Build P12, at least 2 steps" in run("scenario", "Dear", "--add", "--force-in", "P12=2")[1]
    assert "not cleared  No change" in run("scenario", "Dear", "--replace")[1]
    assert run("scenario", "Dear", "--rename", "Base")[0] == run("scenario", "None", "--delete")[0] == 0
    assert [each["name"] for each in json.loads(run("scenario", "--json")[1])["scenarios"]] == ["Base"]


BAD_INPUT = [
    (["scenario", "X", "--line-out", "L9"], 'scenario "X": unknown line or link "L9"'),
    (["scenario", "X", "--scale-cost", "20%"], "needs its sign"),
    (["scenario", "X", "--scale-bidder-mw", "2"], "an id and a factor"),
    (["scenario", "X", "--policy", "delta"], "a key and a value"),
    (["scenario", "--force-out", "P12"], "Give the scenario's name"),
    (["scenario", "Dear", "--force-out", "P12"], "Give --add or --replace"),
    (["clear-scenarios", "Daer"], 'There is no scenario "Daer"; did you mean "Dear"?'),
    (["clear-scenarios", "--time-limit", "0"], "time limit"),
    (["compare", "Dear"], "has no result yet"),
    (["compare", "1", "2"], "has not been cleared"),
    (["propose", "--limits", "0"], "must be from 1 to 200"),
    (["catalogue", "--import", "absent.csv"], "absent.csv"),
]


def test_bad_input_is_named(run):
    run("import", "--case", case_path("paper-4.1.3"))
    run("scenario", "Dear", "--scale-cost", "1.2")
    for words, message in BAD_INPUT:
        status, _, err = run(*words)
        assert status == 2, words
        assert message in err


def test_proposals_follow_the_catalogue_and_are_added_in_one_audited_edit(run, tmp_path):
    run("import", "--case", case_path("valley"))
    run("catalogue", "--export", "types.csv")
    table = tmp_path / "types.csv"
    table.write_text(table.read_text(encoding="utf-8").replace("340000", "1000000"), encoding="utf-8")
    run("catalogue", "--import", table)
    _, out, err = run("propose", "--limits", 1)
    assert "about 22.0" in out and "$22,000,000" in out and "Nothing was added" in err
    assert run("propose", "--limits", 1, "--keep", "Uprate nowhere")[0] == 2
    assert len(json.loads(run("propose", "--limits", 1, "--keep-all", "--json")[1])["kept"]) == 2
    assert "Add 2 proposed projects" in run("audit")[1].splitlines()[-1]
    assert json.loads(run("catalogue", "--reset", "--json")[1])["line_types"][0]["reconductoring_per_mile"] == 340_000
