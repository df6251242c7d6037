import math

import pytest

from txauction.gui.clearing.bounds import gap_text


@pytest.mark.parametrize(
    ("gap", "text"), [(0, "0.0001%"), (10, "1%"), (10.01, "1.1%"), (25_000, "2,500%"), (math.inf, "an unknown margin")]
)
def test_a_proven_gap_is_never_understated(gap, text):
    assert gap_text(gap, 1_000) == text
