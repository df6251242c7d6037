from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from txauction.exchange.cells import CellError, Names, cell_text, from_spreadsheet, parse_cell, spreadsheet_safe
from txauction.model.case import Bid, Bus, Hub, Line, Policy, Project
from txauction.model.fields import field_named


@pytest.mark.parametrize(
    ("record", "name", "text", "value"),
    [
        (Bid, "mw", " 1,250.5 MW", 1250.5),
        (Bid, "price", "$750,000/MW", Decimal(750000)),
        (Line, "limit_mw", "", None),
        (Line, "contingency", "", True),
        (Line, "contingency", "No", False),
        (Policy, "security", "N-1", "n-1"),
        (Policy, "bus_delta", "A: 0.5; B: none", {"A": 0.5, "B": None}),
        (Policy, "fixed_plan", "P=2", {"P": 2}),
        (Project, "costs", "$1,000; 1.8e3", (1000, 1800)),
    ],
)
def test_text_becomes_the_fields_value(record, name, text, value):
    assert parse_cell(field_named(record, name), text) == value


@pytest.mark.parametrize(
    ("record", "name", "text", "message"),
    [
        (Bid, "mw", "(300)", "must not be negative"),
        (Bid, "price", " ", "must not be empty"),
        (Bid, "price", "$5/MWh", "is not a number"),
        (Line, "contingency", "maybe", "must be true or false"),
        (Hub, "weights", "A; B", "must be names and numbers"),
        (Hub, "weights", "A: 1; A: 2", 'names "A" twice'),
    ],
)
def test_other_text_is_refused(record, name, text, message):
    with pytest.raises(CellError, match=message):
        parse_cell(field_named(record, name), text)


def test_names_are_found_however_they_are_typed():
    names = Names([Bus(id="0101", name="Mill"), Bus(id="Côte Nord"), Bus(id="a", name="Dam"), Bus(id="A", name="Dam")])
    assert {names.resolve(text) for text in ("101", "101.0", "MILL")} == {"0101"}
    assert names.resolve("co\u0302te\xa0 NORD") == "Côte Nord"
    assert [names.resolve(text) for text in ("a", "A", "elsewhere")] == ["a", "A", "elsewhere"]
    with pytest.raises(CellError, match='could be "a" or "A"'):
        names.resolve("dam")


@given(st.dictionaries(st.text(' ;:="\nab', min_size=1, max_size=5), st.floats(0, 1e6), min_size=1, max_size=3))
def test_a_map_reads_back_whatever_its_names(weights):
    assert parse_cell(field_named(Hub, "weights"), cell_text(weights), None) == weights


@given(st.text("'=+-@\t a", max_size=4))
def test_no_text_becomes_a_formula_and_all_comes_back(text):
    assert not spreadsheet_safe(text).lstrip().startswith(("=", "+", "-", "@"))
    assert from_spreadsheet(spreadsheet_safe(text)) == text
