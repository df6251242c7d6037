"""PSS/E .mon files: the lines to monitor, interfaces, and flowgates with their contingencies."""

from collections import defaultdict
from collections.abc import Iterator

from txauction.exchange.networks.commands import Command, block, commands
from txauction.exchange.networks.devices import Devices, Element
from txauction.exchange.networks.equipment import fault, figure
from txauction.exchange.networks.findings import NOT_UNDERSTOOD, Findings
from txauction.exchange.networks.psse_contingencies import read_contingency
from txauction.exchange.networks.subsystems import Subsystems
from txauction.model import limits
from txauction.model.case import Interface
from txauction.model.problems import quoted

_LINES = ("BRANCHES", "LINES", "BRANCH", "LINE")
_TIES = ("TIES", "TIE")
_PARTIES = ("SC", "CA", "TP", "RC", "BA")  # who coordinates, controls and provides a flowgate
_ONE_WAY = "Interfaces limit the flow from the first bus of each member to the second, in the intact network"


def read(text: str, findings: Findings, devices: Devices, subsystems: Subsystems) -> None:
    rest = commands(text, findings.file)
    understood = False
    for given in rest:
        command = _without_monitor(given)
        key = command.key(0)
        understood = understood or command is not given or key in (*_LINES, "INTERFACE", "FLOWGATE")
        if key == "INTERFACE":
            _read_interface(command, rest, findings, devices, subsystems)
        elif key == "FLOWGATE":
            _read_flowgate(command, rest, findings, devices)
        elif key in _LINES and len(command.keys) == 1:
            for entry in block(given, rest, ends_before="MONITOR"):
                _add_line(entry, 0, findings, devices)
        elif key in _LINES and command.keys[1:3] == ("FROM", "BUS"):
            _add_line(command, 1, findings, devices)
        elif key == "ALL" and command.key(1) in _LINES and len(command.keys) == 2:
            _add_all(devices.elements, findings)
        elif key in (*_LINES, *_TIES):
            _add_all(subsystems.chosen(command, 1, findings, ties=key in _TIES), findings)
        elif key == "VOLTAGE":
            findings.note("Voltages have no part in an auction", str(given))
        elif key not in ("END", "BUSNAMES", "BUSNUMBERS"):
            findings.pass_over(NOT_UNDERSTOOD, given.text, given.line)
    if not understood:
        raise fault(findings.file, 1, "has no MONITOR, so it is not a .mon file")


def _without_monitor(command: Command) -> Command:
    """The word is optional."""
    if command.key(0) != "MONITOR":
        return command
    return Command(command.file, command.line, command.words[1:], command.keys[1:])


def _add_line(command: Command, start: int, findings: Findings, devices: Devices) -> None:
    if named := command.branch(start):
        findings.monitored.update(findings.matched(devices.between(*named), command.text, command.line).lines)
    else:
        findings.pass_over(NOT_UNDERSTOOD, command.text, command.line)


def _add_all(elements: list[Element], findings: Findings) -> None:
    findings.monitored.update(line.id for element in elements for line in element.lines)


def _name_and_rating(opening: Command, noun: str, findings: Findings) -> tuple[list[str], float | None]:
    """The words before RATING, and the first figure after it."""
    end = next(
        (at for at, key in enumerate(opening.keys) if at > 1 and key in ("RATING", "RATINGS")), len(opening.keys)
    )
    words, ratings = list(opening.words[1:end]), opening.words[end + 1 :]
    name = " ".join(words).strip()
    limit = figure(ratings[0].upper().removesuffix("MW")) if ratings else None
    if end < len(opening.keys) and (limit is None or abs(limit) > limits.MAX_MW):
        raise opening.fault(f"the rating of {noun} {quoted(name)} must be a number, as in RATING 500 MW")
    if any(word.upper() != "MW" and figure(word) is None for word in ratings[1:]):
        raise opening.fault(f"the rating of {noun} {quoted(name)} must be in MW, as in RATING 500 MW")
    if sum(figure(word) is not None for word in ratings) > 1:
        findings.note("Of several ratings, the first was taken", name)
    return words, limit


def _check_name(opening: Command, noun: str, name: str, findings: Findings) -> None:
    if not 0 < len(name) <= limits.MAX_ID_LENGTH:
        raise opening.fault(f"this {noun} needs a name of 1 to {limits.MAX_ID_LENGTH} characters")
    if name in findings.interfaces:
        raise opening.fault(f"{noun} {quoted(name)} is in the file twice; rename one of the two")


def _add_interface(name: str, limit: float, factors: dict[str, float], findings: Findings) -> None:
    if lines := {line: factor for line, factor in factors.items() if factor}:
        findings.interfaces[name] = Interface(id=name, limit_mw=limit, lines=lines)
        findings.note(_ONE_WAY, name)
    else:
        findings.note("Interfaces with no line of the auction were left out", name)


def _read_flowgate(opening: Command, rest: Iterator[Command], findings: Findings, devices: Devices) -> None:
    """Its branches are monitored and its contingency is listed. With a rating of its own, it is an interface too."""
    words, limit = _name_and_rating(opening, "flowgate", findings)
    name = "".join(words[:1])
    _check_name(opening, "flowgate", name, findings)
    factors: defaultdict[str, float] = defaultdict(float)
    after_outage = False
    for given in block(opening, rest):
        member = _without_monitor(given)
        key = member.key(0)
        if key in ("FLOWGATE", "INTERFACE"):
            raise member.fault(f"the flowgate on line {opening.line} has no END before this; add one")
        if key == "CONTINGENCY":
            read_contingency(member, rest, findings, devices)
            after_outage = True
        elif key in _PARTIES or not member.words:
            continue
        elif (key in _LINES or figure(member.words[0]) is not None) and (named := member.branch(key in _LINES)):
            device = findings.matched(devices.measured(*named), f"flowgate {name}", member.line)
            for line in device.lines:
                factors[line] += device.sign
        else:
            findings.pass_over(NOT_UNDERSTOOD, f"{given.text} of flowgate {name}", given.line)
    findings.monitored.update(factors)
    if limit and after_outage:
        findings.pass_over("A rating after one outage cannot be applied", f"flowgate {name}", opening.line)
    elif limit:
        _add_interface(name, limit, factors, findings)
    elif len(factors) > 1:
        findings.note("Flowgates with no rating do not limit their sum; each branch keeps its own limit", name)


def _read_interface(
    opening: Command, rest: Iterator[Command], findings: Findings, devices: Devices, subsystems: Subsystems
) -> None:
    words, limit = _name_and_rating(opening, "interface", findings)
    name = " ".join(words).strip()
    _check_name(opening, "interface", name, findings)
    factors: defaultdict[str, float] = defaultdict(float)
    for given in block(opening, rest):
        member = _without_monitor(given)
        if member.key(0) == "INTERFACE":
            raise member.fault(f"the interface on line {opening.line} has no END before this; add one")
        start = 1 if member.key(0) in _LINES else 0
        # A member that is not understood would leave the limit on another sum than was meant.
        if member.key(0) in _TIES and subsystems.elements(member, 1, ties=True) is not None:
            ties = subsystems.chosen(member, 1, findings, ties=True)
            inside = subsystems.buses(member, 2)
            for line in (line for element in ties for line in element.lines):
                factors[line.id] += (line.from_bus in inside) - (line.to_bus in inside)
        elif not (named := member.branch(start)) or {"IN", "SUBSYSTEM", "AREA", "ZONE"} & set(member.keys):
            raise member.fault(f"this member of interface {quoted(name)} is not of the form: bus, bus, circuit")
        else:
            device = findings.matched(devices.measured(*named), name, member.line)
            for line_id in device.lines:
                factors[line_id] += device.sign
    if limit:
        _add_interface(name, limit, factors, findings)
    else:
        findings.note("Interfaces with no rating limit nothing, and were left out", name)
