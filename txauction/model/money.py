"""Exact money: the only place where figures are rounded, shared out and written for people."""

from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

CENT = Decimal("0.01")
MW_STEP = Decimal("0.001")
PRICE_STEP = Decimal("0.0001")
ZERO = Decimal("0.00")

# Wide enough that a product of any two accepted figures is exact.
_EXACT = Context(prec=100, rounding=ROUND_HALF_UP)
_SCALES = ((1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k"))


def exact(value: float | Decimal) -> Decimal:
    """The number as it was typed: 0.1 is one tenth."""
    return value if isinstance(value, Decimal) else Decimal(repr(float(value)))


def _rounded(value: float | Decimal, step: Decimal) -> Decimal:
    result = exact(value).quantize(step, context=_EXACT)
    return result if result else abs(result)


def cents(value: float | Decimal) -> Decimal:
    """Round to the cent, halves away from zero, as a calculator does."""
    return _rounded(value, CENT)


def published_mw(value: float | Decimal) -> Decimal:
    return _rounded(value, MW_STEP)


def published_price(value: float | Decimal) -> Decimal:
    return _rounded(value, PRICE_STEP)


def product(first: Decimal, second: Decimal) -> Decimal:
    return _EXACT.multiply(first, second)


def quotient(price: Decimal, hours: Decimal) -> Decimal:
    """To ten decimals at most, and without trailing zeros."""
    return Decimal(f"{_rounded(_EXACT.divide(price, hours), Decimal('1e-10')).normalize(_EXACT):f}")


def charge(price: Decimal, mw: Decimal) -> Decimal:
    return cents(product(price, mw))


def split(amount: Decimal, weights: Mapping[str, float | Decimal], step: Decimal = CENT) -> dict[str, Decimal]:
    """Share `amount` by largest remainder, so that the parts sum to it exactly. Equal remainders go by id."""
    fractions = {key: Fraction(exact(weight)) for key, weight in weights.items()}
    total = sum(fractions.values())
    if total <= 0:
        raise ValueError("the weights must sum to more than 0")
    units = int(_EXACT.divide(abs(amount), step))
    shares = {key: divmod(units * weight, total) for key, weight in fractions.items()}
    spare = units - sum(whole for whole, _ in shares.values())
    favoured = set(sorted(shares, key=lambda key: (-shares[key][1], key))[:spare])
    sign = -1 if amount < 0 else 1
    return {key: _EXACT.multiply(sign * (whole + (key in favoured)), step) for key, (whole, _) in shares.items()}


def blended(first: Mapping[str, Decimal], second: Mapping[str, Decimal], part: float) -> dict[str, Decimal]:
    """Amounts that lie this part of the way from the first to the second, and keep their sum by largest remainder."""
    weight = Fraction(exact(part))
    in_cents = {key: 100 * ((1 - weight) * Fraction(first[key]) + weight * Fraction(second[key])) for key in first}
    shares = {key: divmod(amount, 1) for key, amount in in_cents.items()}
    spare = round(sum(remainder for _, remainder in shares.values()))
    favoured = set(sorted(shares, key=lambda key: (-shares[key][1], key))[:spare])
    return {key: _EXACT.multiply(whole + (key in favoured), CENT) for key, (whole, _) in shares.items()}


def _dollars(digits: str, negative: bool) -> str:
    return f"-${digits}" if negative else f"${digits}"


def format_money(value: float | Decimal, *, always_cents: bool = False) -> str:
    """$1,250,000, or $1,250,000.50 when there are cents."""
    amount = cents(value)
    digits = f"{abs(amount):,f}"
    return _dollars(digits if always_cents else digits.removesuffix(".00"), amount < 0)


def short_money(value: float, digits: int = 4) -> str:
    """$1.25bn, for axes and other tight places."""
    scale, suffix = next(((scale, suffix) for scale, suffix in _SCALES if abs(value) >= scale), (1, ""))
    rounded = float(f"{abs(value) / scale:.{digits}g}")  # 999.7 to three digits is 1000, not 1e+03
    figure = f"{Decimal(repr(rounded)).normalize():f}"
    figure += "0" if not suffix and figure[-2:-1] == "." else ""
    return f"{'-' if value < 0 else ''}${figure}{suffix}"


def format_price(value: float | Decimal) -> str:
    """$750,000/MW, with two to four decimals if it has any."""
    price = published_price(value)
    whole, _, decimals = f"{abs(price):,f}".partition(".")
    decimals = decimals.rstrip("0")
    return _dollars(f"{whole}.{decimals:0<2}" if decimals else whole, price < 0) + "/MW"


def format_mw(value: float | Decimal) -> str:
    """1,250.5 MW."""
    return f"{published_mw(value):,f}".rstrip("0").rstrip(".") + " MW"
