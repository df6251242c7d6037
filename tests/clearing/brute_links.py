"""The enumeration, with links, rebuilds, minimum awards and credit limits. It shares no code with the solver either.

Each link's flow is one more entry after the buses, which has no price and no δ.
"""

import itertools

import numpy as np

from tests.clearing.brute_force import MONEY, BruteForce, minimum
from tests.clearing.brute_limits import Limit, Limits


class LinkedLimits:
    def __init__(self, case):
        self.case, self.policy, self._plain = case, case.get("policy", {}), Limits(case)
        self.links = {link["id"]: link for link in case.get("links", [])}
        self.links |= {each["id"]: each["link"] for each in case.get("projects", []) if "link" in each}
        self.buses, self.periods = self._plain.buses + [f"link {name}" for name in self.links], self._plain.periods
        moved = [self._plain.path(link["to"], link["from"]) for link in self.links.values()]
        self._injected = np.array(moved).reshape(-1, len(self._plain.buses)).T

    def place(self, name):
        return np.pad(self._plain.place(name), (0, len(self.links)))

    def path(self, source, sink):
        return self.place(source) - self.place(sink)

    def _period(self, period_id):
        return next((each for each in self.case.get("periods", []) if each["id"] == period_id), {})

    def range_of(self, name, period_id):
        link = self.links[name]
        share = self._period(period_id).get("capacity_share", self.policy.get("capacity_share", 1))
        return -share * link.get("reverse_mw", link["limit_mw"]), share * link["limit_mw"]

    def schedule(self, name, period_id):
        period, (least, most) = self._period(period_id), self.range_of(name, period_id)
        wanted = period.get("scheduled_mw", {}).get(name, self.links[name].get("scheduled_mw", 0))
        return np.clip(wanted, least, most) * (name not in period.get("links_out", []))

    def of(self, plan, period_id, raised):
        period = self._period(period_id)
        existing = [line for line in self.case.get("lines", []) if line["id"] not in period.get("lines_out", [])]
        built = [each for each in self.case.get("projects", []) if plan.get(each["id"])]
        serving = [each for each in built if period_id in (each.get("periods") or self.periods)]
        out = {line for each in serving for line in each.get("replaces", [])}
        out |= {line for each in built for line in each.get("construction_outages", {}).get(period_id, [])}
        poles = {link["id"]: link["id"] not in period.get("links_out", []) for link in self.case.get("links", [])}
        poles |= {each["id"]: plan[each["id"]] for each in serving}

        # Which outages are skipped depends on the existing network, whatever is built.
        studied = {name for name, _ in self._plain.outages(existing, existing)}
        remaining = self.case | {
            "lines": [each | {"contingency": each["id"] in studied} for each in existing if each["id"] not in out],
            "contingencies": [each for each in self.case.get("contingencies", []) if each["id"] in studied],
            "policy": self.policy | {"islanding": "balance"},
        }
        network = _WithNothingLost(remaining)
        found, islands = network.of(plan, period_id, raised)
        whole = np.ones(len(self.links))
        limits = [each._replace(g=self._with_links(each.g, whole)) for each in found if each.outage != _NOTHING]
        balances = [self._with_links(island, whole) for island in islands]
        existing_islands = np.array(self._plain.islands(existing))
        for index, (name, link) in enumerate(self.links.items()):
            own, count = np.eye(len(self.links))[index], poles.get(name, 0)
            for sign, mw in zip((-1, 1), self.range_of(name, period_id), strict=True):
                limits.append(Limit(name, None, sign, sign * np.append(0 * islands[0], own), sign * mw * count))
            joins_islands = np.abs(existing_islands @ self._injected[:, index]).max() > 1e-9
            is_existing = any(each["id"] == name for each in self.case.get("links", []))
            skipped = self.policy.get("islanding") == "skip" and is_existing and joins_islands
            if self.policy.get("security") == "n-1" and link.get("contingency", True) and count and not skipped:
                kept = whole - own / count
                intact = [each for each in found if each.outage == _NOTHING]
                limits += [each._replace(outage=name, g=self._with_links(each.g, kept)) for each in intact]
                balances += [self._with_links(island, kept) for island in network.intact_islands]
        return limits, np.unique(np.round(balances, 12), axis=0)

    def _with_links(self, g, kept):
        return np.append(g, g @ self._injected * kept)


_NOTHING = "nothing"


class _WithNothingLost(Limits):
    """Also gives the intact flows against the emergency limits, from which the loss of a link is worked out."""

    def outages(self, lines, circuits):
        self.intact_islands = self.islands(circuits)
        yield from super().outages(lines, circuits)
        yield _NOTHING, circuits


class LinkedBruteForce(BruteForce):
    limits_of = LinkedLimits

    def flows(self, link_flows):
        """(period, link, MW) as a change."""
        return sum((mw * self.unit((period, f"link {name}")) for period, name, mw in link_flows), 0 * self.y)

    @property
    def scheduled(self):
        links = [link["id"] for link in self.case.get("links", [])] if self.held else []
        return self.flows((t, name, self.network.schedule(name, t)) for t in self.periods for name in links)

    def raised(self):
        held, self.y = self.y, self.y + self.scheduled
        try:
            return super().raised()
        finally:
            self.y = held

    def sides(self, index):
        return (None, []) if self._is_link[index] else super().sides(index)

    @property
    def _is_link(self):
        return np.array([str(place[0]).startswith("link ") for _, *place in self.commodities])

    @property
    def link(self):
        return super().link * ~self._is_link[:, None]

    def prices(self, bus_prices, period_prices=None, option_premiums=None):
        free = {f"link {name}": 0 for name in self.network.links}
        by_period = {period: {**prices, **free} for period, prices in (period_prices or {}).items()}
        return super().prices({**bus_prices, **free}, by_period, option_premiums)

    def exposures(self, participant):
        """Of a MW of each bid and offer, in the units of `rho`."""
        adder = self.policy.get("credit_adder", 0) / MONEY
        adders = [adder * ("right" not in bid and bid.get("type") != "option") for bid in self.bids]
        own = [self.terms(bid)["participant"] == participant for bid in self.bids]
        return (np.maximum(self.rho, 0) + adders) * own

    def region(self, plan, with_cut):
        G, h, E, e = super().region(plan, with_cut)
        for each in self.case["participants"] if self.policy.get("credit") == "limit-awards" else []:
            if "credit_limit" in each:
                G = np.vstack([G, np.append(0 * self.y, self.exposures(each["id"]))])
                h = np.append(h, each["credit_limit"] / MONEY)
        return G, h, E, e

    def plans(self):
        suspended = {each["id"] for each in self.case["participants"] if each.get("status") == "suspended"}
        left_out = {each["id"] for each in self.case.get("projects", []) if each.get("sponsor") in suspended}
        return (plan for plan in super().plans() if not left_out & plan.keys())

    def plan_objective(self, plan):
        """The best over every choice of the bids with a minimum that get anything."""
        G, h, E, e = self.region(plan, with_cut=False)
        whole = [index for index, bid in enumerate(self.bids) if bid.get("minimum_mw")]
        own = np.eye(G.shape[1])[len(self.commodities) + np.array(whole, int)]
        least = np.array([self.bids[index]["minimum_mw"] for index in whole])
        values = []
        for taken in map(np.array, itertools.product((0, 1), repeat=len(whole))):
            rows, bounds = np.vstack([G, own, -own]), np.concatenate([h, self.size[whole] * taken, -least * taken])
            values.append(minimum(self.value, rows, bounds, np.vstack([E, self.link]), np.append(e, self.m)))
        return self.cost(plan) + MONEY * min(values)
