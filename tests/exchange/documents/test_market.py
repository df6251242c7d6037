"""Periods, options, offers and outage lists in every document."""

import dataclasses
import datetime
from decimal import Decimal as D

import pytest

from tests.exchange.documents.market import market, market_case
from tests.exchange.documents.reading import csv_rows, formulas, missing, sheets, statement, text_of
from tests.exchange.documents.test_pdf import assert_legible
from tests.settlement.given import issued, mixed
from txauction import clear
from txauction.exchange.documents import content
from txauction.model.case import Bus, Line
from txauction.workflow.exporting import Issue, export_documents


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return export_documents(market(final=True), tmp_path_factory.mktemp("market")).directory


def test_a_buyer_sees_types_periods_premiums_and_prices_per_mwh(folder):
    assert not missing(
        text_of(statement(folder, "Wind", ".pdf")),
        "Wind-AC A C Obligation Peak Awarded 30.000 30.000 2,777.00 2,000.00 6.2500 60,000.00",
        "Wind-hub North C Obligation All Awarded 5.000 5.000 1,999.00 1,850.00 3.2456 9,250.00",
        "its price of $0/MW is the obligation's -$2,000/MW plus a premium of $2,000/MW",
        "Night 2031-03-01 2031-03-31 Off-peak 250",
        "Term 2031-03-01 to 2031-03-31",
        "Due date 2031-02-20",
        "Pay $72,250.00 by 2031-02-20, quoting ACBA2551-R1-002. Wire to account 0042 Routing 000111",
    )
    rows = {row["right"] or row["record"]: row for row in csv_rows(statement(folder, "Wind", ".csv"))}
    keys = ("type", "periods", "hours", "obligation_price", "option_premium", "bid_price_per_mwh")
    assert [rows["Wind-back"][key] for key in keys] == ["option", "Peak", "320.0", "-2000.0000", "2000.0000", "0.1719"]
    assert [rows["net"][key] for key in ("amount_due", "due_date")] == ["72250.00", "2031-02-20"]


def test_a_seller_is_paid_for_what_it_sold(folder):
    text = text_of(statement(folder, "LSE", ".pdf"))
    assert not missing(
        text,
        "Less sales Paid to you for the rights that you sold -46,000.00",
        "Sell-part Held-2 B C Option All Partly sold, made",
        "10.000 4.000 1,500.00 1,400.00 0.00 2.4561 400.00 -6,000.00",
        "Sell-none Held-2 B C Option All Not sold",
        "You will be paid $72,250.00 by 2031-02-20",
    )
    assert "0042" not in text
    *lines, net = csv_rows(statement(folder, "LSE", ".csv"))
    assert [row["amount"] for row in lines if row["kind"] == "offer"] == ["-40000.00", "-6000.00", "0.00"]
    assert sum(D(row["amount"]) for row in lines) == D(net["amount"]) == -72250


def test_sums_are_formulas_with_their_values(folder):
    seller = formulas(statement(folder, "LSE", ".xlsx")).values()
    assert ("ROUND(SUM(R2:R4),2)", -46000) in seller
    assert ("ROUND(SUM(Offers!R6),2)", -46000) in seller
    assert [value for formula, value in seller if formula.startswith("ROUND(SUM(C")] == [-72250]
    report = folder / "confidential/operator-report.xlsx"
    assert sheets(report)["Participants"][1] == ["LSE", "City Light", 0, -46000, 0, -26250, -72250]
    assert ("ROUND(C2+D2+E2+F2,2)", -72250) in formulas(report).values()


@pytest.mark.parametrize("document", ["public/results.pdf", "confidential/operator-report.pdf"])
def test_the_limits_are_listed(folder, document):
    assert not missing(
        text_of(folder / document),
        "AB Tower Night -95.000 95.000 400.00",
        "Tower BC1; BC2",
        "was not raised. Element Period Normal limit (MW) Emergency limit (MW) AB Night 95.000",
        "Security N-1",
        "Capacity on offer 90% of each limit",
        "Peak North 1,750.00 5.4688",
        "Peak C A 2,000.00 6.25",
    )


def assert_prices_can_be_rebuilt(folder, within=1e-4):
    """From the public files alone, in the two ways that they describe. Returns how many were."""

    def table(name):
        return csv_rows(path) if (path := folder / "public" / f"{name}.csv").exists() else []

    limits, awards = table("shift-factors"), table("awards")
    points = {(row["Period"], row["Bus or hub"]): float(row["Price ($/MW)"]) for row in table("period-prices")}
    for kind in ("Bus", "Hub"):
        points |= {("", row[kind]): float(row["Price ($/MW)"]) for row in table(f"{kind.lower()}-prices")}
    premiums = {
        (r.get("Period", ""), r["Source"], r["Sink"]): float(r["Premium ($/MW)"]) for r in table("option-premiums")
    }
    every = [row["Period"] for row in table("periods")] or [""]
    for award in awards:
        source, sink, option = award["Source"], award["Sink"], award.get("Type") == "Option"
        periods = every if award.get("Periods", "All") == "All" else award["Periods"].split("; ")
        terms = [
            float(limit["Shadow price ($/MW)"])
            * (float(limit[f"Factor at {source}"]) - float(limit[f"Factor at {sink}"]))
            for limit in limits
            if limit["Period"] in periods
        ]
        price = pytest.approx(float(award["Clearing price ($/MW)"]), abs=within)
        assert sum(term for term in terms if term > 0 or not option) == price, award
        assert (
            sum(points[p, source] - points[p, sink] + option * premiums.get((p, source, sink), 0) for p in periods)
            == price
        )
    return len(awards)


def test_the_public_files_rebuild_every_price(folder):
    assert assert_prices_can_be_rebuilt(folder) == 8
    prices = {row["Bus"]: D(row["Price ($/MW)"]) for row in csv_rows(folder / "public/bus-prices.csv")}
    weights = {row["Bus"]: D(row["Weight"]) for row in csv_rows(folder / "public/hub-weights.csv")}
    (hub,) = csv_rows(folder / "public/hub-prices.csv")
    assert sum(prices[bus] * weight for bus, weight in weights.items()) / sum(weights.values()) == 1850
    assert D(hub["Price ($/MW)"]) == 1850


@pytest.mark.parametrize("path", ["DC", "CD"])
def test_the_solvers_own_prices_can_be_rebuilt_even_to_a_bus_that_an_outage_cuts_off(tmp_path, path):
    case = market_case()
    spur = Line(id="CD", from_bus="C", to_bus="D", reactance=0.1, limit_mw=50.0)
    far = dataclasses.replace(case.bids[0], id="Far", source=path[0], sink=path[1])
    case = dataclasses.replace(
        case, buses=(*case.buses, Bus(id="D")), lines=(*case.lines, spur), bids=(*case.bids, far)
    )
    result = clear(case)
    export = export_documents(Issue(case, result.clearing, result.settlement, issued()), tmp_path / "out")
    assert (assert_prices_can_be_rebuilt(export.directory), export.warnings) == (9, ())


def test_the_operator_is_told_of_prices_that_cannot_be_rebuilt(tmp_path):
    issue = market()
    clearing = dataclasses.replace(issue.clearing, binding=issue.clearing.binding[:1])
    (warning,) = export_documents(dataclasses.replace(issue, clearing=clearing), tmp_path / "out").warnings
    assert "they miss 4, such as" in warning


def test_public_files_name_no_buyer_seller_or_right(folder):
    for path in (folder / "public").iterdir():
        assert [word for word in ("Wind", "LSE", "City", "Sell-", "Held-", "0042") if word in text_of(path)] == []


def test_every_page_is_legible():
    issue = market()
    for document in (issue.report(), issue.public_results(), *map(issue.statement, issue.statements())):
        assert_legible(document)


def test_the_stated_term_outranks_the_periods():
    terms = dataclasses.replace(
        issued().terms, term_start=datetime.date(2031, 1, 1), term_end=datetime.date(2060, 12, 31)
    )
    assert ("Term", "2031-01-01 to 2060-12-31") in market(terms=terms).report().facts


def test_an_auction_that_uses_none_of_this_shows_none_of_it():
    issue = Issue(*mixed(), issued())
    for document in (issue.report(), issue.public_results(), *map(issue.statement, issue.statements())):
        words = str(document.blocks).lower()
        assert [
            word for word in ("period", "option", "premium", "seller", "raised", "less sales") if word in words
        ] == []


def test_a_whole_market_goes_to_csv_files_and_statements_stay_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(content, "MOST_IN_WORKBOOK", 4)
    out = export_documents(market(), tmp_path / "out").directory
    assert "The 5 rows are in rights.csv" in str(sheets(out / "confidential/operator-report.xlsx")["Rights"])
    assert len(csv_rows(out / "confidential/rights.csv")) == 5
    assert "The 8 rows are in awards.csv" in str(sheets(out / "public/results.xlsx")["Awards"])
    assert "Wind-off" in text_of(statement(out, "Wind", ".xlsx"))
