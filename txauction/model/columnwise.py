"""Working on a table a column at a time.

A large market has hundreds of thousands of rows, but few distinct values in most columns. Looping in C, and doing the
work once for each distinct value, is several times quicker than going row by row.
"""

import dataclasses
import gc
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice, repeat
from operator import attrgetter
from types import NoneType
from typing import Any

# Values of these types are interchangeable when equal. 1, True and Decimal("1.00") are not.
_BY_VALUE = {str, float, tuple, NoneType}
_BATCH = 500  # rows that are worked on together stay in the processor's cache


def column(rows: Iterable[Any], name: str) -> list[Any]:
    return list(map(attrgetter(name), rows))


class Memo[R](dict[Any, R]):
    """`memo[value]` is `function(value)`, worked out once. So equal values also share one result."""

    def __init__(self, function: Callable[[Any], R]) -> None:
        self._function = function

    def __missing__(self, value: Any) -> R:
        result = self[value] = self._function(value)
        return result


def mapped[R](function: Callable[[Any], R], values: Sequence[Any]) -> list[R]:
    """`function` of each value, called once for each distinct one, whatever their types."""
    if set(map(type, values)) <= _BY_VALUE:
        with suppress(TypeError):  # a tuple that holds a list
            return list(map(Memo(function).__getitem__, values))
    keys = list(map(id, values))
    results = {key: function(value) for key, value in dict(zip(keys, values, strict=True)).items()}
    return list(map(results.__getitem__, keys))


def transposed(rows: Iterable[Sequence[Any]], converters: Sequence[Callable[[Any], Any] | None]) -> list[list[Any]]:
    """Rows of stored values as columns, each through its converter. None keeps a column of unique values as it is."""
    memos = [convert and Memo(convert).__getitem__ for convert in converters]
    columns: list[list[Any]] = [[] for _ in memos]
    pending = iter(rows)
    while batch := list(islice(pending, _BATCH)):
        for whole, memo, part in zip(columns, memos, zip(*batch, strict=True), strict=True):
            whole.extend(map(memo, part) if memo else part)
    return columns


def records[R](record_type: type[R], columns: Mapping[str, Sequence[Any]]) -> tuple[R, ...]:
    """Frozen records from a column for each of their fields."""
    built = tuple(map(object.__new__, repeat(record_type, len(next(iter(columns.values()))))))
    for start in range(0, len(built), _BATCH):
        batch = built[start : start + _BATCH]
        for name, values in columns.items():
            deque(map(object.__setattr__, batch, repeat(name), values[start : start + _BATCH]), maxlen=0)
    return built


class _Packed:
    """Is unpickled as the records that it holds."""

    def __init__(self, rows: tuple[Any, ...]) -> None:
        self._rows = rows

    def __reduce__(self) -> tuple[Any, ...]:
        first = self._rows[0]
        return records, (type(first), {f.name: column(self._rows, f.name) for f in dataclasses.fields(first)})


def reduced(holder: Any) -> tuple[Any, ...]:
    """For the `__reduce__` of a dataclass that holds tables: they cross to another process as columns."""
    values = {field.name: getattr(holder, field.name) for field in dataclasses.fields(holder)}
    for name, rows in values.items():
        if type(rows) is tuple and len(set(map(type, rows))) == 1 and dataclasses.is_dataclass(rows[0]):
            values[name] = _Packed(rows)
    return _rebuilt, (type(holder), values)


def _rebuilt[R](holder_type: type[R], values: Mapping[str, Any]) -> R:
    # The copy module passes them on as they are.
    return holder_type(**{name: value._rows if type(value) is _Packed else value for name, value in values.items()})


@contextmanager
def in_bulk() -> Iterator[None]:
    """Pause the garbage collector, which would search the growing heap again and again for cycles that rows lack."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()
