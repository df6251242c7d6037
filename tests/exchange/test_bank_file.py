import datetime
from decimal import Decimal

import pytest
import xlsxwriter

from txauction import BadInput, ImportOptions
from txauction.exchange.bank_file import read_bank_file

EXPECTED = [("2031-03-04", Decimal("1250000.50"), "INV 1"), ("2031-03-14", Decimal("-300"), "INV 2")]


def read(tmp_path, text, **options):
    (tmp_path / "bank.csv").write_text(text, encoding="utf-8")
    return read_bank_file(tmp_path / "bank.csv", ImportOptions(**options))


def figures(file):
    return [(str(each.date), each.amount, each.reference) for each in file.payments]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Amount,Reference\n2031-03-04,1250000.50,INV 1\n2031-03-14,-300,INV 2\n",
        'Posted,Description,Debit,Credit,Balance\n03/04/2031,INV 1,,"$1,250,000.50",9\n03/14/2031,INV 2,300.00,,8',
        "No. 42\n\nValue date;Memo;Amount (USD);Dr/Cr\n04.03.2031;INV 1;1.250.000,50;CR\n14.03.2031;INV 2;300,00;DR",
        "Date\tRef\tDetails\tAmount\n4 Mar 2031\tINV\t1\t1250000.50 CR\n14 Mar 2031\tINV\t2\t(300.00)",
    ],
)
def test_banks_layouts(tmp_path, text):
    assert figures(read(tmp_path, text)) == EXPECTED


def test_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "bank.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", "Amount", "Reference"])
        for row, (date, amount, reference) in enumerate(EXPECTED, 1):
            sheet.write_datetime(row, 0, datetime.date.fromisoformat(date), book.add_format({"num_format": "d/m/yy"}))
            sheet.write_row(row, 1, [float(amount), reference])
    assert figures(read_bank_file(tmp_path / "bank.xlsx", ImportOptions())) == EXPECTED


def test_balances_and_totals_are_named_and_are_not_payments(tmp_path):
    rows = "2031-03-01,900,Opening balance\n2031-03-04,5,Total Energy INV 1\nTotal,5,\n"
    file = read(tmp_path, f"Date,Amount,Reference\n{rows}")
    assert figures(file) == [("2031-03-04", 5, "Total Energy INV 1")] and file.notes[0].endswith(": 2, 4.")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("03/04/2031,5,A,USD", "row 2: .* could have the month or the day first"),
        ('2031-03-04,"1,500",A,USD\n2031-03-04,"2,5",A,USD\n2031-03-04,2.5,A,USD', "row 2: .* could be 1500 or 1.5"),
        ("2031-03-04,1,500.00,A,USD", "row 2: has more cells than the header"),
        ("2031-03-04,0.0051,A,USD", "whole cents"),
        ("2031-03-04,5,A,EUR", 'is in "EUR"'),
        ("2031-03-04,,A,USD", "row 2: has no amount"),
        (",5,A,USD", "is not a date"),
    ],
)
def test_a_row_that_could_be_misread_stops_the_whole_file(tmp_path, rows, message):
    with pytest.raises(BadInput, match=message):
        read(tmp_path, f"Date,Amount,Reference,Currency\n{rows}\n")
