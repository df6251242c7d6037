"""A list of monitored lines, with their ratings in each time of use."""

import dataclasses
from collections import defaultdict

from txauction.exchange.tables.members import with_devices
from txauction.exchange.tables.rows_and_faults import Rows, TableReading
from txauction.model.case import Case, Line
from txauction.model.periods import Periods

Rating = tuple[float | None, float | None]  # normal and emergency, as on a line


def read_ratings(reading: TableReading, rows: Rows, case: Case) -> None:
    """A line rated in every period takes the lowest as its own, and each period keeps only what differs."""
    lines, periods = {line.id: line for line in case.lines}, Periods(case)
    rated = _ratings(reading, rows, case, lines, periods)
    reading.records["lines"] = {key: lines[key] for key in rated}
    reading.ratings = {(key, period): rating for key in rated for period, rating in rated[key].items()}
    if not reading.layout.columns.keys() & {"limit_mw", "emergency_mw"}:
        return
    normal = {period.id: dict(period.limit_mw) for period in case.periods}
    emergency = {period.id: dict(period.emergency_mw) for period in case.periods}
    for key, ratings in rated.items():
        line = lines[key]
        if len(ratings) == len(periods.keys()) or any(limit is None for limit, _ in ratings.values()):
            line = reading.records["lines"][key] = _with_lowest(line, list(ratings.values()))
            # The periods that the file does not rate keep the rating that they had.
            for period in set(periods.ids) - ratings.keys():
                before = normal[period].get(key, lines[key].limit_mw)
                ratings[period] = before, emergency[period].get(key, lines[key].emergency_mw)
        for rated_in, (limit, after) in ratings.items():
            if rated_in is not None:
                after = limit if after is None else after
                _put(normal[rated_in], key, limit, line.limit_mw)
                _put(emergency[rated_in], key, after, limit if line.emergency_mw is None else line.emergency_mw)
    reading.records["periods"] = {
        period.id: dataclasses.replace(period, limit_mw=normal[period.id], emergency_mw=emergency[period.id])
        for period in case.periods
    }


def _ratings(
    reading: TableReading, rows: Rows, case: Case, lines: dict[str, Line], periods: Periods
) -> dict[str, dict[str | None, Rating]]:
    zeros = reading.layout.ratings
    rated: defaultdict[str, dict[str | None, Rating]] = defaultdict(dict)
    unmonitored, unrated = [], []
    for row, values, device in with_devices(reading, rows, case):
        if row in reading.faults:
            continue
        line = lines[device.lines[0]]
        if values.get("limit_mw", 0) is None:  # a line is not listed in order to lose its limit
            values["limit_mw"] = line.limit_mw
            unrated.append(line.id)
        values |= {key: None for key in zeros if values[key] == 0}
        rating = values.get("limit_mw", line.limit_mw), values.get("emergency_mw", line.emergency_mw)
        unmonitored += [line.id] * (rating[0] is None)
        first = reading.row_of.setdefault(line.id, row)
        if {rated[line.id].setdefault(period, rating) for period in periods.keys(values.get("periods", ()))} != {
            rating
        }:
            message = (
                f"gives line {line.id} a second rating for the same period; row {reading.numbers[first]} is its first"
            )
            reading.fault(row, reading.column_of("limit_mw"), message)
    reading.note("Listed with no normal rating, so it keeps the one that it had", unrated)
    reading.note("No normal rating, so unmonitored", unmonitored)
    return rated


def _with_lowest(line: Line, ratings: list[Rating]) -> Line:
    """No rating counts as the lowest, since a period can give a limit but not lift one."""
    limits = [limit for limit, _ in ratings]
    afters = [limit if after is None else after for limit, after in ratings]
    stated = any(after is not None for _, after in ratings)
    return dataclasses.replace(line, limit_mw=_lowest(limits), emergency_mw=_lowest(afters) if stated else None)


def _lowest(limits: list[float | None]) -> float | None:
    return None if None in limits else min(limit for limit in limits if limit is not None)


def _put(overrides: dict[str, float], key: str, value: float | None, otherwise: float | None) -> None:
    if value is None or value == otherwise:
        overrides.pop(key, None)
    else:
        overrides[key] = value
