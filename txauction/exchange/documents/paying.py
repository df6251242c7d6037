"""What a statement and an account both say about where the money goes."""

import datetime
from collections.abc import Iterator
from decimal import Decimal

from txauction.exchange.documents.content import Passage
from txauction.model.issuance import Terms


def how_to_pay(due: Decimal, terms: Terms, bank_account: str | None) -> list[str]:
    if due > 0:
        return list(filter(None, map(str.strip, terms.payment_instructions.splitlines())))
    if bank_account:
        return [f"It goes to the account that is recorded for you: {', '.join(bank_account.splitlines())}"]
    return ["No bank account is recorded for you. Please give the operator one."]


def changed_accounts(own: datetime.date | None, operators: datetime.date | None) -> Iterator[Passage]:
    """The commonest fraud on an invoice is a changed account, so a real change is never left to be noticed."""
    paragraphs = []
    if operators:
        paragraphs.append(
            f"The operator's payment instructions were changed on {operators}. Before you pay, confirm them with "
            "someone whom you know there, and not through the details in this document or its email."
        )
    if own:
        paragraphs.append(
            f"The bank account that you are paid to was changed on {own}. If you did not ask for that, tell the "
            "operator at once."
        )
    if paragraphs:
        yield Passage("A bank account has changed", paragraphs, alert=True)
