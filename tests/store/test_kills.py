import random

import pytest

from tests.killing import KINDS, kill_during


@pytest.mark.parametrize("kind", KINDS)
def test_a_killed_process_loses_nothing_that_it_acknowledged(tmp_path, kind):
    assert kill_during(kind, tmp_path, random.Random(kind)).acknowledged >= 2
