import pytest

from tests.exchange.networks.reading import RAW, read
from txauction.exchange.networks.devices import Device, Devices
from txauction.model.case import Bus, Case, Line


def line(name, /, **more):
    one, other = name.split("-")[:2]
    return Line(**{"id": name, "from_bus": one, "to_bus": other, "reactance": 0.1, "limit_mw": None, **more})


CASE = Case(
    buses=(
        Bus(id="101", name="ALDER", kv=345),
        Bus(id="102", name="BIRCH 138", kv=345),
        Bus(id="138", name="CEDAR_SPRING", kv=138),
        Bus(id="345", name="DOGWOOD", kv=345),
    ),
    lines=(
        line("101-102-1"),
        line("102-101-2", name="ALD_BIR"),
        line("101-138-T1", name="138 CEDAR_SPRING 138 101 ALDER 345 T1"),
        line("101-345-T1"),
        line("102-345", id="north"),
        line("138-345-1"),
        line("345-138-1#2"),
    ),
)


@pytest.mark.parametrize(
    ("name", "line_id", "sign"),
    [
        ("101 ALDER 102 BIRCH 138 1", "101-102-1", 1),
        ("102  birch 138  101 alder 01", "101-102-1", -1),
        ("101 ALDER 102 BIRCH 138 2", "102-101-2", -1),
        ("101 102 2", "102-101-2", -1),
        ("ald_bir", "102-101-2", 1),
        ("101 ALDER 345 138 CEDAR_SPRING 138.0 T1", "101-138-T1", 1),
        ("101 ALDER 345 138 CEDAR SPRINGS T1", "101-138-T1", 1),
        ("138 CEDAR_SPRING 138 101 ALDER 345 T1", "101-138-T1", -1),  # its own name, against its direction
        ("345 DOGWOOD 102 BIRCH 138 1", "north", -1),
        ("north", "north", 1),
    ],
)
def test_a_name_gives_a_line_and_a_direction(name, line_id, sign):
    assert Devices(CASE).named(name) == Device((line_id,), sign)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (
            "101 ALDER 102 BIRCH 138 3",
            "no circuit 3 is in service between buses 101 and 102, only 101-102-1, 102-101-2",
        ),
        ("101 ALDER 102 ELM 1", 'bus 102 is "BIRCH 138" in the auction, not "ELM"'),
        ("999 ELM 102 BIRCH 1", "the auction has no bus 999"),
        ("101 ALDER 999 ELM 1", "its second bus is not in the auction"),
        ("138 345 1", "more than one branch between buses 138 and 345 is circuit 1"),
        ("south", "is not the id or name of a line"),
    ],
)
def test_a_name_that_fits_no_one_line_has_a_cause(name, cause):
    assert cause in Devices(CASE).named(name)


def test_a_three_winding_transformer_is_one_device():
    found = Devices(read(RAW).case).named("207 TOWN TIE 138 102 DAM/WEST 345 208 TERTIARY 13.8 T2")
    assert found == Device(tuple(f"102-207-208-T2-w{number}" for number in (2, 1, 3)))


def test_every_line_has_a_name_that_leads_back_to_it():
    assert Devices(CASE).name_of("101-138-T1") == "101 ALDER 345 138 CEDAR_SPRING 138 T1"
    for case in (CASE, read(RAW).case):
        devices = Devices(case)
        for each in case.lines:
            assert devices.named(devices.name_of(each.id)) == Device((each.id,), 1)
