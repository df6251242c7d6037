"""Every limit of one plan in one period, written out in full, for the enumeration."""

from typing import NamedTuple

import numpy as np


class Limit(NamedTuple):
    """g · injections ≤ mw."""

    element: str
    outage: str | None
    sign: int
    g: np.ndarray
    mw: float


class Limits:
    def __init__(self, case):
        self.case, self.policy = case, case.get("policy", {})
        self.buses = [bus["id"] for bus in case["buses"]]
        self._periods = {period["id"]: period for period in case.get("periods", [])} or {None: {}}
        self.periods = list(self._periods)
        self._places = {bus: np.eye(len(self.buses))[index] for index, bus in enumerate(self.buses)}
        for hub in case.get("hubs", []):
            weights = np.array([hub["weights"].get(bus, 0) for bus in self.buses])
            self._places[hub["id"]] = weights / weights.sum()

    def place(self, name):
        return self._places[name]

    def path(self, source, sink):
        return self.place(source) - self.place(sink)

    def of(self, plan, period_id, raised):
        """The limits, and the islands (as 0 or 1 by bus) that must balance, intact or after some outage."""
        period = self._periods[period_id]
        share = period.get("capacity_share", self.policy.get("capacity_share", 1))
        lines = [line for line in self.case.get("lines", []) if line["id"] not in period.get("lines_out", [])]
        circuits, added = list(lines), {}
        for project in self.case.get("projects", []):
            steps = plan.get(project["id"], 0) if period_id in (project.get("periods") or self.periods) else 0
            if "circuit" in project:
                circuits += [{**project["circuit"], "id": project["id"]}] * steps
            for name, mw in project.get("raises", {}).items():
                added[name] = added.get(name, 0) + mw * steps

        def on_offer(element, key):
            name = element["id"]
            mw = period.get("limit_mw", {}).get(name, element["limit_mw"])
            if key == "emergency_mw":
                mw = period.get(key, {}).get(name, element.get(key, mw))
            return None if mw is None else raised.get((period_id, name, key), mw * share) + added.get(name, 0) * share

        limits, balances = [], []
        for outage, present in [(None, circuits), *self.outages(lines, circuits)]:
            factors, islands = self.shift_factors(present)
            balances += islands
            for circuit, row in zip(present, factors, strict=True):
                if (mw := on_offer(circuit, "limit_mw" if outage is None else "emergency_mw")) is not None:
                    limits += [Limit(circuit["id"], outage, sign, sign * row, mw) for sign in (1, -1)]
            for interface in self.case.get("interfaces", []) if outage is None else []:
                row = np.array([interface.get("injections", {}).get(bus, 0.0) for bus in self.buses], float)
                for circuit, factor in zip(present, factors, strict=True):
                    row += interface.get("lines", {}).get(circuit["id"], 0) * factor
                limits.append(Limit(interface["id"], None, 1, row, on_offer(interface, "limit_mw")))
        return limits, np.unique(balances, axis=0)

    def outages(self, lines, circuits):
        """(name, the circuits left) for each outage that is studied. `lines` are the first of `circuits`."""
        if self.policy.get("security") != "n-1":
            return
        losses = [(each["id"], {index}) for index, each in enumerate(circuits) if each.get("contingency", True)]
        for listed in self.case.get("contingencies", []):
            losses.append((listed["id"], {index for index, line in enumerate(lines) if line["id"] in listed["lines"]}))
        for name, lost in losses:
            lines_left = [line for index, line in enumerate(lines) if index not in lost]
            skipped = self.policy.get("islanding") == "skip" and len(self.islands(lines_left)) > len(
                self.islands(lines)
            )
            if lost and not skipped:
                yield name, [circuit for index, circuit in enumerate(circuits) if index not in lost]

    def incidence(self, circuits):
        return np.array([self.path(each["from"], each["to"]) for each in circuits]).reshape(-1, len(self.buses))

    def islands(self, circuits):
        ends = np.abs(self.incidence(circuits))
        reach = ends.T @ ends + np.eye(len(self.buses)) > 0
        for _ in range(len(self.buses).bit_length()):
            reach = reach @ reach
        return [np.array(row, float) for row in sorted(set(map(tuple, reach.tolist())))]

    def shift_factors(self, circuits):
        incidence = self.incidence(circuits)
        weighted = incidence / np.array([each["reactance"] for each in circuits]).reshape(-1, 1)
        return weighted @ np.linalg.pinv(incidence.T @ weighted, rcond=1e-11), self.islands(circuits)
