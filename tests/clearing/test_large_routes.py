"""Every route that a large case takes, driven on small ones by lowering the thresholds, against enumeration."""

import dataclasses
import itertools
import threading
import time

import pytest

from tests.clearing.brute_force import BruteForce
from tests.clearing.judging import check_against_enumeration, lagrangian
from tests.clearing.random_cases import random_case, random_market
from txauction.clearing.engine import check_evidence, clear, pricing, sweep
from txauction.model.clearing import Settings
from txauction.model.plain import case_from_plain
from txauction.model.problems import BadInput, NoPlanFound
from txauction.settlement.rules import check_shortfall, settle

HARD = 605  # a case that no short stretch of branch and bound proves
UNPROVEN = {"within": 3e-3, "standings": ("proven", "best-found")}
CUTS = [
    {"delta": 0.25, "cut": "one-sided"},
    {"delta": 0.25, "cut": "two-sided"},
    {"delta": 0, "cut": "one-sided"},
    {"delta": 0, "cut": "two-sided"},
    {"delta": None},
]


def meshed(seed, **policy):
    plain = random_case(seed, buses=8, projects=4, security="n-1") | {"requirements": []}
    for key in ("fixed_plan", "bus_delta", "reserve_price"):
        plain["policy"].pop(key, None)
    plain["policy"] |= policy
    return plain


def logged(clearing, text):
    return any(text in line for line in clearing.log)


def figures(clearing):
    return dataclasses.replace(clearing, seconds_awards=0, seconds_prices=0, log=())


@pytest.mark.parametrize("seed", range(600, 610))
def test_rounds_alone_come_near_the_maximum_under_every_cut(seed, as_if_large):
    check_against_enumeration(meshed(seed, **CUTS[seed % len(CUTS)]), Settings(proof="none"), **UNPROVEN)


@pytest.mark.parametrize("seed", range(620, 628))
def test_rounds_alone_with_requirements_and_a_delta_by_bus(seed, as_if_large):
    check_against_enumeration(random_case(seed), Settings(proof="none"), **UNPROVEN)


@pytest.mark.parametrize("seed", range(640, 646))
def test_rounds_alone_with_periods_options_and_offers(seed, as_if_large):
    check_against_enumeration(random_market(seed, projects=2), Settings(proof="none"), **UNPROVEN)


@pytest.mark.parametrize("seed", range(740, 746))
def test_with_a_wide_cut_or_none_at_most_buses_the_estimate_meets_its_upper_bound(seed, as_if_large):
    plain = random_market(seed, projects=2) if seed % 3 == 0 else meshed(seed)
    plain["policy"] |= {
        "delta": (None, 10)[seed % 5 == 0],
        "bus_delta": {bus["id"]: 0.1 for bus in plain["buses"][: seed % 4]},
    }
    if clearing := check_against_enumeration(plain, Settings(proof="none"), **UNPROVEN):
        scale = max(abs(clearing.objective), float(clearing.construction_cost), 1e3)
        assert clearing.dual_bound - clearing.dual_estimate < 3e-3 * scale


@pytest.mark.parametrize("seed", range(660, 668))
def test_the_proof_that_follows_the_rounds(seed, as_if_large):
    plain = random_market(seed, projects=2) if seed % 3 == 0 else meshed(seed, **CUTS[seed % len(CUTS)])
    check_against_enumeration(plain, Settings(proof="full" if seed % 2 else "auto"), within=1e-4)


@pytest.mark.parametrize("seed", range(680, 690))
def test_a_small_network_priced_by_the_interior_point_method(seed, by_interior_point):
    check_against_enumeration(random_market(seed) if seed % 2 else random_case(seed))


def test_threads_change_no_figure(as_if_large, tune):
    case = case_from_plain(meshed(HARD, delta=0.25))
    alone = clear(case)
    tune(BUSES_FOR_THREADS=0)
    assert figures(clear(case)) == figures(alone)


def test_a_best_found_run_is_the_same_on_a_busy_machine(as_if_large, tune):
    tune(BUSES_FOR_THREADS=0)
    case, settings, done = case_from_plain(meshed(HARD, delta=0.25)), Settings(proof="none"), threading.Event()
    quiet = clear(case, settings)

    def hog():
        while not done.wait(0.002):
            sum(range(20_000))

    (hogging := threading.Thread(target=hog)).start()
    try:
        busy = clear(case, settings, progress=lambda _: time.sleep(0.05))
    finally:
        done.set()
        hogging.join()
    assert quiet.prices_standing == "best-found"
    assert figures(busy) == figures(quiet)


@pytest.mark.parametrize(
    ("thresholds", "verdict"),
    [
        ({"TRIAL_PROOF_WORK": 0, "PROMISING_GAP": 0}, "out of reach"),
        ({"MOST_PROOF_WORK": 1}, "all the work allowed"),
        ({"HOPELESS_BUSES": 0, "HOPELESS_GAP": 0}, "apart"),
    ],
)
def test_auto_gives_up_a_proof_and_full_does_not(as_if_large, tune, thresholds, verdict):
    tune(**thresholds)
    plain = meshed(HARD, delta=0.25)
    given_up = check_against_enumeration(plain, **UNPROVEN)
    assert (given_up.status, given_up.prices_standing) == ("limit", "best-found")
    assert logged(given_up, verdict)
    assert given_up.prices == clear(case_from_plain(plain), Settings(proof="none")).prices
    assert clear(case_from_plain(plain), Settings(proof="full")).status == "optimal"


def test_auto_tries_no_proof_of_a_large_network_with_no_cut(as_if_large, tune):
    tune(LOOSE_PROOF_BUSES=0)
    case = case_from_plain(meshed(HARD, delta=None))
    assert logged(clear(case), "The proof is not tried")
    assert clear(case, Settings(proof="full")).status == "optimal"


def test_more_effort_compares_more_plans(as_if_large):
    case = case_from_plain(random_case(HARD, buses=8, projects=9, security="base") | {"requirements": []})
    usual, more = (clear(case, Settings(proof="none", effort=effort)) for effort in (1, 4))
    assert more.award_plans_tried > usual.award_plans_tried
    assert more.objective <= usual.objective


@pytest.mark.parametrize("delta", [0.25, None])
def test_a_stalled_interior_point_method_falls_back_on_the_simplex_method(as_if_large, tune, delta):
    tune(MOST_STEPS=1)
    clearing = check_against_enumeration(meshed(HARD, delta=delta), Settings(proof="full"), within=1e-4)
    assert logged(clearing, "Fallback: the interior-point method stalled")


def with_unrated_spur(seed):
    plain = meshed(seed, delta=None)
    plain["buses"] = [*plain["buses"], {"id": "spur"}]
    spur = {"id": "S", "from": "spur", "to": "N0", "reactance": 0.1, "limit_mw": None, "contingency": False}
    plain["lines"] = [*plain["lines"], spur]
    plain["bids"] = [
        *plain["bids"],
        {"id": "far", "participant": "A", "source": "spur", "sink": "N2", "mw": 80, "price": 9e5},
    ]
    return plain


@pytest.mark.parametrize("seed", range(604, 608))
def test_unrated_lines_with_no_cut(seed, as_if_large):
    check_against_enumeration(with_unrated_spur(seed), Settings(proof="none"), **UNPROVEN)


def test_stopped_at_any_moment_it_is_true_says_so_and_can_carry_on(as_if_large):
    plain, settings = meshed(HARD, delta=0.25), Settings(proof="none")
    case, brute = case_from_plain(plain), BruteForce(plain, pin=True)
    objective, maximum = brute.objective(), brute.dual_value()
    close, seen = 1e-6 * abs(objective), set()
    for patience in (12, 30, 100, 300, 900, 2000):
        asked = itertools.count()
        try:
            stopped = clear(case, settings, should_stop=lambda asked=asked, patience=patience: next(asked) > patience)
        except NoPlanFound:
            continue
        seen.add(stopped.standings)
        assert stopped.objective_bound - close <= objective <= stopped.objective + close
        assert stopped.dual_value - close <= lagrangian(brute, stopped) <= stopped.dual_estimate + close
        assert stopped.dual_bound >= maximum - close
        assert check_evidence(case, stopped).faults == ()
        check_shortfall(stopped, settle(case, stopped))
        resumed = clear(case, settings, resume=stopped)
        assert not resumed.stopped
        assert resumed.objective == pytest.approx(objective, abs=close)
        assert lagrangian(brute, resumed) == pytest.approx(maximum, rel=3e-3)
    assert ("stopped", "stopped") in seen
    assert any(awards != "stopped" and prices == "stopped" for awards, prices in seen)
    with pytest.raises(BadInput, match="other inputs"):
        clear(case_from_plain(meshed(HARD + 1)), resume=stopped)


def test_a_sweep_starts_each_delta_from_the_last_and_solves_the_awards_once(as_if_large):
    plain, deltas = meshed(HARD, cut="one-sided"), [0.5, None, 0, 0.1]
    swept = sweep(case_from_plain(plain), deltas, Settings(proof="none"))
    for delta, clearing in zip(deltas, swept, strict=True):
        brute = BruteForce(plain | {"policy": plain["policy"] | {"delta": delta}}, pin=True)
        assert not clearing.stopped
        assert lagrangian(brute, clearing) == pytest.approx(brute.dual_value(), rel=3e-3)
    with pricing(case_from_plain(plain), Settings(proof="none")) as price:
        first, second = price([0.1]) + price([0.2])
    assert [line for line in second.log if "Awards, round" in line] == [
        line for line in first.log if "Awards, round" in line
    ]


@pytest.mark.parametrize("seed", [*range(700, 716), 729])
def test_a_working_set_gives_what_the_whole_program_gives(seed, tune):
    plain = random_market(seed, projects=0) | {"projects": []}
    plain["policy"].pop("fixed_plan", None)
    plain["bids"] = [b | {"id": f"{b['id']}/{n}", "price": b["price"] * n} for b in plain["bids"] for n in range(1, 5)]
    whole = check_against_enumeration(plain)
    tune(MANY_LOTS=0, MARKET_ROUNDS=((1.0, 3), (0.1, 3))[: seed % 3], MARKET_LIMITS=2, working_lots=lambda limits: 1)
    tune(DEAREST=1e4 if seed % 5 else 3)
    if part := check_against_enumeration(plain):
        paid = [
            float(
                sum(
                    each.prices[right] * mw * (-1 if right in {o["id"] for o in plain["offers"]} else 1)
                    for right, mw in each.awards.items()
                )
            )
            for each in (part, whole)
        ]
        assert paid[0] == pytest.approx(paid[1], rel=1e-4, abs=1e-4 * abs(whole.objective) + 1)
