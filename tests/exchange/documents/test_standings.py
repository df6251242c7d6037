import dataclasses

import pytest

from tests.exchange.documents.reading import csv_rows, mail, missing, pdf_pages, sheets, text_of
from tests.settlement.given import bid, issued, result, two_buses
from txauction.workflow.exporting import Issue, export_documents


def issue_with(**figures):
    case, clearing, settlement = result(two_buses(bids=[bid("B", 5, 99)], cost=100), 10)
    return Issue(case, dataclasses.replace(clearing, status="limit", **figures), settlement, issued(final=True))


@pytest.mark.parametrize(
    ("figures", "line", "caveat", "badge"),
    [
        (
            {"awards_standing": "proven", "prices_standing": "best-found", "plans_tried": 1412},
            "Awards: proven. Prices: best found, 1,412 plans compared.",
            "has not proven that no better prices exist",
            "FINAL, BEST FOUND",
        ),
        ({}, "Awards: proven. Prices: stopped early.", "bills may change materially", "FINAL, STOPPED EARLY"),
    ],
    ids=["best found", "stopped, and stored before there were standings"],
)
def test_nothing_says_final_without_its_caveat(tmp_path, figures, line, caveat, badge):
    out = export_documents(issue_with(**figures), tmp_path / "out").directory
    files = [path for path in out.rglob("*.*") if path.is_file()]
    assert {path.suffix for path in files} == {".pdf", ".xlsx", ".csv", ".eml"}
    for path in files:
        if path.suffix == ".pdf":
            pages = pdf_pages(path)
            assert not missing(pages[0].partition("Auction Spring")[0], badge, line, caveat), path
            assert all(page.count("FINAL") == page.count(badge) and line in page for page in pages), path
        elif path.suffix == ".xlsx":
            book = sheets(path)
            assert not missing(str(book["Summary"][:3]), line, caveat), path
            audience = "Confidential to the" if "confidential" in path.parts else "Public"
            assert all(not missing(str(sheet), caveat, audience) for sheet in book.values()), path
        elif path.suffix == ".eml":
            assert not missing(mail(path).get_body().get_content(), line, caveat), path
        else:
            rows = csv_rows(path)
            assert rows and all(not missing(row.get("caveat") or row["Caveat"], line, caveat) for row in rows), path


def test_the_report_has_the_tighter_bound(tmp_path):
    bounds = {"objective": 100.0, "objective_bound": 100.0, "dual_value": -900.0, "dual_estimate": 40.0}
    issue = issue_with(awards_standing="proven", prices_standing="best-found", plans_tried=7, **bounds)
    assert not missing(
        text_of(export_documents(issue, tmp_path / "out").directory / "confidential/operator-report.pdf"),
        "Duality gap γ 1,000.00",
        "Tighter bound on the shortfall, also proven 60.00",
        "least over the plans tried (7) 40.00",
    )


def test_released_csv_columns_keep_their_places(tmp_path):
    issue = issue_with()
    priced = dataclasses.replace(issue.clearing.binding[0], shadow_price=3.0)
    issue = dataclasses.replace(issue, clearing=dataclasses.replace(issue.clearing, binding=(priced,)))
    out = export_documents(issue, tmp_path / "out").directory
    released = {
        "confidential/statements/002-Wind.csv": "record,right,kind,source,sink,outcome,requested_mw,awarded_mw,"
        "bid_price,clearing_price,make_whole_discount,charge,opportunity_payment,shared_amount,weight,total_weight,"
        "amount,previous_amount,difference,year,rate_percent,payment,present_value,note,statement,status,participant,"
        "participant_name,operator,auction,date,revision,fingerprint,",
        "confidential/mailing-list.csv": "statement,participant,name,contact,email,address,net_amount,file,",
        "public/summary.csv": "Item,Amount ($),Document,Status,",
        "public/plan.csv": "Project,Each step,Steps,Cost ($),Document,Status,",
        "public/binding-limits.csv": "Element,After the loss of,Flow (MW),Limit (MW),Document,Status,",
        "public/bus-prices.csv": "Bus,Price ($/MW),Document,Status,",
        "public/awards.csv": "No.,Kind,Source,Sink,Outcome,Requested (MW),Awarded (MW),Bid price ($/MW),"
        "Clearing price ($/MW),Document,Status,",
    }
    assert [name for name, start in released.items() if not text_of(out / name).startswith(start)] == []
    assert [(row["Item"], row["Amount ($)"], row["Status"]) for row in csv_rows(out / "public/summary.csv")] == [
        ("Construction cost", "100.00", "FINAL"),
        ("Additional costs", "0.00", "FINAL"),
        ("Less charges, net of make-whole and opportunity payments", "-50.00", "FINAL"),
        ("Uplift", "50.00", "FINAL"),
    ]
