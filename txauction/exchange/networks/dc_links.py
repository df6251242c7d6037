"""A network file's DC lines as links."""

from collections import defaultdict

from txauction.exchange.networks.circuits import tidy
from txauction.exchange.networks.equipment import Equipment, dc_line_names
from txauction.exchange.notes import Note
from txauction.model import edits, limits
from txauction.model.case import Link

_IMPORTED = "DC lines became links, without their losses"
_OUT = "DC lines out of service, and left out"
_LOOP = "DC lines that join a bus to itself, and were left out"
_UNRATED = "The file gives no rating, so the link's limit is its scheduled flow, one way; enter the real limits"
_LEAST = "A link can always carry nothing, so its least flow is not applied"
_BEYOND = "Scheduled beyond its limit, so the schedule was cut to that"


def links_of(found: Equipment, taken: set[str]) -> tuple[list[Link], list[Note]]:
    """`taken` holds the ids of the network's other elements."""
    lines, links, noted = found.dc_lines(), [], defaultdict(list)
    for line, made in zip(lines, dc_line_names([line.ends for line in lines]), strict=True):
        name = edits.free_id(line.id or made, taken)
        if not (line.in_service and all(found.buses[end].in_service for end in line.ends)):
            noted[_OUT].append(name)
            continue
        if line.ends[0] == line.ends[1]:
            noted[_LOOP].append(name)
            continue
        most, least = (line.scheduled, line.scheduled) if line.most is None else (line.most, line.least)
        limit, reverse = (tidy(min(max(mw, 0), limits.MAX_MW)) + 0.0 for mw in (most, -least))
        scheduled = min(max(tidy(line.scheduled), -reverse), limit) + 0.0
        remarks = {
            _IMPORTED: True,
            _UNRATED: line.most is None,
            _LEAST: line.most is not None and not least <= 0 <= most,
            _BEYOND: scheduled != tidy(line.scheduled),
        }
        for remark in filter(remarks.get, remarks):
            noted[remark].append(name)
        one, other = line.ends
        reverse_mw = None if reverse == limit else reverse
        links.append(
            Link(id=name, from_bus=one, to_bus=other, limit_mw=limit, reverse_mw=reverse_mw, scheduled_mw=scheduled)
        )
    return links, [Note(text, names) for text, names in noted.items()]
