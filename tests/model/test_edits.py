import dataclasses
from decimal import Decimal

import pytest

from tests.auctions import market_case
from tests.support import CASE_NAMES, load
from txauction.model import edits
from txauction.model.case import TABLES, Bus, Case, Hub, Interface, Requirement
from txauction.model.plain import case_to_plain, to_json
from txauction.model.validation import validate


@pytest.fixture
def tangled():
    """A case in which every kind of reference occurs."""
    case = load("paper-4.1.3")
    case = edits.add(case, "buses", Bus(id="3"))
    case = edits.add(case, "hubs", Hub(id="H", weights={"1": 1, "3": 0}))
    case = edits.add(case, "interfaces", Interface(id="I", limit_mw=9, lines={"L1": 1, "P12": 1}, injections={"1": 1}))
    case = edits.update(case, "projects", "P12", raises={"I": 5})
    shared = Requirement(id="R", kind="policy", source="H", sink="3", mw=1, shares={"LSE-A": 1, "LSE-B": 0})
    paid = Requirement(id="S", kind="policy", source="2", sink="3", mw=1, participant="LSE-A")
    case = edits.add(case, "requirements", shared, paid)
    case = edits.set_policy(case, bus_delta={"1": 0.1, "2": None}, fixed_plan={"P12": 1})
    assert not validate(case)
    return case


def every_row(case):
    return [(table, row.id) for table in TABLES for row in case.rows(table)]


def test_renaming_leaves_no_mention_of_the_old_id_and_can_be_reversed(tangled):
    for table, old in every_row(tangled):
        renamed = edits.rename(tangled, table, old, "new")
        assert not validate(renamed)
        assert to_json(case_to_plain(renamed)) == to_json(case_to_plain(tangled)).replace(f'"{old}"', '"new"')
        assert edits.rename(renamed, table, "new", old) == tangled


def test_two_ids_can_be_swapped_at_once(tangled):
    one, two, _ = tangled.buses
    swapped = edits.replace(tangled, "buses", {"1": two, "2": one})
    assert (swapped.lines[0].from_bus, swapped.lines[0].to_bus, swapped.reference_bus) == ("2", "1", "1")


def test_deleting_any_row_leaves_a_valid_case(tangled):
    for case in [tangled, *map(load, CASE_NAMES)]:
        for table, row_id in every_row(case):
            after = edits.delete(case, table, [row_id])
            assert not validate(after), (table, row_id)
            assert (table, row_id) not in every_row(after)


def test_dependents_are_followed_through_hubs_and_projects(tangled):
    found = edits.dependents(tangled, "buses", ["1"])
    assert found.deleted == {
        "hubs": ["H"],
        "lines": ["L1", "L2"],
        "existing_rights": ["E1"],
        "requirements": ["R"],
        "bids": ["B1", "B2"],
    }
    assert found.changed == {"interfaces": ["I"], "projects": ["P12"]}
    assert found.settings == ["δ by bus"]
    assert not edits.dependents(tangled, "bids", ["B1"])


def test_a_requirement_outlives_its_payers(tangled):
    after = edits.delete(tangled, "participants", ["LSE-A"])
    assert [(each.participant, each.shares) for each in after.requirements] == [(None, {}), (None, {})]
    assert edits.dependents(tangled, "participants", ["LSE-A"]).changed == {"requirements": ["R", "S"]}


def test_there_is_a_reference_bus_whenever_there_are_buses():
    case = edits.add(Case(), "buses", Bus(id="A"), Bus(id="B"))
    assert case.reference_bus == "A"
    assert edits.dependents(case, "buses", ["A"]).settings == ["Reference bus"]
    assert edits.delete(case, "buses", ["A"]).reference_bus == "B"
    assert edits.delete(case, "buses", ["A", "B"]).reference_bus is None


def test_untouched_rows_and_tables_are_shared(tangled):
    after = edits.update(tangled, "bids", "B1", price=Decimal(1))
    assert after.bids[1] is tangled.bids[1]
    assert after.lines is tangled.lines


def test_fresh_ids_avoid_the_whole_namespace(tangled):
    case = edits.add(tangled, "requirements", dataclasses.replace(tangled.requirements[0], id="B3"))
    assert next(edits.fresh_ids(case, "bids", taken={"B4"})) == "B5"


def test_periods_lines_and_rights_take_their_mentions_with_them():
    case = market_case()
    for table, old in every_row(case):
        renamed = edits.rename(case, table, old, "new")
        assert not validate(renamed) and edits.rename(renamed, table, "new", old) == case
        assert not validate(edits.delete(case, table, [old])), (table, old)
    assert edits.dependents(case, "existing_rights", ["E1"]).deleted == {"offers": ["S1", "S3"]}
    assert edits.dependents(case, "lines", ["AC2"]).changed == {"contingencies": ["Tower"], "periods": ["Night"]}
    assert edits.dependents(case, "lines", ["AC", "AC2"]).deleted == {"contingencies": ["Tower"]}


def test_a_right_goes_with_its_last_period_and_does_not_spread_to_the_others():
    found = edits.dependents(market_case(), "periods", ["Peak"])
    assert found.deleted == {"projects": ["New"], "existing_rights": ["E2"], "bids": ["B1"], "offers": ["S2"]}
    assert found.changed == {"bids": ["B2"]}
