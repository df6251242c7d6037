"""A bank's list of transactions, as CSV or Excel. Every row becomes a payment, or is named in a note or an error."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from txauction.exchange.cells import from_spreadsheet
from txauction.exchange.dates import ORDERS, parse_dates
from txauction.exchange.files import File
from txauction.exchange.numbers import AmbiguousNumber, CellError, detect_decimal_mark, parse_number
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.sheets import TOP_ROWS, Cell, Row, Sheet, text_of
from txauction.exchange.tables.single_sheet import single_sheet
from txauction.model import limits
from txauction.model.money import ZERO, cents, exact
from txauction.model.payments import Payment
from txauction.model.problems import BadInput, Fault, Remedy, problem_at, quoted, refusal

MAX_PAYMENTS = 100_000

# {what a column holds: its headers, without case, spaces or units, the likeliest first}
_HEADERS: Mapping[str, Sequence[str]] = {
    "date": (
        *("date", "bookingdate", "postingdate", "postdate", "posteddate", "transactiondate", "paymentdate"),
        *("valuedate", "effectivedate", "asofdate", "posted"),
    ),
    "amount": ("amount", "transactionamount", "paymentamount", "netamount", "value"),
    "in": ("credit", "credits", "creditamount", "paidin", "moneyin", "deposit", "deposits", "received"),
    "out": ("debit", "debits", "debitamount", "paidout", "moneyout", "withdrawal", "withdrawals"),
    "direction": ("drcr", "crdr", "debitcredit", "creditdebit", "creditdebitindicator", "dc", "direction", "type"),
    "reference": (
        *("reference", "paymentreference", "customerreference", "yourreference", "ref", "invoice", "invoicenumber"),
        *("remittanceinformation", "remittance", "description", "transactiondescription", "details", "narrative"),
        *("memo", "purpose", "particulars", "text"),
    ),
    "bank_id": ("transactionid", "bankreference", "bankref", "bankid", "fitid"),
    "name": ("counterparty", "payer", "payee", "beneficiary", "name"),
    "participant": ("participant",),
    "currency": ("currency", "ccy"),
}
_SIGNS = dict.fromkeys(("c", "cr", "crdt", "credit", "in"), 1) | dict.fromkeys(("d", "dr", "dbit", "debit", "out"), -1)
_SUFFIXED = re.compile(r"(.*[0-9)])\s*(cr|dr)\.?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((opening|closing|beginning|ending) balance|balance (brought|carried)|(grand )?totals?\b)", re.I
)
_OTHER_CURRENCY = re.compile("[€£¥₹]|\\b(EUR|GBP|CAD|CHF|AUD|JPY)\\b")
_SAY_THE_MARK = Remedy("say which is the decimal mark", "--decimal")

Columns = Mapping[str, list[int]]


@dataclass(frozen=True, slots=True)
class BankFile:
    payments: tuple[Payment, ...]
    notes: tuple[str, ...]  # the rows that are not payments


def read_bank_file(path: File, options: ImportOptions) -> BankFile:
    """Of the options it takes `encoding`, `sheet`, `decimal_mark` and `dates`. Raises BadInput with every fault."""
    sheet = single_sheet(path, options, _columns, "payments")
    top, columns = _header(sheet)
    rows = list(zip(sheet.numbers[top + 1 :], sheet.rows[top + 1 :], strict=True))
    if len(rows) > MAX_PAYMENTS:
        raise refusal(sheet.place, f"has {len(rows):,} rows; the limit is {MAX_PAYMENTS:,}")
    reader = _Reader(columns, sheet.rows[top], [row for _, row in rows], options)
    payments, passed_over, problems = [], [], []
    for number, row in rows:
        try:
            payment = reader.payment(row)
        except CellError as error:
            fault = Fault(error.fault.cause, (_SAY_THE_MARK,)) if isinstance(error, AmbiguousNumber) else error.fault
            problems.append(problem_at(f"{sheet.place}, row {number}", fault))
            continue
        if payment:
            payments.append(payment)
        else:
            passed_over.append(str(number))
    if problems:
        raise BadInput(problems)
    if not payments:
        raise refusal(sheet.place, "holds no payments")
    note = f"These rows move no money, as they are balances, totals or remarks: {', '.join(passed_over)}."
    return BankFile(tuple(payments), (note,) if passed_over else ())


def _columns(row: Row) -> Columns:
    """Empty unless the row is a header."""
    words = [re.sub(r"\(.*?\)|\[.*?\]|\busd\b|[\W_]", "", text_of(cell).casefold()) for cell in row]
    found = {
        key: [place for name in names for place, word in enumerate(words) if word == name]
        for key, names in _HEADERS.items()
    }
    return found if found["date"] and (found["amount"] or found["in"] or found["out"]) else {}


def _header(sheet: Sheet) -> tuple[int, Columns]:
    for top, row in enumerate(sheet.rows[:TOP_ROWS]):
        if columns := _columns(row):
            place = f"{sheet.place}, row {sheet.numbers[top]}"
            if not (columns["reference"] or columns["participant"]):
                raise refusal(place, 'has no column of references to match by; name it "Reference" or "Description"')
            if any(_OTHER_CURRENCY.search(text_of(cell)) for cell in row):
                raise refusal(place, "its amounts are not in dollars")
            return top, columns
    raise refusal(sheet.place, 'has no header row with "Date", and "Amount" or else "Credit" and "Debit"')


class _Reader:
    def __init__(self, columns: Columns, header: Row, rows: Sequence[Row], options: ImportOptions) -> None:
        self._columns, self._header = columns, header
        figures = (self._cell(row, key) for row in rows for key in ("amount", "in", "out"))
        self._mark = options.decimal_mark or detect_decimal_mark(cell for cell in figures if isinstance(cell, str))
        self._order = options.dates or _order_shown({self._text(row, "date") for row in rows})

    def _cell(self, row: Row, key: str) -> Cell:
        places = self._columns[key]
        return row[places[0]] if places and places[0] < len(row) else ""

    def _text(self, row: Row, key: str) -> str:
        return _tidy(text_of(self._cell(row, key)))

    def payment(self, row: Row) -> Payment | None:
        """None for a row that moves no money."""
        texts = (text_of(row[place]) for place in self._columns["reference"] if place < len(row))
        reference = _tidy(" ".join(dict.fromkeys(filter(None, map(from_spreadsheet, texts)))))
        date = self._cell(row, "date")
        dated = any(c.isdigit() for c in text_of(date)) and not _SUMMARY.match(text_of(date))
        said = (reference, self._text(row, "name"), *(() if dated else map(text_of, row)))
        summary = any(_SUMMARY.fullmatch(text) or (not dated and _SUMMARY.match(text)) for text in said)
        if summary or tuple(row) == tuple(self._header):
            return None
        if any(text_of(cell) for cell in row[len(self._header) :]):
            raise CellError("has more cells than the header; an amount or a text with a comma in it needs quotes")
        if not (amount := self._amount(row)):
            if dated and amount is None and not _SUMMARY.match(reference):
                raise CellError("has no amount")
            return None
        if (currency := self._text(row, "currency")).upper() not in ("", "USD", "$", "US$"):
            raise CellError(f"is in {quoted(currency)}, not in dollars")
        return Payment(
            date=parse_dates((text_of(date // 1 if isinstance(date, float) else date),), self._order)[0],
            amount=amount,
            reference=reference,
            participant=self._text(row, "participant") or None,
            bank_id=self._text(row, "bank_id"),
            note=self._text(row, "name"),
        )

    def _amount(self, row: Row) -> Decimal | None:
        """Positive if the money came in."""
        amount, money_in, money_out = (self._figure(self._cell(row, key)) for key in ("amount", "in", "out"))
        if money_in or money_out:
            if money_in and money_out:
                raise CellError("has both a credit and a debit")
            return money_in or -abs(money_out or ZERO)  # banks write debits with or without a minus
        if amount and (sign := _SIGNS.get(self._text(row, "direction").casefold().rstrip("."))):
            if sign > 0 > amount:
                raise CellError("is marked as a credit, but its amount is negative")
            return sign * abs(amount)
        return next((figure for figure in (amount, money_in, money_out) if figure is not None), None)

    def _figure(self, cell: Cell) -> Decimal | None:
        if isinstance(cell, float):
            figure = exact(float(f"{cell:.15g}"))
        elif cell.strip() in ("", "-"):
            return None
        elif marked := _SUFFIXED.fullmatch(cell.strip()):
            figure = _SIGNS[marked[2].lower()] * abs(parse_number(marked[1], self._mark))
        else:
            figure = parse_number(from_spreadsheet(cell), self._mark)
        if abs(figure) > limits.MAX_MONEY or cents(figure) != figure:
            raise CellError(f"{quoted(text_of(cell))} is not an amount in dollars and whole cents")
        return cents(figure)


def _tidy(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[: limits.MAX_TEXT_LENGTH // 2]


def _order_shown(dates: set[str]) -> str | None:
    """A bank writes all its dates one way, so one that can be read only one way settles the rest."""

    def read(text: str, order: str) -> datetime.date | None:
        try:
            return parse_dates((text,), order)[0]
        except CellError:
            return None

    readings = [[order for order in ORDERS if read(text, order)] for text in dates]
    shown = {orders[0] for orders in readings if len(orders) == 1}
    return shown.pop() if len(shown) == 1 else None
