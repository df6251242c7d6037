"""Which version's layout a PSS/E RAW file has. Before version 31 the first line need not say."""

import re
from collections.abc import Sequence

from txauction.exchange.networks.equipment import Record, figure
from txauction.exchange.networks.psse import NEWEST, unsupported
from txauction.exchange.networks.raw_fields import is_quoted, split

_IN_COMMENT = re.compile(r"(?:PSS\S{0,6}E|rawd|rev(?:ision)?|version)[-\s.:v]{0,3}(\d\d)(?!\d)", re.IGNORECASE)
_HEADINGS = (  # the comments that end sections, each with a version that has that section there
    (re.compile(r"(?:END OF|BEGIN) (?:VOLTAGE DROOP|SWITCHING DEVICE RATING)", re.IGNORECASE), 36),
    (re.compile(r"(?:END OF|BEGIN) SYSTEM[- ](?:WIDE|SWITCHING)", re.IGNORECASE), 34),
    (re.compile(r"(?:END OF|BEGIN) FIXED (?:BUS )?SHUNT", re.IGNORECASE), 33),
    (re.compile(r"END OF LOAD DATA, BEGIN GENERATOR", re.IGNORECASE), 30),
)


def version_of(header: Record, body: Sequence[str]) -> tuple[int, bool]:
    """The version, and whether the REV field states it. `body` is the lines after the titles."""
    by_buses = _by_bus_record(body)
    if stated := header.whole("REV", 0):
        if not 29 <= stated <= NEWEST:
            raise header.fault(unsupported(str(stated)))
        if by_buses and (by_buses <= 30) != (stated <= 30):
            layout = "30 or earlier" if by_buses <= 30 else "31 or later"
            raise header.fault(f"states version {stated}, but its buses are laid out as in {layout}; correct REV")
        return stated, True
    mentioned = int(found[1]) if (found := _IN_COMMENT.search(header.comment)) else None
    if (mentioned or 29) < 29 or by_buses == 23:
        raise header.fault(unsupported(str(mentioned or by_buses)))
    ends = "\n".join(line for line in body if line.lstrip().startswith("0"))
    shown = next((version for heading, version in _HEADINGS if heading.search(ends)), by_buses)
    first = next((line.lstrip() for line in body if line.lstrip()[:1] not in ("", "/")), "")
    if shown == 33 and first[:1] not in tuple("123456789"):  # system-wide data comes before the buses
        shown = 34
    if by_buses and shown and (by_buses <= 30) != (shown <= 30):
        shown = by_buses
    # A comment often names the program that wrote the file, so it counts only where the layout agrees.
    if mentioned and mentioned <= NEWEST and (shown is None or _family(shown) == _family(mentioned)):
        return mentioned, False
    if shown is None:
        raise header.fault("states no PSS/E version, and its layout does not tell; write it third, as in 0, 100.0, 33")
    return shown, False


def _family(version: int) -> int:
    return (version > 30) + (version > 33) + (version > 35)


def _by_bus_record(body: Sequence[str]) -> int | None:
    """Up to version 30 the shunt's two figures stand where later versions have the area and the zone."""
    first = next((line for line in body if line.lstrip()[:1] in tuple("123456789")), "")
    fields = split(first)[0]
    if len(fields) > 9 and is_quoted(fields[9]) and figure(fields[1]) is not None:
        return 23
    if len(fields) < 8:
        return None
    decimal = ["." in field for field in fields[4:9]]
    if decimal[:4] == [False, False, False, True]:
        return 33
    if decimal[2:] == [False, False, True] and (decimal[0] or fields[4] == "0"):
        return 30
    return None
