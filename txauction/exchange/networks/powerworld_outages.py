"""The contingencies in a PowerWorld auxiliary file (.aux), with their actions as SUBDATA or as records of their own."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

from txauction.exchange.networks.auxiliary import NOISE, blocks, values_in
from txauction.exchange.networks.devices import Devices
from txauction.exchange.networks.equipment import Record, fault
from txauction.exchange.networks.findings import CLOSING, NOT_UNDERSTOOD, Findings
from txauction.model.problems import quoted

_CONTINGENCY = "Name=CTGLabel Skip=CTGSkip ObjectID"
_ELEMENT = "Name=Contingency=CTGLabel Object Action Criteria=FilterName Status=CriteriaStatus=ActionStatus"
_ACTIONS = re.compile(r"<SUBDATA\s++CTGElement(?:Append)?\s*+>", re.IGNORECASE)
_WORD = re.compile(r"'([^']*+)'|(\S++)")
_ENDS = {"BRANCH": 2, "3WXFORMER": 3}
_INJECTIONS = ("GEN", "LOAD", "SHUNT", "INJECTIONGROUP")
_SKIPPED = "Marked to be skipped, and left out"
_CONDITIONAL = "An action that depends on a condition cannot be studied"


@dataclass(slots=True)
class _Outage:
    line: int
    skipped: bool = False
    actions: list[Record] = field(default_factory=list)


def read(text: str, findings: Findings, devices: Devices) -> None:
    outages = _outages(text, findings.file)
    if not outages:
        raise fault(findings.file, 1, "has no Contingency records")
    for name, outage in outages.items():
        if outage.skipped:
            findings.note(_SKIPPED, name)
            continue
        actions = [action for action in outage.actions if action.text("Status").upper() != "NEVER"]
        of_lines = [action for action in actions if not action.text("Object").upper().startswith(_INJECTIONS)]
        opened = [_opened(action, name, findings, devices) for action in of_lines]
        lines = (line for each in opened for line in each)
        findings.add_outage(name, outage.line, lines, others=len(of_lines) < len(actions), lost=not all(opened))


def _outages(text: str, file: str) -> dict[str, _Outage]:
    """A later block adds to what an earlier one gave."""
    outages: dict[str, _Outage] = {}
    starts: dict[int, _Outage | None] = {}  # by line: whose SUBDATA would follow
    for block in blocks(text, file):
        starts[block.line] = None
        known = {"contingency": _CONTINGENCY, "contingencyelement": _ELEMENT}.get(block.kind)
        for record in block.records(known) if known else ():
            if not (name := record.text("Name") or record.text("ObjectID").partition(" ")[2].strip("'")):
                raise record.fault("this contingency has no name")
            outage = outages.setdefault(name, _Outage(record.line))
            if block.kind == "contingency":
                starts[record.line] = outage
                outage.skipped = record.text("Skip").upper() == "YES" if record.text("Skip") else outage.skipped
            else:
                outage.actions.append(record)
    lines = list(starts)
    for action in _subdata(text, file):
        if owner := starts[lines[bisect_right(lines, action.line) - 1]]:
            owner.actions.append(action)
    return outages


def _subdata(text: str, file: str) -> Iterator[Record]:
    position, line = 0, 1
    for found in NOISE.finditer(text):
        if opening := _ACTIONS.match(found[0]):
            position, line = found.start(), line + text.count("\n", position, found.start())
            body = NOISE.sub(r"\1", found[0][opening.end() : -len("</SUBDATA>")])
            for number, entry in enumerate(body.split("\n"), line):
                values = values_in(entry) if entry.lstrip().startswith('"') else [entry]
                fields = dict(zip(("Object", "Criteria", "Status"), values, strict=False))
                if entry.strip():
                    yield Record(file, number, "action", fields)


def _opened(action: Record, name: str, findings: Findings, devices: Devices) -> tuple[str, ...]:
    """The lines that an action opens; failing that, it is passed over."""
    said, verb = action.text("Object"), action.text("Action")
    said = said if said.upper().endswith(verb.upper()) else f"{said} {verb}"
    words = [(inside or bare).strip() for inside, bare in _WORD.findall(said)] or [""]
    noun, names, verb = words[0].upper(), words[1:-1], words[-1].upper()
    if action.text("Criteria") and action.text("Status").upper() != "ALWAYS":
        why = _CONDITIONAL
    elif verb == "OPEN" and noun == "BUS" and len(names) == 1:
        return findings.matched(devices.at_bus(names[0]), name, action.line).lines
    elif verb == "OPEN" and _ENDS.get(noun) == len(names) - 1:
        return findings.matched(devices.between(names[:-1], names[-1]), name, action.line).lines
    else:
        why = CLOSING if verb == "CLOSE" else NOT_UNDERSTOOD
    findings.pass_over(why, f"{quoted(said)} of {name}", action.line)
    return ()
