"""Rows that join a program when they are broken, and leave it when they have long been idle."""

from collections.abc import Hashable, Sequence

import numpy as np

from txauction.clearing import tuning
from txauction.clearing.solvers.linear import BASIC, Program, Rows
from txauction.grid.network import Floats


class LazyRows:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._rows: dict[Hashable, int] = {}
        self._last_needed = np.zeros(0, int)
        self._solves = 0

    def __contains__(self, key: Hashable) -> bool:
        return key in self._rows

    def add(self, keys: Sequence[Hashable], rows: Rows, mw: Floats) -> int:
        added = self.program.add_rows(rows, upper=mw)
        self._rows.update(zip(keys, added.tolist(), strict=True))
        fresh = np.full(self.program.row_count - len(self._last_needed), self._solves)
        self._last_needed = np.concatenate([self._last_needed, fresh])
        return len(keys)

    def note_use(self, duals: Floats) -> None:
        self._solves += 1
        self._last_needed[np.flatnonzero(duals[: len(self._last_needed)])] = self._solves

    def drop_idle(self) -> None:
        rows = np.fromiter(self._rows.values(), np.intp)
        idle = rows[self._last_needed[rows] < self._solves - tuning.IDLE_SOLVES]
        if len(idle) < max(tuning.IDLE_ROWS, self.program.row_count // 10):
            return
        idle = np.sort(idle[self.program.basis()[1][idle] == BASIC])
        self.program.delete_rows(idle)
        kept = np.ones(len(self._last_needed), bool)
        kept[idle] = False
        moved = np.cumsum(kept) - 1
        self._rows = {key: int(moved[row]) for key, row in self._rows.items() if kept[row]}
        self._last_needed = self._last_needed[kept]
