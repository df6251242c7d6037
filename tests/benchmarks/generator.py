"""Write a synthetic expansion auction on a public network.

python -m tests.benchmarks.generator MATPOWER_FILE BIDS PROJECTS SEED > case.json

A conventional N-1 auction first subscribes the existing network. New bids then meet candidate projects on the lines
that limit them. It uses nothing of txauction's, so a change to the solver cannot change the auctions.
"""

import json
import re
import sys
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

EMERGENCY = 1.2  # times the normal limit
LOAD = [
    {"id": "LSE-A", "name": "Load-serving entity A", "load_share": 2},
    {"id": "LSE-B", "name": "Load-serving entity B", "load_share": 1},
]


def matpower_tables(path):
    text = re.sub(r"%.*", "", Path(path).read_text(encoding="utf-8"))

    def table(name):
        rows = re.search(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.DOTALL)[1].split(";")
        return np.array([[float(cell) for cell in row.split()] for row in rows if row.strip()])

    return table("bus"), table("gen"), table("branch")


class Grid:
    def __init__(self, buses, ends, reactance):
        incidence = np.zeros((len(ends), buses))
        incidence[range(len(ends)), ends[:, 0]] = 1
        incidence[range(len(ends)), ends[:, 1]] = -1
        flows = sparse.csr_matrix(incidence / reactance[:, None])
        self.ptdf = flows @ np.linalg.inv(incidence.T @ flows + 1 / buses)
        transfers = self.ptdf[:, ends[:, 0]] - self.ptdf[:, ends[:, 1]]
        elsewhere = 1 - np.diag(transfers)
        self.can_be_lost = np.abs(elsewhere) > 1e-7  # without splitting the network
        self.lodf = np.where(self.can_be_lost, transfers / np.where(self.can_be_lost, elsewhere, 1), 0)
        np.fill_diagonal(self.lodf, 0)

    def overloads(self, injections, limit):
        """Each as (loading, line, its row of factors, its limit), the worst first."""
        flow = self.ptdf @ injections
        after = flow[:, None] + self.lodf * flow
        lost = np.abs(after).argmax(axis=1)
        worst = after[range(len(flow)), lost]
        found = []
        for line in np.flatnonzero(np.abs(flow) > limit + 1e-4):
            found.append((abs(flow[line]) / limit[line], line, self.ptdf[line] * np.sign(flow[line]), limit[line]))
        for line in np.flatnonzero(np.abs(worst) > EMERGENCY * limit + 1e-4):
            row = (self.ptdf[line] + self.lodf[line, lost[line]] * self.ptdf[lost[line]]) * np.sign(worst[line])
            found.append((abs(worst[line]) / limit[line] / EMERGENCY, line, row, EMERGENCY * limit[line]))
        return sorted(found, key=lambda each: -each[0])

    def auction(self, columns, price, mw, held, limit):
        """A conventional N-1 auction by constraint generation: the awards, and each line's shadow price."""
        buses, awards = len(held), mw.copy()
        rows, room, lines, shadow_prices = [], [], [], []
        while overloads := self.overloads(held + columns @ awards, limit):
            for _, line, row, most in overloads[:150]:
                rows.append(row)
                room.append(most - row @ held)
                lines.append(line)
            solved = linprog(
                np.append(-price / 1e5, np.zeros(buses)),
                sparse.hstack([sparse.csr_matrix((len(rows), len(mw))), sparse.csr_matrix(np.array(rows))]),
                room,
                sparse.hstack([columns, -sparse.eye(buses)]),
                np.zeros(buses),
                [(0, each) for each in mw] + [(None, None)] * buses,
            )
            awards, shadow_prices = solved.x[: len(mw)], -solved.ineqlin.marginals * 1e5
        return awards, np.bincount(np.array(lines, int), shadow_prices, len(limit))


def generate(tables, bid_count, project_count, seed):
    """`tables` are MATPOWER's bus, gen and branch."""
    rng = np.random.default_rng(seed)
    bus, gen, branch = tables
    branch = branch[branch[:, 10] > 0]
    ids = [str(int(number)) for number in bus[:, 0]]
    count, index = len(ids), {int(number): place for place, number in enumerate(bus[:, 0])}
    ends = np.array([[index[int(one)], index[int(other)]] for one, other in branch[:, :2]])
    reactance = (branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8])).round(6)
    limit, grid = branch[:, 5].round(), Grid(count, ends, reactance)
    capacity = np.bincount([index[int(number)] for number in gen[:, 0]], gen[:, 8], count)
    load = np.maximum(bus[:, 2], 0)
    hubs = {
        f"ZONE-{int(area)}": {ids[i]: round(load[i], 1) for i in np.flatnonzero((bus[:, 6] == area) & (load > 0.1))}
        for area in np.unique(bus[load > 0.1, 6])
    }
    places, zone_load = ids + list(hubs), np.array([sum(weights.values()) for weights in hubs.values()])
    shares = [[weights.get(name, 0) / sum(weights.values()) for weights in hubs.values()] for name in ids]
    injections = sparse.hstack([sparse.eye(count), sparse.csr_matrix(shares)]).tocsc()

    def draw(bids, total_mw):
        """From generation, to a zone or a load."""
        source = rng.choice(count, bids, p=capacity / capacity.sum())
        to_zone = rng.random(bids) < 0.5
        zone = count + rng.choice(len(hubs), bids, p=zone_load / zone_load.sum())
        sink = np.where(to_zone, zone, rng.choice(count, bids, p=load / load.sum()))
        sink = np.where(source == sink, count, sink)
        mw = np.maximum(rng.lognormal(0, 0.6, bids) * total_mw / bids / 1.2, 0.5).round(1)
        price = (rng.lognormal(0, 0.5, bids) * 1.5e5).round(-2)
        paths = [{"source": places[one], "sink": places[other]} for one, other in zip(source, sink, strict=True)]
        return paths, injections[:, source] - injections[:, sink], price, mw

    paths, columns, price, mw = draw(min(bid_count, 2000), 2 * load.sum())
    owned = np.floor(grid.auction(columns, price, mw, np.zeros(count), limit)[0] * 0.995 * 1000) / 1000
    held = columns @ owned
    existing = [
        {"id": f"E{k + 1}", "participant": "LSE-A", **paths[k], "mw": owned[k]} for k in np.flatnonzero(owned > 0)
    ]

    # A planner's screen: relieve the dearest lines, then look again.
    paths, columns, price, mw = draw(bid_count, 0.6 * load.sum())
    picked, relieved = [], limit.copy()
    while len(picked) < project_count:
        worth = grid.auction(columns, price, mw, held, relieved)[1] * limit
        worth[picked] = -1
        dearest = list(
            np.argsort(-worth, kind="stable")[: min(max(2, project_count // 4), project_count - len(picked))]
        )
        picked += dearest
        relieved[dearest] *= 2

    def circuit(line):
        ratings = {"limit_mw": limit[line], "emergency_mw": round(EMERGENCY * limit[line], 1)}
        return {"from": ids[ends[line, 0]], "to": ids[ends[line, 1]], "reactance": reactance[line], **ratings}

    projects = []
    for number, line in enumerate(picked):
        cost, name = round(limit[line] * rng.uniform(2e4, 9e4), -4), f"L{line + 1}"
        if number % 4 == 3:
            raises = {name: round(0.3 * limit[line])}
            projects.append({"id": f"UPRATE-{name}", "raises": raises, "costs": [round(0.4 * cost, -4)]})
        else:
            projects.append({"id": f"NEW-{name}", "circuit": circuit(line), "costs": [cost, 1.5 * cost]})

    bidders = [f"Bidder-{k + 1:02}" for k in range(min(40, max(4, bid_count // 12)))]
    return {
        "format": "txauction-case/1",
        "name": "auction",
        "reference_bus": ids[int(np.argmax(bus[:, 1] == 3))],
        "buses": [{"id": name} for name in ids],
        "participants": LOAD + [{"id": name, "name": name.replace("-", " ")} for name in bidders],
        "hubs": [{"id": name, "weights": weights} for name, weights in hubs.items()],
        "lines": [
            {"id": f"L{line + 1}", **circuit(line), **({} if grid.can_be_lost[line] else {"contingency": False})}
            for line in range(len(ends))
        ],
        "projects": projects,
        "existing_rights": existing,
        "bids": [
            {
                "id": f"B{k + 1}",
                "participant": bidders[rng.integers(len(bidders))],
                **path,
                "mw": mw[k],
                "price": price[k],
            }
            for k, path in enumerate(paths)
        ],
        "policy": {"security": "n-1", "delta": 0.25},
    }


if __name__ == "__main__":
    json.dump(generate(matpower_tables(sys.argv[1]), *map(int, sys.argv[2:5])), sys.stdout)
