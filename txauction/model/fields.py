"""Each field's label, unit, help and bounds, declared once to drive files, checks and tables."""

import dataclasses
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from typing import Any

ABSENT: Any = object()  # no default, or no value in a file


class Kind(Enum):
    ID = auto()  # str
    TEXT = auto()  # str
    NUMBER = auto()  # float
    MONEY = auto()  # Decimal
    FLAG = auto()  # bool
    CHOICE = auto()  # one of `choices`
    REFERENCE = auto()  # an id from one of the tables in `refers_to`
    REFERENCES = auto()  # a tuple of such ids, each at most once
    DATE = auto()  # str, as in 2031-03-14
    MAP = auto()  # {id from `refers_to`: number}
    MONEY_LIST = auto()  # tuple[Decimal, ...]
    CIRCUIT = auto()  # a nested Circuit


@dataclass(frozen=True, kw_only=True, slots=True)
class Field:
    name: str = ""  # the attribute
    key: str = ""  # the name in files
    label: str
    kind: Kind
    help: str
    unit: str = ""
    default: Any = ABSENT
    nullable: bool = False
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False  # 0 itself is refused
    whole: bool = False  # the number, or a map's values, are integers
    null_values: bool = False  # a map's values may be None
    choices: tuple[str, ...] = ()
    refers_to: tuple[str, ...] = ()

    @property
    def required(self) -> bool:
        return self.default is ABSENT


def column(label: str, kind: Kind, help: str, **details: Any) -> Any:
    """Declare a dataclass field. It is required unless `default` is given."""
    default = details.get("default", dataclasses.MISSING)
    details.setdefault("nullable", default is None)
    metadata = {"field": Field(label=label, kind=kind, help=help, **details)}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=dict, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def fields_of(record_type: type) -> tuple[Field, ...]:
    """The declared fields of a record type, in file order."""
    return _declared(record_type)


@cache
def _declared(record_type: type) -> tuple[Field, ...]:
    return tuple(
        dataclasses.replace(spec, name=field.name, key=spec.key or field.name)
        for field in dataclasses.fields(record_type)
        if (spec := field.metadata.get("field"))
    )


def field_named(record_type: type, name: str) -> Field:
    return next(field for field in fields_of(record_type) if field.name == name)
