"""What a list of outages or of monitored lines means for the rest of the case."""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from txauction.exchange.notes import Note
from txauction.model.case import Case, Contingency, counted
from txauction.model.problems import Remedy, refusal

ONLY_LISTED = Remedy("", "--only-listed")


def study_only_listed(case: Case) -> tuple[Case, list[Note]]:
    """N-1 security over the listed contingencies, and over no other loss of an existing line."""
    if not case.contingencies:
        raise refusal("", "No contingency is listed, so no outage would be studied", ONLY_LISTED)
    notes = []
    if dropped := [line.id for line in case.lines if line.contingency]:
        notes.append(Note(f"The loss of {counted(len(dropped), 'lines')} is now studied only as listed", dropped))
        case = replace(case, lines=tuple(replace(x, contingency=False) if x.contingency else x for x in case.lines))
    if case.policy.security != "n-1":
        notes.append(Note("Security is now N-1, so that the list is studied"))
        case = replace(case, policy=replace(case.policy, security="n-1"))
    return case, notes


def monitor_only(case: Case, line_ids: Collection[str]) -> tuple[Case, list[Note]]:
    """Every other line loses its limits, in every period."""
    kept = set(line_ids)
    if not kept:
        raise refusal("", "The list names no line of the auction, so none would be monitored", ONLY_LISTED)
    rated = {line.id for line in case.lines if line.limit_mw is not None or line.emergency_mw is not None}
    rated.update(line for period in case.periods for line in (*period.limit_mw, *period.emergency_mw))
    freed = dict.fromkeys(line.id for line in case.lines if line.id in rated and line.id not in kept)
    if not freed:
        return case, []

    def without(ratings: Mapping[str, float]) -> dict[str, float]:
        return {element: mw for element, mw in ratings.items() if element not in freed}

    lines = (replace(line, limit_mw=None, emergency_mw=None) if line.id in freed else line for line in case.lines)
    periods = (replace(p, limit_mw=without(p.limit_mw), emergency_mw=without(p.emergency_mw)) for p in case.periods)
    note = Note(f"No longer limited, as not on the list ({counted(len(freed), 'lines')})", list(freed))
    return replace(case, lines=tuple(lines), periods=tuple(periods)), [note]


def without_lost_lines(case: Case) -> tuple[Case, list[Note]]:
    """The listed contingencies, less the lines that the case no longer has."""
    known = {line.id for line in case.lines}
    kept, shortened, emptied = [], [], []
    for contingency in case.contingencies:
        lines = tuple(line for line in contingency.lines if line in known)
        if lines == contingency.lines:
            kept.append(contingency)
        elif lines:
            kept.append(replace(contingency, lines=lines))
            shortened.append(contingency.id)
        else:
            emptied.append(contingency.id)
    notes = [Note("Contingencies that lost some of their lines", shortened)] if shortened else []
    notes += [Note("Contingencies removed with their lines", emptied)] if emptied else []
    return (replace(case, contingencies=tuple(kept)) if notes else case), notes


def list_notes(case: Case, contingencies: Collection[Contingency]) -> list[Note]:
    """What an operator should know about these contingencies under the case's policy."""
    notes = []
    if splitting := _splitting(case, contingencies):
        effect = (
            "so they are not studied"
            if case.policy.islanding == "skip"
            else "so under N-1 no right can cross to the part cut off, unless the policy skips them (islanding)"
        )
        notes.append(Note(f"These outages split the network, {effect}", splitting))
    if contingencies and case.policy.security != "n-1":
        notes.append(Note("The list is not studied until the policy's security is N-1"))
    return notes


def _splitting(case: Case, contingencies: Iterable[Contingency]) -> list[str]:
    """Lines cut a network if and only if, for some of them, every loop passes through an even number."""
    loops = _loops_through(case)
    found = []
    for contingency in contingencies:
        basis: dict[int, int] = {}  # Gaussian elimination over bits
        for mask in (loops[line] for line in set(contingency.lines) if line in loops):
            while mask.bit_length() in basis:
                mask ^= basis[mask.bit_length()]
            if not mask:
                found.append(contingency.id)
                break
            basis[mask.bit_length()] = mask
    return found


def _loops_through(case: Case) -> dict[str, int]:
    """For each line, the loops that it lies on. Each loop has a random mark, and marks combine by exclusive or."""
    marks = random.Random(0)
    neighbours: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
    for line in case.lines:
        neighbours[line.from_bus].append((line.to_bus, line.id))
        neighbours[line.to_bus].append((line.from_bus, line.id))
    loops: dict[str, int] = {}
    at_bus: dict[str, int] = {}
    for root in (bus for bus in neighbours if bus not in at_bus):
        at_bus[root] = 0
        tree = [(root, root, "")]  # a bus, its parent, and the line between them
        for bus, _, entry in tree:
            for other, line_id in neighbours[bus]:
                if other not in at_bus:
                    at_bus[other] = 0
                    tree.append((other, bus, line_id))
                elif line_id != entry:
                    at_bus[bus] ^= loops.setdefault(line_id, marks.getrandbits(128))
        for bus, parent, entry in reversed(tree[1:]):
            loops[entry] = at_bus[bus]
            at_bus[parent] ^= at_bus[bus]
    return loops
