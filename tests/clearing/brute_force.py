"""The auction by enumeration, straight from its definition. It shares no code with the solver.

Every plan is tried, every outage is a network of its own, and shift factors come from a dense pseudo-inverse.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

MONEY = 1e5


class BruteForce:
    def __init__(self, case):
        self.case = case
        self.policy = case.get("policy", {})
        self.buses = [bus["id"] for bus in case["buses"]]
        suspended = {each["id"] for each in case.get("participants", []) if each.get("status") == "suspended"}
        reserve = self.policy.get("reserve_price")
        self.bids = [
            bid
            for bid in case.get("bids", [])
            if bid["participant"] not in suspended and (reserve is None or bid["price"] >= reserve)
        ]
        self.A = np.array([self.column(bid) for bid in self.bids]).reshape(-1, len(self.buses)).T
        self.rho = np.array([bid["price"] / MONEY for bid in self.bids])
        self.size = np.array([bid["mw"] for bid in self.bids])
        self.y = self.total("existing_rights")
        self.m = self.total("requirements")
        self._limits = {}

    def total(self, table):
        return sum((self.column(right) * right["mw"] for right in self.case.get(table, [])), np.zeros(len(self.buses)))

    def place(self, name):
        weights = next((hub["weights"] for hub in self.case.get("hubs", []) if hub["id"] == name), {name: 1})
        return np.array([weights.get(bus, 0) for bus in self.buses]) / sum(weights.values())

    def column(self, right):
        return self.place(right["source"]) - self.place(right["sink"])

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

    def limits(self, plan):
        """(G, h, E): total injections x are feasible when G x ≤ h and E x = 0."""
        key = tuple(sorted(plan.items()))
        if key not in self._limits:
            self._limits[key] = self._build_limits(plan)
        return self._limits[key]

    def _build_limits(self, plan):
        circuits, raised = list(self.case.get("lines", [])), {}
        for project in self.case.get("projects", []):
            steps = plan.get(project["id"], 0)
            if "circuit" in project:
                circuits += [{**project["circuit"], "id": project["id"]}] * steps
            for name, mw in project.get("raises", {}).items():
                raised[name] = raised.get(name, 0) + mw * steps
        states = [(circuits, False)]
        if self.policy.get("security") == "n-1":
            lost = [index for index, circuit in enumerate(circuits) if circuit.get("contingency", True)]
            states += [(circuits[:index] + circuits[index + 1 :], True) for index in lost]
        rows, bounds, balances = [], [], []
        for present, after_outage in states:
            factors, islands = self.shift_factors(present)
            balances += islands
            for circuit, row in zip(present, factors, strict=True):
                limit = circuit.get("emergency_mw", circuit["limit_mw"]) if after_outage else circuit["limit_mw"]
                if limit is not None:
                    rows += [row, -row]
                    bounds += [limit + raised.get(circuit["id"], 0)] * 2
            for interface in [] if after_outage else self.case.get("interfaces", []):
                row = np.array([interface.get("injections", {}).get(bus, 0.0) for bus in self.buses], float)
                for circuit, factor in zip(present, factors, strict=True):
                    row += interface.get("lines", {}).get(circuit["id"], 0) * factor
                rows.append(row)
                bounds.append(interface["limit_mw"] + raised.get(interface["id"], 0))
        rows = np.array(rows).reshape(-1, len(self.buses))
        return np.where(np.abs(rows) < 1e-11, 0, rows), np.array(bounds, float), np.unique(balances, axis=0)

    def shift_factors(self, circuits):
        count = len(self.buses)
        incidence = np.array([self.place(each["from"]) - self.place(each["to"]) for each in circuits]).reshape(
            -1, count
        )
        weighted = incidence / np.array([each["reactance"] for each in circuits]).reshape(-1, 1)
        reach = np.abs(incidence.T) @ np.abs(incidence) + np.eye(count) > 0
        for _ in range(count.bit_length()):
            reach = reach @ reach
        return weighted @ np.linalg.pinv(incidence.T @ weighted, rcond=1e-11), list(np.unique(reach, axis=0) * 1.0)

    def excess(self, plan, added):
        """The most MW by which the existing rights plus these injections break anything."""
        rows, bounds, balances = self.limits(plan)
        total = self.y + added
        return max((rows @ total - bounds).max(initial=0), np.abs(balances @ total).max())

    def cut(self):
        """Rows on (Δy, q), and their bounds."""
        rows, bounds = [], []
        for index, bus in enumerate(self.buses):
            delta = self.policy.get("bus_delta", {}).get(bus, self.policy.get("delta"))
            if delta is None:
                continue
            a, m = self.A[index], self.m[index]
            injects, withdraws = m > 1e-9 or (a > 1e-12).any(), m < -1e-9 or (a < -1e-12).any()
            if self.policy.get("cut") == "two-sided":
                signs = [1, -1]
            elif bus == self.case["reference_bus"]:
                signs = []
            else:
                signs = [1] * bool(injects or not withdraws) + [-1] * bool(withdraws)
            for sign in signs:
                rows.append(np.concatenate([sign * self.place(bus), -(1 + delta) * np.maximum(sign * a, 0)]))
                bounds.append((1 + delta) * max(sign * m, 0))
        return np.array(rows).reshape(-1, len(self.buses) + len(self.bids)), np.array(bounds)

    def region(self, plan, with_cut):
        """(G, h, E, e) on (Δy, q), the bid limits included."""
        rows, bounds, balances = self.limits(plan)
        count = len(self.bids)
        own = np.hstack([np.zeros((count, len(self.buses))), np.eye(count)])
        parts = [(np.pad(rows, ((0, 0), (0, count))), bounds - rows @ self.y), (own, self.size), (-own, 0 * self.size)]
        parts += [self.cut()] if with_cut else []
        stacked = np.vstack([g for g, _ in parts]), np.concatenate([h for _, h in parts])
        return *stacked, np.pad(balances, ((0, 0), (0, count))), -balances @ self.y

    @property
    def link(self):
        return np.hstack([np.eye(len(self.buses)), -self.A])

    @property
    def value(self):
        return np.concatenate([np.zeros(len(self.buses)), -self.rho])

    def plan_objective(self, plan):
        G, h, E, e = self.region(plan, with_cut=False)
        return self.cost(plan) + MONEY * minimum(self.value, G, h, np.vstack([E, self.link]), np.append(e, self.m))

    def objective(self):
        fixed = self.policy.get("fixed_plan")
        return min(self.plan_objective(plan) for plan in (self.plans() if fixed is None else [fixed]))

    def plan_lagrangian(self, plan, bus_prices):
        prices = np.array([float(bus_prices[bus]) for bus in self.buses]) / MONEY
        inner = minimum(self.value - prices @ self.link, *self.region(plan, with_cut=True))
        return self.cost(plan) + MONEY * (inner + prices @ self.m)

    def lagrangian(self, bus_prices):
        return min(self.plan_lagrangian(plan, bus_prices) for plan in self.plans())

    def dual_value(self, shift=0):
        """The maximum of L: the least cost over mixtures of all plans that meet Δy = A(f + q) + shift on average."""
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
        G, E = sparse.block_diag(below), sparse.vstack([sparse.block_diag(equal), np.hstack(links)])
        e = np.zeros(E.shape[0])
        e[-len(self.buses) - 1 :] = [*(self.m + shift), 1]
        return MONEY * minimum(costs, G, np.zeros(G.shape[0]), E, e)


def minimum(costs, G, h, E, e):
    result = linprog(costs, G, h, E, e, bounds=(None, None), options={"presolve": False})
    if result.status not in (0, 2, 3):
        result = linprog(costs, G, h, E, e, bounds=(None, None))
    return {0: result.fun, 2: np.inf, 3: -np.inf}[result.status]
