import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from tests.support import load, shared
from txauction.exchange.case_file import read_case
from txauction.exchange.layout import SPACING, positions, with_positions
from txauction.model.case import Bus, Case, Line


def network(size, pairs):
    return Case(
        buses=tuple(Bus(id=str(i)) for i in range(size)),
        lines=tuple(
            Line(id=f"L{i}", from_bus=str(a), to_bus=str(b), reactance=0.1, limit_mw=None)
            for i, (a, b) in enumerate(pairs)
            if a != b
        ),
    )


def lattice(side):
    across = [(i, i + 1) for i in range(side * side) if (i + 1) % side]
    return network(side * side, across + [(i, i + side) for i in range(side * (side - 1))])


def gaps(places):
    points = list(places.values())
    return KDTree(points).query(points, k=2)[0][:, 1]


def lengths(case, places):
    return np.array([math.dist(places[line.from_bus], places[line.to_bus]) for line in case.lines])


def crossings(case, places):
    def side(a, b, c):
        return ((complex(*places[c]) - complex(*places[a])) / (complex(*places[b]) - complex(*places[a]))).imag

    return sum(
        side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
        for (a, b), (c, d) in itertools.combinations([(line.from_bus, line.to_bus) for line in case.lines], 2)
        if len({a, b, c, d}) == 4
    )


def test_no_buses_have_no_positions():
    assert positions(Case()) == {}


def test_two_buses_sit_side_by_side():
    places = positions(load("paper-4.1.3"))
    assert places["1"][1] == places["2"][1]
    assert places["1"][0] < places["2"][0]


def test_a_chain_bends_so_that_a_line_between_its_ends_would_hide_no_bus():
    places = positions(load("paper-4.4"))
    around = math.dist(places["H"], places["V"]) + math.dist(places["V"], places["K"])
    assert math.dist(places["H"], places["K"]) < 0.95 * around


@pytest.mark.parametrize("side", [4, 9, 16])
def test_a_lattice_is_drawn_without_crossings(side):
    case = lattice(side)
    assert crossings(case, positions(case)) == 0


@given(st.integers(2, 25), st.data())
def test_any_network_keeps_given_positions_and_draws_the_rest_apart(size, data):
    bus = st.integers(0, size - 1)
    case = network(size, data.draw(st.lists(st.tuples(bus, bus), max_size=40)))
    placed = {str(i): (i % 5 * 130.5, i // 5 * 130.5) for i in data.draw(st.sets(bus))}
    places = positions(with_positions(case, placed))
    assert places.keys() == {bus.id for bus in case.buses}
    assert placed.items() <= places.items()
    assert gaps(places).min() > 10


def test_row_order_changes_nothing():
    case = lattice(15)
    shuffle = random.Random(1).sample
    shuffled = Case(buses=tuple(shuffle(case.buses, len(case.buses))), lines=case.lines[::-1])
    assert positions(shuffled) == positions(case)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_a_new_bus_lands_between_its_neighbours_in_their_units(scale):
    case = lattice(5)
    placed = {str(i): (i % 5 * scale - 97, i // 5 * scale + 30) for i in range(25)}
    gap = placed.pop("12")
    assert math.dist(positions(with_positions(case, placed))["12"], gap) < 0.3 * scale


def test_a_fresh_layout_ignores_given_positions():
    case = lattice(3)
    heaped = replace(case, buses=tuple(replace(bus, x=0.0, y=0.0) for bus in case.buses))
    assert positions(heaped, keep=False) == positions(case)


def test_rows_that_do_not_move_are_shared():
    case = lattice(2)
    moved = with_positions(case, {"0": (1.0, 2.0)})
    assert (moved.buses[0].x, moved.buses[0].y) == (1, 2)
    assert moved.buses[1] is case.buses[1]


def test_a_state_sized_grid_has_short_lines_and_room_between_buses():
    case = read_case(shared("bench", "auction-2000.json"))
    places = positions(case)
    assert gaps(places).min() > 0.4 * SPACING
    assert np.median(lengths(case, places)) < 0.04 * np.ptp(list(places.values()), axis=0).max()
