"""What the operator can say about a file that the file does not say itself."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True, kw_only=True, slots=True)
class ImportOptions:
    encoding: str | None = None
    replace: bool = False  # drop the table's rows that the files lack, instead of keeping them

    decimal_mark: str | None = None  # "." or ","
    sheet: str | None = None
    header_row: int | None = None  # as the file numbers its rows; 0 if it has no header
    columns: tuple[tuple[str, str], ...] = ()  # (field or "ignore", the column's header or "#3")
    hours: Decimal | None = None  # the life of a right, for prices per MWh
    curves: str | None = None  # whether MW1, MW2, … are running "totals" or "increments"
    per_mwh: bool = False  # the prices are per MWh, though their header does not say so
    dates: str | None = None  # whether 01/02/2028 is "month-first" or "day-first"
    participant: str | None = None  # whose rows they are, in a file that does not say
    register_participants: bool = False

    area_hubs: bool = False
    dc_links: bool = False  # a network's DC lines become links
    emergency_rating: str = "b"  # or "c"

    # None is no, unless a network comes with ERCOT's lists.
    only_listed: bool | None = None  # study and monitor only what the imported lists name
    ercot_rules: bool | None = None  # raise oversold limits, and skip outages that split the network
    skip: tuple[str, ...] = ()  # patterns of the names in a folder or zip that are not to be read
    allow_unmatched: bool = False  # go on without the listed limits and outages that cannot be applied
