"""Numbers as people and spreadsheets write them. A figure that could be read two ways is never guessed."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from txauction.model.problems import Fault, Remedy, quoted

MARK_NAMES = {".": "point", ",": "comma"}

_LONGEST = 100
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_TIDY = _FULL_WIDTH | str.maketrans("−–’\xa0\u2007\u2009\u202f\u3000", "--'     ")
_CURRENCY = r"(?:US\$|USD|\$)"
_DRESSED = re.compile(
    rf"(?P<outer>{_CURRENCY})? *+(?P<open>\()? *+(?P<sign>[-+])? *+(?P<inner>{_CURRENCY})? *+"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>e[-+]?[0-9]{1,3})? *+"
    rf"(?P<minus>-)? *+(?P<after>{_CURRENCY})? *+(?P<close>\))?",
    re.IGNORECASE,
)
_ACCOUNTING_ZERO = re.compile(r"\$ *-")
_OTHER_CURRENCY = re.compile("[€£¥₹]|EUR|GBP|CAD|CHF")
_PLAIN = re.compile(r"-?[0-9]{1,40}(?:\.(?:[0-9]{1,2}|[0-9]{4,40}))?")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    lakhs = rf"[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}}"
    return re.compile(rf"(?:{grouped}|{lakhs}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class CellError(ValueError):
    """A cell's text is no value of its column. The message is for the operator."""

    def __init__(self, cause: str, *remedies: Remedy) -> None:
        self.fault = Fault(cause, remedies)
        super().__init__(self.fault.without_options)


class AmbiguousNumber(CellError):
    """Only the decimal mark can say what the figure is."""


class OtherMark(CellError):
    """It is a number only with the other decimal mark."""


def _readings(text: str) -> dict[str, Decimal]:
    """{decimal mark: the value with that mark}, for each mark with which the text is a number."""
    text = text[: _LONGEST + 1].translate(_TIDY)
    if _ACCOUNTING_ZERO.fullmatch(text):
        return dict.fromkeys(MARK_NAMES, Decimal(0))
    parts = _DRESSED.fullmatch(text) if len(text) <= _LONGEST else None
    if not parts or bool(parts["open"]) != bool(parts["close"]):
        return {}
    signs = [sign for sign in parts.group("open", "sign", "minus") if sign]
    if len(signs) > 1:
        return {}
    sign = "-" if signs and signs != ["+"] else ""
    digits, exponent = parts["digits"], parts["exponent"] or ""
    readings = {}
    for mark, grammar in _GRAMMARS.items():
        if grammar.fullmatch(digits):
            bare = re.sub(f"[^0-9{mark}]", "", digits)
            if not exponent or bare == digits:  # nobody groups thousands in scientific notation
                value = Decimal(sign + bare.replace(",", ".") + exponent)
                readings[mark] = value if value else abs(value)
    return readings


def parse_number(text: str, decimal_mark: str | None = None) -> Decimal:
    """Read `1500`, `$1,500,000.00`, `1 500,5`, `7.5E+05` or `(300)`. Without a mark, `1,500` is refused."""
    text = text.strip()
    if _PLAIN.fullmatch(text) and (decimal_mark != "," or "." not in text):
        return Decimal(text)
    readings = _readings(text)
    if not readings:
        raise CellError(f"{quoted(text)} {_why_not_a_number(text)}")
    if decimal_mark is None:
        if len(set(readings.values())) > 1:
            small, large = (f"{value.normalize():f}" for value in sorted(readings.values(), key=abs))
            raise AmbiguousNumber(f"{quoted(text)} could be {large} or {small}")
        return next(iter(readings.values()))
    if decimal_mark not in readings:
        raise OtherMark(f"{quoted(text)} is not a number when the decimal mark is a {MARK_NAMES[decimal_mark]}")
    return readings[decimal_mark]


def _why_not_a_number(text: str) -> str:
    if _OTHER_CURRENCY.search(text):
        return "is not in dollars"
    if text.startswith(("#", "=")):
        return "is a spreadsheet's formula or error, not a number"
    return "is a percentage; write the number itself" if text.endswith("%") else "is not a number"


def detect_decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that these figures show; None if they show neither or both equally."""
    return commoner_mark(marks_shown(texts))


def commoner_mark(votes: Counter[str]) -> str | None:
    return None if votes["."] == votes[","] else votes.most_common(1)[0][0]


def marks_shown(texts: Iterable[str]) -> Counter[str]:
    """How many of these figures show each mark, as `2,5` and `1,500,000` do."""
    votes: Counter[str] = Counter()
    for text in texts:
        if "," in text or "." in text:
            text = text.strip()
            marks = ["."] if _PLAIN.fullmatch(text) else list(_readings(text))
            if len(marks) == 1:
                votes[marks[0]] += 1
    return votes


def number_text(value: float | Decimal) -> str:
    """Every digit, in a form that reads the same with no decimal mark given: 1.234 is written 1.2340."""
    if isinstance(value, float) and value and not 1e-20 < abs(value) < 1e20:
        return repr(value)
    digits = f"{value if isinstance(value, Decimal) else Decimal(repr(value)):f}"
    if "." in digits:
        digits = digits.rstrip("0").rstrip(".")
    return digits + "0" if re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", digits) else digits
