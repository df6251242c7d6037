"""PSS/E .mon files: the lines to monitor, and interfaces."""

from collections import defaultdict
from collections.abc import Iterator

from txauction.exchange.networks.commands import Command, block, commands
from txauction.exchange.networks.devices import Devices, Element
from txauction.exchange.networks.equipment import fault, figure
from txauction.exchange.networks.findings import NO_MATCH, NOT_UNDERSTOOD, Findings
from txauction.exchange.networks.psse_contingencies import match_branch
from txauction.exchange.networks.subsystems import Subsystems
from txauction.model import limits
from txauction.model.case import Interface
from txauction.model.problems import quoted

_LINES = ("BRANCHES", "LINES", "BRANCH", "LINE")
_TIES = ("TIES", "TIE")
_ONE_WAY = "Interfaces limit the flow from the first bus of each member to the second, in the intact network"


def read(text: str, findings: Findings, devices: Devices, subsystems: Subsystems) -> None:
    rest = commands(text, findings.file)
    understood = False
    for given in rest:
        command = _without_monitor(given)
        key = command.key(0)
        understood = understood or command is not given or key in (*_LINES, "INTERFACE")
        if key == "INTERFACE":
            _read_interface(command, rest, findings, devices, subsystems)
        elif key in _LINES and len(command.keys) == 1:
            for entry in block(given, rest, ends_before="MONITOR"):
                _add_line(entry, 0, findings, devices)
        elif key in _LINES and command.keys[1:3] == ("FROM", "BUS"):
            _add_line(command, 1, findings, devices)
        elif key == "ALL" and command.key(1) in _LINES and len(command.keys) == 2:
            _add_all(devices.elements, given, findings)
        elif key in (*_LINES, *_TIES):
            _add_all(subsystems.elements(command, 1, devices, ties=key in _TIES), given, findings)
        elif key == "VOLTAGE":
            findings.note("Voltages have no part in an auction", str(given))
        elif key != "END":
            findings.note(NOT_UNDERSTOOD, str(given))
    if not understood:
        raise fault(findings.file, 1, "has no MONITOR, so it is not a .mon file")


def _without_monitor(command: Command) -> Command:
    """The word is optional."""
    if command.key(0) != "MONITOR":
        return command
    return Command(command.file, command.line, command.words[1:], command.keys[1:])


def _add_line(command: Command, start: int, findings: Findings, devices: Devices) -> None:
    if device := match_branch(command, start, findings, devices, "a monitored branch"):
        findings.monitored.update(device.lines)


def _add_all(elements: list[Element] | None, command: Command, findings: Findings) -> None:
    if not elements:
        findings.note(NOT_UNDERSTOOD if elements is None else NO_MATCH, str(command))
    findings.monitored.update(line.id for element in elements or () for line in element.lines)


def _read_interface(
    opening: Command, rest: Iterator[Command], findings: Findings, devices: Devices, subsystems: Subsystems
) -> None:
    end = next(
        (at for at, key in enumerate(opening.keys) if at > 1 and key in ("RATING", "RATINGS")), len(opening.keys)
    )
    name, ratings = " ".join(opening.words[1:end]).strip(), opening.words[end + 1 :]
    limit = figure(ratings[0].upper().removesuffix("MW")) if ratings else None
    if not 0 < len(name) <= limits.MAX_ID_LENGTH:
        raise opening.fault(f"this interface needs a name of 1 to {limits.MAX_ID_LENGTH} characters")
    if name in findings.interfaces:
        raise opening.fault(f"interface {quoted(name)} is in the file twice; rename one of the two")
    if end < len(opening.keys) and (limit is None or abs(limit) > limits.MAX_MW):
        raise opening.fault(f"the rating of interface {quoted(name)} must be a number, as in RATING 500 MW")
    if any(word.upper() != "MW" and figure(word) is None for word in ratings[1:]):
        raise opening.fault(f"the rating of interface {quoted(name)} must be in MW, as in RATING 500 MW")
    factors: defaultdict[str, float] = defaultdict(float)
    for given in block(opening, rest):
        member = _without_monitor(given)
        if member.key(0) == "INTERFACE":
            raise member.fault(f"the interface on line {opening.line} has no END before this; add one")
        start = 1 if member.key(0) in _LINES else 0
        # A member that is not understood would leave the limit on another sum than was meant.
        if member.key(0) in _TIES and (ties := subsystems.elements(member, 1, devices, ties=True)) is not None:
            inside = subsystems.buses(member, 2)
            for line in (line for element in ties for line in element.lines):
                factors[line.id] += (line.from_bus in inside) - (line.to_bus in inside)
        elif not member.branch(start) or {"IN", "SUBSYSTEM", "AREA", "ZONE"} & set(member.keys):
            raise member.fault(f"this member of interface {quoted(name)} is not of the form: bus, bus, circuit")
        elif device := match_branch(member, start, findings, devices, name):
            factors[device.lines[0]] += device.sign
    lines = {line: factor for line, factor in factors.items() if factor}
    if not limit:
        findings.note("Interfaces with no rating limit nothing, and were left out", name)
    elif not lines:
        findings.note("Interfaces with no line of the auction were left out", name)
    else:
        findings.interfaces[name] = Interface(id=name, limit_mw=limit, lines=lines)
        findings.note(_ONE_WAY, name)
        if sum(figure(word) is not None for word in ratings) > 1:
            findings.note("Of several ratings, the first was taken", name)
