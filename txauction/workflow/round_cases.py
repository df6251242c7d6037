"""The case of one round, made from the case and the result of another."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal

from txauction.model import edits
from txauction.model.case import Bid, Case, ExistingRight, Interface, Offer, Policy
from txauction.model.clearing import Clearing
from txauction.model.money import MW_STEP, exact, split
from txauction.model.periods import Periods, offered_periods
from txauction.model.problems import BadInput, Problem, quoted
from txauction.model.settlement import Settlement
from txauction.model.validation import validate
from txauction.settlement.rules import unfilled_mw
from txauction.workflow.round_networks import with_plan_built


def bids_alone(case: Case) -> tuple[Case, Case]:
    """The case without its projects, requirements and additional costs; and those, to be held over."""
    projects = {project.id for project in case.projects}

    def terms(interface: Interface, of_projects: bool) -> dict[str, float]:
        return {element: factor for element, factor in interface.lines.items() if (element in projects) == of_projects}

    held = Case(
        name=case.name,
        projects=case.projects,
        requirements=case.requirements,
        additional_costs=case.additional_costs,
        interfaces=tuple(replace(face, lines=terms(face, True)) for face in case.interfaces if terms(face, True)),
        policy=Policy(fixed_plan=case.policy.fixed_plan),
    )
    alone = replace(
        case,
        projects=(),
        requirements=(),
        additional_costs=(),
        interfaces=tuple(replace(face, lines=terms(face, False)) for face in case.interfaces),
        policy=replace(case.policy, fixed_plan=None),
    )
    return alone, held


def _rejoined(case: Case, held: Case) -> Case:
    terms = {interface.id: interface.lines for interface in held.interfaces}
    return replace(
        case,
        projects=case.projects + held.projects,
        requirements=case.requirements + held.requirements,
        additional_costs=case.additional_costs + held.additional_costs,
        interfaces=tuple(replace(face, lines={**face.lines, **terms.get(face.id, {})}) for face in case.interfaces),
        policy=replace(case.policy, fixed_plan=held.policy.fixed_plan),
    )


def check_held_over(old: Case, new: Case, held: Case) -> None:
    """Refuse an edit that takes away something that the held-over rows need, or takes one of their ids."""
    problems = validate(_rejoined(new, held), since=_rejoined(old, held))
    if problems:
        note = "held over for the next round"
        raise BadInput(replace(problem, place=f"{problem.place} ({note})", table=None) for problem in problems)
    if lost := {face.id for face in held.interfaces} - {face.id for face in new.interfaces}:
        message = "counts the flow of a project held over for the next round, so it must stay, under this id"
        raise BadInput(Problem(f"interface {quoted(name)}", message, "interfaces", name) for name in sorted(lost))


def following(case: Case, clearing: Clearing, settlement: Settlement, held: Case | None) -> Case:
    """What was built is part of the network, and what was awarded is held. Costs already recovered are gone."""
    paid = replace(case, requirements=(), additional_costs=(), policy=replace(case.policy, fixed_plan=None))
    whole = _rejoined(paid, held) if held else paid
    holdings = _Holdings(case, settlement)
    return replace(
        with_plan_built(whole, clearing.plan, clearing.link_flows or ()),
        existing_rights=(*holdings.kept, *_awarded(settlement, holdings.taken)),
        bids=tuple(_unfilled(case.bids, settlement)) if held else (),
        offers=tuple(holdings.unsold()) if held else (),
        stated_defaults=frozenset(),
    )


class _Holdings:
    """The existing rights less what was sold. One that was sold in only some of its periods falls into parts."""

    def __init__(self, case: Case, settlement: Settlement) -> None:
        self._offers, self._periods = case.offers, Periods(case)
        self._sold = {right.id: right.awarded_mw for right in settlement.rights if right.kind == "offer"}
        self._rights = {right.id: right for right in case.existing_rights}
        self.taken = set(self._rights)
        sales: dict[str, list[Offer]] = {}
        for offer in case.offers:
            if self._sold[offer.id]:
                sales.setdefault(offer.right, []).append(offer)
        self._parts = {name: self._remainder(self._rights[name], offers) for name, offers in sales.items()}
        self.kept = [part for right in case.existing_rights for part in self._parts.get(right.id, (right,))]

    def _remainder(self, right: ExistingRight, sales: Iterable[Offer]) -> list[ExistingRight]:
        """A part for each amount that is left, in the periods that have that amount. The first keeps the id."""
        left = dict.fromkeys(self._periods.keys(right.periods), exact(right.mw))
        for offer in sales:
            for period in self._periods.keys(offered_periods(offer, right)):
                left[period] -= self._sold[offer.id]
        parts: list[ExistingRight] = []
        for level in dict.fromkeys(left.values()):
            if level >= MW_STEP / 2:  # any less is the rounding of a sale of all of it
                periods = tuple(period for period, mw in left.items() if mw == level and period is not None)
                name = edits.free_id(right.id, self.taken) if parts else right.id
                whole = len(periods) == len(left)
                parts.append(replace(right, id=name, mw=float(level), periods=right.periods if whole else periods))
        return parts

    def unsold(self) -> Iterator[Offer]:
        """The rest of each offer, where its periods still lie within one part of its right."""
        room: dict[tuple[str, str | None], Decimal] = {}
        for offer in self._offers:
            right = self._rights[offer.right]
            periods = self._periods.keys(offered_periods(offer, right))
            rest = unfilled_mw(exact(offer.mw), self._sold[offer.id])
            for part in self._parts.get(right.id, (right,)):
                if set(periods) <= set(self._periods.keys(part.periods)):
                    keys = [(part.id, period) for period in periods]
                    if offer.rejected is None:  # rounding may have left a little less than was on offer
                        rest = min(rest, *(room.setdefault(key, exact(part.mw)) for key in keys))
                        room.update({key: room[key] - rest for key in keys})
                    if rest:
                        named = offer.periods if part.periods == right.periods else offered_periods(offer, right)
                        yield replace(offer, right=part.id, mw=float(rest), periods=named)


def _awarded(settlement: Settlement, taken: set[str]) -> Iterator[ExistingRight]:
    """The published MW exactly. Several payers of a requirement hold it in the shares in which they paid."""
    payers: dict[str, dict[str, Decimal]] = {}
    for share in settlement.shares:
        payers.setdefault(share.right, {})[share.participant] = share.weight
    for right in settlement.rights:
        if not right.awarded_mw or right.kind == "offer":
            continue
        if right.participant is not None:
            parts = {right.participant: right.awarded_mw}
        elif right.id in payers:
            parts = split(right.awarded_mw, payers[right.id], MW_STEP)
        else:
            message = "has no holder, as no participant has a load share; correct the auction to give it one"
            raise BadInput([Problem(f"requirement {quoted(right.id)}", message, "requirements", right.id)])
        for holder, mw in parts.items():
            if mw:
                name = edits.free_id(right.id if len(parts) == 1 else f"{right.id}/{holder}", taken)
                yield ExistingRight(
                    id=name,
                    participant=holder,
                    source=right.source,
                    sink=right.sink,
                    mw=float(mw),
                    type=right.type,
                    periods=right.periods,
                )


def _unfilled(bids: Iterable[Bid], settlement: Settlement) -> Iterator[Bid]:
    awards = {right.id: right.awarded_mw for right in settlement.rights}
    for bid in bids:
        if rest := unfilled_mw(exact(bid.mw), awards[bid.id]):
            # A bid that won anything has had its minimum.
            yield replace(bid, mw=float(rest), minimum_mw=None if awards[bid.id] else bid.minimum_mw)
