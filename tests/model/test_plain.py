import json
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import CASE_NAMES, case_path
from txauction.model.plain import case_from_plain, case_to_plain, to_json


def exactly(text):
    return json.loads(text, parse_float=Decimal)


@pytest.mark.parametrize("name", CASE_NAMES)
def test_a_case_comes_back_as_it_was_given(name):
    given = exactly(case_path(name).read_text())
    assert exactly(to_json(case_to_plain(case_from_plain(given)))) == given


def test_defaults_are_repeated_only_where_the_file_spelled_them_out():
    circuit = {"from": "1", "to": "2", "reactance": 1, "limit_mw": None}
    given = {
        "format": "txauction-case/1",
        "name": "",
        "reference_bus": "1",
        "buses": [{"id": "1", "name": None}, {"id": "2"}],
        "lines": [{"id": "A", **circuit, "contingency": True}, {"id": "B", **circuit}],
        "projects": [{"id": "P", "costs": [1], "circuit": {**circuit, "emergency_mw": None}, "raises": {}}],
        "bids": [],
        "policy": {"security": "base", "delta": None},
    }
    assert case_to_plain(case_from_plain(given)) == given


def test_money_given_as_a_float_is_what_was_typed():
    case = case_from_plain({"format": "txauction-case/1", "additional_costs": [{"id": "C", "amount": 0.1}]})
    assert case.additional_costs[0].amount == Decimal("0.1")


def test_json_has_plain_digits_and_readable_text():
    value = {"é\n": [500.0, Decimal("1E+9"), Decimal("0.10"), Decimal("-0.00"), None, True]}
    assert to_json(value) == '{"é\\n": [500, 1000000000, 0.1, 0, null, true]}'


@given(st.decimals(-(10**13), 10**13, places=20), st.floats(allow_nan=False, allow_infinity=False))
def test_no_digit_is_lost(money, number):
    assert exactly(to_json(money)) == money
    assert float(to_json(number)) == number
