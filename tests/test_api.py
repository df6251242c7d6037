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


def test_money_given_as_a_float_is_refused_with_the_remedy():
    case = txauction.read_case(MIXED)
    bid = dataclasses.replace(case.bids[0], price=500.5)
    with pytest.raises(txauction.BadInput, match=r'price: must be exact, as in Decimal\("500.5"\)'):
        txauction.read_case(dataclasses.replace(case, bids=(bid,)))


def test_a_script_sets_the_statement_details(tmp_path):
    terms = txauction.Terms(operator="Grid", schedule=txauction.Schedule(rate_percent=6.1, years=20))
    with txauction.Auction.create(tmp_path / "a.txauction") as auction:
        auction.set_terms(terms)
    with txauction.Auction.open(tmp_path / "a.txauction") as auction:
        assert auction.terms == terms and str(auction.terms.schedule.rate_percent) == "6.1"
    with pytest.raises(txauction.BadInput, match="whole years"):
        txauction.Schedule(rate_percent=5, years=2.5)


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
