"""Links, rebuilds, minimum awards and credit limits in both problems."""

import pytest

import txauction
from tests.clearing.brute_links import LinkedBruteForce
from tests.clearing.judging import check_against_enumeration
from tests.clearing.random_links import random_linked
from tests.linked import NAMES, case_of, expected_of
from txauction.model.eligibility import awarded_exposures, limited_by_credit
from txauction.model.plain import case_from_plain


def judged(plain, **options):
    clearing = check_against_enumeration(plain, brute_force=LinkedBruteForce, **options)
    if clearing:
        case = case_from_plain(plain)
        assert all(clearing.awards[bid.id] >= (bid.minimum_mw or 0) for bid in case.bids if clearing.awards[bid.id])
        used = awarded_exposures(case, clearing.awards)
        assert all(used[name] <= limit for name, limit in limited_by_credit(case).items())
    return clearing


@pytest.mark.parametrize("name", NAMES)
def test_worked_cases(name):
    expected, result = expected_of(name), txauction.clear(case_of(name)).to_dict()
    assert (result["status"], result["plan"]) == (expected["status"], expected["plan"])
    for key in ("objective", "dual_value", "construction_cost"):
        assert float(result[key]) == pytest.approx(expected[key], rel=1e-8, abs=0.51), key
    rights = {right["id"]: right for right in result["rights"]}
    for right in expected["rights"]:
        found = rights[right["id"]]
        assert float(found["awarded_mw"]) == pytest.approx(right["awarded_mw"], abs=1.5e-3), right["id"]
        if "price" in right:
            assert float(found["price"]) == pytest.approx(right["price"], rel=1e-7, abs=0.006), right["id"]
            # The expected charges are of unrounded awards.
            assert float(found["charge"]) == pytest.approx(right["charge"], abs=0.51 + 1.5e-3 * abs(right["price"]))


@pytest.mark.parametrize("seed", range(14))
def test_random_auctions(seed):
    judged(random_linked(seed))
