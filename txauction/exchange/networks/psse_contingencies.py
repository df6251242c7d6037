"""PSS/E .con files: named outages, and those made for every line of a subsystem."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import combinations

from txauction.exchange.networks.commands import Command, block, commands
from txauction.exchange.networks.devices import Device, Devices, Element
from txauction.exchange.networks.equipment import fault
from txauction.exchange.networks.findings import CLOSING, NO_MATCH, NO_PART, NOT_UNDERSTOOD, Findings
from txauction.exchange.networks.subsystems import Subsystems

_OPEN = ("OPEN", "TRIP", "DISCONNECT")
_BRANCH = ("LINE", "BRANCH", "TRANSFORMER", "LINES", "BRANCHES")
_INJECTIONS = {"UNIT", "MACHINE", "LOAD", "GENERATION", "GENERATOR", "SHUNT", "SWSHUNT", "UNITS", "MACHINES"}
_ORDERS = {"SINGLE": 1, "DOUBLE": 2}


def read(text: str, findings: Findings, devices: Devices, subsystems: Subsystems) -> None:
    rest = commands(text, findings.file)
    automatic, skipped = [], set[str]()
    understood = False
    for command in rest:
        key = command.key(0)
        understood = understood or key in ("CONTINGENCY", *_ORDERS)
        if key == "CONTINGENCY":
            _read_case(command, rest, findings, devices)
        elif key in _ORDERS:
            automatic.append(command)
        elif key == "SKIP":
            for entry in block(command, rest, ends_before="CONTINGENCY"):
                skipped.update(_branch(entry, 0, findings, devices, "SKIP"))
        elif key in _OPEN:
            raise command.fault(f"{key} is outside any contingency; write CONTINGENCY and a name before it")
        elif key not in ("END", "BUSNUMBERS", "BUSNAMES") and not _passed_dispatch(command, rest):
            findings.note(NOT_UNDERSTOOD, str(command))
    if not understood:
        raise fault(findings.file, 1, "has no CONTINGENCY, SINGLE or DOUBLE, so it is not a .con file")
    for command in automatic:
        if command.key(1) in _INJECTIONS:
            findings.note(NO_PART, str(command))
        elif command.key(1) in (*_BRANCH, "TIE", "TIES") and (
            (chosen := subsystems.elements(command, 2, devices, ties=command.key(1).startswith("TIE"))) is not None
        ):
            _expand(command, [each for each in chosen if each.lines[0].id not in skipped], findings)
        else:
            findings.note(NOT_UNDERSTOOD, str(command))


def _passed_dispatch(command: Command, rest: Iterator[Command]) -> bool:
    """A block that says which generators make up for a loss has an END of its own."""
    if is_block := command.keys[-1] == "DISPATCH" or command.keys[:2] == ("DEFAULT", "DISPATCH"):
        deque(block(command, rest, ends_before="CONTINGENCY"), maxlen=0)
    return is_block


def _read_case(opening: Command, rest: Iterator[Command], findings: Findings, devices: Devices) -> None:
    if not (name := " ".join(opening.words[1:]).strip()):
        raise opening.fault(
            "this contingency has no name; write one after CONTINGENCY, in quotes if it starts with # or /"
        )
    if any(key in _OPEN for key in opening.keys[2:]) and "BUS" in opening.keys:
        raise opening.fault("each action of a contingency needs a line of its own")
    lines: list[str] = []
    others = lost = False
    for action in block(opening, rest, ends_before="CONTINGENCY"):
        verb, noun = action.key(0), action.key(1)
        opened: list[str] = []
        if verb in _OPEN and noun in (*_BRANCH, "THREEWINDING", "FROM"):
            opened = _branch(action, 2, findings, devices, name)
        elif verb in _OPEN and noun == "BUS" and len(action.words) == 3:
            if isinstance(found := devices.lines_at(action.words[2]), str):
                findings.note(NO_MATCH, f"{name} (line {action.line}: {found})")
            else:
                opened = list(found)
        elif _passed_dispatch(action, rest) or _INJECTIONS.intersection(action.keys):
            others = True
            continue
        else:
            findings.note(CLOSING if verb == "CLOSE" else NOT_UNDERSTOOD, f"{action} of {name}")
        lines += opened
        lost = lost or not opened
    findings.add_outage(name, opening.line, lines, others=others, lost=lost)


def _branch(command: Command, start: int, findings: Findings, devices: Devices, name: str) -> list[str]:
    device = match_branch(command, start, findings, devices, name)
    return list(device.lines) if device else []


def match_branch(command: Command, start: int, findings: Findings, devices: Devices, name: str) -> Device | None:
    """The device that a command names; failing that, it is noted."""
    if not (named := command.branch(start)):
        findings.note(NOT_UNDERSTOOD, f"{command} of {name}")
    elif isinstance(found := devices.between(*named), str):
        findings.note(NO_MATCH, f"{name} (line {command.line}: {found})")
    else:
        return found
    return None


def _expand(command: Command, elements: list[Element], findings: Findings) -> None:
    order = _ORDERS[command.key(0)]
    if not (count := math.comb(len(elements), order)):
        findings.note(NO_MATCH, str(command))
    if order > 1:
        findings.check_room(count, command.line)
    for group in combinations(elements, order):
        name = f"{command.key(0)} {' + '.join(element.id for element in group)}"
        findings.add_outage(name, command.line, (line.id for element in group for line in element.lines))
