"""Positions for a case's buses. Automatic layouts are remembered, and large ones are made off the event loop."""

from collections.abc import Callable, Hashable

from PySide6.QtCore import QObject

from txauction.exchange.layout import Positions, positions
from txauction.gui import background
from txauction.model.case import Case

_AT_ONCE = 30  # buses
_MOST_REMEMBERED = 4

_remembered: dict[Hashable, Positions] = {}


def _shape(case: Case) -> Hashable:
    """All that a layout depends on."""
    return (
        frozenset((bus.id, bus.x, bus.y) for bus in case.buses),
        frozenset((line.from_bus, line.to_bus) for line in case.lines),
        frozenset((each.circuit.from_bus, each.circuit.to_bus) for each in case.projects if each.circuit),
    )


def place(owner: QObject, case: Case, done: Callable[[Positions], None]) -> background.Task | None:
    """Call `done` now and return None, or return the task that will call it."""
    if all(bus.x is not None and bus.y is not None for bus in case.buses):
        done(positions(case))
        return None
    shape = _shape(case)

    def remember(places: Positions) -> None:
        _remembered.pop(shape, None)
        _remembered[shape] = places
        if len(_remembered) > _MOST_REMEMBERED:
            del _remembered[next(iter(_remembered))]
        done(places)

    if shape in _remembered or len(case.buses) <= _AT_ONCE:
        remember(_remembered.get(shape) or positions(case))
        return None
    return background.start(owner, lambda: positions(case), remember)
