"""The network that one period offers, as a plain case with no periods."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from txauction.grid.network import Network
from txauction.grid.topology import islands, links_between, splitting_branches
from txauction.model.case import Case, Circuit, Contingency, Line, Period, Pole, Project
from txauction.model.clearing import LinkFlow, RaisedLimit
from txauction.model.periods import capacity_share


def case_in_period(case: Case, period_id: str | None, raised: Iterable[RaisedLimit] = ()) -> Case:
    """Every limit is the one on offer, and every outage left is studied. The rights are left alone.

    A project that is out of service keeps its id and costs, but adds nothing. Each project `replaces` all the lines
    that it takes out in this period, for its construction too. `period_id` is None for a case with no periods. Those of
    `raised` that belong to other periods are ignored.
    """
    period = Period(id="") if period_id is None else {each.id: each for each in case.periods}[period_id]
    share = capacity_share(case, period)
    higher = {each.element: each for each in raised if each.period == period_id}
    idle = {each.id for each in case.projects if not each.in_service(period_id)}
    gone = idle.union(period.lines_out)

    def line_on_offer(line: Line) -> Line:
        if line.id in period.limit_mw or line.id in period.emergency_mw:
            normal = period.limit_mw.get(line.id, line.limit_mw)
            line = replace(line, limit_mw=normal, emergency_mw=period.emergency_mw.get(line.id, line.emergency_mw))
        line = _shared(line, share)
        if (to := higher.get(line.id)) is None:
            return line
        emergency = line.post_contingency_mw if to.emergency_mw is None else to.emergency_mw
        return replace(line, limit_mw=line.limit_mw if to.limit_mw is None else to.limit_mw, emergency_mw=emergency)

    def project_on_offer(project: Project) -> Project:
        out = tuple(line for line in project.lines_out(period_id) if line not in gone)
        project = replace(project, periods=(), replaces=out, construction_outages={})
        if project.id in idle:
            return replace(project, circuit=None, link=None, raises={})
        raises = {element: mw * share for element, mw in _without(project.raises, gone).items()}
        circuit, link = project.circuit and _shared(project.circuit, share), project.link
        return replace(project, circuit=circuit, link=link and _shared_pole(link, share), raises=raises)

    interfaces = []
    for face in case.interfaces:
        to = higher[face.id].limit_mw if face.id in higher else None
        limit = period.limit_mw.get(face.id, face.limit_mw) * share if to is None else to
        interfaces.append(replace(face, limit_mw=limit, lines=_without(face.lines, gone)))
    listed = listed_contingencies(case) if case.policy.security == "n-1" else {}
    remaining = {name: tuple(line for line in lines if line not in gone) for name, lines in listed.items()}
    offered = replace(
        case,
        periods=(),
        lines=tuple(line_on_offer(line) for line in case.lines if line.id not in gone),
        links=tuple(_shared_pole(link, share) for link in case.links if link.id not in period.links_out),
        interfaces=tuple(interfaces),
        projects=tuple(map(project_on_offer, case.projects)),
        contingencies=tuple(Contingency(id=name, lines=lines) for name, lines in remaining.items() if lines),
        policy=replace(case.policy, capacity_share=1.0, oversold="refuse", islanding="balance"),
    )
    return _without_islanding(offered) if case.policy.islanding == "skip" else offered


def scheduled_flows(case: Case) -> tuple[LinkFlow, ...]:
    """The links' flows with which the existing rights are tested, cut to what is on offer. With no rights, none."""
    flows = []
    for period in (case.periods or (Period(id=""),)) if case.existing_rights else ():
        share = capacity_share(case, period)
        for link in case.links:
            wanted = period.scheduled_mw.get(link.id, link.scheduled_mw)
            if wanted and link.id not in period.links_out:
                mw = min(max(wanted, -share * link.backward_mw), share * link.limit_mw)
                flows.append(LinkFlow(period=period.id or None, link=link.id, mw=mw))
    return tuple(flows)


def listed_contingencies(case: Case) -> dict[str, tuple[str, ...]]:
    """Each one's lines, under the name that results give it: its id, unless that also names a circuit's own outage."""
    singles = {line.id for line in case.lines if line.contingency}
    singles |= {project.id for project in case.projects if project.circuit and project.circuit.contingency}
    singles |= case.poles.keys()
    taken, named = singles | {each.id for each in case.contingencies}, {}
    for each in case.contingencies:
        name = each.id
        if name in singles and each.lines != (name,):
            while name in taken or name in named:
                name += " (listed)"
        named[name] = each.lines
    return named


def _without(values: Mapping[str, float], gone: set[str]) -> dict[str, float]:
    return {name: value for name, value in values.items() if name not in gone}


def _shared[C: Circuit](circuit: C, share: float) -> C:
    if share == 1:
        return circuit
    normal, emergency = (None if mw is None else mw * share for mw in (circuit.limit_mw, circuit.emergency_mw))
    return replace(circuit, limit_mw=normal, emergency_mw=emergency)


def _shared_pole[P: Pole](pole: P, share: float) -> P:
    return replace(pole, limit_mw=pole.limit_mw * share, reverse_mw=pole.backward_mw * share)


def _without_islanding(case: Case) -> Case:
    network = Network(Case(buses=case.buses, hubs=case.hubs if case.links else (), lines=case.lines, links=case.links))
    branch = {name: index for index, name in enumerate(network.branch_ids)}
    splits = splitting_branches(network, np.ones(network.branch_count))

    def island_count(lost: Iterable[str]) -> int:
        in_service = np.ones(network.branch_count, bool)
        in_service[[branch[line] for line in lost]] = False
        return int(islands(network, in_service).max(initial=0))

    intact = island_count(())
    between = links_between(network, islands(network, np.ones(network.branch_count, bool)))
    ties = {name for name, is_tie in zip(network.link_ids, between, strict=True) if is_tie}
    return replace(
        case,
        lines=tuple(replace(line, contingency=False) if splits[branch[line.id]] else line for line in case.lines),
        links=tuple(replace(link, contingency=False) if link.id in ties else link for link in case.links),
        contingencies=tuple(each for each in case.contingencies if island_count(each.lines) == intact),
    )
