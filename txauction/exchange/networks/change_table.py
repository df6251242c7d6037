"""MATPOWER change tables. The rows that share a label are one contingency."""

import re
from collections import defaultdict

from txauction.exchange.networks.devices import OUT_OF_SERVICE
from txauction.exchange.networks.equipment import Record, fault
from txauction.exchange.networks.findings import Findings
from txauction.exchange.networks.matlab import Statement, statements
from txauction.model.case import Case
from txauction.model.problems import Remedy, quoted

_COLUMNS = ("label", "prob", "table", "row", "col", "chgtype", "newval")
_TABLES = "CT_TBUS CT_TGEN CT_TBRCH CT_TAREABUS CT_TAREAGEN CT_TAREABRCH CT_TLOAD CT_TAREALOAD CT_TGENCOST"
_CODES = {
    **{name: str(code) for code, name in enumerate([*_TABLES.split(), "CT_TAREAGENCOST"], 1)},
    **{"CT_REP": "1", "CT_REL": "2", "CT_ADD": "3", "BR_STATUS": "11", "BUS_TYPE": "2"},
}
_BUS, _BRANCH, _AREA_BUS, _AREA_BRANCH = 1, 3, 4, 6
_OPENS = {(1, 0), (2, 0), (3, -1)}  # the kind of change and its value that take a status from 1 to 0
_PASSED_OVER = re.compile(r"define_constants|end(?:function)?|return|idx_\w+(?:\(\))?")
_NOT_AN_OUTAGE = "Changes the network otherwise than by opening one branch"


def read(text: str, findings: Findings, case: Case, out_of_service: Case) -> None:
    labels: defaultdict[str, list[Record]] = defaultdict(list)
    table = _table(text, findings.file)
    for line, cells in table.rows():
        if len(cells) != len(_COLUMNS):
            raise fault(findings.file, line, f"has {len(cells)} columns, not the 7 of {' '.join(_COLUMNS)}")
        fields = {column: _CODES.get(cell, cell) for column, cell in zip(_COLUMNS, cells, strict=True)}
        change = Record(findings.file, line, "change", fields)
        labels[f"{change.number('label'):.15g}"].append(change)
    by_row = _lines_by_row(case, table)
    rows_out = {line.branch_row for line in out_of_service.lines}
    for label, changes in labels.items():
        lines, others, lost = [], False, False
        for change in changes:
            kind = change.whole("table", among=range(1, 11))
            is_bus_type = kind in (_BUS, _AREA_BUS) and change.text("col") == _CODES["BUS_TYPE"]
            if kind not in (_BRANCH, _AREA_BRANCH) and not is_bus_type:
                others = True
            elif kind != _BRANCH or not _opens(change):
                findings.pass_over(_NOT_AN_OUTAGE, label, change.line)
                lost = True
            elif (row := change.whole("row")) in by_row:
                lines.append(by_row[row])
            else:
                missing = f"row {row} of mpc.branch is not in service in the auction"
                findings.matched(OUT_OF_SERVICE if row in rows_out else missing, label, change.line)
                lost = True
        findings.add_outage(label, changes[0].line, lines, others=others, lost=lost)


def _opens(change: Record) -> bool:
    if change.text("col").split(".")[0] != _CODES["BR_STATUS"] or change.whole("row") == 0:
        return False
    return (change.whole("chgtype", among=(1, 2, 3)), change.number("newval")) in _OPENS


def _table(text: str, file: str) -> Statement:
    table = None
    for statement in statements(text, file):
        if (statement.target or statement.value).startswith("function") or _PASSED_OVER.fullmatch(statement.value):
            continue
        if table or not (statement.target.isidentifier() and statement.value.startswith("[")):
            cause = f"{quoted(str(statement))} is MATLAB code, which is not run; write the table out with savechgtab"
            raise statement.fault(cause)
        table = statement
    if table is None:
        raise fault(file, 1, "has no matrix, so it is not a change table")
    return table


def _lines_by_row(case: Case, table: Statement) -> dict[int, str]:
    by_row: dict[int, str] = {}
    for line in case.lines:
        if line.branch_row and (other := by_row.setdefault(line.branch_row, line.id)) != line.id:
            both = f"lines {quoted(other)} and {quoted(line.id)}"
            raise table.fault(f"{both} are both row {line.branch_row} of mpc.branch; clear the branch row of one")
    if not by_row:
        cause = "names lines by their rows of mpc.branch, which the auction's lines do not have"
        raise table.fault(cause, Remedy("import the MATPOWER case with it", "--network"))
    return by_row
