"""Small seeded auctions that mix links, rebuilds, minimum awards and credit limits with all the rest."""

import random

from tests.clearing.brute_links import LinkedBruteForce
from tests.clearing.random_cases import random_market


def random_linked(seed, buses=None, projects=None, security=None):
    """Its existing rights fit with the links at their schedule."""
    rng = random.Random(f"links {seed}")
    case = random_market(seed, buses, projects, security)
    places = [each["id"] for each in case["buses"] + case["hubs"]]
    lines, periods = [line["id"] for line in case["lines"]], case["periods"]

    def sometimes(chance, **fields):
        return fields if rng.random() < chance else {}

    def link():
        ends = dict(zip(("from", "to"), rng.sample(places, 2), strict=True))
        figures = {"limit_mw": rng.choice([15, 30, 60])} | sometimes(0.4, reverse_mw=rng.choice([0, 0, 20]))
        return ends | figures | sometimes(0.3, contingency=False)

    case["links"] = [
        {"id": f"DC{n}"} | link() | sometimes(0.4, scheduled_mw=10) for n in range(rng.choice([0, 1, 1, 2]))
    ]
    for period in periods if case["links"] else ():
        period |= sometimes(0.15, links_out=["DC0"]) | sometimes(0.2, scheduled_mw={"DC0": rng.choice([-5, 80])})
    counted = {name for interface in case["interfaces"] for name in interface["lines"]}
    for project in case["projects"]:
        if rng.random() < 0.4:
            project["link"] = link()
            if project["id"] not in counted and rng.random() < 0.8:
                project.pop("circuit", None)
        project |= sometimes(0.4, replaces=rng.sample(lines, min(len(lines), rng.choice([1, 1, 2]))))
        if periods:
            project |= sometimes(0.3, construction_outages={rng.choice(periods)["id"]: [rng.choice(lines)]})
        project["costs"] = [cost / rng.choice([1, 4]) for cost in project["costs"]]

    if rng.random() < 0.6:
        for bid in rng.sample(case["bids"], min(len(case["bids"]), rng.randint(1, 3))):
            bid["minimum_mw"] = bid["mw"] // rng.choice([1, 1, 2, 3])
    if rng.random() < 0.5:
        price = max(abs(bid["price"]) for bid in case["bids"])
        case["policy"] |= {"credit": "limit-awards"} | sometimes(0.4, credit_adder=price // 10)
        for participant in case["participants"]:
            participant |= sometimes(0.7, credit_limit=price * rng.choice([0, 5, 15, 40]))

    while case["existing_rights"] and (brute := LinkedBruteForce(case)).excess({}, brute.scheduled) > 1e-9:
        gone = case["existing_rights"].pop()
        case["offers"] = [offer for offer in case["offers"] if offer["right"] != gone["id"]]
    return case
