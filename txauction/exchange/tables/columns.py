"""What a column of a table file can hold, and the headers by which it is known."""

import dataclasses
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from txauction.exchange.cells import fold
from txauction.exchange.tables.headers import HEADERS, MONITORED
from txauction.model.case import TABLES, Bid, Circuit, Hub
from txauction.model.fields import Field, Kind, field_named, fields_of, spread

CURVE_POINTS = 20

QUOTES = ("bids", "offers")
RIGHTS = ("existing_rights", "requirements", *QUOTES)
TERM_KEYS = ("time_of_use", "start", "end", "period")
TITLES = {name: table.title for name, table in TABLES.items()} | {MONITORED: "Monitored lines"}

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_BRACKETED = re.compile(r"(.*?)[(\[](.*)[)\]][\s*]*")
_TRAILING = re.compile(r"(.+?)[\s,]*(?:\bin )?((?:\bk|\bus)?[$€£¢%].*|\b(?:usd|eur|per|[kg]wh?|mwh)\b.*|/.*|\bmw)")
_OTHER_UNITS = {
    "p.u.": "ohm ohms xohm mohm pct percent km mile mh siemens",
    "MW": "kw gw kva kwh mwh gwh mvar amp amps ampere amperes ka watts kilowatts gigawatts",
    "$/MW": "kw kwh cents",
    "$": "thousand thousands million millions musd kusd meur",
}
_DOLLARS = re.compile(r"us\$|usd|us dollars|dollars?")


@dataclass(frozen=True, slots=True)
class Target:
    """A meaning that a column can be given."""

    field: Field
    headers: tuple[str, ...]
    repeats: bool = False  # several columns may have it

    @property
    def key(self) -> str:
        return self.field.key


@lru_cache(maxsize=4096)
def squeezed(text: str) -> str:
    """Letters and digits only, so that `Bid ID`, `bid_id` and `BidId` are one header."""
    return re.sub(r"[\W_]", "", fold(text[:200]))


def words_in(text: str) -> list[str]:
    """`BaseCase_rating2` is base, case and rating. A part of a word is no evidence: Operating is no rating."""
    return [word.lower() for word in _WORD.findall(text[:200])]


def _extra(key: str, label: str, kind: Kind = Kind.TEXT) -> Field:
    return Field(name=key, key=key, label=label, kind=kind, help="", default=None, nullable=True)


def _optional(field: Field, **changes: Any) -> Field:
    return dataclasses.replace(field, default=None if field.required else field.default, nullable=True, **changes)


def own_fields(table: str) -> list[Field]:
    """The columns of an export. A project's circuit and link are spread out, and a hub takes a row for each bus."""
    fields: list[Field] = []
    for field in fields_of(TABLES[table].record):
        if field.kind is Kind.NESTED:
            fields += map(_optional, spread(field))
        elif table == "hubs" and field.kind is Kind.MAP:
            fields += [
                Field(name="bus", key="bus", label="Bus", kind=Kind.REFERENCE, help="", refers_to=field.refers_to),
                Field(name="weight", key="weight", label="Weight", kind=Kind.NUMBER, help=field.help, minimum=0),
            ]
        else:
            fields.append(field)
    return fields


def _other_fields(table: str) -> list[Field]:
    """What other programs' files have beside, or in place of, the columns of an export."""
    of_bid = {field.key: field for field in fields_of(Bid)}
    term = list(map(_extra, TERM_KEYS, ("Time of use", "Start date", "End date", "Month or season"), strict=False))
    member = list(
        map(
            _extra,
            ("line", "from", "to", "circuit", "device_type"),
            ("Line", "From", "To", "Circuit", "Device type"),
            strict=False,
        )
    )
    side = _extra("side", "Buy or sell")
    curve = [
        _optional(of_bid[key], name=f"{key}{point}", key=f"{key}{point}", label=f"{label} {point}")
        for point in range(1, CURVE_POINTS + 1)
        for key, label in (("mw", "MW"), ("price", "Price"))
    ]
    path = [_optional(of_bid["participant"], label="Seller"), *(_optional(of_bid[key]) for key in ("source", "sink"))]
    factor = Field(name="factor", key="factor", label="Factor", kind=Kind.NUMBER, help="")
    whole = _extra("all_or_none", "All or none", Kind.FLAG)
    return {
        "buses": [_extra("latitude", "Latitude", Kind.NUMBER)],
        "hubs": [field_named(Hub, "weights"), _extra("price_node", "Price node")],
        "lines": [_extra("tap", "Tap ratio", Kind.NUMBER), _extra("in_service", "In service", Kind.FLAG)],
        MONITORED: [*member, *(_optional(field_named(Circuit, key)) for key in ("limit_mw", "emergency_mw")), *term],
        "interfaces": [*member, _extra("direction", "Direction"), factor],
        "contingencies": [*member, _extra("action", "Action")],
        "existing_rights": [side, _extra("right", "Right sold"), *term],
        "requirements": term,
        "bids": [side, _extra("right", "Right to sell"), *term, *curve, whole],
        "offers": [*path, of_bid["type"], side, *term, *curve],
    }.get(table, [])


@cache
def targets_of(table: str) -> dict[str, Target]:
    targets = {}
    for field in (*(own_fields(table) if table in TABLES else ()), *_other_fields(table)):
        names = (field.key, field.label, *HEADERS[table].get(field.key, "").split(","))
        headers = tuple(dict.fromkeys(filter(None, map(squeezed, names))))
        targets[field.key] = Target(field, headers, repeats=field.key == "period")
    return targets


@cache
def known_headers(table: str) -> dict[str, Target]:
    return {header: target for target in reversed(targets_of(table).values()) for header in target.headers}


@lru_cache(maxsize=4096)
def name_and_unit(header: str) -> tuple[str, str]:
    """`Price ($ per MWh)` is ("price", "$/mwh")."""
    text = fold(header[:200].replace("_", " "))
    parts = _BRACKETED.fullmatch(text) or _TRAILING.fullmatch(text)
    if not parts:
        return squeezed(text), ""
    unit = _DOLLARS.sub("$", re.sub(r"^in |optional|required", "", parts[2]))
    return squeezed(parts[1]), re.sub(r"\bper\b", "/", unit).replace(" ", "").replace(".", "")


def recognise(table: str, header: str) -> tuple[Target, int] | None:
    """What a header means, and how far down that meaning's list of headers it is."""
    known = known_headers(table)
    if target := known.get(name := squeezed(header)):
        return target, target.headers.index(name)
    if target := known.get(name := name_and_unit(header)[0]):
        # What follows the name of a figure is its unit, but "Source (zone)" is no match for "Source name".
        qualified = not target.field.unit and bool(name_and_unit(header)[1])
        return target, target.headers.index(name) + qualified * len(target.headers)
    if (name := squeezed(header)).endswith("permwh") and (target := known.get(name.removesuffix("permwh"))):
        return (target, len(target.headers)) if target.field.unit == "$/MW" else None
    return None


@cache
def _every_header() -> frozenset[str]:
    return frozenset(header for table in TITLES for header in known_headers(table))


@lru_cache(maxsize=4096)
def _may_be_a_header(cell: object) -> bool:
    """The top rows are tried as the header of every table, so a cell of data is ruled out once for them all."""
    if not isinstance(cell, str):
        return False
    names = squeezed(cell), name_and_unit(cell)[0], squeezed(cell).removesuffix("permwh")
    return not _every_header().isdisjoint(names)


def recognised(table: str, cells: Iterable[object]) -> set[str]:
    return {found[0].key for cell in filter(_may_be_a_header, cells) if (found := recognise(table, str(cell)))}


def is_per_mwh(header: str) -> bool:
    return "mwh" in squeezed(header) or bool(re.search("/mw[-/]?(h|hr|hour)$", name_and_unit(header)[1]))


def is_per_mw(header: str) -> bool:
    return name_and_unit(header)[1].endswith("/mw")


def _names_another_unit(field: Field, header: str) -> bool:
    """As a word of the header, as in `x_ohm`, `QuantityKW` or `max_i_ka`."""
    if field.unit == "p.u." and "ω" in fold(header):
        return True
    spaced = re.sub("k(W|VA|A)", lambda unit: f" {unit[0].lower()} ", header)
    return not set(_OTHER_UNITS.get(field.unit, "").split()).isdisjoint(words_in(spaced))


def unit_fault(field: Field, header: str) -> str | None:
    """A header that states another unit than the field's would put every figure out by a factor."""
    unit = name_and_unit(header)[1]
    if field.kind is not Kind.MAP and _names_another_unit(field, header):
        unit = "another"
    accepted = {"$/MW": ("$/mw", "/mw", "$"), "$": ("$",), "MW": ("mw", "mva"), "p.u.": ("pu", "perunit", "/unit")}
    if not unit or unit in accepted.get(field.unit, (unit,)) or field.kind is Kind.MAP:
        return None
    if field.unit == "$/MW" and re.fullmatch(r"\$?/mw[-/]?(h|hr|hour)", unit):
        return None
    return f"its unit is not {field.unit}; convert the figures to {field.unit} and change the header"
