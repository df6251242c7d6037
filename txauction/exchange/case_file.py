"""The case file: JSON in and out."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from txauction.exchange.files import decode, read_bytes, replacing
from txauction.exchange.networks.unsupported import refuse_unsupported
from txauction.model import limits
from txauction.model.case import Case
from txauction.model.columnwise import in_bulk
from txauction.model.plain import case_from_plain, case_to_plain, to_json
from txauction.model.problems import BadInput, Problem, Remedy, quoted, refusal

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_LONGEST_INTEGER = 30
_BLOCK = 1 << 20
_OTHER_FILES = {b"SQLite format 3": "an auction file", b"PK\x03\x04": "a workbook or an archive"}


@in_bulk()
def read_case(path: Path | str, encoding: str | None = None) -> Case:
    """Raises BadInput with every problem in the file."""
    path = Path(path)
    data = read_bytes(path)
    for start, kind in _OTHER_FILES.items():
        if data.startswith(start):
            raise refusal(path, f"is {kind}, not a case file (JSON)")
    refuse_unsupported(path, data)
    decoded = decode(data, path, encoding)
    if decoded.guessed:
        named = Remedy("import it with its encoding named", f"perhaps --encoding {decoded.encoding}")
        raise refusal(path, "is not Unicode text", Remedy("save it as UTF-8"), named)
    del data
    plain, repeats = _parse(decoded.text, path)
    del decoded
    try:
        case = case_from_plain(plain)
    except BadInput as error:
        raise BadInput([*repeats, *error.problems]) from None
    if repeats:
        raise BadInput(repeats)
    return case


def write_case(case: Case, path: Path | str) -> None:
    """Write one row per line. The file is replaced whole or not at all, and only its owner can read it."""
    with replacing(Path(path)) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(_pieces(case))


def _pieces(case: Case) -> Iterator[str]:
    for index, (key, value) in enumerate(case_to_plain(case).items()):
        yield f"{',' if index else '{'}\n {to_json(key)}: "
        if isinstance(value, list) and value:
            yield from (f"{',' if position else '['}\n  {to_json(row)}" for position, row in enumerate(value))
            yield "\n ]"
        else:
            yield to_json(value)
    yield "\n}\n"


def _parse(text: str, path: Path) -> tuple[Any, list[Problem]]:
    """The JSON value, and the keys that it gives twice, of which a parser would silently keep the last."""
    if not text or text.isspace():
        raise refusal(path, "is empty")
    _check_nesting(text, path)
    repeated: dict[int, tuple[dict[str, Any], list[str]]] = {}

    def to_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        built = dict(pairs)
        if len(built) < len(pairs):
            repeated[id(built)] = built, [key for key, uses in Counter(key for key, _ in pairs).items() if uses > 1]
        return built

    try:
        plain = json.loads(text, parse_float=cache(_decimal), parse_int=_integer, object_pairs_hook=to_object)
    except json.JSONDecodeError as error:
        raise BadInput([_syntax_problem(path, error)]) from None
    return plain, [
        Problem(place or "case", f"the key {quoted(key)} is given more than once")
        for place, found in (_objects(plain, "") if repeated else ())
        for key in repeated.get(id(found), (found, []))[1]
    ]


def _decimal(digits: str) -> Decimal:
    try:
        return Decimal(digits)
    except InvalidOperation:  # an exponent of twenty digits
        return Decimal(float(digits))


def _integer(digits: str) -> int | Decimal:
    return int(digits) if len(digits) <= _LONGEST_INTEGER else Decimal(digits)


def _check_nesting(text: str, path: Path) -> None:
    """Refuse deep nesting before the parser recurses into it."""
    outside_strings = _STRING.sub("", text)
    brackets = np.frombuffer(outside_strings.encode("ascii", "ignore").translate(None, _NOT_BRACKETS), np.uint8)
    depth = 0
    for start in range(0, len(brackets), _BLOCK):
        depths = depth + np.cumsum(np.where(np.isin(brackets[start : start + _BLOCK], list(b"[{")), 1, -1))
        if depths.max() > limits.MAX_NESTING:
            raise refusal(path, f"nests lists and objects more than {limits.MAX_NESTING} deep, which is the limit")
        depth = depths[-1]


def _objects(value: Any, place: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(value, dict):
        yield place, value
        for key, item in value.items():
            if isinstance(item, dict | list):
                yield from _objects(item, ", ".join(filter(None, (place, quoted(key)[1:-1]))))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _objects(item, f"{place}[{index}]")


def _syntax_problem(path: Path, error: json.JSONDecodeError) -> Problem:
    place = f"{path}, line {error.lineno}, column {error.colno}"
    return Problem(place, _syntax_fault(error), file=str(path), row=error.lineno, column=str(error.colno))


def _syntax_fault(error: json.JSONDecodeError) -> str:
    ahead = error.doc[error.pos : error.pos + 200].lstrip()
    behind = error.doc[max(error.pos - 200, 0) : error.pos].rstrip()
    if not ahead or error.msg.startswith("Unterminated"):
        cause = "the file ends too soon; it may have been cut short"
    elif (ahead[0] in "]}" and behind.endswith(",")) or "trailing comma" in error.msg:
        cause = "a comma must not follow the last item"
    elif ahead.startswith(("//", "/*", "#")):
        cause = "comments are not allowed"
    elif ahead[0] in "'‘’“”":
        cause = 'text must be in straight double quotes (")'
    else:
        cause = f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} at {quoted(ahead.splitlines()[0][:30])}"
    return f"not valid JSON: {cause}"
