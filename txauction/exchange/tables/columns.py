"""What a column of a table file can hold, and the headers by which it is known."""

import dataclasses
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from txauction.exchange.cells import fold
from txauction.model.case import TABLES, Circuit
from txauction.model.fields import Field, Kind, fields_of

CURVE_POINTS = 20

_LIMIT = "limit, mw, capacity, thermal limit, normal limit, "
_RATING = "rating, rate a, rate 1, cont rating, continuous rating, normal rating"
_CIRCUIT = {
    "from": "from bus, f bus, from bus id, from bus number, from node, bus 0",
    "to": "to bus, t bus, to bus id, to bus number, to node, bus 1",
    "reactance": "x, br x, x pu, reactance pu",
    "limit_mw": _LIMIT + _RATING,
    "emergency_mw": "emergency, emergency rating, rate b, rate 2, lte rating",
}
_COMPANY = "participant, participant id, market participant, bidder, bidder id, account holder, holder, lse"
_RIGHT = {
    "participant": _COMPANY + ", participant name, bidder name, company, owner, asset owner, asset owner id",
    "source": "source pnode name, source pnode, source name, source bus, source node, source id, from, from bus, por",
    "sink": "sink pnode name, sink pnode, sink name, sink bus, sink node, sink id, to, to bus, pod",
    "mw": "quoted mw, bid mw, quantity mw, qty, volume, megawatts",
}
# Besides each field's key and label. Where a file has several of them, the first listed is read.
_HEADERS = {
    "buses": {
        "id": "bus id, bus, bus number, bus no, bus i, number, node, node id",
        "name": "bus name, substation",
        "kv": "base kv, nominal kv, voltage kv",
        "x": "longitude, lng, lon",
    },
    "hubs": {"id": "hub, hub id, hub name, name"},
    "lines": {"id": "line id, line, uid, branch id, branch, line name, name", **_CIRCUIT},
    "interfaces": {"id": "interface id, interface, name"},
    "projects": {
        "id": "project id, project, project name, name",
        "costs": "cost, construction cost, total cost",
        **_CIRCUIT,
    },
    "participants": {
        "id": _COMPANY + ", short name, code",
        "name": "participant name, bidder name, company, company name, full name, legal name",
        "load_share": "load ratio share, share, load",
        "credit_limit": "credit, available credit",
        "contact": "contact name, contact person",
        "email": "email address",
        "address": "postal address",
    },
    "existing_rights": {"id": "right id, ftr id, crr id, right", **_RIGHT},
    "requirements": {"id": "requirement id, requirement", "kind": "type", **_RIGHT},
    "bids": {"id": "bid id, bid number, bid no, quote id", "price": "quoted price, bid price", **_RIGHT},
    "additional_costs": {"id": "cost id, description, name", "amount": "cost"},
}
_BRACKETED = re.compile(r"(.*?)[(\[](.*)[)\]][\s*]*")
_TRAILING = re.compile(r"(.+?)[\s,]*(?:\bin )?((?:\bk|\bus)?[$€£].*|\b(?:usd|eur|per|kw|gw|mwh)\b.*|/.*|\bmw)")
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


def squeezed(text: str) -> str:
    """Letters and digits only, so that `Bid ID`, `bid_id` and `BidId` are one header."""
    return re.sub(r"[\W_]", "", fold(text[:200]))


def _target(field: Field, headers: str, *, repeats: bool = False) -> Target:
    names = (field.key, field.label, *headers.split(","))
    return Target(field, tuple(dict.fromkeys(filter(None, map(squeezed, names)))), repeats)


def _extra(key: str, label: str, kind: Kind, headers: str = "", *, repeats: bool = False) -> Target:
    field = Field(name=key, key=key, label=label, kind=kind, help="", default=None, nullable=True)
    return _target(field, headers, repeats=repeats)


def _optional(field: Field, **changes: Any) -> Field:
    return dataclasses.replace(field, default=None if field.required else field.default, nullable=True, **changes)


def own_fields(table: str) -> list[Field]:
    """The columns of an export. A project's circuit is spread over columns, and a hub takes a row for each bus."""
    fields: list[Field] = []
    for field in fields_of(TABLES[table].record):
        if field.kind is Kind.CIRCUIT:
            fields += map(_optional, fields_of(Circuit))
        elif table == "hubs" and field.kind is Kind.MAP:
            fields += [
                Field(name="bus", key="bus", label="Bus", kind=Kind.REFERENCE, help="", refers_to=field.refers_to),
                Field(name="weight", key="weight", label="Weight", kind=Kind.NUMBER, help=field.help, minimum=0),
            ]
        else:
            fields.append(field)
    return fields


@cache
def targets_of(table: str) -> dict[str, Target]:
    headers = {"bus": "bus id, node, pnode name", "weight": "factor, share"} | _HEADERS.get(table, {})
    fields = {field.key: field for field in own_fields(table)}
    targets = [_target(field, headers.get(key, "")) for key, field in fields.items()]
    if table == "hubs":
        targets.append(_target(fields_of(TABLES[table].record)[-1], ""))
    if table == "buses":
        targets.append(_extra("latitude", "Latitude", Kind.NUMBER, "lat"))
    if table == "lines":
        targets.append(_extra("tap", "Tap ratio", Kind.NUMBER, "ratio, tr ratio"))
        targets.append(_extra("in_service", "In service", Kind.FLAG, "status, br status"))
    if table in ("bids", "existing_rights"):
        periods = "period type, month, season, market name, term, strip, start date, end date"
        targets += [
            _extra("side", "Buy or sell", Kind.TEXT, "buy/sell, trade type, bid type, type", repeats=True),
            _extra("hedge_type", "Hedge type", Kind.TEXT, "hedge, crr type, ftr type", repeats=True),
            _extra("time_of_use", "Time of use", Kind.TEXT, "tou, class, class type, peak type", repeats=True),
            _extra("period", "Period", Kind.TEXT, periods, repeats=True),
        ]
    if table == "bids":
        for point in range(1, CURVE_POINTS + 1):
            for key, label in (("mw", "MW"), ("price", "Price")):
                name = f"{key}{point}"
                targets.append(_target(_optional(fields[key], name=name, key=name, label=f"{label} {point}"), ""))
    return {target.key: target for target in targets}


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
    for name in (squeezed(header), name_and_unit(header)[0]):
        if target := known_headers(table).get(name):
            return target, target.headers.index(name)
    return None


def recognised(table: str, cells: Iterable[object]) -> set[str]:
    return {found[0].key for cell in cells if isinstance(cell, str) and cell and (found := recognise(table, cell))}


def is_per_mwh(header: str) -> bool:
    return "mwh" in squeezed(header) or bool(re.search("/mw[-/]?(h|hr|hour)$", name_and_unit(header)[1]))


def unit_fault(field: Field, header: str) -> str | None:
    """A header that states another unit than the field's would put every figure out by a factor."""
    unit = name_and_unit(header)[1]
    accepted = {"$/MW": ("$/mw", "/mw", "$"), "$": ("$",), "MW": ("mw", "mva"), "p.u.": ("pu", "perunit", "/unit")}
    if not unit or unit in accepted.get(field.unit, (unit,)) or field.kind is Kind.MAP:
        return None
    if field.unit == "$/MW" and re.fullmatch(r"\$?/mw[-/]?(h|hr|hour)", unit):
        return None
    return f"its unit is not {field.unit}; convert the figures to {field.unit} and change the header"


def zero_is_unmonitored(header: str) -> bool:
    """Power-flow programs write a rating of 0 for "none". A limit of 0, as this program writes it, is 0 MW."""
    return "rat" in squeezed(header)
