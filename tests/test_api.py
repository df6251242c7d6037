import dataclasses
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import txauction
from tests.auctions import mixed_result
from tests.support import CASES, ROOT

MIXED = CASES / "edge-mixed.json"


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    for name in txauction.__all__:
        assert getattr(txauction, name) and f"`{name}" in manual
    assert not hasattr(txauction, "solving_internals")


def test_a_source_is_a_case_a_dictionary_or_either_kind_of_file(tmp_path):
    case = txauction.read_case(str(MIXED))
    txauction.Auction.create(tmp_path / "auction", case).close()
    txauction.write_case(case, str(tmp_path / "case.json"))
    sources = (case, json.loads(MIXED.read_text()), tmp_path / "auction", tmp_path / "case.json")
    assert [txauction.read_case(source) for source in sources] == [case] * 4
    with pytest.raises(txauction.BadInput, match="unknown bus"):
        txauction.clear(dataclasses.replace(case, reference_bus="Nowhere"))


def test_a_sweep_uses_the_executor_and_agrees_with_clear():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments, **options):
            self.tasks += 1
            return super().submit(*arguments, **options)

    with Counting(2) as executor:
        points = txauction.sweep(MIXED, iter([0.25, None]), executor=executor)
        result = txauction.clear(MIXED, executor=executor)
    assert executor.tasks and points[0].settlement == result.settlement == mixed_result().settlement
