"""The auction by enumeration, straight from its definition. It shares no code with the solver or the recheck.

Every plan is tried, every outage is a network of its own, and shift factors come from a dense pseudo-inverse.
A case is the plain data of its file. Its one period is None if it lists none.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tests.clearing.brute_limits import Limits

MONEY = 1e5


class BruteForce:
    """A *commodity* is (period, bus) or (period, source, sink), an option path. Vectors run over `commodities`.

    The variables of a plan's program are the change in each commodity, then the MW of each of `bids`, offers last.
    """

    limits_of = Limits

    def __init__(self, case, pin=False):
        """`pin` gives both cuts to a bus that has a δ and that no right touches."""
        self.case, self.pin = case, pin
        self.policy = case.get("policy", {})
        self.network = self.limits_of(case)
        self.buses, self.periods, self.place = self.network.buses, self.network.periods, self.network.place
        self.held = {right["id"]: right for right in case.get("existing_rights", [])}
        self.bids = [each for each in case.get("bids", []) + case.get("offers", []) if self.enters(each)]
        self.traded_paths = self.option_paths(self.bids)
        self.paths = self.option_paths([*self.held.values(), *case.get("bids", [])])
        self.commodities = [(period, bus) for period in self.periods for bus in self.buses] + self.paths
        self.A = np.array([self.column(bid) for bid in self.bids]).reshape(-1, len(self.commodities)).T
        self.rho = np.array([bid["price"] / MONEY * (-1 if "right" in bid else 1) for bid in self.bids])
        self.size = np.array([bid["mw"] for bid in self.bids])
        self.y = self.total("existing_rights")
        self.m = self.total("requirements")
        self._limits, self._raised = {}, None

    def enters(self, bid):
        suspended = {each["id"] for each in self.case.get("participants", []) if each.get("status") == "suspended"}
        reserve = None if "right" in bid else self.policy.get("reserve_price")
        refused = bid.get("rejected") or self.terms(bid)["participant"] in suspended
        return not refused and (reserve is None or bid["price"] >= reserve)

    def terms(self, right):
        """An offer has the terms of its right, in its own periods."""
        held = self.held[right["right"]] if "right" in right else right
        return held | {"periods": right.get("periods") or held.get("periods") or self.periods}

    def option_paths(self, rights):
        options = [each for each in map(self.terms, rights) if each.get("type") == "option"]
        return sorted({(period, each["source"], each["sink"]) for each in options for period in each["periods"]})

    def total(self, table):
        columns = (self.column(right) * right["mw"] for right in self.case.get(table, []))
        return sum(columns, np.zeros(len(self.commodities)))

    def on_buses(self, period, values):
        vector, start = np.zeros(len(self.commodities)), self.periods.index(period) * len(self.buses)
        vector[start : start + len(self.buses)] = values
        return vector

    def unit(self, commodity):
        return np.array([each == commodity for each in self.commodities], float)

    def column(self, right):
        """What 1 MW of a right adds, or of an offer takes away."""
        terms = self.terms(right)
        path = terms["source"], terms["sink"]
        column = sum(self.on_buses(period, self.network.path(*path)) for period in terms["periods"])
        if terms.get("type") == "option":
            column += sum(self.unit((period, *path)) for period in terms["periods"])
        return -column if "right" in right else column

    def added(self, awards):
        """The change that {requirement, bid or offer id: MW} makes."""
        rights = (each for table in ("requirements", "bids", "offers") for each in self.case.get(table, []))
        return sum((self.column(each) * float(awards.get(each["id"], 0)) for each in rights), 0 * self.y)

    def plans(self):
        projects = self.case.get("projects", [])
        for steps in itertools.product(*(range(len(project["costs"]) + 1) for project in projects)):
            groups = [project["group"] for project, n in zip(projects, steps, strict=True) if n and "group" in project]
            if len(groups) == len(set(groups)):
                yield {project["id"]: n for project, n in zip(projects, steps, strict=True) if n}

    def cost(self, plan):
        return sum(
            each["costs"][plan[each["id"]] - 1] for each in self.case.get("projects", []) if plan.get(each["id"])
        )

    def rows(self, period, factors):
        """Rows of shift factors as rows over the commodities: an option path takes the premium max(−g·a, 0)."""
        rows = np.array([self.on_buses(period, g) for g in factors]).reshape(-1, len(self.commodities))
        for index, (when, source, sink) in enumerate(self.paths, len(self.commodities) - len(self.paths)):
            if when == period and len(rows):
                rows[:, index] = np.maximum(-np.array(factors) @ self.network.path(source, sink), 0)
        return np.where(np.abs(rows) < 1e-11, 0, rows)

    def raised(self):
        """{(period, element, "limit_mw" or "emergency_mw"): the greatest flow of the existing rights}."""
        if self._raised is None:
            self._raised = {}
            for period in self.periods if self.policy.get("oversold") == "raise-limits" else []:
                limits, _ = self.network.of({}, period, {})
                for limit, flow in zip(limits, self.rows(period, [each.g for each in limits]) @ self.y, strict=True):
                    key = period, limit.element, "limit_mw" if limit.outage is None else "emergency_mw"
                    if flow > limit.mw + 1e-8:
                        self._raised[key] = max(flow, self._raised.get(key, -np.inf))
        return self._raised

    def limits(self, plan):
        """(G, h, E): totals x of the commodities are feasible when G x ≤ h and E x = 0."""
        key = tuple(sorted(plan.items()))
        if key not in self._limits:
            rows, bounds, balances = [], [], []
            for period in self.periods:
                limits, islands = self.network.of(plan, period, self.raised())
                rows.append(self.rows(period, [each.g for each in limits]))
                bounds += [each.mw for each in limits]
                for island in islands:  # a pair of limits of 0
                    pair = self.rows(period, [island, -island])
                    if (pair[0] == -pair[1]).all():
                        balances.append(pair[0])
                    else:
                        rows.append(pair)
                        bounds += [0, 0]
            balances = np.array(balances).reshape(-1, len(self.commodities))
            self._limits[key] = np.vstack(rows), np.array(bounds, float), balances
        return self._limits[key]

    def excess(self, plan, added):
        """The most MW by which the existing rights plus this change break anything, whichever options are used."""
        rows, bounds, balances = self.limits(plan)
        total = self.y + added
        return max((rows @ total - bounds).max(initial=0), np.abs(balances @ total).max(initial=0))

    def sides(self, index):
        """A commodity's δ, and the signs of its cuts: 1 is the upper."""
        a, m, (_, *place) = self.A[index], self.m[index], self.commodities[index]
        if len(place) == 2:
            return self.policy.get("delta"), [1, -1]
        delta = self.policy.get("bus_delta", {}).get(place[0], self.policy.get("delta"))
        injects, withdraws = m > 1e-9 or (a > 1e-12).any(), m < -1e-9 or (a < -1e-12).any()
        if self.policy.get("cut") == "two-sided":
            return delta, [1, -1]
        if place[0] == self.case["reference_bus"]:
            return delta, []
        if not injects and not withdraws:
            return delta, [1, -1] if self.pin else [1]
        return delta, [1] * bool(injects) + [-1] * bool(withdraws)

    def cut(self):
        """Rows on the variables, and their bounds."""
        rows, bounds = [], []
        for index, commodity in enumerate(self.commodities):
            delta, signs = self.sides(index)
            for sign in [] if delta is None else signs:
                rows.append(np.append(sign * self.unit(commodity), -(1 + delta) * np.maximum(sign * self.A[index], 0)))
                bounds.append((1 + delta) * max(sign * self.m[index], 0))
        return np.array(rows).reshape(-1, len(self.commodities) + len(self.bids)), np.array(bounds)

    def path_ranges(self):
        """An option path falls by at most the MW offered on it, and one that is not traded does not change."""
        rows, bounds = [], []
        for path in self.paths:
            own = np.append(self.unit(path), 0 * self.size)
            rows += [-own] if path in self.traded_paths else [-own, own]
            bounds += [np.maximum(-self.unit(path) @ self.A, 0) @ self.size] if path in self.traded_paths else [0, 0]
        return np.array(rows).reshape(-1, len(self.commodities) + len(self.bids)), np.array(bounds)

    def region(self, plan, with_cut):
        """(G, h, E, e) on the variables, the bid limits included."""
        rows, bounds, balances = self.limits(plan)
        count = len(self.bids)
        own = np.hstack([np.zeros((count, len(self.commodities))), np.eye(count)])
        parts = [(np.pad(rows, ((0, 0), (0, count))), bounds - rows @ self.y), (own, self.size), (-own, 0 * self.size)]
        parts += [self.path_ranges(), *([self.cut()] if with_cut else [])]
        stacked = np.vstack([g for g, _ in parts]), np.concatenate([h for _, h in parts])
        return *stacked, np.pad(balances, ((0, 0), (0, count))), -balances @ self.y

    @property
    def link(self):
        return np.hstack([np.eye(len(self.commodities)), -self.A])

    @property
    def value(self):
        return np.concatenate([np.zeros(len(self.commodities)), -self.rho])

    def plan_objective(self, plan):
        G, h, E, e = self.region(plan, with_cut=False)
        return self.cost(plan) + MONEY * minimum(self.value, G, h, np.vstack([E, self.link]), np.append(e, self.m))

    def objective(self):
        fixed = self.policy.get("fixed_plan")
        return min(self.plan_objective(plan) for plan in (self.plans() if fixed is None else [fixed]))

    def prices(self, bus_prices, period_prices=None, option_premiums=None):
        """$/MW by commodity, from a clearing's figures. Premiums may also be {(period, source, sink): $/MW}."""
        by_period, premiums = period_prices or {self.periods[0]: bus_prices}, option_premiums or {}
        if not isinstance(premiums, dict):
            premiums = {(each.period, each.source, each.sink): each.premium for each in premiums}
        at_buses = [by_period[period][bus] for period in self.periods for bus in self.buses]
        return np.array(at_buses + [premiums.get(path, 0) for path in self.paths], float)

    def plan_lagrangian(self, plan, *prices):
        """`prices` are the arguments of `prices`."""
        prices = self.prices(*prices) / MONEY
        inner = minimum(self.value - prices @ self.link, *self.region(plan, with_cut=True))
        return self.cost(plan) + MONEY * (inner + prices @ self.m)

    def lagrangian(self, *prices):
        return min(self.plan_lagrangian(plan, *prices) for plan in self.plans())

    def price_floors(self):
        """Rows that give each traded option path's premium and its whole price, neither of which is negative."""
        premiums = [self.unit(path) for path in self.traded_paths]
        obligations = [self.on_buses(period, self.network.path(*ends)) for period, *ends in self.traded_paths]
        rows = premiums + [premium + obligation for premium, obligation in zip(premiums, obligations, strict=True)]
        return np.array(rows).reshape(-1, len(self.commodities))

    def dual_value(self, shift=0):
        """The maximum of L: the least cost over mixtures of all plans that meet Δy = A(f + q) + shift on average.

        Each floor on the prices lets the mixture supply more of what it prices than is asked for.
        """
        costs, below, equal, links = [], [], [], []
        for plan in self.plans():
            G, h, E, e = self.region(plan, with_cut=True)
            if minimum(0 * self.value, G, h, E, e) == np.inf:
                continue
            costs += [*self.value, self.cost(plan) / MONEY]
            weight = np.append(0 * self.value, 1)
            below.append(np.vstack([np.column_stack([G, -h]), -weight]))
            equal.append(np.column_stack([E, -e]))
            links.append(np.vstack([np.pad(self.link, ((0, 0), (0, 1))), weight]))
        if not costs:
            return np.inf
        if count := len(floors := self.price_floors()):
            costs += [0] * count
            below.append(-np.eye(count))
            equal.append(np.zeros((0, count)))
            links.append(np.vstack([-floors.T, np.zeros(count)]))
        below, equal = ([sparse.csr_array(block) for block in blocks] for blocks in (below, equal))
        G, E = sparse.block_diag(below), sparse.vstack([sparse.block_diag(equal), np.hstack(links)])
        e = np.zeros(E.shape[0])
        e[-len(self.commodities) - 1 :] = [*(self.m + shift), 1]
        return MONEY * minimum(costs, G, np.zeros(G.shape[0]), E, e)


def minimum(costs, G, h, E, e):
    result = linprog(
        costs, G, h, E, e, bounds=(None, None), options={"presolve": False, "dual_feasibility_tolerance": 1e-10}
    )
    if result.status not in (0, 2, 3):
        result = linprog(costs, G, h, E, e, bounds=(None, None))
    return {0: result.fun, 2: np.inf, 3: -np.inf}[result.status]
