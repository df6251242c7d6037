"""MATPOWER case files. powerio reads the standard matrices; the PowerModels extensions are read here."""

import re
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from itertools import islice

from txauction.exchange.networks.source import Item, Source, check_size
from txauction.exchange.notes import Note
from txauction.model import limits
from txauction.model.problems import quoted, refusal

_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|[%#][^\n]*""")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z)", re.MULTILINE | re.DOTALL)
_MATRIX = re.compile(r"\bmpc\.(\w+)\s*=\s*\[([^\]]*)")
_ROW = re.compile(r"(?:\.\.\.[^\n]*\n|[^;\n])++")
_CALCULATION = re.compile(
    r"\bmpc\.(?:ne_)?branch\s*(?:\([^=\n]*=(?!=)|=\s*+(?!\[))|\bmpc\.bus\s*\([^=\n]*\bBUS_(?:I|TYPE)\b[^=\n]*=(?!=)"
)
_COLUMN_NAMES = r"%column_names%([^\n]*)\s*+mpc\.{}\s*="
_STANDARD = {"bus", "branch", "gen", "gencost", "areas", "dcline", "dclinecost", "storage", "ne_branch", "switch"}
_COLUMNS = {
    "ne_branch": "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax construction_cost",
    "switch": "f_bus t_bus psw qsw state thermal_rating status",
}
_NEEDED = {"ne_branch": ("f_bus", "t_bus", "br_x", "construction_cost"), "switch": ("f_bus", "t_bus", "state")}


def prepare(original: str, name: str) -> Source:
    # Every step keeps the line breaks, so that an offset still gives the line in the operator's file.
    original = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), original)
    text = _COMMENT.sub(lambda found: found[1] or "", original)
    text = _MATRIX.sub(lambda matrix: matrix[0].replace(",", " "), text)
    matrices = _Matrices(original, text, name)
    if code := _CALCULATION.search(text):
        raise refusal(
            matrices.place(code.start()),
            "calculates part of the network in MATLAB code, which is not run; load it in MATPOWER and savecase it",
        )
    notes = []
    if unknown := [f"mpc.{matrix}" for matrix in matrices.found if matrix not in _STANDARD]:
        notes.append(Note("Matrices not read", unknown))
    if changed := sorted(set(re.findall(r"\b(mpc\.\w+)\s*\([^=\n]*=(?!=)", text))):
        notes.append(Note("MATLAB code is not run, so its changes to these were not made", changed))
    candidates = [_candidate(row) for row in matrices.records("ne_branch")]
    switches = [_switch(row) for row in matrices.records("switch")]
    return Source("matpower", "MATPOWER", text, matrices.line_of, notes, candidates, switches)


def _ends(row: dict[str, Decimal]) -> Item:
    return {"from": f"{row['f_bus'].normalize():f}", "to": f"{row['t_bus'].normalize():f}"}


def _candidate(row: dict[str, Decimal]) -> Item:
    figures = {key: float(row.get(key, 0)) for key in ("rate_a", "rate_b", "rate_c", "tap", "shift")}
    in_service = row.get("br_status") != 0
    return {**_ends(row), **figures, "x": row["br_x"], "in_service": in_service, "cost": row["construction_cost"]}


def _switch(row: dict[str, Decimal]) -> Item:
    closed = row["state"] != 0 and row.get("status") != 0
    return {**_ends(row), "closed": closed, "thermal_rating": row.get("thermal_rating")}


class _Matrices:
    def __init__(self, original: str, text: str, name: str) -> None:
        self._original, self._text, self._name = original, text, name
        self.found: dict[str, re.Match[str]] = {}
        for matrix in _MATRIX.finditer(text):
            if matrix[1] in self.found and matrix[1] in _STANDARD:
                raise refusal(self.place(matrix.start()), f"sets mpc.{matrix[1]} a second time; keep one of the two")
            if matrix.end() == len(text):
                raise refusal(self.place(matrix.start()), f"mpc.{matrix[1]} never ends; the file may be cut short")
            self.found[matrix[1]] = matrix
        check_size(name, *(sum(1 for _ in islice(self._rows(kind), limits.MAX_ROWS + 1)) for kind in ("bus", "branch")))

    def _line(self, offset: int) -> int:
        return self._text.count("\n", 0, offset) + 1

    def place(self, offset: int) -> str:
        return f"{self._name}, line {self._line(offset)}"

    def _rows(self, kind: str) -> Iterator[re.Match[str]]:
        if matrix := self.found.get(kind):
            yield from (row for row in _ROW.finditer(self._text, *matrix.span(2)) if not row[0].isspace())

    def line_of(self, message: str) -> int | None:
        if about := re.search(r"`?(\w+)`? (?:row )?(\d+)(?::| value| references)", message):
            rows = (row for index, row in enumerate(self._rows(about[1])) if index == int(about[2]))
        elif about := re.search(r"duplicate bus id (\d+)", message):
            rows = (row for row in reversed(list(self._rows("bus"))) if row[0].split()[0] == about[1])
        else:
            return None
        return next((self._line(row.start()) for row in rows), None)

    def records(self, kind: str) -> Iterator[dict[str, Decimal]]:
        declared = re.search(_COLUMN_NAMES.format(kind), self._original)
        columns = (declared[1] if declared else _COLUMNS[kind]).split()
        for row in self._rows(kind):
            cells = re.sub(r"\.\.\..*", "", row[0]).split()
            record = {}
            for column, cell in zip(columns, cells, strict=False):
                if (figure := _figure(cell)) is None:
                    raise refusal(self.place(row.start()), f"{column} of mpc.{kind} is {quoted(cell)}, not a number")
                record[column] = figure
            if missing := [column for column in _NEEDED[kind] if column not in record]:
                raise refusal(self.place(row.start()), f"this row of mpc.{kind} has no {' or '.join(missing)}")
            yield record


def _figure(cell: str) -> Decimal | None:
    try:
        figure = Decimal(cell)
    except InvalidOperation:
        return None
    return None if figure.is_nan() or abs(figure.adjusted()) > 100 else figure
