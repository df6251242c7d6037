"""Positions for a case's buses. A small edit leaves the rest where they are, and large layouts are made on a thread."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject

from txauction.exchange.layout import Positions, drawn_links, positions, with_positions
from txauction.gui import background
from txauction.model.case import Case

_AT_ONCE = 30  # buses
_MOST_REMEMBERED = 4
_SMALL_CHANGE = 0.1  # of a layout's buses and corridors

_Corridors = set[frozenset[str]]


def _unplaced(case: Case) -> set[str]:
    return {bus.id for bus in case.buses if bus.x is None or bus.y is None}


def _corridors(case: Case) -> _Corridors:
    circuits = (*case.lines, *(each.circuit for each in case.projects if each.circuit))
    links = {frozenset((each.from_bus, each.to_bus)) for each in drawn_links(case)}
    return links | {frozenset((each.from_bus, each.to_bus)) for each in circuits}


@dataclass(slots=True)
class _Layout:
    """It keeps what was deleted, for when that is undone."""

    places: Positions
    corridors: _Corridors

    @property
    def joined(self) -> bool:
        """Buses that were not yet joined up are no picture to keep."""
        return len(self.corridors) >= len(self.places) - 1

    def serves(self, buses: set[str], corridors: _Corridors) -> bool:
        new = len(buses - self.places.keys()), len(corridors - self.corridors)
        if not self.joined:
            return not any(new)
        renamed = {corridor for corridor in corridors if not corridor <= self.places.keys()}
        most = max(1, _SMALL_CHANGE * len(self.places))
        return new[0] <= most and new[1] - len(renamed) <= most


class Layouts(QObject):
    """The automatic layouts that an auction's diagrams have shown."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._remembered: list[_Layout] = []

    @classmethod
    def of(cls, document: QObject) -> Layouts:
        return document.findChild(cls) or cls(document)

    def pinned(self, case: Case) -> Case:
        """The case with its buses where they were last shown, so that they are there when it is next opened."""
        unplaced = _unplaced(case)
        shown = next(
            (each for each in self._remembered if each.joined and each.serves(unplaced, _corridors(case))), None
        )
        return (
            with_positions(case, {bus: shown.places[bus] for bus in unplaced & shown.places.keys()})
            if shown and unplaced
            else case
        )

    def place(self, owner: QObject, case: Case, done: Callable[[Positions], None]) -> background.Task | None:
        """Call `done` now and return None, or return the task that will call it."""
        unplaced = _unplaced(case)
        if not unplaced:
            done(positions(case))
            return None
        corridors = _corridors(case)
        layout = next((each for each in self._remembered if each.serves(unplaced, corridors)), _Layout({}, set()))
        known = unplaced & layout.places.keys()
        case = with_positions(case, {bus: layout.places[bus] for bus in known})

        def remember(places: Positions) -> None:
            layout.places = places | layout.places
            layout.corridors |= corridors
            others = [each for each in self._remembered if each is not layout]
            self._remembered = [layout, *others][:_MOST_REMEMBERED]
            done(places)

        if known == unplaced or len(case.buses) <= _AT_ONCE:
            remember(positions(case))
            return None
        return background.Task(owner, lambda: positions(case), remember)
