"""A lump sum as yearly payments of the same present value."""

from dataclasses import dataclass
from decimal import Decimal, localcontext

from txauction.model.issuance import Schedule
from txauction.model.money import ZERO, cents


@dataclass(frozen=True, kw_only=True, slots=True)
class Instalment:
    year: int  # it falls due at the end of this year
    payment: Decimal
    present_value: Decimal


def instalments(amount: Decimal, schedule: Schedule) -> tuple[Instalment, ...]:
    """Level payments whose present values sum to `amount`, to the cent.

    Each year levels what is still owed afresh. Rounding the payment only once would let the error compound into
    the last one.
    """
    with localcontext(prec=100):
        discount = 1 / (1 + schedule.rate_percent / 100)
        factors = [discount**year for year in range(1, schedule.years + 1)]
        paid = ZERO
        result = []
        for index, factor in enumerate(factors):
            payment = cents((amount - paid) / sum(factors[index:]))
            before, paid = paid, paid + payment * factor
            result.append(Instalment(year=index + 1, payment=payment, present_value=cents(paid) - cents(before)))
        return tuple(result)
