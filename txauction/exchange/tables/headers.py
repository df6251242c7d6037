"""The headers and words by which markets and other programs name what a table holds."""

MONITORED = "monitored"  # a list of lines with their ratings, which is no table of the case

_DEVICE = "device name, device, line id, line name, branch, branch id, branch name, element, facility"
_RATING = "base case rating, rating, rate a, rate 1, cont rating, continuous rating, normal rating, rating a"
_LIMITS = {
    "limit_mw": f"limit, thermal limit, normal limit, {_RATING}, normal, mw, capacity",
    "emergency_mw": "emergency, emergency rating, rate b, rate 2, lte rating, rating b",
}
_ENDS = {
    "from": "from bus, f bus, from bus id, from bus number, from node, bus 0",
    "to": "to bus, t bus, to bus id, to bus number, to node, bus 1",
}
_CIRCUIT = {**_ENDS, "reactance": "x pu, reactance pu, br x, x", **_LIMITS}
_MEMBER = {"line": _DEVICE, **_ENDS, "circuit": "ckt, circuit id, ckt id", "device_type": "element type"}
_COMPANY = "participant, participant id, market participant, bidder, bidder id, account holder, holder, lse"
_DAYS = {
    "start": "start date, first day, begin date, from date, effective date, delivery start, valid from, effective from",
    "end": "end date, last day, to date, termination date, delivery end, valid to, valid until, effective to",
    "time_of_use": "tou, class type, peak type, class",
}
_TERM = {**_DAYS, "period": "calendar period, period type, month, season, term, strip, market name, year"}
_RIGHT = {
    "participant": _COMPANY + ", asset owner id, asset owner, participant name, bidder name, seller, company, owner",
    "source": "source pnode name, source pnode, source name, source bus, source node, source id, from, from bus, por",
    "sink": "sink pnode name, sink pnode, sink name, sink bus, sink node, sink id, to, to bus, pod",
    "mw": "quoted mw, bid mw, offer mw, requested mw, quantity mw, qty, volume, megawatts",
    "type": "hedge type, hedge, ftr type, crr type",
    "side": "buy/sell, b/s, trade type, bid type",
    **_TERM,
}
AWARDED_MW = "cleared mw, awarded mw, award mw, mw cleared, mw awarded, cleared quantity, awarded quantity"
_HELD = "crr id, ftr id, right id"
_QUOTE = {**_RIGHT, "price": "quoted price, bid price, offer price", "right": _HELD, "rejected": "rejection reason"}

# Besides each field's key and label. Where a file has several of them, the first listed is read.
HEADERS = {
    "buses": {
        "id": "bus id, bus, bus number, bus no, bus i, number, node, node id",
        "name": "bus name, substation",
        "kv": "base kv, nominal kv, voltage kv",
        "x": "longitude, lng, lon",
        "latitude": "lat",
    },
    "hubs": {
        "id": "hub, hub id, hub name, name, settlement point",
        "bus": "bus id, bus number, bus name, node, pnode name",
        "weight": "participation factor, distribution factor, weighting factor, factor, share",
    },
    "lines": {
        "id": "line id, line, uid, branch id, branch",
        "name": "line name, device name",
        "length_miles": "miles, length mi",
        "tap": "tr ratio, ratio",
        "in_service": "br status, status",
        **_CIRCUIT,
    },
    "links": {
        "id": "link id, link, link name, name",
        **_ENDS,
        "limit_mw": f"limit, forward limit, forward mw, {_RATING}, mw, capacity",
        "reverse_mw": "reverse, reverse limit, reverse rating, reverse capacity, backward limit",
        "scheduled_mw": "schedule, scheduled, scheduled flow, setpoint",
    },
    MONITORED: {**_MEMBER, "line": f"{_DEVICE}, id, name", **_LIMITS, **_TERM},
    "interfaces": {
        "id": "interface id, interface, interface name, name",
        "direction": "flow direction",
        "factor": "coefficient, weight",
        **_MEMBER,
    },
    "contingencies": {"id": "contingency, contingency id, contingency name, name, label", **_MEMBER},
    "periods": {"id": "period, period id, name", "lines_out": "outages", **_DAYS},
    "projects": {
        "id": "project id, project, project name, name",
        "costs": "cost, construction cost, total cost",
        "periods": "period",
        "link_limit_mw": "link mw, link capacity, link rating",
        "link_reverse_mw": "link reverse",
        "replaces": "replaced lines, lines replaced",
        **_CIRCUIT,
    },
    "participants": {
        "id": _COMPANY + ", short name, code",
        "name": "participant name, bidder name, company, company name, full name, legal name",
        "load_share": "load ratio share, share, load",
        "credit_limit": "credit, available credit",
        "contact": "contact name, contact person",
        "email": "email address",
        "address": "postal address",
    },
    "existing_rights": {
        "id": f"{_HELD}, right",
        **_RIGHT,
        "mw": f"{AWARDED_MW}, held mw, {_RIGHT['mw']}",
        "right": "original crr id, original ftr id, original id",
    },
    "requirements": {"id": "requirement id, requirement", "kind": "type", **_RIGHT},
    "bids": {
        "id": "bid id, bid number, bid no, quote id",
        **_QUOTE,
        "minimum_mw": "min mw, min qty, min quantity, minimum qty, minimum quantity",
        "all_or_none": "all or nothing, aon",
    },
    "offers": {"id": "offer id, bid id, offer number, quote id", **_QUOTE},
    "additional_costs": {"id": "cost id, description, name", "amount": "cost"},
}

# These may as well be a flow or a peak demand, so they are trusted only when no other figures could be meant.
VAGUE = {"limit_mw": ("mw", "capacity"), "load_share": ("load", "share")}

# Figures that no field of an auction could be, by the last word of their header, unless another word is OF_A_FIELD.
LABELS = {  # and these only if they are whole numbers
    *("id", "uid", "no", "number", "index", "row", "code", "ckt", "circuit", "area", "zone", "owner", "year", "date"),
    *("phone", "telephone", "tel", "mobile", "fax", "zip", "postcode", "duns", "account", "circuits"),
}
MEASURES = {
    *("kv", "voltage", "resistance", "charging", "susceptance", "length", "miles", "km"),
    *("angle", "angmin", "angmax", "shift", "lat", "latitude", "lon", "lng", "longitude"),
}
OF_TERMS = {"month", "period", "season", "quarter", "year", "week", "term", "strip", "block", "tou", "delivery"}
SYMBOLS = {"r", "b", "g", "brr", "brb", "rpu", "bpu", "gpu"}  # as the whole header
OF_A_FIELD = {
    *("rate", "rating", "limit", "share", "weight", "factor", "percent", "pct", "credit", "hours", "mw", "mva"),
    *("of", "by", "per", "in", "at", "for"),  # "Load by zone" is no zone
}


def _meaning(words: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, spellings in words.items() for word in spellings.split()}


ALL_HOURS = "24-hour"
ERCOTS_BLOCKS = {"peakwd", "peakwe", "5x16", "2x16", "7x8"}  # beside these, off-peak is nights only
# {a column's meaning: {a cell's letters and digits: what it says}}
WORDS = {
    "side": _meaning({"buy": "buy b bid purchase bought", "sell": "sell s offer sale sold selloffer"}),
    "type": _meaning(
        {"obligation": "obl obligation ptpobl ptpobligation", "option": "opt option ptpopt ptpoption"},
    ),
    "direction": _meaning({"From-To": "fromto forward ft", "To-From": "tofrom reverse backward tf"}),
    "time_of_use": _meaning(
        {
            "PeakWD": "peakwd 5x16",
            "PeakWE": "peakwe 2x16",
            "Off-peak": "offpeak offpk off 7x8",
            "Peak": "peak onpeak onpk on",
            "WkndOnPeak": "wkndonpeak",
            "DailyOffPeak": "dailyoffpeak",
            ALL_HOURS: "24h 24hr 24hrs 24hour 24hours 7x24 atc allhours",
        }
    ),
}
