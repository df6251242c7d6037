"""What the catalogue needs to know of an existing line: its voltage and its length, estimated where not given."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from txauction.exchange.networks.circuits import STAR
from txauction.model.case import Case, Line
from txauction.model.catalogue import LineType, nearest_type

_ROUTE_FACTOR = 1.3  # a route's length over the straight line
_EARTH_RADIUS_MILES = 3_959
_SAME_VOLTAGE = 1.1  # ends that differ by more are those of a transformer
_LEAST_KV = 1.0  # files in per unit write this, or 0, for every bus
_AGREEMENT = 2.0  # between the lengths by coordinates and by reactance, if coordinates are to be trusted
_LEAST_REACTANCE = 1e-5


@dataclass(frozen=True, kw_only=True, slots=True)
class Corridor:
    kv: float  # of a transformer, the higher
    voltage_is_known: bool
    line_type: LineType
    miles: float | None = None  # None for a transformer
    miles_from: str | None = None  # "file", "coordinates" or "reactance"
    new_reactance: float = 0.0  # of a new circuit along it
    new_rating: float = 0.0


class Corridors:
    """A voltage that the catalogue lacks takes the nearest type's ohms, amperes and costs."""

    def __init__(self, case: Case, types: Sequence[LineType]) -> None:
        self._case, self._types = case, types
        self._buses = {bus.id: bus for bus in case.buses}

    def of(self, line: Line) -> Corridor:
        voltages = self._voltages(line)
        kv = max(voltages, default=0) or self._by_rating(line).kv
        line_type = nearest_type(self._types, kv)
        if self._is_transformer(line):
            return Corridor(kv=kv, voltage_is_known=bool(voltages), line_type=line_type)
        per_mile = self._reactance_per_mile(kv)
        if line.length_miles:
            miles, source = line.length_miles, "file"
        elif self._has_coordinates and (route := self._route_miles(line)):
            miles, source = route, "coordinates"
        else:
            miles, source = abs(line.reactance) / per_mile, "reactance"
        return Corridor(
            kv=kv,
            voltage_is_known=bool(voltages),
            line_type=line_type,
            miles=round(miles, 1),
            miles_from=source,
            new_reactance=max(float(f"{miles * per_mile:.4g}"), _LEAST_REACTANCE),
            new_rating=float(max(round(line_type.rating_mw * kv / line_type.kv), 1)),
        )

    def _voltages(self, line: Line) -> list[float]:
        ends = self._buses[line.from_bus], self._buses[line.to_bus]
        return [bus.kv for bus in ends if bus.kv and bus.kv > _LEAST_KV]

    def _by_rating(self, line: Line) -> LineType:
        return min(self._types, key=lambda each: abs(math.log(each.rating_mw / max(line.limit_mw or 0, 1))))

    def _is_transformer(self, line: Line) -> bool:
        voltages = self._voltages(line)
        is_winding = line.from_bus.endswith(STAR) or line.to_bus.endswith(STAR)
        return is_winding or (bool(voltages) and max(voltages) > _SAME_VOLTAGE * min(voltages))

    def _reactance_per_mile(self, kv: float) -> float:
        line_type = nearest_type(self._types, kv)
        return line_type.reactance_per_mile * (line_type.kv / kv) ** 2

    def _route_miles(self, line: Line) -> float | None:
        """If x and y are degrees of longitude and latitude. Which way y runs makes no difference."""
        one, other = self._buses[line.from_bus], self._buses[line.to_bus]
        if one.x is None or one.y is None or other.x is None or other.y is None:
            return None
        east, north = math.radians(other.x - one.x), math.radians(other.y - one.y)
        narrowing = math.cos(math.radians(one.y)) * math.cos(math.radians(other.y))
        haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
        return _ROUTE_FACTOR * 2 * _EARTH_RADIUS_MILES * math.asin(math.sqrt(min(haversine, 1)))

    @cached_property
    def _has_coordinates(self) -> bool:
        """Positions may be only a drawing. They count as degrees if the lengths that follow suit the reactances."""
        if any(abs(bus.x or 0) > 180 or abs(bus.y or 0) > 90 for bus in self._case.buses):
            return False
        ratios = [
            route
            * self._reactance_per_mile(max(self._voltages(line), default=0) or self._by_rating(line).kv)
            / abs(line.reactance)
            for line in self._case.lines
            if not self._is_transformer(line) and (route := self._route_miles(line))
        ]
        return bool(ratios) and 1 / _AGREEMENT <= statistics.median(ratios) <= _AGREEMENT
