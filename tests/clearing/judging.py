"""A run, judged by the separate calculation that tries every plan."""

import numpy as np
import pytest

from tests.clearing.brute_force import BruteForce
from txauction.clearing.engine import check_evidence, clear
from txauction.model.money import charge
from txauction.model.plain import case_from_plain
from txauction.model.problems import Infeasible
from txauction.settlement.rules import check_shortfall, settle


def lagrangian(brute, clearing):
    return brute.lagrangian(clearing.bus_prices, clearing.period_prices, clearing.option_premiums)


def check_against_enumeration(plain, settings=None, within=1e-6, standings=("proven",), brute_force=BruteForce):
    """`within` is how near the prices must come to the dual's maximum. Returns the clearing, if there is one."""
    case, brute = case_from_plain(plain), brute_force(plain, pin=True)
    objective = brute.objective()
    if objective == np.inf:
        with pytest.raises(Infeasible):
            clear(case, settings)
        return None
    clearing = clear(case, settings)
    scale = max(abs(objective), float(clearing.construction_cost), 1e3)
    close, near = 1e-6 * scale + 0.02, within * scale + 0.02
    assert set(clearing.standings) <= set(standings), clearing.log
    assert (clearing.status == "optimal") == (clearing.standings == ("proven", "proven"))
    assert clearing.objective == pytest.approx(objective, abs=close)
    maximum, reached = brute.dual_value(), lagrangian(brute, clearing)
    assert clearing.dual_value - close <= reached <= clearing.dual_estimate + close
    assert clearing.dual_estimate - near <= reached
    assert maximum - near <= reached <= maximum + close
    assert maximum - close <= clearing.dual_bound <= maximum + near
    if clearing.prices_standing == "proven":
        assert clearing.dual_value >= maximum - near
    added = brute.added(clearing.awards)
    if clearing.link_flows:
        added += brute.flows((each.period, each.link, each.mw) for each in clearing.link_flows)
    assert brute.excess(clearing.plan, added) <= 0.005

    checked = check_evidence(case, clearing)
    assert checked.faults == (), checked.faults
    assert (checked.dual_estimate, checked.dual_bound) == pytest.approx(
        (clearing.dual_estimate, clearing.dual_bound), abs=close
    )

    settlement = settle(case, clearing)
    check_shortfall(clearing, settlement)
    assert float(settlement.shortfall) <= clearing.shortfall_bound + 100 * close
    assert sum(account.total for account in settlement.accounts) == clearing.construction_cost
    charges = {right.id: right.charge for right in settlement.rights}
    for bid in case.bids:
        assert 0 <= clearing.awards[bid.id] <= bid.mw
        assert charges[bid.id] <= charge(bid.price, clearing.awards[bid.id])
    for offer in case.offers:
        assert 0 <= clearing.awards[offer.id] <= offer.mw
        assert -charges[offer.id] >= charge(offer.price, clearing.awards[offer.id])
    return clearing
