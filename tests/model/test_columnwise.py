import copy
import gc
import pickle
from decimal import Decimal

from tests.auctions import full_case, given_result, market_case
from txauction.model import columnwise
from txauction.model.case import Bus


def test_values_that_are_equal_but_spelled_differently_are_kept_apart():
    values = [1, 1.0, True, Decimal("1"), Decimal("1.00"), [1], ([1],)]
    assert columnwise.mapped(repr, values) == list(map(repr, values))
    assert columnwise.mapped(len, [([1],), ("a", "b")]) == [1, 2]


def test_rows_keep_their_order_across_batches():
    ids, names = columnwise.transposed(((str(n), n % 7) for n in range(1234)), [None, str])
    blank = {name: [None] * len(ids) for name in ("kv", "x", "y", "area", "zone", "owner")}
    built = columnwise.records(Bus, {"id": ids, "name": names, **blank})
    assert built == tuple(Bus(id=str(n), name=str(n % 7)) for n in range(1234))


def test_cases_and_settlements_cross_to_another_process_whole():
    for value in (full_case(), market_case(), given_result(market_case(), {"S1": 3}).settlement):
        assert pickle.loads(pickle.dumps(value)) == copy.copy(value) == copy.deepcopy(value) == value


def test_the_collector_is_left_as_it_was_found():
    before = gc.isenabled()
    with columnwise.in_bulk():
        with columnwise.in_bulk():
            pass
        assert not gc.isenabled()
    assert gc.isenabled() == before
