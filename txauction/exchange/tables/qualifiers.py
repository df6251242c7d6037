"""What a file says beside the columns that are read, and that would give their figures another meaning."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import QUOTES, RIGHTS, is_per_mw, is_per_mwh, squeezed, targets_of
from txauction.exchange.tables.headers import MONITORED
from txauction.exchange.tables.layout import IGNORE
from txauction.exchange.tables.rows_and_faults import TableReading
from txauction.exchange.tables.sheets import text_of
from txauction.model.problems import Remedy, quoted


class _Qualifier(NamedTuple):
    tables: Sequence[str]
    header: str  # a pattern for its letters and digits
    telling: str  # and one for a cell that changes what its row means
    cure: str


_YES = "y|yes|true|1|x"
_NO = "n|no|false|0"
_NOT_ZERO = r".*[1-9].*"
_NOT_ONE = r"(?!1(\.0*)?$)[\d.]+"
_VOID = "withdrawn|cancell?ed|deleted|void(ed)?|invalid|rejected|expired|superseded"
_OF_A_PART = "(ownership|owned|held)?(share|percent|pct)|ownership|(mw|price)?(multiplier|scale)"
_CIRCUITS = ("lines", "projects")
_OUT = "say which lines are in service in a column `status`, of 1 and 0"
_PARTLY_FILLED = "delete the row, since any part of an offer may be sold"
_NO_DC = "delete the row, since a DC link is no AC line; give it in a table of links, or in a project's link columns"
_TO_PER_UNIT = "convert the reactances to per unit and the limits to MW"
_IN_EVERY_STATE = "delete the row, since a limit cannot be tied to one outage"
_DC = re.compile(r"(.*\W)?((hv|mt|vsc|lcc)?dc(line|link|tie)?|vsc|lcc|direct current|back.to.back)(\W.*)?|link")
_OF_A_KIND = re.compile(".*(type|kind|carrier|technology|tech|category|class|current)|acdc|dcac")
_UNITS_IN_TITLES = {
    "reactance": ("pu", r"\bohms?\b|ω"),
    "mw": ("mw", r"(?<!/)\b[kg]w\b"),
    "limit_mw": ("mw", r"\b([kg]w|kva|amps|amperes)\b"),
}
_QUALIFIERS = (
    _Qualifier(RIGHTS, ".*(status|state|action)", _VOID, "delete the rows that no longer stand"),
    _Qualifier(RIGHTS, f"(is)?({_VOID})", _YES, "delete the rows that no longer stand"),
    _Qualifier(RIGHTS, "(is)?opt(ion)?(flag)?", _YES, "write OBL or OPT in a column `type`"),
    _Qualifier(RIGHTS, "(is)?obl(igation)?(flag)?", _NO, "write OBL or OPT in a column `type`"),
    _Qualifier(("bids",), "(is)?(sell|sale|offer)(flag)?", _YES, "write BUY or SELL in a column `side`"),
    _Qualifier(("bids",), "(is)?buy(flag)?", _NO, "write BUY or SELL in a column `side`"),
    _Qualifier(("offers",), "min(imum)?(mw|qty|quantity)", _NOT_ZERO, _PARTLY_FILLED),
    _Qualifier(("offers",), "allorno(ne|thing)|aon", _YES, _PARTLY_FILLED),
    _Qualifier(("existing_rights",), "(remaining|net|sold)mw|mw(remaining|sold)", _NOT_ZERO, "give only what is held"),
    _Qualifier(RIGHTS, _OF_A_PART, r"(?!(1|100)(\.0*)?%?$)[\d.,]+%?", "apply it to the figures that it scales"),
    _Qualifier(RIGHTS, ".*(units?|uom)", r".*\b[kg]wh?\b.*", "convert the figures to MW and $/MW"),
    _Qualifier((*QUOTES, "projects"), "currency|ccy", r"(?!usd$|us\$$|\$$|.*dollar).+", "convert the figures to $"),
    _Qualifier(("lines",), "(is)?(closed|online|active|energi[sz]ed)|.*state", f"{_NO}|open|out|off", _OUT),
    _Qualifier(("lines",), "(is)?(open|offline|out|outofservice)", _YES, _OUT),
    _Qualifier(_CIRCUITS, "(is)?(hv)?dc(line|link)?(flag)?", f"{_YES}|t", _NO_DC),
    _Qualifier(_CIRCUITS, "(is)?ac(line)?(flag)?", f"{_NO}|f", _NO_DC),
    _Qualifier(_CIRCUITS, ".*(units?|uom|basis)", r".*(ohm|ω|%|percent|\b(k?a|amp\w*|[kg]w|kva)\b).*", _TO_PER_UNIT),
    _Qualifier(
        (MONITORED, "interfaces"), ".*(units?|uom)", r".*\b(k?a|amp\w*|[kg]w|kva)\b.*", "convert the limits to MW"
    ),
    _Qualifier(
        (MONITORED, "interfaces", "contingencies"),
        "(winding|wnd)(no|number)?",
        _NOT_ZERO,
        "name the winding by its line's id, which ends in -w1, -w2 or -w3",
    ),
    _Qualifier((MONITORED, "interfaces"), "contingency(name|id)?", r"(?!base ?case$|none$).+", _IN_EVERY_STATE),
    _Qualifier(("lines",), "(num|numberof|noof)?(circuits|parallel)", _NOT_ONE, "give each circuit a row"),
    _Qualifier(_CIRCUITS, "basemva|mvabase|sbase", r"(?!100(\.0*)?$)[\d.]+", "put the reactances on one base"),
    _Qualifier(("projects",), "(max|maximum)?(circuits|steps)", _NOT_ONE, "list a total cost for each step"),
    _Qualifier(
        ("interfaces",),
        "(reverse|backward|negative|lower|min(imum)?)(limit|rating)?(mw)?|limit(reverse|min)(mw)?",
        r".*\d.*",
        "an interface holds one way, so add another with the opposite factors",
    ),
    _Qualifier(("interfaces",), "sign|reversed?", "-|-1|y|yes|true", "give the member a factor of -1"),
    _Qualifier(("participants",), "(is)?suspended", _YES, "write active or suspended in a column `status`"),
    _Qualifier(("participants",), "(is)?active", _NO, "write active or suspended in a column `status`"),
)


def check_qualifiers(reading: TableReading, options: ImportOptions) -> None:
    layout = reading.layout
    faulty = dict(layout.faults)
    unread = [index for index, meaning in enumerate(layout.meanings) if meaning is None and index not in faulty]
    for index in unread:
        for each in _QUALIFIERS:
            of_links = each.cure == _NO_DC and "link_from" in layout.columns
            if (
                reading.table in each.tables
                and not of_links
                and re.fullmatch(each.header, squeezed(layout.headers[index]))
            ):
                _refuse_first(reading, index, each.telling, Remedy(each.cure))
    if reading.table in QUOTES:
        _check_price_unit(reading, unread, options)
    if reading.table in _CIRCUITS:
        _refuse_direct_current(reading)
    if "side" in targets_of(reading.table) and "side" not in layout.columns:
        _ask_about_initials(reading, unread)
    _check_titles_for_units(reading)


def _ask_about_initials(reading: TableReading, unread: list[int]) -> None:
    """B and S may be buy and sell under any header, but two letters are too little to go by."""
    for index in unread:
        for said in ({text.upper() for text in sample} for sample in reading.samples(index)):
            if "S" in said and said <= {"B", "S"} and reading.table != "offers":
                _refuse_first(
                    reading, index, "s", Remedy("if it means sell, say so", reading.layout.choice("side", index))
                )
                break


def _refuse_direct_current(reading: TableReading) -> None:
    """A column of kinds that says DC cannot be passed over, even on request. Any other may only happen to say so."""
    layout = reading.layout
    links = reading.cells(layout.columns["link_from"]) if "link_from" in layout.columns else None
    for index, meaning in enumerate(layout.meanings):
        of_kinds = bool(_OF_A_KIND.fullmatch(squeezed(layout.headers[index])))
        if meaning is not None and not (meaning == IGNORE and of_kinds):
            continue
        cells = reading.cells(index)
        marked = {cell for cell in set(cells) if _DC.fullmatch(text_of(cell)[:100].lower().replace("_", " "))}
        remedies = [Remedy(_NO_DC)]
        if not of_kinds:
            remedies.append(Remedy("ignore the column", layout.choice(IGNORE, index)))
        for row, cell in enumerate(cells if marked else ()):
            if cell in marked and not (links and text_of(links[row])):
                reading.fault(row, index, f"says {quoted(text_of(cell))}", *remedies)


def _check_titles_for_units(reading: TableReading) -> None:
    """A title may give the unit of a column whose own header has none."""
    layout = reading.layout
    titles = " ".join(text_of(cell).lower() for row in reading.sheet.rows[: max(layout.start - 1, 0)] for cell in row)
    for key, (own_unit, others) in _UNITS_IN_TITLES.items():
        index = layout.columns.get(key)
        if (
            index is not None
            and own_unit not in squeezed(layout.headers[index])
            and (other := re.search(others, titles))
        ):
            unit = targets_of(reading.table)[key].field.unit
            remedy = Remedy(f"give the figures in {unit}, and say so in the header")
            layout.fault(index, f"has no unit, but a title speaks of {other[0]}", remedy)


def _refuse_first(reading: TableReading, index: int, telling: str, cure: Remedy) -> None:
    cells = reading.cells(index)
    for cell in dict.fromkeys(cells):
        if re.fullmatch(telling, text_of(cell)[:100].lower()):
            said = f"says {quoted(text_of(cell))} in row {reading.numbers[cells.index(cell)]}, but is not read"
            go_on = Remedy("go on without it", reading.layout.choice(IGNORE, index))
            reading.layout.fault(index, said, cure, go_on)
            return


def _check_price_unit(reading: TableReading, unread: list[int], options: ImportOptions) -> None:
    """A price per MWh that is taken as one per MW is hundreds of times too low."""
    layout = reading.layout
    prices = [index for key, index in layout.columns.items() if key.startswith("price")]
    if not prices or is_per_mw(layout.headers[prices[0]]):
        return
    hourly = options.per_mwh or options.hours or is_per_mwh(layout.headers[prices[0]])
    cure = Remedy("if the prices are per MWh, say so", "--per-mwh or --hours")
    dated = layout.columns.keys() & {"start", "period", "periods", "time_of_use"}
    for index in unread:
        header = squeezed(layout.headers[index])
        if re.fullmatch(".*(units?|uom|basis)", header):
            if hourly:
                _refuse_first(reading, index, r".*(/|per )\s*mw", Remedy("give every price one unit"))
            else:
                _refuse_first(reading, index, ".*mwh.*", cure)
        elif re.fullmatch("(?!24).*(hours|hrs).*|duration", header) and not (hourly and dated):
            given = re.escape(f"{options.hours.normalize():f}") if options.hours else "0"
            advice = Remedy("give each row a period with its hours") if hourly else cure
            _refuse_first(reading, index, rf"(?!{given}(\.0*)?$)\d.*", advice)
    above = (*reading.sheet.rows[: max(layout.start - 1, 0)], reading.units)
    titles = (text_of(cell) for row in above for cell in row)
    if hourly and is_per_mw("".join(f"({text_of(unit).strip('()[]')})" for unit in reading.units[prices[0] :][:1])):
        layout.fault(prices[0], "is per MW by the row of units, so it takes no hours", Remedy("", cure.option))
    if not hourly and any(re.search(r"(/|\bper )\s*mwh", title.lower()) for title in titles):
        layout.fault(prices[0], "has no unit, but a title says per MWh", cure, Remedy("else head it Price $/MW"))
