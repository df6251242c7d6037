"""Candidate projects for a network that has none: a parallel circuit and an uprate for each of the dearest limits."""

import dataclasses
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from txauction.grid.topology import bridges
from txauction.model import edits
from txauction.model.case import TABLES, Bid, Case, Circuit, Line, Participant, Project, Requirement
from txauction.model.catalogue import STANDARD_TYPES, LineType, catalogue_problems
from txauction.model.clearing import LimitFlow, Progress, Settings
from txauction.model.money import exact, published_price
from txauction.model.plain import record_to_plain
from txauction.model.problems import BadInput, Infeasible, did_you_mean, quoted, refusal
from txauction.workflow import solving
from txauction.workflow.line_lengths import Corridor, Corridors
from txauction.workflow.scenario_cases import without_credit_blocks

USUAL_LIMITS = 8
MAX_LIMITS = 200
_MOST_CLEARINGS = 4
_LEAST_UPRATE = 0.1  # of the present rating; a smaller gain is not worth offering
_MOST_UPRATE = 1.0  # the same towers seldom carry more than twice as much
_LEAST_MILES = 1.0  # even the shortest line needs work at its ends
_TRICKLE_MW = 0.1
_REQUIREMENT_PRICE = Decimal(1_000_000)  # $/MW, or ten times the highest bid


@dataclass(frozen=True, kw_only=True, slots=True)
class Proposal:
    project: Project
    kind: str  # "circuit", "transformer" or "uprate"
    line: str  # whose limit it relieves
    shadow_price: Decimal  # $/MW, summed over that line's outages and periods
    behind: bool  # the limit binds only once those before it are relieved
    kv: float
    length_miles: float | None  # None for a transformer
    length_from: str | None  # "file", "coordinates" or "reactance"
    added_mw: float
    suggested: bool  # the one of its line's proposals with the least cost for each MW

    @property
    def id(self) -> str:
        return self.project.id

    @property
    def cost(self) -> Decimal:
        return self.project.costs[0]

    @property
    def length_is_estimate(self) -> bool:
        return self.length_from in ("coordinates", "reactance")

    def to_dict(self) -> dict[str, Any]:
        figures = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {"id": self.id, **figures, "cost": self.cost, "project": record_to_plain(self.project)}


@dataclass(frozen=True, slots=True)
class Proposals:
    proposals: tuple[Proposal, ...]  # the dearest limit first
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[Proposal]:
        return iter(self.proposals)

    @property
    def suggested(self) -> list[str]:
        return [each.id for each in self if each.suggested]

    def added_to(self, case: Case, ids: Collection[str] | None = None) -> Case:
        """The case with those projects, by default the suggested ones."""
        known = [each.id for each in self]
        wanted = self.suggested if ids is None else ids
        if unknown := [name for name in wanted if name not in known]:
            raise refusal("", f"{quoted(unknown[0])} is not among the proposals{did_you_mean(unknown[0], known)}")
        return edits.add(case, "projects", *(each.project for each in self if each.id in wanted))

    def to_dict(self) -> dict[str, Any]:
        return {"proposals": [each.to_dict() for each in self], "notes": self.notes}


def label_for(count: int) -> str:
    """Of the edit that adds proposals."""
    return f"Add {count:,} proposed project{'s' * (count != 1)}"


def check(case: Case, types: Sequence[LineType], limits: int) -> None:
    if problems := catalogue_problems(types):
        raise BadInput(problems)
    if not 1 <= limits <= MAX_LIMITS:
        raise refusal("limits", f"must be from 1 to {MAX_LIMITS}, not {limits:,}")
    if not (case.lines and (case.bids or case.requirements)):
        raise refusal("", "Projects are proposed where rights meet limits. Enter a network, and bids or requirements.")


def propose(
    case: Case,
    types: Sequence[LineType] = STANDARD_TYPES,
    limits: int = USUAL_LIMITS,
    settings: Settings | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Proposals:
    """Clear the auction with nothing built. While too few limits bind, double those that do, and look behind them."""
    check(case, types, limits)
    settings, started = settings or Settings(), time.monotonic()
    idle = _idle_lines(case)
    proposer = _Proposer(case, types, idle)
    trial = _with_nothing_built(case, idle)

    def binding() -> tuple[LimitFlow, ...]:
        deadline = solving.solver_deadline(trial, settings, started)
        clearing = solving.clear(trial, settings, deadline, progress=progress, should_stop=should_stop).clearing
        return clearing.binding

    for number in range(_MOST_CLEARINGS):
        try:
            found = binding()
        except Infeasible:
            trial = proposer.with_requirements_as_bids(trial)
            found = binding()
        dearest = _dearest(found)
        for element, price in dearest.items():
            if proposer.served < limits:
                proposer.consider(element, price, behind=number > 0)
        out_of_time = settings.time_limit and time.monotonic() > started + settings.time_limit
        if not dearest or proposer.served >= limits or out_of_time or (should_stop and should_stop()):
            break
        twinned = {name: dataclasses.replace(line, contingency=False) for name, line in idle.items() if name in dearest}
        trial = edits.replace(_relieved(trial, dearest), "lines", twinned)
    return proposer.finished()


def _idle_lines(case: Case) -> dict[str, Line]:
    """Those that can carry nothing, since N-1 studies their loss and there is no other path."""
    if case.policy.security != "n-1" or case.policy.islanding == "skip":
        return {}
    radial = bridges(case)
    return {line.id: line for line in case.lines if line.contingency and line.id in radial}


def _with_nothing_built(case: Case, idle: Mapping[str, Line]) -> Case:
    """An idle line gets a limit of next to nothing in the place of its outage, so that it has a shadow price."""
    throttled = {
        name: dataclasses.replace(line, contingency=False, limit_mw=_TRICKLE_MW, emergency_mw=None)
        for name, line in idle.items()
    }
    periods = tuple(
        dataclasses.replace(each, limit_mw={name: mw for name, mw in each.limit_mw.items() if name not in idle})
        for each in case.periods
    )
    case = dataclasses.replace(edits.replace(case, "lines", throttled), periods=periods)
    case = edits.delete(case, "projects", [project.id for project in case.projects])
    return without_credit_blocks(edits.set_policy(case, fixed_plan=None, delta=None, bus_delta={}))


def _dearest(binding: Sequence[LimitFlow]) -> dict[str, Decimal]:
    """{line or interface: what one more MW of its limits is worth}, the dearest first."""
    prices: defaultdict[str, Decimal] = defaultdict(Decimal)
    for limit in binding:
        prices[limit.element] += published_price(limit.shadow_price or 0)
    return dict(sorted(((name, price) for name, price in prices.items() if price), key=lambda item: -item[1]))


def _relieved(case: Case, elements: Collection[str]) -> Case:
    """With twice the limits of those lines and interfaces."""

    def doubled(mw: float | None) -> Any:
        return None if mw is None else mw + abs(mw)

    def in_period(ratings: Any) -> dict[str, float]:
        return {name: doubled(mw) if name in elements else mw for name, mw in ratings.items()}

    lines = {
        line.id: dataclasses.replace(line, limit_mw=doubled(line.limit_mw), emergency_mw=doubled(line.emergency_mw))
        for line in case.lines
        if line.id in elements
    }
    interfaces = {
        each.id: dataclasses.replace(each, limit_mw=doubled(each.limit_mw))
        for each in case.interfaces
        if each.id in elements
    }
    periods = tuple(
        dataclasses.replace(each, limit_mw=in_period(each.limit_mw), emergency_mw=in_period(each.emergency_mw))
        for each in case.periods
    )
    case = edits.replace(edits.replace(case, "lines", lines), "interfaces", interfaces)
    return dataclasses.replace(case, periods=periods)


def _rounded(cost: Decimal) -> Decimal:
    """To three figures, which is more than an estimate deserves."""
    return Decimal(int(round(cost, 2 - cost.adjusted())))


class _Proposer:
    def __init__(self, case: Case, types: Sequence[LineType], idle: Collection[str]) -> None:
        self._case, self._corridors = case, Corridors(case, types)
        self._lines = {line.id: line for line in case.lines}
        elements = (name for name, table in TABLES.items() if table.namespace == "elements")
        self._taken = {row.id for table in elements for row in case.rows(table)}
        self._joined = {_ends(project.circuit) for project in case.projects if project.circuit}
        self._no_uprate = {*idle, *(name for project in case.projects for name in project.raises)}
        self._seen: set[str] = set()
        self._proposals: list[Proposal] = []
        self._notes: list[str] = []
        self._noted: defaultdict[str, list[str]] = defaultdict(list)
        self.served = 0  # the limits that have a proposal

    def with_requirements_as_bids(self, case: Case) -> Case:
        """So that the auction clears, and prices the limits that stand in their way."""
        price = max(
            [_REQUIREMENT_PRICE, *(10 * bid.price for bid in case.bids), case.policy.reserve_price or Decimal()]
        )
        payer = Participant(id=edits.free_id("Requirements", {each.id for each in case.participants}))
        bids = [
            Bid(id=r.id, participant=payer.id, source=r.source, sink=r.sink, mw=r.mw, price=price, periods=r.periods)
            for r in case.requirements
        ]
        self._notes.append(
            f"The requirements do not fit with nothing built, so they were treated as bids of ${price:,.0f}/MW. "
            "The shadow prices reflect that figure."
        )
        case = edits.add(dataclasses.replace(case, requirements=()), "participants", payer)
        return edits.add(case, "bids", *bids)

    def consider(self, element: str, price: Decimal, *, behind: bool) -> None:
        if element in self._seen:
            return
        self._seen.add(element)
        line = self._lines.get(element)
        if line is None:
            self._noted["These limits bind too, but are not lines, so the catalogue has nothing for them"].append(
                element
            )
            return
        corridor = self._corridors.of(line)
        if not corridor.voltage_is_known:
            self._noted["These lines have no voltage, so it was guessed from their ratings"].append(line.id)
        offers = list(self._offers(line, corridor))
        if not offers:
            self._noted["These lines bind too, but already have projects, or the catalogue has none"].append(line.id)
            return
        best = min(offers, key=lambda offer: offer[1].costs[0] / exact(offer[2]))
        self.served += 1
        self._proposals += [
            Proposal(
                project=project,
                kind=kind,
                line=line.id,
                shadow_price=price,
                behind=behind,
                kv=corridor.kv,
                length_miles=corridor.miles,
                length_from=corridor.miles_from,
                added_mw=mw,
                suggested=project is best[1],
            )
            for kind, project, mw in offers
        ]

    def _offers(self, line: Line, corridor: Corridor) -> Iterator[tuple[str, Project, float]]:
        """The kind, the project and the MW that it adds."""
        line_type, rating = corridor.line_type, line.limit_mw or line.emergency_mw or 0
        if corridor.miles is None:
            if line_type.transformer_per_mw is not None and rating and _ends(line) not in self._joined:
                cost = line_type.transformer_per_mw * exact(rating)
                yield "transformer", self._parallel(line, line.reactance, rating, cost), rating
            return
        miles = exact(max(corridor.miles, _LEAST_MILES))
        if _ends(line) not in self._joined:
            project = self._parallel(line, corridor.new_reactance, corridor.new_rating, line_type.cost_per_mile * miles)
            yield "circuit", project, corridor.new_rating
        gain = float(round(min(corridor.new_rating - rating, _MOST_UPRATE * rating)))
        worthwhile = gain > 0 and gain >= _LEAST_UPRATE * rating
        if line_type.reconductoring_per_mile is not None and worthwhile and line.id not in self._no_uprate:
            name, cost = edits.free_id(f"Uprate {line.id}", self._taken), line_type.reconductoring_per_mile * miles
            yield "uprate", Project(id=name, costs=(_rounded(cost),), raises={line.id: gain}), gain

    def _parallel(self, line: Line, reactance: float, rating: float, cost: Decimal) -> Project:
        """It has the same margin for emergencies as the line beside it."""
        self._joined.add(_ends(line))
        margin = line.emergency_mw / line.limit_mw if line.emergency_mw and line.limit_mw else 1
        circuit = Circuit(
            from_bus=line.from_bus,
            to_bus=line.to_bus,
            reactance=reactance,
            limit_mw=rating,
            emergency_mw=round(rating * margin, 1) if margin > 1 else None,
        )
        return Project(id=edits.free_id(f"Parallel {line.id}", self._taken), costs=(_rounded(cost),), circuit=circuit)

    def _unconnected(self) -> list[str]:
        case = self._case
        circuits = (*case.lines, *case.links, *(each.circuit or each.link for each in case.projects))
        reached = {end for each in circuits if each for end in (each.from_bus, each.to_bus)}
        rights: tuple[Bid | Requirement, ...] = (*case.bids, *case.requirements)
        wanted = {end for right in rights for end in (right.source, right.sink)}
        return [bus.id for bus in case.buses if bus.id in wanted and bus.id not in reached]

    def finished(self) -> Proposals:
        notes = list(self._notes)
        if not self._seen and not self._unconnected():
            notes.append("No limit has a price with nothing built, so no project would add to the value of the awards.")
        if estimated := {each.length_from for each in self._proposals if each.length_is_estimate}:
            sources = " or ".join(sorted(filter(None, estimated)))
            notes.append(f"Where the network has no length, it is an estimate from the line's {sources}.")
        if cut_off := self._unconnected():
            self._noted["These buses have bids or requirements but no line; draw a candidate to each"] = cut_off
        for text, ids in self._noted.items():
            more = f" and {len(ids) - 10:,} more" if len(ids) > 10 else ""
            notes.append(f"{text}: {', '.join(ids[:10])}{more}.")
        return Proposals(tuple(self._proposals), tuple(notes))


def _ends(circuit: Circuit) -> frozenset[str]:
    return frozenset((circuit.from_bus, circuit.to_bus))
