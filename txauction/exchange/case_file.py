"""The case file: JSON in and out."""

import json
from decimal import Decimal
from pathlib import Path

from txauction.model.case import Case
from txauction.model.plain import case_from_plain


def read_case(path: Path) -> Case:
    """Raises BadInput with every problem in the file."""
    return case_from_plain(json.loads(path.read_bytes(), parse_float=Decimal))
