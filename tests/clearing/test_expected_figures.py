import json

import pytest

from tests.clearing.test_brute_force import RIGHTS
from tests.support import CASE_NAMES, CASES, load, shared
from txauction.clearing.engine import clear
from txauction.exchange.case_file import read_case
from txauction.model.clearing import Settings
from txauction.model.problems import Infeasible
from txauction.model.run import Result
from txauction.settlement.rules import check_shortfall, settle


def close_to(expected):
    # The expected figures are recorded to nine digits.
    return pytest.approx(expected, rel=1e-8, abs=0.51)


@pytest.mark.parametrize("name", CASE_NAMES)
def test_worked_cases(name):
    case, expected = load(name), json.loads((CASES / f"{name}.expected.json").read_text())
    if expected["status"] == "infeasible":
        with pytest.raises(Infeasible):
            clear(case)
        return
    clearing = clear(case)
    settlement = settle(case, clearing)
    check_shortfall(clearing, settlement)
    assert (clearing.status, clearing.plan) == (expected["status"], expected["plan"])
    assert clearing.bus_prices[case.reference_bus] == 0
    for key in ("objective", "dual_value", "duality_gap", "construction_cost"):
        assert float(getattr(clearing, key)) == close_to(expected[key]), key
    assert clearing.objective_bound == close_to(expected["objective"])
    assert clearing.dual_bound == close_to(expected["dual_value"])
    for key in ("remuneration", "uplift"):
        assert float(getattr(settlement, key)) == close_to(expected[key]), key
    rights = {right.id: right for right in settlement.rights}
    assert rights.keys() == {right["id"] for right in expected["rights"]}
    for right in expected["rights"]:
        assert float(rights[right["id"]].awarded_mw) == right["awarded_mw"]
        assert float(rights[right["id"]].price) == pytest.approx(right["price"], rel=1e-8)
        for key in ("charge", "opportunity_payment"):
            assert float(getattr(rights[right["id"]], key)) == close_to(right[key]), (right["id"], key)


@pytest.mark.parametrize("name", RIGHTS)
def test_worked_cases_of_periods_options_offers_and_outage_lists(name):
    case = read_case(CASES / "rights" / f"{name}.json")
    expected = json.loads((CASES / "rights" / f"{name}.expected.json").read_text())
    clearing = clear(case)
    settlement = settle(case, clearing)
    check_shortfall(clearing, settlement)
    result = Result(case=case, settings=Settings(), clearing=clearing, settlement=settlement).to_dict()
    assert (result["status"], result["plan"]) == (expected.pop("status"), expected.pop("plan"))
    rights = {right["id"]: right for right in result["rights"]}
    for right in expected.pop("rights"):
        found = rights.pop(right.pop("id"))
        assert float(found["awarded_mw"]) == pytest.approx(right.pop("awarded_mw"), abs=1e-3)
        if right:
            # The expected prices have at most three decimals, and the charges are of unrounded awards.
            assert float(found["price"]) == pytest.approx(right["price"], rel=1e-8, abs=1e-3)
            assert float(found["charge"]) == pytest.approx(right["charge"], abs=0.06 + 1e-3 * abs(right["price"]))
    assert not rights
    for key, figure in expected.items():
        assert float(result[key]) == close_to(figure), key


@pytest.mark.parametrize("name", ["garver6", "garver6-n-1", "ieee24", "auction-24"])
def test_planning_benchmarks(name):
    expected = json.loads(shared("bench", f"{name}.expected.json").read_text())
    clearing = clear(read_case(shared("bench", f"{name}.json")))
    assert clearing.status == expected.pop("status")
    for key, figure in expected.items():
        assert float(getattr(clearing, key)) == pytest.approx(figure, rel=3e-7), key
