from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from txauction.exchange.numbers import AmbiguousNumber, CellError, detect_decimal_mark, number_text, parse_number

SPELLINGS = {
    "1500000": [
        "$1,500,000.00",
        "1.500.000,00 $",
        "1 500 000",
        "1\u202f500\u202f000",
        "1'500'000",
        "15,00,000",
        "1,5e6",
    ],
    "750000": ["7.5E+05", "+750000", "USD 750000", "７５００００"],
    "-300": ["(300)", "($300.00)", "$(300)", "-$300", "$-300", "−300", "300-"],
    "0.125": ["0.125", "0,125", ".125"],
    "1234.567": ["1234.567", "1234,567", "1,234.567"],
    "0": ["-0", "$ -"],
}


@pytest.mark.parametrize(("value", "text"), [(value, text) for value, texts in SPELLINGS.items() for text in texts])
def test_a_figure_with_one_reading_needs_no_decimal_mark(value, text):
    assert parse_number(text) == Decimal(value)


def test_a_figure_with_two_readings_is_settled_only_by_the_mark():
    with pytest.raises(AmbiguousNumber, match=r"could be 1500 or 1\.5"):
        parse_number("1,500")
    assert (parse_number("1,500", "."), parse_number("1,500", ",")) == (1500, Decimal("1.5"))
    with pytest.raises(CellError, match="when the decimal mark is a point"):
        parse_number("1,5", ".")


@pytest.mark.parametrize(
    "text",
    ["", "NaN", "inf", "1_000", "1,5,0", "1.2.3", "12 34", "(-3)", "(3", "--3", "5k", "5%", "€5", "1e9999", "5²"],
)
def test_anything_else_is_not_a_number(text):
    with pytest.raises(CellError):
        parse_number(text)


def test_other_figures_show_the_mark():
    assert detect_decimal_mark(["1,500", "2,5"]) == ","
    assert detect_decimal_mark(["1,500", "2,000,000"]) == "."
    assert detect_decimal_mark(["1,500", "1.500", "12"]) is None
    assert detect_decimal_mark(["2,5", "2.5"]) is None


@given(st.floats(-1e12, 1e12) | st.decimals(-9999, 9999, places=3))
def test_a_written_figure_has_one_reading(value):
    assert type(value)(parse_number(number_text(value))) == value
