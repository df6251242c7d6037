"""A markup that is limited to the cost: in the file, the JSON and the documents."""

import dataclasses
import math
from decimal import Decimal

import pytest

from tests.exchange.documents.reading import csv_rows, pdf_pages
from tests.merchants import closed, merchant_case, merchant_result
from txauction import Auction, export_statements
from txauction.model import edits
from txauction.model.sweep import Sweep
from txauction.workflow.rules import bounds

NO_DUAL = {"dual_value": -math.inf, "dual_bound": math.inf, "dual_estimate": None, "plans_tried": None}


def blended(alpha, **figures):
    result = merchant_result(edits.set_policy(merchant_case(), markup="to-cost"))
    marginal = dict.fromkeys(result.clearing.prices, Decimal(123_456 if alpha else 800_000))
    figures |= {"markup": alpha, "marginal_prices": marginal, "awards_standing": "proven", "prices_standing": "proven"}
    return dataclasses.replace(result, clearing=dataclasses.replace(result.clearing, **figures))


def stored(path, result):
    with closed(path) as auction:
        auction.edit(result.case, "Limit the markup")
        auction.add_run(result)
        auction.save_sweep(result.case, Sweep.of([result]))
    return Auction.open(path)


def test_with_no_markup_the_duals_figures_are_null_and_survive_the_file(tmp_path):
    result = blended(0.0, **NO_DUAL)
    with stored(tmp_path / "a.txauction", result) as auction:
        assert auction.run().clearing.dual_bound == math.inf and auction.sweep.points == Sweep.of([result]).points
        figures = auction.run().to_dict()
    assert [figures[key] for key in (*NO_DUAL, "duality_gap", "shortfall_bound", "markup")] == [*[None] * 6, 0]
    assert figures["rights"][0]["marginal_price"] == 800_000 and "unknown" not in bounds(result.clearing)


@pytest.mark.parametrize(("result", "alpha"), [(blended(0.61), "α = 0.61"), (blended(0.0, **NO_DUAL), "α = 0")])
def test_every_document_gives_alpha_and_the_marginal_prices(tmp_path, result, alpha):
    with stored(tmp_path / "a.txauction", result) as auction:
        out = export_statements(auction, tmp_path / "out").directory
    marginal = result.clearing.marginal_prices["B1"]
    for name in ("confidential/statements/001-Bidder-1", "confidential/operator-report", "public/results"):
        text = " ".join(" ".join(pdf_pages(out / f"{name}.pdf")).split())
        assert alpha in text and f"{marginal:,}.00" in text
        assert ("Duality gap" in text) == ("report" in name and result.clearing.dual_solved)
    row = csv_rows(out / "confidential/statements/001-Bidder-1.csv")[0]
    assert (float(row["markup"]), Decimal(row["marginal_price"])) == (result.clearing.markup, marginal)
