"""Lists of outages and of monitored elements, matched to the lines of a case."""

from collections.abc import Sequence
from dataclasses import dataclass

from txauction.exchange.files import File
from txauction.exchange.networks import change_table, mon, powerworld_outages, psse_contingencies
from txauction.exchange.networks.devices import Devices
from txauction.exchange.networks.findings import Findings
from txauction.exchange.networks.kinds import is_change_table, kinds_of, plain_text
from txauction.exchange.networks.subsystems import Subsystems
from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.model.case import Case, Contingency, Interface
from txauction.model.problems import Problem, Remedy, refusal

__all__ = ["ListReading", "Subsystems", "read_contingencies", "read_monitored", "read_subsystems"]


@dataclass(frozen=True, slots=True)
class ListReading:
    name: str  # of the file
    format: str
    contingencies: tuple[Contingency, ...]
    interfaces: tuple[Interface, ...]
    monitored: frozenset[str]  # lines
    notes: tuple[Note, ...]
    unmatched: tuple[Problem, ...]  # the limits and outages that could not be applied


def read_subsystems(paths: Sequence[File], case: Case, options: ImportOptions) -> Subsystems:
    subsystems = Subsystems(case)
    for path in paths:
        text, notes = _text(path, "subsystems", case, options)
        findings = Findings(str(path))
        subsystems.read(text, findings)
        subsystems.notes += ((path.name, (*notes, *findings.notes())),)
    return subsystems


def read_contingencies(
    path: File,
    case: Case,
    options: ImportOptions,
    subsystems: Subsystems | None = None,
    out_of_service: Case | None = None,
) -> ListReading:
    """`out_of_service` has the buses and lines that a network file of the same import left out."""
    if path.suffix.lower() == ".mon" and "FLOWGATE" in plain_text(path, options.encoding)[0].upper():
        return read_monitored(path, case, options, subsystems, out_of_service)
    text, notes = _text(path, "contingencies", case, options)
    findings = Findings(str(path))
    if path.suffix.lower() == ".m" or (path.suffix.lower() != ".con" and is_change_table(text)):
        change_table.read(text, findings, case, out_of_service or Case())
        return _reading(path, "MATPOWER change table", findings, notes)
    if path.suffix.lower() == ".aux":
        powerworld_outages.read(text, findings, Devices(case, out_of_service))
        return _reading(path, "PowerWorld contingencies", findings, notes)
    psse_contingencies.read(text, findings, Devices(case, out_of_service), subsystems or Subsystems(case))
    return _reading(path, "PSS/E contingencies", findings, notes)


def read_monitored(
    path: File,
    case: Case,
    options: ImportOptions,
    subsystems: Subsystems | None = None,
    out_of_service: Case | None = None,
) -> ListReading:
    text, notes = _text(path, "monitored", case, options)
    findings = Findings(str(path))
    mon.read(text, findings, Devices(case, out_of_service), subsystems or Subsystems(case))
    for line in case.lines:
        if line.id in findings.monitored and line.limit_mw is None:
            findings.note("To be monitored, but has no rating in the auction, so limits nothing", line.id)
    return _reading(path, "PSS/E monitored elements", findings, notes)


def _text(path: File, kind: str, case: Case, options: ImportOptions) -> tuple[str, list[Note]]:
    text = plain_text(path, options.encoding)
    if (found := kinds_of(path)) and kind not in found:
        raise refusal(path, f"is not a file of {kind}", Remedy(f"import it as {found[0]}", f"--{found[0]}"))
    if not case.lines:
        cause = "refers to a network, and the auction has no lines yet"
        raise refusal(path, cause, Remedy("import that too", "--network"))
    return text


def _reading(path: File, title: str, findings: Findings, notes: list[Note]) -> ListReading:
    contingencies, interfaces = tuple(findings.contingencies.values()), tuple(findings.interfaces.values())
    monitored = frozenset(findings.monitored)
    notes = [*notes, *findings.notes()]
    return ListReading(path.name, title, contingencies, interfaces, monitored, tuple(notes), tuple(findings.unmatched))
