"""What holders of options and sellers can count on, on seeded markets that mix everything."""

import dataclasses
import itertools

import numpy as np
import pytest

from tests.clearing.random_cases import random_market
from tests.support import load
from txauction.clearing.engine import clear, right_prices
from txauction.exchange.documents.shift_factors import ShiftFactors
from txauction.grid.feasibility import check_flows
from txauction.grid.network import Network
from txauction.grid.periods import case_in_period
from txauction.grid.topology import islands
from txauction.model.plain import case_from_plain
from txauction.settlement.rules import settle


def crosses_islands(case, right):
    for period in right.periods or [each.id for each in case.periods] or [None]:
        network = Network(case_in_period(case, period))
        island = islands(network, network.circuits(network.nothing_built) > 0)
        if np.abs(np.bincount(island, network.injections([(right.source, right.sink, 1)]))).max() > 1e-9:
            return True
    return False


def free_market(seed, **more):
    plain = random_market(seed, **more) | {"requirements": []}
    plain["policy"].pop("fixed_plan", None)
    return plain


@pytest.mark.parametrize("seed", range(800, 820))
def test_an_option_never_costs_less_than_nothing_or_its_obligation(seed):
    plain = free_market(seed)
    clearing = clear(case_from_plain(plain))
    as_obligations = case_from_plain(plain | {"bids": [bid | {"type": "obligation"} for bid in plain["bids"]]})
    obligations = right_prices(as_obligations, clearing.bus_prices, clearing.period_prices)
    assert all(each.premium >= 0 for each in clearing.option_premiums)
    for bid in plain["bids"]:
        if bid.get("type") == "option":
            assert clearing.prices[bid["id"]] >= max(obligations[bid["id"]], 0)


@pytest.mark.parametrize("seed", range(820, 835))
def test_exercising_any_subset_of_the_options_breaks_no_limit(seed):
    """An exercised option is an obligation, and the others are left out."""
    plain = free_market(seed)
    clearing = clear(case_from_plain(plain))
    held = {right["id"]: right for right in plain["existing_rights"]}
    every = [period["id"] for period in plain.get("periods", [])] or [None]
    for period in every:
        mw = {name: right["mw"] for name, right in held.items()}
        for offer in plain["offers"]:
            if period in (offer.get("periods") or held[offer["right"]].get("periods") or every):
                mw[offer["right"]] -= float(clearing.awards[offer["id"]])
        rights = [right | {"mw": mw[name]} for name, right in held.items()]
        rights += [bid | {"mw": float(clearing.awards[bid["id"]])} for bid in plain["bids"]]
        rights = [each for each in rights if each["mw"] > 0 and period in (each.get("periods") or every)]
        options = [each for each in rights if each.get("type") == "option"]
        for exercised in itertools.islice(itertools.product((1, 0), repeat=len(options)), 32):
            used = [each for each in rights if each not in options] + list(itertools.compress(options, exercised))
            keys = ("participant", "source", "sink", "mw")
            flowing = [{"id": f"X{n}", **{key: each[key] for key in keys}} for n, each in enumerate(used)]
            alone = case_from_plain(plain | {"existing_rights": flowing, "bids": [], "offers": []})
            found = check_flows(alone, clearing.plan, raised=clearing.raised_limits)
            assert [each for each in found.violations if period is None or f'period "{period}"' in each] == []


@pytest.mark.parametrize("seed", range(30))
def test_with_no_projects_and_no_delta_shadow_prices_give_every_price(seed):
    plain = free_market(seed, projects=0) | {"projects": []}
    plain["policy"] = {key: value for key, value in plain["policy"].items() if key not in ("delta", "bus_delta")}
    case = case_from_plain(plain)
    clearing = clear(case)
    rights = settle(case, clearing).rights
    # Between islands no limit stands in the way, only their balance.
    apart = {right.id for right in rights if crosses_islands(case, right)}
    assert [each.id for each in ShiftFactors(case, clearing).unexplained(rights) if each.id not in apart] == []


def test_an_option_that_nobody_wins_has_the_premium_that_the_shadow_prices_imply():
    clearing = clear(dataclasses.replace(load("seasons"), projects=()))
    premiums = {(each.period, each.source, each.sink): each.premium for each in clearing.option_premiums}
    assert premiums["Autumn", "Upland", "Coast"] == premiums["Summer day", "Dunes", "Coast"] == 0
