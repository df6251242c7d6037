"""PSS/E RAW files, checked section by section before powerio reads them.

powerio knows a section only by the comment before it, which the format leaves optional, and it accepts a file that
was cut short. Either would lose branches without a word, so the sections are counted and labelled here.
"""

import re
from collections import Counter
from collections.abc import Iterator

from txauction.exchange.networks.source import Source, check_size
from txauction.exchange.notes import Note
from txauction.model.problems import refusal

_SWITCHES = "SYSTEM SWITCHING DEVICE"
_SECTIONS = (
    *("SYSTEM-WIDE", "BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH", _SWITCHES, "TRANSFORMER", "AREA"),
    *("TWO-TERMINAL DC", "VSC DC LINE", "IMPEDANCE CORRECTION", "MULTI-TERMINAL DC", "MULTI-SECTION LINE", "ZONE"),
    *("INTER-AREA TRANSFER", "OWNER", "FACTS DEVICE", "SWITCHED SHUNT", "GNE", "INDUCTION MACHINE", "SUBSTATION"),
)
_NOT_MODELLED = {
    "VSC DC LINE": "Voltage-source HVDC lines are not modelled, and were left out",
    "MULTI-TERMINAL DC": "Multi-terminal HVDC lines are not modelled, and were left out",
    "MULTI-SECTION LINE": "Multi-section groupings were not read: each section is a line, and a contingency, by itself",
    "FACTS DEVICE": "FACTS devices are not modelled, and were left out",
    "GNE": "GNE devices are not modelled, and were left out",
    "SUBSTATION": "Node-breaker detail was not read: each bus is one node",
}
_END = re.compile(r"\s*0\s*(?:/(.*)|,[\s,]*)?$")
_FIELD = re.compile(r"""\s*('[^']*'|"[^"]*"|[^,\s/]*)\s*,?""")
_METERED_END = re.compile(r"^(\s*\d+[\s,]+)-(?=\d)")


def _fields(line: str, count: int) -> list[str]:
    fields: list[str] = []
    position = 0
    while len(fields) < count and (field := _FIELD.match(line, position)):
        fields.append(field[1])
        position = field.end()
    return fields


def prepare(text: str, name: str) -> Source:
    numbered = ((number, line) for number, line in enumerate(_lines(text), 1) if not line.lstrip().startswith("@!"))
    number, header = next(((number, line) for number, line in numbered if line.strip()), (1, ""))
    version = _version(header, f"{name}, line {number}")
    kept = [header, *(next(numbered, (0, ""))[1] for _ in range(2))]
    records: list[tuple[int, str, str]] = []  # line number, section, text
    sizes: Counter[str] = Counter()
    ahead = [section for section in _SECTIONS if version >= 34 or section not in ("SYSTEM-WIDE", _SWITCHES)]
    owed = 0  # the lines that the current transformer still has to come
    finished = False
    for number, line in numbered:
        if not line.strip():
            continue
        if line.strip().upper() == "Q":
            finished = not owed
            break
        end = None if owed else _END.match(line)
        if ahead[0] == "SYSTEM-WIDE" and not end and line.lstrip()[0].isdigit():
            kept.append(_marker(ahead.pop(0), ahead[0]))
        section = ahead[0]
        if end:
            if section == "SUBSTATION":  # it has sections of its own, none of them needed
                break
            # Some programs leave out an empty section, and only their comment tells.
            comment = (end[1] or "").upper()
            del ahead[: next((at for at, later in enumerate(ahead) if at and f"BEGIN {later} DATA" in comment), 1)]
            if ahead[0] != "SUBSTATION":
                kept.append(_marker(section, ahead[0]))
            continue
        if owed:
            owed -= 1
        else:
            sizes[section] += 1
            if section == "TRANSFORMER":
                owed = 3 if _fields(line, 3)[2] in ("0", "") else 4
            elif section == "BRANCH":
                line = _METERED_END.sub(r"\1", line)  # older programs mark the metered end with a minus sign
            check_size(name, sizes["BUS"], sizes["BRANCH"] + sizes["TRANSFORMER"])
        if section not in _NOT_MODELLED:
            kept.append(line)
            records.append((number, section, line))
    if not finished and "TWO-TERMINAL DC" in ahead:
        raise refusal(f"{name}, line {number}", f"the file ends within its {ahead[0].lower()} data; it was cut short")
    notes = [Note(sentence) for section, sentence in _NOT_MODELLED.items() if sizes[section]]
    title = f"PSS/E version {version}"
    return Source("psse", title, "\n".join([*kept, "Q\n"]), lambda message: _line_of(message, records), notes)


def _lines(text: str) -> Iterator[str]:
    return (line[1] for line in re.finditer(r"([^\n]*)\n?", text) if line[0])


def _marker(ended: str, begun: str) -> str:
    return f"0 / END OF {ended} DATA, BEGIN {begun} DATA"


def _version(header: str, place: str) -> int:
    change, _, version = _fields(header, 3)
    if change == "1":
        raise refusal(place, "holds changes to another case (IC = 1), not a whole network")
    if change not in ("0", ""):
        raise refusal(place, "is not the first line of a PSS/E RAW file or of a MATPOWER case")
    if version not in ("32", "33", "34", "35"):
        found = f"version {version}" if version.isdecimal() and len(version) < 4 else "of no stated version"
        raise refusal(place, f"is a PSS/E file {found}; save it as version 33, 34 or 35")
    return int(version)


def _line_of(message: str, records: list[tuple[int, str, str]]) -> int | None:
    if about := re.search(r'field (\d+) "(.*)"', message):
        field = int(about[1])
        lines = (number for number, _, line in records if _fields(line, field + 1)[field].strip("'\"") == about[2])
    elif about := re.search(r"unknown bus (\d+)", message):
        ends = {"LOAD": 1, "FIXED SHUNT": 1, "GENERATOR": 1, "BRANCH": 2, _SWITCHES: 2, "TRANSFORMER": 3}
        lines = (number for number, section, line in records if about[1] in _fields(line, ends.get(section, 0)))
    elif about := re.search(r"duplicate bus id (\d+)", message):
        lines = (n for n, section, line in reversed(records) if section == "BUS" and _fields(line, 1) == [about[1]])
    else:
        return None
    return next(lines, None)
