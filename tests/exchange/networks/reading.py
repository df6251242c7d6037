"""Ways to read a network file and look at the result."""

from pathlib import Path

from tests.exchange.samples import SAMPLES, written
from txauction.exchange.networks.reader import read_network
from txauction.exchange.options import ImportOptions

RAW, MATPOWER = "valley-35.raw", "valley.m"


def path_of(name):
    own = Path(__file__).parent / "samples" / name
    return own if own.exists() else SAMPLES / name


def text_of(name):
    return path_of(name).read_text(encoding="utf-8")


def read(path, **options):
    return read_network(path_of(path) if isinstance(path, str) else path, ImportOptions(**options))


def edited(folder, name, old, new):
    assert old in text_of(name)
    return written(folder / name, text_of(name).replace(old, new, 1))


def lines_of(network):
    return {line.id: (line.reactance, line.limit_mw, line.emergency_mw) for line in network.case.lines}


def summary(reading):
    return "\n".join(map(str, reading.notes))
