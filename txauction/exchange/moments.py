"""A date with its time of day, as an operator types it."""

import datetime
from contextlib import suppress

from txauction.exchange.numbers import CellError
from txauction.model.problems import quoted


def parse_moment(text: str) -> datetime.datetime:
    """`2031-03-14 17:00`, in this computer's time zone unless it ends in another, such as `UTC` or `-06:00`."""
    written = text.strip().upper().replace(" UTC+", "+").replace(" UTC-", "-").replace(" UTC", "Z")
    with suppress(ValueError, OverflowError, OSError):
        if ":" in written:
            found = datetime.datetime.fromisoformat(written)
            return found if found.tzinfo else found.astimezone()
    raise CellError(f"{quoted(text)} is not a date and time such as 2031-03-14 17:00, or 2031-03-14 17:00-06:00")
