"""Writes a case as ERCOT publishes a month: python tests/exchange/ercot_month.py CASE.json FOLDER [--published]

The case has numbers for bus ids, no projects, and the periods PeakWD, PeakWE and Off-peak of January 2028 (336, 160 and
248 hours). Nothing here uses the program's own writers.
"""

import csv
import json
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path

HOURS = {"PeakWD": 336, "PeakWE": 160, "Off-peak": 248}
DATES = "01/01/2028", "01/31/2028"
AUCTION = "2028.JAN.Monthly.Auction"
_HEDGE = {"obligation": "OBL", "option": "OPT"}


def point(case, location):
    """The name of a settlement point. To ERCOT a single bus is one too."""
    return location if any(hub["id"] == location for hub in case.get("hubs", ())) else f"N{location}_RN"


def circuits(case):
    """{line id: its circuit number between its two buses}"""
    uses = Counter()

    def number(line):
        uses[ends := frozenset((line["from"], line["to"]))] += 1
        return uses[ends]

    return {line["id"]: number(line) for line in case["lines"]}


def write_month(case, folder, *, published=False, name_rights=True):
    """`case` is a case file's JSON, with Decimals. `published` writes the public list of bids, which names nobody."""
    folder.mkdir(parents=True, exist_ok=True)

    def table(name, header, rows):
        with (folder / f"{AUCTION}.{name}.CSV").open("w", newline="", encoding="utf-8") as file:
            file.write(f"{header}\r\n")
            csv.writer(file).writerows(rows)

    numbers = circuits(case)
    device = {x["id"]: f"{x['from']} N{x['from']} {x['to']} N{x['to']} {numbers[x['id']]}" for x in case["lines"]}
    (folder / f"{AUCTION}.NetworkModel_PeakWD.RAW").write_text(_raw(case, numbers, device), encoding="ascii")
    outages = {f"S{x['id']}": [x["id"]] for x in case["lines"] if x.get("contingency", True)}
    outages |= {each["id"]: each["lines"] for each in case.get("contingencies", ())}
    table(
        "Contingencies",
        "Contingency,DeviceName,DeviceType,Action",
        ((name, device[line], "LINE", "OPEN") for name, lines in outages.items() for line in lines),
    )
    table(
        "MonitoredLinesAndTransformers",
        "DeviceName,DeviceType,BaseCaseRating,EmergencyRating,TimeOfUse",
        _ratings(case, device),
    )
    share = case["policy"].get("capacity_share", 1)
    table(
        "Non-ThermalConstraints",
        "Name, Limit, DeviceName, DeviceType, FlowDirection, Factor",
        (
            (
                each["id"],
                f" {each['limit_mw'] * share}",
                f" {device[line]}",
                " Line",
                " From-To" if by > 0 else " To-From",
                f" {abs(by)}",
            )
            for each in case.get("interfaces", ())
            for line, by in each["lines"].items()
        ),
    )
    rights = {right["id"]: right for right in case["existing_rights"]}
    hubs = {hub["id"]: hub["weights"] for hub in case.get("hubs", ())}
    used = {row[end] for row in (*rights.values(), *case["bids"]) for end in ("source", "sink")}
    name = {location: point(case, location) for location in used}
    hubs |= {name[bus["id"]]: {bus["id"]: 1} for bus in case["buses"] if bus["id"] in used}
    table(
        "SourcesAndSinks",
        "Name,PriceNode,BusName,ParticipationFactor",
        ((hub, f"N{bus}", f"{bus} N{bus}", weight) for hub, weights in hubs.items() for bus, weight in weights.items()),
    )
    table(
        "BaseLoading",
        "CRR_ID,AccountHolder,Source,Sink,HedgeType,TimeOfUse,MW,ShadowPricePerMWH",
        (
            (x["id"], x["participant"], name[x["source"]], name[x["sink"]], _hedge(x), block, x["mw"], "0.5")
            for x in rights.values()
            for block in x.get("periods", HOURS)
        ),
    )
    quotes = [(bid, "BUY") for bid in case["bids"]] + [(rights[x["right"]] | x, "SELL") for x in case["offers"]]
    if published:
        header = "Source,Sink,BidType,StartDate,EndDate,HedgeType,TimeOfUse,MW,BidPricePerMWH,ShadowPricePerMWH"
        rows = (
            (name[x["source"]], name[x["sink"]], side, *DATES, _hedge(x), _block(x), x["mw"], _hourly(x), 0)
            for x, side in quotes
        )
        table("AuctionBidsAndOffers", header, rows)
    else:
        header = "Bid ID,CRR ID,Account Holder,Source,Sink,MW,Price $/MWh,Time of Use,Buy/Sell,Hedge Type"
        rows = (
            (
                *(x["id"], x.get("right", "") * name_rights, x["participant"], name[x["source"]], name[x["sink"]]),
                *(x["mw"], _hourly(x), _block(x), side, _hedge(x), *DATES, ""),
            )
            for x, side in quotes
        )
        table("Bids", f"{header},Start Date,End Date,Description", rows)
    # No file of ERCOT's says who bears the uplift.
    table("Participants", "id,load_share", ((each["id"], each.get("load_share", "")) for each in case["participants"]))


def _hedge(row):
    return _HEDGE[row.get("type", "obligation")]


def _block(row):
    (block,) = row.get("periods", ["24-Hours"])
    return block


def _hourly(row):
    return f"{Decimal(row['price']) / sum(HOURS[block] for block in row.get('periods', HOURS)):f}"


def _ratings(case, device):
    """The share of capacity on offer is already in these."""
    share = case["policy"].get("capacity_share", 1)
    for period in case["periods"]:
        for line in case["lines"]:
            if (limit := period.get("limit_mw", {}).get(line["id"], line["limit_mw"])) is not None:
                emergency = period.get("emergency_mw", {}).get(line["id"], line.get("emergency_mw", limit))
                yield device[line["id"]], "Line", limit * share, emergency * share, period["id"]


def _raw(case, numbers, device):
    """Version 30, which does not state its version. Its ratings are not the auction's."""
    records = ["0, 100.0", "A MADE-UP MONTH", ""]
    for bus in (bus["id"] for bus in case["buses"]):
        records.append(f"{bus},'N{bus}',138.0,{3 if bus == case['reference_bus'] else 1},0.0,0.0,1,1,1.0,0.0,1")
    records += ["0 / END OF BUS DATA", "0 / END OF LOAD DATA", "0 / END OF GENERATOR DATA"]
    for line in case["lines"]:
        fields = f"{line['from']},{line['to']},'{numbers[line['id']]}',0.0,{line['reactance']},0.0,999.0,999.0,999.0"
        records.append(f"{fields},0.0,0.0,0.0,0.0,1,0.0,1,1.0 /*[{device[line['id']]}]*/")
    return "\n".join([*records, "0 / END OF BRANCH DATA", *["0"] * 12, ""])


if __name__ == "__main__":
    month = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"), parse_float=Decimal)
    write_month(month, Path(sys.argv[2]), published="--published" in sys.argv)
