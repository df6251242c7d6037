import copy
import dataclasses
import json
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from txauction.model import edits, limits
from txauction.model.case import Bid
from txauction.model.plain import case_from_plain, case_to_plain, to_json
from txauction.model.problems import BadInput
from txauction.model.validation import validate

PATH = {"source": "1", "sink": "2", "mw": 5}
CIRCUIT = {"from": "1", "to": "2", "reactance": 0.1, "limit_mw": 100}
SOUND = {
    "format": "txauction-case/1",
    "name": "Every table",
    "reference_bus": "1",
    "buses": [{"id": "1", "name": "One", "kv": 345, "x": 0, "y": 1}, {"id": "2"}, {"id": "North"}],
    "hubs": [{"id": "H", "weights": {"1": 1, "2": 3}}],
    "lines": [{"id": "L", **CIRCUIT, "emergency_mw": 120, "contingency": False}],
    "interfaces": [{"id": "I", "limit_mw": 50, "lines": {"L": 1, "P": -1}, "injections": {"1": 0.5}}],
    "contingencies": [{"id": "L", "lines": ["L"]}],
    "periods": [
        {"id": "Day", "hours": 16, "capacity_share": 0.5, "start": "2031-03-01", "end": "2031-03-31"},
        {"id": "Night", "lines_out": ["L"], "limit_mw": {"L": 9, "I": -9}, "emergency_mw": {"L": 11}},
    ],
    "projects": [
        {"id": "P", "costs": [10, 18], "circuit": dict(CIRCUIT), "group": "G"},
        {"id": "U", "costs": [5], "raises": {"L": 10}, "group": "G"},
    ],
    "participants": [{"id": "A", "load_share": 1, "credit_limit": 900, "status": "active"}],
    "existing_rights": [{"id": "E", "participant": "A", **PATH, "type": "option", "periods": ["Day"]}],
    "offers": [
        {"id": "S", "right": "E", "mw": 4.9, "price": 1},
        {"id": "T", "right": "E", "mw": 0.1, "price": 2, "periods": ["Day"]},
    ],
    "requirements": [{"id": "R", "kind": "policy", **PATH, "shares": {"A": 1}}],
    "bids": [
        {
            "id": "B",
            "participant": "A",
            **PATH,
            "price": -2,
            "type": "obligation",
            "periods": ["Night", "Day"],
            "rejected": "Late",
        }
    ],
    "additional_costs": [{"id": "C", "amount": 7}],
    "policy": {"security": "n-1", "delta": 0.1, "bus_delta": {"2": None}, "reserve_price": 0, "fixed_plan": {"P": 1}},
}
GONE = object()


def changed(*changes):
    plain = copy.deepcopy(SOUND)
    for path, value in changes:
        *parents, last = path
        holder = plain
        for step in parents:
            holder = holder[step]
        if value is GONE:
            del holder[last]
        else:
            holder[last] = value
    return plain


def problems_of(plain):
    with pytest.raises(BadInput) as refusal:
        case_from_plain(plain)
    return refusal.value.problems


FAULTS = [
    (("bids", 0, "sink"), "Nrth", 'bids[0] "B", sink: unknown bus or hub "Nrth"; did you mean "North"?'),
    (("bids", 0, "sink"), "1", 'bids[0] "B", sink: is the same as the source, "1"'),
    (("bids", 0, "source"), 1, 'bids[0] "B", source: must be text in quotes, not 1'),
    (("bids", 0, "id"), "R", 'bids[0] "R", id: duplicate id "R", already used by requirements[0]'),
    (("bids", 0, "id"), " ", 'bids[0] " ", id: must not be empty'),
    (("bids", 0, "id"), "x" * 201, "has 201 characters; the limit is 200"),
    (("bids", 0, "id"), "a\ud800", "contains a control character"),
    (("bids", 0, "mw"), -5, 'bids[0] "B", mw: must not be negative, but is -5'),
    (("bids", 0, "mw"), float("nan"), "mw: must be a finite number, not NaN"),
    (("bids", 0, "mw"), 10**400, "mw: must be a finite number, not infinity"),
    (("bids", 0, "mw"), 10_000_001, "mw: 10000001 is above the limit of 10,000,000"),
    (("bids", 0, "mw"), True, "mw: must be a number, not true"),
    (("bids", 0, "mw"), GONE, 'bids[0] "B", mw: is missing'),
    (("bids", 0, "price"), "12", 'price: must be a number, not "12"'),
    (("bids", 0, "price"), None, "price: must not be empty"),
    (("bids", 0, "price"), Decimal("-1e999999"), "price: -1e+999999 is below the limit"),
    (("bids", 0, "price"), Decimal("1e-999999"), "price: has more than 30 decimal places"),
    (("bids", 0, "price"), Decimal("NaN"), "price: must be a finite number, not NaN"),
    (("bids", 0, "prize"), 1, 'bids[0] "B": unknown key "prize"; did you mean "price"?'),
    (("bids", 0), 7, "bids[0]: must be an object, not 7"),
    (("bids",), {}, "bids: must be a list"),
    (("bid",), [], 'case: unknown key "bid"; did you mean "bids"?'),
    (("hubs", 0, "id"), "2", 'duplicate id "2", already used by buses[1]'),
    (("hubs", 0, "weights"), {"1": 0}, "weights: must include a bus with a weight above 0"),
    (("hubs", 0, "weights"), {"H": 1}, 'weights: unknown bus "H"'),
    (("hubs", 0, "weights", "1"), -1, 'weights: the value for "1" must not be negative'),
    (("lines", 0, "to"), "1", 'lines[0] "L", to: joins bus "1" to itself'),
    (("lines", 0, "reactance"), 0, "reactance: must not be 0"),
    (("lines", 0, "limit_mw"), GONE, "limit_mw: is missing"),
    (("lines", 0, "contingency"), 1, "contingency: must be true or false, not 1"),
    (("interfaces", 0, "lines"), {"U": 1}, 'project "U" adds no circuit'),
    (("projects", 0, "costs"), [], "costs: must list the total cost"),
    (("projects", 0, "costs"), [1, -1], "costs: step 2 must not be negative"),
    (("projects", 0, "costs"), [1] * 101, "has 101 steps; the limit is 100"),
    (("projects", 0, "circuit", "from"), "9", 'projects[0] "P", circuit.from: unknown bus "9"'),
    (("projects", 0, "circuit", "id"), "x", 'projects[0] "P", circuit: unknown key "id"'),
    (("participants", 0, "status"), "gone", 'status: must be "active" or "suspended", not "gone"'),
    (("requirements", 0, "participant"), "A", "shares: give either a participant or shares, not both"),
    (("requirements", 0, "shares"), {"A": 0}, "shares: must include a weight above 0"),
    (("reference_bus",), GONE, "reference_bus: is missing"),
    (("reference_bus",), "H", 'reference_bus: unknown bus "H"'),
    (("policy",), [], "policy: must be an object"),
    (("policy", "delta"), -1, "policy, delta: must not be negative"),
    (("policy", "fixed_plan"), {"P": 3}, 'builds 3 steps of "P", which offers 2'),
    (("policy", "fixed_plan"), {"P": 1.5}, "must be a whole number, not 1.5"),
    (("policy", "fixed_plan"), {"P": 1, "U": 1}, 'builds both "P" and "U" of group "G"'),
    (("bids", 0, "type"), "option", 'bids[0] "B", price: must not be negative for an option'),
    (("bids", 0, "periods"), ["Nite"], 'bids[0] "B", periods: unknown period "Nite"; did you mean "Night"?'),
    (("bids", 0, "periods"), ["Day", "Day"], 'periods: names "Day" twice'),
    (("bids", 0, "periods"), "Day", 'periods: must be a list of ids, not "Day"'),
    (("bids", 0, "periods"), [], "periods: is an empty list; name a period, or leave the key out"),
    (("bids", 0, "rejected"), " ", "rejected: must give the reason"),
    (("offers", 0, "id"), "B", 'offers[0] "B", id: duplicate id "B", already used by bids[0]'),
    (("offers", 0, "right"), "B", 'offers[0] "S", right: unknown existing right "B"'),
    (("offers", 0, "mw"), 5.0001, 'offers[0] "S", mw: sells 5.0001 MW in "Day", but right "E" is only 5 MW'),
    (("offers", 1, "mw"), 0.2, 'offers[1] "T", mw: brings the offers to 5.1 MW in "Day", but right "E" is only 5 MW'),
    (("offers", 1, "periods"), ["Night"], 'offers[1] "T", periods: right "E" is not held in "Night", only in "Day"'),
    (("contingencies", 0, "lines"), ["P"], 'contingencies[0] "L", lines: unknown line "P"'),
    (("contingencies", 0, "lines"), [], "lines: must name a line"),
    (("periods", 1, "lines_out"), ["X"], 'periods[1] "Night", lines_out: unknown line "X"'),
    (("periods", 1, "limit_mw", "L"), -1, 'limit_mw: the value for "L" must not be negative'),
    (("periods", 1, "emergency_mw", "I"), 1, 'emergency_mw: unknown line "I"'),
    (("periods", 0, "hours"), 0, "hours: must be above 0"),
    (("periods", 0, "start"), "3/1/2031", 'start: must be a date such as "2031-03-14"'),
    (("periods", 0, "start"), "2031-04-01", "end: 2031-03-31 is before the start"),
    (("periods", 0, "end"), GONE, "end: is missing; give both"),
    (("periods",), [None] * 1001, "periods: has 1,001 rows; the limit is 1,000"),
    (("policy", "capacity_share"), 90, "90 is above the limit of 1; 90% is written 0.9"),
    (("format",), "txauction-case/2", "is newer than this program"),
    (("format",), GONE, "format: is missing"),
]


@pytest.mark.parametrize(("path", "value", "expected"), FAULTS, ids=[fault[2][:40] for fault in FAULTS])
def test_a_fault_is_named_once_with_its_place(path, value, expected):
    (problem,) = problems_of(changed((path, value)))
    assert expected in str(problem)


def test_every_problem_is_listed_at_its_place_in_the_file():
    plain = changed((("lines", 0, "from"), "9"), (("bids", 0, "mw"), -1), (("policy", "dleta"), 1))
    plain["bids"].insert(0, None)
    problems = problems_of(plain)
    assert {problem.place for problem in problems} == {"bids[0]", 'bids[1] "B", mw', 'lines[0] "L", from', "policy"}
    assert ("lines", "L", "from_bus") in {(problem.table, problem.row_id, problem.field) for problem in problems}


def test_too_many_rows_are_refused_without_reading_them():
    (problem,) = problems_of(changed((("buses",), [None] * (limits.MAX_BUSES + 1))))
    assert str(problem) == "buses: has 200,001 rows; the limit is 200,000"


def test_a_record_built_in_python_is_held_to_the_same_types():
    bid = Bid(id="N", participant="A", source="1", sink="2", mw=10**400, price=1.5)
    assert [problem.field for problem in validate(edits.add(case_from_plain(SOUND), "bids", bid))] == ["mw", "price"]


@pytest.mark.parametrize("table", ["buses", "lines", "periods", "projects", "participants", "existing_rights"])
def test_checking_only_the_changes_finds_what_a_full_check_finds(table):
    case = case_from_plain(SOUND)
    after = dataclasses.replace(case, **{table: case.rows(table)[1:]})
    assert validate(after, since=case) == validate(after) != []


@pytest.mark.parametrize(
    ("table", "row", "change"),
    [
        ("existing_rights", "E", {"mw": 4.95}),
        ("existing_rights", "E", {"periods": ("Night",)}),
        ("offers", "S", {"mw": 5.0}),
    ],
)
def test_an_edit_to_either_side_cannot_sell_what_is_not_held(table, row, change):
    case = case_from_plain(SOUND)
    after = edits.update(case, table, row, **change)
    assert validate(after, since=case) == validate(after) != []


def test_a_rejected_offer_leaves_room_for_another():
    case = edits.update(case_from_plain(SOUND), "offers", "S", mw=5.0)
    assert validate(case) and not validate(edits.reject(case, ["T"], "Withdrawn"))


def paths_in(value, path=()):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield (*path, key)
        yield from paths_in(item, (*path, key))


def refused_clearly_or_kept_whole(plain):
    try:
        case = case_from_plain(plain)
    except BadInput as refusal:
        assert refusal.problems
        assert all(problem.place and len(str(problem).encode()) < 600 for problem in refusal.problems)
    else:
        assert case_from_plain(json.loads(to_json(case_to_plain(case)).encode(), parse_float=Decimal)) == case


def test_no_value_of_the_wrong_type_anywhere_causes_a_traceback():
    odd = [GONE, None, True, "", "x", -1, float("inf"), Decimal("9" * 999), [], [[]], {}, {"1": {}}, {"P": None}]
    for path in paths_in(SOUND):
        for value in odd:
            refused_clearly_or_kept_whole(changed((path, value)))


WORDS = st.sampled_from(["1", "2", "A", "P", "L", "id"]) | st.text("a \0é", max_size=3)
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=3,
)


@given(st.dictionaries(st.sampled_from(list(paths_in(SOUND))), ANY_JSON, min_size=2, max_size=4))
def test_nor_do_several_at_once(changes):
    refused_clearly_or_kept_whole(changed(*sorted(changes.items(), key=lambda change: -len(change[0]))))
