"""A network file made ready for powerio, and what powerio finds in it."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from txauction.exchange.notes import Note
from txauction.model import limits
from txauction.model.problems import refusal

Item = dict[str, Any]  # a bus, branch, load or the like, under powerio's keys

_EQUIPMENT = ("buses", "loads", "branches", "switches", "transformers_3w", "hvdc")


@dataclass(frozen=True, slots=True)
class Source:
    format: str  # powerio's name for it
    title: str
    text: str
    line_of: Callable[[str], int | None]  # the line that one of powerio's error messages is about
    notes: list[Note] = field(default_factory=list)
    candidates: list[Item] = field(default_factory=list)  # branches that could be built, each with a "cost"
    switches: list[Item] = field(default_factory=list)  # those that powerio does not read


def check_size(name: str, buses: int, branches: int) -> None:
    for count, limit, noun in ((buses, limits.MAX_BUSES, "buses"), (branches, limits.MAX_ROWS, "branches")):
        if count > limit:
            raise refusal(name, f"has more than {limit:,} {noun}, which is the limit")


def parse(source: Source, name: str) -> tuple[Item, list[Note]]:
    """The file's equipment by kind, and the parser's warnings that bear on a DC model."""
    import powerio  # large, and needed only here

    try:
        module = powerio.parse(source.text.encode(), format=source.format)
        # Only the serialised form has bus names and circuit ids. It spells infinity and NaN as text.
        serialised = powerio.serialize(module).text or ""
    except powerio.PowerIOError as error:
        message = str(error).partition(": ")[2].rpartition(" read error: ")[2]
        line = source.line_of(message)
        cause = message.replace("`", '"').replace("as f64", "as a number")[:300]
        raise refusal(f"{name}, line {line}" if line else name, f"not a valid {source.title} file: {cause}") from None
    # The rest concern AC settings, or sections that the source has already listed.
    harmless = ("FIELD_DROPPED", "SECTION_UNSUPPORTED", "RETAINED_SOURCE_ONLY")
    warnings = dict.fromkeys(found.message for found in module.diagnostics if not found.code.endswith(harmless))
    notes = [Note("Warnings of the file parser", list(warnings))] if warnings else []
    data = json.loads(serialised)["value"]["data"]
    # An item with a special state, such as a transformer with a winding out, is wrapped with the name of its type.
    return {
        kind: [item.get("value", item) for item in items] if kind in _EQUIPMENT else items
        for kind, items in data.items()
    }, notes
