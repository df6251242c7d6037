from decimal import Decimal

import pytest

import txauction
from tests.support import load
from txauction.model import edits
from txauction.model.case import AdditionalCost
from txauction.model.money import cents
from txauction.workflow.break_even import Trial, find


def search(uplift, stop_after=None, also=()):
    tried = []

    def try_delta(delta):
        tried.append(delta)
        stopped = stop_after is not None and len(tried) > stop_after
        return Trial(cents(uplift(delta)), rounding=Decimal("0.05"), noise=10, stopped=stopped)

    answer = find(try_delta, also)
    assert len(set(tried)) == len(tried) < 40
    return answer


@pytest.mark.parametrize(
    ("uplift", "delta", "said"),
    [
        (lambda d: 1e6 - 1.7e6 / (1 + d), 0.7, "breaks even"),
        (lambda d: 1.7e6 / (1 + d) - 1e6, 0.7, "At δ = 0 there is an uplift of $700,000"),
        (lambda d: 1e6 * d, 0, "breaks even at δ = 0, with no uplift and no surplus"),
        (lambda d: -1e6 * (d - 0.13) * (d - 4), 0.13, "breaks even"),  # the first of two
        (lambda d: -5e5 if d < 0.4321 else 2e5, 0.4321, "in a jump from a surplus of $500,000"),
        (lambda d: min(1e6 * (d - 1.234), 0), 1.234, "breaks even"),  # and stays there
    ],
)
def test_the_first_crossing_is_found(uplift, delta, said):
    answer = search(uplift)
    assert (answer.outcome, answer.delta) == ("found", pytest.approx(delta, rel=3e-4)) and said in answer.explanation


def test_a_value_of_the_sweep_can_show_a_crossing_between_two_rungs():
    def dip(delta):
        return 1e6 * (abs(delta - 0.6) - 0.03)

    assert search(dip).outcome == "always-uplift"
    assert search(dip, also=[0.6]).delta == pytest.approx(0.57, rel=3e-4)


def test_there_may_be_none():
    answer = search(lambda d: -100 - 1e6 / (1 + min(d, 1)))
    assert (answer.outcome, answer.delta, answer.uplift) == ("always-surplus", None, -500_100)
    assert "no break-even δ" in answer.explanation and "The least is $500,100, at δ = 1." in answer.explanation


def test_a_stopped_search_says_what_it_knows():
    answer = search(lambda d: 1e6 * (d - 0.03), stop_after=4)
    assert (answer.outcome, answer.delta, answer.between) == ("stopped", None, (0.02, 0.05))
    assert search(lambda d: 1e6, stop_after=0).outcome == "stopped"


def test_clearing_at_the_answer_breaks_even():
    case = load("edge-surplus")
    notes = []
    answer = txauction.break_even(case, progress=lambda report: notes.append(report.note))
    assert any(note.endswith("(break-even trial 1, δ = 0)") for note in notes)
    at, below = txauction.sweep(case, [answer.delta, 0.99 * answer.delta])
    assert abs(at.settlement.uplift) <= at.settlement.total_cost / 10_000 < -below.settlement.uplift
    dear = edits.add(case, "additional_costs", AdditionalCost(id="Studies", amount=Decimal(10**12)))
    assert txauction.break_even(dear).outcome == "always-uplift"
