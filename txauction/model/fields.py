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
    NESTED = auto()  # a record of the type `nested`
    LISTS = auto()  # {id from `keys_refer_to`: a tuple of ids from `refers_to`}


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
    keys_refer_to: tuple[str, ...] = ()
    nested: Any = None  # a record type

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


def nested_fields(record_type: type) -> list[Field]:
    return [field for field in fields_of(record_type) if field.kind is Kind.NESTED]


def referred_tables(field: Field) -> set[str]:
    """The tables whose ids its value may hold."""
    inner = fields_of(field.nested) if field.kind is Kind.NESTED else ()
    return {*field.refers_to, *field.keys_refer_to}.union(*map(referred_tables, inner))


def field_named(record_type: type, name: str) -> Field:
    return next(field for field in fields_of(record_type) if field.name == name)


def spread(field: Field) -> list[Field]:
    """A nested record's fields as the columns of a table, named `link.from_bus` and so on."""
    # A project's circuit has always had the plain headers.
    plain = field.name == "circuit"
    return [
        dataclasses.replace(
            part,
            name=f"{field.name}.{part.name}",
            key=part.key if plain else f"{field.key}_{part.key}",
            label=part.label if plain else f"{field.label} {part.label.lower()}",
        )
        for part in fields_of(field.nested)
    ]


def value_at(record: Any, name: str) -> Any:
    """Of a field, or of one that `spread` names. None if the record lacks that part."""
    part, _, own = name.rpartition(".")
    return getattr(getattr(record, part), own, None) if part else getattr(record, own)
