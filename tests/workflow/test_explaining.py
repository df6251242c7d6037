import shutil
from dataclasses import replace
from decimal import Decimal

import pytest

import txauction
from tests import linked
from tests.auctions import circuit, given_result, right, solved
from tests.support import CASES, ROOT, load
from txauction.exchange.case_file import read_case
from txauction.grid import shadow_prices
from txauction.model.plain import case_from_plain
from txauction.workflow.explaining import Explainer


def bid(name, source, sink, mw, price, **more):
    return right(name, source, sink, mw, participant="P", price=price, **more)


def triangle(*bids, spur=None, participant=None, **policy):
    """Like lines, of which only A-C is tight. Bus D is an island, or hangs on a `spur`."""
    limits = {"AB": 999, "BC": 999, "AC": 100} | ({"DC": spur} if spur else {})
    return case_from_plain(
        {
            "format": "txauction-case/1",
            "reference_bus": "C",
            "buses": [{"id": name} for name in "ABCD"],
            "participants": [{"id": "P", "load_share": 1, **(participant or {})}],
            "lines": [{"id": f"L{ends}", **circuit(*ends, mw)} for ends, mw in limits.items()],
            "bids": list(bids),
            "policy": policy,
        }
    )


def terms(explanation):
    return [(t.kind, t.element, t.contingency, t.factor, t.shadow_price, t.amount) for t in explanation.limits]


def without_shadow_prices(result):
    """As the first release stored a run: it had no limits of 0 either."""
    binding = tuple(replace(limit, shadow_price=None) for limit in result.clearing.binding if limit.limit)
    return replace(result, clearing=replace(result.clearing, binding=binding))


def check_adds_up(result):
    explained = list(Explainer(result).explain_all(result.clearing.awards))
    assert len(explained) == len(result.settlement.rights)
    for each in explained:
        assert sum(term.amount for term in each.limits) == each.marginal_price, each.right.id
        assert each.marginal_price + each.markup == each.right.price
        for term in each.limits:
            assert term.kind != "other" and term.shadow_price > 0, each.right.id
            assert float(term.amount) == pytest.approx(term.factor * term.shadow_price, abs=0.02, rel=1e-6)
            assert term.factor > 0 or each.right.type != "option"
    return explained


def test_a_marginal_price_is_factor_times_shadow_price():
    case = triangle(bid("Big", "A", "C", 500, 600), bid("Low", "B", "C", 10, 200), bid("Back", "C", "A", 30, -100))
    explainer = Explainer(solved(case))
    big, low, back = map(explainer.explain, ("Big", "Low", "Back"))
    assert terms(big) == [("limit", "LAC", None, pytest.approx(2 / 3), pytest.approx(900), 600)]
    assert terms(low) == [("limit", "LAC", None, pytest.approx(1 / 3), pytest.approx(900), 300)]
    assert "Its bid equals the marginal price of $600/MW" in big.text and "It got the room that was left" in big.text
    assert "It lost because its bid is below the marginal price of $300/MW, the least bid" in low.text
    assert "It won because" in back.text and "It gives counterflow on LAC, which is worth $600/MW" in back.text
    assert explainer.path(big.right) == pytest.approx({"LAC": 2 / 3, "LAB": 1 / 3, "LBC": 1 / 3})
    for price, wins in ((low.least_winning_bid + 1, True), (low.least_winning_bid - 1, False)):
        changed = replace(case, bids=(case.bids[0], replace(case.bids[1], price=price), case.bids[2]))
        assert bool(solved(changed).clearing.awards["Low"]) == wins


@pytest.mark.parametrize("name", ["mixed-1", "mixed-2", "option-in-a-loop", "offer-of-an-option", "periods-linked-bid"])
def test_every_price_adds_up_whether_or_not_the_run_has_shadow_prices(name):
    result = solved(read_case(CASES / "rights" / f"{name}.json"))
    assert any(each.limits for each in check_adds_up(result))
    check_adds_up(without_shadow_prices(result))


def test_shadow_prices_that_miss_the_marginal_prices_are_replaced_by_ones_that_support_them():
    result = solved(triangle(bid("Fills", "A", "C", 150, 900), bid("Next", "A", "C", 10, 400)))
    (limit,) = result.clearing.binding
    marginal = dict.fromkeys(result.clearing.awards, Decimal("500.0000"))  # any from 400 to 900 supports the awards
    clearing = replace(result.clearing, binding=(replace(limit, shadow_price=1350.0),), marginal_prices=marginal)
    assert terms(Explainer(replace(result, clearing=clearing)).explain("Next"))[0][4:] == (pytest.approx(750), 500)


def test_what_no_limit_explains_is_said_so_and_still_adds_up():
    result = solved(triangle(bid("B", "A", "C", 10, 900)))
    forged = replace(result, clearing=replace(result.clearing, marginal_prices={"B": Decimal(7)}))
    assert terms(Explainer(forged).explain("B")) == [("other", "Not accounted for by the limits", None, None, None, 7)]


def test_an_island_is_named_as_the_cause():
    bids = bid("Out", "D", "C", 50, 700), bid("In", "C", "D", 20, 100), bid("Option", "D", "A", 5, 9000, type="option")
    explainer = Explainer(solved(triangle(*bids)))
    out, option = explainer.explain("Out"), explainer.explain("Option")
    assert terms(out) == [("island", "Island of bus D", None, 1, pytest.approx(700), 700)]
    assert "only what that island can balance may cross" in out.text
    assert terms(explainer.explain("In"))[0][3::2] == (-1, -700)
    assert "no option can cross between islands" in option.text and option.limits[0].amount == option.marginal_price


@pytest.mark.parametrize("ends", ["DC", "CD"])
def test_a_line_whose_loss_makes_an_island_binds_in_the_right_direction(ends):
    result = solved(triangle(bid("One", *ends, 50, 700), bid("Back", *ends[::-1], 20, 100), spur=80, security="n-1"))
    for each in (result, without_shadow_prices(result)):
        explanation = Explainer(each).explain("One")
        assert terms(explanation) == [("limit", "LDC", "LDC", pytest.approx(1), pytest.approx(700), 700)]
        assert "The loss of LDC would leave an island" in explanation.text


def test_a_large_run_is_fitted_on_some_of_its_rights(monkeypatch):
    monkeypatch.setattr(shadow_prices, "_SAMPLE", 2)
    small = [bid(f"B{number}", "A", "C", 30, 100 + number) for number in range(12)]
    result = solved(triangle(*small, bid("Out", "D", "C", 50, 700), *(bid(f"C{n}", "B", "C", 1, 9) for n in range(9))))
    check_adds_up(without_shadow_prices(result))


def test_the_smaller_limits_can_be_summed_in_one_term():
    explainer = Explainer(solved(linked.case_of("study-1")))
    whole = explainer.explain("B0")
    (short,) = explainer.explain_all(["B0"], 1)
    assert len(whole.limits) > 2 and short.limits[0].element == whole.limits[0].element
    assert short.limits[1].element == f"{len(whole.limits) - 1} other limits"
    assert sum(term.amount for term in short.limits) == short.marginal_price
    assert {each.project: each.share for each in whole.projects} == pytest.approx(
        {"P0": 0.11874, "P1": 0.12031}, abs=1e-5
    )


def test_offers_the_reserve_price_and_exclusions_have_their_own_words():
    sold = txauction.explain(CASES / "rights" / "offer-sold.json", "S1")
    assert "It sold because its offer is below the marginal price of $900/MW, the most that could have" in sold.text
    explainer = Explainer(solved(triangle(bid("B", "A", "C", 10, 900), bid("Low", "A", "C", 1, 5), reserve_price=50)))
    assert explainer.explain("B").least_winning_bid == 50
    assert "the least bid that could have won is the reserve price of $50/MW" in explainer.explain("B").text
    assert explainer.explain("Low").text.startswith("Left out of the auction because its price is below the reserve")


def test_credit_and_a_minimum_are_named_as_causes():
    def text(case, awards):
        marginal = dict.fromkeys(awards, Decimal(300))
        result = given_result(case, awards, marginal, {})
        result = replace(result, clearing=replace(result.clearing, binding=(), marginal_prices=marginal))
        return Explainer(result).explain("B").why

    poor = triangle(bid("B", "A", "C", 100, 500), participant={"credit_limit": 10_000}, credit="limit-awards")
    assert "awards leave too little of the credit limit of $10,000" in text(poor, {"B": 20})
    assert "leave no room for its minimum of 200 MW" in text(
        triangle(bid("B", "A", "C", 200, 500, minimum_mw=200)), {"B": 0}
    )
    assert "It was awarded its minimum of 40 MW" in text(
        triangle(bid("B", "A", "C", 90, 200, minimum_mw=40)), {"B": 40}
    )


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_a_run_of_an_earlier_release_is_explained_and_studied(name, tmp_path):
    path = shutil.copy(ROOT / "tests" / "fixtures" / f"{name}.txauction", tmp_path / "old.txauction")
    with txauction.Auction.open(path) as auction:
        head = auction.audit_head
        assert any(each.limits for each in check_adds_up(auction.run()))
        study = txauction.study(auction)
        assert study.complete and study.projects and auction.audit_head == head
        assert study.rules[0].bills == {each.participant: each.total for each in auction.run().settlement.accounts}
    assert txauction.verify(path).ok


def test_an_unknown_id_is_refused_before_anything_is_solved():
    case = load("paper-4.1.3")
    with pytest.raises(txauction.BadInput, match=r'no requirement, bid or offer "b1" in this run; did you mean "B1"'):
        txauction.explain(case, "b1")
    with pytest.raises(txauction.BadInput, match="is an existing right"):
        txauction.explain(solved(case), case.existing_rights[0].id)
