"""Reading an option's value."""

import argparse
from decimal import Decimal, InvalidOperation

from txauction.model.problems import quoted


def decimal(text: str) -> Decimal:
    try:
        if (number := Decimal(text)).is_finite() and abs(number.adjusted()) < 20:
            return number
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{quoted(text)} is not a number such as 6.5")
