from dataclasses import replace
from decimal import Decimal
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import txauction
from tests import linked
from tests.auctions import solved, sql
from tests.exchange.documents.reading import csv_rows, mail, missing, pdf_pages, sheets, statement, text_of
from tests.support import load
from txauction.exchange.documents import explanations
from txauction.model.case import Requirement
from txauction.model.edits import set_policy
from txauction.model.money import blended
from txauction.settlement.rules import settle
from txauction.settlement.study_wording import missing_markup, remark
from txauction.workflow import studying


@cache
def cleared(name):
    return solved(linked.case_of(name) if name.startswith("study") else load(name))


def bills(study):
    columns = {rule.key: {payer: bill for payer, bill in rule.bills.items() if bill} for rule in study.rules}
    assert {sum(column.values()) for column in columns.values()} == {study.comparison.total}
    return columns


@pytest.mark.parametrize("name", ["study-1", "study-2", "study-3", "study-radial"])
def test_net_benefits_and_shares_are_those_of_enumeration(name):
    study = txauction.study(cleared(name))
    found = {row["project"]: row for row in study.to_dict()["projects"]}
    for expected in linked.expected_of(name)["projects"]:
        row = found.pop(expected["project"])
        net = row["net_benefit"]
        assert (row["steps"], net and float(net)) == (expected["steps"], pytest.approx(expected["net_benefit"], abs=1))
        assert row["break_even_cost"] == (net and net + row["cost"])
        assert row.get("impact_shares") == pytest.approx(expected.get("impact_shares"), abs=1e-5)
    assert not found and bills(study)


def test_the_bills_under_each_rule_by_hand():
    case = linked.case_of("study-radial")  # R1 needs all of a 600M project, and 3/7 of a 1,000M one
    requirements = replace(case.requirements[0], participant="LSE-B"), case.requirements[1]
    extra = load("edge-mixed").additional_costs[:1]
    case = replace(case, requirements=requirements, additional_costs=(replace(extra[0], amount=Decimal(300)),))
    columns = bills(txauction.study(case, blend=0.25))
    assert columns["load_ratio"] == {"LSE-A": Decimal("1066666866.67"), "LSE-B": Decimal("533333433.33")}
    assert columns["proportional_impact"] == {"LSE-A": Decimal("571428771.43"), "LSE-B": Decimal("1028571528.57")}
    assert columns["blend"] == {"LSE-A": Decimal("942857342.86"), "LSE-B": Decimal("657142957.14")}
    assert columns["auction"] == {"LSE-A": Decimal("600000200.00"), "LSE-B": Decimal("1000000100.00")}


def test_sellers_are_paid_at_the_expense_of_load_and_no_load_leaves_it_unallocated():
    result = cleared("study-1")
    sales, cost = -sum(r.charge for r in result.settlement.rights if r.kind == "offer"), Decimal(57_000_000)
    by_load = bills(txauction.study(result))["load_ratio"]
    assert sales > 0 and by_load["LSE-B"] == pytest.approx((cost + sales) / 3, abs=Decimal("0.01"))
    no_load = replace(result.case, participants=tuple(replace(p, load_share=None) for p in result.case.participants))
    study = txauction.study(no_load)
    assert bills(study)["load_ratio"] == {"LSE-A": -sales, "": cost + sales}
    assert study.to_dict()["allocations"][-1]["participant"] is None


def test_a_rival_is_tried_in_place_of_the_built_one_and_sponsors_are_paid_under_every_rule():
    case = linked.case_of("merchant-offers")
    result = solved(case)
    study = txauction.study(result)
    rival = next(each for each in study.projects if each.displaces)
    plan = {name: steps for name, steps in result.clearing.plan.items() if name != rival.displaces} | {rival.project: 1}
    imposed = solved(set_policy(case, fixed_plan=plan))
    assert float(rival.net_benefit) == pytest.approx(result.clearing.objective - imposed.clearing.objective, abs=1)
    sponsor = next(each for each in result.settlement.accounts if each.sponsor_payment)
    assert bills(study)["load_ratio"][sponsor.participant] == -sponsor.sponsor_payment
    chosen = next(each for each in txauction.study(imposed).projects if each.project == rival.displaces)
    assert remark(chosen) == f"In place of {rival.project}. The plan is better with it"

    builder = next(each.sponsor for each in case.projects if each.id == rival.project)
    suspended = tuple(replace(p, status="suspended") if p.id == builder else p for p in case.participants)
    study = txauction.study(replace(case, participants=suspended))
    assert study.complete and {each.project: each.status for each in study.projects}[rival.project] == "excluded"


def test_each_markup_is_found_from_a_run_under_the_other(monkeypatch):
    def charging(share):
        """The run as `to-cost` would publish it."""
        marginal, case = full.clearing.marginal_prices, set_policy(full.case, markup="to-cost")
        prices = {key: marginal[key] + Decimal(share) * (p - marginal[key]) for key, p in full.clearing.prices.items()}
        clearing = replace(full.clearing, prices=prices, markup=float(share))
        return replace(full, case=case, clearing=clearing, settlement=settle(case, clearing))

    case = load("paper-4.1.3")  # 101 MW on a line of 100 MW: at δ = 0 each of them pays for the whole uprate
    case = replace(
        set_policy(case, delta=0.0),
        lines=(replace(case.lines[0], limit_mw=100.0),),
        projects=(replace(case.projects[0], circuit=None, raises={case.lines[0].id: 50.0}, costs=(Decimal(1000),)),),
        existing_rights=(),
        bids=(),
        requirements=(Requirement(id="R", kind="policy", source="1", sink="2", mw=101.0, participant="Bidder-1"),),
    )
    full = solved(set_policy(case, security="base"))
    columns = bills(txauction.study(full))
    assert columns["auction"]["Bidder-1"] == 101_000 and "Bidder-1" not in columns["marginal"]
    assert columns["markup_to_cost"] == {"Bidder-1": 1000}
    to_cost = bills(txauction.study(set_policy(full.case, markup="to-cost")))
    assert to_cost["auction"] == columns["markup_to_cost"]
    assert to_cost["full_markup"]["Bidder-1"] == pytest.approx(101_000, abs=1)  # from prices rounded to $0.0001
    for share in ("0.25", "0"):  # with none, the study solves the dual itself
        assert bills(txauction.study(charging(share)))["full_markup"] == columns["auction"]
    monkeypatch.setattr(studying, "_LARGEST_FOR_DUAL", 0)
    study = txauction.study(charging("0"))
    assert study.to_dict()["allocations"][0]["full_markup"] is None and "clear with it" in missing_markup(study)


def test_a_threshold_that_no_right_reaches_leaves_the_projects_to_load():
    study = txauction.study(cleared("study-3"), threshold=1)
    assert not study.projects[0].impact_shares and bills(study)["proportional_impact"] == bills(study)["load_ratio"]
    for wrong in ({"threshold": -0.1}, {"threshold": float("nan")}, {"blend": 2}, {"export": "bills.txt"}):
        with pytest.raises(txauction.BadInput, match=r"must be from 0 to 1|must end in \.pdf or \.xlsx"):
            txauction.study("absent.json", **wrong)


@settings(max_examples=60, derandomize=True)
@given(st.lists(st.tuples(*[st.integers(-(10**12), 10**12)] * 2), min_size=1, max_size=8), st.floats(0, 1))
def test_a_blend_keeps_the_total_and_is_within_a_cent(pairs, part):
    first, second = ({str(n): Decimal(pair[side]).scaleb(-2) for n, pair in enumerate(pairs)} for side in (0, 1))
    second["0"] += sum(first.values()) - sum(second.values())
    mixed = blended(first, second, part)
    assert sum(mixed.values()) == sum(first.values())
    assert all(
        abs(mixed[n] - first[n] - Decimal(repr(part)) * (second[n] - first[n])) <= Decimal("0.01") for n in first
    )


@pytest.fixture
def stored(tmp_path):
    with txauction.Auction.create(tmp_path / "a.txauction", cleared("showcase").case) as auction:
        auction.add_run(cleared("showcase"))
        yield auction


def test_a_large_study_is_kept_for_the_report_but_one_that_was_stopped_is_not(stored, tmp_path, monkeypatch):
    def report():
        return str(txauction.workflow.exporting.issue_of(stored).report().blocks)

    monkeypatch.setattr(studying, "QUICK", 0)
    head, seen = stored.audit_head, []
    part = txauction.study(stored, progress=seen.append, should_stop=lambda: bool(seen) and seen[-1].done > 0.4)
    assert 3 <= sum(each.status != "not-studied" for each in part.projects) < 7 and not part.complete
    assert "export again for the missing figures" in report() and "170252709.90" not in report()
    whole = txauction.study(stored)
    assert "export again" not in report() and "170252709.90" in report()
    assert txauction.study(stored.path, should_stop=lambda: True) == whole and stored.audit_head == head
    sql(stored.path, "UPDATE studies SET study_json = '{\"net_benefits\": 7}'")
    assert "export again" in report()


def test_the_comparison_is_a_short_pdf_and_a_workbook(stored, tmp_path):
    txauction.study(stored, blend=0.75, export=[tmp_path / "c.pdf", tmp_path / "c.XLSX"])
    text = text_of(tmp_path / "c.pdf")
    assert len(pdf_pages(tmp_path / "c.pdf")) == 2 and "α" not in text and "δ" not in text
    phrases = "no charge depends on it", "Blend, 75%", "Total" + " 458,000,000.00" * 6, "Who pays more", "$298M"
    assert missing(text, *phrases, "City cable Adds a circuit", "Lamplight City Power 71.4%") == []
    rows = sheets(tmp_path / "c.XLSX")["Other rules"]
    assert ["Total", *[458_000_000] * 6] in rows and rows[3][0::4] == ["Lamplight City Power", 297_700_000]


def test_statements_explain_their_own_rights_and_the_report_has_the_study(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(explanations, "MOST_EXPLAINED", 3)
    folder = txauction.export_statements(stored, tmp_path / "out").directory
    text = text_of(statement(folder, "Sundial", ".pdf"))
    phrases = (
        "It lost because its bid is below the marginal price of $560,000/MW, the least bid that could have won",
        "B06 Ridge-Prairie after the loss of Basin-Fork 1.000000 615,336.3440 615,336.3440",
        "Ridge reconductoring B06 92.1%",
        "no charge depends on it",
    )
    assert missing(text, *phrases) == []
    others = [bid for bid in stored.case.bids if bid.participant != "Sundial"]
    assert [bid.id for bid in others if bid.id in text or bid.participant in text] == []

    own = [bid.id for bid in stored.case.bids if bid.participant == "Kestrel"]
    assert f"These are 3 of your {len(own)} rights" in text_of(statement(folder, "Kestrel", ".pdf"))
    rows = csv_rows(folder / "confidential/explanations/003-Kestrel-explained.csv")
    assert [row["right"] for row in rows] == own
    for row in rows:
        amounts = [Decimal(value or 0) for name, value in row.items() if name.endswith("_amount")]
        assert sum(amounts) == Decimal(row["marginal_price"])
    attached = mail(folder / "confidential/mail/003-Kestrel.eml").iter_attachments()
    assert "003-Kestrel-explained.csv" in [part.get_filename() for part in attached]

    report = text_of(folder / "confidential/operator-report.pdf")
    phrases = (
        "Wind express 1 200,000,000.00 170,252,709.90 370,252,709.90",
        "Cost against benefit",
        "Island of bus Shoal",
    )
    assert missing(report, *phrases, "Bills under each rule") == []
