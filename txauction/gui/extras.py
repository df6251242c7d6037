"""The ways into periods, options and offers, which stay out of sight until an auction wants them."""

from functools import partial

from txauction.gui.document import Document
from txauction.gui.widgets import Choice

EXTRAS = {"periods": "Set up periods", "options": "Take bids for options", "offers": "Take offers to sell"}
RARE_EXTRAS = {
    "links": "Add HVDC links, generation or storage",
    "rebuilds": "Let projects replace lines",
    "minimums": "Take bids with a minimum award",
}


def extra_choices(document: Document) -> list[Choice]:
    return [(text, partial(document.request, name)) for name, text in EXTRAS.items()]
