"""Small seeded auctions that use every feature of the case format."""

import random

from tests.clearing.brute_force import BruteForce


def random_case(seed, buses=None, projects=None, security=None):
    rng = random.Random(seed)
    names = [f"N{index}" for index in range(buses or rng.randint(3, 7))]
    money = rng.choice([1e3, 1e5, 1e5, 1e7])
    secure = (security or rng.choice(["base", "n-1", "n-1"])) == "n-1"
    joined = names[: len(names) - rng.choice([0, 0, 0, 1, 2])] if len(names) > 3 else names

    def circuit(one, other):
        fields = {"from": one, "to": other, "reactance": round(rng.uniform(0.05, 0.4), 3)}
        fields["limit_mw"] = None if rng.random() < 0.12 else rng.choice([40, 60, 80, 100, 150])
        if rng.random() < 0.5:
            fields["emergency_mw"] = (fields["limit_mw"] or 100) * rng.choice([0.9, 1.25, 1.5])
        return fields | ({"contingency": False} if rng.random() < 0.15 else {})

    pairs = [(joined[index - 1], joined[index]) for index in range(rng.random() < 0.2, len(joined))]
    pairs += [rng.sample(joined, 2) for _ in range(rng.randint(0, 1 + len(joined) // 2))]
    if len(names) - len(joined) == 2 and rng.random() < 0.5:
        pairs.append(names[-2:])
    lines = [{"id": f"L{index}", **circuit(*pair)} for index, pair in enumerate(pairs)]
    if rng.random() < 0.2:
        rng.choice(lines)["reactance"] = -round(rng.uniform(0.011, 0.03), 4)

    candidates = []
    for index in range(projects or rng.randint(1, 4)):
        first = rng.randint(10, 80) * money
        project = {"id": f"P{index}", "costs": [first, first * rng.choice([1.4, 2, 2.5])][: rng.randint(1, 2)]}
        if rng.random() < 0.8:
            apart = [name for name in names if name not in joined]
            ends = rng.choice(
                [rng.choice(pairs), rng.sample(names, 2), *([name, rng.choice(joined)] for name in apart)]
            )
            project["circuit"] = circuit(*ends)
        if "circuit" not in project or rng.random() < 0.15:
            project["raises"] = {rng.choice(lines)["id"]: rng.choice([20, 50])}
        candidates.append(project | ({"group": "G"} if rng.random() < 0.25 else {}))

    interfaces = []
    if rng.random() < 0.3:
        members = [each["id"] for each in lines + [each for each in candidates if "circuit" in each]]
        factors = {name: rng.choice([1, -1, 0.5]) for name in rng.sample(members, 2)}
        interfaces.append({"id": "I", "limit_mw": 50, "lines": factors, "injections": {rng.choice(names): 0.5}})
        rng.choice(candidates).setdefault("raises", {})["I"] = 30

    hubs = [{"id": f"H{i}", "weights": {bus: rng.randint(1, 4) for bus in rng.sample(joined, 2)}} for i in range(2)]

    def right(name, places, most):
        source, sink = rng.sample([*places, "H0", "H1"], 2)
        return {"id": name, "participant": rng.choice("AB"), "source": source, "sink": sink, "mw": rng.randint(5, most)}

    policy = {
        "security": "n-1" if secure else "base",
        "delta": rng.choice([None, 0, 0.1, 0.25, 1]),
        "cut": rng.choice(["one-sided", "two-sided"]),
        "pay_opportunity_cost": rng.random() < 0.5,
        "surplus_to": rng.choice(["load", "payers"]),
    }
    if rng.random() < 0.25:
        policy["bus_delta"] = {rng.choice(names): rng.choice([None, 0.05])}
    if rng.random() < 0.15:
        policy["reserve_price"] = 0.3 * money
    if rng.random() < 0.1:
        policy["fixed_plan"] = {rng.choice(candidates)["id"]: 1}
    bids = [right(f"B{i}", names, 120) | {"price": rng.randint(-3, 20) * money / 10} for i in range(rng.randint(0, 7))]
    if bids and rng.random() < 0.3:
        bids.append(bids[0] | {"id": "twin", "mw": 35})
    case = {
        "format": "txauction-case/1",
        "name": f"random {seed}",
        "reference_bus": rng.choice(names),
        "buses": [{"id": name} for name in names],
        "hubs": hubs,
        "lines": lines,
        "interfaces": interfaces,
        "projects": candidates,
        "participants": [{"id": "A", "load_share": 2}, {"id": "B", "load_share": 1}],
        "existing_rights": [],
        "requirements": [right(f"R{i}", names, 60) | {"kind": "policy"} for i in range(rng.randint(not bids, 2))],
        "bids": bids,
        "policy": policy,
    }
    for index in range(4):
        case["existing_rights"].append(right(f"E{index}", joined, 70))
        if BruteForce(case).excess({}, 0) > 1e-9:
            case["existing_rights"].pop()
    return case


def random_market(seed, buses=None, projects=None, security=None):
    """A random case that also mixes periods, options, offers, outage lists, capacity shares and oversold rights.

    Its existing rights fit, once any limits are raised. One in four has no projects, unless `projects` says how many.
    """
    rng = random.Random(f"market {seed}")
    count = rng.choice([0, 1, 2, 3]) if projects is None else projects
    case = random_case(seed, buses or rng.randint(3, 6), count or 1, security)
    policy, lines = case["policy"], [line["id"] for line in case["lines"]]
    money = case["projects"][0]["costs"][0] // 40
    if not count:
        case["projects"] = []
        policy.pop("fixed_plan", None)
        for interface in case["interfaces"]:
            interface["lines"] = {name: factor for name, factor in interface["lines"].items() if name in lines}
    places = [each["id"] for each in case["buses"] + case["hubs"]]
    periods = ["Peak", "Night", "Winter"][: rng.choice([0, 1, 2, 2, 3])]

    def sometimes(chance, **fields):
        return fields if rng.random() < chance else {}

    def some_of(names):
        return sometimes(0.6, periods=sorted(rng.sample(names, rng.randint(1, len(names))))) if names else {}

    def right(name, most):
        source, sink = rng.sample(places, 2)
        terms = {
            "id": name,
            "participant": rng.choice("AB"),
            "source": source,
            "sink": sink,
            "mw": rng.randint(5, most),
        }
        return terms | sometimes(0.5, type="option") | some_of(periods)

    case["periods"] = [
        {"id": name, "hours": rng.choice([160, 248, 336])}
        | sometimes(0.25, capacity_share=rng.choice([0.5, 0.8, 1]))
        | sometimes(0.25, lines_out=[rng.choice(lines)])
        | sometimes(
            0.4, limit_mw={rng.choice(lines + [each["id"] for each in case["interfaces"]]): rng.choice([30, 90])}
        )
        | sometimes(0.25, emergency_mw={rng.choice(lines): rng.choice([50, 120])})
        for name in periods
    ]
    case["contingencies"] = [
        {"id": f"K{index}", "lines": rng.sample(lines, min(len(lines), rng.choice([1, 2, 2, 3])))}
        for index in range(rng.choice([0, 1, 1, 2]))
    ]
    policy |= sometimes(0.4, capacity_share=rng.choice([0.6, 0.9]))
    policy |= sometimes(0.4, oversold="raise-limits") | sometimes(0.6, islanding="skip")
    for each in case["projects"] + case["requirements"]:
        each |= some_of(periods) if rng.random() < 0.6 else {}
    for each in case["requirements"]:
        each["mw"] = 1 + each["mw"] // 3
    case["requirements"] = case["requirements"][: rng.choice([0, 1, 2])]

    case["existing_rights"], case["offers"] = [], []
    for index in range(5):
        case["existing_rights"].append(held := right(f"E{index}", 70))
        if BruteForce(case).excess({}, 0) > 1e-9:
            case["existing_rights"].pop()
            continue
        for part in range(rng.choice([0, 1, 1, 2])):
            price = rng.randint(0 if "type" in held else -5, 15) * money / 10
            offer = {
                "id": f"S{index}/{part}",
                "right": held["id"],
                "mw": rng.randint(1, held["mw"] // 2),
                "price": price,
            }
            case["offers"].append(offer | some_of(held.get("periods", periods)) | sometimes(0.05, rejected="Late"))

    case["bids"] = []
    for index in range(rng.randint(2, 8)):
        bid = right(f"B{index}", 120) | sometimes(0.05, rejected="Late")
        if (others := case["existing_rights"] + case["bids"]) and rng.random() < 0.3:
            bid |= {key: value for key, value in rng.choice(others).items() if key in ("source", "sink", "type")}
        case["bids"].append(bid | {"price": rng.randint(0 if "type" in bid else -3, 20) * money / 10})
    if rng.random() < 0.2:
        case["bids"].append(case["bids"][0] | {"id": "twin", "mw": 35})
    return case


def shuffled(case, seed):
    rng = random.Random(seed)

    def shuffle(value):
        if isinstance(value, dict):
            return {key: shuffle(value[key]) for key in rng.sample(list(value), len(value))}
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return [shuffle(each) for each in rng.sample(value, len(value))]
        return value

    return shuffle(case)
