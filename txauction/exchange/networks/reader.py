"""A network file as buses, lines, interfaces, candidate projects and area hubs."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from txauction.exchange.files import File
from txauction.exchange.networks import matpower, powerworld, pslf, pypsa, raw, rawx
from txauction.exchange.networks.circuits import Circuits, tidy
from txauction.exchange.networks.dc_links import links_of
from txauction.exchange.networks.equipment import Equipment, Node, line_of
from txauction.exchange.networks.kinds import LIST_SUFFIXES, SUFFIXES, kinds_of, plain_text, suffix_by_contents
from txauction.exchange.notes import Note
from txauction.exchange.options import ImportOptions
from txauction.grid.network import Network
from txauction.grid.topology import bridges, islands
from txauction.model.case import TABLES, Bus, Case, Hub, counted
from txauction.model.problems import BadInput, Fault, Place, Problem, Remedy, problem_at, quoted, refusal
from txauction.model.validation import validate

__all__ = ["SUFFIXES", "NetworkReading", "bus_of", "network_of", "read_network", "spare_bridges"]

_READERS = {".m": matpower.read, ".raw": raw.read, ".rawx": rawx.read, ".epc": pslf.read, ".aux": powerworld.read}


@dataclass(frozen=True, slots=True)
class NetworkReading:
    name: str  # of the file
    format: str
    case: Case  # buses, lines, links, interfaces, projects and the reference bus
    area_hubs: tuple[Hub, ...]  # on offer
    islands: int
    notes: tuple[Note, ...]
    out_of_service: Case  # the buses and lines that were left out, which a list may still name
    has_dc_lines: bool = False


def read_network(path: File, options: ImportOptions) -> NetworkReading:
    text, notes = plain_text(path, options.encoding)
    found = _equipment(text, path)
    found.notes[:0] = notes
    return network_of(found, path.name, options)


def bus_of(node: Node) -> Bus:
    x, y = node.position or (None, None)
    return Bus(
        id=node.id,
        name=node.name or None,
        kv=node.kv or None,
        x=x,
        y=y,
        area=node.area,
        zone=node.zone,
        owner=node.owner,
    )


def network_of(found: Equipment, name: str, options: ImportOptions) -> NetworkReading:
    live = [bus for bus in found.buses.values() if bus.in_service]
    if not live:
        raise refusal(Place(found.file), "has no bus in service")
    if found.unmatched and not options.allow_unmatched:
        raise BadInput(found.unmatched)
    circuits = Circuits(found, options.emergency_rating)
    taken = {row.id for rows in (circuits.lines, circuits.interfaces, circuits.projects) for row in rows}
    links, dc_notes = links_of(found, taken) if options.dc_links else ([], found.dc_notes)
    case = Case(
        reference_bus=live[0].id,
        buses=(*map(bus_of, live), *circuits.star_buses),
        lines=tuple(circuits.lines),
        links=tuple(links),
        interfaces=tuple(circuits.interfaces),
        projects=tuple(circuits.projects),
    )
    is_one_file = found.format != pypsa.FORMAT
    if problems := validate(case):
        lines = {bus.id: bus.line for bus in live} | circuits.line_in_file if is_one_file else {}
        raise BadInput(_placed(problem, found.file, lines) for problem in problems)

    notes = found.notes + circuits.notes() + dc_notes
    if found.unmatched:
        passed_over = [f"{each.fault.cause} ({each.place})" for each in found.unmatched if each.fault]
        notes.append(Note("Matches nothing, and was passed over", passed_over))
    case = spare_bridges(case, {line.id for line in case.lines}, notes)
    island_of = _islands(case)
    case = _spare_ties(case, island_of, notes)
    case = dataclasses.replace(case, reference_bus=_reference_bus(live, island_of, notes))
    hubs = _area_hubs(found, live, island_of, notes if options.area_hubs else [])
    if case.interfaces:
        notes.append(Note("Interface limits, one for each direction", [each.id for each in case.interfaces]))
    if case.projects:
        notes.append(Note("Candidate branches became projects, with construction_cost taken as dollars"))
    if found.base_mva != 100:
        notes.append(Note(f"Reactances are per unit on {found.base_mva:g} MVA; give new circuits on the same base"))
    which = (
        f": A is the normal limit, and {options.emergency_rating.upper()} the emergency limit" if is_one_file else ""
    )
    notes.append(Note(f"Ratings in MVA are taken as MW{which}"))
    notes.append(Note("Generators, loads, shunts, storage, resistance and charging have no part in the auction"))
    dead = tuple(bus_of(bus) for bus in found.buses.values() if not bus.in_service)
    out_of_service = Case(buses=dead, lines=tuple(circuits.out_of_service))
    count = len(set(island_of.values()))
    return NetworkReading(name, found.format, case, hubs, count, tuple(notes), out_of_service, bool(found.dc_notes))


def _equipment(text: str, path: File) -> Equipment:
    suffix = path.suffix.lower()
    if suffix in LIST_SUFFIXES and "network" not in (kinds := kinds_of(path)):
        remedy = Remedy(f"import it as {kinds[0]}", f"--{kinds[0]}")
        raise refusal(path, "is not a network, but a list that refers to one", remedy)
    if suffix not in _READERS:
        suffix = suffix_by_contents(text) or ".raw"
    return _READERS[suffix](text, str(path))


def _placed(problem: Problem, file: str, lines: dict[str, int]) -> Problem:
    if problem.table is None or problem.row_id is None:
        return problem_at(Place(file), Fault(str(problem)))
    place = line_of(file, lines[problem.row_id]) if problem.row_id in lines else Place(file)
    row = f"{TABLES[problem.table].noun} {quoted(problem.row_id)}"
    return problem_at(place, Fault(f"{row}, {problem.field}: {problem.message}"))


def spare_bridges(case: Case, among: Collection[str], notes: list[Note]) -> Case:
    """Take out of the contingencies those of the lines whose loss would split the network, or N-1 would idle them."""
    splitting = bridges(case).intersection(among)
    if not splitting:
        return case
    ids = [line.id for line in case.lines if line.id in splitting]
    notes.append(Note("Not contingencies, because their loss would split the network", ids))
    lines = (dataclasses.replace(line, contingency=False) if line.id in splitting else line for line in case.lines)
    return dataclasses.replace(case, lines=tuple(lines))


def _spare_ties(case: Case, island_of: dict[str, int], notes: list[Note]) -> Case:
    """The same for links between islands."""
    ties = [link.id for link in case.links if island_of[link.from_bus] != island_of[link.to_bus]]
    if not ties:
        return case
    notes.append(Note("Links that are not contingencies, because they join islands", ties))
    links = (dataclasses.replace(link, contingency=link.id not in ties) for link in case.links)
    return dataclasses.replace(case, links=tuple(links))


def _islands(case: Case) -> dict[str, int]:
    network = Network(case)
    labels = islands(network, network.circuits(network.nothing_built) > 0)
    return dict(zip(network.bus_ids, labels.tolist(), strict=True))


def _reference_bus(buses: list[Node], island_of: dict[str, int], notes: list[Note]) -> str:
    """The swing bus of the largest island, since prices elsewhere are measured from it."""
    sizes = Counter(island_of.values())
    reference = max(buses, key=lambda bus: (sizes[island_of[bus.id]], bus.swing))
    if len(sizes) > 1:
        apart = [f"bus {bus.id}" for bus in buses if island_of[bus.id] != island_of[reference.id]]
        notes.append(Note(f"There are {len(sizes):,} islands. Not connected to the reference bus", apart))
    if not reference.swing:
        notes.append(Note(f"The largest island has no swing bus, so bus {reference.id} is the reference bus"))
    return reference.id


def _area_hubs(found: Equipment, buses: list[Node], island_of: dict[str, int], notes: list[Note]) -> tuple[Hub, ...]:
    numbers = sorted({bus.area for bus in buses if bus.area}, key=lambda area: (len(area), area))
    areas: dict[str, dict[str, float]] = {area: {} for area in numbers}
    for bus in buses:
        if bus.area and found.loads[bus.id] > 0:
            areas[bus.area][bus.id] = tidy(found.loads[bus.id])
    hubs, described, cut_off = [], [], []
    for area, weights in areas.items():
        # A right to a hub that spans islands could never balance.
        by_island: defaultdict[int, dict[str, float]] = defaultdict(dict)
        for bus_id, weight in weights.items():
            by_island[island_of[bus_id]][bus_id] = weight
        if main := max(by_island.values(), key=lambda part: sum(part.values()), default=None):
            hubs.append(Hub(id=f"Area-{area}", weights=main))
            title = "" if found.area_names.get(area) in (None, "", area) else f"{found.area_names[area]}, "
            described.append(f"Area-{area} ({title}{counted(len(main), 'buses')})")
            cut_off += [f"bus {bus_id}" for bus_id in weights if bus_id not in main]
    for text, items in (
        ("Hubs weighted by load", described),
        ("No load, and so no hub", [f"area {area}" for area, weights in areas.items() if not weights]),
        ("Left out of its area's hub, being on another island", cut_off),
    ):
        notes += [Note(text, items)] if items else []
    return tuple(hubs)
