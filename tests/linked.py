"""The cases with links, rebuilds, minimum awards and credit limits, and the figures that enumeration gave for them."""

import json

from tests.support import CASES
from txauction.exchange.case_file import read_case
from txauction.model.clearing import LinkFlow

FOLDER = CASES / "projects"
NAMES = sorted(path.name.removesuffix(".expected.json") for path in FOLDER.glob("*.expected.json"))


def case_of(name):
    return read_case(FOLDER / f"{name}.json")


def plain_of(name):
    return json.loads((FOLDER / f"{name}.json").read_text("utf-8"))


def expected_of(name):
    return json.loads((FOLDER / f"{name}.expected.json").read_text("utf-8"))


def flowing(period=None, **links):
    return tuple(LinkFlow(period=period, link=name, mw=mw) for name, mw in links.items())
