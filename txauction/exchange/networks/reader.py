"""A MATPOWER or PSS/E file as buses, lines, candidate projects and area hubs."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from txauction.exchange.files import decode, read_bytes
from txauction.exchange.networks import matpower, psse
from txauction.exchange.networks.circuits import Circuits, tidy
from txauction.exchange.networks.source import Item, Source, parse
from txauction.exchange.notes import Note, encoding_notes
from txauction.exchange.options import ImportOptions
from txauction.grid.network import Network
from txauction.grid.topology import bridges, islands
from txauction.model.case import TABLES, Bus, Case, Hub, counted
from txauction.model.problems import BadInput, Problem, quoted, refusal
from txauction.model.validation import validate

SUFFIXES = (".m", ".raw")


@dataclass(frozen=True, slots=True)
class NetworkReading:
    name: str  # of the file
    format: str
    case: Case  # buses, lines, projects and the reference bus
    area_hubs: tuple[Hub, ...]  # on offer
    islands: int
    notes: tuple[Note, ...]


def read_network(path: Path, options: ImportOptions) -> NetworkReading:
    text = decode(read_bytes(path), path, options.encoding)
    source = _prepare(text.text.replace("\xa0", " "), path)
    found, warnings = parse(source, str(path))
    dead = [str(bus["id"]) for bus in found["buses"] if bus["kind"] == "ISOLATED"]
    live = [bus for bus in found["buses"] if bus["kind"] != "ISOLATED"]
    if not live:
        raise refusal(path, "has no bus in service")
    circuits = _circuits(found, source, dead, options)
    buses = [Bus(id=str(bus["id"]), name=_name(bus), kv=float(bus["base_kv"]) or None) for bus in live]
    case = Case(
        reference_bus=buses[0].id,
        buses=(*buses, *circuits.star_buses),
        lines=tuple(circuits.lines),
        projects=tuple(circuits.projects),
    )
    if problems := validate(case):
        raise BadInput(_placed(problem, path) for problem in problems)

    notes = encoding_notes(text) + warnings + source.notes
    notes += circuits.notes()
    case = spare_bridges(case, {line.id for line in case.lines}, notes)
    island_of = _islands(case)
    case = dataclasses.replace(case, reference_bus=_reference_bus(live, island_of, notes))
    hubs = _area_hubs(found, live, island_of, notes if options.area_hubs else [])
    if case.projects:
        notes.append(Note("Candidate branches became projects, with construction_cost taken as dollars"))
    if float(found["base_mva"]) != 100:
        notes.append(Note(f"Reactances are per unit on {found['base_mva']} MVA; give new circuits on the same base"))
    rating = options.emergency_rating.upper()
    notes.append(Note(f"Ratings in MVA are taken as MW: A is the normal limit, and {rating} the emergency limit"))
    notes.append(Note("Generators, loads, shunts, storage, resistance and charging have no part in the auction"))
    return NetworkReading(path.name, source.title, case, hubs, len(set(island_of.values())), tuple(notes))


def _prepare(text: str, path: Path) -> Source:
    suffix = path.suffix.lower()
    if suffix == ".m" or (suffix != ".raw" and "mpc." in text):
        return matpower.prepare(text, str(path))
    return psse.prepare(text, str(path))


def _name(bus: Item) -> str | None:
    return " ".join((bus["name"] or "").split()) or None


def _circuits(found: Item, source: Source, dead: list[str], options: ImportOptions) -> Circuits:
    circuits = Circuits(dead, options.emergency_rating)
    for branch in found["branches"]:
        circuits.add_branch(branch, numbered=source.format == "matpower")
    for switch in found["switches"] + source.switches:
        circuits.add_switch(switch)
    for transformer in found["transformers_3w"]:
        circuits.add_three_winding(transformer)
    for candidate in source.candidates:
        circuits.add_candidate(candidate)
    for link in found["hvdc"]:
        circuits.add_hvdc(link)
    return circuits


def _placed(problem: Problem, path: Path) -> Problem:
    if problem.table is None or problem.row_id is None:
        return Problem(str(path), str(problem))
    row = f"{TABLES[problem.table].noun} {quoted(problem.row_id)}"
    return Problem(f"{path}, {row}, {problem.field}", problem.message)


def spare_bridges(case: Case, among: Collection[str], notes: list[Note]) -> Case:
    """Take out of the contingencies those of the lines whose loss would split the network, or N-1 would idle them."""
    splitting = bridges(case).intersection(among)
    if not splitting:
        return case
    ids = [line.id for line in case.lines if line.id in splitting]
    notes.append(Note("Not contingencies, because their loss would split the network", ids))
    lines = (dataclasses.replace(line, contingency=False) if line.id in splitting else line for line in case.lines)
    return dataclasses.replace(case, lines=tuple(lines))


def _islands(case: Case) -> dict[str, int]:
    network = Network(case)
    labels = islands(network, network.circuits(network.nothing_built) > 0)
    return dict(zip(network.bus_ids, labels.tolist(), strict=True))


def _reference_bus(buses: list[Item], island_of: dict[str, int], notes: list[Note]) -> str:
    """The swing bus of the largest island, since prices elsewhere are measured from it."""
    sizes = Counter(island_of.values())
    reference = str(max(buses, key=lambda bus: (sizes[island_of[str(bus["id"])]], bus["kind"] == "REF"))["id"])
    if len(sizes) > 1:
        apart = [f"bus {bus['id']}" for bus in buses if island_of[str(bus["id"])] != island_of[reference]]
        notes.append(Note(f"There are {len(sizes):,} islands. Not connected to the reference bus", apart))
    if not any(bus["kind"] == "REF" and str(bus["id"]) == reference for bus in buses):
        notes.append(Note(f"The largest island has no swing bus, so bus {reference} is the reference bus"))
    return reference


def _area_hubs(found: Item, buses: list[Item], island_of: dict[str, int], notes: list[Note]) -> tuple[Hub, ...]:
    loads: defaultdict[int, float] = defaultdict(float)
    for load in found["loads"]:
        loads[load["bus"]] += float(load["p"]) if load["in_service"] else 0
    areas: dict[int, dict[str, float]] = {area: {} for area in sorted({bus["area"] for bus in buses})}
    for bus in buses:
        if loads[bus["id"]] > 0:
            areas[bus["area"]][str(bus["id"])] = tidy(loads[bus["id"]])
    names = {area["number"]: area["name"].strip() for area in found["areas"] if area.get("name")}
    hubs, described, cut_off = [], [], []
    for area, weights in areas.items():
        # A right to a hub that spans islands could never balance.
        by_island: defaultdict[int, dict[str, float]] = defaultdict(dict)
        for bus_id, weight in weights.items():
            by_island[island_of[bus_id]][bus_id] = weight
        if main := max(by_island.values(), key=lambda part: sum(part.values()), default=None):
            hubs.append(Hub(id=f"Area-{area}", weights=main))
            title = "" if names.get(area, str(area)) == str(area) else f"{names[area]}, "
            described.append(f"Area-{area} ({title}{counted(len(main), 'buses')})")
            cut_off += [f"bus {bus_id}" for bus_id in weights if bus_id not in main]
    for text, items in (
        ("Hubs weighted by load", described),
        ("No load, and so no hub", [f"area {area}" for area, weights in areas.items() if not weights]),
        ("Left out of its area's hub, being on another island", cut_off),
    ):
        notes += [Note(text, items)] if items else []
    return tuple(hubs)
