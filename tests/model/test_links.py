"""Links, rebuilds, minimum awards and the credit adder in a case."""

from decimal import Decimal

import pytest

from tests.linked import NAMES, case_of, plain_of
from txauction.model import edits
from txauction.model.eligibility import credit_problems, exposures, limited_by_credit
from txauction.model.plain import case_from_plain, case_to_plain
from txauction.model.problems import BadInput
from txauction.model.validation import validate


@pytest.mark.parametrize("name", NAMES)
def test_a_case_file_is_written_as_it_was_read(name):
    assert case_to_plain(case_of(name)) == plain_of(name)


@pytest.mark.parametrize(
    ("table", "row", "changes", "message"),
    [
        ("links", 0, {"to": "B"}, 'links[0] "DC", to: joins "B" to itself'),
        ("links", 0, {"from": "HUP"}, 'links[0] "DC", from: unknown bus or hub "HUP"'),
        ("links", 0, {"id": "L1"}, 'links[0] "L1", id: duplicate id "L1", already used by lines[1]'),
        ("links", 0, {"reverse_mw": 0, "scheduled_mw": -5}, "scheduled_mw: -5 MW is beyond its reverse limit of 0 MW"),
        ("projects", 0, {"link": {"from": "A", "to": "A", "limit_mw": 5}}, '"HVDC", link.to: joins "A" to itself'),
        ("projects", 0, {"link": {"from": "A", "to": "B"}}, '"HVDC", link.limit_mw: is missing'),
        ("projects", 0, {"link": {"scheduled_mw": 1}}, '"HVDC", link: unknown key "scheduled_mw"'),
        ("projects", 1, {"replaces": ["L9"]}, 'projects[1] "Rebuild", replaces: unknown line "L9"'),
        ("projects", 1, {"construction_outages": {"Peek": ["L1"]}}, 'construction_outages: unknown period "Peek"'),
        ("projects", 1, {"construction_outages": {"Peak": ["DC"]}}, 'construction_outages: unknown line "DC"'),
        ("projects", 1, {"construction_outages": {"Peak": "L1"}}, 'for period "Peak", must be a list of ids'),
        ("projects", 1, {"construction_outages": {"Peak": []}}, 'for period "Peak", must name a line'),
        ("projects", 1, {"construction_outages": ["L1"]}, "must be an object with a list of lines for each period"),
        ("bids", 0, {"minimum_mw": 126}, """bids[0] "B0", minimum_mw: 126 MW is above the bid's 125 MW"""),
        ("bids", 0, {"minimum_mw": "all"}, 'bids[0] "B0", minimum_mw: must be a number'),
    ],
)
def test_bad_input_names_its_place(table, row, changes, message):
    plain = plain_of("mixed-1")
    plain[table][row] |= changes
    with pytest.raises(BadInput) as refusal:
        case_from_plain(plain)
    assert message in str(refusal.value)


def test_references_follow_a_renamed_row():
    case = case_of("mixed-1")
    for table, old in (("lines", "L1"), ("periods", "Off-peak"), ("hubs", "HUB"), ("buses", "B")):
        case = edits.rename(case, table, old, old + "*")
    link, rebuild, _ = case.projects
    assert (link.link.from_bus, link.link.to_bus, case.links[0].from_bus) == ("HUB*", "B*", "B*")
    assert (rebuild.replaces, rebuild.construction_outages) == (("L1*",), {"Off-peak*": ("L1*",)})
    assert not validate(case)


def test_a_deleted_row_takes_what_cannot_stand_without_it():
    case = case_of("mixed-1")
    rebuild = edits.delete(case, "lines", ["L1"]).projects[1]
    assert (rebuild.replaces, rebuild.construction_outages) == ((), {})
    assert edits.dependents(case, "hubs", ["HUB"]).deleted["projects"] == ["HVDC"]
    assert edits.dependents(case, "buses", ["A"]).deleted["links"] == ["DC"]


def test_the_adder_falls_on_bids_for_obligations_that_enter_the_auction():
    case = edits.set_policy(case_of("credit-binds"), credit_adder=Decimal(50))
    assert exposures(case)["Bidder-1"] == 90 * 950
    assert exposures(edits.update(case, "bids", "B1", type="option"))["Bidder-1"] == 90 * 900
    assert exposures(edits.update(case, "bids", "B1", price=Decimal(-10)))["Bidder-1"] == 90 * 50
    assert exposures(edits.set_policy(case, reserve_price=Decimal(500)))["Bidder-2"] == 0


def test_a_limit_that_holds_awards_back_blocks_nothing():
    case = case_of("credit-binds")
    assert (credit_problems(case), limited_by_credit(case)) == ([], {"Bidder-1": 45_000})
    blocking = edits.set_policy(case, credit="block")
    assert ([each.row_id for each in credit_problems(blocking)], limited_by_credit(blocking)) == (["Bidder-1"], {})
