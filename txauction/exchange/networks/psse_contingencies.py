"""PSS/E .con files: named outages, and those made for every line of a subsystem."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import combinations

from txauction.exchange.networks.commands import Command, block, commands
from txauction.exchange.networks.devices import Device, Devices, Element
from txauction.exchange.networks.equipment import fault
from txauction.exchange.networks.findings import CLOSING, NO_PART, NOT_UNDERSTOOD, Findings
from txauction.exchange.networks.subsystems import Subsystems

_OPEN = ("OPEN", "TRIP", "DISCONNECT")
_BRANCH = ("LINE", "BRANCH", "TRANSFORMER", "LINES", "BRANCHES")
_INJECTIONS = {"UNIT", "MACHINE", "LOAD", "GENERATION", "GENERATOR", "SHUNT", "SWSHUNT", "UNITS", "MACHINES"}
_TIES = ("TIE", "TIES")
_WINDING = ("WND", "WINDING")
_ORDERS = {"SINGLE": 1, "DOUBLE": 2}


def read(text: str, findings: Findings, devices: Devices, subsystems: Subsystems) -> None:
    rest = commands(text, findings.file)
    automatic, skipped = [], set[str]()
    understood = False
    for command in rest:
        key = command.key(0)
        understood = understood or key in ("CONTINGENCY", *_ORDERS)
        if key == "CONTINGENCY":
            read_contingency(command, rest, findings, devices)
        elif key in _ORDERS:
            automatic.append(command)
        elif key == "SKIP":
            for entry in block(command, rest, ends_before="CONTINGENCY"):
                skipped.update(_skipped(entry, findings, devices))
        elif key in _OPEN:
            raise command.fault(f"{key} is outside any contingency; write CONTINGENCY and a name before it")
        elif key not in ("END", "BUSNUMBERS", "BUSNAMES") and not _passed_dispatch(command, rest):
            findings.pass_over(NOT_UNDERSTOOD, command.text, command.line)
    if not understood:
        raise fault(findings.file, 1, "has no CONTINGENCY, SINGLE or DOUBLE, so it is not a .con file")
    for command in automatic:
        if command.key(1) in _INJECTIONS:
            findings.note(NO_PART, str(command))
        elif (
            command.key(1) in (*_BRANCH, *_TIES) and command.key(1) != "TRANSFORMER"
        ):  # a line does not say if it is one
            chosen = subsystems.chosen(command, 2, findings, ties=command.key(1) in _TIES)
            _expand(command, [each for each in chosen if each.lines[0].id not in skipped], findings)
        else:
            findings.pass_over(NOT_UNDERSTOOD, command.text, command.line)


def _skipped(entry: Command, findings: Findings, devices: Devices) -> tuple[str, ...]:
    """An entry that matches nothing only leaves more to be studied, so it need not stop the import."""
    named = entry.branch(0)
    found = devices.between(*named) if named else "it is not of the form: bus, bus, circuit"
    if isinstance(found, str):
        findings.note("Matches nothing, so nothing was skipped", f"line {entry.line} ({found})")
        return ()
    return found.lines


def _passed_dispatch(command: Command, rest: Iterator[Command]) -> bool:
    """A block that says which generators make up for a loss has an END of its own."""
    if is_block := command.keys[-1] == "DISPATCH" or command.keys[:2] == ("DEFAULT", "DISPATCH"):
        deque(block(command, rest, ends_before="CONTINGENCY"), maxlen=0)
    return is_block


def read_contingency(opening: Command, rest: Iterator[Command], findings: Findings, devices: Devices) -> None:
    if not (name := " ".join(opening.words[1:]).strip()):
        raise opening.fault(
            "this contingency has no name; write one after CONTINGENCY, in quotes if it starts with # or /"
        )
    if any(key in _OPEN for key in opening.keys[2:]) and "BUS" in opening.keys:
        raise opening.fault("each action of a contingency needs a line of its own")
    lines: list[str] = []
    others = lost = False
    for action in block(opening, rest, ends_before="CONTINGENCY"):
        if (found := _opened(action, devices)) is not None:
            opened = findings.matched(found, name, action.line).lines
            lines += opened
            lost = lost or not opened
        elif _passed_dispatch(action, rest) or _is_of_an_injection(action):
            others = True
        else:
            why = CLOSING if action.key(0) == "CLOSE" else NOT_UNDERSTOOD
            findings.pass_over(why, f"{action.text} of {name}", action.line)
            lost = True
    findings.add_outage(name, opening.line, lines, others=others, lost=lost)


def _is_of_an_injection(action: Command) -> bool:
    return not _INJECTIONS.isdisjoint(action.keys) and action.key(1) not in (*_BRANCH, *_WINDING, "THREEWINDING")


def _opened(action: Command, devices: Devices) -> Device | str | None:
    """What an action opens, or why that matches nothing. None if it is no opening that is understood."""
    noun = action.key(1)
    if action.key(0) not in _OPEN:
        return None
    if noun == "BUS":
        return devices.at_bus(action.words[2]) if len(action.words) == 3 else None
    if noun in _WINDING:
        named = action.branch(3)
        return devices.winding(*named, int(action.key(2))) if named and action.key(2) in ("1", "2", "3") else None
    if noun not in (*_BRANCH, "THREEWINDING", "FROM") or not (named := action.branch(2)):
        return None
    if noun == "THREEWINDING" and action.key(2) == "AT":
        return devices.winding(*named)
    # AT picks a winding only after THREEWINDING, and what else it could mean is not known.
    return None if "AT" in action.keys and len(named[0]) == 3 else devices.between(*named)


def _expand(command: Command, elements: list[Element], findings: Findings) -> None:
    order = _ORDERS[command.key(0)]
    if order > 1:
        findings.check_room(math.comb(len(elements), order), command.line)
    for group in combinations(elements, order):
        name = f"{command.key(0)} {' + '.join(element.id for element in group)}"
        findings.add_outage(name, command.line, (line.id for element in group for line in element.lines))
